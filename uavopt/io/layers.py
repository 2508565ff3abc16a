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

from uavopt.errors import InputError, choice
from uavopt.io.files import check_size, decoded
from uavopt.io.records import too_many_rows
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


def read_layer(path: Path, wanted: str | None, option: str, warnings: list[str]) -> Layer:
    """The one layer that could be meant, or the `wanted` one. `option` is how to want one."""
    import pyogrio
    import shapely

    with _gdal_errors(warnings):
        layers = _layers(path, warnings)
        if wanted is None:
            names = [name for name, (_, _, kind) in layers.items() if "Line" not in kind]
            counts = {name: _count(*layers[name][:2]) for name in names or layers}
            names = [name for name, count in counts.items() if count]
            if not names:
                raise InputError("there are no features with a geometry in it")
            if len(names) > 1:
                listed = ", ".join(f"{name!r} ({counts[name]:,})" for name in names)
                raise InputError(
                    f"several layers could be meant: {listed}; choose one with {option}"
                )
            wanted = names[0]
        source, name, _ = layers[choice("layer", wanted, layers)]
        if _count(source, name) > MAX_USERS:
            raise too_many_rows()
        meta, _, wkb, columns = pyogrio.raw.read(source, layer=name, force_2d=True)
    geometry = shapely.from_wkb(wkb, on_invalid="fix")
    return Layer(geometry, meta["crs"], dict(zip(meta["fields"], columns, strict=True)))


def _count(source: str | bytes, name: str | int) -> int:
    import pyogrio

    return int(pyogrio.read_info(source, layer=name, force_feature_count=True)["features"])


def _layers(path: Path, warnings: list[str]) -> dict[str, tuple[str | bytes, str | int, str]]:
    """By name: the data source, the layer's name in it, and its kind of geometry."""
    import pyogrio

    found: dict[str, tuple[str | bytes, str | int, str]] = {}
    for source in _sources(path, warnings):
        for index, (name, kind) in enumerate(pyogrio.list_layers(source)):
            label = path.stem if name.startswith("pyogrio_") else name  # named after a buffer
            if kind is not None:
                found[label if label not in found else f"{label}-{len(found) + 1}"] = (
                    source,
                    index,
                    kind,
                )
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
