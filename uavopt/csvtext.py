"""CSV in which no text can run as a spreadsheet formula."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

_ROWS_A_PIECE = 10_000  # whose cells stay in the processor's cache
_FORMULA, _NEEDS_QUOTES = re.compile(r"\s*[=+\-@]"), re.compile(r'[",\r\n]')


def csv_text(table: Mapping[str, Any]) -> Iterator[str]:
    """A table given by its columns, in pieces. A cell that is None or masked stays empty."""
    texts = [table, *(column for column in table.values() if not _is_numeric(column))]
    if not all(str(cell).isascii() for column in texts for cell in column):
        yield "\ufeff"  # Excel needs the byte-order mark to see UTF-8
    yield csv_lines([table])
    for first in range(0, max(map(len, table.values())), _ROWS_A_PIECE):
        columns = (_cells(column[first : first + _ROWS_A_PIECE]) for column in table.values())
        yield _lines(zip(*columns, strict=True))


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    return _lines(map(_cell, row) for row in rows)


def numbers_text(values: Any) -> str:
    """Finite numbers with commas between them and no digit lost. `repr` is far slower."""
    import orjson

    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1].decode()


def _lines(rows: Iterable[Iterable[str]]) -> str:
    return "\r\n".join([*map(",".join, rows), ""])


def _is_numeric(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "if"


def _cells(column: Any) -> Iterable[str]:
    is_plain = _is_numeric(column) and np.isfinite(np.ma.filled(column, 0)).all()
    if is_plain and not np.ma.is_masked(column):
        return numbers_text(column).split(",")
    if is_plain:
        return np.where(column.mask, "", numbers_text(column).split(",")).tolist()
    return map(_cell, column.tolist() if isinstance(column, np.ndarray) else column)


def _cell(value: Any) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str) and _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
