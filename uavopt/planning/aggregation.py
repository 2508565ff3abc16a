"""Searching on groups of people, and refining the result until it holds for every person."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import batches
from uavopt.model.demand import WORTH_GROUPING, AggregatedDemand
from uavopt.model.layout import Layout
from uavopt.run import Run

# With fewer groups the borders between UAVs are too rough for the last per cent of power.
_FEWEST_GROUPS, _GROUPS_A_UAV = 1500, 120
_MOST_REFINEMENTS = 12

Step = Callable[[Layout], Layout]  # one step of a method, on people or on groups


class Aggregation:
    """The groups of one planning run. They grow finer with the fleet, and wherever they mislead."""

    def __init__(self, scenario: Scenario, run: Run, fineness: float = 1) -> None:
        self._scenario, self._run, self._fineness = scenario, run, fineness
        self._crowd: AggregatedDemand | None = None
        self._fine_up_to: float = 0  # the largest fleet for which `_crowd` is fine enough

    def switch_off(self) -> None:
        """For a search that takes every user for one person, as a researcher's Problem may."""
        self._crowd, self._fine_up_to = None, np.inf

    def crowd(self, k: int) -> AggregatedDemand | None:
        """The groups for a fleet of `k`, or None if it is as quick to work on the people."""
        if k > self._fine_up_to:
            groups = max(_FEWEST_GROUPS, _GROUPS_A_UAV * k)
            most = int(len(self._scenario.users) / (groups * self._fineness))
            crowd = (
                AggregatedDemand.to_search(self._scenario, most) if most >= WORTH_GROUPING else None
            )
            self._crowd = crowd if crowd and crowd.is_worthwhile else None
            self._fine_up_to = 3 * groups // (2 * _GROUPS_A_UAV)
        return self._crowd

    def apply(self, step: Step, mend: Step, k: int, start: Layout) -> Layout:
        """What `step` makes of `start` with `k` UAVs, as a layout of the people.

        While that holds for the groups but not for the people, `mend` works on corrected groups.
        """
        if (crowd := self.crowd(k)) is None:
            return step(start)
        crowd = crowd.at_rate_of(start.scenario)
        grouped = step(crowd.gathered(start))
        for done in range(_MOST_REFINEMENTS + 1):
            in_groups = crowd.spread(grouped)
            layout = in_groups if len(grouped.out_of_reach) else _handed_over(in_groups)
            misled = grouped.within_limits and not layout.within_limits
            if misled or (len(layout.out_of_reach) and not len(grouped.out_of_reach)):
                self._crowd = crowd = crowd.corrected(in_groups)
            if not misled or self._run.over() or done == _MOST_REFINEMENTS:
                break
            self._run.say(f"refining {len(crowd.leaders):,} groups of people for a fleet of {k:,}")
            grouped = mend(crowd.gathered(in_groups))
        return layout


def _handed_over(layout: Layout) -> Layout:
    """`layout` with those whom their UAV does not reach at the best one that does, if any."""
    if not len(missed := layout.out_of_reach):
        return layout
    assignment = layout.assignment.copy()
    for rows in batches(len(missed), len(layout)):
        loss = layout.scenario.links.table(layout.positions_m, missed[rows])
        reached = np.isfinite(loss).any(axis=0)
        assignment[missed[rows][reached]] = loss.argmin(axis=0)[reached]
    return replace(layout, assignment=assignment)
