"""The CSV tables of a plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from uavopt.csvtext import csv_text
from uavopt.model import Plan
from uavopt.outputs.write_plan import degrees, uav_rows

Table = dict[str, list[Any]]


def uav_table(plan: Plan) -> Table:
    rows = uav_rows(plan)
    keys = ["lat", "lon"] * bool(plan.scenario.projection) + ["x_m", "y_m", "z_m", "power_w"]
    more: list[str] = [key for key in ("ground_m", "site") if rows and key in rows[0]]
    more += ["channel"] * _may_reuse(plan)
    return {
        "uav": list(range(plan.n_uavs)),
        **{key: [row[key] for row in rows] for key in keys},
        "users": plan.users_per_uav.tolist(),
        **{key: [row[key] for row in rows] for key in more},
    }


def user_table(plan: Plan) -> Table:
    """`uav` and the figures of its link are None for a user who is not served."""
    scenario, users = plan.scenario, plan.scenario.users
    layout, links = plan.layout, np.full((5, len(users)), None)
    links[0, layout.served] = plan.assignment[layout.served].tolist()
    links[1, layout.served] = layout.loss_db.round(4)
    links[2, layout.served] = layout.scenario.budget.user_power_w(layout)[layout.served]
    links[3, layout.served] = layout.distance_m.round(2)
    keys = ["uav", "loss_db", "power_w", "distance_m"] + ["sinr_db"] * _may_reuse(plan)
    if _may_reuse(plan):
        sinr_db = layout.scenario.budget.sinr_db(layout).round(4)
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
    }


def _may_reuse(plan: Plan) -> bool:
    return plan.scenario.radio.channels != "each"


def write_tables(plan: Plan) -> dict[str, str]:
    return {"uavs.csv": csv_text(uav_table(plan)), "users.csv": csv_text(user_table(plan))}
