"""Heights along a way over terrain: few straight legs, within a corridor above the ground."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.space.zones import Zone

ROOM_M = 15.0  # a thinner corridor takes many waypoints, or is closed by a bend of the ground
LEAST_ROOM_M = 0.5  # which will do where there is no other way
_MARGIN_M = 0.5  # inside the corridor, for rounding
_STEP_M, _STEPS_A_CELL = 4.0, 4  # between samples of the ground, whichever is shorter
# A leg may end at any of so many heights across the corridor, on the farthest sample that can be
# reached or on a few before it, so many apart. More would rarely save a waypoint.
_LEVELS, _ENDS, _STRIDE = 9, 5, 6
_SHORT_LEG_M, _SHORT_LEG_SAMPLES = 6.0, 3  # which cost a stop for no gain, and so are avoided
_LOOK_AHEAD = 512  # samples that are tried at first; this grows for as long as a leg reaches on


class Turn(NamedTuple):
    """The end of a leg, and the turn from which that leg came."""

    sample: int
    altitude_m: float
    before: Turn | None


class Corridor:
    """The altitudes that may be flown at each sample of a way, which ends `height_m` high.

    It keeps the clearance, and as much more as the ground is in doubt. That wins over the top
    height. It passes each of `zones` below or above, wherever that leaves `room_m`. The zones that
    leave neither are `impassable`, and the way must go around those.
    """

    def __init__(
        self,
        scenario: Scenario,
        way_m: Array,
        height_m: float,
        zones: Sequence[Zone] = (),
        room_m: float = ROOM_M,
    ) -> None:
        assert scenario.ground is not None
        self._height_m, self._top_m = height_m, scenario.uav.altitude_m[1]
        self.xy_m, self._corners = _samples(scenario, way_m)
        self.is_on_terrain = scenario.ground.covers(self.xy_m).all()
        self.ground_m = scenario.ground.height_m(self.xy_m)
        self.doubt_m = scenario.ground.doubt_m(self.xy_m)
        self._slack_m = _MARGIN_M + _bend_m(self.ground_m)
        self._least_m = scenario.uav.clearance_m + self.doubt_m + self._slack_m
        self._most_m = np.maximum(self._top_m - self._slack_m, self._least_m + ROOM_M)
        self.impassable = [zone for zone in zones if not self._narrow_for(zone, room_m)]

    def _narrow_for(self, zone: Zone, room_m: float) -> bool:
        """Pass `zone` on the side with more room, and say whether that is enough."""
        near = shapely.dwithin(zone.shape, shapely.points(self.xy_m), LEAST_GAP_M)
        floor_m, ceiling_m = zone.barred_m(self.ground_m)
        below_m = np.where(near, np.minimum(self._most_m, floor_m - self._slack_m), self._most_m)
        above_m = np.where(
            near, np.maximum(self._least_m, ceiling_m + self._slack_m), self._least_m
        )
        under_m, over_m = (below_m - self._least_m).min(), (self._most_m - above_m).min()
        has_pad, has_place = shapely.intersects_xy(zone.shape, *self.xy_m[[0, -1]].T)
        hovers_over = self._height_m > ceiling_m[-1]
        if has_place and hovers_over:
            under_m = -np.inf
        elif has_place or (has_pad and ceiling_m[0] > 0):
            over_m = -np.inf
        if max(under_m, over_m) < (LEAST_ROOM_M if has_pad or has_place else room_m):
            return False
        if under_m >= over_m:
            self._most_m = below_m
        else:
            self._least_m = above_m
        return True

    @property
    def stays_below_top(self) -> bool:
        return len(self.xy_m) == 1 or bool(self._most_m.max() <= self._top_m)

    def waypoints_m(self) -> Array:
        """Few straight legs through the corridor, as rows (x, y, altitude)."""
        place = np.append(self.xy_m[-1], self.ground_m[-1] + self._height_m)
        if len(self.xy_m) == 1:
            return np.array([place, place])
        levels_m = self.ground_m[:, None] + np.linspace(self._least_m, self._most_m, _LEVELS).T
        turns = [Turn(0, altitude_m, None) for altitude_m in levels_m[0]]
        for corner in self._corners:
            while turns[-1].sample < corner:
                turns = _next_turns(turns, levels_m[: corner + 1])
        turn, waypoints = self._last_turn(turns, place[2]), [place]
        while turn is not None:
            waypoints.append(np.append(self.xy_m[turn.sample], turn.altitude_m))
            turn = turn.before
        return np.array(waypoints[::-1])

    def _last_turn(self, turns: list[Turn], altitude_m: float) -> Turn | None:
        """That from which the way's end is reached: by a slope if it can be, or else vertically."""
        for turn in {id(last.before): last.before for last in turns}.values():
            if turn is not None and self._leads_to_the_end(turn, altitude_m):
                return turn
        apart_m = np.abs([last.altitude_m - altitude_m for last in turns])
        return turns[np.lexsort([apart_m, apart_m < _SHORT_LEG_M])[0]]

    def _leads_to_the_end(self, turn: Turn, altitude_m: float) -> bool:
        """The end may be at the very top height, so this leg may use up the slack below that."""
        part = np.s_[turn.sample :]
        ground_m, most_m = self.ground_m[part], self._most_m[part]
        height_m = np.linspace(turn.altitude_m, altitude_m, len(ground_m)) - ground_m
        is_under_the_top = np.isclose(most_m + self._slack_m[part], self._top_m)
        most_m = np.where(is_under_the_top, self._top_m + 1e-6, most_m)
        return bool(((self._least_m[part] <= height_m) & (height_m <= most_m)).all())


def _bend_m(ground_m: Array) -> Array:
    """Between two samples the ground may bend past both, by up to half the change of slope."""
    if len(ground_m) <= 2:
        return np.zeros(len(ground_m))
    change_m = np.pad(np.abs(np.diff(ground_m, 2)), 2, mode="edge")
    return np.max([change_m[:-2], change_m[1:-1], change_m[2:]], axis=0) / 2


def _samples(scenario: Scenario, way_m: Array) -> tuple[Array, Array]:
    """Points along the way, evenly spaced on each leg, and the indices at which the legs end."""
    assert scenario.terrain is not None
    legs = [way_m[:1]]
    for ends_m in map(np.array, pairwise(way_m)):
        cells = np.ptp(scenario.terrain.cells(ends_m, scenario.projection), axis=0).sum()
        steps = np.ceil(max(np.hypot(*np.ptp(ends_m, axis=0)) / _STEP_M, cells * _STEPS_A_CELL))
        legs.append(np.linspace(ends_m[0], ends_m[1], int(steps) + 1)[1:])
    return np.vstack(legs), np.cumsum([len(leg) for leg in legs[1:]])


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
    ends = np.flatnonzero((least <= most).any(axis=0))
    if samples[ends[-1]] < last:
        ends = ends[: max(np.searchsorted(samples[ends], last - _SHORT_LEG_SAMPLES), 1)]
    ends = ends[::-_STRIDE][:_ENDS][::-1]
    ends = ends[-1:] if samples[ends[-1]] == last else ends
    least, most, run = (one[:, ends, None] for one in (least, most, run))
    # Each level is taken from the turn that comes nearest to it. The axes: turns, ends, levels.
    wanted_m = levels_m[samples[ends], ::-1]
    reached_m = np.clip(wanted_m, from_m[:, None] + least * run, from_m[:, None] + most * run)
    best = np.where(least <= most, np.abs(reached_m - wanted_m), np.inf).argmin(axis=0)
    altitudes_m = np.take_along_axis(reached_m, best[None], axis=0).ravel().tolist()
    befores = (turns[index] for index in best.ravel().tolist())
    return list(map(Turn, samples[ends].repeat(_LEVELS).tolist(), altitudes_m, befores))
