"""The best lower bound that a fixed amount of work can prove."""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.proof.check import Checker, work_allowed
from uavopt.proof.weights import LP_USERS, WeightSearch, first_weights
from uavopt.run import Run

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
        (_with_lp if n <= LP_USERS else _with_margin)(layout, sizes, certificate, run)
    return certificate


def _with_lp(layout: Layout, sizes: list[int], certificate: Certificate, run: Run) -> None:
    """Column generation for the largest size in reach. Its weights mostly do for the rest too."""
    checker = Checker(layout.scenario, work_allowed(layout.scenario), run.over)
    weights, rounds = first_weights(layout), 12_000 // max(len(layout.assignment), 100)
    k = top = sizes[-1]
    while not checker.spent:
        left = [size for size in sizes if size <= top and size not in certificate]
        if not left:
            break
        k = max(size for size in left if size <= max(k, left[0]))
        search = WeightSearch(layout, k, weights, run)
        unproved = _generate_and_check(
            search, rounds, checker, left[: left.index(k) + 1], certificate
        )
        if unproved == k:
            top = min(k - 1, _reachable(k, search.need) + 1)
        k = unproved or top  # a smaller size that these weights miss gets its own
        weights, rounds = search.weights, max(rounds - search.rounds, 12)


def _generate_and_check(
    search: WeightSearch, rounds: int, checker: Checker, sizes: list[int], certificate: Certificate
) -> int | None:
    """Rule out `sizes` with weights for the last. Gives the size at which that ends, if any."""
    while not checker.spent and search.improve(rounds):
        weights = _rounded(search.weights)
        proved = checker.rule_out(weights, sizes)
        certificate |= dict.fromkeys(proved, weights)
        sizes = sizes[len(proved) :]
        if sizes != [search.k]:
            return min(sizes, default=None)
        search.look_at(checker.suspects_m)
    return search.k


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
