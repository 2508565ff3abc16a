"""Reading the part of an elevation model that a scenario needs, and fitting the area to it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np

from uavopt.errors import InputError, abridged, counted, number
from uavopt.inputs.gis.mosaic import Mosaic, mosaic
from uavopt.inputs.gis.roofs import holds_roofs
from uavopt.inputs.gis.sea import SEA_LEVEL, flooded, given_level_m
from uavopt.inputs.gis.voids import SMALL_VOID_M, extended, mended
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import affine, shapely
from uavopt.model import Area, Projection, Scenario, Terrain, Users
from uavopt.model.arrays import Array
from uavopt.model.ground.terrain import COARSEST_CELL_M
from uavopt.model.space.area import MARGIN_M, MAX_EXTENT_M

_MARGIN_M = 1000  # read around the area, for flights that go around zones
# How far the area may be cut back behind the users, as a share of their extent: for a ragged edge,
# and for a raster that holds all that lies between them but is round, or turned.
_MOST_TRIMMED, _MOST_TRIMMED_TO_FIT = 0.03, 0.25
# The default area reaches beyond the people by a share of their extent, within these distances.
_SHARE_FOR_SUMMITS, _FOR_SUMMITS_M, _GROWING_STEPS = 1 / 4, (1500, 4000), 20
_MOST_NAMED = 12  # tiles in a message
_TRIMMING_STEPS = 200  # across the area
_ON_WATER = (
    f'on ground that is taken as water; if it is dry land, set {SEA_LEVEL} to "none", or the '
    "heights of the missions will be wrong"
)
_WHERE_PUBLISHED = (
    "Elevation tiles are published free of charge as Copernicus GLO-30, at OpenTopography and in "
    "the Copernicus Data Space, and as SRTM, at NASA Earthdata"
)


class _FromFiles(Terrain):
    """A terrain that knows the settings by which it was read, so that more can be read."""

    settings: Settings
    water: Array  # which cells were taken as water


def on_terrain(
    terrain: Terrain | None,
    users: Users,
    area: Area,
    projection: Projection | None,
    settings: Settings,
    warnings: list[str],
    may_grow: bool = False,
    also_m: Sequence[Array] = (),
) -> tuple[Terrain | None, Area]:
    """The terrain that is given or that the settings name, and the area that lies on it.

    An area that `may_grow` takes in the ridges and summits around it. The terrain is also read out
    to the points `also_m`.
    """
    growth_m = _growth_m(area, settings) if may_grow else 0.0
    with _telling(warnings) as told:
        if terrain is None and settings.get("terrain.file"):
            also_m = [_around(area, growth_m), *also_m]
            terrain = _read(settings, users, area, projection, told, *also_m)
        elif unused := [
            key for key in ("terrain.crs", "terrain.unit", SEA_LEVEL) if key in settings
        ]:
            raise InputError(f"{unused[0]} is for elevation files; add --terrain, or leave it out")
        if terrain is None or not terrain.covers(users.xy_m, projection).all():
            return terrain, area  # in the second case the Scenario says who is off it
        area = _fitted(area, users, terrain, projection, told)
        return terrain, _grown(area, growth_m, terrain, projection)


def _growth_m(area: Area, settings: Settings) -> float:
    usual_m = np.clip(_SHARE_FOR_SUMMITS * np.ptp(area.corners_m, axis=0).max(), *_FOR_SUMMITS_M)
    return number("area.margin_m", settings.get("area.margin_m", usual_m), MARGIN_M, 1e5) - MARGIN_M


def _around(area: Area, by_m: float) -> Array:
    return area.corners_m + np.array([[-by_m], [by_m]])


def _grown(area: Area, by_m: float, terrain: Terrain, projection: Projection | None) -> Area:
    """Each edge moves out in steps, for as long as the ground is known."""
    corners_m = area.corners_m
    for _, corner, axis in product(range(_GROWING_STEPS * bool(by_m)), (0, 1), (0, 1)):
        wider_m = corners_m.copy()
        wider_m[corner, axis] += (2 * corner - 1) * by_m / _GROWING_STEPS
        edge_m = np.linspace(wider_m[0], wider_m[1], 101)
        edge_m[:, axis] = wider_m[corner, axis]
        fits = np.ptp(wider_m[:, axis]) <= MAX_EXTENT_M
        corners_m = wider_m if fits and terrain.covers(edge_m, projection).all() else corners_m
    grown = area.holding(corners_m)
    return grown if terrain.covers(grown.lattice_m(), projection).all() else area


@contextmanager
def _telling(warnings: list[str]) -> Iterator[list[str]]:
    """A list for new warnings. An error repeats them, since what was left out may be its cause."""
    told: list[str] = []
    try:
        yield told
    except InputError as error:
        raise InputError(". Note: ".join([str(error), *dict.fromkeys(told)])) from error
    warnings += dict.fromkeys(told)


def reaching(scenario: Scenario, launches: Sequence[tuple[float, float]]) -> Scenario:
    """`scenario`, with its terrain read out to the launch points (lat, lon) if need be."""
    terrain, projection = scenario.terrain, scenario.projection
    if not launches or terrain is None or projection is None:
        return scenario
    launches_m = projection.points_m(launches)
    near = np.hypot(*launches_m.T).max() < MAX_EXTENT_M
    corners_m = _MARGIN_M / 2 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    around_m, warnings = np.vstack(launches_m[:, None] + corners_m), list(scenario.warnings)
    if near and isinstance(terrain, _FromFiles) and not terrain.covers(around_m, projection).all():
        also_m = launches_m, *(sites.xy_m for sites in scenario.on_the_ground.values())
        users, area = scenario.users, scenario.area
        terrain = _read(terrain.settings, users, area, projection, warnings, *also_m)
    if (is_off := ~terrain.covers(launches_m, projection)).any():
        raise InputError(
            f"the launch point is off the terrain{_tiles_under(launches_m[is_off], projection)}; "
            "is it LAT,LON? If so, give --terrain with files that reach it"
        )
    if _on_water(terrain, launches_m, projection):
        warnings.append(f"the launch point stands {_ON_WATER}")
    if terrain is scenario.terrain and set(warnings) == set(scenario.warnings):
        return scenario
    return replace(scenario, terrain=terrain, warnings=tuple(dict.fromkeys(warnings)))


def bases_on_water(scenario: Scenario) -> list[str]:
    bases = scenario.area.bases
    wet = _on_water(scenario.terrain, bases.xy_m, scenario.projection) if bases else []
    return counted(wet, "base", _ON_WATER)


def _on_water(terrain: Terrain | None, xy_m: Array, projection: Projection | None) -> list[int]:
    if not isinstance(terrain, _FromFiles):
        return []
    cells = np.rint(terrain.cells(xy_m, projection)).astype(int)
    return [i for i, (x, y) in enumerate(cells) if terrain.water[y : y + 1, x : x + 1].any()]


def _read(
    settings: Settings,
    users: Users,
    area: Area,
    projection: Projection | None,
    warnings: list[str],
    *also_m: Array,
) -> Terrain:
    """The terrain under the users, the area and the points `also_m`, and around them."""
    needed_m = np.vstack([users.xy_m, *area.lattice_m(2), *also_m])
    sides = np.linspace(needed_m.min(axis=0) - _MARGIN_M, needed_m.max(axis=0) + _MARGIN_M, 41).T
    read = mosaic(settings, np.stack(np.meshgrid(*sides), -1).reshape(-1, 2), projection, warnings)
    under_users = read.cells(users.xy_m, projection)
    under_area = read.cells(area.lattice_m(), projection)
    area_cells = tuple(slice(max(at.min() - 1, 0), at.max() + 2) for at in under_area)
    in_the_area = np.zeros_like(read.in_a_file)
    in_the_area[area_cells] = True
    water = flooded(read.heights_m, under_users, settings, warnings)
    sea_m = given_level_m(settings) or 0
    filled, sea = mended(read.heights_m, read.in_a_file, in_the_area, read.cell_m, sea_m)
    sea &= ~_reach_users(read, users, projection, warnings)
    if filled.any():
        warnings.append(f"{filled.sum():,} void cells of the terrain are filled from their rims")
    if (at_sea := sea[under_area]).any():
        warnings.append(
            f"{at_sea.mean():.1%} of the area has no heights"
            f"{_tiles_under(area.lattice_m()[at_sea], projection)}, but lies off a low shore and "
            f"is taken as sea at {sea_m:g} m"
        )
    elif sea.any():
        warnings.append("a large void beside the area lies off a low shore, and is taken as sea")
    warnings += counted(np.unique(users.row[water[under_users]]), "row", "taken to be on water")
    if holds_roofs(read.heights_m[area_cells], read.cell_m):
        warnings.append(
            "the terrain seems to hold roofs or trees, which are taken as hills with people on "
            "top, so that losses may be wrong by 20 dB; give a model of the bare ground (a DTM)"
        )
    terrain = _cropped(read, water | sea, settings)
    if (cell_m := terrain.cell_m(projection)) > COARSEST_CELL_M:
        warnings.append(
            f"the terrain has cells of {cell_m:,.0f} m, too coarse to show the ridges that block "
            "links; give a model with cells of 30 or 90 m"
        )
    return terrain


def _reach_users(
    read: Mosaic, users: Users, projection: Projection | None, warnings: list[str]
) -> Array:
    """Give ground to users just past the terrain's edge, and refuse others. Gives the new cells."""
    under = read.cells(users.xy_m, projection)
    band = extended(read.heights_m, read.in_a_file & ~np.isnan(read.heights_m), under, read.cell_m)
    if (off := ~(read.in_a_file | band)[under]).any():
        (text,) = counted(np.unique(users.row[off]), "row", "off the terrain")
        raise InputError(
            f"{text}{_tiles_under(users.xy_m[off], projection)}; add what is missing, or leave "
            f"them out with --bbox. {_WHERE_PUBLISHED}"
        )
    if (unknown := np.isnan(read.heights_m[under])).any():
        (text,) = counted(np.unique(users.row[unknown]), "row", "in a void of the terrain")
        raise InputError(
            f"{text} that is over {2 * SMALL_VOID_M:,} m across or at its edge, and so is not "
            f"filled; give a terrain without voids. {_WHERE_PUBLISHED}"
        )
    past = "just past the edge of the terrain, and given the edge's height"
    warnings += counted(np.unique(users.row[band[under]]), "row", past)
    return band


def _cropped(read: Mosaic, water: Array, settings: Settings) -> Terrain:
    """The terrain, without the rows and columns at its edges in which nothing is known."""
    known = ~np.isnan(read.heights_m)
    rows, columns = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
    kept = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    transform = read.transform * affine.Affine.translation(columns[0], rows[0])
    terrain = _FromFiles(read.heights_m[kept], transform=transform, crs=read.crs, files=read.files)
    terrain.settings = {key: settings[key] for key in settings if key.startswith("terrain.")}
    terrain.water = water[kept]
    return terrain


def _fitted(
    area: Area, users: Users, terrain: Terrain, projection: Projection | None, warnings: list[str]
) -> Area:
    """`area`, with its edges cut back to where the ground is known."""
    # The edges are held as (west, south, −east, −north), so that each moves inward by growing.
    inward = np.array([1, 1, -1, -1])
    edges_m = np.transpose([area.x_m, area.y_m]).ravel() * inward
    cut = Area(area.x_m, area.y_m)
    if terrain.covers(cut.lattice_m(), projection).all():
        return area
    outermost_m = np.append(users.xy_m.min(axis=0), users.xy_m.max(axis=0)) * inward
    share = _MOST_TRIMMED_TO_FIT if _covers_hull(terrain, users, projection) else _MOST_TRIMMED
    limits_m = outermost_m + share * np.tile(np.ptp(users.xy_m, axis=0), 2)
    while (unknown := ~terrain.covers(cut.lattice_m(), projection)).any():
        steps_m = np.tile(np.ptp([cut.x_m, cut.y_m], axis=1), 2) / _TRIMMING_STEPS + 0.01
        on_edges = np.sum([unknown[:, 0], unknown[0], unknown[:, -1], unknown[-1]], axis=1)
        on_edges *= edges_m + steps_m <= limits_m
        if not on_edges.any():
            raise InputError(
                f"{unknown.mean():.1%} of the area is off the terrain or in a large void"
                f"{_tiles_under(cut.lattice_m()[unknown], projection)}; add what is missing, or "
                f"narrow the area. {_WHERE_PUBLISHED}"
            )
        edges_m[on_edges.argmax()] += steps_m[on_edges.argmax()]
        west, south, east, north = edges_m * inward
        cut = Area((west, east), (south, north))
    behind_m = (edges_m - outermost_m).max()
    cost = f", so UAVs keep up to {behind_m:,.0f} m inside the outermost users"
    warnings.append("the area is cut back to the edge of the terrain" + cost * bool(behind_m >= 1))
    if area.sites is not None and not (kept := cut.holds(area.sites.xy_m)).all():
        (text,) = counted(np.flatnonzero(~kept) + 1, "site", "off the terrain")
        missing = _tiles_under(area.sites.xy_m[~kept], projection)
        raise InputError(f"{text}{missing}; add what is missing. {_WHERE_PUBLISHED}")
    return replace(area, x_m=cut.x_m, y_m=cut.y_m)


def _covers_hull(terrain: Terrain, users: Users, projection: Projection | None) -> bool:
    """Whether the ground is known everywhere between the users."""
    points_m = Area.around(*users.xy_m.T).lattice_m().reshape(-1, 2)
    inside = shapely.contains_xy(shapely.multipoints(users.xy_m).convex_hull, *points_m.T)
    return bool(terrain.covers(points_m[inside], projection).all())


def _tiles_under(xy_m: Array, projection: Projection | None) -> str:
    """The one-degree tiles in which points lie, by their usual names."""
    if projection is None:
        return ""
    corners = np.unique(np.floor(projection.to_degrees(*xy_m.T)).astype(int), axis=1).T
    names = [
        f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}" for lon, lat in corners.tolist()
    ]
    return f", in the tile{'s' * (len(names) > 1)} {abridged(names, _MOST_NAMED)}"
