"""The sweep for a fleet that is too small for everyone, and so chooses whom to serve."""

import numpy as np

from uavopt.model.arrays import ROUNDING, Array, nearest, running_sums
from uavopt.search.annealing.replicas import Replicas
from uavopt.search.annealing.rounds import Objective, sweep

# UAVs first overfill by up to this log load, so that a trade can gather small slacks into room
# for one more user. Too much, and what is dropped afterwards is no better than what was there.
_OVERFILL = 0.2
_COLD_OVERFILL = 0.2  # the share of that which is added whatever the temperature
_NEAREST_CHANCE = 0.6  # that a user is offered to the nearest UAV, and not to one further off


def _left_out(replicas: Replicas) -> Array:
    """The number of users whom each replica does not serve. The highest load breaks ties."""
    loads = replicas.log_loads()
    heads = replicas.scenario.users.people[replicas.user]
    people = np.bincount(replicas.uav, heads, replicas.n_uavs)
    served = (people.reshape(loads.shape) * (loads < 0)).sum(axis=1)
    return replicas.scenario.users.n_people - served + np.arctan(loads.max(axis=1)) / 4


def _covering_sweep(replicas: Replicas, temperature: float, exponent: float) -> None:
    overfill = _OVERFILL * (temperature + _COLD_OVERFILL) * replicas.rng.random(replicas.n_uavs)
    _offer_those_left_out(replicas)
    _keep_the_cheapest(replicas, overfill)
    sweep(replicas, temperature, exponent)
    _offer_those_left_out(replicas)
    _keep_the_cheapest(replicas, np.full(replicas.n_uavs, -ROUNDING))


MOST_SERVED = Objective(_left_out, _covering_sweep)


def _offer_those_left_out(replicas: Replicas) -> None:
    """Link every user who has no UAV to a near one, whatever that does to its load."""
    left_out = np.ones((replicas.count, replicas.n_users), dtype=bool)
    left_out[replicas.uav // replicas.k, replicas.user] = False
    uavs, users = [replicas.uav], [replicas.user]
    for replica, positions_m in enumerate(np.split(replicas.positions_m, replicas.count)):
        waiting = np.flatnonzero(left_out[replica])
        rank = min(replicas.rng.geometric(_NEAREST_CHANCE), replicas.k)
        near = nearest(positions_m, replicas.scenario.users.xy_m[waiting], rank)[:, -1]
        uavs.append(near + replica * replicas.k)
        users.append(waiting)
    replicas.link(np.concatenate(uavs), np.concatenate(users))


def _keep_the_cheapest(replicas: Replicas, log_limit: Array) -> None:
    """Each UAV keeps as many users as fit its limit, least loss first, and at least one."""
    multiple = replicas.scenario.budget.multiple
    cost = replicas.loss if multiple is None else replicas.loss * multiple[replicas.user]
    order = np.argsort(replicas.uav + np.arctan(np.log(cost) / 100) / 4)  # by UAV, then by cost
    uav, user, loss = replicas.uav[order], replicas.user[order], replicas.loss[order]
    sizes = replicas.links_per_uav()
    starts = np.cumsum(sizes) - sizes
    people = running_sums(replicas.heads[order], starts, uav)
    # Clipping losses that no UAV could afford keeps the running sum precise.
    unaffordable = 2 * np.exp(-replicas.log_load_factors.min())
    summed_loss = running_sums(np.minimum(loss, unaffordable) * replicas.weight[order], starts, uav)
    fits = replicas.log_load(people, summed_loss, uav) <= log_limit[uav]
    kept = people <= np.maximum.reduceat(np.where(fits, people, people[starts][uav]), starts)[uav]
    replicas.link(uav[kept], user[kept], loss[kept])
