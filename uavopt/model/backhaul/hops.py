"""What a link of the backhaul loses: free space, and the terrain or else the horizon."""

from dataclasses import dataclass

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.ground.diffraction import EARTH_RADIUS_M, bilinear
from uavopt.model.ground.laid_terrain import Ends, LaidTerrain
from uavopt.model.loss.channels import free_space_db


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

    def nodes(self, positions_m: Array) -> Array:
        """Those of the positions (..., K, 3), and after them the gateways'."""
        gateways_m = self.backhaul.gateways_m
        gateways_m = np.broadcast_to(gateways_m, (*positions_m.shape[:-2], *gateways_m.shape))
        at_m = np.concatenate([positions_m, gateways_m], axis=-2)
        if self.ground is None:
            return at_m
        cells = self.ground.terrain.cells(at_m, self.ground.projection)
        at_m[..., 2] += bilinear(self.ground.terrain.whole_m, cells)
        return np.concatenate([at_m, cells], axis=-1)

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

    def table_db(self, positions_m: Array) -> Array:
        """From each UAV of fleets (..., K, 3) to each UAV and each gateway: (..., K, K + G)."""
        nodes, k = self.nodes(positions_m), positions_m.shape[-2]
        ones, others = np.triu_indices(k, 1, nodes.shape[-2])
        table_db = np.full((*nodes.shape[:-1], nodes.shape[-2]), np.inf)
        loss_db = self.between_db(nodes[..., ones, :], nodes[..., others, :])
        table_db[..., ones, others] = table_db[..., others, ones] = loss_db
        return table_db[..., :k, :]
