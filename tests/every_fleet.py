"""The best plan of a tiny case under the questions of an operation, by trying everything.

It shares no code with a search. Only a given fleet's roster is taken from the package.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from brute_force import REACH_DB, capacity_bps, has_trees, trips_min
from helpers import paper_factor, paper_loss

from uavopt.constraints.endurance import Endurance
from uavopt.model import Area, Backhaul, Radio, Scenario, Sites, Uav, Users

SIDES_M, HEIGHT_M = (2000, 900), 100
CLEAR_OF_THE_RANGE_MIN = 0.25  # so that the way from a pad, past other lanes, decides nothing


def tiny(rng, n_people=5, n_sites=6, sides_m=SIDES_M, gateways=0, bases=0, **users):
    sites = rng.uniform(0, sides_m, (n_sites, 2))
    people = sites[rng.choice(n_sites, n_people)] + rng.normal(0, 110, (n_people, 2))
    scenario = Scenario(
        Users(*people.T, **users),
        Area((0, sides_m[0]), (0, sides_m[1]), sites=Sites(*sites.T)),
        Uav(10 ** rng.uniform(-3.3, -1), altitude_m=HEIGHT_M),
        Radio(rate_bps=rng.choice([1e5, 2e6, 4e6]), max_loss_db=REACH_DB),
    )
    if gateways := int(gateways):
        masts = Sites(*rng.uniform(0, sides_m, (gateways, 2)).T, z_m=[15] * gateways)
        scenario = replace(scenario, backhaul=Backhaul(masts, max_loss_db=rng.uniform(97, 102)))
    return with_bases(scenario, rng.uniform(0, sides_m, (bases, 2)), rng) if bases else scenario


def with_bases(scenario, bases_m, rng):
    """The range is clear of every site's trip from every base."""
    trips = np.concatenate([trips_min(from_bases(scenario, [one])) for one in bases_m])
    longest_min = rng.choice(np.sort(trips)[len(trips) // 3 :])
    while np.abs(trips - longest_min).min() < CLEAR_OF_THE_RANGE_MIN:
        longest_min += 0.01
    uav = replace(scenario.uav, endurance_min=(2 * longest_min + 5) / 0.8, swap_min=2)
    return replace(from_bases(scenario, bases_m), uav=uav)


def from_bases(scenario, bases_m):
    return replace(scenario, area=replace(scenario.area, bases=Sites(*np.transpose(bases_m))))


class Case:
    """`lines` are those of the ranking, from the people to the aircraft. Lower is better."""

    def __init__(self, scenario, old_m=(), survive=None, moves=None, minimize="stations", **stock):
        self.scenario, self.old_m, self.survive, self.moves = scenario, old_m, survive, moves
        self.minimize, self.stock = minimize, stock
        users, tethers = scenario.users, scenario.area.tethers
        own_bps = np.full(len(users), np.nan) if users.rate_bps is None else users.rate_bps
        self.multiple = np.nan_to_num(own_bps / scenario.radio.rate_bps, nan=1)
        priority = np.ones(len(users)) if users.priority is None else users.priority
        self.priority = np.nan_to_num(priority, nan=99)
        self.tethers = [(x, y, HEIGHT_M) for x, y in (tethers.xy_m if tethers else ())]
        self.free = [(x, y, HEIGHT_M) for x, y in scenario.area.sites.xy_m]
        self.free += [tuple(one) for one in old_m if tuple(one) not in self.free]

    def lines(self, is_served, fleet_m, aircraft):
        people = [-int(is_served[self.priority == one].sum()) for one in np.unique(self.priority)]
        new = self.new(fleet_m) if len(self.old_m) and self.moves is None else 0
        sizes = [len(fleet_m), aircraft]
        return [*people, new, *(sizes[::-1] if self.minimize == "aircraft" else sizes)]

    def lines_of(self, plan):
        if not plan.usable:
            return self.lines(np.zeros(len(self.priority), bool), [], 0)
        aircraft = plan.rotation.totals["aircraft"] if plan.rotation else 0
        return self.lines(plan.assignment >= 0, plan.positions_m, aircraft)

    def new(self, fleet_m):
        return sum(all(math.dist(one, old) > 1 for old in self.old_m) for one in fleet_m)

    def best(self):
        best, everywhere = self.lines(np.zeros(len(self.priority), bool), [], 0), self.free
        for k in range(1, len(everywhere + self.tethers) + 1):
            for fleet in itertools.combinations(everywhere + self.tethers, k):
                best = self._best_of(fleet, best)
        return best

    def _best_of(self, fleet, best):
        scenario, fleet_m, aircraft = self.scenario, np.array(fleet), None
        tethered = sum(one in self.tethers for one in fleet)
        if tethered > (scenario.uav.tethered or math.inf) or self.new(fleet) > _or_inf(self.moves):
            return best
        if not self._is_linked(fleet_m, np.zeros(len(fleet))):
            return best
        loss = paper_loss(fleet_m, scenario.users)
        loss[loss > 10 ** (REACH_DB / 10)] = np.inf
        options = [[*np.flatnonzero(np.isfinite(own)), -1] for own in loss.T]
        if self.lines(np.isfinite(loss).any(axis=0), fleet_m, 0) >= best:
            return best
        for assignment in map(np.array, itertools.product(*options)):
            if self.lines(assignment >= 0, fleet_m, aircraft or 0) >= best:
                continue
            if self._holds(fleet_m, loss, assignment):
                if (aircraft := aircraft or self._aircraft(fleet)) is None:
                    break
                best = min(best, self.lines(assignment >= 0, fleet_m, aircraft))
        return best

    def _power_w(self, loss, users, channels):
        units = self.multiple[users]
        return (
            paper_factor(units.sum(), channels, self.scenario.radio.rate_bps) * units @ loss[users]
        )

    def _holds(self, fleet_m, loss, assignment):
        scenario, k = self.scenario, len(fleet_m)
        own = [np.flatnonzero(assignment == uav) for uav in range(k)]
        has_band = [bool(len(users)) or not scenario.backhaul for users in own]
        if max(map(len, own)) > (scenario.radio.max_users or math.inf):
            return False
        for uav, users in enumerate(own):
            if self._power_w(loss[uav], users, sum(has_band)) > scenario.uav.max_power_w:
                return False
        load_bps = [self.multiple[users].sum() * scenario.radio.rate_bps for users in own]
        if not self._is_linked(fleet_m, load_bps):
            return False
        needed = (self.survive or 0) * (assignment >= 0).sum() - 1e-9
        after = (self._after(lost, fleet_m, loss, assignment, has_band) for lost in range(k))
        return not self.survive or all(served >= needed for served in after)

    def _is_linked(self, fleet_m, load_bps):
        if (backhaul := self.scenario.backhaul) is None:
            return True
        choices = _choices(backhaul.gateways_m, backhaul.max_gateways)
        return any(has_trees([*fleet_m, *chosen], load_bps, backhaul) for chosen in choices)

    def _after(self, lost, fleet_m, loss, assignment, has_band):
        """The people still served without that UAV. The backhaul's airtime must not bind."""
        alive, backhaul = set(range(len(fleet_m))) - {lost}, self.scenario.backhaul
        if backhaul:
            ends, others, alive = list(backhaul.gateways_m), alive, set()
            for end in ends:
                linked = {
                    uav for uav in others - alive if capacity_bps(fleet_m[uav], end, backhaul)
                }
                alive |= linked
                ends += [fleet_m[uav] for uav in linked]
        left = np.where(
            [[uav in alive and has_band[uav]] for uav in range(len(loss))], loss, np.inf
        )
        to = np.where(np.isin(assignment, list(alive)), assignment, left.argmin(axis=0))
        served = 0
        for uav in alive:
            users = np.flatnonzero((to == uav) & (assignment >= 0) & np.isfinite(left[uav]))
            users = users[np.argsort(loss[uav, users])]
            powers_w = [
                self._power_w(loss[uav], users[:n], sum(has_band)) for n in range(len(users) + 1)
            ]
            served += np.flatnonzero(np.less_equal(powers_w, self.scenario.uav.max_power_w)).max()
        return served

    def _aircraft(self, fleet):
        """The fewest from any allowed choice of bases, or None if the stock cannot hold them."""
        scenario, found = self.scenario, []
        if not scenario.uav.endurance_min or all(one in self.tethers for one in fleet):
            return 0
        flown_m = np.array([one for one in fleet if one not in self.tethers])
        for chosen in _choices(scenario.area.bases.xy_m, scenario.area.max_bases):
            area = replace(scenario.area, sites=Sites(*flown_m[:, :2].T), max_bases=None)
            anywhere = replace(scenario, area=area, uav=replace(scenario.uav, endurance_min=None))
            if 2 * trips_min(from_bases(anywhere, chosen)).max() + 5 > scenario.uav.usable_min:
                continue
            held = replace(from_bases(anywhere, chosen), uav=scenario.uav)
            needs = Endurance().roster(held, np.array(fleet)).totals
            if all(needs[what] <= most for what, most in self.stock.items()):
                found.append(needs["aircraft"])
        return min(found, default=None)


def _choices(points, most):
    return itertools.combinations(points, min(most or len(points), len(points)))


def _or_inf(number):
    return math.inf if number is None else number
