"""Which reader reads what. A new format is one line in `READERS`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from uavopt.errors import InputError, unknown
from uavopt.inputs.gis import sources as gis
from uavopt.inputs.gis.read_features import read_features, read_geoframe
from uavopt.inputs.records import Records
from uavopt.inputs.settings import (
    Settings,
)
from uavopt.inputs.tables.read_delimited import read_delimited
from uavopt.inputs.tables.read_rows import read_array, read_frame
from uavopt.inputs.tables.read_workbook import read_workbook

READERS: dict[str, Callable[[Path, Settings, list[str]], Records]] = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], read_workbook),
    **dict.fromkeys(gis.SUFFIXES + gis.ARCHIVES, read_features),
}


def read_records(source: Any, settings: Settings, warnings: list[str]) -> Records:
    if hasattr(source, "columns"):
        is_geographic = getattr(source, "active_geometry_name", None) is not None
        return (read_geoframe if is_geographic else read_frame)(source, settings, warnings)
    if not isinstance(source, Path):
        return read_array(source, warnings)
    reader = read_features if source.is_dir() else READERS.get(source.suffix.lower())
    if reader is None:
        raise unknown("kind of file", source.suffix, [".toml", *READERS])
    if reader is read_delimited and "users.layer" in settings:
        raise InputError("it has no layers or sheets; leave out --layer")
    return reader(source, settings, warnings)
