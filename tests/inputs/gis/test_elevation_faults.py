"""Elevation files as people really download them, with the traps that those have."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from elevation import CELL, LAT, LON, around, assert_true, heights, people, save
from helpers import SAMPLES
from scipy.io import netcdf_file

import uavopt
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.model import Terrain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # read from the scenario instead

FILLED = ("25 void cells of the terrain are filled from their rims",)
HOLE = np.s_[55:60, 55:60]
LEVEL = "terrain.sea_level_m"


def load(terrain, settings=None):
    return uavopt.load(people(), settings, terrain=terrain)


def sample(users, terrain, settings=None):
    return uavopt.load(SAMPLES / users, settings, terrain=SAMPLES / terrain)


def told(scenario, words):
    return any(words in warning for warning in scenario.warnings)


def zipped(folder):
    return shutil.make_archive(str(folder), "zip", folder)


def test_the_copernicus_mask_is_not_the_ground():
    scenario = sample("a.csv", "overlap_a")
    assert scenario.terrain.span_m == pytest.approx((385, 932), abs=1)
    ((name, cell_m),) = scenario.terrain.files
    assert (name, round(cell_m)) == ("Copernicus_DSM_30_N10_00_E020_00_DEM.tif", 92)
    assert told(scenario, "skipped: Copernicus_DSM_30_N10_00_E020_00_EDM.tif")


@pytest.mark.parametrize("pack", [str, zipped])
@pytest.mark.parametrize(
    ("model", "others"),
    [
        ("DEM/C_DEM.tif", ["AUXFILES/C_WBM.tif", "AUXFILES/C_HEM.tif", "PREVIEW/C_DEM_QL.tif"]),
        ("Copernicus_DEM.tif", ["Copernicus_EDM.tif", "Copernicus_FLM.tif"]),
        ("ALPSMLC30_N046E007_DSM.tif", ["ALPSMLC30_N046E007_MSK.tif", "A_N046E007_STK.tif"]),
        ("ASTGTMV003_N46E007_dem.tif", ["ASTGTMV003_N46E007_num.tif", "ASTWBDV001_att.tif"]),
        ("n46_e007_1arc_v3.tif", ["n46e007.num", "n46e007.swb", "N46E007.SRTMGL1.2.jpg"]),
        ("north_slope_dem.tif", ["dem_hillshade.tif", "Aspect.tif"]),
    ],
    ids=["copernicus", "flattened", "alos", "aster", "srtm", "derived"],
)
def test_known_masks_and_previews_are_skipped_with_one_warning(tmp_path, model, others, pack):
    values, *place = around()
    for name in (model, *others):
        (file := tmp_path / "tile" / name).parent.mkdir(parents=True, exist_ok=True)
        save(file, values if name == model else values * 0 + 1, *place)
    scenario = load(pack(tmp_path / "tile"))
    assert_true(scenario)
    (warning,) = scenario.warnings
    assert all(name.rpartition("/")[2] in warning for name in others)
    assert [file.name for file in scenario.terrain.files] == [model.rpartition("/")[2]]


@pytest.mark.parametrize(("name", "most"), [("canopy", 35), ("bearing", 360), ("worldpop", 9)])
@pytest.mark.parametrize("cell", [CELL, CELL / 3])
def test_another_quantity_beside_the_model_is_refused_by_name(tmp_path, name, most, cell):
    save(tmp_path / "dem.tif", *around())
    values, *place = around(cell=cell)
    save(tmp_path / f"{name}.tif", np.random.default_rng(1).uniform(0, most, values.shape), *place)
    with pytest.raises(uavopt.InputError, match="overlap and disagree") as error:
        load(tmp_path)
    assert "dem.tif" in str(error.value) and f"{name}.tif" in str(error.value)


@pytest.mark.parametrize("most", [35, 9])
def test_another_quantity_beside_low_ground_is_told(tmp_path, most):
    values, *place = around()
    save(tmp_path / "dem.tif", values / 10, *place)
    save(tmp_path / "canopy.tif", np.random.default_rng(1).uniform(0, most, values.shape), *place)
    assert told(load(tmp_path), "canopy.tif and dem.tif overlap and disagree")


def test_two_models_of_one_ground_are_read_finest_first(tmp_path):
    values, *place = around()
    save(tmp_path / "a.tif", values + np.random.default_rng(1).normal(5, 4, values.shape), *place)
    save(tmp_path / "b.tif", *around(crs="EPSG:32632", cell=30, side=150))
    scenario = load(tmp_path)
    assert_true(scenario)
    assert ([one.name for one in scenario.terrain.files], scenario.warnings) == (
        ["b.tif", "a.tif"],
        (),
    )


def test_coarse_cells_are_told():
    scenario = sample("a.csv", "coarse_a.tif")
    assert scenario.terrain.cell_m(scenario.projection) == pytest.approx(9200, rel=0.02)
    assert told(scenario, "too coarse")
    assert not told(sample("a.csv", "a_true.tif"), "too coarse")


def test_undeclared_zeros_are_no_pit():
    with pytest.raises(uavopt.InputError, match=r"large void.*void_zero_a\.tif has zeros"):
        sample("a.csv", "void_zero_a.tif")


def test_zeros_are_the_sea_off_a_beach_or_if_the_settings_say_so(tmp_path):
    values, *place = around()
    coast = load(save(tmp_path / "a.tif", (values - values[60, 60]).clip(0), *place))
    assert (coast.terrain.span_m[0], coast.warnings) == (0, ())
    values[HOLE] = 0
    assert load(file := save(tmp_path / "b.tif", values, *place)).terrain.span_m[0] > 50
    assert load(file, {LEVEL: 0}).terrain.span_m[0] == 0


def masked(file, kind, values, transform, crs):
    """A GeoTIFF whose `HOLE` holds 7, and is masked in the way that `kind` names."""
    values, mask = values.astype("f4"), np.full(values.shape, 255, "u1")
    values[HOLE], mask[HOLE] = 7, 0
    layout = dict(zip(("height", "width"), values.shape, strict=True))
    layout |= {
        "count": 1 + (kind == "alpha"),
        "transform": transform,
        "crs": crs,
        "dtype": "float32",
    }
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=kind == "internal"),
        rasterio.open(file, "w", alpha="yes", **layout) as data,
    ):
        data.write(values, 1)
        data.write(mask.astype("f4"), 2) if kind == "alpha" else data.write_mask(mask)
    return file


@pytest.mark.parametrize("pack", [str, zipped])
@pytest.mark.parametrize("kind", ["alpha", "internal", "outside"])
def test_what_a_mask_hides_is_a_void(tmp_path, kind, pack):
    (folder := tmp_path / "tile").mkdir()
    masked(folder / "a.tif", kind, *around())
    scenario = load(pack(folder))
    assert_true(scenario, 3)
    assert scenario.warnings == FILLED


@pytest.mark.parametrize("kind", ["alpha", "internal", "outside"])
def test_what_a_mask_hides_holds_no_people(tmp_path, kind):
    values, *place = around(side=70)
    scenario = uavopt.load(masked(tmp_path / "a.tif", kind, values * 0 + 1, *place))
    assert (len(scenario.users), scenario.warnings) == (70 * 70 - 25, ())


def test_a_picture_is_no_population(tmp_path):
    with rasterio.open(save(tmp_path / "a.tif", *around())) as data:
        profile = data.profile | {"count": 3}
    rasterio.open(tmp_path / "b.tif", "w", **profile).close()
    with pytest.raises(uavopt.InputError, match="is a picture"):
        uavopt.load(tmp_path / "b.tif")


def test_the_sea_floor_is_raised_to_the_water():
    scenario = reaching(sample("a_east.csv", "seabed_a.tif"), (10.05, 20.025))
    assert scenario.terrain.span_m[0] == 0
    assert told(scenario, "sea floor") and told(scenario, LEVEL)


@pytest.mark.parametrize(
    ("level", "lowest_m"), [(0, 0), (-50, -50), (20.5, 20.5), ("none", -90), ("None", -90)]
)
def test_the_level_of_the_water_may_be_given(tmp_path, level, lowest_m):
    values, *place = around()
    scenario = load(save(tmp_path / "a.tif", values - 150, *place), {LEVEL: level})
    assert scenario.terrain.span_m[0] == pytest.approx(lowest_m, abs=3)
    assert not told(scenario, "goes down to")


@pytest.mark.parametrize(("relief", "top_m"), [(0.02, -3), (0.05, -15), (0.5, -250)])
def test_land_below_the_sea_is_dry_where_people_live(tmp_path, relief, top_m):
    values, *place = around()
    values = (values - 240) * relief + top_m
    scenario = load(save(tmp_path / "a.tif", values, *place))
    assert scenario.terrain.span_m[1] < top_m + 1
    assert told(scenario, "taken as dry land")


def test_a_level_needs_a_number_and_a_terrain(tmp_path):
    with pytest.raises(uavopt.InputError, match=f"{LEVEL} must be a finite number"):
        load(save(tmp_path / "a.tif", *around()), {LEVEL: "low"})
    with pytest.raises(uavopt.InputError, match=f"{LEVEL} is for elevation files"):
        load(None, {LEVEL: 0})


def converted(folder, name, driver, **options):
    folder.mkdir(exist_ok=True)
    source = save(folder.parent / "source.tif", *around())
    rasterio.shutil.copy(source, file := folder / name, driver=driver, **options)
    if driver == "XYZ":
        file.with_suffix(".prj").write_text(rasterio.CRS.from_epsg(4326).to_wkt())
    return file


@pytest.mark.parametrize("pack", ["plain", "zip", "gz"])
@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.tif", "GTiff"),
        ("a.asc", "AAIGrid"),
        ("a.xyz", "XYZ"),
        ("a.img", "HFA"),
        ("a.nc", "netCDF"),
        ("a.bil", "EHdr"),
        ("A.FLT", "EHdr"),
    ],
)
def test_formats(tmp_path, name, driver, pack):
    file = converted(tmp_path / "tile", name, driver)
    if pack == "gz":
        file.with_name(f"{name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    scenario = load(zipped(file.parent) if pack == "zip" else file.parent)
    assert_true(scenario)
    assert scenario.warnings == ()


@pytest.mark.parametrize(
    ("name", "driver", "last", "words"),
    [
        ("a.asc", "AAIGrid", " 1,200.5", "line 125 has commas"),
        ("a.asc", "AAIGrid", ",1,2", "line 125 has commas"),
        ("a.xyz", "XYZ", " 200", "line 14400 is not three plain numbers"),
        ("a.xyz", "XYZ", "m", "line 14400 is not three plain numbers"),
    ],
)
def test_text_that_would_be_read_in_part_is_refused(tmp_path, name, driver, last, words):
    file = converted(tmp_path / "tile", name, driver)
    file.write_text(file.read_text().rstrip() + last)
    with pytest.raises(uavopt.InputError, match=words):
        load(file)


def test_xyz_with_a_header_and_decimal_commas(tmp_path):
    file = converted(tmp_path / "tile", "a.xyz", "XYZ")
    file.write_text("x;y;z\n" + file.read_text().replace(" ", ";").replace(".", ","))
    assert_true(load(file))


@pytest.mark.parametrize(("name", "others", "sign"), [("elevation", ["tid"], 1), ("depth", [], -1)])
def test_netcdf_from_the_south_with_other_layers_or_with_depths(tmp_path, name, others, sign):
    values, transform, _ = around()
    lon, lat = transform * (np.arange(120) + 0.5, np.arange(120)[::-1] + 0.5)
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for axis, degrees, units in [("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")]:
            file.createDimension(axis, 120)
            variable = file.createVariable(axis, "d", [axis])
            variable[:], variable.units = degrees, units
        for other in others:
            file.createVariable(other, "f", ["lat", "lon"])[:] = 1
        variable = file.createVariable(name, "f", ["lat", "lon"])
        variable[:], variable.positive = sign * values[::-1], "up" if sign > 0 else "down"
    assert_true(load(tmp_path / "a.nc"))


def test_dted():
    scenario = sample("a.csv", "format_a.dt0")
    with rasterio.open(SAMPLES / "format_a.dt0") as data:
        at_samples = Terrain(data.read(1), transform=data.transform, crs="EPSG:4326")
    xy_m = scenario.users.xy_m
    expected_m = at_samples.height_m(xy_m, scenario.projection)
    assert scenario.ground.height_m(xy_m) == pytest.approx(expected_m, abs=0.01)


@pytest.mark.parametrize("name", ["a.vrt", "a.jp2", "a.laz", "a.tar.gz", "w001001.adf"])
def test_a_format_that_is_left_out_is_named(tmp_path, write, name):
    write(name, "anything")
    with pytest.raises(uavopt.InputError, match=f"found no raster.*the format of {name} is not"):
        load(tmp_path)
    save(tmp_path / "b.tif", *around())
    assert told(load(tmp_path), f"the format of {name} is not read")


def lure(url):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    mask = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    return f'<VRTDataset rasterXSize="120" rasterYSize="120">{mask}{band}</VRTDataset>'


def test_no_format_opens_a_connection(tmp_path, write, server):
    for name in ("a.dt1", "a.xyz", "a.img", "a.nc", "a.bil"):
        with pytest.raises(uavopt.InputError, match=r"cannot read it as|only classic netCDF"):
            load(write(name, lure(server.url)))
    for name, driver in {"a.xyz": "XYZ", "a.img": "HFA", "a.nc": "netCDF", "a.bil": "EHdr"}.items():
        file = converted(tmp_path / driver, name, driver)
        for suffix in (".msk", ".ovr", ".aux", ".rrd"):
            file.with_name(name + suffix).write_text(lure(server.url))
        assert_true(scenario := load(file))
        assert told(scenario, f"the .msk of {name} is no GeoTIFF")
    assert server.requests() == []


def test_overviews_in_another_file_are_not_read(tmp_path, monkeypatch):
    file = converted(tmp_path / "tile", "a.img", "HFA")
    with rasterio.Env(HFA_USE_RRD="YES"), rasterio.open(file, "r+") as data:
        heights_m = data.read(1)
        data.write(heights_m + 500, 1)
        data.build_overviews([2])
        data.write(heights_m, 1)
    monkeypatch.setattr("uavopt.inputs.gis.mosaic.MAX_CELLS", 900)
    assert_true(load(file), 8)


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [("a.img", "HFA", {"USE_SPILL": "YES"}), ("a.nc", "netCDF", {"FORMAT": "NC4"})],
)
def test_a_file_that_may_keep_its_values_elsewhere_is_refused(tmp_path, name, driver, options):
    with pytest.raises(uavopt.InputError, match=r"other files.*convert it to GeoTIFF"):
        load(converted(tmp_path / "tile", name, driver, **options))


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "profile"),
    [
        ("int16", 0.1, 0, {"compress": "lzw", "predictor": 2, "nodata": -32768}),
        ("uint16", 0.01, -100, {"compress": "deflate", "tiled": True, "nodata": 0}),
        ("int32", 0.001, -100, {"bigtiff": "yes", "endianness": "big", "nodata": -(2**31)}),
        ("uint32", 0.001, 0, {"compress": "packbits", "nodata": 2**32 - 1}),
        ("uint8", 1, 50, {"nodata": 255}),
        ("int8", 1, 150, {"nodata": -128}),
        ("float32", 1, 0, {"compress": "zstd", "predictor": 3, "nodata": -3.4028234e38}),
        ("float32", 1, 0, {"nodata": -99.9, "compress": "lerc"}),
        ("float64", 1, 0, {"nodata": -1.7976931348623157e308}),
    ],
)
def test_types_scales_and_marks(tmp_path, dtype, scale, offset, profile):
    values, *place = around()
    stored = (values - offset) / scale
    stored[HOLE] = profile["nodata"]
    with rasterio.open(
        save(file := tmp_path / "a.tif", stored, *place, dtype, **profile), "r+"
    ) as d:
        d.scales, d.offsets = [scale], [offset]
    files = [file]
    if not dtype.startswith("uint"):  # classic netCDF has no such types
        rasterio.shutil.copy(file, tmp_path / "a.nc", driver="netCDF")
        files.append(tmp_path / "a.nc")
    for scenario in (load(file, {"area.margin_m": 120}) for file in files):
        assert_true(scenario, 3)
        assert scenario.warnings == FILLED


@pytest.mark.parametrize("turn", [Affine.scale(1, -1), Affine.scale(-1, 1), Affine.rotation(90)])
def test_rasters_that_are_not_north_up(tmp_path, turn):
    transform = Affine.translation(LON, LAT) * Affine.scale(CELL, -CELL) * turn
    transform *= Affine.translation(-60, -60)
    assert_true(load(save(tmp_path / "a.tif", heights(transform, (120, 120)), transform, 4326)))


def test_users_just_past_the_edge_get_its_height(tmp_path):
    values, transform, crs = around()
    file = save(tmp_path / "a.tif", values, transform, crs)

    def with_one_at(column):
        lon, lat = transform * (np.array([100, 110, column]), np.array([50, 70, 60.5]))
        return uavopt.load(pd.DataFrame({"lon": lon, "lat": lat}), terrain=file)

    scenario = with_one_at(123)
    found_m = scenario.ground.height_m(scenario.users.xy_m)[2]
    assert found_m == pytest.approx(values[60, -1], abs=0.01)
    assert told(scenario, "1 row just past the edge of the terrain")
    with pytest.raises(uavopt.InputError, match="1 row off the terrain"):
        with_one_at(127)


@pytest.mark.parametrize("cell_m", [1, 2, 5, 10])
@pytest.mark.parametrize("kind", ["houses", "hills", "terraces"])
def test_roofs_are_told_from_steep_ground(kind, cell_m, tmp_path):
    side = 600 // cell_m
    x, y = np.meshgrid(*[np.arange(side) * cell_m] * 2)
    ground_m = 300 + 80 * np.sin(x / 90) * np.cos(y / 70)
    if kind == "houses":
        ground_m = ground_m / 10 + 9 * ((x % 50 < 20) & (y % 50 < 20))
    elif kind == "terraces":
        ground_m = ground_m // 5 * 5
    file = save(tmp_path / "a.tif", ground_m, Affine(cell_m, 0, 0, 0, -cell_m, 600), None)
    scenario = uavopt.load([[100, 100], [500, 500]], terrain=file)
    assert told(scenario, "roofs or trees") == (kind == "houses")
