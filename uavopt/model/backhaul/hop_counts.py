"""The fewest hops from the gateways to each UAV, before and after a move, compiled.

A table of `links` has a row for each of K UAVs and a last one for the gateways. It tells whether
that row has a link to each column: the K UAVs again, or some sites.
"""

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel


@kernel
def hop_counts(links: Array, without: int) -> Array:
    """For each UAV if the one `without` is gone, which may be −1. Infinite where it is cut off."""
    hops = np.full(links.shape[1], np.inf)
    _spread(links, links[-1], 0.0, without, hops, np.empty(len(hops), np.int64))
    return hops


@kernel
def _spread(
    links: Array, from_source: Array, source_hops: float, without: int, hops: Array, queue: Array
) -> None:
    """Lower `hops`, breadth first, by way of a source that has the links `from_source`."""
    done, queued = 0, 0
    while True:
        for uav in range(len(hops)):
            if from_source[uav] and uav != without and source_hops + 1 < hops[uav]:
                hops[uav], queue[queued], queued = source_hops + 1, uav, queued + 1
        if done == queued:
            return
        from_source, source_hops, done = links[queue[done]], hops[queue[done]], done + 1


@kernel
def cut_off_after_moves(
    links: Array, to_sites: Array, movers: Array, weights: Array, most_hops: float
) -> Array:
    """The weight that is cut off after each mover went to each site, or last, nowhere."""
    k, n_sites = links.shape[1], to_sites.shape[1]
    most_hops, from_sites = min(most_hops, k), np.ascontiguousarray(to_sites.T)
    cut_off, queue, after = np.zeros((len(movers), n_sites + 1)), np.empty(k, np.int64), np.empty(k)
    for index in range(len(movers)):
        mover = movers[index]
        hops = hop_counts(links, mover)
        for uav in range(k):
            cut_off[index, -1] += weights[uav] * (uav != mover and hops[uav] > most_hops)
        for site in range(n_sites):
            own_hops = 1.0 if from_sites[site, k] else np.inf
            for uav in range(k):
                after[uav] = hops[uav]
                if from_sites[site, uav]:
                    own_hops = min(own_hops, hops[uav] + 1)
            if cut_off[index, -1]:
                _spread(links, from_sites[site], own_hops, mover, after, queue)
            after[mover] = own_hops
            for uav in range(k):
                cut_off[index, site] += weights[uav] * (after[uav] > most_hops)
    return cut_off


# Where gateways are to be chosen, the last row of the links is one of several `uplinks`.


@kernel
def hop_counts_by_choice(among_uavs: Array, uplinks: Array) -> Array:
    hops = np.empty(uplinks.shape)
    for choice in range(len(uplinks)):
        hops[choice] = hop_counts(np.vstack((among_uavs, uplinks[choice : choice + 1])), -1)
    return hops


@kernel
def least_cut_off_after_moves(
    among_uavs: Array,
    uplinks: Array,
    to_sites: Array,
    uplinks_of_sites: Array,
    movers: Array,
    weights: Array,
    most_hops: float,
) -> Array:
    least = np.full((len(movers), to_sites.shape[1] + 1), np.inf)
    for choice in range(len(uplinks)):
        if not choice or uplinks[choice].any() or uplinks_of_sites[choice].any():
            now = np.vstack((among_uavs, uplinks[choice : choice + 1]))
            then = np.vstack((to_sites, uplinks_of_sites[choice : choice + 1]))
            least = np.minimum(least, cut_off_after_moves(now, then, movers, weights, most_hops))
    return least


@kernel
def dark_with_each(links: Array, most_hops: float) -> Array:
    """Row f tells which UAVs are cut off once UAV f is lost, f among them: (K, K)."""
    k = links.shape[1]
    dark, planned = np.empty((k, k), np.bool_), hop_counts(links, -1)
    for failed in range(k):
        passes_on = False
        for uav in range(k):
            passes_on |= links[failed, uav] and planned[uav] > planned[failed]
        dark[failed] = (hop_counts(links, failed) if passes_on else planned) > min(most_hops, k)
        dark[failed, failed] = True
    return dark


@kernel
def dark_after_moves(links: Array, to_sites: Array, movers: Array, most_hops: float) -> Array:
    """The same after each mover went to each site: (movers, sites, K, K)."""
    k = links.shape[1]
    dark = np.empty((len(movers), to_sites.shape[1], k, k), np.bool_)
    for index in range(len(movers)):
        mover, moved = movers[index], links.copy()
        for site in range(to_sites.shape[1]):
            moved[:, mover], moved[mover] = to_sites[:, site], to_sites[:k, site]
            moved[mover, mover] = False
            dark[index, site] = dark_with_each(moved, most_hops)
    return dark
