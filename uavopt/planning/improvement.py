"""Better fleets by the search among sites, one line of the ranking after another."""

from collections.abc import Callable
from dataclasses import dataclass

from uavopt.model.layout import Layout
from uavopt.planning.incumbent import Incumbent
from uavopt.planning.question import Question
from uavopt.search import program
from uavopt.search.among_sites import SiteSearch

_SPARES = 2  # UAVs beyond those of the first fleet, with which to look for more people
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
    def _needed(self) -> int:
        return self.incumbent.judge.needed

    @property
    def may_leave_out(self) -> bool:
        """Whether fewer than the needed will do: as asked, or as real flight paths are too long."""
        question = self.question
        return not question.is_trial and (question.is_for_the_most or self.search.has_lazy_cuts)

    def keep_every_limit(self, start: Layout, may_swap: bool) -> Layout:
        """Line 1. The fleet serves those whom `start` does, as far as that can be mended."""
        search = self.search
        wanted = min(start.n_in_service, self._needed) if len(start) else self._needed
        first = search.repaired(start, wanted) if self.question.may_move else start
        if self.incumbent.offer(first).holds and first.n_in_service >= wanted:
            return first
        self._offer(valid := search.salvaged(first))
        if may_swap and (mended := search.mended(first, wanted)) is not None:
            self._offer(valid := mended)
        return first if valid is None else valid

    def serve_more(self, first: Layout) -> None:
        """Line 2, from a fleet that may be larger than a given one."""
        search, fleet = self.search, self.question.fleet
        if fleet is not None and first.n_uavs > fleet and first.within_limits:
            served = min(first.n_in_service, self._needed)
            first = search.fewer_stations(first, served, least=fleet) or first
            self._offer(first)
        if self.may_leave_out and self.incumbent.served < self._needed:
            size = fleet or first.n_uavs + _SPARES
            self._offer(search.more_people(first, size, self._needed, self.incumbent.served))

    def send_fewer(self) -> None:
        """Line 4's stations. A given fleet that serves everyone stays as it is."""
        best = self.incumbent.best
        if best.is_enough and self.question.fleet is None:
            self._offer(self.search.fewer_stations(best.layout, self._needed, self.least()))
        elif best.holds and not best.is_enough and self.may_leave_out:
            self._offer(self.search.fewer_stations(best.layout, self.incumbent.served, least=0))

    def solve_exactly(self) -> None:
        """Lines 1 to 4 for a tiny case. A fleet that fails a lazy constraint leaves a cut."""
        siting = self.search.siting
        if self.question.is_trial or not program.is_tiny(siting):
            return
        for _ in range(_PROGRAM_ROUNDS):
            best, needed, size = self.incumbent.best, self._needed, self.question.fleet
            if best.is_enough and (size or best.layout.n_uavs <= self.least()):
                return
            size = best.layout.n_uavs - 1 if best.is_enough else size or len(siting.sites_m)
            fewest = self.incumbent.served if self.may_leave_out else needed
            found = program.solved(siting, program.Goal(fewest, needed, size), self.question.run)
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
            self._offer(self.search.with_more_people(best.layout))
