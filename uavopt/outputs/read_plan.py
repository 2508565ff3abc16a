"""Reading a plan file back, as it is stated. `planning.verification` says whether it is true."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, interval, naming, number, whole
from uavopt.inputs.files import read_text
from uavopt.inputs.gis.geography import check_launch
from uavopt.lazy_imports import shapely
from uavopt.model import (
    Area,
    Attempt,
    Backhaul,
    Channel,
    Plan,
    Projection,
    Radio,
    Scenario,
    Sites,
    Towers,
    Uav,
    Users,
)
from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.listing import Listing
from uavopt.model.people.users import MAX_COORDINATE_M, UNSERVED
from uavopt.model.plan import STATUSES
from uavopt.model.space.sites import Grid
from uavopt.model.terms import Terms
from uavopt.outputs.read_roster import plan_file, stored_rotation
from uavopt.outputs.stored_terrain import stored_losses, stored_terrain
from uavopt.outputs.write_plan import (
    FORMAT,
    OWN_NEEDS,
    PLAIN_AREA_FIELDS,
    VERSIONS,
    derived_figures,
    or_none,
    uav_columns,
)
from uavopt.planning.verification import malformations
from uavopt.run import EFFORTS

_HEAD_BYTES = 400  # within which a plan file names its format
_ROUNDED = 0.011  # the last digit of a figure may differ between machines


def read_plan(path: str | Path, channel: Channel | None = None) -> tuple[Plan, list[str]]:
    """The plan as stated, true or not, and the faults that only the file shows."""
    with naming(path := plan_file(path)):
        text = read_text(path, warnings=[])
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"not valid JSON ({error}); give the plan.json of `uavopt plan`"
            ) from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("not a uavopt plan; give the plan.json of `uavopt plan --out`")
        if data.get("version") not in VERSIONS:
            raise InputError(f"plan version {data.get('version')!r} is not known; upgrade uavopt")
        try:
            plan = _plan(data, _scenario(data, path, channel))
            if malformations(plan):
                return plan, []  # `verify` names that, and no figure follows from such a plan
            return plan, _coordinate_faults(plan, data["uavs"]) + _figure_faults(plan, data)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"the plan is damaged: {error} is missing; make it again") from error
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
            raise InputError(f"the plan is damaged ({error}); make it again") from error


def is_plan_file(path: str | Path) -> bool:
    """Whether `path` is a plan.json or the folder of one, by its first words."""
    try:
        with plan_file(path).open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return False
    return f'"{FORMAT}"'.encode() in head.replace(b"\0", b"") or Path(path).name == "plan.json"


def _scenario(data: dict[str, Any], path: Path, channel: Channel | None) -> Scenario:
    stored, area = data["scenario"], _area(data["scenario"]["area"])
    if stored.get("channel") and channel is None:
        raise InputError(
            f"the plan was made with the custom channel {stored['channel']!r}; open it in Python "
            "with uavopt.load_plan(path, channel=...)"
        )
    backhaul, towers = stored.get("backhaul"), stored.get("towers")
    uav = Uav(**stored["uav"])
    return Scenario(
        _users(data["users"], "uav"),
        area,
        uav.timed(with_inertia=False) if uav.endurance_min and data["version"] < 4 else uav,
        Radio(**stored["radio"]),
        channel,
        Projection(**stored["origin"]) if stored.get("origin") else None,
        str(stored.get("name", "scenario")),
        sources=(path.absolute(),),
        terrain=stored_terrain(data["terrain"]) if data.get("terrain") else None,
        reading=str(data.get("reading", "")),
        listings={kind: Listing(str(text)) for kind, text in data.get("listings", {}).items()},
        empty_rows={int(row): str(name) for row, name in data.get("empty_rows", {}).items()},
        idle=_users(data["idle"]) if data.get("idle") else None,
        losses=stored_losses(data["losses"], area.sites) if data.get("losses") else None,
        backhaul=backhaul and Backhaul(**backhaul | {"gateways": Sites(**backhaul["gateways"])}),
        towers=towers and Towers(Sites(**towers["sites"]), towers["power_w"]),
    )


def _column_of(users: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(users[key], list) or len(users[key]) != len(users["x_m"]):
        raise ValueError(f"users.{key} must be a list with an entry a user")
    return list(users[key])


def _users(stored: dict[str, Any], *more: str) -> Users:
    for key in ("x_m", "y_m", "indoor", "depth_m", *more):
        _column_of(stored, key)
    if not set(stored["indoor"]) <= {True, False}:
        raise ValueError("users.indoor must hold true or false")
    x_m, y_m, indoor, depth_m = (stored[key] for key in ("x_m", "y_m", "indoor", "depth_m"))
    names = [str(name) for name in stored.get("name", [""])]
    labels = stored.get("row"), names, stored.get("residents", 0)
    needs = {key: _column_of(stored, key) for key in OWN_NEEDS if key in stored}
    return Users(x_m, y_m, indoor, depth_m, *labels, **needs)


def _area(stored: dict[str, Any]) -> Area:
    zones = _zones(stored.get("no_fly", []))
    limits = {key: stored[key] for key in PLAIN_AREA_FIELDS if key in stored}
    sites = None if stored.get("sites") is None else Sites(**stored["sites"])
    grid_m = stored.get("grid_m")
    limits |= {key: Sites(**stored[key]) for key in ("bases", "tethers") if stored.get(key)}
    if laid := stored.get("laid_grid"):
        more_m = tuple((number("a site", x), number("a site", y)) for x, y in laid["more_m"])
        sides_m = interval("laid_grid", laid["x_m"]), interval("laid_grid", laid["y_m"])
        limits["laid_grid"] = Grid(*sides_m, number("laid_grid", laid["spacing_m"], 1), more_m)
    return Area(stored["x_m"], stored["y_m"], zones, grid_m=grid_m, sites=sites, **limits)


def _zones(stored: list[Any]) -> tuple[Any, ...]:
    if not stored:
        return ()
    return tuple(shapely.from_geojson([json.dumps(zone) for zone in stored], on_invalid="ignore"))


def _channels(data: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """Under "best", as many channels as UAVs, in their order, are a channel each."""
    channel = [
        _index(uav.get("channel", index), "channel") for index, uav in enumerate(data["uavs"])
    ]
    used = [one for one in channel if one >= 0]
    count = data.get("channels", len(used))
    has_one_each = isinstance(scenario.radio.channels, str) and used == list(range(count))
    if not channel or (has_one_each and scenario.budget.can_steer):
        return {}
    return {"shared_channels": whole("channels", count, 1), "channel": np.array(channel, dtype=int)}


def _parents(uavs: list[dict[str, Any]]) -> Array:
    """As `Trees` has them. A parent that is no UAV is made one that `verify` refuses."""
    parent, gateway = (
        np.array([_index(uav[key], key) for uav in uavs]) for key in ("parent", "gateway")
    )
    to_gateway = np.where(gateway < 0, gateway, len(uavs) + gateway)
    return np.select([parent >= len(uavs), parent == CUT_OFF], [CUT_OFF - 1, to_gateway], parent)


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
    optional: dict[str, Any] = {
        key: None if data.get(key) is None else number(key, data[key], 0, MAX_COORDINATE_M)
        for key in ("circle_radius_m", "area_coverage")
    }
    if "own_violation" in data:
        optional["own_violation"] = number("own_violation", data["own_violation"], 0)
    for key, least in {"steered": 0, "group_size": 1, "needed": 1, "share_bound": 1}.items():
        optional[key] = None if data.get(key) is None else whole(key, data[key], least)
    if (optional["needed"] is None) != (optional["share_bound"] is None):
        raise ValueError("needed and share_bound must stand together")
    if scenario.towers and data["version"] >= 4:
        towers = _column_of(data["users"], "tower")
        optional["by_tower"] = np.array([_index(one, "users.tower") for one in towers], dtype=int)
    return Plan(
        scenario=scenario,
        status=choice("status", data["status"], STATUSES),
        method=str(data["method"]),
        search=str(data.get("search", Plan.search)),
        seed=whole("seed", data["seed"]),
        positions_m=np.array(positions_m).reshape(-1, 3),
        power_w=np.array([_power_w(uav["power_w"]) for uav in uavs]),
        assignment=np.array([_index(uav, "users.uav") for uav in data["users"]["uav"]], dtype=int),
        lower_bound=None if bound is None else whole("lower_bound", bound),
        certificate=certificate,
        effort=number("effort", data.get("effort", 1), *EFFORTS),
        **_channels(data, scenario),
        parent=_parents(uavs) if scenario.backhaul and uavs else None,
        rotation=stored_rotation(data["rotation"], scenario.uav) if data.get("rotation") else None,
        terms=Terms(**data.get("terms", {})),
        woken=whole("woken", data.get("woken", 0)),
        by_cases=tuple(whole("by_cases", k, 1) for k in data.get("by_cases", [])),
        history=tuple(
            Attempt(int(a["uavs"]), _power_w(a["peak_w"]), int(a["served"]), bool(a["ok"]))
            for a in data.get("history", [])
        ),
        reason=str(data.get("reason", "")),
        warnings=tuple(map(str, data["warnings"])),
        launch=check_launch(scenario, (at["lat"], at["lon"]))
        if (at := data.get("launch"))
        else None,
        **optional,
    )


def _power_w(stored: Any) -> float:
    return math.inf if stored is None else float(stored)


def _index(stored: Any, name: str) -> int:
    if stored is None:
        return UNSERVED
    return stored if type(stored) is int else whole(name, stored)


def _coordinate_faults(plan: Plan, stored: list[dict[str, Any]]) -> list[str]:
    """People fly by latitude, longitude and ground, so those must follow from the metres."""
    columns, faults, unknown = uav_columns(plan), [], [None] * len(stored)
    for keys, tolerance, fault in (
        (("lat", "lon"), 2e-7, "lat and lon are not its x_m and y_m"),
        (("ground_m",), 0.02, "ground_m is not the terrain's"),
        (("load_down", "load_up"), 1e-5, "loads are not as listed"),
        (("tethered",), 0, "tethered does not follow from the tethers"),
        (("was",), 0, "was is not its number in the plan to keep"),
        (("gateway",), 0, "gateway is not the one at which its way ends"),
        (("airtime", "link_airtime"), 1e-5, "airtime is not as listed"),
        (("link_m", "link_margin_db"), 0.11, "link to its parent is not as listed"),
    ):
        given = np.array([[uav.get(key) for uav in stored] for key in keys], float)
        true = np.array([columns.get(key, unknown) for key in keys], float)
        agree = np.isclose(given, true, rtol=0, atol=tolerance, equal_nan=True).all(axis=0)
        faults += [f"UAV {uav}'s {fault}" for uav in np.flatnonzero(~agree)]
    for uav, site in enumerate(columns.get("site", unknown)):
        if stored[uav].get("site") != site:
            faults.append(f"UAV {uav}'s site is not the one at its x_m and y_m")
    return faults


def _figure_faults(plan: Plan, data: dict[str, Any]) -> list[str]:
    """The figures at the head of the file. Those that an older release did not write are spared."""
    faults = []
    if plan.scenario.towers and data["users"]["tower"] != or_none(plan.tower):
        faults.append("users.tower does not say whom the towers serve")
    for key, total in plan.rotation.totals.items() if plan.rotation else ():
        if data["rotation"][key] != total:
            faults.append(f"rotation.{key} is not the {total} that the bases have")
    if data.get("claim", headline := plan.claim.headline) != headline:
        faults.append(f"the claim does not follow from the plan, which says {headline!r}")
    for key, true in derived_figures(plan).items():
        stated = data.get(key, true)
        given, right = np.array([stated, true], float)  # None becomes NaN
        if not np.isclose(given, right, rtol=0, atol=_ROUNDED, equal_nan=True):
            faults.append(f"{key} is listed as {stated} but is {true}")
    return faults
