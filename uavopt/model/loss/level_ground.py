"""Losses with no terrain: those of the channel, as far as the radio horizon."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.model.arrays import Array, Span, batches
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import has_bound
from uavopt.model.loss.propagation import Propagation
from uavopt.model.loss.source import HIGHEST_LIMIT, Source
from uavopt.model.people.users import Chosen

FAR_M = 1e10
_BEST_CELLS = 1e6  # more make `least_anywhere` tighter, and slower when many depths differ


@dataclass(frozen=True, eq=False)
class LevelGround(Source):
    """`bounds_m` (2, 3) is a box around the positions of UAVs."""

    propagation: Propagation
    bounds_m: Array
    follows_distance = True

    @cached_property
    def limit(self) -> float:
        xy_m, most_loss = self.propagation.users.xy_m, self.propagation.most_loss
        corners_m = np.vstack([self.bounds_m[:, :2], xy_m.min(0), xy_m.max(0)])
        is_wide = (np.ptp(corners_m, axis=0) ** 2).sum() > 2 * EARTH_RADIUS_M * self.bounds_m[0, 2]
        return min(most_loss, HIGHEST_LIMIT) if is_wide or most_loss < math.inf else math.inf

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        r_m = self.propagation.users.distance_m(positions_m, users)
        return np.broadcast_to(self.propagation.loss_db(r_m, positions_m[..., 2], users), r_m.shape)

    def loss(self, positions_m: Array, users: Chosen) -> Array:
        r_m = self.propagation.users.distance_m(positions_m, users)
        return self.loss_at(r_m, positions_m[..., 2], users)

    def loss_at(self, r_m: Array, h_m: Array, users: Chosen) -> Array:
        return self._with_horizon(from_db(self.propagation.loss_db(r_m, h_m, users)), r_m, h_m)

    def fleet_loss(self, fleets_m: Array) -> Array:
        return self._compiled.loss(fleets_m) if self._compiled else super().fleet_loss(fleets_m)

    def fleet_gain(self, fleets_m: Array) -> Array:
        return self._compiled.gain(fleets_m) if self._compiled else super().fleet_gain(fleets_m)

    def cheapest_loss(self, fleets_m: Array, prices: Array, unaffordable: float) -> Array:
        if not self._compiled:
            return self.fleet_loss(fleets_m)
        return self._compiled.cheapest(fleets_m, prices, unaffordable)

    @cached_property
    def _compiled(self) -> Any:
        from uavopt.model.loss.fleet_losses import StandardLosses, is_standard

        return is_standard(self.propagation) and StandardLosses(self.propagation, self.limit)

    def _with_horizon(self, loss: Array, r_m: Array, h_m: Array) -> Array:
        """A link beyond the horizon is over the limit, by the square of how far beyond it is."""
        if self.limit == math.inf:
            return loss
        beyond = r_m * r_m / (2 * EARTH_RADIUS_M * np.maximum(h_m, 1e-9))
        return np.maximum(loss, self.limit * beyond * (beyond > 1))

    @property
    def has_bound(self) -> bool:
        return has_bound(self.propagation.channel)

    def least(self, r_m: Span, z_m: Span, users: Chosen) -> Array:
        least = self.propagation.least(r_m, z_m, users)
        return self._with_horizon(least, r_m[0], z_m[1]) if self.has_bound else least

    def least_anywhere(self) -> Array:
        """Users who are equally deep indoors share a bound over cells of distance and height."""
        users, (low, high) = self.propagation.users, self.bounds_m[:, 2]
        kinds = users.depth_m + users.indoor
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        cuts = int(np.clip(np.sqrt(_BEST_CELLS / len(first)), 2, 40))
        r = np.concatenate([np.linspace(0, 1, cuts, endpoint=False), np.geomspace(1, 8, cuts)])
        r = np.append(r * 1.5 * low, FAR_M)[:, None, None]
        h = np.geomspace(low, high, cuts // 2 + 1)[:, None]
        least = [
            self.least((r[:-1], r[1:]), (h[:-1], h[1:]), first[rows]).min(axis=(0, 1))
            for rows in batches(len(first), cuts * cuts)
        ]
        return np.concatenate(least)[kind]
