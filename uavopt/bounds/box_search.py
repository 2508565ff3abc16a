"""Branch and bound over boxes of x, y and z: a box that might carry too much is halved."""

from collections.abc import Callable

import numpy as np

from uavopt.bounds.knapsack import bounds_at
from uavopt.bounds.tiles import Tile, Tiling
from uavopt.model.arrays import Array, batches, halves

ASPECT = np.array([1, 1, 2.5])  # a metre of height moves the bound more than a metre sideways
SMALLEST_BOX_M = 0.02  # below this the weights are taken to have failed
# Some of the worst boxes are probed at their centres. That finds a failure early, and is wasted
# on weights that hold.
_BOXES_A_PROBE, _PROBE_CELLS = 16, 5000
_FEW_BOXES = 8  # so few cost more in calls than in cells, and are halved three times at once
# Where boxes are many, they are mostly judged on a ladder around the μ that they inherit, which
# takes one sort a rung. Their knapsacks are solved only now and then, as that μ goes stale.
_MANY_BOXES, _LEVELS_A_SOLVE = 100, 4
_LADDER = 1.38 ** np.array([0, -1, 1, -2, 2, -3, 3, -4.5, 4.5])


class BoxSearch:
    """Whether no UAV within `tile` carries `share`. If one may, `suspects_m` says where."""

    def __init__(self, tiling: Tiling, tile: Tile, weights: Array, share: float) -> None:
        self._tiling, self._tile, self._weights, self._share = tiling, tile, weights, share
        self._stand_ins, self.suspects_m = tiling.stand_ins(tile, weights), np.empty((0, 3))

    def holds(self, give_up: Callable[[], bool]) -> bool:
        airspace = self._tiling.scenario.airspace
        low = self._tile.low_m[None]
        high = self._tile.high_m[None]
        counts = min(
            len(self._tile.users) + len(self._stand_ins.users), len(self._tiling.capacities.loss)
        )
        if not self._tiling.capacities.are_exact:
            counts = len(self._tiling.capacities.loss)
        bounds, mu, since_solved = np.full((1, counts), np.inf), np.zeros(1), 0
        while True:
            solve = len(low) < _MANY_BOXES or since_solved >= _LEVELS_A_SOLVE - 1
            solve = solve or not self._tiling.capacities.are_exact
            for rows in batches(len(low), len(self._tile.users)):
                if give_up():
                    return False
                self._tighten(low[rows], high[rows], bounds[rows], mu[rows], solve)
            since_solved = 0 if solve else since_solved + 1
            is_open = ~(bounds < self._share)
            still_open = is_open.any(axis=1) & ~airspace.excludes(low, high)
            if not still_open.any():
                return True
            counts = 1 + np.flatnonzero(is_open.any(axis=0)).max()
            low = low[still_open]
            high = high[still_open]
            bounds = bounds[still_open, :counts]
            mu = mu[still_open]
            if solve and self._fails(low, high, bounds.max(axis=1)):
                return False
            for _ in range(1 if len(low) > _FEW_BOXES else 3):
                low, high = halves(low, high, ((high - low) * ASPECT).argmax(axis=1))
                bounds, mu = np.tile(bounds, (2, 1)), np.tile(mu, 2)

    def _tighten(self, low: Array, high: Array, bounds: Array, mu: Array, solve: bool) -> None:
        """Lower the `bounds` (boxes, m) that the boxes have inherited and renew `mu`, in place."""
        tiling, capacities, counts = self._tiling, self._tiling.capacities, bounds.shape[1]
        loss, users = tiling.least(self._tile, low, high, self._stand_ins)
        tiling.work += loss.size
        if solve:
            found, mu[:] = tiling.solved(loss, users, self._weights, self._share).hints()
            found = np.pad(found * capacities.growth, ((0, 0), (0, counts)))  # no more fit
            np.minimum(bounds, found[:, :counts], out=bounds)
            return
        rows, rung_of = np.arange(len(low)), np.ones(bounds.shape)
        for rung in _LADDER:
            before, tried = bounds[rows], mu[rows] * rung
            found = bounds_at(loss[rows], self._weights[users], capacities.loss[:counts], tried)
            bounds[rows] = np.minimum(before, found)
            rung_of[rows] = np.where(found < before, rung, rung_of[rows])
            tiling.work += len(rows) * len(users)
            rows = rows[~(bounds[rows] < self._share).all(axis=1)]
        mu[rows] *= rung_of[rows, bounds[rows].argmax(axis=1)]

    def _fails(self, low: Array, high: Array, upper: Array) -> bool:
        """Whether no amount of halving would help."""
        probes = 1 + min(len(low) // _BOXES_A_PROBE, _PROBE_CELLS // len(self._tile.users))
        worst = np.argsort(-upper)[:probes]
        at_m = self.suspects_m = self._tiling.scenario.airspace.nearest_allowed(
            (low[worst] + high[worst]) / 2
        )
        carried = self._tiling.over_boxes(
            self._tile, at_m, at_m, self._weights, self._share, self._stand_ins
        )
        return bool(carried.upper.max() >= self._share or (high - low).max() < SMALLEST_BOX_M)
