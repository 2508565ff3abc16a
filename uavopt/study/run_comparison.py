"""Running a comparison: every optimizer on the same instances, seeds and budget."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from uavopt.atomic import locked
from uavopt.errors import InputError, choice, number, plain, whole
from uavopt.optimizers.specs import split_list
from uavopt.optimizers.variables import Box, variables_of
from uavopt.study.code_digest import code_digest, code_of
from uavopt.study.comparison_result import TOLERANCE, Comparison
from uavopt.study.fingerprint import fingerprint
from uavopt.study.journal import Journal, undamaged
from uavopt.study.objectives import objectives_of
from uavopt.study.trials import STAGES, Instance, Trial, checked_label
from uavopt.study.workers import run_trials


def compare(
    instances: Mapping[str, Any],
    optimizers: Iterable[Any] | Mapping[str, Any],
    *,
    stage: str = "placement",
    runs: int = 10,
    budget: int = 5000,
    seed: int = 1,
    n_uavs: int | None = None,
    baseline: bool = True,
    best_known: Mapping[str, float] | None = None,
    tolerance: float = TOLERANCE,
    jobs: int = 1,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Run every optimizer on the same instances, with the same seeds and budget.

    instances   one, a list, or a dict by name: anything that `load` takes, or pymoo Problems
    optimizers  a list, or a dict by label, in any form that `solve` takes
    stage       "placement", "clustering", "joint", "positions", "fleet" or "plan"
    runs        seeds for each instance, counted up from `seed`
    budget      evaluations for each run
    n_uavs      the fleet of a stage's problem; by default that of the joint plan
    baseline    whether random search joins in, where the Problems have bounds
    best_known  values by instance name, for the gap
    tolerance   differences of up to this share of the best known value are ties
    jobs        local processes; or `scheduler`, a Dask address or client
    out         a folder that keeps each finished run, and from which the comparison resumes
    progress    called with a line of text after each run

    >>> result = uavopt.compare("paper-uniform", ["pso"], stage="clustering", n_uavs=3, budget=200)
    >>> result.summary()["optimizer"].tolist()
    ['pso', 'random']
    """
    settings = study_settings(instances, stage, runs, budget, seed, n_uavs)
    cases = [Instance.of(name, given, stage, n_uavs) for name, given in instances.items()]
    contenders = labelled(optimizers, lambda optimizer: checked_label(optimizer, cases))
    if not contenders:
        raise InputError("there is no optimizer to compare; name at least one")
    if baseline and _suit_random_search(cases):
        contenders.setdefault("random", "random")
    settings["optimizers"] = {label: fingerprint(one) for label, one in contenders.items()}
    known = {case.name: case.known for case in cases if case.known is not None}
    known |= {
        choice("instance", name, instances): float(f) for name, f in (best_known or {}).items()
    }

    trials = trials_of(cases, contenders, settings)
    whole("jobs", jobs, 1)
    number("tolerance", tolerance, 0, 1)
    problems = {case.name: case.problem for case in cases if stage != "plan"}
    settings["dimensions"] = {name: int(problem.n_var) for name, problem in problems.items()}
    objectives = {case.name: objectives_of(case.problem) for case in cases}
    with ExitStack() as stack:
        journal, rows = None, []
        if out is not None:
            stack.enter_context(locked(out))
            journal = Journal(out)
            digests = partial(_digests, contenders, code_of(instances))
            rows = journal.start(settings, known, tolerance, objectives, digests())
            stack.callback(lambda: journal.finish(digests(), _fingerprints(instances, contenders)))
        done = {(row["instance"], row["optimizer"], row["run"]) for row in rows}
        waiting = [trial for trial in trials if trial.key not in done]
        for row in run_trials(waiting, jobs, scheduler):
            rows.append(row)
            if journal:
                journal.add(row)
            if progress:
                progress(f"{len(rows)} of {len(trials)} runs")
        comparison = Comparison(rows, settings, known, tolerance, objectives)
        if out is not None:
            comparison.save(out)
    return comparison


def _suit_random_search(cases: list[Instance]) -> bool:
    """Whether every Problem has bounds to draw points within. Warns if one has not."""
    for case in cases:
        if isinstance(case.problem, Problem) and not isinstance(variables_of(case.problem), Box):
            told = f"{case.name} has no bounds, so random search is left out; give baseline=False"
            warnings.warn(plain(told), stacklevel=4)
            return False
    return True


def _fingerprints(
    instances: Mapping[str, Any], contenders: Mapping[str, Any]
) -> dict[str, dict[str, str]]:
    named = {"instances": instances, "optimizers": contenders}
    return {key: {name: fingerprint(one) for name, one in named[key].items()} for key in named}


def _digests(contenders: Mapping[str, Any], problems: list[Any]) -> dict[str, str]:
    return {label: code_digest((one, problems)) for label, one in contenders.items()}


def load_comparison(folder: str | Path) -> Comparison:
    """The runs that `compare(out=folder)` has finished so far.

    >>> _ = uavopt.compare("paper-uniform", "de", stage="clustering", n_uavs=3, budget=99, out="a")
    >>> len(uavopt.load_comparison("a").runs)
    20
    """
    stored, rows = Journal(folder).read()
    if not rows:
        raise InputError(f"{folder} has no finished runs yet; resume the comparison")
    with undamaged(Path(folder)):
        return Comparison(rows, **stored)


def study_settings(
    instances: Mapping[str, Any], stage: str, runs: int, budget: int, seed: int, n_uavs: int | None
) -> dict[str, Any]:
    """The checked settings that a resumed study must keep."""
    if not instances:
        raise InputError("there is no instance; give at least one scenario")
    if n_uavs is not None and stage == "plan":
        raise InputError("the stage 'plan' finds the fleet itself; leave out --uavs")
    return {
        "stage": choice("stage", stage, STAGES),
        "runs": whole("runs", runs, 1),
        "budget": whole("budget", budget, 1),
        "seed": whole("seed", seed),
        "n_uavs": None if n_uavs is None else whole("the number of UAVs", n_uavs, 1),
        "instances": {name: fingerprint(given) for name, given in instances.items()},
    }


def trials_of(
    cases: list[Instance], contenders: Mapping[str, Any], settings: Mapping[str, Any]
) -> list[Trial]:
    """Run by run, so that an unfinished comparison is still a paired one."""
    runs, budget = settings["runs"], settings["budget"]
    return [
        Trial(case, label, optimizer, run, settings["seed"] + place * runs + run, budget)
        for run in range(runs)
        for place, case in enumerate(cases)
        for label, optimizer in contenders.items()
    ]


def labelled(optimizers: Any, label_of: Callable[[Any], str]) -> dict[str, Any]:
    """One optimizer, a list or a dict, as a dict by label. `label_of` also checks each."""
    if isinstance(optimizers, str):
        optimizers = split_list(optimizers)
    elif not isinstance(optimizers, Iterable):
        optimizers = [optimizers]
    if not isinstance(optimizers, Mapping):
        return uniquely_named((label_of(one), one) for one in optimizers)
    for optimizer in optimizers.values():
        label_of(optimizer)
    return {str(label): optimizer for label, optimizer in optimizers.items()}


def uniquely_named(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A name that comes again gets a number."""
    named: dict[str, Any] = {}
    for name, value in pairs:
        unique, count = name, 1
        while unique in named:
            count += 1
            unique = f"{name} #{count}"
        named[unique] = value
    return named
