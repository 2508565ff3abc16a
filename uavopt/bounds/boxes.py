"""The branch and bound of `check.py`, compiled, for large inputs on level ground.

It rests on the bound of `knapsack.py`: for any μ ≥ 0, m users weigh at most μ·capacity(m) plus
the m largest of y − μ·L that are positive. Three things make it quick.

- μ is taken from a ladder, and one pass over the users bounds every m for one rung.
- A head count that is ruled out for a box is ruled out for its halves.
- A box gives up the rungs far below those that it needs. A user whose y − μ·L is not positive on
  the lowest rung that is left can never count again, and is dropped. So no user is stood in for.

`box_search.py` does the same job, and stays for channels that have no tables and for few users,
where loading Numba costs six times what it saves. With the same work, this proves 34 UAVs for 1,000
users where that proves 28.
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import inlined, kernel
from uavopt.model.loss.compiled import least_loss
from uavopt.model.loss.tabulated import Tabulated

HOLDS, FAILS, SPENT = range(3)

_RUNG = 1.25  # the ratio of one μ to the last. The best μ between two gains at most about 0.2%
_LOWEST_RUNG = 0.003  # there μ·capacity is this share of the target, for the most generous m
_SPARE_RUNGS = 3  # kept below the lowest that a box needs, in case its halves need less
_MOST_RUNGS = 400
_BINS = 48  # in which y − μ·L is tallied, in place of a sort
_LEVELS_A_PROBE, _DEEPEST = 6, 96  # a probe of a box's centre finds a failure early
_HEIGHT_COUNTS = 2.5  # a metre of height moves the bound more than a metre sideways
_LISTS = 6  # room for so many lists of all users. Past that, a box keeps its parent's list
_CELLS_A_LOSS = 4  # what a loss costs, beside one user's part in one rung

# What a box hands on to its halves: its users, as a span of `lists`, the head counts that are
# still open, the lowest rung that is left, the rung to start from, and its depth.
_START, _END, _FIRST, _LAST, _FLOOR, _LOW, _DEPTH = range(7)


class Claim(NamedTuple):
    """That no UAV can carry `target`. The other fields are as for `Knapsacks` and `Capacities`."""

    weights: Array
    heads: Array
    people: Array
    capacities: Array
    target: float


class Room(NamedTuple):
    """The arrays that one search works in."""

    lists: Array  # of the users who still count in each box on the stack
    scratch: Array  # their weights, losses and head counts in the current box
    best: Array  # for each head count, the lowest bound and its rung
    tally: Array  # for each bin, its people, their summed y − μ·L, and the highest


def check_box(
    model: Tabulated, claim: Claim, whole: Array, most_work: float
) -> tuple[int, float, Array]:
    """Whether the claim holds in the box `whole` (6,), the work that took, and the last box."""
    n = len(claim.weights)
    first = int(np.searchsorted(claim.people * claim.weights.max(), claim.target))
    if first == len(claim.people) or claim.capacities[first:].max() <= 0:
        return HOLDS, 0.0, whole
    lists = np.empty(_LISTS * n, np.int32)
    boxes, states = np.empty((_DEEPEST + 2, 6)), np.empty((_DEEPEST + 2, 7), np.int64)
    lists[:n], boxes[0], states[0] = range(n), whole, (0, n, first, len(claim.people) - 1, 0, 0, 0)
    lowest_mu = _LOWEST_RUNG * claim.target / claim.capacities[first:].max()
    room = Room(lists, np.empty((3, n)), np.empty((2, len(claim.people))), np.empty((3, _BINS)))
    verdict, work, last = _search(model, claim, lowest_mu, boxes, states, room, float(most_work))
    return verdict, work, boxes[last]


@kernel
def _search(
    model: Tabulated,
    claim: Claim,
    lowest_mu: float,
    boxes: Array,
    states: Array,
    room: Room,
    most_work: float,
) -> tuple[int, float, int]:
    """Depth first, on a stack of `boxes` and their `states`. It also gives the last box's place."""
    waiting, work = 1, 0.0
    while waiting:
        waiting -= 1
        box, state = boxes[waiting], states[waiting]
        work += _narrow(model, claim, lowest_mu, box, state, room)
        if state[_FIRST] > state[_LAST]:
            continue
        state[_DEPTH] += 1
        if state[_DEPTH] % _LEVELS_A_PROBE == 0:
            centre, probed = boxes[waiting + 1], _copied(state, states[waiting + 1])
            for axis in range(3):
                centre[axis] = centre[3 + axis] = (box[axis] + box[3 + axis]) / 2
            work += _narrow(model, claim, lowest_mu, centre, probed, room)
            if probed[_FIRST] <= probed[_LAST] or state[_DEPTH] == _DEEPEST:
                return FAILS, work, waiting + 1
        if work > most_work:
            return SPENT, work, waiting
        axis = 0 if box[3] - box[0] >= box[4] - box[1] else 1
        axis = 2 if _HEIGHT_COUNTS * (box[5] - box[2]) > box[3 + axis] - box[axis] else axis
        _copied(state, states[waiting + 1])
        half = _copied(box, boxes[waiting + 1])
        half[axis] = box[3 + axis] = (box[axis] + box[3 + axis]) / 2
        waiting += 2
    return HOLDS, work, 0


# Numba takes seconds to compile an assignment of arrays or `max()`, and no time for these loops.


@inlined
def _copied(values: Array, to: Array) -> Array:
    for index in range(len(values)):
        to[index] = values[index]
    return to


@inlined
def _highest(values: Array, first: int, last: int) -> float:
    highest = values[first]
    for index in range(first + 1, last + 1):
        highest = max(highest, values[index])
    return highest


@kernel
def _narrow(
    model: Tabulated, claim: Claim, lowest_mu: float, box: Array, state: Array, room: Room
) -> float:
    """Narrow a parent's `state` to what is still open in `box`. Gives the work."""
    lists, scratch, best, _ = room
    start, end, first, last, floor = state[:_LOW]
    floor_mu, most_loss = lowest_mu * _RUNG**floor, _highest(claim.capacities, first, last)
    has_room, count = 2 * end - start <= len(lists), end - end  # a literal 0 would compile twice
    for user in lists[start:end]:
        loss = least_loss(model, user, box)
        if loss <= most_loss and claim.weights[user] > floor_mu * loss:
            scratch[0, count], scratch[1, count] = claim.weights[user], loss
            scratch[2, count] = claim.heads[user]
            if has_room:
                lists[end + count] = user
            count += 1
    if has_room and 4 * count < 3 * (end - start):
        state[_START], state[_END] = end, end + count

    work, rung = _CELLS_A_LOSS * (end - start), state[_LOW]
    best[0, first : last + 1], needed = np.inf, rung
    while first <= last and rung <= min(needed, _MOST_RUNGS):
        work += count + _BINS + last - first
        count = _bound(claim, lowest_mu * _RUNG**rung, rung, first, last, count, room)
        while first <= last and best[0, first] < claim.target:
            first += 1
        while first <= last and best[0, last] < claim.target:
            last -= 1
        # The bound is convex in μ, so a higher rung can help only where this one did.
        helped = first <= last and _highest(best[1], first, last) == rung
        rung, needed = rung + 1, rung + 1 if helped else -1

    state[_FIRST], state[_LAST] = first, last
    if first <= last:
        lowest = _MOST_RUNGS
        for step in range(first, last + 1):
            if best[0, step] >= claim.target:
                lowest = min(lowest, int(best[1, step]))
        state[_FLOOR] = max(floor, lowest - _SPARE_RUNGS)
        state[_LOW] = max(state[_FLOOR], lowest - 1)
    return work


@kernel
def _bound(
    claim: Claim, mu: float, rung: int, first: int, last: int, count: int, room: Room
) -> int:
    """Lower the `best` bounds with this `mu`. Gives the number of users left for a higher one."""
    _, scratch, best, tally = room
    per_bin = _BINS * claim.people[first] / (3 * claim.target)  # all that is higher shares a bin
    tally[:], left = 0, 0
    for item in range(count):
        weight, loss, heads = scratch[0, item], scratch[1, item], scratch[2, item]
        value = weight - mu * loss
        if value > 0:
            scratch[0, left], scratch[1, left], scratch[2, left] = weight, loss, heads
            left += 1
            index = int(min(value * per_bin, _BINS - 1))
            tally[0, index] += heads
            tally[1, index] += heads * value
            tally[2, index] = max(tally[2, index], value)

    index, people, summed = _BINS - 1, 0.0, 0.0  # the bins above `index` hold so many, and so much
    for step in range(first, last + 1):
        while index >= 0 and people + tally[0, index] <= claim.people[step]:
            people, summed, index = people + tally[0, index], summed + tally[1, index], index - 1
        bound = summed + mu * claim.capacities[step]
        if index >= 0:  # some of a bin: each at most its highest, and those left at least its edge
            more = claim.people[step] - people
            rest = (tally[0, index] - more) * index / per_bin
            bound += min(more * tally[2, index], tally[1, index] - rest)
        if bound < best[0, step]:
            best[0, step], best[1, step] = bound, rung
    return left
