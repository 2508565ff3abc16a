"""The CSV tables of a plan."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from uavopt.csvtext import csv_text
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.plan import gathered_once
from uavopt.outputs.write_plan import OWN_NEEDS, backhaul_columns, degrees, uav_columns
from uavopt.report.places import as_dots, by_row, titles

Table = dict[str, Any]  # each column is a list, or an array that is masked where it has no value
ROSTER = "roster.csv"
_MOST_IN_A_LAYER = 50_000  # users, at 600 bytes each in the two layers. users.csv always has all


def rows_of(table: Table) -> Iterator[dict[str, Any]]:
    columns = (one.tolist() if isinstance(one, np.ndarray) else one for one in table.values())
    return (dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True))


@gathered_once
def uav_table(plan: Plan) -> Table:
    known = uav_columns(plan)
    keys = ["lat", "lon"] * bool(plan.scenario.projection) + ["x_m", "y_m", "z_m", "power_w"]
    more = [
        key
        for key in ("load_down", "load_up", "ground_m", "site", "tethered", "was")
        if plan.n_uavs and key in known
    ]
    return {
        "uav": list(range(plan.n_uavs)),
        **{key: known[key] for key in keys},
        "users": plan.users_per_uav.tolist(),
        **{key: known[key] for key in more + ["channel"] * _may_reuse(plan)},
        **backhaul_columns(plan),
        **({"base": plan.rotation.base_of_station} if plan.rotation else {}),
    }


@gathered_once
def user_table(plan: Plan) -> Table:
    """A user who is not served has no `uav`, and no figures of a link."""
    users, layout = plan.scenario.users, plan.layout
    links = {
        "loss_db": layout.loss_db.round(4),
        "power_w": layout.powers.user_power_w[layout.served],
        "distance_m": layout.distance_m.round(2),
        **({"sinr_db": layout.powers.sinr_db.round(4)} if _may_reuse(plan) else {}),
    }
    figures = np.full((len(links), len(users)), np.nan)
    figures[:, layout.served] = list(links.values())
    return {
        "source_row": users.row,
        **({"name": users.name} if any(users.name) else {}),
        **_positions(plan.scenario, users.xy_m),
        "indoor": users.indoor.astype(int),
        "depth_m": users.depth_m.round(3),
        **{key: _known(one) for key in OWN_NEEDS if (one := getattr(users, key)) is not None},
        "uav": np.ma.masked_less(plan.assignment, 0),
        **dict(zip(links, map(_known, figures), strict=True)),
        **({"tower": np.ma.masked_less(plan.tower, 0)} if plan.scenario.towers else {}),
    }


@gathered_once
def people_layer(plan: Plan) -> tuple[str, Table]:
    """The kind and the table of a layer's people: a "user" each or, if many, the map's dots."""
    if len(plan.assignment) <= _MOST_IN_A_LAYER:
        return "user", user_table(plan)
    dots = as_dots(plan)
    return "place", {
        "name": titles(plan),
        **_positions(plan.scenario, dots.xy_m),
        "people": dots.people,
        "served": dots.served,
        "indoors": dots.indoors,
        "uav": np.ma.masked_less(dots.main_uav, 0),
        "worst_loss_db": _known(dots.loss_db.round(4)),
        **({"residents": dots.residents} if plan.n_residents else {}),
    }


def mast_table(plan: Plan, kind: str) -> Table:
    """A row for each "gateway", each "tower", each "base" or each "tether"."""
    sites = plan.scenario.on_the_ground[kind]
    count = len(sites.x_m)
    table = {kind: range(count), "name": sites.name, **_positions(plan.scenario, sites.xy_m)}
    table["z_m"] = np.zeros(count) if sites.z_m is None else sites.z_m
    if kind == "base":
        table |= plan.rotation.bases | plan.rotation.workload if plan.rotation else {}
    elif kind == "tower":
        table["users"] = np.bincount(plan.tower + 1, minlength=count + 1)[1:]
    elif kind == "tether":
        table["in_use"] = np.isin(range(count), plan.facilities_in_use[kind])
    elif trees := plan.layout.trees:
        table["airtime"] = trees.airtime[plan.n_uavs :].round(6)
    return table


def place_table(plan: Plan) -> Table:
    """A row for each row of the input. One that gave no user has no position and no link."""
    scenario, users, places = plan.scenario, plan.scenario.users, by_row(plan)
    is_named = any(users.name) or any(scenario.empty_rows.values())
    spelt = cache(lambda uavs: " ".join(map(str, uavs)))
    table: Table = {
        "source_row": users.row[places.first],
        **({"name": users.name[places.first]} if is_named else {}),
        **_positions(scenario, places.xy_m),
        **{
            key: _known(one[places.first])
            for key in OWN_NEEDS
            if (one := getattr(users, key)) is not None
        },
        "people": places.people,
        "served": places.served,
        "uavs": np.fromiter(map(spelt, places.uavs), object),
        "worst_loss_db": _known(places.loss_db.round(4)),
        "worst_distance_m": _known(places.range_m.round(2)),
        **({"residents": places.residents} if plan.n_residents else {}),
    }
    return _with_empty_rows(table, scenario) if scenario.empty_rows else table


def _positions(scenario: Scenario, xy_m: Array) -> Table:
    metres = {"x_m": xy_m[:, 0].round(3), "y_m": xy_m[:, 1].round(3)}
    if scenario.projection is None:
        return metres
    lon, lat = degrees(scenario, xy_m).T
    return {"lat": lat, "lon": lon} | metres


def _known(values: Array) -> Array:
    return np.ma.masked_where(np.isnan(values), values)


def _with_empty_rows(table: Table, scenario: Scenario) -> Table:
    names, idle = scenario.empty_rows, scenario.idle
    nobody, unknown = np.zeros(len(names), dtype=int), np.ma.masked_all(len(names))
    more = {"source_row": list(names), "name": np.array([*names.values()], object)}
    more |= {"people": nobody, "served": nobody, "uavs": np.full(len(names), "", object)}
    residents = dict(zip(idle.row.tolist(), idle.residents.tolist(), strict=True)) if idle else {}
    more["residents"] = np.array([round(residents.get(row, 0)) for row in names])
    order = np.argsort(np.append(table["source_row"], list(names)))
    return {key: np.ma.append(one, more.get(key, unknown))[order] for key, one in table.items()}


def _may_reuse(plan: Plan) -> bool:
    return plan.scenario.radio.channels != "each" or bool(plan.shared_channels)


def write_tables(plan: Plan) -> dict[str, Iterator[str]]:
    tables = {"uavs.csv": uav_table, "places.csv": place_table, "users.csv": user_table}
    files = {name: csv_text(table(plan)) for name, table in tables.items()}
    return files | ({ROSTER: csv_text(plan.rotation.table)} if plan.rotation else {})
