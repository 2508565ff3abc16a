"""The airspace cut into tiles, each with a shortlist of the users whom a UAV there might serve.

A bound must count the other users too. It does so through *stand-ins*: in each band of loss, the
heaviest of them, taken at the least loss that they have anywhere in the tile.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.bounds.knapsack import Capacities, Knapsacks
from uavopt.model import Scenario
from uavopt.model.arrays import Array, halves

# A shortlist holds this many UAVs' worth of users. A shorter one is quicker to search, but leaves
# cheaper users to the stand-ins, which weakens the bound.
_SHORTLIST_UAVS = 8
_SHORTLIST_SPARE = 20  # further users of each kind, indoor and outdoor, in case one kind is rare
_WORTH_TILING = 3  # shortlists. With fewer users than that, one tile holds everyone
_BAND = 1.5  # the ratio of one band's loss to the last one's
_TILE_SHARE = 5  # a tile is cut until it covers at most one in so many of a shortlist's users


@dataclass(frozen=True, eq=False)
class Tile:
    """A box and its shortlist of users."""

    low_m: Array
    high_m: Array
    users: Array


class StandIns(NamedTuple):
    users: Array
    loss: Array


class Tiling:
    """The tiles for one UAV of a fleet of any size from `fewest` to `most`.

    `work` counts cells.
    """

    def __init__(self, scenario: Scenario, fewest: int, most: int) -> None:
        n = len(scenario.users)
        self.scenario, self.work, self.users = scenario, n, np.arange(n)
        self._heads = scenario.users.people
        self.most_loss = scenario.budget.loss_capacities(fewest, most)
        self.capacities = Capacities.of(self.most_loss, in_steps=scenario.users.n_people > n)
        # The most loss that each of m users can have, in any set of m or more that fits.
        fits = np.cumsum(np.sort(np.repeat(scenario.links.best, self._heads))) <= self.most_loss
        most_summed = np.maximum.accumulate((self.most_loss * fits)[::-1])[::-1]
        self._most_loss_each = most_summed / np.arange(1, len(fits) + 1)
        self._shortlist = _SHORTLIST_UAVS * -(
            -n // (fewest if scenario.budget.band_follows_fleet(most) else most)
        )

    def tiles(self) -> Iterator[Tile]:
        """Tiles that fill the airspace. Each is made when it is asked for, as that takes work."""
        low, high = self.scenario.airspace.bounds_m
        return self._cut(low, high, self.users)

    @cached_property
    def all_tiles(self) -> list[Tile]:
        return list(self.tiles())

    def _cut(self, low: Array, high: Array, covered: Array) -> Iterator[Tile]:
        """Halve a box until it covers few users, or is narrower than a UAV is high.

        On terrain there is one tile, as a far user may be cheaper than a near one.
        """
        n, axis = len(self.scenario.users), int((high - low)[:2].argmax())
        if _WORTH_TILING * self._shortlist >= n or not self.scenario.links.follows_distance:
            yield Tile(low, high, np.arange(n))
        elif _TILE_SHARE * len(covered) <= self._shortlist or high[axis] - low[axis] < low[2]:
            yield self._shortlisted(low, high)
        else:
            lows, highs = halves(low[None], high[None], np.array([axis]))
            first = self.scenario.users.xy_m[covered, axis] < lows[1, axis]
            yield from self._cut(lows[0], highs[0], covered[first])
            yield from self._cut(lows[1], highs[1], covered[~first])

    def _shortlisted(self, low: Array, high: Array) -> Tile:
        loss = self.scenario.links.least(low[None], high[None])[0]
        self.work += 2 * len(loss)
        listed = []
        for indoor in (False, True):
            users = np.flatnonzero(self.scenario.users.indoor == indoor)
            count = self._shortlist * len(users) // len(loss) + _SHORTLIST_SPARE
            if count < len(users):
                users = users[loss[users].argpartition(count)]
            listed.append(users[:count])
        return Tile(low, high, np.concatenate(listed))

    def stand_ins(self, tile: Tile, weights: Array) -> StandIns:
        """Users off the shortlist who together offer as much as all of those do.

        One is left out if as many as a UAV could serve are at least as heavy and in no dearer band.
        """
        others = np.setdiff1d(self.users, tile.users)
        loss = self.scenario.links.least(tile.low_m[None], tile.high_m[None], others)[0]
        others, loss = others[np.isfinite(loss)], loss[np.isfinite(loss)]
        bands = np.floor(np.log(loss + 1e-300) / np.log(_BAND))
        self.work += 2 * len(loss)
        kept = np.zeros(len(others), dtype=bool)
        heaviest = np.empty(0, dtype=int)
        least = loss.copy()
        room = int((loss.min(initial=np.inf) <= self._most_loss_each).sum())
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            least[members] = loss[members].min()
            heaviest = np.append(heaviest, members)
            heaviest = heaviest[np.argsort(-weights[others[heaviest]], kind="stable")]
            heads = self._heads[others[heaviest]]
            heaviest = heaviest[np.cumsum(heads) - heads < room]
            kept[heaviest] = True
        return StandIns(others[kept], least[kept])

    def over_boxes(
        self,
        tile: Tile,
        low: Array,
        high: Array,
        weights: Array,
        target: float | None,
        stand_ins: StandIns,
    ) -> Knapsacks:
        """What a UAV can carry from each box within `tile`. Its `upper` is a true bound."""
        return self.solved(*self.least(tile, low, high, stand_ins), weights, target)

    def least(
        self, tile: Tile, low: Array, high: Array, stand_ins: StandIns
    ) -> tuple[Array, Array]:
        """The least losses (boxes, users) over boxes within `tile`, and which users those are."""
        loss = self.scenario.links.least(low, high, tile.users)
        if len(stand_ins.users):
            loss = np.hstack([loss, np.tile(stand_ins.loss, (len(loss), 1))])
        return loss, np.append(tile.users, stand_ins.users)

    def solved(
        self, loss: Array, users: Array, weights: Array, target: float | None, close: float = 1.0001
    ) -> Knapsacks:
        found = Knapsacks(loss, weights[users], self.capacities, target, close, self._heads[users])
        self.work += found.work
        return found

    def at_points(self, tile: Tile, points_m: Array, weights: Array, close: float) -> Knapsacks:
        """What the shortlist offers at each point: an estimate from below, never a bound."""
        loss = self.scenario.links.least_at(points_m, tile.users)
        return self.solved(loss, tile.users, weights, None, close)


class WeightedOnly(Tiling):
    """One tile, which lists only the users who have a weight. That is quick where they are few.

    Serving others as well adds loss, but may narrow the channels and so let in less noise. So m
    users get the capacity of any larger number, if that is more.
    """

    def __init__(self, scenario: Scenario, fewest: int, most: int, weights: Array) -> None:
        super().__init__(scenario, fewest, most)
        generous = np.maximum.accumulate(self.capacities.loss[::-1])[::-1]
        self.capacities = self.capacities._replace(loss=generous)
        self.users = np.flatnonzero(weights)

    def tiles(self) -> Iterator[Tile]:
        low, high = self.scenario.airspace.bounds_m
        yield Tile(low, high, self.users)
