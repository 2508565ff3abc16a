"""Towers that still work, and the people whom they serve before any UAV flies."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.errors import InputError, number, some
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import ROUNDING, Array, batches
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.level_ground import FAR_M
from uavopt.model.loss.links import Links
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.radio import Radio
from uavopt.model.power.rate_units import in_units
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

    def loss(self, links: Links, towers: Array, users: Array) -> Array:
        """From the i-th of `towers` to the i-th of `users`. It is infinite out of reach."""
        at_m, loss = self.sites.points_m[towers], np.full(len(towers), np.inf)
        in_sight = np.arange(len(towers))
        if links.follows_distance:
            away_m = links.users.distance_m(at_m, users)
            in_sight = np.flatnonzero(away_m**2 <= 2 * EARTH_RADIUS_M * at_m[:, 2])
        loss[in_sight] = links.paired(at_m[in_sight], users[in_sight])
        return loss

    def loss_a_watt(self, links: Links, towers: Array, users: Array) -> Array:
        """The loss from each of `towers` to each of `users`, over the tower's most power."""
        rows = [self.loss(links, np.full(len(users), tower), users) for tower in towers]
        return np.array(rows) / self.power_w[towers, None]

    def loads(self, links: Links, radio: Radio, tower: Array) -> Array:
        """The power that each needs as a share of its most, if the users have these towers."""
        users = np.flatnonzero(tower != UNSERVED)
        radio, units = _units(links, radio)
        units = units[users]
        loss = self.loss(links, tower[users], users) * units
        heads, summed = (np.bincount(tower[users], one, len(self)) for one in (units, loss))
        with np.errstate(over="ignore"):
            return radio.received_w(np.maximum(heads, 1)) * summed / self.power_w

    def nearest_to(self, xy_m: Array, most: int) -> Array:
        """The `most` towers that are nearest to any of these points, and none if there are none."""
        if not len(xy_m):
            return np.empty(0, dtype=int)
        away_m = scipy.spatial.KDTree(xy_m).query(self.sites.xy_m)[0]
        return self.turns[np.argsort(away_m[self.turns], kind="stable")[:most]]

    @cached_property
    def turns(self) -> Array:
        """The towers in an order that does not depend on that of their list: west to east."""
        return np.lexsort([self.power_w, *self.sites.points_m.T[::-1]])

    def serving(
        self, links: Links, radio: Radio, as_load: bool = True, turns: Array | None = None
    ) -> Array:
        """Each user's tower, or −1. Each in turn takes the cheapest, on a whole band of its own.

        Users who are not taken `as_load` are served if any tower could serve them alone.
        """
        turns = self.turns if turns is None else turns
        tower, places = np.full(len(links.users), UNSERVED), Places.of(links.users, by_row=False)
        radio, units = _units(links, radio)
        least_w = radio.least_received_w(1, units.sum() if as_load else units.max())
        # The people of a place are served in their order, so those who wait are its last ones.
        by_place, waiting = np.argsort(places.of_user, kind="stable"), np.bincount(places.of_user)
        ends, most_loss = waiting.cumsum(), self.power_w / least_w * (1 + ROUNDING)
        for index, near, loss in self._offers(links, turns, places.leaders, waiting, most_loss):
            heads = waiting[near]
            users = by_place[np.repeat(ends[near] - heads.cumsum(), heads) + np.arange(heads.sum())]
            order = np.lexsort([users, loss := loss.repeat(heads) * units[users]])
            users, load = users[order], np.array([units[users[order]], loss[order]])
            slices, summed = load.cumsum(axis=1) if as_load else load
            with np.errstate(over="ignore"):
                fits = radio.received_w(slices) * summed <= self.power_w[index]
            taken = users[: 1 + np.flatnonzero(fits).max(initial=-1)] if as_load else users[fits]
            tower[taken] = index
            np.subtract.at(waiting, places.of_user[taken], 1)
        return tower

    def most_served(self, links: Links, radio: Radio) -> int:
        """The sum of the people of one rate that each could serve if it had the choice of all."""
        places, total = Places.of(links.users, by_row=False), 0
        received_w = radio.received_w(np.arange(len(places.of_user)) + 1)
        heads, most_loss = np.bincount(places.of_user), self.power_w / received_w.min()
        for index, near, loss in self._offers(
            links, self.turns, places.leaders, heads, most_loss * (1 + ROUNDING)
        ):
            summed = np.cumsum(np.sort(loss.repeat(heads[near])))
            with np.errstate(over="ignore"):
                fits = received_w[: len(summed)] * summed <= self.power_w[index] * (1 + ROUNDING)
            if (total := total + 1 + np.flatnonzero(fits).max(initial=-1)) >= heads.sum():
                break
        return int(total)

    def _offers(
        self, links: Links, turns: Array, leaders: Array, waiting: Array, most_loss: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        """Each tower in turn, the places at which it could serve one person, and their losses.

        Places at which the caller has left nobody `waiting` are passed over.
        """
        reach_m, xy_m = self._reach_m(links, leaders, most_loss.max()), links.users.xy_m[leaders]
        for turn, places in _pairs_within(reach_m, self.sites.xy_m[turns], xy_m, waiting):
            loss = self.loss(links, turns[turn], leaders[places])
            kept = np.flatnonzero(loss <= most_loss[turns[turn]])
            kept = kept[turn[kept].argsort(kind="stable")]
            taken, starts = np.unique(turn[kept], return_index=True)
            for index, own in zip(turns[taken].tolist(), np.split(kept, starts)[1:], strict=True):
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


def _units(links: Links, radio: Radio) -> tuple[Radio, Array]:
    radio, multiple = in_units(links.users, radio)
    return radio, links.users.people if multiple is None else multiple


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
