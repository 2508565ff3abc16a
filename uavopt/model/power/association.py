"""The pricing step, compiled: about the most weight that a UAV can serve from each position."""

import numpy as np

from uavopt.model.arrays import Array, in_threads
from uavopt.model.compiler import kernel
from uavopt.model.sorting import sort_again

# One more person narrows everyone's band, which costs like some more loss: a *rent*. These are
# tried, as multiples of the mean loss, until the band is seen not to bind.
_RENTS = (0.0, 0.5, 2.0, 8.0, 60.0)
_POSITIONS_A_TASK = 4000


def carried_from(
    loss: Array, positions: Array, weights: Array, demand: Array, allowance: Array, floor: float = 0
) -> Array:
    """About the most weight from some `positions` of `loss`, or 0 if surely under `floor`."""
    carried, asked = np.zeros(len(positions)), (weights, demand, allowance, float(floor))

    def work(first: int) -> None:
        part = slice(first, first + _POSITIONS_A_TASK)
        _fill(loss, positions[part], *asked, carried[part], np.empty((0, 0), dtype=int))

    in_threads(work, range(0, len(positions), _POSITIONS_A_TASK))
    return carried


def taken_from(
    loss: Array, positions: Array, weights: Array, demand: Array, allowance: Array
) -> Array:
    """The people of each place who make up that weight: (positions, places)."""
    people = np.zeros((len(positions), len(demand)), dtype=int)
    _fill(loss, positions, weights, demand, allowance, 0.0, np.zeros(len(positions)), people)
    return people


@kernel
def _fill(
    loss: Array,
    positions: Array,
    weights: Array,
    demand: Array,
    allowance: Array,
    floor: float,
    carried: Array,
    taken: Array,
) -> None:
    """Greedy knapsacks at some `positions` of `loss` (positions, places), the best buys first.

    `allowance[m]` is the most summed loss of m people. A position that cannot carry over `floor`
    gets 0. The people of each place go into the rows of `taken`, if it has any.
    """
    places, own = np.empty(len(demand), np.int32), np.empty(len(demand), np.float32)
    worth, trial = np.empty(len(demand)), np.empty(len(demand), np.int64)
    for index in range(len(positions)):
        count, everyone, mean = 0, 0.0, 0.0
        for place in range(len(demand)):
            link = loss[positions[index], place]
            if link < np.inf and demand[place] * weights[place] > 0:
                places[count], own[count] = place, link
                count, everyone = count + 1, everyone + demand[place] * weights[place]
        carried[index] = 0
        for rent in _RENTS:
            if everyone <= max(floor, carried[index] * (1 + 1e-9)):
                break
            for item in range(count):
                worth[item] = weights[places[item]] / (own[item] + rent * mean)
            sort_again(worth[:count], places, own)
            people, summed, weight = 0, 0.0, 0.0
            for item in range(count):
                trial[item] = _most(demand[places[item]], own[item], people, summed, allowance)
                people, summed = people + trial[item], summed + trial[item] * float(own[item])
                weight += trial[item] * weights[places[item]]
            mean = mean or summed / max(people, 1)
            if weight > carried[index]:
                carried[index] = weight
                for item in range(count if len(taken) else 0):
                    taken[index, places[item]] = trial[item]


@kernel
def _most(waiting: int, loss: float, people: int, summed: float, allowance: Array) -> int:
    """How many of those `waiting` at one place fit beside the `people` who are taken."""
    fits, too_many, more = 0, waiting + 1, waiting
    while fits + 1 < too_many:
        if summed + more * float(loss) <= allowance[people + more]:
            fits = more
        else:
            too_many = more
        more = (fits + too_many) // 2
    return fits
