"""Population rasters, and polygons that are areas."""

import zipfile

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import from_origin

import uavopt
from uavopt.inputs.gis import read_rasters

COUNTS = np.random.default_rng(1).uniform(0, 9, (30, 40)).astype("f4")
DEGREES = from_origin(20, 10.3, 0.01, 0.01)


def raster(file, values=COUNTS, transform=DEGREES, crs="EPSG:4326", **more):
    height, width = values.shape
    place = {"transform": transform, "crs": crs, "dtype": values.dtype, **more}
    with rasterio.open(file, "w", width=width, height=height, count=1, **place) as data:
        data.write(values, 1)
    return file


def by_cell(scenario, transform=DEGREES, crs="EPSG:4326"):
    lon, lat = scenario.projection.to_degrees(scenario.users.x_m, scenario.users.y_m)
    xy = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    column, row = ~transform * xy
    return np.histogram2d(row, column, [np.arange(31), np.arange(41)])[0]


@pytest.mark.parametrize(
    ("name", "transform", "crs"),
    [
        ("worldpop.tif", DEGREES, "EPSG:4326"),
        ("grid.asc", DEGREES, "EPSG:4326"),
        ("ghs.tif", from_origin(2e6, 5e6, 100, 100), "ESRI:54009"),
    ],
)
def test_people_stand_in_their_cells(tmp_path, name, transform, crs):
    scenario = uavopt.load(raster(tmp_path / name, COUNTS, transform, crs))
    assert len(scenario.users) == round(COUNTS.sum(dtype=float))
    assert np.abs(by_cell(scenario, transform, crs) - COUNTS).max() < 1
    assert len(np.unique(scenario.users.x_m)) == len(scenario.users)
    assert not scenario.users.indoor.any()


def test_a_bbox_reads_only_its_window(tmp_path, monkeypatch):
    file, windows, read = raster(tmp_path / "a.tif"), [], rasterio.io.DatasetReader.read
    monkeypatch.setattr(read_rasters, "_STRIP_CELLS", 50)
    monkeypatch.setattr(
        rasterio.io.DatasetReader,
        "read",
        lambda *args, **options: windows.append(options["window"]) or read(*args, **options),
    )
    scenario = uavopt.load(file, {"users.share": 0.5}, bbox=[20.1, 10.1, 20.2, 10.2])
    assert len(scenario.users) == by_cell(scenario)[10:20, 10:20].sum()
    assert len(scenario.users) == round(COUNTS[10:20, 10:20].sum() / 2)
    assert len(windows) > 1 and sum(np.diff(window).prod() for window in windows) <= 14 * 14
    with pytest.raises(uavopt.InputError, match="outside the raster"):
        uavopt.load(file, bbox=[30, 10, 30.1, 10.1])


def test_a_cell_is_cut_to_a_smaller_bbox(tmp_path):
    file = raster(tmp_path / "a.tif", np.full((30, 40), 1000, "i2"))
    scenario = uavopt.load(file, bbox=[20.101, 10.101, 20.104, 10.104])
    assert len(scenario.users) == 90 and not scenario.users.indoor.any()


def test_marks_for_no_data_are_nobody(tmp_path):
    values = np.array([[40_000, -200, np.nan, -99999, 65535, 3e38]], "f4")
    scenario = uavopt.load(raster(tmp_path / "a.tif", values, nodata=-99999))
    assert len(scenario.users) == 40_000
    assert "such as -200, 65535, 3e+38" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [("bdi_pd_2020_1km.tif", "square kilometre"), ("dem.tif", "heights"), ("bdi_ppp_1km.tif", "")],
)
def test_a_raster_of_something_else_is_doubted(tmp_path, name, words):
    told = "".join(uavopt.load(raster(tmp_path / name)).warnings)
    assert words in told and bool(told) == bool(words)


def test_a_zip_with_a_raster_and_its_notes(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(raster(tmp_path / "a.tif"), "a.tif")
        archive.writestr("statistics.csv", "a,b")
    assert len(uavopt.load(tmp_path / "a.zip").users) == round(COUNTS.sum(dtype=float))


def test_a_raster_is_no_file_of_sites(tmp_path):
    file = raster(tmp_path / "a.tif")
    with pytest.raises(uavopt.InputError, match="a raster holds people"):
        uavopt.load(file, {"area.sites_file": file})


def squares(side_m, gap_m=0, n=6):
    west = np.arange(n) * (side_m + gap_m)
    return geopandas.GeoDataFrame(
        {"people": [200] * n}, geometry=shapely.box(west, 0, west + side_m, side_m)
    )


@pytest.mark.parametrize(
    ("side_m", "gap_m", "unit"),
    [
        (900, 500, "areas"),
        (100, 0, "areas"),
        (30, 0, "areas"),
        (100, 30, "buildings"),
        (9, 0, "buildings"),
    ],
)
def test_cells_and_districts_are_areas(side_m, gap_m, unit):
    scenario = uavopt.load(squares(side_m, gap_m))
    assert scenario.reading.startswith(f"6 {unit}")
    assert scenario.users.indoor.all() == scenario.users.indoor.any() == (unit == "buildings")
    other = "areas" if unit == "buildings" else "buildings"
    assert other in uavopt.load(squares(side_m, gap_m), {"users.polygons": other}).reading


def test_people_indoors_in_an_area_have_the_usual_depth():
    users = uavopt.load(squares(900), {"users.indoor_share": 0.5, "users.indoor_depth_m": 10}).users
    assert users.depth_m[users.indoor].tolist() == [10] * 600


def test_people_are_spread_over_all_islands():
    atoll = shapely.multipolygons(
        [shapely.box(0, 0, 200, 300), shapely.box(9e4, 9e4, 90_200, 90_100)]
    )
    users = uavopt.load(geopandas.GeoDataFrame({"people": [4000]}, geometry=[atoll])).users
    assert shapely.contains_xy(atoll, users.x_m, users.y_m).all()
    assert (users.x_m < 200).mean() == pytest.approx(0.75, abs=0.02)


def test_a_district_is_cut_to_a_smaller_bbox():
    district = geopandas.GeoDataFrame(
        {"people": [8000]}, geometry=[shapely.box(20, 10, 20.2, 10.2)], crs=4326
    )
    scenario = uavopt.load(district, bbox=[19.99, 9.99, 20.05, 10.05])
    assert len(scenario.users) == 500
    assert scenario.area.holds(scenario.users.xy_m).all()
