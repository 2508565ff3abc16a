"""Running any pymoo Algorithm on a tracker."""

from __future__ import annotations

import copy
import pkgutil
from dataclasses import dataclass

import numpy as np
from pymoo.core.algorithm import Algorithm

from uavopt.errors import InputError
from uavopt.optimizers.tracker import Tracker, UnitProblem

_MAX_IDLE_STEPS = 100
# By id. These are seeded for each run, so a copy of an optimizer must not get copies of them.
GLOBAL_GENERATORS = {
    id(pkgutil.resolve_name(name)): name for name in ("random:_inst", "numpy.random.mtrand:_rand")
}


@dataclass(frozen=True)
class Pymoo:
    algorithm: Algorithm

    def __post_init__(self) -> None:
        if self.algorithm.problem is not None:
            name = type(self.algorithm).__name__
            raise InputError(
                f"this {name} has already run and would not start anew; pass a new one"
            )

    def search(self, tracker: Tracker, seed: int) -> None:
        # The callback is shared, not copied, so that its owner sees what it records.
        shared = [self.algorithm.callback, *map(pkgutil.resolve_name, GLOBAL_GENERATORS.values())]
        algorithm = copy.deepcopy(self.algorithm, {id(one): one for one in shared})
        _scale_starting_points(algorithm, tracker)
        kinds = {kind.__name__ for kind in type(algorithm).__mro__}  # names, to import nothing
        if "LocalSearch" not in kinds:  # those end when they have converged, and start again
            algorithm.termination = ("n_eval", tracker.left)
        # pymoo's CMA-ES classes score every infeasible point alike, or ignore constraints.
        fold = bool(kinds & {"CMAES", "SimpleCMAES"})
        algorithm.setup(UnitProblem(tracker, fold), seed=seed, verbose=algorithm.verbose)
        idle = 0
        while algorithm.has_next() and idle < _MAX_IDLE_STEPS:
            before = tracker.n_evals
            algorithm.next()
            idle = 0 if tracker.n_evals > before else idle + 1


def _scale_starting_points(algorithm: Algorithm, tracker: Tracker) -> None:
    """Points given as `x0` or `sampling` are in the problem's units."""
    initialization = getattr(algorithm, "initialization", None)
    points = getattr(initialization, "sampling", None)
    if initialization is not None and isinstance(points, np.ndarray):
        x = np.atleast_2d(points.get("X") if hasattr(points, "get") else points)
        if x.shape[1] != tracker.problem.n_var:
            raise InputError(f"starting points need {tracker.problem.n_var} values each")
        initialization.sampling = tracker.to_unit(x).clip(0, 1)
