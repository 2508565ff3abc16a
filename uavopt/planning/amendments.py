"""What the searches do not see: the idle places, and two UAVs at one point.

Either is rare. Where an answer falls foul of one, the scenario is amended and answered again.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uavopt.errors import counted
from uavopt.flight.detours import LEAST_GAP_M
from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.planning.connecting import connected_answer
from uavopt.planning.methods import Method
from uavopt.planning.questions import Answer, Question
from uavopt.planning.spacing import at_one_point, spaced


def complete_answer(
    question: Question, scenario: Scenario, method_for: Callable[[Scenario], Method]
) -> tuple[Answer, list[str]]:
    """The answer, and warnings that say how its scenario differs from the given one."""
    given = scenario
    while True:
        found = connected_answer(question, scenario, method_for)
        layout = spaced(found.layout) if question.may_move else found.layout
        found, is_over = found._replace(layout=layout), found.method.run.over()
        is_crowded = question.may_move and layout.within_limits and at_one_point(layout.fleet_m)
        if layout.serves(len(scenario.users)) and layout.idle_missed.any():
            scenario = scenario.waking(layout.idle_missed)
            if is_over:
                found = _with_those_unserved(found)
                break
        elif is_crowded and scenario.uav.min_separation_m < LEAST_GAP_M and not is_over:
            scenario = replace(scenario, uav=replace(scenario.uav, min_separation_m=LEAST_GAP_M))
        else:
            break
    return found, _amendments(given, found.layout)


def _with_those_unserved(found: Answer) -> Answer:
    """With no time left, the idle places that are missed become users who are not served."""
    layout = found.layout
    scenario = layout.scenario.waking(layout.idle_missed)
    assignment = np.append(layout.assignment, np.full(layout.idle_missed.sum(), UNSERVED))
    layout = replace(layout, scenario=scenario, assignment=assignment)
    return found._replace(attempt=layout, layout=layout)


def _amendments(given: Scenario, layout: Layout) -> list[str]:
    scenario = layout.scenario
    woken = np.unique(scenario.users.row[len(given.users) :])
    what = "that users.share left with no user, but given one so as to stay within reach"
    warnings = counted(woken, "row", what)
    if scenario.idle and layout.within_limits:
        missed = np.unique(scenario.idle.row[layout.idle_missed])
        warnings += counted(missed, "row", "that users.share left with no user, and out of reach")
    if scenario.uav.min_separation_m != given.uav.min_separation_m:
        warnings.append(
            "two UAVs would have hovered at one point, so the plan is for "
            f"uav.min_separation_m = {LEAST_GAP_M:g}"
        )
    return warnings
