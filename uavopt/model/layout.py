"""A fleet's positions with the users' assignment, as the methods pass it around."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uavopt.model.arrays import Array, batches
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.reuse import Reuse

if TYPE_CHECKING:
    from uavopt.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Layout:
    """`assignment` (n,) holds each user's index into `positions_m` (K, 3), or `UNSERVED`."""

    scenario: Scenario
    positions_m: Array
    assignment: Array
    circle_radius_m: float | None = None  # if the users were split by packed circles
    given_channel: Array | None = None  # of each UAV. Where there is none, the model chooses

    @classmethod
    def empty(cls, scenario: Scenario) -> Layout:
        return cls(scenario, np.empty((0, 3)), np.full(len(scenario.users), UNSERVED))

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
    def guide_loss(self) -> Array:
        """As `loss`, but finite, if unaffordable, out of reach."""
        loss, beyond = self.loss.copy(), np.isinf(self.loss)
        if beyond.any():
            loss[beyond] = self.scenario.links.guide.paired(
                self.serving_m[beyond], self.served[beyond]
            )
        return loss

    @property
    def loss_weight(self) -> Array:
        """How many times each of `served` counts in its UAV's summed loss."""
        return self.scenario.users.loss_weight[self.served]

    @property
    def effective_loss(self) -> Array:
        """The loss that would cost each of `served` as much as its own does with interference."""
        return (
            self.loss * self.reuse.noise_rise(self.reuse.balanced[0]) if self.reuse else self.loss
        )

    @cached_property
    def reuse(self) -> Reuse | None:
        """What the UAVs do to each other, or None if each has its own part of the band."""
        return Reuse(self) if self.scenario.budget.reuses and len(self) else None

    @property
    def channel(self) -> Array:
        return self.reuse.channel if self.reuse else np.arange(len(self))

    @property
    def headroom_db(self) -> float:
        """−10·log10 of the spectral radius of the interference; infinite if there is none."""
        return self.reuse.headroom_db if self.reuse else np.inf

    @property
    def loss_db(self) -> Array:
        """As `loss`, but in dB, and finite even out of reach."""
        return self.scenario.links.paired_db(self.serving_m, self.served)

    @property
    def distance_m(self) -> Array:
        """The horizontal distance from each of `served` to its UAV."""
        return self.scenario.links.distance_m(self.serving_m, self.served)

    @cached_property
    def out_of_reach(self) -> Array:
        """The indices of the users whose UAV cannot reach them."""
        return self.served[np.isinf(self.loss)]

    @cached_property
    def idle_missed(self) -> Array:
        """For each idle place, whether no UAV could serve even one person there within the cap."""
        scenario, idle = self.scenario, self.scenario.idle
        if idle is None:
            return np.zeros(0, dtype=bool)
        links, least = scenario.of(idle).links, np.empty(len(idle))
        for rows in batches(len(idle), len(self)):
            least[rows] = links.table(self.positions_m, rows).min(axis=0, initial=np.inf)
        return ~(scenario.budget.least_power_w(1, least, len(self)) <= scenario.uav.max_power_w)

    @cached_property
    def power_w(self) -> Array:
        return self.scenario.budget.power_w(self)

    @property
    def peak_w(self) -> float:
        return float(self.power_w.max(initial=0))

    @property
    def loads(self) -> Array:
        """What each UAV needs, as a share of the cap, if all others send at the cap."""
        return (
            self.reuse.loads_at_the_cap
            if self.reuse
            else self.power_w / self.scenario.uav.max_power_w
        )

    @property
    def peak_load(self) -> float:
        """Ranks layouts as `peak_w` does, but stays finite where interference allows no powers."""
        if not self.reuse or len(self.out_of_reach):
            return self.peak_w / self.scenario.uav.max_power_w
        load = self.reuse.balanced[1]
        return min(load, 1) if self.peak_w <= self.scenario.uav.max_power_w else load

    @property
    def n_served(self) -> int:
        """The head count of `served`."""
        return int(self.users_per_uav.sum())

    @property
    def area_coverage(self) -> float | None:
        """The share of the area within the circles that have a UAV."""
        if self.circle_radius_m is None:
            return None
        area_m2 = np.ptp(self.scenario.bounds_m[:, :2], axis=0).prod()
        return float(len(self) * np.pi * self.circle_radius_m**2 / max(area_m2, 1e-300))

    @property
    def airspace_faults(self) -> list[str]:
        """Each rule on positions that is broken."""
        return self.scenario.airspace.faults(self.positions_m)

    @property
    def within_limits(self) -> bool:
        within_cap = self.peak_w <= self.scenario.uav.max_power_w
        return len(self) > 0 and within_cap and not self.airspace_faults

    def serves(self, n_users: int) -> bool:
        """Whether at least so many users are served, within every limit."""
        return self.n_served >= n_users and self.within_limits

    def only(self, uavs: Array) -> Layout:
        """The same with only those of `uavs` that serve someone. They get the others' band."""
        served = np.isin(self.assignment, uavs)
        busy, renumbered = np.unique(self.assignment[served], return_inverse=True)
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[served] = renumbered
        channel = None if self.given_channel is None else self.given_channel[busy]
        return Layout(self.scenario, self.positions_m[busy], assignment, given_channel=channel)

    def trimmed(self) -> Layout:
        """The same with only those users whom their UAVs can afford."""
        layout = self
        while len(layout) and layout.peak_w > self.scenario.uav.max_power_w:
            kept = self.scenario.budget.affordable(layout)
            assignment = np.full_like(layout.assignment, UNSERVED)
            assignment[kept] = layout.assignment[kept]
            layout = replace(layout, assignment=assignment, given_channel=layout.channel)
            layout = layout.only(np.arange(len(layout)))
        return layout
