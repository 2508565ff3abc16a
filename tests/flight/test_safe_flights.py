"""Missions against the true ground and the zones' own limits, there, back and on a lost link."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from helpers import LOW_EFFORT, SAMPLES, hills
from pymavlink import mavparm, mavwp

import uavopt
from uavopt.model import Area, Projection, Scenario, Sites, Terrain, Uav, Users

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("no_pictures"),
]
ORIGIN = Projection(46.5, 7.5)


def planned(people, folder, launch=None, terrain=None, zones=None, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    settings |= {"area.no_fly_file": SAMPLES / zones} if zones else {}
    terrain = terrain and SAMPLES / terrain
    plan = uavopt.plan(uavopt.load(SAMPLES / people, settings, preset="emergency", terrain=terrain))
    plan.save(folder, launch=launch)
    return uavopt.load_plan(folder)


def tracks(folder):
    """Each mission, as pymavlink reads it, as dense rows (lon, lat, altitude) from its pad on."""
    for path in sorted(folder.glob("missions/*.waypoints")):
        loader = mavwp.MAVWPLoader()
        home, *items = (loader.wp(i) for i in range(loader.load(str(path))))
        way = np.array([[item.y, item.x, home.z + item.z] for item in items[:-1]])
        yield np.vstack([np.linspace(a, b, 1500) for a, b in itertools.pairwise(way)])


def in_metres(plan, track):
    return np.transpose(plan.scenario.projection.to_metres(*track[:, :2].T))


def parameters(folder, uav=0):
    values = mavparm.MAVParmDict()
    assert values.load(str(folder / "missions" / f"uav-{uav}.arducopter.param"))
    return values


@pytest.mark.parametrize(
    ("people", "terrain", "truth", "launch"),
    [
        ("a.csv", "overlap_a", "a_true.tif", (10.05, 20.025)),
        ("a.csv", "format_a.dt0", "a_true.tif", (10.05, 20.025)),
        ("a_east.csv", "seabed_a.tif", "seabed_a_true.tif", (10.05, 20.025)),
        ("a_east.csv", "crag_a.tif", "crag_a_true.tif", (10.05, 20.038)),
    ],
)
def test_no_mission_comes_within_ten_metres_of_the_true_ground(
    people, terrain, truth, launch, tmp_path
):
    plan = planned(people, tmp_path, launch, terrain, area__grid_m=100)
    flown = list(tracks(tmp_path))
    assert len(flown) == plan.n_uavs or "none are written" in " ".join(plan.warnings)
    with rasterio.open(SAMPLES / truth) as file:
        for track in flown:
            cells = rasterio.transform.rowcol(file.transform, *track[:, :2].T)
            true_m = file.read(1)[tuple(np.array(cells, dtype=int))]  # rasterio 1.4 gives floats
            assert (track[:, 2] - true_m).min() > 10


def test_steep_ground_is_named_and_the_clearance_has_a_key(tmp_path):
    options = {"launch": (10.05, 20.038), "terrain": "crag_a.tif", "area__grid_m": 100}
    plan = planned("a_east.csv", tmp_path, uav__clearance_m=70, **options)
    assert re.search(r"steep ground.*UAV 0 at \(10\.0\d+, 20\.0[34]", " ".join(plan.warnings))
    (track,) = tracks(tmp_path)
    assert (track[:, 2] - plan.scenario.ground.height_m(in_metres(plan, track))).min() >= 70


@pytest.mark.usefixtures("with_pictures")
def test_ground_that_is_too_coarse_gets_no_mission(tmp_path):
    plan = planned("a.csv", tmp_path, (10.05, 20.025), "coarse_a.tif", area__grid_m=500)
    assert not list(tmp_path.glob("missions/*"))
    assert "cells of 9.2 km" in " ".join(plan.warnings)
    assert "in cells of 9.2 km, from coarse_a.tif" in (tmp_path / "report.html").read_text()


def test_a_zone_above_the_sea_is_judged_against_the_ground_on_the_way(tmp_path):
    options = {"terrain": "plateau_valley.tif", "zones": "zone_above_sea.json"}
    plan = planned("plateau.csv", tmp_path, (46.501, 7.41), area__grid_m=200, **options)
    (zone,), (track,) = plan.scenario.area.volumes, tracks(tmp_path)
    assert zone.ceiling.reference == "AMSL"
    over = shapely.intersects_xy(zone.shape, in_metres(plan, track))
    assert (track[over, 2] > zone.ceiling.height_m).all()
    assert uavopt.verify(tmp_path) == []


@pytest.mark.parametrize("seed", range(6))
def test_on_hills_no_flight_enters_a_zone_of_any_reference(seed, tmp_path):
    rng, scenario = np.random.default_rng(seed), replace(hills(seed), projection=ORIGIN)
    shapes = shapely.buffer(shapely.points(rng.uniform(1200, 5500, (6, 2))), 600, quad_segs=2)
    limits = [(0, 250), (0, 400), (380, 2000), (0, 50), (90, 500), (40, 300)]
    above = [("AGL", "AMSL")] * 2 + [("AMSL", "AMSL")] + [("AGL", "AGL")] * 2 + [("AGL", "AMSL")]
    zones = {"no_fly_heights_m": limits, "no_fly_references": above, "zone_margin_m": 5}
    area = replace(scenario.area, no_fly=tuple(shapes), **zones)
    plan = uavopt.plan(replace(scenario, area=area), proof=False, effort=LOW_EFFORT)
    plan.save(tmp_path, launch=(46.501, 7.501))
    flown = list(tracks(tmp_path))
    assert len(flown) >= plan.n_uavs - 1 > 0
    for track in flown:
        xy_m = in_metres(plan, track)
        ground_m = scenario.terrain.height_m(xy_m)
        for shape, ends_m, references in zip(shapes, limits, above, strict=True):
            low_m, high_m = (
                m + ground_m * (r == "AGL") for m, r in zip(ends_m, references, strict=True)
            )
            within = (low_m - 4.9 < track[:, 2]) & (track[:, 2] < high_m + 4.9)
            assert not (within & (high_m > ground_m) & shapely.intersects_xy(shape, xy_m)).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_height_of_return_clears_the_straight_way_home(seed, tmp_path):
    wall = shapely.LineString([(900, 1900), (1900, 900)]).buffer(60, 1)
    scenario = hills(seed, {"area.no_fly": [list(wall.exterior.coords)]})
    plan = uavopt.plan(replace(scenario, projection=ORIGIN), proof=False, effort=LOW_EFFORT)
    plan.save(tmp_path, launch=(46.501, 7.501))
    readme = " ".join((tmp_path / "missions" / "README.txt").read_text().split())
    for uav, track in enumerate(tracks(tmp_path)):
        values, xy_m = parameters(tmp_path, uav), in_metres(plan, track[::40])
        homeward_m = np.linspace(xy_m, xy_m[0], 400)
        ground_m = scenario.terrain.height_m(homeward_m)
        pad_m = ground_m[-1, 0]
        assert 30 <= pad_m + values["RTL_ALT"] / 100 - ground_m.max() < 200
        assert values["FENCE_ENABLE"] == 1
        assert values["FENCE_ALT_MAX"] > max(values["RTL_ALT_M"], track[:, 2].max() - pad_m)
        assert values["FENCE_RADIUS"] > np.hypot(*(xy_m - xy_m[0]).T).max()
        if shapely.intersects_xy(wall, homeward_m.reshape(-1, 2)).any():
            assert re.search(rf"may cross no-fly zone 1 \(UAVs? [\d, ]*({uav}|\.\.\.)", readme)


def test_px4_gets_the_same_limits_in_its_own_format(tmp_path):
    planned("plateau.csv", tmp_path, (46.49, 7.52))
    lines = (tmp_path / "missions" / "uav-0.px4.params").read_text().splitlines()[1:]
    px4 = {name: float(value) for _, _, name, value, _ in (line.split("\t") for line in lines)}
    ours = parameters(tmp_path)
    assert px4["GF_MAX_HOR_DIST"] == ours["FENCE_RADIUS"] > 1500
    assert px4["RTL_RETURN_ALT"] == ours["RTL_ALT_M"] == 30


def test_a_curved_zone_makes_a_small_fence_that_is_clear_of_the_way(tmp_path):
    plan = planned("plateau.csv", tmp_path, (46.49, 7.52), zones="zone_curved.geojson")
    stored = json.loads((tmp_path / "missions" / "uav-0.plan").read_text())["geoFence"]
    rings = [in_metres(plan, np.array(one["polygon"])[:, ::-1]) for one in stored["polygons"]]
    assert 3 <= sum(map(len, rings)) <= 64
    way = shapely.LineString(in_metres(plan, next(tracks(tmp_path))))
    assert min(shapely.Polygon(ring).distance(way) for ring in rings) > 4.9


def test_a_uav_keeps_a_margin_below_a_floor(tmp_path):
    plan = planned("plateau.csv", tmp_path, zones="zone_floor.json")
    assert plan.positions_m[0, 2] <= plan.scenario.area.volumes[0].floor.height_m - 5
    assert json.loads(plan.to_json())["version"] == 3


def test_a_zone_with_swapped_coordinates_is_refused_unless_another_is_near(tmp_path):
    (people := tmp_path / "people.csv").write_text("lat,lon\n42.65,13.29\n42.66,13.30\n")
    zone = np.array([[13.28, 42.64], [13.295, 42.64], [13.295, 42.655]])
    with pytest.raises(uavopt.InputError, match=r"zone 1 is far .* coordinates swapped"):
        uavopt.load(people, {"area.no_fly": [zone[:, ::-1].tolist()]})
    both = uavopt.load(people, {"area.no_fly": [zone.tolist(), zone[:, ::-1].tolist()]})
    far = uavopt.load(people, {"area.no_fly": [(zone + 5).tolist()]})
    assert (len(both.area.volumes), len(far.area.volumes)) == (1, 0)


@pytest.mark.usefixtures("with_pictures")
def test_zones_keep_their_numbers_names_and_heights_and_far_ones_stay_out(tmp_path):
    plan = planned("plateau.csv", tmp_path, zones="zone_numbers.json")
    assert "outside the area (no-fly zone 3 ('Far'))" in " ".join(plan.warnings)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    zones = {
        f["properties"]["name"]: f["properties"] for f in features if "zone" in f["properties"]
    }
    assert "Far" not in zones
    assert (zones["High"]["zone"], zones["High"]["floor_reference"]) == (4, "AGL")
    assert zones["High"]["floor_m"] > 120
    for name in ("plan.kml", "report.html"):
        assert re.search(r"No-fly zone 4 .*High.*above the ground", (tmp_path / name).read_text())


def test_of_a_grid_of_ceilings_only_the_cell_with_none_binds(tmp_path):
    plan = planned("a.csv", tmp_path, zones="zones_ceiling_a.geojson")
    assert sum(zone.floor.height_m < 120 for zone in plan.scenario.area.volumes) == 1
    assert plan.status == "optimal"


def test_a_tall_building_of_the_input_is_an_obstacle(tmp_path):
    plan = planned("tall_a.geojson", tmp_path, launch=(10.05, 20.056))
    feature = json.loads((SAMPLES / "tall_a.geojson").read_text())["features"][0]
    (track,) = tracks(tmp_path)
    assert not shapely.intersects_xy(
        shapely.geometry.shape(feature["geometry"]), track[:, :2]
    ).any()
    assert parameters(tmp_path)["RTL_ALT_M"] > 180
    assert plan.status == "optimal"


def crowded(sites, altitude_m=(60, 120)):
    """More people at one spot than one UAV can serve."""
    users = Users(np.full(100, 50.0), np.zeros(100), indoor=True, depth_m=48)
    area = Area((0, 400), (0, 400), sites=sites)
    return Scenario(users, area, Uav(altitude_m=altitude_m), projection=ORIGIN)


@pytest.mark.parametrize(("method", "effort"), [("joint", 1), ("paper", LOW_EFFORT)])
def test_uavs_for_one_spot_hover_apart(method, effort):
    near = Users(np.linspace(50, 51, 100), np.zeros(100), indoor=True, depth_m=48)
    plan = uavopt.plan(replace(crowded(None), users=near), method, proof=False, effort=effort)
    assert plan.usable
    assert plan.n_uavs > 1
    for one, other in itertools.combinations(plan.positions_m, 2):
        assert np.linalg.norm(one - other) >= 10


def test_uavs_over_one_site_take_other_heights_and_other_pads_the_highest_first(tmp_path):
    scenario = crowded(Sites([0], [0]), (60, 84))
    plan = uavopt.plan(uavopt.load(scenario, {"uav.max_power_w": 500}), n_uavs=2, proof=False)
    assert np.ptp(plan.positions_m[:, 2]) >= 10
    plan.save(tmp_path)
    pads_m = [in_metres(plan, track[:1])[0] for track in tracks(tmp_path)]
    assert np.hypot(*pads_m[plan.positions_m[:, 2].argmax()]) < 0.1
    assert np.hypot(*pads_m[plan.positions_m[:, 2].argmin()]) > 10


def test_where_one_point_is_all_there_is_no_second_uav_is_sent():
    plan = uavopt.plan(crowded(Sites([0], [0]), 60), proof=False, effort=LOW_EFFORT)
    assert not plan.usable or plan.n_uavs == 1
    assert "two UAVs would have hovered at one point" in " ".join(plan.warnings)


@pytest.mark.parametrize("key", ["longest_link_m", "highest_loss_db", "headroom_db"])
def test_verify_works_out_the_derived_figures_again(key, camp_plan, write, cli):
    path = write("plan.json", json.dumps(json.loads(camp_plan.to_json()) | {key: 1.5}))
    status, out, err = cli("verify", path)
    assert (status, f"{key} is listed as 1.5" in out) == (1, True)
    assert re.search("Worked out again: .*latitudes.*Beyond this check: .*the missions", err)


def test_verify_on_other_ground_judges_the_zones_there():
    def flat(height_m):
        return Terrain(np.full((2, 2), height_m), (-500, 500), (-500, 500))

    area = Area((-400, 400), (-200, 200), (shapely.box(-300, -300, 300, 300),), ((200, 1000),))
    area = replace(area, no_fly_references=(("AMSL", "AMSL"),), grid_m=100)
    plan = uavopt.plan(Scenario(Users([0, 50], [0, 0]), area, terrain=flat(0)))
    assert uavopt.verify(plan, terrain=flat(20)) == []
    assert uavopt.verify(plan, terrain=flat(180)) == ["UAV 0 is in a no-fly zone"]
