"""The CSV tables of a plan."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from uavopt.csvtext import csv_text
from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.model.plan import gathered_once
from uavopt.outputs.write_plan import as_lists, backhaul_columns, degrees, or_none, uav_rows
from uavopt.report.places import as_dots, by_row, titles

Table = dict[str, list[Any]]
ROSTER = "roster.csv"
_MOST_IN_A_LAYER = 50_000  # users, at 600 bytes each in the two layers. users.csv always has all


def rows_of(table: Table) -> Iterator[dict[str, Any]]:
    return (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))


@gathered_once
def uav_table(plan: Plan) -> Table:
    rows = uav_rows(plan)
    keys = ["lat", "lon"] * bool(plan.scenario.projection) + ["x_m", "y_m", "z_m", "power_w"]
    more: list[str] = [key for key in ("ground_m", "site") if rows and key in rows[0]]
    more += ["channel"] * _may_reuse(plan) + list(backhaul_columns(plan))
    return {
        "uav": list(range(plan.n_uavs)),
        **{key: [row[key] for row in rows] for key in keys},
        "users": plan.users_per_uav.tolist(),
        **{key: [row[key] for row in rows] for key in more},
        **({"base": plan.rotation.base_of_station} if plan.rotation else {}),
    }


@gathered_once
def user_table(plan: Plan) -> Table:
    """`uav` and the figures of its link are None for a user who is not served."""
    scenario, users = plan.scenario, plan.scenario.users
    layout, links = plan.layout, np.full((5, len(users)), None)
    links[0, layout.served] = plan.assignment[layout.served].tolist()
    links[1, layout.served] = layout.loss_db.round(4)
    links[2, layout.served] = layout.powers.user_power_w[layout.served]
    links[3, layout.served] = layout.distance_m.round(2)
    keys = ["uav", "loss_db", "power_w", "distance_m"] + ["sinr_db"] * _may_reuse(plan)
    if _may_reuse(plan):
        sinr_db = layout.powers.sinr_db.round(4)
        links[4, layout.served[np.isfinite(sinr_db)]] = sinr_db[np.isfinite(sinr_db)]
    lon, lat = degrees(scenario, users.xy_m)
    return {
        "source_row": users.row.tolist(),
        **({"name": users.name.tolist()} if any(users.name) else {}),
        **({"lat": lat, "lon": lon} if scenario.projection else {}),
        "x_m": users.x_m.round(3).tolist(),
        "y_m": users.y_m.round(3).tolist(),
        "indoor": users.indoor.astype(int).tolist(),
        "depth_m": users.depth_m.round(3).tolist(),
        **dict(zip(keys, links[: len(keys)].tolist(), strict=True)),
        **({"tower": or_none(plan.tower)} if scenario.towers else {}),
    }


@gathered_once
def people_layer(plan: Plan) -> tuple[str, Table]:
    """The kind and the table of a layer's people: a "user" each or, if many, the map's dots."""
    if len(plan.assignment) <= _MOST_IN_A_LAYER:
        return "user", user_table(plan)
    dots = as_dots(plan)
    lon, lat = degrees(plan.scenario, dots.xy_m)
    return "place", {
        "name": titles(plan, dots),
        "lat": lat,
        "lon": lon,
        **as_lists({"people": dots.people, "served": dots.served, "indoors": dots.indoors}),
        "uav": or_none(dots.main_uav),
        "worst_loss_db": _or_none(dots.loss_db.round(4)),
    }


def mast_table(plan: Plan, kind: str) -> Table:
    """A row for each "gateway", each "tower" or each "base"."""
    sites = plan.scenario.on_the_ground[kind]
    lon, lat = degrees(plan.scenario, sites.xy_m)
    table = {kind: list(range(len(lon))), "name": sites.name.tolist(), "lat": lat, "lon": lon}
    table["z_m"] = [0.0] * len(lon) if sites.z_m is None else sites.z_m.tolist()
    if kind == "base":
        table |= as_lists(plan.rotation.bases) if plan.rotation else {}
    elif kind == "tower":
        table["users"] = np.bincount(plan.tower + 1, minlength=len(lon) + 1)[1:].tolist()
    elif trees := plan.layout.trees:
        table["airtime"] = trees.airtime[plan.n_uavs :].round(6).tolist()
    return table


def place_table(plan: Plan) -> Table:
    """A row for each row of the input. One that gave no user has only its number and its name."""
    scenario, users, places = plan.scenario, plan.scenario.users, by_row(plan)
    lon, lat = degrees(scenario, places.xy_m)
    is_named = any(users.name) or any(scenario.empty_rows.values())
    table: Table = {
        "source_row": users.row[places.first].tolist(),
        **({"name": users.name[places.first].tolist()} if is_named else {}),
        **({"lat": lat, "lon": lon} if scenario.projection else {}),
        "x_m": places.xy_m[:, 0].round(3).tolist(),
        "y_m": places.xy_m[:, 1].round(3).tolist(),
        "people": places.people.tolist(),
        "served": places.served.tolist(),
        "uavs": [" ".join(map(str, uavs)) for uavs in places.uavs],
        "worst_loss_db": _or_none(places.loss_db.round(4)),
        "worst_distance_m": _or_none(places.range_m.round(2)),
    }
    return _with_empty_rows(table, scenario.empty_rows) if scenario.empty_rows else table


def _or_none(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _with_empty_rows(table: Table, names: Mapping[int, str]) -> Table:
    for row, name in names.items():
        known = {"source_row": row, "name": name, "people": 0, "served": 0, "uavs": ""}
        for key, column in table.items():
            column.append(known.get(key))
    order = np.argsort(table["source_row"]).tolist()
    return {key: [column[index] for index in order] for key, column in table.items()}


def _may_reuse(plan: Plan) -> bool:
    return plan.scenario.radio.channels != "each" or bool(plan.shared_channels)


def write_tables(plan: Plan) -> dict[str, str]:
    tables = {"uavs.csv": uav_table, "places.csv": place_table, "users.csv": user_table}
    files = {name: csv_text(table(plan)) for name, table in tables.items()}
    return files | ({ROSTER: csv_text(as_lists(plan.rotation.roster))} if plan.rotation else {})
