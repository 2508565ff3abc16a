"""What is asked of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from uavopt.constraints import Constraint
from uavopt.model import Scenario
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

    @property
    def is_for_the_most(self) -> bool:
        """Whether a plan that leaves out some of the needed people is an answer."""
        return self.share is None or self.fleet is not None

    def needed(self, scenario: Scenario) -> int:
        return math.ceil(round((self.share or 1) * len(scenario.users), 6)) or 1
