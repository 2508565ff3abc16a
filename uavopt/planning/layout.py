"""A fleet's positions with the users' assignment, as the methods pass it around."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, gaps_m, nearest
from uavopt.model.scenario import UNSERVED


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
        return [f"UAV {uav} is {rule}" for rule, at in rules.items() for uav in np.flatnonzero(at)]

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
        most_w = scenario.uav.max_power_w / loss * (1 - 1e-9)
        slices = np.bincount(uav) * len(self)
        return scenario.radio.highest_rate(lambda r: (r.received_w(slices) <= most_w).all())[0]

    def only(self, uavs: Array) -> Layout:
        """The same with only those of `uavs` that serve someone. They get the others' band."""
        served = np.isin(self.assignment, uavs)
        busy, renumbered = np.unique(self.assignment[served], return_inverse=True)
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[served] = renumbered
        return Layout(self.scenario, self.positions_m[busy], assignment)


def settle(scenario: Scenario, positions_m: Array) -> Array:
    """`positions_m`, with each UAV that breaks an airspace rule moved to a near place that doesn't.

    One for which no place is found stays too close to another.
    """
    low, high = scenario.bounds_m
    settled = scenario.area.nearest_open(positions_m.clip(low, high))
    separation_m = scenario.uav.min_separation_m
    if not separation_m:
        return settled
    turns = np.arange(600)  # a sunflower spiral: ever farther, evenly all around
    reach = separation_m * (0.1 * np.sqrt(turns) + (turns / 250) ** 4)
    spiral = np.column_stack([reach * np.cos(2.4 * turns), reach * np.sin(2.4 * turns), 0 * reach])
    for uav in np.flatnonzero(gaps_m(settled) < separation_m)[::-1]:
        places = scenario.area.nearest_open((settled[uav] + spiral).clip(low, high))
        others = np.delete(settled, uav, axis=0)
        apart_m = np.hypot(*(others[nearest(others, places)[:, 0], :2] - places[:, :2]).T)
        settled[uav] = places[np.minimum(apart_m, separation_m).argmax()]
    return settled
