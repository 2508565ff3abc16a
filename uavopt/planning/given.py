"""The plan of a fleet that is given: `evaluate`. No UAV is moved, added or taken out."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from uavopt.constraints import Constraint
from uavopt.errors import InputError
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.plan import GIVEN
from uavopt.model.power.budget import CHANNELS_TRIED
from uavopt.model.rotation import checked_hours, checked_start
from uavopt.model.terms import NO_TERMS, Terms
from uavopt.planning.association import GivenFleet, associations
from uavopt.planning.bounding import by_counting
from uavopt.planning.cautions import cautions, of_cuts
from uavopt.planning.driver import towers_alone
from uavopt.planning.incumbent import misses_a_place
from uavopt.planning.plans import plan_of
from uavopt.planning.ranking import Judge
from uavopt.planning.reasons import of_a_given_fleet
from uavopt.run import Run


def evaluate(
    scenario: Scenario,
    fleet: GivenFleet,
    assignment: Array | None,
    own: Sequence[Constraint] = (),
    hours: float | None = None,
    start: datetime | str | None = None,
    terms: Terms = NO_TERMS,
) -> Plan:
    """With no `assignment`, it serves as many as it can."""
    checked_hours(hours, scenario.uav)
    scenario, start = scenario.timed_anew(), checked_start(start, scenario.uav)
    given, scenario, run = scenario, _open_to(scenario, fleet.positions_m), Run()
    judge = Judge(len(scenario.users), own, hours, terms=terms)
    found = min(
        judge(layout)
        for on_channels in _on_each_number_of_channels(scenario)
        for layout in associations(towers_alone(on_channels, run), fleet, assignment, run)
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
    if scenario.radio.channels != "best" or not scenario.budget.can_steer:
        return [scenario]
    numbers = (one for one in (1, *CHANNELS_TRIED) if one <= scenario.radio.most_channels)
    return [scenario.on_channels("each"), *map(scenario.on_channels, numbers)]
