"""Checking a plan from scratch, without the search that made it."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from uavopt.model import Plan
from uavopt.model.layout import Layout
from uavopt.model.users import UNSERVED
from uavopt.proof.check import Checker
from uavopt.proof.counting import open_sizes

STRAY = "a user is assigned to a UAV that is not in the plan"


def status_of(layout: Layout, lower_bound: int | None) -> str:
    """The status that a layout has earned. `lower_bound` is None if no fleet can serve everyone."""
    if not layout.within_limits:
        return "infeasible" if lower_bound is None else "not_found"
    if layout.n_served < len(layout.assignment):
        return "partial"
    return "optimal" if len(layout) == lower_bound else "feasible"


def verify(plan: Plan, *, proof: bool = True) -> list[str]:
    """Every fault of `plan`: each power is computed again and, with `proof`, the lower bound.

    A broken limit is a fault even in a plan whose status admits it.
    """
    if ((plan.assignment < UNSERVED) | (plan.assignment >= plan.n_uavs)).any():
        return [STRAY]
    layout = plan.layout
    faults = layout.airspace_faults + _power_faults(plan, layout)
    faults += _bound_faults(plan) if proof else []
    faults += [f"UAV {uav} serves nobody" for uav in np.flatnonzero(plan.users_per_uav == 0)]
    if not np.isclose(plan.area_coverage or 0, layout.area_coverage or 0):
        faults.append("area_coverage does not follow from circle_radius_m")
    earned = status_of(layout, plan.lower_bound)
    if plan.status != earned and (plan.status, earned) != ("feasible", "optimal"):
        faults.append(f"the status is {plan.status!r}, but the plan is {earned!r}")
    if layout.serves(len(plan.assignment)) and plan.n_uavs < (plan.lower_bound or np.inf):
        faults.append("the plan's own fleet is below its lower bound")
    return faults


def _power_faults(plan: Plan, layout: Layout) -> list[str]:
    faults, cap_w = [], plan.scenario.uav.max_power_w
    for uav, (stated_w, true_w) in enumerate(zip(plan.power_w, layout.power_w, strict=True)):
        if not np.isclose(stated_w, true_w, rtol=1e-6, atol=0):
            faults.append(f"UAV {uav} is listed with {stated_w:.6g} W but needs {true_w:.6g} W")
        if not true_w <= cap_w:
            faults.append(f"UAV {uav} needs {true_w:.6g} W, over the cap of {cap_w:g} W")
    return faults


def _bound_faults(plan: Plan) -> list[str]:
    n, certificate = len(plan.assignment), plan.certificate
    sizes = open_sizes(plan.scenario)
    for k in sizes[sizes < (np.inf if plan.lower_bound is None else plan.lower_bound)].tolist():
        if k not in certificate:
            return [f"the lower bound is not proved: nothing rules out a fleet of {k}"]
    for _, group in groupby(sorted(certificate), lambda k: certificate[k].tobytes()):
        claimed = list(group)
        weights = certificate[claimed[0]]
        sound = weights.shape == (n,) and claimed[0] >= 1 and claimed[-1] <= n
        proved = Checker(plan.scenario).rule_out(weights, claimed) if sound else []
        if proved != claimed:
            return [f"the certificate does not rule out a fleet of {claimed[len(proved)]}"]
    return []
