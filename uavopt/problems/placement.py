"""Placing one UAV for its users."""

from collections.abc import Iterable

import numpy as np

from uavopt.errors import InputError
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.problems.base import BatchProblem, checked_channels, checked_fleet, side_by_side
from uavopt.quantity import Quantity


class PlacementProblem(BatchProblem):
    """The paper's Eqs. 12 and 13.

        minimize     F  = (2^(R·m·K/B) − 1) · N · Σ_i L_i(x)       watts
        subject to   G1 = F − P_max ≤ 0
                     G2 = metres to go to leave a no-fly zone ≤ 0   (if there are zones)

        x = (x, y, z)   the UAV's position in metres, within the area and the allowed heights
        L_i             the path loss of user i, one of the m in `users` (default: all)
        K               `n_uavs`, the fleet that shares the band B
        R, N            the rate and the noise; `scenario.radio` may refine the factor before Σ

    One UAV alone hears no other, so with shared channels K is their number, and F only the power
    against noise. `margin_m` narrows the box to the users' extent and that margin.

    >>> problem = PlacementProblem(uavopt.load("paper-uniform"), users=range(17), n_uavs=6)
    >>> power_w, over_cap_w = problem.evaluate(np.array([[500, 500, 60], [0, 0, 120]]))
    >>> power_w.shape
    (2, 1)
    """

    quantities = (Quantity("power", "W"),)

    def __init__(
        self,
        scenario: Scenario,
        users: Iterable[int] | None = None,
        n_uavs: int = 1,
        *,
        margin_m: float | None = None,
    ) -> None:
        self.n_uavs = checked_fleet(scenario, n_uavs)
        self.scenario = checked_channels(scenario)
        if not scenario.budget.can_steer:
            raise InputError("under LTE a UAV does not choose its users; use a PositionsProblem")
        self.users = _indices(users, len(scenario.users))
        self._people = scenario.budget.units[self.users].sum()
        self._weight = scenario.budget.loss_weight[self.users]
        low, high = scenario.bounds_m
        if margin_m is not None:
            low, high = scenario.airspace.box_around(scenario.users.xy_m[self.users], margin_m)
        constraints = 1 + scenario.airspace.has_zones
        super().__init__(low, high, cells=len(self.users), n_ieq_constr=constraints)

    def decode(self, x: Array) -> Array:
        """The position that `x` stands for: the nearest site if there are sites, and else `x`."""
        return self.scenario.airspace.meant_by(x)

    def _values(self, x: Array) -> Array:
        scenario, x = self.scenario, self.decode(x)
        summed_loss = (scenario.links.surrogate.table(x, self.users) * self._weight).sum(axis=1)
        power_w = scenario.budget.surrogate_w(self._people, summed_loss, self.n_uavs)
        columns = [power_w, power_w - scenario.uav.max_power_w]
        if scenario.airspace.has_zones:
            columns.append(scenario.airspace.violation_m(x[:, None]))
        return side_by_side(columns)


def _indices(users: Iterable[int] | None, n: int) -> Array:
    if users is None:
        return np.arange(n)
    chosen = np.asarray(list(users) if isinstance(users, Iterable) else [])
    if chosen.dtype == bool and chosen.shape == (n,):
        chosen = np.flatnonzero(chosen)
    sound = chosen.ndim == 1 and chosen.size > 0 and chosen.dtype.kind in "iu"
    if not sound or chosen.min() < 0 or chosen.max() >= n or len(set(chosen)) < len(chosen):
        raise InputError(f"users must be one or more different indices from 0 to {n - 1}")
    return chosen
