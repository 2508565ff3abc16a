"""The most people that a fleet of fixed size can serve."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from uavopt.constraints import Constraint
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.loss.site_table import PRECISION
from uavopt.model.people.priorities import worth_by_priority
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.budget import PowerBudget
from uavopt.problems.base import FixedFleet, fleet_gain, kernels, limits_of, side_by_side
from uavopt.problems.cells import admitted
from uavopt.quantity import Quantity

_WITHIN_CAP = 1 - 2 * PRECISION  # a load that stays within the cap if the losses were remembered
_BACK_OFF = 0.8  # of the power that the UAVs count on, each time that interference proves too high


class CoverageProblem(FixedFleet):
    """The people whom a fleet of fixed size serves at their rate, within every limit.

        minimize     F = −Σ_k m_k                                   people
        subject to   G1 = metres by which zones and separation are broken ≤ 0   (if there are any)
                     G2 = how far the fleet is from reaching the network ≤ 0    (with gateways)
                     and a G for each of your own `constraints`

        x = (x_k, y_k, z_k) for k = 1..K    the positions in metres
        m_k                                 the users of UAV k, who need no more than P_max

    Each user turns to the strongest UAV, which keeps as many as it can afford, the cheapest first.
    Then each UAV in turn chooses again, among its own users and those who are left out. With shared
    channels they choose as if all sent at the cap, and take fewer until the true powers fit.

    With priorities, those come before the cost. A person then counts in F for more than all people
    of the later priorities together.

    >>> problem = CoverageProblem(scenario=uavopt.load("paper-uniform"), n_uavs=2)
    >>> result = uavopt.solve(problem, budget=200)
    >>> bool(-result.f == (problem.decode(result.x)[1] >= 0).sum() < 100)
    True
    """

    quantities = (Quantity("people served", scale=-1),)

    def __init__(
        self, scenario: Scenario, n_uavs: int, *, constraints: Sequence[Constraint] | None = None
    ) -> None:
        super().__init__(scenario, n_uavs, 0, constraints)
        if scenario.users.tier.any():
            self.quantities = (Quantity("people served, weighted by priority", scale=-1),)

    def _values(self, x: Array) -> Array:
        fleets_m, assignments = self.decode_all(x)
        served = (assignments != UNSERVED) @ worth_by_priority(self.scenario.users)
        limits = limits_of(self.scenario, fleets_m, assignments, self.constraints)
        return side_by_side([0.0 - served, *limits])

    def _assigned(self, fleets_m: Array) -> Array:
        if not self.scenario.budget.can_steer:
            return admitted(self.scenario, fleets_m)
        budget, loss = self.scenario.budget, self.scenario.links.surrogate.fleet_table(fleets_m)
        if (gain := fleet_gain(self.scenario, fleets_m)) is None:
            return self._affordable(loss)
        assignments, over = np.empty(loss[:, 0].shape, dtype=int), np.arange(len(loss))
        assumed = loss * budget.fleet_noise_rise(loss, gain)
        while len(over):
            assignments[over] = self._affordable(assumed[over])
            power_w = budget.fleet_surrogate_w(loss[over], assignments[over], gain[over])
            over = over[power_w.max(axis=1) > budget.cap_w * _WITHIN_CAP]
            assumed[over] /= _BACK_OFF
        return assignments

    def _affordable(self, loss: Array) -> Array:
        """Each user's UAV or −1 (p, n), for the losses (p, K, n) of p fleets."""
        users, budget = self.scenario.users, self.scenario.budget
        most_loss, assignments = _most_loss(budget, self.n_uavs), loss.argmin(axis=1)
        cost = loss if budget.multiple is None else loss * budget.multiple
        if users.priority is None:
            ranked = cost.argsort(axis=2)
        else:  # one who is too dear even alone must not bar the others
            most_alone = np.maximum.accumulate(most_loss[::-1])[::-1][budget.whole_units]
            is_too_dear = loss * budget.loss_weight > most_alone
            ranked = np.lexsort([cost, np.where(is_too_dear, len(users), users.tier)])
        crowd = users.people, budget.whole_units, budget.loss_weight
        most_people = budget.radio.max_users or users.n_people
        kernels().admit(assignments, loss, ranked, *crowd, most_loss, most_people)
        return assignments


@lru_cache(maxsize=8)
def _most_loss(budget: PowerBudget, k: int) -> Array:
    """The summed loss that one of `k` UAVs can afford, by its units."""
    return _WITHIN_CAP * np.exp(-budget.log_load_factors(k))
