"""Loading, with the scenario's warnings raised as Python warnings."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec

from uavopt.errors import plain
from uavopt.inputs import loading
from uavopt.model import Scenario

P = ParamSpec("P")
DOCUMENTED = ("__doc__", "__name__", "__qualname__")  # not `__module__`, or pickle finds the other


def _warning(
    read: Callable[Concatenate[Any, P], Scenario],
) -> Callable[Concatenate[Any, P], Scenario]:
    @wraps(read, assigned=DOCUMENTED)
    def wrapper(source: Any, *args: P.args, **options: P.kwargs) -> Scenario:
        scenario = read(source, *args, **options)
        told = source.warnings if isinstance(source, Scenario) else ()
        for text in (text for text in scenario.warnings if text not in told):
            warnings.warn(plain(f"{scenario.name}: {text}"), stacklevel=2)
        return scenario

    return wrapper


load = _warning(loading.load)
