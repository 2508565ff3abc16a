"""The best lower bound that a fixed amount of work can prove."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.crowd import Crowd
from uavopt.model.layout import Layout
from uavopt.proof.check import Checker, can_prove, work_allowed
from uavopt.proof.weights import LP_USERS, WeightSearch, first_weights
from uavopt.run import Run

Certificate = dict[int, Array]

_MOST_USERS = 200_000  # beyond this, cutting the airspace into tiles would take all the work
# A group counts with the least loss of any member, so wider groups are quicker and prove less.
_FEWEST_GROUPS, _GROUPS_A_UAV = 10_000, 400
_MEAN_WEIGHT = 300  # of a certificate's whole numbers: more digits lose less, and take more room
_REACH_DIGITS = 100_000  # the whole number for a weight of 1 in a cover

# Column generation shares its rounds among the sizes, but each size gets a few.
_LP_ROUNDS, _FEWEST_LP_ROUNDS = 120, 12
_LP_ROUNDS_UP_TO = 100  # users. More of them make each round dearer, and so get fewer

# Multiplicative weights are sought for a size that such weights can about reach.
_AIM = 0.75  # of the largest size in question
_ROUNDS, _SHARE_OF_WORK = 20, 1 / 3  # whichever ends first
_MARGIN = 1.08  # on the dual bound. A narrower one claims more, but its check may run out of work


class Proof(NamedTuple):
    """The weights by fleet size, and the `group_size` if they were checked on groups."""

    certificate: Certificate
    group_size: int | None


def prove(
    scenario: Scenario, layout: Layout, sizes: list[int], run: Run, reach_weights: Array | None
) -> Proof:
    """Weights for the smallest of the ascending `sizes`, as far up as they can be ruled out.

    `layout` serves everyone, on any of the channels that `scenario` allows, and within the cap or
    not. It suggests the first weights.
    `reach_weights` are those of a `Cover`, which are tried before any are sought.
    """
    certificate: Certificate = {}
    n = len(layout.assignment)
    if not sizes or not can_prove(scenario) or run.over():
        return Proof(certificate, None)
    run.say("proving that smaller fleets cannot serve everyone")
    checker = Checker(scenario, stop=run.over)
    if reach_weights is not None:
        weights = np.floor(reach_weights * _REACH_DIGITS)
        too_few = [k for k in sizes if k * _REACH_DIGITS < weights.sum()]
        certificate |= dict.fromkeys(checker.rule_out(weights, too_few), weights)
    if not (sizes := sizes[len(certificate) :]):
        return Proof(certificate, None)

    group_size = max(1, n // max(_FEWEST_GROUPS, _GROUPS_A_UAV * len(layout)))
    crowd, weights = Crowd.to_prove(scenario, group_size), first_weights(layout)
    layout = replace(layout, scenario=scenario)
    if not crowd.is_worthwhile or not can_prove(crowd.scenario):
        return Proof(certificate | _sought(layout, weights, sizes, checker, run), None)
    checker = Checker(crowd.scenario, stop=run.over)
    found = _sought(crowd.gathered(layout), crowd.mean(weights), sizes, checker, run)
    spread = {id(weights): weights[crowd.group] for weights in found.values()}
    return Proof(certificate | {k: spread[id(weights)] for k, weights in found.items()}, group_size)


def _sought(
    layout: Layout, first: Array, sizes: list[int], checker: Checker, run: Run
) -> Certificate:
    if len(first) > _MOST_USERS:
        return {}
    method = _by_column_generation if len(first) <= LP_USERS else _by_multiplicative_weights
    return method(layout, first, sizes, checker, run)


def _by_column_generation(
    layout: Layout, weights: Array, sizes: list[int], checker: Checker, run: Run
) -> Certificate:
    """Aim at the largest size that may be ruled out. Its weights mostly do for the rest too."""
    certificate: Certificate = {}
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
            top = min(k - 1, _reachable(search) + 1)
        k = unproved or top  # a smaller size that these weights miss gets its own
        weights, rounds = search.weights, max(rounds - search.rounds, _FEWEST_LP_ROUNDS)
    return certificate


def _generate_and_check(
    search: WeightSearch, rounds: int, checker: Checker, sizes: list[int], certificate: Certificate
) -> int | None:
    """Rule out `sizes` with weights for the last. Gives the size at which that ends, if any."""
    while not checker.spent and search.improve(rounds):
        weights = _rounded(search)
        proved = checker.rule_out(weights, sizes)
        certificate |= dict.fromkeys(proved, weights)
        sizes = sizes[len(proved) :]
        if sizes != [search.k]:
            return min(sizes, default=None)
        search.look_at(checker.suspects_m)
    return search.k


def _by_multiplicative_weights(
    layout: Layout, weights: Array, sizes: list[int], checker: Checker, run: Run
) -> Certificate:
    """For large inputs: quick weights, and a margin that keeps the check short."""
    k, budget = max(sizes[0], round(_AIM * sizes[-1])), work_allowed(layout.scenario)
    search, allowance = WeightSearch(layout, k, weights, run), _SHARE_OF_WORK * budget
    while search.rounds < _ROUNDS and search.pricer.tiling.work < allowance and not run.over():
        search.step()
    weights, top = (
        _rounded(search),
        max(sizes[0], _reachable(search, _MARGIN)),
    )
    return dict.fromkeys(checker.rule_out(weights, [k for k in sizes if k <= top]), weights)


def _reachable(search: WeightSearch, margin: float = 1) -> int:
    """The largest size that the weights should rule out, with a `margin` on their dual bound.

    With a channel each, a smaller fleet has more band for each UAV, so the dual bound shrinks
    about as √k.
    """
    dual_bound = search.dual_bound / margin
    return int(dual_bound * dual_bound / search.k if search.band_follows_fleet else dual_bound)


def _rounded(search: WeightSearch) -> Array:
    """The best weights as whole numbers, which are short and survive a trip through JSON."""
    mean = np.average(search.weights, weights=search.people)
    return np.rint(search.weights * (_MEAN_WEIGHT / mean))
