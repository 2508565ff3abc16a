"""The shortest way past obstacles, which are shapely polygons, from any of some pads."""

from typing import Any, NamedTuple

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

GRAZE_M = 0.05  # a way turns this far outside a corner, so that it never touches
_LEG_M = 100.0  # that could be flown in the time which a further leg costs
_CLOSE_M = 40.0  # two corners that are nearer to each other become one, where that is clear


class Pads(NamedTuple):
    """Points (n, 2) where a way may start, and what each costs, in metres of way."""

    xy_m: Array
    cost_m: Array

    @classmethod
    def only(cls, xy_m: Array) -> "Pads":
        return cls(xy_m[None], np.zeros(1))


def shortest_way(pads: Pads, ends_m: Array, obstacles: list[Any]) -> Array | None:
    """The corners (n, 2) of the way from a pad to one of `ends_m`. None if there is no way.

    Only the obstacles that some way so far has run into are taken into account.
    """
    shapes, met = np.array(obstacles, dtype=object), np.zeros(len(obstacles), dtype=bool)
    way_m = _around(shapely.Polygon(), pads, ends_m)
    while way_m is not None and (hit := shapely.intersects(shapes, line(way_m)) & ~met).any():
        met |= hit
        way_m = _around(shapely.union_all(shapes[met]), pads, ends_m)
    return None if way_m is None else _merged(way_m, shapes)


def line(way_m: Array) -> Any:
    """A way as a shapely geometry, which is a point if it goes nowhere."""
    xy_m = way_m[:, :2]
    return shapely.LineString(xy_m) if np.ptp(xy_m, axis=0).any() else shapely.Point(xy_m[0])


def _around(obstacle: Any, pads: Pads, ends_m: Array) -> Array | None:
    """A* on the visibility graph of the obstacle's corners, backward from the ends to a pad."""
    shapely.prepare(obstacle)
    corners_m = shapely.get_coordinates(obstacle.buffer(GRAZE_M, join_style="mitre"))
    nodes = np.vstack([ends_m, corners_m, pads.xy_m])
    first_pad = len(nodes) - len(pads.xy_m)
    turns_m = nodes[:first_pad, None]
    away_m = np.linalg.norm(turns_m - pads.xy_m, axis=2)
    least_left_m = np.append((_with_a_stop(away_m) + pads.cost_m).min(axis=1), pads.cost_m)
    flown_m, before = np.full(len(nodes), np.inf), np.full(len(nodes), -1)
    flown_m[: len(ends_m)], is_open = 0, np.ones(len(nodes), dtype=bool)
    while True:
        estimate_m = np.where(is_open, flown_m + least_left_m, np.inf)
        node = int(estimate_m.round(3).argmin())  # so that rounding decides no tie
        if estimate_m[node] == np.inf:
            return None
        if node >= first_pad:
            break
        is_open[node] = False
        via_m = flown_m[node] + _with_a_stop(np.hypot(*(nodes - nodes[node]).T))
        may_win = via_m + least_left_m < estimate_m[first_pad:].min()
        nearer = np.flatnonzero(is_open & (via_m < flown_m) & may_win)
        legs = np.stack(np.broadcast_arrays(nodes[node], nodes[nearer]), axis=1)
        nearer = nearer[~shapely.intersects(obstacle, shapely.linestrings(legs))]
        flown_m[nearer], before[nearer] = via_m[nearer], node
    way = [node]
    while before[way[-1]] >= 0:
        way.append(before[way[-1]])
    return nodes[way]


def _with_a_stop(length_m: Array) -> Array:
    return length_m + _LEG_M * (length_m > 0)


def _merged(way_m: Array, obstacles: Array) -> Array:
    """In place of a short leg between two others, those two go on until they meet."""
    leg = 1
    while leg < len(way_m) - 2:
        before_m, start_m, end_m, after_m = way_m[leg - 1 : leg + 3]
        directions = np.column_stack([start_m - before_m, end_m - after_m])
        onward = np.linalg.lstsq(directions * [1, -1], end_m - start_m, rcond=None)[0][0]
        corner_m = start_m + onward * directions[:, 0]
        is_close = np.linalg.norm([end_m, corner_m] - start_m, axis=1).max() < _CLOSE_M
        legs = line(np.array([before_m, corner_m, after_m]))
        if is_close and not shapely.intersects(obstacles, legs).any():
            way_m = np.vstack([way_m[:leg], corner_m, way_m[leg + 2 :]])
        else:
            leg += 1
    return way_m
