"""`solve()`, the pymoo and DEAP adapters, ABC, k-means and the table of names. Knows no radio."""

from uavopt.optimizers.bees import ABC
from uavopt.optimizers.deap_adapter import Deap, deap_toolbox
from uavopt.optimizers.names import list_optimizers
from uavopt.optimizers.solving import Result, solve

__all__ = ["ABC", "Deap", "Result", "deap_toolbox", "list_optimizers", "solve"]
