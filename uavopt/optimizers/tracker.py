"""What stands between an optimizer and its problem: a budget, a memory, and the units."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.optimizers.changes import Changes
from uavopt.optimizers.records import record_for
from uavopt.optimizers.scoring import (
    USUAL_OUTPUTS,
    Outputs,
    Scores,
    Vector,
    penalised,
    scores_of,
)
from uavopt.optimizers.units_check import UnitsCheck
from uavopt.optimizers.variables import Box, Mixed, variables_of

_SIZES = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr")  # pymoo's wrappers set them on a view


class Stop(BaseException):
    """Ends a search from inside any framework. Not an Exception, so no handler there takes it."""

    last: Sequence[Any] = ()  # of DEAP's individuals, those that were evaluated as it ended


class Tracker:
    """Evaluates `problem` until the budget is spent, and keeps the best in its `record`.

    An optimizer of our own calls it with points of the unit cube, which has `n_var` dimensions.

    changes  follows the problem, if an adapter lets the optimizer's own parts get at it
    penalty  by which the optimizer got the constraints as a part of the objective, if it did
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        patience: int | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        self.variables = variables_of(problem)
        self.problem, self.budget, self._patience, self._stop = problem, budget, patience, stop
        self.record = record_for(problem.n_obj)
        self.n_evals, self.eval_seconds = 0, 0.0
        self.changes: Changes | None = None
        self.penalty: float | None = None
        self.units_check: UnitsCheck | None = None  # it lasts over restarts

    @property
    def left(self) -> int:
        return self.budget - self.n_evals

    @property
    def best(self) -> tuple[float, float]:
        """The least (violation, objective) so far. A front has only the first."""
        return self.record.best

    @property
    def x(self) -> Any:
        """The point that has it, or the points of the front."""
        return self.record.x

    @property
    def n_var(self) -> int:
        return len(self.variables.box().free)

    def to_problem(self, unit: Vector) -> Vector:
        return self.variables.box().from_cube(unit)

    def to_unit(self, x: Vector) -> Vector:
        return self.variables.box().to_cube(x)

    def __call__(self, unit: Vector, cost: int = 1) -> Scores:
        """Evaluate points of the cube. Raises `Stop` to end the search."""
        scores = self.spend(self.to_problem(unit), cost)
        self.check()
        return scores

    def spend(self, x: Vector, cost: int = 1) -> Scores:
        """Evaluate as many points, in the problem's units, as the budget allows. `check` stops."""
        return self.outputs(x, cost)[1]

    def outputs(
        self, x: Vector, cost: int = 1, wanted: Sequence[str] = USUAL_OUTPUTS, **options: Any
    ) -> tuple[Outputs, Scores]:
        """As `spend`, with all that the problem gives. `options` go to its `evaluate`."""
        x = self.variables.admitted(x[: self.left])
        if self.changes:
            self.changes.before_evaluating(self.n_evals)
        started = time.perf_counter()
        out = self.problem.evaluate(
            x, return_values_of=list(wanted), return_as_dictionary=True, **options
        )
        self.eval_seconds += time.perf_counter() - started
        scores = scores_of(self.problem, out)
        counts = range(self.n_evals + cost, self.n_evals + cost * len(x) + 1, cost)
        self.n_evals += len(x) * cost
        self.record.add(x, scores, counts)
        if self.changes:
            self.changes.after_evaluating(x, scores, counts)
        return out, scores

    def follow_changes(self) -> None:
        self.changes = self.changes or Changes(self.problem)

    def check(self) -> None:
        """Raise `Stop` if the search is over."""
        if self.n_evals >= self.budget:
            raise Stop("the budget is spent")
        if self._patience and self.n_evals - self.record.gained_at >= self._patience:
            raise Stop("the search stalled")
        if self._stop and self._stop():
            raise Stop("stopped from outside")


class TrackedProblem(Problem):
    """The tracker's problem as an optimizer is shown it: in the unit cube, or `in_own_units`.

    It holds only what it shows differently. All else is read from the problem and written to it.
    With a `penalty`, the constraints become a part of the objectives. With `by_name`, it lists its
    variables in `vars`.
    """

    tracker: Tracker
    in_own_units: bool
    _penalty: float | None

    def __init__(
        self,
        tracker: Tracker,
        in_own_units: bool = False,
        penalty: float | None = None,
        by_name: bool = False,
    ) -> None:
        shown, variables = self.__dict__, tracker.variables
        shown.update(tracker=tracker, in_own_units=in_own_units, _penalty=None)
        shown["callback"] = None  # the problem itself calls its own
        if by_name:
            shown["vars"] = variables.box().as_vars()
        elif not in_own_units:
            n_var = tracker.n_var
            shown.update(n_var=n_var, xl=np.zeros(n_var), xu=np.ones(n_var), vtype=None, vars=None)
        elif isinstance(variables, Mixed):
            shown.update(xl=variables.bounds[0], xu=variables.bounds[1], vars=None)
        if penalty is not None and tracker.problem.has_constraints():
            shown.update(n_ieq_constr=0, n_eq_constr=0, _penalty=penalty)
            tracker.penalty = penalty

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "tracker" not in vars(self):
            raise AttributeError(name)
        return getattr(self.tracker.problem, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) or name in _SIZES or name.startswith("__"):
            super().__setattr__(name, value)
        else:
            setattr(self.tracker.problem, name, value)

    def __deepcopy__(self, memo: dict[int, Any]) -> TrackedProblem:
        """Another view of the same tracker, since a copy would have a budget of its own."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def name(self) -> str:
        return self.tracker.problem.name()

    def pareto_front(self, *args: Any, **options: Any) -> Any:
        return self.tracker.problem.pareto_front(*args, **options)

    def check_units(self, cure: str) -> None:
        """Have the first points judged by the bounds that are shown. `cure` ends a message."""
        if isinstance(self.tracker.variables, Box) and self.tracker.units_check is None:
            self.tracker.units_check = UnitsCheck(self.xl, self.xu, cure)

    def look_at(self, x: Vector) -> None:
        if self.tracker.units_check:
            self.tracker.units_check.look_at(x)

    def to_own_units(self, x: Vector) -> Vector:
        return x if self.in_own_units else self.tracker.to_problem(x)

    def from_own_units(self, x: Vector) -> Vector:
        return x if self.in_own_units else self.tracker.to_unit(x).clip(0, 1)

    def scores(self, x: Vector) -> Scores:
        """For adapters that need no more than the scores. Raises `Stop` to end the search."""
        scores = self.tracker.spend(self.to_own_units(x))
        self.tracker.check()
        return scores

    def do(self, x: Any, asked: Sequence[str], *args: Any, **options: Any) -> Outputs:
        """What pymoo's `evaluate` calls. Raises `Stop` to end the search."""
        out = self._spent(np.asarray(x), asked, options)
        self.tracker.check()
        return out

    def _spent(self, x: Vector, asked: Sequence[str], options: dict[str, Any]) -> Outputs:
        self.look_at(x)
        wanted = list(dict.fromkeys([*USUAL_OUTPUTS, *asked]))
        out, scores = self.tracker.outputs(self.to_own_units(x), 1, wanted, **options)
        none = np.empty((len(scores.f), 0))
        if self._penalty is not None:
            f = penalised(out["F"], scores.violation, self._penalty)
            return out | {"F": f, "G": none, "H": none}
        if "dF" in asked and not self.in_own_units:  # by the chain rule
            box = self.tracker.variables.box()
            low, high = box.bounds
            span = high - low
            out |= {
                key: (out[key] * span)[..., box.free] for key in out.keys() & {"dF", "dG", "dH"}
            }
        return {"G": none, "H": none} | out
