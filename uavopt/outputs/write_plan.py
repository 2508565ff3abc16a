"""Writing the plan file: JSON that can be verified, drawn and exported without the input."""

import json
import math
from dataclasses import asdict, fields, is_dataclass
from itertools import groupby
from typing import Any

import numpy as np

from uavopt.csvtext import numbers_text
from uavopt.model import Area, Plan, Scenario, Users
from uavopt.model.arrays import Array
from uavopt.model.backhaul.trees import CUT_OFF
from uavopt.model.plan import GIVEN, gathered_once
from uavopt.model.rotation import Rotation
from uavopt.model.since_version import stored_fields, version_needed
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.terms import KEPT_WITHIN_M, Terms
from uavopt.outputs.stored_terrain import losses_data, terrain_data

FORMAT, VERSIONS = "uavopt-plan", (1, 2, 3, 4)
# The fields of `Area` that are stored as they are, where they say anything.
_STORED_APART = ("x_m", "y_m", "no_fly", "grid_m", "sites", "laid_grid", "bases", "tethers")
PLAIN_AREA_FIELDS = tuple(one.name for one in fields(Area) if one.name not in _STORED_APART)
OWN_NEEDS = ("priority", "rate_bps")  # the columns that users may have
_MOST_WEIGHTS = 5_000_000  # above this, sizes that share their weights are written as a range
_LEFT_OUT = object()  # in place of the value of a key that does not apply to a plan
_VERSION_1_CHECKS = 300  # users. For more, its check is too coarse to confirm our weights


def plan_json(plan: Plan) -> str:
    """One top-level key a line, so that the head of a large file can be read."""
    scenario, uavs = plan.scenario, uav_columns(plan)
    served_by = {"uav": plan.assignment} | ({"tower": plan.tower} if scenario.towers else {})
    is_packed, is_share = plan.method == "cpt", bool(plan.needed)
    data = {
        "format": FORMAT,
        "version": _version(plan),
        "status": plan.status,
        "method": plan.method,
        "search": _only_if(plan.search != Plan.search, plan.search),
        "seed": plan.seed,
        "effort": _only_if(plan.effort != 1, plan.effort),
        "claim": plan.claim.headline,
        "lower_bound": plan.lower_bound,
        "needed": _only_if(is_share, plan.needed),
        "share_bound": _only_if(is_share, plan.share_bound),
        "circle_radius_m": _only_if(is_packed, plan.circle_radius_m),
        "area_coverage": _only_if(is_packed, plan.area_coverage),
        "channels": plan.channels,
        **derived_figures(plan),
        "steered": _only_if(plan.steered is not None, plan.steered),
        "own_violation": _only_if(_own_problem_shows(plan), plan.own_violation),
        "reading": scenario.reading or _LEFT_OUT,
        "listings": {kind: one.in_words for kind, one in scenario.listings.items()} or _LEFT_OUT,
        "reason": plan.reason,
        "warnings": plan.warnings,
        "launch": plan.launch and dict(zip(["lat", "lon"], plan.launch, strict=True)),
        "terms": _terms_data(plan.terms) or _LEFT_OUT,
        "scenario": _scenario_data(scenario),
        "uavs": [{key: uavs[key][uav] for key in uavs} for uav in range(plan.n_uavs)],
        "rotation": _rotation_data(plan.rotation) if plan.rotation else _LEFT_OUT,
        "history": [asdict(a) | {"peak_w": _finite(a.peak_w)} for a in plan.history],
        "users": _users_data(scenario.users, **served_by),
        "woken": plan.woken or _LEFT_OUT,
        "idle": _users_data(scenario.idle) if scenario.idle else _LEFT_OUT,
        "empty_rows": scenario.empty_rows or _LEFT_OUT,
        "group_size": plan.group_size or _LEFT_OUT,
        "by_cases": plan.by_cases or _LEFT_OUT,
        "certificate": _certificate_data(plan),
        "terrain": terrain_data(scenario.terrain) if scenario.terrain else _LEFT_OUT,
        "losses": losses_data(scenario.losses) if scenario.losses else _LEFT_OUT,
    }
    lines = (f'"{key}": {_json(value)}' for key, value in data.items() if value is not _LEFT_OUT)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _only_if(applies: bool, value: Any) -> Any:
    return value if applies else _LEFT_OUT


def _json(value: Any) -> str:
    """With no spaces. Arrays of numbers are most of a large plan, and take a quicker way."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "bif":
        return f"[{numbers_text(value)}]"
    if isinstance(value, dict):
        return "{" + ",".join(f'"{key}":{_json(one)}' for key, one in value.items()) + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"[{','.join(map(_json, value))}]"
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def derived_figures(plan: Plan) -> dict[str, float | None]:
    residents = {"residents": plan.n_residents, "residents_unserved": plan.n_residents_unserved}
    return {
        **(residents if residents["residents"] else {}),
        "headroom_db": _finite(round(plan.headroom_db, 4)),
        "longest_link_m": round(plan.longest_link_m, 2),
        "highest_loss_db": round(plan.highest_loss_db, 4),
    }


def _version(plan: Plan) -> int:
    """The first version whose reader would judge the plan and its bound as we do."""
    scenario = plan.scenario
    has_new_timing = scenario.uav.endurance_min and scenario.uav.timing.has_inertia
    if (
        has_new_timing
        or plan.terms.flags
        or plan.by_tower is not None
        or (plan.method == GIVEN and not plan.usable)
    ):
        return 4
    knows_more = scenario.links.reach_is_limited or scenario.area.zones_reach_the_edge
    knows_more |= bool(plan.certificate) and len(plan.assignment) > _VERSION_1_CHECKS
    is_new = plan.by_cases or plan.needed or "laid_grid" in _sites_data(scenario)
    is_new = is_new or _own_problem_shows(plan)
    parts: tuple[Any, ...] = (
        scenario,
        scenario.radio,
        scenario.area,
        scenario.uav,
        scenario.area.sites or scenario,
    )
    parts += (scenario.users, scenario.idle or scenario.users, scenario.backhaul or scenario)
    return max(3 if is_new else 2 if knows_more else 1, *map(version_needed, parts))


def _terms_data(terms: Terms) -> dict[str, Any]:
    given = {key: value for key, value in _plain(terms).items() if value is not None}
    return given if terms.flags else {}


def _rotation_data(rotation: Rotation) -> dict[str, Any]:
    tables = {"bases": rotation.bases, "roster": rotation.roster}
    optional = {
        "start": rotation.start and rotation.start.isoformat(),
        "closest_m": rotation.closest_m,
        "routes": [
            route and {key: _plain(value) for key, value in route._asdict().items()}
            for route in rotation.routes
        ]
        or None,
    }
    given = {key: value for key, value in optional.items() if value is not None}
    return rotation.totals | {"hours": rotation.hours} | tables | given


def _own_problem_shows(plan: Plan) -> bool:
    """Whether the plan would be misjudged if it were not known that a user's Problem made it."""
    return plan.own_violation is not None and bool(plan.own_violation or 0 in plan.users_per_uav)


def _users_data(users: Users, **served_by: Array) -> dict[str, Any]:
    return {
        **{key: getattr(users, key) for key in ("x_m", "y_m", "indoor", "depth_m")},
        **{key: or_none(indices) for key, indices in served_by.items()},
        "row": users.row,
        **({"name": users.name.tolist()} if any(users.name) else {}),
        **({"residents": users.residents} if users.residents.any() else {}),
        **{
            key: np.ma.masked_invalid(column).tolist()
            for key in OWN_NEEDS
            if (column := getattr(users, key)) is not None
        },
    }


def uav_columns(plan: Plan) -> dict[str, list[Any]]:
    """What every output says of each UAV. A power that no radio could send is None."""
    scenario, at_m, sites = plan.scenario, plan.positions_m, plan.scenario.area.sites
    columns = dict(zip(["x_m", "y_m", "z_m"], at_m.T.tolist(), strict=True))
    columns["power_w"] = list(map(_finite, plan.power_w.tolist()))
    columns["lat"] = columns["lon"] = [None] * plan.n_uavs
    if scenario.projection:
        columns["lon"], columns["lat"] = degrees(scenario, at_m).T.tolist()
    columns |= {"channel": or_none(plan.channel)} | backhaul_columns(plan)
    for key, values in plan.layout.powers.figures.items():
        columns[key] = np.pad(values, (0, plan.n_relays)).round(6).tolist()
    if scenario.terrain is not None:
        columns["ground_m"] = plan.ground_m.round(2).tolist()
    if sites is not None and any(sites.name):
        site = sites.index_of(at_m)
        is_there = np.hypot(*(sites.xy_m[site] - at_m[:, :2]).T) <= KEPT_WITHIN_M
        is_there |= not len(scenario.airspace.extra_m)  # a fleet that is off them has the nearest
        columns["site"] = np.where(is_there, sites.name[site], "").tolist()
    if scenario.area.tethers is not None:
        columns["tethered"] = plan.tethered.tolist()
    if plan.terms.old_m is not None:
        columns["was"] = or_none(plan.was)
    return columns


@gathered_once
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
    return np.ma.masked_less(indices, 0).tolist()


def degrees(scenario: Scenario, positions_m: Array) -> Array:
    """Rows (longitude, latitude) to a centimetre, for a scenario that has them."""
    assert scenario.projection
    return np.column_stack(scenario.projection.to_degrees(*positions_m[:, :2].T)).round(7)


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
            **{key: getattr(area, key) for key in PLAIN_AREA_FIELDS if getattr(area, key)},
            **_sites_data(scenario),
            **{key: _plain(one) for key in ("bases", "tethers") if (one := getattr(area, key))},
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
        weights = plan.certificate[sizes[0]]
        if (np.abs(weights) < 2**53).all() and not (weights % 1).any():
            weights = weights.astype(int)
        if as_ranges and sizes[-1] - sizes[0] == len(sizes) - 1:
            entries.append({"uavs": sizes[-1], "from_uavs": sizes[0], "weights": weights})
        else:
            entries += [{"uavs": k, "weights": weights} for k in sizes]
    return entries
