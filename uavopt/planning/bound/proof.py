"""The best lower bound that a fixed amount of work can prove."""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array
from uavopt.planning.bound.check import Checker, work_allowed
from uavopt.planning.bound.weights import LP_USERS, WeightSearch, first_weights
from uavopt.planning.layout import Layout
from uavopt.planning.run import Run

Certificate = dict[int, Array]

_MOST_USERS = 200_000  # beyond this, cutting the space into tiles would take all the work


def prove(layout: Layout, sizes: list[int], run: Run) -> Certificate:
    """Weights for the smallest of the ascending `sizes`, as far up as they can be ruled out.

    `layout` serves everyone, within the cap or not. It suggests the first weights.
    """
    certificate: Certificate = {}
    n = len(layout.assignment)
    if sizes and layout.scenario.has_loss_bound and n <= _MOST_USERS and not run.over():
        run.say("proving that smaller fleets cannot serve everyone")
        with run.interruptible():
            (_with_lp if n <= LP_USERS else _with_margin)(layout, sizes, certificate, run)
    return certificate


def _with_lp(layout: Layout, sizes: list[int], certificate: Certificate, run: Run) -> None:
    """Column generation for the largest size in reach. Its weights mostly do for the rest too."""
    checker = Checker(layout.scenario, work_allowed(layout.scenario), run.over)
    weights, top, blocked = first_weights(layout), sizes[-1], False
    rounds = 12_000 // max(len(weights), 100)
    while (left := [k for k in sizes[len(certificate) :] if k <= top]) and not checker.spent:
        k = left[0] if blocked else left[-1]
        search = WeightSearch(layout, k, weights, run)
        blocked = False
        while search.improve(rounds) and not checker.spent:
            weights = _rounded(search.weights)
            proved = checker.rule_out(weights, [s for s in sizes[len(certificate) :] if s <= k])
            certificate |= dict.fromkeys(proved, weights)
            blocked = k not in certificate and sizes[len(certificate)] < k
            if blocked or k in certificate:
                break
            search.look_at(checker.suspects_m)
        else:
            top = min(k - 1, _reachable(k, search.need) + 1)
        weights, rounds = search.weights, max(rounds - search.rounds, 12)


def _with_margin(layout: Layout, sizes: list[int], certificate: Certificate, run: Run) -> None:
    """For large inputs: quick weights, and a margin that keeps the check short."""
    k, budget = max(sizes[0], round(0.75 * sizes[-1])), work_allowed(layout.scenario)
    search = WeightSearch(layout, k, first_weights(layout), run)
    while search.rounds < 20 and search.space.work < budget / 3 and not run.over():
        search.step()
    weights, top = _rounded(search.weights), max(sizes[0], _reachable(k, search.need / 1.08))
    checker = Checker(layout.scenario, budget, run.over)
    certificate |= dict.fromkeys(checker.rule_out(weights, [k for k in sizes if k <= top]), weights)


def _reachable(k: int, need: float) -> int:
    """The size that a `need` seen at size `k` rules out. It grows about as the root of the size."""
    return int(need * need / k)


def _rounded(weights: Array) -> Array:
    """Whole numbers are short, and the same after a trip through JSON."""
    return np.rint(weights * (300 / weights.mean()))
