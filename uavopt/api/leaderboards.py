"""Running a track of the leaderboard. Only what problems/ does not hold already is run."""

import fnmatch
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from pymoo.core.problem import Problem

from uavopt.api.inputs import load
from uavopt.errors import InputError, choice, whole
from uavopt.inputs.settings import read_settings, table
from uavopt.model import Scenario
from uavopt.outputs.write_study import study_figures
from uavopt.planning.searched import ANNEALER, MakeProblem, is_annealer, search_for
from uavopt.study import standings
from uavopt.study.comparison_result import Comparison
from uavopt.study.objectives import OF_STAGE, objectives_of, stated
from uavopt.study.run_comparison import labelled, uniquely_named
from uavopt.study.standings import BOUND, SEED, TRACKS, row_of, runs_of
from uavopt.study.trials import Instance, Trial, checked_label
from uavopt.study.workers import run_trials

RUNS = 5
# The columns of leaderboard-runs.csv. The first six say which run it is.
STORED = {"track": str, "instance": str, "n_uavs": int, "budget": int, "optimizer": str}
STORED |= {"seed": int, "f": float, "violation": float}


class Leaderboard(standings.Leaderboard):
    def save(self, folder: str | Path) -> None:
        """Write the tables, the record and the figures."""
        super().save(folder)
        study_figures(self.by_instance, folder, "standings-")


def leaderboard(
    optimizers: Any = (),
    problems: str | Path = "problems",
    *,
    track: str = "fleet",
    only: str | None = None,
    runs: int | None = None,
    budget: int | None = None,
    problem: MakeProblem | None = None,
    reference: bool = True,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
) -> Leaderboard:
    """Run optimizers on a track's instances, and set them beside the reference optimizers.

    optimizers  one, a list, or a dict by label, in any form that `solve` takes
    problems    the folder of the instances and the stored results, as in the repository
    track       "fleet", where each runs as in `plan(instance, search=optimizer)`; or with a fixed
                fleet, "coverage", "sum-rate" or "min-rate"
    only        a pattern for the instances to run, such as "hills-*"
    runs        seeds for each instance, from 1. By default as many as are stored, or else five
    budget      by default 10,000 evaluations at each size on the track "fleet", and else 2,000
    problem     a class or function (scenario, n_uavs) that gives a Problem in the track's place
    reference   whether the reference optimizers join in. Where no stored result fits, they are run
    jobs        local processes; or `scheduler`, a Dask address or client
    progress    called with a line of text after each run

    >>> uavopt.leaderboard("random", only="beta-1", runs=1).fleets.shape
    (1, 9)
    """
    rules = TRACKS[choice("track", track, TRACKS)]
    budget = rules.budget if budget is None else whole("budget", budget, 1)
    bounds, names, stored = read_published(problems, only)
    if track != "fleet":
        bounds = {name: k for name, k in bounds.items() if _suits_a_fixed_fleet(problems, name)}
    if not bounds:
        raise InputError(f"no instance of the track {track!r} in {problems} matches {only!r}")
    sizes = {name: math.ceil(rules.share * bound) for name, bound in bounds.items()}
    anneals = rules.anneals and problem is None
    references = {name: name for name in names if reference and (anneals or not is_annealer(name))}
    given = labelled(optimizers, lambda one: search_for(one, problem, None)[0])
    everyone = uniquely_named([(BOUND, None), *references.items(), *given.items()])
    del everyone[BOUND]
    if not everyone:
        raise InputError("there is no optimizer to run; name one, or keep the reference")

    fits = stored["track"].eq(track) & stored["budget"].eq(budget) & (problem is None)
    fits &= stored["optimizer"].isin(references) & stored["n_uavs"].eq(
        stored["instance"].map(sizes)
    )
    seeds = min(stored[fits].value_counts(["instance", "optimizer"]), default=RUNS)
    runs = whole("runs", seeds if runs is None else runs, 1)
    rows = [row_of(one) for one in stored[fits].itertuples() if SEED <= one.seed < SEED + runs]
    done = {(row["instance"], row["optimizer"], row["run"]) for row in rows}

    @cache
    def case(name: str) -> Instance:
        scenario = load(Path(problems, f"{name}.toml"))
        own = scenario if problem is None else _made(problem, scenario, sizes[name] or bounds[name])
        if track == "fleet":
            return Instance(name, scenario)
        return Instance.of(name, own, track, sizes[name])

    def trial(name: str, label: str, run: int) -> Trial:
        one = everyone[label]
        if track == "fleet":
            search = f"{ANNEALER[0]}(budget={budget})" if is_annealer(one) else one
            one = {"search": search, "problem": problem}
        checked_label(one, [case(name)])
        return Trial(case(name), label, one, run, SEED + run, budget)

    keys = [(name, label, run) for run in range(runs) for name in sizes for label in everyone]
    for row in run_trials([trial(*key) for key in keys if key not in done], jobs, scheduler):
        rows.append(row)
        if progress:
            progress(f"{len(rows) - len(done)} of {len(keys) - len(done)} runs")
    settings = {
        "track": track,
        "stage": "plan" if track == "fleet" else track,
        "problem": None if problem is None else getattr(problem, "__qualname__", "unnamed"),
        "runs": runs,
        "budget": budget,
        "n_uavs": None if track == "fleet" else sizes,
        "instances": list(sizes),
        "optimizers": list(everyone),
        "stored_runs": len(done),
    }
    objectives = dict.fromkeys(sizes, stated(OF_STAGE["plan" if track == "fleet" else track]))
    if problem is not None:
        objectives = {name: objectives_of(case(name).problem) for name in sizes}
    comparison = Comparison(
        rows, settings, bounds if track == "fleet" else {}, objectives=objectives
    )
    errors = {row["optimizer"]: row["error"] for row in rows if row["error"]}
    return Leaderboard(pd.DataFrame({BOUND: bounds}), errors, comparison)


def read_published(
    folder: str | Path, only: str | None = None
) -> tuple[dict[str, int], list[str], pd.DataFrame]:
    """The instances' lower bounds, the reference optimizers, and all their stored runs."""
    file = Path(folder, "leaderboard.csv")
    if not file.is_file():
        raise InputError(
            f"{file}: there is no such file; give the repository's problems/ folder with "
            "--problems, or as problems="
        )
    if only is not None and not isinstance(only, str):
        raise InputError(f"only= takes one pattern of names, such as 'hills-*', not {only!r}")
    try:
        fleets = pd.read_csv(file, index_col="instance", dtype={"instance": str}).astype(float)
        bounds = {
            name: int(fleets[BOUND][name]) for name in fnmatch.filter(fleets.index, only or "*")
        }
        runs = runs_of(fleets)
        if (file := Path(folder, "leaderboard-runs.csv")).exists():
            runs = pd.concat([runs, pd.read_csv(file, dtype=STORED)[list(STORED)]])
    except (ValueError, KeyError, TypeError, OSError) as error:
        raise InputError(f"{file} is damaged ({error!r}); take it from the repository") from error
    return bounds, list(fleets.columns.drop(BOUND)), runs.drop_duplicates(list(STORED)[:6])


def _suits_a_fixed_fleet(folder: str | Path, name: str) -> bool:
    """A share of the bound is too few UAVs to reach a gateway, and the annealer knows no cells."""
    settings = read_settings(Path(folder, f"{name}.toml"))
    return not table(settings, "backhaul") and "lte" not in (
        settings.get("preset"),
        settings.get("radio.link"),
    )


def _made(make: MakeProblem, scenario: Scenario, n_uavs: int) -> Problem:
    wanted = "problem= takes a class or a function (scenario, n_uavs) that gives a pymoo Problem"
    try:
        made = make(scenario, n_uavs)
    except TypeError as error:
        raise InputError(f"{wanted} ({error})") from error
    if not isinstance(made, Problem):
        raise InputError(f"{wanted}, not {type(made).__name__}")
    return made
