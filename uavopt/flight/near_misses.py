"""Flying all flights of a roster together, to find those that come too near each other.

It knows the routes and the roster, and nothing of how either was made.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model import Uav
from uavopt.model.arrays import Array
from uavopt.model.rotation import Rotation, Route
from uavopt.model.space.uav import LEAST_GAP_M

TOO_NEAR_M = LEAST_GAP_M - 0.05  # as routes are rounded to the centimetre
_STEP_M, _MOST_STEPS = 0.25, 400  # between the points of a leg that are looked at
_MOST_PAIRS, _MEET_M = 50, 0.1  # of stations that are sought, once two flights come so near


class NearMiss(NamedTuple):
    """Two flights, by their rows in the roster, and how near they may come."""

    distance_m: float
    first: int
    second: int

    @property
    def stated_m(self) -> float:
        """Rounded down, so that the distance is never overstated."""
        return math.floor(10 * self.distance_m) / 10

    def in_words(self, rotation: Rotation) -> str:
        roster = rotation.roster
        first, second = (
            f"aircraft {roster['aircraft'][row]} to station {roster['station'][row]} "
            f"at minute {roster['takeoff_min'][row]:g}"
            for row in (self.first, self.second)
        )
        within = f"within {self.stated_m:g} m of each other"
        return f"the flights of {first} and of {second} may come {within}"


class Track(NamedTuple):
    """The flights that are alike: their `rows`, their corners, and the minutes after take-off.

    A brisker autopilot may pass a corner up to `early_min` sooner.
    """

    station: int
    rows: Array
    corners_m: Array
    minutes: Array
    early_min: float


def near_misses(rotation: Rotation, uav: Uav) -> list[NearMiss]:
    """The nearest two flights of each pair of stations that come too near, the worst first.

    Where there are very many, and some meet outright, the others are not sought.
    """
    tracks, worst = list(_tracks(rotation, uav)), dict[frozenset[int], NearMiss]()
    lines = shapely.linestrings(
        np.vstack([track.corners_m[:, :2] for track in tracks]),
        indices=np.repeat(range(len(tracks)), [len(track.minutes) for track in tracks]),
    )
    for one, other in shapely.STRtree(lines).query(lines, "dwithin", TOO_NEAR_M).T:
        stations = frozenset([tracks[one].station, tracks[other].station])
        for found in _between(tracks[one], tracks[other], rotation.roster["takeoff_min"], uav):
            worst[stations] = min(found, worst.get(stations, found))
        if len(worst) > _MOST_PAIRS and min(worst.values()).distance_m < _MEET_M:
            break
    return sorted(worst.values())


def _tracks(rotation: Rotation, uav: Uav) -> Iterator[Track]:
    roster, alike = rotation.roster, defaultdict(list)
    leave_min = (roster["leave_min"] - roster["takeoff_min"]).round(4)
    for row, key in enumerate(zip(roster["station"].tolist(), leave_min.tolist(), strict=True)):
        alike[key].append(row)
    for (station, until_min), rows in alike.items():
        corners_m, minutes = _timed(rotation.flown[station], until_min, uav)
        cruise_min = replace(uav.timing, has_inertia=False).legs_min(corners_m).sum()
        moving_min = np.diff(minutes)[np.diff(corners_m, axis=0).any(axis=1)].sum()
        yield Track(station, np.array(rows), corners_m, minutes, moving_min - cruise_min)


def _timed(route: Route, leave_min: float, uav: Uav) -> tuple[Array, Array]:
    """The wait and the stay are legs that go nowhere."""
    timing, wait, stay = uav.timing, len(route.out_m) - 1, len(route.out_m) + 1
    corners_m = np.vstack([route.out_m, route.out_m[-1], route.home_m[0], route.home_m])
    legs_min = timing.legs_min(corners_m)
    legs_min[0] += timing.takeoff_min
    legs_min[-1] += timing.landing_min(-route.landing_m)
    legs_min[wait] = route.wait_s / 60
    legs_min[stay] = max(leave_min - legs_min[:stay].sum(), 0)
    return corners_m, np.append(0, legs_min.cumsum())


def _between(first: Track, second: Track, takeoff_min: Array, uav: Uav) -> Iterator[NearMiss]:
    """For flights of `second` that take off while one of `first` is in the air.

    The aircraft of one station fly one mission, so a brisker autopilot gains the same for both.
    """
    slack_min = 2 * uav.launch_error_s / 60
    if first.station != second.station:
        slack_min += max(first.early_min, second.early_min)
    rows = _overlapping(first, second, takeoff_min, first.minutes[-1] + slack_min)
    later_min = takeoff_min[rows[:, 1]] - takeoff_min[rows[:, 0]]
    later_min, one_of_each = np.unique(later_min.round(4), return_index=True)
    if not len(later_min):
        return
    for leg, other in product(range(len(first.minutes) - 1), range(len(second.minutes) - 1)):
        own_min, other_min = first.minutes[leg : leg + 2], second.minutes[other : other + 2]
        span_min = own_min - other_min[::-1] + [-slack_min, slack_min]
        at_once = np.arange(*np.searchsorted(later_min, span_min))
        if not len(at_once):
            continue
        ends_m = second.corners_m[other : other + 2]
        shares, at_m = _near_part(first.corners_m[leg : leg + 2], ends_m)
        if not len(shares):
            continue
        other_clock_min = np.interp(shares, [0, 1], own_min) - later_min[at_once, None]
        window = (other_clock_min - other_min[0] + [[[-slack_min]], [[slack_min]]]) / max(
            np.ptp(other_min), 1e-9
        )
        apart_m = _to_the_leg_m(at_m, ends_m, *window.clip(0, 1))
        apart_m = np.where((window[0] <= 1) & (window[1] >= 0), apart_m, np.inf).min(axis=1)
        if apart_m.min() < TOO_NEAR_M:
            yield NearMiss(
                float(apart_m.min()), *rows[one_of_each[at_once[apart_m.argmin()]]].tolist()
            )


def _overlapping(first: Track, second: Track, takeoff_min: Array, within_min: float) -> Array:
    """The pairs of rows (n, 2) of which the second takes off at most so long after the first."""
    by_time = second.rows[takeoff_min[second.rows].argsort()]
    starts = np.searchsorted(takeoff_min[by_time], takeoff_min[first.rows])
    stops = np.searchsorted(takeoff_min[by_time], takeoff_min[first.rows] + within_min)
    pairs = [
        (row, other)
        for row, start, stop in zip(first.rows, starts, stops, strict=True)
        for other in by_time[start:stop]
        if row != other
    ]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def _near_part(ends_m: Array, other_m: Array) -> tuple[Array, Array]:
    """Points of a leg that are near another, as shares of the leg and in metres."""
    length_m, low, high = np.linalg.norm(ends_m[1] - ends_m[0]), 0.0, 1.0
    for _ in range(3):  # the distance is convex along the leg, so each look narrows the next
        shares, step = np.linspace(low, high, _MOST_STEPS, retstep=True)
        at_m = ends_m[0] + shares[:, None] * (ends_m[1] - ends_m[0])
        is_near = _to_the_leg_m(at_m, other_m, 0, 1) < TOO_NEAR_M + step * length_m
        if not is_near.any() or step * length_m < _STEP_M:
            break
        low, high = shares[is_near][[0, -1]]
    return shares[is_near], at_m[is_near]


def _to_the_leg_m(at_m: Array, ends_m: Array, low: Array | float, high: Array | float) -> Array:
    """From each point to the part of a leg that lies between two shares of it."""
    along_m = ends_m[1] - ends_m[0]
    share = np.clip((at_m - ends_m[0]) @ along_m / max(along_m @ along_m, 1e-12), low, high)
    return np.linalg.norm(ends_m[0] + share[..., None] * along_m - at_m, axis=-1)
