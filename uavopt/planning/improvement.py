"""Better fleets by the search among sites, one line of the ranking after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uavopt.model.layout import Layout
from uavopt.planning.incumbent import Incumbent
from uavopt.planning.question import Question
from uavopt.search import program
from uavopt.search.among_sites import More, SiteSearch

_SPARES = 2  # UAVs beyond those of the first fleet, with which to look for more people
_TIERS_IN_FULL = 2
_CHEAPER_ROUNDS = 3  # each of which knows the real trips that the last one found
_PROGRAM_ROUNDS = 12  # each of which knows the cuts of the last


@dataclass(frozen=True)
class Improvement:
    """Whatever the `search` finds is offered to the `incumbent`.

    `least` gives the size below which no fleet need be sought for all who are needed.
    """

    question: Question
    search: SiteSearch
    incumbent: Incumbent
    least: Callable[[], int]

    def _offer(self, layout: Layout | None) -> None:
        if layout is not None:
            self.incumbent.offer(layout)

    @property
    def may_leave_out(self) -> bool:
        """Whether fewer than the wanted will do.

        That may be as asked, or as real flight paths are too long, or as others take their place.
        """
        question, is_enough = self.question, self.incumbent.best.is_enough
        may = question.is_for_the_most or self.search.has_lazy_cuts or is_enough
        return may and not question.is_trial

    def keep_every_limit(self, start: Layout, may_swap: bool) -> Layout:
        """Line 1. The fleet serves those whom `start` does, as far as that can be mended."""
        search, wanted = self.search, self.incumbent.wanted
        wanted = np.minimum(start.in_service_by_tier, wanted) if len(start) else wanted
        first = search.repaired(start, wanted) if self.question.may_move else start
        if self.incumbent.offer(first).holds and first.serves(wanted):
            return first
        self._offer(valid := search.salvaged(first))
        if may_swap and (mended := search.mended(first, wanted)) is not None:
            self._offer(valid := mended)
        return first if valid is None else valid

    def serve_more(self, first: Layout) -> None:
        """Line 2, one tier after another, from a fleet that may be larger than a given one."""
        search, fleet, incumbent = self.search, self.question.fleet, self.incumbent
        if fleet is not None and first.n_uavs > fleet and first.within_limits:
            served = np.minimum(first.in_service_by_tier, incumbent.wanted)
            first = search.fewer_stations(first, served, least=fleet) or first
            self._offer(first)
        if fleet is None and (first.in_service_by_tier < incumbent.wanted)[:-1].any():
            self._offer(first := search.repaired(first, incumbent.wanted))
        size = fleet or first.n_uavs + _SPARES
        for tier, wanted in enumerate(incumbent.wanted):
            if self.may_leave_out and incumbent.served[tier] < wanted:
                start = incumbent.best.layout if tier and incumbent.best.holds else first
                self._offer(search.more_people(start, size, self._more(tier), self._patience))

    def _more(self, tier: int) -> More:
        incumbent = self.incumbent
        in_all = 0 if self.question.is_for_the_most else incumbent.served[-1]
        return More(incumbent.served, tier, incumbent.wanted[tier], in_all)

    @property
    def _patience(self) -> float:
        """Many tiers share the time of a few."""
        return min(1, _TIERS_IN_FULL / len(self.incumbent.wanted))

    def send_fewer(self) -> None:
        """Line 4's stations. A given fleet that serves everyone stays as it is."""
        best, served = self.incumbent.best, self.incumbent.served
        if best.is_enough and self.question.fleet is None:
            self._offer(self.search.fewer_stations(best.layout, served, self.least()))
        elif best.holds and not best.is_enough and self.may_leave_out:
            self._offer(self.search.fewer_stations(best.layout, served, least=0))

    def solve_exactly(self) -> None:
        """Lines 1 to 4 for a tiny case. A fleet that fails a lazy constraint leaves a cut."""
        siting, wanted = self.search.siting, self.incumbent.wanted
        if self.question.is_trial or not program.is_tiny(siting):
            return
        for _ in range(_PROGRAM_ROUNDS):
            best, size = self.incumbent.best, self.question.fleet
            if best.has_all_wanted and (size or best.layout.n_uavs <= self.least()):
                return
            size = best.layout.n_uavs - 1 if best.has_all_wanted else size or len(siting.sites_m)
            goal = program.Goal(0 * wanted, wanted, size).no_worse_than(self.incumbent.served)
            if best.is_enough or not self.may_leave_out:
                goal.least[-1] = wanted[-1]
            found = program.solved(siting, goal, self.question.run)
            if found is None or not found.n_in_service or self.search.confirms(found):
                self._offer(found)
                return

    def lower_the_cost(self) -> None:
        """The aircraft of line 4, and the batteries of line 5."""
        for _ in range(_CHEAPER_ROUNDS):
            before = self.incumbent.best
            self._offer(self.search.cheaper(before.layout, self.incumbent.served))
            if self.incumbent.best.rank.cost >= before.rank.cost:
                return

    def serve_beyond_the_share(self) -> None:
        """Where only a share was asked for, its fleet serves as many more as it can."""
        best = self.incumbent.best
        if best.is_enough and best.layout.left_out.any():
            self._offer(self.search.with_more_people(best.layout, self.incumbent.judge.needed))
