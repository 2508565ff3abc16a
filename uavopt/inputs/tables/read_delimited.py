"""CSV and TSV, with any usual separator."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uavopt.errors import InputError
from uavopt.inputs.files import MAX_BYTES, read_text
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.find_header import by_cells, by_headings, no_header_error
from uavopt.inputs.tables.read_rows import Rows, read_rows, top_of

_SEPARATORS = ",\t;|"
_TOP_CHARACTERS = 2_000_000  # in which the header is sought


def read_delimited(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The separator is the one under which some row near the top names the coordinates."""
    text = read_text(path, warnings, settings.get("users.encoding"))
    if not (first_line := text[:_TOP_CHARACTERS].lstrip().partition("\n")[0]):
        raise InputError("the file is empty; it needs a header and a row for each user")
    spaces = " " * (not any(other in text[:2000] for other in ",;\t"))
    commonest = max(_SEPARATORS, key=first_line.count)
    ways = [(by_headings, separator) for separator in _SEPARATORS + spaces]
    ways += [(by_cells, separator) for separator in commonest + _SEPARATORS]
    with _cells_of_any_length():
        for find, separator in ways:
            header = find(top_of(_rows(text[:_TOP_CHARACTERS], separator, strict=False)), settings)
            is_uncut = (
                header and len(header.head) == 1 and set(header.head[0].heading) & set(",;\t")
            )
            if header and not is_uncut:
                # An odd quote may swallow the rows after it. Where there is one, be strict.
                strict = '"' in text and any(line.count('"') % 2 for line in io.StringIO(text))
                rows = _rows(text, separator, strict)
                return read_rows(top_of(rows), header, rows, settings, warnings)
        raise no_header_error(top_of(_rows(text[:_TOP_CHARACTERS], commonest, False)), settings)


def _rows(text: str, separator: str, strict: bool) -> Rows:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    if not strict:
        return reader
    return _checked(reader)


def _checked(rows: Rows) -> Rows:
    number = 0
    try:
        for number, row in enumerate(rows, 1):  # noqa: B007
            yield row
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}; is a quote left open?") from error


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """A district's outline as WKT is longer than the csv module allows by default."""
    usual = csv.field_size_limit(MAX_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)
