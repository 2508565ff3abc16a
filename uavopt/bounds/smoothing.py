"""Weights for large inputs, by smoothed multiplicative weights. Nothing here needs to be rigorous.

At each of many random places, a greedy knapsack finds about the most weight that a UAV could carry.
A softmax picks out the heaviest places. Users whom those serve too often grow lighter, and the
others heavier. The softmax sharpens as the rounds go on, and the places move to where it peaks.

`dual_prices.py` does the same job, and stays for few users: there it proves as much in under
half the time. Its LP grows too fast for many.
"""

from typing import NamedTuple

import numpy as np

from uavopt.bounds.check import leeway
from uavopt.bounds.tiles import Tiling
from uavopt.model.arrays import Array, batches, in_threads
from uavopt.model.compiler import kernel
from uavopt.model.layout import Layout
from uavopt.model.sorting import sort_again
from uavopt.run import Run

# More places miss fewer peaks, and more rounds come closer to the best weights. Both cost time.
_PLACES_A_UAV, _FEWEST_PLACES = 200, 3000
_FEWEST_LINKS, _LINKS_A_USER, _MOST_LINKS = 2e6, 800, 2.5e7  # limits on places × listed users
_FIRST_AIM = 0.9  # of the largest size in question
_STAGES, _ROUNDS_A_STAGE = 4, 50
_LISTED_UAVS = 2.5  # a place lists this many times the users of the busiest UAV
_KEPT, _SHAKEN = 0.3, 0.4  # the shares of a stage's places that are the last one's best, or near
_SCATTER, _SHAKE = 0.7, 0.1  # as shares of the distance from a UAV to its users
_HEIGHT_SHARES = (-1.5, 1.5)  # drawn past both ends and clipped: the lowest height is mostly best

_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.08, 0.008  # of the softmax, as a share of the heaviest load
_STEP, _MOMENTUM = 2, 0.5  # the step in log weight is this many times the softness
_NEAR_THE_TOP, _ROUNDS_A_LOOK = 6, 5  # times the softness; other places get a look only so often
_HOPELESS = 0.85  # of the smallest size in question, after a stage
_LINKS_A_TASK = 100_000


class Places(NamedTuple):
    """Places (s, 3), each with its likeliest `users` (s, w) and their `loss`, the best buys first.

    `rent` is what one more user costs there in capacity, and `carried` the weight last found.
    """

    at_m: Array
    users: Array
    loss: Array
    rent: Array
    carried: Array


def smoothed_weights(
    layout: Layout, weights: Array, sizes: tuple[int, int], run: Run
) -> tuple[Array, float]:
    """Better `weights`, and about the largest fleet that they rule out, as a fraction.

    They aim at the largest size that seems within reach, between the two `sizes`.
    """
    scenario, k = layout.scenario, max(sizes[0], round(_FIRST_AIM * sizes[1]))
    tiling, heads = Tiling(scenario, k, k), scenario.users.people.astype(np.int64)
    # Where the check takes wide margins, the last gains in the weights would go unused.
    rounds = 1 + int(_ROUNDS_A_STAGE * run.effort**0.5 / leeway(k) ** (1 / 3))
    softness = np.geomspace(_FIRST_SOFTNESS, _LAST_SOFTNESS / run.effort**0.25, _STAGES * rounds)
    places, velocity, best, within_reach = None, np.zeros(len(weights)), weights, 0.0
    for stage in softness.reshape(_STAGES, rounds):
        if run.over():
            break
        count, width = _places_and_width(layout, k, run.effort)
        capacities = np.concatenate([[np.inf], scenario.budget.loss_capacities(k, k), [0]])
        at_m = _next_places(layout, places, count, run.rng)
        places, dual_bound = _listed(at_m, tiling, weights, width, capacities, k, run.rng), 0.0
        for done, soft in enumerate(stage):
            is_look = done % _ROUNDS_A_LOOK == 0 or done == rounds - 1
            least = 0 if is_look else places.carried.max() * (1 - _NEAR_THE_TOP * soft)
            usage = _usage(
                places, weights, heads, capacities, np.flatnonzero(places.carried >= least), soft
            )
            total = (weights * heads).sum()
            if is_look and done and total / max(places.carried.max(), weights.max()) > dual_bound:
                best, dual_bound = weights, total / max(places.carried.max(), weights.max())
                within_reach = scenario.budget.size_ruled_out(k, dual_bound)
                run.say(f"seeking weights that rule out about {within_reach:,.1f} UAVs")
            if run.over():
                break
            coverage = usage * total / ((usage * weights * heads).sum() + 1e-300)
            velocity = _MOMENTUM * velocity + (1 - _MOMENTUM) * (1 - coverage).clip(-3)
            weights = weights * np.exp(_STEP * soft * velocity)
        if within_reach < _HOPELESS * sizes[0]:
            break
        k = int(np.clip(within_reach, *sizes))
    return best, within_reach


def _places_and_width(layout: Layout, k: int, effort: float) -> tuple[int, int]:
    """How many places to look at, and how many users to list for each."""
    n, busiest = len(layout.assignment), np.bincount(layout.assignment).max() * len(layout) / k
    width = min(int(_LISTED_UAVS * busiest) + 10, n)
    links = max(_FEWEST_PLACES, _PLACES_A_UAV * k) * width
    links = min(links, max(_FEWEST_LINKS, _LINKS_A_USER * n)) * effort**0.5
    return 10 + int(min(links, _MOST_LINKS) / width), width


def _next_places(
    layout: Layout, last: Places | None, count: int, rng: np.random.Generator
) -> Array:
    """The best of the `last` places, others near those, and fresh ones near users."""
    scenario, airspace = layout.scenario, layout.scenario.airspace
    spread_m = np.sqrt(
        np.bincount(layout.assignment, layout.distance_m**2) / np.bincount(layout.assignment)
    )
    near = rng.integers(len(scenario.users), size=count)
    at_m = scenario.users.xy_m[near] + rng.normal(size=(count, 2)) * (
        _SCATTER * spread_m[layout.assignment[near], None] + 10
    )
    low, high = airspace.bounds_m[:, 2]
    at_m = np.column_stack([at_m, low + (high - low) * rng.uniform(*_HEIGHT_SHARES, count)])
    if last is not None:
        kept = np.argsort(-last.carried, kind="stable")[: int(_KEPT * count)]
        shaken = rng.choice(kept, int(_SHAKEN * count))
        shake_m = _SHAKE * spread_m[layout.assignment[last.users[shaken, 0]], None] + 1
        shaken_m = last.at_m[shaken] + rng.normal(size=(len(shaken), 3)) * shake_m
        at_m[: len(kept) + len(shaken)] = np.vstack([last.at_m[kept], shaken_m])
    return airspace.nearest_allowed(at_m)


def _listed(
    at_m: Array,
    tiling: Tiling,
    weights: Array,
    width: int,
    capacities: Array,
    k: int,
    rng: np.random.Generator,
) -> Places:
    """The places `at_m`, each with the `width` users of least loss for their weight."""
    scenario = tiling.scenario
    users, loss = np.zeros((len(at_m), width), np.int32), np.full((len(at_m), width), np.inf, "f4")
    by_x = np.argsort(at_m[:, 0])
    sorted_x = at_m[by_x, 0]

    for tile in tiling.all_tiles:
        first = np.searchsorted(sorted_x, tile.low_m[0])
        strip = by_x[first : np.searchsorted(sorted_x, tile.high_m[0], "right")]
        inside = strip[(tile.low_m[1] <= at_m[strip, 1]) & (at_m[strip, 1] <= tile.high_m[1])]
        many = min(width, len(tile.users))
        for rows in batches(len(inside), len(tile.users)):
            offered = scenario.links.least_at(at_m[inside[rows]], tile.users)
            chosen = np.argpartition(offered / weights[tile.users], many - 1, axis=1)[:, :many]
            users[inside[rows], :many] = tile.users[chosen]
            loss[inside[rows], :many] = np.take_along_axis(offered, chosen, axis=1).clip(max=1e37)

    # A knapsack may have several good head counts, and each place starts out toward one.
    typical = capacities[1 + scenario.users.n_people // (2 * k)] * k / scenario.users.n_people
    rent = typical * np.exp(rng.normal(0, 1.5, len(at_m)))
    return Places(at_m, users, loss, rent, carried=np.full(len(at_m), np.inf))


def _usage(
    places: Places, weights: Array, heads: Array, capacities: Array, chosen: Array, softness: float
) -> Array:
    """Fill the knapsacks at the `chosen` places. Gives how often the softmax takes each user."""
    taken = np.zeros(len(places.carried))
    tasks = np.array_split(chosen, 1 + len(chosen) * places.users.shape[1] // _LINKS_A_TASK)
    in_threads(lambda some: fill_knapsacks(places, weights, heads, capacities, some, taken), tasks)
    odds = np.exp((places.carried[chosen] / (places.carried.max() + 1e-300) - 1) / softness)
    return _tally(places.users, chosen, taken, odds, len(weights))


@kernel
def fill_knapsacks(
    places: Places, weights: Array, heads: Array, capacities: Array, chosen: Array, taken: Array
) -> None:
    """At each place, take the users of most weight for their loss and rent while they fit.

    `taken` gets their number, with the part of the last one that fits.
    """
    worth = np.empty(places.users.shape[1])
    for place in chosen:
        users, loss, rent = places.users[place], places.loss[place], places.rent[place]
        for item in range(len(users)):
            worth[item] = weights[users[item]] / (loss[item] + rent)
        sort_again(worth, users, loss)

        people, summed, carried, slope = 0, 0.0, 0.0, rent
        taken[place] = len(users)
        for item in range(len(users)):
            more = heads[users[item]]
            after = min(people + more, len(capacities) - 1)
            excess = summed + more * loss[item] - capacities[after]
            if excess > 0:
                before = capacities[max(people, 1)]
                room = before - summed if loss[item] <= before else 0.0
                part = room / (room + excess)
                carried, taken[place] = carried + part * more * weights[users[item]], item + part
                slope = (before - capacities[after]) / more
                break
            people, summed = after, summed + more * loss[item]
            carried += more * weights[users[item]]
        places.carried[place] = carried
        places.rent[place] = min(max(slope, rent / 1.5), rent * 1.5)


@kernel
def _tally(users: Array, chosen: Array, taken: Array, odds: Array, n: int) -> Array:
    usage = np.zeros(n)
    for index, place in enumerate(chosen):
        for item in range(int(np.ceil(taken[place]))):
            usage[users[place, item]] += odds[index] * min(taken[place] - item, 1.0)
    return usage
