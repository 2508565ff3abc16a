"""The no-fly zones as a fence that an autopilot can store."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

MOST_POINTS = 64  # PX4's room for a fence, where a circle takes one point
# Zones that take more are cut to the surroundings of the flight, and then drawn more coarsely.
_SURROUNDINGS_M = (5000, 1000, 200, 50)
_TOLERANCES_M = (0.1, 2, 10, 50)
CLEAR_M = 5.0  # a fence that is nearer to the way may be set off by an error of navigation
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


def fence(zones: Sequence[Any], way: Any) -> Fence:
    """A fence around the outlines `zones` for a flight along the shapely geometry `way`.

    A fence holds at all heights, so a zone that the way passes under or over is left out.
    """
    if not zones:
        return Fence([], [])
    barred = shapely.get_parts([zone for zone in zones if not zone.intersects(way)])
    barred = barred[np.argsort(shapely.distance(barred, way), kind="stable")]
    notes = ["leaves out the zones that the flight passes under or over"]
    notes *= any(zone.intersects(way) for zone in zones)
    for within_m, tolerance_m in product(_SURROUNDINGS_M, _TOLERANCES_M):
        if (found := _drawn(barred, way, within_m, tolerance_m)).points <= MOST_POINTS:
            break
    if within_m < _SURROUNDINGS_M[0]:
        notes.append(f"holds only what is within {within_m:g} m of the way")
    if found.points > MOST_POINTS:
        notes.append(f"has room for only some of that, in its {MOST_POINTS} points")
    while found.points > MOST_POINTS:
        (found.polygons_m or found.circles_m).pop()  # the farthest
    return found._replace(note=", and ".join(notes))


def _drawn(polygons: Array, way: Any, within_m: float, tolerance_m: float) -> Fence:
    found, surroundings = Fence([], []), way.buffer(within_m, quad_segs=2).envelope
    for polygon in polygons[shapely.distance(polygons, way) <= within_m]:
        if (circle_m := _as_circle(polygon)) is not None:
            found.circles_m.append(circle_m)
            continue
        # Widening first keeps the whole zone inside, but must not bring the fence near the way.
        clear_m = min(CLEAR_M, polygon.distance(way))
        wide = polygon.intersection(surroundings).buffer(
            tolerance_m, join_style="mitre", mitre_limit=2
        )
        outline = wide.simplify(tolerance_m)
        if outline.distance(way) < clear_m:
            passage = way.buffer(clear_m, cap_style="square", join_style="mitre", mitre_limit=2)
            outline = outline.difference(passage)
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
