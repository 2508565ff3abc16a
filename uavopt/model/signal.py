"""A plan's signal over the ground: by how much one more phone outdoors would be reached."""

from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array, batches
from uavopt.model.people.users import UNSERVED, Users
from uavopt.model.perturbed import with_moved
from uavopt.model.plan import Plan, gathered_once

# A map traces about so many links, as long as that gives it between so many pixels.
_LINKS_OVER_TERRAIN, _LINKS_ON_THE_LEVEL = 400_000, 1_500_000
_FEWEST_PIXELS, _MOST_PIXELS = 80**2, 250**2
_WIDEST = 3  # times the extent of the people and the UAVs
_RIM, _NARROWEST, _LEAST_SPAN_M = 0.1, 0.45, 150  # the first two as shares of the longer side


class SignalMap(NamedTuple):
    """Pixels (rows, columns) from the north-west corner, as `signal_at` gives their centres."""

    west_m: float
    north_m: float
    step_m: float
    uav: Array
    margin_db: Array


def signal_at(plan: Plan, xy_m: Array) -> tuple[Array, Array]:
    """The strongest UAV at each point (n, 2), and its margin in dB. Towers do not count.

    Where the terrain does not tell the ground, they are −1 and NaN.
    """
    scenario, layout = plan.scenario, plan.layout
    if scenario.losses is not None:
        raise InputError("own losses say nothing of other places, so this plan has no coverage")
    is_known = scenario.ground.covers(xy_m) if scenario.ground else np.ones(len(xy_m), dtype=bool)
    uav, margin_db = np.full(len(xy_m), UNSERVED), np.where(is_known, -np.inf, np.nan)
    known = np.flatnonzero(is_known)
    for rows in batches(len(known), len(layout)) if len(layout) and len(known) else ():
        points = known[rows]
        links = with_moved(layout.scenario, Users(*xy_m[points].T)).links
        uav[points], margin = layout.powers.margin_at(links)
        is_beyond_the_horizon = np.isinf(links.paired(layout.positions_m[uav[points]]))
        with np.errstate(divide="ignore"):
            margin_db[points] = 10 * np.log10(margin * ~(is_beyond_the_horizon & (margin >= 1)))
    return uav, margin_db


def _to_cover_m(plan: Plan) -> Array:
    """The people and the UAVs, and the facilities in use unless those would dwarf them."""
    xy_m = np.vstack([plan.scenario.users.xy_m, plan.positions_m[:, :2]])
    listed = plan.scenario.on_the_ground
    in_use_m = [listed[kind].xy_m[used] for kind, used in plan.facilities_in_use.items()]
    all_m = np.vstack([xy_m, *in_use_m])
    return all_m if np.ptp(all_m, axis=0).max() < _WIDEST * np.ptp(xy_m, axis=0).max() else xy_m


@gathered_once
def signal_map(plan: Plan) -> SignalMap | None:
    """There is none without UAVs, or with own losses."""
    if plan.scenario.losses is not None or not len(plan.layout):
        return None
    xy_m = _to_cover_m(plan)
    low_m, high_m = xy_m.min(axis=0), xy_m.max(axis=0)
    span_m = max(*(high_m - low_m), _LEAST_SPAN_M)
    sides_m = np.maximum(high_m - low_m, _NARROWEST * span_m) + 2 * _RIM * span_m
    links = _LINKS_OVER_TERRAIN if plan.scenario.ground else _LINKS_ON_THE_LEVEL
    pixels = np.clip(links / len(plan.layout), _FEWEST_PIXELS, _MOST_PIXELS)
    step_m = float(f"{np.sqrt(sides_m.prod() / pixels):.2g}")
    columns, rows = np.ceil(sides_m / step_m).astype(int)
    west_m, north_m = ((low_m + high_m) / 2 + sides_m / [-2, 2]).tolist()
    x_m = west_m + step_m * (np.arange(columns) + 0.5)
    y_m = north_m - step_m * (np.arange(rows) + 0.5)
    uav, margin_db = signal_at(plan, np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2))
    return SignalMap(
        west_m, north_m, step_m, uav.reshape(rows, columns), margin_db.reshape(rows, columns)
    )
