"""`solve()`, the adapters, ABC, k-means and the table of names. Knows no radio."""

from typing import TYPE_CHECKING, Any

from uavopt.optimizers.deap_adapter import deap_toolbox
from uavopt.optimizers.deap_individual import Individual
from uavopt.optimizers.deap_runner import Deap
from uavopt.optimizers.function import Function
from uavopt.optimizers.names import list_optimizers
from uavopt.optimizers.pymoo_adapter import Pymoo
from uavopt.optimizers.result import Result
from uavopt.optimizers.solving import solve

__all__ = [
    "ABC",
    "Deap",
    "Function",
    "Individual",
    "Pymoo",
    "Result",
    "deap_toolbox",
    "list_optimizers",
    "solve",
]

if TYPE_CHECKING:
    from uavopt.optimizers.bees import ABC


def __getattr__(name: str) -> Any:
    """ABC is a pymoo Algorithm, whose import takes a tenth of a small plan's time."""
    if name != "ABC":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from uavopt.optimizers.bees import ABC

    return ABC
