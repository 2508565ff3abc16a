"""The model's second question: what does a link lose, and at least how much over a region?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import ROUNDING, Array, batches, piecewise
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.ground.laid_terrain import Ground
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import Channel, StandardChannel, has_bound
from uavopt.model.loss.site_table import PRECISION, SiteTable
from uavopt.model.people.users import Groups, Users
from uavopt.model.power.radio import Radio
from uavopt.model.space.airspace import Airspace

EVERYONE = slice(None)
Span = tuple[Array, Array]  # the least and the most

# In a guide, an unusable link costs more than any UAV can afford, and as much again for each step
# of this size beyond the limit. A smaller step cares less for how many are out of reach, and more
# for how far.
OVERREACH_STEP = 0.01  # as the logarithm of a ratio of losses
_USUAL_SHADOW_DB = 40.0  # spares tracing a link that is out of reach even without diffraction
_MOST_GUIDE = 1e28  # keeps sums of guides finite, even in single precision
SLOPE_STEP_M = 0.01  # of the finite difference that gives a slope
_FAR_M = 1e10
_EXACT_BEST_CELLS = 20_000_000  # `Links.best` looks at each site for as many users as this allows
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

    Every question names both ends of a link, never just the distance between them. On `ground` the
    loss includes diffraction, and the antennas' gain is always taken off. A link is *out of reach*,
    and its loss infinite, if the loss and the fade margin are more than `radio.max_loss_db`, or if
    with no terrain it is beyond the radio horizon.
    """

    users: Users
    airspace: Airspace
    radio: Radio
    channel: Channel
    ground: Ground | None = None
    site_table: SiteTable | None = None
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
        past_horizon = self.ground is None and np.hypot(*np.ptp(corners, axis=0)) > horizon_m(
            low[2]
        )
        return self.radio.max_loss_db is not None or bool(past_horizon)

    @property
    def has_bound(self) -> bool:
        """Whether the channel can bound its loss over a box, as proofs without sites need."""
        return has_bound(self.channel)

    # What a link loses.

    def table(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user: (..., k, n)."""
        if self.is_guide and self.site_table is not None:
            return self.unsigned(self.site_table.table(positions_m, users))
        return self._loss(positions_m[..., None, :], users)

    def paired(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from the i-th position (n, 3) to the i-th user: (n,)."""
        if self.is_guide and self.site_table is not None:
            return self.unsigned(self.site_table.paired(positions_m, users))
        if isinstance(users, slice) or positions_m.ndim != 2 or len(positions_m) != len(users):
            return self._loss(positions_m, users)
        return piecewise(self._loss, positions_m, users)

    def paired_db(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """As `paired`, but in dB and also for links that are out of reach, to show to people."""
        r_m = self.distance_m(positions_m, users)
        return self._path_db(positions_m[:, :2], positions_m[None, :, 2], users, r_m)[0]

    def gain(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """1 / loss from every position (..., k, 3) to every user, within reach or not: (..., k, n).

        A UAV is heard as interference however far away it is.
        """
        if self.is_guide and self.ground is not None and self.site_table is not None:
            return self._gain_of(self.site_table.table(positions_m, users))
        return self.paired_gain(positions_m[..., None, :], users)

    def paired_gain(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The same from the i-th position to the i-th user."""
        if self.is_guide and self.ground is not None and self.site_table is not None:
            return self._gain_of(self.site_table.paired(positions_m, users))
        r_m = self.distance_m(positions_m, users)
        return from_db(
            -self._path_db(positions_m[..., :2], positions_m[None, ..., 2], users, r_m)[0]
        )

    def _gain_of(self, signed: Array) -> Array:
        beyond = np.exp((np.minimum(signed, -1) + 1) * OVERREACH_STEP) / self.radio.most_loss
        return np.where(signed < 0, beyond, 1 / signed)

    def distance_m(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The horizontal distance from the i-th position to the i-th user."""
        dx = positions_m[..., 0] - self.users.x_m[users]
        dy = positions_m[..., 1] - self.users.y_m[users]
        return np.sqrt(dx * dx + dy * dy)

    def reaches(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """Whether each position (k, 3) reaches each user: (k, n)."""
        if self.site_table is not None:
            return self.site_table.table(positions_m, users) >= 0
        return np.isfinite(self.table(positions_m, users))

    def level_loss(self, r_m: Array, h_m: Array, users: Array | slice) -> Array:
        """With no terrain: the loss of `users` (the last axis) at distance `r_m`, height `h_m`."""
        loss = from_db(self._channel_db(r_m, h_m, users))
        if self.is_guide and not self.reach_is_limited:
            return loss
        return self.unsigned(self._signed(loss, r_m, h_m))

    def springs(self, positions_m: Array, users: Array, loss: Array) -> Springs:
        """The horizontal slope of the losses that `paired` gave as `loss`, with no terrain."""
        x, y, h = positions_m.T
        dx, dy = self.users.x_m[users] - x, self.users.y_m[users] - y
        r_m = np.sqrt(dx * dx + dy * dy) + 1e-6
        pull = (self.level_loss(r_m + SLOPE_STEP_M, h, users) - loss) / (SLOPE_STEP_M * r_m)
        stiffness = np.abs(pull)
        if self.reach_is_limited:  # such a link's slope ends at the limit, long before the user
            steepness = pull * r_m * r_m / (2 * loss)  # 1 for a loss that grows as r²
            stiffness *= np.where(loss > self.unaffordable, np.maximum(steepness, 1), 1)
        return Springs(pull, stiffness, dx, dy, r_m)

    def signed(self, xy_m: Array, z_m: Array, users: Array | slice) -> Array:
        """The entries of a `SiteTable`, from heights (heights, ...) above points (..., 2)."""
        r_m = self.distance_m(xy_m, users)
        loss_db = self._path_db(xy_m, z_m, users, r_m, 10 * np.log10(self.radio.most_loss))
        return self._signed(from_db(loss_db), r_m, z_m)

    def unsigned(self, signed: Array) -> Array:
        """The losses that such entries stand for."""
        if self.is_guide:
            return np.maximum(signed, -self.unaffordable * signed)
        return np.where(signed < 0, np.inf, signed)

    def _loss(self, positions_m: Array, users: Array | slice) -> Array:
        if self.ground is None:
            return self.level_loss(self.distance_m(positions_m, users), positions_m[..., 2], users)
        return self.unsigned(self.signed(positions_m[..., :2], positions_m[None, ..., 2], users)[0])

    def _path_db(
        self, xy_m: Array, z_m: Array, users: Array | slice, r_m: Array, up_to_db: float = np.inf
    ) -> Array:
        """The loss (heights, ..., n). Where it is over `up_to_db` at all heights, it is a guess."""
        if self.ground is None:
            return np.broadcast_to(self._channel_db(r_m, z_m, users), (len(z_m), *r_m.shape))
        ends = self.ground.ends(xy_m, z_m, users)
        loss_db = self._channel_db(r_m, ends.rise_m, users) + np.zeros((len(z_m), *r_m.shape))
        room_db = up_to_db - loss_db.min(axis=0)
        traced, frequency_hz = room_db >= 0, self.radio.frequency_hz
        shadow_db = np.full(loss_db.shape, _USUAL_SHADOW_DB)
        found_db = self.ground.diffraction_db(ends, r_m, traced, frequency_hz, room_db)
        for height, row_db in enumerate(found_db):
            shadow_db[height][traced] = row_db
        return loss_db + shadow_db

    def _channel_db(self, r_m: Array, h_m: Array, users: Array | slice) -> Array:
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self.channel.loss_db(r_m, h_m, indoor, depth_m, self.radio.frequency_hz)
        if type(self.channel) is not StandardChannel and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return loss_db - self.radio.gain_db

    def _signed(self, loss: Array, r_m: Array, z_m: Array) -> Array:
        """`loss` within reach. Beyond it, −1 and a further −1 for each `OVERREACH_STEP`."""
        overreach = self._overreach(loss, r_m, z_m)
        steps = np.log(np.maximum(overreach, 1)) / OVERREACH_STEP
        return np.where(overreach > 1, -1 - steps, loss)

    def _overreach(self, loss: Array, r_m: Array, z_m: Array) -> Array:
        """The factor by which a link exceeds the nearer of its limits; up to 1 it is usable."""
        if self.ground is not None:
            return loss / self.radio.most_loss
        past_horizon = r_m * r_m / (2 * EARTH_RADIUS_M * np.maximum(z_m, 1e-9))
        return np.maximum(loss / self.radio.most_loss, past_horizon)

    @cached_property
    def unaffordable(self) -> float:
        """A loss that takes any UAV over its cap, whatever the fleet."""
        return min(2 * self.airspace.uav.max_power_w / self.radio.least_guide_w, _MOST_GUIDE)

    # At least how much it loses.

    def least(self, low_m: Array, high_m: Array, users: Array | slice = EVERYONE) -> Array:
        """A lower bound on each user's loss over each box, given by its corners (b, 3): (b, n).

        On terrain it leaves out the diffraction, and so is weak.
        """
        near, far = 0.0, 0.0
        for axis, at in enumerate([self.users.x_m[users], self.users.y_m[users]]):
            before, beyond = low_m[:, axis, None] - at, at - high_m[:, axis, None]
            near = near + np.maximum(np.maximum(before, beyond), 0) ** 2
            far = far + np.minimum(before, beyond) ** 2
        near_m, far_m = np.sqrt(near), np.sqrt(far)
        if isinstance(self.users, Groups):
            radius_m = self.users.radius_m[users]
            near_m, far_m = np.maximum(near_m - radius_m, 0), far_m + radius_m
        return self._least_from((near_m, far_m), low_m[:, 2:], high_m[:, 2:], users)

    def least_at(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The losses (k, n) that a proof counts on at allowed positions.

        At sites they are the true ones, less a margin. Elsewhere they are what `least` comes to as
        a box shrinks, as they are for groups of some width.
        """
        if isinstance(self.users, Groups) and self.users.radius_m.any():
            return self.least(positions_m, positions_m, users)
        if self.airspace.sites is not None and self.site_table is not None:
            signed = self.site_table.table(positions_m, users)
            return np.where(signed < 0, np.inf, signed * (1 - PRECISION))
        if self.ground is None:
            return self.table(positions_m, users)
        return self.least(positions_m, positions_m, users)

    def least_level_loss(self, r_m: Span, h_m: Span, users: Array | slice) -> Array:
        """A lower bound on `level_loss` over spans of distance and height, or else zero."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not self.has_bound:
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self.channel.min_loss_db  # type: ignore[attr-defined]
        bound_db = bound(r_m, h_m, indoor, depth_m, self.radio.frequency_hz)
        loss = from_db(bound_db - self.radio.gain_db)
        if not self.reach_is_limited:
            return loss
        return np.where(self._overreach(loss, r_m[0], h_m[1]) > 1 + ROUNDING, np.inf, loss)

    def _least_from(self, r_m: Span, low_m: Array, high_m: Array, users: Array | slice) -> Array:
        """The same for UAVs between two heights above the ground beneath them."""
        h_m = (
            (low_m, high_m)
            if self.ground is None
            else self.ground.rise_span_m(low_m, high_m, users)
        )
        return self.least_level_loss(r_m, h_m, users)

    @cached_property
    def best(self) -> Array:
        """A lower bound on each user's loss over all allowed positions: (n,)."""
        standoff_m, (low, high) = self.airspace.standoff_m(self.users.xy_m), self.airspace.bounds_m
        best = self._least_from((standoff_m, standoff_m + _FAR_M), low[2], high[2], EVERYONE)
        if self.ground is None:
            best = np.maximum(best, self._best_on_level_ground())
        return best if self.airspace.sites is None else np.maximum(best, self._best_at_sites())

    def _best_on_level_ground(self) -> Array:
        """Users who are equally deep indoors share a bound over cells of distance and height."""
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
        return np.concatenate(least)[kind]

    def _best_at_sites(self) -> Array:
        """The least over all sites for those whom the nearest one does not serve, and else zero."""
        assert self.airspace.sites is not None
        top_m = np.full(len(self.users), self.airspace.bounds_m[1, 2])
        loss = self.paired(self.airspace.nearest_allowed(np.column_stack([self.users.xy_m, top_m])))
        hard = np.flatnonzero(loss > self.unaffordable / 2)
        hard = hard[: _EXACT_BEST_CELLS // (3 * self.airspace.sites.count)]
        best = np.zeros(len(self.users))
        if len(hard):
            best[hard] = np.inf
            for positions_m in self.airspace.all_positions(len(hard)):
                least = self.table(positions_m, hard).min(axis=0) * (1 - ROUNDING)
                best[hard] = np.minimum(best[hard], least)
        return best
