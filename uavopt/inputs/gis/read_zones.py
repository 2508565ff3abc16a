"""No-fly zones, from the scenario file or from a GIS layer."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.gis.geography import moved_shapes, to_wgs84
from uavopt.inputs.gis.read_features import simplest
from uavopt.inputs.gis.read_layers import read_layer
from uavopt.inputs.settings import Settings
from uavopt.model import Area, Projection
from uavopt.model.arrays import Array
from uavopt.model.users import MAX_COORDINATE_M


def with_zones(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> Area:
    """`area` with the zones that the settings give, in metres."""
    if settings.get("area.no_fly") is None and not settings.get("area.no_fly_file"):
        return area
    import shapely

    zones = _written(settings.get("area.no_fly", []))
    if file := settings.get("area.no_fly_file"):
        with naming(file):
            zones += _from_file(Path(file), projection, settings, warnings)
    shapes = np.array(zones, dtype=object)
    if projection:
        if not (np.abs(shapely.get_coordinates(shapes)) <= [360, 90]).all():
            raise InputError("for geographic users, the corners of no-fly zones are [lon, lat]")
        # An edge that is straight in degrees bends in metres, so it needs corners on the way.
        shapes = moved_shapes(shapely.segmentize(_unwrapped(shapes), 0.002), projection.to_metres)
    shapes = simplest(shapes)
    if (shapely.get_dimensions(shapes) != 2).any():
        raise InputError("a no-fly zone encloses no area; check its corners")
    (west, east), (south, north) = area.x_m, area.y_m
    apart = ~shapely.intersects(shapes, shapely.box(west, south, east, north))
    warnings += counted(np.flatnonzero(apart) + 1, "no-fly zone", "outside the area")
    return replace(area, no_fly=tuple(shapes))


def _written(polygons: Any) -> list[Any]:
    import shapely

    try:
        rings = [np.array(corners, dtype=float) for corners in polygons]
    except (TypeError, ValueError):
        rings = [np.empty(0)]
    if not all(
        r.shape[1:] == (2,) and len(r) >= 3 and (abs(r) < MAX_COORDINATE_M).all() for r in rings
    ):
        raise InputError(
            "area.no_fly must be a list of polygons of three or more corners, such as "
            "[[[0, 0], [100, 0], [0, 100]]]"
        )
    zones = [shapely.Polygon(ring) for ring in rings]
    for place, zone in enumerate(zones, 1):
        if not zone.is_valid:
            raise InputError(
                f"no-fly zone {place} crosses itself or encloses no area; "
                "list its corners in order around it"
            )
    return zones


def _from_file(
    path: Path, projection: Projection | None, settings: Settings, warnings: list[str]
) -> list[Any]:
    import shapely

    layer = read_layer(path, settings.get("area.no_fly_layer"), "area.no_fly_layer", warnings)
    shapes = simplest(layer.geometry)
    polygon = shapely.get_dimensions(shapes) == 2
    if not polygon.any():
        raise InputError("it has no polygons; draw each no-fly zone as one")
    warnings += counted(
        np.flatnonzero(~polygon) + 1, "feature", f"of {path.name} skipped: no polygon"
    )
    if (layer.crs is None) != (projection is None):
        raise InputError(
            "zones and users must both have a coordinate system, or both be in local metres; "
            "for local metres, write the zones in area.no_fly"
        )
    return list(
        moved_shapes(shapes[polygon], to_wgs84(layer.crs)) if projection else shapes[polygon]
    )


def _unwrapped(shapes: Array) -> list[Any]:
    """A zone that spans the antimeridian is made continuous, with longitudes beyond 180."""
    import shapely

    return [
        moved_shapes(shape, lambda lon, lat: (lon % 360, lat)) if east - west > 180 else shape
        for shape, (west, _, east, _) in zip(shapes, shapely.bounds(shapes), strict=True)
    ]
