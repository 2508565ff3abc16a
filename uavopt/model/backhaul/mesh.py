"""The links among many positions and the gateways, each traced when it is first needed."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.backhaul.hops import Hops
from uavopt.model.space.nearby import FEW

_KEPT_LINKS = 30_000_000  # at four bytes each
# The links that are traced whatever the clock says: on terrain, and on level ground.
_LEAST_TRACED, _LEAST_TRACED_IF_LEVEL = 400_000, 10_000_000
_SAFE_DB = 1e-6  # against rounding, which differs between the two directions of a link


class Mesh:
    """Its nodes are the positions `at_m` (s, 3), and after them the gateways.

    `at_best`, a link works here if it would for any lower position above the same points.
    Once `stop()` is true, a search through the mesh ends where it is, unless it has hardly begun.
    """

    def __init__(
        self, hops: Hops, at_m: Array, at_best: bool = False, stop: Callable[[], bool] = bool
    ) -> None:
        self._stop = stop
        self._hops, self._at_best, self.at_m, self.nodes = hops, at_best, at_m, hops.nodes(at_m)
        self.backhaul, self.gateways = hops.backhaul, np.arange(len(at_m), len(self.nodes))
        self.traced = 0  # links, as a measure of the work done
        # The capacities from a node to all positions, with NaN for what is not traced yet.
        self._known = lru_cache(_KEPT_LINKS // (len(at_m) + 1))(
            lambda node: np.full(len(at_m), np.nan, np.float32)
        )

    @property
    def is_cut_short(self) -> bool:
        least = _LEAST_TRACED if self._hops.ground else _LEAST_TRACED_IF_LEVEL
        return self.traced > least and self._stop()

    def nodes_at(self, positions_m: Array) -> Array:
        return np.array([(self.at_m == one).all(axis=1).argmax() for one in positions_m], dtype=int)

    def row_bps(self, node: int) -> Array:
        """The capacity from one node to all positions."""
        row = self._known(node)
        if len(unknown := np.flatnonzero(np.isnan(row))):
            row[unknown] = self.capacity_bps(node, unknown[unknown != node])[unknown]
        return row

    def table_bps(self, nodes: Array, positions: Array) -> Array:
        """The capacity from each of `nodes` to each of `positions`."""
        rows = [self._known(node) for node in nodes.tolist()]
        table = np.array([row[positions] for row in rows]).reshape(len(nodes), len(positions))
        one, other = np.nonzero(np.isnan(table))
        if len(one):
            ends = self.nodes[nodes[one]], self.nodes[positions[other]]
            is_link = nodes[one] != positions[other]
            table[one, other] = self._safe_bps(self._hops.between_db(*ends)) * is_link
            for row, found in zip(rows, table, strict=True):
                row[positions] = found
        return table

    def capacity_bps(self, node: int, others: Array) -> Array:
        """As `row_bps`, but 0 for all but the `others`. It is not remembered."""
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
                if self.is_cut_short:
                    return
                row = (
                    self.row_bps(node) if frontier is sources else self.capacity_bps(node, waiting)
                )
                is_reached = row[waiting] >= least_bps
                via[waiting[is_reached]], waiting = node, waiting[~is_reached]
            reached = np.flatnonzero(via >= 0)
            yield reached, via[reached]
            frontier = reached[np.argsort(-self.nodes[reached, 2], kind="stable")]
            frontier = thinned(frontier) if thinned and len(frontier) else frontier
