"""CSV in which no text can run as a spreadsheet formula."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any


def csv_text(table: Mapping[str, Iterable[Any]]) -> str:
    """A table given by its columns. Excel needs the byte-order mark to see UTF-8."""
    columns = [_inert_column(list(column)) for column in table.values()]
    text = csv_lines([table.keys()]) + _written(zip(*columns, strict=True))
    return "\ufeff" * (not text.isascii()) + text


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    return _written(map(_inert, row) for row in rows)


def _written(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _inert_column(cells: list[Any]) -> Iterable[Any]:
    """Most columns hold only numbers, and a million of those are not looked at one by one."""
    has_text = any(issubclass(kind, str) for kind in set(map(type, cells)))
    return map(_inert, cells) if has_text else cells


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
