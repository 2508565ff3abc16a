"""UAVs hover at allowed positions, and apart from each other.

With the separation, siting is a dispersion problem. The zones and the sites need no search:
`Airspace` offers only allowed positions.
"""

import numpy as np

from uavopt.constraints.base import Constraint, Moves, Penalty
from uavopt.errors import abridged
from uavopt.model import Scenario
from uavopt.model.arrays import Array, gaps_m
from uavopt.model.layout import Layout
from uavopt.model.siting import Siting
from uavopt.model.space.sites import Grid
from uavopt.model.units import si


class Separation(Constraint):
    """Its items are the UAVs. Its G is the metres by which they break the airspace's rules."""

    def violation(self, fleet: Layout) -> Array:
        return np.sum([*fleet.scenario.airspace.broken_rules(fleet.fleet_m).values()], axis=0)

    def has_g(self, scenario: Scenario) -> bool:
        return scenario.airspace.has_rules

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        return scenario.airspace.violation_m(fleets_m)

    def explain(self, fleet: Layout) -> str:
        faults, separation_m = fleet.airspace_faults, fleet.scenario.uav.min_separation_m
        if not (gaps_m(fleet.fleet_m) < separation_m).any():
            airspace = fleet.scenario.airspace
            is_off_grid = (
                isinstance(airspace.sites, Grid) and airspace.off_site(fleet.fleet_m).any()
            )
            cure = " To allow any position, set area.grid_m=0." if is_off_grid else ""
            return f"{abridged(faults)}.{cure}"
        return (
            f"{abridged(faults, most=2)}. The {fleet.n_uavs:,} UAVs are not "
            f"{si(separation_m, 'm')} apart. Lower uav.min_separation_m, or widen the area."
        )

    def penalty(self, siting: Siting) -> Penalty:
        return _Apart(self, siting)


class _Apart(Penalty):
    """No move comes nearer to another UAV than the separation, or than navigation allows."""

    most_sites = 100

    def violation(self) -> Array:
        siting = self.siting
        if not (separation_m := siting.scenario.uav.min_separation_m):
            return np.zeros(len(siting.sites))
        return gaps_m(siting.sites_m[siting.sites]) < separation_m

    def candidates(self, item: int) -> Array:
        return self.siting.around(item)

    def move_costs(self, moves: Moves) -> Array:
        is_near = self.siting.too_near(moves.sites)
        is_in_the_way = is_near.sum(axis=0) > is_near[moves.uavs]
        mended = (self.weights * self.violation())[moves.uavs, None]
        return np.where(is_in_the_way, np.inf, -mended)

    def removal_costs(self) -> Array:
        return -self.violation().astype(float)

    def repair(self) -> bool:
        if is_crowded := bool((too_close := self.violation()).any()):
            self.siting.remove(np.flatnonzero(too_close)[-1:])
        return is_crowded
