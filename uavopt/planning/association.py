"""Whom a fleet serves, if its positions are given."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.constraints import of_the_radio
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.planning.best_server import at_best_servers
from uavopt.run import Run
from uavopt.search import program
from uavopt.search.among_sites import SiteSearch
from uavopt.search.annealing import schedules as annealing


class GivenFleet(NamedTuple):
    """The positions (K, 3), and whatever else their source says.

    channel     each UAV's, where they share channels
    assignment  each user's UAV or −1, and `tower` and `parent` as in a plan. They are a first guess
    """

    positions_m: Array
    channel: Array | None = None
    assignment: Array | None = None
    tower: Array | None = None
    parent: Array | None = None


def associations(
    towers: Layout, fleet: GivenFleet, assignment: Array | None, run: Run
) -> Iterator[Layout]:
    """Those that are worth judging, beside the `towers`. A UAV that serves nobody stays."""
    scenario, k = towers.scenario, len(fleet.positions_m)
    channel = fleet.channel if k and scenario.budget.reuses(k) else None
    if channel is not None and channel.max() >= scenario.budget.n_channels(k):
        channel = None
    bare = replace(towers, positions_m=fleet.positions_m, given_channel=channel, own_violation=0.0)
    if assignment is not None:
        by_tower = np.where(assignment == UNSERVED, towers.tower, UNSERVED)
        yield replace(bare, assignment=assignment, by_tower=by_tower if scenario.towers else None)
        return
    if not k:
        yield bare
        return
    yield from _as_it_came(bare, fleet)
    strongest = _at_the_strongest(bare)
    yield (affordable := _affordable(strongest))
    is_short = affordable.n_in_service < strongest.n_in_service
    if not scenario.budget.can_steer:
        yield from _on_other_channels(affordable, run) if is_short and channel is None else ()
    elif is_short or bare.towers_are_full:
        for layout in _searched(strongest, affordable, run):
            yield at_best_servers(_affordable(layout), run)


def _as_it_came(bare: Layout, fleet: GivenFleet) -> Iterator[Layout]:
    """The association of the plan or the result that the fleet is from, if it fits the scenario."""
    scenario, assignment, k = bare.scenario, fleet.assignment, len(bare)
    if assignment is None or assignment.shape != bare.assignment.shape:
        return
    by_tower = bare.by_tower
    if scenario.towers and fleet.tower is not None and fleet.tower.max() < len(scenario.towers):
        by_tower = fleet.tower
    layout = replace(bare, assignment=assignment, by_tower=by_tower)
    layout = replace(layout, assignment=np.where(layout.tower == UNSERVED, assignment, UNSERVED))
    yield (affordable := _affordable(layout.within_reach()))
    nodes = k + len(scenario.backhaul.gateways_m) if scenario.backhaul else 0
    has_its_links = fleet.parent is not None and fleet.parent.max() < nodes
    if has_its_links and np.array_equal(affordable.fleet_m, fleet.positions_m):
        yield replace(layout.networked(), parent=fleet.parent)


def _at_the_strongest(bare: Layout) -> Layout:
    assignment, users = bare.assignment.copy(), np.flatnonzero(bare.left_out)
    uav, loss = bare.strongest(users)
    assignment[users] = np.where(loss < bare.scenario.budget.unaffordable_loss, uav, UNSERVED)
    return replace(bare, assignment=assignment)


def _affordable(layout: Layout) -> Layout:
    """Without those beyond the power or the airtime. A UAV that is cut off keeps its users."""
    if not layout.scenario.backhaul:
        return layout.trimmed()
    layout = replace(layout.networked(), parent=None).trimmed().networked()
    assert layout.trees is not None
    return layout.trimmed() if layout.trees.is_joined.all() else layout


def _on_other_channels(start: Layout, run: Run) -> Iterator[Layout]:
    if start.within_limits:
        sites_m = np.unique(start.fleet_m, axis=0)
        search = SiteSearch(start, sites_m, of_the_radio(), run, may_move=False)
        if (found := search.with_more_people(start)) is not None:
            yield _affordable(found)


def _searched(strongest: Layout, start: Layout, run: Run) -> Iterator[Layout]:
    """By the annealer's trades, by the search among sites, and for a tiny case exactly."""
    yield annealing.reassociated(strongest, run, patiently=True)
    if not start.within_limits:
        return
    sites_m = np.unique(start.fleet_m, axis=0)
    search = SiteSearch(start, sites_m, of_the_radio(), run, may_move=False)
    if (found := search.with_more_people(start)) is not None:
        yield found
    if program.is_tiny(search.siting) and len(sites_m) == start.n_uavs:
        everyone = start.scenario.users.up_to_each_tier()
        goal = program.Goal(0 * everyone, everyone, start.n_uavs)
        goal = goal.no_worse_than(start.in_service_by_tier)
        if (
            found := program.solved(search.siting, goal, run, search.siting.sites_at(start.fleet_m))
        ) is not None:
            yield found
