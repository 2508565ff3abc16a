"""k-means for problems that offer `points` and `recentre`. An iteration costs one evaluation."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.optimizers.tracker import Tracker, Vector


@dataclass(frozen=True)
class KMeans:
    """scikit-learn's k-means."""

    init: str = "k-means++"

    def __post_init__(self) -> None:
        choice("init", self.init, ["k-means++", "random"])

    def search(self, tracker: Tracker, seed: int) -> None:
        from sklearn import cluster, exceptions
        from threadpoolctl import threadpool_limits

        points, k = _points(tracker)
        # Threads add their partial sums in no fixed order, so with them a seed would not repeat.
        with warnings.catch_warnings(), threadpool_limits(1, "openmp"):
            warnings.simplefilter("ignore", exceptions.ConvergenceWarning)  # coincident points
            rng = np.random.RandomState(seed)
            while True:
                most = min(300, tracker.left)
                fit = cluster.KMeans(k, init=self.init, n_init=1, max_iter=most, random_state=rng)
                fit.fit(points)
                tracker(tracker.to_unit(fit.cluster_centers_.reshape(1, -1)), cost=fit.n_iter_)


@dataclass(frozen=True)
class Lloyd:
    """The paper's Algorithm 2 in NumPy. Importing scikit-learn takes longer than a small plan."""

    def search(self, tracker: Tracker, seed: int) -> None:
        points, k = _points(tracker)
        x = np.random.default_rng(seed).choice(points, k, replace=False).ravel()
        while True:
            before, x = x, tracker.problem.recentre(x)
            tracker(tracker.to_unit(x[None]))
            if np.array_equal(before, x):
                return


def _points(tracker: Tracker) -> tuple[Vector, int]:
    problem = tracker.problem
    if not hasattr(problem, "recentre"):
        raise InputError(f"k-means only clusters; choose another optimizer for {problem.name()}")
    k = problem.n_var // problem.points.shape[1]
    return np.resize(problem.points, (max(k, len(problem.points)), problem.points.shape[1])), k
