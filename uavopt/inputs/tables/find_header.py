"""Finding a table's header among titles, subheadings and HXL tags."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import is_missing, plain
from uavopt.inputs.column_labels import SAMPLE_ROWS, Field, Head
from uavopt.inputs.settings import NO_PEOPLE, Settings
from uavopt.inputs.tables.notations import notation_of
from uavopt.inputs.tables.position_columns import names_a_pair, no_position_error
from uavopt.inputs.vocabulary import SIDES, meaning, says, words

Top = Sequence[list[Any]]  # the first `TOP_ROWS` rows

_TITLE_ROWS = 50
TOP_ROWS = _TITLE_ROWS + SAMPLE_ROWS
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_HXL_TAG = re.compile(r"#[a-z]\w*(\s*\+\w+)*")
_OF_COUNTS = ("people", "count", "maybe", "part")
_OPENCELLID = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"]
_OPENCELLID += ["changeable", "created", "updated", "averageSignal"]
_CELL_OF_OPENCELLID = re.compile(r"(gsm|umts|cdma|lte|nr|nbiot)\|\d+(\.0)?(\|[-+\d.,e ']*){6}")


class Header(NamedTuple):
    """The headings are in the row with the index `at`, and the data begin at `end`.

    The two are equal if the table is of a known kind that comes without its headings.
    """

    head: Head
    at: int
    end: int


def by_headings(top: Top, settings: Settings) -> Header | None:
    """The first row that names a pair of coordinates, itself or by its tags."""
    for at, row in enumerate(top[:_TITLE_ROWS]):
        below = top[at + 1] if at + 1 < len(top) and _are_tags(top[at + 1]) else []
        if names_a_pair(_fields(row, below, top[at + 1 :]), settings):
            return _header(top, at)
        if NO_PEOPLE in settings and _is_a_cell_of_opencellid(row):
            added = [f"column {index + 1}" for index in range(len(_OPENCELLID), len(row))]
            return Header(_fields([*_OPENCELLID, *added], [], top[at:]), at, at)
    return None


def _is_a_cell_of_opencellid(row: list[Any]) -> bool:
    """Whether `row` is like those of OpenCellID's downloads, some of which have no header."""
    return bool(_CELL_OF_OPENCELLID.match("|".join(map(plain, row[:9]))))


def by_cells(top: Top, settings: Settings) -> Header | None:
    """The first of the fullest rows above the first cell that holds a whole position."""
    for first, row in enumerate(top[:_TITLE_ROWS]):
        for index, cell in enumerate(row):
            if not notation_of([plain(cell)]):
                continue
            above = [at for at in range(first) if not all(map(is_missing, top[at][index:][:1]))]
            if above:
                return _header(top, max(above, key=lambda at: _filled(top[at])))
    return None


def numbers_above(top: Top, header: Header) -> list[str]:
    """A warning if rows above the header look like data."""
    rows = [
        number
        for number, row in enumerate(top[: header.at], 1)
        if sum(bool(_NUMBER.fullmatch(plain(cell))) for cell in row) > 1
    ]
    return counted(rows, "row", "of numbers left out: above the header")


def no_header_error(top: Top, settings: Settings) -> InputError:
    """The first of the fullest rows is likeliest to be meant as the header."""
    filled = list(map(_filled, top[:_TITLE_ROWS]))
    return no_position_error(_header(top, filled.index(max(filled))).head if top else [], settings)


def _filled(row: list[Any]) -> int:
    return sum(not is_missing(cell) for cell in row)


def _header(top: Top, at: int) -> Header:
    """The headings of the row `at`, with what the rows above and below add to them."""
    headings, tags, end = _joined(top[at - 1] if at else [], top[at])[: len(top[at])], [], at + 1
    for row in top[at + 1 : at + 3]:
        if _are_tags(row):
            tags = row
        elif _are_sides(headings, row):
            pairs = zip_longest(headings, row[: len(headings)], fillvalue="")
            headings = [f"{high} ({low})" if _is_side(low) else high or low for high, low in pairs]
        elif _are_units(row):
            pairs = zip_longest(headings, row[: len(headings)], fillvalue="")
            headings = [f"{high} ({low})" if _is_a_unit(low) else high for high, low in pairs]
        elif _are_subheadings(headings, row):
            headings = _joined(headings, row)[: len(headings)]
        else:
            break
        end += 1
    return Header(_fields(headings, tags, top[end:]), at, end)


def _joined(upper: list[Any], lower: list[Any]) -> list[Any]:
    """Two rows of headings as one. A merged cell leaves its text in its upper left corner.

    What is counted keeps the heading over it, as in "Evacuees: Families".
    """
    headings, over = [], ""
    is_title = _filled(upper) == _filled(upper[:1])
    for high, low in zip_longest(upper, lower, fillvalue=""):
        over = high or over
        is_part = all(says(str(one), *_OF_COUNTS) for one in (over, low)) and not is_title
        headings.append(f"{over}: {low}" if is_part else low or high)
    return headings


def _are_subheadings(headings: list[Any], row: list[Any]) -> bool:
    """Whether `row` is words alone, that divide a heading of counts into several columns."""
    if any(map(str.isdigit, "".join(map(str, row)))):
        return False
    pairs = zip(headings, row, strict=False)
    return any(not high and says(str(low), *_OF_COUNTS) for high, low in pairs)


def _fields(headings: list[Any], tags: list[Any], rows: Top) -> Head:
    columns = zip_longest(*rows[:SAMPLE_ROWS], fillvalue="")
    return [
        Field(index, str(heading), next(columns, ()), str(tags[index]) if index < len(tags) else "")
        for index, heading in enumerate(headings)
    ]


def _are_tags(row: list[Any]) -> bool:
    texts = [plain(cell) for cell in row if not is_missing(cell)]
    return bool(texts) and all(map(_HXL_TAG.fullmatch, texts))


def _are_sides(headings: list[Any], row: list[Any]) -> bool:
    """Whether `row` is a subheading with N, E, S or W under the coordinates."""
    pairs = zip(headings, row, strict=False)
    under = [low for high, low in pairs if says(str(high), "lat", "lon") and not is_missing(low)]
    return bool(under) and all(map(_is_side, under))


def _are_units(row: list[Any]) -> bool:
    """Whether `row` is words alone, with a unit of height or power among them."""
    has_digits = any(map(str.isdigit, "".join(map(str, row))))
    return not has_digits and any(map(_is_a_unit, row))


def _is_a_unit(cell: Any) -> bool:
    told = set(words(plain(cell)))
    return bool(told) and told <= meaning("metres", "feet", "watts", "symbol", "ground", "sea")


def _is_side(cell: Any) -> bool:
    told = words(str(cell))
    return bool(told) and (meaning(*SIDES) | {"o"}).issuperset(told)
