"""Writing coverage.tif: the signal's margin and the strongest UAV, as a GeoTIFF."""

import numpy as np

from uavopt.lazy_imports import rasterio
from uavopt.model import Plan
from uavopt.model.signal import signal_map

COVERAGE, COVERAGE_SIGNATURE = "coverage.tif", "uavopt coverage"
_LEAST_DB = -999  # in place of no signal at all, since a GIS scales its colours to the least value


def write_coverage(plan: Plan) -> dict[str, bytes]:
    """It is in the plan's own metres, and has a coordinate system if the plan has one."""
    if (signal := signal_map(plan)) is None:
        return {}
    uav = np.where(np.isnan(signal.margin_db), np.nan, signal.uav)
    bands = np.array([signal.margin_db.clip(_LEAST_DB), uav], dtype=np.float32)
    projection, step_m = plan.scenario.projection, signal.step_m
    with rasterio.MemoryFile() as file:
        with file.open(
            driver="GTiff",
            count=len(bands),
            height=bands.shape[1],
            width=bands.shape[2],
            dtype=bands.dtype,
            nodata=np.nan,
            crs=projection and projection.definition,
            transform=rasterio.Affine(step_m, 0, signal.west_m, 0, -step_m, signal.north_m),
            compress="deflate",
        ) as raster:
            raster.update_tags(TIFFTAG_SOFTWARE=COVERAGE_SIGNATURE)
            raster.descriptions = ("margin_db", "uav")
            raster.write(bands)
        return {COVERAGE: file.read()}
