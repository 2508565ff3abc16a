"""The model's second question: what does a link lose, and at least how much over a region?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.model.airspace import Airspace
from uavopt.model.arrays import Array, batches, squared_distances
from uavopt.model.buildings import from_db
from uavopt.model.channels import Channel, StandardChannel, has_bound
from uavopt.model.radio import Radio
from uavopt.model.users import Users

EVERYONE = slice(None)
Span = tuple[Array, Array]  # the least and the most

_STEP_M = 0.01  # of the finite difference that gives a slope
_FAR_M = 1e10
_BEST_CELLS = 1e6  # more cells make `Links.best` tighter, and slower when many depths differ


class Springs(NamedTuple):
    """Each link as a spring: its loss falls by `pull` · (`east_m`, `north_m`) a metre flown."""

    pull: Array
    east_m: Array  # from the UAV to the user
    north_m: Array
    range_m: Array


@dataclass(frozen=True, eq=False)
class Links:
    """Path losses as plain ratios, from positions (x, y, z) in metres to users given by index.

    Every question names both ends of a link, never just the distance between them.
    """

    users: Users
    airspace: Airspace
    radio: Radio
    channel: Channel

    @property
    def has_bound(self) -> bool:
        """Whether the channel can bound its loss over a box, as proofs need."""
        return has_bound(self.channel)

    def table(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user: (..., k, n)."""
        r_m = np.sqrt(squared_distances(positions_m, self.users.xy_m[users]))
        return self.level_loss(r_m, positions_m[..., 2:], users)

    def paired(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from the i-th position (n, 3) to the i-th user: (n,)."""
        dx = positions_m[:, 0] - self.users.x_m[users]
        dy = positions_m[:, 1] - self.users.y_m[users]
        return self.level_loss(np.sqrt(dx * dx + dy * dy), positions_m[:, 2], users)

    def springs(self, positions_m: Array, users: Array, loss: Array) -> Springs:
        """The horizontal slope of the losses that `paired` gave as `loss`."""
        x, y, h = positions_m.T
        dx, dy = self.users.x_m[users] - x, self.users.y_m[users] - y
        r_m = np.sqrt(dx * dx + dy * dy) + 1e-6
        pull = (self.level_loss(r_m + _STEP_M, h, users) - loss) / (_STEP_M * r_m)
        return Springs(pull, dx, dy, r_m)

    def least(self, low_m: Array, high_m: Array, users: Array | slice = EVERYONE) -> Array:
        """A lower bound on each user's loss over each box, given by its corners (b, 3): (b, n)."""
        near, far = 0.0, 0.0
        for axis, at in enumerate([self.users.x_m[users], self.users.y_m[users]]):
            before, beyond = low_m[:, axis, None] - at, at - high_m[:, axis, None]
            near = near + np.maximum(np.maximum(before, beyond), 0) ** 2
            far = far + np.minimum(before, beyond) ** 2
        return self.least_level_loss(
            (np.sqrt(near), np.sqrt(far)), (low_m[:, 2:], high_m[:, 2:]), users
        )

    @cached_property
    def best(self) -> Array:
        """A lower bound on each user's loss over all allowed positions: (n,)."""
        # Users who are equally deep indoors share a bound over cells of distance and height.
        kinds = self.users.depth_m + self.users.indoor
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        cuts = int(np.clip(np.sqrt(_BEST_CELLS / len(first)), 2, 40))
        low, high = self.airspace.bounds_m[:, 2]
        r = np.concatenate([np.linspace(0, 1, cuts, endpoint=False), np.geomspace(1, 8, cuts)])
        r = np.append(r * 1.5 * low, _FAR_M)[:, None, None]
        h = np.geomspace(low, high, cuts // 2 + 1)[:, None]
        least = [
            self.least_level_loss((r[:-1], r[1:]), (h[:-1], h[1:]), first[rows]).min(axis=(0, 1))
            for rows in batches(len(first), cuts * cuts)
        ]
        best = np.concatenate(least)[kind]

        standoff_m = self.airspace.standoff_m(self.users.xy_m)
        if len(kept_off := np.flatnonzero(standoff_m)):
            away_m = standoff_m[kept_off], standoff_m[kept_off] + _FAR_M
            from_afar = self.least_level_loss(away_m, (np.array(low), np.array(high)), kept_off)
            best[kept_off] = np.maximum(best[kept_off], from_afar)
        return best

    def level_loss(self, r_m: Array, h_m: Array, users: Array | slice) -> Array:
        """The channel's loss for `users` (the last axis) at distance `r_m` and height `h_m`."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self.channel.loss_db(r_m, h_m, indoor, depth_m, self.radio.frequency_hz)
        if type(self.channel) is not StandardChannel and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return from_db(loss_db)

    def least_level_loss(self, r_m: Span, h_m: Span, users: Array | slice) -> Array:
        """A lower bound on `level_loss` over spans of distance and height, or else zero."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not self.has_bound:
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self.channel.min_loss_db  # type: ignore[attr-defined]
        return from_db(bound(r_m, h_m, indoor, depth_m, self.radio.frequency_hz))
