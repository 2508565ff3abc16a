"""SciPy's local search."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import whole
from uavopt.lazy_imports import scipy
from uavopt.optimizers.scoring import PENALTY, Vector, penalised
from uavopt.optimizers.tracker import Tracker

_STEP = 1e-7


@dataclass(frozen=True)
class LBFGS:
    """L-BFGS-B from the best of `samples` random points. A gradient costs n_var evaluations."""

    samples: int = 20

    def __post_init__(self) -> None:
        whole("samples", self.samples, 1)

    def search(self, tracker: Tracker, seed: int) -> None:
        tracker.penalty = PENALTY if tracker.problem.has_constraints() else None

        def values(points: Vector) -> Vector:
            f, _, violation = tracker(points)
            return np.arcsinh(1e6 * penalised(f, violation))  # a logarithm, but for any sign

        def value_and_slope(x: Vector) -> tuple[float, Vector]:
            step = np.where(x < 0.5, _STEP, -_STEP)
            at = values(np.vstack([x, x + np.diag(step)]))
            return at[0], (at[1:] - at[0]) / step

        points = np.random.default_rng(seed).random((self.samples, tracker.n_var))
        start = points[values(points).argmin()]
        scipy.optimize.minimize(
            value_and_slope, start, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(start)
        )
