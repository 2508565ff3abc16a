"""Comparing, tuning and sweeping, from files and names as well as scenarios."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from pymoo.core.problem import Problem

from uavopt.api.inputs import DOCUMENTED, load
from uavopt.errors import InputError
from uavopt.study import run_comparison, run_tuning, sweeping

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
