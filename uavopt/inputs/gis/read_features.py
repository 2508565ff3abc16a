"""From GIS features to records."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import counted
from uavopt.inputs.cells import Column, decimal_marks
from uavopt.inputs.column_labels import SAMPLE_ROWS, Field, Head, head_of
from uavopt.inputs.columns import Roles, find_columns
from uavopt.inputs.counts import counts_within
from uavopt.inputs.gis.read_layers import read_layer
from uavopt.inputs.heights import heights_within
from uavopt.inputs.records import Records, check_rows, names_by_row
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON, _COLLECTION = 0, 3, 4, 6, 7  # shapely's type ids


def read_features(path: Path, settings: Settings, warnings: list[str]) -> Records:
    layer = read_layer(path, settings.get("users.layer"), "--layer", warnings, settings)
    if layer.passed_over:
        warnings.append(f"these layers are not read: {', '.join(layer.passed_over)}; see --layer")
    cells = layer.attributes | counts_within(layer.attributes) | heights_within(layer.attributes)
    rows = np.arange(1, len(layer.geometry) + 1)
    columns = {
        role: Column(field.heading, cells[field.heading], rows, "feature")
        for role, field in find_columns(head_of(cells), {}, settings, warnings).items()
    }
    records = feature_records(layer.geometry, layer.crs, columns, rows, "feature", warnings)
    if zones_among_users(settings):
        records = records.without(shapely.get_dimensions(records.shape) == 2, "a no-fly zone")
    return records


def zones_among_users(settings: Settings) -> bool:
    """Whether one layer holds both: its points are then the users, and its polygons the zones."""
    users, zones = (Path(settings.get(key) or "") for key in ("users.file", "area.no_fly_file"))
    same_layer = settings.get("users.layer") == settings.get("area.no_fly_layer")
    named = settings.get("users.file") and settings.get("area.no_fly_file")
    return bool(
        named and same_layer and users.exists() and zones.exists() and users.samefile(zones)
    )


def read_geoframe(frame: Any, settings: Settings, warnings: list[str]) -> Records:
    geometry = np.array(frame.geometry.values, dtype=object)
    others = frame.columns != frame.geometry.name
    return read_geometry(geometry, frame.crs, frame.loc[:, others], settings, warnings)


def read_geometry(
    geometry: Array, crs: Any, frame: Any, settings: Settings, warnings: list[str]
) -> Records:
    """Shapely geometries, with their attributes in a DataFrame."""
    found = find_columns(frame_head(frame), {}, settings, warnings)
    columns, rows = frame_columns(frame, found, settings), np.arange(1, len(frame) + 1)
    return feature_records(geometry, crs, columns, rows, "feature", warnings)


def frame_head(frame: Any) -> Head:
    return [
        Field(index, str(heading), frame.iloc[:SAMPLE_ROWS, index].tolist())
        for index, heading in enumerate(frame.columns)
    ]


def frame_columns(frame: Any, found: Roles, settings: Settings) -> dict[str, Column]:
    check_rows(len(frame), settings)
    rows = np.arange(1, len(frame) + 1)
    return {
        role: Column(field.heading, frame.iloc[:, field.index].to_numpy(), rows)
        for role, field in found.items()
    }


def simplest(geometry: Array) -> Array:
    """Each geometry as valid polygons or as points. Anything else becomes None."""
    geometry = geometry.copy()
    broken = (shapely.get_dimensions(geometry) == 2) & ~shapely.is_valid(geometry)
    broken &= np.isfinite(shapely.area(geometry))
    geometry[broken] = shapely.make_valid(geometry[broken])
    for index in np.flatnonzero(shapely.get_type_id(geometry) == _COLLECTION):
        pieces = shapely.get_parts(shapely.get_parts(geometry[index]))
        polygons, points = (
            pieces[shapely.get_type_id(pieces) == kind] for kind in (_POLYGON, _POINT)
        )
        geometry[index] = (
            shapely.multipolygons(polygons) if len(polygons) else shapely.multipoints(points)
        )
    usable = np.isin(shapely.get_type_id(geometry), [_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON])
    return np.where(usable & ~shapely.is_empty(geometry), geometry, None)  # type: ignore[call-overload]


def lost_parts(geometry: Array, kept: Array) -> Array:
    """Whether each of `geometry` is a collection with parts that lie outside what was `kept`."""
    lost = (shapely.get_type_id(geometry) == _COLLECTION) & ~shapely.is_missing(kept)
    for index in np.flatnonzero(lost):
        pieces = shapely.get_parts(shapely.get_parts(geometry[index]))
        others = pieces[shapely.get_dimensions(pieces) < 2]
        lost[index] = not shapely.covers(shapely.make_valid(kept[index]), others).all()
    return lost


def feature_records(
    geometry: Array,
    crs: Any,
    columns: Mapping[str, Column],
    rows: Array,
    unit: str,
    warnings: list[str],
) -> Records:
    """The points and polygons among `geometry`, whose `rows` are each called a `unit`."""
    nowhere = ~np.isfinite(shapely.bounds(geometry)).all(axis=1)
    shape = simplest(np.where(nowhere, None, geometry))  # type: ignore[call-overload]
    kept = ~shapely.is_missing(shape)
    warnings += counted(rows[nowhere], unit, "left out: no readable position")
    warnings += counted(rows[~kept & ~nowhere], unit, "skipped: neither points nor footprints")
    mixed = lost_parts(geometry, shape)
    warnings += counted(rows[mixed], unit, "of mixed shapes, read as footprints or points alone")
    rest = {"crs": crs, "unit": unit, "unplaced": names_by_row(rows, columns, ~kept)}
    shape, columns = shape[kept], {role: column[kept] for role, column in columns.items()}
    x, y = shapely.get_coordinates(shapely.point_on_surface(shape)).T
    shape[shapely.get_type_id(shape) == _POINT] = None
    marks = decimal_marks(
        [columns[role] for role in ("indoor", "depth", "count") if role in columns]
    )
    return Records.of(rows[kept], x, y, columns, marks, shape=shape, warnings=warnings, **rest)
