"""Making, showing, saving and opening plans."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import datetime
from functools import partial, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from uavopt import model
from uavopt.api.fleets import evaluated, plan_to_keep, stored_plan
from uavopt.api.inputs import DOCUMENTED, load
from uavopt.constraints import Constraint
from uavopt.errors import InputError, plain
from uavopt.lazy_imports import pandas
from uavopt.model.arrays import Array
from uavopt.model.people.users import UNSERVED
from uavopt.model.rotation import WHEN, WHO
from uavopt.model.signal import signal_at
from uavopt.outputs.folder import save
from uavopt.outputs.read_plan import read_plan
from uavopt.outputs.read_roster import roster_faults
from uavopt.outputs.write_missions import launched_from
from uavopt.outputs.write_plan import plan_json
from uavopt.outputs.write_tables import place_table, uav_table, user_table
from uavopt.planning import planner, verification
from uavopt.planning import stress as stressing
from uavopt.report.canvas import render
from uavopt.report.link import plot_link
from uavopt.report.map import MAP_INCHES, plot_map

P = ParamSpec("P")


class Plan(model.Plan):
    """A fleet for a scenario, as `uavopt.plan` gives it. It can draw, list and save itself.

    The fields are those of `uavopt.model.Plan`.

    >>> plan = uavopt.plan([[0, 0], [200, 0]])
    >>> plan.positions_m.shape, plan.uav_table()["users"].tolist()
    ((1, 3), [2])
    """

    def plot(self, ax: Any = None) -> Any:
        """Draw the map, and give its Matplotlib axes."""
        return plot_map(self, ax)

    def plot_link(self, user: int, ax: Any = None) -> Any:
        """Draw the ground and the first Fresnel zone between a user, by index, and its UAV."""
        return plot_link(self, user, ax)

    def uav_table(self) -> Any:
        """A DataFrame with a row a UAV."""
        return pandas.DataFrame(uav_table(self))

    def place_table(self) -> Any:
        """A DataFrame with a row for each row of the input: its users, UAVs and worst link."""
        return pandas.DataFrame(place_table(self))

    def user_table(self) -> Any:
        """A DataFrame with a row a user: row, UAV, loss, power, distance and, with reuse, SINR."""
        return pandas.DataFrame(user_table(self)).astype({"uav": "Int64"})

    def coverage(self, points: ArrayLike) -> Any:
        """A DataFrame with a row a point: the strongest `uav` there, and its `margin_db`.

        `points` (n, 2) are (lat, lon), or metres if the users are in metres. One more phone
        outdoors is reached where the margin is at least 0. Off the terrain, both are missing.

        >>> signal = uavopt.plan([[0, 0], [200, 0]]).coverage([[100, 0], [90_000, 0]])
        >>> signal["margin_db"].gt(0).tolist()
        [True, False]
        """
        uav, margin_db = signal_at(self, _in_metres(points, self.scenario))
        table = pandas.DataFrame({"uav": uav, "margin_db": margin_db}).astype({"uav": "Int64"})
        return table.assign(uav=table["uav"].mask(uav == UNSERVED))

    def roster_table(self) -> Any:
        """A DataFrame with a row a flight. It is empty unless `uav.endurance_min` is set."""
        return pandas.DataFrame(
            self.rotation.table if self.rotation else dict.fromkeys(WHO + WHEN, ())
        )

    def to_json(self) -> str:
        """The text of the plan file."""
        return plan_json(self)

    def save(self, folder: str | Path, *, launch: Sequence[Any] | None = None) -> list[Path]:
        """Write what `--out` writes, and give the files. `launch` is (lat, lon), or several."""
        launched = launched_from(self, launch)
        for text in launched.warnings:
            if text not in self.warnings:
                warnings.warn(plain(text), stacklevel=2)
        return save(launched, folder)

    def _repr_png_(self) -> bytes:
        return render(partial(plot_map, self), "png", inches=MAP_INCHES, dpi=80)[0]


def _in_metres(points: ArrayLike, scenario: model.Scenario) -> Array:
    form = "(lat, lon)" if scenario.projection else "(x, y) in metres"
    try:
        pairs = np.array(points, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"points must be pairs of numbers, each {form}") from None
    if pairs.shape[1:] != (2,) or not np.isfinite(pairs).all():
        raise InputError(f"points must be pairs of finite numbers, each {form}")
    if scenario.projection is None or not len(pairs):
        return pairs
    if (np.abs(pairs) > [90, 180]).any():
        raise InputError("the users are in degrees, so points must be (lat, lon) as well")
    return scenario.projection.points_m(pairs)


def _with_outputs(bare: model.Plan) -> Plan:
    return Plan(**{field.name: getattr(bare, field.name) for field in fields(bare)})


def _from_any_source(
    make: Callable[Concatenate[model.Scenario, P], model.Plan],
) -> Callable[Concatenate[Any, P], Plan]:
    @wraps(make, assigned=DOCUMENTED)
    def wrapper(scenario: Any, *args: P.args, **options: P.kwargs) -> Plan:
        if "keep" in options:
            options["keep"] = plan_to_keep(options["keep"])
        return _with_outputs(make(load(scenario), *args, **options))

    return wrapper


plan = _from_any_source(planner.plan)


def evaluate(
    scenario: Any,
    positions: Any,
    assignment: Any = None,
    *,
    constraints: Sequence[Constraint] | None = None,
    hours: float | None = None,
    start: datetime | str | None = None,
    aircraft: int | None = None,
    batteries: int | None = None,
    keep: Any = None,
    moves: int | None = None,
    survive: float | None = None,
) -> Plan:
    """The `Plan` of a fleet that is given. Nothing is moved, and a broken limit is named.

    scenario     anything that `load` takes, or a plan or its file
    positions    an array (K, 3) in metres, a plan, what `solve` returned or `decode` gave, or the
                 path of a plan.json or a uavs.csv
    assignment   each user's UAV or −1. With none, the fleet serves as many as it can
    constraints  limits of your own, as for `plan`
    hours        with `uav.endurance_min`: how long the roster runs; by default 24
    start        the time of its first take-off, in ISO 8601, for a roster with clock times
    aircraft, batteries, keep, moves, survive
                 as for `plan`. They are limits that the fleet may break

    >>> uavopt.evaluate([[0, 0], [200, 0]], [[100, 0, 60]]).summary
    '1 UAV, proved minimal'
    >>> uavopt.evaluate([[0, 0], [200, 0]], [[100, 0, 500]]).reason
    'UAV 0 is outside the area or the allowed heights.'
    """
    before = stored_plan(scenario)
    loaded = load(before.scenario if before else scenario)
    terms = {"aircraft": aircraft, "batteries": batteries, "moves": moves, "survive": survive}
    found = evaluated(
        loaded, positions, assignment, constraints, hours, start, before, keep=keep, **terms
    )
    return _with_outputs(found)


def verify(
    plan: model.Plan | str | Path,
    *,
    terrain: Any = None,
    progress: Callable[[str], None] | None = None,
) -> list[str]:
    """Every fault of `plan`, a Plan or the path of its file, in words. No fault is an empty list.

    Each power is computed again from the positions, and the proof of the lower bound is checked.
    A proof that would take more work than any of uavopt's gives an entry that starts with "not
    checked". `progress` is called with a line of text as the work goes on.

    With `terrain`, in any form that `load` takes, the plan is judged on that ground instead. The
    last entry then says how many users it would really serve.

    >>> uavopt.verify(uavopt.plan([[0, 0], [200, 0]]))
    []
    """
    stated, faults = (plan, []) if isinstance(plan, model.Plan) else read_plan(plan)
    faults += [] if isinstance(plan, model.Plan) else roster_faults(stated, plan)
    for text in verification.reservations(stated):
        warnings.warn(text, stacklevel=2)
    if terrain is not None:
        return faults + verification.judge_on(stated, load(stated.scenario, terrain=terrain))
    return faults + verification.verify(stated, progress=progress)


def stress(plan: model.Plan | str | Path, *, seed: int = 1) -> Any:
    """What `plan`, a Plan or the path of its file, withstands: a DataFrame with a row a trouble.

    The columns `mean` and `worst` are the share that stays served of those whom the UAVs serve,
    over the draws that `seed` gives. `attrs["lost_uav"]` is the UAV that would be missed most. See
    docs/model.md#stress.

    >>> uavopt.stress(uavopt.plan("paper-uniform")).index.tolist()
    ['shadowing', 'strongest', 'moved', 'lost']
    """
    found = stressing.stress(plan if isinstance(plan, model.Plan) else read_plan(plan)[0], seed)
    rows = {name: (shares.mean(), shares.min()) for name, shares in found.shares.items()}
    table = pandas.DataFrame.from_dict(rows, "index", columns=["mean", "worst"]).rename_axis(
        "trouble"
    )
    table.attrs["lost_uav"] = found.most_missed
    return table


def load_plan(path: str | Path, *, channel: model.Channel | None = None) -> Plan:
    """Open the plan.json at `path`, or in that folder, as it is stated. `verify` checks it.

    A plan that was made with your own `channel` needs it again.

    >>> _ = uavopt.plan([[0, 0], [200, 0]]).save("out")
    >>> uavopt.load_plan("out").n_uavs
    1
    """
    return _with_outputs(read_plan(path, channel)[0])
