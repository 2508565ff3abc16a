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
from uavopt.constraints.facilities import Chosen, shortlist
from uavopt.constraints.transit_times import Trips
from uavopt.errors import abridged
from uavopt.flight.paths import barring_climb, clear_of
from uavopt.flight.roster import rotation
from uavopt.flight.sorties import not_held, quickest_alone_min, sorties, trip_alone_min
from uavopt.model import Scenario
from uavopt.model.arrays import Array, nearest, piecewise, squared_distances
from uavopt.model.layout import Layout
from uavopt.model.rotation import Rotation, checked_hours
from uavopt.model.siting import Siting
from uavopt.model.space.flight_range import FlightRange

_MOST_SPOTS, _MOST_COUNTED = 300, 20_000  # that are tried as a base; people that each is judged by
_AT_THE_EDGE = 0.9  # of the longest trip

_WORTH_CHECKING = 0.75  # of the limit. Shorter trips are trusted until a check is thorough
_TRAFFIC_STEPS = 60  # for which a site stays closed that failed only beside other stations
_ANY_BASE = -1
# Lanes take long to lay. Where fleets keep failing in traffic, more of the range is left for it.
_FAILURES_FORGIVEN, _ROOM_A_FAILURE_MIN = 4, 0.1
_DEAR_FLEET = 8  # a smaller one's failure counts for less, as its lanes are laid sooner
_SAVING = 0.01  # the share by which each cheaper fleet must be cheaper
_COST_AS_TIE_BREAK = 1e-3


class Endurance(Constraint):
    """Its items are the UAVs."""

    is_lazy = True

    def __init__(self, hours: float | None = None) -> None:
        self.hours = hours  # for which the roster runs

    def roster(
        self, scenario: Scenario, fleet_m: Array, bases: dict[int, int] | None = None
    ) -> Rotation:
        """For a fleet that can be held, from the given base of each station or else the best."""
        flown = list(map(sorties(scenario, fleet_m, bases).get, range(len(fleet_m))))
        n_bases = len(scenario.area.bases.x_m) if scenario.area.bases else len(fleet_m)
        trips, base_of = [one and one.trip for one in flown], [one and one.base for one in flown]
        hours = checked_hours(self.hours, scenario.uav)
        found = rotation(trips, base_of, n_bases, scenario.uav, hours)
        return replace(found, routes=tuple(one and one.route for one in flown))

    def cost(self, fleet: Layout) -> tuple[int, ...]:
        if fleet.scenario.airspace.tethered(fleet.fleet_m).all():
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
    widen += "raise area.max_bases, " if scenario.area.chooses_bases else ""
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
    """Its items are the UAVs, and last the fleet's cost, once that is to be lowered.

    Where bases are to be chosen, it has `Trips` from each. Else one stands for all of them.
    """

    most_sites = 100

    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self._range, self._most_cost = _range_of(siting.scenario), np.inf
        self._in_traffic: list[int] = []  # sites that failed only beside other stations
        self._steps_in_traffic, area = 0, siting.scenario.area
        self._failures, self._was_held = 0.0, np.zeros(len(siting.sites_m), dtype=bool)
        self._is_tethered = siting.scenario.airspace.is_above_a_tether(siting.sites_m)
        bases_m, most, ranges = self._range.bases_m, 1, {_ANY_BASE: self._range}
        if bases_m is not None and area.max_bases and area.chooses_bases:
            most, offered = area.max_bases, shortlist(siting, bases_m, area.max_bases)
            ranges = {base: replace(self._range, bases_m=bases_m[[base]]) for base in offered}
        elif bases_m is not None:
            siting.base = nearest(bases_m, siting.sites_m)[:, 0]
        self._trips = {base: Trips(one, siting.sites_m) for base, one in ranges.items()}
        self._bases = Chosen(list(ranges), most, siting.rng)
        self._estimate()

    def _estimate(self) -> None:
        """Bring each site's trips, and whether it is open, up to date."""
        self._from_each = {base: trips.estimates() for base, trips in self._trips.items()}
        is_barred = np.all([too_far for _, too_far in self._from_each.values()], axis=0)
        if room_min := _ROOM_A_FAILURE_MIN * max(self._failures - _FAILURES_FORGIVEN, 0):
            quickest_min = np.min([trip_min for trip_min, _ in self._from_each.values()], axis=0)
            is_barred |= (quickest_min > self._range.most_min - room_min) & ~self._was_held
        is_barred &= ~self._is_tethered
        is_barred[self._in_traffic] = True
        self.siting.bar(self.constraint, is_barred)
        self._follow_the_choice()

    def _follow_the_choice(self) -> None:
        """Each site's trip and cost, and whether it is too far, with a row for each option."""
        siting, options = self.siting, self._bases.options
        both = np.array([[self._from_each[base] for base in one] for one in options])
        self._trip_min, is_too_far = np.moveaxis(both.min(axis=1), 1, 0) * ~self._is_tethered
        self._is_too_far = (is_too_far > 0) | siting.barred[self.constraint]
        siting.costs = self._range.tied_up(self._trip_min) * ~self._is_tethered
        if options[0] != (_ANY_BASE,):
            siting.base = np.take(options[0], both[0, :, 0].argmin(axis=0))

    def _revise_the_choice(self) -> None:
        sites = self.siting.sites
        if len(self._bases.options) > 1:
            weights = (
                self.weights[:-1] if len(self.weights) == len(sites) + 1 else np.ones(len(sites))
            )
            cost = _COST_AS_TIE_BREAK * self.siting.costs[:, sites].sum(axis=1)
            if self._bases.revised(self._is_too_far[:, sites] @ weights + cost):
                self._follow_the_choice()

    def violation(self) -> Array:
        self._revise_the_choice()
        siting = self.siting
        over = max(siting.cost[siting.sites].sum() - self._most_cost, 0)
        return np.append(self._is_too_far[0, siting.sites], over)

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
        """The cheaper sites around that UAV, or for the cost, around any and from any base."""
        siting, rng = self.siting, self.siting.rng
        uav, cost = item, siting.cost
        if item == len(siting.sites):
            uav = int(rng.integers(len(siting.sites)))
            cost = cost if len(siting.costs) == 1 else siting.costs[rng.integers(len(siting.costs))]
        return siting.around(uav, among=cost < cost[siting.sites[uav]])

    def move_costs(self, moves: Moves) -> Array:
        """Under the choice of bases that suits each move best."""
        sites, costs = self.siting.sites, self.siting.costs
        total = costs[:, sites].sum(axis=1)[:, None, None]
        after = total + costs[:, None, moves.sites] - costs[:, sites[moves.uavs], None]
        over = np.maximum(after - self._most_cost, 0) / (_SAVING * max(total[0, 0, 0], 1))
        too_far = self._is_too_far[:, sites] * self.weights[:-1]
        others = too_far.sum(axis=1, keepdims=True) - too_far[:, moves.uavs]
        own = self._is_too_far[:, None, moves.sites] * self.weights[moves.uavs, None]
        is_doubtful = self._trip_min[:, None, moves.sites] > self._range.most_min
        dearer = self.weights[-1] * over / (1 + over) + _COST_AS_TIE_BREAK * after
        return (dearer + is_doubtful / 2 + others[..., None] + own).min(axis=0)

    @property
    def in_excess(self) -> Array:
        return self.violation()[:-1] > 0

    def removal_costs(self) -> Array:
        return -self.violation()[:-1] - _COST_AS_TIE_BREAK * self.siting.cost[self.siting.sites]

    def repair(self) -> bool:
        """Take out the stations that cannot be held. Traffic is checked once all is joined.

        Those that only another base could hold are left for the search to move.
        """
        siting = self.siting
        is_whole = siting.scenario.backhaul is None or siting.layout.is_connected
        if not len(siting.sites) or not self.cut(siting.layout, thorough=is_whole):
            return False
        if is_any := (is_barred := siting.barred[self.constraint][siting.sites]).any():
            siting.remove(np.flatnonzero(is_barred))
        return bool(is_any) or len(self._trips) == 1

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        sites = self.siting.sites_at(fleet.fleet_m)
        self._revise_the_choice()
        while self._has_learnt(sites, thorough):  # which may speak for other bases
            self._estimate()
            self._revise_the_choice()
            if len(self._trips) == 1:
                break
        is_broken = bool((self._trip_min[0, sites] > self._range.most_min).any())
        if is_broken or not thorough:
            return is_broken
        if in_traffic := sites[self.constraint.violation(fleet) > 0].tolist():
            self._in_traffic = self._in_traffic + in_traffic
            self._failures += min(len(sites) / _DEAR_FLEET, 1) ** 2
            self._estimate()
        else:
            self._was_held[sites] = True
        return bool(in_traffic)

    def _has_learnt(self, sites: Array, thorough: bool) -> bool:
        """Find the real trips to these sites from their present bases, if any are not known."""
        scenario, has_learnt = self.siting.scenario, False
        is_worth_it = thorough | (self._trip_min[0] > _WORTH_CHECKING * self._range.most_min)
        for site in sites[(is_worth_it & ~self._is_tethered)[sites]].tolist():
            base = _ANY_BASE if _ANY_BASE in self._trips else int(self.siting.base[site])
            if site not in self._trips[base].found_min:
                at_m, has_learnt = self.siting.sites_m[site], True
                if base == _ANY_BASE:
                    self._trips[base].learn(site, quickest_alone_min(scenario, at_m))
                else:
                    self._trips[base].learn(site, trip_alone_min(scenario, at_m, base))
        return has_learnt

    def tighten(self, saving: bool) -> bool:
        self._revise_the_choice()
        total = self.siting.cost[self.siting.sites].sum()
        self._most_cost = (1 - _SAVING * saving) * total
        return bool(total) and (self._range.bases_m is not None or bool(self._is_tethered.any()))

    def relax(self) -> None:
        self._most_cost = np.inf
