"""What a search remembers of its points: the best one, or for several objectives the front."""

import copy
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from uavopt.optimizers.scoring import Scores, Vector

_STALL = 1e-3  # a smaller relative gain does not count as progress


class Entry(NamedTuple):
    """A point of a record, with the count of evaluations at which it came."""

    came_at: int
    x: Any
    f: Any
    violation: float


class BestPoint:
    """The least violation, and then the least objective.

    `trace` has a row (evaluations, objective, violation) for each improvement, and `gained_at` is
    the count of evaluations at the last one that mattered.
    """

    def __init__(self) -> None:
        self.trace: list[tuple[int, float, float]] = []
        self.gained_at = 0
        self.x: Any = None
        self.best = self._mark = (np.inf, np.inf)  # (violation, objective)

    @property
    def oldest(self) -> Entry:
        return Entry(self.trace[-1][0], self.x, self.best[1], self.best[0])

    def add(self, x: Vector, scores: Scores, counts: range) -> None:
        """`counts` has the number of each point's evaluation."""
        best_before = self.best
        for i, found in enumerate(zip(scores.violation.tolist(), scores.f.tolist(), strict=True)):
            if found < self.best or self.x is None:
                self.x, self.best = _kept(x[i]), found
                self.trace.append((counts[i], found[1], found[0]))
        if self.best is best_before:
            return
        if self.best < tuple(value * (1 - _STALL * np.sign(value)) for value in self._mark):
            self._mark, self.gained_at = self.best, counts[-1]


class Front:
    """The feasible points that none dominates. An infinite objective is not feasible.

    arrivals  a row (evaluations, objectives...) for each feasible point that no earlier one
              dominated, so that the front at any moment can be told from it
    f, x      the objectives and the variables of those that are still on the front, in that order
    nearest   the point with the least violation
    """

    def __init__(self, n_obj: int) -> None:
        self.gained_at = 0
        self.arrivals: list[list[float]] = []
        self.f, self.x = np.empty((0, n_obj)), list[Any]()
        self.nearest = Entry(0, None, None, np.inf)

    @property
    def best(self) -> tuple[float, float]:
        return self.nearest.violation, np.inf

    @property
    def oldest(self) -> Entry:
        if not self.x:
            return self.nearest
        came_at = next(row[0] for row in self.arrivals if row[1:] == self.f[0].tolist())
        return Entry(int(came_at), self.x[0], self.f[0], 0.0)

    def add(self, x: Vector, scores: Scores, counts: range) -> None:
        f, _, violation = scores
        violation = np.where((violation > 0) | np.isfinite(f).all(axis=1), violation, np.inf)
        least = int(violation.argmin())
        if violation[least] < self.nearest.violation or self.nearest.x is None:
            self.nearest = Entry(counts[least], _kept(x[least]), f[least], float(violation[least]))
            self.gained_at = counts[least]
        for i in np.flatnonzero(violation == 0).tolist():
            if not (self.f <= f[i]).all(axis=1).any():
                stays = (self.f < f[i]).any(axis=1)
                self.f = np.vstack([self.f[stays], f[i]])
                self.x = [*compress(self.x, stays), _kept(x[i])]
                self.arrivals.append([counts[i], *f[i].tolist()])
                self.gained_at = counts[i]


def record_for(n_obj: int) -> BestPoint | Front:
    return BestPoint() if n_obj == 1 else Front(n_obj)


def _kept(point: Any) -> Any:
    """A copy, since an optimizer may go on to change a genome in place."""
    is_numeric = isinstance(point, np.ndarray) and point.dtype != object
    return point.copy() if is_numeric else copy.deepcopy(point)
