"""What the pymoo Problems share."""

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.constraints import Constraint, built_in, checked
from uavopt.errors import InputError, plain, some, whole
from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches
from uavopt.problems.cells import HIGHEST_LOAD
from uavopt.quantity import Quantity, quantities_of

HIGHEST_POWER = Quantity("highest power", "W")


def highest(scenario: Scenario) -> Quantity:
    """What the Problems of a whole fleet minimize."""
    return HIGHEST_POWER if scenario.budget.can_steer else HIGHEST_LOAD


def checked_fleet(scenario: Scenario, n_uavs: int) -> int:
    """`n_uavs`, once both arguments are known to be sound."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, not {scenario!r}; make one with uavopt.load()")
    if scenario.towers is not None:
        raise InputError("a Problem knows no towers; give it scenario.beyond_towers")
    return whole("n_uavs", n_uavs, 1)


def checked_channels(scenario: Scenario) -> Scenario:
    """`scenario`, unless it leaves the number of channels open."""
    if scenario.radio.channels == "best" and scenario.budget.can_steer:
        raise InputError(
            "only a plan can choose channels; set radio.channels to a number, not 'best'"
        )
    return scenario


def fleet_gain(scenario: Scenario, fleets_m: Array) -> Array | None:
    """How well each user hears each UAV of fleets (p, K, 3), if they share channels: (p, K, n)."""
    reuses = scenario.budget.reuses(fleets_m.shape[1])
    return scenario.links.surrogate.fleet_gain(fleets_m) if reuses else None


@cache
def kernels() -> Any:
    """`kernels.py`, on first use. An import statement would be paid at each evaluation."""
    return import_module("uavopt.problems.kernels")


def side_by_side(columns: list[Array]) -> Array:
    """As `np.column_stack` of vectors, which is slower for one point."""
    return np.array(columns, dtype=float).T


def peak_values(scenario: Scenario, power_w: Array, limits: list[Array]) -> Array:
    """For fleets with the powers (p, K): the highest power, its constraint, and then `limits`."""
    values = kernels().peaks(power_w, scenario.budget.most_of_a_uav)
    return np.column_stack([values, *limits]) if limits else values


def constraints_in_g(scenario: Scenario, own: Sequence[Constraint] = ()) -> list[Constraint]:
    """Those that hold whatever the objective is: the airspace, the backhaul, and your `own`."""
    return [one for one in (*built_in(scenario), *own) if one.has_g(scenario)]


def limits_of(
    scenario: Scenario, fleets_m: Array, assignments: Array | None, own: Sequence[Constraint] = ()
) -> list[Array]:
    """Their columns (p,) of G, for fleets (p, K, 3)."""
    return [one.g(scenario, fleets_m, assignments) for one in constraints_in_g(scenario, own)]


class BatchProblem(Problem):
    """A box problem whose population is evaluated in batches of bounded memory."""

    constraints: Sequence[Constraint] = ()  # a user's own

    def _n_limits(self, scenario: Scenario, constraints: Sequence[Constraint] | None) -> int:
        """Take on a user's constraints, and count the columns that `limits_of` will give."""
        if own := checked(constraints):  # without any, a stored study knows the Problem as before
            self.constraints = own
        return len(constraints_in_g(scenario, own))

    def __init__(self, low: Array, high: Array, cells: int, **sizes: int) -> None:
        # pymoo's PSO fails on a bound of no width, such as a fixed altitude, so that gets the
        # width of one rounding step. solve() leaves such a variable out of the search.
        wide = np.where(high > low, high, low + np.spacing(np.maximum(np.abs(low), 1)))
        super().__init__(n_var=len(low), xl=low, xu=wide, **sizes)
        self._cells = cells

    def do(self, X: Any, return_values_of: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """As pymoo's. Outputs that already have their shapes skip its slow formatting."""
        if self.elementwise:
            return super().do(X, return_values_of, *args, **kwargs)
        out = dict.fromkeys(return_values_of)
        self._evaluate(X, out, *args, **kwargs)
        widths = {"F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}
        for name, value in out.items():
            shape: Any = len(X), widths.get(name)
            if value is None and shape[1] == 0:
                out[name] = np.empty(shape)
            elif getattr(value, "shape", None) != shape:
                return self._format_dict(out, len(X), return_values_of)
        return out

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        x = np.asarray(x, dtype=float)
        if len(x) == 1:
            values = self._values(x)
        else:
            parts = [self._values(x[rows]) for rows in batches(len(x), self._cells)]
            values = np.ascontiguousarray(np.concatenate(parts))
        out["F"] = values[:, : self.n_obj]
        if self.n_ieq_constr:
            out["G"] = values[:, self.n_obj :]

    def _values(self, x: Array) -> Array:
        """A row for each point: the objectives, then the constraints."""
        raise NotImplementedError

    def __repr__(self) -> str:
        place = f" for {self.scenario.name}" if hasattr(self, "scenario") else ""
        most = getattr(self, "max_uavs", None)
        fleet = f"up to {some(most, 'UAV')}" if most else some(self.n_uavs, "UAV")
        aims = " and ".join(one.aim for one in quantities_of(self))
        size = f"{some(self.n_var, 'variable')}, {some(self.n_constr, 'constraint')}"
        return plain(f"<{self.name()}{place} with {fleet}: {aims}; {size}>")


class FixedFleet(BatchProblem):
    """The variables say where `n_uavs` UAVs hover, and each evaluation decides whom they serve.

    Its `n_constraints` come before those of `limits_of`.
    """

    def __init__(
        self,
        scenario: Scenario,
        n_uavs: int,
        n_constraints: int,
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.n_uavs = checked_fleet(scenario, n_uavs)
        self.scenario = checked_channels(scenario)
        cells = len(scenario.users) * n_uavs
        n_constraints += self._n_limits(scenario, constraints)
        super().__init__(*self._box(), cells, n_ieq_constr=n_constraints)

    def decode(self, x: Array) -> tuple[Array, Array]:
        """The positions (K, 3), and each user's UAV or −1. A UAV may be left with nobody."""
        fleets_m, assignments = self.decode_all(np.asarray(x, dtype=float)[None])
        return fleets_m[0], assignments[0]

    def decode_all(self, x: Array) -> tuple[Array, Array]:
        """The same for rows of points: (p, K, 3) and (p, n)."""
        fleets_m = self._fleets_m(x)
        return fleets_m, self._assigned(fleets_m)

    def positions_m(self, x: Array) -> Array:
        """The fleets (p, K, 3) that rows of points stand for. With sites, they are at those."""
        return self._fleets_m(np.asarray(x, dtype=float))

    def _box(self) -> tuple[Array, Array]:
        low, high = np.tile(self.scenario.bounds_m, self.n_uavs)
        return low, high

    def _fleets_m(self, x: Array) -> Array:
        airspace = self.scenario.airspace
        return airspace.meant_by(airspace.clipped(x.reshape(len(x), -1, 3)))

    def _assigned(self, fleets_m: Array) -> Array:
        raise NotImplementedError
