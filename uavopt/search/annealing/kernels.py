"""The inner loops of `reassign.py` and `relocate.py`, compiled, for large inputs on level ground.

They take the same random numbers as the plain versions, which are their test. Both stay: these
search 10,000 users 1.5 times as fast, but loading Numba takes as long as a whole small search.
"""

import math
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel
from uavopt.model.loss.compiled import range_m, surrogate_loss
from uavopt.model.loss.surrogate import SLOPE_STEP_M
from uavopt.model.loss.tabulated import Tabulated, X, Y

_FEW_KEYS = 500


class Links(NamedTuple):
    """The arrays of the same names in `Replicas`."""

    uav: Array
    user: Array
    loss: Array
    heads: Array
    weight: Array


class Terms(NamedTuple):
    """For each pair of UAVs `a` and `b`: how its users are ranked, and the log norm to beat."""

    a: Array
    b: Array
    price_ratio: Array
    scale: Array
    limit: Array


@kernel
def matching(neighbours: Array, n_uavs: int) -> Array:
    """Whether each pair of `neighbours` is the first for both of its UAVs."""
    taken, is_first = np.zeros(n_uavs, np.bool_), np.zeros(len(neighbours), np.bool_)
    for pair in range(len(neighbours)):
        a, b = neighbours[pair, 0], neighbours[pair, 1]
        if not (taken[a] or taken[b]):
            taken[a] = taken[b] = is_first[pair] = True
    return is_first


@kernel
def pooled(uav: Array, pair_of: Array, n_pairs: int) -> tuple[Array, Array, Array]:
    """The links of paired UAVs, pair by pair; their ranks in the old order; each pair's start."""
    starts = np.zeros(n_pairs + 2, np.int64)
    for own in uav:
        if pair_of[own] >= 0:
            starts[pair_of[own] + 2] += 1
    starts = np.cumsum(starts)
    link, rank, seen = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64), 0
    for index in range(len(uav)):
        pair = pair_of[uav[index]]
        if pair >= 0:
            link[starts[pair + 1]], rank[starts[pair + 1]] = index, seen
            starts[pair + 1] += 1
            seen += 1
    return link, rank, starts


@kernel
def reassign(
    model: Tabulated,
    at_m: Array,
    links: Links,
    terms: Terms,
    pool: tuple[Array, Array, Array],
    noise: Array,
    load_factors: Array,
    penalty_weight: Array,
    exponent: float,
    pairs: tuple[int, int],
) -> None:
    """Let the pairs in this span rank their users, and cut the ranking where that is a gain."""
    link, rank, starts = pool
    most = 0
    for pair in range(pairs[0], pairs[1]):
        most = max(most, starts[pair + 1] - starts[pair])
    to_a = np.empty(most)
    to_b = np.empty(most)
    favour_b = np.empty(most)
    order = np.empty(most, np.int64)
    for pair in range(pairs[0], pairs[1]):
        a = terms.a[pair]
        b = terms.b[pair]
        start = starts[pair]
        size = starts[pair + 1] - starts[pair]
        people_b, loss_b = 0, 0.0
        for item in range(size):
            own, user = link[start + item], links.user[link[start + item]]
            partner = a + b - links.uav[own]
            other = surrogate_loss(
                model, user, range_m(model, user, at_m, partner), at_m[partner, 2]
            )
            to_a[item], to_b[item] = (
                (links.loss[own], other) if partner == b else (other, links.loss[own])
            )
            dearer = terms.price_ratio[pair] * to_a[item] * (1 + noise[0, rank[start + item]])
            favour_b[item] = (dearer - to_b[item]) * terms.scale[pair] + noise[
                1, rank[start + item]
            ]
            people_b, loss_b = people_b + links.heads[own], loss_b + to_b[item] * links.weight[own]
        _rank(favour_b[:size], order)

        people_a, loss_a, best, cut = 0, 0.0, math.exp(terms.limit[pair]), 0
        for taken in range(size - 1):
            item, own = order[taken], link[start + order[taken]]
            people_a, people_b = people_a + links.heads[own], people_b - links.heads[own]
            loss_a += to_a[item] * links.weight[own]
            loss_b -= to_b[item] * links.weight[own]
            load_a = penalty_weight[a] * load_factors[people_a] * loss_a
            load_b = penalty_weight[b] * load_factors[people_b] * max(loss_b, 1e-300)
            low, high = min(load_a, load_b), max(load_a, load_b)
            norm = high * (1 + (low / high) ** exponent) ** (1 / exponent) if high < best else high
            best, cut = (norm, taken + 1) if norm < best else (best, cut)
        for taken in range(size if cut else 0):
            item, own = order[taken], link[start + order[taken]]
            links.uav[own], links.loss[own] = (a, to_a[item]) if taken < cut else (b, to_b[item])


@kernel
def _rank(keys: Array, order: Array) -> None:
    """Put the indices of `keys` into `order`, least first. For a few, counting beats sorting."""
    if len(keys) > _FEW_KEYS:
        _shell_sort(keys, order)
        return
    order[: len(keys)] = -1
    for item in range(len(keys)):
        place = 0
        for other in range(len(keys)):
            place += keys[other] < keys[item]
        while order[place] >= 0:  # an equal key is there
            place += 1
        order[place] = item


@kernel
def _shell_sort(keys: Array, order: Array) -> None:
    for item in range(len(keys)):
        order[item] = item
    gap = 1
    while 5 * gap < len(keys):
        gap = 3 * gap + 1
    while gap:
        for item in range(gap, len(keys)):
            key, origin, at = keys[item], order[item], item
            while at >= gap and keys[at - gap] > key:
                keys[at], order[at], at = keys[at - gap], order[at - gap], at - gap
            keys[at], order[at] = key, origin
        gap //= 3


@kernel
def pulls(model: Tabulated, at_m: Array, links: Links, damping: float) -> Array:
    """For each UAV, the sums (4, UAVs) of its springs' pull east and north, stiffness and loss."""
    sums = np.zeros((4, len(at_m)))
    for link in range(len(links.uav)):
        uav = links.uav[link]
        user = links.user[link]
        loss = links.loss[link]
        weight = links.weight[link]
        r_m, h_m = range_m(model, user, at_m, uav) + 1e-6, at_m[uav, 2]
        pull = (surrogate_loss(model, user, r_m + SLOPE_STEP_M, h_m) - loss) / (SLOPE_STEP_M * r_m)
        stiffness = abs(pull)
        if loss > model.unaffordable:
            stiffness *= max(pull * r_m * r_m / (2 * loss), 1)
        sums[0, uav] += weight * pull * (model.users[user, X] - at_m[uav, 0])
        sums[1, uav] += weight * pull * (model.users[user, Y] - at_m[uav, 1])
        sums[2, uav] += weight * (stiffness + damping * loss / (r_m * r_m + h_m * h_m))
        sums[3, uav] += weight * loss
    return sums


@kernel
def tallies(
    uav: Array, heads: Array, weight: Array, loss: Array, n_uavs: int
) -> tuple[Array, Array]:
    """Each UAV's head count and summed loss."""
    people, summed_loss = np.zeros(n_uavs, np.int64), np.zeros(n_uavs)
    for link in range(len(uav)):
        people[uav[link]] += heads[link]
        summed_loss[uav[link]] += weight[link] * loss[link]
    return people, summed_loss
