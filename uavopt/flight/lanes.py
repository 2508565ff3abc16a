"""A station's two lanes and two pads, which keep clear of all others whatever the time.

Lanes are laid one after another, and each is an obstacle on the map to those that follow. So they
fan out from a base side by side. A lane takes the free pad that suits it best. Distances on the map
are trusted, as satellites give them. Heights are not, as each aircraft counts from its own pad.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from uavopt.flight.detours import GRAZE_M, Pads, line
from uavopt.flight.paths import PAD_SPACING, barring_climb, discs, way_between
from uavopt.lazy_imports import shapely
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.rotation import Route
from uavopt.model.space.uav import LEAST_GAP_M

ACCEPTANCE_M = 2.0  # within which a waypoint counts as reached, and so by which a corner is cut
LANE_GAP_M = LEAST_GAP_M + ACCEPTANCE_M
FARTHEST_PAD_M = 300.0  # from its base, or with no base from the nearest point clear of the zones
_PAD_COST = 3.0  # metres of flight that are worth a metre less for the crew to walk
# Autopilots slow down for landing by the height above the take-off pad. So that should not be more
# than this below the landing pad, and each metre that it is then counts for so many of flight.
SLOPE_M, _SLOPE_COST = 5.0, 30.0
_PAD_STEP_M, _PAD_STEP_SHARE = 3.0, 0.15  # between the pads that are tried, and of their distance
_DIRECTIONS = 12  # in which a point beside a station is sought


class Traffic(NamedTuple):
    """What a station's lanes keep clear of.

    hovering_m  the other stations (k, 3)
    gap_m       from those, and between the station's own two lanes
    taken_m     the other pads and the points where other reliefs wait (n, 2)
    lanes       the other lanes, as `strip` gives them
    may_cross   whether those are only to be kept from the pads, as there is no way past them
    """

    hovering_m: Array
    gap_m: float
    taken_m: Array
    lanes: Sequence[Any] = ()
    may_cross: bool = False


def strip(way_m: Array, gap_m: float) -> Any:
    """The room that a lane needs to either side. Its two ends need `discs` besides."""
    return line(way_m).buffer(gap_m, cap_style="flat", join_style="mitre", mitre_limit=1.5)


def route_to(scenario: Scenario, place_m: Array, base_m: Array, traffic: Traffic) -> Route | None:
    """The lane home is laid first. The lane out then ends on whichever side has room."""
    hovering_m, gap_m, taken_m, lanes, may_cross = traffic
    xy_m = place_m[:2]
    others = [*discs(hovering_m[:, :2], xy_m, gap_m), *discs(taken_m, xy_m, min(gap_m, LANE_GAP_M))]
    crossed = list(lanes) if may_cross else []
    others += [] if may_cross else lanes

    pads = _pads(scenario, place_m[None], base_m, others, crossed)
    home_m = _lane(scenario, pads, place_m[None], others, hovering_m, lane_m=gap_m)
    if home_m is None:
        return None
    others += [strip(home_m, gap_m), *discs(home_m[:1, :2], xy_m, gap_m)]
    if not len(beside_m := _beside(scenario, place_m, home_m, gap_m, others)):
        return None
    others.append(shapely.Point(xy_m).buffer((1 + PAD_SPACING) / 2 * gap_m, quad_segs=3))

    pads = _pads(scenario, beside_m, base_m, others, crossed)
    if scenario.ground is not None and len(pads.xy_m):
        lower_m = home_m[0, 2] - scenario.ground.height_m(pads.xy_m)
        pads = pads._replace(cost_m=pads.cost_m + _SLOPE_COST * (lower_m > SLOPE_M) * lower_m)
    if (out_m := _lane(scenario, pads, beside_m, others, hovering_m)) is None:
        return None
    return Route(out_m, _wait_s(scenario, home_m[::-1], gap_m), home_m[::-1])


def _lane(
    scenario: Scenario,
    pads: Pads,
    places_m: Array,
    others: list[Any],
    hovering_m: Array,
    lane_m: float = 0.0,
) -> Array | None:
    """From the ground to one of `places_m`, to the centimetre."""
    if not len(pads.xy_m):
        return None
    way = way_between(scenario, pads, places_m, others, hovering_m, lane_m)
    if way is None or (way_m := way.from_the_ground_m()) is None:
        return None
    way_m = way_m.round(2)
    return way_m[np.append(True, np.diff(way_m, axis=0).any(axis=1))]


def _pads(
    scenario: Scenario, places_m: Array, base_m: Array, others: list[Any], crossed: list[Any]
) -> Pads:
    """Even where lanes must be `crossed`, no pad lies beneath one while there is another."""
    pads = _free_pads(scenario, places_m, base_m, others + crossed)
    if crossed and not len(pads.xy_m):
        return _free_pads(scenario, places_m, base_m, others)
    return pads


def _free_pads(scenario: Scenario, places_m: Array, base_m: Array, taken: list[Any]) -> Pads:
    """The base itself, the ground beneath `places_m`, and points on the edge of what is taken."""
    zones = barring_climb(scenario, base_m, places_m[0, 2])
    around = shapely.Point(base_m).buffer(FARTHEST_PAD_M)
    near = np.array(taken, dtype=object)[shapely.intersects(taken, around)]
    edge = shapely.union_all(near).buffer(2 * GRAZE_M, join_style="mitre").boundary
    edge_m = np.empty((0, 2))
    if len(near):
        edge_m = shapely.get_coordinates(edge.intersection(around).segmentize(_PAD_STEP_M))
    xy_m = np.vstack([base_m, places_m[:, :2], _thinned(edge_m, base_m)])
    xy_m = xy_m[np.hypot(*(xy_m - base_m).T) < FARTHEST_PAD_M]
    if scenario.ground is not None:
        xy_m = xy_m[scenario.ground.covers(xy_m)]
    barred = shapely.STRtree([*near, *zones]).query(shapely.points(xy_m), "intersects")[0]
    xy_m = np.delete(xy_m, barred, axis=0)
    return Pads(xy_m, _PAD_COST * np.hypot(*(xy_m - base_m).T))


def _thinned(xy_m: Array, base_m: Array) -> Array:
    """Far from the base, fewer points are worth a try."""
    steps = np.maximum(_PAD_STEP_SHARE * np.hypot(*(xy_m - base_m).T) // _PAD_STEP_M, 1)
    return xy_m[np.arange(len(xy_m)) % steps == 0]


def _beside(
    scenario: Scenario, place_m: Array, home_m: Array, gap_m: float, taken: list[Any]
) -> Array:
    """The points (n, 3) at which a relief might wait: those with a clear step to the station.

    Two of them are square to the lane home, so that the lane out can run alongside it.
    """
    legs_m = [end - start for start, end in pairwise(home_m[:, :2]) if (start != end).any()]
    last_m = legs_m[-1] if legs_m else np.array([0.0, 1.0])
    angle = np.arctan2(*last_m[::-1]) + np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    around = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    points_m = place_m + PAD_SPACING * gap_m * around
    points, ground = shapely.points(points_m[:, :2]), scenario.ground
    steps = shapely.linestrings([[place_m[:2], point_m[:2]] for point_m in points_m])
    room_m = np.full(_DIRECTIONS, LEAST_GAP_M) * (ground.covers(points_m) if ground else 1)
    room_m[shapely.STRtree(taken).query(points, "intersects")[0]] = 0
    ground_m = ground.height_m(points_m) if ground else None
    for zone in scenario.area.volumes:
        floor_m, ceiling_m = zone.barred_m(ground_m, scenario.uav.altitude_m[1])
        if (is_level := (floor_m < place_m[2]) & (place_m[2] <= ceiling_m)).any():
            clear_m = shapely.distance(zone.shape, points) * ~shapely.intersects(zone.shape, steps)
            room_m = np.where(is_level, np.minimum(room_m, clear_m), room_m)
    return points_m[(room_m > 0) & (room_m >= room_m.max() / 2)]


def _wait_s(scenario: Scenario, home_m: Array, gap_m: float) -> int:
    """Until the aircraft before it is clear, even if that was late and the relief early.

    Autopilots hold for whole seconds.
    """
    uav, clear_m = scenario.uav, (PAD_SPACING + 1) * gap_m
    legs_min, stop_min = uav.timing.legs_min(home_m), uav.timing.stop_min
    away_m = np.linalg.norm(home_m - home_m[0], axis=1)
    leg = min(int(np.flatnonzero(away_m < clear_m)[-1]), len(legs_min) - 1)
    share = min((clear_m + away_m[leg]) / np.linalg.norm(home_m[leg + 1] - home_m[leg]), 1)
    clear_min = legs_min[:leg].sum() + stop_min + share * (legs_min[leg] - stop_min)
    return math.ceil(uav.leeway_s + 60 * clear_min)
