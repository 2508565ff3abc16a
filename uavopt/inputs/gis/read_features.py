"""From GIS features to records, and from footprints to the people in them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import counted
from uavopt.inputs.cells import Column, decimal_marks
from uavopt.inputs.columns import ATTRIBUTES, find_columns
from uavopt.inputs.gis.read_layers import read_layer
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.read_rows import frame_columns
from uavopt.model.arrays import Array

_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON, _COLLECTION = 0, 3, 4, 6, 7  # shapely's type ids


def read_features(path: Path, settings: Settings, warnings: list[str]) -> Records:
    layer = read_layer(path, settings.get("users.layer"), "--layer", warnings)
    if layer.passed_over:
        warnings.append(f"these layers of lines are not read: {', '.join(layer.passed_over)}")
    names, rows = list(layer.attributes), np.arange(1, len(layer.geometry) + 1)
    columns = {
        role: Column(names[index], layer.attributes[names[index]], rows, "feature")
        for role, index in find_columns(names, ATTRIBUTES, settings, warnings).items()
    }
    records = _records(layer.geometry, layer.crs, columns, warnings)
    if zones_among_users(settings):
        import shapely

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
    columns = frame_columns(frame, ATTRIBUTES, settings, warnings)
    return _records(np.array(frame.geometry.values, dtype=object), frame.crs, columns, warnings)


def simplest(geometry: Array) -> Array:
    """Each geometry as valid polygons or as points. Anything else becomes None."""
    import shapely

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
    import shapely

    lost = (shapely.get_type_id(geometry) == _COLLECTION) & ~shapely.is_missing(kept)
    for index in np.flatnonzero(lost):
        pieces = shapely.get_parts(shapely.get_parts(geometry[index]))
        others = pieces[shapely.get_dimensions(pieces) < 2]
        lost[index] = not shapely.covers(shapely.make_valid(kept[index]), others).all()
    return lost


def _records(
    geometry: Array, crs: Any, columns: Mapping[str, Column], warnings: list[str]
) -> Records:
    import shapely

    rows = np.arange(1, len(geometry) + 1)
    nowhere = ~np.isfinite(shapely.bounds(geometry)).all(axis=1)
    shape = simplest(np.where(nowhere, None, geometry))  # type: ignore[call-overload]
    kept = ~shapely.is_missing(shape)
    warnings += counted(rows[nowhere], "feature", "left out: no readable position")
    warnings += counted(rows[~kept & ~nowhere], "feature", "skipped: neither points nor footprints")
    mixed = lost_parts(geometry, shape)
    warnings += counted(
        rows[mixed], "feature", "of mixed shapes, read as footprints or points alone"
    )
    shape, columns = shape[kept], {role: column[kept] for role, column in columns.items()}
    x, y = shapely.get_coordinates(shapely.point_on_surface(shape)).T
    shape[shapely.get_type_id(shape) == _POINT] = None
    marks = decimal_marks(column for role, column in columns.items() if role != "name")
    return Records.of(
        rows[kept], x, y, columns, marks, shape=shape, crs=crs, unit="feature", warnings=warnings
    )


def spread(shape: Array, owner: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Positions (n, 2) for people in the shapes that `owner` (sorted) gives, and their depths.

    A lone person is at a footprint's centre, and several are scattered evenly over it. The
    points of a multipoint take turns, and have no depth (NaN).
    """
    import shapely

    centre = shapely.centroid(shape)
    centre = np.where(shapely.contains(shape, centre), centre, shapely.point_on_surface(shape))
    xy, counts = shapely.get_coordinates(centre)[owner], np.bincount(owner, minlength=len(shape))
    footprint = shapely.get_dimensions(shape) == 2

    shapely.prepare(shape)
    waiting, box = np.flatnonzero((footprint & (counts > 1))[owner]), shapely.bounds(shape)
    for _ in range(200):  # in a sliver, those who are still waiting stay at its centre
        trial = rng.uniform(box[owner[waiting], :2], box[owner[waiting], 2:])
        inside = shapely.contains_xy(shape[owner[waiting]], *trial.T)
        xy[waiting[inside]], waiting = trial[inside], waiting[~inside]

    pieces, of_shape = shapely.get_parts(shape, return_index=True)
    pointed = np.flatnonzero(~footprint[owner])
    turn = (pointed - np.searchsorted(owner, owner[pointed])) % np.bincount(of_shape)[
        owner[pointed]
    ]
    xy[pointed] = shapely.get_coordinates(pieces[np.searchsorted(of_shape, owner[pointed]) + turn])

    walls = np.full(len(shape), None)
    walled = footprint[of_shape]
    if walled.any():
        rings = shapely.get_exterior_ring(pieces[walled])
        shapely.multilinestrings(rings, indices=of_shape[walled], out=walls)
    return xy, shapely.distance(walls[owner], shapely.points(xy))
