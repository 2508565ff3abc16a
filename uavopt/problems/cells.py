"""What the Problems of a whole fleet work out under LTE, where phones take the strongest UAV."""

from typing import NamedTuple

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.cells import CellBudget
from uavopt.model.power.lte import Links
from uavopt.quantity import Quantity

HIGHEST_LOAD = Quantity("highest load")


class Loaded(NamedTuple):
    """For p fleets: each user's UAV (p, n), and each cell's higher load (p, K).

    `off` (p,) is 0 if all are reached and no UAV has too many, and else above 1. It is part of the
    `loads`, so that those lead toward a fleet that reaches everyone.
    """

    assignments: Array
    loads: Array
    off: Array


def _linked(scenario: Scenario, fleets_m: Array) -> tuple[CellBudget, Array, Links]:
    budget = scenario.budget
    assert isinstance(budget, CellBudget)
    return budget, *budget.fleet_links(scenario.links.surrogate.fleet_gain(fleets_m))


def loaded(scenario: Scenario, fleets_m: Array) -> Loaded:
    budget, assignments, links = _linked(scenario, fleets_m)
    loads, off = budget.fleet_loads(links)
    return Loaded(assignments, loads + off[:, None], off)


def admitted(scenario: Scenario, fleets_m: Array) -> Array:
    """Each user's UAV (p, n), or −1 if it does not reach that user or has no room."""
    budget, assignments, links = _linked(scenario, fleets_m)
    everyone = np.ones(assignments.shape[1], dtype=bool)
    is_taken = [budget.admitted(Links(*one), everyone) for one in zip(*links, strict=True)]
    return np.where(is_taken, assignments, UNSERVED)
