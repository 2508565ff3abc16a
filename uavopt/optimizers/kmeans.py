"""k-means for problems that offer `points`, `scatter` and `recentre`.

An iteration costs one evaluation.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError, choice
from uavopt.optimizers.tracker import Tracker


@dataclass(frozen=True)
class KMeans:
    """scikit-learn's k-means."""

    init: str = "k-means++"

    def __post_init__(self) -> None:
        choice("init", self.init, ["k-means++", "random"])

    def search(self, tracker: Tracker, seed: int) -> None:
        from sklearn import cluster, exceptions
        from threadpoolctl import threadpool_limits

        problem = _clustering(tracker)
        k = problem.n_var // 2
        points = np.resize(problem.points, (max(k, len(problem.points)), 2))  # it needs at least k
        weights = np.resize(getattr(problem, "weights", 1), len(points))
        # Threads add their partial sums in no fixed order, so with them a seed would not repeat.
        with warnings.catch_warnings(), threadpool_limits(1, "openmp"):
            warnings.simplefilter("ignore", exceptions.ConvergenceWarning)  # coincident points
            rng = np.random.RandomState(seed)
            while True:
                most = min(300, tracker.left)
                fit = cluster.KMeans(k, init=self.init, n_init=1, max_iter=most, random_state=rng)
                fit.fit(points, sample_weight=weights)
                tracker(tracker.to_unit(fit.cluster_centers_.reshape(1, -1)), cost=fit.n_iter_)


@dataclass(frozen=True)
class Lloyd:
    """The paper's Algorithm 2 in NumPy. Importing scikit-learn takes longer than a small plan."""

    def search(self, tracker: Tracker, seed: int) -> None:
        x = _clustering(tracker).scatter(np.random.default_rng(seed))
        while True:
            before, x = x, tracker.problem.recentre(x)
            tracker(tracker.to_unit(x[None]))
            if np.array_equal(before, x):
                return


def _clustering(tracker: Tracker) -> Problem:
    problem = tracker.problem
    if not hasattr(problem, "recentre"):
        raise InputError(f"k-means only clusters; choose another optimizer for {problem.name()}")
    return problem
