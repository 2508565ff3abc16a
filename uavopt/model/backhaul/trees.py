"""The trees that a fleet's links form, what they carry, and a good choice of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uavopt.heavy import scipy
from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.backhaul.gateways import Backhaul

CUT_OFF = -1  # in place of a parent, or of the gateway at which a way ends
_MOST_SWEEPS, _OTHER_PARENTS = 10, 16  # in balancing the airtime: through the fleet, and for a UAV
_POWER = 8  # of the airtimes whose sum is lowered. The higher, the more only the busiest counts


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes are the K UAVs, and after them the G gateways.

    table_db  the loss from each UAV to each node: (K, K + G)
    load_bps  the rate of each UAV's own users
    parent    the node that each UAV links to
    """

    backhaul: Backhaul
    table_db: Array
    load_bps: Array
    parent: Array

    @classmethod
    def chosen(cls, backhaul: Backhaul, table_db: Array, load_bps: Array) -> Trees:
        """The ways of least airtime, or else of fewest hops, changed until no radio is too busy."""
        capacity_bps = backhaul.capacity_bps(table_db)
        with np.errstate(divide="ignore"):
            cost = backhaul.least_bps / capacity_bps
        trees = cls(backhaul, table_db, load_bps, _shortest_ways(cost))
        if (trees.hops > backhaul.most_hops).any():
            trees = replace(trees, parent=_shortest_ways(cost + len(cost)))
        for _ in range(_MOST_SWEEPS):
            before = trees
            for uav in np.argsort(-trees.traffic_bps) if trees.overload else ():
                trees = trees._with_best_parent(uav, capacity_bps[uav]) if trees.overload else trees
            if trees is before:
                break
        return trees

    @cached_property
    def _ways(self) -> Array:
        """Whether each node's traffic passes each node, itself included: (K + G, K + G)."""
        k, n_nodes = self.table_db.shape
        ways, nodes = np.eye(n_nodes, dtype=bool), np.arange(k)
        at = np.where(self.capacity_bps > 0, self.parent, CUT_OFF)
        up = np.append(at, [CUT_OFF] * (n_nodes - k))
        while (goes_on := (at != CUT_OFF) & ~ways[nodes, at]).any():
            nodes, at = nodes[goes_on], at[goes_on]
            ways[nodes, at], at = True, up[at]
        return ways

    @cached_property
    def loss_db(self) -> Array:
        """Of each UAV's link to its parent."""
        loss_db = self.table_db[np.arange(len(self.parent)), self.parent]
        return np.where(self.parent == CUT_OFF, np.inf, loss_db)

    @cached_property
    def capacity_bps(self) -> Array:
        return self.backhaul.capacity_bps(self.loss_db)

    @cached_property
    def gateway(self) -> Array:
        """The number of the gateway at which each UAV's way ends."""
        ends = self._ways[: len(self.parent), len(self.parent) :]
        return np.where(ends.any(axis=1), ends.argmax(axis=1), CUT_OFF)

    @property
    def hops(self) -> Array:
        """The links on each UAV's way, and 0 if it is cut off."""
        return (self._ways[: len(self.parent)].sum(axis=1) - 1) * (self.gateway != CUT_OFF)

    @property
    def is_joined(self) -> Array:
        return (self.hops > 0) & (self.hops <= self.backhaul.most_hops)

    def behind(self, uav: int) -> Array:
        """Whether each UAV's way passes `uav`, which its own does."""
        return self._ways[: len(self.parent), uav]

    @cached_property
    def traffic_bps(self) -> Array:
        """On each UAV's link to its parent."""
        k = len(self.parent)
        return (self.load_bps * (self.gateway != CUT_OFF)) @ self._ways[:k, :k]

    @cached_property
    def airtime(self) -> Array:
        """The share of the time for which each node's radio is busy: (K + G,)."""
        return self._at_both_ends(self.traffic_bps)

    @cached_property
    def airtime_a_bps(self) -> Array:
        """What one more bit/s from each node would add to each node's airtime: (K + G, K + G)."""
        return self._at_both_ends(self._ways[:, : len(self.parent)])

    def _at_both_ends(self, traffic_bps: Array) -> Array:
        linked = np.flatnonzero(self.capacity_bps)
        shares = (traffic_bps[..., linked] / self.capacity_bps[linked]).T
        airtime = np.zeros((self.table_db.shape[1], *shares.shape[1:]))
        airtime[linked] = shares
        np.add.at(airtime, self.parent[linked], shares)
        return airtime.T

    @property
    def overload(self) -> float:
        return float((self.airtime - 1 - ROUNDING).clip(0).sum())

    @property
    def is_sound(self) -> bool:
        return bool(self.is_joined.all()) and not self.overload

    @property
    def carried(self) -> Array:
        """The share of each UAV's load that gets through, if a radio that is too busy is fair."""
        busiest = (self._ways[: len(self.parent)] * self.airtime).max(axis=1, initial=1)
        return self.is_joined / np.where(busiest > 1 + ROUNDING, busiest, 1)

    def name(self, node: int) -> str:
        return f"UAV {node}" if node < len(self.parent) else f"gateway {node - len(self.parent)}"

    @property
    def faults(self) -> list[str]:
        """Each limit that is broken, in words. Those behind a broken link are not named too."""
        faults, backhaul = [], self.backhaul
        for uav, parent in enumerate(self.parent.tolist()):
            if parent == CUT_OFF:
                faults.append(f"UAV {uav} has no link to the network")
            elif parent == uav or (self._ways[parent, uav] and self.capacity_bps[uav]):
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
        return faults

    def _with_best_parent(self, uav: int, capacity_bps: Array) -> Trees:
        """`capacity_bps` is that of its link to each node."""
        gateways, behind = self.table_db.shape[1] - len(self.parent), self.behind(uav)
        hops, moved_bps = np.append(self.hops, [0] * gateways), self.traffic_bps[uav]
        may_take = np.append(self.is_joined & ~behind, [True] * gateways) & (capacity_bps > 0)
        may_take &= hops + 1 + self.hops[behind].max() - hops[uav] <= self.backhaul.most_hops
        if not moved_bps or not may_take.any():
            return self
        others = np.flatnonzero(may_take)
        others = others[np.argsort(hops[others] - capacity_bps[others] / self.backhaul.least_bps)]
        others = np.union1d(others[:_OTHER_PARENTS], np.flatnonzero(may_take & (hops == 0)))
        more = self.airtime_a_bps[others] - self.airtime_a_bps[uav]
        more[np.arange(len(others)), others] += 1 / capacity_bps[others]
        more[:, uav] += 1 / capacity_bps[others]
        busy = ((self.airtime + moved_bps * more) ** _POWER).sum(axis=1)
        if busy.min() >= (self.airtime**_POWER).sum() * (1 - ROUNDING):
            return self
        parent = np.where(np.arange(len(self.parent)) == uav, others[busy.argmin()], self.parent)
        return replace(self, parent=parent)


def _shortest_ways(cost: Array) -> Array:
    """Each UAV's next node toward the nearest gateway, by the costs of the links (K, K + G)."""
    k, n_nodes = cost.shape
    outward = np.column_stack([cost.T, np.full((n_nodes, n_nodes - k), np.inf)])
    found = scipy.sparse.csgraph.dijkstra(
        outward, indices=range(k, n_nodes), min_only=True, return_predecessors=True
    )
    return np.maximum(found[1][:k], CUT_OFF).astype(int)


def violation(backhaul: Backhaul, tables_db: Array, loads_bps: Array) -> Array:
    """How far each of p fleets, with tables (p, K, K + G) and loads (p, K), is from sound trees.

    One that falls apart has 1 plus the decibels that its cheapest spanning tree lacks. One that
    holds together has less than 1, for its hops and airtime.
    """
    (count, k), lacking_db = loads_bps.shape, (tables_db - backhaul.max_loss_db).clip(0)
    fleets, gap_db, found = np.arange(count), lacking_db[:, :, k:].min(axis=2), np.zeros(count)
    is_joined = np.zeros((count, k), dtype=bool)
    for _ in range(k):  # Prim's algorithm
        uav = np.where(is_joined, np.inf, gap_db).argmin(axis=1)
        found, is_joined[fleets, uav] = found + gap_db[fleets, uav], True
        gap_db = np.minimum(gap_db, lacking_db[fleets, uav, :k])
    found += found > 0
    may_bind = (2 * loads_bps.sum(axis=1) > backhaul.least_bps) | (k > backhaul.most_hops)
    for fleet in np.flatnonzero(may_bind & (found == 0)):
        trees = Trees.chosen(backhaul, tables_db[fleet], loads_bps[fleet])
        excess = trees.overload + (trees.hops - backhaul.most_hops).clip(0).sum()
        found[fleet] = excess / (1 + excess)
    return found
