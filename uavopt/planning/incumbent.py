"""The best fleet so far. Every fleet that any search finds is offered to it."""

import math

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.question import Question
from uavopt.planning.ranking import Evaluation, Judge
from uavopt.planning.spacing import is_crowded, spaced


class Incumbent:
    """Of the fleets that are no larger than the question allows, it keeps two.

    best     the first in the ranking
    attempt  the best try at all who are needed, whether it keeps the limits or not
    """

    def __init__(self, question: Question, judge: Judge, first: Layout) -> None:
        self._question, self.judge = question, judge
        self.best = self.attempt = judge(first)
        self.larger: Evaluation | None = None  # the best that is too large, but serves the needed
        self.told: Evaluation | None = None  # the best that serves them, and needs no cut

    def offer(self, layout: Layout) -> Evaluation:
        """Judge a fleet, with room for errors of navigation wherever every limit allows that."""
        found = self.judge(layout)
        if self._question.may_move and (roomier := spaced(found.layout)) is not found.layout:
            moved, n_new = self.judge(roomier), self.judge.terms.n_new
            if moved.holds and n_new(roomier.fleet_m) <= n_new(found.layout.fleet_m):
                found = moved
        if found.layout.n_uavs > (self._question.fleet or math.inf):
            self.larger = min(found, self.larger or found) if found.is_enough else self.larger
            return found
        self.best = min(self.best, found)
        self.attempt = min(self.attempt, found, key=lambda one: (one.rank.unserved[-1], one.rank))
        if found.is_enough and not needs_a_cut(self._question, found.layout):
            self.told = min(found, self.told or found)
            if not self._question.is_a_what_if:
                self._question.run.found(found.layout.n_uavs)
        return found

    @property
    def wanted(self) -> Array:
        return self.judge.wanted(self.best.layout.scenario)

    @property
    def served(self) -> Array:
        """The most of the wanted people that a valid fleet serves, by tiers."""
        return np.minimum(self.best.layout.in_service_by_tier, self.wanted) * self.best.holds


def misses_a_place(layout: Layout) -> bool:
    """A plan for everyone must also reach the coverage-only points that `users.share` leaves."""
    return layout.serves(len(layout.assignment)) and bool(layout.idle_missed.any())


def needs_a_cut(question: Question, layout: Layout) -> bool:
    return misses_a_place(layout) or (question.may_move and is_crowded(layout))
