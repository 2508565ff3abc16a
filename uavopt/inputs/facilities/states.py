"""Which rows of a list are out of service: destroyed, closed, or not yet built."""

from enum import IntEnum
from functools import partial

import numpy as np

from uavopt.errors import abridged
from uavopt.inputs.cells import Column, is_missing, readings, yes_or_no
from uavopt.inputs.facilities.headings import is_a_plain_state, is_a_power, is_a_state, terms
from uavopt.inputs.facilities.kinds import TOWER, Kind
from uavopt.inputs.facilities.ledger import Ledger, distinct
from uavopt.inputs.facilities.state_words import BAD_NEWS, verdict
from uavopt.inputs.vocabulary import meaning, says, words
from uavopt.model.arrays import Array


class State(IntEnum):
    """What a cell says of its row. Where the cells of a row disagree, the highest holds."""

    UNSAID = 0
    UNCLEAR = 1  # the row is kept, with a warning
    SUSPECT = 2  # bad news that may be of something else, such as the generator or the road
    WORKING = 3
    OUT = 4


def leave_out_of_service(kind: Kind, ledger: Ledger, place: Array) -> tuple[Array, str]:
    """Gives which rows were kept, and the cells for which the others were not.

    What one row says of a `place` also holds for its other rows, unless they say that they work.
    """
    records = ledger.records
    columns = [*ledger, Column("name", records.name, records.row)]
    said = [_states(kind, column) for column in columns]
    state = np.max(said, axis=0)
    is_out = np.isin(state, [State.SUSPECT, State.OUT])
    is_beside = np.isin(place, place[is_out])
    is_out |= is_beside & (state != State.WORKING)

    causes = []
    for column, states in zip(columns, said, strict=True):
        is_bad = np.isin(states, [State.SUSPECT, State.OUT])
        if is_a_state(column.name) or is_bad.any():
            ledger.tick(column)
        if (is_bad & is_out).any():
            causes.append(_cells(column, is_bad & is_out))
        if (in_doubt := (is_bad | (states == State.UNCLEAR)) & ~is_out).any():
            what = f"kept, though {_cells(column, in_doubt)} may mean that it is out of service"
            records.warn(in_doubt, f"{what}; if so, write 'destroyed' in a column 'status'")
    what = "kept as working, though another row at the same place is out of service"
    records.warn(is_beside & ~is_out, what)
    ledger.leave_out(is_out, f"out of service, by {'; '.join(causes)}")
    return ~is_out, "; ".join(causes)


def _states(kind: Kind, column: Column) -> Array:
    # A tower that is only planned serves nobody, but a planner's bases and sites are all proposed.
    bad = (*BAD_NEWS, "planned") if kind is TOWER else BAD_NEWS
    texts, which = distinct(column)
    if is_a_state(column.name) and verdict(column.name).is_bad:
        judge = _under_damage
    elif is_a_state(column.name):
        has_codes = any(_is_a_code(text, bad) for text in texts.cells)
        judge = partial(_under_status, has_codes=has_codes)
    elif is_a_power(column.name) and kind is TOWER:
        judge = partial(_under_power, is_in_decibels=bool(terms(column.name) & {"dbm", "dbw"}))
    elif column.name == "name" or says(column.name, "place", "name"):
        judge = _in_a_name
    else:
        judge = _in_a_note
    found = np.array([State.UNSAID if is_missing(one) else judge(one, bad) for one in texts.cells])
    if not is_a_plain_state(column.name):
        found[found == State.OUT], found[found == State.WORKING] = State.SUSPECT, State.UNSAID
    return found[which]


def _under_status(text: str, bad: tuple[str, ...], has_codes: bool) -> State:
    """Among other codes, "T" need not be true, and nobody can tell whether 0 is the bad one."""
    said, answer = verdict(text, bad), yes_or_no(text)
    if said.is_bad or (answer is False and not (has_codes and text.isdigit())):
        return State.OUT
    if (said.is_good and said.is_whole) or (answer and not has_codes):
        return State.WORKING
    is_a_proposal = says(text, "planned") and "planned" not in bad
    return State.UNSAID if is_a_proposal else State.UNCLEAR


def _is_a_code(text: str, bad: tuple[str, ...]) -> bool:
    said = verdict(text, bad)
    return not (is_missing(text) or said.is_good or said.is_bad or yes_or_no(text) is not None)


def _under_damage(text: str, bad: tuple[str, ...]) -> State:
    """Anything but a denial is bad news. No damage does not yet mean that it works."""
    said, answer = verdict(text, bad), yes_or_no(text)
    if said.is_bad or answer:
        return State.OUT
    return State.UNSAID if answer is False or said.is_whole else State.SUSPECT


def _under_power(text: str, bad: tuple[str, ...], is_in_decibels: bool) -> State:
    is_zero = set(readings(text.lower().removesuffix("w")).values()) == {0} and not is_in_decibels
    is_off = is_zero or verdict(text, bad).is_bad or words(text) == ("no",)
    return State.SUSPECT if is_off else State.UNSAID


def _in_a_note(text: str, bad: tuple[str, ...]) -> State:
    """Only a cell that leaves no doubt counts, such as the type "closed" or "out of service"."""
    strictly = verdict(text, ("ruined",))
    if strictly.is_bad and strictly.is_whole:
        return State.SUSPECT
    return State.UNCLEAR if verdict(text).is_bad else State.UNSAID


def _in_a_name(text: str, bad: tuple[str, ...]) -> State:
    return State.UNSAID if meaning("ruined").isdisjoint(words(text)) else State.UNCLEAR


def _cells(column: Column, chosen: Array) -> str:
    shown = [repr(text[:40]) for text in dict.fromkeys(column[chosen].texts())]
    return f"{abridged(shown, 3)} in the column {column.name!r}"
