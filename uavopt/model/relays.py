"""Joining UAVs that stay where they are to the gateways, by chains of relays.

This is a Steiner tree with the fewest Steiner points, which the shortest-path heuristic builds.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from uavopt.model.arrays import Array, nearest, squared_distances
from uavopt.model.backhaul.mesh import Mesh
from uavopt.model.backhaul.trees import CUT_OFF, Trees
from uavopt.model.choosing import Choice
from uavopt.model.layout import Layout
from uavopt.model.space.uav import LEAST_GAP_M

_RUNGS = 5  # of the least capacity that is asked of a link, from the weakest to the best
# A quick search hops on only from the highest position of each block, and those nearest its goal.
_BLOCKS_A_HOP, _NEAREST_TO_GOAL = 3, 12


def joined(layout: Layout, mesh: Mesh, is_open: Array, gateways: Choice | None = None) -> Layout:
    """`layout`, which is on `mesh`, with few relays at open positions. Some may stay cut off.

    Where airtime is short, stronger and so shorter links are tried. New chains end only at these
    `gateways`, if any are given.
    """
    found = [replace(layout, relays_m=np.empty((0, 3))).networked()]
    backhaul = mesh.backhaul
    rungs = _RUNGS if 2 * layout.load_bps.sum() > backhaul.least_bps else 1
    for least_bps in np.geomspace(backhaul.least_bps, backhaul.most_bps, _RUNGS)[:rungs]:
        if found[-1].is_connected:
            break
        found.append(_Routing(layout, mesh, is_open, least_bps * (1 - 1e-6), gateways).layout())
    return _pruned(min(found, key=lambda one: (-len(one.carried), one.n_uavs)))


def _pruned(layout: Layout) -> Layout:
    """Without the relays that later chains have made needless."""
    for relay in reversed(range(len(layout.relays_m))):
        fewer = replace(layout, relays_m=np.delete(layout.relays_m, relay, axis=0)).networked()
        layout = fewer if fewer.is_connected else layout
    return layout


class _Routing:
    """The UAVs are joined one at a time: by a link if one has room, else by the shortest chain."""

    def __init__(
        self, layout: Layout, mesh: Mesh, is_open: Array, least_bps: float, gateways: Choice | None
    ) -> None:
        self._of_gateways = np.full(len(mesh.gateways), 0.0 if gateways is None else np.inf)
        self._of_gateways[list(gateways or ())] = 0
        self._start, self._mesh, self._is_open, self._least_bps = layout, mesh, is_open, least_bps
        self._nodes = mesh.nodes_at(layout.positions_m)
        self._take(layout.load_bps, np.full(len(layout), CUT_OFF))

    def _take(self, load_bps: Array, parent: Array) -> None:
        hops, at_m = self._start.scenario.hops, self._mesh.at_m[self._nodes]
        self._trees = Trees(hops.backhaul, load_bps, parent, hops.to_parents_db(at_m, parent))
        self._links = hops.candidates(at_m)

    def layout(self) -> Layout:
        while (self._trees.parent == CUT_OFF).any() and (self._link() or self._chain()):
            pass
        relays_m = self._mesh.at_m[self._nodes[len(self._start) :]]
        return replace(self._start, relays_m=relays_m, parent=self._trees.parent)

    @property
    def _hops(self) -> Array:
        """Of each node of the trees, and infinite for one that is not joined yet, or not chosen."""
        hops = np.where(self._trees.is_joined, self._trees.hops, np.inf)
        return np.append(hops, self._of_gateways)

    def _room_bps(self, nodes: Array, capacity_bps: Array | float) -> Array:
        """The traffic that each of `nodes` can take on, over links of this capacity."""
        trees, of_gateways = self._trees, (0, len(self._mesh.gateways))
        spare = 1 - trees.airtime
        cost = trees.airtime_a_bps(np.arange(len(trees.parent)), trees.in_use)
        with np.errstate(divide="ignore", invalid="ignore"):
            onward = np.where(cost > 0, spare[trees.in_use] / cost, np.inf).min(axis=1)
            onward = np.pad(onward, of_gateways, constant_values=np.inf)
            own = np.pad(cost.diagonal(), of_gateways)[nodes] + 1 / np.asarray(capacity_bps)
            room = np.minimum(onward[nodes], spare[nodes] / own)
        return np.where(self._hops[nodes] < self._mesh.backhaul.most_hops, room, -1)

    def _link(self) -> bool:
        trees, waiting = self._trees, np.flatnonzero(self._trees.parent == CUT_OFF)
        nodes = self._links.node[waiting]
        capacity_bps = trees.backhaul.capacity_bps(self._links.loss_db[waiting])
        fits = trees.load_bps[waiting, None] <= self._room_bps(nodes, capacity_bps)
        worth = (fits & (capacity_bps >= self._least_bps)) * capacity_bps / (1 + self._hops[nodes])
        uav, column = divmod(int(worth.argmax()), worth.shape[1])
        if worth[uav, column]:
            self._trees = trees.with_link(waiting[uav], self._links, column)
        return bool(worth[uav, column])

    def _chain(self) -> bool:
        trees, mesh = self._trees, self._mesh
        waiting = np.flatnonzero(
            (trees.parent == CUT_OFF) & (2 * trees.load_bps <= trees.backhaul.most_bps)
        )
        if not len(waiting):
            return False
        load_bps, of_node = trees.load_bps[waiting].max(), np.append(self._nodes, mesh.gateways)
        least_bps = max(self._least_bps, 2 * load_bps)  # a relay takes it in, and sends it on
        order = np.argsort(self._hops, kind="stable")
        sources = order[self._room_bps(order, least_bps) >= load_bps]
        links_bps = np.array([mesh.row_bps(node) for node in self._nodes[waiting].tolist()])
        is_goal = links_bps.max(axis=0) >= least_bps
        gap_m = max(self._start.scenario.uav.min_separation_m, LEAST_GAP_M)
        is_clear = squared_distances(mesh.at_m[self._nodes], mesh.at_m).min(axis=0) >= gap_m**2
        is_open = self._is_open & is_clear
        quick = partial(_likeliest, mesh, mesh.at_m[self._nodes[waiting]])
        tries = [(sources, quick), (sources[self._hops[sources] == 0], quick), (sources, None)]
        for starts, thinned in tries if is_goal[is_open].any() else ():
            hops, via = np.zeros(len(mesh.nodes)), np.full(len(mesh.nodes), -1)
            hops[of_node] = self._hops
            for reached, from_node in mesh.spread(of_node[starts], is_open, least_bps, thinned):
                hops[reached], via[reached] = hops[from_node] + 1, from_node
                in_time = reached[hops[reached] < mesh.backhaul.most_hops]
                if len(ends := in_time[is_goal[in_time]]):
                    end = ends[links_bps[:, ends].sum(axis=0).argmax()]
                    self._add_chain(waiting[links_bps[:, end].argmax()], end, via)
                    return True
                if not len(in_time):
                    break
        return False

    def _add_chain(self, uav: int, end: int, via: Array) -> None:
        chain, trees, k = [end], self._trees, len(self._nodes)
        while via[via[chain[-1]]] >= 0:
            chain.append(via[chain[-1]])
        self._nodes = np.append(self._nodes, chain)
        source = np.append(self._nodes, self._mesh.gateways).tolist().index(via[chain[-1]])
        parent = trees.parent + len(chain) * (trees.parent >= k)
        parent[uav] = k
        parent = np.concatenate([parent, k + np.arange(1, len(chain)), [source]])
        self._take(np.pad(trees.load_bps, (0, len(chain))), parent)


def _likeliest(mesh: Mesh, goals_m: Array, falling: Array) -> Array:
    """Of some nodes by `falling` altitude, those that are most worth hopping on from."""
    at_m = mesh.at_m[falling, :2]
    block = (at_m * _BLOCKS_A_HOP // mesh.backhaul.range_m) @ [1, 1j]
    to_goal_m = np.hypot(*(at_m - goals_m[nearest(goals_m, at_m)[:, 0], :2]).T)
    highest = np.unique(block, return_index=True)[1]
    return falling[np.union1d(highest, np.argsort(to_goal_m)[:_NEAREST_TO_GOAL])]
