"""Plans with an endurance: the range, the roster, its check, and the missions that fly it."""

import json
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import LOW_EFFORT, PROBLEMS

import uavopt
from uavopt.constraints.endurance import Endurance
from uavopt.flight.sorties import sorties
from uavopt.model import Area, Projection, Sites, Terrain, Uav
from uavopt.planning.plans import rostered
from uavopt.problems import PositionsProblem
from uavopt.report.operation import bound

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore:missions")]
ORIGIN = Projection(46.5, 7.5)
SHORT_REACH = {"radio.max_loss_db": 95, "radio.rate_bps": 1e3, "uav.endurance_min": 30}
HAMLETS = [[0, 0], [60, 40], [2500, 0], [2540, 60], [1200, 2200]]


def hamlets(bases=([1200, 600],), people=HAMLETS, **settings):
    more = {key.replace("__", "."): value for key, value in settings.items()}
    return uavopt.load(people, SHORT_REACH | {"area.bases": bases and list(bases)} | more)


@pytest.fixture(scope="module")
def village():
    points = {"gateways": [(-29.99, 20.02)], "bases": [(-29.97, 20.045), (-29.99, 20.02)]}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", {"uav.endurance_min": 40}, **points)
    return uavopt.plan(scenario, hours=6, proof=False, effort=LOW_EFFORT)


@pytest.fixture(scope="module")
def stored():
    return uavopt.plan(hamlets(), hours=5).to_json()


def test_each_hamlet_gets_a_station_and_a_day_of_flights():
    plan = uavopt.plan(hamlets())
    assert (plan.n_uavs, plan.status, plan.rotation.hours) == (3, "optimal", 24)
    assert uavopt.verify(plan) == []


def test_with_no_base_each_station_has_its_own_and_shares_nothing():
    plan = uavopt.plan(hamlets(bases=None))
    assert plan.rotation.bases["aircraft"].tolist() == [2, 2, 2]
    assert plan.roster_table().eval("base == station").all()
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("grid_m", [0, 100])
def test_a_station_that_can_be_anywhere_comes_to_its_base(side, grid_m):
    wide = {"area__x_m": [-4000, 4000], "area__grid_m": grid_m, "radio__max_loss_db": 140}
    plan = uavopt.plan(hamlets([[4000 * side, 0]], [[0, 0], [50, 0]], **wide))
    assert plan.n_uavs == 1 and plan.positions_m[0, 0] * side > 3500
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"search": "de", "budget": 300}])
def test_people_beyond_the_range_are_named_and_the_base_that_is_advised_mends_it(options):
    people = [*HAMLETS[:2], [9000, 0], [9050, 20]]
    plan = uavopt.plan(hamlets([[0, 0]], people), **options)
    assert (plan.status, plan.rotation) == ("infeasible", None)
    assert "range" in plan.reason and "rows 3, 4" in plan.reason
    x, y = re.search(r"One at x = ([\d,]+) m, y = ([\d,]+) m", plan.reason).groups()
    advised = [float(x.replace(",", "")), float(y)]
    assert uavopt.plan(hamlets([[0, 0], advised], people), **options).n_uavs == 2


def test_the_range_raises_the_fleet_and_the_proof_knows():
    """One UAV midway would reach both. But each base holds only the site beside it."""
    area = Area((0, 2000), (0, 0), sites=Sites([0, 1000, 2000], [0] * 3))
    free = uavopt.load([[0, 0], [2000, 0]], {"radio.max_loss_db": 120, "radio.rate_bps": 1e3})
    assert uavopt.plan(replace(free, area=area)).n_uavs == 1
    based = replace(area, bases=Sites([0, 2000], [0, 0]))
    plan = uavopt.plan(replace(free, area=based, uav=Uav(endurance_min=10)))
    assert (plan.n_uavs, plan.lower_bound, uavopt.verify(plan)) == (2, 2, [])


def test_a_claim_names_the_area_if_a_base_lies_outside_it():
    people, keys = [[0, 0], [3000, 0]], {"radio__max_loss_db": 120}
    plan = uavopt.plan(hamlets([[-6000, 0]], people, **keys))
    assert plan.summary == "No fleet can serve everyone within the area"
    assert "widen the area" in plan.reason


def test_a_problem_counts_a_position_beyond_the_range_as_a_violation():
    scenario = hamlets([[0, 0]], [[0, 0], [9000, 0]], radio__max_loss_db=170, uav__max_power_w=1e6)
    near, far = PositionsProblem(scenario, 1).evaluate(np.array([[6000, 0, 60], [7000, 0, 60]]))[1]
    assert near.max() <= 0 < far.max()


def test_a_station_that_only_the_way_around_a_zone_puts_beyond_range_is_not_used():
    """Straight ways reach 2,430 m. The wall makes the way to the people's own place longer."""
    wall = shapely.box(900, -1000, 950, 1000)
    area = Area((0, 2300), (-1500, 1500), (wall,), bases=Sites([0], [0]))
    free = uavopt.load([[2200, 0]], {"radio.rate_bps": 1e3})
    plan = uavopt.plan(replace(free, area=area, uav=Uav(endurance_min=17)), "paper")
    assert plan.usable and uavopt.verify(plan) == []
    x_m, y_m, _ = plan.positions_m[0]
    assert x_m < 900 or np.hypot(900, 1000) + 50 + np.hypot(x_m - 950, 1000 - abs(y_m)) < 2430


def behind_a_wall(people, **area):
    """Straight ways reach 2,430 m, but no real way passes the wall at 900 m."""
    wall = shapely.box(900, -4000, 950, 4000)
    area = Area((0, 9000), (-100, 100), (wall,), bases=Sites([0], [0]), **area)
    return replace(hamlets(None, people), area=area, uav=Uav(endurance_min=17))


@pytest.mark.parametrize("area", [{}, {"sites": Sites([0, 2200], [0, 0])}])
def test_people_whom_no_real_way_serves_are_named_and_the_others_get_their_plan(area):
    plan = uavopt.plan(behind_a_wall([[0, 0], [2200, 0]], **area), effort=LOW_EFFORT)
    assert (plan.status, plan.n_served, plan.lower_bound) == ("partial", 1, 2)
    assert "ways past zones" in plan.reason and "row 2" in plan.reason
    assert uavopt.verify(plan) == []


def test_a_share_is_not_called_infeasible_because_serving_everyone_is():
    scenario = behind_a_wall([[2200, 0], [2200, 10], [9000, 0]], sites=Sites([0, 2200], [0, 0]))
    plan = uavopt.plan(scenario, serve=0.6, effort=LOW_EFFORT)
    assert (plan.status, plan.lower_bound, uavopt.verify(plan)) == ("not_found", None, [])
    assert plan.reason.startswith("No plan was found for 2 of the 3 users")
    assert uavopt.plan(scenario, serve=0.9, effort=LOW_EFFORT).status == "infeasible"


@pytest.mark.slow
def test_a_share_that_a_fixed_fleet_serves_at_the_edge_of_the_range_is_found():
    keys = {"uav.endurance_min": 14.5}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", keys, bases=[(-29.97, 20.045)])
    plan = uavopt.plan(scenario, serve=0.8, proof=False)
    assert plan.n_served >= 0.8 * len(scenario.users) and uavopt.verify(plan) == []


@pytest.mark.slow
def test_a_short_range_names_only_the_unserved_and_the_fewest_serve_as_many_as_a_small_fleet():
    bases, keys = [(-29.99, 20.02), (-29.95069, 20.06127)], {"uav.endurance_min": 14}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", keys, bases=bases)
    four, free = (uavopt.plan(scenario, n_uavs=k, proof=False) for k in (4, None))
    for plan in (four, free):
        named = re.search(r"was found for ([\d,]+) user", plan.reason)[1]
        assert int(named.replace(",", "")) <= len(scenario.users) - plan.n_served
    assert free.n_served > 0.9 * four.n_served


def shorten_a_swap(flights):
    last = flights.index[-1]
    before = flights[flights["aircraft"] == flights["aircraft"][last]].index[-2]
    flights.loc[before, "land_min"] = flights["takeoff_min"][last] - 4
    return flights


def changed(row, **by):
    def change(flights):
        for key, more in by.items():
            flights.loc[row, key] += more
        return flights

    return change


def copied(key, source, target):
    def change(flights):
        flights.loc[target, key] = flights[key][source]
        return flights

    return change


TAMPERINGS = [
    (shorten_a_swap, "after only 4.00 of the 5 minutes of its swap"),
    (changed(9, leave_min=-1), "is empty from minute"),
    (lambda flights: flights.drop(9), "is empty from minute"),
    (lambda flights: flights[:-1], " on"),
    (changed(0, takeoff_min=3, arrive_min=3), "is empty until"),
    (changed(0, arrive_min=3), "is empty until"),
    (changed(9, land_min=7), "into the reserve"),
    (changed(9, arrive_min=-1), "arrives too soon"),
    (changed(9, land_min=-1), "lands too soon"),
    (copied("aircraft", 9, 10), "is in two places"),
    (copied("battery", 4, 10), "of its charge and swap"),
    (changed(9, base=1), "not in the plan"),
]


@pytest.mark.parametrize(("tamper", "fault"), TAMPERINGS)
@pytest.mark.parametrize("in_the_table", [False, True])
def test_verify_replays_the_roster(stored, tamper, fault, in_the_table, tmp_path):
    data = json.loads(stored)
    flights = tamper(pd.DataFrame(data["rotation"]["roster"]))
    if in_the_table:
        flights.to_csv(tmp_path / "roster.csv", index=False)
    else:
        data["rotation"]["roster"] = flights.to_dict("list")
    (tmp_path / "plan.json").write_text(json.dumps(data))
    assert any(fault in one for one in uavopt.verify(tmp_path))


def test_on_other_ground_the_stored_routes_are_checked_and_new_ones_are_found():
    span_m = (-1000, 4000)
    ridge_m = np.tile(
        np.interp(np.linspace(*span_m, 101), [600, 1000, 1400], [0, 150, 0]), (101, 1)
    )
    ridge, level = (Terrain(heights_m, span_m, span_m) for heights_m in (ridge_m, 0 * ridge_m))
    scenario = hamlets([[0, 0]], [[2500, 0]], area__grid_m=100)
    plan = uavopt.plan(uavopt.load(scenario, terrain=level), hours=1, proof=False)
    assert any("clears the ground by only" in one for one in uavopt.verify(plan, terrain=ridge))
    moved = rostered(replace(plan, scenario=replace(plan.scenario, terrain=ridge)), hours=1)
    assert uavopt.verify(moved) == []


def test_the_bound_that_is_stated_first_holds_for_every_choice_of_bases():
    """One base for both stations saves an aircraft, and a base for each saves a battery."""
    settings = {"area.bases": [[3300, 4600], [4300, 2800]], "area.grid_m": 100}
    settings |= {"radio.max_loss_db": 100, "uav.endurance_min": 52.5, "uav.altitude_m": 60}
    plan = uavopt.plan(uavopt.load([[2200, 4200], [5200, 3800]], settings, preset="emergency"))
    needs = []
    for bases in product(range(2), repeat=2):
        other = replace(plan, rotation=Endurance(48).roster(plan.scenario, plan.positions_m, bases))
        assert uavopt.verify(other) == []
        needs.append([other.rotation.totals[key] for key in ("aircraft", "batteries")])
    assert np.min(needs, axis=0).tolist() == [3, 6]
    assert "at least 3 aircraft and 6 batteries, whichever of the bases holds each" in bound(plan)
    assert bound(plan).endswith("choice of bases and flight paths, the bounds are 3 and 7.")


@pytest.mark.parametrize("key", ["aircraft", "batteries", "chargers", "least_aircraft"])
def test_verify_counts_for_itself(stored, key, write):
    data = json.loads(stored)
    data["rotation"][key] -= 1
    assert f"rotation.{key} is not" in uavopt.verify(write("plan.json", json.dumps(data)))[0]
    data["rotation"]["bases"][key][0] -= 1
    assert f"base 0 lists {key}" in uavopt.verify(write("plan.json", json.dumps(data)))[0]


def test_a_stored_plan_stands_alone_and_exports_alike(village, cli, tmp_path):
    village.save(tmp_path / "a")
    assert (village.parent < village.n_uavs).any() and uavopt.verify(tmp_path / "a") == []
    assert json.loads((tmp_path / "a/plan.json").read_text())["version"] == 4
    assert cli("export", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    for name in ("roster.csv", "missions/uav-0.waypoints", "plan.geojson", "plan.kml"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    features = json.loads((tmp_path / "b/plan.geojson").read_text())["features"]
    at_bases = [
        one["properties"]["aircraft"] for one in features if one["properties"]["kind"] == "base"
    ]
    assert at_bases == village.rotation.bases["aircraft"].tolist()
    assert cli("export", tmp_path / "a", "--out", tmp_path / "b", "--hours", 48)[0] == 0
    assert pd.read_csv(tmp_path / "b/roster.csv")["leave_min"].max() >= 48 * 60
    assert uavopt.verify(tmp_path / "b") == []
    status, _, error = cli("export", tmp_path / "b", "--out", tmp_path / "b", "--hours", 2)
    assert (status, "roster for 48 h" in error) == (2, True)
    assert cli("export", tmp_path / "b", "--out", tmp_path / "b", "--hours", 48)[0] == 0
    status, _, error = cli("export", tmp_path / "a", "--out", tmp_path / "b", "--launch=-30,20")
    assert (status, "rest on its bases" in error) == (2, True)
    uavopt.plan([[0, 0]]).save(tmp_path / "b")
    assert not [*(tmp_path / "b").glob("roster.csv"), *(tmp_path / "b").glob("**/uav-*")]


def test_timed_missions_load_in_mavsdk(village, importer, tmp_path):
    files = [file for file in village.save(tmp_path) if file.suffix == ".plan"]
    assert len(files) >= village.n_uavs
    for file in files:
        items = importer.import_qgroundcontrol_mission_from_string(file.read_text()).mission_items
        (hover,) = (item for item in items if item.command == 19)
        assert (items[0].command, items[-1].command) == (22, 21) and 0 < hover.param1 < 32 * 60


def test_bases_come_from_flags_and_from_a_file(cli, write, tmp_path):
    people = write("people.csv", "lat,lon\n46.5,7.5\n46.5,7.7\n46.6,7.6\n")
    bases = write("bases.csv", "name;latitude;longitude\n=School;46,6;7,6\n")
    flags = [f"--set={key}={value}" for key, value in SHORT_REACH.items()]
    flags += ["--launch", "46.5,7.5", "--launch", "46.5,7.7", f"--set=area.bases_file={bases}"]
    status, text, _ = cli("plan", people, *flags, "--hours", 3, "--out", tmp_path / "out")
    assert status == 0 and "Send 6 aircraft" in text and "3 h, from 3 bases" in text
    assert "2 =School" in text


def test_without_an_endurance_each_uav_starts_from_the_nearest_launch_point(cli, write, tmp_path):
    people = write("people.csv", "lat,lon\n46.5,7.5\n46.5,7.7\n")
    flags = ["--launch", "46.501,7.5", "--launch", "46.501,7.7", "--set=radio.max_loss_db=95"]
    assert cli("plan", people, *flags, "--out", tmp_path / "out")[0] == 0
    readme = (tmp_path / "out/missions/README.txt").read_text()
    assert "46.5010000, 7.5000000" in readme and "46.5010000, 7.7000000" in readme
    assert not (tmp_path / "out/roster.csv").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"uav__endurance_min": 6}, "no station can be held.* 4.8 minutes"),
        ({"bases": [[20_000, 0]]}, "nearest position takes at least 25"),
        ({"area__no_fly": [[[1100, 500], [1300, 500], [1200, 700]]]}, "base 0 lies in.*zone 1"),
        ({"uav__reserve": 20}, "uav.reserve must be from 0 to 0.9"),
        ({"bases": [1, 2, 3]}, "area.bases: it must be a list of points"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(uavopt.InputError, match=message):
        hamlets(**settings)


def test_what_needs_an_endurance_is_not_ignored_without_one():
    with pytest.raises(uavopt.InputError, match="--hours is for a roster"):
        uavopt.plan(HAMLETS, hours=3)
    with pytest.warns(UserWarning, match="uav.swap_min has no effect"):
        uavopt.load(HAMLETS, {"uav.swap_min": 2})


@pytest.mark.parametrize("grid_m", [0, 100])
def test_a_base_beneath_a_zone_holds_the_stations_below_its_floor(grid_m):
    level = hamlets(area__grid_m=grid_m)
    zone = {"no_fly": (shapely.box(800, 200, 1600, 1000),), "no_fly_heights_m": ((100, 600),)}
    plan = uavopt.plan(replace(level, area=replace(level.area, **zone)), proof=False)
    assert (plan.n_served, uavopt.verify(plan)) == (len(HAMLETS), [])
    assert plan.positions_m[:, 2].max() <= 100
    for sortie in sorties(plan.scenario, plan.positions_m).values():
        assert np.hypot(*(sortie.route.out_m[0, :2] - [1200, 600])) < 50


def test_towers_that_serve_everyone_leave_a_base_idle(write, tmp_path):
    people, towers = pd.DataFrame({"lat": [46.5], "lon": [7.5]}), "lat,lon\n46.501,7.5"
    settings = {"towers.file": write("towers.csv", towers)}
    plan = uavopt.plan(uavopt.load(people, settings, preset="emergency", bases=[(46.5, 7.51)]))
    plan.save(tmp_path / "out")
    assert plan.summary == "No UAVs, as towers serve everyone"
    assert (tmp_path / "out/plan.json").exists()
