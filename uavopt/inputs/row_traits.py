"""The columns by which rows differ beyond their counts: priority, rate, active share and radius."""

from collections.abc import Mapping

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column, decimal_marks, plain
from uavopt.inputs.column_labels import Field, Head, listing, named, the_one
from uavopt.inputs.settings import Settings
from uavopt.inputs.vocabulary import says_only, words
from uavopt.model.arrays import Array
from uavopt.model.people.users import RATES_BPS
from uavopt.model.since_version import AddedWarning

MOST_RADIUS_M = 50_000.0
_BPS = {"bps": 1.0, "bit": 1.0, "kbps": 1e3, "kbit": 1e3, "mbps": 1e6, "mbit": 1e6}
_METRES = {"m", "metres", "meters"}
# How a column that seems to hold a trait, but is not read, can be made to count.
_CURES = {
    "priority": "set users.priority_column",
    "rate": "head it rate_bps, rate_kbps or rate_mbps, or set users.rate_column",
    "share": "head it active_share",
    "radius": "head it radius_m, and give metres",
}


def _unit_bps(heading: str) -> float | None:
    """The heading is in lower case first, since "kBit" would be split at its capital."""
    return next((_BPS[word] for word in words(heading.lower()) if word in _BPS), None)


def _holds(role: str, field: Field) -> bool:
    said = set(words(field.heading))
    if role == "priority":
        return says_only(field.heading, "priority")
    if role == "rate":
        return field.key.removesuffix("s") in {f"rate{unit}".removesuffix("s") for unit in _BPS}
    if role == "radius":
        return "radius" in said and len(said) == 2 and bool(said & _METRES)
    return field.key == "activeshare"


def _may_hold(role: str, field: Field) -> bool:
    said = set(words(field.heading))
    if role == "rate":
        return field.key in ("rate", "datarate", "bitrate") or bool(
            said & {"bps", "kbps", "mbps", "kbit", "mbit"}
        )
    if role == "share":
        return field.key == "share" or said >= {"active", "share"}
    return role in said or (role == "priority" and "prio" in said)


def trait_fields(head: Head, settings: Settings, warnings: list[str]) -> dict[str, Field]:
    """The columns to read, by role."""
    found = {}
    for role, cure in _CURES.items():
        fields = named(head, role, settings) if role in ("priority", "rate") else None
        if fields is not None:
            chosen, unread = the_one(fields, head, role, settings), []
        else:
            chosen = next((field for field in head if _holds(role, field)), None)
            unread = [one for one in head if _holds(role, one) or _may_hold(role, one)]
        if chosen is not None:
            found[role] = chosen
        if unread := [field for field in unread if field is not chosen and field.texts]:
            then = f"{chosen.heading!r} is" if chosen else f"if it holds each row's {role}, {cure}"
            warnings.append(AddedWarning(f"column {listing(unread)} is not read; {then}"))
    return found


def traits_of(
    columns: Mapping[str, Column], marks: set[str], flaws: Array, warnings: list[str]
) -> dict[str, Array]:
    """The values by role, with NaN for an empty cell. What is wrong with a row goes in `flaws`."""
    found = {}
    marks = marks or decimal_marks([columns[role] for role in _CURES if role in columns])
    if column := columns.get("priority"):
        found["priority"] = _priorities(column, marks, warnings)
    if column := columns.get("rate"):
        if (unit_bps := _unit_bps(column.name)) is None:
            warnings.append(AddedWarning(f"the rates in {column.name!r} are taken as bit/s"))
        rate_bps = found["rate"] = column.noting(flaws).counts(marks) * (unit_bps or 1)
        _require_within(column.noting(flaws), rate_bps, RATES_BPS, "a rate above zero")
    if column := columns.get("share"):
        found["share"] = _shares(column.noting(flaws), marks)
    if column := columns.get("radius"):
        radius_m = found["radius"] = column.noting(flaws).counts(marks)
        what = f"a radius from 0 to {MOST_RADIUS_M:,.0f} m"
        _require_within(column.noting(flaws), radius_m, (0, MOST_RADIUS_M), what)
    return found


def _require_within(column: Column, values: Array, span: tuple[float, float], what: str) -> None:
    column.require(~((values < span[0]) | (values > span[1])), f"is not {what}")


def _priorities(column: Column, marks: set[str], warnings: list[str]) -> Array:
    try:
        priority = column.noting(np.full(len(column.rows), None)).numbers(marks)
    except InputError:
        priority = np.full(len(column.rows), np.nan)
    is_understood = (priority >= 1) & (priority <= 1e9)
    what = f"served last, as the column {column.name!r} has no number from 1 up there"
    told = counted(column.rows[~is_understood & ~column.missing()], column.unit, what)
    warnings.extend(map(AddedWarning, told))
    return np.where(is_understood, priority, np.nan)


def _shares(column: Column, marks: set[str]) -> Array:
    """Such as 0.2 or 20%."""
    texts = [plain(cell) if isinstance(cell, str) else cell for cell in column.cells]
    in_percent = np.array([isinstance(text, str) and text.endswith("%") for text in texts], bool)
    cells = column.cells
    if in_percent.any():
        cells = np.array(texts, dtype=object)
        cells[in_percent] = [text.removesuffix("%").rstrip() for text in cells[in_percent]]
    bare = Column(column.name, cells, column.rows, column.unit, column.flaws)
    share = bare.numbers(marks) / np.where(in_percent, 100, 1)
    _require_within(column, share, (0, 1), "a share such as 0.2 or 20%")
    return share
