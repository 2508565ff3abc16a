"""The shortest way between two points around obstacles, which are shapely polygons."""

from typing import Any

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

_GRAZE_M = 0.05  # a way turns this far outside a corner, so that it never touches


def shortest_way(start_m: Array, end_m: Array, obstacles: list[Any]) -> Array | None:
    """The corners (n, 2) of the way, both ends included. None if there is no way.

    Only the obstacles that some way so far has run into are taken into account.
    """
    shapes, met = np.array(obstacles, dtype=object), np.zeros(len(obstacles), dtype=bool)
    way: Array | None = np.array([start_m, end_m])
    while way is not None and (hit := shapely.intersects(shapes, line(way)) & ~met).any():
        met |= hit
        way = _around(shapely.union_all(shapes[met]), start_m, end_m)
    return way


def line(way_m: Array) -> Any:
    """A way as a shapely geometry, which is a point if it goes nowhere."""
    xy_m = way_m[:, :2]
    return shapely.LineString(xy_m) if np.ptp(xy_m, axis=0).any() else shapely.Point(xy_m[0])


def _around(obstacle: Any, start_m: Array, end_m: Array) -> Array | None:
    """A* on the visibility graph of the obstacle's corners. Node 0 is the start, and 1 the end."""
    shapely.prepare(obstacle)
    corners_m = shapely.get_coordinates(obstacle.buffer(_GRAZE_M, join_style="mitre"))
    nodes = np.vstack([start_m, end_m, corners_m])
    to_end_m = np.hypot(*(nodes - end_m).T)
    flown_m, before = np.full(len(nodes), np.inf), np.zeros(len(nodes), dtype=int)
    flown_m[0], is_open, node = 0, np.ones(len(nodes), dtype=bool), 0
    while node != 1:
        is_open[node] = False
        via_m = flown_m[node] + np.hypot(*(nodes - nodes[node]).T)
        nearer = np.flatnonzero(is_open & (via_m < flown_m))
        legs = np.stack(np.broadcast_arrays(nodes[node], nodes[nearer]), axis=1)
        nearer = nearer[~shapely.intersects(obstacle, shapely.linestrings(legs))]
        flown_m[nearer], before[nearer] = via_m[nearer], node
        estimate_m = np.where(is_open, flown_m + to_end_m, np.inf)
        if estimate_m[node := int(estimate_m.argmin())] == np.inf:
            return None
    way = [1]
    while way[-1]:
        way.append(before[way[-1]])
    return nodes[way[::-1]]
