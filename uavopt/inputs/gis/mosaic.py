"""Joining elevation files into one grid of heights in metres, over a window."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, naming
from uavopt.inputs.gis.read_rasters import Raster, headers, raster_files, read_onto
from uavopt.inputs.gis.systems import LOCAL
from uavopt.inputs.settings import Settings, listed
from uavopt.model import Projection, Terrain
from uavopt.model.arrays import Array
from uavopt.model.crs import WGS84, coordinate_system
from uavopt.model.terrain import MAX_CELLS
from uavopt.model.units import METRES

_HIGHEST_LAND_M, _DEEPEST_SEA_M = 9000, -11_000
_FEET_IN_DOUBT = (
    "the terrain's coordinates are in feet, but its heights are taken as metres; set terrain.unit "
    "to ft or m"
)


@dataclass(frozen=True, eq=False)
class Mosaic:
    """`heights_m` has NaN for none, and `in_a_file` tells the cells that some file spans."""

    heights_m: Array
    in_a_file: Array
    transform: Any
    crs: str | None
    cell_m: float

    def cells(self, xy_m: Array, projection: Projection | None) -> tuple[Array, Array]:
        """The rows and the columns in which points (..., 2) lie."""
        found = np.rint(_cells(self.transform, self.crs, xy_m, projection)).astype(int)
        rows, columns = self.heights_m.shape
        return found[..., 1].clip(0, rows - 1), found[..., 0].clip(0, columns - 1)


def mosaic(
    settings: Settings, around_m: Array, projection: Projection | None, warnings: list[str]
) -> Mosaic:
    """The heights under the points `around_m` (n, 2), in the cells of the finest file there."""
    from affine import Affine

    files = raster_files([Path(one) for one in listed(settings["terrain.file"])])
    if not (rasters := [_with_system(one, settings, projection) for one in headers(files)]):
        raise InputError(f"{files[0]}: there is no raster in it")
    windows = _windows(rasters, around_m, projection)
    finest, first, end = windows[0]
    every = math.ceil(math.sqrt((end - first).prod() / (0.99 * MAX_CELLS)))
    columns, rows = np.maximum(np.ceil((end - first) / every), 2).astype(int).tolist()
    cell_m = math.sqrt(np.ptp(around_m, axis=0).prod() / (rows * columns))
    if every > 1:
        warnings.append(f"the terrain is too fine for this area, and is read at {cell_m:.0f} m")
    transform = finest.transform * Affine.translation(*first) * Affine.scale(every)

    heights_m = np.full((rows, columns), np.nan, np.float32)
    in_a_file = np.zeros((rows, columns), dtype=bool)
    for raster, *_ in windows:
        values, spanned = read_onto(raster, transform, finest.crs, (rows, columns))
        with naming(raster.file):
            values = _in_metres(values, raster, settings.get("terrain.unit"), warnings)
        heights_m, in_a_file = np.where(np.isnan(heights_m), values, heights_m), in_a_file | spanned
    return Mosaic(heights_m, in_a_file, transform, finest.crs, cell_m)


def _with_system(raster: Raster, settings: Settings, projection: Projection | None) -> Raster:
    crs = settings.get("terrain.crs") or raster.crs
    if crs is None and projection is not None:
        raise InputError(
            f"{raster.file}: it declares no coordinate system; put its .prj beside it, or set "
            "terrain.crs to a code such as 'EPSG:4326'"
        )
    if crs in (None, LOCAL):
        return replace(raster, crs=None)
    if projection is None:
        raise InputError(
            f"{raster.file}: it has a coordinate system and the users have none; set users.crs, or "
            f"set terrain.crs to '{LOCAL}' if both are in the same metres"
        )
    system = coordinate_system(crs, "set terrain.crs to a code such as 'EPSG:32633'")
    vertical = [axis.unit_name for axis in system.axis_info if axis.direction == "up"]
    system = system.to_2d()
    crs = WGS84 if system.equals(WGS84, ignore_axis_order=True) else system.to_wkt()
    return replace(raster, crs=crs, unit=raster.unit or next(iter(vertical), None))


def _cells(transform: Any, crs: str | None, xy_m: Array, projection: Projection | None) -> Array:
    return Terrain(np.zeros((2, 2)), transform=transform, crs=crs).cells(xy_m, projection)


def _windows(
    rasters: list[Raster], around_m: Array, projection: Projection | None
) -> list[tuple[Raster, Array, Array]]:
    """The rasters under `around_m`, finest first, each with the window's first and end cell.

    If there is none, any one stands in, so that the caller can say what is missing.
    """
    from affine import Affine

    touching: list[tuple[Raster, Array, Array]] = []
    apart: list[tuple[Raster, Array, Array]] = []
    for raster in rasters:
        if projection and raster.crs == WGS84:  # a raster beyond the antimeridian comes around
            middle = (raster.transform * (raster.shape[1] / 2, 0))[0]
            turn = Affine.translation(360 * round((projection.lon - middle) / 360), 0)
            raster = replace(raster, transform=turn * raster.transform)
        cells = _cells(raster.transform, raster.crs, around_m, projection)
        first, end = np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0)) + 1
        if np.isfinite(cells).all():
            touches = (end > 0).all() and (first < raster.shape[::-1]).all()
            (touching if touches else apart).append((raster, first, end))
    if not touching + apart:
        raise InputError("the users lie outside the terrain's coordinate system; check terrain.crs")
    return sorted(touching, key=lambda window: -(window[2] - window[1]).prod()) or apart[:1]


def _in_metres(values: Array, raster: Raster, unit: str | None, warnings: list[str]) -> Array:
    declared = (raster.unit or "").strip().lower()
    if unit is None and re.search(r"\bft|foot|feet", declared):
        unit = "ft"
    elif unit is None and not re.match(r"m\b|met(er|re)|$", declared):
        raise InputError(f"its values are in {declared!r}; set terrain.unit to m or ft")
    in_feet = re.search(r'UNIT\["[^"]*(foot|feet)', raster.crs or "", re.IGNORECASE)
    if in_feet and not (unit or declared) and _FEET_IN_DOUBT not in warnings:
        warnings.append(_FEET_IN_DOUBT)
    values = values * METRES[choice("terrain.unit", unit or "m", METRES)]
    if (values > _HIGHEST_LAND_M).any():
        raise InputError(
            f"it has heights of up to {np.nanmax(values):,.0f} m; if they are in feet, set "
            "terrain.unit to ft"
        )
    return np.where(values < _DEEPEST_SEA_M, np.nan, values)
