"""Reading what stands on the ground: gateways, the towers that still work, and bases."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, counted, naming, number
from uavopt.inputs.facilities.opencellid import read_opencellid
from uavopt.inputs.facilities.sites import read_points, refuse_strays
from uavopt.inputs.gis.geography import sites_in_metres
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings, table
from uavopt.model import Area, Backhaul, Projection, Sites, Terrain, Towers, towers
from uavopt.model.arrays import Array
from uavopt.model.backhaul.gateways import MAST_M
from uavopt.model.space.crs import WGS84

_TOWERS_WITHIN_M = 15_000  # of the area. Few serve farther, and a country's list has thousands


class Masts(NamedTuple):
    """All are in metres. Gateways and towers have their `mast` and `power` filled in."""

    gateways: list[Records]
    bases: list[Records]
    towers: Records | None = None

    @property
    def points_m(self) -> list[Array]:
        return [one.xy for one in (*self.gateways, *self.bases, self.towers) if one]


def read_masts(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> Masts:
    gateways = read_places("backhaul.gateways", "gateways", area, projection, settings, warnings)
    gateways = [_filled(one, "mast", "backhaul.mast_m", MAST_M, settings) for one in gateways]
    bases = read_places("area.bases", "bases", area, projection, settings, warnings)
    if not (file := settings.get("towers.file")):
        for key in table(settings, "towers"):
            raise InputError(f"towers.{key} is for towers.file; add that, or leave it out")
        return Masts(gateways, bases)
    told: list[str] = []
    with naming(f"towers.file {file}"):
        found = read_opencellid(Path(file), told) or read_points(Path(file), "towers", told)
        found = sites_in_metres(found, projection, _in_the_users_system(settings))
        is_near = area.away_m(found.xy) <= _TOWERS_WITHIN_M
        found = found.without(~is_near, "over 15 km from the area")
        found = _filled(found, "mast", "towers.mast_m", towers.MAST_M, settings)
        found = _filled(found, "power", "towers.max_power_w", towers.MAX_POWER_W, settings)
    warnings += [f"towers: {text}" for text in told]
    return Masts(gateways, bases, replace(found, warnings=warnings))


def read_places(
    key: str, kind: str, area: Area, at: Projection | None, settings: Settings, warnings: list[str]
) -> list[Records]:
    """The points that `key` lists, and those of the file that `key`_file names, in metres."""
    found, settings, file = [], _in_the_users_system(settings), settings.get(f"{key}_file")
    if settings.get(key) is not None:
        with naming(key):
            listed = _listed(settings[key], at)
            found.append(listed if at is None else sites_in_metres(listed, at, settings))
            refuse_strays(found[-1], area)
    if file:
        told: list[str] = []
        with naming(f"{key}_file {file}"):
            found.append(sites_in_metres(read_points(Path(file), kind, told), at, settings))
            refuse_strays(found[-1], area)
        warnings += [f"{kind}: {text}" for text in told]
    return found


def _in_the_users_system(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key != "area.sites_crs"}


def _listed(points: Any, projection: Projection | None) -> Records:
    try:
        x, y = np.atleast_2d(np.array(points, dtype=float)).T
    except (TypeError, ValueError):
        x = y = np.array([np.nan])
    if x.ndim != 1 or not np.isfinite([x, y]).all():
        form = "[lon, lat]" if projection else "[x, y]"
        raise InputError(f"it must be a list of points, each {form}, not {points!r}")
    return Records.of(
        np.arange(len(x)) + 1, x, y, {}, set(), crs=projection and WGS84, unit="point"
    )


def _filled(records: Records, role: str, key: str, usual: float, settings: Settings) -> Records:
    values, most = getattr(records, role), {"mast": 1000, "power": 10_000}[role]
    what = "a height in metres" if role == "mast" else "a power in watts"
    unreadable = records.row[(values <= 0) | (values > most)]
    for text in counted(unreadable, records.unit, f"without {what} from 0 to {most:,}"):
        raise InputError(f"{text}; correct that, or leave it empty for {key}")
    default = number(key, settings.get(key, usual), 1e-9, most)
    filled: dict[str, Any] = {role: np.where(np.isnan(values), default, values)}
    return replace(records, **filled)


def erected(
    masts: Masts, area: Area, terrain: Terrain | None, at: Projection | None, settings: Settings
) -> tuple[Backhaul | None, Towers | None, Area]:
    """The two as the model has them, and the area with its bases, grown to hold the gateways."""
    if masts.bases:
        bases = as_sites(masts.bases)
        area = replace(area, bases=Sites(bases.x_m, bases.y_m, bases.name))
    working, linked = masts.towers, settings.get("towers.gateways", False)
    if not isinstance(linked, bool):
        raise InputError(f"towers.gateways must be true or false, not {linked!r}")
    if working and terrain is not None:
        is_off = ~terrain.covers(working.xy, at)
        working = replace(working, unit="tower").without(is_off, "off the terrain")
    if working is not None and not working:
        raise InputError("no tower of towers.file is near the users and on the terrain; check it")
    standing = Towers(as_sites([working]), working.power) if working else None
    radio = table(settings, "backhaul")
    if not (gateways := masts.gateways + ([working] if working and linked else [])):
        for key in (key for key, value in radio.items() if value is not None):
            raise InputError(f"backhaul.{key} needs a gateway; add --gateway, or leave it out")
        return None, standing, area
    radio = {key: v for key, v in radio.items() if not key.startswith(("gateways", "mast_m"))}
    backhaul = Backhaul(as_sites(gateways), **radio)
    grown = area.holding(backhaul.gateways.xy_m)
    is_known = terrain is None or terrain.covers(grown.lattice_m(), at).all()
    return backhaul, standing, grown if is_known else area


def as_sites(parts: list[Records]) -> Sites:
    x, y, name, mast = (
        np.concatenate([getattr(one, key) for one in parts]) for key in ("x", "y", "name", "mast")
    )
    return Sites(x, y, name, mast)
