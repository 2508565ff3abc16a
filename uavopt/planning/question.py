"""What is asked of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from uavopt.constraints import Constraint
from uavopt.model import Plan, Scenario
from uavopt.model.terms import NO_TERMS, Terms
from uavopt.planning.methods import Method
from uavopt.run import Run


@dataclass(frozen=True)
class Question:
    """With no `fleet` it is for the fewest UAVs.

    method_for  gives the method for a scenario with no towers, and the people it must serve there
    share       of the people, who must be served. None asks for as many as can be
    own         the user's own constraints
    may_move    is false for the fleet of a user's own Problem, which must stay as it is
    is_trial    is true for one of many like questions, which only asks whether all can be served
    is_a_what_if  is true where the answer is only to be compared with that of another question
    terms       the stock, the positions to keep and the share that must survive
    old         the plan that those positions are from
    """

    method_for: Callable[[Scenario, int], Method]
    run: Run
    share: float | None = 1.0
    fleet: int | None = None
    max_rate: bool = False
    own: tuple[Constraint, ...] = ()
    hours: float | None = None
    may_move: bool = True
    is_trial: bool = False
    is_a_what_if: bool = False
    terms: Terms = NO_TERMS
    old: Plan | None = None

    @property
    def is_for_the_most(self) -> bool:
        """Whether a plan that leaves out some of the needed people is an answer."""
        return self.share is None or self.fleet is not None or self.terms.limit_the_fleet

    def is_on_a_budget(self, scenario: Scenario) -> bool:
        """Whether it is for as many people as some limit allows, which more UAVs do not lift."""
        chooses = scenario.area.chooses_bases or (
            scenario.backhaul and scenario.backhaul.is_a_choice
        )
        return self.terms.limit_the_fleet or bool(chooses and self.is_for_the_most)

    def needed(self, scenario: Scenario) -> int:
        return math.ceil(round((self.share or 1) * len(scenario.users), 6)) or 1
