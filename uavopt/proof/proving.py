"""The best lower bound that a fixed amount of work can prove."""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.proof.check import Checker, can_prove, work_allowed
from uavopt.proof.weights import LP_USERS, WeightSearch, first_weights
from uavopt.run import Run

Certificate = dict[int, Array]

_MOST_USERS = 200_000  # beyond this, cutting the airspace into tiles would take all the work
_MEAN_WEIGHT = 300  # of a certificate's whole numbers: more digits lose less, and take more room
_REACH_DIGITS = 100_000  # the whole number for a weight of 1 in a cover

# Column generation shares its rounds among the sizes, but each size gets a few.
_LP_ROUNDS, _FEWEST_LP_ROUNDS = 120, 12
_LP_ROUNDS_UP_TO = 100  # users. More of them make each round dearer, and so get fewer

# Multiplicative weights are sought for a size that such weights can about reach.
_AIM = 0.75  # of the largest size in question
_ROUNDS, _SHARE_OF_WORK = 20, 1 / 3  # whichever ends first
_MARGIN = 1.08  # on the dual bound. A narrower one claims more, but its check may run out of work


def prove(layout: Layout, sizes: list[int], run: Run, reach_weights: Array | None) -> Certificate:
    """Weights for the smallest of the ascending `sizes`, as far up as they can be ruled out.

    `layout` serves everyone, within the cap or not. It suggests the first weights.
    `reach_weights` are those of a `Cover`, which are tried before any are sought.
    """
    certificate: Certificate = {}
    scenario, n = layout.scenario, len(layout.assignment)
    if not sizes or not can_prove(scenario) or run.over():
        return certificate
    run.say("proving that smaller fleets cannot serve everyone")
    checker = Checker(scenario, stop=run.over)
    if reach_weights is not None:
        weights = np.floor(reach_weights * _REACH_DIGITS)
        too_few = [k for k in sizes if k * _REACH_DIGITS < weights.sum()]
        certificate |= dict.fromkeys(checker.rule_out(weights, too_few), weights)
    if (sizes := sizes[len(certificate) :]) and n <= _MOST_USERS:
        method = _by_column_generation if n <= LP_USERS else _by_multiplicative_weights
        method(layout, sizes, checker, certificate, run)
    return certificate


def _by_column_generation(
    layout: Layout, sizes: list[int], checker: Checker, certificate: Certificate, run: Run
) -> None:
    """Aim at the largest size that may be ruled out. Its weights mostly do for the rest too."""
    weights = first_weights(layout)
    rounds = _LP_ROUNDS * _LP_ROUNDS_UP_TO // max(len(weights), _LP_ROUNDS_UP_TO)
    k = top = sizes[-1]  # the size aimed at, and the largest that is not yet given up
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
            top = min(k - 1, _reachable(k, search.dual_bound) + 1)
        k = unproved or top  # a smaller size that these weights miss gets its own
        weights, rounds = search.weights, max(rounds - search.rounds, _FEWEST_LP_ROUNDS)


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


def _by_multiplicative_weights(
    layout: Layout, sizes: list[int], checker: Checker, certificate: Certificate, run: Run
) -> None:
    """For large inputs: quick weights, and a margin that keeps the check short."""
    k, budget = max(sizes[0], round(_AIM * sizes[-1])), work_allowed(layout.scenario)
    search, allowance = WeightSearch(layout, k, first_weights(layout), run), _SHARE_OF_WORK * budget
    while search.rounds < _ROUNDS and search.pricer.tiling.work < allowance and not run.over():
        search.step()
    weights, top = (
        _rounded(search.weights),
        max(sizes[0], _reachable(k, search.dual_bound / _MARGIN)),
    )
    certificate |= dict.fromkeys(checker.rule_out(weights, [k for k in sizes if k <= top]), weights)


def _reachable(k: int, dual_bound: float) -> int:
    """The largest size that weights should rule out, given their dual bound against `k` UAVs.

    A smaller fleet has more band for each UAV, so the dual bound shrinks about as √k.
    """
    return int(dual_bound * dual_bound / k)


def _rounded(weights: Array) -> Array:
    """Whole numbers are short, and the same after a trip through JSON."""
    return np.rint(weights * (_MEAN_WEIGHT / weights.mean()))
