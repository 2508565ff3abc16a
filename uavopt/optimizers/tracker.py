"""The view of a problem that every optimizer gets: a unit cube with a budget and a memory."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from uavopt.errors import InputError

Vector: TypeAlias = NDArray[Any]

_STALL = 1e-3  # a smaller relative gain does not count as progress
_PENALTY = 1e6


class Stop(BaseException):
    """Ends a search from inside any framework. Not an Exception, so no handler there takes it."""


def evaluate(problem: Problem, x: Vector) -> tuple[Vector, Vector, Vector]:
    """Objectives (p,), or (p, m) if there are several; constraints as g ≤ 0 (p, c); violations."""
    # As a dictionary, since pymoo's wrappers need all three asked for, and then drop some.
    out = problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    f, g = out["F"], out["G"] if problem.n_ieq_constr else np.empty((len(x), 0))
    if problem.n_eq_constr:
        g = np.hstack([g, np.abs(out["H"]) - 1e-4])  # pymoo's own tolerance for equalities
    violation = np.maximum(g, 0).sum(axis=1)
    if np.isnan(f).any() or np.isnan(violation).any():
        raise InputError(f"{problem.name()} gave NaN; return a large finite value instead")
    return f[:, 0] if problem.n_obj == 1 else f, g, violation


def is_whole(x: Vector) -> bool:
    return x.dtype.kind in "biu"


def within(problem: Problem, x: Vector) -> Vector:
    """A copy of `x`, moved into the bounds. Integers and booleans keep their type if they can."""
    inside = x.astype(float).clip(problem.xl, problem.xu)
    return inside.astype(x.dtype) if is_whole(x) and (inside % 1 == 0).all() else inside


def penalised(f: Vector, violation: Vector) -> Vector:
    """The objectives alone, for optimizers that cannot take constraints."""
    return (f.T + _PENALTY * violation).T


class Tracker:
    """Maps the unit cube onto `problem`, leaving out its fixed variables, and keeps the best."""

    def __init__(
        self,
        problem: Problem,
        budget: int,
        patience: int | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        self.problem, self.budget, self._patience, self._stop = problem, budget, patience, stop
        self._low, span = problem.xl, problem.xu - problem.xl
        self._free = np.flatnonzero(span > 2 * np.spacing(np.maximum(np.abs(self._low), 1)))
        self._span, self._high = span[self._free], problem.xu[self._free]
        self.n_var = len(self._free)
        self.n_evals, self.eval_seconds = 0, 0.0
        self.x, self.best = self._low, (np.inf, np.inf)  # (violation, objective)
        self.trace: list[tuple[int, float, float]] = []
        self._mark, self._marked_at = self.best, 0

    @property
    def left(self) -> int:
        return self.budget - self.n_evals

    def to_problem(self, unit: Vector) -> Vector:
        x = np.tile(self._low, (len(unit), 1))
        inside = self._low[self._free] + np.asarray(unit, dtype=float).clip(0, 1) * self._span
        x[:, self._free] = np.minimum(inside, self._high)
        return x

    def to_unit(self, x: Vector) -> Vector:
        return (x - self._low)[..., self._free] / self._span

    def __call__(self, unit: Vector, cost: int = 1) -> tuple[Vector, Vector, Vector]:
        """Evaluate points of the cube, as `evaluate` does. Raises `Stop` to end the search."""
        values = self.spend(self.to_problem(unit), cost)
        self.check()
        return values

    def spend(self, x: Vector, cost: int = 1) -> tuple[Vector, Vector, Vector]:
        """Evaluate as many points, in the problem's units, as the budget allows. `check` stops."""
        x = within(self.problem, x[: self.left])
        if np.isnan(x).any():
            raise InputError(
                "the optimizer gave a point with NaN; do its operators keep to the bounds?"
            )
        started = time.perf_counter()
        f, g, violation = evaluate(self.problem, x)
        self.eval_seconds += time.perf_counter() - started
        counts = range(self.n_evals + cost, self.n_evals + cost * len(x) + 1, cost)
        self.n_evals += len(x) * cost
        self._remember(x, f, violation, counts)
        return f, g, violation

    def check(self) -> None:
        """Raise `Stop` if the search is over."""
        if self.left <= 0:
            raise Stop("the budget is spent")
        if self._patience and self.n_evals - self._marked_at >= self._patience:
            raise Stop("the search stalled")
        if self._stop and self._stop():
            raise Stop("stopped from outside")

    def _remember(self, x: Vector, f: Vector, violation: Vector, counts: range) -> None:
        """`counts` has the number of each point's evaluation."""
        order = np.lexsort([f, violation])
        for i in np.unique(np.minimum.accumulate(order)).tolist():  # better than all before them
            found = (float(violation[i]), float(f[i]))
            if found < self.best or not self.trace:
                self.x, self.best = x[i], found
                self.trace.append((counts[i], found[1], found[0]))
        if self.best < tuple(v * (1 - _STALL * np.sign(v)) for v in self._mark):
            self._mark, self._marked_at = self.best, self.n_evals


class FrontTracker(Tracker):
    """For several objectives. `best` holds the least violation.

    `arrivals` has a row (evaluations, objectives...) for each feasible point that no earlier one
    dominated, so the front at any moment can be told from it. `points` has the variables of those
    that are still on the front, in the same order. An infinite objective is not feasible.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        super().__init__(problem, budget)
        self.arrivals: list[list[float]] = []
        self.points: list[list[float]] = []
        self._front = np.empty((0, problem.n_obj))

    def _remember(self, x: Vector, f: Vector, violation: Vector, counts: range) -> None:
        violation = np.where((violation > 0) | np.isfinite(f).all(axis=1), violation, np.inf)
        self.best = min(self.best, (float(violation.min()), np.inf))
        for i in np.flatnonzero(violation == 0).tolist():
            if not (self._front <= f[i]).all(axis=1).any():
                stays = (self._front < f[i]).any(axis=1)
                self._front = np.vstack([self._front[stays], f[i]])
                self.points = [*compress(self.points, stays), x[i].tolist()]
                self.arrivals.append([counts[i], *f[i].tolist()])


class TrackedProblem(Problem):
    """A tracker as a pymoo Problem, over the unit cube or, `in_own_units`, the problem's own box.

    With `fold`, the constraints become a penalty. The problem's own attributes show through.
    """

    def __init__(self, tracker: Tracker, in_own_units: bool = False, fold: bool = False) -> None:
        own = tracker.problem
        box = {"n_var": own.n_var, "xl": own.xl, "xu": own.xu, "vtype": own.vtype}
        box = box if in_own_units else {"n_var": tracker.n_var, "xl": 0.0, "xu": 1.0}
        super().__init__(n_obj=own.n_obj, n_ieq_constr=0 if fold else own.n_constr, **box)
        self.tracker, self.in_own_units = tracker, in_own_units

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "tracker" not in vars(self):
            raise AttributeError(name)
        return getattr(self.tracker.problem, name)

    def to_own_units(self, x: Vector) -> Vector:
        return x if self.in_own_units else self.tracker.to_problem(x)

    def from_own_units(self, x: Vector) -> Vector:
        return x if self.in_own_units else self.tracker.to_unit(x).clip(0, 1)

    def scores(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        values = self.tracker.spend(self.to_own_units(x))
        self.tracker.check()
        return values

    def _evaluate(self, x: Vector, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        f, g, violation = self.scores(x)
        if self.n_ieq_constr:
            out["F"], out["G"] = f, g
        else:
            out["F"] = penalised(f, violation)

    def __deepcopy__(self, memo: dict[int, Any]) -> TrackedProblem:
        return self  # a copy would have a budget of its own
