"""The losses from a shortlist of sites to all places, each worked out once and then remembered."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array, batches, in_threads
from uavopt.model.loss.source import HIGHEST_LIMIT, Source
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import Chosen
from uavopt.model.space.airspace import Airspace

PRECISION = 1e-6  # an entry is within this share of the true loss
_MOST_ENTRY = 1e38  # about the most that single precision holds


class SiteTable(Source):
    """Stands in for a `source` in searches and proofs. Plans are never judged by it.

    Single precision halves the memory. An entry is over `limit` just if the link is out of reach.
    Position `h + heights · p` is at the airspace's h-th height above point `p` of `xy_m`.
    """

    def __init__(self, source: Source, xy_m: Array, airspace: Airspace, places: Places) -> None:
        self._source, self._airspace, self.places = source, airspace, places
        self._keys = np.unique(xy_m[:, 0] + 1j * xy_m[:, 1])  # sorted, and so quick to search
        self._xy_m = np.column_stack([self._keys.real, self._keys.imag])
        self._heights_m = airspace.heights_above(self._xy_m)
        self._known, self._given = np.zeros(len(self._keys), dtype=bool), len(xy_m)
        self._inherited = 0  # places whose entries are all known

    def for_more(self, source: Source, places: Places) -> SiteTable:
        """The table for users that begin with this one's."""
        if len(places.of_user) == len(self.places.of_user):
            return self
        table = SiteTable(source, self._xy_m, self._airspace, places)
        table._given, table._inherited = self._given, len(self.places.leaders)
        table._entries[: table._inherited] = self.whole()
        return table

    def over(self, source: Source) -> SiteTable:
        """A table of another source, for the same sites and places."""
        table = SiteTable(source, self._xy_m, self._airspace, self.places)
        table._given = self._given
        return table

    @cached_property
    def limit(self) -> float:
        return float(np.float32(self._source.limit))

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        return 10 * np.log10(self.loss(positions_m, users))

    def gain(self, positions_m: Array, users: Chosen) -> Array:
        return 1 / self.loss(positions_m, users)

    def loss(self, positions_m: Array, users: Chosen) -> Array:
        """Any position will do. Those that are not on the shortlist are left to the source."""
        at_m, chosen = positions_m.reshape(-1, 3), np.arange(len(self.places.of_user))[users]
        shape = np.broadcast_shapes(positions_m.shape[:-1], chosen.shape)
        is_paired = positions_m.shape[-2] > 1  # or else each position is for all the users
        if is_paired:
            chosen = np.broadcast_to(chosen, shape).reshape(-1, 1)
        index, listed = self._index(at_m)
        loss = self._entries[self.places.of_user[chosen], index[:, None]].astype(float)
        if not listed.all():
            others = chosen[~listed] if is_paired else chosen
            loss[~listed] = self._rounded(self._source.loss(at_m[~listed, None], others))
        return loss.reshape(shape)

    def fleet_loss(self, fleets_m: Array) -> Array:
        from uavopt.model.loss.fleet_losses import remembered_losses

        table = self._keys, self._heights_m, self._known, self._entries, self.places.of_user
        loss = remembered_losses(*table, np.ascontiguousarray(fleets_m, float))
        return super().fleet_loss(fleets_m) if loss is None else loss

    def fleet_gain(self, fleets_m: Array) -> Array:
        return 1 / self.fleet_loss(fleets_m)

    @cached_property
    def positions_m(self) -> Array:
        return self._airspace.at_each_height(self._xy_m)

    @cached_property
    def barred(self) -> Array:
        """Whether each position is one that is not allowed."""
        return self._airspace.in_zone(self.positions_m)

    def holds(self, points: int) -> bool:
        """Whether the shortlist was made from at least so many points."""
        return self._given >= points

    def whole(self) -> Array:
        """All entries: (places, positions)."""
        self._require(np.flatnonzero(~self._known))
        return self._entries

    @cached_property
    def _entries(self) -> Array:
        return np.zeros((len(self.places.leaders), len(self.positions_m)), dtype=np.float32)

    def _rounded(self, loss: Array) -> Array:
        if (limit := self._source.limit) == math.inf:
            return np.minimum(loss, HIGHEST_LIMIT).astype(np.float32)
        loss = np.minimum(loss * (1 + PRECISION * (loss > limit)), _MOST_ENTRY)
        return loss.astype(np.float32)

    def _index(self, positions_m: Array) -> tuple[Array, Array]:
        """Each position's index, and whether it has one. Those that have become known."""
        keys, z_m = positions_m[:, 0] + 1j * positions_m[:, 1], positions_m[:, 2]
        point = np.searchsorted(self._keys[:-1], keys)
        height = (self._heights_m[point] == z_m[:, None]).argmax(axis=1)
        listed = (self._keys[point] == keys) & (self._heights_m[point, height] == z_m)
        self._require(point[listed & ~self._known[point]])
        return height + self._heights_m.shape[1] * point, listed

    def _require(self, points: Array) -> None:
        if not len(points) or self._inherited == len(self.places.leaders):
            return
        points, users = np.unique(points), self.places.leaders[self._inherited :]
        by_point = self._entries.reshape(-1, *self._heights_m.shape)[self._inherited :]

        def work_out(rows: slice) -> None:
            some = points[rows]
            loss = self._source.loss_above(self._xy_m[some], self._heights_m[some].T, users)
            by_point[:, some], self._known[some] = self._rounded(loss).T, True

        in_threads(work_out, batches(len(points), 2 * len(users)))
