"""Finding weights under which no UAV can carry its share. Nothing here needs to be rigorous."""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array, batches
from uavopt.model.layout import Layout
from uavopt.proof.tiles import Space
from uavopt.run import Run

LP_USERS = 300  # the covering LP is solved up to this many users
_WARM_UP = 6  # rounds that collect columns before the first LP
_TRUST = 0.04  # the duals may move this far in a round; unchecked they swing too wildly


def first_weights(layout: Layout) -> Array:
    """What each user adds to the power of its UAV, scaled so that every UAV carries the same.

    That is half; the other half is the mean for users of the same kind, indoor or outdoor.
    """
    uav, k, radio = layout.assignment, len(layout), layout.scenario.radio
    loss = layout.scenario.link_loss(layout.positions_m[uav])
    m = np.bincount(uav)[uav]
    for_band = (radio.log_guide((m + 1) * k) - radio.log_guide(m * k)).clip(0, 10)
    own = (loss / np.bincount(uav, loss)[uav] + for_band) / (1 + m * for_band)
    kind = layout.scenario.users.indoor.astype(int)
    return own + np.bincount(kind, own)[kind] / np.bincount(kind)[kind]


class WeightSearch:
    """Weights for a fleet of `k`. `need` is Σy over the most that one UAV was seen to carry.

    A *column* is a set of users that one UAV can serve. Each round finds the heaviest columns at
    a pool of points that drifts toward the best places. Small inputs then take the duals of the
    covering LP over all columns; large ones just lighten the users in heavy columns.
    """

    def __init__(self, layout: Layout, k: int, weights: Array, run: Run) -> None:
        self.space, self.k, self._rng = Space(layout.scenario, k, k), k, run.rng
        self._over = run.over
        self._users = layout.scenario.users
        self._small = len(self._users) <= LP_USERS
        self._pool = layout.positions_m
        self._keep = max(40, 5 * len(layout) if len(layout) < 100 else min(2 * len(layout), 3000))
        self._reach_m = np.sqrt(np.median(layout.squared_ranges_m2)) + 10
        self._close = 1.001 if self._small else 1.02
        self._trust, self._stalls = _TRUST, 0
        self._columns: list[Array] = []
        self._promise = np.inf  # the share by which the last LP expected `need` to rise
        self.weights, self.need, self._trial, self.rounds = weights, 0.0, weights, 0
        self.look_at(np.empty((0, 3)))

    def look_at(self, points_m: Array) -> None:
        """Measure `need` anew, with these points in the pool."""
        self._pool = np.vstack([self._pool, points_m])
        self.need, self._cover = self._price(self.weights)

    def improve(self, rounds: int) -> bool:
        """Step until the weights are worth a rigorous check; False if they will not be."""
        while self.rounds < rounds and not self._over():
            self.step()
            last = self.rounds == rounds or self._trust < _TRUST / 5
            # A check costs more the narrower the margin, so go on while the LP promises gains.
            margin = self.need / self.k - 1
            if margin > max(0.002, 0 if last else min(0.06, 3 * self._promise)):
                return True
            if last or margin + 25 * self._promise < 0:
                break
        return False

    def step(self) -> None:
        self.rounds += 1
        if self._small and self.rounds > _WARM_UP:
            self._trial = self._duals()
        else:
            self._trial = self._trial * np.exp(-0.7 * (self._cover - self._cover.mean()))
        need, self._cover = self._price(self._trial)
        self._stalls = 0 if need > self.need * 1.0005 else self._stalls + 1
        if self._stalls == 5 and self._small:
            self._trust, self._stalls = self._trust / 2, 0
        if need > self.need:
            self.weights, self.need = self._trial, need

    def _duals(self) -> Array:
        from scipy.optimize import linprog

        columns = np.vstack(self._columns)
        n = columns.shape[1]
        centre = self.weights / max((columns @ self.weights).max(), self.weights.max())
        self.need = centre.sum()  # newer columns may have shown it to be too hopeful
        reach = self._trust * (centre + centre.mean())
        columns = columns[np.argsort(columns @ centre)[-3 * n :]]
        self._columns = [columns]
        box = np.column_stack([(centre - reach).clip(0), centre + reach])
        lp = linprog(
            -np.ones(n), columns, np.ones(len(columns)), bounds=box, options={"presolve": False}
        )
        if lp.status != 0:
            return self.weights
        self._promise = -lp.fun / self.need - 1
        return lp.x

    def _points(self) -> Array:
        """The pool, shaken copies of it, and fresh points near users."""
        rng, pool, (low, high) = self._rng, self._pool, self.space.scenario.bounds_m
        spread = self._reach_m * rng.uniform(0, 0.7, (len(pool), 1)) ** 2
        shaken = pool + rng.normal(0, 1, pool.shape) * spread * [1, 1, 0.3]
        fresh = rng.choice(self._users.xy_m, self._keep) + rng.normal(
            0, self._reach_m / 2, (self._keep, 2)
        )
        heights = low[2] + (high[2] - low[2]) * rng.uniform(-2, 1.3, self._keep)
        points = np.vstack([pool, shaken, np.column_stack([fresh, heights])]).clip(low, high)
        return self.space.scenario.area.nearest_open(points)

    def _price(self, weights: Array) -> tuple[float, Array]:
        """The need that `weights` seem to show, and how heavy each user's heaviest column is."""
        points = self._points()
        carried, cover = np.zeros(len(points)), np.zeros(len(weights))
        for tile in self.space.tiles:
            inside = np.flatnonzero(((tile.low_m <= points) & (points <= tile.high_m)).all(axis=1))
            for rows in batches(len(inside), len(tile.users)):
                found = self.space.at_points(tile, points[inside[rows]], weights, self._close)
                carried[inside[rows]] = found.lower
                mixes = found.mixes(np.arange(len(found.lower)))
                heaviest = (mixes * found.lower[:, None]).max(axis=0)
                cover[tile.users] = np.maximum(cover[tile.users], heaviest)
                if self._small:
                    self._columns.append(np.zeros((len(mixes), len(weights))))
                    self._columns[-1][:, tile.users] = mixes
        # The pool keeps the best point of each patch of ground, so that it does not bunch up.
        order = np.argsort(-carried)
        _, firsts = np.unique(points[order, :2] // (self._reach_m / 3), axis=0, return_index=True)
        self._pool = points[order[np.sort(firsts)[: self._keep]]]
        most = max(carried.max(), weights.max())
        return weights.sum() / most, cover / most
