"""Making, showing, saving and opening plans."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from uavopt import model
from uavopt.api.inputs import DOCUMENTED, load
from uavopt.outputs.folder import save
from uavopt.outputs.read_plan import read_plan
from uavopt.outputs.write_missions import launched_from
from uavopt.outputs.write_plan import plan_json
from uavopt.outputs.write_tables import uav_table, user_table
from uavopt.planning import planner, verification
from uavopt.report.canvas import render
from uavopt.report.map import MAP_INCHES, plot_map

P = ParamSpec("P")


class Plan(model.Plan):
    """A `uavopt.model.Plan` that can also draw, list and save itself."""

    def plot(self, ax: Any = None) -> Any:
        """Draw the map, and give its Matplotlib axes."""
        return plot_map(self, ax)

    def uav_table(self) -> Any:
        """A DataFrame with a row a UAV."""
        import pandas as pd

        return pd.DataFrame(uav_table(self))

    def user_table(self) -> Any:
        """A DataFrame with a row a user: source row, UAV, loss and power."""
        import pandas as pd

        kinds = {"uav": "Int64", "loss_db": float, "power_w": float}
        return pd.DataFrame(user_table(self)).astype(kinds)

    def to_json(self) -> str:
        """The text of the plan file."""
        return plan_json(self)

    def save(self, folder: str | Path, *, launch: Sequence[float] | None = None) -> list[Path]:
        """Write what `--out` writes, with missions from `launch` (lat, lon). Gives the files."""
        launched = launched_from(self, launch)
        for text in launched.warnings:
            if text not in self.warnings:
                warnings.warn(text, stacklevel=2)
        return save(launched, folder)

    def _repr_png_(self) -> bytes:
        return render(partial(plot_map, self), "png", inches=MAP_INCHES, dpi=80)[0]


def _with_outputs(bare: model.Plan) -> Plan:
    return Plan(**{field.name: getattr(bare, field.name) for field in fields(bare)})


def _from_any_source(
    make: Callable[Concatenate[model.Scenario, P], model.Plan],
) -> Callable[Concatenate[Any, P], Plan]:
    @wraps(make, assigned=DOCUMENTED)
    def wrapper(scenario: Any, *args: P.args, **options: P.kwargs) -> Plan:
        return _with_outputs(make(load(scenario), *args, **options))

    return wrapper


plan = _from_any_source(planner.plan)


def verify(plan: model.Plan | str | Path) -> list[str]:
    """Every fault of a plan or a plan file: each power is computed again, and the lower bound."""
    stated, faults = (plan, []) if isinstance(plan, model.Plan) else read_plan(plan)
    return faults + verification.verify(stated)


def load_plan(path: str | Path, *, channel: model.Channel | None = None) -> Plan:
    """Open a plan file. One that was made with your own `channel` needs it again."""
    return _with_outputs(read_plan(path, channel)[0])
