"""The view of a problem that every optimizer gets: a unit cube with a budget and a memory."""

from __future__ import annotations

import time
from collections.abc import Callable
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
    """Objectives (p,), constraints as g ≤ 0 (p, c), and total violations (p,)."""
    f, g, h = problem.evaluate(x, return_values_of=["F", "G", "H"])
    if h.size:
        g = np.hstack([g, np.abs(h) - 1e-4])  # pymoo's own tolerance for equalities
    violation = np.maximum(g, 0).sum(axis=1)
    if np.isnan(f).any() or np.isnan(violation).any():
        raise InputError(f"{problem.name()} gave NaN; return a large finite value instead")
    return f[:, 0], g, violation


def penalised(f: Vector, violation: Vector) -> Vector:
    """One number, for optimizers that cannot take constraints."""
    return f + _PENALTY * violation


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
        inside = self._low[self._free] + unit.clip(0, 1) * self._span
        x[:, self._free] = np.minimum(inside, self._high)
        return x

    def to_unit(self, x: Vector) -> Vector:
        return (x - self._low)[..., self._free] / self._span

    def __call__(self, unit: Vector, cost: int = 1) -> tuple[Vector, Vector, Vector]:
        """Evaluate points of the cube, as `evaluate` does. Raises `Stop` to end the search."""
        x = self.to_problem(np.asarray(unit, dtype=float)[: self.left])
        started = time.perf_counter()
        f, g, violation = evaluate(self.problem, x)
        self.eval_seconds += time.perf_counter() - started
        self.n_evals += len(x) * cost
        i = np.lexsort([f, violation])[0]
        found = (float(violation[i]), float(f[i]))
        if found < self.best or not self.trace:
            self.x, self.best = x[i], found
            self.trace.append((self.n_evals, found[1], found[0]))
            if found < tuple(v * (1 - _STALL * np.sign(v)) for v in self._mark):
                self._mark, self._marked_at = found, self.n_evals
        if self.left <= 0:
            raise Stop("the budget is spent")
        if self._patience and self.n_evals - self._marked_at >= self._patience:
            raise Stop("the search stalled")
        if self._stop and self._stop():
            raise Stop("stopped from outside")
        return f, g, violation


class UnitProblem(Problem):
    """A tracker as a pymoo Problem; with `fold`, the constraints become a penalty."""

    def __init__(self, tracker: Tracker, fold: bool = False) -> None:
        constraints = 0 if fold else tracker.problem.n_constr
        super().__init__(n_var=tracker.n_var, n_ieq_constr=constraints, xl=0.0, xu=1.0)
        self.tracker = tracker

    def _evaluate(self, x: Vector, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        f, g, violation = self.tracker(x)
        if self.n_ieq_constr:
            out["F"], out["G"] = f, g
        else:
            out["F"] = penalised(f, violation)

    def __deepcopy__(self, memo: dict[int, Any]) -> UnitProblem:
        return self  # a copy would have a budget of its own
