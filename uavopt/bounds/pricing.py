"""The pricing step of column generation: where can one UAV carry the most weight?

A *column* is a set of users that one UAV can serve, or a mix of two such sets. The search for the
heaviest ones is a heuristic. The rigorous check finds any that it has missed.
"""

from typing import NamedTuple

import numpy as np

from uavopt.bounds.tiles import Tiling
from uavopt.model.arrays import Array, batches
from uavopt.model.layout import Layout

# The pool of points grows with the fleet. A larger one misses fewer columns, and costs more.
_FEWEST_POINTS, _MOST_POINTS = 40, 3000
_POINTS_A_UAV, _POINTS_A_UAV_IF_MANY, _MANY_UAVS = 5, 2, 100
# These lengths are shares of the typical distance from a user to its UAV.
_SHAKE = 0.7  # the root of the longest random step from a point of the pool
_SCATTER = 1 / 2  # how far fresh points lie from a user
_PATCH = 1 / 3  # the pool keeps one point for each square of this side, so that it stays spread
_SHAKE_AXES = (1, 1, 0.3)
_HEIGHT_SHARES = (-2, 1.3)  # drawn past both ends and clipped: the lowest height is mostly best


class Prices(NamedTuple):
    """What one round of pricing found.

    dual_bound  the sum of the weights over the most that one UAV was seen to carry. The weights
                rule out fleets below this, unless a heavier column was missed
    usage       for each user, the heaviest column that holds it, as a share of the heaviest of all
    columns     the people of each user in each column (columns, users)
    """

    dual_bound: float
    usage: Array
    columns: Array


class Pricer:
    """Looks for heavy columns at a pool of points, which drifts toward the best places."""

    def __init__(self, layout: Layout, k: int, rng: np.random.Generator) -> None:
        self.tiling, self._rng, self._scenario = Tiling(layout.scenario, k, k), rng, layout.scenario
        self._pool, uavs = layout.positions_m, len(layout)
        each = _POINTS_A_UAV if uavs < _MANY_UAVS else _POINTS_A_UAV_IF_MANY
        self._pool_size = int(np.clip(each * uavs, _FEWEST_POINTS, _MOST_POINTS))
        self._typical_m = np.sqrt(np.median(layout.distance_m**2)) + 10

    def add(self, points_m: Array) -> None:
        self._pool = np.vstack([self._pool, points_m])

    def price(self, weights: Array, close: float) -> Prices:
        """Solve the knapsack at every point, to within the factor `close`."""
        points, people = self._points(), self._scenario.users.people
        carried, usage, columns = np.zeros(len(points)), np.zeros(len(weights)), []
        for tile in self.tiling.all_tiles:
            inside = np.flatnonzero(((tile.low_m <= points) & (points <= tile.high_m)).all(axis=1))
            for rows in batches(len(inside), len(tile.users)):
                found = self.tiling.at_points(tile, points[inside[rows]], weights, close)
                carried[inside[rows]] = found.lower
                mixes = found.mixes(np.arange(len(found.lower)))
                heaviest = (mixes * found.lower[:, None]).max(axis=0)
                usage[tile.users] = np.maximum(usage[tile.users], heaviest)
                columns.append(np.zeros((len(mixes), len(weights))))
                columns[-1][:, tile.users] = mixes * people[tile.users]
        self._keep_the_best(points, carried)
        most = max(carried.max(), weights.max())
        return Prices((weights * people).sum() / most, usage / most, np.vstack(columns))

    def _points(self) -> Array:
        """The pool, shaken copies of it, and fresh points near users."""
        rng, pool, size, airspace = self._rng, self._pool, self._pool_size, self._scenario.airspace
        spread_m = self._typical_m * rng.uniform(0, _SHAKE, (len(pool), 1)) ** 2
        shaken = pool + rng.normal(0, 1, pool.shape) * spread_m * _SHAKE_AXES
        fresh = rng.choice(self._scenario.users.xy_m, size)
        fresh += rng.normal(0, self._typical_m * _SCATTER, (size, 2))
        low, high = airspace.bounds_m[:, 2]
        heights = low + (high - low) * rng.uniform(*_HEIGHT_SHARES, size)
        points = np.vstack([pool, shaken, np.column_stack([fresh, heights])])
        return airspace.nearest_allowed(points)

    def _keep_the_best(self, points: Array, carried: Array) -> None:
        order = np.argsort(-carried)
        patches = points[order, :2] // (self._typical_m * _PATCH)
        _, best_of_patch = np.unique(patches, axis=0, return_index=True)
        self._pool = points[order[np.sort(best_of_patch)[: self._pool_size]]]
