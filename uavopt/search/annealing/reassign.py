"""The move that changes the assignment: neighbouring UAVs pool their users and split them anew.

At an optimum, two UAVs a and b split their users by the sign of w·L_a − L_b, where L is a user's
loss and w the ratio of the UAVs' prices for loss. So the pooled users are ranked by that, and
running sums then give the exact loads for every place at which the ranking could be cut.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array, in_threads, running_sums
from uavopt.search.annealing.replicas import Replicas

# The price ratio leans against the UAV with the higher load, by at most this much as a logarithm.
_MOST_LEAN = 2
_LEAN_NOISE = 0.5  # more tries more kinds of border, and fewer of them are good
# Noise in the ranking lets users at the border change places. Above this many users a UAV it is
# scaled down, or so many would change that no cut is a gain.
_FEW_USERS = 25
_COLD_NOISE = 0.3  # what remains of that noise at temperature 0
_LINKS_A_TASK = 15_000  # fewer do not repay handing them to a thread


class Pool(NamedTuple):
    """The links of all paired UAVs: each one's index, its pair, and its loss to either UAV."""

    link: Array
    pair: Array
    to_a: Array
    to_b: Array


def reassign(replicas: Replicas, temperature: float, exponent: float) -> None:
    """Let pairs of UAVs trade users, to lower the `exponent`-norm of each pair's loads."""
    a, b = _pair_up(replicas)
    people, summed_loss = replicas.tallies()
    load = replicas.log_load(people, summed_loss) + replicas.penalty_weight
    lean = np.clip(load[a] - load[b], -_MOST_LEAN, _MOST_LEAN)
    lean += replicas.rng.normal(0, _LEAN_NOISE, len(a))
    price_ratio, scale = np.exp(lean) * summed_loss[b] / summed_loss[a], people[b] / summed_loss[b]
    if replicas.is_compiled:
        _reassign_compiled(replicas, (a, b, price_ratio, scale), load, temperature, exponent)
        return

    pool = _ranked(replicas, _pool(replicas, a, b), price_ratio, scale, temperature)
    with_a, new_norm = _best_cut(replicas, pool, (a, b), exponent)
    limit = _log_norm(load[a], load[b], exponent) + replicas.tolerance(temperature, len(a))
    accepted = (new_norm < limit)[pool.pair]
    replicas.uav[pool.link[accepted]] = np.where(with_a, a[pool.pair], b[pool.pair])[accepted]
    replicas.loss[pool.link[accepted]] = np.where(with_a, pool.to_a, pool.to_b)[accepted]


def _reassign_compiled(
    replicas: Replicas, pairs: tuple[Array, ...], load: Array, temperature: float, exponent: float
) -> None:
    from uavopt.search.annealing import kernels

    a, b, price_ratio, scale = pairs
    pool = kernels.pooled(replicas.uav, _pair_of(replicas, a, b), len(a))
    noise = _noise(replicas, len(pool[0]), temperature)
    limit = _log_norm(load[a], load[b], exponent) + replicas.tolerance(temperature, len(a))
    state = replicas.tables, replicas.positions_m, replicas.links
    terms = kernels.Terms(a, b, price_ratio, scale, limit)
    costs = replicas.load_factors, np.exp(replicas.penalty_weight), float(exponent)
    work = partial(kernels.reassign, *state, terms, pool, noise, *costs)
    in_threads(work, pairwise(np.linspace(0, len(a), 2 + len(pool[0]) // _LINKS_A_TASK, dtype=int)))


def _pair_up(replicas: Replicas) -> Array:
    """A random matching of neighbours, as two rows a < b."""
    shuffled = replicas.neighbours.take(replicas.rng.permutation(len(replicas.neighbours)), axis=0)
    if replicas.tables:
        from uavopt.search.annealing.kernels import matching

        return shuffled[matching(shuffled, replicas.n_uavs)].T.copy()
    taken = [False] * replicas.n_uavs
    pairs = []
    for a, b in shuffled.tolist():
        if not (taken[a] or taken[b]):
            taken[a] = taken[b] = True
            pairs.append((a, b))
    return np.transpose(pairs)


def _pair_of(replicas: Replicas, a: Array, b: Array) -> Array:
    """Each UAV's pair, or −1."""
    pair_of = np.full(replicas.n_uavs, -1)
    pair_of[a] = pair_of[b] = np.arange(len(a))
    return pair_of


def _noise(replicas: Replicas, size: int, temperature: float) -> Array:
    """For each of `size` links: noise in its loss to a, and in its place in the ranking."""
    grain = min(1, _FEW_USERS * replicas.n_uavs / len(replicas.uav))
    amplitude = temperature * grain**0.5 + _COLD_NOISE * grain
    return amplitude * (replicas.rng.random((2, size)) - 0.5)


def _pool(replicas: Replicas, a: Array, b: Array) -> Pool:
    pair_of, partner = _pair_of(replicas, a, b), np.arange(replicas.n_uavs)
    partner[a], partner[b] = b, a
    link = np.flatnonzero(pair_of[replicas.uav] >= 0)
    uav, to_own = replicas.uav[link], replicas.loss[link]
    to_partner = replicas.loss_from(replicas.positions_m, partner[uav], replicas.user[link])
    of_a = uav < partner[uav]
    to_a, to_b = np.where(of_a, to_own, to_partner), np.where(of_a, to_partner, to_own)
    return Pool(link, pair_of[uav], to_a, to_b)


def _ranked(
    replicas: Replicas, pool: Pool, price_ratio: Array, scale: Array, temperature: float
) -> Pool:
    """`pool` pair by pair, those who most favour a first. `scale` makes a pair's mean loss 1."""
    link, pair, to_a, to_b = pool
    noise = _noise(replicas, len(link), temperature)
    favour_b = (price_ratio[pair] * to_a * (1 + noise[0]) - to_b) * scale[pair] + noise[1]
    order = np.argsort(4 * pair + np.arctan(favour_b))  # one sort, as arctan spans less than 4
    return Pool(link[order], pair[order], to_a[order], to_b[order])


def _best_cut(
    replicas: Replicas, pool: Pool, uavs: tuple[Array, Array], exponent: float
) -> tuple[Array, Array]:
    """Whether each link goes to a at its pair's best cut, and each pair's log norm there."""
    pair, sizes = pool.pair, np.bincount(pool.pair)
    ends, weight = np.cumsum(sizes), replicas.weight[pool.link]
    starts = ends - sizes
    # For a cut after each link: what a would get, and what would be left for b.
    people_a = running_sums(replicas.heads[pool.link], starts, pair)
    loss_a, loss_b = running_sums(pool.to_a * weight, starts, pair), np.cumsum(pool.to_b * weight)
    loss_b = loss_b[ends - 1][pair] - loss_b
    load_a = (
        replicas.log_load(people_a, loss_a, uavs[0][pair]) + replicas.penalty_weight[uavs[0]][pair]
    )
    load_b = replicas.log_load(people_a[ends - 1][pair] - people_a, loss_b, uavs[1][pair])
    load_b += replicas.penalty_weight[uavs[1]][pair]
    norm = _log_norm(load_a, load_b, exponent)
    norm[ends - 1] = np.inf  # b would be left with nobody
    best = np.minimum.reduceat(norm, starts)
    cut = np.maximum.reduceat(np.where(norm == best[pair], people_a, 0), starts)
    return people_a <= cut[pair], best


def _log_norm(a: Array, b: Array, exponent: float) -> Array:
    """The logarithm of the `exponent`-norm of two loads, which are given as logarithms."""
    return np.maximum(a, b) + np.log1p(np.exp(-exponent * np.abs(a - b))) / exponent
