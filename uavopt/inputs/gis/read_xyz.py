"""Reading an XYZ grid: text with a line for each cell, which holds its x, its y and its value.

GDAL reads such a file only row by row, and only the first digits of a number that it does not
understand. Here the lines may come in any order, and every number is read whole or refused.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.vocabulary import says, words
from uavopt.lazy_imports import affine, pandas
from uavopt.model.arrays import Array

_SPACES = r"\s+"
_SEPARATORS = (";", "|", "\t", _SPACES, ",")  # a comma comes last, as it may be a decimal mark
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_LIKE_A_NUMBER = re.compile(r"\W*\d[\W\d]*")
_NO_VALUE = ("", "NaN", "nan", "NA", "N/A", "#N/A", "n/a", "NULL", "null", "None", "-", "*")
_TOP_LINES = 200  # in which the headings and the first numbers are sought
_LONGEST_LINE = 10_000  # characters that are looked at
_OFF_THE_GRID = 0.2  # of a cell, which the rounding of coordinates may explain
_MOST_CELLS_A_POINT = 100
_CURE = "keep only x, y and the value, without marks for thousands"


class Grid(NamedTuple):
    """`values` run from the north-west, with NaN for none. `heading` is that of their column."""

    values: Array
    transform: Any
    heading: str
    is_in_degrees: bool


class _Layout(NamedTuple):
    first_line: int  # of numbers, counted from 0
    separator: str
    decimal: str
    headings: list[str]
    width: int


def starts_as_grid(text: str, wanted: re.Pattern[str]) -> bool:
    """Whether a text has three columns of numbers, or among its headings a `wanted` one."""
    try:
        layout = _layout(text.splitlines()[:_TOP_LINES])
    except InputError:
        return False
    return bool(_named(layout.headings, wanted)) if layout.headings else layout.width == 3


def read_xyz(file: Path, wanted: re.Pattern[str], warnings: list[str]) -> Grid:
    """The grid in a file of UTF-8. Of several columns of values, the `wanted` one is read."""
    layout = _layout(list(islice(_lines(file), _TOP_LINES)))
    columns = _columns(layout, wanted)
    x, y, values = _numbers(file, layout, columns)
    if not np.isfinite(values).any():
        raise InputError("its column of values is empty; export it again")
    _check_thousands(values, layout, warnings)
    (column, west, width), (up, south, height) = _axis(x), _axis(y)
    shape = up.max() + 1, column.max() + 1
    cell = np.ravel_multi_index((up.max() - up, column), shape)
    has_neighbour = np.diff(np.unique(cell)) == 1
    if has_neighbour.mean() < 0.25 or shape[0] * shape[1] > _MOST_CELLS_A_POINT * len(cell):
        raise _uneven()
    grid = np.full(shape, np.nan, dtype=np.float32)
    known = np.isfinite(values)
    grid.flat[cell[known]] = values[known]
    for index in np.flatnonzero(known & (grid.flat[cell] != values))[:1]:
        raise InputError(f"it has two values for the point {x[index]:.10g}, {y[index]:.10g}")
    corner = west - width / 2, south + (shape[0] - 0.5) * height
    transform = affine.Affine.translation(*corner) * affine.Affine.scale(width, -height)
    across, _, heading = (layout.headings[one] if layout.headings else "" for one in columns)
    return Grid(grid, transform, heading, says(across, "lon") and bool(np.abs(y).max() <= 90))


def _lines(file: Path) -> Iterator[str]:
    with file.open(encoding="utf-8", errors="replace") as text:
        yield from text


def _cells(line: str, separator: str) -> list[str]:
    bare = line.partition("#")[0].rstrip("\n")
    if separator == _SPACES:
        bare, separator = " ".join(bare.split()), " "
    rows = csv.reader([bare[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows)]


def _layout(lines: list[str]) -> _Layout:
    """The numbers begin at the first line that has three. A line above may hold headings."""
    for first, line in enumerate(lines):
        for separator in _SEPARATORS:
            cells = _cells(line, separator)
            numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
            is_prose = separator == _SPACES and len(cells) > len(numbers) + 1
            is_void = len(numbers) == 2 and len(cells) == 3 and cells[2] in _NO_VALUE
            if (len(numbers) >= 3 or is_void) and not (is_prose or _ends_in_a_comma(numbers)):
                return _layout_from(lines, first, separator)
    raise InputError(f"cannot read it as XYZ (no line near its top has three numbers); {_CURE}")


def _layout_from(lines: list[str], first: int, separator: str) -> _Layout:
    rows = [_cells(line, separator) for line in lines]
    width = max(3, *(place for place, cell in enumerate(rows[first], 1) if cell))
    has_commas = any(
        "," in cell and _NUMBER.fullmatch(cell) for row in rows[first:] for cell in row
    )
    # A damaged line of numbers is no title, and must not be passed over as one.
    while first and sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in rows[first - 1][:2]) == 2:
        first -= 1
    headings = _headings(lines[:first], separator, width)
    return _Layout(first, separator, "," if has_commas else ".", headings, width)


def _ends_in_a_comma(numbers: list[str]) -> bool:
    """As in "5, 7, 120", where the commas part the numbers."""
    return any(number.endswith(",") for number in numbers)


def _headings(above: list[str], separator: str, width: int) -> list[str]:
    """The nearest line that names the coordinates, or else that has a cell for each column."""
    rows = []
    for line in reversed(above):
        line = re.sub(r"\s+(?=[(\[])", "", line.lstrip("#/% "))  # a unit stays with its heading
        ways = (_cells(line, one) for one in (separator, *_SEPARATORS))
        rows += [row for row in ways if sum(map(bool, row)) >= 3][:1]
    named = next((row for row in rows if None not in _coordinates(row)), None)
    if named and len(named) < width:
        raise InputError(f"it has {width} columns, but {len(named)} headings; {_CURE}")
    return named or next((row for row in rows[:1] if len(row) == width), [])


def _coordinates(headings: list[str]) -> tuple[int | None, int | None]:
    """The columns of x and y. Headings such as "X" win over those such as "Longitude"."""

    def first(*kinds: str) -> int | None:
        found = (i for kind in kinds for i, one in enumerate(headings) if says(one, kind))
        return next(found, None)

    x, y = first("x", "lon", "east"), first("y", "lat", "north")
    return (x, y) if x != y else (None, None)


def _named(headings: list[str], wanted: re.Pattern[str]) -> list[int]:
    return [i for i, heading in enumerate(headings) if wanted.search(" ".join(words(heading)))]


def _columns(layout: _Layout, wanted: re.Pattern[str]) -> list[int]:
    """The columns of x, y and the values."""
    x, y = _coordinates(layout.headings)
    if x is None or y is None:
        x, y, others = 0, 1, [2] * (layout.width == 3)
    else:
        others = [i for i, heading in enumerate(layout.headings) if heading and i not in (x, y)]
        if len(others) > 1:
            others = _named(layout.headings, wanted)
    if len(others) != 1:
        raise InputError(
            f"it has {layout.width} columns, and no headings that tell which to read; name three "
            "of them x, y and z in a line above the numbers"
        )
    return [x, y, others[0]]


def _numbers(file: Path, layout: _Layout, columns: list[int]) -> tuple[Array, Array, Array]:
    with file.open(encoding="utf-8", errors="replace") as text, suppress(ValueError, KeyError):
        for _ in range(layout.first_line):
            text.readline()
        table = pandas.read_csv(
            text,
            sep=layout.separator,
            decimal=layout.decimal,
            header=None,
            dtype=dict.fromkeys(columns, float),
            na_values=_NO_VALUE,
            comment="#",
            skipinitialspace=True,
            low_memory=False,
        )
        x, y, values = table[columns].dropna(how="all").to_numpy().T
        if np.isfinite([x, y]).all():
            return x, y, values.astype(np.float32)
    raise InputError(f"{_first_flaw(file, layout, columns)} is not three plain numbers; {_CURE}")


def _first_flaw(file: Path, layout: _Layout, columns: list[int]) -> str:
    other_mark, most = "." if layout.decimal == "," else ",", 0
    for number, line in islice(enumerate(_lines(file), 1), layout.first_line, None):
        cells = _cells(line, layout.separator)
        most = most or len(cells)
        x, y, value = (cells[one] if one < len(cells) else "" for one in columns)
        read = [x, y] + [value] * (value not in _NO_VALUE)
        is_plain = all(_NUMBER.fullmatch(cell) and other_mark not in cell for cell in read)
        if any(cells) and (len(cells) > most or not is_plain):
            return f"line {number}"
    return "some line"


def _check_thousands(values: Array, layout: _Layout, warnings: list[str]) -> None:
    """With a mark for thousands, a slope would read as 998, 999, 1.000, 1.001."""
    known = values[np.isfinite(values)]
    is_small = (known >= 1) & (known < 9)
    if not (known[is_small] % 1).any():
        return
    others = known[~is_small & (known > 0)]
    if len(others) and others.min() >= 100 and not (others % 1).any():
        raise InputError(f"values such as {known[is_small][0]:.3f} seem to be thousands; {_CURE}")
    if layout.decimal == "," and is_small.all():
        warnings.append(f"the commas in an XYZ grid are taken as decimal marks, as in {known[0]:g}")


def _axis(coordinates: Array) -> tuple[Array, float, float]:
    """Each coordinate's place along an even axis, and that axis's first value and step."""
    distinct = np.unique(coordinates)
    span, gaps = distinct[-1] - distinct[0], np.diff(distinct)
    if not span:
        raise InputError("its points lie on one line; is the file cut short?")
    # Counting the steps gap by gap keeps the rounding of the coordinates from adding up.
    usual = np.quantile(gaps[gaps > span * 1e-6], 0.5, method="lower")
    step = span / np.rint(gaps / usual).sum()
    place = (coordinates - distinct[0]) / step
    if np.abs(place - np.rint(place)).max() > _OFF_THE_GRID:
        raise _uneven()
    return np.rint(place).astype(int), distinct[0], step


def _uneven() -> InputError:
    return InputError(
        "its points are not on an even grid; make a GeoTIFF of them, as gdal_grid does, or export "
        "the grid in the coordinate system in which it was made"
    )
