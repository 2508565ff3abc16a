"""Losses on terrain: the channel's between the altitudes of both ends, plus diffraction."""

import math
from dataclasses import dataclass

import numpy as np

from uavopt.model.arrays import Array, Span
from uavopt.model.ground.laid_terrain import LaidTerrain
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import has_bound
from uavopt.model.loss.propagation import Propagation
from uavopt.model.loss.source import HIGHEST_LIMIT, Source
from uavopt.model.people.users import Chosen


@dataclass(frozen=True, eq=False)
class OverTerrain(Source):
    propagation: Propagation
    ground: LaidTerrain

    @property
    def limit(self) -> float:
        most_loss = self.propagation.most_loss
        return most_loss if most_loss == math.inf else min(most_loss, HIGHEST_LIMIT)

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        return self._traced_db(positions_m[..., :2], positions_m[None, ..., 2], users, math.inf)[0]

    def loss(self, positions_m: Array, users: Chosen) -> Array:
        xy_m, z_m = positions_m[..., :2], positions_m[None, ..., 2]
        return from_db(self._traced_db(xy_m, z_m, users, self.limit)[0])

    def loss_above(self, xy_m: Array, heights_m: Array, users: Chosen) -> Array:
        """One profile of the ground does for all heights."""
        return from_db(self._traced_db(xy_m[:, None], heights_m[..., None], users, self.limit))

    def _traced_db(self, xy_m: Array, z_m: Array, users: Chosen, up_to: float) -> Array:
        """The loss (heights, ..., n). Where it is over `up_to` at all heights, it is a guess."""
        propagation, ends = self.propagation, self.ground.ends(xy_m, z_m, users)
        r_m = propagation.users.distance_m(xy_m, users)
        loss_db = propagation.loss_db(r_m, ends.rise_m, users) + np.zeros((len(z_m), *r_m.shape))
        room_db = 10 * math.log10(up_to) - loss_db.min(axis=0)
        return loss_db + self.ground.diffraction_db(ends, r_m, propagation.frequency_hz, room_db)

    @property
    def has_bound(self) -> bool:
        return has_bound(self.propagation.channel)

    def least(self, r_m: Span, z_m: Span, users: Chosen) -> Array:
        """It leaves out the diffraction, and so is weak."""
        return self.propagation.least(r_m, self.ground.rise_span_m(*z_m, users), users)
