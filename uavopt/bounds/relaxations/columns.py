"""Columns, and the positions at which more of them are sought."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches
from uavopt.model.people.grouping import assigned

_SAFE = 1 + 1e-5  # on losses in single precision, so that a column that fits here truly fits
_FLOOR = 0.9  # a position that carries less than this is of no interest


class Columns(NamedTuple):
    """For each UAV: its position (c, 3), and its `people` and their `loss` by place (c, places)."""

    at_m: Array
    people: Array
    loss: Array

    @classmethod
    def joined(cls, *parts: Columns) -> Columns:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: Array | list[int]) -> Columns:
        return Columns(*(values[chosen] for values in self))

    def fit(self, capacity: Array) -> Array:
        """Whether each serves someone, within the most summed loss for so many people."""
        summed = (np.where(self.people > 0, self.loss, 0) * self.people).sum(axis=1)
        return (summed > 0) & (summed <= capacity[self.people.sum(axis=1)])

    def distinct(self) -> Columns:
        """Of those with the same people, the first."""
        first = {row.tobytes(): index for index, row in reversed(list(enumerate(self.people)))}
        return self.only(sorted(first.values()))


class CandidateSites:
    """The allowed positions `at_m` that reach anyone, and their `loss` to each place."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, table = scenario, scenario.links.shortlist
        self.heads = np.bincount(scenario.places.of_user)
        loss = table.whole().T[~table.barred]
        loss = np.where(loss <= table.limit, loss * _SAFE, np.inf).astype(np.float32)
        is_useful = (loss < np.inf).any(axis=1)
        self.at_m, self.loss = table.positions_m[~table.barred][is_useful], loss[is_useful]

    def carried(self, positions: Array, weights: Array, demand: Array, capacity: Array) -> Array:
        """About the most weight that a UAV can serve from each, or 0 if surely too little."""
        from uavopt.model.power.association import Limits, carried_from

        limits = Limits(capacity, units=np.ones_like(demand))
        return carried_from(self.loss, positions, weights, demand, limits, _FLOOR)

    def filled(self, positions: Array, weights: Array, demand: Array, capacity: Array) -> Columns:
        from uavopt.model.power.association import Limits, taken_from

        limits = Limits(capacity, units=np.ones_like(demand))
        people = taken_from(self.loss, positions, weights, demand, limits)
        return Columns(self.at_m[positions], people, self.loss[positions])

    def every_column(self) -> Columns:
        """Each choice of people, at its best position. There must be only a few people."""
        people = np.indices((self.heads + 1).tolist()).reshape(len(self.heads), -1).T
        parts = batches(len(people), len(self.loss) // 64)
        best = np.concatenate([self._summed(people[rows]).argmin(axis=1) for rows in parts])
        return Columns(self.at_m[best], people, self.loss[best])

    def _summed(self, people: Array) -> Array:
        """The summed loss of each choice of people from each position."""
        return people @ np.minimum(self.loss, 1e38).T.astype(float)

    def apart(self, columns: Columns, capacity: Array) -> Columns:
        """Each in turn moves to its best site that is clear of the others, if it fits there.

        Failing that, it takes another height above a site that is taken.
        """
        at_m, people, loss = (values.copy() for values in columns)
        for index in range(len(at_m)):
            others_m = np.delete(at_m, index, axis=0)
            if self.clear_of(at_m[[index]], others_m).all():
                continue
            summed = self._summed(people[index])
            fitting = np.flatnonzero(summed <= capacity[people[index].sum()])
            for stacking in (False, True):
                if len(free := fitting[self.clear_of(self.at_m[fitting], others_m, stacking)]):
                    best = free[summed[free].argmin()]
                    at_m[index], loss[index] = self.at_m[best], self.loss[best]
                    break
        return Columns(at_m, people, loss)

    def clear_of(self, at_m: Array, taken_m: Array, stacking: bool = False) -> Array:
        """Whether each position keeps its distance from all that are taken."""
        separation_m, clear = self._scenario.uav.min_separation_m, np.ones(len(at_m), dtype=bool)
        for other_m in taken_m:
            away_m = np.hypot(*(at_m[:, :2] - other_m[:2]).T)
            is_other = (away_m > 0) | (stacking & (at_m[:, 2] != other_m[2]))
            clear &= (away_m >= separation_m) & is_other
        return clear

    def assignment(self, columns: Columns) -> Array:
        return assigned(self._scenario.places.of_user, columns.people)
