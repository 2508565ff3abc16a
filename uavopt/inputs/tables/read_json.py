"""JSON records, as web services give them: a list of objects, or an object a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.cells import Column
from uavopt.inputs.column_labels import head_of
from uavopt.inputs.columns import find_columns
from uavopt.inputs.files import read_text
from uavopt.inputs.gis.read_geojson import parsed, require_whole
from uavopt.inputs.records import Records, check_rows
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.position_columns import names_a_pair, position_columns
from uavopt.inputs.tables.positions import table_records
from uavopt.model.arrays import Array

_DEEPEST = 5  # levels of objects within objects that are opened


def read_json(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The longest list of objects with coordinates. A nested member is as in "location.lat"."""
    document = parsed(read_text(path, warnings, settings.get("users.encoding")))
    lists = sorted(_lists(document, "", _DEEPEST), key=lambda found: -len(found[1]))
    lists.sort(key=lambda found: not names_a_pair(head_of(_cells(found[1][:1])), settings))
    if not lists:
        raise InputError("it holds no list of records, and no GeoJSON features")
    if others := [name for name, _ in lists[1:]]:
        warnings.append(f"only the list {lists[0][0]!r} is read, and not {', '.join(others[:5])}")
    require_whole(document, len(lists[0][1]), warnings)
    check_rows(len(lists[0][1]), settings)

    cells = _cells(lists[0][1])
    head, rows = head_of(cells), np.arange(1, len(lists[0][1]) + 1)
    found = find_columns(head, position_columns(head, settings), settings, warnings)
    columns = {role: Column(one.heading, cells[one.heading], rows) for role, one in found.items()}
    return table_records(columns, warnings)


def _cells(entries: list[Any]) -> dict[str, Array]:
    records = [dict(_flat(entry, "", _DEEPEST)) for entry in entries]
    return {
        heading: np.array([record.get(heading) for record in records], dtype=object)
        for heading in dict.fromkeys(heading for record in records for heading in record)
    }


def _lists(value: Any, name: str, levels: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        yield name, value
    elif isinstance(value, dict) and levels:
        for key, member in value.items():
            yield from _lists(member, key, levels - 1)


def _flat(value: Any, heading: str, levels: int) -> Iterator[tuple[str, Any]]:
    """The cells of a record. Lists and GeoJSON geometries stay whole, as text."""
    if isinstance(value, dict) and levels and not {"type", "coordinates"} <= value.keys():
        for key, member in value.items():
            yield from _flat(member, f"{heading}.{key}" if heading else key, levels - 1)
    else:
        yield heading, json.dumps(value) if isinstance(value, dict | list) else value
