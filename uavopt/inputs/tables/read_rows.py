"""From the rows of a table, wherever they come from, to records."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column, plain
from uavopt.inputs.columns import find_columns
from uavopt.inputs.gis.read_features import frame_columns, frame_head
from uavopt.inputs.records import Records, check_rows
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.find_header import TOP_ROWS, Header, Top, numbers_above
from uavopt.inputs.tables.position_columns import position_columns
from uavopt.inputs.tables.positions import table_records
from uavopt.model.arrays import Array

Rows = Iterator[list[Any]]

_TOTAL = re.compile(
    r"(grand )?(total[es]?|sum(me)?|gesamt|toplam|итого|всего|المجموع|[合总][计計]):?"
)
_AVERAGE = re.compile("(average|mean):?")  # only as a row's label, since a condition may be average
_CHUNK_ROWS = 500  # few enough that the garbage collector, which counts lists, does not wake


def top_of(rows: Rows) -> Top:
    return list(islice(rows, TOP_ROWS))


def read_rows(
    top: Top, header: Header, rest: Rows, settings: Settings, warnings: list[str]
) -> Records:
    """The records below `header`, in `top` and in the `rest`. Rows are numbered from 1."""
    warnings += numbers_above(top, header)
    found = find_columns(header.head, position_columns(header.head, settings), settings, warnings)
    indices = [field.index for field in found.values()]
    cells, numbers, last = _cells(chain(top[header.end :], rest), header, indices, settings)

    # Repeats of the header hold nobody.
    header_row = top[header.at] if header.end > header.at else [one.heading for one in header.head]
    heading = [header_row[index] for index in indices]
    kept = np.asarray(cells[0] != heading[0])
    kept[~kept] = [row != heading for row in cells[:, ~kept].T.tolist()]
    labels = last[:1] + ([last[found["name"].index]] if last and "name" in found else [])
    is_total = any(map(_TOTAL.fullmatch, map(plain, last))) or any(
        map(_AVERAGE.fullmatch, map(plain, labels))
    )
    if kept[-1:].any() and is_total:
        warnings += counted(numbers[-1:], "row", "left out: a line of totals")
        kept[-1] = False
    if not kept.all():
        cells, numbers = cells[:, kept], numbers[kept]
    columns = {
        role: Column(field.heading.strip(), column, numbers)
        for (role, field), column in zip(found.items(), cells, strict=True)
    }
    return table_records(columns, warnings)


def _cells(
    rows: Rows, header: Header, indices: list[int], settings: Settings
) -> tuple[Array, Array, list[Any]]:
    """Of the rows that are not blank: the cells (columns, rows), the numbers, and the last row."""
    width, first = len(header.head), header.end + 1
    columns: list[list[Any]] = [[] for _ in indices]
    numbers, last = [np.empty(0, dtype=int)], list[Any]()
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        held, first = np.arange(first, first + len(chunk)), first + len(chunk)
        if set(map(len, chunk)) != {width}:
            chunk = [_of_width(row, width, n) for n, row in zip(held.tolist(), chunk, strict=True)]
        if not all(map(str.strip, map(str, map(itemgetter(indices[0]), chunk)))):
            filled = list(map(_any_text, chunk))
            chunk, held = [row for row in chunk if _any_text(row)], held[filled]
        for column, index in zip(columns, indices, strict=True):
            column += map(itemgetter(index), chunk)
        numbers.append(held)
        last = chunk[-1] if chunk else last
        check_rows(len(columns[0]), settings)
    return np.array(columns, dtype=object), np.concatenate(numbers), last


def _of_width(row: list[Any], width: int, number: int) -> list[Any]:
    if _any_text(row[width:]):
        raise InputError(
            f"row {number} has {len(row)} cells but the header has {width}; put quotes around "
            "text or decimals that hold the separator"
        )
    return row + [""] * (width - len(row))


def _any_text(cells: list[Any]) -> bool:
    return any(str(cell).strip() for cell in cells)


def read_frame(frame: Any, settings: Settings, warnings: list[str]) -> Records:
    """A pandas DataFrame. Its rows count from 1."""
    head = frame_head(frame)
    found = find_columns(head, position_columns(head, settings), settings, warnings)
    return table_records(frame_columns(frame, found, settings), warnings)


def read_array(values: Any, settings: Settings, warnings: list[str]) -> Records:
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
    check_rows(len(array), settings)
    rows, roles = np.arange(1, len(array) + 1), ("x", "y", "indoor", "depth")
    columns = {role: Column(role, cells, rows) for role, cells in zip(roles, array.T, strict=False)}
    return table_records(columns, warnings)
