"""The three questions again, once every UAV must reach the network. Relays count in the fleet."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.planning.choices import Answer, Question, answer
from uavopt.planning.joint import Joint
from uavopt.planning.methods import Method
from uavopt.proof.hops import least_fleet, most_carried
from uavopt.relaying.together import MOST_TO_SWAP, Together

_BISECTIONS, _LOWEST_SHARE = 6, 0.01  # of the search for a rate, and of the highest that may be had

MethodFor = Callable[[Scenario], Method]


def connected_answer(
    question: Question, scenario: Scenario, method_for: MethodFor, exactly: bool = True
) -> Answer:
    """As `answer`, whose attempt and history stay those of serving the people alone."""
    found = answer(question, scenario, method_for)
    if scenario.backhaul is None or found.layout.parent is not None or not found.layout:
        return found
    if not found.layout.within_limits:
        return found._replace(layout=found.layout.networked())
    found.method.run.say("joining the UAVs to the network")
    if question.fleet is None:
        return found._replace(layout=_fewest(found, method_for))
    if not question.max_rate:
        return found._replace(layout=_with_at_most(question.fleet, found, method_for, exactly))
    layout = _at_highest_rate(question.fleet, found, method_for)
    return found._replace(attempt=replace(found.attempt, scenario=layout.scenario), layout=layout)


def _fewest(found: Answer, method_for: MethodFor) -> Layout:
    method, serving = found.method, found.layout
    together = Together(serving, min(method.needed, serving.n_served), method.run)
    if not isinstance(method, Joint) or serving.n_served < method.needed:
        return together.afterwards
    bound = least_fleet(serving.scenario, len(serving), method.needed, through_sites=False)
    if bound is None:
        return together.afterwards
    best, is_share = together.fewest(bound), method.needed < len(serving.assignment)
    return _with_other_people(best, bound, method, method_for) if is_share else best


def _with_other_people(best: Layout, bound: int, method: Method, method_for: MethodFor) -> Layout:
    """A share was chosen with no thought for the backhaul. Fixed fleets choose it anew.

    Their size doubles for as long as that serves more, and is bisected once one is enough.
    """
    failed, most_served = bound - 1, 0
    while not method.run.over():
        is_enough = best.serves(method.needed)
        size = (failed + best.n_uavs) // 2 if is_enough else max(2 * failed, bound)
        if not failed < size <= MOST_TO_SWAP:
            break
        layout = connected_answer(Question(size, False), best.scenario, method_for).layout
        if layout.serves(method.needed):
            best, method.run.fleet = layout, layout.n_uavs
        elif is_enough or layout.n_served > most_served:
            failed, most_served = size, layout.n_served
        else:
            break
    return best


def _with_at_most(size: int, found: Answer, method_for: MethodFor, exactly: bool) -> Layout:
    """Fewer UAVs serve, until there is room for their relays."""
    serving, run = found.layout, found.method.run
    together_with = partial(Together, needed=len(serving.assignment), run=run, exactly=exactly)
    together = first = together_with(serving)
    if not isinstance(found.method, Joint):
        while (relays := together.afterwards.n_uavs - len(serving)) + len(serving) > size > relays:
            serving = answer(Question(size - relays, False), serving.scenario, method_for).layout
            together = together_with(serving)
        return (
            together.afterwards if together.afterwards.n_uavs <= size else found.layout.networked()
        )
    while (layout := together.as_far_as_carried()).n_uavs > size:
        if (fewer := min(len(serving) - 1, size - len(layout.relays_m))) < 1 or run.over():
            together, layout = first, Layout.empty(serving.scenario)
            break
        serving = answer(Question(fewer, False), serving.scenario, method_for).layout.trimmed()
        together = together_with(serving)
    best = together.most_served(size, layout)
    if together is not first and best.n_served < found.layout.n_served:
        best = max(
            best,
            first.most_served(size, Layout.empty(serving.scenario)),
            key=lambda one: one.n_served,
        )
    return best if best.within_limits else found.layout.networked()


def _at_highest_rate(size: int, found: Answer, method_for: MethodFor) -> Layout:
    """A bisection, from the rate that the fleet could give if it needed no backhaul."""
    scenario, n = found.layout.scenario, len(found.layout.assignment)
    high_bps = rate_bps = scenario.radio.rate_bps * min(1, most_carried(scenario) / n)
    best, low_bps = found.layout.networked(), 0.0
    for _ in range(_BISECTIONS):
        if best.is_connected or low_bps:
            low_bps = best.highest_rate_bps
        if low_bps >= high_bps * 0.99 or found.method.run.over():
            break
        trial = scenario.at_rate(rate_bps)
        layout = connected_answer(Question(size, False), trial, method_for, exactly=False).layout
        if layout.serves(n):
            best, low_bps = layout, layout.highest_rate_bps
        else:
            high_bps = rate_bps
        rate_bps = math.sqrt(high_bps * (low_bps or _LOWEST_SHARE * high_bps))
    return replace(best, scenario=scenario.at_rate(low_bps)) if low_bps else best
