"""What the searches do not see: the idle places, two UAVs at one point, and the real ways.

Each is rare. Where an answer falls foul of one, the scenario is amended and answered again.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uavopt.errors import counted
from uavopt.flight.detours import LEAST_GAP_M
from uavopt.model import Scenario
from uavopt.model.arrays import gaps_m
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.planning.choices import Answer, Question
from uavopt.planning.connecting import connected_answer
from uavopt.planning.holding import held, unheld, wiser
from uavopt.planning.joint import Joint
from uavopt.planning.methods import Method
from uavopt.planning.nearer import nearer
from uavopt.planning.spacing import at_one_point, spaced

_MOST_FAILURES = 8  # of real ways. After so many, the stations that cannot be held are dropped


def complete_answer(
    question: Question, scenario: Scenario, method_for: Callable[[Scenario], Method]
) -> Answer:
    """The answer, whose scenario may differ from the given one as `amendments` tells.

    What is learnt of the real ways is a guess, and may bar too much. If too few are served in the
    end, what can be held of an earlier answer may be best. The joint method also starts afresh
    with a fixed fleet, which serves as many as it can where the search for all gives up.
    """
    answers = _in_turn(question, scenario, method_for)
    found = _best_held(answers)
    is_short = isinstance(found.method, Joint) and not found.layout.serves(found.method.needed)
    if is_short and len(answers) > 1 and question.fleet is None and not found.method.run.over():
        fixed = question._replace(fleet=answers[1].layout.n_uavs)
        found = _best_held([*_in_turn(fixed, scenario, method_for), found])
    return found


def _in_turn(
    question: Question, scenario: Scenario, method_for: Callable[[Scenario], Method]
) -> list[Answer]:
    """The last answer, and then those that failed only for their real ways, the latest first."""
    failed = list[Answer]()
    while True:
        found = connected_answer(question, scenario, method_for)
        if found.layout.serves(found.method.needed):
            found.method.run.fleet = found.layout.n_uavs
        layout = _touched_up(found) if question.may_move else found.layout
        is_over = found.method.run.over()
        found = found._replace(layout=layout)
        is_crowded = question.may_move and layout.within_limits and _is_crowded(layout)
        if layout.serves(len(scenario.users)) and layout.idle_missed.any():
            scenario = scenario.waking(layout.idle_missed)
            if is_over:
                found = _with_those_unserved(found)
                break
        elif is_crowded and scenario.uav.min_separation_m < LEAST_GAP_M and not is_over:
            scenario = replace(scenario, uav=replace(scenario.uav, min_separation_m=LEAST_GAP_M))
        elif (lost := unheld(layout)) and len(failed) < _MOST_FAILURES and not is_over:
            found.method.run.say(f"the real ways to {len(lost)} of the stations are too long")
            if (amended := wiser(scenario, layout.fleet_m, lost, len(failed))) is None:
                break
            scenario, failed = amended, [found, *failed]
        else:
            break
        found.method.run.fleet = math.inf  # that answer did not stand
    return [found, *failed]


def _best_held(answers: list[Answer]) -> Answer:
    """Without the stations that cannot be held: the first that is enough, or else the best."""
    kept = []
    for found in answers:
        kept.append(found._replace(layout=held(found.layout)))
        if kept[-1].layout.serves(found.method.needed):
            return kept[-1]
    return max(kept, key=lambda one: one.layout.n_served * one.layout.within_limits)


def _touched_up(found: Answer) -> Layout:
    """The paper's methods keep their own positions. A move that lengthens a real way is undone."""
    layout = found.layout
    if layout.scenario.uav.endurance_min:
        found.method.run.say(f"finding the ways to {layout.n_uavs:,} stations")
    if isinstance(found.method, Joint) and not found.method.run.over():
        moved = nearer(layout)
        if moved is not layout and not unheld(moved := spaced(moved)):
            return moved
    return spaced(layout)


def _is_crowded(layout: Layout) -> bool:
    """A relief needs room beside its station."""
    if layout.scenario.uav.endurance_min:
        return bool(gaps_m(layout.fleet_m).min() < LEAST_GAP_M)
    return bool(at_one_point(layout.fleet_m))


def _with_those_unserved(found: Answer) -> Answer:
    """With no time left, the idle places that are missed become users who are not served."""
    layout = found.layout
    scenario = layout.scenario.waking(layout.idle_missed)
    assignment = np.append(layout.assignment, np.full(layout.idle_missed.sum(), UNSERVED))
    layout = replace(layout, scenario=scenario, assignment=assignment)
    return found._replace(attempt=layout, layout=layout)


def amendments(given: Scenario, layout: Layout, woken: int) -> list[str]:
    """Warnings. The last so many users of `layout` were `woken` at idle places."""
    scenario = layout.scenario
    rows = np.unique(scenario.users.row[len(scenario.users) - woken :])
    what = "that users.share left with no user, but given one so as to stay within reach"
    warnings = counted(rows, "row", what)
    if scenario.idle and layout.within_limits:
        missed = np.unique(scenario.idle.row[layout.idle_missed])
        warnings += counted(missed, "row", "that users.share left with no user, and out of reach")
    if scenario.uav.min_separation_m != given.uav.min_separation_m:
        warnings.append(
            "two UAVs would have hovered at one point, so the plan is for "
            f"uav.min_separation_m = {LEAST_GAP_M:g}"
        )
    return warnings
