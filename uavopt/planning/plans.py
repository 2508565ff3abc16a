"""From a fleet that has been judged to its plan."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from uavopt.constraints.endurance import Endurance
from uavopt.errors import InputError, abridged
from uavopt.flight.cautions import cautions
from uavopt.flight.near_misses import near_misses
from uavopt.flight.sorties import not_held, sorties
from uavopt.model import Plan, Scenario
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.rotation import Rotation, checked_hours, checked_start
from uavopt.planning.best_server import steered
from uavopt.planning.ranking import Evaluation
from uavopt.planning.verification import status_of, status_of_a_failure

ABOUT_THE_ROSTER = "roster: "  # starts each of its warnings


def plan_of(
    found: Evaluation,
    scenario: Scenario,
    is_an_answer: bool = True,
    start: datetime | None = None,
    **fields: Any,
) -> Plan:
    """`fields` are those of the plan that tell how it was found, and what is proved."""
    layout = found.layout
    budget, relays, k = layout.scenario.budget, (0, len(layout.relays_m)), len(layout)
    bounds = fields["lower_bound"], fields.get("share_bound")
    is_usable = is_an_answer and layout.within_limits and not found.broken
    made = Plan(
        scenario=scenario,
        status=status_of(layout, *bounds) if is_usable else status_of_a_failure(*bounds),
        positions_m=layout.fleet_m,
        power_w=np.pad(layout.power_w, relays),
        assignment=layout.assignment,
        by_tower=None if _is_as_in_version_3(layout) else layout.by_tower,
        circle_radius_m=layout.circle_radius_m,
        area_coverage=layout.area_coverage,
        shared_channels=int(budget.n_channels(k)) if k and budget.reuses(k) else None,
        channel=np.pad(layout.channel, relays, constant_values=-1),
        own_violation=layout.own_violation,
        steered=len(steered(layout)[0]) if k and is_usable else None,
        parent=layout.parent,
        terms=found.judge.terms,
        **fields,
    )
    return rostered(made, found.judge.hours, start)


def _is_as_in_version_3(layout: Layout) -> bool:
    """Whether the towers serve all whom they reach, each in the order of their list."""
    scenario = layout.scenario
    serve_all = np.array_equal(layout.tower == UNSERVED, scenario.physics.is_beyond_any_tower)
    return serve_all and np.array_equal(layout.tower, scenario.physics.by_tower_as_listed)


def rostered(plan: Plan, hours: float | None, start: datetime | str | None = None) -> Plan:
    """`plan` with its rotation and the warnings of that, if it has an endurance and UAVs to fly."""
    checked_hours(hours, plan.scenario.uav)
    start = checked_start(start, plan.scenario.uav)
    if not (plan.scenario.uav.endurance_min and plan.usable and not plan.tethered.all()):
        return plan
    scenario, bases = plan.scenario.timed_anew(), _bases_to_keep(plan)
    rotation = Endurance(hours).roster(scenario, plan.positions_m, bases)
    if any(rotation.totals[what] > count for what, count in plan.terms.stock.items()):
        raise InputError(
            f"this roster takes {_needs(rotation)}, which is more than the plan's stock; "
            "make the plan again"
        )
    too_near = near_misses(rotation, scenario.uav)
    closest_m = too_near[0].stated_m if too_near else None
    told = cautions(scenario, rotation, too_near)
    if plan.rotation and not plan.rotation.routes:
        told.append(
            "it was timed anew, as that of release 1.2 was too quick for an autopilot. It takes "
            f"{_needs(rotation)}, where that took {_needs(plan.rotation)}"
        )
    others = [text for text in plan.warnings if not text.startswith(ABOUT_THE_ROSTER)]
    return replace(
        plan,
        scenario=scenario,
        rotation=replace(rotation, start=start, closest_m=closest_m),
        warnings=(*others, *(ABOUT_THE_ROSTER + text for text in told)),
    )


def _needs(rotation: Rotation) -> str:
    return "{aircraft:,} aircraft and {batteries:,} batteries".format(**rotation.totals)


def _bases_to_keep(plan: Plan) -> dict[int, int] | None:
    """Those of a stored roster, unless new times or new ground take others."""
    if plan.rotation is None:
        return None
    scenario = plan.scenario.timed_anew()
    for bases in (plan.rotation.bases_by_station, None):
        if not (lost := not_held(scenario, sorties(scenario, plan.positions_m, bases))):
            return bases
    raise InputError(
        f"no aircraft can hold station {abridged(lost)} once its flights are timed anew, on this "
        "ground and as an autopilot flies; make the plan again"
    )
