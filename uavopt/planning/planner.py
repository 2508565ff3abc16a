"""From a scenario to a plan: the loop, then the proof."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, number, whole
from uavopt.exact.partitioning import suits
from uavopt.model import Plan, Scenario
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.rotation import checked_hours
from uavopt.model.units import si
from uavopt.optimizers.specs import resolve
from uavopt.planning.amendments import amendments, complete_answer
from uavopt.planning.cautions import cautions, reason, uneven_clusters
from uavopt.planning.choices import Answer, Question
from uavopt.planning.circles import CirclePacking
from uavopt.planning.holding import rostered
from uavopt.planning.joint import Joint
from uavopt.planning.methods import Method
from uavopt.planning.on_sites import OnSites
from uavopt.planning.searched import MakeProblem, Searched, is_annealer, search_for
from uavopt.planning.stages import Stages
from uavopt.planning.steering import unsteered
from uavopt.planning.towers import by_towers_alone, with_towers
from uavopt.planning.verification import status_of
from uavopt.proof.cases import least_for_share
from uavopt.proof.counting import open_sizes
from uavopt.proof.hops import least_fleet, most_carried
from uavopt.proof.proving import Proof, prove
from uavopt.run import EFFORTS, Run

METHODS: dict[str, type[Method]] = {"joint": Joint, "paper": Method, "cpt": CirclePacking}


def plan(
    scenario: Scenario,
    method: str = "joint",
    *,
    clustering: Any = None,
    placement: Any = None,
    search: Any = "anneal",
    problem: MakeProblem | None = None,
    n_uavs: int | None = None,
    serve: float = 1.0,
    max_rate: bool = False,
    seed: int = 1,
    proof: bool = True,
    time_limit_s: float | None = None,
    budget: int | None = None,
    progress: Callable[[str], None] | None = None,
    effort: float = 1.0,
    steer: bool = True,
    hours: float | None = None,
) -> Plan:
    """The fewest UAVs that can be found for `scenario`, as a `Plan`.

    scenario      a Scenario, or anything that `load` takes
    method        "joint", "paper" or "cpt"
    clustering    the optimizers of the two stages, in any form that `solve` takes
    placement
    search        what the joint method runs at each fleet size: "anneal", or any optimizer
    problem       for that optimizer, a class or function (scenario, n_uavs) that gives a pymoo
                  Problem with `decode`; by default `PositionsProblem`, or `CoverageProblem`
                  where not everyone is to be served. Its constraints must hold too
    n_uavs        a fixed fleet; the joint method then serves as many users as it can
    serve         the share of users that must be served, from 0 to 1
    max_rate      with `n_uavs`: raise the rate as far as everyone can have it
    seed          the same seed gives the same plan
    proof         whether the joint method looks for a lower bound beyond counting
    time_limit_s  hand back the best valid plan after this long, as Ctrl-C does
    budget        exact evaluations for every stage's search; by default a stalled one stops.
                  With `search`, the evaluations at each fleet size; by default 10,000
    progress      called with a line of text as the work goes on
    effort        multiplies the work of the search and of the proof: more may give a smaller fleet
                  or a higher bound
    steer         whether the joint method then moves people to their strongest UAV where it can.
                  Without, the highest power stays as low as the search brought it
    hours         with `uav.endurance_min`: how long the roster runs; by default 24

    >>> uavopt.plan("paper-uniform").summary
    '4 UAVs, proved minimal'
    """
    kind = METHODS[choice("method", method, METHODS)]
    _check_question(kind, n_uavs, number("serve", serve, 1e-9, 1), max_rate)
    checked_hours(hours, scenario.uav)
    time_limit_s = None if time_limit_s is None else number("the time limit", time_limit_s, 0)
    run = Run(whole("seed", seed), time_limit_s, progress, number("effort", effort, *EFFORTS))
    stages = _stages(scenario, kind, clustering, placement, budget, run)
    label, searcher = search_for(search, problem, stages.budget)
    if searcher and (kind is not Joint or clustering is not None or placement is not None):
        raise InputError("--search needs --method joint, and takes the place of both its stages")
    fleet = None if n_uavs is None else whole("the number of UAVs", n_uavs, 1)

    if max_rate and scenario.towers:
        raise InputError("--max-rate would change whom the towers serve; leave out it or them")
    whole_needed = math.ceil(round(serve * len(scenario.users), 6)) or 1
    given = scenario
    if scenario.beyond_towers is None and scenario.idle_beyond_towers.any():
        scenario = scenario.waking(scenario.idle_beyond_towers)
    by_towers, left = int((scenario.by_tower != UNSERVED).sum()), scenario.beyond_towers
    made_by: dict[str, Any] = {"method": method, "search": label, "seed": int(seed)}
    if left is None or (serve < 1 and by_towers >= whole_needed):
        return by_towers_alone(scenario, made_by)

    def method_for(scenario: Scenario) -> Method:
        own = replace(stages, scenario=scenario)
        needed = math.ceil(round(serve * (len(scenario.users) + by_towers), 6)) - by_towers or 1
        if searcher:
            relays = scenario.backhaul is not None and not is_annealer(label.partition("(")[0])
            return Searched(own, needed, searcher, problem is not None, relays)
        is_exact = kind is Joint and clustering is None and placement is None and suits(scenario)
        return (OnSites if is_exact else kind)(own, needed)

    question = Question(fleet, max_rate, may_move=problem is None)
    if progress and fleet is None:
        run.bound = min(open_sizes(left, whole_needed - by_towers).tolist(), default=0)
    with run.interruptible():
        found = complete_answer(question, left, method_for)
        planned = found.attempt.scenario.on_channels(left.radio.channels)  # at the rate found
        planned = planned.delayed(None)
        bounds = _bounds(planned, found, proof, is_share=serve < 1)
    layout, n_steered = unsteered(found.layout, steer and kind is Joint and problem is None)
    woken = len(planned.users) + by_towers - len(given.users)
    warnings, why_not = _remarks(left, planned, found._replace(layout=layout), fleet, woken)
    shares, relays = layout.scenario.budget, (0, len(layout.relays_m))
    made = Plan(
        scenario=planned,
        status=status_of(layout, bounds["lower_bound"], bounds["share_bound"]),
        **made_by,
        **bounds,
        effort=run.effort,
        positions_m=layout.fleet_m,
        power_w=np.pad(layout.power_w, relays),
        assignment=layout.assignment,
        woken=woken,
        history=tuple(found.history),
        reason=why_not,
        warnings=tuple(filter(None, warnings)),
        circle_radius_m=layout.circle_radius_m,
        area_coverage=layout.area_coverage,
        shared_channels=int(shares.n_channels(len(layout))) if shares.reuses(len(layout)) else None,
        channel=np.pad(layout.channel, relays, constant_values=-1),
        own_violation=layout.own_violation,
        steered=n_steered if layout.within_limits else None,
        parent=layout.parent,
    )
    return rostered(with_towers(made, given), hours)


def _bounds(scenario: Scenario, found: Answer, proof: bool, is_share: bool) -> dict[str, Any]:
    """What is proved, as fields of the plan."""
    way, attempt, layout, _ = found
    n, sizes, proved = len(scenario.users), open_sizes(scenario), Proof({}, None)
    if proof and way.proves and attempt.n_served == n:
        enough = min(
            (len(one) for one in (layout, attempt) if one.serves(n)), default=len(attempt) + 1
        )
        busy = attempt.only(np.arange(len(attempt))) if 0 in attempt.users_per_uav else attempt
        proved = prove(scenario, busy, sizes[sizes < enough].tolist(), way.run, way.hints)
    serving = next((int(k) for k in sizes if k not in proved.certificate), None)
    is_worth_hops = proof and not way.run.over() and _may_gain_by_hops(layout, n, serving or 0)
    lower_bound, share_bound = least_fleet(scenario, serving, n, is_worth_hops), None
    if is_share and way.needed < n and _may_be_served(scenario, way.needed):
        share_bound = least_for_share(scenario, way.needed, len(layout))
    return proved._asdict() | {
        "lower_bound": lower_bound,
        "needed": way.needed if share_bound else None,
        "share_bound": share_bound,
    }


def _may_be_served(scenario: Scenario, needed: int) -> bool:
    return needed <= most_carried(scenario) and bool(len(open_sizes(scenario, needed)))


def _may_gain_by_hops(layout: Layout, n: int, serving: int) -> bool:
    """No user's level is above the hops of its UAV, so a plan shows if that search can gain."""
    if layout.trees is None or not layout.serves(n):
        return True
    hops = layout.trees.hops[: len(layout)]
    return bool(hops.max() > serving or hops.min() > 1)


def _remarks(
    given: Scenario, scenario: Scenario, found: Answer, fleet: int | None, woken: int
) -> tuple[list[str], str]:
    """The warnings, and why not everyone is served."""
    way, attempt, layout, _ = found
    warnings = [*scenario.warnings, *amendments(given, layout, woken)]
    warnings += cautions(scenario, layout, bool(way.run.cut_short))
    warnings += [way.run.left_undone, way.run.cut_short]
    if fleet and layout.within_limits and layout.n_uavs < fleet:
        warnings.append(f"only {layout.n_uavs} of the {fleet} UAVs can be put to use")
    if layout.within_limits and scenario.radio.rate_bps < given.radio.rate_bps:
        warnings.append(
            "the rate is the highest found for this fleet, and is below the "
            f"{si(given.radio.rate_bps, 'bit/s')} of radio.rate_bps"
        )
    if len(layout.relays_m) and not isinstance(way, Joint):
        warnings.append("the relays were added afterwards; --method joint may need fewer UAVs")
    why_not = reason(scenario, layout, attempt, way.needed)
    if way.by_distance and (uneven := uneven_clusters(layout)):
        warnings += [uneven] * layout.within_limits
        why_not = why_not if layout.within_limits else f"{uneven} {why_not}"
    return warnings, why_not


def _check_question(kind: type[Method], n_uavs: int | None, serve: float, max_rate: bool) -> None:
    if (serve < 1 or max_rate) and kind is not Joint:
        raise InputError("--serve and --max-rate need --method joint")
    if max_rate and n_uavs is None:
        raise InputError("--max-rate needs a fleet size; add --uavs K")
    if serve < 1 and n_uavs is not None:
        raise InputError("--serve asks for a fleet size and --uavs gives one; leave one out")


def _stages(
    scenario: Scenario,
    kind: type[Method],
    clustering: Any,
    placement: Any,
    budget: int | None,
    run: Run,
) -> Stages:
    clusterer = resolve(kind.defaults[0] if clustering is None else clustering)
    placement = kind.defaults[1] if placement is None else placement
    placer = None if placement is None else resolve(placement)
    if placer and placer.entry.clustering_only:
        raise InputError(f"{placer.label} only clusters; choose another --placement")
    budget = None if budget is None else whole("budget", budget, 1)
    return Stages(scenario, clusterer, placer, budget, run)
