"""Which rows of a list are out of service: destroyed, closed, or not yet built."""

from enum import IntEnum

import numpy as np

from uavopt.errors import abridged
from uavopt.inputs.cells import Column, is_missing
from uavopt.inputs.facilities.headings import is_a_power, is_a_state
from uavopt.inputs.facilities.ledger import Ledger, distinct
from uavopt.inputs.vocabulary import meaning, says, words
from uavopt.model.arrays import Array


class State(IntEnum):
    """Where the columns of a row disagree, the highest holds."""

    UNSAID = 0
    WORKING = 1
    OUT = 2


def state_of(text: str, bad: tuple[str, ...] = ("ruined", "down")) -> State:
    """What some words say, such as "not operational" or "working, no damage"."""
    verdicts: list[bool] = []  # for each word of a state, whether all is well
    is_negated = False
    for word in words(text):
        if word in meaning("negation"):
            is_negated = True
        elif word in meaning("working", "power", *bad):
            verdicts.append((word not in meaning(*bad)) != is_negated)
            is_negated = False
    if not verdicts:
        return State.UNSAID
    verdicts[-1] ^= is_negated  # Turkish, like "operational: no", negates from behind
    return State.WORKING if all(verdicts) else State.OUT


def states(ledger: Ledger) -> tuple[Array, str]:
    """The state of each row, and the cells for which some are out of service, in words."""
    records = ledger.records
    found, causes = np.full(len(records), State.UNSAID), []
    if not len(records):
        return found, ""
    for column in [*ledger, Column("name", records.name, records.row)]:
        texts, which = distinct(column)
        if is_a_state(column.name):
            said = _in_a_column_of_states(texts)
            is_unclear = (said == State.UNSAID) & ~texts.missing()
            what = f"kept, though {_cells(texts, is_unclear)} is no state that is understood"
            records.warn(is_unclear[which], f"{what}; write 'working' or 'destroyed'")
        else:
            said = _in_another_column(texts)
            is_hinted = np.array([state_of(one, ("ruined",)) == State.OUT for one in texts.cells])
            is_hinted &= (said != State.OUT) & [says(one, "ruined") for one in texts.cells]
            what = f"kept, though {_cells(texts, is_hinted)} may mean that it is out of service"
            records.warn(is_hinted[which], f"{what}; if so, say it in a column 'status'")
        if (is_out := said == State.OUT).any():
            causes.append(_cells(texts, is_out))
        if is_a_state(column.name) or is_out.any():
            ledger.tick(column)
        found = np.maximum(found, said[which])
    return found, "; ".join(causes)


def _in_a_column_of_states(texts: Column) -> Array:
    """Under a heading such as "damage", anything but a denial is bad news."""
    asks_for_harm = state_of(texts.name) == State.OUT
    answers = _yes_or_no(texts)
    said = np.array([state_of(text) for text in texts.cells])
    if asks_for_harm:
        is_denied = (answers == 0) | [says(text, "negation") for text in texts.cells]
        by_heading = np.where(is_denied, State.WORKING, State.OUT)
    else:
        # Among other codes, "T" need not be true, and nobody can tell whether 0 is the bad one.
        is_code = np.isnan(answers) & (said == State.UNSAID) & ~texts.missing()
        is_digit = np.array([text.isdigit() for text in texts.cells])
        is_no = (answers == 0) & ~(is_digit & (is_code & is_digit).any())
        is_yes = (answers == 1) & ~is_code.any()
        by_heading = np.select([is_no, is_yes], [State.OUT, State.WORKING], State.UNSAID)
    return np.where((said == State.UNSAID) & ~texts.missing(), by_heading, said)


def _in_another_column(texts: Column) -> Array:
    """Only a cell that leaves no doubt counts, such as the type "closed" or the power "off"."""
    if is_a_power(texts.name):
        is_out = [state_of(text) == State.OUT or words(text) == ("no",) for text in texts.cells]
    else:
        ruined = meaning("ruined") if texts.name != "name" else frozenset()
        is_out = [bool(words(text)) and ruined.issuperset(words(text)) for text in texts.cells]
    return np.where(is_out, State.OUT, State.UNSAID)


def _yes_or_no(texts: Column) -> Array:
    """1 for yes, 0 for no, and NaN for anything else."""
    answers = texts.noting(np.full(len(texts.cells), None)).flags()
    return np.where(np.isin(answers, [0, 1]), answers, np.nan)


def _cells(texts: Column, chosen: Array) -> str:
    shown = [repr(text[:40]) for text in texts.cells[chosen] if not is_missing(text)]
    return f"{abridged(shown, 3)} in the column {texts.name!r}"
