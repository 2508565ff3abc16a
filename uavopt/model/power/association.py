"""Whom a station serves from a site: greedy knapsacks over places, compiled.

`loss` (sites, places) is infinite out of reach. Each person of a place is worth `worth[place]`,
and `capacity[m]` is the most summed loss that m people of one station may have.
"""

import numpy as np

from uavopt.model.arrays import Array, in_threads
from uavopt.model.compiler import kernel
from uavopt.model.sorting import sort_again

# One more person narrows everyone's band, which costs like some more loss. These Lagrange
# multipliers for that are tried, as multiples of the mean loss, until the band is seen not to bind.
_MULTIPLIERS = (0.0, 0.5, 2.0, 8.0, 60.0)
_SITES_A_TASK = 4000


def carried_from(
    loss: Array, sites: Array, worth: Array, demand: Array, capacity: Array, floor: float = 0
) -> Array:
    """About the most worth of the `demand` from each of `sites`, or 0 if surely under `floor`."""
    carried, asked = np.zeros(len(sites)), (worth, demand, capacity, float(floor))

    def work(first: int) -> None:
        part = slice(first, first + _SITES_A_TASK)
        _fill(loss, sites[part], *asked, carried[part], np.empty((0, 0), dtype=int))

    in_threads(work, range(0, len(sites), _SITES_A_TASK))
    return carried


def taken_from(loss: Array, sites: Array, worth: Array, demand: Array, capacity: Array) -> Array:
    """The people of each place who make up that worth: (sites, places)."""
    people = np.zeros((len(sites), len(demand)), dtype=int)
    _fill(loss, sites, worth, demand, capacity, 0.0, np.zeros(len(sites)), people)
    return people


@kernel
def _fill(
    loss: Array,
    sites: Array,
    worth: Array,
    demand: Array,
    capacity: Array,
    floor: float,
    carried: Array,
    taken: Array,
) -> None:
    """A knapsack at each of `sites`, the best buys first. Its worth goes into `carried`.

    The people of each place go into the rows of `taken`, if it has any.
    """
    wanted = np.flatnonzero(demand * worth > 0)
    places, own = np.empty(len(wanted), np.int32), np.empty(len(wanted), np.float32)
    bargain, trial = np.empty(len(wanted)), np.empty(len(wanted), np.int64)
    # Where a narrower slice reaches farther, someone may fit only once others are taken.
    passes = 2 if len(capacity) > 2 and capacity[2] > capacity[1] else 1
    for index in range(len(sites)):
        count, heads, all_loss, all_worth, mean_loss = 0, 0, 0.0, 0.0, 0.0
        for place in wanted:
            link = loss[sites[index], place]
            if link < np.inf:
                places[count], own[count] = place, link
                count, heads = count + 1, heads + demand[place]
                all_loss += demand[place] * float(link)
                all_worth += demand[place] * worth[place]
        carried[index] = 0
        if all_worth > floor and all_loss <= capacity[heads]:
            carried[index] = all_worth
            for item in range(count if len(taken) else 0):
                taken[index, places[item]] = demand[places[item]]
        for multiplier in _MULTIPLIERS:
            if all_worth <= max(floor, carried[index] * (1 + 1e-9)):
                break
            for item in range(count):
                bargain[item] = worth[places[item]] / (own[item] + multiplier * mean_loss)
            sort_again(bargain[:count], places, own)
            people, summed, found = 0, 0.0, 0.0
            trial[:count] = 0
            for _ in range(passes):
                for item in range(count):
                    left = demand[places[item]] - trial[item]
                    more = _most(left, own[item], people, summed, capacity)
                    trial[item], people = trial[item] + more, people + more
                    summed += more * float(own[item])
                    found += more * worth[places[item]]
            mean_loss = mean_loss or summed / max(people, 1)
            if found > carried[index]:
                carried[index] = found
                for item in range(count if len(taken) else 0):
                    taken[index, places[item]] = trial[item]


@kernel
def _most(waiting: int, loss: float, people: int, summed: float, capacity: Array) -> int:
    """How many of those `waiting` at one place fit beside the `people` who are taken."""
    fits, too_many, more = 0, waiting + 1, waiting
    while fits + 1 < too_many:
        if summed + more * float(loss) <= capacity[people + more]:
            fits = more
        else:
            too_many = more
        more = (fits + too_many) // 2
    return fits


# The loops below take a whole fleet. Station k stands at the row `rows[k]` of `loss`, has
# `people[k]` of each place, and has the capacity `capacities[kind[k]]`. The kind of a UAV is 0.


@kernel
def reassociate(
    loss: Array,
    rows: Array,
    kind: Array,
    capacities: Array,
    people: Array,
    waiting: Array,
    worth: Array,
    order: Array,
    idle_that_may_serve: int,
) -> None:
    """Each station of `order` chooses again among its own `people` and those who are `waiting`."""
    carried, taken = np.zeros(1), np.zeros((1, len(waiting)), np.int64)
    for station in order:
        own, row, own_worth, hears_more = people[station], rows[station], 0.0, False
        for place in range(len(waiting)):
            own_worth += own[place] * worth[place]
            hears_more |= waiting[place] > 0 and loss[row, place] < np.inf
        is_idle = own_worth == 0 and kind[station] == 0
        if not hears_more or (is_idle and idle_that_may_serve <= 0):
            continue
        demand, capacity = waiting + own, capacities[kind[station]]
        taken[:] = 0
        _fill(loss, rows[station : station + 1], worth, demand, capacity, 0.0, carried, taken)
        if carried[0] > own_worth:
            idle_that_may_serve -= is_idle
            for place in range(len(waiting)):
                own[place], waiting[place] = taken[0, place], demand[place] - taken[0, place]


@kernel
def waiting_after_moves(
    loss: Array,
    rows: Array,
    kind: Array,
    capacities: Array,
    people: Array,
    waiting: Array,
    worth: Array,
    movers: Array,
    sites: Array,
) -> Array:
    """The worth of those who would wait after each mover went to each site, or last, nowhere.

    The other stations first take over those of its people for whom they have room.
    """
    heads, summed = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    for station in range(len(rows)):
        for place in range(len(waiting)):
            if people[station, place]:
                heads[station] += people[station, place]
                summed[station] += people[station, place] * float(loss[rows[station], place])
    left = np.zeros((len(movers), len(sites) + 1))
    carried, nobody = np.zeros(len(sites) + 1), np.empty((0, 0), np.int64)
    for index in range(len(movers)):
        mover, demand = movers[index], waiting.copy()
        more_heads, more_summed, all_worth = heads.copy(), summed.copy(), 0.0
        for place in range(len(waiting)):
            orphans = people[mover, place]
            for other in range(len(rows) if orphans else 0):
                link = loss[rows[other], place]
                if other != mover and link < np.inf:
                    capacity = capacities[kind[other]]
                    fit = _most(orphans, link, more_heads[other], more_summed[other], capacity)
                    orphans, more_heads[other] = orphans - fit, more_heads[other] + fit
                    more_summed[other] += fit * float(link)
            demand[place] += orphans
            all_worth += demand[place] * worth[place]
        _fill(loss, sites, worth, demand, capacities[0], 0.0, carried, nobody)
        for column in range(len(carried)):
            left[index, column] = all_worth - carried[column]
    return left
