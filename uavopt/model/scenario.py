"""Everything that a plan is made for, and the door to the physics."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from uavopt.errors import InputError
from uavopt.model.airspace import Airspace
from uavopt.model.area import Area
from uavopt.model.arrays import Array
from uavopt.model.budget import PowerBudget
from uavopt.model.channels import Channel
from uavopt.model.layout import Layout
from uavopt.model.links import EVERYONE, Links, Span
from uavopt.model.projection import Projection
from uavopt.model.radio import Radio
from uavopt.model.uav import Uav
from uavopt.model.users import Users


@dataclass(frozen=True, eq=False)
class Scenario:
    """Who is to be served, and by what. `uavopt.load` makes one from a file.

    users, area  the people, and the rectangle in which UAVs may fly
    uav, radio   the settings of the same names
    channel      your own path-loss model, in place of the one that `radio` names
    projection   how metres relate to latitude and longitude, if they do
    name         the title of maps and reports
    warnings     what was left out or assumed while reading
    sources      the files that were read, which are never overwritten

    Whatever needs the physics asks `airspace`, `links` or `budget`. Losses are plain ratios
    unless their name ends in `_db`.

    >>> scenario = Scenario(Users([0, 200], [0, 0]), Area((0, 200), (0, 0)))
    >>> scenario.power_w(np.array([[100, 0, 60]]), assignment=np.array([0, 0])).round(8)
    array([7.5e-07])
    """

    users: Users
    area: Area
    uav: Uav = field(default_factory=Uav)
    radio: Radio = field(default_factory=Radio)
    channel: Channel | None = None
    projection: Projection | None = None
    name: str = "scenario"
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self.airspace.require_room()
        if self.channel is None:
            return
        try:
            self.links.table(self.bounds_m, np.zeros(2, dtype=int))
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                "a channel is an object whose loss_db(r_m, h_m, indoor, depth_m, frequency_hz) "
                f"takes NumPy arrays; this one raised {error!r}"
            ) from error

    @cached_property
    def airspace(self) -> Airspace:
        """Where a UAV may be."""
        return Airspace(self.area, self.uav)

    @cached_property
    def links(self) -> Links:
        """What a link loses, and at least how much over a region."""
        channel = self.radio.channel if self.channel is None else self.channel
        return Links(self.users, self.airspace, self.radio, channel)

    @cached_property
    def budget(self) -> PowerBudget:
        """What power a layout needs, and what one more user costs."""
        return PowerBudget(self.radio, self.uav.max_power_w, len(self.users))

    # Short ways to the answers, for notebooks and for Problems of your own.

    @property
    def bounds_m(self) -> Array:
        """The lowest and the highest corner of the space that UAVs may use: (2, 3)."""
        return self.airspace.bounds_m

    def loss(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user, or to `users`: (..., k, n)."""
        return self.links.table(positions_m, users)

    def link_loss(self, positions_m: Array, users: Array | slice = EVERYONE) -> Array:
        """The loss from the i-th position (n, 3) to the i-th user: (n,)."""
        return self.links.paired(positions_m, users)

    def loss_at(self, r_m: Array, h_m: Array, users: Array | slice = EVERYONE) -> Array:
        return self.links.level_loss(r_m, h_m, users)

    def min_loss_at(self, r_m: Span, h_m: Span, users: Array | slice = EVERYONE) -> Array:
        return self.links.least_level_loss(r_m, h_m, users)

    def min_loss(self, low_m: Array, high_m: Array, users: Array | slice = EVERYONE) -> Array:
        return self.links.least(low_m, high_m, users)

    @property
    def best_loss(self) -> Array:
        return self.links.best

    @property
    def has_loss_bound(self) -> bool:
        return self.links.has_bound

    def power_w(self, positions_m: Array, assignment: Array) -> Array:
        """The power (K,) of UAVs at `positions_m` (K, 3). `assignment` (n,) is each user's UAV."""
        return Layout(self, positions_m, assignment).power_w

    def user_power_w(self, positions_m: Array, assignment: Array) -> Array:
        """As `power_w`, but what is spent on each user: (n,)."""
        return self.budget.user_power_w(Layout(self, positions_m, assignment))
