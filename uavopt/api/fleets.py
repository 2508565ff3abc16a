"""What `evaluate` takes for a scenario and for a fleet."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.constraints import Constraint, checked
from uavopt.errors import InputError
from uavopt.inputs.read_fleet import read_fleet, unrounded
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.people.users import MAX_COORDINATE_M, UNSERVED
from uavopt.optimizers import Result
from uavopt.outputs.read_plan import is_plan_file, read_plan
from uavopt.planning import given
from uavopt.planning.association import GivenFleet
from uavopt.planning.keeping import in_the_metres_of, with_terms


def stored_plan(source: Any) -> Plan | None:
    """`source` as a plan, if it is one or names the file of one."""
    if isinstance(source, str | Path) and is_plan_file(source):
        return read_plan(source)[0]
    return source if isinstance(source, Plan) else None


def plan_to_keep(source: Any) -> Plan | None:
    """What `keep=` takes: a plan, or the path of its file or its folder."""
    if isinstance(source, str | Path):
        return read_plan(source)[0]
    if source is not None and not isinstance(source, Plan):
        raise InputError(f"keep= takes a plan or the path of a plan.json, not {source!r}")
    return source


def evaluated(
    scenario: Scenario,
    fleet: Any,
    assignment: Any = None,
    constraints: Sequence[Constraint] | None = None,
    hours: float | None = None,
    start: datetime | str | None = None,
    before: Plan | None = None,
    **terms: Any,
) -> Plan:
    """See `uavopt.evaluate`. A uavs.csv may have been edited from the plan `before`."""
    inherited = _limits_of(before, scenario, terms)
    terms |= inherited
    scenario, asked = with_terms(scenario, **terms | {"keep": plan_to_keep(terms.get("keep"))})
    warnings, sources = list[str](), scenario.sources
    if inherited:
        flags = ", ".join(f"--{key} {value:g}" for key, value in inherited.items())
        warnings.append(f"the fleet is also judged by what the plan was made for: {flags}")
    if (plan := stored_plan(fleet)) is not None:
        found, sources = _of_plan(plan, scenario), sources + plan.scenario.sources
    elif isinstance(fleet, str | Path):
        before = _plan_beside(Path(fleet)) or before
        before_m = _of_plan(before, scenario).positions_m if before else None
        found = GivenFleet(*read_fleet(Path(fleet), scenario, before_m, warnings))
        sources += (Path(fleet).absolute(),)
    else:
        found = _of_arrays(_decoded(fleet) if isinstance(fleet, Result) else fleet)
    _check_positions(found.positions_m, scenario)
    if before is not None and len(before.positions_m) == len(found.positions_m):
        found = (
            found if found.assignment is not None else found._replace(assignment=before.assignment)
        )
    if assignment is not None:
        assignment = _checked_assignment(assignment, len(scenario.users), len(found.positions_m))
    plan = given.evaluate(scenario, found, assignment, checked(constraints), hours, start, asked)
    scenario = (
        replace(plan.scenario, sources=sources) if sources != scenario.sources else plan.scenario
    )
    return replace(plan, scenario=scenario, warnings=(*plan.warnings, *warnings))


def _limits_of(plan: Plan | None, scenario: Scenario, given: dict[str, Any]) -> dict[str, Any]:
    """The stock and survival of a plan that stands for the scenario, unless others are given."""
    if plan is None:
        return {}
    stock = plan.terms.stock if scenario.uav.endurance_min else {}
    limits = {**stock, "survive": plan.terms.survive}
    return {key: one for key, one in limits.items() if one is not None and given.get(key) is None}


def _plan_beside(table: Path) -> Plan | None:
    with suppress(InputError):
        return stored_plan(table.with_name("plan.json"))
    return None


def _of_plan(plan: Plan, scenario: Scenario) -> GivenFleet:
    positions_m = in_the_metres_of(scenario, plan.positions_m, plan.scenario)
    if scenario.projection != plan.scenario.projection and plan.n_uavs:
        positions_m = unrounded(positions_m, scenario)
    channel = plan.channel if plan.shared_channels else None
    return GivenFleet(positions_m, channel, plan.assignment, plan.tower, plan.parent)


def _decoded(result: Result) -> Any:
    cure = "give the positions instead, such as problem.decode(x) of the point that you want"
    if result.decode is None:
        raise InputError(f"this result does not say where UAVs hover; {cure}")
    if np.ndim(result.f) == 2 and len(result.x) > 1:
        raise InputError(f"this result is a front of {len(result.x)} fleets; {cure}")
    return result.decode(result.x[0] if np.ndim(result.f) == 2 else result.x)


def _of_arrays(fleet: Any) -> GivenFleet:
    """Positions, or what a Problem's `decode` gives: those, an assignment and any channels."""
    try:
        is_decoded = isinstance(fleet, tuple) and len(fleet) > 1 and np.ndim(fleet[0]) == 2
        positions_m = np.atleast_2d(np.array(fleet[0] if is_decoded else fleet, dtype=float))
        if not is_decoded:
            return GivenFleet(positions_m)
        assignment = _checked_assignment(fleet[1], len(fleet[1]), len(positions_m))
        return GivenFleet(
            positions_m, np.array(fleet[2], int) if len(fleet) > 2 else None, assignment
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a fleet is an array (K, 3) in metres, a plan, or what solve returned ({error})"
        ) from error


def _check_positions(positions_m: Array, scenario: Scenario) -> None:
    if positions_m.ndim != 2 or positions_m.shape[1] != 3:
        raise InputError(f"the positions must be an array (K, 3), not {positions_m.shape}")
    if not (np.abs(positions_m) <= MAX_COORDINATE_M).all() or (positions_m[:, 2] <= 0).any():
        raise InputError("each UAV needs a finite x and y in metres, and a height above 0")
    if not len(positions_m) and scenario.towers is None:
        raise InputError("the fleet has no UAV; give at least one")


def _checked_assignment(assignment: Any, n: int, k: int) -> Array:
    values = np.asarray(assignment)
    if values.shape != (n,) or not np.isin(values, range(UNSERVED, k)).all():
        raise InputError(
            f"the assignment must give each of the {n:,} users a UAV from 0 to {k - 1}, or −1"
        )
    return values.astype(int)
