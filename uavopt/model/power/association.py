"""Whom a station serves from a site: greedy knapsacks over places, compiled.

`loss` (sites, places) is infinite out of reach. Each person of a place is worth `worth[place]`,
and takes `units[place]` units of rate. `capacity[m]` is the most summed loss that m units of one
station may have, and `most_people` is how many people it may have.
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array, in_threads
from uavopt.model.compiler import kernel
from uavopt.model.sorting import sort_again

# One more person narrows everyone's band, which costs like some more loss. These Lagrange
# multipliers for that are tried, as multiples of the mean loss, until the band is seen not to bind.
_MULTIPLIERS = (0.0, 0.5, 2.0, 8.0, 60.0)
_SITES_A_TASK = 4000


ANY_NUMBER = 2**62  # of people


class Limits(NamedTuple):
    capacity: Array
    units: Array
    most_people: int = ANY_NUMBER


def carried_from(
    loss: Array, sites: Array, worth: Array, demand: Array, limits: Limits, floor: float = 0
) -> Array:
    """About the most worth of the `demand` from each of `sites`, or 0 if surely under `floor`."""
    carried, asked = np.zeros(len(sites)), (worth, demand, *limits, float(floor))

    def work(first: int) -> None:
        part = slice(first, first + _SITES_A_TASK)
        _fill(loss, sites[part], *asked, carried[part], np.empty((0, 0), dtype=int))

    in_threads(work, range(0, len(sites), _SITES_A_TASK))
    return carried


def taken_from(loss: Array, sites: Array, worth: Array, demand: Array, limits: Limits) -> Array:
    """The people of each place who make up that worth: (sites, places)."""
    people = np.zeros((len(sites), len(demand)), dtype=int)
    _fill(loss, sites, worth, demand, *limits, 0.0, np.zeros(len(sites)), people)
    return people


@kernel
def _fill(
    loss: Array,
    sites: Array,
    worth: Array,
    demand: Array,
    capacity: Array,
    units: Array,
    most_people: int,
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
        count, heads, load, all_loss, all_worth, mean_loss = 0, 0, 0, 0.0, 0.0, 0.0
        for place in wanted:
            link = loss[sites[index], place]
            if link < np.inf:
                places[count], own[count] = place, link
                count, heads = count + 1, heads + demand[place]
                load += demand[place] * units[place]
                all_loss += demand[place] * float(link)
                all_worth += demand[place] * worth[place]
        carried[index] = 0
        if all_worth > floor and all_loss <= capacity[load] and heads <= most_people:
            carried[index] = all_worth
            for item in range(count if len(taken) else 0):
                taken[index, places[item]] = demand[places[item]]
        for multiplier in _MULTIPLIERS:
            if all_worth <= max(floor, carried[index] * (1 + 1e-9)):
                break
            for item in range(count):
                narrowing = multiplier * mean_loss * units[places[item]]
                bargain[item] = worth[places[item]] / (own[item] + narrowing)
            sort_again(bargain[:count], places, own)
            people, load, summed, found = 0, 0, 0.0, 0.0
            trial[:count] = 0
            for _ in range(passes):
                for item in range(count):
                    size = units[places[item]]
                    left = min(demand[places[item]] - trial[item], most_people - people)
                    more = _most(left, own[item], size, load, summed, capacity)
                    load += more * size
                    trial[item], people = trial[item] + more, people + more
                    summed += more * float(own[item])
                    found += more * worth[places[item]]
            mean_loss = mean_loss or summed / max(load, 1)
            if found > carried[index]:
                carried[index] = found
                for item in range(count if len(taken) else 0):
                    taken[index, places[item]] = trial[item]


@kernel
def _most(waiting: int, loss: float, size: int, load: int, summed: float, capacity: Array) -> int:
    """How many of those `waiting` at one place, of `size` units each, fit beside a `load`."""
    fits, too_many, more = 0, waiting + 1, waiting
    while fits + 1 < too_many:
        if summed + more * float(loss) <= capacity[load + more * size]:
            fits = more
        else:
            too_many = more
        more = (fits + too_many) // 2
    return fits


# The loops below take a whole fleet. Station k stands at the row `rows[k]` of `loss`, has
# `people[k]` of each place, and has the capacity `capacities[kind[k]]`. The kind of a UAV is 0,
# and only that is held to `most_people`.


@kernel
def reassociate(
    loss: Array,
    rows: Array,
    kind: Array,
    capacities: Array,
    units: Array,
    most_people: int,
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
        site, most = rows[station : station + 1], ANY_NUMBER if kind[station] else most_people
        taken[:] = 0
        _fill(loss, site, worth, demand, capacity, units, most, 0.0, carried, taken)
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
    units: Array,
    most_people: int,
    people: Array,
    waiting: Array,
    worth: Array,
    movers: Array,
    sites: Array,
) -> Array:
    """The worth of those who would wait after each mover went to each site, or last, nowhere.

    The other stations first take over those of its people for whom they have room.
    """
    load, summed = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    seats = np.where(kind > 0, ANY_NUMBER, most_people)
    for station in range(len(rows)):
        for place in range(len(waiting)):
            if people[station, place]:
                seats[station] -= people[station, place]
                load[station] += people[station, place] * units[place]
                summed[station] += people[station, place] * float(loss[rows[station], place])
    left = np.zeros((len(movers), len(sites) + 1))
    carried, nobody = np.zeros(len(sites) + 1), np.empty((0, 0), np.int64)
    for index in range(len(movers)):
        mover, demand = movers[index], waiting.copy()
        free, more_load, more_summed, all_worth = seats.copy(), load.copy(), summed.copy(), 0.0
        for place in range(len(waiting)):
            orphans = people[mover, place]
            for other in range(len(rows) if orphans else 0):
                link = loss[rows[other], place]
                if other != mover and link < np.inf:
                    taken = more_load[other], more_summed[other], capacities[kind[other]]
                    fit = _most(min(orphans, free[other]), link, units[place], *taken)
                    orphans, free[other] = orphans - fit, free[other] - fit
                    more_load[other] += fit * units[place]
                    more_summed[other] += fit * float(link)
            demand[place] += orphans
            all_worth += demand[place] * worth[place]
        _fill(loss, sites, worth, demand, capacities[0], units, most_people, 0.0, carried, nobody)
        for column in range(len(carried)):
            left[index, column] = all_worth - carried[column]
    return left
