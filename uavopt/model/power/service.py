"""Who is served from where, and what those links lose. The powers follow from that."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from uavopt.model.arrays import Array, batches, nearest
from uavopt.model.loss.links import Links
from uavopt.model.people.users import UNSERVED, Users
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.radio import Radio

# In a large plan on level ground, the strongest UAV is sought among only the nearest few.
_NEAREST_UAVS, _MOST_LINKS = 4, 2_000_000


class Parts(Protocol):
    """What this part knows of a scenario."""

    @property
    def users(self) -> Users: ...
    @property
    def links(self) -> Links: ...
    @property
    def budget(self) -> PowerBudget: ...
    @property
    def radio(self) -> Radio: ...


@dataclass(frozen=True, eq=False)
class Service:
    """`assignment` (n,) holds each user's index into `positions_m` (K, 3), or `UNSERVED`."""

    scenario: Parts
    positions_m: Array
    assignment: Array
    given_channel: Array | None = None  # of each UAV. Where there is none, the model chooses

    def __len__(self) -> int:
        return len(self.positions_m)

    @cached_property
    def served(self) -> Array:
        """The indices of the users who have a UAV."""
        return np.flatnonzero(self.assignment != UNSERVED)

    @cached_property
    def users_per_uav(self) -> Array:
        """Each UAV's head count."""
        return self.per_uav(self.scenario.users.people).astype(int)

    @cached_property
    def units_per_uav(self) -> Array:
        """The same, where a person with a higher rate counts for several: see `PowerBudget`."""
        budget = self.scenario.budget
        return self.users_per_uav if budget.multiple is None else self.per_uav(budget.units)

    @property
    def load_bps(self) -> Array:
        """The summed rate of each UAV's users."""
        return self.units_per_uav * self.scenario.budget.radio.rate_bps

    def per_uav(self, values: Array) -> Array:
        """The sum of a value of all users (n,), for each UAV."""
        return np.bincount(self.assignment - UNSERVED, values, len(self) + 1)[1:]

    @property
    def serving_m(self) -> Array:
        """The position of the UAV of each of `served`."""
        return self.positions_m.take(self.assignment[self.served], axis=0)

    @cached_property
    def loss(self) -> Array:
        """The loss from each of `served` to its UAV."""
        return self.scenario.links.paired(self.serving_m, self.served)

    @property
    def surrogate_loss(self) -> Array:
        """As `loss`, but finite, if unaffordable, out of reach."""
        loss, beyond = self.loss.copy(), np.isinf(self.loss)
        if beyond.any():
            loss[beyond] = self.scenario.links.surrogate.paired(
                self.serving_m[beyond], self.served[beyond]
            )
        return loss

    @property
    def loss_weight(self) -> Array:
        """How many times each of `served` counts in its UAV's summed loss."""
        return self.scenario.budget.loss_weight[self.served]

    @property
    def loss_db(self) -> Array:
        """As `loss`, but in dB, and finite even out of reach."""
        return self.scenario.links.paired_db(self.serving_m, self.served)

    @property
    def distance_m(self) -> Array:
        """The horizontal distance from each of `served` to its UAV."""
        return self.scenario.users.distance_m(self.serving_m, self.served)

    @cached_property
    def out_of_reach(self) -> Array:
        """The indices of the users whose UAV cannot reach them."""
        return self.served[np.isinf(self.loss)]

    @property
    def n_served(self) -> int:
        """The head count of `served`."""
        return int(self.users_per_uav.sum())

    def strongest(self, users: Array, without: Array | int = UNSERVED) -> tuple[Array, Array]:
        """For each of `users`, the UAV of least loss apart from `without`, and that loss."""
        links, k = self.scenario.links, len(self)
        if links.follows_distance and k > _NEAREST_UAVS and k * len(users) > _MOST_LINKS:
            near = nearest(self.positions_m, self.scenario.users.xy_m[users], _NEAREST_UAVS).T
            loss = np.array([links.paired(self.positions_m[uav], users) for uav in near])
        else:
            near = np.broadcast_to(np.arange(k)[:, None], (k, len(users)))
            parts = (links.table(self.positions_m, users[rows]) for rows in batches(len(users), k))
            loss = np.hstack([np.empty((k, 0)), *parts])
        loss[np.isin(near, without)] = np.inf
        best, each = loss.argmin(axis=0), np.arange(len(users))
        return near[best, each], loss[best, each]
