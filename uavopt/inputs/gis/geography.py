"""From any coordinate system to true ground metres, within the area."""

from dataclasses import replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, counted, interval, number
from uavopt.inputs.gis.systems import LOCAL, USERS_CURE, Transform, moved_shapes, to_wgs84
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model import Area, Projection, Scenario
from uavopt.model.arrays import Array
from uavopt.model.space.area import check_extent
from uavopt.model.space.crs import WGS84, coordinate_system


def to_ground(records: Records, settings: Settings) -> tuple[Records, Projection | None]:
    """The records that lie in the area, in metres, and the projection if they were geographic."""
    crs = system_of(records, settings)
    if crs is None and "area.x_m" not in settings:
        _refuse_degrees(records)
    if crs is None and records.unit != "row":
        records.warnings.append("no coordinate system is declared; metres are assumed (users.crs)")
    elif crs is None and np.median(np.abs(records.y)) > 1e5:
        records.warnings.append(
            "x and y look projected; name their system with users.crs to get true ground metres, "
            "latitudes, longitudes and missions"
        )
    if crs in (None, LOCAL):
        if "area.bbox" in settings:
            raise InputError("--bbox needs lat and lon, or users.crs; use area.x_m and area.y_m")
        projection, records = None, _within_ranges(records, settings)
    else:
        if {"area.x_m", "area.y_m"} & settings.keys():
            raise InputError("area.x_m and area.y_m are for local metres; use area.bbox or --bbox")
        records = _in_wgs84(records, crs, "users.crs", strays_wait="area.bbox" in settings)
        records = _within_bbox(records, settings)
        projection = Projection.around(records.x, records.y)
        records = _moved(records, projection.to_metres)
    _check_spread(records, "--bbox" if projection else "[area] (--bbox for lat and lon)")
    return records, projection


def buildings_in_metres(
    records: Records, projection: Projection | None, settings: Settings
) -> Records:
    """Some of the records that `to_ground` was given, in its metres, in the area or not."""
    if projection is None:
        return records
    if (crs := system_of(records, settings)) != WGS84:
        records = _moved(records, to_wgs84(crs, warnings=[]))
    return _moved(records[np.abs(records.y) <= 90], projection.to_metres)


def facilities_in_metres(
    records: Records, projection: Projection | None, settings: Settings, key: str
) -> Records:
    """The records of a list, in metres. Plain x and y are in the system of `key`, or the users'."""
    crs = settings.get(key) or records.crs or settings.get("users.crs")
    if projection is None and crs not in (None, LOCAL):
        raise InputError(
            "it has a coordinate system and the users have none; set users.crs, or set "
            f"{key} to '{LOCAL}' if both are in the same metres"
        )
    if projection is None:
        return records
    if crs in (None, LOCAL):
        raise InputError(
            "the users have a coordinate system and this list has only x and y; name theirs with "
            f"{key}, such as '{_likely_system(records, projection)}', or give lat and lon"
        )
    coordinate_system(crs, f"set {key} to a code such as 'EPSG:32633'")
    return _moved(_in_wgs84(records, crs, key, strays_wait=True), projection.to_metres)


def _likely_system(records: Records, projection: Projection) -> str:
    """Degrees, or else the zone of UTM in which the users are."""
    if np.abs(records.xy).max() <= 180:
        return WGS84
    zone = int((projection.lon + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if projection.lat >= 0 else 32700) + zone}"


def bbox_area(bbox: Any, projection: Projection) -> Area:
    """The rectangle in metres that holds a bbox."""
    west, south, east, north = bbox_corners(bbox)
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    x, y = projection.to_metres(lon.ravel(), lat.ravel())
    check_extent("--bbox is", max(np.ptp(x), np.ptp(y)), "give a smaller one")
    return Area((x.min() - 0.01, x.max() + 0.01), (y.min() - 0.01, y.max() + 0.01))


def system_of(records: Records, settings: Settings) -> Any:
    """Columns of latitude and longitude win over x and y, and so over their system."""
    crs = settings.get("users.crs") or records.crs
    in_columns = records.crs == WGS84 and records.unit == "row" and not records.crs_is_a_guess
    return WGS84 if in_columns and not _in_degrees(crs) else crs


def _in_degrees(crs: Any) -> bool:
    return crs != LOCAL and coordinate_system(crs, USERS_CURE).is_geographic


def _moved(records: Records, transform: Transform) -> Records:
    x, y = transform(records.x, records.y)
    shape = moved_shapes(records.shape, transform) if records.shaped.any() else records.shape
    inner = records.scatter
    scatter = inner and (lambda rows, rng: transform(*inner(rows, rng)))
    return replace(records, x=x, y=y, shape=shape, scatter=scatter)


def _in_wgs84(records: Records, crs: Any, key: str, strays_wait: bool = False) -> Records:
    """`key` names the system. If `strays_wait`, a few rows that lie nowhere are only left out."""
    records = records.without(
        (records.x == 0) & (records.y == 0), "at (0, 0), which marks no position"
    )
    records.require_some()
    given = records
    if crs != WGS84:
        records = _moved(records, to_wgs84(crs, records.warnings))
    nowhere = ~((np.abs(records.y) <= 90) & (np.abs(records.x) <= 360))
    if strays_wait and nowhere.mean() < 0.5:
        return records.without(nowhere, "not on the Earth; are latitude and longitude swapped?")
    for name, values, limit in (("latitude", records.y, 90), ("longitude", records.x, 360)):
        if not (sound := np.abs(values) <= limit).all():
            i = sound.argmin()
            at = f"{records.unit} {records.row[i]}"
            if not np.isfinite(values[i]):
                raise InputError(
                    f"{at}: ({given.x[i]:g}, {given.y[i]:g}) lies outside its coordinate "
                    f"system; check {key}"
                )
            raise InputError(
                f"{at}: {name} {values[i]:g} is beyond ±{min(limit, 180)}; are latitude and "
                f"longitude swapped, or are they metres? Name a projected system with {key}"
            )
    return records


def bbox_corners(bbox: Any) -> tuple[float, float, float, float]:
    """(west, south, east, north), with east beyond 180 if the box crosses the antimeridian."""
    if not isinstance(bbox, list | tuple | np.ndarray) or len(bbox) != 4:
        raise InputError(f"--bbox must be four numbers, west,south,east,north, not {bbox!r}")
    west, east = (number("a longitude of --bbox", bbox[i], -180, 180) for i in (0, 2))
    south, north = (number("a latitude of --bbox", bbox[i], -90, 90) for i in (1, 3))
    if south > north or 0 < west - east < 180:
        raise InputError("--bbox must be west,south,east,north, in that order")
    return west, south, east + 360 * (east < west), north


def _within_bbox(records: Records, settings: Settings) -> Records:
    if "area.bbox" not in settings:
        return records
    records = _cut_to(records, bbox_corners(settings["area.bbox"]), settings)
    inside = in_bbox(records.x, records.y, settings["area.bbox"])
    return _inside(records, inside, "longitude {:.4f}, latitude {:.4f}")


def in_bbox(lon: Array, lat: Array, bbox: Any) -> Array:
    west, south, east, north = bbox_corners(bbox)
    return ((lon - west) % 360 <= east - west) & (south <= lat) & (lat <= north)


def _cut_to(records: Records, box: tuple[float, ...], settings: Settings) -> Records:
    """A district that is large beside `box` keeps its part within it, with that part of its people.

    A smaller polygon is in or out as a whole, by its centre.
    """
    if not records.shaped.any() or settings.get("users.polygons") == "buildings":
        return records
    bounds, window = shapely.bounds(records.shape), shapely.box(*box)
    is_large = (bounds[:, 2:] - bounds[:, :2] > np.subtract(box[2:], box[:2]) / 2).any(axis=1)
    is_large &= (records.count > 1) & (shapely.area(records.shape) > 0)
    crossing = np.flatnonzero(is_large)
    part = shapely.buffer(shapely.intersection(records.shape[crossing], window), 0)
    share = shapely.area(part) / shapely.area(records.shape[crossing])
    partly = (share > 0) & (share < 1 - 1e-9)
    cut, part, share = crossing[partly], part[partly], share[partly]
    records = records[np.arange(len(records))]  # a copy
    records.shape[cut], records.count[cut] = part, records.count[cut] * share
    records.x[cut], records.y[cut] = shapely.get_coordinates(shapely.point_on_surface(part)).T
    what = "cut to the area, with their people in proportion"
    records.warnings.extend(counted(records.row[cut], records.unit, what))
    return records


def _within_ranges(records: Records, settings: Settings) -> Records:
    if {"area.x_m", "area.y_m"} <= settings.keys():
        x_m, y_m = (interval(key, settings[key]) for key in ("area.x_m", "area.y_m"))
        records = _cut_to(records, (x_m[0], y_m[0], x_m[1], y_m[1]), settings)
    inside = np.ones(len(records), dtype=bool)
    for key, values in (("area.x_m", records.x), ("area.y_m", records.y)):
        if key in settings:
            low, high = interval(key, settings[key])
            inside &= (low <= values) & (values <= high)
    return _inside(records, inside, "x {:.0f}, y {:.0f}")


def _inside(records: Records, inside: Array, place: str) -> Records:
    if not inside.any():
        middle = place.format(np.median(records.x), np.median(records.y))
        raise InputError(f"every user is outside the area; they are around {middle}")
    return records.without(~inside, "outside the area")


def _refuse_degrees(records: Records) -> None:
    xy = np.column_stack([records.x, records.y])
    xy = xy[xy.any(axis=1)]
    if not len(xy) or np.abs(xy).max() > 180:
        return
    spread = np.ptp(np.percentile(xy, [10, 90], axis=0, method="nearest"), axis=0).max()
    finer_than_cm = (np.abs(xy - xy.round(2)) > 1e-9).any()
    if (finer_than_cm and spread < 3) or 0 < spread < 0.5:
        raise InputError(
            "x and y look like degrees, not metres; name the columns lon and lat, or set "
            f"users.crs to '{WGS84}'. If they are metres, set it to '{LOCAL}'"
        )


def _check_spread(records: Records, option: str) -> None:
    """Warn of users far from all the others, and refuse a crowd that is too wide."""
    x, y = records.x.clip(-1e12, 1e12), records.y.clip(-1e12, 1e12)
    away = np.hypot(x - np.median(x), y - np.median(y))
    far = away > 1000 + 5 * np.quantile(away, 0.75, method="lower")
    what = f"up to {away.max() / 1e3:,.1f} km from the others"
    strays = "".join(f"{text}; " for text in counted(records.row[far], records.unit, what))
    check_extent(
        "the users are", max(np.ptp(x), np.ptp(y)), f"{strays}narrow them down with {option}"
    )
    records.warn(far, f"kept, though far off: {what}; leave them out with {option}")


def check_launch(scenario: Scenario, launch: Any) -> tuple[float, float]:
    """`launch` as (lat, lon)."""
    if scenario.projection is None:
        raise InputError("--launch needs geographic users; give lat and lon, or users.crs")
    return lat_lon("--launch", launch)


def lat_lon(flag: str, point: Any) -> tuple[float, float]:
    if np.shape(point) != (2,):
        raise InputError(f"{flag} must be two numbers, LAT,LON")
    lat = number(f"the latitude of {flag}", point[0], -90, 90)
    return lat, number(f"the longitude of {flag}", point[1], -180, 180)
