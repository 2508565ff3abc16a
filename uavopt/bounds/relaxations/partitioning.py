"""The fewest UAVs on sites as set partitioning: a choice among columns.

Its linear relaxation bounds the fleet, for people who live at a few places. For a dozen people
every column can be listed, and integer programming then chooses exactly.
"""

import math

import numpy as np

from uavopt.bounds.relaxations.columns import CandidateSites, Columns
from uavopt.bounds.relaxations.generation import Generated, Question, generate
from uavopt.bounds.relaxations.master import Master
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.run import Run

_FEW_CHOICES = 4096  # of people. So few are all tried
_LOOKS, _GAP = 25, 0.002  # at all sites, and between the two ends of the relaxation
_KEPT_COLUMNS = 1500
WHOLE = 1e-4  # by which a relaxed fleet may exceed a whole number, for rounding


def are_few(heads: Array) -> bool:
    """Whether every choice of people can be tried, given the head count of each place."""
    return bool(np.log2(heads + 1).sum() <= math.log2(_FEW_CHOICES))


class Partitioning:
    """For fleets that serve `needed` of the people. It leaves out the interference."""

    def __init__(self, scenario: Scenario, needed: int, run: Run) -> None:
        self._scenario, self._run, self._sites = scenario, run, CandidateSites(scenario)
        self._spare, places = len(scenario.users) - needed, len(self._sites.heads)
        self._known = Columns(np.empty((0, 3)), np.empty((0, places), int), np.empty((0, places)))
        if are_few(self._sites.heads) and len(self._sites.at_m):
            self._known = self._sites.every_column()
        self._relaxations: dict[bytes, Generated] = {}

    def _capacity(self, fewest: int, most: int) -> Array:
        return np.append(0, self._scenario.budget.loss_capacities(fewest, most))

    def relaxed(self, fewest: int, most: int) -> Generated:
        """With the most generous band of any fleet from `fewest` to `most`."""
        question = Question(self._sites.heads, self._spare, self._capacity(fewest, most))
        if (key := question.capacity.tobytes()) not in self._relaxations:
            looks = self._run.scaled(_LOOKS)
            found = generate(self._sites, question, self._known, self._run, looks, _GAP)
            promise = found.columns.people @ found.weights + found.use
            self._known = found.columns.only(np.argsort(-promise, kind="stable")[:_KEPT_COLUMNS])
            self._relaxations[key] = found
        return self._relaxations[key]

    def fleet_of(self, k: int) -> Layout | None:
        """At most `k` UAVs with the band of `k`, if there is such a fleet. People must be few."""
        capacity = self._capacity(k, k)
        columns = self._known.only(self._known.fit(capacity)).distinct()
        if not len(columns.at_m) or self._run.over():
            return None
        master = Master(self._sites.heads, self._run, self._spare)
        master.add(columns.people)
        if (use := master.whole(k)) is None:
            return None
        chosen = columns.only(np.repeat(np.arange(len(use)), use))
        chosen = self._sites.apart(chosen, capacity)
        layout = Layout(self._scenario, chosen.at_m, self._sites.assignment(chosen))
        return layout.only(np.arange(len(layout)))
