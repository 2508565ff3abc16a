"""What a study keeps of each instance's objectives: their quantities, and their true front."""

import copy
from collections.abc import Container, Mapping
from dataclasses import asdict
from typing import Any, NoReturn

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.problems.base import HIGHEST_POWER
from uavopt.quantity import Quantity, quantities_of, still_holds

Objectives = dict[str, Any]  # as JSON holds them: `quantities`, and perhaps `true_front`

_UAVS = Quantity("UAVs")
# For runs that were stored without their Problem: the leaderboard's, and those of release 1.2.
OF_STAGE = {
    "placement": (Quantity("power", "W"),),
    "clustering": (Quantity("summed squared distance", "km²", 1e-6),),
    **dict.fromkeys(["joint", "positions", "sites"], (HIGHEST_POWER,)),
    "coverage": (Quantity("people served", scale=-1),),
    "sum-rate": (Quantity("summed rate", "Mbit/s", -1e-6),),
    "min-rate": (Quantity("lowest rate", "Mbit/s", -1e-6),),
    "fleet": (_UAVS, HIGHEST_POWER),
    "plan": (_UAVS,),
}


def objectives_of(problem: Any) -> Objectives:
    """Those of a pymoo Problem, or of the whole plan for a Scenario."""
    if isinstance(problem, Scenario):
        return stated(OF_STAGE["plan"])
    front = _true_front(problem) if problem.n_obj > 1 else None
    return stated(quantities_of(problem)) | ({} if front is None else {"true_front": front})


def stated(quantities: tuple[Quantity, ...]) -> Objectives:
    return {"quantities": [asdict(one) for one in quantities]}


def inferred(settings: Mapping[str, Any], planned: Container[str]) -> dict[str, Objectives]:
    """For a study that stored none: the stage's, for each instance that seems to be a scenario.

    A Problem is run as it is whatever the stage, which is then mostly left at "placement". So that
    stage counts only for the instances that are known to have been `planned`.
    """
    stage, dimensions = settings["stage"], settings.get("dimensions", {})

    def is_scenario(name: str) -> bool:
        if stage == "placement":
            return name in planned and dimensions.get(name, 3) == 3
        return stage == "plan" or not ("Problem" in name or name.endswith("new seeds only"))

    of_stage = stated(OF_STAGE[stage]) | {"inferred": stage != "plan"}
    return dict.fromkeys(filter(is_scenario, settings["instances"]), of_stage)


def _true_front(problem: Any) -> list[list[float]] | None:
    """The Problem's own `pareto_front()`, if it needs no download and is the same every time."""
    moves = hasattr(problem, "tic")  # as that of a dynamic Problem does
    if moves or not still_holds(problem, "pareto_front", "_calc_pareto_front"):
        return None
    try:
        front, again = _offline_front(problem), _offline_front(problem)
    except Exception:  # pymoo raises a bare one where it wants reference directions
        return None
    is_sound = front.size and front.shape[1:] == (problem.n_obj,) and np.isfinite(front).all()
    return front.tolist() if is_sound and np.array_equal(front, again) else None


def _offline_front(problem: Any) -> Array:
    from unittest.mock import patch

    from pymoo.util.remote import Remote

    twin = copy.copy(problem)  # pymoo keeps the front in the Problem, and may evaluate to find it
    twin.cache, twin.callback = dict(getattr(problem, "cache", {})), None
    with patch.object(Remote, "load", _refuse):
        return np.array(twin.pareto_front(), dtype=float)


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise OSError("a study downloads nothing")
