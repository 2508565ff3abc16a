"""The one table of a scenario file's keys.

A key of `uav`, `radio` or `backhaul` is a field of that class, which has its default, its range and
its meaning. So is a key of `area` whose field is declared with `is_key`. Such a field is read,
stored and opened again with no further line anywhere. The other keys steer a reader.
"""

from dataclasses import fields
from enum import Flag, auto
from typing import Any

from uavopt.model import Area, Backhaul, Radio, Uav


class Kind(Flag):
    """What a key's value is."""

    VALUE = auto()  # anything that TOML can hold, which whoever takes it checks
    TEXT = auto()
    PATH = auto()  # which starts where the scenario file is
    SEVERAL = auto()  # a list of such will do too
    FILE = TEXT | PATH
    LAYERS = TEXT | SEVERAL


GENERATOR = ("distribution", "outdoor", "indoor", "shape")
COLUMNS = (
    "x",
    "y",
    "lat",
    "lon",
    "position",
    "indoor",
    "depth",
    "count",
    "name",
    "priority",
    "rate",
)
AREA_FIELDS = tuple(one.name for one in fields(Area) if one.metadata.get("is_key"))


def _each(kind: Kind, start: str, names: Any) -> dict[str, Kind]:
    return {start + name: kind for name in (names.split() if isinstance(names, str) else names)}


def _of_a_list(start: str) -> dict[str, Kind]:
    return {f"{start}file": Kind.FILE, f"{start}crs": Kind.TEXT, f"{start}layer": Kind.LAYERS}


def _fields_of(table: str, part: Any) -> dict[str, Kind]:
    return _each(Kind.VALUE, f"{table}.", [one.name for one in fields(part)])


KEYS: dict[str, Kind] = {
    "preset": Kind.VALUE,
    **_of_a_list("users."),
    **_each(Kind.TEXT, "users.", ["encoding", "polygons", *(f"{one}_column" for one in COLUMNS)]),
    **_each(Kind.VALUE, "users.", GENERATOR),
    **_each(Kind.VALUE, "users.", "seed indoor_depth_m indoor_share per_building share radius_m"),
    **_each(Kind.VALUE, "area.", "x_m y_m bbox margin_m no_fly zone_margin_m bases tethers"),
    **_each(Kind.VALUE, "area.", AREA_FIELDS),
    "area.no_fly_file": Kind.FILE,
    "area.no_fly_layer": Kind.LAYERS,
    **_each(Kind.TEXT, "area.", "no_fly_floor_column no_fly_ceiling_column"),
    **_of_a_list("area.sites_"),
    **_of_a_list("area.bases_"),
    **_of_a_list("area.tethers_"),
    "terrain.file": Kind.FILE | Kind.SEVERAL,
    **_each(Kind.TEXT, "terrain.", "crs unit"),
    "terrain.sea_level_m": Kind.VALUE,
    **_fields_of("uav", Uav),
    **_fields_of("radio", Radio),
    **_fields_of("backhaul", Backhaul),
    "backhaul.mast_m": Kind.VALUE,
    **_of_a_list("backhaul.gateways_"),
    **_of_a_list("towers."),
    **_each(Kind.VALUE, "towers.", "mast_m max_power_w gateways"),
}
FILES = tuple(key for key, kind in KEYS.items() if Kind.PATH in kind)


def area_fields(settings: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Area` that these settings give."""
    return {name: settings[key] for name in AREA_FIELDS if (key := f"area.{name}") in settings}
