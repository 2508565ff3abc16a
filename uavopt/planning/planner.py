"""From a scenario to a plan: the loop, then the proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, number, whole
from uavopt.model import Attempt, Plan, Scenario
from uavopt.optimizers.specs import resolve
from uavopt.planning import annealing
from uavopt.planning.bound.counting import open_sizes
from uavopt.planning.bound.proof import prove
from uavopt.planning.layout import Layout
from uavopt.planning.loop import fewest_uavs
from uavopt.planning.methods import METHODS, Joint, Paper
from uavopt.planning.reasons import why_impossible, why_not
from uavopt.planning.run import Run
from uavopt.planning.stages import Stages
from uavopt.planning.verification import status_of


def plan(
    scenario: Scenario,
    method: str = "joint",
    *,
    clustering: Any = None,
    placement: Any = None,
    n_uavs: int | None = None,
    serve: float = 1.0,
    max_rate: bool = False,
    seed: int = 1,
    proof: bool = True,
    time_limit_s: float | None = None,
    budget: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Plan:
    """The fewest UAVs that can be found for `scenario`.

    method        "joint", "paper" or "cpt"
    clustering    the optimizers of the two stages, in any form that `solve` takes
    placement
    n_uavs        a fixed fleet; the joint method then serves as many users as it can
    serve         the share of users that must be served
    max_rate      with `n_uavs`: raise the rate as far as everyone can have it
    proof         whether the joint method looks for a lower bound beyond counting
    time_limit_s  hand back the best valid plan after this long, as Ctrl-C does
    budget        exact evaluations for every stage's search; by default a stalled one stops
    progress      called with a line of text as the work goes on
    """
    kind, n = METHODS[choice("method", method, METHODS)], len(scenario.users)
    _check_question(kind, n_uavs, number("serve", serve, 1e-9, 1), max_rate)
    time_limit_s = None if time_limit_s is None else number("the time limit", time_limit_s, 0)
    run = Run(whole("seed", seed), time_limit_s, progress)
    stages = _stages(scenario, kind, clustering, placement, budget, run)
    search = kind(stages, needed=math.ceil(round(serve * n, 6)) or 1)

    warnings = list(scenario.warnings)
    if n_uavs is None:
        attempt, history = _fewest(search)
    else:
        if (k := min(whole("the number of UAVs", n_uavs, 1), n)) < n_uavs:
            warnings.append(f"{n_uavs} UAVs are more than the {n} users can use; {k} are planned")
        attempt, history = _fixed(search, k, max_rate)
    scenario, layout = attempt.scenario, attempt
    if kind is Joint and n_uavs and not attempt.within_limits and not max_rate and attempt:
        layout = annealing.serve_most(attempt, run, n) or attempt

    sizes = open_sizes(scenario)
    certificate = {}
    if proof and kind is Joint and attempt.n_served == n:
        too_few = sizes[sizes < len(attempt) + (not layout.serves(n))]
        certificate = prove(attempt, too_few.tolist(), run)
    lower_bound = int(sizes[len(certificate)]) if len(certificate) < len(sizes) else None
    if run.stopped_by:
        warnings.append(f"the search was cut short by {run.stopped_by}")
    radius_m, area_m2 = layout.circle_radius_m, np.ptp(scenario.bounds_m[:, :2], axis=0).prod()
    return Plan(
        scenario=scenario,
        status=status_of(layout, lower_bound),
        method=method,
        seed=int(seed),
        positions_m=layout.positions_m,
        power_w=layout.power_w,
        assignment=layout.assignment,
        lower_bound=lower_bound,
        certificate=certificate,
        history=tuple(history),
        reason=_reason(layout, attempt, possible=len(sizes) > 0),
        warnings=tuple(warnings),
        circle_radius_m=radius_m,
        area_coverage=radius_m and float(len(layout) * math.pi * radius_m**2 / area_m2),
    )


def _check_question(kind: type[Paper], n_uavs: int | None, serve: float, max_rate: bool) -> None:
    if (serve < 1 or max_rate) and kind is not Joint:
        raise InputError("--serve and --max-rate need --method joint")
    if max_rate and n_uavs is None:
        raise InputError("--max-rate needs a fleet size; add --uavs K")
    if serve < 1 and n_uavs is not None:
        raise InputError("--serve asks for a fleet size and --uavs gives one; leave one out")


def _stages(
    scenario: Scenario,
    kind: type[Paper],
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


def _fewest(search: Paper) -> tuple[Layout, list[Attempt]]:
    scenario, run = search.scenario, search.run
    sizes = search.sizes()
    if not len(sizes):
        return Layout.empty(scenario), []
    layout, history = fewest_uavs(search, sizes)
    with run.interruptible():
        if not run.over():
            layout = search.finish(layout)
        elif isinstance(search, Joint) and layout and not layout.within_limits:
            layout = annealing.rescue(layout, run)
    return layout, history


def _fixed(search: Paper, k: int, max_rate: bool) -> tuple[Layout, list[Attempt]]:
    layout = Layout.empty(search.scenario)
    with search.run.interruptible():
        if max_rate and isinstance(search, Joint):
            layout = search.at_highest_rate(k)
        else:
            layout = search.attempt(k)
            layout = search.finish(layout)
    return layout, [Attempt(k, layout.peak_w, layout.n_served, layout.serves(search.needed))]


def _reason(layout: Layout, attempt: Layout, possible: bool) -> str:
    if layout.serves(len(layout.assignment)):
        return ""
    if not possible:
        return why_impossible(layout.scenario)
    if layout.circle_radius_m and layout.within_limits:
        return "Users between the circles are not served."
    return "" if attempt.within_limits else why_not(attempt)
