"""From the rows of a table, wherever they come from, to records."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column, decimal_marks, plain
from uavopt.inputs.columns import ATTRIBUTES, find_columns, no_position_error, position_roles
from uavopt.inputs.records import Records, too_many_rows
from uavopt.inputs.settings import Settings
from uavopt.model.arrays import Array
from uavopt.model.crs import WGS84
from uavopt.model.users import MAX_USERS

Rows = Iterator[tuple[int, list[Any]]]  # each with its number, as a spreadsheet shows it

_TITLE_ROWS = 50
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_TOTAL = re.compile(r"(grand )?(total[es]?|sum(me)?|gesamt|average|mean):?")


def find_header(rows: Rows, settings: Settings, warnings: list[str]) -> list[Any] | None:
    """Consume `rows` up to the first that names a pair of coordinates, and give that one.

    In a header of two rows, merged cells leave their text in the upper one.
    """
    above: list[Any] = []
    like_data: list[int] = []
    for number, row in islice(rows, _TITLE_ROWS):
        if position_roles(row, settings):
            warnings += counted(like_data, "row", "of numbers left out: above the header")
            return [low or high for low, high in zip(row, chain(above, repeat("")), strict=False)]
        above = row
        if sum(bool(_NUMBER.fullmatch(plain(cell))) for cell in row) > 1:
            like_data.append(number)
    return None


def read_rows(header: list[Any], rows: Rows, settings: Settings, warnings: list[str]) -> Records:
    """The records of the `rows` below `header`. Only the columns that matter are kept."""
    found = find_columns(header, position_roles(header, settings) + ATTRIBUTES, settings, warnings)
    pick, width = itemgetter(*found.values()), len(header)
    heading, numbers, cells, last = pick(header), [], [], []
    for number, row in rows:
        if len(row) > width and _any_text(row[width:]):
            raise InputError(
                f"row {number} has {len(row)} cells but the header has {width}; put quotes around "
                "text or decimals that hold the separator"
            )
        picked = pick(row if len(row) >= width else row + [""] * width)
        # Blank rows and repeats of the header hold nobody.
        if (str(picked[0]).strip() or _any_text(row)) and picked != heading:
            numbers.append(number)
            cells.append(picked)
            last = row
            if len(cells) > MAX_USERS:
                raise too_many_rows()
    if cells and all(str(cell).startswith("#") for cell in cells[0][:2]):  # HXL tags
        del cells[0], numbers[0]
    if cells and any(_TOTAL.fullmatch(plain(cell)) for cell in last):
        warnings += counted(np.array([numbers.pop()]), "row", "left out: a line of totals")
        cells.pop()
    grid = np.array(cells, dtype=object).reshape(-1, len(found))
    row_numbers = np.array(numbers, dtype=int)
    columns = {
        role: Column(str(header[index]).strip(), grid[:, place], row_numbers)
        for place, (role, index) in enumerate(found.items())
    }
    return _records(columns, warnings)


def read_frame(frame: Any, settings: Settings, warnings: list[str]) -> Records:
    """A pandas DataFrame. Its rows count from 1."""
    header = list(frame.columns)
    if not (roles := position_roles(header, settings)):
        raise no_position_error(header, settings)
    return _records(frame_columns(frame, roles + ATTRIBUTES, settings, warnings), warnings)


def frame_columns(
    frame: Any, roles: Sequence[str], settings: Settings, warnings: list[str]
) -> dict[str, Column]:
    if len(frame) > MAX_USERS:
        raise too_many_rows()
    rows = np.arange(1, len(frame) + 1)
    return {
        role: Column(str(frame.columns[index]), frame.iloc[:, index].to_numpy(), rows)
        for role, index in find_columns(list(frame.columns), roles, settings, warnings).items()
    }


def read_array(values: Any, warnings: list[str]) -> Records:
    """An array with the columns x, y, and optionally indoor and depth."""
    try:
        array: Array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or not 2 <= array.shape[1] <= 4:
        raise InputError(
            "users must be a path, a built-in name, a DataFrame, or an array with the columns "
            "x, y and optionally indoor and depth"
        )
    if len(array) > MAX_USERS:
        raise too_many_rows()
    rows, roles = np.arange(1, len(array) + 1), ("x", "y", "indoor", "depth")
    columns = {role: Column(role, cells, rows) for role, cells in zip(roles, array.T, strict=False)}
    return _records(columns, warnings)


def _any_text(cells: Iterable[Any]) -> bool:
    return any(str(cell).strip() for cell in cells)


def _records(columns: Mapping[str, Column], warnings: list[str]) -> Records:
    geographic = "lat" in columns
    first, second = (columns[role] for role in (("lon", "lat") if geographic else ("x", "y")))
    # Rows with no position, such as notes, are not parsed any further.
    placed = ~(first.missing() | second.missing())
    warnings += counted(first.rows[~placed], "row", "left out: no position")
    columns = {role: column[placed] for role, column in columns.items()}
    marks = decimal_marks(column for role, column in columns.items() if role != "name")
    if geographic:
        x, y = columns["lon"].degrees("ew"), columns["lat"].degrees("ns")
    else:
        x, y = columns["x"].numbers(marks), columns["y"].numbers(marks)
    crs = WGS84 if geographic else None
    records = Records.of(first.rows[placed], x, y, columns, marks, crs=crs, warnings=warnings)
    if "indoor" not in columns and (records.depth > 0).any():
        warnings.append("depths are ignored, since with no indoor column everyone is outdoors")
    for role, taken_as in (("indoor", "outdoors"), ("count", "one person")):
        if role in columns:
            records.warn(
                np.isnan(getattr(records, role)), f"with an empty {role}, taken as {taken_as}"
            )
    return records
