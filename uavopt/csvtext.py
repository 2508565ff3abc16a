"""CSV in which no text can run as a spreadsheet formula."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any


def csv_text(table: Mapping[str, Iterable[Any]]) -> str:
    """A table given by its columns. Excel needs the byte-order mark to see UTF-8."""
    text = csv_lines([table.keys()]) + csv_lines(zip(*table.values(), strict=True))
    return "\ufeff" * (not text.isascii()) + text


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
