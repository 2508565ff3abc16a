"""Reading GIS layers through GDAL: all the formats that `sources.py` lets through."""

import re
import tempfile
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.inputs.gis.sources import NOT_READ, Source, View, sources
from uavopt.inputs.records import check_rows
from uavopt.inputs.settings import NO_PEOPLE, Settings, listed
from uavopt.inputs.vocabulary import says
from uavopt.lazy_imports import pyogrio, shapely
from uavopt.model.arrays import Array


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
    where: str | None = None


def read_layer(
    path: Path, wanted: str | list[str] | None, option: str, warnings: list[str], settings: Settings
) -> Layer:
    """The one layer that could be meant, or the `wanted` ones joined, as `option` asks."""
    with tempfile.TemporaryDirectory() as scratch, _gdal_errors(warnings):
        layers = _layers(sources(path, Path(scratch), warnings), warnings)
        names = listed(wanted or []) or _of_openstreetmap(layers, settings)
        is_chosen, names = bool(names), names or [_obvious(layers, option)]
        chosen = [layers[choice("layer", name, layers)] for name in dict.fromkeys(names)]
        check_rows(sum(one.count for one in chosen), settings)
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
    if NO_PEOPLE in settings and any(says(name, "ruined", "down") for name in names):
        of_each = np.repeat(list(dict.fromkeys(names)), list(map(len, shapes)))
        attributes["status of the layer"] = of_each  # such as a folder "Destroyed" in KML
    geometry = shapely.from_wkb(np.concatenate(shapes), on_invalid="fix")
    return Layer(geometry, systems[0], attributes, [] if is_chosen else others)


def _read(layer: _Listed) -> tuple[Any, Array, dict[str, Array]]:
    """A layer's coordinate system, its shapes as WKB, and its columns."""
    meta, _, wkb, columns = pyogrio.raw.read(
        layer.source.address,
        layer=layer.index,
        where=layer.where,
        force_2d=True,
        **layer.source.options,
    )
    _require_all(layer.count, len(wkb))
    return layer.source.crs or meta["crs"], wkb, dict(zip(meta["fields"], columns, strict=True))


def _require_all(held: int, read: int) -> None:
    if read < held:
        raise InputError(
            f"it holds {held:,} features, but only {read:,} can be read; export the layer again"
        )


def _of_openstreetmap(layers: dict[str, _Listed], settings: Settings) -> list[str]:
    """A mast or a helipad may be mapped as a point or as an outline, so both are read."""
    if NO_PEOPLE not in settings or not any(one.source.views for one in layers.values()):
        return []
    return [name for name in settings[NO_PEOPLE].osm_layers if layers[name].count]


def _obvious(layers: dict[str, _Listed], option: str) -> str:
    counts = {name: one.count for name, one in layers.items() if one.count}
    counts = {name: n for name, n in counts.items() if "Line" not in layers[name].kind} or counts
    if not counts:
        raise InputError("there is no layer with features in it")
    first = next(iter(layers.values())).source
    if first.usual and all(one.source is first for one in layers.values()):
        if usual := [name for name in first.usual if name in counts]:
            return usual[0]
        raise InputError(
            f"it has no {' or '.join(first.usual)}; choose among {', '.join(counts)} with {option}"
        )
    if len(counts) > 1:
        several = ", ".join(f"{name!r} ({count:,})" for name, count in counts.items())
        raise InputError(
            f"several layers could be meant: {several}; choose one or more with {option}"
        )
    return next(iter(counts))


def _layers(files: list[Source], warnings: list[str]) -> dict[str, _Listed]:
    """The layers that have shapes, by name. Between them they must hold all of each file."""
    found: dict[str, _Listed] = {}
    for source in files:
        if pyogrio.util.vsi_path(source.address) != source.address:
            raise InputError("GDAL misreads a path with '!', ';', '?' or '#'; rename or move it")
        seen = 0
        for index, (name, kind) in enumerate(pyogrio.list_layers(source.address)):
            info = pyogrio.read_info(
                source.address, layer=index, force_feature_count=True, **source.options
            )
            count = source.features.get(name, int(info["features"]))
            seen += count
            label = source.label if name == "unnamed" else name
            label = f"{label}-{len(found) + 1}" if label in found else label
            if kind is not None:
                found[label] = _Listed(source, index, kind, count)
            for label, view in source.views.items():
                if view.layer == name:
                    label = f"{label}-{len(found) + 1}" if label in found else label
                    found[label] = _viewed(_Listed(source, index, kind, count), view, warnings)
        _require_all(source.features.get(None, 0), seen)
    return found


def _viewed(layer: _Listed, view: View, warnings: list[str]) -> _Listed:
    layer = replace(layer, where=view.where, count=0)
    count = len(_read(layer)[1])
    if count < view.expected:
        warnings.append(
            f"{NOT_READ} {view.expected - count:,} outlines that lack their nodes, or come before "
            "them; export the area again, whole and sorted"
        )
    return replace(layer, count=count)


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
