"""uavopt: the fewest UAV base stations that serve everyone, where they hover, and a proof."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from uavopt.compatibility import OldPaths
from uavopt.errors import InputError

if TYPE_CHECKING:
    from uavopt.api.inputs import load
    from uavopt.api.leaderboards import leaderboard
    from uavopt.api.plans import Plan, evaluate, load_plan, plan, stress, verify
    from uavopt.api.studies import compare, sweep, tune
    from uavopt.constraints import Constraint
    from uavopt.model import Scenario
    from uavopt.optimizers import solve
    from uavopt.study.run_comparison import load_comparison
    from uavopt.study.tuning_result import load_tuning

sys.meta_path.insert(0, OldPaths())

__version__ = "1.2.0"
__all__ = [
    "Constraint",
    "InputError",
    "Plan",
    "Scenario",
    "compare",
    "evaluate",
    "leaderboard",
    "load",
    "load_comparison",
    "load_plan",
    "load_tuning",
    "plan",
    "solve",
    "stress",
    "sweep",
    "tune",
    "verify",
]

# Each name is imported on first use, so that `uavopt --help` does not wait for NumPy.
_HOMES = {
    "api.plans": ("Plan", "evaluate", "load_plan", "plan", "stress", "verify"),
    "api.studies": ("compare", "sweep", "tune"),
    "api.leaderboards": ("leaderboard",),
    "api.inputs": ("load",),
    "constraints": ("Constraint",),
    "model": ("Scenario",),
    "optimizers": ("solve",),
    "study.run_comparison": ("load_comparison",),
    "study.tuning_result": ("load_tuning",),
}


def __getattr__(name: str) -> Any:
    if name in ("model", "problems", "optimizers", "annealing", "study", "report"):
        return import_module(f"uavopt.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"uavopt.{module}"), name)
    raise AttributeError(f"module 'uavopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
