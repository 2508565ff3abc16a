"""The no-fly zones as a fence that an autopilot can store."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from uavopt.model.arrays import Array

MOST_POINTS = 64  # PX4's room for a fence, where a circle takes one point
# Zones that take more are cut to the surroundings of the flight, and then drawn more coarsely.
_SURROUNDINGS_M = (np.inf, 5000, 1000, 200)
_TOLERANCES_M = (0.1, 2, 10, 50)
_ROUND = 0.05  # metres: a polygon whose corners are this close to one circle is that circle
_FEWEST_CIRCLE_CORNERS, _MOST_BULGE_M = 16, 0.25


class Fence(NamedTuple):
    """Circles as rows (x, y, radius), polygons as corners (n, 2), and a note for the pilot."""

    circles_m: list[Array]
    polygons_m: list[Array]
    note: str = ""

    @property
    def points(self) -> int:
        return len(self.circles_m) + sum(map(len, self.polygons_m))


def fence(zones: tuple[Any, ...], way: Any) -> Fence:
    """A fence around the `zones` for a flight along the shapely geometry `way`.

    A fence holds at all heights, so a zone that the way passes under or over is left out.
    """
    if not zones:
        return Fence([], [])
    import shapely

    barred = shapely.get_parts([zone for zone in zones if not zone.intersects(way)])
    notes = ["it leaves out the zones that this flight passes under or over"]
    notes *= any(zone.intersects(way) for zone in zones)
    for tolerance_m, within_m in product(_TOLERANCES_M, _SURROUNDINGS_M):
        found = _drawn(barred, way, within_m, tolerance_m)
        if found.points <= MOST_POINTS:
            notes += [f"it holds only what is within {within_m:g} m of the way"] * (
                within_m < np.inf
            )
            return found._replace(note="; ".join(notes))
    notes.append(f"it has {found.points} points, which may be more than the vehicle can store")
    return found._replace(note="; ".join(notes))


def _drawn(polygons: Array, way: Any, within_m: float, tolerance_m: float) -> Fence:
    import shapely

    found = Fence([], [])
    for polygon in polygons[shapely.distance(polygons, way) <= within_m]:
        if (circle_m := _as_circle(polygon)) is not None:
            found.circles_m.append(circle_m)
            continue
        if within_m < np.inf:
            polygon = polygon.intersection(way.buffer(within_m, quad_segs=2).envelope)
        # Widening first keeps the whole zone inside, but must not swallow the way.
        outline = polygon.buffer(tolerance_m, join_style="mitre", mitre_limit=2).simplify(
            tolerance_m
        )
        if outline.intersects(way):
            outline = outline.difference(way.buffer(2 * tolerance_m, quad_segs=1).envelope)
            outline = outline.union(polygon).simplify(_TOLERANCES_M[0])
        found.polygons_m.extend(_without_holes(outline, way))
    return found


def _as_circle(polygon: Any) -> Array | None:
    corners_m = np.array(polygon.exterior.coords)
    centre_m = corners_m[:-1].mean(axis=0)
    radii_m = np.hypot(*(corners_m - centre_m).T)
    bulge_m = radii_m.max() - polygon.exterior.distance(polygon.centroid)
    is_round = np.ptp(radii_m) < _ROUND and bulge_m < _MOST_BULGE_M
    if len(corners_m) <= _FEWEST_CIRCLE_CORNERS or polygon.interiors or not is_round:
        return None
    return np.append(centre_m, radii_m.max())


def _without_holes(outline: Any, way: Any) -> list[Array]:
    """A fence has no holes. They are filled, but a polygon with the way in one is cut in two."""
    import shapely

    rings = []
    for polygon in shapely.get_parts(outline):
        if shapely.get_dimensions(polygon) < 2 or polygon.is_empty:
            continue
        pieces = [polygon]
        if shapely.Polygon(polygon.exterior).intersects(way):
            (west, south, east, north), x_m = polygon.bounds, way.representative_point().x
            halves = shapely.box([west, x_m], south, [x_m, east], north)
            pieces = list(shapely.get_parts(shapely.intersection(polygon, halves)))
        rings += [np.array(piece.exterior.coords)[:-1] for piece in pieces if piece.area]
    return rings
