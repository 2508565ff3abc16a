"""The question for the people alone: no backhaul, no real flight paths, and the towers set aside.

This is the problem that a method solves. Its answers are starts for the search among sites.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from uavopt.bounds.hops import least_fleet, most_carried
from uavopt.model import Attempt, Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.planning.loop import fewest_uavs, most_people, with_at_most
from uavopt.planning.methods import Method
from uavopt.planning.question import Question
from uavopt.search.annealing.restructure import from_positions


class Relaxation:
    """For the users who are `left` to the UAVs, once the `towers` have theirs.

    Its methods take and give layouts of everyone. `attempt` is the method's own best try.
    """

    def __init__(self, question: Question, towers: Layout, left: Array) -> None:
        self._question, self._towers, self.left = question, towers, left
        scenario = towers.scenario.only(left)
        assert scenario is not None
        needed = min(question.needed(towers.scenario) - towers.n_in_service, len(scenario.users))
        if question.share is None:
            needed = int(min(needed, max(most_carried(scenario), 1)))
        self.method: Method = question.method_for(scenario, needed)
        self.history = list[Attempt]()
        self.attempt: Layout | None = None

    @classmethod
    def beyond_any_tower(cls, question: Question, scenario: Scenario) -> "Relaxation":
        """For all whom no tower reaches, who are the only ones that a proof may count on."""
        asked = replace(question, share=1.0)
        return cls(asked, Layout.empty(scenario), scenario.physics.is_beyond_any_tower)

    def fewest(self, above: int, below: float, known: Layout | None) -> list[Layout]:
        """The try at the fewest UAVs between two sizes, and below those of a `known` fleet.

        Where that fails and the most people are asked for, a fleet for those follows.
        """
        method, start = self.method, known and self.own(known)
        method.run.say("finding out who can be reached from where")
        sizes, below = method.sizes_to_try(), min(below, len(start) if start else math.inf)
        # To beat a known fleet is unlikely, so the size just below it is what is tried first.
        from_top = below < math.inf and bool(start or method.scenario.radio.channels != 1)
        layout, tried = fewest_uavs(
            method, sizes[(above < sizes) & (sizes < below)], from_top, start
        )
        if below == math.inf or layout.serves(method.needed):
            method.run.say(f"refining the fleet of {len(layout):,}")
            self.attempt = layout = method.finish(layout)
        found, self.history = [layout], self.history + tried
        if self._question.share is None and not layout.serves(method.needed) and not known:
            most, tried = most_people(method)
            found, self.history = [layout, most], self.history + tried
        return [self.lifted(layout) for layout in found]

    def with_fleet(self, size: int, known: Layout | None) -> list[Layout]:
        """The try at everyone by so many UAVs, and then those whom they can really serve."""
        start = known and self.own(known)
        attempt, layout, tried = with_at_most(self.method, size, self._question.max_rate, start)
        self.attempt, self.history = self.attempt or attempt, self.history + tried
        return [self.lifted(attempt), self.lifted(layout)]

    def least(self) -> int:
        """The fleet below which to look no further."""
        method = self.method
        if method.may_miss:
            serving = int(min(method.sizes(), default=1))
        elif self.attempt and self.attempt.serves(method.needed):
            serving = len(self.attempt)  # as the loop has failed with fewer
        else:
            serving = self._least_open_size
        return least_fleet(method.scenario, serving, method.needed, through_sites=False) or 0

    @cached_property
    def _least_open_size(self) -> int:
        return int(min(self.method.sizes_to_try(), default=1))

    def lifted(self, layout: Layout) -> Layout:
        """A layout of the method's as one of everyone, at the rate that it was found for."""
        everyone = self._towers.scenario
        if self.method.scenario is everyone:
            return layout
        everyone = everyone.at_rate(layout.scenario.radio.rate_bps)
        return layout.among(everyone, self.left, self._towers.by_tower)

    def own(self, layout: Layout) -> Layout:
        """The serving UAVs of a layout of everyone, with at least the people needed here."""
        scenario, assignment = self.method.scenario, layout.assignment[self.left]
        if len(layout) and (assignment != UNSERVED).sum() < self.method.needed:
            return from_positions(scenario, layout.positions_m)
        kept = Layout(scenario, layout.positions_m, assignment, layout.given_channel)
        return kept.only(np.arange(len(layout)))
