"""The space that one UAV may use, cut into tiles that each know the users worth a look."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array
from uavopt.proof.knapsack import Knapsacks

_SHORTLIST = 8  # a tile keeps this many UAVs' worth of users


@dataclass(frozen=True, eq=False)
class Tile:
    """A box and its shortlist of users.

    `rest` holds, for indoor and for outdoor users off the shortlist, a loss that none of them
    goes below anywhere in the box.
    """

    low_m: Array
    high_m: Array
    users: Array
    rest: dict[bool, float]


class Space:
    """One UAV of a fleet of any size from `fewest` to `most`. `work` counts the cells handled."""

    def __init__(self, scenario: Scenario, fewest: int, most: int) -> None:
        self.scenario, self.work = scenario, 0
        n = len(scenario.users)
        m = np.arange(1, n + 1)
        received_w = scenario.radio.least_received_w(m * fewest, m * most)
        self.caps = scenario.uav.max_power_w / received_w * (1 + ROUNDING)
        # The most loss that each of m users can have, in any set of m or more that fits.
        fits = np.cumsum(np.sort(scenario.best_loss)) <= self.caps
        self._loss_each = np.maximum.accumulate((self.caps * fits)[::-1])[::-1] / m
        self._shortlist = _SHORTLIST * -(-n // fewest)
        low, high = scenario.bounds_m
        self.tiles = list(self._cut(low, high, np.arange(n)))

    def _cut(self, low: Array, high: Array, inside: Array) -> Iterator[Tile]:
        n, axis = len(self.scenario.users), int((high - low)[:2].argmax())
        if 3 * self._shortlist >= n:
            yield Tile(low, high, np.arange(n), {})
        elif 5 * len(inside) <= self._shortlist or high[axis] - low[axis] < low[2]:
            yield self._shortlisted(low, high)
        else:
            lows, highs = halves(low[None], high[None], np.array([axis]))
            first = self.scenario.users.xy_m[inside, axis] < lows[1, axis]
            yield from self._cut(lows[0], highs[0], inside[first])
            yield from self._cut(lows[1], highs[1], inside[~first])

    def _shortlisted(self, low: Array, high: Array) -> Tile:
        loss, indoor = self.scenario.min_loss(low[None], high[None])[0], self.scenario.users.indoor
        self.work += 2 * len(loss)
        kept, rest = [], {}
        for kind in (False, True):
            users = np.flatnonzero(indoor == kind)
            count = self._shortlist * len(users) // len(loss) + 20
            if count < len(users):
                users = users[loss[users].argpartition(count)]
                rest[kind] = loss[users[count]]
            kept.append(users[:count])
        return Tile(low, high, np.concatenate(kept), rest)

    def over_boxes(
        self, tile: Tile, low: Array, high: Array, weights: Array, target: float
    ) -> Knapsacks:
        """What a UAV can carry from each box within `tile`. Its `upper` is a true bound."""
        loss, y = self.scenario.min_loss(low, high, tile.users), weights[tile.users]
        for kind, least in tile.rest.items():
            # Stand-ins: as cheap and as heavy as any of the rest, and as many as could be served.
            count = int((least <= self._loss_each).sum())
            loss = np.hstack([loss, np.full((len(loss), count), least)])
            y = np.append(y, np.full(count, weights[self.scenario.users.indoor == kind].max()))
        return self._counted(Knapsacks(loss, y, self.caps, target))

    def at_points(self, tile: Tile, points_m: Array, weights: Array, close: float) -> Knapsacks:
        """What the shortlist offers at each point: an estimate from below, never a bound."""
        loss = self.scenario.loss(points_m, tile.users)
        return self._counted(Knapsacks(loss, weights[tile.users], self.caps, None, close))

    def _counted(self, knapsacks: Knapsacks) -> Knapsacks:
        self.work += knapsacks.work
        return knapsacks


def halves(low: Array, high: Array, axis: Array) -> tuple[Array, Array]:
    """Boxes (b, 3), each cut in two along its `axis`: (2b, 3)."""
    cut = np.arange(3) == axis[:, None]
    middle = (low + high) / 2
    return np.vstack([low, np.where(cut, middle, low)]), np.vstack(
        [np.where(cut, middle, high), high]
    )
