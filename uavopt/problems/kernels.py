"""Short steps of the Problems, compiled: who is served by whom, and the highest power."""

import math

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel
from uavopt.model.people.users import UNSERVED
from uavopt.model.rounding import highest


@kernel
def cheapest(loss: Array, prices: Array) -> Array:
    """Each user's UAV (p, n): that whose loss (p, K, n) plus price (p, K) is least."""
    count, k, n = loss.shape
    assignments = np.empty((count, n), np.int64)
    for fleet in range(count):
        for user in range(n):
            chosen, least = 0, math.inf
            for uav in range(k):
                cost = loss[fleet, uav, user] + prices[fleet, uav]
                if (cost < least) | math.isnan(cost):
                    chosen, least = uav, cost
            assignments[fleet, user] = chosen
    return assignments


@kernel
def peaks(power_w: Array, cap_w: float) -> Array:
    """For fleets with these powers (p, K): the highest, and how far it is over the cap. (p, 2)."""
    values = np.empty((len(power_w), 2))
    for fleet in range(len(power_w)):
        peak_w = highest(power_w[fleet])
        values[fleet, 0], values[fleet, 1] = peak_w, peak_w - cap_w
    return values


@kernel
def admit(
    assignments: Array,
    loss: Array,
    ranked: Array,
    people: Array,
    units: Array,
    weight: Array,
    most_loss: Array,
    most_people: int,
) -> None:
    """Change `assignments` (p, n) from each user's strongest UAV to one that affords it, or −1.

    loss, ranked    the losses (p, K, n), and each UAV's users from the cheapest to the dearest
    people, units   each user's head count, and its units of rate
    weight          how many times each user's loss counts
    most_loss       the most summed loss that a UAV can afford, by its units
    """
    count, k, n = loss.shape
    for fleet in range(count):
        for takes_others in (False, True):
            for uav in range(k):
                # The UAV goes through those on offer. More people may fit where fewer did not.
                heads, load, summed, affordable = 0, 0, 0.0, 0
                for rank in range(n):
                    user = ranked[fleet, uav, rank]
                    held_by = assignments[fleet, user]
                    if held_by == uav or (takes_others and held_by == UNSERVED):
                        assignments[fleet, user] = uav
                        heads, load = heads + people[user], load + units[user]
                        summed += loss[fleet, uav, user] * weight[user]
                        if summed <= most_loss[load] and heads <= most_people:
                            affordable = rank + 1
                # It turns away all who come after the last one that it can afford.
                for rank in range(affordable, n):
                    user = ranked[fleet, uav, rank]
                    if assignments[fleet, user] == uav:
                        assignments[fleet, user] = UNSERVED
