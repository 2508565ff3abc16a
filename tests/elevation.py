"""Elevation files that a formula fills, so that what is read from them can be checked."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer

LON, LAT = 7.5, 46.5
CELL = 1 / 1200


def ground_m(lon, lat):
    """Steep, but so smooth that reading between samples errs by less than a metre."""
    return 150 + 90 * np.sin(lon * 60) * np.cos(lat * 80)


def people(lon=LON, lat=LAT):
    rng = np.random.default_rng(1)
    lons = (lon + rng.uniform(-0.02, 0.02, 30) + 180) % 360 - 180
    return pd.DataFrame({"lon": lons, "lat": lat + rng.uniform(-0.015, 0.015, 30)})


def heights(transform, shape, crs="EPSG:4326"):
    x, y = transform * np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    return ground_m(*Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))


def around(lon=LON, lat=LAT, crs="EPSG:4326", cell=CELL, side=120, turn=0):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    centred = Affine.translation(x, y) * Affine.rotation(turn) * Affine.scale(cell, -cell)
    transform = centred * Affine.translation(-side / 2, -side / 2)
    return heights(transform, (side, side), crs), transform, crs


def save(path, values, transform, crs, dtype="float32", driver="GTiff", unit=None, **profile):
    height, width = values.shape
    layout = {"height": height, "width": width, "count": 1, "transform": transform, "crs": crs}
    with rasterio.open(path, "w", driver=driver, dtype=dtype, **layout, **profile) as data:
        data.write((values if "float" in dtype else np.rint(values)).astype(dtype), 1)
        data.units = [unit] if unit else data.units
    return path


def assert_true(scenario, tolerance_m=1.0):
    lon, lat = scenario.projection.to_degrees(*scenario.users.xy_m.T)
    lon = np.where(np.abs(lon) > 179, lon % 360, lon)
    found_m = scenario.ground.height_m(scenario.users.xy_m)
    assert found_m == pytest.approx(ground_m(lon, lat), abs=tolerance_m)
