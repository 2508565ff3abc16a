"""Population rasters, such as WorldPop, GHS-POP and HRSL. A cell's value is its head count."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.gis.geography import bbox_corners, in_bbox
from uavopt.inputs.gis.raster_files import Source
from uavopt.inputs.gis.read_rasters import PICTURE, Raster, header_of, read_strips
from uavopt.inputs.gis.systems import LOCAL, USERS_CURE, to_wgs84
from uavopt.inputs.keys import COLUMNS
from uavopt.inputs.records import Records, check_rows
from uavopt.inputs.settings import NO_PEOPLE, Settings
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84, coordinate_system, offline_transformer

_UNDECLARED_BLANKS = (32767, 65535, 99999, 2**31 - 1, 2**32 - 1)
_FEW_CELLS = 5  # across a window, which has a margin of one or two on each side
_MORE_THAN_ANYONE = 1e10
_NOT_HEADS = {
    "people a square kilometre": re.compile(r"densit|(?<![a-z])pd(?![a-z])|km", re.IGNORECASE),
    "buildings or land cover": re.compile(r"built|smod|land_?cover", re.IGNORECASE),
    "one age or sex": re.compile(
        r"_[fm]_\d+_|women|(?<![a-z])men_|child|youth|elderly", re.IGNORECASE
    ),
    "heights": re.compile(
        r"(?<![a-z])(dem|dsm|dtm|srtm|elevation|metre|ft)(?![a-z])", re.IGNORECASE
    ),
}


def read_population(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """The cells that hold people, numbered from 1 along the raster's rows.

    With a bbox, only the window under it is read.
    """
    if NO_PEOPLE in settings:
        raise InputError("a raster holds people or heights, and no points; give a table or a layer")
    for key in (f"users.{role}_column" for role in COLUMNS):
        if key in settings:
            raise InputError(f"a raster holds people, in no columns; it cannot serve with {key}")
    raster = header_of(Source(path), warnings)
    if raster is None:
        raise InputError(PICTURE)
    crs = settings.get("users.crs") or raster.crs
    cells, counts = [np.empty(0, dtype=int)], [np.empty(0)]
    first, end = _window(raster, crs, settings)
    is_cut = "area.bbox" in settings and crs not in (None, LOCAL)
    is_narrow = is_cut and (end - first).min() <= _FEW_CELLS
    for cell, count in _inhabited(raster, (first, end), warnings):
        if is_cut and not is_narrow:
            lon, lat = to_wgs84(crs, warnings)(*_within_cells(raster, cell + 1))
            inside = in_bbox(lon, lat, settings["area.bbox"])
            cell, count = cell[inside], count[inside]
        cells.append(cell)
        counts.append(count)
        check_rows(sum(map(len, cells)), settings)
    row, count = np.concatenate(cells) + 1, np.concatenate(counts)
    if is_cut:
        warnings.append("the raster is read only within --bbox")
    warnings += _doubts(raster)
    return Records.of(
        row,
        *_within_cells(raster, row),
        columns={},
        marks={"."},
        count=count,
        crs=raster.crs,
        unit="cell",
        # Cells that are large beside the bbox are polygons, and so are cut to it as districts are.
        **(
            {"shape": _outlines(raster, row)}
            if is_narrow
            else {"scatter": partial(_within_cells, raster)}
        ),
        warnings=warnings,
    )


def _within_cells(
    raster: Raster, numbers: Array, rng: np.random.Generator | None = None
) -> tuple[Array, Array]:
    """A random point in each of the cells with these numbers, or with no `rng` its centre."""
    row, column = np.divmod(numbers - 1, raster.shape[1])
    across, down = (0.5, 0.5) if rng is None else rng.random((2, len(numbers)))
    return raster.transform * (column + across, row + down)


def _outlines(raster: Raster, numbers: Array) -> Array:
    row, column = np.divmod(numbers[:, None] - 1, raster.shape[1])
    corners = raster.transform * (column + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))
    return np.asarray(shapely.polygons(np.stack(corners, axis=-1)), dtype=object)


def _window(raster: Raster, crs: Any, settings: Settings) -> tuple[Array, Array]:
    """The first row and column to read, and those past the last."""
    whole = np.zeros(2, dtype=int), np.array(raster.shape)
    if "area.bbox" not in settings or crs in (None, LOCAL):
        return whole
    west, south, east, north = bbox_corners(settings["area.bbox"])
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    system = coordinate_system(crs, USERS_CURE)
    with offline_transformer(WGS84, system) as transformer:
        x, y = transformer.transform(lon.ravel(), lat.ravel())
    if system.is_geographic:  # a raster may run from 0° to 360°, and a bbox across 180°
        middle = (raster.transform * (raster.shape[1] / 2, 0))[0]
        x = (x - middle + 180) % 360 - 180 + middle
    if not np.isfinite([x, y]).all():
        return whole
    cells = np.array(~raster.transform * (x, y))[::-1]
    first, end = np.floor(cells.min(axis=1)) - 1, np.ceil(cells.max(axis=1)) + 1
    first, end = first.clip(*whole).astype(int), end.clip(*whole).astype(int)
    if not (first < end).all():
        raise InputError("--bbox lies outside the raster")
    return first, end


def _inhabited(
    raster: Raster, window: tuple[Array, Array], warnings: list[str]
) -> Iterator[tuple[Array, Array]]:
    """Strip by strip: the indices of the cells that hold people, and how many each holds."""
    marks: set[float] = set()
    for corner, stored in read_strips(raster, *window):
        with np.errstate(invalid="ignore", over="ignore"):
            row, column = np.nonzero(~np.ma.getmaskarray(stored) & ~np.isnan(stored.data))
            values = stored.data[row, column].astype(float)
            count = values * raster.scale + raster.offset
        blank = (count < 0) | ~(count < _MORE_THAN_ANYONE) | np.isin(values, _UNDECLARED_BLANKS)
        marks |= set(np.unique(values[blank])[:3].tolist())
        held = ~blank & (count > 0)
        yield (row[held] + corner[0]) * raster.shape[1] + column[held] + corner[1], count[held]
    if marks:
        shown = ", ".join(f"{mark:g}" for mark in sorted(marks)[:3])
        warnings.append(f"the cells with values such as {shown} are taken to hold no data")


def _doubts(raster: Raster) -> list[str]:
    said = re.sub(r"\dkm", "", f"{raster.source.name} {raster.unit or ''}")
    doubts = [
        f"the raster's name or unit suggests {what}, but each value is taken as a head count"
        for what, pattern in _NOT_HEADS.items()
        if pattern.search(said)
    ]
    return doubts + ["the raster has two bands, and only the first is read"] * (raster.bands > 1)
