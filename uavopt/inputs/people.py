"""From records in metres to users: counts, the share in need, polygons, and who is indoors."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError, choice, counted, number, some, whole
from uavopt.inputs.gis.polygons import are_areas, in_buildings, over_areas
from uavopt.inputs.records import Records
from uavopt.inputs.row_traits import MOST_RADIUS_M
from uavopt.inputs.screening import with_plausible_counts, without_flaws
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model import Users
from uavopt.model.arrays import Array, hilbert_index
from uavopt.model.people.spreading import over_a_disc
from uavopt.model.people.users import INDOOR_DEPTH_M, MAX_DEPTH_M, MAX_USERS
from uavopt.model.since_version import AddedWarning

_WIDEST_M, _WIDE_FOR_MOST_M = 120, 50  # few buildings are wider, and most are far less wide


def default_depth_m(settings: Settings) -> float:
    depth_m = settings.get("users.indoor_depth_m", INDOOR_DEPTH_M)
    return number("users.indoor_depth_m", depth_m, 0, MAX_DEPTH_M)


class People(NamedTuple):
    """A user for each person who needs service, the idle places, and a line on what was taken.

    A place is *idle* if it has people, but none of them is among the share. `unused` has the keys
    that nothing in these records calls for, each with the reason.
    """

    users: Users
    idle: Users | None
    reading: str
    unused: dict[str, str]


def make_users(records: Records, settings: Settings) -> People:
    rng = np.random.default_rng(whole("users.seed", settings.get("users.seed", 1)))
    usual_share = number("users.share", settings.get("users.share", 1), 1e-9, 1)
    records = without_flaws(records, settings)
    is_building, is_area = _polygons(records, settings)
    records = with_plausible_counts(records, is_building, settings)
    count = _head_counts(records, is_building, settings)
    share = records.trait("share", usual_share)
    _check_total(count * share)
    heads = _in_whole_people(records, count * share)
    residents = _in_whole_people(records, count) if (share < 1).any() else np.zeros_like(heads)
    owner = np.repeat(np.arange(len(records)), heads)
    users = _placed(records, owner, residents[owner] / heads[owner], is_area, settings, rng)

    is_idle = (heads == 0) & (residents > 0)
    if records.unit != "cell":  # in a raster these are the rule
        records.warn((heads == 0) & ~is_idle, "rounded to nobody, as places nearby stand for them")
        records.warn(is_idle, "with nobody in the share: no load, but kept within reach")
    idle, every = None, math.ceil(is_idle.sum() / MAX_USERS)
    if every:
        quietly = replace(records, warnings=[])
        kept = np.flatnonzero(is_idle)[::every]
        with_the_skipped = np.add.reduceat(residents * is_idle, kept)
        idle = _placed(quietly, kept, with_the_skipped, is_area, settings, rng)
    if every > 1:
        records.warnings.append(
            f"over {MAX_USERS:,} places have nobody in the share, and only one in {every} of them "
            "is kept within reach; plan the area in parts with --bbox"
        )
    unit = "area" if is_area.all() else "building" if is_building.all() else records.unit

    unused = {}
    if not (is_building & np.isnan(records.count)).any():
        unused["users.per_building"] = "as there is no building without a count"
    is_scattered = records.scatter or is_area.any() or (is_building & (heads > 1)).any()
    if not is_scattered and settings.get("users.indoor_share") in (None, 0, 1):
        unused["users.seed"] = "as nothing about these users is random"
    unused |= _about_the_traits(records, heads)
    return People(users, idle, _in_words(records, unit, count, share, users, settings), unused)


def _placed(
    records: Records,
    owner: Array,
    residents: Array,
    is_area: Array,
    settings: Settings,
    rng: np.random.Generator,
) -> Users:
    """A user in each of the records with the indices `owner`, which ascend.

    Each stands for so many `residents`.
    """
    people = records[owner]  # a copy, and so ours to fill in
    if records.scatter:
        people.x[:], people.y[:] = records.scatter(people.row, rng)
    if (spread := is_area[owner]).any():
        xy = over_areas(records.shape[is_area], (np.cumsum(is_area) - 1)[owner[spread]], rng)
        people.x[spread], people.y[spread] = xy.T
    if (walled := records.shaped & ~is_area)[owner].any():
        _put_within(
            people, records.shape[walled], np.where(walled, np.cumsum(walled) - 1, -1)[owner], rng
        )
    if (radius_m := people.trait("radius", _usual_radius_m(settings)) * _is_point(people)).any():
        east_m, north_m = radius_m * over_a_disc(owner)
        people.x[:], people.y[:] = people.x + east_m, people.y + north_m
    where = people.x, people.y, *_indoors(people, settings, rng)
    needs = people.traits.get("priority"), people.traits.get("rate")
    return Users(*where, people.row, people.name, residents, *needs)


def _usual_radius_m(settings: Settings) -> float:
    return number("users.radius_m", settings.get("users.radius_m", 0), 0, MOST_RADIUS_M)


def _is_point(records: Records) -> Array:
    return ~records.shaped & (records.scatter is None)


def _about_the_traits(records: Records, heads: Array) -> dict[str, str]:
    """Warn of radii that are not applied. Gives the keys for which the rows leave no use."""
    is_point, unused = _is_point(records), {}
    what = "with a shape, over which their people are spread whatever their radius_m"
    told = counted(records.row[(records.trait("radius", 0) > 0) & ~is_point], records.unit, what)
    records.warnings.extend(map(AddedWarning, told))
    if not (is_point & (heads > 1) & np.isnan(records.trait("radius"))).any():
        unused["users.radius_m"] = "as no point has several users and no radius of its own"
    if not np.isnan(records.trait("share")).any():
        unused["users.share"] = "as every row has its active_share"
    if not np.isnan(records.trait("rate")).any():
        unused["radio.rate_bps"] = "on who is served, as every row has its own rate"
    return unused


def are_all_areas(records: Records, settings: Settings) -> bool:
    """Whether the polygons among `records` are districts or cells, and not buildings."""
    kind = settings.get("users.polygons", "auto")
    if kind != "auto" or records.unit == "cell" or not records.shaped.any():
        return kind == "areas" or records.unit == "cell"
    polygons = records.shape[shapely.get_dimensions(records.shape) == 2]
    return bool(len(polygons)) and are_areas(polygons)


def _polygons(records: Records, settings: Settings) -> tuple[Array, Array]:
    """Whether each record is a building, and whether it is an area."""
    kind = choice(
        "users.polygons", settings.get("users.polygons", "auto"), ["auto", "buildings", "areas"]
    )
    is_polygon = np.zeros(len(records), dtype=bool)
    if records.shaped.any():
        is_polygon = shapely.get_dimensions(records.shape) == 2
    if records.unit == "cell" and kind == "buildings":
        raise InputError(
            "a raster's cells are areas; to put people indoors, set users.indoor_share"
        )
    if not is_polygon.any() and kind != "auto" and records.unit != "cell":
        records.warnings.append("users.polygons has no effect, as there are no polygons")
    areas = are_all_areas(records, settings)
    if kind == "auto" and not areas and records.counted_by and is_polygon.any():
        side_m = np.sqrt(np.median(shapely.area(records.shape[is_polygon])))
        what = f"about {side_m:.0f} m wide, yet taken as buildings; see users.polygons"
        records.warn(is_polygon & (side_m > _WIDE_FOR_MOST_M), what)
    if areas and np.isnan(records.count).all():
        what = "taken as an area of one person, for want of a head count; see users.polygons"
        records.warn(is_polygon, what)
    if areas and "users.per_building" in settings:
        records.warnings.append("users.per_building has no effect on areas; see users.polygons")
    return is_polygon & (not areas), is_polygon & bool(areas)


def _head_counts(records: Records, is_building: Array, settings: Settings) -> Array:
    """The people of each record, also of those that have no count."""
    usual = np.ones(len(records))
    if (shaped := records.shaped).any():
        several_points = shaped & (shapely.get_dimensions(records.shape) == 0)
        usual[several_points] = shapely.get_num_geometries(records.shape[several_points])
        each = whole("users.per_building", settings.get("users.per_building", 1), 1)
        usual[is_building] = min(each, 10**15)
    return np.where(np.isnan(records.count), usual, records.count)


def _check_total(count: Array) -> None:
    total = float(np.minimum(count, 1e15).sum())
    if round(total) > MAX_USERS:
        raise InputError(
            f"{total:,.0f} users are over the limit of {MAX_USERS:,} users; plan the area in parts "
            "with --bbox, or set users.share to the share who need service at once"
        )
    if round(total) == 0:
        raise InputError(f"the counts come to {total:.2g} people, which is nobody; see users.share")


def _in_whole_people(records: Records, count: Array) -> Array:
    """`count` rounded so that the total holds, overall and in every neighbourhood.

    Each record hands its remainder to the next along a space-filling curve, among its own kind.
    """
    if not (count % 1).any():
        return count.astype(int)
    kinds = records.indoor == 1, records.trait("rate", 0), records.trait("priority", 0)
    order = np.lexsort([hilbert_index(np.column_stack([records.x, records.y])), *kinds])
    rounded = np.empty(len(count), dtype=int)
    rounded[order] = np.diff(np.rint(np.cumsum(count[order])), prepend=0)
    return rounded


def _put_within(people: Records, shapes: Array, shape_of: Array, rng: np.random.Generator) -> None:
    """Move the `people` who have one of these `shapes` into it, and so indoors."""
    within = shape_of >= 0
    xy, to_wall_m = in_buildings(shapes, shape_of[within], rng)
    people.x[within], people.y[within] = xy.T
    for column, implied in ((people.depth, to_wall_m), (people.indoor, to_wall_m >= 0)):
        column[within] = np.where(np.isnan(column[within]), implied, column[within])
    if (vast := (people.depth > MAX_DEPTH_M) & (people.indoor == 1)).any():
        raise InputError(
            f"{people.unit} {people.row[vast.argmax()]} is too large for a building; remove it, "
            "give it an `indoor` of 0, or set users.polygons to 'areas'"
        )
    wide = np.unique(people.row[within][to_wall_m > _WIDEST_M / 2])
    what = f"over {_WIDEST_M} m wide, yet taken as a building; see users.polygons"
    people.warnings.extend(counted(wide, people.unit, what))


def _indoors(people: Records, settings: Settings, rng: np.random.Generator) -> tuple[Array, Array]:
    """Whether each of the `people` is indoors, and how deep."""
    indoor, depth_m = people.indoor == 1, people.depth
    if settings.get("users.indoor_share") is not None:
        share = number("users.indoor_share", settings["users.indoor_share"], 0, 1)
        depth_m = np.where(indoor | (depth_m > 0), depth_m, np.nan)
        indoor = rng.permutation(len(people)) < round(share * len(people))
    return indoor, np.where(np.isnan(depth_m), default_depth_m(settings), depth_m)


def _in_words(
    records: Records, unit: str, count: Array, share: Array, users: Users, settings: Settings
) -> str:
    """Such as "29 rows, each one person, outdoors"."""
    total, indoors = count.sum(), int(users.indoor.sum())
    heads = f"{total:,.0f} {'person' if round(total) == 1 else 'people'}"
    if records.counted_by:
        heads += f" by the column '{records.counted_by}'"
    elif (count == 1).all():
        heads = "each one person"
    parts = [f"{len(records):,} {unit}{'s' * (len(records) > 1)}", heads]
    if (share < 1).any():
        which = f"a share of {share[0]:g} gives" if np.ptp(share) == 0 else "their shares give"
        parts.append(f"of whom {which} {len(users):,} users")
    if users.priority is not None:
        parts.append(f"in {some(users.tier.max() + 1, 'priority', 'priorities')}")
    if users.rate_bps is not None:
        parts.append(f"{np.isfinite(users.rate_bps).sum():,} with their own rates")
    if (radius_m := records.trait("radius", _usual_radius_m(settings)) * _is_point(records)).any():
        parts.append(f"spread up to {radius_m.max():,g} m from their points")
    where = {0: "outdoors", len(users): "indoors"}.get(indoors, f"{indoors:,} indoors")
    if records.counted_by and not indoors and unit != "area":
        where += " (see users.indoor_share)"
    return ", ".join([*parts, where])
