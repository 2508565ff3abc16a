"""Excel and OpenDocument workbooks."""

from functools import partial
from pathlib import Path
from typing import Any

from uavopt.errors import InputError, choice
from uavopt.inputs.files import check_size
from uavopt.inputs.records import Records, read_joined
from uavopt.inputs.settings import Settings, listed
from uavopt.inputs.tables.find_header import by_cells, by_headings, no_header_error
from uavopt.inputs.tables.read_rows import Rows, read_rows, top_of


def read_workbook(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The one sheet that has coordinates, or those that `users.layer` names."""
    wanted = listed(settings.get("users.layer") or [])
    sheets = _sheets(path, wanted)
    rows = {name: _rows(sheet) for name, sheet in sheets.items()}
    tops = {name: top_of(rows[name]) for name in sheets}
    readers = {
        name: partial(read_rows, top, header, rows[name], settings)
        for name, top in tops.items()
        if (header := by_headings(top, settings) or by_cells(top, settings))
    }
    others = [name for name in sheets if name not in readers]
    if others and (wanted or not readers):
        error = no_header_error(max((tops[name] for name in others), key=len), settings)
        raise InputError(f"sheet {others[0]!r}: {error}") if len(wanted) > 1 else error
    if len(readers) > 1 and not wanted:
        raise InputError(
            f"several sheets have coordinates: {', '.join(map(repr, readers))}; "
            "choose one or more with --layer"
        )
    if unread := ", ".join(repr(name) for name in others if sheets[name].height > 1):
        warnings.append(f"these sheets have no header of coordinates and are not read: {unread}")
    return read_joined(readers, settings, warnings)


def _sheets(path: Path, wanted: list[str]) -> dict[str, Any]:
    from python_calamine import CalamineError, CalamineWorkbook

    check_size([path])
    try:
        with CalamineWorkbook.from_path(path) as book:
            known = {name.strip(): name for name in book.sheet_names}  # nobody sees such a space
            known |= {name: name for name in book.sheet_names}
            names = [known[choice("sheet", name, known)] for name in wanted] or book.sheet_names
            if not names:
                raise InputError("the workbook has no sheets")
            return {name: book.get_sheet_by_name(name) for name in names}
    except (CalamineError, OSError) as error:
        raise InputError(f"cannot read the workbook ({error}); save it again, or as CSV") from error


def _rows(sheet: Any) -> Rows:
    if sheet.start is not None:  # an empty sheet cannot be iterated
        yield from sheet.iter_rows()
