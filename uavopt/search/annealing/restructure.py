"""Large changes to a layout: new starts, and adding, removing or relocating UAVs."""

from dataclasses import replace

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches, nearest
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.interference import ANY_CHANNEL
from uavopt.problems import ClusteringProblem
from uavopt.search.annealing.jump import swapped

# A region is a UAV and its nearest ones. A larger one hides more noise, and more real imbalance.
_REGION = 20
_FEWEST_REGIONS = 8  # a small fleet has smaller regions, down to single UAVs
_REGIONS_A_RELOCATION = 3  # relocating more UAVs at once would overshoot


def random_layout(
    scenario: Scenario, k: int, rng: np.random.Generator, recentrings: int = 0
) -> Layout:
    """UAVs above `k` random users, moved by so many steps of k-means."""
    problem = ClusteringProblem(scenario, k)
    x = problem.scatter(rng)
    for _ in range(recentrings):
        x = problem.recentre(x)
    return out_of_shadows(
        Layout(scenario, hover_above(scenario, x.reshape(k, 2)), problem.labels(x)), rng
    )


def out_of_shadows(layout: Layout, rng: np.random.Generator) -> Layout:
    """On terrain or on sites, distance says little of loss. There a start is made anew by loss."""
    scenario = layout.scenario
    if scenario.links.has_slopes:
        return layout
    positions_m = swapped(scenario, layout.positions_m, rng)
    return resized(from_positions(scenario, positions_m), len(layout), rng)


def hover_above(scenario: Scenario, xy_m: Array) -> Array:
    """Allowed positions at the lowest height, as near as may be to the given points."""
    heights = np.full(len(xy_m), scenario.uav.altitude_m[0])
    return scenario.airspace.settle(np.column_stack([xy_m, heights]))


def resized(layout: Layout, k: int, rng: np.random.Generator) -> Layout:
    """`layout` with `k` UAVs: some go from slack regions, or some in busy regions are split."""
    if k <= len(layout):
        order = _spread_out(layout, -_regional_load(layout))
        order = order[np.argsort(_is_alone(layout)[order], kind="stable")]
        return _without(layout, order[: len(layout) - k])
    while len(layout) < k:
        layout = _split(layout, _spread_out(layout, _regional_load(layout)), k - len(layout), rng)
    return layout


def with_everyone(layout: Layout) -> Layout:
    """`layout` with each user who is left out at the nearest UAV."""
    closest = nearest(layout.positions_m, layout.scenario.users.xy_m)[:, 0]
    return replace(
        layout, assignment=np.where(layout.assignment == UNSERVED, closest, layout.assignment)
    )


def from_positions(scenario: Scenario, positions_m: Array) -> Layout:
    """Everyone at the UAV of least loss. A UAV that is nobody's best is left out."""
    everyone, positions_m = np.arange(len(scenario.users)), scenario.airspace.settle(positions_m)
    best = [
        scenario.links.surrogate.table(positions_m, everyone[rows]).argmin(axis=0)
        for rows in batches(len(everyone), len(positions_m))
    ]
    layout = Layout(scenario, positions_m, np.concatenate(best))
    return layout.only(np.arange(len(positions_m)))


def with_overloads_split(layout: Layout, rng: np.random.Generator) -> Layout:
    """`layout` with every UAV that is over the cap split in two."""
    over = np.flatnonzero(layout.loads > 1)
    return _split(layout, over, len(over), rng)


def with_one_relocated(layout: Layout, rng: np.random.Generator) -> Layout:
    """`layout` with a random UAV moved to share the users of another."""
    fewer = _without(layout, rng.integers(len(layout), size=1))
    return out_of_shadows(_split(fewer, rng.permutation(len(fewer)), 1, rng), rng)


def rebalanced(layout: Layout, imbalance: float, rng: np.random.Generator) -> Layout:
    """`layout` with UAVs moved to regions whose log load is `imbalance` above that of their own.

    Trading evens out loads only between neighbours, and only slowly.
    """
    load, most = _regional_load(layout), max(1, len(layout) // (_REGIONS_A_RELOCATION * _REGION))
    busy, slack = _spread_out(layout, load)[:most], _spread_out(layout, -load)[:most]
    count = int((load[busy] - load[slack] > imbalance).sum())
    return resized(resized(layout, len(layout) - count, rng), len(layout), rng) if count else layout


def _is_alone(layout: Layout) -> Array:
    """Whether the next UAV could not take over even one of a UAV's users, however slack it is."""
    scenario, at_m, is_alone = layout.scenario, layout.positions_m, np.zeros(len(layout), bool)
    uav, first = np.unique(layout.assignment[layout.served], return_index=True)
    next_m = at_m[nearest(at_m, at_m[uav], min(2, len(at_m)))[:, -1]]
    loss = scenario.links.surrogate.paired(next_m, layout.served[first])
    is_alone[uav] = scenario.budget.surrogate_w(1, loss, len(layout)) > scenario.uav.max_power_w
    return is_alone


def _regions(layout: Layout) -> Array:
    """The UAVs in each UAV's region: (K, size)."""
    at = layout.positions_m
    return nearest(at, at, min(_REGION, 1 + len(at) // _FEWEST_REGIONS))


def _regional_load(layout: Layout) -> Array:
    """The mean log load in each UAV's region."""
    return np.log(layout.loads).clip(max=100)[_regions(layout)].mean(axis=1)


def _spread_out(layout: Layout, priority: Array) -> Array:
    """The UAVs by falling priority, but every region has its turn before any has a second."""
    regions, turn, taken = _regions(layout), np.zeros(len(layout)), np.zeros(len(layout))
    for uav in np.argsort(-priority):
        turn[uav] = taken[uav]
        taken[regions[uav]] = np.maximum(taken[regions[uav]], turn[uav] + 1)
    return np.lexsort([-priority, turn])


def _without(layout: Layout, gone: Array) -> Layout:
    """The users of the UAVs that go join the nearest that stays."""
    stays = np.ones(len(layout), dtype=bool)
    stays[gone] = False
    at, served = layout.positions_m[stays], layout.assignment != UNSERVED
    assignment = np.where(served, (np.cumsum(stays) - 1)[layout.assignment], UNSERVED)
    orphans = served & ~stays[layout.assignment]
    assignment[orphans] = nearest(at, layout.scenario.users.xy_m[orphans])[:, 0]
    return Layout(layout.scenario, at, assignment, layout.channel[stays])


def _split(layout: Layout, order: Array, count: int, rng: np.random.Generator) -> Layout:
    """Up to `count` more UAVs: above users left out, or else splitting UAVs in the given order."""
    scenario, assignment = layout.scenario, layout.assignment.copy()
    xy, added = scenario.users.xy_m, list[list[float]]()
    groups = list(rng.permutation(np.flatnonzero(assignment == UNSERVED))[:count, None])
    sizes = layout.per_uav(np.ones(len(assignment)))
    for uav in order[sizes[order] > 1][: count - len(groups)]:
        members = np.flatnonzero(assignment == uav)
        groups.append(members[_far_side(layout, uav, members, rng)])
    for group in groups:
        assignment[group] = len(layout) + len(added)
        added.append([*xy[group].mean(axis=0), np.median(layout.positions_m[:, 2])])
    positions_m = scenario.airspace.settle(np.vstack([layout.positions_m, *added]))
    channel = np.append(layout.channel, np.full(len(added), ANY_CHANNEL))
    return Layout(scenario, positions_m, assignment, channel)


def _far_side(layout: Layout, uav: int, members: Array, rng: np.random.Generator) -> Array:
    """Which of `members` a new UAV takes over: at least one, and at most half.

    A pivot is drawn in proportion to its loss. Those go who stand at least a third of the way
    from the members' centre toward it.
    """
    loss = layout.scenario.links.surrogate.table(layout.positions_m[[uav]], members)[0]
    loss = loss * layout.scenario.budget.loss_weight[members]
    xy = layout.scenario.users.xy_m[members]
    pivot, centre = rng.choice(xy, p=loss / loss.sum()), xy.mean(axis=0)
    toward = (xy - centre) @ (pivot - centre)
    beyond_a_third = (3 * toward >= (pivot - centre) @ (pivot - centre)).sum()
    return np.argsort(-toward)[: np.clip(beyond_a_third, 1, len(members) // 2)]
