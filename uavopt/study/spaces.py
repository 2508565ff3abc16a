"""What tuning may vary."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

from uavopt.errors import InputError

# For each parameter (low, high), (low, high, "log") or a list of choices; or an Optuna function.
Space: TypeAlias = Mapping[str, Any] | Callable[[Any], Mapping[str, Any] | None]

_POPULATION = (10, 200, "log")
SPACES: dict[str, dict[str, Any]] = {
    "pso": {
        "pop_size": _POPULATION,
        "w": (0.2, 0.95),
        "c1": (0.3, 2.5),
        "c2": (0.3, 2.5),
        "max_velocity_rate": (0.05, 1.0, "log"),
    },
    "ga": {
        "pop_size": _POPULATION,
        "cxpb": (0.2, 1.0),
        "mutpb": (0.05, 1.0),
        "tournsize": (2, 8),
        "eta": (1.0, 50.0, "log"),
    },
    "abc": {
        "pop_size": (4, 150, "log"),
        "n_onlookers": (4, 150, "log"),
        "limit": (10, 1000, "log"),
    },
    "de": {
        "pop_size": _POPULATION,
        "F": (0.2, 1.0),
        "CR": (0.05, 1.0),
        "variant": ["DE/best/1/bin", "DE/rand/1/bin"],
    },
    "nsga2": {"pop_size": _POPULATION, "n_offsprings": _POPULATION},
}


def checked(space: Any) -> Space:
    """`space`, if it is of a kind that `suggest` takes."""
    if not callable(space) and not isinstance(space, Mapping):
        raise InputError(
            "space takes a dict by parameter, such as {'F': (0.3, 0.9)}, or a function of an "
            f"Optuna trial, not {space!r}"
        )
    if not callable(space) and not space:
        warnings.warn("the space is empty, so every trial runs the same optimizer", stacklevel=4)
    return space


def suggest(space: Space, trial: Any) -> dict[str, Any]:
    """The parameters of one Optuna trial. A range of two whole numbers gives whole numbers."""
    if callable(space):
        return _from_function(space, trial)
    params = {}
    for key, span in space.items():
        if isinstance(span, list) and span:
            params[key] = trial.suggest_categorical(key, span)
        elif _is_range(span):
            integral = all(isinstance(end, Integral) for end in span[:2])
            draw = trial.suggest_int if integral else trial.suggest_float
            params[key] = draw(key, *map(int if integral else float, span[:2]), log=len(span) == 3)
        else:
            raise InputError(
                f"the space of {key} must be (low, high), (low, high, 'log') with low above 0, or "
                f"a list of choices, not {span!r}"
            )
    return params


def _from_function(space: Callable[[Any], Any], trial: Any) -> dict[str, Any]:
    """What it returns, or else what it has suggested."""
    wanted = "a space that is a function takes an Optuna trial, and suggests or returns parameters"
    try:
        returned = space(trial)
    except Exception as error:
        raise InputError(f"{wanted}; this one raised {error!r}") from error
    if returned is None and not trial.params:
        raise InputError(f"{wanted}; this one did neither")
    try:
        return dict(trial.params if returned is None else returned)
    except (TypeError, ValueError):
        raise InputError(f"{wanted} as a dict; this one returned {returned!r}") from None


def real_where_due(space: Space, defaults: Mapping[str, Any]) -> Space:
    """A range such as (0, 1) is one of real numbers if the parameter's default is."""
    if callable(space):
        return space
    return {
        key: (*map(float, span[:2]), *span[2:])
        if _is_range(span) and isinstance(defaults[key], float)
        else span
        for key, span in space.items()
    }


def _is_range(span: Any) -> bool:
    if (
        not isinstance(span, tuple)
        or len(span) < 2
        or not all(isinstance(end, Real) and math.isfinite(end) for end in span[:2])
    ):
        return False
    return span[0] <= span[1] and (len(span) == 2 or (span[2:] == ("log",) and span[0] > 0))
