"""A few sweeps of the built-in annealer, as an operator for pymoo and DEAP."""

from uavopt.annealing.operators import LocalStep, local_step

__all__ = ["LocalStep", "local_step"]
