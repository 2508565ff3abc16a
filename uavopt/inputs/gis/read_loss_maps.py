"""Reading a site's map of path loss, as radio planning tools export it, at the people's places."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.gis.loss_checks import check_label, check_trend, probes_m
from uavopt.inputs.gis.raster_files import only_raster
from uavopt.inputs.gis.read_rasters import Quantity, Raster, header_of, read_strips
from uavopt.model import Projection, Terrain
from uavopt.model.arrays import Array
from uavopt.model.loss.loss_table import check_decibels
from uavopt.model.space.crs import coordinate_system

_CURE = "export the path loss in dB as a GeoTIFF of numbers"
_PICTURE = f"it is a colour picture, which holds no losses; {_CURE}"
_PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".ppm", ".webp", ".kmz", ".kml")
_BLANKS = (-32768, -9999, 32767, 65535)  # marks for no value that a file may not declare
# SPLAT! writes five bands of bytes: red, green, blue, an alpha that is 0 or 255, and the values.
# Those are 0 where it worked out none, and 255 off its terrain or where a byte is too small.
_SPLAT_ALPHA, _SPLAT_VALUES, _SPLAT_ENDS = 4, 5, (0, 255)
_LOSSES = Quantity(
    "path loss",
    re.compile(r"loss|attenuation|^(z|pl|band1)(?![a-z])", re.IGNORECASE),
    band_after_colours=_SPLAT_VALUES,
)


def losses_at(
    path: Path, site_m: Array, xy_m: Array, projection: Projection | None, warnings: list[str]
) -> Array:
    """The loss in dB from the site (3,) to the cell of each point. With no value it is infinite."""
    raster = _header(path, projection, warnings)
    check_label(raster.unit or "", raster.title)
    points_m = np.vstack([xy_m, probes_m(site_m, xy_m)])
    cells, people = _cells(raster, points_m, projection), slice(len(xy_m))
    inside = cells[:, 0] >= 0
    if not inside[people].any():
        raise InputError("none of the people are on it; is it the right map?")
    loss_db = np.full(len(points_m), np.inf)
    loss_db[inside] = _decibels(raster, cells[inside])
    check_decibels(loss_db[people])
    # Each cell counts once, so that neither a crowd nor a coarse map passes for much evidence.
    _, once = np.unique(cells[:, 0] * raster.shape[1] + cells[:, 1], return_index=True)
    doubts = check_trend(site_m, points_m[once], loss_db[once])
    if np.isinf(loss_db[people]).all():
        doubts.append("it has no value where the people are, so its site reaches nobody")
    warnings += [f"{path.name}: {doubt}" for doubt in doubts]
    return loss_db[people]


def _header(path: Path, projection: Projection | None, warnings: list[str]) -> Raster:
    if path.suffix.lower() in _PICTURE_ENDINGS:
        raise InputError(_PICTURE)
    source = only_raster(path, _LOSSES.names, _CURE)
    if source.driver in ("SRTMHGT", "DTED"):
        raise InputError(f"its format holds the heights of the ground, and no losses; {_CURE}")
    raster = header_of(source, warnings, _LOSSES)
    if raster is None or raster.has_palette:
        raise InputError(_PICTURE)
    if raster.bands > 1 and raster.band != _SPLAT_VALUES:
        raise InputError("it has several bands; export the path loss alone")
    if (raster.crs is None) != (projection is None):
        cure = "; put its .prj beside it" * (raster.crs is None)
        raise InputError(
            f"it and the users must both have a coordinate system, or both have none{cure}"
        )
    return raster


def _cells(raster: Raster, xy_m: Array, projection: Projection | None) -> Array:
    """The row and the column (n, 2) of each point, which are −1 if it is off the raster."""
    transform = raster.transform
    if projection and coordinate_system(raster.crs, _CURE).is_geographic:  # it may run past 180°
        turns = round((projection.lon - (transform * (raster.shape[1] / 2, 0))[0]) / 360)
        transform = transform.translation(360 * turns, 0) * transform
    grid = Terrain(np.zeros((2, 2)), transform=transform, crs=raster.crs)
    cells = np.floor(grid.cells(xy_m, projection)[:, ::-1] + 0.5)
    inside = ((cells >= 0) & (cells < raster.shape)).all(axis=1, keepdims=True)
    return np.where(inside, cells, -1).astype(int)


def _decibels(raster: Raster, cells: Array) -> Array:
    stored = _stored(raster, cells)
    is_blank = np.isnan(stored) | np.isin(stored, _BLANKS)
    if raster.band == _SPLAT_VALUES:
        alpha = _stored(replace(raster, band=_SPLAT_ALPHA), cells)
        if not (np.isin(alpha, _SPLAT_ENDS) | np.isnan(alpha)).all():
            raise InputError("its five bands are not those of SPLAT!; export the path loss alone")
        is_blank |= np.isin(stored, _SPLAT_ENDS)
    return np.where(is_blank, np.inf, stored * raster.scale + raster.offset)


def _stored(raster: Raster, cells: Array) -> Array:
    values = np.full(len(cells), np.nan)
    for (top, left), strip in read_strips(raster, cells.min(axis=0), cells.max(axis=0) + 1):
        within = (top <= cells[:, 0]) & (cells[:, 0] < top + len(strip))
        found = strip[cells[within, 0] - top, cells[within, 1] - left]
        values[within] = found.astype(float).filled(np.nan)
    return values
