"""What a question leaves open beside the fleet: the channels, the rate, and the lazy cuts."""

import math
from dataclasses import replace

from uavopt.bounds.hops import most_carried
from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.model.power.budget import CHANNELS_TRIED
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.planning.driver import Answer, drive
from uavopt.planning.incumbent import misses_a_place, needs_a_cut
from uavopt.planning.question import Question

_BISECTIONS, _LOWEST_SHARE = 8, 0.01  # of the search for a rate, and of the highest that may be had
_NEAR_ENOUGH = 0.99  # of the rate that is known to be too high


def answer(question: Question, scenario: Scenario) -> Answer:
    """The answer, whose scenario may have been amended by a *cut*.

    The annealer sees neither the coverage-only points of `users.share`, nor two UAVs at one point.
    Either is rare. Where it turns up, the scenario is made to forbid it, and is answered again.
    """
    start: Layout | None = None
    standing = list[Answer]()  # those with a fleet that the progress line has told of
    while True:
        found = _on_the_best_channels(question, scenario, start)
        layout, is_late = found.best.layout, question.run.over()
        if found.told is not None:
            standing.append(found._replace(best=found.told, attempt=found.told))
        if misses_a_place(layout):
            scenario = scenario.with_users_at(layout.idle_missed)
            start = layout.with_more_users(scenario)
            unserved = replace(found.best.judge, needed=len(scenario.users))(start)
            found = found._replace(best=unserved, attempt=unserved, relaxation=None)
        elif needs_a_cut(question, layout):
            scenario = replace(scenario, uav=replace(scenario.uav, min_separation_m=LEAST_GAP_M))
            start = None
        if is_late or not needs_a_cut(question, layout):
            return min([found, *standing], key=lambda one: one.best.rank.up_to_the_stations)


def _on_the_best_channels(question: Question, scenario: Scenario, start: Layout | None) -> Answer:
    """Under `radio.channels = "best"`, the best of several. A tie goes to the first."""
    radio, run = scenario.radio, question.run
    if radio.channels != "best" or not scenario.budget.can_steer:
        return _at_the_best_rate(question, scenario, start)
    # One shared channel mostly wins, so it must not be what a time limit cuts off.
    order: list[int | str] = [1, "each"] if run.has_deadline else ["each", 1]
    best: Answer | None = None
    for channels in [*order, *(c for c in CHANNELS_TRIED if c <= radio.most_channels)]:
        if best and run.over():
            run.left_undone = f"radio.channels = {channels} was not tried, nor any after it"
            break
        # Up to so many UAVs, a channel each is as good, unless the least SNR wants narrow ones.
        is_no_gain = channels in CHANNELS_TRIED and radio.min_snr_db is None
        above, below = int(channels) if is_no_gain else 0, _to_beat(question, best)
        if best and above + 1 >= min(below, (question.fleet or math.inf) + 1):
            continue
        run.say(f"trying radio.channels = {channels}")
        found = _at_the_best_rate(question, scenario.on_channels(channels), None, above, below)
        is_its_own = channels == "each" or len(found.best.layout) >= max(above, 1)
        if best is None or (is_its_own and found.best.rank[:-1] < best.best.rank[:-1]):
            best = found
    assert best is not None
    return best


def _to_beat(question: Question, found: Answer | None) -> float:
    """The fleet size from which on an answer can be no better."""
    if question.terms.rank_moves or question.terms.minimize == "aircraft":
        return math.inf
    if question.fleet or found is None or not found.best.has_all_wanted:
        return math.inf
    return found.best.layout.n_uavs + bool(found.best.layout.left_out.any())


def _at_the_best_rate(
    question: Question,
    scenario: Scenario,
    start: Layout | None,
    above: int = 0,
    below: float = math.inf,
) -> Answer:
    """A method raises the rate as far as the powers allow. Other limits may hold it lower.

    Then it is found by bisection, with a given fleet at each rate.
    """
    found = drive(question, scenario, start, above, below)
    relaxed, n = found.relaxation and found.relaxation.attempt, len(scenario.users)
    if not question.max_rate or found.best.is_enough or not (relaxed and relaxed.serves(n)):
        return found
    rate_bps = relaxed.scenario.radio.rate_bps * min(1, most_carried(relaxed.scenario) / n)
    low_bps, high_bps = 0.0, rate_bps
    trial_question, start = replace(question, max_rate=False, is_trial=True), None
    for _ in range(_BISECTIONS):
        at_rate = scenario.at_rate(rate_bps)
        trial = drive(trial_question, at_rate, start and replace(start, scenario=at_rate))
        if trial.best.is_enough:
            low_bps = trial.best.layout.highest_rate_bps
            fastest = trial.best.judge(
                replace(trial.best.layout, scenario=scenario.at_rate(low_bps))
            )
            found, start = trial._replace(best=fastest, attempt=fastest), fastest.layout
        else:
            high_bps = rate_bps
        if low_bps >= _NEAR_ENOUGH * high_bps or question.run.over():
            break
        rate_bps = math.sqrt(high_bps * (low_bps or _LOWEST_SHARE * high_bps))
    return found
