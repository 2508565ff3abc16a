"""The links among many positions and the gateways, each traced when it is first needed."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.backhaul.hops import Hops
from uavopt.model.space.nearby import FEW

_KEPT_LINKS = 30_000_000  # at four bytes each
_SAFE_DB = 1e-6  # against rounding, which differs between the two directions of a link


class Mesh:
    """Its nodes are the positions `at_m` (s, 3), and after them the gateways.

    `at_best`, a link works here if it would for any lower position above the same points.
    """

    def __init__(self, hops: Hops, at_m: Array, at_best: bool = False) -> None:
        self._hops, self._at_best, self.at_m, self.nodes = hops, at_best, at_m, hops.nodes(at_m)
        self.backhaul, self.gateways = hops.backhaul, np.arange(len(at_m), len(self.nodes))
        self.traced = 0  # links, as a measure of the work done
        self.row_bps = lru_cache(_KEPT_LINKS // (len(at_m) + 1))(self._row_bps)

    def nodes_at(self, positions_m: Array) -> Array:
        return np.array([(self.at_m == one).all(axis=1).argmax() for one in positions_m], dtype=int)

    def _row_bps(self, node: int) -> Array:
        """The capacity from one node to all positions."""
        return self.capacity_bps(node, np.flatnonzero(np.arange(len(self.at_m)) != node))

    def capacity_bps(self, node: int, others: Array) -> Array:
        """As `row_bps`, but 0 for all but the `others`."""
        offset_m = self.nodes[others, :2] - self.nodes[node, :2]
        near = others[np.einsum("ij,ij->i", offset_m, offset_m) <= self.backhaul.range_m**2 + 1]
        loss_db = self._hops.between_db(self.nodes[[node]], self.nodes[near], self._at_best)
        self.traced += len(near)
        row = np.zeros(len(self.at_m), np.float32)
        row[near] = self._safe_bps(loss_db)
        return row

    def _safe_bps(self, loss_db: Array) -> Array:
        safe_db = loss_db + (-1) ** self._at_best * _SAFE_DB
        return self.backhaul.capacity_bps(safe_db).astype(np.float32)

    @cached_property
    def uplinks(self) -> tuple[Array, Array]:
        """The node of each position's strongest gateway, and the capacity of that link."""
        return self._uplinks(np.arange(len(self.at_m)), None)

    def _uplinks(self, positions: Array, barred: Array | None) -> tuple[Array, Array]:
        found = self._hops.strongest_gateways(self.nodes[positions], 1, self._at_best, barred)
        return self.gateways[found[0][:, 0]], self._safe_bps(found[1][:, 0])

    def _reached_from(self, gateways: Array, positions: Array, least_bps: float) -> Array:
        """For each position the strongest of these gateways' nodes, or −1 if that is too weak."""
        via, capacity_bps = (one[positions] for one in self.uplinks)
        again = ~np.isin(via, gateways) & (capacity_bps >= least_bps)
        barred = ~np.isin(self.gateways, gateways)
        via[again], capacity_bps[again] = self._uplinks(positions[again], barred)
        return np.where(capacity_bps >= least_bps, via, -1)

    def spread(
        self,
        sources: Array,
        is_open: Array,
        least_bps: float = 1,
        thinned: Callable[[Array], Array] | None = None,
    ) -> Iterator[tuple[Array, Array]]:
        """Breadth first: the open positions that each further hop reaches, and where it starts.

        Only the `thinned` ones of each round are hopped on from.
        """
        waiting, frontier = np.flatnonzero(is_open), sources
        while len(frontier) and len(waiting):
            via = np.full(len(self.nodes), -1)
            is_gateway, starts = frontier >= len(self.at_m), frontier
            if is_gateway.sum() > FEW:
                via[waiting] = self._reached_from(frontier[is_gateway], waiting, least_bps)
                waiting, starts = waiting[via[waiting] < 0], frontier[~is_gateway]
            for node in starts.tolist():
                row = (
                    self.row_bps(node) if frontier is sources else self.capacity_bps(node, waiting)
                )
                is_reached = row[waiting] >= least_bps
                via[waiting[is_reached]], waiting = node, waiting[~is_reached]
            reached = np.flatnonzero(via >= 0)
            yield reached, via[reached]
            frontier = reached[np.argsort(-self.nodes[reached, 2], kind="stable")]
            frontier = thinned(frontier) if thinned and len(frontier) else frontier
