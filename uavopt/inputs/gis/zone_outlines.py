"""From a no-fly zone as its file draws it to a polygon in the scenario's metres.

A permit is often drawn as a *mask*: a polygon over a country or the whole world, with a hole where
flying is allowed. No flat map holds the whole world, and ours would turn such a polygon inside out.
So a vast zone is first cut down, in its own coordinates, to the surroundings of the area.
"""

import math
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.gis.read_features import simplest
from uavopt.inputs.gis.read_geozones import Volume
from uavopt.inputs.gis.systems import USERS_CURE, moved_shapes, to_wgs84
from uavopt.lazy_imports import shapely
from uavopt.model import Area, Projection
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84, coordinate_system, offline_transformer
from uavopt.model.space.zones import KNOWN_WITHIN_M

_VAST_DEGREES, _VAST_M = 10, 1e6  # across a zone that is cut down
_CORNER_EVERY_DEGREES = 0.002  # an edge that is straight in degrees bends in metres
_CORNER_EVERY_M = 200  # and one that is straight in metres bends in degrees
_CIRCLE_OVERHANG_M = 0.2  # how far the corners of the polygon around a circle stand out from it
_MOST_DEGREES = (720, 90)  # web maps repeat the world to either side, and a mask may cover that
_TALLEST_ACROSS_180 = 90  # degrees of latitude; a taller ring goes around the world
_POLAR_LATITUDE = 80


class Surroundings:
    """The rectangle around the area in which zones matter, in metres and in other systems."""

    def __init__(self, area: Area, projection: Projection | None) -> None:
        self._projection = projection
        corners_m = area.corners_m + np.array([[-KNOWN_WITHIN_M], [KNOWN_WITHIN_M]])
        self._box_m = shapely.box(*corners_m.ravel())
        if projection is None:
            return
        # A wider rectangle, so that its bounds in another system surely hold the first.
        wider = shapely.buffer(self._box_m, KNOWN_WITHIN_M / 10, join_style="mitre")
        rim_m = shapely.get_coordinates(shapely.segmentize(wider, KNOWN_WITHIN_M / 10))
        lon, lat = projection.to_degrees(*rim_m.T)
        lon = (lon - projection.lon + 180) % 360 - 180 + projection.lon
        pole = math.copysign(90, projection.lat)
        if wider.intersects(shapely.Point(projection.points_m([(pole, 0)])[0])):
            lon = np.append(lon, [projection.lon - 180, projection.lon + 180])
            lat = np.append(lat, [pole, pole])
        self._rim_degrees = lon, lat
        self._box_degrees = shapely.box(lon.min(), lat.min(), lon.max(), lat.max())

    def in_degrees(self, shapes: Array, crs: Any, warnings: list[str]) -> Array:
        """`shapes` from the coordinate system of their file to longitudes and latitudes."""
        system, shapes = coordinate_system(crs, USERS_CURE), shapes.copy()
        unit_m = system.axis_info[0].unit_conversion_factor
        for index, shape in enumerate(shapes if system.is_projected else []):
            if not _VAST_M < _across(shape) * unit_m < math.inf:
                continue
            with offline_transformer(WGS84, system) as transformer:
                rim = np.transpose(transformer.transform(*self._rim_degrees))
            if np.isfinite(rim).all():
                near = _valid(shape) & shapely.box(*rim.min(axis=0), *rim.max(axis=0))
                if near.area:
                    shapes[index] = shapely.segmentize(_polygons(near), _CORNER_EVERY_M / unit_m)
        return moved_shapes(shapes, to_wgs84(crs, warnings))

    def outline_m(self, volume: Volume) -> Any:
        """The polygon of a volume that is given in degrees, or in metres if the users are.

        It may be empty if the volume lies beyond the surroundings.
        """
        shape, projection = volume.shape, self._projection
        if projection is None:
            shape = _with_area(shape, volume)
            return _polygons(shape & self._box_m) if _across(shape) > _VAST_M else shape
        if not (np.abs(shapely.get_coordinates(shape)) <= _MOST_DEGREES).all():
            raise InputError("for geographic users, the corners of no-fly zones are [lon, lat]")
        if volume.radius_m:
            shape = _around_circle(shape.x, shape.y, volume.radius_m)
        is_vast = _across(shape) > _VAST_DEGREES
        shape = self._near_part(shape, volume) if is_vast else _with_area(shape, volume)
        if shape.is_empty or not self._turns_that_meet(shape):
            return shapely.Polygon()
        if is_vast or not volume.radius_m:
            shape = shapely.segmentize(shape, _CORNER_EVERY_DEGREES)
        shape = _with_area(moved_shapes(shape, projection.to_metres), volume)
        return _polygons(shape & self._box_m) if is_vast else shape

    def _near_part(self, shape: Any, volume: Volume) -> Any:
        """What a shape in degrees bars of the surroundings."""
        parts = [_filled(_rings_across_180(part)) for part in shapely.get_parts(shape)]
        if not any(parts):
            raise _no_area(volume)
        return _barred([[self._within(ring) for ring in rings] for rings in parts])

    def _within(self, ring: Any) -> Any:
        """The surroundings inside a ring, on whichever turn around the world it meets them."""
        copies = [_turned(ring, turn) & self._box_degrees for turn in self._turns_that_meet(ring)]
        return _polygons(shapely.union_all(copies))

    def _turns_that_meet(self, shape: Any) -> range:
        """The whole turns of longitude that bring the bounds of `shape` onto the surroundings."""
        west, south, east, north = shape.bounds
        left, bottom, right, top = self._box_degrees.bounds
        if south > top or north < bottom:
            return range(0)
        return range(math.ceil((left - east) / 360), math.floor((right - west) / 360) + 1)


def _across(shape: Any) -> float:
    """The greater of its width and its height, by all its rings."""
    corners = shapely.get_coordinates(shape)
    return float(np.ptp(corners, axis=0).max()) if len(corners) else 0.0


def _turned(shape: Any, turns: int) -> Any:
    return moved_shapes(shape, lambda lon, lat: (lon + 360 * turns, lat))


def _valid(shape: Any) -> Any:
    """`shape` as valid polygons, which may be none. Where it overlaps itself, it holds."""
    if shape.is_valid:
        return shape
    return _barred([_filled(_rings(part)) for part in shapely.get_parts(shape)])


def _rings(polygon: Any) -> list[Any]:
    return [shapely.Polygon(ring) for ring in shapely.get_rings(polygon)]


def _filled(rings: list[Any]) -> list[Any]:
    """What each ring encloses, the largest first: some masks list the hole before the outline."""
    filled = [shapely.make_valid(ring, method="structure") for ring in rings]
    return sorted((_polygons(one) for one in filled if one.area), key=lambda one: -one.area)


def _barred(parts: list[list[Any]]) -> Any:
    """The union of polygons, each given as its filled rings. A hole outside its outline holds."""
    barred = [rings[0] ^ shapely.union_all(rings[1:]) for rings in parts if rings]
    return _polygons(shapely.union_all(barred))


def _polygons(shape: Any) -> Any:
    """`shape` without the lines and points that cutting may leave."""
    (shape,) = simplest(np.array([shape], dtype=object))
    return shape if shapely.get_dimensions(shape) == 2 else shapely.Polygon()


def _with_area(shape: Any, volume: Volume) -> Any:
    if not np.isfinite(shape.area) or (shape := _valid(shape)).is_empty:
        raise _no_area(volume)
    return shape


def _no_area(volume: Volume) -> InputError:
    return InputError(f"no-fly {volume.label} encloses no area; check its corners")


def _rings_across_180(polygon: Any) -> list[Any]:
    """The rings of a polygon in degrees, each as a polygon that does not jump at 180°.

    An edge from 179° to −179° may cross the antimeridian, or else span the world. It spans the
    world if the outline would otherwise miss its own holes.
    """
    drawn = _rings(polygon)
    rings = [_the_short_way(ring) for ring in drawn]
    for hole in rings[1:]:
        if not any(_turned(hole, turn).intersects(rings[0]) for turn in (0, -1, 1)):
            return [drawn[0], *rings[1:]]
    return rings


def _the_short_way(ring: Any) -> Any:
    """The ring with its long edges across the antimeridian, unless no zone could be so."""
    drawn_lon, lat = shapely.get_coordinates(ring).T
    turns = np.rint((np.unwrap(drawn_lon, period=360) - drawn_lon) / 360)
    lon = drawn_lon + 360 * turns  # whole turns, or rounding would leave the ring open by a hair
    if (lon == drawn_lon).all() or np.ptp(lat) >= _TALLEST_ACROSS_180:
        return ring
    if abs(lon[-1] - lon[0]) > 180:  # it would wind around a pole
        if np.abs(lat).min() < _POLAR_LATITUDE or np.abs(lat).max() == 90:
            return ring
        lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, np.copysign(90, lat[:2]))
    short = shapely.Polygon(np.column_stack([lon, lat]))
    return short if short.is_valid or (short.area and not ring.is_valid) else ring


def _around_circle(lon: float, lat: float, radius_m: float) -> Any:
    """A polygon in degrees that holds the whole circle."""
    corner_m = radius_m + _CIRCLE_OVERHANG_M
    corners = max(16, math.ceil(math.pi / math.acos(radius_m / corner_m)))
    angle = np.linspace(0, 2 * math.pi, corners, endpoint=False)
    centred = Projection(lat, (lon + 180) % 360 - 180)
    ring = centred.to_degrees(corner_m * np.cos(angle), corner_m * np.sin(angle))
    return shapely.Polygon(np.transpose(ring))
