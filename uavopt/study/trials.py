"""One run of one optimizer on one instance."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.model import Plan, Scenario
from uavopt.model.layout import Layout
from uavopt.optimizers import solve
from uavopt.optimizers.specs import resolve
from uavopt.planning import planner
from uavopt.planning.searched import is_annealer, search_for
from uavopt.problems import (
    ClusteringProblem,
    CoverageProblem,
    FleetProblem,
    JointProblem,
    PlacementProblem,
    PositionsProblem,
    RateProblem,
    SitesProblem,
)
from uavopt.run import INTERRUPTED, Run
from uavopt.search.annealing import schedules as annealing
from uavopt.search.annealing.restructure import random_layout
from uavopt.study.points import as_data

_PROBLEMS: dict[str, Any] = {
    "clustering": ClusteringProblem,
    "joint": JointProblem,
    "positions": PositionsProblem,
    "sites": SitesProblem,
    "coverage": CoverageProblem,
    "sum-rate": partial(RateProblem, objective="sum"),
    "min-rate": partial(RateProblem, objective="min"),
    "fleet": FleetProblem,
}
STAGES = ("placement", *_PROBLEMS, "plan")
_ABOUT_THE_PEAK = ("joint", "positions", "sites")
_DEFAULT_FLEETS = {"coverage": 0.5, "fleet": 2}  # as shares of the joint plan's, where not 1
COLUMNS = (
    *("instance", "optimizer", "run", "seed", "f", "violation", "feasible", "n_evals"),
    *("seconds", "eval_seconds", "error"),
)


def plan(scenario: Scenario, **options: Any) -> Plan:
    """A whole plan. Ctrl-C ends the study, or a plan that was cut short would pass for a result.

    Studies compare powers, so people stay where the search put them.
    """
    options.setdefault("steer", False)
    found = planner.plan(scenario, **options)
    if INTERRUPTED in found.warnings:
        raise KeyboardInterrupt
    return found


@dataclass(frozen=True, eq=False)
class Instance:
    """A pymoo Problem, or a Scenario for the stage "plan". `known` is a value reached before."""

    name: str
    problem: Any
    known: float | None = None

    @classmethod
    def of(cls, name: str, given: Any, stage: str, n_uavs: int | None) -> Instance:
        """A scenario's problem. The joint plan supplies the fleet, and the cluster to place."""
        if not isinstance(given, Scenario):
            if stage == "plan":
                raise InputError(f"the stage 'plan' takes scenarios, and {name} is a Problem")
            return cls(name, given)
        if (given := given.beyond_towers) is None:
            raise InputError(
                f"in {name} the towers serve everyone, so there is nothing to optimize"
            )
        if given.backhaul and stage in ("placement", "clustering"):
            raise InputError(
                f"the stage {stage!r} sees no backhaul; with gateways, use 'positions'"
            )
        if n_uavs and stage in _PROBLEMS and stage not in _ABOUT_THE_PEAK:
            return cls(name, _PROBLEMS[stage](given, n_uavs))
        best = plan(given, n_uavs=n_uavs, proof=False)
        if not best.usable:
            raise InputError(f"{name} has no plan to take a fleet from. {best.reason}")
        complete, k = best.status != "partial", best.n_uavs
        if stage == "placement" and given.budget.reuses(k):
            raise InputError(
                "the stage 'placement' sees no interference; with radio.channels, use 'positions'"
            )
        if stage == "placement":
            users = np.flatnonzero(best.assignment == best.power_w.argmax())
            return cls(name, PlacementProblem(given, users, k), float(best.power_w.max()))
        if stage == "plan":
            return cls(name, given, k)
        peak_is_known = complete and stage in _ABOUT_THE_PEAK
        peak = float(best.power_w.max())
        if not given.budget.can_steer:
            peak = best.layout.peak_load * given.budget.most_of_a_uav
        problem = _PROBLEMS[stage](given, math.ceil(k * _DEFAULT_FLEETS.get(stage, 1)))
        return cls(name, problem, peak if peak_is_known else None)


@dataclass(frozen=True, eq=False)
class Trial:
    instance: Instance
    label: str
    optimizer: Any
    run: int
    seed: int
    budget: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance.name, self.label, self.run

    @property
    def problem_as_given(self) -> Any:
        """The Problem, or in the stage "plan" what makes those that a search is given, if any."""
        if not isinstance(self.instance.problem, Scenario):
            return self.instance.problem
        return self.optimizer.get("problem") if isinstance(self.optimizer, Mapping) else None

    def failed(self, error: str) -> dict[str, Any]:
        """The row of a run that gave no result."""
        row: dict[str, Any] = dict(zip(COLUMNS, (*self.key, self.seed), strict=False))
        row |= dict.fromkeys(COLUMNS[len(row) :])
        return row | {"feasible": False, "seconds": math.nan, "error": error, "trace": []}

    def __call__(self) -> dict[str, Any]:
        """A row of `COLUMNS`, its trace and its point. An optimizer that raises gives a row too."""
        row = self.failed("")
        started, problem = time.perf_counter(), self.instance.problem
        try:
            if isinstance(problem, Scenario):
                row |= self._plan()
            elif problem.n_obj > 1:
                row |= self._front()
            else:
                row |= self._anneal() if is_annealer(self.optimizer) else self._solve()
        except (Exception, SystemExit) as error:
            row["error"] = f"{type(error).__name__}: {error}"
        return row | {"feasible": row["violation"] == 0, "seconds": time.perf_counter() - started}

    def _solve(self) -> dict[str, Any]:
        result = solve(self.instance.problem, self.optimizer, budget=self.budget, seed=self.seed)
        keys = ("f", "violation", "n_evals", "eval_seconds")
        arrays = {"trace": result.trace.tolist(), "x": as_data(result.x)}
        return {key: getattr(result, key) for key in keys} | arrays

    def _front(self) -> dict[str, Any]:
        """Its hypervolume waits for the other runs, since those decide the reference point."""
        found = solve(self.instance.problem, self.optimizer, budget=self.budget, seed=self.seed)
        counts = {"n_evals": found.n_evals, "eval_seconds": found.eval_seconds}
        return counts | {
            "violation": found.violation,
            "arrivals": found.trace.tolist(),
            "points": [as_data(x) for x in found.front.sort_values("n_evals")["x"]],
        }

    def _anneal(self) -> dict[str, Any]:
        """One sweep of one replica is charged as one evaluation."""
        problem, run = self.instance.problem, Run(self.seed)
        if not problem.scenario.budget.can_steer:
            raise InputError("the annealer knows no LTE cells; it runs only in the stage 'plan'")
        covers_most = isinstance(problem, CoverageProblem)
        start = random_layout(problem.scenario, problem.n_uavs, run.rng)
        rounds = list(annealing.spend(start, run, self.budget, covers_most))
        trace = [[spent, *_values_of(best, covers_most)] for spent, best in rounds]
        last = dict(zip(["n_evals", "f", "violation"], trace[-1], strict=True))
        return last | {"trace": trace, "x": rounds[-1][1].positions_m.tolist()}

    def _plan(self) -> dict[str, Any]:
        """The budget holds for each search of each stage, so there is no count for the whole."""
        options = plan_options(self.optimizer, self.budget)
        found = plan(self.instance.problem, seed=self.seed, **options)
        complete = found.status in ("optimal", "feasible")
        point = {"x": found.positions_m.tolist()} if found.n_uavs else {}
        return {"f": found.n_uavs or math.nan, "violation": float(not complete)} | point


def _values_of(layout: Layout, covers_most: bool) -> tuple[float, float]:
    """The objective and the violation that the annealer's `layout` has in the Problem's terms."""
    broken = len(layout.airspace_faults)
    if covers_most:
        return -layout.n_served, broken
    peak_w = _peak_surrogate_w(layout)
    return peak_w, max(peak_w - layout.scenario.uav.max_power_w, broken)


def _peak_surrogate_w(layout: Layout) -> float:
    """The highest power as the Problems give it, which is finite whatever the interference."""
    if not layout.powers.interfere:
        return layout.peak_w
    scenario, fleet_m = layout.scenario, layout.positions_m[None]
    loss, gain = scenario.links.surrogate.table(fleet_m), scenario.links.surrogate.gain(fleet_m)
    return min(
        layout.peak_w, scenario.budget.fleet_surrogate_w(loss, layout.assignment[None], gain).max()
    )


def plan_options(optimizer: Any, budget: int) -> dict[str, Any]:
    """From one optimizer for both stages, "clustering+placement", the annealer, or options."""
    if is_annealer(optimizer):
        return {"method": "joint", "proof": False}
    options = {"method": "paper", "proof": False, "budget": budget}
    if isinstance(optimizer, Mapping):
        return options | ({"method": "joint"} if "search" in optimizer else {}) | dict(optimizer)
    pair = (
        re.split(r"\+(?![^()]*\))", optimizer, maxsplit=1)
        if isinstance(optimizer, str)
        else [optimizer]
    )
    return options | {"clustering": pair[0], "placement": pair[-1]}


def checked_label(optimizer: Any, instances: list[Instance]) -> str:
    """The optimizer's name in tables. A misspelt one is refused before any run starts."""
    problems = [instance.problem for instance in instances]
    if is_annealer(optimizer):
        if not all(isinstance(one, Scenario) or _suits_the_annealer(one) for one in problems):
            raise InputError(
                f"{optimizer!r} lowers the highest power or serves the most, so it runs in the "
                "stages 'joint', 'positions', 'sites', 'coverage' and 'plan' only, and on no other "
                "objective or bounds"
            )
        return optimizer
    if isinstance(problems[0], Scenario):
        options = plan_options(optimizer, 1)
        if "search" in options:
            return search_for(options["search"], options.get("problem"), None)[0]
        stages = [resolve(options[key]) for key in ("clustering", "placement") if key in options]
        if "placement" in options and stages[-1].entry.clustering_only:
            raise InputError(
                f"{stages[-1].label} only clusters; pair it, as in '{stages[-1].label}+pso'"
            )
        return "+".join(dict.fromkeys(stage.label for stage in stages)) or options["method"]
    resolved = resolve(optimizer)
    if resolved.entry.clustering_only and not all(hasattr(p, "recentre") for p in problems):
        raise InputError(f"{resolved.label} only clusters; use it with --stage clustering")
    if not resolved.entry.several_objectives and any(problem.n_obj > 1 for problem in problems):
        raise InputError(f"{resolved.label} takes one objective; for several, use such as nsga2")
    return resolved.label


def _suits_the_annealer(problem: Any) -> bool:
    """Whether `problem` is evaluated just as one of those whose objectives the annealer has."""
    if getattr(getattr(problem, "scenario", None), "backhaul", None):
        raise InputError("the annealer knows no backhaul; with gateways, use the stage 'plan'")
    kinds = (JointProblem, PositionsProblem, SitesProblem, CoverageProblem)
    return any(_is_unchanged(problem, kind) for kind in kinds)


def _is_unchanged(problem: Any, kind: Any) -> bool:
    for name in ("evaluate", "do", "_evaluate", "_values", "_assigned", "_fleets_m"):
        if getattr(getattr(problem, name, None), "__func__", None) is not getattr(kind, name, None):
            return False
    return np.array_equal(problem.bounds(), kind(problem.scenario, problem.n_uavs).bounds())
