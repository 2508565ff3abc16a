"""The plan file: JSON that can be verified, drawn and exported without the input."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, naming, number, whole
from uavopt.io.files import read_text
from uavopt.io.geography import check_launch
from uavopt.model import Area, Attempt, Channel, Plan, Projection, Radio, Scenario, Uav, Users
from uavopt.model.arrays import Array
from uavopt.model.plan import STATUSES
from uavopt.model.scenario import UNSERVED
from uavopt.model.users import MAX_COORDINATE_M

FORMAT, VERSION = "uavopt-plan", 1
_MOST_WEIGHTS = 5_000_000  # above this, sizes that share their weights are written as a range


def plan_json(plan: Plan) -> str:
    """One top-level key a line, so that the head of a large file can be read."""
    scenario, users = plan.scenario, plan.scenario.users
    circles = {"circle_radius_m": plan.circle_radius_m, "area_coverage": plan.area_coverage}
    data = {
        "format": FORMAT,
        "version": VERSION,
        "status": plan.status,
        "method": plan.method,
        "seed": plan.seed,
        "lower_bound": plan.lower_bound,
        **(circles if plan.method == "cpt" else {}),
        "reason": plan.reason,
        "warnings": plan.warnings,
        "launch": plan.launch and dict(zip(["lat", "lon"], plan.launch, strict=True)),
        "scenario": _scenario_data(scenario),
        "uavs": uav_rows(plan),
        "history": [asdict(a) | {"peak_w": _finite(a.peak_w)} for a in plan.history],
        "users": {
            **{key: getattr(users, key).tolist() for key in ("x_m", "y_m", "indoor", "depth_m")},
            "uav": [None if uav == UNSERVED else uav for uav in plan.assignment.tolist()],
            "row": users.row.tolist(),
            **({"name": users.name.tolist()} if any(users.name) else {}),
        },
        "certificate": _certificate_data(plan),
    }
    compact = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
    return "{\n" + ",\n".join(f'"{key}": {compact(value)}' for key, value in data.items()) + "\n}\n"


def uav_rows(plan: Plan) -> list[dict[str, Any]]:
    """What every output says of each UAV. A power that no radio could send is None."""
    lon, lat = degrees(plan.scenario, plan.positions_m)
    columns = zip(plan.positions_m.tolist(), plan.power_w.tolist(), lat, lon, strict=True)
    return [
        {"x_m": x, "y_m": y, "z_m": z, "power_w": _finite(power_w), "lat": lat, "lon": lon}
        for (x, y, z), power_w, lat, lon in columns
    ]


def degrees(scenario: Scenario, positions_m: Array) -> tuple[list[Any], list[Any]]:
    """Longitudes and latitudes to a centimetre, or None each for a scenario in local metres."""
    if scenario.projection is None:
        return [None] * len(positions_m), [None] * len(positions_m)
    lon, lat = scenario.projection.to_degrees(positions_m[:, 0], positions_m[:, 1])
    return lon.round(7).tolist(), lat.round(7).tolist()


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _scenario_data(scenario: Scenario) -> dict[str, Any]:
    area = scenario.area
    return {
        "name": scenario.name,
        "area": {
            "x_m": area.x_m,
            "y_m": area.y_m,
            "no_fly": [z.__geo_interface__ for z in area.no_fly],
        },
        "uav": asdict(scenario.uav),
        "radio": asdict(scenario.radio),
        "origin": scenario.projection and asdict(scenario.projection),
        "channel": None if scenario.channel is None else type(scenario.channel).__name__,
    }


def _certificate_data(plan: Plan) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    as_ranges = len(plan.certificate) * len(plan.assignment) > _MOST_WEIGHTS
    for _, group in groupby(plan.certificate, lambda k: id(plan.certificate[k])):
        sizes = list(group)
        weights = [int(w) if w.is_integer() else w for w in plan.certificate[sizes[0]].tolist()]
        if as_ranges and sizes[-1] - sizes[0] == len(sizes) - 1:
            entries.append({"uavs": sizes[-1], "from_uavs": sizes[0], "weights": weights})
        else:
            entries += [{"uavs": k, "weights": weights} for k in sizes]
    return entries


def read_plan(path: str | Path, channel: Channel | None = None) -> tuple[Plan, list[str]]:
    """The plan as stated, true or not, and the faults that only the file shows."""
    path = Path(path, "plan.json") if Path(path).is_dir() else path
    with naming(path):
        text = read_text(Path(path), warnings=[])
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"not valid JSON ({error}); give the plan.json of `uavopt plan`"
            ) from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("not a uavopt plan; give the plan.json of `uavopt plan --out`")
        if data.get("version") != VERSION:
            raise InputError(f"plan version {data.get('version')!r} is not known; upgrade uavopt")
        try:
            plan = _plan(data, _scenario(data, Path(path), channel))
            return plan, _coordinate_faults(plan, data["uavs"])
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"the plan is damaged: {error} is missing; make it again") from error
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
            raise InputError(f"the plan is damaged ({error}); make it again") from error


def _scenario(data: dict[str, Any], path: Path, channel: Channel | None) -> Scenario:
    stored, users = data["scenario"], data["users"]
    if stored.get("channel") and channel is None:
        raise InputError(
            f"the plan was made with the custom channel {stored['channel']!r}; open it in Python "
            "with uavopt.load_plan(path, channel=...)"
        )
    for key in ("x_m", "y_m", "indoor", "depth_m", "uav"):
        if not isinstance(users[key], list) or len(users[key]) != len(users["x_m"]):
            raise ValueError(f"users.{key} must be a list with an entry a user")
    if not set(users["indoor"]) <= {True, False}:
        raise ValueError("users.indoor must hold true or false")
    columns = (users[key] for key in ("x_m", "y_m", "indoor", "depth_m"))
    names = [str(name) for name in users.get("name", [""])]
    return Scenario(
        Users(*columns, users.get("row"), names),  # type: ignore[call-arg]
        Area(
            stored["area"]["x_m"], stored["area"]["y_m"], _zones(stored["area"].get("no_fly", []))
        ),
        Uav(**stored["uav"]),
        Radio(**stored["radio"]),
        channel,
        Projection(**stored["origin"]) if stored.get("origin") else None,
        str(stored.get("name", "scenario")),
        sources=(path.absolute(),),
    )


def _zones(stored: list[Any]) -> tuple[Any, ...]:
    if not stored:
        return ()
    import shapely

    return tuple(shapely.from_geojson([json.dumps(zone) for zone in stored], on_invalid="ignore"))


def _plan(data: dict[str, Any], scenario: Scenario) -> Plan:
    uavs, bound, n = data["uavs"], data["lower_bound"], len(scenario.users)
    positions_m = [
        [number(k, uav[k], -MAX_COORDINATE_M, MAX_COORDINATE_M) for k in ("x_m", "y_m", "z_m")]
        for uav in uavs
    ]
    certificate: dict[int, Array] = {}
    for entry in data["certificate"]:
        last, weights = whole("certificate.uavs", entry["uavs"]), np.array(entry["weights"], float)
        first = whole("certificate.from_uavs", entry.get("from_uavs", last))
        certificate |= dict.fromkeys([*range(first, min(last, n)), last], weights)
    optional = {
        key: None if data.get(key) is None else number(key, data[key], 0, MAX_COORDINATE_M)
        for key in ("circle_radius_m", "area_coverage")
    }
    return Plan(
        scenario=scenario,
        status=choice("status", data["status"], STATUSES),
        method=str(data["method"]),
        seed=whole("seed", data["seed"]),
        positions_m=np.array(positions_m).reshape(-1, 3),
        power_w=np.array([_power_w(uav["power_w"]) for uav in uavs]),
        assignment=np.array([_index(uav) for uav in data["users"]["uav"]], dtype=int),
        lower_bound=None if bound is None else whole("lower_bound", bound),
        certificate=certificate,
        history=tuple(
            Attempt(int(a["uavs"]), _power_w(a["peak_w"]), int(a["served"]), bool(a["ok"]))
            for a in data.get("history", [])
        ),
        reason=str(data.get("reason", "")),
        warnings=tuple(map(str, data["warnings"])),
        launch=check_launch(
            scenario, (at["lat"], at["lon"]) if (at := data.get("launch")) else None
        ),
        **optional,
    )


def _power_w(stored: Any) -> float:
    return math.inf if stored is None else float(stored)


def _index(stored: Any) -> int:
    return (
        UNSERVED
        if stored is None
        else stored
        if type(stored) is int
        else whole("users.uav", stored)
    )


def _coordinate_faults(plan: Plan, stored: list[dict[str, Any]]) -> list[str]:
    """Missions are flown by latitude and longitude, so those must be the position in metres."""
    given, true = (
        np.array([[uav.get("lat"), uav.get("lon")] for uav in uavs], dtype=float).reshape(-1, 2)
        for uavs in (stored, uav_rows(plan))
    )
    agree = np.isclose(given, true, rtol=0, atol=2e-7, equal_nan=True).all(axis=1)
    return [f"UAV {uav}'s lat and lon are not its x_m and y_m" for uav in np.flatnonzero(~agree)]
