"""Towers that still work, and the people whom they serve before any UAV flies."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, number, some
from uavopt.heavy import scipy
from uavopt.model.arrays import ROUNDING, Array, batches
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.level_ground import FAR_M
from uavopt.model.loss.links import Links
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.radio import Radio
from uavopt.model.space.sites import Sites

MAST_M, MAX_POWER_W = 30.0, 40.0
_REACHES_M = np.geomspace(100, FAR_M, 4000)  # to which a tower's reach is rounded up
_TREE_COST = 8  # pairs that are listed in the time that a new k-d tree takes for one place


@dataclass(frozen=True, eq=False)
class Towers:
    """`sites` have the heights of the antennas, and `power_w` is each one's most power.

    >>> len(Towers(sites=Sites([0], [0], z_m=[30]), power_w=[40]))
    1
    """

    sites: Sites
    power_w: Array

    def __post_init__(self) -> None:
        shape = np.size(self.power_w), 3
        if not isinstance(self.sites, Sites) or self.sites.points_m.shape != shape:
            raise InputError("towers are Sites with z_m, and a power for each")
        for height_m, power_w in zip(self.sites.points_m[:, 2], self.power_w, strict=True):
            number("a tower's height", height_m, 1, 1e4)
            number("a tower's power", power_w, 1e-12, 1e9)
        object.__setattr__(self, "power_w", np.array(self.power_w, dtype=float))

    def __repr__(self) -> str:
        return f"Towers({some(len(self), 'tower')}, of up to {self.power_w.max():g} W)"

    def __len__(self) -> int:
        return len(self.power_w)

    def serving(self, links: Links, radio: Radio, as_load: bool = True) -> Array:
        """Each user's tower, or −1. Each in turn takes the cheapest, on a whole band of its own.

        Users who are not taken `as_load` are served if any tower could serve them alone.
        """
        tower, places = np.full(len(links.users), UNSERVED), Places.of(links.users, by_row=False)
        received_w = radio.received_w(np.arange(len(tower)) * as_load + 1)
        # The people of a place are served in their order, so those who wait are its last ones.
        by_place, waiting = np.argsort(places.of_user, kind="stable"), np.bincount(places.of_user)
        ends, most_loss = waiting.cumsum(), self.power_w / received_w.min() * (1 + ROUNDING)
        for index, near, loss in self._offers(links, places.leaders, waiting, most_loss):
            heads = waiting[near]
            users = by_place[np.repeat(ends[near] - heads.cumsum(), heads) + np.arange(heads.sum())]
            order = np.lexsort([users, loss := loss.repeat(heads)])
            summed = np.cumsum(loss[order]) if as_load else loss[order]
            with np.errstate(over="ignore"):
                fits = received_w[: len(users)] * summed <= self.power_w[index]
            taken = users[order[: 1 + np.flatnonzero(fits).max(initial=-1)]]
            tower[taken] = index
            np.subtract.at(waiting, places.of_user[taken], 1)
        return tower

    def _offers(
        self, links: Links, leaders: Array, waiting: Array, most_loss: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        """Each tower in turn, the places at which it could serve one person, and their losses.

        Places at which the caller has left nobody `waiting` are passed over.
        """
        at_m, xy_m = self.sites.points_m, links.users.xy_m[leaders]
        reach_m = self._reach_m(links, leaders, most_loss.max())
        for towers, places in _pairs_within(reach_m, at_m[:, :2], xy_m, waiting):
            if links.follows_distance:
                away_m = links.users.distance_m(at_m[towers], leaders[places])
                is_in_sight = away_m**2 <= 2 * EARTH_RADIUS_M * at_m[towers, 2]
                towers, places = towers[is_in_sight], places[is_in_sight]
            loss = links.paired(at_m[towers], leaders[places])
            kept = np.flatnonzero(loss <= most_loss[towers])
            kept = kept[towers[kept].argsort(kind="stable")]
            indices, starts = np.unique(towers[kept], return_index=True)
            for index, own in zip(indices.tolist(), np.split(kept, starts)[1:], strict=True):
                yield index, places[own], loss[own]

    def _reach_m(self, links: Links, users: Array, most_loss: float) -> float:
        """From farther away, every link to these users is out of reach or loses more than that."""
        heights_m = self.sites.points_m[:, 2]

        def is_too_far(away_m: Array) -> bool:
            least = links.source.least(
                (away_m, away_m + FAR_M), (heights_m.min(), heights_m.max()), users
            )
            return bool(links.within_reach(least.min(), ROUNDING) > most_loss)

        return float(_REACHES_M[bisect_left(_REACHES_M[:-1], True, key=is_too_far)])


def _pairs_within(
    reach_m: float, towers_m: Array, places_m: Array, waiting: Array
) -> Iterator[tuple[Array, Array]]:
    """Towers and the places near them that are still `waiting`, for a few towers at a time."""
    towers = np.arange(len(towers_m))
    while len(towers) and len(listed := np.flatnonzero(waiting)):
        tree, wasted = scipy.spatial.KDTree(places_m[listed]), 0
        for part in batches(len(towers), len(listed)):
            pairs = scipy.spatial.KDTree(towers_m[towers[part]]).sparse_distance_matrix(
                tree, reach_m, output_type="ndarray"
            )
            wanted = pairs[waiting[listed[pairs["j"]]] > 0]
            if len(wanted):
                yield towers[part][wanted["i"]], listed[wanted["j"]]
            if (wasted := wasted + len(pairs) - len(wanted)) > _TREE_COST * len(listed):
                break
        towers = towers[part.stop :]
