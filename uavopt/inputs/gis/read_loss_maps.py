"""Reading a site's map of path loss, as radio planning tools export it, at the people's places."""

from pathlib import Path

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.gis.raster_files import Source
from uavopt.inputs.gis.read_rasters import Raster, header_of, read_strips
from uavopt.model import Projection, Terrain
from uavopt.model.arrays import Array
from uavopt.model.loss.loss_table import check_decibels
from uavopt.model.space.crs import coordinate_system

_CURE = "export the path loss in dB as a GeoTIFF of numbers"
_BLANKS = (-32768, -9999, 32767, 65535)  # marks for no value that a file may not declare


def losses_at(path: Path, xy_m: Array, projection: Projection | None, warnings: list[str]) -> Array:
    """The loss in dB in the cell of each point. It is infinite where the map has none."""
    is_tiff = path.suffix.lower() in (".tif", ".tiff")
    if not is_tiff and path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".kmz"):
        raise InputError(f"it is no GeoTIFF; {_CURE}")
    raster = header_of(Source(path), warnings) if is_tiff else None
    if raster is None or raster.has_palette:
        raise InputError(f"it is a colour picture, which holds no losses; {_CURE}")
    if raster.bands > 1:
        raise InputError("it has several bands; export the path loss alone")
    if (raster.crs is None) != (projection is None):
        raise InputError("it and the users must both have a coordinate system, or both have none")
    transform = raster.transform
    if projection and coordinate_system(raster.crs, _CURE).is_geographic:  # it may run past 180°
        turns = round((projection.lon - (transform * (raster.shape[1] / 2, 0))[0]) / 360)
        transform = transform.translation(360 * turns, 0) * transform
    grid = Terrain(np.zeros((2, 2)), transform=transform, crs=raster.crs)
    cells = np.floor(np.nan_to_num(grid.cells(xy_m, projection), nan=-1)[:, ::-1] + 0.5)
    if not (inside := ((cells >= 0) & (cells < raster.shape)).all(axis=1)).any():
        raise InputError("none of the people are on it; is it the right map?")
    loss_db = np.full(len(xy_m), np.inf)
    loss_db[inside] = _values(raster, cells[inside].astype(int))
    check_decibels(loss_db)
    return loss_db


def _values(raster: Raster, cells: Array) -> Array:
    values = np.full(len(cells), np.inf)
    for (top, left), strip in read_strips(raster, cells.min(axis=0), cells.max(axis=0) + 1):
        within = (top <= cells[:, 0]) & (cells[:, 0] < top + len(strip))
        stored = strip[cells[within, 0] - top, cells[within, 1] - left].astype(float).filled(np.nan)
        is_blank = np.isnan(stored) | np.isin(stored, _BLANKS)
        values[within] = np.where(is_blank, np.inf, stored * raster.scale + raster.offset)
    return values
