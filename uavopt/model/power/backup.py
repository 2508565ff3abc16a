"""What the loss of one UAV costs a fleet on sites, compiled. It knows no interference or airtime.

The served people are given as *entries* (3, e): a place, its people on one UAV, and that UAV, in
the order of the UAVs. `loss` (K, places) is infinite for a UAV that has no channel. `dark[f]` tells
which UAVs are lost with UAV f. The other arguments are as in `association.py`.
"""

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel

NONE = -1  # in place of a UAV
PEOPLE, UNITS, SUMMED_LOSS = range(3)  # the columns of a UAV's tally


@kernel
def two_strongest(loss: Array, without: int) -> Array:
    """For each place, its strongest UAV and the next, apart from the one `without`: (2, places)."""
    found = np.full((2, loss.shape[1]), NONE)
    for place in range(loss.shape[1]):
        least, next_least = np.inf, np.inf
        for uav in range(len(loss)):
            own = np.inf if uav == without else loss[uav, place]
            if own < least:
                found[1, place], found[0, place] = found[0, place], uav
                next_least, least = least, own
            elif own < next_least:
                found[1, place], next_least = uav, own
    return found


@kernel
def people_lost(
    loss: Array,
    strongest: Array,
    entries: Array,
    dark: Array,
    capacity: Array,
    units: Array,
    most_people: int,
    lost: Array,
) -> Array:
    """Gives the people lost with each UAV, and adds those of each place to `lost` (K, places)."""
    k, n = len(loss), entries.shape[1]
    starts, tally = np.searchsorted(entries[2], np.arange(k + 1)), np.zeros((k, 3))
    for entry in range(n):
        place, people, uav = entries[0, entry], entries[1, entry], entries[2, entry]
        tally[uav, PEOPLE] += people
        tally[uav, UNITS] += people * units[place]
        tally[uav, SUMMED_LOSS] += people * loss[uav, place]
    total, more = np.zeros(k), np.zeros((k, 3))
    orphans, to, on_it = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for failed in range(k):
        count = 0
        for gone in range(k):
            for entry in range(starts[gone], starts[gone + 1] if dark[failed, gone] else 0):
                place, people = entries[0, entry], entries[1, entry]
                target = strongest[1 if dark[failed, strongest[0, place]] else 0, place]
                if target != NONE and dark[failed, target]:
                    target = _strongest_left(loss, dark[failed], place)
                if target == NONE:
                    total[failed] += people
                    lost[failed, place] += people
                    continue
                more[target, PEOPLE] += people
                more[target, UNITS] += people * units[place]
                more[target, SUMMED_LOSS] += people * loss[target, place]
                orphans[count], to[count], count = entry, target, count + 1
        for target in range(k):
            heads = tally[target, PEOPLE] + more[target, PEOPLE]
            load = int(tally[target, UNITS] + more[target, UNITS])
            summed = tally[target, SUMMED_LOSS] + more[target, SUMMED_LOSS]
            more[target, PEOPLE] = more[target, UNITS] = more[target, SUMMED_LOSS] = 0
            if dark[failed, target] or (heads <= most_people and summed <= capacity[load]):
                continue
            size = starts[target + 1] - starts[target]
            on_it[:size] = np.arange(starts[target], starts[target + 1])
            for index in range(count):
                if to[index] == target:
                    on_it[size], size = orphans[index], size + 1
            limits = capacity, units, most_people
            total[failed] += _dropped(loss[target], entries, on_it[:size], *limits, lost[failed])
    return total


@kernel
def _strongest_left(loss: Array, is_dark: Array, place: int) -> int:
    found, least = NONE, np.inf
    for uav in range(len(loss)):
        if not is_dark[uav] and loss[uav, place] < least:
            found, least = uav, loss[uav, place]
    return found


@kernel
def _dropped(
    loss: Array,
    entries: Array,
    on_it: Array,
    capacity: Array,
    units: Array,
    most_people: int,
    lost: Array,
) -> int:
    """The people whom one UAV drops of the entries `on_it`, if it keeps the cheapest."""
    heads, load, summed, dropped = 0, 0, 0.0, 0
    for entry in on_it[np.argsort(loss[entries[0][on_it]])]:
        place, people = entries[0, entry], entries[1, entry]
        fits, too_many = 0, min(people, most_people - heads) + 1
        while fits + 1 < too_many:
            more = (fits + too_many) // 2
            if summed + more * loss[place] <= capacity[load + more * units[place]]:
                fits = more
            else:
                too_many = more
        heads, load = heads + fits, load + fits * units[place]
        summed += fits * loss[place] if fits else 0.0
        lost[place] += people - fits
        dropped += people - fits
    return dropped


@kernel
def harm_after_moves(
    loss: Array,
    from_sites: Array,
    movers: Array,
    entries: Array,
    dark: Array,
    capacity: Array,
    units: Array,
    most_people: int,
    worth: Array,
    allowed: float,
) -> Array:
    """The worth of those who are lost beyond the `allowed`, after each mover went to each site.

    `from_sites` has the sites' rows of loss, and `dark` is (movers, sites, K, K), or has just one
    table for all moves. The mover's people, and all who were at their strongest UAV, then take the
    strongest. Those whom none reaches count as lost.
    """
    harm, now = np.zeros((len(movers), len(from_sites))), two_strongest(loss, NONE)
    lost, loss = np.zeros(loss.shape), loss.copy()
    for index in range(len(movers)):
        mover = movers[index]
        others, own_loss = two_strongest(loss, mover), loss[mover].copy()
        for site in range(len(from_sites)):
            loss[mover] = from_sites[site]
            strongest = _with_the_mover(loss, others, mover)
            moved, unreached = _moved_entries(
                entries, len(loss), mover, now[0], strongest[0], worth
            )
            own_dark = dark[index, site] if dark.shape[:2] == harm.shape else dark[0, 0]
            total = people_lost(
                loss, strongest, moved, own_dark, capacity, units, most_people, lost
            )
            harm[index, site] = unreached
            for failed in np.flatnonzero(total):
                over = max(total[failed] - allowed, 0) / total[failed]
                for place in range(len(worth)):
                    harm[index, site] += over * lost[failed, place] * worth[place]
                    lost[failed, place] = 0
        loss[mover] = own_loss
    return harm


@kernel
def _with_the_mover(loss: Array, others: Array, mover: int) -> Array:
    found = others.copy()
    for place in range(loss.shape[1]):
        own = loss[mover, place]
        for rank in range(2 if own < np.inf else 0):
            if others[rank, place] == NONE or own < loss[others[rank, place], place]:
                found[1, place] = found[0, place]
                found[rank, place] = mover
                break
    return found


@kernel
def _moved_entries(
    entries: Array, k: int, mover: int, before: Array, after: Array, worth: Array
) -> tuple[Array, float]:
    """The entries after a move, in the order of the UAVs, and the worth of those who have none."""
    uav, starts, unreached = entries[2].copy(), np.zeros(k + 1, np.int64), 0.0
    for entry in range(len(uav)):
        place = entries[0, entry]
        if uav[entry] == mover or uav[entry] == before[place]:
            uav[entry] = after[place]
        if uav[entry] == NONE:
            unreached += entries[1, entry] * worth[place]
        else:
            starts[uav[entry] + 1] += 1
    starts = np.cumsum(starts)
    moved = np.empty((3, starts[k]), np.int64)
    for entry in range(len(uav)):
        if uav[entry] == NONE:
            continue
        slot = starts[uav[entry]]
        moved[0, slot], moved[1, slot], moved[2, slot] = (
            entries[0, entry],
            entries[1, entry],
            uav[entry],
        )
        starts[uav[entry]] += 1
    return moved, unreached
