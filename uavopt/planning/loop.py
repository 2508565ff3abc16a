"""The minimum-UAV loop: the paper's Algorithm 1, with bracketing where fleets are large."""

from __future__ import annotations

import math

from uavopt.model import Attempt
from uavopt.model.arrays import Array
from uavopt.planning.layout import Layout
from uavopt.planning.methods import Paper

_CLOSE_ENOUGH = 1 / 40  # a bracket this narrow is not worth another attempt


def fewest_uavs(method: Paper, sizes: Array) -> tuple[Layout, list[Attempt]]:
    """The smallest fleet found among `sizes`, or else the best attempt, and what was tried."""
    run, history = method.run, []
    best, last = Layout.empty(method.scenario), None
    failed, found, best_at = 0, math.inf, int(sizes[0])
    k: int | None = int(sizes[0])
    with run.interruptible():
        while k is not None:
            last = method.attempt(k, last)
            ok = last.serves(method.needed)
            history.append(Attempt(k, last.peak_w, last.n_served, ok))
            run.say(f"K = {k}: {last.peak_w:.3g} W at most, {last.n_served:,} users served")
            if ok:
                best, found = last, k
            else:
                failed = k
                if found == math.inf and (not best or _merit(last) < _merit(best)):
                    best, best_at = last, k
            hopeless = found == math.inf and k > 2 * best_at + 10  # more UAVs have stopped helping
            if hopeless or run.over():
                break
            # Each failure raises the least step, in case the method's own guess is too timid.
            least = 0 if found < math.inf else 1.01 ** min(len(history), 20)
            guess = k + 1 if k < method.count_up_to else k * max(method.shortfall(last), least)
            k = _next_size(sizes, failed, found, guess)
    return best, history


def _merit(layout: Layout) -> tuple[int, int, float]:
    """Orders failed attempts, best first."""
    served = layout.n_served if layout.within_limits else 0
    return len(layout.airspace_faults), -served, layout.peak_w


def _next_size(sizes: Array, failed: int, found: float, guess: float) -> int | None:
    """The size nearest `guess` that is safely between the bracket's ends, if one is left."""
    left = sizes[(failed < sizes) & (sizes < found)]
    if not len(left) or found - failed <= failed * _CLOSE_ENOUGH:
        return None
    if found == math.inf:
        guess = min(guess, 8 * failed) if guess < math.inf else 1.3 * failed
    elif failed < guess:
        inset = min((found - failed) / 4, found * _CLOSE_ENOUGH)
        guess = min(max(guess, failed + inset), found - inset)
    else:
        guess = (failed + found) / 2
    return int(left[abs(left - guess).argmin()])
