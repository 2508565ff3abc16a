"""The trees that a fleet's links form, what they carry, and a good choice of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.choosing import Choice, best_choice

CUT_OFF = -1  # in place of a parent, or of the gateway at which a way ends
_MOST_SWEEPS, _OTHER_PARENTS = 10, 16  # in balancing the airtime: through the fleet, and for a UAV
_MOST_OFFERED = 16  # gateways among which a fleet chooses, beside those that it would like
_POWER = 8  # of the airtimes whose sum is lowered. The higher, the more only the busiest counts


class Candidates(NamedTuple):
    """The links that each of K UAVs may choose from: to all K, and then to g of the gateways.

    Both are (K, K + g), or (p, K, K + g) for p fleets. Each row of `node` rises.
    """

    node: Array
    loss_db: Array

    def of_fleet(self, fleet: int) -> Candidates:
        return Candidates(self.node[fleet], self.loss_db[fleet])

    def only_to(self, gateways: Iterable[int]) -> Candidates:
        """Those of one fleet, without the links to any other gateway."""
        k = len(self.node)
        is_kept = (self.node < k) | np.isin(self.node - k, list(gateways))
        return Candidates(self.node, np.where(is_kept, self.loss_db, np.inf))

    def without(self, uav: int) -> Candidates:
        """Those of one fleet, without the links of that UAV."""
        loss_db = self.loss_db.copy()
        loss_db[uav] = loss_db[:, uav] = np.inf
        return Candidates(self.node, loss_db)


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes are the K UAVs, and after them the G gateways.

    load_bps  the rate of each UAV's own users
    parent    the node that each UAV links to
    loss_db   the loss of that link, which is infinite where there is none
    """

    backhaul: Backhaul
    load_bps: Array
    parent: Array
    loss_db: Array

    @classmethod
    def chosen(cls, backhaul: Backhaul, links: Candidates, load_bps: Array) -> Trees:
        """Good trees, to the gateways that suit the fleet best if it may use only some."""
        trees = cls._balanced(backhaul, links, load_bps)
        if not trees.has_too_many_gateways:
            return trees

        def shortfall(gateways: Choice) -> tuple[float, ...]:
            found = cls._balanced(backhaul, links.only_to(gateways), load_bps)
            return (~found.is_joined).sum(), found.overload, found.hops.sum(), found.airtime.max()

        k = len(load_bps)
        linked = links.node[:, k:][backhaul.capacity_bps(links.loss_db[:, k:]) > 0] - k
        gateways, counts = np.unique(linked, return_counts=True)
        offered = np.union1d(
            trees.gateways_in_use, gateways[np.argsort(-counts, kind="stable")[:_MOST_OFFERED]]
        )
        best = best_choice(offered.tolist(), backhaul.most_gateways, shortfall)
        return cls._balanced(backhaul, links.only_to(best), load_bps)

    @classmethod
    def _balanced(cls, backhaul: Backhaul, links: Candidates, load_bps: Array) -> Trees:
        """The ways of least airtime, or else of fewest hops, changed until no radio is too busy."""
        with np.errstate(divide="ignore"):
            cost = backhaul.least_bps / backhaul.capacity_bps(links.loss_db)
        trees = cls(backhaul, load_bps, *_shortest_ways(links, cost))
        if (trees.hops > backhaul.most_hops).any():
            trees = cls(backhaul, load_bps, *_shortest_ways(links, cost + len(cost)))
        for _ in range(_MOST_SWEEPS):
            before = trees
            for uav in np.argsort(-trees.traffic_bps) if trees.overload else ():
                trees = trees._with_best_parent(uav, links) if trees.overload else trees
            if trees is before:
                break
        return trees

    def with_link(self, uav: int, links: Candidates, column: int) -> Trees:
        """The same, but that `uav` takes this one of its `links`."""
        parent, loss_db = self.parent.copy(), self.loss_db.copy()
        parent[uav], loss_db[uav] = links.node[uav, column], links.loss_db[uav, column]
        return replace(self, parent=parent, loss_db=loss_db)

    @cached_property
    def _ways(self) -> Array:
        """Whether each UAV's traffic passes each UAV, itself included: (K, K)."""
        k = len(self.parent)
        ways, uavs = np.eye(k, dtype=bool), np.arange(k)
        at = up = np.where((self.capacity_bps > 0) & (self.parent < k), self.parent, CUT_OFF)
        while (goes_on := (at != CUT_OFF) & ~ways[uavs, at]).any():
            uavs, at = uavs[goes_on], at[goes_on]
            ways[uavs, at], at = True, up[at]
        return ways

    @cached_property
    def capacity_bps(self) -> Array:
        return self.backhaul.capacity_bps(self.loss_db)

    @cached_property
    def gateway(self) -> Array:
        """The number of the gateway at which each UAV's way ends."""
        k = len(self.parent)
        uav, last = np.nonzero(self._ways & (self.parent >= k) & (self.capacity_bps > 0))
        gateway = np.full(k, CUT_OFF)
        gateway[uav] = self.parent[last] - k
        return gateway

    @property
    def gateways_in_use(self) -> Array:
        return np.unique(self.parent[self.parent >= len(self.parent)]) - len(self.parent)

    @property
    def has_too_many_gateways(self) -> bool:
        return self.backhaul.is_a_choice and len(self.gateways_in_use) > self.backhaul.most_gateways

    @property
    def hops(self) -> Array:
        """The links on each UAV's way, and 0 if it is cut off."""
        return self._ways.sum(axis=1) * (self.gateway != CUT_OFF)

    @property
    def is_joined(self) -> Array:
        return (self.hops > 0) & (self.hops <= self.backhaul.most_hops)

    def behind(self, uav: int) -> Array:
        """Whether each UAV's way passes `uav`, which its own does."""
        return self._ways[:, uav]

    @cached_property
    def traffic_bps(self) -> Array:
        """On each UAV's link to its parent."""
        return (self.load_bps * (self.gateway != CUT_OFF)) @ self._ways

    @cached_property
    def airtime(self) -> Array:
        """The share of the time for which each node's radio is busy: (K + G,)."""
        nodes = np.arange(len(self.parent) + len(self.backhaul.gateways.x_m))
        return self._at_both_ends(self.traffic_bps, nodes)

    @cached_property
    def in_use(self) -> Array:
        """The nodes of all UAVs and of the gateways that they link to, rising."""
        return np.union1d(np.arange(len(self.parent)), self.parent[self.parent != CUT_OFF])

    def airtime_a_bps(self, sources: Array, nodes: Array) -> Array:
        """What one more bit/s from each of `sources` would add to the airtime of each of `nodes`.

        Those rise, and include all that are `in_use`.
        """
        is_uav = sources < len(self.parent)
        return self._at_both_ends(self._ways[sources * is_uav] & is_uav[:, None], nodes)

    def _at_both_ends(self, traffic_bps: Array, nodes: Array) -> Array:
        linked = np.flatnonzero(self.capacity_bps)
        shares = (traffic_bps[..., linked] / self.capacity_bps[linked]).T
        airtime = np.zeros((len(nodes), *shares.shape[1:]))
        airtime[linked] = shares
        np.add.at(airtime, np.searchsorted(nodes, self.parent[linked]), shares)
        return airtime.T

    @property
    def overload(self) -> float:
        return float((self.airtime - 1 - ROUNDING).clip(0).sum())

    @property
    def is_sound(self) -> bool:
        return bool(self.is_joined.all()) and not (self.overload or self.has_too_many_gateways)

    @property
    def carried(self) -> Array:
        """The share of each UAV's load that gets through, if a radio that is too busy is fair."""
        of_uavs, of_gateways = np.split(self.airtime, [len(self.parent)])
        busiest = (self._ways * of_uavs).max(axis=1, initial=1)
        busiest = np.maximum(busiest, of_gateways[self.gateway])
        return self.is_joined / np.where(busiest > 1 + ROUNDING, busiest, 1)

    def name(self, node: int) -> str:
        return f"UAV {node}" if node < len(self.parent) else f"gateway {node - len(self.parent)}"

    @property
    def faults(self) -> list[str]:
        """Each limit that is broken, in words. Those behind a broken link are not named too."""
        faults, backhaul, k = [], self.backhaul, len(self.parent)
        for uav, parent in enumerate(self.parent.tolist()):
            if parent == CUT_OFF:
                faults.append(f"UAV {uav} has no link to the network")
            elif parent == uav or (
                parent < k and self._ways[parent, uav] and self.capacity_bps[uav]
            ):
                faults.append(f"UAV {uav} is in a cycle of parents, which reaches no gateway")
            elif not self.capacity_bps[uav]:
                faults.append(
                    f"UAV {uav}'s link to {self.name(parent)} is over backhaul.max_loss_db"
                )
        for uav in np.flatnonzero(self.hops > backhaul.most_hops).tolist():
            faults.append(f"UAV {uav} is {self.hops[uav]} hops away, over backhaul.max_hops")
        for node in np.flatnonzero(self.airtime > 1 + ROUNDING).tolist():
            faults.append(
                f"{self.name(node)} is overloaded: its airtime is {self.airtime[node]:.3f}"
            )
        if self.has_too_many_gateways:
            faults.append(
                f"{len(self.gateways_in_use)} gateways are used, over backhaul.max_gateways"
            )
        return faults

    def _with_best_parent(self, uav: int, links: Candidates) -> Trees:
        node, capacity_bps = links.node[uav], self.backhaul.capacity_bps(links.loss_db[uav])
        gateways, behind = len(node) - len(self.parent), self.behind(uav)
        hops, moved_bps = np.append(self.hops, [0] * gateways), self.traffic_bps[uav]
        may_take = np.append(self.is_joined & ~behind, [True] * gateways) & (capacity_bps > 0)
        may_take &= hops + 1 + self.hops[behind].max() - hops[uav] <= self.backhaul.most_hops
        if not moved_bps or not may_take.any():
            return self
        others = np.flatnonzero(may_take)
        others = others[np.argsort(hops[others] - capacity_bps[others] / self.backhaul.least_bps)]
        others = np.union1d(others[:_OTHER_PARENTS], np.flatnonzero(may_take & (hops == 0)))
        nodes = np.union1d(self.in_use, node)
        airtime, added = (
            self.airtime[nodes],
            self.airtime_a_bps(np.append(node[others], uav), nodes),
        )
        more = added[:-1] - added[-1]
        more[np.arange(len(others)), nodes.searchsorted(node[others])] += 1 / capacity_bps[others]
        more[:, uav] += 1 / capacity_bps[others]
        busy = ((airtime + moved_bps * more) ** _POWER).sum(axis=1)
        if busy.min() >= (airtime**_POWER).sum() * (1 - ROUNDING):
            return self
        return self.with_link(uav, links, others[busy.argmin()])


def _shortest_ways(links: Candidates, cost: Array) -> tuple[Array, Array]:
    """Each UAV's next node toward the nearest gateway by the `cost` of its links, and that loss."""
    k, (uav, column) = len(cost), np.nonzero(np.isfinite(cost))
    nodes = np.union1d(np.arange(k), links.node)
    ends = np.array([nodes.searchsorted(links.node[uav, column]), uav], dtype=np.int32)
    outward = scipy.sparse.csr_array((cost[uav, column], tuple(ends)), shape=(len(nodes),) * 2)
    before = scipy.sparse.csgraph.dijkstra(
        outward, indices=range(k, len(nodes)), min_only=True, return_predecessors=True
    )[1][:k]
    parent = np.where(before < 0, CUT_OFF, nodes[before.clip(0)])
    return parent, links.loss_db.min(axis=1, where=links.node == parent[:, None], initial=np.inf)


def violation(backhaul: Backhaul, links: Candidates, loads_bps: Array) -> Array:
    """How far each of p fleets, with these links and the loads (p, K), is from sound trees.

    One that falls apart has 1 plus the decibels that its cheapest spanning tree lacks. One that
    holds together has less than 1, for its hops and airtime.
    """
    (count, k), lacking_db = loads_bps.shape, (links.loss_db - backhaul.max_loss_db).clip(0)
    fleets, gap_db, found = np.arange(count), lacking_db[:, :, k:].min(axis=2), np.zeros(count)
    is_joined = np.zeros((count, k), dtype=bool)
    for _ in range(k):  # Prim's algorithm
        uav = np.where(is_joined, np.inf, gap_db).argmin(axis=1)
        found, is_joined[fleets, uav] = found + gap_db[fleets, uav], True
        gap_db = np.minimum(gap_db, lacking_db[fleets, uav, :k])
    found += found > 0
    may_bind = (2 * loads_bps.sum(axis=1) > backhaul.least_bps) | (k > backhaul.most_hops)
    may_bind |= backhaul.is_a_choice
    for fleet in np.flatnonzero(may_bind & (found == 0)).tolist():
        trees = Trees.chosen(backhaul, links.of_fleet(fleet), loads_bps[fleet])
        excess = trees.overload + (trees.hops - backhaul.most_hops).clip(0).sum()
        excess += (trees.gateway == CUT_OFF).sum()
        found[fleet] = excess / (1 + excess)
    return found
