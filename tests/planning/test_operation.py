"""A stock, yesterday's plan, survival and where to stand, from the question to the files."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT, PROBLEMS

import uavopt
from uavopt.errors import InputError
from uavopt.model import Projection
from uavopt.model.terms import Terms

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
ORIGIN = Projection(46.5, 7.5)
# A UAV reaches about 400 m, so each hamlet takes its own.
HAMLETS = {"A": (0, 0, 12), "B": (1200, 0, 9), "C": (2400, 200, 6), "D": (1200, 1300, 3)}
RADIO = {"radio.max_loss_db": 103, "radio.rate_bps": 1e4}


def lon_lat(*points_m):
    return np.transpose(ORIGIN.to_degrees(*np.transpose(points_m).astype(float))).tolist()


def table(hamlets=HAMLETS):
    lon, lat = np.transpose(lon_lat(*(one[:2] for one in hamlets.values())))
    counts = [one[2] for one in hamlets.values()]
    return pd.DataFrame({"name": list(hamlets), "lat": lat, "lon": lon, "count": counts})


def load(hamlets=HAMLETS, **keys):
    return uavopt.load(table(hamlets), RADIO | {k.replace("_", ".", 1): v for k, v in keys.items()})


def aloft(**keys):
    return load(**{"uav_endurance_min": 30, "area_bases": lon_lat((100, -150))} | keys)


def plan(scenario, **options):
    found = uavopt.plan(scenario, effort=LOW_EFFORT, **options)
    assert not found.usable or uavopt.verify(found) == []
    return found


def reopened(found, folder):
    found.save(folder)
    assert uavopt.verify(folder) == []
    again = uavopt.load_plan(folder)
    assert json.loads(found.to_json())["version"] == 4
    return again


# A stock.


@pytest.fixture(scope="module")
def by_stock():
    return {count: plan(aloft(), aircraft=count) for count in range(1, 9)}


def test_more_stock_never_serves_fewer(by_stock):
    served = [one.n_served * one.usable for one in by_stock.values()]
    assert served == sorted(served) and (served[0], served[1], served[-1]) == (0, 12, 30)
    for count, one in by_stock.items():
        assert not one.usable or one.rotation.totals["aircraft"] <= count


def test_the_answer_says_who_is_left_out_and_what_one_more_aircraft_brings(by_stock):
    for count in range(2, 8):
        gain = by_stock[count + 1].n_served - by_stock[count].n_served
        if by_stock[count].n_served < 30:
            words = f"would serve {gain} more" if gain else "No plan was found in which one more"
            assert words in by_stock[count].reason and "'D'" in by_stock[count].reason
    assert not by_stock[1].usable and "with 1 aircraft" in by_stock[1].reason


def test_batteries_are_a_stock_too():
    found = plan(aloft(), batteries=12)
    assert 0 < found.n_served < 30 and found.rotation.totals["batteries"] <= 12
    assert "one more battery" in found.reason.lower()


def test_a_fleet_over_its_stock_is_named_by_evaluate_and_by_verify(by_stock, tmp_path):
    given = uavopt.evaluate(aloft(), by_stock[8], aircraft=3)
    assert not given.usable and "the stock of 3 aircraft" in given.reason
    forged = replace(reopened(by_stock[8], tmp_path), terms=Terms(aircraft=3))
    assert any("and the stock is 3" in fault for fault in uavopt.verify(forged))


def test_a_longer_roster_may_not_outgrow_the_stock(cli, tmp_path):
    found = plan(aloft(), batteries=8, hours=0.5)
    assert found.n_served == 30
    found.save(tmp_path)
    status, _, told = cli("export", tmp_path, "--hours", "24", "--out", tmp_path / "longer")
    assert status == 2 and "more than the plan's stock" in told


def test_two_near_stations_may_take_fewer_aircraft_than_one_that_is_far():
    hamlets = {"West": (-8000, 0, 1), "East": (8000, 0, 1)}
    keys = {"radio_max_loss_db": 137, "uav_endurance_min": 40, "uav_altitude_m": 100}
    scenario = load(hamlets, area_bases=lon_lat((-8050, 0), (8050, 0)), uav_swap_min=1, **keys)
    usual, thrifty = plan(scenario), plan(scenario, minimize="aircraft")
    assert usual.n_uavs < thrifty.n_uavs
    assert usual.rotation.totals["aircraft"] > thrifty.rotation.totals["aircraft"]


def test_an_optimizer_keeps_within_the_stock():
    found = plan(aloft(), aircraft=4, search="de", budget=3000)
    assert found.usable and found.rotation.totals["aircraft"] <= 4 and found.n_served >= 21


# Yesterday's plan.


@pytest.mark.parametrize("keys", [{}, {"area_grid_m": 170}], ids=["anywhere", "grid"])
def test_a_new_shelter_moves_no_other_station(keys, tmp_path):
    old = plan(load(**keys))
    today = load({"E": (-1500, -900, 4)} | dict(reversed(HAMLETS.items())), **keys)
    found = reopened(plan(today, keep=old), tmp_path)
    assert found.was.tolist() == [0, 1, 2, 3, -1] and found.n_served == 34
    before, after = (one.uav_table()[["lat", "lon", "z_m"]].values for one in (old, found))
    assert after[:4] == pytest.approx(before, abs=1e-6)
    assert pd.read_csv(tmp_path / "uavs.csv")["was"].tolist()[:4] == [0, 1, 2, 3]


def test_a_tight_plan_is_kept_when_its_rows_are_sorted():
    scenario = uavopt.load("paper-uniform")
    old, users = uavopt.plan(scenario, proof=False), scenario.users
    found = plan(replace(scenario, users=users.only(users.x_m.argsort())), keep=old, proof=False)
    assert np.array_equal(found.positions_m, old.positions_m) and found.n_served == 100


def test_a_limit_on_moves_leaves_people_out_and_says_so():
    old, today = plan(load()), load(HAMLETS | {"E": (-1500, 0, 4), "F": (0, 1500, 2)})
    found = plan(today, keep=old, moves=1)
    assert found.n_served == 34 and "--moves 1 allows no further" in found.reason
    assert "--moves 0" in uavopt.evaluate(today, found, keep=old, moves=0).reason
    forged = replace(found, terms=replace(found.terms, moves=0))
    assert any("over --moves 0" in fault for fault in uavopt.verify(forged))


def test_a_lost_aircraft_gives_up_a_station_and_moves_none(by_stock):
    old = by_stock[8]
    found = plan(aloft(), keep=old, aircraft=old.rotation.totals["aircraft"] - 2, moves=0)
    assert 0 < found.n_uavs < old.n_uavs and (found.was >= 0).all()


def test_the_terminal_and_the_report_list_what_changes(cli, with_pictures, tmp_path):
    plan(load()).save(tmp_path / "old")
    table({"A": HAMLETS["A"], "B": (1200, -900, 9), "C": HAMLETS["C"]}).to_csv(tmp_path / "b.csv")
    keys = [word for key, value in RADIO.items() for word in ("--set", f"{key}={value}")]
    status, shown, told = cli(
        "plan", tmp_path / "b.csv", *keys, "--keep", tmp_path / "old", "--out", tmp_path / "new"
    )
    page = (tmp_path / "new" / "report.html").read_text()
    for text in (shown, page):
        assert "2 of the 4 old stations stay" in text and "is given up" in text
        assert re.search(r"Old station \d moves [\d.]+ k?m to 46\.49", text)
    assert status == 0 and "1 old station that cannot stay, for being outside the area" in told


def test_the_map_draws_the_changes():
    old = plan(load())
    ax = plan(load(HAMLETS | {"B": (1200, 600, 9)}), keep=old).plot()
    assert {"old station", "new position"} <= {
        one.get_text() for one in ax.get_legend().get_texts()
    }


# Survival.


@pytest.mark.parametrize(
    "keys",
    [{}, {"backhaul_gateways": lon_lat((0, -900)), "backhaul_max_loss_db": 103}],
    ids=["alone", "relays"],
)
def test_a_plan_survives_as_stress_judges_it(keys, tmp_path):
    usual, found = plan(load(**keys)), reopened(plan(load(**keys), survive=1), tmp_path)
    assert uavopt.stress(usual).loc["lost", "worst"] < 0.7
    assert found.n_served == 30 and uavopt.stress(found).loc["lost", "worst"] == 1
    assert found.n_uavs <= 2 * usual.n_uavs and "leaves out survival" in found.summary


def test_the_neighbours_need_the_power_to_take_people_over():
    scenario = uavopt.load("paper-uniform", {"radio.rate_bps": 6e5})
    found = plan(scenario, survive=0.95)
    assert found.n_served == 100 and uavopt.stress(found).loc["lost", "worst"] >= 0.95
    assert uavopt.stress(plan(scenario)).loc["lost", "worst"] < 0.95


def test_a_fleet_that_does_not_survive_is_named():
    usual = plan(load())
    given = uavopt.evaluate(load(), usual, survive=0.9)
    assert not given.usable and "only 60% stay served" in given.reason and "'A'" in given.reason
    forged = replace(usual, terms=Terms(survive=0.9))
    assert any("only 18 of 30 users stay served" in fault for fault in uavopt.verify(forged))


def test_the_backhaul_finds_new_parents():
    scenario = load(
        {"A": (0, 0, 5)}, backhaul_gateways=lon_lat((2000, 0)), backhaul_max_loss_db=103
    )
    fleet_m = [[0, 0, 100], [100, 0, 100], [1000, 100, 100], [1000, -100, 100]]
    assert uavopt.evaluate(scenario, fleet_m, [0, 0, 0, 0, 1], survive=1).usable
    assert not uavopt.evaluate(scenario, fleet_m[:3], [0, 0, 0, 0, 1], survive=1).usable


def test_an_optimizer_sees_survival():
    found = plan(load({"A": (0, 0, 5), "B": (300, 0, 5)}), survive=1, search="de", budget=1500)
    assert found.n_uavs == 2 and uavopt.stress(found).loc["lost", "worst"] == 1


# Where to stand.

SPOTS = lon_lat((-2500, 0), (1200, 400), (4500, 0))


def test_the_best_base_and_gateway_are_chosen_and_named(with_pictures, tmp_path):
    keys = {"uav_endurance_min": 20, "backhaul_max_loss_db": 105}
    each = [
        plan(load(area_bases=[one], backhaul_gateways=[one], **keys), serve="most") for one in SPOTS
    ]
    lists = {
        "area_bases": SPOTS,
        "backhaul_gateways": SPOTS,
        "area_max_bases": 1,
        "backhaul_max_gateways": 1,
    }
    found = reopened(plan(load(**lists, **keys)), tmp_path)
    assert (
        found.facilities_in_use == {"base": [1], "gateway": [1]} and found.n_uavs == each[1].n_uavs
    )
    assert found.rotation.totals["aircraft"] <= each[1].rotation.totals["aircraft"]
    assert "Of the 3 bases, use base 1 at" in (tmp_path / "report.html").read_text()


def test_too_many_bases_or_gateways_are_faults():
    spots = lon_lat((0, -100), (2400, 100))
    found = plan(aloft(area_bases=spots, backhaul_gateways=spots))
    scenario = found.scenario
    one_base = replace(scenario, area=replace(scenario.area, max_bases=1))
    one_gateway = replace(scenario, backhaul=replace(scenario.backhaul, max_gateways=1))
    for stricter, key in [(one_base, "area.max_bases"), (one_gateway, "backhaul.max_gateways")]:
        assert any(key in fault for fault in uavopt.verify(replace(found, scenario=stricter)))
        given = uavopt.evaluate(stricter, found.positions_m)
        assert given.usable and len(given.facilities_in_use[key.split("_")[1][:-1]]) == 1


@pytest.mark.parametrize("keys", [{}, {"area_grid_m": 170}], ids=["anywhere", "grid"])
def test_a_tethered_uav_serves_beyond_the_range_and_takes_no_aircraft(keys, tmp_path):
    keys = keys | {"uav_endurance_min": 12.5}
    assert plan(aloft(**keys)).status == "infeasible"
    found = reopened(plan(aloft(area_tethers=lon_lat((2410, 190), (1210, 1290)), **keys)), tmp_path)
    assert found.n_served == 30 and found.tethered.sum() == 2 and found.lower_bound <= 4
    assert (found.positions_m[found.tethered, 2] <= 100).all()
    assert set(found.roster_table()["station"]) == set(np.flatnonzero(~found.tethered))
    assert len(list((tmp_path / "missions").glob("*.plan"))) == 2
    assert [
        uav["tethered"] for uav in json.loads(found.to_json())["uavs"]
    ] == found.tethered.tolist()
    assert uavopt.evaluate(found, tmp_path / "uavs.csv").tethered.sum() == 2


def test_no_more_are_tethered_than_there_are():
    scenario = aloft(area_tethers=lon_lat((2410, 190), (1210, 1290)), uav_endurance_min=12.5)
    both, one = plan(scenario), uavopt.load(scenario, {"uav.tethered": 1})
    assert plan(one, serve="most").n_served == 27
    assert "none is left" in uavopt.evaluate(one, both).reason


def test_a_plan_of_tethered_uavs_alone_has_no_roster(tmp_path):
    found = reopened(plan(aloft(area_tethers=lon_lat((10, 10))), aircraft=0), tmp_path)
    assert (found.n_served, found.rotation, found.tethered.tolist()) == (12, None, [True])


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({}, {"aircraft": 3}, "set uav.endurance_min"),
        ({}, {"minimize": "cost"}, "--minimize"),
        ({}, {"moves": 1}, "add --keep"),
        ({}, {"keep": 3}, "keep= takes a plan"),
        ({}, {"survive": 1.5}, "--survive"),
        ({}, {"survive": 1, "method": "paper"}, "--survive needs --method joint"),
        ({}, {"survive": 1, "n_uavs": 3, "max_rate": True}, "--max-rate and --survive"),
        ({"area_tethers": lon_lat((0, 0)), "uav_tether_m": 30}, {}, "a cable of 30 m"),
    ],
)
def test_what_cannot_be_meant_is_refused_by_name(keys, options, words):
    with pytest.raises(InputError, match=words):
        uavopt.plan(load(**keys), **options)


def test_evaluate_keeps_the_stock_of_the_plan_that_it_is_given(by_stock):
    given = uavopt.evaluate(by_stock[3], by_stock[8])
    assert not given.usable and any("--aircraft 3" in text for text in given.warnings)
    assert uavopt.evaluate(by_stock[3], by_stock[8], aircraft=8).usable


def test_a_plan_for_another_place_is_not_kept():
    far = uavopt.plan(table().assign(lat=-30.0), effort=LOW_EFFORT, proof=False)
    with pytest.raises(InputError, match="another place"):
        uavopt.plan(load(), keep=far)


def test_pilots_are_told_of_a_cable_and_planners_of_a_tether_in_a_zone(tmp_path):
    zone = lon_lat((1100, 1200), (1300, 1200), (1200, 1400))
    found = plan(aloft(area_tethers=lon_lat((2410, 190), (1200, 1290)), area_no_fly=[zone]))
    assert "1 tether under a no-fly zone, and of no use (tether 1)" in found.warnings
    found.save(tmp_path)
    assert "is TETHERED" in (tmp_path / "missions" / "README.txt").read_text()


@pytest.mark.slow
def test_keeping_the_plan_of_a_smaller_stock_never_serves_fewer():
    keys = {"uav.endurance_min": 40, "users.radius_m": 80}
    scenario = uavopt.load(PROBLEMS / "hilly-village.toml", keys, bases=[(-29.97, 20.045)])
    plans = [plan(scenario, aircraft=2, proof=False)]
    for count in range(3, 8):
        plans.append(plan(scenario, aircraft=count, proof=False, keep=plans[-1], seed=count))
    served = [one.n_served for one in plans]
    assert served == sorted(served) and served[0] < served[-1]
