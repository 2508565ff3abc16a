"""The three questions: the fewest UAVs, the most users for a fleet, and its highest rate."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from uavopt.model import Attempt, Scenario
from uavopt.model.layout import Layout
from uavopt.model.power.budget import CHANNELS_TRIED
from uavopt.planning.joint import Joint
from uavopt.planning.loop import fewest_uavs
from uavopt.planning.methods import Method

_CROWDED_DB = 3  # with less headroom than this, fewer UAVs might do better


class Question(NamedTuple):
    """With no `fleet` it is for the fewest UAVs. A user's own Problem's UAVs must not be moved."""

    fleet: int | None
    max_rate: bool
    may_move: bool = True


class Answer(NamedTuple):
    """The `attempt` at all who are needed, the `layout` to hand back, and what was tried."""

    method: Method
    attempt: Layout
    layout: Layout
    history: list[Attempt]


def answer(
    question: Question, scenario: Scenario, method_for: Callable[[Scenario], Method]
) -> Answer:
    """Under `radio.channels = "best"`, the best of several. A tie goes to the first."""
    first = method_for(
        scenario.on_channels("each") if scenario.radio.channels == "best" else scenario
    )
    if scenario.radio.channels != "best":
        return _answered(question, first)
    # One shared channel mostly wins, so it must not be what a time limit cuts off.
    order: list[int | str] = [1, "each"] if first.run.has_deadline else ["each", 1]
    found: list[Answer] = []
    for channels in [*order, *(c for c in CHANNELS_TRIED if c <= scenario.radio.most_channels)]:
        best = min(found, key=partial(_rank, question), default=None)
        # Up to so many UAVs, a channel each is as good, unless the least SNR wants narrow ones.
        is_no_gain = channels in CHANNELS_TRIED and scenario.radio.min_snr_db is None
        above, below = int(channels) if is_no_gain else 0, _to_beat(question, best)
        if best and first.run.over():
            first.run.left_undone = f"radio.channels = {channels} was not tried, nor any after it"
            break
        if above + 1 < min(below, (question.fleet or math.inf) + 1):
            first.run.say(f"trying radio.channels = {channels}")
            one = _answered(question, method_for(scenario.on_channels(channels)), above, below)
            if channels == "each" or len(one.layout) >= max(above, 1):
                found.append(one)
    return min(found, key=partial(_rank, question)) if found else _answered(question, first)


def _to_beat(question: Question, best: Answer | None) -> float:
    """The fleet size from which on an answer can be no better."""
    if question.fleet or best is None or not best.layout.serves(best.method.needed):
        return math.inf
    return best.layout.n_uavs + (best.layout.n_served < len(best.layout.assignment))


def _answered(
    question: Question, method: Method, above: int = 0, below: float = math.inf
) -> Answer:
    """Only fleets between `above` and `below` are of interest."""
    if question.fleet:
        return _with_at_most(question, method, min(question.fleet, method.most_uavs))
    method.run.say("finding out who can be reached from where")
    sizes = method.sizes_to_try()
    # To beat a known fleet with several channels is unlikely, so that is what is tried first.
    from_top = method.scenario.radio.channels != 1 and below < math.inf
    layout, history = fewest_uavs(method, sizes[(above < sizes) & (sizes < below)], from_top)
    if below == math.inf or layout.serves(method.needed):
        method.run.say(f"refining the fleet of {len(layout):,}")
        layout = method.finish(layout)
    return Answer(method, layout, layout, history)


def _with_at_most(question: Question, method: Method, k: int) -> Answer:
    """More UAVs may do harm: they interfere, or change the band so that the far are lost."""
    method.run.say(f"placing a fleet of {k:,}")
    if question.max_rate and isinstance(method, Joint):
        attempt = layout = method.at_highest_rate(k)
    else:
        attempt, layout = method.fixed(k)
    tried = Attempt(attempt.n_uavs, attempt.peak_w, attempt.n_served, attempt.serves(method.needed))
    found = Answer(method, attempt, layout, [tried])
    is_done = (tried.ok and not question.max_rate) or method.run.over() or len(attempt) <= 1
    if is_done or not isinstance(method, Joint):
        return found
    is_crowded = not attempt.powers.headroom_db > _CROWDED_DB
    in_use = len(layout) if layout.within_limits else 0
    has_spares = len(attempt.out_of_reach) > 0 and in_use < len(attempt)
    if not (is_crowded or has_spares):
        return found
    a_third_fewer = len(attempt) - max(1, len(attempt) // 3)
    fewer = _with_at_most(question, method, a_third_fewer if is_crowded or not in_use else in_use)
    best = min(found, fewer, key=partial(_rank, question))
    return best._replace(history=[tried, *fewer.history])


def _rank(question: Question, found: Answer) -> tuple[float, ...]:
    """Orders answers, best first."""
    layout = found.layout
    if not layout.within_limits:
        return 2, -layout.powers.highest_rate_bps if len(layout) else math.inf
    if question.fleet is None and layout.serves(found.method.needed):
        return 0, layout.n_uavs, -layout.n_served
    return 1, layout.own_violation or 0, -layout.n_served, -layout.scenario.radio.rate_bps
