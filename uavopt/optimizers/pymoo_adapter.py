"""Running any pymoo Algorithm on a tracker."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.operator import Operator
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from uavopt.errors import InputError, choice
from uavopt.optimizers.copies import fresh
from uavopt.optimizers.tracker import Stop, TrackedProblem, Tracker, Vector

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

UNITS = ("problem", "cube")
_MAX_IDLE_STEPS = 100
_OPERATOR_DEPTH = 3  # as in algorithm.mating.mutation
# How the names of pymoo's operators for integers, bits and permutations start.
_DISCRETE = (
    "Integer",
    "Rounding",
    "Binary",
    "Bitflip",
    "Permutation",
    "Order",
    "EdgeRecombination",
)


@dataclass(frozen=True)
class Pymoo:
    """A pymoo `algorithm`, and the `units` in which it sees a problem.

    With "problem" it sees the problem as pymoo's `minimize` shows it, so that operators and
    callbacks can be written in metres. With "cube" it sees the unit cube without the fixed
    variables, as a bare algorithm does unless its operators are for whole numbers.

    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.operators.repair.rounding import RoundingRepair
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> x = uavopt.solve(problem, Pymoo(GA(20, repair=RoundingRepair())), budget=100).x
    >>> np.allclose(x, x.round())
    True
    """

    algorithm: Algorithm
    units: str = "problem"

    def __post_init__(self) -> None:
        choice("units", self.units, UNITS)
        if not is_algorithm(type(self.algorithm)):
            raise InputError(
                f"Pymoo() takes a pymoo Algorithm such as DE(), not {self.algorithm!r}"
            )
        if self.algorithm.problem is not None:
            raise InputError(
                f"this {self.label} has already run and would not start anew; pass a new one"
            )
        if self._kinds & {"Optuna", "MixedVariableGA"}:
            raise InputError(
                f"{self.label} is for problems that list mixed variables in `vars`, and these are "
                "boxes of real numbers; take pymoo's GA, or run another library through Function"
            )

    @property
    def label(self) -> str:
        return type(self.algorithm).__name__

    @property
    def _kinds(self) -> set[str]:
        return {kind.__name__ for kind in type(self.algorithm).__mro__}  # names, to import nothing

    def search(self, tracker: Tracker, seed: int) -> None:
        # The callback is shared, not copied, so that its owner sees what it records.
        algorithm = fresh(self.algorithm, self.algorithm.callback)
        # pymoo's CMA-ES classes score every infeasible point alike, or ignore constraints.
        fold = bool(self._kinds & {"CMAES", "SimpleCMAES"})
        watched = _has_callback(algorithm)
        problem = (_Watched if watched else TrackedProblem)(tracker, self.units == "problem", fold)
        _scale_starting_points(algorithm, problem)
        if "LocalSearch" not in self._kinds:  # those end when they have converged, and start again
            algorithm.termination = _Budget(tracker.left, algorithm)
        algorithm.setup(problem, seed=seed, verbose=algorithm.verbose)
        idle = 0
        while algorithm.has_next() and idle < _MAX_IDLE_STEPS:
            before = tracker.n_evals
            if watched:
                _step_to_the_end(algorithm, tracker)
            else:
                algorithm.next()
            idle = 0 if tracker.n_evals > before else idle + 1


def is_algorithm(kind: type) -> bool:
    """Whether `kind` is a pymoo Algorithm. It goes by the name, as that class is slow to import."""
    return any(
        f"{one.__module__}.{one.__name__}" == "pymoo.core.algorithm.Algorithm"
        for one in kind.__mro__
    )


def parts_with_units(algorithm: Algorithm) -> list[str]:
    """The names of those parts of `algorithm` that may have been written in a problem's units."""
    names = [
        type(one).__name__ for one in _operators(algorithm, _OPERATOR_DEPTH) if _may_use_units(one)
    ]
    return list(dict.fromkeys(names)) + ["callback"] * _has_callback(algorithm)


def is_discrete(algorithm: Algorithm) -> bool:
    """Whether it has one of pymoo's operators for whole numbers, which mean nothing in the cube."""
    kinds = (kind for one in _operators(algorithm, _OPERATOR_DEPTH) for kind in type(one).__mro__)
    return any(
        k.__module__.startswith("pymoo.") and k.__name__.startswith(_DISCRETE) for k in kinds
    )


def _operators(holder: Any, depth: int) -> Iterator[Operator]:
    for name, part in getattr(holder, "__dict__", {}).items():
        if isinstance(part, Operator) and name != "selection":
            yield part
        if depth > 1 and type(part).__module__.startswith("pymoo."):
            yield from _operators(part, depth - 1)


def _may_use_units(operator: Operator) -> bool:
    """pymoo's own operators go by the bounds."""
    is_pymoos = type(operator).__module__.startswith("pymoo.")
    return not (is_pymoos or getattr(operator, "fits_any_units", False))


def _has_callback(algorithm: Algorithm) -> bool:
    return algorithm.callback is not None and type(algorithm.callback) is not Callback


class _Budget(MaximumFunctionCallTermination):
    """Ends on evaluations, and tells schedules the number of generations that this will come to."""

    def __init__(self, n_max_evals: int, algorithm: Algorithm) -> None:
        super().__init__(n_max_evals)
        # Some algorithms hold these sizes as pymoo's variables, which have a value.
        first, self._offspring = (
            getattr(size, "value", size)
            for size in (getattr(algorithm, key, None) for key in ("pop_size", "n_offsprings"))
        )
        first, self._spent = first or 1, 0
        self.n_max_gen = 1 + math.ceil(max(n_max_evals - first, 0) / (self._offspring or first))

    def _update(self, algorithm: Algorithm) -> float:
        spent = algorithm.evaluator.n_eval
        each = spent - self._spent if self._spent else self._offspring or spent
        if each > 0:
            self.n_max_gen = algorithm.n_gen + math.ceil(max(self.n_max_evals - spent, 0) / each)
        self._spent = spent
        return super()._update(algorithm)


class _Watched(TrackedProblem):
    """Lets the last generation finish, for its callback. Points past the budget rank last."""

    def scores(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        self.tracker.check()
        f, g, violation = (
            np.concatenate([found, np.repeat(found.max(0, keepdims=True), len(x) - len(found), 0)])
            for found in self.tracker.spend(self.to_own_units(x))
        )
        return f, g, violation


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
    initialization = getattr(algorithm, "initialization", None)
    points = getattr(initialization, "sampling", None)
    if initialization is not None and isinstance(points, np.ndarray | list | tuple):
        x = np.atleast_2d(points.get("X") if hasattr(points, "get") else points)
        if problem.vtype not in (int, bool) and not is_discrete(algorithm):
            x = x.astype(float)  # or pymoo's crossovers would cut their offspring to whole numbers
        if x.shape[1] != problem.tracker.problem.n_var:
            raise InputError(f"starting points need {problem.tracker.problem.n_var} values each")
        initialization.sampling = problem.from_own_units(x)
