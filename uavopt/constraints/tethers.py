"""No more stations hang on a cable than there are tethered UAVs.

A position above a tether's point may be one that a free UAV can take too. Only the others count.
"""

import numpy as np

from uavopt.constraints.base import Constraint, Penalty
from uavopt.constraints.quota import Quota
from uavopt.errors import abridged
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.siting import Siting


class Tethers(Constraint):
    """Its items are the UAVs."""

    def violation(self, fleet: Layout) -> Array:
        return fleet.scenario.airspace.lacks_a_tether(fleet.fleet_m).astype(float)

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        return np.array([scenario.airspace.lacks_a_tether(one).sum() for one in fleets_m], float)

    def explain(self, fleet: Layout) -> str:
        uavs = abridged(np.flatnonzero(self.violation(fleet)))
        return f"UAV {uavs} must be tethered to hover there, and none is left. Raise uav.tethered."

    def penalty(self, siting: Siting) -> Penalty:
        return _OnCables(self, siting)


class _OnCables(Quota):
    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self.counts = siting.scenario.airspace.needs_a_tether(siting.sites_m)

    @property
    def most(self) -> float:
        return self.siting.scenario.airspace.n_tethered
