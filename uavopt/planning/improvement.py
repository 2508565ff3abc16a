"""Better fleets by the search among sites, one line of the ranking after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.incumbent import Incumbent
from uavopt.planning.question import Question
from uavopt.search import program
from uavopt.search.among_sites import More, SiteSearch

_SPARES = 2  # UAVs beyond those of the first fleet, with which to look for more people
_TIERS_IN_FULL = 2  # that get the whole patience of the search
_SHARE_A_SIZE = 0.5  # of that patience, where several sizes are tried
_CHEAPER_ROUNDS = 3  # each of which knows the real trips that the last one found
_SITES_FOR_MANY_CUTS = 15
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

    @property
    def is_on_a_budget(self) -> bool:
        """Whether more UAVs may well not serve everyone, though the open sites reach them."""
        return self.question.is_on_a_budget(self.search.siting.scenario)

    def keep_every_limit(self, start: Layout, may_swap: bool, completes: bool) -> Layout:
        """Line 1. The fleet serves those whom `start` does, or if it `completes` that, everyone."""
        search, wanted = self.search, self.incumbent.wanted
        wanted = wanted if completes else np.minimum(start.in_service_by_tier, wanted)
        first = search.repaired(start, wanted) if self.question.may_move else start
        if self.incumbent.offer(first).holds and first.serves(wanted):
            return first
        self._offer(valid := search.salvaged(first))
        may_grow = may_swap and not self.is_on_a_budget
        if may_grow and (mended := search.mended(first, wanted)) is not None:
            self._offer(valid := mended)
        return first if valid is None else valid

    def serve_more(self, first: Layout) -> None:
        """Line 2, one tier after another, from a fleet that may be larger than a given one."""
        search, fleet, incumbent = self.search, self.question.fleet, self.incumbent
        if fleet is not None and first.n_uavs > fleet and first.within_limits:
            served = np.minimum(first.in_service_by_tier, incumbent.wanted)
            first = search.fewer_stations(first, served, least=fleet) or first
            self._offer(first)
        serves_the_wrong_ones = incumbent.best.is_enough and not incumbent.best.has_all_wanted
        if serves_the_wrong_ones and not self.question.is_for_the_most:
            self._offer(first := search.repaired(first, incumbent.wanted))
        for tier in range(len(incumbent.wanted)):
            start = incumbent.best.layout if tier and incumbent.best.holds else first
            if self.question.terms.limit_the_fleet:
                self._at_the_best_size(start, tier)
            else:
                self._with_spares(start, tier, fleet or first.n_uavs + _SPARES)

    def _with_spares(self, start: Layout, tier: int, size: int) -> None:
        """The fleet grows on while all of it is put to use. Too many may have nowhere to go."""
        incumbent, may_grow = self.incumbent, self.is_on_a_budget and not self.question.fleet
        while self._serve_more_of(tier, start, size) and may_grow:
            start, size = incumbent.best.layout, size + _SPARES
            if start.n_uavs < size - _SPARES:
                return
        if not self.question.terms.survive:
            return
        # A UAV that nothing backs up is a risk, so a smaller fleet may serve more.
        if (n_sites := len(self.search.siting.sites_m)) <= _SITES_FOR_MANY_CUTS:
            for smaller in range(min(size - 1, n_sites), 1, -1):
                self._serve_more_of(tier, start, smaller)
                self.send_fewer()
        while not incumbent.best.holds and (size := size // 2):
            self._serve_more_of(tier, start, size)

    def _at_the_best_size(self, start: Layout, tier: int) -> None:
        """A budget allows more stations that are near, or fewer that are far."""
        most = min(self.search.most_uavs, self.question.fleet or np.inf)
        size = int(min(max(start.n_uavs, 1), most))
        self._serve_more_of(tier, start, size, _SHARE_A_SIZE)
        for step in (1, -1):
            other = size + step
            start = self.incumbent.best.layout if self.incumbent.best.holds else start
            while 0 < other <= most and self._serve_more_of(tier, start, other, _SHARE_A_SIZE):
                start, other = self.incumbent.best.layout, other + step
            if other != size + step:
                return

    def _serve_more_of(self, tier: int, start: Layout, size: int, patience: float = 1) -> bool:
        """Tells whether so many UAVs do. Many tiers share the time of a few."""
        incumbent, before = self.incumbent, self.incumbent.served
        if self.may_leave_out and before[tier] < incumbent.wanted[tier] and size:
            in_all = 0 if self.question.is_for_the_most else before[-1] * incumbent.best.is_enough
            more = More(before, tier, incumbent.wanted[tier], in_all)
            patience *= min(1, _TIERS_IN_FULL / len(before))
            self._offer(self.search.more_people(start, size, more, patience))
        return bool(incumbent.served[tier] > before[tier])

    def change_less(self) -> None:
        """Line 3. The later lines then take no more new positions."""
        for may_go_back in (True, False) if self.question.terms.rank_moves else ():
            if (best := self.incumbent.best).holds and best.rank.new_positions:
                self._offer(
                    self.search.fewer_moves(best.layout, self.incumbent.served, may_go_back)
                )
            self._hold_the_moves()

    def _hold_the_moves(self) -> None:
        if self.question.terms.rank_moves:
            best = self.incumbent.best
            self.search.siting.most_new = best.rank.new_positions if best.holds else np.inf

    def send_fewer(self) -> None:
        """Line 4's stations. A given fleet that serves everyone stays as it is."""
        best, served = self.incumbent.best, self.incumbent.served
        if best.is_enough and self.question.fleet is None:
            self._offer(self.search.fewer_stations(best.layout, served, self.least()))
        elif best.holds and not best.is_enough and self.may_leave_out:
            self._offer(self.search.fewer_stations(best.layout, served, least=0))

    def solve_exactly(self) -> None:
        """Lines 1 to 4 for a tiny case. A fleet that fails a lazy constraint leaves a cut."""
        siting, refused = self.search.siting, list[Array]()
        terms, has_many_sites = self.question.terms, len(siting.sites_m) > _SITES_FOR_MANY_CUTS
        if self.question.is_trial or terms.survive or not program.is_tiny(siting):
            return
        if has_many_sites and (terms.stock or siting.scenario.area.chooses_bases):
            return  # it learns of those one fleet at a time
        while len(refused) < _PROGRAM_ROUNDS and (goal := self._exact_goal(refused)) is not None:
            found = program.solved(siting, goal, self.question.run)
            if found is None or not found.n_in_service or self.search.confirms(found):
                self._offer(found)
                break
            refused.append(siting.sites_at(found.fleet_m))
        self._hold_the_moves()

    def _exact_goal(self, refused: list[Array]) -> program.Goal | None:
        """What a better fleet than the best must do, if there may be any."""
        best, wanted, siting = self.incumbent.best, self.incumbent.wanted, self.search.siting
        size = int(min(self.question.fleet or len(siting.sites_m), self.search.most_uavs))
        if best.has_all_wanted and not best.rank.new_positions:
            size = best.layout.n_uavs - (not self._cost_is_a_goal)
            if self.question.fleet or size < self.least():
                return None
        elif self.question.terms.rank_moves:
            siting.most_new = np.inf
        limits = self.search.rows, refused, self.question.terms.rank_moves
        goal = program.Goal(0 * wanted, wanted, size, *limits).no_worse_than(self.incumbent.served)
        if best.is_enough or not self.may_leave_out:
            goal.least[-1] = wanted[-1]
        return goal

    @property
    def _cost_is_a_goal(self) -> bool:
        """Whether the question is much about saving aircraft."""
        scenario = self.search.siting.scenario
        may_choose = scenario.area.chooses_bases or scenario.airspace.tethers
        return bool(may_choose) or self.question.terms.minimize == "aircraft"

    def lower_the_cost(self) -> None:
        """The aircraft of line 4, and the batteries of line 5. More stations may take fewer."""
        come_first, is_a_goal = self.question.terms.minimize == "aircraft", self._cost_is_a_goal
        for spares in range(1 + _SPARES * (come_first and not self.question.fleet)):
            for _ in range(_CHEAPER_ROUNDS):
                before, served = self.incumbent.best, self.incumbent.served
                self._offer(self.search.cheaper(before.layout, served, spares, is_a_goal))
                if self.incumbent.best.rank.cost >= before.rank.cost:
                    break

    def serve_beyond_the_share(self) -> None:
        """Where only a share was asked for, its fleet serves as many more as it can."""
        best = self.incumbent.best
        if best.is_enough and best.layout.left_out.any():
            self._offer(self.search.with_more_people(best.layout, self.incumbent.judge.needed))
