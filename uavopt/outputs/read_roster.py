"""Reading a roster back: from the plan file, and from the roster.csv beside it."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, naming, number, whole
from uavopt.inputs.files import read_text
from uavopt.model import Plan, Uav
from uavopt.model.arrays import Array
from uavopt.model.people.users import MAX_COORDINATE_M
from uavopt.model.rotation import (
    CLOCK,
    NEEDS,
    WHEN,
    WHO,
    Rotation,
    Route,
    checked_hours,
    checked_start,
)
from uavopt.outputs.write_tables import ROSTER
from uavopt.planning.plans import rostered
from uavopt.planning.replay import replay
from uavopt.planning.verification import malformations


def plan_file(path: str | Path) -> Path:
    """A plan is named by its file, or by the folder of its plan.json."""
    return Path(path, "plan.json") if Path(path).is_dir() else Path(path)


def stored_rotation(stored: dict[str, Any], uav: Uav) -> Rotation:
    closest_m = stored.get("closest_m")
    return Rotation(
        checked_hours(stored["hours"], uav),
        _columns(stored["roster"], WHO + WHEN),
        _columns(stored["bases"], NEEDS),
        tuple(None if one is None else _route(one) for one in stored.get("routes", [])),
        checked_start(stored.get("start"), uav),
        None if closest_m is None else number("closest_m", closest_m, 0),
    )


def _route(stored: dict[str, Any]) -> Route:
    out_m, home_m = (np.array(stored[key], dtype=float) for key in ("out_m", "home_m"))
    for way_m in (out_m, home_m):
        if way_m.shape[1:] != (3,) or len(way_m) < 2 or not (abs(way_m) < MAX_COORDINATE_M).all():
            raise ValueError("a route's way must have two or more corners (x, y, altitude)")
    return Route(out_m, whole("wait_s", stored["wait_s"]), home_m)


def _columns(table: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Array]:
    """Minutes are any finite numbers, and all else is whole."""
    columns = np.array([table[key] for key in keys], dtype=float).reshape(len(keys), -1)
    found = {}
    for key, column in zip(keys, columns, strict=True):
        is_sound = (np.abs(column) < 1e9) & ((key in WHEN) | ((column >= 0) & (column % 1 == 0)))
        if not is_sound.all():
            raise ValueError(f"{column[~is_sound][0]} is no {key}")
        found[key] = column if key in WHEN else column.astype(int)
    return found


def roster_faults(plan: Plan, path: str | Path) -> list[str]:
    """Crews fly by the roster.csv beside the plan.json at `path`, so that is replayed too."""
    path = plan_file(path)
    file = path.with_name(ROSTER)
    if plan.rotation is None or path.name != "plan.json" or not file.is_file():
        return []
    with naming(file):
        rows = list(csv.DictReader(read_text(file, warnings=[]).splitlines()))
    try:
        roster = _columns({key: [row[key] for row in rows] for key in WHO + WHEN}, WHO + WHEN)
    except (KeyError, TypeError, ValueError) as error:
        return [f"{ROSTER} cannot be read ({error!r}); write it again with `uavopt export`"]
    faults = _clock_faults(rows, plan.rotation.start) if plan.rotation.start else []
    if not (malformations(plan) or plan.rotation.has_the_roster(roster) or _is_anew(plan, roster)):
        faults += replay(replace(plan, rotation=replace(plan.rotation, roster=roster)))
    return [f"in {ROSTER}, {fault}" for fault in faults]


def _is_anew(plan: Plan, roster: dict[str, Array]) -> bool:
    """Whether it is what `export` wrote beside a plan file of release 1.2."""
    if plan.rotation and not plan.rotation.routes:
        with suppress(InputError):
            anew = rostered(plan, plan.rotation.hours).rotation
            return anew is not None and anew.has_the_roster(roster)
    return False


def _clock_faults(rows: list[dict[str, str]], start: datetime) -> list[str]:
    """The minutes are what is replayed, so the clock times must say the same."""
    for line, row in enumerate(rows, 2):
        for key, column in CLOCK.items():
            if row.get(column) is not None and not _is_due(row[column], start, float(row[key])):
                return [f"line {line} has a {column} that is not its {key} in ISO 8601"]
    return []


def _is_due(time: str, start: datetime, minutes: float) -> bool:
    try:
        due = start + timedelta(minutes=minutes)
        return abs(datetime.fromisoformat(time) - due) <= timedelta(seconds=1)
    except (TypeError, ValueError, OverflowError):
        return False
