"""Checking a plan from scratch, without the search that made it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from uavopt.bounds.branch_and_bound import least_for_share, ruled_out
from uavopt.bounds.check import Checker, work_allowed
from uavopt.bounds.counting import open_sizes
from uavopt.bounds.equal_rates import in_parts
from uavopt.bounds.hops import least_fleet
from uavopt.bounds.towers import least_beside_towers
from uavopt.errors import InputError, counted, some
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.demand import AggregatedDemand
from uavopt.model.failures import still_served, without_each
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.units import si
from uavopt.planning.best_server import steered
from uavopt.planning.replay import replay
from uavopt.run import Run

NOT_CHECKED = "not checked"  # starts a finding that is no fault of the plan, but forbids "verified"
# Checking a proof again takes about the work that its first check took, which is at most one
# allowance. The rest is room for the sizes being grouped in other ranges.
_ALLOWANCES = 3


def status_of(layout: Layout, lower_bound: int | None, share_bound: int | None = None) -> str:
    """The status that a layout has earned. `lower_bound` is None if no fleet can serve everyone.

    Where only a share was asked for, `optimal` and `infeasible` must hold for that share too.
    """
    if not layout.within_limits:
        return status_of_a_failure(lower_bound, share_bound)
    if layout.left_out.any():
        return "partial"
    if layout.own_violation:
        return "not_found"
    return "optimal" if layout.n_uavs == lower_bound == (share_bound or lower_bound) else "feasible"


def status_of_a_failure(lower_bound: int | None, share_bound: int | None) -> str:
    return "infeasible" if lower_bound is None and share_bound is None else "not_found"


def verify(
    plan: Plan, *, proof: bool = True, progress: Callable[[str], None] | None = None
) -> list[str]:
    """Every fault of `plan`: each power is computed again and, with `proof`, the lower bound.

    A broken limit is a fault even in a plan whose status admits it.
    """
    if faults := malformations(plan) or _channel_faults(plan):
        return faults
    whole = plan = plan.snapshot()
    overloaded = np.flatnonzero(~(plan.layout.tower_loads <= 1)) if plan.scenario.towers else ()
    if len(overloaded):
        return [f"tower {tower} cannot give its users their rate" for tower in overloaded]
    if plan.scenario.towers and (not plan.beyond_towers or (plan.usable and not plan.n_uavs)):
        is_true = (plan.status, plan.n_uavs) == ("partial" if plan.beyond_towers else "optimal", 0)
        if not is_true:
            return ["the status or the bound does not follow from the towers"]
        return _bound_faults_with_towers(plan, Run(progress=progress)) if proof else []
    plan = (plan.beyond_towers or plan).snapshot()
    layout = plan.layout
    faults = layout.airspace_faults + _reach_faults(layout) + _power_faults(plan, layout)
    faults += layout.trees.faults if layout.trees else []
    faults += replay(plan) + (broken_terms := _faults_of_the_terms(plan))
    faults += _bound_faults_with_towers(whole, Run(progress=progress)) if proof else []
    if layout.serves(len(plan.assignment)) and plan.scenario.idle:
        rows = np.unique(plan.scenario.idle.row[layout.idle_missed])
        faults += counted(rows, "row", "with a place that no UAV reaches")
    is_counted = plan.steered is not None and layout.within_limits and not faults
    if is_counted and (true := len(steered(layout)[0])) != plan.steered:
        faults.append(f"steered is listed as {plan.steered} but is {true}")
    if plan.own_violation is None:
        faults += [f"UAV {uav} serves nobody" for uav in np.flatnonzero(layout.users_per_uav == 0)]
    elif plan.own_violation:
        faults.append(f"the constraints of its own Problem are broken by {plan.own_violation:.3g}")
    if not np.isclose(plan.area_coverage or 0, layout.area_coverage or 0):
        faults.append("area_coverage does not follow from circle_radius_m")
    earned = status_of(layout, plan.lower_bound, plan.share_bound)
    is_modest = (plan.status, earned) == ("feasible", "optimal")
    admits_a_fault = not plan.usable and layout.within_limits and not plan.rotation
    admits_a_fault &= bool(plan.own_violation or plan.scenario.uav.endurance_min or broken_terms)
    if admits_a_fault and not (plan.own_violation or broken_terms):
        faults.append("no roster holds its stations" + " within the stock" * bool(plan.terms.stock))
    if plan.status != earned and not (is_modest or admits_a_fault):
        faults.append(f"the status is {plan.status!r}, but the plan is {earned!r}")
    if layout.serves(len(plan.assignment)) and plan.n_uavs < (plan.lower_bound or np.inf):
        faults.append("the plan's own fleet is below its lower bound")
    return faults


def _faults_of_the_terms(plan: Plan) -> list[str]:
    """The stock is checked with the roster."""
    terms, layout, faults = plan.terms, plan.layout, []
    if terms.moves is not None and (new := terms.n_new(plan.positions_m)) > terms.moves:
        faults.append(f"the plan has {some(new, 'new position')}, over --moves {terms.moves}")
    is_to_survive = terms.survive and layout.within_limits
    for uav, after in enumerate(without_each(layout, range(plan.n_uavs)) if is_to_survive else ()):
        if (left := len(still_served(after))) < (terms.survive or 0) * layout.n_served - 1e-9:
            faults.append(
                f"without UAV {uav}, only {left:,} of {layout.n_served:,} users stay served, "
                "which is less than --survive asks for"
            )
    return faults


def reservations(plan: Plan) -> list[str]:
    """What is true to the plan, and so no fault, but must not be missed by whoever checks it."""
    if plan.rotation is None:
        return []
    if not plan.rotation.routes:
        return [
            "this roster is from release 1.2, and is checked by the timing of that. An autopilot "
            "would land late, and aircraft may meet; `uavopt export` to another folder writes a "
            "plan that is timed anew"
        ]
    if (closest_m := plan.rotation.closest_m) is None:
        return []
    return [
        f"as the plan warns, some of its aircraft may come within {closest_m:g} m of each other"
    ]


def scope(plan: Plan) -> str:
    """What `verify` looks at in a plan's file, and what is beyond it."""
    scenario, has_routes = plan.scenario, plan.rotation and plan.rotation.routes
    checked = {
        "positions": True,
        "no-fly zones": scenario.area.no_fly,
        "reach": True,
        "powers": True,
        "latitudes and longitudes": scenario.projection,
        "ground heights": scenario.terrain,
        "headroom": plan.shared_channels,
        "the backhaul's links and airtime": scenario.backhaul,
        "whom the towers serve": scenario.towers,
        "every flight of the roster": plan.rotation,
        "the routes, and all flights together": has_routes,
        "the stock": plan.terms.stock,
        "which stations are kept": plan.terms.old_m is not None,
        "the loss of each station": plan.terms.survive,
        "the lower bound": True,
    }
    unchecked = {
        "that the people, ground and zones in the file are the real ones": True,
        "hills, as the plan is for level ground": not scenario.terrain,
        "the routes, and whether aircraft meet": plan.rotation and not has_routes,
        "the missions": scenario.projection,
        "any constraints of your own": plan.own_violation is not None,
        "the warnings and the history of the search": True,
    }
    done, undone = (
        [name for name, holds in part.items() if holds] for part in (checked, unchecked)
    )
    return f"Worked out again: {', '.join(done)}. Beyond this check: {'; '.join(undone)}."


def judge_on(plan: Plan, scenario: Scenario) -> list[str]:
    """What fails if the UAVs of `plan` serve the same users on the ground of `scenario`.

    The last entry says how many they would really serve. The proof is for the plan's own ground.
    """
    if faults := malformations(plan) or _channel_faults(plan):
        return faults
    if scenario.losses is not None:
        raise InputError("this plan has its own losses, which no terrain changes; leave that out")
    if scenario.ground is not None and not scenario.ground.covers(plan.positions_m).all():
        raise InputError("some of the plan's UAVs are off the terrain; give one that covers them")
    layout = replace(replace(plan, scenario=scenario).layout, by_tower=None)
    anywhere = replace(scenario.airspace, area=plan.scenario.area, sites=None)  # its grid differs
    faults = list(dict.fromkeys(plan.layout.airspace_faults + anywhere.faults(layout.fleet_m)))
    faults, cap_w = faults + _reach_faults(layout), scenario.uav.max_power_w
    faults += layout.trees.faults if layout.trees else []
    faults += replay(replace(plan, scenario=scenario))
    by_towers = min(plan.n_by_towers, int((scenario.by_tower != UNSERVED).sum()))
    if plan.by_tower is None:
        by_towers = int(
            ((plan.tower != UNSERVED) & (scenario.physics.by_tower_as_listed != UNSERVED)).sum()
        )
    for uav in np.flatnonzero((layout.power_w > cap_w) & np.isfinite(layout.power_w)):
        faults.append(f"UAV {uav} needs {layout.power_w[uav]:.3g} W, over the cap of {cap_w:g} W")
    affordable = layout.powers.affordable if len(layout) else layout.served
    served, beyond = len(np.intersect1d(affordable, layout.carried)), len(layout.out_of_reach)
    too_dear = "beyond the power cap" + " or drowned by interference" * layout.powers.interfere
    causes = {
        "out of reach of their UAVs": beyond,
        too_dear: layout.n_served - len(affordable) - beyond,
        "behind a backhaul that fails": len(affordable) - served,
        "no longer served by a tower": plan.n_by_towers - by_towers,
    }
    if told := [f"{count:,} {cause}" for cause, count in causes.items() if count]:
        faults.append(
            f"on this terrain the plan would really serve {served + by_towers:,} of its "
            f"{plan.n_served:,} users, with {' and '.join(told)}"
        )
    return faults


def malformations(plan: Plan) -> list[str]:
    """The faults that keep anything from being worked out."""
    if ((plan.assignment < UNSERVED) | (plan.assignment >= plan.n_uavs)).any():
        return ["a user is assigned to a UAV that is not in the plan"]
    if ((plan.tower < UNSERVED) | (plan.tower >= len(plan.scenario.towers or ()))).any():
        return ["a user is assigned to a tower that is not in the plan"]
    if ((plan.tower != UNSERVED) & (plan.assignment != UNSERVED)).any():
        return ["a user has both a tower and a UAV"]
    backhaul, parent = plan.scenario.backhaul, plan.parent
    if backhaul is None or not plan.n_uavs:
        return [] if parent is None else ["the plan has parents, but no gateway"]
    nodes = range(CUT_OFF, plan.n_uavs + len(backhaul.gateways_m))
    is_sound = parent is not None and len(parent) == plan.n_uavs and np.isin(parent, nodes).all()
    return [] if is_sound else ["a UAV's parent is neither a UAV nor a gateway of the plan"]


def _channel_faults(plan: Plan) -> list[str]:
    radio, k = plan.scenario.radio, plan.n_uavs - plan.n_relays
    allowed: list[int | str | None] = [radio.channels]
    if isinstance(radio.channels, str):
        allowed = [radio.most_channels if plan.scenario.budget.reuses(k) else None]
    if radio.channels == "best":
        allowed += range(1, plan.scenario.budget.most_channels(k) + 1)
    if k and plan.shared_channels not in allowed:
        asked = f"radio.channels is {radio.channels!r}"
        return [f"the plan's channels are {plan.channels}, but {asked}"]
    is_known = np.isin(plan.channel[:k], range(plan.channels)).all()
    if plan.channel.shape != (plan.n_uavs,) or not is_known:
        return [f"a UAV is not on one of the plan's {plan.channels} channels, numbered from 0"]
    return []


def _reach_faults(layout: Layout) -> list[str]:
    beyond, faults = np.isinf(layout.loss), []
    users, distance_m, loss_db = layout.served[beyond], layout.distance_m, layout.loss_db
    for uav in np.unique(layout.assignment[users]):
        own = beyond & (layout.assignment[layout.served] == uav)
        faults.append(
            f"UAV {uav} has {own.sum():,} of its users out of reach, up to "
            f"{si(distance_m[own].max(), 'm')} away and at up to {loss_db[own].max():.1f} dB"
        )
    return faults


def _power_faults(plan: Plan, layout: Layout) -> list[str]:
    cap_w, named = plan.scenario.uav.max_power_w, layout.powers.faults
    faults = [f"UAV {uav} {fault}" for uav, fault in named.items()]
    for uav in np.setdiff1d(range(len(layout)), [*layout.assignment[layout.out_of_reach], *named]):
        stated_w, true_w = plan.power_w[uav], layout.power_w[uav]
        if not np.isclose(stated_w, true_w, rtol=1e-6, atol=0):
            faults.append(f"UAV {uav} is listed with {stated_w:.6g} W but needs {true_w:.6g} W")
        if layout.powers.interfere and np.isinf(true_w):
            faults.append(f"no power will do for UAV {uav}, on channel {plan.channel[uav]}")
        elif not true_w <= cap_w:
            faults.append(f"UAV {uav} needs {true_w:.6g} W, over the cap of {cap_w:g} W")
    senders = len(layout) + np.flatnonzero(plan.power_w[len(layout) :])
    return faults + [f"UAV {uav} serves nobody, but is listed with a power" for uav in senders]


def _bound_faults_with_towers(plan: Plan, run: Run) -> list[str]:
    """Where the search chose whom the towers serve, the bound must hold for any other choice."""
    scenario, claimed = plan.scenario, np.inf if plan.lower_bound is None else plan.lower_bound
    if scenario.towers is None:
        return _bound_faults(plan, run)
    is_left = plan.tower == UNSERVED
    if plan.by_tower is not None:
        is_left, counted_k = (
            scenario.physics.is_beyond_any_tower,
            least_beside_towers(scenario, len(is_left)),
        )
        if claimed <= (np.inf if counted_k is None else counted_k):
            plan = replace(plan, lower_bound=0)  # counting proves it
    if (left := scenario.only(is_left)) is None:
        return [] if plan.lower_bound == 0 else ["the bound does not follow from the towers"]
    return _bound_faults(replace(plan, scenario=left, assignment=plan.assignment[is_left]), run)


def _bound_faults(plan: Plan, run: Run) -> list[str]:
    n, certificate = len(plan.assignment), plan.certificate
    if (claimed_for_share := plan.share_bound) is not None:
        true = least_for_share(plan.scenario, min(plan.needed or n, n), claimed_for_share)
        if true < claimed_for_share:
            return [f"nothing rules out a fleet of {true} for the share"]
    claimed_for_all = np.inf if plan.lower_bound is None else plan.lower_bound
    serving = next((int(k) for k in open_sizes(plan.scenario) if k not in certificate), None)
    bounds = (least_fleet(plan.scenario, serving, n, thorough) for thorough in (False, True))
    if all((least := bound or np.inf) < claimed_for_all for bound in bounds):
        return [f"the lower bound is not proved: nothing rules out a fleet of {least}"]
    return _certificate_faults(plan, in_parts(plan.scenario).scenario, run)


def _certificate_faults(plan: Plan, scenario: Scenario, run: Run) -> list[str]:
    """In `scenario`, all have the same rate."""
    n, certificate = len(scenario.users), plan.certificate
    for k in certificate.keys() & plan.by_cases:
        sound = certificate[k].shape == (n,)
        if not sound or not ruled_out(scenario, certificate[k], k, plan.effort):
            return [f"the cases do not rule out a fleet of {k}"]
    certificate = {k: weights for k, weights in certificate.items() if k not in plan.by_cases}
    crowd = AggregatedDemand.to_prove(scenario, plan.group_size) if plan.group_size else None
    of_people = _checker(scenario, plan.effort, run)
    of_groups = _checker(crowd.scenario, plan.effort, run) if crowd else of_people
    # The compiled check gives a little away, which the weights of an older release may not allow.
    plainly = _checker(scenario, 1, run, compiled=False)
    for weights, claimed in _runs(certificate):
        sound = weights.shape == (n,) and claimed[0] >= 1 and claimed[-1] <= n
        proved = []
        if sound and crowd and (weights == weights[crowd.leaders][crowd.group]).all():
            proved = of_groups.rule_out(weights[crowd.leaders], claimed)
        for checker in [of_people, plainly] if of_people.is_compiled else [of_people]:
            if sound and proved != claimed:
                proved += checker.rule_out(weights, claimed[len(proved) :])
        if proved != claimed and sound and of_people.spent:
            return [
                f"{NOT_CHECKED}: the proof against a fleet of {claimed[len(proved)]} takes more "
                "work than any that uavopt makes; make the plan again"
            ]
        if proved != claimed:
            return [f"the certificate does not rule out a fleet of {claimed[len(proved)]}"]
    return []


def _checker(scenario: Scenario, effort: float, run: Run, compiled: bool = True) -> Checker:
    return Checker(scenario, _ALLOWANCES * work_allowed(scenario) * max(effort, 1), run, compiled)


def _runs(certificate: Mapping[int, Array]) -> Iterator[tuple[Array, list[int]]]:
    """Each run of sizes that have the same weights, with those weights."""
    sizes: list[int] = []
    for k in sorted(certificate):
        last, weights = certificate[sizes[-1] if sizes else k], certificate[k]
        if weights is not last and not np.array_equal(weights, last):
            yield last, sizes
            sizes = []
        sizes.append(k)
    if sizes:
        yield certificate[sizes[0]], sizes
