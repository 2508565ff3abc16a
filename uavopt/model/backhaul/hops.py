"""What a link of the backhaul loses: free space, and the terrain or else the horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.backhaul.trees import CUT_OFF, Candidates
from uavopt.model.ground.diffraction import EARTH_RADIUS_M, bilinear
from uavopt.model.ground.laid_terrain import Ends, LaidTerrain
from uavopt.model.loss.channels import free_space_db
from uavopt.model.space.nearby import FEW, Nearby


@dataclass(frozen=True, eq=False)
class Hops:
    """A loss over the budget only tells about how far the link is from working.

    A *node* is the end of a link: x, y, its altitude and, on terrain, its column and row.
    """

    backhaul: Backhaul
    ground: LaidTerrain | None

    def longest_m(self, height_m: float) -> float:
        """No link of a UAV that is at most so high is longer."""
        highest_m = max(height_m, self.backhaul.gateways_m[:, 2].max())
        horizons_m = np.sqrt(2 * EARTH_RADIUS_M * np.array([height_m, highest_m])).sum()
        return min(self.backhaul.range_m, np.inf if self.ground else horizons_m)

    def nodes_at(self, positions_m: Array) -> Array:
        """Those of the positions (..., 3)."""
        if self.ground is None:
            return positions_m
        cells = self.ground.terrain.cells(positions_m, self.ground.projection)
        nodes = np.concatenate([positions_m, cells], axis=-1)
        nodes[..., 2] += bilinear(self.ground.terrain.whole_m, cells)
        return nodes

    @cached_property
    def _gateway_nodes(self) -> Array:
        return self.nodes_at(self.backhaul.gateways_m)

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self.backhaul.gateways.xy_m)

    def nodes(self, positions_m: Array) -> Array:
        """Those of the positions (K, 3), and after them the gateways'."""
        return np.vstack([self.nodes_at(positions_m), self._gateway_nodes])

    def between_db(self, ones: Array, others: Array, at_best: bool = False) -> Array:
        """The loss between nodes that broadcast. `at_best` it holds for any lower ends too."""
        backhaul, offset_m = self.backhaul, ones[..., :3] - others[..., :3]
        r_m = np.hypot(offset_m[..., 0], offset_m[..., 1])
        length_m = np.maximum(r_m if at_best else np.hypot(r_m, offset_m[..., 2]), 1)
        loss_db = free_space_db(backhaul.frequency_hz) + 20 * np.log10(length_m)
        if self.ground is None:
            horizons_m = sum(np.sqrt(2 * EARTH_RADIUS_M * end[..., 2]) for end in (ones, others))
            beyond_db = backhaul.max_loss_db + 20 * np.log10(np.maximum(r_m, 1) / horizons_m)
            return np.where(r_m > horizons_m, np.maximum(loss_db, beyond_db), loss_db)
        ends = Ends(ones[..., 3:], ones[None, ..., 2], others[..., 3:], others[..., 2])
        room_db = backhaul.max_loss_db - loss_db
        return loss_db + self.ground.diffraction_db(ends, r_m, backhaul.frequency_hz, room_db)[0]

    def to_parents_db(self, positions_m: Array, parent: Array) -> Array:
        """The loss of each UAV's link, in a fleet (K, 3). It is infinite where there is none."""
        nodes, loss_db = self.nodes(positions_m), np.full(len(parent), np.inf)
        uavs = np.flatnonzero((parent != CUT_OFF) & (parent != np.arange(len(parent))))
        ones, others = np.sort([uavs, parent[uavs]], axis=0)  # as `candidates` traces them
        loss_db[uavs] = self.between_db(nodes[ones], nodes[others])
        return loss_db

    def strongest_gateways(
        self, nodes: Array, count: int, at_best: bool = False, barred: Array | None = None
    ) -> tuple[Array, Array]:
        """For each of n nodes, the `count` gateways of least loss and those losses: (n, count).

        Where fewer links work, near gateways fill the row. To a `barred` one, no link works.
        """
        backhaul = self.backhaul

        def loss_db(rows: Array, gateways: Array) -> Array:
            found_db = self.between_db(nodes[rows, None], self._gateway_nodes[gateways], at_best)
            return found_db if barred is None else np.where(barred[gateways], np.inf, found_db)

        def least_db(_: Array, away_m: Array) -> Array:
            free_db = free_space_db(backhaul.frequency_hz) + 20 * np.log10(np.maximum(away_m, 1))
            return np.where(free_db > backhaul.max_loss_db + ROUNDING, np.inf, free_db)

        return self._nearby.cheapest(nodes, loss_db, least_db, count)

    def candidates(self, positions_m: Array, most_uavs: int | None = None) -> Candidates:
        """The links that each UAV of fleets (..., K, 3) may choose from.

        Of many gateways it gets the K strongest. The other UAVs leave at least one of those free,
        so a weaker one is never needed. If only `most_uavs` of the K will fly, so many do.
        """
        nodes, k = self.nodes_at(positions_m), positions_m.shape[-2]
        ones, others = np.triu_indices(k, 1)
        table_db = np.full((*nodes.shape[:-1], k), np.inf)
        loss_db = self.between_db(nodes[..., ones, :], nodes[..., others, :])
        table_db[..., ones, others] = table_db[..., others, ones] = loss_db
        total = len(self._gateway_nodes)
        count = total if total <= FEW else min(total, most_uavs or max(k, 1))
        gateway, loss_db = self.strongest_gateways(nodes.reshape(-1, nodes.shape[-1]), count)
        order, shape = gateway.argsort(axis=1), (*nodes.shape[:-1], count)
        gateway, loss_db = (
            np.take_along_axis(one, order, axis=1).reshape(shape) for one in (gateway, loss_db)
        )
        return Candidates(
            np.concatenate([np.broadcast_to(np.arange(k), table_db.shape), k + gateway], axis=-1),
            np.concatenate([table_db, loss_db], axis=-1),
        )
