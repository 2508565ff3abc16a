"""Heights along a way over terrain: few straight legs, within a corridor above the ground."""

from __future__ import annotations

from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array

CLEARANCE_M = 30.0  # above the ground, on the way
_ROOM_M = 15.0  # a thinner corridor takes many waypoints, or is closed by a bend of the ground
_MARGIN_M = 0.5  # inside the corridor, for rounding
_STEP_M, _STEPS_A_CELL = 4.0, 4  # between samples of the ground, whichever is shorter
_ZONE_GAP_M = 10.0  # a zone's floor or ceiling is kept from this far outside it
# A leg may end at any of so many heights across the corridor, on any of so many samples before the
# farthest that can be reached. More would rarely save a waypoint.
_LEVELS, _LAST_SAMPLES = 9, 24
_LOOK_AHEAD = 512  # samples that are tried at first; this grows for as long as a leg reaches on


class Turn(NamedTuple):
    """The end of a leg, and the turn from which that leg came."""

    sample: int
    altitude_m: float
    before: Turn | None


def contoured(scenario: Scenario, way_m: Array, height_m: float) -> tuple[Array, bool] | str:
    """The way (n, 2) as waypoints (x, y, altitude), ending `height_m` above the ground.

    Also gives whether it stays below the top height, over which the clearance wins. A way that
    cannot be flown gives the reason instead.
    """
    assert scenario.ground is not None
    xy_m, corners = _samples(scenario, way_m)
    if not scenario.ground.covers(xy_m).all():
        return "its way would leave the terrain"
    ground_m = scenario.ground.height_m(xy_m)
    place = np.append(way_m[-1], ground_m[-1] + height_m)
    if len(xy_m) == 1:
        return np.array([place, place]), True
    least_m, most_m = _heights_allowed(scenario, xy_m, height_m)
    # Between two samples the ground may bend past both, by up to half of what the slope changes.
    bend_m = np.pad(np.abs(np.diff(ground_m, 2)), 2, mode="edge") if len(xy_m) > 2 else np.zeros(4)
    slack_m = _MARGIN_M + np.max([bend_m[:-2], bend_m[1:-1], bend_m[2:]], axis=0) / 2
    low_m, high_m = ground_m + least_m + slack_m, ground_m + most_m - slack_m
    levels_m = np.linspace(low_m, np.maximum(high_m, low_m + _MARGIN_M), _LEVELS, axis=1)
    highest_m = levels_m[:, -1] - ground_m
    if _enters_a_zone(scenario, xy_m, highest_m, height_m):
        return f"its way would enter a no-fly zone at {CLEARANCE_M:g} m above the ground"

    turns = [Turn(0, altitude_m, None) for altitude_m in levels_m[0]]
    for corner in corners:
        while turns[-1].sample < corner:
            turns = _next_turns(turns, levels_m[: corner + 1])
    turn: Turn | None = min(turns, key=lambda last: abs(last.altitude_m - place[2]))
    waypoints = [place]
    while turn is not None:
        waypoints.append(np.append(xy_m[turn.sample], turn.altitude_m))
        turn = turn.before
    return np.array(waypoints[::-1]), bool(highest_m.max() <= scenario.uav.altitude_m[1])


def cramped_zones(scenario: Scenario, height_m: float) -> list[Any]:
    """The zones that leave a UAV which hovers at `height_m` little room to pass under or over."""
    floor_m, ceiling_m = scenario.area.zone_heights_m.T
    too_low = (height_m <= floor_m) & (floor_m < CLEARANCE_M + _ROOM_M)
    too_high = (ceiling_m < height_m) & (ceiling_m > scenario.uav.altitude_m[1] - _ROOM_M)
    return list(compress(scenario.area.no_fly, too_low | too_high))


def _enters_a_zone(scenario: Scenario, xy_m: Array, highest_m: Array, height_m: float) -> bool:
    """Whether a corridor that is `highest_m` high reaches into a zone that it should pass under."""
    area = scenario.area
    for zone, floor_m in zip(area.no_fly, area.zone_heights_m[:, 0], strict=True):
        import shapely

        if height_m <= floor_m and shapely.intersects_xy(zone, *xy_m[highest_m > floor_m].T).any():
            return True
    return False


def _samples(scenario: Scenario, way_m: Array) -> tuple[Array, Array]:
    """Points along the way, evenly spaced on each leg, and the indices at which the legs end."""
    assert scenario.terrain is not None
    legs = [way_m[:1]]
    for ends_m in map(np.array, pairwise(way_m)):
        cells = np.ptp(scenario.terrain.cells(ends_m, scenario.projection), axis=0).sum()
        steps = np.ceil(max(np.hypot(*np.ptp(ends_m, axis=0)) / _STEP_M, cells * _STEPS_A_CELL))
        legs.append(np.linspace(ends_m[0], ends_m[1], int(steps) + 1)[1:])
    return np.vstack(legs), np.cumsum([len(leg) for leg in legs[1:]])


def _heights_allowed(scenario: Scenario, xy_m: Array, height_m: float) -> tuple[Array, Array]:
    """The least and the most height at each point. Zones are passed on the side where it hovers."""
    least_m, most_m = np.full((len(xy_m), 2), [CLEARANCE_M, scenario.uav.altitude_m[1]]).T
    for zone, (floor_m, ceiling_m) in zip(
        scenario.area.no_fly, scenario.area.zone_heights_m, strict=True
    ):
        if not floor_m < height_m <= ceiling_m:
            import shapely

            near = shapely.dwithin(zone, shapely.points(xy_m), _ZONE_GAP_M)
            if height_m <= floor_m:
                most_m[near] = np.minimum(most_m[near], floor_m)
            else:
                least_m[near] = np.maximum(least_m[near], ceiling_m)
    return least_m, most_m


def _next_turns(turns: list[Turn], levels_m: Array) -> list[Turn]:
    """The farthest turns that one straight leg reaches from any of `turns`, the farthest last.

    Once the last sample is reached, only the turns there are kept.
    """
    start = np.array([turn.sample for turn in turns])[:, None]
    from_m = np.array([turn.altitude_m for turn in turns])[:, None]
    ahead, last = _LOOK_AHEAD, len(levels_m) - 1
    while True:
        samples = np.arange(start.min() + 1, min(start.max() + ahead, last) + 1)
        run = np.where(samples > start, samples - start, np.nan)
        # The slopes that clear the floor so far, and those that stay under the roof so far.
        least = np.fmax.accumulate((levels_m[samples, 0] - from_m) / run, axis=1)
        most = np.fmin.accumulate((levels_m[samples, -1] - from_m) / run, axis=1)
        if samples[-1] == last or not (least <= most)[:, -1].any():
            break
        ahead *= 4
    found = []
    for index in np.flatnonzero((least <= most).any(axis=0))[::-1][:_LAST_SAMPLES]:
        lowest_m, highest_m = (from_m[:, 0] + s[:, index] * run[:, index] for s in (least, most))
        is_open = np.flatnonzero(least[:, index] <= most[:, index])
        # Each level is taken from the turn that comes nearest to it.
        for level_m in levels_m[samples[index]]:
            reached_m = np.clip(level_m, lowest_m[is_open], highest_m[is_open])
            best = np.abs(reached_m - level_m).argmin()
            found.append(Turn(int(samples[index]), reached_m[best], turns[is_open[best]]))
        if samples[index] == last:
            break
    return found[::-1]
