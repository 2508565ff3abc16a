"""The plan of a fleet that is given."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import LOW_EFFORT, PROBLEMS, camp_frame, hills, paper_factor, paper_loss

import uavopt
from uavopt.model import Area, Sites, Uav
from uavopt.problems import ClusteringProblem, FleetProblem, PositionsProblem

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore:missions")]
PAIR = [[0, 0], [200, 0]]


def test_a_plans_own_fleet_serves_everyone_again(uniform, uniform_plan):
    for fleet in (uniform_plan, uniform_plan.positions_m):
        plan = uavopt.evaluate(uniform, fleet)
        assert (plan.n_served, plan.method, uavopt.verify(plan)) == (100, "given", [])
        assert np.array_equal(plan.positions_m, uniform_plan.positions_m)


def test_a_given_assignment_is_kept_and_its_powers_are_the_papers(uniform):
    fleet_m, assignment = np.array([[250, 500, 60], [750, 500, 60.0]]), np.arange(100) % 2
    plan = uavopt.evaluate(uniform, fleet_m, assignment)
    loss = paper_loss(fleet_m, uniform.users)
    summed = [loss[uav, assignment == uav].sum() for uav in (0, 1)]
    assert plan.power_w == pytest.approx(paper_factor(50, 2) * np.array(summed))
    assert plan.summary == "The given fleet of 2 UAVs breaks a limit" and "power cap" in plan.reason
    assert np.array_equal(plan.assignment, assignment)


def test_a_uav_that_serves_nobody_stays_in_its_place(write):
    scenario = uavopt.load([[0, 0], [900, 0]], {"radio.max_loss_db": 90})
    plan = uavopt.evaluate(scenario, fleet_m := [[0, 0, 60], [450, 0, 60], [900, 0, 60]])
    assert (plan.positions_m.tolist(), plan.users_per_uav.tolist()) == (fleet_m, [1, 0, 1])
    assert uavopt.verify(write("plan.json", plan.to_json())) == []


@pytest.mark.parametrize(
    ("keys", "fleet_m", "words"),
    [
        ({}, [[100, 0, 500]], "UAV 0 is outside the area or the allowed heights"),
        ({"area.no_fly": [[[50, -9], [150, -9], [100, 50]]]}, [[100, 0, 60]], "no-fly zone"),
        ({"uav.min_separation_m": 90}, [[60, 0, 60], [120, 0, 60]], "uav.min_separation_m"),
        ({"area.grid_m": 100}, [[90, 0, 60]], "not at a site .* area.grid_m=0"),
        ({"backhaul.gateways": [[9000, 0]]}, [[100, 0, 60]], "UAV 0 has no link .* 2 users"),
        (
            {"area.bases": [[-3500, 0]], "uav.endurance_min": 20.5},
            [[200, 0, 60]],
            "beyond the range",
        ),
    ],
)
def test_a_broken_limit_is_named(keys, fleet_m, words, write):
    plan = uavopt.evaluate(uavopt.load(PAIR, keys), fleet_m)
    assert not plan.usable and pd.Series([plan.reason]).str.contains(words).all(), plan.reason
    assert plan.positions_m.tolist() == fleet_m
    faults = uavopt.verify(write("plan.json", plan.to_json()))
    assert faults and not any("claim" in fault or "status" in fault for fault in faults)


def test_a_station_that_only_its_real_path_puts_beyond_range_is_named():
    area = Area(
        (0, 2300), (-1500, 1500), (shapely.box(900, -1000, 950, 1000),), bases=Sites([0], [0])
    )
    scenario = replace(uavopt.load([[2200, 0]]), area=area, uav=Uav(endurance_min=17))
    plan = uavopt.evaluate(scenario, [[2200, 0, 60]])
    assert not plan.usable and "No aircraft can hold station 0" in plan.reason
    assert uavopt.verify(plan) == ["no roster holds its stations"]


def test_those_who_are_left_out_are_named():
    plan = uavopt.evaluate(uavopt.load([[0, 0], [900, 0]], {"radio.max_loss_db": 90}), [[0, 0, 60]])
    assert plan.status == "partial" and "1 user (row 2) out of reach" in plan.reason


def test_a_default_grid_binds_no_given_fleet():
    scenario = hills(1, {"area.grid_m": None}, n=6, side_m=1500)
    plan = uavopt.evaluate(scenario, [[701.5, 733.3, 101]])
    assert plan.usable and uavopt.verify(plan) == []


def test_a_result_becomes_a_plan(uniform):
    problem = PositionsProblem(uniform, 6)
    result = uavopt.solve(problem, "de", budget=600)
    plan = uavopt.evaluate(uniform, result)
    assert np.array_equal(plan.positions_m, problem.decode(result.x)[0])
    assert plan.usable and (plan.n_served == 100 or not result.feasible)
    assert uavopt.evaluate(uniform, problem.decode(result.x)).n_served == plan.n_served
    with pytest.raises(uavopt.InputError, match="does not say where"):
        uavopt.evaluate(uniform, pickle.loads(pickle.dumps(result)))


def test_a_result_that_is_no_one_fleet_is_refused(uniform):
    with pytest.raises(uavopt.InputError, match="does not say where"):
        uavopt.evaluate(uniform, uavopt.solve(ClusteringProblem(uniform, 3), budget=100))
    with pytest.raises(uavopt.InputError, match="a front of"):
        uavopt.evaluate(uniform, uavopt.solve(FleetProblem(uniform, 5), "nsga2", budget=300))


@pytest.mark.parametrize(
    ("fleet", "assignment", "words"),
    [
        ([[0, 0]], None, r"array \(K, 3\)"),
        ([[0, np.nan, 60]], None, "finite"),
        ([[0, 0, 0]], None, "height above 0"),
        (np.empty((0, 3)), None, "no UAV"),
        ({"x": 1}, None, "a fleet is an array"),
        ([[0, 0, 60]], [0, 1], "a UAV from 0 to 0"),
        ([[0, 0, 60]], [0], "each of the 2 users"),
    ],
)
def test_bad_input_is_named(fleet, assignment, words):
    with pytest.raises(uavopt.InputError, match=words):
        uavopt.evaluate(PAIR, fleet, assignment)


@pytest.fixture(scope="module")
def operation():
    points = {"gateways": [(-29.99, 20.02)], "bases": [(-29.97, 20.045)]}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", {"uav.endurance_min": 40}, **points)
    return uavopt.plan(scenario, proof=False, effort=LOW_EFFORT)


@pytest.mark.parametrize("name", ["uavs.csv", "plan.json"])
def test_an_operations_files_give_the_same_plan(operation, name, cli, tmp_path):
    operation.save(folder := tmp_path / "a")
    status, text, _ = cli(
        "evaluate", folder / "plan.json", "--fleet", folder / name, "--out", tmp_path / "b"
    )
    again = uavopt.load_plan(tmp_path / "b")
    assert (status, "aircraft" in text, uavopt.verify(tmp_path / "b")) == (0, True, [])
    assert np.array_equal(again.positions_m, operation.positions_m)
    assert (again.n_served, again.rotation.totals) == (
        operation.n_served,
        operation.rotation.totals,
    )
    status, _, error = cli("evaluate", folder, "--fleet", tmp_path / "b" / name, "--out", folder)
    assert (status, "is an input" in error) == (2, True)


@pytest.fixture
def camp(tmp_path):
    camp_frame().to_csv(people := tmp_path / "camp.csv", index=False)
    plan = uavopt.plan(uavopt.load(people, {"radio.rate_bps": 1e4}), n_uavs=2, proof=False)
    plan.save(tmp_path / "out")
    return people, plan, pd.read_csv(tmp_path / "out" / "uavs.csv", float_precision="round_trip")


def evaluated(cli, people, table):
    status, text, error = cli(
        "evaluate", people, "--set=radio.rate_bps=1e4", "--fleet", table, "--json"
    )
    assert status == 0, error
    return pd.DataFrame(json.loads(text)["uavs"]), error


@pytest.mark.parametrize(("column", "step"), [("lat", 3e-4), ("x_m", 30), ("z_m", 7)])
def test_whichever_column_is_edited_counts(camp, column, step, cli, tmp_path):
    people, _, table = camp
    table.loc[1, column] += step
    table.to_csv(edited := tmp_path / "out" / "uavs.csv", index=False, sep=";", decimal=",")
    uavs, error = evaluated(cli, people, edited)
    assert uavs[column].tolist() == pytest.approx(table[column].tolist(), abs=1e-6)
    assert "are not their lat and lon" not in error


def test_with_no_plan_beside_it_the_degrees_count_and_a_warning_says_so(camp, cli, tmp_path):
    people, _, table = camp
    table.loc[1, "x_m"] += 30
    table.assign(remark="moved").to_csv(edited := tmp_path / "edited.csv", index=False)
    uavs, error = evaluated(cli, people, edited)
    assert uavs["lon"].tolist() == pytest.approx(table["lon"].tolist(), abs=1e-6)
    assert "are not their lat and lon" in error and "not read: remark" in error


def test_a_fleet_stays_where_it_is_on_the_map_when_the_people_change(camp):
    _, plan, table = camp
    again = uavopt.evaluate(uavopt.load(camp_frame()[:40], {"radio.rate_bps": 1e4}), plan)
    assert again.scenario.projection != plan.scenario.projection
    assert again.uav_table()["lat"].tolist() == pytest.approx(table["lat"].tolist(), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "a row for each UAV"),
        ("x_m,y_m\n1,2\n", "with z_m"),
        ("x_m,y_m,z_m\n1,,60\n", "row 2 needs x_m and y_m"),
        ("x_m,y_m,z_m\n1,2,high\n", "row 2, column 'z_m'"),
        ("x_m,y_m,z_m\n1,2,60,5\n", "more cells than the header"),
        ("x_m,y_m,z_m,z_m\n1,2,60,70\n", "two columns 'z_m'"),
    ],
)
def test_a_bad_table_is_named(text, words, write):
    with pytest.raises(uavopt.InputError, match=f"uavs.csv: .*{words}"):
        uavopt.evaluate(PAIR, write("uavs.csv", text))
