"""The one driver: from a question to the best fleet that the searches find, under every limit."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uavopt.bounds.counting import least_alone_w
from uavopt.bounds.towers import least_beside_towers
from uavopt.constraints import Constraint, of_the_radio
from uavopt.constraints.stock import Stock
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.association import GivenFleet, associations
from uavopt.planning.improvement import Improvement
from uavopt.planning.incumbent import Incumbent
from uavopt.planning.keeping import may_stay, old_fleet
from uavopt.planning.question import Question
from uavopt.planning.ranking import Evaluation, Judge
from uavopt.planning.relaxation import Relaxation
from uavopt.run import Run
from uavopt.search.among_sites import SiteSearch
from uavopt.search.annealing import schedules as annealing
from uavopt.search.candidates import candidate_sites

# With less headroom against interference than this, the annealer may save a UAV, as it knows it.
_INTERFERENCE_BINDS_DB = 6.0


class Answer(NamedTuple):
    """The `best` is what is handed back. The rest tells why it is no better.

    attempt     the best try at all who are needed, whether it keeps the limits or not
    larger      a fleet that would do, but is larger than the given one
    told        the best that needs no cut, and so was told of in the progress line
    excluded    the users of whom each constraint closed all the sites that reach them
    relaxation  the method's side of the work, unless the towers left it none
    one_more    the best with one more aircraft, or battery, if the stock leaves people out
    """

    best: Evaluation
    attempt: Evaluation
    larger: Evaluation | None
    told: Evaluation | None
    excluded: dict[Constraint, Array]
    relaxation: Relaxation | None
    one_more: Evaluation | None = None

    def is_an_answer(self, question: Question) -> bool:
        """The towers alone keep every limit. But that is no plan where more people are needed."""
        layout = self.best.layout
        is_enough = layout.n_in_service >= question.needed(layout.scenario)
        return bool(layout.n_uavs) or is_enough or question.is_for_the_most


def drive(
    question: Question,
    scenario: Scenario,
    start: Layout | None = None,
    above: int = 0,
    below: float = math.inf,
) -> Answer:
    """It may go on from a `start`. Only fleets between `above` and `below` are of interest."""
    towers, needed = towers_alone(scenario, question.run), question.needed(scenario)
    left = towers.left_out
    if question.share is None:  # those whom no UAV could serve even alone need no search
        left = left & (least_alone_w(scenario) <= scenario.uav.max_power_w)
    if towers.n_in_service >= needed or not left.any():
        found = Judge(needed, question.own, question.hours, terms=question.terms)(towers)
        return Answer(found, found, None, None, {}, None)
    return _Driver(question, towers, Relaxation(question, towers, left), above, below).answer(start)


def towers_alone(scenario: Scenario, run: Run) -> Layout:
    """No UAV. Where a tower turns people away, another with room may take some of its own."""
    towers = replace(
        Layout.empty(scenario), by_tower=scenario.by_tower if scenario.towers else None
    )
    if not (towers.towers_are_full and scenario.budget.can_steer):
        return towers
    search = SiteSearch(towers, np.empty((0, 3)), of_the_radio(), run)
    more = search.with_more_people(towers)
    return towers if more is None else more


class _Driver:
    def __init__(
        self, question: Question, towers: Layout, relaxation: Relaxation, above: int, below: float
    ) -> None:
        self._question, self._towers, self._relaxation = question, towers, relaxation
        self._scenario, self._method = towers.scenario, relaxation.method
        self._above, self._below = above, below
        needed = towers.n_in_service + self._method.needed
        if towers.towers_are_full and question.share is None:
            needed = len(self._scenario.users)
        uses_all = question.fleet is not None
        judge = Judge(needed, question.own, question.hours, uses_all, terms=question.terms)
        self._incumbent = Incumbent(question, judge, towers)
        if self._method_knows_all(but_for_own=True):  # judging is quick
            self._method.tell_of = lambda layout: self._incumbent.offer(relaxation.lifted(layout))
        self._excluded: dict[Constraint, Array] = {}
        self._search: SiteSearch | None = None  # the latest
        self._may_leave_out = question.share is None or (
            question.is_for_the_most and self._method.covers_most
        )

    def _method_knows_all(self, but_for_own: bool = False) -> bool:
        scenario, question = self._scenario, self._question
        has_more = scenario.backhaul or scenario.uav.endurance_min or question.terms.flags
        return not (has_more or (question.own and not but_for_own))

    def answer(self, start: Layout | None) -> Answer:
        """On sites, the search among sites needs no method. Elsewhere it goes on from one."""
        incumbent = self._incumbent
        if starts_on_sites := self._starts_on_sites:
            self._search_among_sites([self._first() if start is None else start], completes=True)
        if self._method.has_attempts and (not starts_on_sites or self._method_may_gain):
            self._search_among_sites([one for one in self._starts() if self._needs_sites(one)])
            self._search_among_sites(self._starts_within_the_stock())
        self._associate_anew(incumbent)
        one_more = self._with_one_more()
        best = incumbent.best if self._may_leave_out else incumbent.attempt
        if best.layout.within_limits and any(one.is_lazy for one in best.broken):
            best = incumbent.judge(self._towers)  # it would look like a plan, but cannot be flown
        others = incumbent.attempt, incumbent.larger, incumbent.told
        return Answer(best, *others, self._excluded, self._relaxation, one_more)

    def _first(self) -> Layout:
        """The plan that is to be kept, or else no UAV at all."""
        question, judge = self._question, self._incumbent.judge
        if question.old is None or question.terms.old_m is None:
            return self._towers
        fleet = old_fleet(self._towers, question.old, question.terms.old_m, judge, question.run)
        self._incumbent.offer(replace(fleet, own_violation=None).without_idle())
        return (
            fleet if question.terms.survive or question.own else replace(fleet, own_violation=None)
        )

    # The method.

    @property
    def _starts_on_sites(self) -> bool:
        """That is no use where counting shows that no fleet is enough, unless less will do."""
        method, has_tethers = self._method, bool(self._scenario.airspace.tethers)
        suits = method.starts_on_sites or self._question.old or has_tethers
        if self._question.max_rate or not suits:
            return False
        return self._may_leave_out or len(self._method.sizes()) > 0

    @property
    def _method_may_gain(self) -> bool:
        """The annealer knows interference, and puts all of a given fleet to use."""
        best, fleet = self._incumbent.best, self._question.fleet
        terms = self._question.terms
        if not best.is_enough:
            is_bound = (
                self._question.is_on_a_budget(self._scenario) and self._method.starts_on_sites
            )
            is_bound |= bool(self._excluded) or terms.moves is not None or self._question.run.over()
            return not (best.holds and self._may_leave_out and is_bound)
        if terms.old_m is not None and (
            terms.moves is not None or best.rank.new_positions < self._least()
        ):
            return False  # all of the method's positions would be new
        if not self._method.starts_on_sites:
            return True
        if fleet is not None:
            return best.layout.n_uavs < fleet and self._scenario.backhaul is None
        is_tight = best.layout.powers.headroom_db < _INTERFERENCE_BINDS_DB
        return is_tight and not self._question.run.over() and best.layout.n_uavs > self._least()

    def _starts(self) -> list[Layout]:
        """The method's answers that keep the limits which it knows."""
        best, fleet = self._incumbent.best, self._question.fleet
        known = best.layout if best.is_enough else None
        if fleet is None:
            found = self._relaxation.fewest(self._above, self._below, known)
        else:
            found = self._relaxation.with_fleet(fleet, known)
        for layout in found:
            self._incumbent.offer(layout)
        if not found[-1].within_limits or not len(found[-1]):
            return [self._towers] if self._towers.towers_are_full and not known else []
        return found[-1:] if fleet is None else self._with_room_for_relays(found[-1], fleet)

    def _starts_within_the_stock(self) -> list[Layout]:
        """The method's try at the most people, by as many UAVs as the stock was found to hold."""
        best = self._incumbent.best
        if not (self._question.terms.stock and best.holds and len(best.layout)) or best.is_enough:
            return []
        if self._method.starts_on_sites or self._question.run.over():
            return []
        found = self._relaxation.with_fleet(len(best.layout), None)[-1]
        return [found] if found.within_limits and len(found) else []

    def _with_room_for_relays(self, first: Layout, fleet: int) -> list[Layout]:
        """Fewer and fewer of a given fleet serve, until the others suffice as relays."""
        last = first
        while self._scenario.backhaul and last.parent is None and not self._method.starts_on_sites:
            joined = self._search_for([last]).repaired(last, last.n_in_service)
            serving = min(len(last) - 1, fleet - len(joined.relays_m))
            if joined.n_uavs <= fleet or serving < 1 or self._question.max_rate:
                break
            if not (fewer := self._relaxation.with_fleet(serving, None)[-1]).within_limits:
                break
            last = fewer
        return [first] if last is first else [first, last]

    def _least(self) -> int:
        """The fleet below which the search among sites need not look."""
        if self._towers.towers_are_full and self._scenario.budget.can_steer:
            return least_beside_towers(self._scenario, self._incumbent.judge.needed) or 0
        return max(self._relaxation.least(), self._above + 1)

    # The search among sites.

    def _needs_sites(self, start: Layout) -> bool:
        """Whether the search among sites may add anything to an answer of the method's."""
        found = self._incumbent.judge(start)
        if not found.holds or not len(start):
            return True
        if self._question.terms.rank_moves:
            return True
        if start.scenario.users.priority is not None and start.left_out.any():
            return self._method.swaps or self._question.fleet is None  # the annealer knows no tiers
        may_save = self._scenario.area.bases or self._scenario.airspace.tethers
        if any(found.rank.cost) and may_save and self._method.covers_most:
            return self._question.may_move
        may_gain = self._towers.towers_are_full or self._method.may_miss
        may_gain |= self._method.is_on_sites and not found.is_enough
        return may_gain and self._method.swaps

    def _search_for(self, starts: list[Layout]) -> SiteSearch:
        judge, first = self._incumbent.judge, starts[0]
        first = replace(first, own_violation=0.0) if judge.own else first
        constraints = judge.constraints(first.scenario)
        sites_m = candidate_sites(*starts, also_m=self._old_sites_m)
        return SiteSearch(first, sites_m, constraints, self._question.run)

    @property
    def _old_sites_m(self) -> Array:
        old_m = self._question.terms.old_m
        return np.empty((0, 3)) if old_m is None else old_m[may_stay(self._scenario, old_m)]

    def _search_among_sites(self, starts: list[Layout], completes: bool = False) -> None:
        if not starts:
            return
        incumbent, method, search = self._incumbent, self._method, self._search_for(starts)
        improvement = Improvement(self._question, search, incumbent, self._least)
        self._question.run.say("joining the UAVs up" if len(starts[0]) else "covering the people")
        swaps, self._search = method.swaps or completes, search
        firsts = [improvement.keep_every_limit(one, swaps, completes or not one) for one in starts]
        if swaps or (self._question.terms.limit_the_fleet and not incumbent.best.holds):
            for first in firsts:
                improvement.serve_more(first)
            improvement.change_less()
            improvement.send_fewer()
            improvement.solve_exactly()
        if method.covers_most and self._question.may_move and incumbent.best.holds:
            improvement.lower_the_cost()
            improvement.serve_beyond_the_share()
            self._lower_the_power()
        self._excluded = search.excluded(incumbent.best.layout)
        self._may_leave_out |= search.has_lazy_cuts and incumbent.best.holds

    def _associate_anew(self, incumbent: Incumbent) -> None:
        """The stations of a budget serve no fewer than `evaluate` would find for them."""
        best, question = incumbent.best, self._question
        if best.holds and not best.has_all_wanted and question.is_on_a_budget(self._scenario):
            fleet = GivenFleet(best.layout.fleet_m, assignment=best.layout.assignment)
            for layout in associations(self._towers, fleet, None, question.run):
                incumbent.offer(
                    replace(layout, own_violation=best.layout.own_violation).without_idle()
                )

    def _with_one_more(self) -> Evaluation | None:
        """The search goes on with one more aircraft, or if only those are counted, battery."""
        question, incumbent, search = self._question, self._incumbent, self._search
        stock = question.terms.stock
        if not stock or search is None or incumbent.best.has_all_wanted or question.run.over():
            return None
        what = next(iter(stock))
        more: dict[str, Any] = {what: stock[what] + 1}
        question = replace(question, terms=replace(question.terms, **more), is_a_what_if=True)
        other = Incumbent(
            question, replace(incumbent.judge, terms=question.terms), incumbent.best.layout
        )
        search.exchange(Stock(question.terms.stock, question.hours))
        search.siting.most_new = np.inf if question.terms.moves is None else question.terms.moves
        question.run.say("trying a larger stock")
        Improvement(question, search, other, self._least).serve_more(incumbent.best.layout)
        self._associate_anew(other)
        incumbent.offer(other.best.layout)  # which may do without it after all
        return None if question.run.over() else other.best

    def _lower_the_power(self) -> None:
        """The last line. The annealer moves UAVs only if it knows every limit."""
        best = self._incumbent.best
        if not self._scenario.budget.can_steer:
            return
        if self._method_knows_all() and best.is_enough and self._method.scenario is self._scenario:
            self._incumbent.offer(self._method.finish(best.layout))
        else:
            self._incumbent.offer(annealing.reassociated(best.layout, self._question.run))
