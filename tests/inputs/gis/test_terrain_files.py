"""Elevation files, against the formula that filled them."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from elevation import CELL, LON, around, assert_true, ground_m, people, save
from pyproj import Transformer
from shapely import LineString

import uavopt
from uavopt.flight.flights import flights
from uavopt.outputs.write_missions import launched_from


@pytest.mark.parametrize(
    ("name", "grid", "profile"),
    [
        ("a.tif", {}, {}),
        ("a.tiff", {"crs": "EPSG:32632", "cell": 50, "side": 200}, {"dtype": "uint8"}),
        ("a.tif", {"crs": "EPSG:3857", "cell": 90, "turn": 30, "side": 150}, {"dtype": "int16"}),
        ("a.tif", {"crs": "EPSG:2056", "cell": 60}, {}),
        ("a.asc", {}, {"driver": "AAIGrid"}),
    ],
    ids=["degrees", "utm bytes", "turned", "swiss", "ascii"],
)
def test_formats_and_systems(tmp_path, name, grid, profile):
    file = save(tmp_path / name, *around(**grid), **profile)
    scenario = uavopt.load(people(), terrain=file)
    assert_true(scenario)
    assert scenario.warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_with_a_byte_order_mark(tmp_path, encoding):
    file = save(tmp_path / "a.asc", *around(), driver="AAIGrid")
    file.write_text(file.read_text(), encoding)
    assert_true(uavopt.load(people(), terrain=file))


def hgt(folder, lat, lon, zipped):
    name = f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}.hgt"
    transform = Affine(CELL, 0, lon % 360 - CELL / 2, 0, -CELL, lat + 1 + CELL / 2)
    x, y = transform * np.meshgrid(*[np.arange(1201) + 0.5] * 2)
    data = np.rint(ground_m(x, y)).astype(">i2").tobytes()
    if not zipped:
        return (folder / name).write_bytes(data)
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        return archive.writestr(name, data)


@pytest.mark.parametrize(("lon", "tiles"), [(8, [7, 8]), (180, [179, -180])])
def test_tiles_are_joined_and_only_a_window_is_kept(tmp_path, lon, tiles):
    hgt(tmp_path, 46, tiles[0], zipped=True)
    missing = f"N46{'E008' if lon == 8 else 'W180'}.*Copernicus"
    with pytest.raises(uavopt.InputError, match=f"rows off the terrain.*{missing}"):
        uavopt.load(people(lon), terrain=tmp_path)
    hgt(tmp_path, 46, tiles[1], zipped=False)
    scenario = uavopt.load(people(lon), terrain=tmp_path)
    assert_true(scenario)
    assert max(scenario.terrain.heights_m.shape) < 140


def test_files_of_different_systems_are_joined(tmp_path):
    west = save(tmp_path / "west.tif", *around(LON - 0.048))
    east = save(tmp_path / "east.tif", *around(LON + 0.04, crs="EPSG:32632", cell=50, side=140))
    assert_true(uavopt.load(people(), terrain=[west, east]))


def test_a_raster_that_is_too_fine_is_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr("uavopt.inputs.gis.mosaic.MAX_CELLS", 10_000)
    file = save(tmp_path / "a.tif", *around(cell=CELL / 8, side=900))
    scenario = uavopt.load(people(), terrain=file)
    assert_true(scenario)
    assert scenario.terrain.heights_m.size <= 10_000
    assert "too fine" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("mark", "profile"),
    [(-32768, {"dtype": "int16"}), (3.4e38, {}), (np.nan, {}), (-9999, {}), (0, {"nodata": 0})],
)
def test_small_voids_are_filled_and_counted(tmp_path, mark, profile):
    values, transform, crs = around()
    values[55:60, 55:60] = mark
    scenario = uavopt.load(
        people(), terrain=save(tmp_path / "a.tif", values, transform, crs, **profile)
    )
    assert_true(scenario, 3)
    assert scenario.warnings == ("25 void cells of the terrain are filled from their rims",)


def test_a_large_void_is_refused_inland_and_is_the_sea_off_a_shore(tmp_path):
    values, transform, crs = around()
    values[40:80, 60:] = np.nan
    with pytest.raises(uavopt.InputError, match="in a void of the terrain"):
        uavopt.load(people(), terrain=save(tmp_path / "a.tif", values, transform, crs))
    coast = uavopt.load(people(), terrain=save(tmp_path / "b.tif", values / 30, transform, crs))
    assert "taken as sea" in coast.warnings[0]
    assert coast.terrain.span_m[0] == 0


@pytest.mark.parametrize(("dtype", "mark"), [("uint16", 65535), ("int16", -9999)])
def test_a_mark_is_known_before_the_scale(tmp_path, dtype, mark):
    values, transform, crs = around()
    stored = values * 10
    stored[55:60, 55:60] = mark
    with rasterio.open(
        file := save(tmp_path / "a.tif", stored, transform, crs, dtype), "r+"
    ) as data:
        data.scales = [0.1]
    scenario = uavopt.load(people(), terrain=file)
    assert scenario.warnings == ("25 void cells of the terrain are filled from their rims",)
    assert scenario.terrain.span_m == pytest.approx((60, 240), abs=10)


def test_no_launch_point_stands_on_ground_that_no_file_has(cli, tmp_path):
    values, transform, crs = around()
    plain = save(tmp_path / "a.tif", values * 0 + 5, transform, crs)
    people().to_csv(users := tmp_path / "people.csv")
    status, _, error = cli("plan", users, "--terrain", plain, "--launch", "46.5,7.58")
    assert (status, "launch point is off the terrain" in error) == (2, True)


def test_a_void_on_the_way_from_the_launch_point_is_told(cli, tmp_path):
    values, transform, crs = around(side=300)
    values[148:153, 220:225] = np.nan
    people().to_csv(users := tmp_path / "people.csv")
    flags = ["--preset", "emergency", "--set", "area.grid_m=900", "--launch", "46.5,7.59"]
    _, _, error = cli(
        "plan", users, "--terrain", save(tmp_path / "a.tif", values, transform, crs), *flags
    )
    assert error.count("25 void cells") == 1


def test_a_turned_raster_that_just_covers_the_users_will_do(tmp_path):
    values, transform, crs = around(crs="EPSG:32632", cell=50, side=60, turn=12)
    x, y = transform * np.random.default_rng(1).uniform(0.5, 59.5, (2, 200))
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    file = save(tmp_path / "a.tif", values, transform, crs)
    scenario = uavopt.load(pd.DataFrame({"lon": lon, "lat": lat}), terrain=file)
    assert_true(scenario, 3)
    assert "inside the outermost users" in scenario.warnings[0]


@pytest.mark.parametrize("hovers_beneath", [False, True])
def test_no_mission_enters_a_zone_whose_floor_is_below_the_clearance(
    tmp_path, write, hovers_beneath
):
    west, east = (7.48, 7.52) if hovers_beneath else (7.51, 7.52)
    ring = [[west, 46.495], [east, 46.495], [east, 46.505], [west, 46.505]]
    layer = {"lower": 28, "lowerReference": "AGL", "upper": 500, "upperReference": "AGL"}
    zones = write("z.json", json.dumps({"type": "Polygon", "coordinates": [ring], "layer": layer}))
    settings = {"area.no_fly_file": zones, "uav.altitude_m": [20, 25]}
    users = pd.DataFrame({"lon": [7.499, 7.501], "lat": [46.4995, 46.5005]})
    scenario = uavopt.load(users, settings, terrain=save(tmp_path / "a.tif", *around()))
    plan = launched_from(uavopt.plan(scenario), (46.5, 7.53))
    (flight,), warnings = flights(plan)
    if hovers_beneath:
        assert (flight.length_m, "no-fly zones cut it off" in warnings[0]) == (0, True)
    else:
        assert flight.length_m > 2000
        assert not LineString(flight.way_m[:, :2]).intersects(scenario.area.no_fly[0])


def test_the_sea_floor_is_flooded(tmp_path):
    values, transform, crs = around()
    values[:, 80:] = -900
    scenario = uavopt.load(people(), terrain=save(tmp_path / "a.tif", values, transform, crs))
    assert (scenario.terrain.span_m[0], "sea floor" in scenario.warnings[0]) == (0, True)


def test_feet(tmp_path):
    values, transform, crs = around()
    assert_true(
        uavopt.load(
            people(), terrain=save(tmp_path / "a.tif", values / 0.3048, transform, crs, unit="ft")
        )
    )
    silent = save(tmp_path / "b.tif", values / 0.3048, transform, crs)
    assert_true(uavopt.load(people(), {"terrain.unit": "ft"}, terrain=silent))
    with pytest.raises(uavopt.InputError, match="if they are in feet"):
        uavopt.load(people(), terrain=save(tmp_path / "c.tif", values + 11_000, transform, crs))
    plane = save(tmp_path / "d.tif", *around(-74, 40.7, "EPSG:2263", 200))
    assert "coordinates are in feet" in uavopt.load(people(-74, 40.7), terrain=plane).warnings[0]


def test_the_area_is_cut_back_to_a_raster_that_just_covers_the_users(tmp_path):
    file = save(tmp_path / "a.tif", *around(side=49))
    scenario = uavopt.load(people(), bbox=[7.4, 46.4, 7.6, 46.6], terrain=file)
    assert scenario.warnings == ("the area is cut back to the edge of the terrain",)
    assert np.ptp(scenario.area.x_m) == pytest.approx(49 * 64, rel=0.02)


def test_what_is_no_elevation_model_is_named(tmp_path, write):
    values, transform, _ = around()
    bare = save(tmp_path / "bare.tif", values, transform, None)
    for file, words in [
        (bare, "declares no coordinate system"),
        (tmp_path / "gone.tif", "no such file"),
        (write("a.csv", "x,y"), "found no raster"),
        (write("a.tif", "text"), "cannot read it as GTiff"),
        (write("tile.hgt", bytes(2 * 1201**2)), "must keep its name"),
    ]:
        with pytest.raises(uavopt.InputError, match=words):
            uavopt.load(people(), terrain=file)
    assert_true(uavopt.load(people(), {"terrain.crs": "EPSG:4326"}, terrain=bare))
    with pytest.raises(uavopt.InputError, match="the users have none"):
        uavopt.load("paper-uniform", terrain=save(tmp_path / "b.tif", *around()))


def test_a_raster_opens_no_connection(tmp_path, write, server, monkeypatch):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{server.url}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    mask = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    lure = f'<VRTDataset rasterXSize="120" rasterYSize="120">{mask}{band}</VRTDataset>'
    for name in ("a.tif", "a.asc", "N46E007.hgt"):
        with pytest.raises(uavopt.InputError, match="cannot read it as"):
            uavopt.load(people(), terrain=write(name, lure))
    file = save(tmp_path / "b.tif", *around())
    write("b.tif.msk", lure)
    write("b.tif.ovr", lure.replace("120", "60"))
    assert_true(uavopt.load(people(), terrain=file))
    monkeypatch.setattr("uavopt.inputs.gis.mosaic.MAX_CELLS", 900)
    assert_true(uavopt.load(people(), terrain=file), 8)
    assert server.requests() == []


def test_a_limit_above_sea_level_is_placed_on_the_terrain(tmp_path, write):
    square = [[[7.4, 46.4], [7.6, 46.4], [7.6, 46.6], [7.4, 46.6]]]
    layer = {"lower": 290, "lowerReference": "AMSL", "upper": 900, "upperReference": "AMSL"}
    zones = write("z.json", json.dumps({"type": "Polygon", "coordinates": square, "layer": layer}))
    file = save(tmp_path / "a.tif", *around())
    scenario = uavopt.load(people(), {"area.no_fly_file": zones}, terrain=file)
    at_m = scenario.airspace.at_each_height(scenario.area.lattice_m(15).reshape(-1, 2))
    floor_m = 290 - scenario.ground.height_m(at_m)
    barred = at_m[:, 2] > floor_m - 5 * (floor_m <= 120)  # a floor above the top has no margin
    assert 0 < barred.mean() < 1
    assert scenario.airspace.in_zone(at_m).tolist() == barred.tolist()


@pytest.mark.usefixtures("no_pictures")
def test_the_command_line_plans_verifies_and_exports_from_a_far_launch(cli, tmp_path):
    file, out = save(tmp_path / "a.tif", *around(side=300)), tmp_path / "out"
    people().to_csv(users := tmp_path / "people.csv")
    flags = ["--preset", "emergency", "--set", "area.grid_m=500"]
    status, text, _ = cli("plan", users, "--terrain", file, *flags, "--out", out)
    assert (status, text.splitlines()[0]) == (0, "1 UAV, proved minimal on a 500 m grid")
    assert "Terrain  " in cli("inspect", users, "--terrain", file)[1]
    assert cli("verify", out)[0] == 0
    export = ["export", out, "--out", tmp_path / "far", "--launch", "46.58,7.58"]
    assert "launch point is off the terrain" in cli(*export)[2]
    assert cli(*export, "--terrain", file)[0] == cli("verify", tmp_path / "far")[0] == 0

    indoors = [*flags, "--set", "users.indoor_share=1", "--set", "radio.max_loss_db=135"]
    assert cli("plan", users, *indoors, "--no-proof", "--out", out)[0] == 0
    assert "still serves all 30" in cli("verify", out, "--terrain", file)[1]
    values, transform, crs = around()
    ridges = save(tmp_path / "b.tif", values + 400 * (np.arange(120) % 6 == 0), transform, crs)
    status, text, _ = cli("verify", out, "--terrain", ridges)
    assert (status, "would really serve" in text) == (1, True)
