"""A fleet's positions with the users' assignment, as the methods pass it around."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array, batches
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.powers import Powers
from uavopt.model.power.reuse import Reuse
from uavopt.model.power.service import Service
from uavopt.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Layout(Service):
    scenario: Scenario
    circle_radius_m: float | None = None  # if the users were split by packed circles
    own_violation: float | None = None  # of the constraints of a user's own Problem, if one made it

    @classmethod
    def empty(cls, scenario: Scenario) -> Layout:
        return cls(scenario, np.empty((0, 3)), np.full(len(scenario.users), UNSERVED))

    @property
    def powers(self) -> Powers:
        """All that follows for the UAVs' powers, whether they share channels or not."""
        return self._reuse or Powers(self)

    @cached_property
    def _reuse(self) -> Reuse | None:
        return Reuse.if_any(self)

    @property
    def channel(self) -> Array:
        return self.powers.channel

    @cached_property
    def power_w(self) -> Array:
        return self.powers.power_w

    @property
    def peak_w(self) -> float:
        return float(self.power_w.max(initial=0))

    @cached_property
    def loads(self) -> Array:
        return self.powers.loads

    @cached_property
    def peak_load(self) -> float:
        return self.powers.peak_load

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
        """Whether at least so many users are served, within every limit and own constraint."""
        return self.n_served >= n_users and self.within_limits and not self.own_violation

    def only(self, uavs: Array) -> Layout:
        """The same with only those of `uavs` that serve someone. They get the others' band."""
        served = np.isin(self.assignment, uavs)
        busy, renumbered = np.unique(self.assignment[served], return_inverse=True)
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[served] = renumbered
        channel = None if self.given_channel is None else self.given_channel[busy]
        return Layout(self.scenario, self.positions_m[busy], assignment, given_channel=channel)

    def without_idle(self) -> Layout:
        """Those that a user's own Problem placed stay, as they may have some other task."""
        stay = self.own_violation is not None and self.n_served
        return self if stay else self.only(np.arange(len(self)))

    def trimmed(self) -> Layout:
        """The same with only those users whom their UAVs can afford."""
        layout = self
        while len(layout) and layout.peak_w > self.scenario.uav.max_power_w:
            kept = layout.powers.affordable
            assignment = np.full_like(layout.assignment, UNSERVED)
            assignment[kept] = layout.assignment[kept]
            layout = replace(layout, assignment=assignment, given_channel=layout.channel)
            layout = layout.without_idle()
        return layout
