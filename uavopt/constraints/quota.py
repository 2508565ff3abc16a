"""What the limits share that allow only so many stations at certain sites."""

import numpy as np

from uavopt.constraints.base import Moves, Penalty, Row
from uavopt.model.arrays import Array

_TIE_BREAK = 1e-3  # by which a site that does not count is preferred


class Quota(Penalty):
    """At most `most` stations are at the sites that `count`. The fleet is its one item."""

    most_sites = 100
    counts: Array

    @property
    def most(self) -> float:
        raise NotImplementedError

    def violation(self) -> Array:
        return np.array([max(self.counts[self.siting.sites].sum() - self.most, 0)])

    def candidates(self, item: int) -> Array:
        siting = self.siting
        uav = siting.rng.choice(np.flatnonzero(self.counts[siting.sites]))
        return siting.around(int(uav), among=~self.counts)

    def move_costs(self, moves: Moves) -> Array:
        counts = self.counts.astype(int)
        change = counts[moves.sites] - counts[self.siting.sites[moves.uavs], None]
        over = (counts[self.siting.sites].sum() + change - self.most).clip(0)
        return self.weights[0] * over + _TIE_BREAK * change

    @property
    def in_excess(self) -> Array:
        return self.counts[self.siting.sites] & bool(self.violation().any())

    def removal_costs(self) -> Array:
        return -_TIE_BREAK * self.counts[self.siting.sites]

    def rows(self) -> list[Row]:
        return [Row(self.counts.astype(float), self.most)] if self.most < np.inf else []
