"""From records in metres to users: counts, footprints, depths and the share indoors."""

from __future__ import annotations

import numpy as np

from uavopt.errors import InputError, counted, number, whole
from uavopt.inputs.gis.read_features import spread
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.model import Users
from uavopt.model.users import INDOOR_DEPTH_M, MAX_DEPTH_M, check_count

_WIDEST_M = 120  # few buildings are wider


def default_depth_m(settings: Settings) -> float:
    depth_m = settings.get("users.indoor_depth_m", INDOOR_DEPTH_M)
    return number("users.indoor_depth_m", depth_m, 0, MAX_DEPTH_M)


def make_users(records: Records, settings: Settings) -> Users:
    """One user for each person that the records stand for."""
    rng = np.random.default_rng(whole("users.seed", settings.get("users.seed", 1)))
    shaped, usual = records.shaped, np.ones(len(records))
    if shaped.any():
        import shapely

        each = min(whole("users.per_building", settings.get("users.per_building", 1), 1), 10**15)
        shapes = records.shape[shaped]
        is_footprint = shapely.get_dimensions(shapes) == 2
        usual[shaped] = np.where(is_footprint, each, shapely.get_num_geometries(shapes))
    count = np.where(np.isnan(records.count), usual, records.count)
    check_count(count.sum())
    owner = np.repeat(np.arange(len(records)), count.astype(int))
    people = records[owner]  # a copy, and so ours to fill in

    if (within := shaped[owner]).any():
        xy, to_wall_m = spread(records.shape[shaped], (np.cumsum(shaped) - 1)[owner[within]], rng)
        people.x[within], people.y[within] = xy.T
        for column, implied in ((people.depth, to_wall_m), (people.indoor, to_wall_m >= 0)):
            column[within] = np.where(np.isnan(column[within]), implied, column[within])
        if (vast := (people.depth > MAX_DEPTH_M) & (people.indoor == 1)).any():
            raise InputError(
                f"feature {people.row[vast.argmax()]} is too large for a building; remove it, or "
                "give it an `indoor` of 0"
            )
        wide = np.unique(people.row[within][to_wall_m > _WIDEST_M / 2])
        records.warnings.extend(
            counted(wide, "feature", f"over {_WIDEST_M} m wide, yet taken as a building")
        )
    indoor, depth_m = people.indoor == 1, people.depth
    if settings.get("users.indoor_share") is not None:
        share = number("users.indoor_share", settings["users.indoor_share"], 0, 1)
        depth_m = np.where(indoor | (depth_m > 0), depth_m, np.nan)
        indoor = rng.permutation(len(people)) < round(share * len(people))
    depth_m = np.where(np.isnan(depth_m), default_depth_m(settings), depth_m)
    return Users(people.x, people.y, indoor, depth_m, people.row, people.name)
