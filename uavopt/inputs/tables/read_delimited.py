"""CSV and TSV, with any usual separator."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from uavopt.errors import InputError
from uavopt.inputs.columns import no_position_error
from uavopt.inputs.files import read_text
from uavopt.inputs.records import Records, too_many_rows
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.read_rows import Rows, find_header, read_rows
from uavopt.model.users import MAX_USERS

_SEPARATORS = ",\t;| "


def read_delimited(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The separator is the one under which some row near the top names the coordinates."""
    text = read_text(path, warnings, settings.get("users.encoding"))
    if text.count("\n") > 3 * MAX_USERS:  # more than blank rows and notes could account for
        raise too_many_rows()
    for separator in _SEPARATORS:
        if separator == " " and any(other in text[:2000] for other in ",;\t"):
            break
        if find_header(_rows(text[:200_000], separator, strict=False), settings, []):
            # An odd quote may swallow the rows after it. Where there is one, be strict.
            strict = '"' in text and any(line.count('"') % 2 for line in io.StringIO(text))
            rows = _rows(text, separator, strict)
            return read_rows(find_header(rows, settings, warnings) or [], rows, settings, warnings)
    top = text.lstrip().partition("\n")[0][:2000]
    if not top:
        raise InputError("the file is empty; it needs a header and a row for each user")
    raise no_position_error(top.split(max(_SEPARATORS[:-1], key=top.count)), settings)


def _rows(text: str, separator: str, strict: bool) -> Rows:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            yield number, row
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}; is a quote left open?") from error
