"""The positions of a fleet alone. Each evaluation finds its own assignment."""

from collections.abc import Sequence

import numpy as np

from uavopt.constraints import Constraint
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.problems.base import FixedFleet, fleet_gain, highest, limits_of, peak_values
from uavopt.problems.cells import loaded
from uavopt.quantity import Quantity

_LOAD_RANGE = (1e-12, 1e12)  # keeps sums finite in single precision


class PositionsProblem(FixedFleet):
    """The highest power in a fleet of fixed size, once its users are shared out evenly.

        minimize     F  = max_k P_k                                 watts
        subject to   G1 = F − P_max ≤ 0
                     G2 = metres by which zones and separation are broken ≤ 0   (if there are any)
                     G3 = how far the fleet is from reaching the network ≤ 0    (with gateways)
                     and a G for each of your own `constraints`

        x = (x_k, y_k, z_k) for k = 1..K    the positions in metres
        P_k = g(m_k) · S_k                  the power of UAV k: m_k users, with summed loss S_k

    Each user i picks the UAV with the least λ_k · (g(m_k)·L_ik + g′(m_k)·S_k), which is what it
    would add to that UAV's power, at the price λ_k. Over 24 rounds m, S and λ follow what was
    picked, λ rising where the power is above the mean. The best round counts, or a
    mix of all the rounds if that is better.

    With shared channels, the UAVs are given channels that keep neighbours apart, and P solves
    P = b + A·P. Where that has no solution, F is over a million times the cap, and grows with the
    interference.

    Under LTE each user takes the strongest UAV, F is the highest load of any cell in either
    direction, and P_max is `radio.max_cell_load`. F is over 1 while anyone is not reached.

    >>> problem = PositionsProblem(scenario=uavopt.load("paper-uniform"), n_uavs=4)
    >>> positions_m, assignment = problem.decode(uavopt.solve(problem, budget=200).x)
    >>> positions_m.shape, assignment.shape
    ((4, 3), (100,))
    """

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (highest(self.scenario),)

    def __init__(
        self, scenario: Scenario, n_uavs: int, *, constraints: Sequence[Constraint] | None = None
    ) -> None:
        super().__init__(scenario, n_uavs, 1, constraints)
        # g by head count, as a share of the cap for each unit of an affordable loss.
        self._unit = scenario.budget.affordable_loss(n_uavs)
        log_g = scenario.budget.log_load_factors(n_uavs) + np.log(self._unit)
        self._g = np.exp(log_g.clip(*np.log(_LOAD_RANGE))).astype(np.float32)
        self._slope = np.diff(self._g, append=self._g[-1]).clip(0)

    def _assigned(self, fleets_m: Array) -> Array:
        return self._served(fleets_m)[0]

    def guide_power_w(self, x: Array) -> Array:
        """Each UAV's power (p, K) at rows of points. It is finite even where no power will do."""
        return self._served(self._fleets_m(np.asarray(x, dtype=float)))[1]

    def _served(self, fleets_m: Array) -> tuple[Array, Array]:
        if not self.scenario.budget.can_steer:
            return loaded(self.scenario, fleets_m)[:2]
        loss = self.scenario.links.surrogate.fleet_table(fleets_m)
        gain = fleet_gain(self.scenario, fleets_m)
        assignments = self._balanced(self._with_interference(loss, gain))
        return assignments, self.scenario.budget.fleet_surrogate_w(loss, assignments, gain)

    def _values(self, x: Array) -> Array:
        fleets_m = self._fleets_m(x)
        assignments, power_w = self._served(fleets_m)
        limits = limits_of(self.scenario, fleets_m, assignments, self.constraints)
        return peak_values(self.scenario, power_w, limits)

    def _with_interference(self, loss: Array, gain: Array | None) -> Array:
        """The losses (p, K, n), each scaled by how far UAVs at the cap would raise its noise."""
        return loss if gain is None else loss * self.scenario.budget.fleet_noise_rise(loss, gain)

    def _balanced(self, loss: Array) -> Array:
        """Each user's UAV (p, n) for the losses (p, K, n) of p fleets."""
        from uavopt.problems.balancing import balanced

        if loss.shape[1] == 1:
            return np.zeros(loss[:, 0].shape, dtype=int)
        shares = (loss / self._unit).clip(*_LOAD_RANGE).astype(np.float32)
        return balanced(shares, self.scenario.budget, self._g, self._slope)


class SitesProblem(PositionsProblem):
    """`PositionsProblem` as a choice among the scenario's sites.

        minimize     F = max_k P_k, subject to the constraints of `PositionsProblem`

        x = (s_1, ..., s_K)    whole numbers: UAV k hovers at `scenario.sites_m[s_k]`

    Other numbers are rounded, so that optimizers for real numbers can run too. Two UAVs may take
    one site, unless `uav.min_separation_m` forbids it.

    >>> scenario = uavopt.load("paper-uniform", {"area.grid_m": 250})
    >>> SitesProblem(scenario=scenario, n_uavs=2).decode([0, 5])[0].tolist()
    [[0.0, 0.0, 60.0], [0.0, 250.0, 120.0]]
    """

    def __init__(
        self, scenario: Scenario, n_uavs: int, *, constraints: Sequence[Constraint] | None = None
    ) -> None:
        super().__init__(scenario, n_uavs, constraints=constraints)
        self.vtype, self.rounds = int, True

    def _box(self) -> tuple[Array, Array]:
        return np.zeros(self.n_uavs), np.full(self.n_uavs, len(self.scenario.sites_m) - 1.0)

    def _fleets_m(self, x: Array) -> Array:
        sites_m = self.scenario.sites_m
        return sites_m[np.rint(x).astype(int).clip(0, len(sites_m) - 1)]
