"""Choosing among columns, on HiGHS. A *column* is the people of each place whom one UAV serves.

minimize     Σ_c x_c
subject to   Σ_c people_ci · x_c + s_i ≥ demand_i     for every place i
             Σ_i s_i ≤ spare                          those who may be left out
             x, s ≥ 0, and x whole in the end
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.solver import has_solution, new_highs
from uavopt.run import Run

_DUAL, _PRIMAL = 1, 4  # the kinds of simplex method, as HiGHS numbers them


class Relaxed(NamedTuple):
    """The linear relaxation's `fleet`, each column's `use`, and the dual weight of each person."""

    fleet: float
    use: Array
    weights: Array


class Master:
    """Each person whom no column serves costs a whole UAV, so there is always a solution."""

    def __init__(self, demand: Array, run: Run, spare: int = 0) -> None:
        self._highs, self._demand = new_highs(run), demand
        places, own = len(demand), np.diag(demand)
        # Each row is divided by its demand, which keeps the numbers near 1.
        lowest = np.append(np.ones(places), -np.inf)
        highest = np.append(np.full(places, np.inf), spare)
        self._highs.addRows(places + 1, lowest, highest, 0, [], [], [])
        self._append(own, demand)
        if spare:
            self._append(np.column_stack([own, demand]), 0 * demand)
        self._first = self._highs.getNumCol()

    def add(self, people: Array) -> None:
        """More columns (c, places)."""
        self._append(people, np.ones(len(people)))

    def _append(self, entries: Array, cost: Array) -> None:
        columns, rows = np.nonzero(entries)
        starts, count = np.searchsorted(columns, np.arange(len(entries))), len(entries)
        values = entries[columns, rows] / np.append(self._demand, 1)[rows]
        sparse = len(rows), starts.astype(np.int32), rows.astype(np.int32), values
        self._highs.addCols(count, cost * 1.0, np.zeros(count), np.full(count, np.inf), *sparse)

    def relaxed(self, solver: str = "simplex") -> Relaxed:
        """The simplex method goes on from its last basis. For one large solve, "ipm" is quicker."""
        self._highs.setOptionValue("solver", solver)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)  # new columns leave it feasible
        self._highs.run()
        solution = self._highs.getSolution()
        weights = np.array(solution.row_dual[:-1]).clip(0) / self._demand
        use = np.array(solution.col_value[self._first :])
        return Relaxed(self._highs.getObjectiveValue(), use, weights)

    def whole(self, most: int) -> Array | None:
        """How often each column is used by at most `most` UAVs, so that nobody is in two."""
        highs, count = self._highs, self._highs.getNumCol() - self._first
        columns, places = np.arange(self._first, self._first + count, dtype=np.int32), self._demand
        highs.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
        unserved = np.arange(len(places), dtype=np.int32)
        highs.changeColsBounds(len(places), unserved, 0.0 * places, 0.0 * places)
        for place in range(len(places)):
            highs.changeRowBounds(place, 1, 1)
        highs.addRow(-np.inf, most, count, columns, np.ones(count))
        highs.setOptionValue("mip_max_improving_sols", 1)
        highs.setOptionValue("solver", "choose")
        highs.setOptionValue("simplex_strategy", _DUAL)
        highs.run()
        if not has_solution(highs):
            return None
        return np.rint(highs.getSolution().col_value[self._first :]).astype(int)
