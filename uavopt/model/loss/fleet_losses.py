"""The losses from whole fleets to all users, compiled. Only the Problems need it.

These are the very numbers of `LevelGround.loss` and `SiteTable.loss`, which small plans use as they
must not wait for the compiler. One fleet of 4 UAVs and 100 users takes far less time here, as
NumPy needs some forty calls for it.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.compiler import inlined, kernel, shared
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss import buildings
from uavopt.model.loss.buildings import Entry, EntryLoss, PaperWall, quantile
from uavopt.model.loss.channels import Environment, StandardChannel, free_space_db
from uavopt.model.loss.hata import (
    HIGHEST_M,
    LOWEST_M,
    NEAREST_M,
    PER_BOTH,
    PER_DISTANCE,
    PER_HEIGHT,
    Hata,
)
from uavopt.model.loss.propagation import Propagation
from uavopt.model.loss.tabulated import SCALE, STEPS, tabulated

_from_db, _p_los = shared(buildings.from_db), shared(Environment.p_los)
_wall_db, _entry_db = shared(PaperWall.loss_db), shared(Entry.loss_db)
_X, _Y, _INDOOR, _DEPTH = range(4)  # the rows of the table of users


class _Terms(NamedTuple):
    """A `StandardChannel` as plain numbers."""

    a: float  # this and the next three are the `Environment`
    b: float
    los_db: float
    nlos_db: float
    f_ghz: float
    metre_db: float  # the loss over the first metre of free space
    hata_db: float  # Hata's constant, or −inf for none
    has_paper_wall: bool  # or else the entry loss of ITU-R P.2109
    planned_entry: tuple[float, float]
    median_entry: tuple[float, float]
    shadow_db: float
    adds_in_squares: bool  # whether the shadowing does, to the building's own spread
    gain_db: float
    limit: float  # as in `Source`


def is_standard(propagation: Propagation) -> bool:
    """Whether the channel has no part of the user's own, which could not be compiled."""
    channel = propagation.channel
    if type(channel) is not StandardChannel or propagation.shadow_db:
        return False
    parts = channel.environment, channel.building, channel.median_building or channel.building
    return set(map(type, parts)) in ({Environment, PaperWall}, {Environment, EntryLoss})


class StandardLosses:
    """A `Source`'s answers on fleets, for level ground and a channel that `is_standard`."""

    def __init__(self, propagation: Propagation, limit: float) -> None:
        users, self._propagation = propagation.users, propagation
        self._users = np.array([users.x_m, users.y_m, users.indoor, users.depth_m])
        self._terms = tuple(_terms_of(propagation, limit))  # Numba is slow to read named tuples

    def loss(self, fleets_m: Array) -> Array:
        return _losses(self._terms, self._users, np.ascontiguousarray(fleets_m, float), False)

    def gain(self, fleets_m: Array) -> Array:
        return _losses(self._terms, self._users, np.ascontiguousarray(fleets_m, float), True)

    def cheapest(self, fleets_m: Array, prices: Array, unaffordable: float) -> Array:
        fleets_m = np.ascontiguousarray(fleets_m, float)
        return _cheapest(self._terms, self._users, fleets_m, *self._floors, prices, unaffordable)

    @cached_property
    def _floors(self) -> tuple[Array, Array]:
        """No loss is below d², times a factor by user, times one by its kind and elevation."""
        tables = tabulated(self._propagation, unaffordable=math.inf)
        falling, rising = (np.minimum(t[:, :-1], t[:, 1:]) for t in (tables.falling, tables.rising))
        return tables.users[:, SCALE] * (1 - tables.error), falling * rising


def _terms_of(propagation: Propagation, limit: float) -> _Terms:
    channel, frequency_hz = propagation.channel, propagation.frequency_hz
    assert isinstance(channel, StandardChannel)
    environment, f_ghz = channel.environment, frequency_hz / 1e9

    def entry(wall: object) -> tuple[float, float]:
        if not isinstance(wall, EntryLoss):
            return 0.0, 0.0
        level_db, others = wall.at(f_ghz, quantile(wall.reliability))
        return level_db, others

    return _Terms(
        a=float(environment.a),
        b=float(environment.b),
        los_db=float(environment.los_db),
        nlos_db=float(environment.nlos_db),
        f_ghz=f_ghz,
        metre_db=free_space_db(frequency_hz),
        hata_db=Hata.of(channel.hata, frequency_hz).constant_db if channel.hata else -math.inf,
        has_paper_wall=isinstance(channel.building, PaperWall),
        planned_entry=entry(channel.building),
        median_entry=entry(channel.median_building),
        shadow_db=float(channel.shadow_db),
        adds_in_squares=bool(channel.shadow_db) and channel.median_building is not None,
        gain_db=propagation.gain_db,
        limit=limit,
    )


@kernel
def _losses(numbers: Any, users: Array, fleets_m: Array, as_gain: bool) -> Array:
    """From each UAV of fleets (p, K, 3) to each user: (p, K, n)."""
    terms, (count, k), n = _Terms(*numbers), fleets_m.shape[:2], users.shape[1]
    found, r_m, h_m = np.empty((count, k, n)), np.empty(n), np.empty(n)
    for fleet in range(count):
        for uav in range(k):
            x_m, y_m, h_m[:] = fleets_m[fleet, uav]
            for user in range(n):
                r_m[user] = _length(x_m - users[_X, user], y_m - users[_Y, user])
            _one_link_each(terms, users, r_m, h_m, as_gain, found[fleet, uav])
    return found


@kernel
def _cheapest(
    numbers: Any,
    users: Array,
    fleets_m: Array,
    by_user: Array,
    by_elevation: Array,
    prices: Array,
    unaffordable: float,
) -> Array:
    """As `_losses`, but a link that cannot be its user's cheapest has only its floor.

    A link costs its loss plus its UAV's price (p, K). Out of reach, the loss counts as at least
    `unaffordable`.
    """
    terms, (count, k), n = _Terms(*numbers), fleets_m.shape[:2], users.shape[1]
    loss, r_m, h_m, exact = np.empty((count, k, n)), np.empty(n), np.empty(n), np.empty(n)
    likeliest, to_beat, elevation = np.zeros(n, np.int64), np.empty(n), np.empty(n, np.uint32)
    for fleet in range(count):
        # The floors tell which link of each user is likeliest to be the cheapest.
        to_beat[:] = math.inf
        for uav in range(k):
            (x_m, y_m, z_m), price = fleets_m[fleet, uav], prices[fleet, uav]
            for user in range(n):
                r = _length(x_m - users[_X, user], y_m - users[_Y, user])
                is_in_table = (0 < z_m < math.inf) & (r < math.inf)
                elevation[user] = np.uint32(z_m / (z_m + r) * STEPS if is_in_table else 0.0)
                loss[fleet, uav, user] = (r * r + z_m * z_m) * by_user[user] * is_in_table
            for user in range(n):
                kind = np.uint32(users[_INDOOR, user])
                floor = loss[fleet, uav, user] * by_elevation[kind, elevation[user]]
                loss[fleet, uav, user] = min(floor, unaffordable * (1 - ROUNDING))
            for user in range(n):
                floor = loss[fleet, uav, user]
                likeliest[user] = uav if floor + price < to_beat[user] else likeliest[user]
                to_beat[user] = min(to_beat[user], floor + price)

        # That link gets its true loss.
        for user in range(n):
            r_m[user] = _range_m(users, user, fleets_m, fleet, likeliest[user])
            h_m[user] = fleets_m[fleet, likeliest[user], 2]
        _one_link_each(terms, users, r_m, h_m, False, exact)
        for user in range(n):
            loss[fleet, likeliest[user], user] = exact[user]
            cost = exact[user] + prices[fleet, likeliest[user]]
            to_beat[user] = cost if exact[user] <= terms.limit else math.inf

        # So does any other whose floor leaves it a chance.
        for uav in range(k):
            z_m, price = fleets_m[fleet, uav, 2], prices[fleet, uav]
            for user in range(n):
                if not (loss[fleet, uav, user] + price > to_beat[user]) | (uav == likeliest[user]):
                    r = _range_m(users, user, fleets_m, fleet, uav)
                    indoor, depth_m = users[_INDOOR, user], users[_DEPTH, user]
                    path_db = _path_db(terms, r, z_m, indoor, depth_m, _spreading_db(r, z_m))
                    loss[fleet, uav, user] = _with_horizon(terms, _from_db(path_db), r, z_m)
    return loss


@kernel
def _one_link_each(
    terms: _Terms, users: Array, r_m: Array, h_m: Array, as_gain: bool, found: Array
) -> None:
    """Fill in a loss for each user. In short loops, the processor can overlap the links."""
    for user in range(users.shape[1]):
        found[user] = _spreading_db(r_m[user], h_m[user])
    for user in range(users.shape[1]):
        indoor, depth_m = users[_INDOOR, user], users[_DEPTH, user]
        found[user] = _path_db(terms, r_m[user], h_m[user], indoor, depth_m, found[user])
    for user in range(users.shape[1]):
        if as_gain:
            found[user] = _from_db(-found[user])
        else:
            found[user] = _with_horizon(terms, _from_db(found[user]), r_m[user], h_m[user])


@inlined
def _range_m(users: Array, user: int, fleets_m: Array, fleet: int, uav: int) -> float:
    east_m = fleets_m[fleet, uav, 0] - users[_X, user]
    return _length(east_m, fleets_m[fleet, uav, 1] - users[_Y, user])


@inlined
def _length(east_m: float, north_m: float) -> float:
    return math.sqrt(east_m * east_m + north_m * north_m)


@inlined
def _spreading_db(r_m: float, h_m: float) -> float:
    return 10 * math.log10(r_m * r_m + h_m * h_m)


@inlined
def _with_horizon(terms: _Terms, loss: float, r_m: float, h_m: float) -> float:
    """As in `LevelGround`."""
    if terms.limit == math.inf:
        return loss
    beyond = r_m * r_m / (2 * EARTH_RADIUS_M * max(h_m, 1e-9))
    return max(loss, terms.limit * beyond) if beyond > 1 else loss


@inlined
def _path_db(
    terms: _Terms, r_m: float, h_m: float, indoor: float, depth_m: float, spreading_db: float
) -> float:
    """As `StandardChannel.loss_db`, less the antennas' gain."""
    if not indoor:
        excess_db = _median_db(terms, r_m, h_m, spreading_db) + terms.shadow_db
    elif terms.has_paper_wall:
        wall_db = _wall_db(None, None, r_m, h_m, depth_m, terms.f_ghz)
        excess_db = _with_shadowing_db(terms, wall_db, wall_db)
    else:
        outdoor_db = _median_db(terms, r_m, h_m, spreading_db)
        planned_db = median_db = outdoor_db + _entry_db(Entry(*terms.planned_entry), r_m, h_m)
        if terms.adds_in_squares:
            median_db = outdoor_db + _entry_db(Entry(*terms.median_entry), r_m, h_m)
        excess_db = _with_shadowing_db(terms, planned_db, median_db)
    return spreading_db + excess_db - terms.gain_db


@kernel
def _median_db(terms: _Terms, r_m: float, h_m: float, spreading_db: float) -> float:
    """The median loss outdoors, less the spreading."""
    blocked_db = terms.nlos_db
    if terms.hata_db > -math.inf:
        distance = math.log10(max(r_m, NEAREST_M)) - 3
        height = math.log10(min(max(h_m, LOWEST_M), HIGHEST_M))
        per_height = PER_HEIGHT + PER_BOTH * distance
        hata_db = terms.hata_db + PER_DISTANCE * distance + per_height * height
        blocked_db = max(blocked_db, hata_db - spreading_db - terms.metre_db)
    return blocked_db + _p_los(terms, r_m, h_m) * (terms.los_db - blocked_db) + terms.metre_db


@inlined
def _with_shadowing_db(terms: _Terms, planned_db: float, median_db: float) -> float:
    """As `StandardChannel.indoor_db`."""
    if not terms.adds_in_squares:
        return planned_db + terms.shadow_db
    margin_db = math.sqrt((planned_db - median_db) ** 2 + terms.shadow_db**2)
    return median_db + math.copysign(margin_db, terms.shadow_db)


@kernel
def remembered_losses(
    keys: Array, heights_m: Array, known: Array, entries: Array, place: Array, fleets_m: Array
) -> Array | None:
    """The losses (p, K, n) from the arrays of a `SiteTable`, or None if it lacks any."""
    loss = np.empty((len(fleets_m), fleets_m.shape[1], len(place)))
    for fleet in range(len(fleets_m)):
        for uav in range(fleets_m.shape[1]):
            key = complex(fleets_m[fleet, uav, 0], fleets_m[fleet, uav, 1])
            point, height = np.searchsorted(keys[:-1], key), 0
            if keys[point] != key or not known[point]:
                return None
            while heights_m[point, height] != fleets_m[fleet, uav, 2]:
                height += 1
                if height == heights_m.shape[1]:
                    return None
            position = height + heights_m.shape[1] * point
            for user in range(len(place)):
                loss[fleet, uav, user] = entries[place[user], position]
    return loss
