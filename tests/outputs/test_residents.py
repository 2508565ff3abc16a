"""With `users.share`, the users are fewer than the residents, and every output tells them apart."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT

import uavopt
from uavopt.inputs import people
from uavopt.outputs import write_tables

# No UAV reaches two of the places that are 5 km apart. The share leaves the huts with no user.
VALLEY = (
    "name,x,y,people\n"
    "Town,0,0,500\nHut,30,0,1\nMill,5000,0,186\nFarm,10000,0,93\nLone hut,20000,0,1\n"
)
SETTINGS = {"users.share": 0.2, "radio.max_loss_db": 95, "radio.rate_bps": 1e3}
QUICKLY = {"proof": False, "effort": LOW_EFFORT}
pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore:.*share")]


@pytest.fixture
def valley(write):
    return write("valley.csv", VALLEY)


@pytest.fixture
def town_only(valley):
    return uavopt.plan(uavopt.load(valley, SETTINGS), n_uavs=1, **QUICKLY)


def test_the_terminal_counts_both(cli, valley):
    flags = [f"--set={key}={value}" for key, value in SETTINGS.items()]
    _, out, _ = cli("plan", valley, *flags, "--uavs", 1, "--no-proof", "--effort", LOW_EFFORT)
    assert "serving 100 of 156 users (64.1%); about 280 of 781 residents are without" in out
    assert "56 users (about 279 residents; rows 4 'Mill', 5 'Farm')" in out


def test_a_plan_that_is_opened_again_has_them_in_its_report(town_only, tmp_path, with_pictures):
    (tmp_path / "stored.json").write_text(town_only.to_json())
    plan = uavopt.load_plan(tmp_path / "stored.json")
    assert (plan.n_residents, plan.n_residents_unserved) == (781, 186 + 93 + 1)
    assert plan.summary == town_only.summary
    plan.save(tmp_path / "out")
    assert uavopt.verify(tmp_path / "out") == []
    page = (tmp_path / "out" / "report.html").read_text()
    assert "each to 100 users, and leaves 56 users without service" in page
    assert "stand for 781 residents, so about 280 residents are without service" in page
    assert "<bdi>Mill</bdi></td><td>186</td><td>37</td>" in page
    assert "56 users not served (about 280 residents)" in (tmp_path / "out/map.svg").read_text()
    places = pd.read_csv(tmp_path / "out" / "places.csv")
    assert places["residents"].tolist() == [500, 1, 186, 93, 1]
    assert places["people"].tolist() == [100, 0, 37, 19, 0]


def test_a_file_without_residents_makes_none_up_and_false_ones_are_a_fault(town_only, write):
    stored = json.loads(town_only.to_json())
    false = write("false.json", json.dumps(stored | {"residents_unserved": 56}))
    assert uavopt.verify(false) == ["residents_unserved is listed as 56 but is 280"]
    for part in (stored, stored["users"], stored["idle"]):
        del part["residents"]
    del stored["residents_unserved"]
    older = write("older.json", json.dumps(stored))
    assert uavopt.verify(older) == []
    assert uavopt.load_plan(older).summary == "1 UAV, serving 100 of 156 users (64.1%)"


def test_without_a_share_nothing_speaks_of_residents(valley):
    plan = uavopt.plan(uavopt.load(valley, SETTINGS | {"users.share": 1}), n_uavs=1, **QUICKLY)
    assert plan.n_residents is None
    assert "resident" not in plan.to_json() + plan.summary + " ".join(plan.place_table())


def test_where_each_row_is_one_person_those_with_no_user_fare_as_their_neighbours():
    """All are within reach, and it is the band that runs out."""
    xy = np.random.default_rng(1).uniform(0, 300, (1000, 2))
    scenario = uavopt.load(xy, {"users.share": 0.1, "radio.rate_bps": 1e7})
    plan = uavopt.plan(scenario, n_uavs=1, **QUICKLY)
    assert not plan.layout.idle_missed.any() and 20 < plan.n_served < 80
    assert plan.n_residents == 1000
    assert plan.n_residents_unserved == pytest.approx(10 * (100 - plan.n_served), rel=0.15)


@pytest.mark.parametrize(("options", "unserved"), [({}, 0), ({"serve": 0.5}, 280)])
def test_those_whom_towers_serve_are_counted_too(valley, write, options, unserved):
    towers = {"towers.file": str(write("towers.csv", "x,y\n0,0\n"))}
    plan = uavopt.plan(uavopt.load(valley, SETTINGS | towers), **QUICKLY, **options)
    assert (plan.n_by_towers, plan.n_residents, plan.n_residents_unserved) == (100, 781, unserved)
    assert "781 residents" in plan.summary
    assert uavopt.verify(write("plan.json", plan.to_json())) == []


def test_no_resident_is_lost_where_only_some_idle_places_are_kept(monkeypatch):
    monkeypatch.setattr(people, "MAX_USERS", 30)
    xy = np.random.default_rng(1).uniform(0, 300, (100, 2))
    with pytest.warns(match="only one in 3"):
        scenario = uavopt.load(xy, {"users.share": 0.1})
    assert scenario.users.residents.sum() + scenario.idle.residents.sum() == 100


def test_the_layer_of_a_large_plan_has_them(town_only, monkeypatch):
    monkeypatch.setattr(write_tables, "_MOST_IN_A_LAYER", 10)
    assert write_tables.people_layer(town_only)[1]["residents"].tolist() == [500, 186, 93]
