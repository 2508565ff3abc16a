"""How `PositionsProblem` shares users out among UAVs, compiled. Its docstring has the method.

All of it is in single precision, and rounds as `model/rounding.py` says.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import inlined, kernel
from uavopt.model.power.budget import PowerBudget
from uavopt.model.rounding import (
    SINGLE_LANES,
    dot_term,
    exp,
    highest,
    pairwise_sum,
    running_sum,
    single_total,
)

_ROUNDS = 24  # each costs the same, and the last ones gain little
_TIE_BREAK = 0.02  # users at one spot see their losses differ by this much, so that they can part
_ONE, _TWO = np.float32(1), np.float32(2)


class _Crowd(NamedTuple):
    """What is the same for every fleet of K UAVs."""

    people: Array  # (n,)
    loss_weight: Array  # (n,)
    tie_break: Array  # (K, n), a factor on each loss as its user sees it
    even_share: np.float32  # the head count of each UAV, if all had the same


class _Picks(NamedTuple):
    """Each user picks the UAV of least cost. Those that tie all count it, but the first gets it."""

    cost: Array  # (K, n), what each UAV asks of each user
    least: Array  # (n,)
    runner_up: Array  # (n,), the next cost, which is the same if there is a tie
    last: Array  # (n,), the last UAV that asks the least


class _Tally(NamedTuple):
    """What each UAV has been picked for."""

    people: Array  # m
    summed: Array  # S
    load: Array  # g(m) · S
    lanes: Array  # (K, SINGLE_LANES), the partial sums of S


def balanced(loss: Array, budget: PowerBudget, g: Array, slope: Array) -> Array:
    """Each user's UAV (p, n) for the losses (p, K, n) of p fleets. g and g′ go by head count."""
    return _balance_each(loss, _crowd(budget, loss.shape[1]), g, slope)


@lru_cache(maxsize=8)
def _crowd(budget: PowerBudget, k: int) -> tuple[Any, ...]:
    """The fields of a `_Crowd`. Numba is slow to read a named tuple that comes from Python."""
    return (
        budget.whole_units.astype(np.float32),
        budget.loss_weight.astype(np.float32),
        1 + _TIE_BREAK * np.random.default_rng(k).random((k, len(budget.users)), np.float32),
        np.float32(budget.n_people / k),
    )


@kernel
def _balance_each(losses: Array, fields: Any, g: Array, slope: Array) -> Array:
    crowd, (count, k, n) = _Crowd(*fields), losses.shape
    assignments = np.zeros((count, n), np.int64)
    seen, weighted = np.empty((k, n), np.float32), np.empty((k, n), np.float32)
    for fleet in range(count):
        for uav in range(k):
            for user in range(n):
                seen[uav, user] = losses[fleet, uav, user] * crowd.tie_break[uav, user]
                weighted[uav, user] = losses[fleet, uav, user] * crowd.loss_weight[user]
        _balance(seen, weighted, crowd, g, slope, count == 1, assignments[fleet])
    return assignments


@kernel
def _balance(
    seen: Array,
    weighted: Array,
    crowd: _Crowd,
    g: Array,
    slope: Array,
    is_alone: bool,
    assignment: Array,
) -> None:
    """Fill in one fleet's `assignment`. NumPy sums in another order for a fleet that `is_alone`."""
    k, n = seen.shape
    picks, mixed = _no_picks(k, n), _no_picks(k, n)
    tally = _Tally(_zeros(k), _zeros(k), _zeros(k), np.zeros((k, SINGLE_LANES), np.float32))
    people, summed, log_price = _zeros(k), _zeros(k), _zeros(k)
    per_loss, per_head = _zeros(k), _zeros(k)

    # At first each user picks the strongest UAV.
    per_loss[:] = _ONE
    _pick(per_loss, per_head, seen, picks)
    _count(picks, weighted, crowd, g, tally)
    for uav in range(k):
        people[uav], summed[uav] = (tally.people[uav] + crowd.even_share) / _TWO, tally.summed[uav]

    lowest_peak = np.inf
    for done in range(_ROUNDS):
        dearest = highest(log_price)
        for uav in range(k):
            heads, price = _row(g, people[uav]), exp(log_price[uav] - dearest)
            per_loss[uav], per_head[uav] = price * g[heads], price * slope[heads] * summed[uav]
        _pick(per_loss, per_head, seen, picks)
        peak = _count(picks, weighted, crowd, g, tally)
        if peak < lowest_peak:
            lowest_peak = peak
            _settle(picks, assignment)
        for user in range(done, n, _ROUNDS):
            _keep(picks, user, mixed)

        step = np.float32(1 / (done + 2))  # which makes each a running mean
        mean = (pairwise_sum(tally.load) if is_alone else running_sum(tally.load)) / np.float32(k)
        for uav in range(k):
            people[uav] += step * (tally.people[uav] - people[uav])
            summed[uav] += step * (tally.summed[uav] - summed[uav])
            log_price[uav] += step * min(tally.load[uav] / mean - _ONE, _ONE)

    # A crowd at one spot picks as one. It parts if each keeps the pick of another round.
    if _count(mixed, weighted, crowd, g, tally) < lowest_peak:
        _settle(mixed, assignment)


@kernel
def _pick(per_loss: Array, per_head: Array, seen: Array, picks: _Picks) -> None:
    """Each UAV asks so much for each unit of loss, and so much a head."""
    costs, least, runner_up, last = picks
    least[:], runner_up[:], last[:] = np.inf, np.inf, 0
    for uav in range(len(seen)):
        rate, fee, own = per_loss[uav], per_head[uav], np.uint32(uav)
        for user in range(len(least)):
            cost, so_far = rate * seen[uav, user] + fee, least[user]
            last[user] = own if cost <= so_far else last[user]
            runner_up[user] = min(runner_up[user], max(so_far, cost))
            costs[uav, user], least[user] = cost, min(so_far, cost)


@kernel
def _count(picks: _Picks, weighted: Array, crowd: _Crowd, g: Array, tally: _Tally) -> np.float32:
    """Fill in the `tally` of these picks, and give the highest load."""
    (cost, least, runner_up, last), (people, summed, load, lanes) = picks, tally
    people[:], lanes[:] = 0, 0
    for turn in range(len(least)):
        user, lane = dot_term(turn, len(least), SINGLE_LANES)
        uav, is_tied = last[user], runner_up[user] == least[user]
        heads, loss = crowd.people[user], weighted[uav, user]
        people[uav], lanes[uav, lane] = people[uav] + heads, lanes[uav, lane] + loss
        if is_tied:
            for other in range(uav):
                if cost[other, user] == least[user]:
                    people[other] += heads
                    lanes[other, lane] += weighted[other, user]
    for uav in range(len(load)):
        summed[uav] = single_total(lanes, uav)
        load[uav] = g[_row(g, people[uav])] * summed[uav]
    return highest(load)


@inlined
def _row(by_heads: Array, people: np.float32) -> int:
    """It stays within the table, even if a subclass has given its Problem a larger crowd since."""
    return min(int(np.rint(people)), len(by_heads) - 1)


@inlined
def _keep(picks: _Picks, user: int, kept: _Picks) -> None:
    kept.least[user], kept.runner_up[user] = picks.least[user], picks.runner_up[user]
    kept.last[user] = picks.last[user]
    for uav in range(len(picks.cost) if picks.runner_up[user] == picks.least[user] else 0):
        kept.cost[uav, user] = picks.cost[uav, user]


@kernel
def _settle(picks: _Picks, assignment: Array) -> None:
    """Give each user to the first UAV that it has picked."""
    cost, least, runner_up, last = picks
    for user in range(len(assignment)):
        assignment[user] = last[user]
        if runner_up[user] == least[user]:
            for uav in range(assignment[user] - 1, -1, -1):
                if cost[uav, user] == least[user]:
                    assignment[user] = uav


@kernel
def _no_picks(k: int, n: int) -> _Picks:
    return _Picks(np.empty((k, n), np.float32), _zeros(n), _zeros(n), np.zeros(n, np.uint32))


@kernel
def _zeros(size: int) -> Array:
    return np.zeros(size, np.float32)
