"""Rosters, flown from their files by models of both autopilots, with launches early and late."""

import json
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from autopilots import STEP_S, arducopter, px4
from helpers import PROBLEMS, ROOT

import uavopt
from uavopt.model import Area, Projection, Radio, Scenario, Sites, Terrain, Uav, Users
from uavopt.outputs.write_missions import write_missions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ORIGIN = Projection(46.5, 7.5)
SIDE_M = (-3000, 3000)
AT_THE_STATION_M = 15  # a relief that waits beside it serves its people


class Launch(NamedTuple):
    station: int
    step: int
    track_m: np.ndarray


def random_plan(seed):
    """Three to seven stations from up to three bases: on hills or not, and past zones or not."""
    rng = np.random.default_rng(seed)
    bases_m = rng.uniform(-1500, 1500, (rng.integers(1, 4), 2))
    fleet_m = rng.uniform(-1800, 1800, (rng.integers(3, 8), 2))
    if seed % 5 == 0:  # all in nearly one direction
        along_m = rng.uniform(100, 130) * np.arange(1, len(fleet_m) + 1)
        fleet_m = bases_m[0] + along_m[:, None] + fleet_m / 40
    corners_m = rng.uniform(-1500, 1500, (4 * (seed % 3 > 0), 2))
    zones = [
        shapely.Point(at).buffer(rng.uniform(80, 300), rng.choice([1, 16])) for at in corners_m
    ]
    ends = shapely.multipoints(np.vstack([bases_m, fleet_m]))
    zones = tuple(zone for zone in zones if zone.distance(ends) > 25)
    wind_mps = rng.choice([0, 0, 4])
    uav = Uav(
        endurance_min=rng.uniform(40, 55),
        speed_mps=wind_mps + rng.choice([8, 12, 18]),
        climb_mps=rng.choice([2, 3, 5]),
        descent_mps=rng.choice([1.5, 1.5, 3]),
        handover_s=rng.choice([0, 2]),
        wind_mps=wind_mps,
    )
    hills = (
        Terrain.generate(SIDE_M, SIDE_M, relief_m=200, cell_m=40, seed=seed) if seed % 2 else None
    )
    area = Area((-2500, 2500), (-2500, 2500), zones, grid_m=0, bases=Sites(*bases_m.T))
    scenario = Scenario(
        Users(*fleet_m.T), area, uav, Radio(rate_bps=1e3), None, ORIGIN, terrain=hills
    )
    positions_m = np.column_stack([fleet_m, rng.choice([60, 90, 120], len(fleet_m))])
    return uavopt.evaluate(scenario, positions_m, np.arange(len(fleet_m)), hours=1.5)


def flights_by(autopilot, plan, folder):
    """The track of each flight of the roster."""
    for name, text in write_missions(plan).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    ground, flown = plan.scenario.ground, {}
    reading = plan.scenario.projection.to_metres, ground.height_m if ground else lambda xy_m: 0.0
    for station in range(plan.n_uavs):
        usual, first = (folder / f"missions/{sub}uav-{station}" for sub in ("", "first/"))
        flown[station, False] = flown[station, True] = autopilot(usual, *reading)
        if first.with_suffix(".plan").exists():
            flown[station, True] = autopilot(usual, *reading, mission=first)
    stations = plan.roster_table()["station"]
    return [flown[key] for key in zip(stations, ~stations.duplicated(), strict=True)]


def launched(plan, flights, errors_s):
    roster = plan.roster_table()
    steps = ((60 * roster["takeoff_min"] + errors_s) / STEP_S).round().astype(int)
    return list(map(Launch, roster["station"], steps, (one.track_m for one in flights)))


def closest_m(launches):
    found = np.inf
    for first, second in combinations(sorted(launches, key=lambda one: one.step), 2):
        later_m = first.track_m[second.step - first.step :: 2]
        if count := min(len(later_m), len(second.track_m[::2])):
            apart_m = later_m[:count] - second.track_m[::2][:count]
            found = min(found, np.sqrt(np.einsum("ij,ij->i", apart_m, apart_m).min()))
    return found


def gaps_s(plan, launches):
    """The time for which a station is empty, from its first aircraft on until the roster's end."""
    stations_m = plan.positions_m + np.outer(plan.ground_m, [0, 0, 1])
    empty = 0
    for station, at_m in enumerate(stations_m):
        held = [
            one.step + np.flatnonzero(np.linalg.norm(one.track_m - at_m, axis=1) < AT_THE_STATION_M)
            for one in launches
            if one.station == station
        ]
        due = np.arange(held[0][0], 3600 * plan.rotation.hours / STEP_S)
        empty += (~np.isin(due, np.concatenate(held))).sum()
    return empty * STEP_S


def assert_it_is_kept(plan, autopilot, folder, seed=0):
    roster, uav = plan.roster_table(), plan.scenario.uav
    flights = flights_by(autopilot, plan, folder)
    minutes = np.array([one.minutes for one in flights])
    assert (roster["takeoff_min"] + minutes <= roster["land_min"]).all()
    assert minutes.max() <= uav.endurance_min * (1 - uav.reserve)
    in_turn = (-1) ** roster.groupby("station").cumcount().to_numpy()
    for signs in (in_turn, -in_turn, np.random.default_rng(seed).uniform(-1, 1, len(roster))):
        launches = launched(plan, flights, uav.launch_error_s * signs)
        assert closest_m(launches) >= 8
        assert gaps_s(plan, launches) == 0


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 4)) for seed in range(50)]
)
def test_both_autopilots_keep_a_roster(seed, tmp_path):
    plan = random_plan(seed)
    assert plan.usable, plan.reason
    assert (plan.rotation.closest_m, uavopt.verify(plan)) == (None, [])
    for autopilot in (arducopter, px4):
        assert_it_is_kept(plan, autopilot, tmp_path, seed)


def test_aircraft_that_once_passed_within_a_metre_keep_apart(tmp_path):
    plan = uavopt.plan(ROOT / "tests/samples/flights/near_miss_a.toml", hours=4, proof=False)
    assert plan.n_uavs > 1 and (plan.rotation.closest_m, uavopt.verify(plan)) == (None, [])
    for autopilot in (arducopter, px4):
        assert_it_is_kept(plan, autopilot, tmp_path)


def test_the_two_at_a_handover_keep_the_separation_of_the_stations(tmp_path):
    zones = shapely.box(-300, 200, -100, 900), shapely.box(400, 400, 600, 600)
    area = Area((0, 1000), (0, 1000), zones, bases=Sites([-900], [500]))
    uav = Uav(min_separation_m=30, endurance_min=25)
    scenario = Scenario(Users([800], [500]), area, uav, projection=ORIGIN)
    plan = uavopt.evaluate(scenario, [[800, 500, 80]], hours=2)
    flights = flights_by(px4, plan, tmp_path)
    assert closest_m(launched(plan, flights, 0)) > 28
    assert not area.zones.intersects(shapely.LineString(flights[1].track_m[::10, :2]))


@pytest.mark.slow
def test_the_hilly_village_is_kept(tmp_path):
    points = {"gateways": [(-29.99, 20.02)], "bases": [(-29.97, 20.045)]}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", {"uav.endurance_min": 40}, **points)
    plan = uavopt.plan(scenario, hours=2, proof=False)
    for autopilot in (arducopter, px4):
        assert_it_is_kept(plan, autopilot, tmp_path)


def test_the_models_see_a_launch_that_is_too_early_or_too_late(tmp_path):
    plan = random_plan(0)
    flights = flights_by(px4, plan, tmp_path)
    is_second = plan.roster_table().groupby("station").cumcount().to_numpy() == 1
    assert closest_m(launched(plan, flights, -60.0 * is_second)) < 2
    assert gaps_s(plan, launched(plan, flights, 60.0 * is_second)) > 30


def test_where_lanes_must_share_a_gap_the_flights_and_their_distance_are_named(tmp_path):
    """The only way out of the yard is 40 m wide, which is room for the lanes of one station."""
    yard = shapely.box(-600, -600, 600, 600) - shapely.box(-400, -400, 400, 400)
    area = Area(
        (-2e3, 2e3), (-2e3, 2e3), (yard - shapely.box(0, -20, 700, 20),), bases=Sites([0], [0])
    )
    fleet_m = np.array([[1500, y_m, 100] for y_m in (-400, 0, 400)])
    users, radio = Users(*fleet_m.T[:2]), Radio(rate_bps=1e3)
    scenario = Scenario(users, area, Uav(endurance_min=30), radio, projection=ORIGIN)
    plan = uavopt.evaluate(scenario, fleet_m, [0, 1, 2], hours=2)
    (warning,) = (text for text in plan.warnings if "APART" in text)
    assert f"may come within {plan.rotation.closest_m:g} m" in warning
    assert "the flights of aircraft" in warning
    flights = flights_by(arducopter, plan, tmp_path)
    assert plan.rotation.closest_m - 2 <= closest_m(launched(plan, flights, 0)) < 10
    with pytest.warns(UserWarning, match="may come within"):
        assert uavopt.verify(plan) == []
    kept_quiet = json.loads(plan.to_json())
    del kept_quiet["rotation"]["closest_m"]
    (tmp_path / "plan.json").write_text(json.dumps(kept_quiet))
    assert "may come within" in uavopt.verify(tmp_path / "plan.json")[0]
