"""One run of one optimizer on one instance."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uavopt.annealing import search as annealing
from uavopt.annealing.restructure import random_layout
from uavopt.errors import InputError
from uavopt.model import Plan, Scenario
from uavopt.optimizers import solve
from uavopt.optimizers.specs import resolve
from uavopt.planning import planner
from uavopt.problems import ClusteringProblem, JointProblem, PlacementProblem
from uavopt.run import INTERRUPTED, Run

STAGES = ("placement", "clustering", "joint", "plan")
BUILT_IN = "builtin"  # the joint method's own search, for the stages "joint" and "plan"
COLUMNS = (
    *("instance", "optimizer", "run", "seed", "f", "violation", "feasible", "n_evals"),
    *("seconds", "eval_seconds", "error"),
)


def plan(scenario: Scenario, **options: Any) -> Plan:
    """A whole plan. Ctrl-C ends the study, or a plan that was cut short would pass for a result."""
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
        if stage == "clustering" and n_uavs:
            return cls(name, ClusteringProblem(given, n_uavs))
        best = plan(given, n_uavs=n_uavs, proof=False)
        if not best.usable:
            raise InputError(f"{name} has no plan to take a fleet from. {best.reason}")
        complete, k = best.status != "partial", best.n_uavs
        if stage == "placement":
            users = np.flatnonzero(best.assignment == best.power_w.argmax())
            return cls(name, PlacementProblem(given, users, k), float(best.power_w.max()))
        if stage == "clustering":
            return cls(name, ClusteringProblem(given, k))
        if stage == "joint":
            return cls(
                name, JointProblem(given, k), float(best.power_w.max()) if complete else None
            )
        return cls(name, given, k)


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

    def failed(self, error: str) -> dict[str, Any]:
        """The row of a run that gave no result."""
        row: dict[str, Any] = dict(zip(COLUMNS, (*self.key, self.seed), strict=False))
        row |= dict.fromkeys(COLUMNS[len(row) :])
        return row | {"feasible": False, "seconds": math.nan, "error": error, "trace": []}

    def __call__(self) -> dict[str, Any]:
        """A row of `COLUMNS`, and its trace. An optimizer that raises gives a row too."""
        row = self.failed("")
        started, whole_plan = time.perf_counter(), isinstance(self.instance.problem, Scenario)
        try:
            built_in = isinstance(self.optimizer, str) and self.optimizer == BUILT_IN
            row |= self._plan() if whole_plan else self._anneal() if built_in else self._solve()
        except (Exception, SystemExit) as error:
            row["error"] = f"{type(error).__name__}: {error}"
        return row | {"feasible": row["violation"] == 0, "seconds": time.perf_counter() - started}

    def _solve(self) -> dict[str, Any]:
        result = solve(self.instance.problem, self.optimizer, budget=self.budget, seed=self.seed)
        keys = ("f", "violation", "n_evals", "eval_seconds")
        return {key: getattr(result, key) for key in keys} | {"trace": result.trace.tolist()}

    def _anneal(self) -> dict[str, Any]:
        """One sweep of one replica is charged as one evaluation."""
        scenario, run = self.instance.problem.scenario, Run(self.seed)
        start = random_layout(scenario, self.instance.problem.n_uavs, run.rng)
        trace = [
            [
                spent,
                best.peak_w,
                max(best.peak_w - scenario.uav.max_power_w, len(best.airspace_faults)),
            ]
            for spent, best in annealing.spend(start, run, self.budget)
        ]
        return dict(zip(["n_evals", "f", "violation"], trace[-1], strict=True)) | {"trace": trace}

    def _plan(self) -> dict[str, Any]:
        """The budget holds for each search of each stage, so there is no count for the whole."""
        options = plan_options(self.optimizer, self.budget)
        found = plan(self.instance.problem, seed=self.seed, **options)
        complete = found.status in ("optimal", "feasible")
        return {"f": found.n_uavs or math.nan, "violation": float(not complete)}


def plan_options(optimizer: Any, budget: int) -> dict[str, Any]:
    """One optimizer for both stages, "clustering+placement", `BUILT_IN`, or `plan()`'s options."""
    if isinstance(optimizer, str) and optimizer == BUILT_IN:
        return {"method": "joint", "proof": False}
    options = {"method": "paper", "proof": False, "budget": budget}
    if isinstance(optimizer, Mapping):
        return options | dict(optimizer)
    pair = (
        re.split(r"\+(?![^()]*\))", optimizer, maxsplit=1)
        if isinstance(optimizer, str)
        else [optimizer]
    )
    return options | {"clustering": pair[0], "placement": pair[-1]}


def checked_label(optimizer: Any, instances: list[Instance]) -> str:
    """The optimizer's name in tables. A misspelt one is refused before any run starts."""
    problems = [instance.problem for instance in instances]
    if isinstance(optimizer, str) and optimizer == BUILT_IN:
        if not all(isinstance(problem, JointProblem | Scenario) for problem in problems):
            raise InputError(f"{BUILT_IN!r} runs in the stages 'joint' and 'plan' only")
        return BUILT_IN
    if isinstance(problems[0], Scenario):
        options = plan_options(optimizer, 1)
        stages = [resolve(options[key]) for key in ("clustering", "placement") if key in options]
        if "placement" in options and stages[-1].entry.clustering_only:
            raise InputError(
                f"{stages[-1].label} only clusters; pair it, as in '{stages[-1].label}+pso'"
            )
        return "+".join(dict.fromkeys(stage.label for stage in stages)) or options["method"]
    resolved = resolve(optimizer)
    if resolved.entry.clustering_only and not all(hasattr(p, "recentre") for p in problems):
        raise InputError(f"{resolved.label} only clusters; use it with --stage clustering")
    return resolved.label
