"""Plans where towers serve some of the people. A fleet is planned for the others alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from uavopt.model import Plan, Scenario
from uavopt.model.people.users import UNSERVED, everyone


def by_towers_alone(scenario: Scenario, made_by: dict[str, Any]) -> Plan:
    """The plan with no UAV, for when the towers serve all who are needed."""
    is_for_all, nobody = scenario.beyond_towers is None, np.full(len(scenario.users), UNSERVED)
    return Plan(
        scenario=scenario,
        status="optimal" if is_for_all else "partial",
        positions_m=np.empty((0, 3)),
        power_w=np.empty(0),
        assignment=nobody,
        lower_bound=0 if is_for_all else 1,
        warnings=scenario.warnings,
        **made_by,
    )


def with_towers(plan: Plan, given: Scenario) -> Plan:
    """`plan`, which is for `given.beyond_towers` or an amendment of that, as one for everyone."""
    if given.towers is None:
        return plan
    users, left = given.users, plan.scenario
    if plan.woken:
        users = everyone(users, left.users.only(np.arange(-plan.woken, 0)))
    idle = left.idle
    if given.idle and (has_tower := ~given.idle_beyond_towers).any():
        idle = everyone(given.idle.only(has_tower), left.idle)
    scenario = replace(left, users=users, idle=idle, towers=given.towers)
    assignment = np.full(len(users), UNSERVED)
    assignment[scenario.by_tower == UNSERVED] = plan.assignment
    return replace(plan, scenario=scenario, assignment=assignment)
