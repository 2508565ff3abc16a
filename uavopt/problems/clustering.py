"""Splitting the users into groups by distance."""

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, nearest, squared_distances
from uavopt.problems.base import BatchProblem, checked_fleet
from uavopt.quantity import Quantity


class ClusteringProblem(BatchProblem):
    """The paper's Eq. 8.

        minimize   F = Σ_i min_k ‖u_i − c_k‖²        (with `squared=False`, the plain distance)

        x = (c_1, ..., c_K)   the centres, each (x, y) in metres within the users' extent
        u_i                   the position of user i
        K                     `n_uavs`

    Eq. 8's constraints hold by construction: see `labels`.

    >>> problem = ClusteringProblem(scenario=uavopt.load("paper-uniform"), n_uavs=4)
    >>> problem.labels(uavopt.solve(problem, "lloyd", budget=20).x).shape
    (100,)
    """

    def __init__(self, scenario: Scenario, n_uavs: int, *, squared: bool = True) -> None:
        self.n_uavs = checked_fleet(scenario, n_uavs)
        self.points, self.weights = scenario.users.xy_m, scenario.users.people
        self.squared = squared
        low, high = (np.tile(end, n_uavs) for end in (self.points.min(0), self.points.max(0)))
        super().__init__(low, high, cells=len(self.points) * n_uavs)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        if self.squared:
            return (Quantity("summed squared distance", "km²", scale=1e-6),)
        return (Quantity("summed distance", "km", scale=1e-3),)

    def _values(self, x: Array) -> Array:
        centres = x.reshape(len(x), -1, 2)
        if len(x) > 1:
            squares = squared_distances(centres, self.points).min(axis=1)
        else:  # large inputs come one point at a time, and never hold users × centres
            offsets = self.points - centres[0, nearest(centres[0], self.points)[:, 0]]
            squares = np.einsum("ij,ij->i", offsets, offsets)[None]
        errors = squares if self.squared else np.sqrt(squares)
        return (errors * self.weights).sum(axis=1, keepdims=True)

    def labels(self, x: Array) -> Array:
        """Each user's cluster: the nearest centre's. An empty cluster takes half the largest."""
        labels = nearest(x.reshape(-1, 2), self.points)[:, 0]
        sizes = np.bincount(labels, minlength=self.n_uavs)
        for empty in np.flatnonzero(sizes == 0):
            largest = sizes.argmax()
            members = np.flatnonzero(labels == largest)
            along = self.points[members, np.ptp(self.points[members], axis=0).argmax()]
            half = members[along.argsort(kind="stable")[: len(members) // 2]]
            labels[half] = empty
            sizes[[largest, empty]] = len(members) - len(half), len(half)
        return labels

    def scatter(self, rng: np.random.Generator) -> Array:
        """A start on the users, far ones likelier (k-means++, in batches once there are many)."""
        centres = new = rng.choice(self.points, 1)
        squares = np.full(len(self.points), np.inf)
        while missing := self.n_uavs - len(centres):
            offsets = self.points - new[nearest(new, self.points)[:, 0]]
            squares = np.minimum(squares, np.einsum("ij,ij->i", offsets, offsets) + 1e-9)
            odds = squares * self.weights
            count = min(missing, 1 + len(centres) // 16)
            new = rng.choice(self.points, count, p=odds / odds.sum())
            centres = np.vstack([centres, new])
        return centres.ravel()

    def recentre(self, x: Array) -> Array:
        """The paper's Eq. 9: `x` with each centre moved to the mean of its users."""
        labels = self.labels(x)
        sizes = np.bincount(labels, self.weights, self.n_uavs)[:, None]
        sums = np.transpose(
            [np.bincount(labels, axis * self.weights, self.n_uavs) for axis in self.points.T]
        )
        return np.where(sizes > 0, sums / np.maximum(sizes, 1), x.reshape(-1, 2)).ravel()
