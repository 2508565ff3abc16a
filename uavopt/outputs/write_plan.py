"""Writing the plan file: JSON that can be verified, drawn and exported without the input."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from itertools import groupby
from typing import Any

import numpy as np

from uavopt.model import Plan, Scenario, Users
from uavopt.model.added import stored_fields, version_needed
from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.rotation import Rotation
from uavopt.model.space.sites import Grid, Sites
from uavopt.outputs.stored_terrain import losses_data, terrain_data

FORMAT, VERSIONS = "uavopt-plan", (1, 2, 3)
ZONE_KEYS = ("no_fly_heights_m", "no_fly_references", "zone_margin_m", "no_fly_labels")
_MOST_WEIGHTS = 5_000_000  # above this, sizes that share their weights are written as a range
_VERSION_1_CHECKS = 300  # users. For more, its check is too coarse to confirm our weights


def plan_json(plan: Plan) -> str:
    """One top-level key a line, so that the head of a large file can be read."""
    scenario, users = plan.scenario, plan.scenario.users
    circles = {"circle_radius_m": plan.circle_radius_m, "area_coverage": plan.area_coverage}
    data = {
        "format": FORMAT,
        "version": _version(plan),
        "status": plan.status,
        "method": plan.method,
        **({} if plan.search == Plan.search else {"search": plan.search}),
        "seed": plan.seed,
        **({} if plan.effort == 1 else {"effort": plan.effort}),
        "claim": plan.summary,
        "lower_bound": plan.lower_bound,
        **({"needed": plan.needed, "share_bound": plan.share_bound} if plan.needed else {}),
        **(circles if plan.method == "cpt" else {}),
        "channels": plan.channels,
        **derived_figures(plan),
        **({} if plan.steered is None else {"steered": plan.steered}),
        **({"own_violation": plan.own_violation} if _own_problem_shows(plan) else {}),
        **({"reading": scenario.reading} if scenario.reading else {}),
        "reason": plan.reason,
        "warnings": plan.warnings,
        "launch": plan.launch and dict(zip(["lat", "lon"], plan.launch, strict=True)),
        "scenario": _scenario_data(scenario),
        "uavs": uav_rows(plan),
        **({"rotation": _rotation_data(plan.rotation)} if plan.rotation else {}),
        "history": [asdict(a) | {"peak_w": _finite(a.peak_w)} for a in plan.history],
        "users": _users_data(
            users,
            uav=or_none(plan.assignment),
            **({"tower": or_none(plan.tower)} if scenario.towers else {}),
        ),
        **({"woken": plan.woken} if plan.woken else {}),
        **({"idle": _users_data(scenario.idle)} if scenario.idle else {}),
        **({"empty_rows": scenario.empty_rows} if scenario.empty_rows else {}),
        **({"group_size": plan.group_size} if plan.group_size else {}),
        **({"by_cases": plan.by_cases} if plan.by_cases else {}),
        "certificate": _certificate_data(plan),
        **({"terrain": terrain_data(scenario.terrain)} if scenario.terrain else {}),
        **({"losses": losses_data(scenario.losses)} if scenario.losses else {}),
    }
    compact = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
    return "{\n" + ",\n".join(f'"{key}": {compact(value)}' for key, value in data.items()) + "\n}\n"


def derived_figures(plan: Plan) -> dict[str, float | None]:
    return {
        "headroom_db": _finite(round(plan.headroom_db, 4)),
        "longest_link_m": round(plan.longest_link_m, 2),
        "highest_loss_db": round(plan.highest_loss_db, 4),
    }


def _version(plan: Plan) -> int:
    """The first version whose reader would judge the plan and its bound as we do."""
    scenario = plan.scenario
    knows_more = scenario.links.reach_is_limited or scenario.area.zones_reach_the_edge
    knows_more |= bool(plan.certificate) and len(plan.assignment) > _VERSION_1_CHECKS
    is_new = plan.by_cases or plan.needed or "laid_grid" in _sites_data(scenario)
    is_new = is_new or _own_problem_shows(plan)
    parts = scenario, scenario.radio, scenario.area, scenario.uav, scenario.area.sites or scenario
    return max(3 if is_new else 2 if knows_more else 1, *map(version_needed, parts))


def _rotation_data(rotation: Rotation) -> dict[str, Any]:
    tables = {"bases": as_lists(rotation.bases), "roster": as_lists(rotation.roster)}
    return rotation.totals | {"hours": rotation.hours} | tables


def as_lists(table: Mapping[str, Array]) -> dict[str, list[Any]]:
    return {key: column.tolist() for key, column in table.items()}


def _own_problem_shows(plan: Plan) -> bool:
    """Whether the plan would be misjudged if it were not known that a user's Problem made it."""
    return plan.own_violation is not None and bool(plan.own_violation or 0 in plan.users_per_uav)


def _users_data(users: Users, **more: list[Any]) -> dict[str, list[Any]]:
    return {
        **{key: getattr(users, key).tolist() for key in ("x_m", "y_m", "indoor", "depth_m")},
        **more,
        "row": users.row.tolist(),
        **({"name": users.name.tolist()} if any(users.name) else {}),
    }


def uav_rows(plan: Plan) -> list[dict[str, Any]]:
    """What every output says of each UAV. A power that no radio could send is None."""
    lon, lat = degrees(plan.scenario, plan.positions_m)
    columns = zip(plan.positions_m.tolist(), plan.power_w.tolist(), lat, lon, strict=True)
    rows = [
        {"x_m": x, "y_m": y, "z_m": z, "power_w": _finite(power_w), "lat": lat, "lon": lon}
        for (x, y, z), power_w, lat, lon in columns
    ]
    more, sites = (
        {"channel": or_none(plan.channel)} | backhaul_columns(plan),
        plan.scenario.area.sites,
    )
    if plan.scenario.terrain is not None:
        more["ground_m"] = plan.ground_m.round(2).tolist()
    if sites is not None and any(sites.name):
        more["site"] = sites.name[sites.index_of(plan.positions_m)].tolist()
    return [row | {key: more[key][uav] for key in more} for uav, row in enumerate(rows)]


def backhaul_columns(plan: Plan) -> dict[str, list[Any]]:
    """Each UAV's `airtime` is that of its radio. The last three are of the link to its parent."""
    if (trees := plan.layout.trees) is None:
        return {}
    nodes, parent = plan.scenario.hops.nodes(plan.positions_m)[:, :3], trees.parent
    with np.errstate(invalid="ignore"):
        figures = {
            "airtime": trees.airtime[: plan.n_uavs].round(6),
            "link_m": np.linalg.norm(nodes[: plan.n_uavs] - nodes[parent], axis=1).round(1),
            "link_margin_db": (trees.backhaul.max_loss_db - trees.loss_db).round(2),
            "link_airtime": (trees.traffic_bps / trees.capacity_bps).round(6),
        }
    figures["link_m"][parent == CUT_OFF] = np.nan
    return {
        "parent": or_none(np.where(parent < plan.n_uavs, parent, CUT_OFF)),
        "gateway": or_none(np.where(parent < plan.n_uavs, trees.gateway, parent - plan.n_uavs)),
        **{key: list(map(_finite, values.tolist())) for key, values in figures.items()},
    }


def or_none(indices: Array) -> list[int | None]:
    return [None if index < 0 else index for index in indices.tolist()]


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
            **{key: getattr(area, key) for key in ZONE_KEYS if getattr(area, key)},
            **_sites_data(scenario),
            **({"bases": _plain(area.bases)} if area.bases else {}),
        },
        "uav": stored_fields(scenario.uav),
        "radio": stored_fields(scenario.radio),
        "origin": scenario.projection and asdict(scenario.projection),
        "channel": None if scenario.channel is None else type(scenario.channel).__name__,
        **{key: _plain(part) for key in ("backhaul", "towers") if (part := getattr(scenario, key))},
    }


def _plain(value: Any) -> Any:
    """A dataclass as JSON can hold it."""
    if is_dataclass(value):
        return {key: _plain(one) for key, one in stored_fields(value).items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def _sites_data(scenario: Scenario) -> dict[str, Any]:
    """A default grid is stored by its spacing, so that a plan's claim outlives the default."""
    sites = scenario.airspace.sites
    if isinstance(sites, Sites):
        return {"sites": _plain(sites)}
    if isinstance(sites, Grid):
        is_plain = sites == Grid(scenario.area.x_m, scenario.area.y_m, sites.spacing_m)
        return {"grid_m": sites.spacing_m} if is_plain else {"laid_grid": asdict(sites)}
    return {} if scenario.area.grid_m is None else {"grid_m": 0.0}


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
