"""Reading GIS layers through GDAL: GeoJSON, GeoPackage, Shapefile, KML, and zipped ones."""

from __future__ import annotations

import re
import tempfile
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.inputs.gis.sources import Source, sources
from uavopt.inputs.records import too_many_rows
from uavopt.model.arrays import Array
from uavopt.model.users import MAX_USERS


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapely geometries in `crs` (None if undeclared), and the attribute columns by name.

    `passed_over` names the file's other layers, if the user did not choose among them.
    """

    geometry: Array
    crs: Any
    attributes: dict[str, Array]
    passed_over: list[str]


@dataclass(frozen=True)
class _Listed:
    source: Source
    index: int
    kind: str
    count: int


def read_layer(
    path: Path, wanted: str | list[str] | None, option: str, warnings: list[str]
) -> Layer:
    """The one layer that could be meant, or the `wanted` ones joined, as `option` asks."""
    import shapely

    with tempfile.TemporaryDirectory() as scratch, _gdal_errors(warnings):
        layers = _layers(sources(path, Path(scratch), warnings))
        names = [wanted] if isinstance(wanted, str) else wanted or [_obvious(layers, option)]
        chosen = [layers[choice("layer", name, layers)] for name in dict.fromkeys(names)]
        if sum(one.count for one in chosen) > MAX_USERS:
            raise too_many_rows()
        systems, shapes, tables = zip(*map(_read, chosen), strict=True)
    others = [name for name, one in layers.items() if name not in names and one.count]
    if others and wanted and path.suffix.lower() in (".kml", ".kmz") and option == "--layer":
        warnings.append(f"these folders are not read: {', '.join(map(repr, others))}")
    if len(set(systems)) > 1:
        raise InputError("these layers have different coordinate systems; export them as one")
    attributes = {
        name: np.concatenate([
            table.get(name, np.full(len(wkb), None))
            for table, wkb in zip(tables, shapes, strict=True)
        ])
        for name in dict.fromkeys(name for table in tables for name in table)
    }  # fmt: skip
    geometry = shapely.from_wkb(np.concatenate(shapes), on_invalid="fix")
    return Layer(geometry, systems[0], attributes, [] if wanted else others)


def _read(layer: _Listed) -> tuple[Any, Array, dict[str, Array]]:
    """A layer's coordinate system, its shapes as WKB, and its columns."""
    import pyogrio

    meta, _, wkb, columns = pyogrio.raw.read(layer.source.address, layer=layer.index, force_2d=True)
    _require_all(layer.count, len(wkb))
    return layer.source.crs or meta["crs"], wkb, dict(zip(meta["fields"], columns, strict=True))


def _require_all(held: int, read: int) -> None:
    if read < held:
        raise InputError(
            f"it holds {held:,} features, but only {read:,} can be read; export the layer again"
        )


def _obvious(layers: dict[str, _Listed], option: str) -> str:
    counts = {name: one.count for name, one in layers.items() if one.count}
    counts = {name: n for name, n in counts.items() if "Line" not in layers[name].kind} or counts
    if not counts:
        raise InputError("there is no layer with features in it; unzip a table before reading it")
    if len(counts) > 1:
        listed = ", ".join(f"{name!r} ({count:,})" for name, count in counts.items())
        raise InputError(
            f"several layers could be meant: {listed}; choose one or more with {option}"
        )
    return next(iter(counts))


def _layers(files: list[Source]) -> dict[str, _Listed]:
    """The layers that have shapes, by name. Between them they must hold all of each file."""
    import pyogrio

    found: dict[str, _Listed] = {}
    for source in files:
        if pyogrio.util.vsi_path(source.address) != source.address:
            raise InputError("GDAL misreads a path with '!', ';', '?' or '#'; rename or move it")
        seen = 0
        for index, (name, kind) in enumerate(pyogrio.list_layers(source.address)):
            info = pyogrio.read_info(source.address, layer=index, force_feature_count=True)
            count = source.features.get(name, int(info["features"]))
            seen += count
            label = source.label if name == "unnamed" else name
            label = f"{label}-{len(found) + 1}" if label in found else label
            if kind is not None:
                found[label] = _Listed(source, index, kind, count)
        _require_all(source.features.get(None, 0), seen)
    return found


@contextmanager
def _gdal_errors(warnings: list[str]) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError

    with python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        try:
            yield
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            cause = re.sub(r"\S*unnamed\.\w+\S* ?", "", str(error).split(";")[0])
            raise InputError(f"GDAL cannot read it ({cause}); export the layer again") from error
    warnings += dict.fromkeys(f"GDAL: {w.message}" for w in caught if w.category is RuntimeWarning)
