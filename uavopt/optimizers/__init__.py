"""`solve()`, the adapters, ABC, k-means and the table of names. Knows no radio."""

from uavopt.optimizers.bees import ABC
from uavopt.optimizers.deap_adapter import deap_toolbox
from uavopt.optimizers.deap_runner import Deap
from uavopt.optimizers.function import Function
from uavopt.optimizers.names import list_optimizers
from uavopt.optimizers.pymoo_adapter import Pymoo
from uavopt.optimizers.solving import Result, solve

__all__ = ["ABC", "Deap", "Function", "Pymoo", "Result", "deap_toolbox", "list_optimizers", "solve"]
