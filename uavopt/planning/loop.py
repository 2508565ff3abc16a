"""The minimum-UAV loop: the paper's Algorithm 1, with bracketing where fleets are large."""

import math

import numpy as np

from uavopt.errors import some
from uavopt.model import Attempt
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.methods import Method

_CLOSE_ENOUGH = 1 / 40  # a bracket this narrow is not worth another attempt
_MANY = 100  # UAVs. From here on a method's own guess is trusted, without a failure to confirm it
_PROBES = 4  # the attempts that it takes to come near a fleet of so many
_PROGRESS = 0.9  # interference falls ever more slowly with more UAVs; less than this is no gain
_LAST_RESORT = 300  # before giving up, the largest size is tried if it is no larger than this
# More UAVs have stopped helping once there are so many times, and so many more, than did best.
_FUTILE_TIMES, _FUTILE_MORE = 2, 10
# Each failure raises the least step by this factor, in case the method's own guess is too timid.
_BOLDER, _MOST_BOLDER_STEPS = 1.01, 20
_LONGEST_STEP, _BLIND_STEP = 8, 1.3  # times the last failure: at most, and with no guess at all
_WIDEST_GAP = 1.15  # the ratio of two failed sizes between which no other is tried
_INSET = 1 / 4  # of a bracket, kept from its ends so that each attempt narrows it


def fewest_uavs(
    method: Method, sizes: Array, from_top: bool = False
) -> tuple[Layout, list[Attempt]]:
    """The smallest fleet found among `sizes`, or else the best attempt, and what was tried."""
    history: list[Attempt] = []
    best, last = Layout.empty(method.scenario), None
    failed, found, best_at, lowest_load = 0, math.inf, 0, math.inf
    close, is_going_back = _CLOSE_ENOUGH / method.run.effort, False
    k = int(sizes[-1 if from_top else 0]) if len(sizes) else None
    while k is not None:
        method.run.say(f"trying {some(k, 'UAV')}{_after(history, last)}")
        last = method.attempt(k, last)
        history.append(Attempt(k, last.peak_w, last.n_served, last.serves(method.needed)))
        if history[-1].ok and (last.parent is not None or last.scenario.backhaul is None):
            method.run.fleet = min(method.run.fleet, last.n_uavs)
        if history[-1].ok:
            best, found = last, k
        else:
            failed = k
            is_best = found == math.inf and (not best or _merit(last) < _merit(best))
            best = last if is_best else best
            if last.peak_load <= _PROGRESS * lowest_load if last.powers.interfere else is_best:
                best_at, lowest_load = k, last.peak_load
        is_tight = k == found >= _MANY and method.shortfall(last) > 1 - close / 2
        if method.run.over() or (is_tight and not method.by_distance):
            break
        if found == math.inf and k > _FUTILE_TIMES * best_at + _FUTILE_MORE:
            k = int(sizes[-1]) if k < sizes[-1] <= _LAST_RESORT else None
        elif found == math.inf and k < method.count_up_to:
            k = _next_size(sizes, failed, found, method.step_up(k, last), close)
        else:
            failures = len(history) - _PROBES * (k >= _MANY)
            least = 0 if found < math.inf else _BOLDER ** min(failures, _MOST_BOLDER_STEPS)
            k = _next_size(sizes, failed, found, k * max(method.shortfall(last), least), close)
        if (k is None or is_going_back) and found == math.inf and not method.by_distance:
            k, is_going_back = _skipped(sizes, history, max(len(best), 1)), True
        elif is_going_back:  # the failures above this size say nothing of those below it
            failed = _largest_tried_below(found, history)
            k, is_going_back = _next_size(sizes, failed, found, 0, close), False
        elif k is None and found == failed + 1 and last is best and method.doubts_failure(best):
            k, failed = failed, _largest_tried_below(failed, history)
    return best, history


def _largest_tried_below(size: float, history: list[Attempt]) -> int:
    return max((one.uavs for one in history if one.uavs < size), default=0)


def _skipped(sizes: Array, history: list[Attempt], best_at: int) -> int | None:
    """Too many UAVs can fail as too few do. So the gaps beside the best attempt are halved."""
    tried = np.array([attempt.uavs for attempt in history])
    below, above = tried[tried < best_at].max(initial=best_at), tried[tried > best_at]
    gaps = [(below, best_at), (best_at, above.min() if len(above) else best_at)]
    low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
    left = sizes[(low < sizes) & (sizes < high)]
    return int(left[len(left) // 2]) if len(left) and high > _WIDEST_GAP * low else None


def _after(history: list[Attempt], last: Layout | None) -> str:
    if last is None:
        return ""
    return f"; {history[-1].uavs:,} {'did' if history[-1].ok else 'failed'}, with {_state(last)}"


def _state(layout: Layout) -> str:
    if not (missed := len(layout.out_of_reach)) and not layout.is_connected:
        return "a backhaul that fails"
    if not missed and layout.powers.interfere and math.isinf(layout.peak_w):
        return "too much interference"
    return f"{missed:,} out of reach" if missed else f"{layout.peak_w:.3g} W at most"


def _merit(layout: Layout) -> tuple[float, ...]:
    """Orders failed attempts, best first."""
    served = layout.n_served if layout.within_limits else 0
    # Loads with and without a solution do not compare, but the rates that they allow do.
    excess = -layout.powers.highest_rate_bps if layout.powers.interfere else layout.peak_w
    missed, own = len(layout.out_of_reach), layout.own_violation or 0
    apart = 0 if layout.is_connected else layout.n_served - len(layout.carried) + 1
    return len(layout.airspace_faults), -served, missed, own, apart, excess


def _next_size(sizes: Array, failed: int, found: float, guess: float, close: float) -> int | None:
    """The size nearest `guess` that is safely between the bracket's ends, if one is left."""
    left = sizes[(failed < sizes) & (sizes < found)]
    if not len(left) or found - failed <= failed * close / (1 if found < _MANY else 2):
        return None
    if found == math.inf:
        guess = min(guess, _LONGEST_STEP * failed) if guess < math.inf else _BLIND_STEP * failed
    elif failed < guess:
        inset = min((found - failed) * _INSET, found * close)
        inset = inset if found < _MANY else found * close * _INSET
        guess = min(max(guess, failed + inset), found - inset)
    else:
        guess = (failed + found) / 2
    return int(left[abs(left - guess).argmin()])
