"""Everything that a plan is made for, and the physics that every method calls."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from uavopt.errors import InputError, interval, number
from uavopt.model.area import Area
from uavopt.model.arrays import Array, batches, squared_distances
from uavopt.model.buildings import from_db
from uavopt.model.channels import Channel, has_bound
from uavopt.model.projection import Projection
from uavopt.model.radio import Radio
from uavopt.model.users import Users

EVERYONE = slice(None)
UNSERVED = -1


@dataclass(frozen=True)
class Uav:
    """The `[uav]` table of a scenario."""

    max_power_w: float = 1.0
    altitude_m: tuple[float, float] = (60.0, 120.0)
    min_separation_m: float = 0.0  # horizontal

    def __post_init__(self) -> None:
        fixed = isinstance(self.altitude_m, int | float)
        heights = [self.altitude_m] * 2 if fixed else self.altitude_m
        checked = {
            "max_power_w": number("uav.max_power_w", self.max_power_w, 1e-12, 1e9),
            "altitude_m": interval("uav.altitude_m", heights, 1, 1e5),
            "min_separation_m": number("uav.min_separation_m", self.min_separation_m, 0, 1e6),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Users, area, UAVs and radio. `channel`, if given, replaces the one that `radio` names.

    Losses are plain ratios unless their name ends in `_db`.
    """

    users: Users
    area: Area
    uav: Uav = field(default_factory=Uav)
    radio: Radio = field(default_factory=Radio)
    channel: Channel | None = None
    projection: Projection | None = None
    name: str = "scenario"
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)  # never to be overwritten

    def __post_init__(self) -> None:
        if self.channel is None:
            return
        pair = np.array([10.0, 20.0])
        try:
            self.loss_at(pair[:, None], pair[:, None], np.zeros(2, dtype=int))
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                "a channel is an object whose loss_db(r_m, h_m, indoor, depth_m, frequency_hz) "
                f"takes NumPy arrays; this one raised {error!r}"
            ) from error

    @cached_property
    def _channel(self) -> Channel:
        return self.radio.channel if self.channel is None else self.channel

    @property
    def has_loss_bound(self) -> bool:
        """Whether the channel can bound its loss over a box, as proofs need."""
        return has_bound(self._channel)

    @property
    def bounds_m(self) -> Array:
        """The lowest and the highest corner of the space that UAVs may use: (2, 3)."""
        return np.transpose([self.area.x_m, self.area.y_m, self.uav.altitude_m])

    def loss_at(self, r_m: Array, h_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss of `users` (the last axis) at horizontal distance `r_m` and height `h_m`."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self._channel.loss_db(r_m, h_m, indoor, depth_m, self.radio.frequency_hz)
        if self.channel is not None and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return from_db(loss_db)

    def loss(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user: (..., k, n)."""
        r_m = np.sqrt(squared_distances(positions_m, self.users.xy_m[users]))
        return self.loss_at(r_m, positions_m[..., 2:], users)

    def link_loss(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from the i-th position to the i-th user."""
        dx = positions_m[:, 0] - self.users.x_m[users]
        dy = positions_m[:, 1] - self.users.y_m[users]
        return self.loss_at(np.sqrt(dx * dx + dy * dy), positions_m[:, 2], users)

    def min_loss_at(
        self, r_m: tuple[Array, Array], h_m: tuple[Array, Array], users: Array | slice = EVERYONE
    ) -> Array:
        """A lower bound on `loss_at` over ranges, each (least, most). Zero if there is none."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not self.has_loss_bound:
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self._channel.min_loss_db  # type: ignore[attr-defined]
        return from_db(bound(r_m, h_m, indoor, depth_m, self.radio.frequency_hz))

    def min_loss(self, low_m: Array, high_m: Array, users: Array | slice = EVERYONE) -> Array:
        """A lower bound on each user's loss over each box, by its corners (k, 3): (k, n)."""
        near, far = 0.0, 0.0
        for axis, at in enumerate([self.users.x_m[users], self.users.y_m[users]]):
            before, beyond = low_m[:, axis, None] - at, at - high_m[:, axis, None]
            near = near + np.maximum(np.maximum(before, beyond), 0) ** 2
            far = far + np.minimum(before, beyond) ** 2
        return self.min_loss_at((np.sqrt(near), np.sqrt(far)), (low_m[:, 2:], high_m[:, 2:]), users)

    @cached_property
    def best_loss(self) -> Array:
        """A lower bound on each user's loss from the best allowed position."""
        kinds = self.users.depth_m + self.users.indoor
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        # Distance and height are cut into cells, fewer when very many depths differ.
        cuts = int(np.clip(np.sqrt(1e6 / len(first)), 2, 40))
        low, high = self.uav.altitude_m
        r = np.concatenate([np.linspace(0, 1, cuts, endpoint=False), np.geomspace(1, 8, cuts)])
        r = np.append(r * 1.5 * low, 1e10)[:, None, None]
        h = np.geomspace(low, high, cuts // 2 + 1)[:, None]
        least = [
            self.min_loss_at((r[:-1], r[1:]), (h[:-1], h[1:]), first[rows]).min(axis=(0, 1))
            for rows in batches(len(first), cuts * cuts)
        ]
        best = np.concatenate(least)[kind]
        inside = np.flatnonzero(self.area.in_zone(self.users.xy_m))
        if len(inside):
            away_m = self.area.zone_depth_m(self.users.xy_m[inside])
            cells = (away_m, away_m + 1e10), (np.array(low), np.array(high))
            best[inside] = np.maximum(best[inside], self.min_loss_at(*cells, inside))
        return best

    def user_power_w(self, positions_m: Array, assignment: Array) -> Array:
        """The power spent on each user; 0 for one who is not served."""
        served = np.flatnonzero(assignment != UNSERVED)
        uav, k = assignment[served], len(positions_m)
        received_w = self.radio.received_w(np.bincount(uav, minlength=k) * k)
        power_w = np.zeros(len(self.users))
        with np.errstate(over="ignore"):
            power_w[served] = received_w[uav] * self.link_loss(positions_m[uav], served)
        return power_w

    def power_w(self, positions_m: Array, assignment: Array) -> Array:
        """Each UAV's transmit power: the paper's Eq. 12, on a band of B/K."""
        spent_w = self.user_power_w(positions_m, assignment)
        return np.bincount(assignment - UNSERVED, spent_w, len(positions_m) + 1)[1:]
