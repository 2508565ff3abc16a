"""The best of many bases or gateways for each point, found without looking at every pair."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array, batches

FEW = 32  # facilities of one kind. Up to so many, every one is weighed for everything
_WIDER = 4  # times as many facilities are looked at in each round as in the one before


@dataclass(frozen=True, eq=False)
class Nearby:
    """Facilities at `xy_m` (f, 2), in a k-d tree if they are many."""

    xy_m: Array

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self.xy_m)

    def cheapest(
        self,
        points_m: Array,
        cost: Callable[[Array, Array], Array],
        floor: Callable[[Array, Array], Array],
        count: int = 1,
    ) -> tuple[Array, Array]:
        """For each point (n, 2+), its `count` cheapest facilities and their costs, each (n, count).

        cost(rows, facilities)  for those r points, of the facilities (r, c)
        floor(rows, away_m)     a cost that no facility so far from its point, or farther, is below

        The search widens from the nearest facilities until the floor shows that the others cannot
        be cheaper. So the costs are those that a table of all pairs would give.
        """
        total, waiting = len(self.xy_m), np.arange(len(points_m))
        found, costs = np.zeros((len(waiting), count), int), np.full((len(waiting), count), np.inf)
        seen = total if total <= FEW else count
        while len(waiting):
            is_settled = np.ones(len(waiting), dtype=bool)
            for part in batches(len(waiting), seen):
                rows = waiting[part]
                near, next_m = self.nearest(points_m[rows], seen)
                near_costs = cost(rows, near)
                best = near_costs.argsort(axis=1, kind="stable")[:, :count]
                found[rows] = np.take_along_axis(near, best, axis=1)
                costs[rows] = np.take_along_axis(near_costs, best, axis=1)
                if next_m is not None:
                    is_settled[part] = costs[rows, -1] <= floor(rows, next_m)
            waiting, seen = waiting[~is_settled], min(_WIDER * seen, total)
        return found, costs

    def nearest(self, points_m: Array, count: int) -> tuple[Array, Array | None]:
        """Each point's `count` nearest facilities, and the distance to the next if there is one."""
        if count >= (total := len(self.xy_m)):
            return np.broadcast_to(np.arange(total), (len(points_m), total)), None
        away_m, near = self._tree.query(points_m[:, :2], count + 1)
        return near[:, :-1], away_m[:, -1]
