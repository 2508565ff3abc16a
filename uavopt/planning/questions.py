"""The three questions: the fewest UAVs, the most users for a fleet, and its highest rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from uavopt.model import Attempt, Scenario
from uavopt.model.layout import Layout
from uavopt.planning.loop import fewest_uavs
from uavopt.planning.methods import Joint, Method

# What "best" tries after a channel each: the patterns of cellular networks, and the two between.
_CHANNELS = (1, 2, 3, 4, 7)


class Question(NamedTuple):
    """With no `fleet` it is for the fewest UAVs."""

    fleet: int | None
    max_rate: bool


class Answer(NamedTuple):
    """The `attempt` at all who are needed, the `layout` to hand back, and what was tried."""

    method: Method
    attempt: Layout
    layout: Layout
    history: list[Attempt]


def answer(
    question: Question, scenario: Scenario, method_for: Callable[[Scenario], Method]
) -> Answer:
    """Under `radio.channels = "best"`, the best of several. A tie goes to a channel each."""
    if scenario.radio.channels != "best":
        return _answered(question, method_for(scenario))
    best = _answered(question, method_for(scenario.on_channels("each")))
    for channels in _CHANNELS:
        will_do = question.fleet is None and best.layout.serves(best.method.needed)
        below = len(best.layout) if will_do else (question.fleet or math.inf) + 1
        if channels + 1 >= below or best.method.run.over():
            break
        best.method.run.say(f"trying {channels} shared channel{'s' * (channels > 1)}")
        method = method_for(scenario.on_channels(channels))
        found = _answered(question, method, channels, below if will_do else math.inf)
        if len(found.layout) > channels:  # the bound holds for no more channels than UAVs
            best = min(best, found, key=lambda one: _rank(question, one))
    return best


def _answered(
    question: Question, method: Method, above: int = 0, below: float = math.inf
) -> Answer:
    """Only fleets between `above` and `below` are of interest."""
    if question.fleet is None:
        sizes = method.sizes_to_try()
        # To beat a known fleet with more channels than one is unlikely, so that is tried first.
        from_top = above > 1 and below < math.inf
        layout, history = fewest_uavs(method, sizes[(above < sizes) & (sizes < below)], from_top)
        if below == math.inf or layout.serves(method.needed):
            layout = method.finish(layout)
        return Answer(method, layout, layout, history)
    if question.max_rate and isinstance(method, Joint):
        attempt = layout = method.at_highest_rate(question.fleet)
    else:
        attempt, layout = method.fixed(question.fleet)
    tried = Attempt(len(attempt), attempt.peak_w, attempt.n_served, attempt.serves(method.needed))
    return Answer(method, attempt, layout, [tried])


def _rank(question: Question, found: Answer) -> tuple[float, ...]:
    """Orders answers, best first."""
    layout = found.layout
    if not layout.within_limits:
        return 2, layout.peak_load if len(layout) else math.inf
    if question.fleet is None and layout.serves(found.method.needed):
        return 0, len(layout)
    return 1, -layout.n_served, -layout.scenario.radio.rate_bps
