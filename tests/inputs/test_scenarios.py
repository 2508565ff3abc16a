import pickle

import numpy as np
import pytest
from helpers import ROOT

import uavopt
from uavopt.inputs.settings import parse_assignment

FIXTURES = ROOT / "tests" / "fixtures"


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


@pytest.mark.filterwarnings("ignore:.*users.indoor_depth_m has no effect")
def test_a_version_1_scenario_opens():
    scenario = uavopt.load(FIXTURES / "scenario-v1.toml")
    assert (len(scenario.users), scenario.users.indoor.sum()) == (21, 14)
    assert (scenario.radio.rate_bps, scenario.uav.altitude_m, len(scenario.area.no_fly)) == (
        1e6,
        (50, 110),
        1,
    )


def test_python_is_warned_too_and_the_entry_points_can_be_pickled():
    with pytest.warns(UserWarning, match="1 row left out: no position"):
        pickle.loads(pickle.dumps(uavopt.plan))(np.array([[1, 2], [3, np.nan]]))


def test_a_scenario_with_the_keys_of_release_1_1_opens():
    scenario = uavopt.load(FIXTURES / "scenario-v2.toml")
    assert (len(scenario.users), scenario.empty_rows) == (80, {4: "Empty hall", 6: "Not located"})
    assert (scenario.airspace.sites.count, scenario.radio.channels) == (5, 2)
    assert scenario.terrain is not None
