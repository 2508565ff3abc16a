"""What stands on the ground, as the model has it: gateways, working towers, bases and tethers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.facilities.kinds import BASE, GATEWAY, TETHER, TOWER, Kind
from uavopt.inputs.facilities.reading import Listed, read_lists
from uavopt.inputs.facilities.standing import standing
from uavopt.inputs.settings import Settings, table
from uavopt.model import Area, Backhaul, Projection, Sites, Terrain, Towers
from uavopt.model.arrays import Array
from uavopt.model.listing import Listing

Masts = dict[Kind, list[Listed]]


class Erected(NamedTuple):
    """The `area` has grown to hold the gateways and the tethers. `listings` are by kind."""

    area: Area
    backhaul: Backhaul | None
    towers: Towers | None
    listings: dict[str, Listing]


def read_masts(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> Masts:
    """The lists of each kind that is given. Their heights may have to wait for the terrain."""
    if not settings.get("towers.file"):
        for key in table(settings, "towers"):
            raise InputError(f"towers.{key} is for towers.file; add that, or leave it out")
    masts = {GATEWAY: read_lists(GATEWAY, area, projection, settings, warnings)}
    # A chain of relays to a distant gateway needs the bases along it.
    with_relays = area.holding(np.vstack([area.corners_m, *points_m(masts)]))
    masts[BASE] = read_lists(BASE, with_relays, projection, settings, warnings)
    masts[TETHER] = read_lists(TETHER, with_relays, projection, settings, warnings)
    masts[TOWER] = read_lists(TOWER, area, projection, settings, warnings)
    return {kind: lists for kind, lists in masts.items() if lists}


def points_m(masts: Masts) -> list[Array]:
    return [listed.records.xy for lists in masts.values() for listed in lists]


def erected(
    masts: Masts,
    area: Area,
    terrain: Terrain | None,
    projection: Projection | None,
    settings: Settings,
    warnings: list[str],
) -> Erected:
    stand = {
        kind: standing(lists, terrain, projection, settings, warnings)
        for kind, lists in masts.items()
    }
    listings = {kind.name: one.listing for kind, one in stand.items()}
    bases, gateways, working = (
        stand[kind].sites if kind in stand else None for kind in (BASE, GATEWAY, TOWER)
    )
    area = replace(area, bases=bases)
    towers = Towers(working, stand[TOWER].power_w) if working else None
    backhaul = _backhaul(gateways, working, settings)
    if backhaul is not None:
        grown = area.holding(backhaul.gateways.xy_m)
        if terrain is None or terrain.covers(grown.lattice_m(), projection).all():
            area = grown
    if TETHER in stand and (tethers := stand[TETHER].sites):
        grown = area.holding(tethers.xy_m)
        is_on_terrain = terrain is None or terrain.covers(grown.lattice_m(), projection).all()
        area = replace(grown if is_on_terrain else area, tethers=tethers)
    return Erected(area, backhaul, towers, listings)


def _backhaul(gateways: Sites | None, towers: Sites | None, settings: Settings) -> Backhaul | None:
    are_towers_linked, radio = settings.get("towers.gateways", False), table(settings, "backhaul")
    if not isinstance(are_towers_linked, bool):
        raise InputError(f"towers.gateways must be true or false, not {are_towers_linked!r}")
    if parts := [one for one in (gateways, towers if are_towers_linked else None) if one]:
        x_m, y_m, z_m = np.vstack([one.points_m for one in parts]).T
        sites = Sites(x_m, y_m, np.concatenate([one.name for one in parts]), z_m)
        return Backhaul(
            sites, **{k: v for k, v in radio.items() if not k.startswith(("gateways", "mast_m"))}
        )
    if are_towers_linked:
        raise InputError("towers.gateways is set, but no tower near the area works; add --gateway")
    for key in (key for key, value in radio.items() if value is not None):
        raise InputError(f"backhaul.{key} needs a gateway; add --gateway, or leave it out")
    return None
