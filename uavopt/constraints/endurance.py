"""Aircraft can hold every station by its real flight paths, and few aircraft do so.

`Airspace` already bars what even a straight flight cannot reach. A real path goes around zones,
over hills and past the other stations, and takes too long to find for every site. So this is a lazy
constraint: the search estimates each transit time, and finds the paths only for fleets that it
would keep. The aircraft that a station ties up are its site's opening cost.
"""

from dataclasses import replace

import numpy as np

from uavopt.bounds.counting import least_alone_w
from uavopt.constraints.base import Constraint, Moves, Penalty
from uavopt.errors import abridged
from uavopt.flight.paths import barring_climb, clear_of
from uavopt.flight.roster import rotation
from uavopt.flight.sorties import not_held, quickest_alone_min, sorties
from uavopt.model import Scenario
from uavopt.model.arrays import Array, piecewise, squared_distances
from uavopt.model.layout import Layout
from uavopt.model.rotation import Rotation, checked_hours
from uavopt.model.siting import Siting
from uavopt.model.space.flight_range import FlightRange

_MOST_SPOTS, _MOST_COUNTED = 300, 20_000  # that are tried as a base; people that each is judged by
_AT_THE_EDGE = 0.9  # of the longest trip

# A trip's estimate is that along a straight line over the ground, times a detour. That is a mean of
# the detours that are known, by inverse squared distance. The usual detour counts in it as if it
# had been found at some share of the range away.
_USUAL_DETOUR, _MOST_DETOUR, _USUAL_AT = 1.05, 3.0, 0.1
# A site stays open although its estimate is this far over the limit. Each path that proves too
# long takes a little off that, so that the trials end.
_BENEFIT_OF_DOUBT, _DOUBT_LOST = 1.15, 0.002
_WORTH_CHECKING = 0.75  # of the limit. Shorter trips are trusted until a check is thorough
_TRAFFIC_STEPS = 60  # for which a site stays closed that failed only beside other stations
_SHORTEST_STAY_MIN = 0.5  # for a site's cost, which would otherwise be infinite beyond the range
_SAVING = 0.01  # the share by which each cheaper fleet must be cheaper
_COST_AS_TIE_BREAK = 1e-3


class Endurance(Constraint):
    """Its items are the UAVs."""

    is_lazy = True

    def __init__(self, hours: float | None = None) -> None:
        self.hours = hours  # for which the roster runs

    def roster(
        self, scenario: Scenario, fleet_m: Array, bases: list[int] | None = None
    ) -> Rotation:
        """For a fleet that can be held, from the given base of each station or else the best."""
        flown = [one for one in sorties(scenario, fleet_m, bases) if one]
        n_bases = len(scenario.area.bases.x_m) if scenario.area.bases else len(fleet_m)
        trips, base_of = [one.trip for one in flown], [one.base for one in flown]
        hours = checked_hours(self.hours, scenario.uav)
        found = rotation(trips, base_of, n_bases, scenario.uav, hours)
        return replace(found, routes=tuple(one.route for one in flown))

    def cost(self, fleet: Layout) -> tuple[int, ...]:
        if not fleet.n_uavs:
            return 0, 0
        needs = self.roster(fleet.scenario, fleet.fleet_m).totals
        return needs["aircraft"], needs["batteries"]

    def violation(self, fleet: Layout) -> Array:
        lost = not_held(fleet.scenario, sorties(fleet.scenario, fleet.fleet_m))
        return np.isin(range(fleet.n_uavs), lost).astype(float)

    def explain(self, fleet: Layout) -> str:
        lost = np.flatnonzero(self.violation(fleet))
        told = f"No aircraft can hold station {abridged(lost)} by its real flight paths."
        users = np.flatnonzero(np.isin(fleet.assignment, lost))
        return f"{told} {_cure(fleet.scenario, users)}"

    def explain_left_out(self, fleet: Layout, users: Array) -> str:
        return (
            f"The ways past zones, hills or other UAVs are too long: {_none_held(fleet.scenario)} "
            "was found for "
            f"{fleet.scenario.users.named(users)}. {_cure(fleet.scenario, users)}"
        )

    def penalty(self, siting: Siting) -> Penalty:
        return _TransitTimes(self, siting)


def beyond_range(scenario: Scenario, is_unservable: Array) -> tuple[Array, str]:
    """Of the users whom no UAV could serve, those for whom the range is to blame, and the words."""
    is_left = is_unservable & bool(scenario.uav.endurance_min and scenario.area.bases)
    if is_left.any():
        anywhere = replace(scenario, uav=replace(scenario.uav, endurance_min=None))
        is_left &= least_alone_w(anywhere) <= scenario.uav.max_power_w
    if not len(users := np.flatnonzero(is_left)):
        return users, ""
    return users, (
        f"Some users are out of reach, beyond the aircraft's range: {_none_held(scenario)} serves "
        f"{scenario.users.named(users)}. {_cure(scenario, users)}"
    )


def kept_too_far(attempt: Layout) -> str:
    """If UAVs fail at the edge of the range for users who are beyond it, that in words."""
    scenario, flight_range = attempt.scenario, attempt.scenario.airspace.flight_range
    if flight_range is None or flight_range.bases_m is None or not attempt:
        return ""
    above_m = np.insert(scenario.users.xy_m, 2, scenario.uav.altitude_m[0], axis=1)
    is_failing = ~(attempt.power_w <= scenario.uav.max_power_w)
    is_failing &= (
        flight_range.likely_min(attempt.positions_m) > _AT_THE_EDGE * flight_range.most_min
    )
    is_left = np.isin(attempt.assignment, np.flatnonzero(is_failing))
    users = np.flatnonzero(is_left & piecewise(flight_range.is_beyond, above_m).astype(bool))
    if not len(users):
        return ""
    return (
        f"The aircraft's range keeps the UAVs far from {scenario.users.named(users)}, who then "
        f"cost too much power. {_cure(scenario, users)}"
    )


def _none_held(scenario: Scenario) -> str:
    return f"no station that a base can hold for {scenario.uav.least_stay_min:.3g} minutes"


def _cure(scenario: Scenario, users: Array) -> str:
    """A new base is at the most central place of these users, or else just outside the zones."""
    widen = "widen the area toward the bases, " if scenario.has_bases_outside else ""
    cure, xy_m = f"Raise uav.endurance_min, {widen}or add a base.", scenario.users.xy_m[users]
    if not len(users):
        return cure
    spots_m, counted_m = (xy_m[:: 1 + len(xy_m) // most] for most in (_MOST_SPOTS, _MOST_COUNTED))
    away_m = np.sqrt(squared_distances(spots_m, counted_m))
    radius_m = max(float(_range_of(scenario).radius_m(np.max(scenario.uav.altitude_m))), 1)
    best_m = spots_m[np.minimum(away_m, 2 * radius_m).sum(axis=1).argmin()]
    best_m = clear_of(barring_climb(scenario, best_m, scenario.uav.altitude_m[1]), best_m)
    near = (np.hypot(*(xy_m - best_m).T) <= radius_m).sum()
    return f"{cure} One at {scenario.spelt(best_m)} would have about {near:,} of them within range."


def _range_of(scenario: Scenario) -> FlightRange:
    assert scenario.airspace.flight_range is not None
    return scenario.airspace.flight_range


class _TransitTimes(Penalty):
    """Its items are the UAVs, and last the fleet's cost, once that is to be lowered."""

    most_sites = 100

    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self._range, self._most_cost = _range_of(siting.scenario), np.inf
        self._found_min: dict[int, float] = {}  # the real trips that are known, by site
        self._in_traffic: list[int] = []  # sites that failed only beside other stations
        self._steps_in_traffic = 0
        self._straight_min = self._range.likely_min(siting.sites_m)
        self._weight_sums = np.ones(len(siting.sites_m))
        self._detour_sums, self._doubt = _USUAL_DETOUR * self._weight_sums, _BENEFIT_OF_DOUBT
        self._estimate()

    def _learn(self, site: int, trip_min: float) -> None:
        at_m, usual_m = self.siting.sites_m, _USUAL_AT * self._range.radius_m(np.zeros(1))[0]
        weight = usual_m**2 / (squared_distances(at_m[[site]], at_m)[0] + (usual_m / 10) ** 2)
        self._weight_sums += weight
        self._detour_sums += weight * min(trip_min / self._straight_min[site], _MOST_DETOUR)
        self._found_min[site] = trip_min
        self._doubt -= _DOUBT_LOST * (trip_min > self._range.most_min)

    def _estimate(self) -> None:
        """Bring each site's trip, its cost and whether it is open up to date."""
        uav, most_min, known = self._range.uav, self._range.most_min, list(self._found_min)
        self._trip_min = self._straight_min * self._detour_sums / self._weight_sums
        is_barred = self._trip_min > self._doubt * most_min
        self._trip_min[known] = list(self._found_min.values())
        is_barred[known] = self._trip_min[known] > most_min
        is_barred[self._in_traffic] = True
        self.siting.bar(self.constraint, is_barred)
        stay_min = np.maximum(uav.usable_min - 2 * self._trip_min, _SHORTEST_STAY_MIN)
        self.siting.cost = (uav.usable_min + uav.swap_min) / stay_min

    def violation(self) -> Array:
        siting = self.siting
        is_too_far = siting.barred[self.constraint][siting.sites]
        return np.append(is_too_far, max(siting.cost[siting.sites].sum() - self._most_cost, 0))

    def forget(self) -> None:
        """Beside other stations, a site that failed in traffic may do."""
        super().forget()
        self._in_traffic = []
        self._estimate()

    def weigh(self, violation: Array) -> None:
        """By now the other stations have moved, and may no longer be in the way."""
        super().weigh(violation)
        self._steps_in_traffic += bool(self._in_traffic)
        if self._steps_in_traffic > _TRAFFIC_STEPS:
            self._in_traffic, self._steps_in_traffic = [], 0
            self._estimate()

    def candidates(self, item: int) -> Array:
        """The cheaper sites around that UAV, or for the cost, around any."""
        siting = self.siting
        uav = item if item < len(siting.sites) else int(siting.rng.integers(len(siting.sites)))
        return siting.around(uav, among=siting.cost < siting.cost[siting.sites[uav]])

    def move_costs(self, moves: Moves) -> Array:
        siting, cost = self.siting, self.siting.cost
        change = cost[moves.sites] - cost[siting.sites[moves.uavs], None]
        total = cost[siting.sites].sum()
        over = np.maximum(total + change - self._most_cost, 0) / (_SAVING * total)
        mended = (self.weights * self.violation())[moves.uavs, None]
        is_doubtful = self._trip_min[moves.sites] > self._range.most_min
        dearer = self.weights[-1] * over / (1 + over)
        return dearer + _COST_AS_TIE_BREAK * change + is_doubtful / 2 - mended

    def removal_costs(self) -> Array:
        return -self.violation()[:-1] - _COST_AS_TIE_BREAK * self.siting.cost[self.siting.sites]

    def repair(self) -> bool:
        """Take out the stations that cannot be held. Traffic is checked once all is joined."""
        siting = self.siting
        is_whole = siting.scenario.backhaul is None or siting.layout.is_connected
        if not len(siting.sites) or not self.cut(siting.layout, thorough=is_whole):
            return False
        siting.remove(np.flatnonzero(self.violation()[:-1]))
        return True

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        sites, most_min = self.siting.sites_at(fleet.fleet_m).tolist(), self._range.most_min
        n_known = len(self._found_min)
        for site, at_m in zip(sites, fleet.fleet_m, strict=True):
            is_worth_it = thorough or self._trip_min[site] > _WORTH_CHECKING * most_min
            if is_worth_it and site not in self._found_min:
                self._learn(site, quickest_alone_min(fleet.scenario, at_m))
        is_broken = any(self._found_min.get(site, 0) > most_min for site in sites)
        if thorough and not is_broken:  # the other stations may be in the way
            for uav in np.flatnonzero(self.constraint.violation(fleet)).tolist():
                self._in_traffic.append(sites[uav])
                is_broken = True
        if is_broken or len(self._found_min) > n_known:
            self._estimate()
        return is_broken

    def tighten(self, saving: bool) -> bool:
        self._most_cost = (1 - _SAVING * saving) * self.siting.cost[self.siting.sites].sum()
        return self._range.bases_m is not None

    def relax(self) -> None:
        self._most_cost = np.inf
