"""Yesterday's plan: few stations are at new positions.

With a limit on them, siting is facility location with a budget for relocations. Without one they
are a line of the ranking, and the search lowers the limit step by step.
"""

import numpy as np

from uavopt.constraints.base import Constraint, Penalty
from uavopt.constraints.quota import Quota
from uavopt.errors import abridged, some
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.siting import Siting
from uavopt.model.terms import NEW, Terms


class Continuity(Constraint):
    """Its one item is the fleet."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.most_new = np.inf if terms.moves is None else terms.moves

    def has_g(self, scenario: Scenario) -> bool:
        """No optimizer would hit the old positions. The search among sites starts from them."""
        return False

    def violation(self, fleet: Layout) -> Array:
        return np.array([max(self.terms.n_new(fleet.fleet_m) - self.most_new, 0)])

    def explain(self, fleet: Layout) -> str:
        new = np.flatnonzero(self.terms.was(fleet.fleet_m) == NEW)
        return (
            f"The limit that binds is --moves {self.terms.moves}: the fleet has "
            f"{some(len(new), 'new position')} (UAV {abridged(new)})."
        )

    def penalty(self, siting: Siting) -> Penalty:
        return _NewPositions(self, siting)


class _NewPositions(Quota):
    def __init__(self, constraint: Continuity, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self.counts = siting.is_new = constraint.terms.was(siting.sites_m) == NEW
        siting.most_new = constraint.most_new

    @property
    def most(self) -> float:
        return self.siting.most_new
