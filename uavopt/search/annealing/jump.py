"""The moves that change the positions where there is no slope to follow: on sites, or on terrain.

A UAV *hops* to a random place nearby, and *jumps* to the best of all sites on the shortlist for its
users. Between rounds it may also be *swapped*: taken away, and put where it helps the fleet most.
"""

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.search.annealing.replicas import Replicas

# Sites are first ranked on a sample of the users, and the best few are then judged on them all.
# Larger numbers miss the best site less often, and take longer.
_SAMPLE, _FINALISTS = 64, 12
_JUMP_CELLS = 400_000  # links for one ranking. A longer shortlist is ranked in random parts
_SHORTEST_HOP = 1 / 50  # of the distance to a UAV's users, which is the longest
_CLIMB_CHANCE = 0.3
_SWAP_PASSES = 4  # through the fleet, unless a pass changes nothing


def hop(replicas: Replicas, temperature: float) -> None:
    """Let each UAV try a random place nearby, on any scale from fine to that of its users."""
    rng, size, at = replicas.rng, replicas.n_uavs, replicas.positions_m
    airspace, users = replicas.scenario.airspace, replicas.scenario.users
    distance_m = users.distance_m(at.take(replicas.uav, axis=0), replicas.user)
    scale_m = replicas.per_uav(distance_m) / replicas.people() + at[:, 2]
    scale_m *= _SHORTEST_HOP ** rng.random(size)
    height_m = np.where(
        rng.random(size) < _CLIMB_CHANCE, rng.choice(airspace.heights_m, size), at[:, 2]
    )
    trial_m = np.column_stack([at[:, :2] + scale_m[:, None] * rng.normal(size=(size, 2)), height_m])
    replicas.move(airspace.nearest_allowed(trial_m), replicas.tolerance(temperature, size))


def jump(replicas: Replicas) -> None:
    """Let each UAV go to the best site for its users, where that is a gain."""
    order = np.argsort(replicas.uav, kind="stable")
    trial_m = [
        _best_site(replicas.scenario, replicas.user[own], replicas.loss[own], False, replicas.rng)
        for own in np.split(order, np.cumsum(replicas.links_per_uav())[:-1])
    ]
    replicas.move(replicas.scenario.airspace.nearest_allowed(np.array(trial_m)), 0.0)


def swapped(scenario: Scenario, positions_m: Array, rng: np.random.Generator) -> Array:
    """`positions_m` after a local search for the least total loss, by the swaps of p-median."""
    links, everyone = scenario.links.surrogate, np.arange(len(scenario.users))
    positions_m, k = positions_m.copy(), len(positions_m)
    if k * len(everyone) > _JUMP_CELLS * 10 or k == 1:
        return positions_m
    loss, weight = links.table(positions_m), scenario.budget.loss_weight
    for _ in range(_SWAP_PASSES):
        before = loss.min(axis=0).sum()
        for uav in rng.permutation(k):
            without = np.delete(loss, uav, axis=0).min(axis=0)
            trial_m = _best_site(scenario, everyone, without, True, rng)
            trial_m = scenario.airspace.nearest_allowed(trial_m)
            trial = links.table(trial_m[None])[0]
            then, now = ((np.minimum(one, without) * weight).sum() for one in (trial, loss[uav]))
            if then < now:
                positions_m[uav], loss[uav] = trial_m, trial
        if loss.min(axis=0).sum() == before:
            break
    return positions_m


def _best_site(
    scenario: Scenario, users: Array, loss: Array, may_stay: bool, rng: np.random.Generator
) -> Array:
    """About the position on the shortlist with the least summed loss to `users`.

    `loss` is what each has now. If they `may_stay`, none counts for more than that.
    """
    links, table = scenario.links.surrogate, scenario.links.shortlist
    entries, ceiling = table.whole(), (loss if may_stay else np.full(len(loss), np.inf))[:, None]
    place = table.places.of_user[users]

    # Users with more loss matter more, so they are likelier to be drawn, and then count for less.
    counts = scenario.budget.loss_weight[users]
    importance = counts * (loss + (0 if may_stay else loss.mean()))
    chance = np.minimum(_SAMPLE * (1 + 3 * may_stay) * importance / importance.sum(), 1)
    drawn = np.flatnonzero(rng.random(len(users)) < (1 if len(users) <= _SAMPLE else chance))
    weight = counts[drawn] / (1 if len(users) <= _SAMPLE else chance[drawn])
    every = 1 + max(len(drawn), _SAMPLE // 2) * entries.shape[1] // (
        _JUMP_CELLS * (1 + 3 * may_stay)
    )
    every += every % 3 == 0  # or all would be at one of the three heights
    part = slice(rng.integers(min(every, entries.shape[1])), None, every)
    sampled = np.minimum(links.of(entries[place[drawn], part]), ceiling[drawn].astype("f4"))
    estimate = np.einsum("i,ij->j", weight.astype("f4"), sampled)
    estimate[table.barred[part]] = np.inf

    few = np.argpartition(estimate, min(_FINALISTS, len(estimate) - 1))[:_FINALISTS]
    finalists = np.arange(entries.shape[1])[part][few]
    exact = np.minimum(links.of(entries[np.ix_(place, finalists)]), ceiling)
    summed = (exact * counts[:, None]).sum(axis=0)
    return table.positions_m[finalists[np.where(estimate[few] < np.inf, summed, np.inf).argmin()]]
