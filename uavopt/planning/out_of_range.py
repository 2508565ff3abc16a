"""Why the range of the aircraft leaves people without service, and where a base would help."""

from dataclasses import replace

import numpy as np

from uavopt.flight.ways import barring_climb, clear_of
from uavopt.model import Scenario
from uavopt.model.arrays import Array, piecewise, squared_distances
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.space.flight_range import LEAST_STAY_MIN
from uavopt.planning.holding import unheld
from uavopt.proof.counting import least_alone_w

_MOST_SPOTS, _MOST_COUNTED = 300, 20_000  # that are tried as a base; people that each is judged by
_AT_THE_EDGE = 0.9  # of the longest trip
_HELD = f"no station that a base can hold for {LEAST_STAY_MIN:g} minutes"
_BEYOND = f"Some users are out of reach, beyond the aircraft's range: {_HELD} serves {{}}."
_TOO_LONG = f"The ways past zones, hills or other UAVs are too long: {_HELD} was found for {{}}."
_TOO_DEAR = "The aircraft's range keeps the UAVs far from {}, who then cost too much power."


def out_of_range(layout: Layout, attempt: Layout, needed: int) -> str:
    """Empty if the range is not to blame. The scenario of `attempt` knows the real ways."""
    scenario = attempt.scenario
    if (flight_range := scenario.airspace.flight_range) is None or flight_range.bases_m is None:
        return ""
    if (is_left := ~_can_be_served(scenario)).any():
        is_left &= _can_be_served(replace(scenario, uav=replace(scenario.uav, endurance_min=None)))
    # With a backhaul it is another fleet than `attempt` that is flown.
    has_failed = scenario.delays is not None or (not scenario.backhaul and unheld(attempt))
    if attempt.serves(needed) and has_failed:
        cause, is_left = _TOO_LONG, layout.assignment == UNSERVED
    elif is_left.any():
        cause = _BEYOND if scenario.delays is None else _TOO_LONG
    elif attempt and not attempt.within_limits:
        cause = _TOO_DEAR if scenario.delays is None else _TOO_LONG
        is_left = _failing_at_the_edge(attempt)
    if layout.within_limits:
        is_left &= layout.assignment == UNSERVED
    if not is_left.any():
        return ""
    cause = cause.format(scenario.users.named(np.flatnonzero(is_left)))
    widen = "widen the area toward the bases, " * scenario.has_bases_outside
    cure = f"Raise uav.endurance_min, {widen}or add a base."
    return f"{cause} {cure} {_another_base(scenario, is_left)}"


def _can_be_served(scenario: Scenario) -> Array:
    return least_alone_w(scenario) <= scenario.uav.max_power_w


def _failing_at_the_edge(attempt: Layout) -> Array:
    """The users above whom no UAV may be, and whose UAV fails though it can come no nearer."""
    scenario, flight_range = attempt.scenario, attempt.scenario.airspace.flight_range
    assert flight_range is not None
    above_m = np.insert(scenario.users.xy_m, 2, scenario.uav.altitude_m[0], axis=1)
    is_failing = ~(attempt.power_w <= scenario.uav.max_power_w)
    if scenario.delays is None:
        trips_min = flight_range.likely_min(attempt.positions_m)
        is_failing &= trips_min > _AT_THE_EDGE * flight_range.most_min
    is_left = np.isin(attempt.assignment, np.flatnonzero(is_failing))
    return is_left & piecewise(flight_range.is_beyond, above_m).astype(bool)


def _another_base(scenario: Scenario, is_left: Array) -> str:
    """The most central place of those who are left, or the nearest point outside the zones."""
    flight_range, xy_m = scenario.airspace.flight_range, scenario.users.xy_m[is_left]
    assert flight_range is not None
    spots_m, counted_m = (xy_m[:: 1 + len(xy_m) // most] for most in (_MOST_SPOTS, _MOST_COUNTED))
    away_m = np.sqrt(squared_distances(spots_m, counted_m))
    radius_m = max(float(flight_range.radius_m(np.max(scenario.uav.altitude_m))), 1)
    best_m = spots_m[np.minimum(away_m, 2 * radius_m).sum(axis=1).argmin()]
    best_m = clear_of(barring_climb(scenario, best_m, scenario.uav.altitude_m[1]), best_m)
    near = (np.hypot(*(xy_m - best_m).T) <= radius_m).sum()
    return f"One at {scenario.spelt(best_m)} would have about {near:,} of them within range."
