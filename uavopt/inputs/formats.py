"""Which reader reads what. A new format is one line in `READERS`, or in GDAL's table."""

import copy
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from uavopt.errors import InputError, choice
from uavopt.inputs.archives import ZIPS, contents
from uavopt.inputs.gis import sources as gis
from uavopt.inputs.gis.read_features import read_features, read_geoframe
from uavopt.inputs.gis.read_geojson import first_text, has_features
from uavopt.inputs.gis.read_population import read_population
from uavopt.inputs.records import Records, read_joined
from uavopt.inputs.settings import Settings, listed
from uavopt.inputs.tables.read_delimited import read_delimited
from uavopt.inputs.tables.read_json import read_json
from uavopt.inputs.tables.read_parquet import read_parquet
from uavopt.inputs.tables.read_rows import read_array, read_frame
from uavopt.inputs.tables.read_workbook import read_workbook

Reader = Callable[[Path, Settings, list[str]], Records]

READERS: dict[str, Reader] = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], read_workbook),
    **dict.fromkeys(gis.SUFFIXES, read_features),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], read_json),
    **dict.fromkeys([".parquet", ".geoparquet"], read_parquet),
    **dict.fromkeys([".tif", ".tiff", ".asc"], read_population),
}
_WITH_LAYERS = (read_workbook, read_features)


def read_records(source: Any, settings: Settings, warnings: list[str]) -> Records:
    if hasattr(source, "columns"):
        is_geographic = getattr(source, "active_geometry_name", None) is not None
        return (read_geoframe if is_geographic else read_frame)(source, settings, warnings)
    if not isinstance(source, Path):
        return read_array(source, settings, warnings)
    with tempfile.TemporaryDirectory() as scratch:
        files = contents(source, Path(scratch))
        readers = {file: reader for file in files if (reader := _reader_for(file))}
        if not readers:
            raise _unknown_format(files, is_packed=source.is_dir() or source.suffix.lower() in ZIPS)
        if read_features in readers.values():  # GDAL's formats come in several files, or layers
            return read_features(files[0] if len(files) == 1 else source, settings, warnings)
        return _read_files(readers, settings, warnings)


def _reader_for(file: Path) -> Reader | None:
    """JSON is known by its content, as Microsoft's footprints come in files named .csv."""
    reader = READERS.get(file.suffix.lower())
    if reader in (read_delimited, read_json) and file.is_file():
        return read_features if has_features(first_text(file)) else reader
    return reader


def _read_files(readers: dict[Path, Reader], settings: Settings, warnings: list[str]) -> Records:
    """The one file that could be meant, or those that `users.layer` names."""
    wanted, files = listed(settings.get("users.layer") or []), list(readers)
    if len(files) > 1 and not wanted:
        # Rasters come with their statistics, and tables with their notes.
        meant = [file for file in files if readers[file] is read_population]
        meant = meant or [file for file in files if file.suffix.lower() != ".txt"] or files
        if len(meant) > 1:
            names = ", ".join(repr(file.name) for file in meant)
            raise InputError(
                f"several files could be meant: {names}; choose one or more with --layer"
            )
        unread = [file.name for file in files if file not in meant]
        warnings.append(f"{gis.NOT_READ} {', '.join(unread[:5])}; to read it, use --layer")
        files = meant
    elif len(files) > 1:
        by_name = {file.stem: file for file in files} | {file.name: file for file in files}
        files = [by_name[choice("file", name, by_name)] for name in wanted]
        settings = copy.copy(settings)  # of the same class, as they may be `Watched`
        del settings["users.layer"]
    elif wanted and readers[files[0]] not in _WITH_LAYERS:
        raise InputError("it has no layers or sheets; leave out --layer")
    chosen = {file.name: partial(readers[file], file, settings) for file in files}
    return read_joined(chosen, settings, warnings)


def _unknown_format(files: list[Path], is_packed: bool) -> InputError:
    if is_packed:
        cause = "there is no file in it that uavopt reads"
    elif not files[0].exists():
        return InputError("there is no such file")
    else:
        cause = f"uavopt does not read {files[0].suffix or 'unnamed'} files"
    return InputError(
        f"{cause}; save it as CSV or GeoPackage. The formats are .toml, {', '.join(READERS)}, "
        "also as .zip or .gz"
    )
