"""Proofs by cases, for the fleet sizes that weights alone just fail to rule out. They need sites.

Weights allow a fleet to be made of parts of UAVs, and cases do not. Nothing here comes from a
solver: the cases are gone through afresh, by `verify` too.
"""

import numpy as np

from uavopt.bounds.counting import open_sizes
from uavopt.bounds.equal_rates import in_parts
from uavopt.bounds.hops import least_fleet
from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, maximal_rows

_FEW_PEOPLE = 12  # whose every choice can be looked at
_MOST_WEIGHT = 1e100  # so that no sum overflows
_MOST_PLACES = 5000  # of more, only those that have a weight are looked at
_MOST_LINKS, _MOST_WORK, _WORK_A_CASE = 4e7, 1e8, 10_000  # in cells


def are_few(scenario: Scenario) -> bool:
    sites = scenario.airspace.sites
    if sites is None or len(scenario.users) > _FEW_PEOPLE:
        return False
    return scenario.links.shortlist.holds(sites.count)


def ruled_out(scenario: Scenario, weights: Array, k: int, effort: float = 1) -> bool:
    """Whether the cases show that `k` UAVs cannot serve everyone."""
    if are_few(scenario):
        return _most_served(scenario, k) < len(weights)
    return _too_few_to_reach(scenario, weights, k, effort)


def least_for_share(scenario: Scenario, needed: int, up_to: int) -> int:
    """A fleet size below which `needed` people cannot be served. None over `up_to` is tried."""
    sizes = (int(k) for k in open_sizes(scenario, needed) if k < up_to)
    goes_by_cases = are_few(scenario) and in_parts(scenario).scenario is scenario
    may_do = (k for k in sizes if not goes_by_cases or _most_served(scenario, k) >= needed)
    serving = max(1, next(may_do, up_to))
    return least_fleet(scenario, serving, needed, through_sites=False) or max(1, up_to)


def _most_served(scenario: Scenario, k: int) -> int:
    """By `k` UAVs that do not hear each other. A set of people is the bits of a number."""
    n = len(scenario.users)
    sets = np.arange(1 << n)
    members = sets[:, None] >> np.arange(n) & 1
    least, people = np.full(len(sets), np.inf), members.sum(axis=1)
    for at_m in scenario.airspace.all_positions(len(sets) // 16):
        loss = np.minimum(scenario.links.least_at(at_m), 1e300)
        least = np.minimum(least, (members @ loss.T).min(axis=1))
    fitting = sets[least <= np.append(-1, scenario.budget.loss_capacities(k, k))[people]]
    served = sets == 0
    for _ in range(k):
        before = sets[served]
        for one in fitting:
            served[before[before & one == 0] | one] = True
    return int(people[served].max())


def _too_few_to_reach(scenario: Scenario, weights: Array, k: int, effort: float) -> bool:
    """Whether no `k` positions have everyone within reach. The `weights` cut most cases short."""
    is_sound = 0 <= weights.min() <= weights.max() < _MOST_WEIGHT
    if (sites := scenario.airspace.sites) is None or not is_sound:
        return False
    users, weights = scenario.places.leaders, np.bincount(scenario.places.of_user, weights)
    if len(users) > _MOST_PLACES:
        users, weights = users[weights > 0], weights[weights > 0]
    if not 0 < 3 * sites.count * len(users) <= _MOST_LINKS:
        return False
    most_loss = scenario.budget.loss_capacities(k, k).max()
    positions = scenario.airspace.all_positions(len(users))
    reaches = np.vstack([scenario.links.least_at(at_m, users) <= most_loss for at_m in positions])
    carried = np.einsum("ij,j->i", reaches, weights)
    if weights.sum() <= (k - 1) * carried.max():  # the weights would cut nothing short
        return False
    reaches = reaches[_may_serve(carried, weights.sum(), k)]
    search = _Covers(weights, _MOST_WORK * effort)
    return search.none_of(k, reaches[maximal_rows(reaches)], np.arange(len(users)))


def _may_serve(carried: Array, total: float, k: int) -> Array:
    """A UAV must carry what the other k − 1 cannot."""
    return carried >= (total - (k - 1) * carried.max(initial=0)) - ROUNDING * total


class _Covers:
    def __init__(self, weights: Array, work: float) -> None:
        self._weights, self._work = weights, work

    def none_of(self, k: int, reaches: Array, users: Array) -> bool:
        """Whether no `k` rows of `reaches` cover all `users`. It is False once work runs out."""
        self._work -= reaches.size + _WORK_A_CASE
        if not len(users) or self._work < 0:
            return False
        if k == 0:
            return True
        weights = self._weights[users]
        reaches = reaches[_may_serve(np.einsum("ij,j->i", reaches, weights), weights.sum(), k)]
        # Some row must cover the user who has the fewest. Each is a case, without those before it.
        untried = np.ones(len(reaches), dtype=bool)
        for row in np.flatnonzero(reaches[:, reaches.sum(axis=0).argmin()]):
            untried[row], waiting = False, ~reaches[row]
            if not self.none_of(k - 1, reaches[untried][:, waiting], users[waiting]):
                return False
        return True
