"""Comparing, tuning and sweeping, from files and names as well as scenarios."""

import fnmatch
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from pymoo.core.problem import Problem

from uavopt.api.inputs import DOCUMENTED, load
from uavopt.errors import InputError, naming
from uavopt.planning.searched import search_for
from uavopt.study import run_comparison, run_tuning, standings, sweeping

P = ParamSpec("P")
R = TypeVar("R")


def _from_any_sources(
    study: Callable[Concatenate[Mapping[str, Any], P], R],
) -> Callable[Concatenate[Any, P], R]:
    @wraps(study, assigned=DOCUMENTED)
    def wrapper(instances: Any, *args: P.args, **options: P.kwargs) -> R:
        return study(_named(instances), *args, **options)

    return wrapper


compare = _from_any_sources(run_comparison.compare)
tune = _from_any_sources(run_tuning.tune)


def sweep(source: Any, key: str, values: Iterable[Any], **options: Any) -> pd.DataFrame:
    """A DataFrame with a row for the plan at each of `values` of the scenario setting `key`.

    `source` is anything that `load` takes, and `options` go to `plan`. The columns are the setting,
    `status`, `lower_bound`, `uavs`, `served`, and the powers `peak_w` and `total_w`.

    >>> uavopt.sweep([[0, 0], [200, 0]], "uav.max_power_w", [0.5, 2])["uavs"].tolist()
    [1, 1]
    """
    scenarios = [(value, load(source, {key: value})) for value in values]
    if not scenarios:
        raise InputError("there is nothing to sweep; give at least one value")
    return sweeping.sweep(key, scenarios, **options)


def leaderboard(
    optimizers: Any = (),
    problems: str | Path = "problems",
    *,
    only: str | None = None,
    jobs: int = 1,
    progress: Callable[[str], None] | None = None,
) -> standings.Leaderboard:
    """Let optimizers decide the fleet on each instance, and set them beside the published rows.

    optimizers  one, a list, or a dict by label, in any form that `solve` takes. Each runs as in
                `plan(instance, search=optimizer)`, with 10,000 evaluations at each fleet size
    problems    the folder of the instances and their leaderboard.csv, as in the repository
    only        a pattern for the instances to run, such as "hills-*"
    jobs        local processes
    progress    called with a line of text after each plan

    >>> uavopt.leaderboard("random", only="beta-1").fleets.shape
    (1, 9)
    """
    file = Path(problems, "leaderboard.csv")
    with naming(file):
        if not file.is_file():
            raise InputError("there is no such file; give the problems/ folder of the repository")
        try:
            published = pd.read_csv(file, index_col="instance").astype(float)
            published = published.loc[fnmatch.filter(published.index, only or "*")]
            published = published[[standings.BOUND, *published.columns.drop(standings.BOUND)]]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"it is damaged ({error!r}); take it from the repository again"
            ) from error
        if published.empty:
            raise InputError(f"no instance matches {only!r}")
    given = run_comparison.labelled(optimizers, lambda one: search_for(one, None, None)[0])
    everyone = run_comparison.uniquely_named(
        [*dict.fromkeys(published.columns).items(), *given.items()]
    )
    new = dict(list(everyone.items())[len(published.columns) :])
    scenarios = {name: load(Path(problems, f"{name}.toml")) for name in published.index if new}
    return standings.run_leaderboard(published, scenarios, new, jobs, progress)


def _named(instances: Any) -> dict[str, Any]:
    def ready(one: Any) -> Any:
        return one if isinstance(one, Problem) else load(one)

    if isinstance(instances, Mapping):
        return {str(name): ready(one) for name, one in instances.items()}
    several = (
        isinstance(instances, Iterable)
        and not isinstance(instances, str)
        and not hasattr(instances, "shape")
    )
    loaded = map(ready, instances if several else [instances])
    return run_comparison.uniquely_named(
        (one.name() if isinstance(one, Problem) else one.name, one) for one in loaded
    )
