"""From any input to a Scenario."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from uavopt.errors import InputError, choice, interval, naming, unknown
from uavopt.inputs.gis import sources as gis
from uavopt.inputs.gis.geography import bbox_area, to_ground
from uavopt.inputs.gis.read_features import read_features, read_geoframe
from uavopt.inputs.gis.read_zones import with_zones
from uavopt.inputs.people import default_depth_m, make_users
from uavopt.inputs.records import Records
from uavopt.inputs.settings import (
    BUILT_IN,
    GENERATOR,
    PRESETS,
    Settings,
    checked,
    layered,
    read_settings,
    table,
)
from uavopt.inputs.tables.read_delimited import read_delimited
from uavopt.inputs.tables.read_rows import read_array, read_frame
from uavopt.inputs.tables.read_workbook import read_workbook
from uavopt.model import Area, Channel, Projection, Radio, Scenario, Uav, Users

READERS: dict[str, Callable[[Path, Settings, list[str]], Records]] = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], read_workbook),
    **dict.fromkeys(gis.SUFFIXES + gis.ARCHIVES, read_features),
}


def load(
    source: Any,
    settings: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
    bbox: Sequence[float] | None = None,
    layer: str | Sequence[str] | None = None,
    channel: Channel | None = None,
) -> Scenario:
    """Read a scenario.

    source    a built-in name, a scenario file, a users file, a DataFrame, a GeoDataFrame, an array
              of rows (x, y[, indoor[, depth]]) in metres, or a Scenario to change
    settings  keys of the scenario file, which win over the file's own: see docs/files.md
    preset    "paper" (the default) or "emergency"
    bbox      keep the users within (west, south, east, north), in degrees
    layer     the sheet, or the layer or layers, to read
    channel   your own path-loss model: see `uavopt.model.Channel`

    >>> uavopt.load("paper-uniform", {"radio.rate_bps": 5e3}).users
    Users(100 users, 50 indoors)
    """
    options = {"preset": preset, "area.bbox": bbox, "users.layer": layer}
    overrides = checked({**(settings or {}), **{k: v for k, v in options.items() if v is not None}})
    if isinstance(source, Scenario):
        return _changed(source, overrides, channel)
    name, stored, files = _stored_settings(source)
    chosen = choice("preset", (stored | overrides).get("preset", "paper"), PRESETS)
    merged = layered(PRESETS[chosen], stored, overrides)
    uav, radio = Uav(**table(merged, "uav")), Radio(**table(merged, "radio"))

    warnings: list[str] = []
    users, area, projection = _crowd(source, merged, warnings)
    area = with_zones(area, uav, projection, merged, warnings)
    if "radio.reliability" in stored | overrides and radio.building == "paper":
        warnings.append("radio.reliability has no effect unless radio.building is set")
    for key in {"users.file", "area.no_fly_file"} & merged.keys():
        path = Path(merged[key])
        files += list(path.iterdir()) if path.is_dir() else gis.parts(path)
    sources = tuple(file.absolute() for file in files)
    return Scenario(users, area, uav, radio, channel, projection, name, tuple(warnings), sources)


def _stored_settings(source: Any) -> tuple[str, Settings, list[Path]]:
    """The scenario's name, the settings that come with `source`, and the file that holds them."""
    if not isinstance(source, str | os.PathLike):
        return "users", {}, []
    if source in BUILT_IN:
        return str(source), BUILT_IN[str(source)], []
    path = Path(source)
    if not path.suffix and not os.path.exists(path):
        raise unknown("file or built-in scenario", str(source), BUILT_IN)
    if path.suffix.lower() != ".toml":
        return path.stem, {"users.file": str(path)}, []
    with naming(path):
        settings = read_settings(path)
        if not any(f"users.{key}" in settings for key in ("file", "seed", *GENERATOR)):
            raise InputError('it names no users; add [users] with file = "people.csv"')
    return path.stem, settings, [path]


def _crowd(
    source: Any, settings: Settings, warnings: list[str]
) -> tuple[Users, Area, Projection | None]:
    generator = {key: value for key, value in table(settings, "users").items() if key in GENERATOR}
    in_memory = not isinstance(source, str | os.PathLike)
    if not in_memory and "users.file" not in settings:
        return _generated(generator, settings)
    if generator:
        raise InputError(
            f"users.{next(iter(generator))} is for generated users, not for a file; to put a "
            "file's users indoors, set users.indoor_share"
        )
    with naming("users" if in_memory else settings["users.file"]):
        records = _read(source if in_memory else Path(settings["users.file"]), settings, warnings)
        records = records.without(records.count == 0, "a count of zero is no users")
        records.require_some()
        records, projection = to_ground(records, settings)
        users = make_users(records, settings)
    area = Area.around(users.x_m, users.y_m)
    if projection and "area.bbox" in settings:
        area = bbox_area(settings["area.bbox"], projection)
    ranges = {key: value for key, value in table(settings, "area").items() if key in ("x_m", "y_m")}
    return users, replace(area, **ranges), projection


def _read(source: Any, settings: Settings, warnings: list[str]) -> Records:
    if hasattr(source, "columns"):
        is_geographic = getattr(source, "active_geometry_name", None) is not None
        return (read_geoframe if is_geographic else read_frame)(source, settings, warnings)
    if not isinstance(source, Path):
        return read_array(source, warnings)
    reader = read_features if source.is_dir() else READERS.get(source.suffix.lower())
    if reader is None:
        raise unknown("kind of file", source.suffix, [".toml", *READERS])
    if reader is read_delimited and "users.layer" in settings:
        raise InputError("it has no layers or sheets; leave out --layer")
    return reader(source, settings, warnings)


def _generated(generator: dict[str, Any], settings: Settings) -> tuple[Users, Area, None]:
    usable = {*GENERATOR, "seed", "indoor_depth_m"}
    unusable = [f"users.{key}" for key in table(settings, "users").keys() - usable]
    for key in unusable + ["area.bbox"] * ("area.bbox" in settings):
        raise InputError(f"{key} is for users from a file, not for generated ones; leave it out")
    x_m, y_m = (interval(key, settings.get(key, (0, 1000))) for key in ("area.x_m", "area.y_m"))
    seed, depth_m = settings.get("users.seed", 1), default_depth_m(settings)
    area = Area(x_m, y_m)
    return Users.generate(x_m, y_m, seed=seed, depth_m=depth_m, **generator), area, None


def _changed(scenario: Scenario, overrides: Settings, channel: Channel | None) -> Scenario:
    for key in overrides:
        if not key.startswith(("uav.", "radio.")):
            raise InputError(f"{key} acts while reading; pass the file or name, not a Scenario")
    if not overrides and channel is None:
        return scenario
    current = checked({"uav": asdict(scenario.uav), "radio": asdict(scenario.radio)})
    radio = table(current | layered(overrides), "radio")
    uav = table(current | overrides, "uav")
    return replace(
        scenario, uav=Uav(**uav), radio=Radio(**radio), channel=channel or scenario.channel
    )
