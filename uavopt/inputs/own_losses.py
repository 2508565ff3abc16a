"""Fitting a scenario to losses of the user's own: a LossTable, or a map for each site of a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.gis.read_loss_maps import losses_at
from uavopt.inputs.settings import Settings
from uavopt.model import Area, LossTable, Projection, Sites, Uav, Users


def from_maps(
    sites: Sites, maps: list[Path], people: Users, projection: Projection | None, told: list[str]
) -> LossTable:
    assert sites.z_m is not None
    sites_m = np.column_stack([sites.xy_m, sites.z_m])
    whom, loss_db = np.unique(np.column_stack([people.xy_m, people.row]), axis=0), []
    for site_m, path in zip(sites_m, maps, strict=True):
        with naming(path):
            loss_db.append(losses_at(path, site_m, whom[:, :2], projection, told))
    return LossTable(sites_m, loss_db, whom)


def fitted(
    table: LossTable, area: Area, uav: Uav, settings: Settings, warnings: list[str]
) -> tuple[LossTable, Area, Uav]:
    """The area and the heights grow to hold the sites. Where they are set, others are left out."""
    if not isinstance(table, LossTable):
        raise InputError("losses= takes a uavopt.model.LossTable(sites_m, loss_db)")
    if area.grid_m or (area.sites is not None and area.sites.z_m is None):
        raise InputError("own losses bring their sites; leave out area.grid_m and area.sites_file")
    at_m = table.sites_m
    if not settings.keys() & {"area.bbox", "area.x_m", "area.y_m"}:
        area = area.holding(at_m[:, :2])
    if "uav.altitude_m" not in settings:
        what = f"above {uav.altitude_m[1]:g} m, which may not be legal; uav.altitude_m sets a limit"
        warnings += counted(np.flatnonzero(at_m[:, 2] > uav.altitude_m[1]) + 1, "site", what)
        uav = replace(uav, altitude_m=(at_m[:, 2].min(), at_m[:, 2].max()))
    kept = area.holds(at_m[:, :2]) & (at_m[:, 2].clip(*uav.altitude_m) == at_m[:, 2])
    if not kept.any():
        raise InputError("every site of the losses is outside the area or uav.altitude_m")
    what = "left out: outside the area or uav.altitude_m"
    warnings += counted(np.flatnonzero(~kept) + 1, "site", what)
    names = area.sites.name[kept] if area.sites and len(area.sites.name) == len(kept) else ""
    sites = Sites(at_m[kept, 0], at_m[kept, 1], names, at_m[kept, 2])
    table = LossTable(at_m[kept], table.loss_db[kept], table.people)
    return table, replace(area, sites=sites), uav
