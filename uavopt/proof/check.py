"""The rigorous check of a set of weights, by branch and bound over boxes of x, y and z."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, batches, halves
from uavopt.proof.tiles import Tile, Tiling, WeightedOnly

# The work for a proof: some seconds for a small input, and growing as the search's own work does.
_LEAST_WORK, _WORK_A_USER = 2e8, 2.6e4

# Sizes are checked in ranges. A wider range saves checks, but each has less margin and takes
# longer. What a UAV can carry grows about as 1/√k, so sizes far below the largest have margin to
# spare; an exponent under 0.5 keeps some of it.
_NARROWEST_RANGE, _WIDENING_EXPONENT = 0.96, 0.4

_ASPECT = np.array([1, 1, 2.5])  # a metre of height moves the bound more than a metre sideways
_SMALLEST_BOX_M = 0.02  # below this the weights are taken to have failed
# Some of the worst boxes are probed at their centres. That finds a failure early, and is wasted
# on weights that hold.
_BOXES_A_PROBE, _PROBE_CELLS = 16, 20_000
_FEW_BOXES = 8  # so few cost more in calls than in cells, and are halved three times at once


def work_allowed(scenario: Scenario) -> float:
    """The cells of work that the proof for a scenario may take."""
    return max(_LEAST_WORK, _WORK_A_USER * len(scenario.users))


class Checker:
    """Proves fleets too small, until `budget` cells of work are spent or `stop()` is true.

    The budget is `work_allowed` unless given. After a failure, `suspects_m` holds positions from
    which a UAV may carry too much.
    """

    def __init__(
        self,
        scenario: Scenario,
        budget: float | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.scenario, self._stop = scenario, stop
        self.budget = work_allowed(scenario) if budget is None else budget
        self.suspects_m = np.empty((0, 3))

    @property
    def spent(self) -> bool:
        return self.budget <= 0 or self._stop()

    def rule_out(self, weights: Array, sizes: list[int]) -> list[int]:
        """The ascending `sizes` that `weights` rule out, up to the first that they do not."""
        sound = weights.min() >= 0 and 0 < weights.sum() < np.inf
        if not sound or not self.scenario.links.has_bound:
            return []
        waiting, proved = _ranges(sizes), []
        while waiting and not self.spent:
            some = waiting.pop()
            if self._no_uav_carries_its_share(weights, some[0], some[-1]):
                proved += some
            elif len(some) > 1:
                waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
            else:
                break
        return proved

    def _no_uav_carries_its_share(self, weights: Array, fewest: int, most: int) -> bool:
        """For a whole range at once: with its most generous band, and its smallest share."""
        share = weights.sum() / most * (1 - ROUNDING)
        tilings = [Tiling(self.scenario, fewest, most)]
        if 2 * np.count_nonzero(weights) <= len(weights):
            tilings.insert(0, WeightedOnly(self.scenario, fewest, most, weights))
        for tiling in tilings:
            # A range that resists leaves work for its halves. A single size may take all there is.
            floor = 0 if fewest == most else max(0, self.budget - work_allowed(self.scenario) / 2)
            holds = all(
                self._branch_and_bound(tiling, tile, weights, share, floor)
                for tile in tiling.tiles()
            )
            self._charge(tiling)
            if holds:
                return True
        return False

    def _charge(self, tiling: Tiling) -> None:
        self.budget, tiling.work = self.budget - tiling.work, 0

    def _branch_and_bound(
        self, tiling: Tiling, tile: Tile, weights: Array, share: float, floor: float
    ) -> bool:
        """Whether no UAV within `tile` carries `share`. Boxes that might are halved.

        It gives up when the budget has fallen to `floor`.
        """
        airspace, low, high = self.scenario.airspace, tile.low_m[None], tile.high_m[None]
        while True:
            lower, upper = np.zeros((2, len(low)))
            for rows in batches(len(low), len(tile.users)):
                self._charge(tiling)
                if self.budget < floor or self._stop():
                    return False
                carried = tiling.over_boxes(tile, low[rows], high[rows], weights, share)
                lower[rows], upper[rows] = carried.lower, carried.upper
            still_open = ~(upper < share) & ~airspace.excludes(low, high)
            low, high, lower = low[still_open], high[still_open], lower[still_open]
            if not len(low):
                return True

            probes = 1 + min(len(low) // _BOXES_A_PROBE, _PROBE_CELLS // len(tile.users))
            worst = np.argsort(-lower)[:probes]
            centres = self.suspects_m = airspace.nearest_allowed((low[worst] + high[worst]) / 2)
            at_centres = tiling.over_boxes(tile, centres, centres, weights, share).upper
            if at_centres.max() >= share or (high - low).max() < _SMALLEST_BOX_M:
                return False  # no amount of halving would help

            for _ in range(1 if len(low) > _FEW_BOXES else 3):
                low, high = halves(low, high, ((high - low) * _ASPECT).argmax(axis=1))


def _ranges(sizes: list[int]) -> list[list[int]]:
    """The ascending `sizes` cut into ranges to check at once, the largest sizes first."""
    ranges, left = [], sizes
    while left:
        fewest = left[-1] * _NARROWEST_RANGE * (left[-1] / sizes[-1]) ** _WIDENING_EXPONENT
        ranges.append([k for k in left if k >= fewest])
        left = left[: -len(ranges[-1])]
    return ranges
