"""The account of a list's columns: each is read, or named as not read."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uavopt.inputs.cells import Column, is_missing
from uavopt.inputs.column_labels import SAMPLE_ROWS, Field
from uavopt.inputs.facilities.headings import has, is_a_height, might_hold, terms
from uavopt.inputs.facilities.state_words import verdict
from uavopt.inputs.records import Records
from uavopt.inputs.vocabulary import says
from uavopt.model.arrays import Array

RASTER_ENDINGS = (".tif", ".tiff", ".asc", ".bil", ".bsq", ".bip", ".flt", ".img", ".grd", ".nc")
_LIKE_A_POWER = re.compile(r"[-+]?\d[\d.,]* ?(dbm|dbw|[mk]?w|watts?)$")
_LIKE_A_HEIGHT = re.compile(r"\d[\d.,]* ?(ft|feet|m (agl|amsl|asl))\b")


def may_matter(field: Field) -> bool:
    """Whether a column's heading or its first cells show that it might change the answer."""
    has_bad_news = any(verdict(text).is_bad for text in set(field.texts))
    return bool(_suspected(field) or has_bad_news or has(terms(field.heading), "measure", "note"))


def _suspected(field: Field) -> str | None:
    """Which of "height", "power", "state" and "map" a column might hold."""
    if any(text.endswith(RASTER_ENDINGS) for text in field.texts):
        return "map"
    if what := "height" if is_a_height(field.heading) else might_hold(field.heading):
        return what
    for what, pattern in (("power", _LIKE_A_POWER), ("height", _LIKE_A_HEIGHT)):
        if any(map(pattern.match, field.texts)):
            return what
    return None


class Ledger:
    """The further columns of some records, and which of them have been read.

    Columns with nothing in them are left aside. `passed_over` are those that were not even kept.
    """

    def __init__(self, records: Records, passed_over: list[Field]) -> None:
        self._columns = {
            heading: Column(heading, column, records.row, records.unit)
            for heading, column in records.attributes.items()
            if not all(map(is_missing, column))
        }
        self._passed_over = [field for field in passed_over if field.texts]
        self._read: set[str] = set()
        self.records = records

    def __iter__(self) -> Iterator[Column]:
        return iter(self._columns.values())

    def get(self, *headings: str) -> Column | None:
        """The first column with one of these headings, in whatever case."""
        return next((one for one in self if one.name.strip().lower() in headings), None)

    def tick(self, *columns: Column | None) -> None:
        """Note that these columns have been read."""
        self._read.update(column.name for column in columns if column)

    def leave_out(self, dropped: Array, why: str) -> None:
        """Go on without some rows, with a warning."""
        self.records = self.records.without(dropped, why)
        kept = (one[~dropped] for one in self)
        self._columns = {one.name: one for one in kept if not all(map(is_missing, one.cells))}

    def unread(self) -> dict[str, str | None]:
        """The headings of the columns that were not read, each with what it might hold."""
        return {field.heading.strip(): _suspected(field) for field in self._unread_fields()}

    def unread_numbers(self) -> list[Field]:
        """The columns of numbers that were not read, whatever they are, but for codes."""
        fields = self._unread_fields()
        return [one for one in fields if one.numbers and not says(one.heading, "other", "date")]

    def _unread_fields(self) -> list[Field]:
        kept = [_as_field(column) for column in self if column.name not in self._read]
        return kept + self._passed_over


def _as_field(column: Column) -> Field:
    filled = [text for text in dict.fromkeys(column.texts()) if not is_missing(text)]
    return Field(0, column.name, filled[:SAMPLE_ROWS])


def distinct(column: Column) -> tuple[Column, Array]:
    """Each text of a column once, with the first row that has it, and which each row has."""
    texts, first, which = np.unique(column.texts(), return_index=True, return_inverse=True)
    return replace(column, cells=texts, rows=column.rows[first]), which
