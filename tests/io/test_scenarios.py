import json
import pickle

import numpy as np
import pytest
from helpers import ROOT

import uavopt
from uavopt.io import planfile
from uavopt.io.settings import parse_assignment

FIXTURES = ROOT / "tests" / "fixtures"
HUGE_ZONE = {"type": "Polygon", "coordinates": [[[0, 0], [1e308, 0], [0, 1e308], [0, 0]]]}


def test_set_wins_over_the_file_which_wins_over_the_preset(write):
    write("p.csv", "x,y\n1,2\n")
    text = 'preset = "emergency"\n[users]\nfile = "p.csv"\n[radio]\nrate_bps = 7\nnoise_dbm = -90\n'
    scenario = uavopt.load(
        write("s.toml", text.replace("\n", "\r\n"), "utf-16"), {"radio.rate_bps": 9}
    )
    radio = scenario.radio
    assert (radio.rate_bps, radio.noise_dbm, radio.noise_figure_db, radio.frequency_hz) == (
        9,
        -90,
        None,
        7e8,
    )
    assert (scenario.area.x_m, scenario.uav.max_power_w) == ((-119, 121), 5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=5e3", 5e3),
        ("a = .5", 0.5),
        ("a=60,120", [60, 120]),
        ("a=[1, 2]", [1, 2]),
        ("a=high-rise", "high-rise"),
        ("users.layer=2020", "2020"),
    ],
)
def test_set_values(text, value):
    assert parse_assignment(text)[1] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[radio]\nrate_pbs = 1", "did you mean 'radio.rate_bps'"),
        ("[uav]\nrate_bps = 1", "did you mean 'radio.rate_bps'"),
        ("[raido]", "did you mean 'radio'"),
        ("[radio]\nrate_bps = -1", "radio.rate_bps must be from"),
        ("[radio]\nrate_bps = nan", "radio.rate_bps must be a finite number"),
        ('[radio]\nrate_bps = "5 kbit"', "without quotes or units"),
        ("[radio]\nrate_bps = 0,5", "line 4.*decimals with a point"),
        ("[radio]\nenvironment = “urban”", "straight quotes"),
        ('[radio]\nenvironment = "city"', "choose from: paper, suburban"),
        ("[radio]\nnoise_dbm = -90\nnoise_figure_db = 5", "not both"),
        ("[uav]\naltitude_m = [120, 60]", "swap 120 and 60"),
        ("[uav]\naltitude_m = [0, 60]", "uav.altitude_m must be from 1"),
        ("[area]\nx_m = [0, 2e6]", "limit of 1,000 km"),
        ("[area]\nbbox = [1, 2, 3, 4]", "for users from a file"),
        ("[area]\nno_fly = [[0, 0], [1, 1], [0, 1]]", "list of polygons"),
        ("[area]\nno_fly = [[[0, 0], [1, 1], [2, 2]]]", "encloses no area"),
        ("[area]\nno_fly = [[[-9, -9], [5000, -9], [-9, 5000]]]", "cover the whole area"),
        ("[area]\nno_fly = [[[0, 0], [9, 0], [0, 9], [9, 9]]]", "crosses itself"),
        ('preset = "emergency"', "above the first"),
        ("outdoor = 2000000", "limit of 1,000,000 users"),
        ("outdoor = 0\nindoor = 0", "no users"),
        ('file = "gone.csv"', "gone.csv: there is no such file"),
        ('file = "C:\\Users\\a.csv"', "write paths with /"),
        ('file = "a.csv"\nindoor = true', "users.indoor_share"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.load(write("s.toml", f"[users]\nseed = 1\n{text}\n"))


def test_a_version_1_scenario_opens():
    scenario = uavopt.load(FIXTURES / "scenario-v1.toml")
    assert (len(scenario.users), scenario.users.indoor.sum()) == (21, 14)
    assert (scenario.radio.rate_bps, scenario.uav.altitude_m, len(scenario.area.no_fly)) == (
        1e6,
        (50, 110),
        1,
    )


def test_a_version_1_plan_opens_whole_and_verifies():
    plan = uavopt.load_plan(FIXTURES / "plan-v1.json")
    assert plan.certificate
    assert uavopt.verify(FIXTURES / "plan-v1.json") == []
    stored, again = json.loads((FIXTURES / "plan-v1.json").read_text()), json.loads(plan.to_json())
    assert {key: again[key] for key in stored} == stored


def test_version_1_studies_open():
    comparison = uavopt.load_comparison(FIXTURES / "comparison-v1")
    assert (len(comparison.runs), set(comparison.traces["optimizer"])) == (4, {"abc", "random"})
    tuning = uavopt.load_tuning(FIXTURES / "tuning-v1.json")
    assert (len(tuning.trials), len(tuning.held_out.runs)) == (2, 2)
    assert uavopt.plan("paper-uniform", clustering=tuning, n_uavs=1, budget=50).n_uavs == 1


def test_a_long_certificate_is_stored_as_ranges(uniform_plan, write, monkeypatch):
    monkeypatch.setattr(planfile, "_MOST_WEIGHTS", 10)
    text = uniform_plan.to_json()
    assert [entry["from_uavs"] for entry in json.loads(text)["certificate"]] == [1]
    assert list(uavopt.load_plan(write("p.json", text)).certificate) == [1, 2, 3]


def test_a_plan_with_a_custom_channel_needs_it_again(write):
    class Flat:
        def loss_db(self, r_m, h_m, *rest):
            return 40 + 20 * np.log10(r_m + h_m)

    file = write("p.json", uavopt.plan(uavopt.load("paper-uniform", channel=Flat())).to_json())
    with pytest.raises(uavopt.InputError, match="custom channel 'Flat'"):
        uavopt.load_plan(file)
    assert uavopt.verify(uavopt.load_plan(file, channel=Flat())) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda plan: plan.update(version=2), "upgrade uavopt"),
        (lambda plan: plan["users"].update(x_m=[1e308] * 100), "users.x_m must hold numbers"),
        (lambda plan: plan["scenario"]["area"].update(no_fly=[HUGE_ZONE]), "not a valid polygon"),
        (lambda plan: plan.pop("format"), "not a uavopt plan"),
        (lambda plan: plan.pop("uavs"), "'uavs' is missing"),
        (lambda plan: plan["users"]["uav"].pop(), "an entry a user"),
        (lambda plan: plan["uavs"][0].update(x_m="here"), "x_m must be a finite number"),
        (lambda plan: plan["scenario"]["radio"].update(colour=1), "damaged"),
    ],
)
def test_a_damaged_plan_is_named(uniform_plan, write, change, message):
    data = json.loads(uniform_plan.to_json())
    change(data)
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.load_plan(write("p.json", json.dumps(data)))


def test_a_number_too_long_for_python_is_named(write):
    with pytest.raises(uavopt.InputError, match="not valid JSON"):
        uavopt.load_plan(write("p.json", "9" * 5000))


def test_python_is_warned_too_and_the_entry_points_can_be_pickled():
    with pytest.warns(UserWarning, match="1 row left out: no position"):
        pickle.loads(pickle.dumps(uavopt.plan))(np.array([[1, 2], [3, np.nan]]))
