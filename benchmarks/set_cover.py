"""A peer on terrain: the fewest sites that have everyone within reach, by SciPy's integer solver.

It is what a planner would do with a GIS and a table of losses, and it knows no power or band.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from uavopt.model import Scenario
from uavopt.model.arrays import maximal_rows
from uavopt.model.layout import Layout

MOST_S = 60


class Covering(NamedTuple):
    uavs: int
    served: float  # the share of people, if each takes the strongest UAV and none exceeds the cap
    seconds: float


def plain_set_cover(scenario: Scenario) -> Covering:
    started, table = time.perf_counter(), scenario.links.shortlist
    at_m, reaches = table.positions_m[~table.barred], table.whole().T[~table.barred] <= table.limit
    rows = maximal_rows(reaches)
    found = optimize.milp(
        np.ones(len(rows)),
        constraints=optimize.LinearConstraint(sparse.csr_array(reaches[rows].T * 1.0), lb=1),
        integrality=1,
        options={"time_limit": MOST_S},
    )
    seconds, chosen_m = time.perf_counter() - started, at_m[rows[found.x > 0.5]]
    layout = Layout(scenario, chosen_m, scenario.loss(chosen_m).argmin(axis=0))
    return Covering(len(chosen_m), layout.trimmed().n_served / len(scenario.users), seconds)
