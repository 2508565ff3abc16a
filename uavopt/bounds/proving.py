"""The best lower bound that a fixed amount of work can prove."""

from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from uavopt.bounds.branch_and_bound import are_few, ruled_out
from uavopt.bounds.check import Checker, can_prove, leeway, work_allowed
from uavopt.bounds.dual_prices import LP_USERS, DualPriceSearch, first_prices
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.demand import WORTH_GROUPING, AggregatedDemand
from uavopt.model.layout import Layout
from uavopt.run import Run

Certificate = dict[int, Array]

_MOST_USERS = 200_000  # beyond this, cutting the airspace into tiles would take all the work
# A group counts with the least loss of any member, so wider groups are quicker and prove less.
_FEWEST_GROUPS, _GROUPS_A_UAV = 10_000, 400
_MEAN_WEIGHT = 300  # of a certificate's whole numbers: more digits lose less, and take more room
_HINT_DIGITS = 10_000_000  # the whole number for a weight of 1 in a hint

# Column generation shares its rounds among the sizes, but each size gets a few.
_LP_ROUNDS, _FEWEST_LP_ROUNDS = 120, 12
_LP_ROUNDS_UP_TO = 100  # users. More of them make each round dearer, and so get fewer

# Smoothed weights claim this share less than they seem to rule out. The check's work grows about
# as the inverse square of what is given away.
_MARGIN = 0.03
_MOST_SETS, _FAR_SMALLER = 3, 0.8
_FEWEST_TO_WEIGH, _TO_WEIGH_A_UAV = 1500, 120  # groups, on which the weights of a crowd are sought


class Proof(NamedTuple):
    """The weights by fleet size, and the `group_size` if they were checked on groups.

    For the sizes in `by_cases`, the weights only shorten a proof by cases.
    """

    certificate: Certificate
    group_size: int | None
    by_cases: tuple[int, ...] = ()


class Hint(NamedTuple):
    """A search's weights, of which no UAV should carry over 1. `is_best` if none do better."""

    weights: Array
    is_best: bool = False


def prove(
    scenario: Scenario, layout: Layout, sizes: list[int], run: Run, hints: list[Hint]
) -> Proof:
    """Weights for the smallest of the ascending `sizes`, as far up as they can be ruled out.

    `layout` serves everyone, on any of the channels that `scenario` allows, and within the cap or
    not. It suggests the first weights, where the `hints` do not do.
    """
    n = len(layout.assignment)
    if not sizes or not can_prove(scenario) or run.over():
        return Proof({}, None)
    run.say("proving that smaller fleets cannot serve everyone")
    if are_few(scenario):
        ones = np.ones(n)
        too_few = tuple(takewhile(lambda k: ruled_out(scenario, ones, k), sizes))
        return Proof(dict.fromkeys(too_few, ones), None, too_few)
    group_size = max(1, int(n / max(_FEWEST_GROUPS, _GROUPS_A_UAV * len(layout)) / run.effort))
    crowd = AggregatedDemand.to_prove(scenario, group_size)
    if not (is_grouped := crowd.is_worthwhile and can_prove(crowd.scenario)):
        crowd = AggregatedDemand.of_singles(scenario)
    checker = _checker(crowd.scenario, run)
    certificate, by_cases = _from_hints(hints, crowd, sizes, checker, run)
    left = sizes[len(certificate) :]
    is_settled = hints and hints[-1].is_best and hints[-1].weights.sum() <= min(left, default=0)
    if left and not is_settled:
        first, layout = first_prices(layout), replace(layout, scenario=scenario)
        found = _sought(layout, first, crowd, left, checker, run)
        spread = {id(weights): weights[crowd.group] for weights in found.values()}
        certificate |= {k: spread[id(weights)] for k, weights in found.items()}
    return Proof(certificate, group_size if is_grouped else None, by_cases)


def _from_hints(
    hints: list[Hint], crowd: AggregatedDemand, sizes: list[int], checker: Checker, run: Run
) -> tuple[Certificate, tuple[int, ...]]:
    """What the hints rule out. The next size is then tried by cases, and is given if that works."""
    certificate: Certificate = {}
    for hint in hints:
        weights = np.floor(hint.weights * _HINT_DIGITS)
        too_few = [k for k in sizes[len(certificate) :] if k * _HINT_DIGITS < weights.sum()]
        if (weights == weights[crowd.leaders][crowd.group]).all():
            proved = checker.rule_out(weights[crowd.leaders], too_few)
        else:
            proved = _checker(crowd.exact, run).rule_out(weights, too_few)
        certificate |= dict.fromkeys(proved, weights)
    for k in sizes[len(certificate) :][: bool(hints)]:
        if ruled_out(crowd.exact, weights, k, run.effort):
            return certificate | {k: weights}, (k,)
    return certificate, ()


def _checker(scenario: Scenario, run: Run) -> Checker:
    return Checker(scenario, work_allowed(scenario) * run.effort, run)


def _sought(
    layout: Layout,
    first: Array,
    crowd: AggregatedDemand,
    sizes: list[int],
    checker: Checker,
    run: Run,
) -> Certificate:
    """Weights for the groups of `crowd`, from the `first` ones for the people of `layout`."""
    if len(crowd.leaders) <= LP_USERS:
        return _by_column_generation(crowd.gathered(layout), crowd.mean(first), sizes, checker, run)
    if len(crowd.leaders) > _MOST_USERS:
        return {}
    if sizes == [1]:  # one UAV must carry everyone, so that any weights will do
        weights = _rounded(crowd.mean(first), crowd.scenario.users.people)
        return dict.fromkeys(checker.rule_out(weights, sizes), weights)
    if crowd.is_worthwhile and not layout.scenario.links.follows_distance:  # these groups are exact
        layout, first = crowd.gathered(layout), crowd.mean(first)

    def seek(fewest: int, most: int) -> tuple[Array, float]:
        weights, within_reach = _smoothed(layout, first, run, fewest, most)
        weights = weights if len(weights) == len(crowd.leaders) else crowd.mean(weights)
        return _rounded(weights, crowd.scenario.users.people), within_reach

    return _by_smoothing(seek, sizes, checker, run)


def _by_column_generation(
    layout: Layout, weights: Array, sizes: list[int], checker: Checker, run: Run
) -> Certificate:
    """Aim at the largest size that may be ruled out. Its weights mostly do for the rest too."""
    certificate: Certificate = {}
    rounds = 1 + int(
        run.effort * _LP_ROUNDS * _LP_ROUNDS_UP_TO / max(len(weights), _LP_ROUNDS_UP_TO)
    )
    k = top = sizes[-1]  # the size aimed at, and the largest that is not yet given up
    while not checker.spent:
        left = [size for size in sizes if size <= top and size not in certificate]
        if not left:
            break
        k = max(size for size in left if size <= max(k, left[0]))
        search = DualPriceSearch(layout, k, weights, run)
        unproved = _generate_and_check(
            search, rounds, checker, left[: left.index(k) + 1], certificate
        )
        if unproved == k:
            top = min(k - 1, int(layout.scenario.budget.size_ruled_out(k, search.dual_bound)) + 1)
        k = unproved or top  # a smaller size that these weights miss gets its own
        weights, rounds = search.weights, max(rounds - search.rounds, _FEWEST_LP_ROUNDS)
    return certificate


def _generate_and_check(
    search: DualPriceSearch,
    rounds: int,
    checker: Checker,
    sizes: list[int],
    certificate: Certificate,
) -> int | None:
    """Rule out `sizes` with weights for the last. Gives the size at which that ends, if any."""
    while not checker.spent and search.improve(rounds):
        weights = _rounded(search.weights, search.people)
        proved = checker.rule_out(weights, sizes)
        certificate |= dict.fromkeys(proved, weights)
        sizes = sizes[len(proved) :]
        if sizes != [search.k]:
            return min(sizes, default=None)
        search.look_at(checker.suspects_m)
    return search.k


def _by_smoothing(
    seek: Callable[[int, int], tuple[Array, float]], sizes: list[int], checker: Checker, run: Run
) -> Certificate:
    """One set of weights mostly does for all sizes. One that it misses by far gets its own."""
    certificate: Certificate = {}
    weights, within_reach = seek(sizes[0], sizes[-1])
    margin = _MARGIN * leeway(within_reach) ** 1.5 / run.effort**0.5
    top = max(min(sizes[0], within_reach), int(within_reach / (1 + margin)))
    sets, failed = [weights], set[tuple[int, int]]()  # which set is known to miss which size
    while (left := [k for k in sizes[len(certificate) :] if k <= top]) and not checker.spent:
        if untried := [index for index in range(len(sets)) if (index, left[0]) not in failed]:
            proved = checker.rule_out(sets[untried[-1]], left)
            certificate |= dict.fromkeys(proved, sets[untried[-1]])
            failed |= {(untried[-1], k) for k in left[len(proved) :][:1]}
        elif len(sets) < _MOST_SETS and left[0] <= _FAR_SMALLER * top:
            sets.append(seek(left[0], left[0])[0])
        else:
            break
    return certificate


def _smoothed(
    layout: Layout, first: Array, run: Run, fewest: int, most: int
) -> tuple[Array, float]:
    """Weights for the people of `layout`. They are sought on groups where that is quicker."""
    from uavopt.bounds.smoothing import smoothed_weights

    group_size = len(first) // max(_FEWEST_TO_WEIGH, _TO_WEIGH_A_UAV * len(layout))
    if group_size >= WORTH_GROUPING and layout.scenario.links.follows_distance:
        crowd = AggregatedDemand.to_search(layout.scenario, group_size)
        weights, within_reach = smoothed_weights(
            crowd.gathered(layout), crowd.mean(first), (fewest, most), run
        )
        return weights[crowd.group], within_reach
    return smoothed_weights(layout, first, (fewest, most), run)


def _rounded(weights: Array, people: Array) -> Array:
    """Whole numbers are short, and the same after a trip through JSON."""
    return np.rint(weights * (_MEAN_WEIGHT / np.average(weights, weights=people)))
