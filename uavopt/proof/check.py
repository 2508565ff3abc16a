"""The rigorous check of a set of weights, over continuous x, y and z."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, batches
from uavopt.proof.tiles import Space, Tile, halves

_ASPECT = np.array([1, 1, 2.5])  # a metre of height moves the bound more than a metre sideways
_SMALLEST_M = 0.02


def work_allowed(scenario: Scenario) -> float:
    """The cells of work that a proof may take: some seconds, and growing as the search does."""
    return max(2e8, 2.6e4 * len(scenario.users))


class Checker:
    """Proves fleets too small, until `budget` cells of work are spent or `stop()` is true."""

    def __init__(
        self, scenario: Scenario, budget: float = np.inf, stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.scenario, self.budget, self._stop = scenario, budget, stop
        self._per_range = min(budget, 5 * work_allowed(scenario))
        self.suspects_m = np.empty((0, 3))  # where the last failure came from

    @property
    def spent(self) -> bool:
        return self.budget <= 0 or self._stop()

    def rule_out(self, weights: Array, sizes: list[int]) -> list[int]:
        """The ascending `sizes` that `weights` rule out, up to the first that they don't.

        A whole range is checked at once, with the band of its smallest fleet and the share of
        weight of its largest. Smaller fleets fall further short, which allows wider ranges.
        """
        if not self.scenario.has_loss_bound or weights.min() < 0 or not 0 < weights.sum() < np.inf:
            return []
        ranges, left, proved = [], sizes, []
        while left:
            # What a UAV can carry grows about as 1/√k. These exponents keep a margin on that.
            fewest = left[-1] * 0.96 * (left[-1] / sizes[-1]) ** 0.4
            ranges.append([k for k in left if k >= fewest])
            left = left[: -len(ranges[-1])]
        while ranges and not self.spent:
            some = ranges.pop()
            if self._no_uav_carries(weights, some[0], some[-1]):
                proved += some
            elif len(some) > 1:
                ranges += [some[len(some) // 2 :], some[: len(some) // 2]]
            else:
                break
        return proved

    def _no_uav_carries(self, weights: Array, fewest: int, most: int) -> bool:
        space, target = Space(self.scenario, fewest, most), weights.sum() / most
        target *= 1 - ROUNDING
        # A range that resists leaves work for its halves. A single size may take all there is.
        limit = self._per_range if fewest == most else self._per_range / 2
        cleared = all(self._clears(space, tile, weights, target, limit) for tile in space.tiles)
        self.budget -= space.work
        return cleared

    def _clears(
        self, space: Space, tile: Tile, weights: Array, target: float, limit: float
    ) -> bool:
        """Halve the boxes whose bound reaches `target`, until none is left."""
        area, low, high = self.scenario.area, tile.low_m[None], tile.high_m[None]
        while True:
            lower, upper = np.zeros((2, len(low)))
            for rows in batches(len(low), len(tile.users)):
                if space.work > min(self.budget, limit) or self._stop():
                    return False
                found = space.over_boxes(tile, low[rows], high[rows], weights, target)
                lower[rows], upper[rows] = found.lower, found.upper
            alive = ~(upper < target) & ~area.zone_covers(low, high)
            low, high, lower = low[alive], high[alive], lower[alive]
            if not len(low):
                return True
            # Halving is in vain if a point in the worst boxes reaches the target itself.
            worst = np.argsort(-lower)[: 1 + min(len(low) // 16, 20_000 // len(tile.users))]
            points = self.suspects_m = area.nearest_open((low[worst] + high[worst]) / 2)
            reached = space.over_boxes(tile, points, points, weights, target).upper.max()
            if reached >= target or (high - low).max() < _SMALLEST_M:
                return False
            for _ in range(1 if len(low) > 8 else 3):  # small batches cost more in calls than cells
                low, high = halves(low, high, ((high - low) * _ASPECT).argmax(axis=1))
