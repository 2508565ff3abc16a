"""The dual of the covering LP, which HiGHS solves again from its last basis as columns arrive.

maximize     Σ_i people_i · y_i
subject to   Σ_i column_i · y_i ≤ 1     for every known column
"""

import numpy as np

from uavopt.lazy_imports import highspy
from uavopt.model.arrays import Array

_AT_ONCE = 0.5  # times the number of users: the most columns that join the LP between solves
_MOST_HELD = 2  # times the number of users. Beyond it, the LP drops its slackest columns
_SLACK = 1e-7


class CoveringDual:
    """All columns are kept, but the LP holds only those that some solution has broken."""

    def __init__(self, people: Array) -> None:
        self._n = len(people)
        self._highs, self._all = highspy.Highs(), np.arange(len(people), dtype=np.int32)
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(self._n, np.zeros(self._n), np.ones(self._n))
        self._highs.changeColsCost(self._n, self._all, -people.astype(float))
        self._columns, self._held = np.empty((0, self._n)), np.empty(0, dtype=int)

    def add(self, columns: Array) -> None:
        self._columns = np.vstack([self._columns, columns])

    def heaviest(self, weights: Array) -> float:
        return float(self._weighed(weights).max())

    def solve(self, low: Array, high: Array) -> Array | None:
        """The best weights from `low` to `high`, or None if HiGHS finds none."""
        self._highs.changeColsBounds(self._n, self._all, low, high)
        weights, is_solved = (low + high) / 2, False
        self._drop_the_slackest(self._weighed(weights))
        while True:
            carried = self._weighed(weights)
            carried[self._held] = 0
            worst = np.argsort(-carried)[: 1 + int(_AT_ONCE * self._n)]
            worst = worst[carried[worst] > (1 + _SLACK) * is_solved]
            if is_solved and not len(worst):
                return weights
            self._hold(worst)
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            weights, is_solved = np.array(self._highs.getSolution().col_value).clip(0), True

    def _weighed(self, weights: Array) -> Array:
        return np.einsum("ij,j->i", self._columns, weights)

    def _hold(self, indices: Array) -> None:
        rows, users = np.nonzero(self._columns[indices])
        starts, count = np.searchsorted(rows, np.arange(len(indices))), len(indices)
        entries = (
            starts.astype(np.int32),
            users.astype(np.int32),
            self._columns[indices[rows], users],
        )
        self._highs.addRows(count, np.full(count, -np.inf), np.ones(count), len(users), *entries)
        self._held = np.append(self._held, indices)

    def _drop_the_slackest(self, carried: Array) -> None:
        if len(self._held) > _MOST_HELD * self._n:
            dropped = np.sort(np.argsort(carried[self._held])[: -self._n])
            self._highs.deleteRows(len(dropped), dropped.astype(np.int32))
            self._held = np.delete(self._held, dropped)
