"""The one driver: from a question to the best fleet that the searches find, under every limit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.bounds.counting import least_alone_w
from uavopt.bounds.towers import least_beside_towers
from uavopt.constraints import Constraint, of_the_radio
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.improvement import Improvement
from uavopt.planning.incumbent import Incumbent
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
    """

    best: Evaluation
    attempt: Evaluation
    larger: Evaluation | None
    told: Evaluation | None
    excluded: dict[Constraint, Array]
    relaxation: Relaxation | None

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
        found = Judge(needed, question.own, question.hours)(towers)
        return Answer(found, found, None, None, {}, None)
    return _Driver(question, towers, Relaxation(question, towers, left), above, below).answer(start)


def towers_alone(scenario: Scenario, run: Run) -> Layout:
    """No UAV. Where a tower turns people away, another with room may take some of its own."""
    towers = replace(
        Layout.empty(scenario), by_tower=scenario.by_tower if scenario.towers else None
    )
    if not towers.towers_are_full:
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
        judge = Judge(needed, question.own, question.hours, uses_all=question.fleet is not None)
        self._incumbent = Incumbent(question, judge, towers)
        if not (self._scenario.backhaul or self._scenario.uav.endurance_min):  # judging is quick
            self._method.tell_of = lambda layout: self._incumbent.offer(relaxation.lifted(layout))
        self._excluded: dict[Constraint, Array] = {}
        self._may_leave_out = question.share is None or bool(
            question.fleet and self._method.covers_most
        )

    def answer(self, start: Layout | None) -> Answer:
        """On sites, the search among sites needs no method. Elsewhere it goes on from one."""
        incumbent = self._incumbent
        if starts_on_sites := self._starts_on_sites:
            self._search_among_sites([self._towers if start is None else start])
        if not starts_on_sites or self._method_may_gain:
            self._search_among_sites([one for one in self._starts() if self._needs_sites(one)])
        best = incumbent.best if self._may_leave_out else incumbent.attempt
        if best.layout.within_limits and any(one.is_lazy for one in best.broken):
            best = incumbent.judge(self._towers)  # it would look like a plan, but cannot be flown
        others = incumbent.attempt, incumbent.larger, incumbent.told
        return Answer(best, *others, self._excluded, self._relaxation)

    # The method.

    @property
    def _starts_on_sites(self) -> bool:
        """That is no use where counting shows that no fleet is enough, unless less will do."""
        if self._question.max_rate or not self._method.starts_on_sites:
            return False
        return self._may_leave_out or len(self._method.sizes()) > 0

    @property
    def _method_may_gain(self) -> bool:
        """The annealer knows interference, and puts all of a given fleet to use."""
        best, fleet = self._incumbent.best, self._question.fleet
        if not best.is_enough:
            is_hopeless = self._may_leave_out and (self._excluded or self._question.run.over())
            return not (best.holds and is_hopeless)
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
        if self._towers.towers_are_full:
            return least_beside_towers(self._scenario, self._incumbent.judge.needed) or 0
        return max(self._relaxation.least(), self._above + 1)

    # The search among sites.

    def _needs_sites(self, start: Layout) -> bool:
        """Whether the search among sites may add anything to an answer of the method's."""
        found = self._incumbent.judge(start)
        if not found.holds or not len(start):
            return True
        if start.scenario.users.priority is not None and start.left_out.any():
            return self._method.swaps or self._question.fleet is None  # the annealer knows no tiers
        if any(found.rank.cost) and self._scenario.area.bases and self._method.covers_most:
            return self._question.may_move
        may_gain = self._towers.towers_are_full or self._method.may_miss
        may_gain |= self._method.is_on_sites and not found.is_enough
        return may_gain and self._method.swaps

    def _search_for(self, starts: list[Layout]) -> SiteSearch:
        judge, first = self._incumbent.judge, starts[0]
        first = replace(first, own_violation=0.0) if judge.own else first
        constraints = judge.constraints(first.scenario)
        return SiteSearch(first, candidate_sites(*starts), constraints, self._question.run)

    def _search_among_sites(self, starts: list[Layout]) -> None:
        if not starts:
            return
        incumbent, method, search = self._incumbent, self._method, self._search_for(starts)
        improvement = Improvement(self._question, search, incumbent, self._least)
        self._question.run.say("joining the UAVs up" if len(starts[0]) else "covering the people")
        firsts = [improvement.keep_every_limit(start, method.swaps) for start in starts]
        if method.swaps:
            for first in firsts:
                improvement.serve_more(first)
            improvement.send_fewer()
            improvement.solve_exactly()
        if method.covers_most and self._question.may_move and incumbent.best.holds:
            improvement.lower_the_cost()
            improvement.serve_beyond_the_share()
            self._lower_the_power()
        self._excluded = search.excluded(incumbent.best.layout)
        self._may_leave_out |= search.has_lazy_cuts and incumbent.best.holds

    def _lower_the_power(self) -> None:
        """The last line. The annealer moves UAVs only if it knows every limit."""
        best, scenario, judge = self._incumbent.best, self._scenario, self._incumbent.judge
        knows_all = not (scenario.backhaul or scenario.uav.endurance_min or judge.own)
        if knows_all and best.is_enough and self._method.scenario is scenario:
            self._incumbent.offer(self._method.finish(best.layout))
        else:
            self._incumbent.offer(annealing.reassociated(best.layout, self._question.run))
