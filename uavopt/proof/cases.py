"""Proofs by cases, for the fleet sizes that weights alone just fail to rule out. They need sites.

Weights allow a fleet to be made of parts of UAVs, and cases do not. Nothing here comes from a
solver: the cases are gone through afresh, by `verify` too.
"""

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, maximal_rows

_MOST_USERS = 5000  # of more, only those who have a weight are looked at
_MOST_LINKS, _MOST_WORK, _WORK_A_CASE = 4e7, 1e8, 10_000  # in cells


def too_few_to_reach(scenario: Scenario, weights: Array, k: int, effort: float = 1) -> bool:
    """Whether no `k` positions have everyone within reach. The `weights` cut most cases short."""
    sites, users = scenario.airspace.sites, np.arange(len(weights))
    users = users if len(users) <= _MOST_USERS else np.flatnonzero(weights)
    if sites is None or 3 * sites.count * len(users) > _MOST_LINKS or not weights.min() >= 0:
        return False
    most_loss, weights = scenario.budget.loss_allowances(k, k).max(), weights[users]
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
