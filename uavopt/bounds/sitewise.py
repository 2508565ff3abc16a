"""The most weight that a UAV can carry from any of a finite set of sites. It looks at each."""

from collections.abc import Iterator

import numpy as np

from uavopt.bounds.knapsack import Capacities, Knapsacks
from uavopt.model import Scenario
from uavopt.model.arrays import Array

_TRACING_CELLS = 8  # what a link that is not remembered costs, in cells of work


def site_cells(scenario: Scenario, n_users: int) -> float:
    """The work of one look at so many users from every site; infinite if there are no sites."""
    if (sites := scenario.airspace.sites) is None:
        return np.inf
    is_remembered = scenario.links.shortlist.holds(sites.count)
    return 3 * sites.count * n_users * (1 if is_remembered else _TRACING_CELLS)


def too_heavy(
    scenario: Scenario, users: Array, weights: Array, capacities: Capacities, share: float
) -> Iterator[tuple[Array, float]]:
    """Batch by batch: the positions from which a UAV may carry `share`, and the work that took.

    Only `users` are counted.
    """
    sites, table = scenario.airspace.sites, scenario.links.shortlist
    assert sites is not None
    if table.holds(sites.count):
        table.whole()  # at once, so that all threads have work
    weights, cells_a_link = weights[users], site_cells(scenario, 1) / (3 * sites.count)
    heads = scenario.users.people[users]
    for positions_m in scenario.airspace.all_positions(len(users)):
        loss = scenario.links.least_at(positions_m, users)
        work, usable = loss.size * cells_a_link, loss <= capacities.loss.max()
        # Most sites fall short even if they serve all whom they could serve alone.
        still_open = np.flatnonzero(np.einsum("ij,j->i", usable, weights * heads) >= share)
        if len(still_open):
            near = usable[still_open].any(axis=0)
            loss = np.where(usable, loss, np.inf)[np.ix_(still_open, near)]
            carried = Knapsacks(loss, weights[near], capacities, share, heads=heads[near])
            still_open, work = still_open[~(carried.upper < share)], work + carried.work
        yield positions_m[still_open], work
