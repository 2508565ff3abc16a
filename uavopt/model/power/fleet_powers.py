"""The loops behind `PowerBudget`'s answers on p fleets, compiled. Only the Problems need them.

The last two give the numbers of `interference.py`, which small plans use as they must not wait for
the compiler. For one small fleet, they take microseconds where those take half a millisecond.
"""

import math

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import kernel, shared
from uavopt.model.people.users import UNSERVED
from uavopt.model.power import radio
from uavopt.model.power.interference import ANY_CHANNEL, BALANCING_STEPS, RECOLOURINGS
from uavopt.model.rounding import dot, highest, pairwise_sum

_efficiency_at = shared(radio.efficiency_at)


@kernel
def heads(assignments: Array, people: Array, k: int) -> Array:
    """Each UAV's head count (p, K), from the assignments (p, n) of entries of so many `people`."""
    if assignments.shape[1] != len(people):
        raise ValueError("an assignment has one entry for each user")
    counts = np.zeros((len(assignments), k), people.dtype)
    for fleet in range(len(assignments)):
        for user in range(len(people)):
            uav = assignments[fleet, user]
            if 0 <= uav < k:
                counts[fleet, uav] += people[user]
    return counts


@kernel
def shared_out(
    loss: Array, assignments: Array, people: Array, weight: Array
) -> tuple[Array, Array, Array]:
    """The `heads`; the losses (p, K, n) times `weight`, or 0 for others' users; and their sums."""
    count, k, n = loss.shape
    counts = heads(assignments, people, k)
    own_loss, summed = np.empty((count, k, n)), np.empty((count, k))
    for fleet in range(count):
        for uav in range(k):
            for user in range(n):
                is_own = assignments[fleet, user] == uav
                own_loss[fleet, uav, user] = loss[fleet, uav, user] * is_own * weight[user]
            summed[fleet, uav] = pairwise_sum(own_loss[fleet, uav])
    return counts, own_loss, summed


@kernel
def strongest(loss: Array, people: Array) -> tuple[Array, Array]:
    """Each user's UAV of least loss (p, K, n), or −1 if that is infinite; and the `heads`."""
    count, k, n = loss.shape
    assignments = np.empty((count, n), np.int64)
    for fleet in range(count):
        for user in range(n):
            chosen, least = UNSERVED, math.inf
            for uav in range(k):
                own = loss[fleet, uav, user]
                if (own < least) | math.isnan(own):
                    chosen, least = uav, own
            assignments[fleet, user] = chosen
    return assignments, heads(assignments, people, k)


@kernel
def rates_bps(
    loss: Array,
    assignments: Array,
    noise_w: Array,
    slices: Array,
    heard: Array | None,
    cap_w: float,
    bandwidth_hz: float,
    link: tuple[float, float, float, float],
) -> Array:
    """Each user's rate (p, n), if all UAVs send at the cap.

    noise_w, slices  each UAV's (p, K)
    heard            what each user hears of the other UAVs on each one's channel, for each watt
    link             the radio's `link_terms`
    """
    rates = np.zeros(assignments.shape)
    for fleet in range(len(assignments)):
        for user in range(assignments.shape[1]):
            uav = assignments[fleet, user]
            if uav != UNSERVED:
                against_w = noise_w[fleet, uav]
                if heard is not None:
                    against_w += cap_w * heard[fleet, uav, user]
                sinr = cap_w / loss[fleet, uav, user] / against_w
                rates[fleet, user] = _efficiency_at(sinr, link) * bandwidth_hz / slices[fleet, uav]
    return rates


@kernel
def coloured(clash: Array, order: Array, n_channels: int) -> Array:
    """As `interference.coloured`. The UAVs choose in this `order` (p, K), by `clash` (p, K, K)."""
    count, k = order.shape
    channel, cost = np.full((count, k), ANY_CHANNEL), np.empty(min(n_channels, k))
    for fleet in range(count):
        for _ in range(1 + RECOLOURINGS):
            for uav in order[fleet]:
                cost[:] = 0
                for other in range(k):
                    if channel[fleet, other] != ANY_CHANNEL:
                        cost[channel[fleet, other]] += clash[fleet, uav, other]
                quietest = 0
                for each in range(len(cost)):
                    quietest = each if cost[each] < cost[quietest] else quietest
                channel[fleet, uav] = quietest
    return channel


@kernel
def balanced_need_w(alone_w: Array, coupling: Array, cap_w: float) -> Array:
    """The powers (p, K) of `interference.balanced`, times the highest load."""
    count, k = alone_w.shape
    powers_w, need_w = np.full((count, k), cap_w), np.empty(k)
    for fleet in range(count):
        power_w = powers_w[fleet]
        for step in range(BALANCING_STEPS + 1):
            for uav in range(k):
                need_w[uav] = alone_w[fleet, uav] + dot(coupling[fleet, uav], power_w)
            if step < BALANCING_STEPS:
                for uav in range(k):
                    power_w[uav] = math.sqrt(power_w[uav]) * math.sqrt(need_w[uav] + 1e-300)
                _scale(power_w, cap_w / highest(power_w))
        load = np.empty(k)
        for uav in range(k):
            load[uav] = need_w[uav] / max(power_w[uav], 1e-300)
        _scale(power_w, highest(load))
    return powers_w


@kernel
def _scale(values: Array, factor: float) -> None:
    for index in range(len(values)):
        values[index] *= factor
