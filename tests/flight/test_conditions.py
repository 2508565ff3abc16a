"""Times, wind, thin air, the crews' figures, and what the autopilots' files must hold."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pymavlink import mavwp

import uavopt
from uavopt.model import Area, Projection, Radio, Scenario, Sites, Terrain, Uav, Users
from uavopt.outputs.write_missions import launched_from, write_missions

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore:missions")]
SIDE_M = (-1000, 4000)


def held(at_m=((2400, 0, 90),), ground=None, hours=3, start=None, **uav):
    """Given stations, held from a base at the origin. `ground` gives altitudes by x and y."""
    at_m, axis_m = np.array(at_m), np.linspace(*SIDE_M, 251)
    terrain = ground and Terrain(ground(*np.meshgrid(axis_m, axis_m)), SIDE_M, SIDE_M)
    area = Area((-500, 3500), (-500, 3500), grid_m=0, bases=Sites([0], [0]))
    parts = Users(*at_m.T[:2]), area, Uav(**{"endurance_min": 40} | uav), Radio(rate_bps=1e3)
    scenario = Scenario(*parts, projection=Projection(46.5, 7.5), terrain=terrain)
    return uavopt.evaluate(scenario, at_m, np.arange(len(at_m)), hours=hours, start=start)


def seconds(plan, expression):
    return 60 * plan.roster_table().eval(expression).max()


def parameters(plan, ending):
    text = write_missions(plan)[f"missions/uav-0.{ending}"]
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    assert {len(row) for row in rows} == {5}
    return {row[2]: float(row[3]) for row in rows}


def test_a_trip_counts_its_starts_its_stops_its_take_off_and_its_landing():
    plan = held()
    takeoff_s, landing_s, stops_s = 2 + 10 / 1.5 + 80 / 3, 80 / 1.5 + 10 / 0.5, 2 * 8.2
    assert seconds(plan, "arrive_min - takeoff_min") == pytest.approx(
        takeoff_s + 200 + stops_s, abs=1
    )
    assert seconds(plan, "land_min - leave_min") == pytest.approx(
        landing_s + 200 + stops_s, abs=1.5
    )


def test_a_wind_slows_the_missions_and_the_briefing_says_so(cli, tmp_path):
    calm, windy = held(), held(wind_mps=6)
    slower_s = np.diff([seconds(one, "arrive_min - takeoff_min") for one in (calm, windy)])
    assert slower_s == pytest.approx([2400 / 6 - 2400 / 12], abs=5)
    assert parameters(windy, "px4.params")["MPC_XY_CRUISE"] == 6
    assert parameters(windy, "arducopter.params")["WPNAV_SPEED"] == 600
    windy.save(tmp_path)
    assert "a wind of up to 6 m/s" in " ".join(
        (tmp_path / "missions/README.txt").read_text().split()
    )
    assert uavopt.load_plan(tmp_path).scenario.uav.wind_mps == 6 and uavopt.verify(tmp_path) == []


@pytest.mark.parametrize(
    ("uav", "message"),
    [({"wind_mps": 13, "speed_mps": 20}, "only 12 m/s"), ({"wind_mps": 12}, "gains nothing")],
)
def test_too_strong_a_wind_is_refused(uav, message):
    with pytest.raises(uavopt.InputError, match=message):
        held(**uav)


@pytest.mark.parametrize(("altitude_m", "share"), [(1000, 0.953), (2000, 0.906), (3000, 0.861)])
def test_thin_air_shortens_each_flight(altitude_m, share):
    plan = held([(2400, 0, 120)], lambda x, y: 0 * x + altitude_m - 120, endurance_at_m=0)
    assert seconds(plan, "land_min - takeoff_min") / (32 * 60) == pytest.approx(share, abs=0.002)
    assert uavopt.verify(plan) == []
    as_at_sea = held([(2400, 0, 120)], lambda x, y: 0 * x + altitude_m - 120).rotation
    assert "into the reserve" in uavopt.verify(replace(plan, rotation=as_at_sea))[0]


def test_denser_air_adds_nothing_and_level_ground_is_at_sea_level():
    plan = held(endurance_at_m=2000)
    assert seconds(plan, "land_min - takeoff_min") == pytest.approx(32 * 60)
    assert any("sea level" in text for text in plan.warnings)


@pytest.mark.parametrize("seed", range(8))
def test_no_flight_beats_the_least_trip_that_the_proof_relies_on(seed):
    rng = np.random.default_rng(seed)
    at_m = np.column_stack([rng.uniform(-400, 3000, (4, 2)), rng.uniform(60, 120, 4)])
    plan = held(
        at_m, lambda x, y: 900 + 0.2 * x * np.sin(y / 900), endurance_min=60, endurance_at_m=0
    )
    flight_range, flights = plan.scenario.airspace.flight_range, plan.roster_table()
    stays_min = flights.eval("leave_min - arrive_min").groupby(flights["station"]).max()
    assert (stays_min <= 48 - 2 * flight_range.least_min(at_m) + 1e-9).all()
    assert (np.hypot(*at_m[:, :2].T) <= flight_range.radius_m(at_m[:, 2])).all()


def test_the_radius_of_the_range_is_where_positions_become_too_far():
    flight_range = held().scenario.airspace.flight_range
    (radius_m,) = flight_range.radius_m(np.array([90]))
    edge_m = np.array([[radius_m - 1, 0, 90], [radius_m + 1, 0, 90]])
    assert flight_range.is_beyond(edge_m).tolist() == [False, True]


def test_px4s_caps_are_raised_and_what_no_autopilot_flies_is_named():
    plan = held(speed_mps=30, climb_mps=5, descent_mps=3)
    px4, copter = parameters(plan, "px4.params"), parameters(plan, "arducopter.params")
    caps = [px4[f"MPC_{name}"] for name in ("XY_VEL_MAX", "Z_VEL_MAX_UP", "Z_VEL_MAX_DN")]
    assert (caps, px4["NAV_ACC_RAD"], px4["COM_LOW_BAT_ACT"]) == ([20, 5, 3], 2, 3)
    assert [copter[name] for name in ("WPNAV_SPEED", "WP_SPD_DN", "BATT_FS_LOW_ACT")] == [
        2000,
        3,
        2,
    ]
    assert seconds(plan, "arrive_min - takeoff_min") > 2400 / 20 + 90 / 5
    assert any("uav.speed_mps asks for 30" in text for text in plan.warnings)
    assert any("PX4's range starts at 0.5" in text for text in held(climb_mps=0.4).warnings)


def test_yaw_is_left_open_wherever_both_autopilots_allow_it():
    items = json.loads(write_missions(held())["missions/uav-0.plan"])["mission"]["items"]
    yaws = {(item["command"], item["params"][3]) for item in items}
    assert yaws == {(22, None), (16, None), (19, 0), (21, None)}


def test_a_hold_of_over_sixteen_bits_is_split(tmp_path):
    held(endurance_min=1440, hours=48).save(tmp_path)
    loader = mavwp.MAVWPLoader()
    items = map(loader.wp, range(loader.load(str(tmp_path / "missions/uav-0.waypoints"))))
    holds_s = [item.param1 for item in items if item.command == 19]
    assert max(holds_s) < 2**16 < 68_000 < sum(holds_s) < 0.8 * 1440 * 60


def test_a_station_level_with_its_pad_has_no_height_of_zero():
    plan = held([(2400, 0, 100)], lambda x, y: np.interp(x, [200, 2000], [100, 0]))
    items = json.loads(write_missions(plan)["missions/uav-0.plan"])["mission"]["items"]
    assert [item["params"][6] for item in items if item["command"] == 19] == [0.1]


@pytest.mark.parametrize("seed", range(5))
def test_no_two_waypoints_over_hills_are_metres_apart(seed):
    hills = Terrain.generate(SIDE_M, SIDE_M, relief_m=200, cell_m=20, seed=seed)
    at_m = [(2400, y_m, 120) for y_m in (0, 900, 1800)]
    plan = held(at_m, lambda x, y: hills.height_m(np.dstack([x, y])), endurance_min=60)
    for route in plan.rotation.routes:
        assert np.linalg.norm(np.diff(route.whole_m, axis=0), axis=1).min() >= 6


@pytest.mark.parametrize("slope", [-0.6, 0.6])
def test_on_a_slope_the_landing_pad_is_the_lower_one(slope):
    plan = held(ground=lambda x, y: 500 + slope * y.clip(-100, 100))
    assert plan.rotation.routes[0].landing_m <= 5


def test_a_landing_pad_well_above_the_take_off_pad_is_named():
    plan = held(ground=lambda x, y: 500 - 0.9 * np.hypot(x, y).clip(0, 400))
    assert plan.rotation.routes[0].landing_m > 5
    assert any("landing pad lies" in text for text in plan.warnings)


def test_a_station_behind_a_ridge_is_named_as_hidden_from_its_pad():
    plan = held(
        [(2400, 0, 90), (0, 2400, 90)], lambda x, y: np.interp(x, [800, 1200, 1600], [0, 90, 0])
    )
    (warning,) = (text for text in launched_from(plan, None).warnings if "hidden" in text)
    assert "(UAV 0)" in warning and "radio control" in warning


def test_a_start_gives_clock_times_and_each_base_its_workload(cli, tmp_path):
    plan = held([(2400, 0, 90), (0, 900, 90), (900, 900, 60)], start="2027-03-01T23:00+01:00")
    plan.save(tmp_path / "a")
    flights = pd.read_csv(tmp_path / "a/roster.csv")
    since = pd.to_datetime(flights["land_time"]) - pd.Timestamp("2027-03-01T22:00Z")
    assert since.dt.total_seconds().to_numpy() == pytest.approx(60 * flights["land_min"], abs=0.51)
    at = flights["takeoff_min"].to_numpy()[:, None]
    launches = ((at <= at.T) & (at + 60 > at.T)).sum(axis=1).max()
    aloft = ((at >= at.T) & (at < flights["land_min"].to_numpy())).sum(axis=1).max()
    assert [one.tolist() for one in plan.rotation.workload.values()] == [[launches], [aloft]]
    assert uavopt.verify(tmp_path / "a") == []
    assert (
        cli("export", tmp_path / "a", "--out", tmp_path / "b", "--start=2027-03-02T06:00")[0] == 0
    )
    assert pd.read_csv(tmp_path / "b/roster.csv")["takeoff_time"][0] == "2027-03-02T06:00:00"
    flights.loc[3, "takeoff_time"] = "2027-03-02T12:00:00+01:00"
    flights.to_csv(tmp_path / "a/roster.csv", index=False)
    assert "line 5 has a takeoff_time" in uavopt.verify(tmp_path / "a")[0]


def test_a_start_needs_a_date_and_a_roster():
    with pytest.raises(uavopt.InputError, match="ISO 8601"):
        held(start="6 am")
    with pytest.raises(uavopt.InputError, match="--start is for a roster"):
        uavopt.plan([[0, 0]], start="2027-03-01T06:00")


def with_a_route(plan, **changes):
    routes = (plan.rotation.routes[0]._replace(**changes), *plan.rotation.routes[1:])
    return replace(plan, rotation=replace(plan.rotation, routes=routes))


def test_verify_checks_the_stored_routes():
    plan = held(ground=lambda x, y: np.interp(x, [800, 1200, 1600], [0, 200, 0]))
    out_m, _, home_m = plan.rotation.routes[0]
    for changes, fault in [
        ({"wait_s": 5}, "may come within"),
        ({"out_m": out_m[[0, 1, -1]]}, "clears the ground by only"),
        ({"home_m": home_m + np.array([0, 40, 0])}, "does not lead to it"),
        ({"out_m": np.vstack([[0, 900, 0], [0, 900, 60], out_m[1:]])}, "at its base"),
    ]:
        assert any(fault in text for text in uavopt.verify(with_a_route(plan, **changes))), fault


def test_a_large_error_of_launch_is_named_where_it_leaves_no_stay():
    with pytest.raises(uavopt.InputError, match=r"no station can be held.*uav.launch_error_s"):
        held(launch_error_s=300, endurance_min=25)
    plan = held(launch_error_s=120)
    assert (plan.usable, plan.rotation.closest_m, uavopt.verify(plan)) == (True, None, [])


def test_a_wide_separation_brings_no_lane_near_a_zone():
    zone = shapely.box(35, -25, 200, 150)
    area = Area((-500, 500), (-500, 500), (zone,), bases=Sites([0], [0]))
    uav = Uav(min_separation_m=50, endurance_min=40)
    plan = uavopt.evaluate(Scenario(Users([240], [0]), area, uav), [[240, 0, 90]])
    assert zone.distance(shapely.LineString(plan.rotation.routes[0].whole_m[:, :2])) >= 10
