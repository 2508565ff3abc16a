"""GIS layers through GDAL: GeoJSON, GeoPackage, Shapefile, KML, and zipped ones."""

from __future__ import annotations

import re
import warnings as python_warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.inputs.files import check_size, decoded
from uavopt.inputs.records import too_many_rows
from uavopt.model.arrays import Array
from uavopt.model.users import MAX_USERS

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
ARCHIVES = (".zip", ".kmz")


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapely geometries in `crs` (None if undeclared), and the attribute columns by name."""

    geometry: Array
    crs: Any
    attributes: dict[str, Array]


@dataclass(frozen=True)
class _Listed:
    source: str | bytes
    index: int
    kind: str


def read_layer(
    path: Path, wanted: str | list[str] | None, option: str, warnings: list[str]
) -> Layer:
    """The one layer that could be meant, or the `wanted` ones joined, as `option` asks."""
    import pyogrio
    import shapely

    with _gdal_errors(warnings):
        layers = _layers(path, warnings)
        names = [wanted] if isinstance(wanted, str) else wanted or [_obvious(layers, option)]
        chosen = [layers[choice("layer", name, layers)] for name in dict.fromkeys(names)]
        if sum(_count(one) for one in chosen) > MAX_USERS:
            raise too_many_rows()
        read = [pyogrio.raw.read(one.source, layer=one.index, force_2d=True) for one in chosen]
        if wanted and path.suffix.lower() in (".kml", ".kmz") and option == "--layer":
            others = [repr(name) for name in layers if name not in names and _count(layers[name])]
            warnings += [f"these folders are not read: {', '.join(others)}"] if others else []
    if len({meta["crs"] for meta, *_ in read}) > 1:
        raise InputError("these layers have different coordinate systems; export them as one")
    tables = [
        (dict(zip(meta["fields"], columns, strict=True)), len(wkb))
        for meta, _, wkb, columns in read
    ]
    attributes = {
        name: np.concatenate([table.get(name, np.full(size, None)) for table, size in tables])
        for name in dict.fromkeys(name for table, _ in tables for name in table)
    }
    geometry = shapely.from_wkb(np.concatenate([wkb for _, _, wkb, _ in read]), on_invalid="fix")
    return Layer(geometry, read[0][0]["crs"], attributes)


def _obvious(layers: dict[str, _Listed], option: str) -> str:
    names = [name for name, one in layers.items() if "Line" not in one.kind] or list(layers)
    counts = {name: count for name in names if (count := _count(layers[name]))}
    if not counts:
        raise InputError("there is no layer with features in it; unzip a table before reading it")
    if len(counts) > 1:
        listed = ", ".join(f"{name!r} ({count:,})" for name, count in counts.items())
        raise InputError(
            f"several layers could be meant: {listed}; choose one or more with {option}"
        )
    return next(iter(counts))


def _count(layer: _Listed) -> int:
    import pyogrio

    return int(
        pyogrio.read_info(layer.source, layer=layer.index, force_feature_count=True)["features"]
    )


def _layers(path: Path, warnings: list[str]) -> dict[str, _Listed]:
    import pyogrio

    found: dict[str, _Listed] = {}
    for source in _sources(path, warnings):
        if isinstance(source, str) and pyogrio.util.vsi_path(source) != source:
            raise InputError("GDAL misreads a path with '!', ';', '?' or '#'; rename or move it")
        for index, (name, kind) in enumerate(pyogrio.list_layers(source)):
            label = path.stem if name.startswith("pyogrio_") else name  # named after a buffer
            label = f"{label}-{len(found) + 1}" if label in found else label
            if kind is not None:
                found[label] = _Listed(source, index, kind)
    return found


def _sources(path: Path, warnings: list[str]) -> list[str | bytes]:
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in SUFFIXES)
        check_size(part for file in files for part in parts(file))
        return [source for file in files for source in _sources(file, warnings)]
    check_size(parts(path))
    if path.suffix.lower() not in ARCHIVES:
        return [_as_utf8(path, path.read_bytes, warnings) or str(path.absolute())]
    try:
        with zipfile.ZipFile(path) as archive:
            return [
                _as_utf8(member, partial(archive.read, name), warnings)
                or f"/vsizip/{{{path.absolute()}}}/{name}"
                for name in archive.namelist()
                if (member := PurePath(name)).suffix.lower() in SUFFIXES
                and not member.name.startswith(".")
            ]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot unpack it ({error}); pack it again, with no password") from error


def _as_utf8(name: PurePath, read: Callable[[], bytes], warnings: list[str]) -> bytes | None:
    """The content of a text format, which GDAL reads in UTF-8 only. None for other formats."""
    start = {".geojson": "{", ".json": "{", ".kml": "<"}.get(name.suffix.lower())
    if start is None:
        return None
    text = re.sub(r"^<\?xml[^>]*>", "", decoded(read(), warnings).strip()).lstrip()
    if '"uavopt-plan"' in text[:100]:
        raise InputError("this is a plan; give it to `uavopt verify` or `uavopt export`")
    if not text.startswith(start):
        raise InputError(f"a {name.suffix} file starts with {start!r}; export the layer again")
    return text.encode()


def parts(path: Path) -> list[Path]:
    """The files that make up a source. A shapefile has several."""
    if path.suffix.lower() != ".shp" or not path.exists():
        return [path]
    return [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]


@contextmanager
def _gdal_errors(warnings: list[str]) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError

    with python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        try:
            yield
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            cause = re.sub(r"'?/vsimem/\w+'? ?", "", str(error).split(";")[0])
            raise InputError(f"GDAL cannot read it ({cause}); export the layer again") from error
    warnings += dict.fromkeys(f"GDAL: {w.message}" for w in caught if w.category is RuntimeWarning)
