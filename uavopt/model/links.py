"""The model's second question: what does a link lose, and at least how much over a region?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.model.airspace import Airspace
from uavopt.model.arrays import ROUNDING, Array, batches, squared_distances
from uavopt.model.buildings import from_db
from uavopt.model.channels import Channel, StandardChannel, has_bound
from uavopt.model.radio import Radio
from uavopt.model.users import Users

EVERYONE = slice(None)
Span = tuple[Array, Array]  # the least and the most

EARTH_RADIUS_M = 4 / 3 * 6_371_000  # as radio waves see it, since the air bends them

# In a guide, an unusable link costs more than any UAV can afford, and as much again for each step
# of this size beyond the limit. A smaller step cares less for how many are out of reach, and more
# for how far.
_OVERREACH_STEP = 0.01  # as the logarithm of a ratio of losses
_STEP_M = 0.01  # of the finite difference that gives a slope
_FAR_M = 1e10
_BEST_CELLS = 1e6  # more cells make `Links.best` tighter, and slower when many depths differ


def horizon_m(height_m: Array) -> Array:
    """The radio horizon from a height above level ground."""
    return np.sqrt(2 * EARTH_RADIUS_M * np.maximum(height_m, 0))


class Springs(NamedTuple):
    """Each link as a spring: its loss falls by `pull` · (`east_m`, `north_m`) a metre flown."""

    pull: Array
    stiffness: Array  # how fast the pull gives out as the UAV follows it
    east_m: Array  # from the UAV to the user
    north_m: Array
    range_m: Array


@dataclass(frozen=True, eq=False)
class Links:
    """Path losses as plain ratios, from positions (x, y, z) in metres to users given by index.

    Every question names both ends of a link, never just the distance between them. The antennas'
    gain is already taken off. A link is *out of reach*, and its loss infinite, if it is beyond the
    radio horizon or if the loss and the fade margin are more than `radio.max_loss_db`.
    """

    users: Users
    airspace: Airspace
    radio: Radio
    channel: Channel
    is_guide: bool = False

    @cached_property
    def guide(self) -> Links:
        """The same links for a search: one that is out of reach is unaffordable, but finite."""
        return replace(self, is_guide=True)

    @cached_property
    def reach_is_limited(self) -> bool:
        """Whether a link from an allowed position could be out of reach at all."""
        low, high = self.airspace.bounds_m
        corners = np.vstack([low[:2], high[:2], self.users.xy_m.min(0), self.users.xy_m.max(0)])
        across_m = np.hypot(*np.ptp(corners, axis=0))
        return self.radio.max_loss_db is not None or bool(across_m > horizon_m(low[2]))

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
        return self.level_loss(self.distance_m(positions_m, users), positions_m[:, 2], users)

    def distance_m(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The horizontal distance from the i-th position to the i-th user."""
        dx = positions_m[:, 0] - self.users.x_m[users]
        dy = positions_m[:, 1] - self.users.y_m[users]
        return np.sqrt(dx * dx + dy * dy)

    def paired_db(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """As `paired`, but in dB and also for links that are out of reach, to show to people."""
        return self._loss_db(self.distance_m(positions_m, users), positions_m[:, 2], users)

    def springs(self, positions_m: Array, users: Array, loss: Array) -> Springs:
        """The horizontal slope of the losses that `paired` gave as `loss`."""
        x, y, h = positions_m.T
        dx, dy = self.users.x_m[users] - x, self.users.y_m[users] - y
        r_m = np.sqrt(dx * dx + dy * dy) + 1e-6
        pull = (self.level_loss(r_m + _STEP_M, h, users) - loss) / (_STEP_M * r_m)
        stretch = np.ones(1)
        if self.reach_is_limited:  # such a link's slope ends at the limit, long before the user
            steepness = pull * r_m * r_m / (2 * loss)  # 1 for a loss that grows as r²
            stretch = np.where(loss > self._unaffordable, np.maximum(steepness, 1), 1)
        return Springs(pull, np.abs(pull) * stretch, dx, dy, r_m)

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
        """The loss of `users` (the last axis) at horizontal distance `r_m` and height `h_m`."""
        loss = from_db(self._loss_db(r_m, h_m, users))
        if self.is_guide and not self.reach_is_limited:
            return loss
        overreach = self._overreach(loss, r_m, h_m)
        if not self.is_guide:
            return np.where(overreach > 1, np.inf, loss)
        steps = np.log(np.maximum(overreach, 1)) / _OVERREACH_STEP
        return np.where(overreach > 1, self._unaffordable * (1 + steps), loss)

    def least_level_loss(self, r_m: Span, h_m: Span, users: Array | slice) -> Array:
        """A lower bound on `level_loss` over spans of distance and height, or else zero."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not self.has_bound:
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self.channel.min_loss_db  # type: ignore[attr-defined]
        loss = from_db(
            bound(r_m, h_m, indoor, depth_m, self.radio.frequency_hz) - self.radio.gain_db
        )
        if not self.reach_is_limited:
            return loss
        return np.where(self._overreach(loss, r_m[0], h_m[1]) > 1 + ROUNDING, np.inf, loss)

    def _loss_db(self, r_m: Array, h_m: Array, users: Array | slice) -> Array:
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self.channel.loss_db(r_m, h_m, indoor, depth_m, self.radio.frequency_hz)
        if type(self.channel) is not StandardChannel and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return loss_db - self.radio.gain_db

    def _overreach(self, loss: Array, r_m: Array, h_m: Array) -> Array:
        """The factor by which a link exceeds the nearer of its limits; up to 1 it is usable."""
        past_horizon = r_m * r_m / (2 * EARTH_RADIUS_M * np.maximum(h_m, 1e-9))
        return np.maximum(loss / self.radio.most_loss, past_horizon)

    @cached_property
    def _unaffordable(self) -> float:
        """A loss that takes any UAV over its cap, whatever the fleet."""
        return 2 * self.airspace.uav.max_power_w / self.radio.least_guide_w
