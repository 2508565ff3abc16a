"""Joining elevation files into one grid of heights in metres, over a window."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError, abridged, naming
from uavopt.inputs.gis.raster_files import DRIVERS, MOST_NAMED, elevation_files
from uavopt.inputs.gis.raster_heights import in_metres
from uavopt.inputs.gis.read_rasters import HEIGHTS, PICTURE, Raster, header_of, read_onto
from uavopt.inputs.gis.sea import given_level_m
from uavopt.inputs.gis.systems import LOCAL
from uavopt.inputs.gis.voids import without_pits
from uavopt.inputs.settings import Settings, listed
from uavopt.lazy_imports import affine
from uavopt.model import Projection, Terrain
from uavopt.model.arrays import Array
from uavopt.model.ground.terrain import MAX_CELLS, ElevationFile
from uavopt.model.space.crs import WGS84, coordinate_system

# Two models of one ground differ by its trees, and by the slopes that the coarser one smooths.
# At its cliffs, which are few, they differ by several times that.
_TREES_M, _SMOOTHED_SLOPE, _AT_CLIFFS, _CLIFFS = 30, 0.2, 3, 0.01
_WORTH_TELLING = 0.4  # of the difference at which files are refused
_UNRELATED, _NOISE_M = 0.5, 10


@dataclass(frozen=True, eq=False)
class Mosaic:
    """`heights_m` has NaN for none, and `in_a_file` tells the cells that some file spans."""

    heights_m: Array
    in_a_file: Array
    transform: Any
    crs: str | None
    cell_m: float
    files: tuple[ElevationFile, ...]

    def cells(self, xy_m: Array, projection: Projection | None) -> tuple[Array, Array]:
        """The rows and the columns in which points (..., 2) lie."""
        found = np.rint(_grid(self.transform, self.crs).cells(xy_m, projection)).astype(int)
        rows, columns = self.heights_m.shape
        return found[..., 1].clip(0, rows - 1), found[..., 0].clip(0, columns - 1)


def mosaic(
    settings: Settings, around_m: Array, projection: Projection | None, warnings: list[str]
) -> Mosaic:
    """The heights under the points `around_m` (n, 2), in the cells of the finest file there."""
    rasters = [_with_system(one, settings, projection) for one in _rasters(settings, warnings)]
    windows = _windows(rasters, around_m, projection)
    finest, first, end = windows[0]
    is_apart = (end <= 0).any() or (first >= finest.shape[::-1]).any()
    if is_apart and finest.source.driver == "XYZ" and not finest.title:
        warnings.append(f"if y comes first in {finest.source.name}, put the line 'y x z' on top")
    every = math.ceil(math.sqrt((end - first).prod() / (0.99 * MAX_CELLS)))
    columns, rows = np.maximum(np.ceil((end - first) / every), 2).astype(int).tolist()
    cell_m = math.sqrt(np.ptp(around_m, axis=0).prod() / (rows * columns))
    if every > 1:
        warnings.append(f"the terrain is too fine for this area, and is read at {cell_m:.0f} m")
    transform = finest.transform * affine.Affine.translation(*first) * affine.Affine.scale(every)

    heights_m = np.full((rows, columns), np.nan, np.float32)
    in_a_file = np.zeros((rows, columns), dtype=bool)
    files: list[ElevationFile] = []
    giver = np.zeros((rows, columns), dtype=np.int32)  # the place in `files` of each height's file
    for raster, *_ in windows:
        clean = partial(_cleaned, raster=raster, settings=settings, warnings=warnings)
        with naming(raster.source):
            values, spanned = read_onto(raster, transform, finest.crs, (rows, columns), clean)
        spacing_m = _grid(raster.transform, raster.crs).spacing_m(projection)
        file = ElevationFile(raster.source.name, float(spacing_m.max()))
        known, new = ~np.isnan(heights_m), ~np.isnan(values)
        for other in np.unique(giver[known & new]):
            shared = known & new & (giver == other)
            warnings += _compared(files[other], heights_m[shared], file, values[shared])
        if (new := new & ~known).any():
            heights_m[new], giver[new] = values[new], len(files)
            files.append(file)
        in_a_file |= spanned
    return Mosaic(heights_m, in_a_file, transform, finest.crs, cell_m, tuple(dict.fromkeys(files)))


def _rasters(settings: Settings, warnings: list[str]) -> list[Raster]:
    """The rasters of heights that the settings name."""
    paths = [Path(one) for one in listed(settings["terrain.file"])]
    sources, skipped = elevation_files(paths, HEIGHTS.names, warnings)
    rasters = []
    for source in sources:
        with naming(source):
            raster = header_of(source, warnings)
        if raster is None and paths == [source.file] and len(sources) == 1:
            raise InputError(f"{source}: {PICTURE}")
        if raster is None:
            skipped.append(source.name)
        else:
            rasters.append(raster)
    if skipped:
        names = abridged(skipped, MOST_NAMED)
        warnings.append(f"masks, pictures and other layers without heights are skipped: {names}")
    if not rasters:
        raise InputError(
            f"{abridged(paths)}: found no raster of heights; give {', '.join(DRIVERS)} files, "
            "plain, zipped or gzipped"
        )
    return rasters


def _compared(
    used: ElevationFile, used_m: Array, other: ElevationFile, other_m: Array
) -> list[str]:
    """Refuse two files that cannot be of one ground, and warn of two that hardly can."""
    apart_m = np.abs(used_m.clip(0) - other_m.clip(0))  # only one may show the sea floor
    usual_m, most_m = np.quantile(apart_m, [0.5, 1 - _CLIFFS])
    allowed_m = _TREES_M + _SMOOTHED_SLOPE * max(used.cell_m, other.cell_m)
    misfit = max(usual_m, most_m / _AT_CLIFFS) / allowed_m
    text = (
        f"{used.name} and {other.name} overlap and disagree, typically by {usual_m:,.0f} m and in "
        f"places by {most_m:,.0f} m"
    )
    if misfit > 1:
        raise InputError(f"{text}; give --terrain only the files that hold the ground's heights")
    # On low ground, any quantity is near the heights. But it does not rise and fall with them.
    unrelated = np.var(used_m - other_m) > _UNRELATED * (np.var(used_m) + np.var(other_m))
    is_doubtful = misfit > _WORTH_TELLING or (unrelated and most_m > _NOISE_M)
    return [f"{text}; the first is used"] if is_doubtful else []


def _cleaned(values: Array, raster: Raster, settings: Settings, warnings: list[str]) -> Array:
    heights_m = in_metres(values, raster, settings.get("terrain.unit"), warnings)
    if given_level_m(settings) == 0:  # then zeros are known to be water
        return heights_m
    return without_pits(heights_m, raster.source.name, warnings)


def _with_system(raster: Raster, settings: Settings, projection: Projection | None) -> Raster:
    crs = settings.get("terrain.crs") or raster.crs
    if crs is None and projection is not None:
        raise InputError(
            f"{raster.source}: it declares no coordinate system; put its .prj beside it, or set "
            "terrain.crs to a code such as 'EPSG:4326'"
        )
    if crs in (None, LOCAL):
        return replace(raster, crs=None)
    if projection is None:
        raise InputError(
            f"{raster.source}: it has a coordinate system and the users have none; set users.crs, "
            f"or set terrain.crs to '{LOCAL}' if both are in the same metres"
        )
    system = coordinate_system(crs, "set terrain.crs to a code such as 'EPSG:32633'")
    vertical = [axis.unit_name for axis in system.axis_info if axis.direction == "up"]
    system = system.to_2d()
    if raster.is_in_metres and system.is_projected:
        to_its_unit = affine.Affine.scale(1 / system.axis_info[0].unit_conversion_factor)
        raster = replace(raster, transform=to_its_unit * raster.transform)
    crs = WGS84 if system.equals(WGS84, ignore_axis_order=True) else system.to_wkt()
    return replace(raster, crs=crs, unit=raster.unit or next(iter(vertical), None))


def _grid(transform: Any, crs: str | None) -> Terrain:
    return Terrain(np.zeros((2, 2)), transform=transform, crs=crs)


def _windows(
    rasters: list[Raster], around_m: Array, projection: Projection | None
) -> list[tuple[Raster, Array, Array]]:
    """The rasters under `around_m`, finest first, each with the window's first and end cell.

    If there is none, any one stands in, so that the caller can say what is missing.
    """
    touching: list[tuple[Raster, Array, Array]] = []
    apart: list[tuple[Raster, Array, Array]] = []
    for raster in (turned for one in rasters for turned in _turned(one, projection)):
        cells = _grid(raster.transform, raster.crs).cells(around_m, projection)
        first, end = np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0)) + 1
        if np.isfinite(cells).all():
            touches = (end > 0).all() and (first < raster.shape[::-1]).all()
            (touching if touches else apart).append((raster, first, end))
    if not touching + apart:
        raise InputError("the users lie outside the terrain's coordinate system; check terrain.crs")
    return sorted(touching, key=lambda window: -(window[2] - window[1]).prod()) or apart[:1]


def _turned(raster: Raster, projection: Projection | None) -> list[Raster]:
    """A raster in degrees, brought around to the users. One of the whole Earth may come twice."""
    if projection is None or raster.crs != WGS84:
        return [raster]
    middle = (raster.transform * (raster.shape[1] / 2, 0))[0]
    turns = sorted({round((projection.lon + side - middle) / 360) for side in (-10, 10)})
    return [
        replace(raster, transform=affine.Affine.translation(360 * turn, 0) * raster.transform)
        for turn in turns
    ]
