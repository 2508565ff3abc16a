"""A fleet's positions with the users' assignment, as the methods pass it around."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.model.arrays import ROUNDING, Array, gaps_m
from uavopt.model.scenario import UNSERVED, Scenario


@dataclass(frozen=True, eq=False)
class Layout:
    scenario: Scenario
    positions_m: Array
    assignment: Array
    circle_radius_m: float | None = None  # if the users were split by packed circles

    @classmethod
    def empty(cls, scenario: Scenario) -> Layout:
        return cls(scenario, np.empty((0, 3)), np.full(len(scenario.users), UNSERVED))

    def __len__(self) -> int:
        return len(self.positions_m)

    @cached_property
    def power_w(self) -> Array:
        return self.scenario.power_w(self.positions_m, self.assignment)

    @property
    def peak_w(self) -> float:
        return float(self.power_w.max(initial=0))

    @property
    def squared_ranges_m2(self) -> Array:
        """The squared horizontal distance from each user to its UAV."""
        offsets = self.positions_m[self.assignment, :2] - self.scenario.users.xy_m
        return (offsets**2).sum(axis=1)

    @property
    def n_served(self) -> int:
        return int((self.assignment != UNSERVED).sum())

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
        scenario, at = self.scenario, self.positions_m
        low, high = scenario.bounds_m
        rules = {
            "outside the area or the allowed heights": ~((low <= at) & (at <= high)).all(axis=1),
            "in a no-fly zone": scenario.area.in_zone(at),
        }
        if separation_m := scenario.uav.min_separation_m:
            rules["closer to another than uav.min_separation_m"] = gaps_m(at) < separation_m
        return [f"UAV {uav} is {rule}" for rule, by in rules.items() for uav in np.flatnonzero(by)]

    @property
    def within_limits(self) -> bool:
        within_cap = self.peak_w <= self.scenario.uav.max_power_w
        return len(self) > 0 and within_cap and not self.airspace_faults

    def serves(self, n_users: int) -> bool:
        """Whether at least so many users are served, within every limit."""
        return self.n_served >= n_users and self.within_limits

    def highest_rate_bps(self) -> float:
        """The highest rate that these positions and this assignment give within the cap, or 0."""
        scenario, served = self.scenario, np.flatnonzero(self.assignment != UNSERVED)
        uav = self.assignment[served]
        loss = np.bincount(uav, scenario.link_loss(self.positions_m[uav], served))
        most_w = scenario.uav.max_power_w / loss * (1 - ROUNDING)
        slices = np.bincount(uav) * len(self)
        return scenario.radio.highest_rate(lambda r: (r.received_w(slices) <= most_w).all())[0]

    def only(self, uavs: Array) -> Layout:
        """The same with only those of `uavs` that serve someone. They get the others' band."""
        served = np.isin(self.assignment, uavs)
        busy, renumbered = np.unique(self.assignment[served], return_inverse=True)
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[served] = renumbered
        return Layout(self.scenario, self.positions_m[busy], assignment)
