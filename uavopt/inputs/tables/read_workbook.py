"""Excel and OpenDocument workbooks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from uavopt.errors import InputError, choice
from uavopt.inputs.columns import no_position_error
from uavopt.inputs.files import check_size
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.read_rows import Rows, find_header, read_rows


def read_workbook(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The one sheet that has coordinates, or the one that `users.layer` names."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size([path])
    try:
        with CalamineWorkbook.from_path(path) as book:
            names = book.sheet_names
            if wanted := settings.get("users.layer"):
                if isinstance(wanted, list):
                    raise InputError("sheets are read one at a time; copy their rows into one")
                names = [choice("sheet", wanted, names)]
            sheets = {name: book.get_sheet_by_name(name) for name in names}
    except (CalamineError, OSError) as error:
        raise InputError(f"cannot read the workbook ({error}); save it again, or as CSV") from error
    rows = {name: _rows(sheet) for name, sheet in sheets.items()}
    headers = {name: top for name in rows if (top := find_header(rows[name], settings, warnings))}
    if len(headers) > 1:
        raise InputError(
            f"several sheets have coordinates: {', '.join(map(repr, headers))}; "
            "choose one with --layer"
        )
    for name, header in headers.items():
        if others := [other for other in sheets if other != name and sheets[other].height > 1]:
            listed = ", ".join(map(repr, others))
            warnings.append(
                f"these sheets have no header of coordinates and are not read: {listed}"
            )
        return read_rows(header, rows[name], settings, warnings)
    tops = (row for sheet in sheets.values() for _, row in _rows(sheet) if any(row))
    raise no_position_error(next(tops, []), settings)


def _rows(sheet: Any) -> Rows:
    if sheet.start is not None:  # an empty sheet cannot be iterated
        yield from enumerate(sheet.iter_rows(), 1)
