"""Running any pymoo Algorithm on a tracker."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.operator import Operator
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from uavopt.errors import InputError, choice, number
from uavopt.optimizers import pymoo_parts as parts
from uavopt.optimizers.copies import fresh
from uavopt.optimizers.scoring import PENALTY, USUAL_OUTPUTS, Outputs, Vector
from uavopt.optimizers.tracker import Stop, TrackedProblem, Tracker
from uavopt.optimizers.variables import Box, Mixed

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

UNITS = ("problem", "cube")
_MAX_IDLE_STEPS = 100
_REFUSED = {
    "WolfeSearch": "is a step within a gradient method, and needs a point and a direction",
    "ExponentialSearch": "never leaves its first point in pymoo 0.6",
    "LineSearch": "is a step within another method, and needs a point and a direction",
}


@dataclass(frozen=True, repr=False)
class Pymoo:
    """A pymoo `algorithm`, and the `units` in which it sees a problem.

    With "problem" it sees the problem as pymoo's `minimize` shows it, so that operators and
    callbacks can be written in metres. With "cube" it sees the unit cube without the fixed
    variables, as a bare algorithm does unless its operators are for whole or mixed variables.

    With a `penalty`, it sees no constraints, and each objective is raised by that many times the
    violation. Those of pymoo's algorithms that take no constraints get 1e6 unless you give another.

    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.operators.repair.rounding import RoundingRepair
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> x = uavopt.solve(problem, Pymoo(GA(20, repair=RoundingRepair())), budget=100).x
    >>> np.allclose(x, x.round())
    True
    """

    algorithm: Algorithm
    units: str = "problem"
    # The mark keeps it out of a study's fingerprint while it is None, so that older ones resume.
    penalty: float | None = field(default=None, metadata={"version": 4})

    def __post_init__(self) -> None:
        choice("units", self.units, UNITS)
        if self.penalty is not None:
            number("penalty", self.penalty, 0)
        if not parts.is_algorithm(type(self.algorithm)):
            raise InputError(
                f"Pymoo() takes a pymoo Algorithm such as DE(), not {self.algorithm!r}"
            )
        if self.algorithm.problem is not None:
            raise InputError(
                f"this {self.label} has already run and would not start anew; pass a new one"
            )
        for kind in parts.kinds_of(self.algorithm) & _REFUSED.keys():
            raise InputError(f"{self.label} {_REFUSED[kind]}; for a local search, take 'lbfgs'")

    def __repr__(self) -> str:
        penalty = f", penalty={self.penalty}" * (self.penalty is not None)
        return f"Pymoo({self.label}, units={self.units!r}{penalty})"

    @property
    def label(self) -> str:
        return type(self.algorithm).__name__

    def search(self, tracker: Tracker, seed: int) -> None:
        # The callback is shared, not copied, so that its owner sees what it records.
        algorithm = fresh(self.algorithm, self.algorithm.callback)
        if algorithm.seed is not None:
            text = f"the seed of this {self.label} is not used; give it to uavopt, as seed="
            warnings.warn(text, stacklevel=2)
        problem = self._shown(tracker)
        if parts.has_callback(algorithm) or parts.has_own_parts(algorithm):
            tracker.follow_changes()
        _scale_starting_points(algorithm, problem)
        # A local search ends when it has converged, and then starts again.
        if "LocalSearch" not in parts.kinds_of(algorithm):
            algorithm.termination = _Budget(tracker, algorithm)
        try:
            algorithm.setup(problem, seed=seed, verbose=algorithm.verbose)
        except AssertionError as error:  # which is how pymoo refuses a problem
            is_over_constraints = problem.n_constr > 0 and "constrain" in str(error)
            cure = "; give Pymoo(algorithm, penalty=1e6)" if is_over_constraints else ""
            raise InputError(f"{self.label} refuses {problem.name()}: {error}{cure}") from error
        idle = 0
        while algorithm.has_next() and idle < _MAX_IDLE_STEPS:
            before = tracker.n_evals
            if isinstance(problem, _Watched):
                _step_to_the_end(algorithm, tracker)
            else:
                algorithm.next()
            idle = 0 if tracker.n_evals > before else idle + 1

    def _shown(self, tracker: Tracker) -> TrackedProblem:
        """The problem as this algorithm is to see it."""
        algorithm, variables, penalty = self.algorithm, tracker.variables, self.penalty
        if penalty is None and parts.takes_no_constraints(algorithm):
            penalty = PENALTY
        sampling = parts.sampling_of(algorithm)
        makes_own_points = isinstance(sampling, Operator) and parts.may_use_units(sampling)
        by_name = parts.is_for_mixed_variables(algorithm)
        by_name |= isinstance(variables, Mixed) and makes_own_points
        in_own_units = self.units == "problem" or by_name
        if parts.needs_bounds(algorithm):
            variables.box()
        in_own_units |= not isinstance(variables, Box)  # there is no cube then
        kind = _Watched if parts.has_callback(algorithm) else TrackedProblem
        problem = kind(tracker, in_own_units, penalty, by_name)
        if not by_name:
            problem.check_units(f"the operators of this {self.label} must fit those bounds")
        return problem


class _Budget(MaximumFunctionCallTermination):
    """Ends on evaluations, and tells schedules the number of generations that this will come to.

    It goes by the tracker's count, since pymoo's wrappers for constraints do not keep their own.
    """

    def __init__(self, tracker: Tracker, algorithm: Algorithm) -> None:
        super().__init__(tracker.left)
        # Some algorithms hold these sizes as pymoo's variables, which have a value.
        first, self._offspring = (
            getattr(size, "value", size)
            for size in (getattr(algorithm, key, None) for key in ("pop_size", "n_offsprings"))
        )
        first, self._spent = first or 1, 0
        self.n_max_gen = 1 + math.ceil(max(tracker.left - first, 0) / (self._offspring or first))

    def _update(self, algorithm: Algorithm) -> float:
        left = algorithm.problem.tracker.left
        spent = self.n_max_evals - left
        each = spent - self._spent if self._spent else self._offspring or spent
        if each > 0:
            self.n_max_gen = algorithm.n_gen + math.ceil(left / each)
        self._spent = spent
        return spent / self.n_max_evals


class _Watched(TrackedProblem):
    """Lets the last generation finish, for its callback. Points past the budget rank last."""

    def do(self, x: Any, asked: Sequence[str], *args: Any, **options: Any) -> Outputs:
        self.tracker.check()
        is_cut_short, out = len(x) > self.tracker.left, self._spent(np.asarray(x), asked, options)
        return {key: _filled_up(key, out[key], len(x)) for key in out} if is_cut_short else out


def _filled_up(name: str, values: Vector, count: int) -> Vector:
    if values.ndim == 0:
        return values
    worst = values[-1]
    if name in USUAL_OUTPUTS:
        worst = (np.abs(values) if name == "H" else values).max(axis=0)
    return np.concatenate([values, np.repeat([worst], count - len(values), axis=0)])


def _step_to_the_end(algorithm: Algorithm, tracker: Tracker) -> None:
    """One step. If the search ends within a generation, the callback still sees how it ends."""
    generation = algorithm.n_gen
    try:
        algorithm.next()
        tracker.check()
    except Stop:
        if algorithm.is_initialized and algorithm.n_gen == generation:
            algorithm._set_optimum()
            algorithm.callback(algorithm)
        raise


def _scale_starting_points(algorithm: Algorithm, problem: TrackedProblem) -> None:
    """Points given as `x0` or `sampling` are in the problem's units."""
    points, own = parts.sampling_of(algorithm), problem.tracker.problem
    if not isinstance(points, np.ndarray | list | tuple):
        return
    x = np.atleast_2d(points.get("X") if hasattr(points, "get") else points)
    if x.dtype == object:
        return
    if own.vtype not in (int, bool) and not parts.is_discrete(algorithm):
        x = x.astype(float)  # or pymoo's crossovers would cut their offspring to whole numbers
    if x.shape[1] != own.n_var:
        raise InputError(f"starting points need {own.n_var} values each")
    algorithm.initialization.sampling = problem.from_own_units(x)
