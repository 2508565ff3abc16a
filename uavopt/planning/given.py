"""The plan of a fleet that is given: `evaluate`. No UAV is moved, added or taken out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from uavopt.constraints import Constraint, of_the_radio
from uavopt.errors import InputError
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.plan import GIVEN
from uavopt.model.power.budget import CHANNELS_TRIED
from uavopt.model.rotation import checked_hours, checked_start
from uavopt.planning.best_server import at_best_servers
from uavopt.planning.bounding import by_counting
from uavopt.planning.cautions import cautions, of_cuts
from uavopt.planning.driver import towers_alone
from uavopt.planning.incumbent import misses_a_place
from uavopt.planning.plans import plan_of
from uavopt.planning.ranking import Judge
from uavopt.planning.reasons import of_a_given_fleet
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


def evaluate(
    scenario: Scenario,
    fleet: GivenFleet,
    assignment: Array | None,
    own: Sequence[Constraint] = (),
    hours: float | None = None,
    start: datetime | str | None = None,
) -> Plan:
    """With no `assignment`, it serves as many as it can."""
    checked_hours(hours, scenario.uav)
    scenario, start = scenario.timed_anew(), checked_start(start, scenario.uav)
    given, scenario, run = scenario, _open_to(scenario, fleet.positions_m), Run()
    judge = Judge(len(scenario.users), own, hours)
    found = min(
        judge(layout)
        for on_channels in _on_each_number_of_channels(scenario)
        for layout in _layouts(on_channels, fleet, assignment, run)
    )
    if misses_a_place(layout := found.layout):
        scenario = scenario.with_users_at(layout.idle_missed)
        found = replace(judge, needed=len(scenario.users))(layout.with_more_users(scenario))
    warnings = [*given.warnings, *of_cuts(given, found.layout)]
    warnings += cautions(scenario, found.layout, is_cut_short=True) if len(layout) else []
    if not np.array_equal(layout.fleet_m, fleet.positions_m):
        warnings.append("the UAVs that serve nobody are relays, and so are now numbered last")
    if not (own or 0 in layout.users_per_uav or _has_needless_relays(layout)):
        found = replace(found, layout=replace(found.layout, own_violation=None))
    return plan_of(
        found,
        scenario,
        start=start,
        method=GIVEN,
        seed=0,
        lower_bound=by_counting(scenario),
        woken=len(scenario.users) - len(given.users),
        reason=of_a_given_fleet(found),
        warnings=tuple(warnings),
    )


def _has_needless_relays(layout: Layout) -> bool:
    return layout.trees is not None and not layout.trees.traffic_bps.all()


def _open_to(scenario: Scenario, positions_m: Array) -> Scenario:
    """A grid that nobody asked for is only an aid to the search, and binds no given fleet."""
    if scenario.ground is not None and not scenario.ground.covers(positions_m).all():
        raise InputError("some of the UAVs are off the terrain; move them, or give a wider one")
    if scenario.losses is not None and scenario.airspace.off_site(positions_m).any():
        raise InputError("your own losses are known only at their sites; put every UAV at one")
    if scenario.has_default_grid and scenario.airspace.off_site(positions_m).any():
        return replace(scenario, area=replace(scenario.area, grid_m=0, laid_grid=None))
    return scenario


def _on_each_number_of_channels(scenario: Scenario) -> list[Scenario]:
    if scenario.radio.channels != "best":
        return [scenario]
    numbers = (one for one in (1, *CHANNELS_TRIED) if one <= scenario.radio.most_channels)
    return [scenario.on_channels("each"), *map(scenario.on_channels, numbers)]


def _layouts(
    scenario: Scenario, fleet: GivenFleet, assignment: Array | None, run: Run
) -> Iterator[Layout]:
    """The associations that are worth judging. A UAV that serves nobody stays in all of them."""
    towers, k = towers_alone(scenario, run), len(fleet.positions_m)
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
    if affordable.n_in_service < strongest.n_in_service or bare.towers_are_full:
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
