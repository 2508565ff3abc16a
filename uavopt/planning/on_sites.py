"""The joint method where UAVs hover at sites, and losses follow no pattern or people are few."""

import math
from functools import cached_property

import numpy as np

from uavopt.bounds.proving import Hint
from uavopt.bounds.relaxations.partitioning import WHOLE, Partitioning, are_few
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.space.sites import Grid
from uavopt.planning.aggregation import Aggregation
from uavopt.planning.joint import Joint
from uavopt.planning.stages import Stages
from uavopt.search.annealing import schedules as annealing
from uavopt.search.annealing.restructure import resized

_MOST_PLACES = 5000  # for the search among sites. With more, annealing groups of them is quicker
_MOST_PLACES_TO_RELAX = 300  # beyond this, column generation takes longer than the search
_MOST_RELAXATIONS = 12  # in search of the first size that is not ruled out
_FINENESS = 0.25  # of the groups that the annealer works on: those at one spot need fewer


def suits(scenario: Scenario) -> bool:
    """On level ground, a grid is fine enough for the annealer's steps, unless people are few."""
    sites, links = scenario.airspace.sites, scenario.links
    if sites is None or not links.shortlist.holds(sites.count):
        return False
    heads = np.bincount(scenario.places.of_user)
    is_rugged = not (links.follows_distance and isinstance(sites, Grid))
    return are_few(heads) or (is_rugged and len(heads) <= _MOST_PLACES)


class OnSites(Joint):
    """Column generation bounds the fleet. For a dozen people, integer programming also finds it.

    For more, the search among sites comes first, and the annealer only goes on from its fleet.
    """

    is_on_sites = True

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed)
        heads = np.bincount(self.scenario.places.of_user)
        have_one_rate = self.scenario.users.rate_bps is None  # which the columns take for granted
        self.starts_on_sites = not (are_few(heads) and have_one_rate)
        self._relaxes = len(heads) <= _MOST_PLACES_TO_RELAX and have_one_rate
        self.aggregation = Aggregation(self.scenario, self.run, _FINENESS)
        self._fleet_is_given = False

    @cached_property
    def _exact(self) -> Partitioning:
        return Partitioning(self.scenario, self.needed, self.run)

    @cached_property
    def _bounded(self) -> tuple[list[Hint], Array]:
        """The dual prices that rule out sizes, and the sizes that are left."""
        hints, sizes = list[Hint](), self.sizes()
        while len(sizes) and len(hints) < _MOST_RELAXATIONS and self.starts_on_sites:
            k = int(sizes[0])
            self.run.say(f"generating columns for a fleet of {k}")
            found = self._exact.relaxed(k, int(sizes[-1]))
            ruled_out = math.ceil(found.bound - WHOLE) - 1
            if ruled_out < k:  # with a larger fleet's band; but with its own, perhaps
                found = self._exact.relaxed(k, k)
                ruled_out = k if found.bound > k + WHOLE else 0
            is_best = found.fleet <= k + WHOLE
            hints.append(Hint(found.weights[self.scenario.places.of_user], is_best))
            if not ruled_out or ruled_out >= sizes[-1]:
                return hints, sizes[: 1 if ruled_out else None]
            sizes = sizes[sizes > ruled_out]
        return hints, sizes

    @property
    def hints(self) -> list[Hint]:
        if not self._relaxes:
            return super().hints
        return self._bounded[0] if self.needed == self._everyone else []

    def sizes_to_try(self) -> Array:
        return self._bounded[1] if self._relaxes else super().sizes_to_try()

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        """The annealer goes on from a fleet that is known to do, if interference is left out."""
        start = last if last and last.serves(self.needed) else None
        if not self.starts_on_sites and (start := self._exact.fleet_of(k)):
            is_right_size = len(start) == k or not self._fleet_is_given
            if is_right_size and start.serves(self.needed):
                return start
            self.may_miss = True  # two of its UAVs may have wanted one site
        if start is None or self.needed < self._everyone:
            return super().attempt(k, last)
        layout = self._changed(resized(start, k, self.run.rng), self._fitted)
        if layout.serves(self.needed) or not layout.powers.interfere or len(start) > k:
            return layout
        return min(layout, super().attempt(k), key=self.rank)

    def _fitted(self, start: Layout) -> Layout:
        return annealing.fit(start, self.run, is_good=True)

    def _polished(self, layout: Layout) -> Layout:
        is_good = layout.within_limits and not self._fleet_is_given
        return annealing.polish(layout, self.run, is_good=is_good)

    def shortfall(self, layout: Layout) -> float:
        """The sizes start at a tight bound, so the next is tried, unless interference decides."""
        is_far = layout.powers.interfere and not len(layout.out_of_reach)
        return super().shortfall(layout) if is_far else 1 + 1 / max(len(layout), 1)

    def fixed(self, k: int, known: Layout | None = None) -> tuple[Layout, Layout]:
        self._fleet_is_given = True
        return super().fixed(k, known)

    def at_highest_rate(self, k: int) -> Layout:
        self._fleet_is_given = True
        return super().at_highest_rate(k)
