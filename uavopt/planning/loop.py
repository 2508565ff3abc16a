"""The minimum-UAV loop, and its two sisters: for a given fleet, and for the most people."""

import math

from uavopt.errors import some
from uavopt.model import Attempt
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.bracket import Bracket
from uavopt.planning.joint import Joint
from uavopt.planning.methods import Method

_CROWDED_DB = 3  # with less headroom than this, fewer UAVs might do better
_GROWTH = 1.2  # of a fleet that is to serve the most
_FUTILE_TIMES, _FUTILE_MORE = 2, 2  # than the best such fleet, at which the growth ends


def fewest_uavs(
    method: Method, sizes: Array, from_top: bool = False, start: Layout | None = None
) -> tuple[Layout, list[Attempt]]:
    """The paper's Algorithm 1: the smallest fleet found among `sizes`, or else the best attempt.

    Where the paper adds one UAV at a time, the bracket may take longer steps and come back.
    """
    bracket = Bracket(method, sizes)
    k = int(sizes[-1 if from_top else 0]) if len(sizes) else None
    while k is not None:
        method.run.say(f"trying {some(k, 'UAV')}{_after(bracket.history)}")
        layout = method.attempt(k, start)  # cluster the users, and place a UAV for each cluster
        bracket.record(k, layout)
        if layout.serves(method.needed):  # every UAV is within the power cap
            method.tell_of(layout)
        k = None if method.run.over() else bracket.next_size(layout)
        start = bracket.start_after(layout)
    return bracket.best, bracket.history


def _after(history: list[Attempt]) -> str:
    if not history:
        return ""
    last = history[-1]
    powers = f"{last.peak_w:.3g} W at most" if math.isfinite(last.peak_w) else "no power that works"
    return f"; {last.uavs:,} {'did' if last.ok else 'failed'}, with {powers}"


def with_at_most(
    method: Method, k: int, max_rate: bool = False, known: Layout | None = None
) -> tuple[Layout, Layout, list[Attempt]]:
    """For a given fleet: the try at everyone, the layout to hand back, and what was tried.

    More UAVs may do harm: they interfere, or change the band so that the far are lost.
    """
    k = min(k, method.most_uavs)
    method.run.say(f"placing a fleet of {k:,}")
    if max_rate and isinstance(method, Joint):
        attempt = layout = method.at_highest_rate(k)
    else:
        attempt, layout = method.fixed(k, known)
    tried = Attempt(attempt.n_uavs, attempt.peak_w, attempt.n_served, attempt.serves(method.needed))
    if (
        (tried.ok and not max_rate)
        or method.run.over()
        or len(attempt) <= 1
        or not method.covers_most
    ):
        return attempt, layout, [tried]
    is_crowded = not attempt.powers.headroom_db > _CROWDED_DB
    in_use = len(layout) if layout.within_limits else 0
    if not is_crowded and not (len(attempt.out_of_reach) and in_use < len(attempt)):
        return attempt, layout, [tried]
    a_third_fewer = len(attempt) - max(1, len(attempt) // 3)
    *fewer, more = with_at_most(
        method, in_use if in_use and not is_crowded else a_third_fewer, max_rate
    )
    if method.rank(fewer[1]) < method.rank(layout):
        attempt, layout = fewer
    return attempt, layout, [tried, *more]


def most_people(method: Method) -> tuple[Layout, list[Attempt]]:
    """Where no fleet serves everyone: larger and larger ones, for as long as they serve more."""
    best, history, k, k_of_best = Layout.empty(method.scenario), list[Attempt](), 1, 1
    while k <= min(method.most_uavs, _FUTILE_TIMES * k_of_best + _FUTILE_MORE) and not best.serves(
        method.needed
    ):
        _, layout, tried = with_at_most(method, k)
        history += tried
        if method.rank(layout)[:2] < method.rank(best)[:2]:
            best, k_of_best = layout, k
        k = math.ceil(_GROWTH * k) if not method.run.over() else method.most_uavs + 1
    while len(best) > 1 and not method.run.over():  # and then the fewest for so many
        _, layout, tried = with_at_most(method, len(best) - 1, known=best)
        if not method.rank(layout) < method.rank(best):
            break
        best, history = layout, history + tried
    return best, history
