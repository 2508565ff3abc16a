"""Missions, read back by pymavlink and flown on paper."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import LOW_EFFORT, hills
from pymavlink import mavwp
from scipy.interpolate import RegularGridInterpolator

import uavopt
from uavopt.flight.contouring import Corridor
from uavopt.flight.detours import Pads, shortest_way
from uavopt.model import Area, Projection, Scenario, Terrain, Uav, Users

pytestmark = pytest.mark.usefixtures("no_pictures")
ORIGIN = Projection(46.5, 7.5)


def metres(lat_lon):
    lat, lon = np.reshape(lat_lon, (-1, 2)).T
    return np.transpose(ORIGIN.to_metres(lon, lat))


def flown(folder):
    """By turn: the UAV, and its mission as rows (command, x, y, height)."""
    listed = re.findall(
        r"^ *\d+ +(\d+) +[\d.]+, [\d.]+ +[\d,]+ +(\d+) +[\d,]+$", readme(folder), re.M
    )
    for uav, home in listed:
        (path,) = (p for p in folder.glob("missions/*.waypoints") if int(p.stem[4:]) == int(uav))
        loader = mavwp.MAVWPLoader()
        items = [loader.wp(i) for i in range(loader.load(str(path)))]
        assert items[int(home) - 1].command == 17
        assert {item.frame for item in items[1:]} == {3}
        assert {line.count("\t") for line in path.read_text().splitlines()[1:]} == {11}
        yield int(uav), np.array([[i.command, *metres([i.x, i.y])[0], i.z] for i in items[1:]])


def readme(folder):
    return (folder / "missions" / "README.txt").read_text()


def fence(path):
    """The fence's shapes in metres, and the points that it takes."""
    stored = json.loads(path.read_text())["geoFence"]
    assert not any(one["inclusion"] for one in stored["circles"] + stored["polygons"])
    circles = [one["circle"] for one in stored["circles"]]
    shapes = [shapely.Point(metres(c["center"])[0]).buffer(c["radius"], 128) for c in circles]
    shapes += [shapely.Polygon(metres(one["polygon"])) for one in stored["polygons"]]
    points = len(circles) + sum(len(one["polygon"]) for one in stored["polygons"])
    return shapely.union_all(shapes), points


def town(seed, zones, heights_m=(), separation_m=0):
    users = Users.generate(outdoor=30, indoor=60, seed=seed)
    area = Area((0, 1000), (0, 1000), zones, heights_m)
    scenario = Scenario(users, area, Uav(min_separation_m=separation_m), projection=ORIGIN)
    return uavopt.plan(scenario, proof=False, effort=LOW_EFFORT)


@pytest.mark.parametrize("seed", range(8))
def test_every_flight_keeps_out_of_the_zones_and_away_from_the_others(seed, tmp_path):
    rng, separation_m = np.random.default_rng(seed), [0, 40, 200, 300][seed % 4]
    corners = rng.uniform(0, 1000, (3, 1, 2)) + rng.uniform(-220, 220, (3, 4, 2))
    zones = [*shapely.convex_hull(shapely.multipoints(corners))]
    zones.append(shapely.Point(rng.uniform(0, 1000, 2)).buffer(120, 32))
    plan, barred = town(seed, zones, separation_m=separation_m), shapely.union_all(zones)
    plan.save(tmp_path, launch=(46.4985, 7.498))
    missions, gap_m = list(flown(tmp_path)), max(separation_m, 10)
    assert len(missions) == plan.n_uavs > 2
    assert missions[0][1][0, 1:3] == pytest.approx(metres([46.4985, 7.498])[0], abs=0.02)
    for turn, (uav, items) in enumerate(missions):
        assert (items[0, 0], items[-1, 0], *items[-1, 1:3]) == (22, 21, *items[0, 1:3])
        assert items[items[:, 0] == 17, 1:][0] == pytest.approx(plan.positions_m[uav], abs=0.02)
        way = shapely.LineString(items[:, 1:3])
        fenced, points = fence(tmp_path / "missions" / f"uav-{uav}.plan")
        assert not way.intersects(barred | fenced)
        assert barred.difference(fenced.buffer(0.15)).is_empty
        assert points <= 64
        for other, before in missions[:turn]:
            assert way.distance(shapely.Point(plan.positions_m[other, :2])) > gap_m - 0.02
            assert np.hypot(*(items[0, 1:3] - before[0, 1:3])) > gap_m


def test_the_way_around_a_wall_is_the_shortest():
    way = shortest_way(
        Pads.only(np.zeros(2)), np.array([[200, 0.0]]), [shapely.box(40, -30, 160, 80)]
    )
    assert shapely.LineString(way).length == pytest.approx(50 + 120 + 50, abs=0.3)


def test_a_uav_that_is_walled_in_starts_inside_the_wall(tmp_path):
    wall = shapely.box(-300, -300, 1300, 1300) - shapely.box(-100, -100, 1100, 1100)
    with pytest.warns(UserWarning, match="starts near its place, as no-fly zones cut it off"):
        town(1, [wall]).save(tmp_path, launch=(46.49, 7.49))
    for uav, items in flown(tmp_path):
        fenced, _ = fence(tmp_path / "missions" / f"uav-{uav}.plan")
        assert fenced.area == pytest.approx(wall.area, rel=0.01)
        assert not fenced.intersects(shapely.multipoints(items[:, 1:3]))


def test_a_uav_above_a_low_zone_climbs_outside_it(tmp_path):
    low = shapely.box(-50, -50, 1050, 1050)
    plan = town(1, [low], [(0, 40)])
    with pytest.warns(UserWarning, match="a zone lies beneath"):
        plan.save(tmp_path)
    pads = [items[0, 1:3] for _, items in flown(tmp_path)]
    assert len(pads) == plan.n_uavs
    assert not low.intersects(shapely.multipoints(pads))
    assert "under or over" in " ".join(readme(tmp_path).split())


def test_a_fence_with_too_many_corners_is_cut_down_to_what_an_autopilot_stores(tmp_path):
    spots = itertools.product(range(-9000, 9000, 1500), repeat=2)
    plan = town(1, [shapely.box(x + 400, y + 400, x + 500, y + 500) for x, y in spots])
    plan.save(tmp_path)
    fenced, points = fence(tmp_path / "missions" / "uav-0.plan")
    assert points <= 64
    assert fenced.contains(shapely.Point(450, 450))
    assert "holds only what is within" in readme(tmp_path)


def test_a_circle_stays_a_circle_in_the_fence(write, tmp_path):
    circle = {"type": "Point", "coordinates": [7.5, 46.5]}
    circle["extent"] = {"subType": "Circle", "radius": 400}
    people = pd.DataFrame({"lat": [46.497, 46.504], "lon": [7.497, 7.504]})
    zones = {"area.no_fly_file": write("z.json", json.dumps(circle))}
    uavopt.plan(uavopt.load(people, zones)).save(tmp_path / "out")
    stored = json.loads((tmp_path / "out" / "missions" / "uav-0.plan").read_text())["geoFence"]
    assert stored["circles"][0]["circle"] == {"center": [46.5, 7.5], "radius": 400.2}


@pytest.mark.parametrize("seed", range(4))
def test_on_hills_each_mission_keeps_its_heights_and_stays_out_of_the_zones(seed, tmp_path):
    zone = shapely.Point(np.random.default_rng(seed).uniform(1500, 3000, 2)).buffer(700, 2)
    scenario = hills(seed, {"area.no_fly": [list(zone.exterior.coords)]})
    plan = uavopt.plan(replace(scenario, projection=ORIGIN), proof=False, effort=LOW_EFFORT)
    plan.save(tmp_path, launch=(46.501, 7.501))
    axis = np.linspace(-500, 6500, len(scenario.terrain.heights_m))
    ground = RegularGridInterpolator((axis, axis), scenario.terrain.heights_m.T)
    missions = list(flown(tmp_path))
    assert len(missions) == plan.n_uavs > 1
    for uav, items in missions:
        pad_m, way = ground(items[0, 1:3])[0], items[:-1, 1:]
        legs = itertools.pairwise(way)
        at = np.vstack([np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / 10)) for a, b in legs])
        above_m = pad_m + at[:, 2] - ground(at[:, :2])
        assert 30 <= above_m.min() < above_m.max() <= 120.02
        assert not shapely.intersects_xy(zone, at[:, :2]).any()
        hover_m = items[items[:, 0] == 17, 3] + pad_m - plan.ground_m[uav]
        assert hover_m == pytest.approx(plan.positions_m[uav, 2], abs=0.03)
        assert len(items) < 50


@pytest.mark.parametrize(
    ("profile_m", "turns"),
    [([0, 900], 0), ([0, 40, 0, 40, 0], 0), ([0, 400, 0], 1), ([0, 400, 0, 400, 0], 3)],
)
def test_a_way_turns_only_where_it_must(profile_m, turns):
    heights_m = np.interp(np.linspace(0, 1, 401), np.linspace(0, 1, len(profile_m)), profile_m)
    terrain = Terrain([heights_m] * 2, (0, 4000), (-5, 5))
    scenario = Scenario(Users([0], [0]), Area((0, 4000), (0, 0)), terrain=terrain)
    corridor = Corridor(scenario, np.array([[0, 0], [4000, 0.0]]), 60)
    assert len(np.unique(corridor.waypoints_m()[:, 0])) - 2 == turns
    assert corridor.stays_below_top


def test_a_uav_that_would_block_a_corridor_leaves_last(tmp_path):
    pocket = shapely.LineString([(0, 0), (900, 0), (900, 300), (400, 300)]).buffer(30)
    walls = shapely.box(100, -400, 1400, 800) - pocket
    at = np.array([[900, 0, 60.0], [400, 300, 60]])
    scenario = Scenario(
        Users(*at[:, :2].T),
        Area((0, 1400), (-400, 800), [walls]),
        Uav(min_separation_m=50),
        projection=ORIGIN,
    )
    fixed = {"positions_m": at, "assignment": np.arange(2), "power_w": np.zeros(2)}
    replace(uavopt.plan(scenario, proof=False), **fixed).save(tmp_path, launch=(46.5, 7.5))
    assert [uav for uav, _ in flown(tmp_path)] == [1, 0]
    assert "starts near" not in readme(tmp_path)
