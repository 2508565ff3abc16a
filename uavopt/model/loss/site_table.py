"""The losses from a shortlist of sites to all users, each traced once and then remembered.

An entry is *signed*: a positive one is a loss, and a negative one tells how far out of reach the
link is. Single precision halves the memory, so plans are never judged by this table.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array, batches, in_threads
from uavopt.model.space.airspace import Airspace

PRECISION = 1e-6  # an entry is within this share of the true loss
_MOST_LOSS = 1e30  # so that sums of entries stay finite; clipping only lowers a loss

# The signed losses (heights, ..., n) from heights (heights, ...) above points (..., 2) to users.
Tracer = Callable[[Array, Array, Array | slice], Array]


class SiteTable:
    """Position `h + heights · p` is at the airspace's h-th height above point `p` of `xy_m`."""

    def __init__(self, xy_m: Array, airspace: Airspace, n_users: int, trace: Tracer) -> None:
        self._airspace, heights_m = airspace, airspace.heights_m
        self._keys = np.unique(xy_m[:, 0] + 1j * xy_m[:, 1])  # sorted, and so quick to search
        self._xy_m = np.column_stack([self._keys.real, self._keys.imag])
        self._heights_m, self._n_users, self._trace = np.unique(heights_m), n_users, trace
        self._traced, self._given = np.zeros(len(self._keys), dtype=bool), len(xy_m)
        self._inherited = 0  # users whose entries are all known

    def for_more(self, n_users: int, trace: Tracer) -> SiteTable:
        """The table for users that begin with this one's."""
        if n_users == self._n_users:
            return self
        table = SiteTable(self._xy_m, self._airspace, n_users, trace)
        table._signed[: self._n_users] = self.whole()
        table._given, table._inherited = self._given, self._n_users
        return table

    @cached_property
    def positions_m(self) -> Array:
        return self._airspace.at_each_height(self._xy_m)

    @cached_property
    def barred(self) -> Array:
        """Whether each position is in a no-fly zone."""
        return self._airspace.in_zone(self.positions_m)

    @cached_property
    def _signed(self) -> Array:
        return np.empty((self._n_users, len(self.positions_m)), dtype=np.float32)

    def holds(self, points: int) -> bool:
        """Whether the shortlist was made from at least so many points."""
        return self._given >= points

    def whole(self) -> Array:
        """All entries: (users, positions)."""
        self._require(np.flatnonzero(~self._traced))
        return self._signed

    def table(self, positions_m: Array, users: Array | slice) -> Array:
        """From every position (..., k, 3) to every user: (..., k, n). Any position will do."""
        at_m, chosen = positions_m.reshape(-1, 3), np.arange(self._n_users)[users]
        index, listed = self._index(at_m)
        signed = np.empty((len(at_m), len(chosen)))
        signed[listed] = self._signed[np.ix_(chosen, index[listed])].T
        if len(others_m := at_m[~listed, None]):
            signed[~listed] = self._trace(others_m[..., :2], others_m[None, ..., 2], chosen)[0]
        return signed.reshape(*positions_m.shape[:-1], len(chosen))

    def paired(self, positions_m: Array, users: Array | slice) -> Array:
        """From the i-th position (n, 3) to the i-th user."""
        chosen = np.arange(self._n_users)[users]
        index, listed = self._index(positions_m)
        signed = np.empty(len(chosen))
        signed[listed] = self._signed[chosen[listed], index[listed]]
        if len(others_m := positions_m[~listed]):
            signed[~listed] = self._trace(others_m[:, :2], others_m[None, :, 2], chosen[~listed])[0]
        return signed

    def _index(self, positions_m: Array) -> tuple[Array, Array]:
        """Each position's index, and whether it has one. Those that have are traced if need be."""
        keys, z_m = positions_m[:, 0] + 1j * positions_m[:, 1], positions_m[:, 2]
        point = np.searchsorted(self._keys[:-1], keys)
        height = np.searchsorted(self._heights_m[:-1], z_m)
        listed = (self._keys[point] == keys) & (self._heights_m[height] == z_m)
        self._require(point[listed & ~self._traced[point]])
        return height + len(self._heights_m) * point, listed

    def _require(self, points: Array) -> None:
        if not len(points):
            return
        points, heights = np.unique(points), len(self._heights_m)
        by_point = self._signed.reshape(self._n_users, -1, heights)

        users = slice(self._inherited, None)

        def trace(rows: slice) -> None:
            some = points[rows]
            signed = self._trace(self._xy_m[some, None], self._heights_m[:, None, None], users)
            by_point[users, some] = np.minimum(signed, _MOST_LOSS).T
            self._traced[some] = True

        in_threads(trace, batches(len(points), 2 * (self._n_users - self._inherited)))
