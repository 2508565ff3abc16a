"""Comparing and tuning optimizers. Use `uavopt.compare`, `uavopt.tune` and `uavopt.sweep`."""

from uavopt.study.comparison_result import Comparison
from uavopt.study.standings import Leaderboard
from uavopt.study.tuning_result import Tuning

__all__ = ["Comparison", "Leaderboard", "Tuning"]
