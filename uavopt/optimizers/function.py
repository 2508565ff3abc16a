"""Running any other library's minimizer on a tracker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, choice
from uavopt.optimizers.copies import fresh
from uavopt.optimizers.pymoo_adapter import UNITS
from uavopt.optimizers.scoring import PENALTY, penalised
from uavopt.optimizers.tracker import TrackedProblem, Tracker


@dataclass(frozen=True, repr=False)
class Function:
    """A minimizer from SciPy, pycma, mealpy, nevergrad or the like.

    It is called as `fn(objective, bounds, budget, seed)`:

    objective  takes one point and gives a number, or takes rows of points and gives an array.
               Broken constraints add a penalty, and a point outside the bounds is moved onto them
    bounds     a row (low, high) for each variable: in the problem's `units`, or with "cube" 0 to 1
    budget     the evaluations that are left. `objective` ends the search once they are spent
    seed       for the library. Python's and NumPy's global generators are already seeded

    What `fn` returns is not needed. If it returns early, it is called again with a new seed.

    >>> from scipy.optimize import dual_annealing
    >>> def annealing(objective, bounds, budget, seed):
    ...     dual_annealing(objective, bounds, maxfun=budget, seed=seed)
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> uavopt.solve(problem, Function(annealing), budget=200).n_evals
    200
    """

    fn: Callable[[Callable[[ArrayLike], Any], Any, int, int], object]
    units: str = "problem"

    def __post_init__(self) -> None:
        choice("units", self.units, UNITS)
        if not callable(self.fn):
            raise InputError(
                f"Function() takes fn(objective, bounds, budget, seed), not {self.fn!r}"
            )

    def __repr__(self) -> str:
        return f"Function({self.label}, units={self.units!r})"

    @property
    def label(self) -> str:
        return getattr(self.fn, "__name__", type(self.fn).__name__)

    def search(self, tracker: Tracker, seed: int) -> None:
        tracker.variables.box()  # a minimizer is given bounds
        problem = TrackedProblem(tracker, self.units == "problem", PENALTY)
        problem.check_units("keep to the bounds that the function is given")
        n_var = problem.n_var

        def objective(x: ArrayLike) -> Any:
            points = np.asarray(x)
            if points.ndim not in (1, 2) or points.shape[-1] != n_var:
                raise InputError(
                    f"the objective takes points of {n_var} values, one a row, and not an "
                    f"array of shape {points.shape}"
                )
            rows = points if points.ndim == 2 else points[None]
            problem.look_at(rows)
            f, _, violation = problem.scores(rows)
            if points.ndim == 2:
                return penalised(f, violation)
            return f.item() + PENALTY * violation.item()  # for one point, without arrays

        # Libraries fail on a bound of no width. A fixed variable gets some, which has no effect.
        is_fixed = np.isclose(problem.xl, problem.xu, rtol=1e-15, atol=1e-15)
        bounds = np.column_stack([problem.xl, problem.xu + is_fixed])
        fresh(self.fn)(objective, bounds, tracker.left, seed)
