"""Sorting the users of a large crowd into groups of neighbours."""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.people.users import UNSERVED, Users

_BITS = 20  # of each coordinate in a key: a metre in the widest area
_CELLS_A_GROUP = 1 / 4  # however few people they hold, groups keep to the cells of so fine a grid


def quadtree(users: Users, most: int, depth_class: Array) -> tuple[Array, Array]:
    """An order of the users, and where in it each leaf of a quadtree begins.

    A cell is halved while it is wide or holds more than `most` people. Each kind of user, by
    `depth_class`, indoors or out, and by their needs, has its own tree.
    """
    cells = (users.xy_m - users.xy_m.min(axis=0)) * ((1 << _BITS) - 1)
    x, y = (cells / max(np.ptp(users.x_m), np.ptp(users.y_m), 1e-9)).astype(np.int64).T
    kind = users.indoor + np.searchsorted(np.unique(depth_class), depth_class)
    if users.needs.any():
        kind = np.unique(kind * len(users) + users.needs, return_inverse=True)[1]
    keys = kind << 2 * _BITS | _spaced_bits(x) << 1 | _spaced_bits(y)  # Morton's code
    order = np.argsort(keys, kind="stable")
    keys, coarsest = keys[order], np.log2(max(_CELLS_A_GROUP * len(users) / most, 1))
    starts = np.flatnonzero(np.diff(keys >> 2 * _BITS, prepend=-1))
    for level, bit in enumerate(reversed(range(2 * _BITS))):
        ends = np.append(starts[1:], len(users))
        halved = (ends - starts > most) | (level < coarsest)
        middles = np.searchsorted(keys, (keys[starts[halved]] >> bit | 1) << bit)
        inside = (starts[halved] < middles) & (middles < ends[halved])
        starts = np.sort(np.append(starts, middles[inside]))
    return order, starts


def _spaced_bits(values: Array) -> Array:
    """The numbers with a zero bit put before each of their bits."""
    half = np.arange(1 << _BITS // 2)
    spaced = sum((half >> bit & 1) << 2 * bit for bit in range(_BITS // 2))
    return np.take(spaced, values >> _BITS // 2) << _BITS | np.take(spaced, values % len(half))


def coincident(users: Users, by_row: bool) -> tuple[Array, Array]:
    """As `quadtree`, for groups of those who are alike in every way, their row perhaps apart."""
    where = users.x_m, users.y_m, users.indoor, users.depth_m, users.row * by_row
    traits = np.array([*where, *[users.needs] * bool(users.needs.any())])
    order = np.lexsort(traits)
    return order, np.flatnonzero(np.diff(traits[:, order], prepend=np.inf).any(axis=0))


def led(users: Users, order: Array, starts: Array) -> tuple[Array, Array]:
    """Each person's group, and for each group the member who is nearest to its centre."""
    sizes, squared_m2 = np.diff(starts, append=len(order)), np.zeros(len(order))
    for along_m in (users.x_m[order], users.y_m[order]):
        squared_m2 += (along_m - np.repeat(np.add.reduceat(along_m, starts) / sizes, sizes)) ** 2
    nearest = np.flatnonzero(
        squared_m2 == np.repeat(np.minimum.reduceat(squared_m2, starts), sizes)
    )
    group = np.empty(len(order), dtype=int)
    group[order] = np.repeat(np.arange(len(starts)), sizes)
    return group, order[nearest[np.searchsorted(nearest, starts)]]


class Places(NamedTuple):
    """Users who are alike in every way, and so have the same losses, in the order of the first."""

    leaders: Array  # the first user of each place
    of_user: Array  # each user's place

    @classmethod
    def of(cls, users: Users, by_row: bool) -> "Places":
        order, starts = coincident(users, by_row)
        leader = np.empty(len(users), dtype=int)
        leader[order] = np.repeat(order[starts], np.diff(starts, append=len(users)))
        return cls(*np.unique(leader, return_inverse=True))


def assigned(of_user: Array, people: Array) -> Array:
    """Each user's station, given how many `people` (stations, places) of each place each takes."""
    order, assignment = np.argsort(of_user, kind="stable"), np.full(len(of_user), UNSERVED)
    place, station = np.nonzero(people.T)
    offered = np.repeat(np.column_stack([place, station]), people[station, place], axis=0)
    turn = np.arange(len(offered)) - np.searchsorted(offered[:, 0], offered[:, 0])
    heads = np.bincount(of_user, minlength=people.shape[1])
    (place, station), turn = offered[is_taken := turn < heads[offered[:, 0]]].T, turn[is_taken]
    assignment[order[(np.cumsum(heads) - heads)[place] + turn]] = station
    return assignment
