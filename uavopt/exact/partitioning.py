"""The fewest UAVs on sites, as a choice among columns. It suits people who live at a few places.

The relaxation gives a bound. A *dive* then makes a fleet: it fixes the column that is used most,
generates columns for those who are left, and so on. Last, integer programming chooses among all
the columns that have been met. For a dozen people those are all there are.
"""

import math
from collections.abc import Iterator

import numpy as np

from uavopt.exact.columns import Columns, Offers
from uavopt.exact.generation import Generated, Question, generate
from uavopt.exact.master import Master
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.space.sites import Grid
from uavopt.run import Run

_MOST_PLACES = 300  # beyond this the relaxation takes longer than annealing
_FEW_CHOICES = 4096  # of people. So few are all tried
_LOOKS, _GAP = 25, 0.002  # for a bound
_LOOKS_IN_A_DIVE, _GAP_IN_A_DIVE = 2, 0.01
_DIVES, _COARSER = 4, (2, 3, 4)  # on all sites, and then on the grids that a grid contains
_KEPT_COLUMNS, _CHOSEN_AMONG, _NODES = 1500, 500, 30
_REFINEMENTS = (1 / 2, 1 / 4)  # of the grid's spacing, around the sites in use
WHOLE = 1e-4  # by which a relaxed fleet may exceed a whole number, for rounding


def suits(scenario: Scenario) -> bool:
    """On level ground, a grid is fine enough for the annealer's steps, unless people are few."""
    sites, links = scenario.airspace.sites, scenario.links
    if sites is None or not links.shortlist.holds(sites.count):
        return False
    heads = np.bincount(scenario.places.of_user)
    is_rugged = not (links.follows_distance and isinstance(sites, Grid))
    return _are_few(heads) or (is_rugged and len(heads) <= _MOST_PLACES)


def _are_few(heads: Array) -> bool:
    return bool(np.log2(heads + 1).sum() <= math.log2(_FEW_CHOICES))


class Partitioning:
    """For fleets that serve `needed` of the people. It leaves out the interference."""

    def __init__(self, scenario: Scenario, needed: int, run: Run) -> None:
        self._scenario, self._run, self.offers = scenario, run, Offers(scenario)
        self._spare, self.tries_all = len(scenario.users) - needed, _are_few(self.offers.heads)
        places = len(self.offers.heads)
        self._known = Columns(np.empty((0, 3)), np.empty((0, places), int), np.empty((0, places)))
        if self.tries_all and len(self.offers.at_m):
            self._known = self.offers.every_column()
        self._relaxations: dict[bytes, Generated] = {}

    def _question(self, fewest: int, most: int) -> Question:
        allowance = np.append(0, self._scenario.budget.loss_allowances(fewest, most))
        return Question(self.offers.heads, self._spare, allowance, np.arange(len(self.offers.at_m)))

    def relaxed(self, fewest: int, most: int) -> Generated:
        """With the most generous band of any fleet from `fewest` to `most`."""
        question = self._question(fewest, most)
        if (key := question.allowance.tobytes()) not in self._relaxations:
            looks = self._run.scaled(_LOOKS)
            found = generate(self.offers, question, self._known, self._run, looks, _GAP)
            self._known = _likeliest(found.columns, found.weights, found.use, _KEPT_COLUMNS)
            self._relaxations[key] = found
        return self._relaxations[key]

    def meet(self, columns: Columns) -> None:
        if not self.tries_all:
            self._known = Columns.joined(self._known, columns)

    def fleets(self, k: int) -> Iterator[Columns]:
        """Fleets with the band of `k`, each smaller than the last. They may have more than `k`."""
        if self.tries_all:
            yield from self.chosen(k)
            return
        question, fewest = self._question(k, k), math.inf
        if self.relaxed(k, k).bound > k + WHOLE:
            return
        for turn, (positions, stacking) in enumerate(self._dives(question.open)):
            found = self._dive(question._replace(open=positions), fewest - 1, stacking, turn)
            if found is not None:
                fewest = len(found.at_m)
                yield found
        yield from self.chosen(k)

    def _dives(self, positions: Array) -> Iterator[tuple[Array, bool]]:
        """The positions for each dive, and whether UAVs may be stacked in it."""
        yield from [(positions, False)] * self._run.scaled(_DIVES)
        if isinstance(grid := self._scenario.airspace.sites, Grid):
            steps = np.rint(self.offers.at_m[:, :2] / grid.spacing_m)
            for every in _COARSER * (not self._scenario.has_default_grid):
                yield positions[(steps % every == 0).all(axis=1)], False
        elif not self._scenario.uav.min_separation_m:
            yield positions, True

    def _dive(self, question: Question, most: float, stacking: bool, turn: int) -> Columns | None:
        """A fleet of at most `most`. After the first `turn`, chance picks among those used."""
        offers, fixed = self.offers, self._known.only([])
        is_open = np.isin(
            self._known.at_m[:, :2] @ [1, 1j], offers.at_m[question.open, :2] @ [1, 1j]
        )
        known = self._known.only(is_open)
        while question.demand.sum() > question.spare:
            found = generate(offers, question, known, self._run, _LOOKS_IN_A_DIVE, _GAP_IN_A_DIVE)
            if len(fixed.at_m) + max(found.bound, 1) > most + WHOLE or not found.use.any():
                return None
            odds = found.use * (self._run.rng.uniform(0.5, 1, len(found.use)) if turn else 1)
            next_one = found.columns.only([int(odds.argmax())])
            fixed = Columns.joined(fixed, next_one)
            self.meet(found.columns.only(found.use > 0))
            known = _likeliest(found.columns, found.weights, found.use, _KEPT_COLUMNS)
            known = known.only(offers.clear_of(known.at_m, next_one.at_m, stacking))
            left = offers.clear_of(offers.at_m[question.open], next_one.at_m, stacking)
            demand = question.demand - next_one.people[0]
            question = question._replace(demand=demand, open=question.open[left])
        return fixed

    def greedy(self, k: int) -> Columns:
        """Up to `k` UAVs, each of which serves the most of those whom the earlier ones leave."""
        offers, fleet = self.offers, self._known.only([])
        demand, _, allowance, free = self._question(k, k)
        alike = np.ones(len(demand))
        while len(fleet.at_m) < k:
            if not (carried := offers.carried(free, alike, demand, allowance)).any():
                break
            best = offers.filled(free[[carried.argmax()]], alike, demand, allowance)
            fleet, demand = Columns.joined(fleet, best), demand - best.people[0]
            free = free[offers.clear_of(offers.at_m[free], best.at_m)]
        return fleet

    def chosen(self, k: int) -> Iterator[Columns]:
        """At most `k` of the known columns, if integer programming finds so few."""
        allowance = self._question(k, k).allowance
        columns = self._known.only(self._known.fit(allowance)).distinct()
        if not self.tries_all:
            columns = _likeliest(columns, self.relaxed(k, k).weights, 0, _CHOSEN_AMONG)
        if not len(columns.at_m) or self._run.over():
            return
        master = Master(self.offers.heads, self._spare)
        master.add(columns.people)
        nodes = 10**6 if self.tries_all else self._run.scaled(_NODES)
        if (use := master.whole(k, nodes, exactly=self.tries_all)) is not None:
            yield self.offers.apart(columns.only(np.repeat(np.arange(len(use)), use)), allowance)

    def refine(self, k: int) -> None:
        """Add finer sites around those that the relaxation for `k` uses."""
        grid, around = self._scenario.airspace.sites, np.indices((3, 3)).reshape(2, -1).T - 1
        assert isinstance(grid, Grid)
        for share in _REFINEMENTS:
            found = self.relaxed(k, k)
            used_m = found.columns.at_m[found.use > 0, None, :2]
            xy_m = (used_m + share * grid.spacing_m * around[around.any(axis=1)]).reshape(-1, 2)
            self.offers.add_above(np.unique(xy_m, axis=0))
            self._relaxations.clear()


def _likeliest(columns: Columns, weights: Array, use: Array | float, most: int) -> Columns:
    return columns.only(np.argsort(-(columns.people @ weights + use), kind="stable")[:most])
