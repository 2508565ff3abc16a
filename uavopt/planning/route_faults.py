"""Checking a stored route against the zones and the ground, with no help from what found it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from uavopt.flight.lanes import FARTHEST_PAD_M
from uavopt.flight.paths import way_to
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.rotation import Route
from uavopt.model.space.zones import Zone

_STEP_M, _MOST_STEPS = 5.0, 20_000  # between the points of a leg that are looked at
_ROUNDED_M = 0.05
_QUICKEST_SHARE, _QUICKER_MIN = 0.75, 0.5  # of a way's time, that one from another pad may take
_FARTHEST_BESIDE_M = 56.0  # from its station, at which a relief waits
_PAD_ERROR_M = 5.0  # in the height of a pad, which another model of the same ground may have


def route_faults(plan: Plan) -> Iterator[str]:
    assert plan.rotation is not None
    bases = plan.scenario.area.bases
    for station, base in plan.rotation.bases_by_station.items():
        route, place_m = plan.rotation.flown[station], plan.positions_m[station]
        pads_m, ends_m = route.whole_m[[0, -1], :2], np.array([route.home_m[0], route.out_m[-1]])
        off_m = np.hypot(*(ends_m - place_m)[:, :2].T)
        too_high_m = np.abs(_above_ground_m(plan.scenario, ends_m[:1])[0, 2] - place_m[2])
        faults = list(_of_the_way(plan.scenario, route))
        if off_m[0] > _ROUNDED_M or off_m[1] > _FARTHEST_BESIDE_M or too_high_m > _PAD_ERROR_M:
            faults.append("does not lead to it")
        if bases and np.hypot(*(pads_m - bases.xy_m[base]).T).max() > FARTHEST_PAD_M + _ROUNDED_M:
            faults.append("does not start and end at its base")
        yield from (f"the route of station {station} {fault}" for fault in faults)


def faults_without_routes(plan: Plan) -> Iterator[str]:
    """Release 1.2 stored none. But a way must exist, and theirs was not much quicker than ours."""
    assert plan.rotation is not None
    scenario, roster = plan.scenario, plan.rotation.roster
    if (bases := scenario.area.bases) is None:
        return
    for station, base in plan.rotation.bases_by_station.items():
        way = way_to(scenario, plan.positions_m[station], bases.xy_m[base])
        if way is None:
            yield f"no way leads to station {station} from its base"
        elif (way_m := way.from_the_ground_m()) is not None:
            given_min = (roster["arrive_min"] - roster["takeoff_min"])[roster["station"] == station]
            out_min = scenario.uav.timing.out_min(way_m)
            if given_min.min() < _QUICKEST_SHARE * out_min - _QUICKER_MIN:
                takes = f"the way out takes about {out_min:.1f} minutes"
                yield f"a flight to station {station} arrives too soon: {takes}"


def _of_the_way(scenario: Scenario, route: Route) -> Iterator[str]:
    """Only over its pads and at its station may an aircraft be lower than the clearance."""
    ground, whole_m = scenario.ground, route.whole_m
    if ground is not None and not ground.covers(_sampled_m(whole_m)).all():
        yield "leaves the terrain"
        return
    if np.abs(_above_ground_m(scenario, whole_m[[0, -1]])[:, 2]).max() > _PAD_ERROR_M:
        yield "does not start and end on the ground"
    at_m = _above_ground_m(scenario, _sampled_m(whole_m))
    ground_m = ground.height_m(at_m) if ground else None
    for zone in scenario.area.volumes:
        if _is_deep_in(zone, at_m, ground_m, scenario.uav.altitude_m[1]):
            yield f"enters no-fly {zone.label}"
    if ground is not None:
        lanes_m = [_sampled_m(way_m, level_only=True) for way_m in (route.out_m, route.home_m)]
        lowest_m = _above_ground_m(scenario, np.vstack(lanes_m))[:, 2].min(initial=np.inf)
        if lowest_m < scenario.uav.clearance_m - _ROUNDED_M:
            yield f"clears the ground by only {lowest_m:.1f} m"


def _is_deep_in(zone: Zone, at_m: Array, ground_m: Array | None, top_m: float) -> bool:
    """A station may be at the very floor of a zone, and its route has been rounded."""
    raised, lowered = (
        zone.holds(at_m + np.array([0, 0, by_m]), ground_m, top_m)
        for by_m in (_ROUNDED_M, -_ROUNDED_M)
    )
    return bool((raised & lowered).any())


def _sampled_m(way_m: Array, level_only: bool = False) -> Array:
    """Points along the legs of a way, or only along those that are not vertical."""
    points_m = [np.empty((0, 3))]
    for start_m, end_m in pairwise(way_m):
        if not level_only or (start_m[:2] != end_m[:2]).any():
            steps = min(int(np.linalg.norm(end_m - start_m) / _STEP_M), _MOST_STEPS)
            points_m.append(np.linspace(start_m, end_m, steps + 2))
    return np.vstack(points_m)


def _above_ground_m(scenario: Scenario, at_m: Array) -> Array:
    ground_m = scenario.ground.height_m(at_m) if scenario.ground and len(at_m) else 0
    return np.column_stack([at_m[:, :2], at_m[:, 2] - ground_m])
