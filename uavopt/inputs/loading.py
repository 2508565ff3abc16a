"""From any input to a Scenario."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, choice, counted, interval, naming, unknown
from uavopt.inputs import unused_keys
from uavopt.inputs.facilities.masts import erected, points_m, read_masts
from uavopt.inputs.facilities.sites import with_sites
from uavopt.inputs.formats import read_records
from uavopt.inputs.gis import sources as gis
from uavopt.inputs.gis.geography import bbox_area, lat_lon, to_ground
from uavopt.inputs.gis.obstacles import tall_buildings
from uavopt.inputs.gis.read_terrain import bases_on_water, on_terrain
from uavopt.inputs.gis.read_zones import unjudged, with_zones
from uavopt.inputs.keys import AREA_FIELDS, FILES, GENERATOR, area_fields
from uavopt.inputs.own_losses import fitted, from_maps
from uavopt.inputs.people import are_all_areas, default_depth_m, make_users
from uavopt.inputs.settings import (
    BUILT_IN,
    PRESETS,
    Settings,
    Watched,
    checked,
    layered,
    listed,
    read_settings,
    table,
)
from uavopt.inputs.villages import hills, villages
from uavopt.model import Area, Channel, LossTable, Projection, Radio, Scenario, Terrain, Uav, Users
from uavopt.model.loss import hata
from uavopt.model.people.users import everyone
from uavopt.model.since_version import AddedWarning
from uavopt.model.space.uav import OF_ROTATION
from uavopt.model.space.zones import Zone

_P1812_HZ = (30e6, 6e9)


def load(
    source: Any,
    settings: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
    bbox: Sequence[float] | None = None,
    layer: str | Sequence[str] | None = None,
    channel: Channel | None = None,
    terrain: Any = None,
    losses: LossTable | None = None,
    gateways: Sequence[Sequence[float]] | None = None,
    bases: Sequence[Sequence[float]] | None = None,
) -> Scenario:
    """Read a scenario.

    source    a built-in name, a scenario file, a users file, a DataFrame, a GeoDataFrame, an array
              of rows (x, y[, indoor[, depth]]) in metres, or a Scenario to change
    settings  keys of the scenario file, which win over the file's own: see docs/files.md
    preset    "paper" (the default), "lte", "emergency" or "emergency-1.1"
    bbox      keep the users within (west, south, east, north), in degrees
    layer     the sheet or layer to read, or several
    channel   your own path-loss model: see `uavopt.model.Channel`
    terrain   an elevation file, a folder of tiles, a list of those, or a `uavopt.model.Terrain`
    losses    your own losses from some sites: see `uavopt.model.LossTable`
    gateways  points (lat, lon) that have the network, in place of `backhaul.gateways`
    bases     points (lat, lon) from which aircraft take off, in place of `area.bases`

    >>> uavopt.load("paper-uniform", {"radio.rate_bps": 5e3}).users
    Users(100 users, 50 indoors)
    """
    options: dict[str, Any] = {"preset": preset, "area.bbox": bbox, "users.layer": layer}
    flags = {"backhaul.gateways": ("--gateway", gateways), "area.bases": ("--launch", bases)}
    in_degrees = {
        key: (flag, points) for key, (flag, points) in flags.items() if points is not None
    }
    for key, (flag, points) in in_degrees.items():
        options[key] = [lat_lon(flag, point)[::-1] for point in points]
    if not isinstance(terrain, Terrain):
        options["terrain.file"], terrain = terrain, None
    overrides = checked({**(settings or {}), **{k: v for k, v in options.items() if v is not None}})
    if isinstance(source, Scenario):
        return _changed(_with_losses(source, losses, overrides), overrides, channel, terrain)
    name, stored, files = _stored_settings(source)
    chosen = choice("preset", (stored | overrides).get("preset", "paper"), PRESETS)
    merged = layered(PRESETS[chosen], stored, overrides)
    uav, radio = Uav(**table(merged, "uav")), Radio(**table(merged, "radio"))

    warnings: list[str] = []
    crowd = _crowd(source, merged, warnings)
    users, idle, area, projection, buildings, reading, empty_rows, unused = crowd
    if terrain is not None:
        unused |= unused_keys.BESIDE_A_TERRAIN
    for key, (flag, _) in in_degrees.items():
        if projection is None:
            raise InputError(
                f"{flag} needs geographic users, and these are in local metres; give the points "
                f"as --set '{key}=[[x, y]]'"
            )
    of_lists = Watched(merged)
    area, maps, listings = with_sites(area, projection, of_lists, warnings)
    people = everyone(users, idle)
    if maps and losses is not None:
        raise InputError("give losses= or a sites file with maps, not both")
    if maps and area.sites:
        losses, files = from_maps(area.sites, maps, people, projection, warnings), files + maps
    if losses is not None:
        losses, area, uav = fitted(losses, area, uav, merged, warnings)
    if terrain is None and merged.get("users.distribution") == "villages":
        terrain = None if "terrain.file" in merged else hills(merged.get("users.seed", 1))
    is_default = not merged.keys() & {"area.bbox", "area.x_m", "area.y_m"} and area.sites is None
    is_default &= bool(reading) or merged.get("users.distribution") == "villages"
    masts = read_masts(area, projection, of_lists, warnings)
    if "users.crs" in of_lists.asked:  # a list has no system of its own
        unused.pop("users.crs", None)
    terrain, area = on_terrain(
        terrain, people, area, projection, merged, warnings, is_default, points_m(masts)
    )
    area, backhaul, towers, of_masts = erected(masts, area, terrain, projection, merged, warnings)
    if "area.margin_m" in merged and not (is_default and terrain):
        raise InputError("area.margin_m is for the default area on terrain; leave it out")
    area = with_zones(area, uav, projection, buildings, merged, warnings)
    warnings += unjudged(area) if terrain is None else []
    for path in (Path(name) for key in FILES if key in merged for name in listed(merged[key])):
        files += list(path.iterdir()) if path.is_dir() else gis.parts(path)
    sources = tuple(file.absolute() for file in files)
    with _naming_unread_heights(warnings):
        scenario = Scenario(
            *(users, area, uav, radio, channel, projection, name),
            sources=sources,
            terrain=terrain,
            reading=reading,
            empty_rows=empty_rows,
            idle=idle,
            losses=losses,
            backhaul=backhaul,
            towers=towers,
            listings=of_masts | listings,
        )
    warnings += (
        bases_on_water(scenario)
        + _barred_tethers(scenario)
        + _about_the_model(scenario, stored | overrides)
    )
    unused |= unused_keys.of_the_model(scenario) | unused_keys.of_the_inputs(scenario, merged)
    warnings += unused_keys.told(unused, layered(stored, overrides), warnings)
    return replace(scenario, warnings=tuple(warnings))


def has_bases(source: Any, settings: Mapping[str, Any]) -> bool:
    """Whether a launch point would be a base: one that limits the range, or one among others."""
    given = _stored_settings(source)[1] | checked(settings)
    return any(given.get(key) for key in ("uav.endurance_min", "area.bases", "area.bases_file"))


def _barred_tethers(scenario: Scenario) -> list[str]:
    if (tethers := scenario.airspace.tethers) is None:
        return []
    barred = np.setdiff1d(
        range(len(tethers.points.x_m)), tethers.beneath(scenario.airspace.extra_m)
    )
    return list(map(AddedWarning, counted(barred, "tether", "under a no-fly zone, and of no use")))


def _about_the_model(scenario: Scenario, given: Settings) -> list[str]:
    """Where a model is used beyond its range. Stored studies know these warnings word for word."""
    radio, told = scenario.radio, []
    idle = [key for key in table(given, "uav") if key in OF_ROTATION]
    if idle and not scenario.uav.endurance_min:
        told.append(f"uav.{idle[0]} has no effect without uav.endurance_min")
    if scenario.losses is not None:
        if radio.hata or radio.shadowing_db or scenario.users.indoor.any() or scenario.terrain:
            told.append(
                "the given losses count as they are, with no walls, terrain, Hata's loss or margin "
                "for shadowing added; for a margin, set radio.fade_margin_db"
            )
        return told
    if scenario.terrain is not None and not _P1812_HZ[0] <= radio.frequency_hz <= _P1812_HZ[1]:
        told.append("ITU-R P.1812 gives the diffraction loss for 30 MHz to 6 GHz only")
    if radio.hata and scenario.channel is None:
        if not hata.STATED_HZ[0] <= radio.frequency_hz <= hata.STATED_HZ[1]:
            told.append("the formula of radio.hata is stated for 150 MHz to 2 GHz only")
    elif given.get("radio.hata"):
        told.append("radio.hata has no effect on a channel of your own")
    if "radio.reliability" in given and radio.building == "paper" and not radio.shadowing_db:
        told.append("radio.reliability has no effect without radio.building or radio.shadowing_db")
    if radio.shadowing_db and not radio.shadow_db:
        told.append("radio.shadowing_db adds no margin while radio.reliability is 0.5")
    return told


def _with_losses(scenario: Scenario, losses: LossTable | None, overrides: Settings) -> Scenario:
    """New losses, or the scenario's own under new heights. Heights that were set still hold."""
    if losses is None and not (scenario.losses and "uav.altitude_m" in overrides):
        return scenario
    warnings, area = list(scenario.warnings), scenario.area
    if losses is not None and scenario.losses is not None:
        area = replace(area, sites=None)
    elif scenario.uav.altitude_m != Uav.altitude_m:
        overrides = {"uav.altitude_m": scenario.uav.altitude_m} | overrides
    uav, losses = replace(scenario.uav, **table(overrides, "uav")), losses or scenario.losses
    assert losses is not None
    losses, area, uav = fitted(losses, area, uav, overrides, warnings)
    return replace(scenario, losses=losses, area=area, uav=uav, warnings=tuple(warnings))


@contextmanager
def _naming_unread_heights(warnings: list[str]) -> Iterator[None]:
    """Zones that leave no room may do so only because their heights were not read."""
    try:
        yield
    except InputError as error:
        causes = [text for text in warnings if "no-fly" in text and "height" in text]
        if "no-fly" in str(error) and causes:
            raise InputError(f"{error}. Note that {causes[0]}") from error
        raise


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


class _Crowd(NamedTuple):
    """What a source of people gives: fields of a Scenario, tall buildings, and unused keys."""

    users: Users
    idle: Users | None
    area: Area
    projection: Projection | None
    buildings: list[Zone]
    reading: str
    empty_rows: dict[int, str]
    unused: dict[str, str]


def _crowd(source: Any, settings: Settings, warnings: list[str]) -> _Crowd:
    generator = {key: value for key, value in table(settings, "users").items() if key in GENERATOR}
    in_memory = not isinstance(source, str | os.PathLike)
    if not in_memory and "users.file" not in settings:
        users, area = _generated(generator, settings)
        return _Crowd(users, None, area, None, [], "", {}, {})
    if generator:
        raise InputError(
            f"users.{next(iter(generator))} is for generated users, not for a file; to put a "
            "file's users indoors, set users.indoor_share"
        )
    with naming("users" if in_memory else settings["users.file"]):
        watched = Watched(settings)
        read = read_records(
            source if in_memory else Path(settings["users.file"]), watched, warnings
        )
        records = read.without(read.count == 0, "a count of zero is no users")
        records.require_some()
        records, projection = to_ground(records, settings)
        users, idle, reading, unused = make_users(records, settings)
        has_roofs = (read.height > 0).any() and not are_all_areas(records, settings)
        buildings = tall_buildings(read, projection, settings) if has_roofs else []
    area = Area.around(*everyone(users, idle).xy_m.T)
    if projection and "area.bbox" in settings:
        area = bbox_area(settings["area.bbox"], projection)
    ranges = {key: value for key, value in table(settings, "area").items() if key in ("x_m", "y_m")}
    area, empty_rows = replace(area, **ranges), read.without_users(users)
    unused |= unused_keys.of_the_reader(read, watched, in_memory)
    return _Crowd(users, idle, area, projection, buildings, reading, empty_rows, unused)


def _generated(generator: dict[str, Any], settings: Settings) -> tuple[Users, Area]:
    usable = {*GENERATOR, "seed", "indoor_depth_m"}
    unusable = [f"users.{key}" for key in table(settings, "users").keys() - usable]
    for key in unusable + ["area.bbox"] * ("area.bbox" in settings):
        raise InputError(f"{key} is for users from a file, not for generated ones; leave it out")
    if generator.get("distribution") == "villages":
        if len(generator) > 1 or settings.keys() & {"area.x_m", "area.y_m"}:
            raise InputError("generated villages take only users.seed, and bring their own area")
        users = villages(settings.get("users.seed", 1), default_depth_m(settings))
        return users, Area.around(users.x_m, users.y_m)
    x_m, y_m = (interval(key, settings.get(key, (0, 1000))) for key in ("area.x_m", "area.y_m"))
    seed, depth_m = settings.get("users.seed", 1), default_depth_m(settings)
    area = Area(x_m, y_m)
    return Users.generate(x_m, y_m, seed=seed, depth_m=depth_m, **generator), area


def _changed(
    scenario: Scenario, overrides: Settings, channel: Channel | None, terrain: Terrain | None
) -> Scenario:
    for key in overrides:
        if not key.startswith(
            ("uav.", "radio.", "terrain.", *(f"area.{one}" for one in AREA_FIELDS))
        ):
            raise InputError(f"{key} acts while reading; pass the file or name, not a Scenario")
    if not overrides and channel is None and terrain is None:
        return scenario
    unused = {} if terrain is None else unused_keys.BESIDE_A_TERRAIN
    current = checked({"radio": asdict(scenario.radio)})
    warnings = list(scenario.warnings)
    area = (
        replace(scenario.area, **changes) if (changes := area_fields(overrides)) else scenario.area
    )
    area = replace(area, laid_grid=None) if "grid_m" in changes else area
    terrain, area = on_terrain(
        terrain,
        everyone(scenario.users, scenario.idle),
        area,
        scenario.projection,
        overrides,
        warnings,
    )
    changed = replace(
        scenario,
        area=area,
        uav=replace(scenario.uav, **table(overrides, "uav")).timed(scenario.uav.timing.has_inertia),
        radio=Radio(**table(current | layered(overrides), "radio")),
        channel=channel or scenario.channel,
        terrain=terrain or scenario.terrain,
    )
    warnings += [text for text in _about_the_model(changed, overrides) if text not in warnings]
    warnings = unused_keys.still_true(warnings, scenario, changed)
    warnings += unused_keys.told(unused | unused_keys.of_the_model(changed), overrides, warnings)
    return replace(changed, warnings=tuple(warnings))
