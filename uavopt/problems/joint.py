"""Positions and assignment together, for a fixed fleet or with its size as a second objective."""

from collections.abc import Sequence

import numpy as np

from uavopt.constraints import Constraint
from uavopt.errors import choice
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.problems.base import (
    BatchProblem,
    checked_channels,
    checked_fleet,
    fleet_gain,
    highest,
    kernels,
    limits_of,
    peak_values,
    side_by_side,
)
from uavopt.problems.cells import loaded
from uavopt.quantity import Quantity

_MAX_PRICE = 3.0


class JointProblem(BatchProblem):
    """The highest power in a fleet of fixed size.

        minimize     F  = max_k P_k                                 watts
        subject to   G1 = F − P_max ≤ 0
                     G2 = metres by which zones and separation are broken ≤ 0   (if there are any)
                     G3 = how far the fleet is from reaching the network ≤ 0    (with gateways)
                     and a G for each of your own `constraints`

        x = (x_k, y_k, z_k, p_k) for k = 1..K    a position in metres and a price from 0 to 3
        P_k    the power of UAV k, as in `PlacementProblem`, for the users that choose it

    User i chooses the UAV with the least L_ik / L* + p_k, where L* is the mean loss that an
    evenly loaded UAV can afford. A higher price sheds users. With shared channels, P is as in
    `PositionsProblem`. So is F under LTE, where nobody is steered and the prices have no effect.

    >>> problem = JointProblem(scenario=uavopt.load("paper-uniform"), n_uavs=4)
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
        self.n_uavs = checked_fleet(scenario, n_uavs)
        self.scenario = checked_channels(scenario)
        low, high = _box(scenario, n_uavs)
        cells = len(scenario.users) * n_uavs
        super().__init__(low, high, cells, n_ieq_constr=1 + self._n_limits(scenario, constraints))

    def decode(self, x: Array) -> tuple[Array, Array]:
        """The positions (K, 3) and each user's UAV."""
        fleets_m, labels, _ = _decoded(self.scenario, x[None])
        return fleets_m[0], labels[0]

    def _values(self, x: Array) -> Array:
        fleets_m, assignments, power_w = _decoded(self.scenario, x)
        limits = limits_of(self.scenario, fleets_m, assignments, self.constraints)
        return peak_values(self.scenario, power_w, limits)


class FleetProblem(BatchProblem):
    """The trade-off between fleet size and power, for NSGA-II and its kin.

        minimize     F1 = K,   F2 = max_k P_k (`power="peak"`) or Σ_k P_k (`power="total"`)
        subject to   G1 = metres by which zones and separation are broken ≤ 0   (if there are any)
                     G2 = how far the fleet is from reaching the network ≤ 0    (with gateways)
                     and a G for each of your own `constraints`
                     G3 = how far the fleet is from having any power ≤ 0        (if it can be)

        x = (κ, x_1, y_1, z_1, p_1, ...)    K = round(κ), from 1 to `max_uavs`

    The first K UAVs fly, and are decoded as in `JointProblem`. The power cap is no constraint
    here: the front shows which cap each fleet would need. No power will do if people are out of
    reach, the band is too narrow or interference has the upper hand; F2 then only leads downhill.

    >>> problem = FleetProblem(scenario=uavopt.load("paper-uniform"), max_uavs=5)
    >>> problem.n_var, problem.n_obj
    (21, 2)
    """

    def __init__(
        self,
        scenario: Scenario,
        max_uavs: int,
        *,
        power: str = "peak",
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.max_uavs = checked_fleet(scenario, max_uavs)
        self.scenario = checked_channels(scenario)
        self.power = choice("power", power, ["peak", "total"])
        low, high = _box(scenario, max_uavs)
        self._can_fail = scenario.links.reach_is_limited or scenario.budget.may_stand_in(max_uavs)
        super().__init__(
            np.append(0.5, low),
            np.append(max_uavs + 0.5, high),
            cells=len(scenario.users) * max_uavs,
            n_obj=2,
            n_ieq_constr=self._n_limits(scenario, constraints) + self._can_fail,
        )

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        total = (
            Quantity("total power", "W")
            if self.scenario.budget.can_steer
            else Quantity("total load")
        )
        return Quantity("UAVs"), highest(self.scenario) if self.power == "peak" else total

    def decode(self, x: Array) -> tuple[Array, Array]:
        """The positions (K, 3) and each user's UAV."""
        k = int(self._sizes(x[None])[0])
        return JointProblem(self.scenario, k).decode(x[1 : 1 + 4 * k])

    def _sizes(self, x: Array) -> Array:
        return np.rint(x[:, 0]).clip(1, self.max_uavs).astype(int)

    def _values(self, x: Array) -> Array:
        sizes = self._sizes(x)
        values = np.zeros((len(x), 2 + self.n_ieq_constr))
        for k in np.unique(sizes):
            rows = sizes == k
            fleets_m, labels, power_w = _decoded(self.scenario, x[rows, 1 : 1 + 4 * k])
            f2 = power_w.max(axis=1) if self.power == "peak" else power_w.sum(axis=1)
            columns = [
                sizes[rows],
                f2,
                *limits_of(self.scenario, fleets_m, labels, self.constraints),
            ]
            columns += [self._failure(fleets_m, labels, power_w)] if self._can_fail else []
            values[rows] = side_by_side(columns)
        return values

    def _failure(self, fleets_m: Array, labels: Array, power_w: Array) -> Array:
        if not self.scenario.budget.can_steer:
            return loaded(self.scenario, fleets_m).off
        loss = np.take_along_axis(self.scenario.links.fleet_recalled(fleets_m), labels[:, None], 1)
        return np.isinf(loss).sum(axis=(1, 2)) + self.scenario.budget.stands_in(labels, power_w)


def _box(scenario: Scenario, k: int) -> tuple[Array, Array]:
    low, high = scenario.bounds_m
    return np.tile([*low, 0], k), np.tile([*high, _MAX_PRICE], k)


def _decoded(scenario: Scenario, x: Array) -> tuple[Array, Array, Array]:
    """For points (p, 4·K): the fleets (p, K, 3), each user's UAV (p, n) and the powers (p, K)."""
    variables, budget = x.reshape(len(x), -1, 4), scenario.budget
    fleets_m = scenario.airspace.meant_by(variables[..., :3].copy())
    if not budget.can_steer:
        return fleets_m, *loaded(scenario, fleets_m)[:2]
    prices = variables[..., 3] * budget.affordable_loss(variables.shape[1])
    loss = scenario.links.surrogate.fleet_table(fleets_m, prices)
    labels = kernels().cheapest(loss, prices)
    return fleets_m, labels, budget.fleet_surrogate_w(loss, labels, fleet_gain(scenario, fleets_m))
