"""Maps of path loss in every format, and maps of other things that look like them."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from elevation import LAT, LON, around, people, save
from pyproj import Geod
from scipy.io import netcdf_file
from scipy.ndimage import gaussian_filter

import uavopt
from uavopt.inputs.own_losses import from_maps
from uavopt.model import Sites

SIDE, HEIGHT_M = 120, 60
_, TRANSFORM, CRS = around()
LONS, LATS = TRANSFORM * np.meshgrid(np.arange(SIDE) + 0.5, np.arange(SIDE) + 0.5)
BEARING, _, AWAY_M = Geod(ellps="WGS84").inv(0 * LONS + LON, 0 * LATS + LAT, LONS, LATS)
FREE_DB = 20 * np.log10(np.hypot(AWAY_M, HEIGHT_M)) + 29.3  # at 700 MHz
LOSS_DB = np.rint(FREE_DB + 12 * np.log10(1 + AWAY_M / 100))
CELLS = tuple(np.random.default_rng(0).integers(30, 90, (2, 25)))


@pytest.fixture(scope="module")
def read():
    """The losses that a map gives to people in `CELLS`, in that order, and the warnings."""
    scenario = uavopt.load(pd.DataFrame({"lon": LONS[CELLS], "lat": LATS[CELLS]}))
    site = Sites(*scenario.projection.to_metres([LON], [LAT]), z_m=[HEIGHT_M])

    def losses(file):
        table = from_maps(site, [file], scenario.users, scenario.projection, told := [])
        return table.loss_db[0, table.columns_of(scenario.users)], told

    return losses


@pytest.fixture
def tif(tmp_path):
    return lambda values, **options: save(tmp_path / "map.tif", values, TRANSFORM, CRS, **options)


@pytest.mark.parametrize("pack", ["plain", "zip", "gz"])
@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.tif", "GTiff"),
        ("a.bil", "EHdr"),
        ("a.flt", "EHdr"),
        ("a.asc", "AAIGrid"),
        ("a.txt", "AAIGrid"),
        ("a.xyz", "XYZ"),
        ("a.csv", "XYZ"),
        ("a.img", "HFA"),
        ("a.nc", "netCDF"),
    ],
)
def test_formats(read, tif, tmp_path, name, driver, pack):
    (folder := tmp_path / "site").mkdir()
    rasterio.shutil.copy(tif(LOSS_DB), file := folder / name, driver=driver)
    if driver == "XYZ":
        file.with_suffix(".prj").write_text(rasterio.CRS.from_epsg(4326).to_wkt())
    if pack == "gz":
        (packed := folder / f"{name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        file = packed
    elif pack == "zip":
        with zipfile.ZipFile(file := tmp_path / "a.zip", "w") as archive:
            for part in folder.iterdir():
                archive.write(part, part.name)
    loss_db, told = read(file)
    assert (loss_db.tolist(), told) == (LOSS_DB[CELLS].tolist(), [])


def test_netcdf_gives_its_losses_and_not_its_heights(read, tmp_path):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for axis, degrees, units in [("lat", LATS[:, 0], "north"), ("lon", LONS[0], "east")]:
            file.createDimension(axis, SIDE)
            variable = file.createVariable(axis, "d", [axis])
            variable[:], variable.units = degrees, f"degrees_{units}"
        file.createVariable("elevation", "f", ["lat", "lon"])[:] = 100
        file.createVariable("path_loss", "f", ["lat", "lon"])[:] = LOSS_DB
    assert read(tmp_path / "a.nc")[0].tolist() == LOSS_DB[CELLS].tolist()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.ppm", "colour picture"),
        ("a.jp2", "no raster in a format that is read"),
        ("a.txt", "no raster in a format that is read"),
        ("N46E007.hgt", "heights of the ground"),
    ],
)
def test_other_formats_are_refused_by_name(read, write, name, cause):
    with pytest.raises(uavopt.InputError, match=f"{name}: .*{cause}"):
        read(write(name, "nothing"))


def five_bands(file, values, alpha=255):
    bands = np.uint8(np.broadcast_arrays(200, 90, 40, alpha, values))
    layout = {"height": SIDE, "width": SIDE, "count": 5, "transform": TRANSFORM, "crs": CRS}
    with rasterio.open(file, "w", driver="GTiff", dtype="uint8", **layout) as data:
        data.write(bands)
    return file


def test_the_fifth_band_of_splat(read, tmp_path):
    stored, expected = LOSS_DB.copy(), LOSS_DB[CELLS]
    stored[CELLS[0][:2], CELLS[1][:2]], expected[:2] = (0, 255), np.inf
    loss_db, told = read(five_bands(tmp_path / "a.tif", stored, 255 * (stored > 0)))
    assert (loss_db.tolist(), told) == (expected.tolist(), [])
    with pytest.raises(uavopt.InputError, match="not those of SPLAT!"):
        read(five_bands(tmp_path / "b.tif", stored, stored))
    with pytest.raises(uavopt.InputError, match="is a picture"):
        uavopt.load(people(), terrain=tmp_path / "a.tif")


def test_splat_stores_dbm_plus_200(read, tmp_path):
    with pytest.raises(uavopt.InputError, match="fall with the distance"):
        read(five_bands(tmp_path / "a.tif", 200 + 43 - LOSS_DB))


def shadows(seed, cells):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), cells)
    return field / field.std()


HARD = {
    "hills": FREE_DB + (30 * shadows(1, 6)).clip(0, 45),
    "a valley below slopes in sight": FREE_DB + 40 * ((AWAY_M > 300) & (AWAY_M < 1500)),
    "streets and houses": LOSS_DB + 25 * (shadows(2, 0.7) > 0) + 6 * shadows(3, 1),
    "a sector": FREE_DB
    + np.minimum(
        12 * (BEARING / 65) ** 2 + 12 * ((np.degrees(np.arctan2(HEIGHT_M, AWAY_M)) - 6) / 10) ** 2,
        25,
    ),
    "cut off at a threshold": np.where(LOSS_DB < 113, LOSS_DB, np.nan),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_maps_of_loss_are_read_and_their_field_strength_is_not(read, tif, name):
    loss_db, told = read(tif(HARD[name]))
    assert (loss_db, told) == (pytest.approx(np.nan_to_num(HARD[name][CELLS], nan=np.inf)), [])
    try:
        told = read(tif(200 - HARD[name]))[1]
    except uavopt.InputError as error:
        told = [str(error)]
    assert "fall with the distance" in told[0]


def test_a_town_around_the_site_is_only_doubted(read, tif):
    loss_db, told = read(tif(values := FREE_DB + 35 * (AWAY_M < 900)))
    assert loss_db == pytest.approx(values[CELLS])
    assert "check that it holds the path loss" in told[0]


@pytest.mark.parametrize(
    ("values", "unit", "cause"),
    [
        (177 - LOSS_DB, None, "fall with the distance"),  # dBµV/m
        (140 - LOSS_DB, "dB", "fall with the distance"),  # an SNR
        (43 - LOSS_DB, None, "dBm"),
        (-LOSS_DB, "dB", "a gain in dB"),
        (16 * LOSS_DB, None, "scaled"),
        (0 * LOSS_DB + 45, None, "less than free space"),
        (LOSS_DB - 43, "-dBm", "'-dBm', and so are no losses"),
        (LOSS_DB, "dBµV/m", "no losses"),
        (LOSS_DB, "dB(uV/m)", "no loss"),
        (LOSS_DB, "m", "no losses"),
    ],
)
def test_a_map_of_something_else_is_refused(read, tif, values, unit, cause):
    with pytest.raises(uavopt.InputError, match=f"map.tif: .*{cause}"):
        read(tif(values, unit=unit))


def test_a_heading_tells_what_a_grid_holds(read, write):
    table = pd.DataFrame({"lon": LONS.ravel(), "lat": LATS.ravel(), "RSRP": LOSS_DB.ravel() - 20})
    with pytest.raises(uavopt.InputError, match="holds 'RSRP'"):
        read(write("a.csv", table.to_csv(index=False)))
    both = table.assign(path_loss_db=LOSS_DB.ravel())
    assert read(write("b.csv", both.to_csv(index=False)))[0].tolist() == LOSS_DB[CELLS].tolist()


def test_a_map_with_no_values_is_told(read, tif):
    assert "reaches nobody" in read(tif(LOSS_DB * np.nan))[1][0]
