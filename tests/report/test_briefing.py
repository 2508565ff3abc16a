"""What the report says would break a plan does break it, and a little less does not."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import LOW_EFFORT, camp_frame, hills

import uavopt
from uavopt.report.briefing import backhaul_in_words, what_would_break_it

SCENARIOS = {
    "power": lambda: uavopt.load("paper-uniform"),
    "reach": lambda: hills(1, {"radio.rate_bps": 100}),
    "interference": lambda: uavopt.load(camp_frame(), {"radio.channels": 1, "radio.rate_bps": 3e6}),
}


def holds(plan, settings):
    return replace(plan, scenario=uavopt.load(plan.scenario, settings)).layout.within_limits


@pytest.mark.parametrize("limit", SCENARIOS)
def test_the_room_that_is_stated_is_the_room_there_is(limit):
    plan = uavopt.plan(SCENARIOS[limit](), proof=False)
    text = " ".join(what_would_break_it(plan))
    assert ("out of reach" in text) == (limit == "reach")
    room_db = float(re.search(r"over ([\d.]+) dB more loss", text)[1])
    assert holds(plan, {"radio.gain_db": -room_db})
    assert not holds(plan, {"radio.gain_db": -room_db - 0.11})
    rate, prefix = re.search(r"at most ([\d.]+) (k|M)bit/s", text).groups()
    rate_bps = float(rate) * {"k": 1e3, "M": 1e6}[prefix]
    assert holds(plan, {"radio.rate_bps": rate_bps})
    assert not holds(plan, {"radio.rate_bps": 1.011 * rate_bps})


def behind_a_gateway(away_m, **settings):
    """One UAV for five users, in the open."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    scenario = uavopt.load([[0, 0]] * 5, {"backhaul.gateways": [[away_m, 0]]} | settings)
    plan = uavopt.plan(scenario, proof=False, effort=LOW_EFFORT)
    assert plan.n_uavs == 1
    link_m = np.linalg.norm(plan.positions_m[0] - [away_m, 0, 15])
    return plan, 116 - 20 * np.log10(4 * np.pi * link_m * 2.4e9 / 299_792_458)


def stated_room_db(plan, effect):
    text = " ".join(what_would_break_it(plan))
    return float(re.search(rf"over ([\d.]+) dB more loss on every link {effect}", text)[1])


def test_a_weak_link_of_the_backhaul_is_the_least_margin():
    plan, spare_db = behind_a_gateway(6220)
    room_db = stated_room_db(plan, "breaks the backhaul's link from UAV 0 to gateway 0")
    assert 0 < spare_db - 0.01 < room_db <= spare_db < 1
    assert f"has {room_db:g} dB to spare" in backhaul_in_words(plan)[1]
    assert "On the users' links alone, over" in " ".join(what_would_break_it(plan))


def test_a_busy_radio_runs_out_of_airtime_before_its_link_breaks():
    plan, spare_db = behind_a_gateway(2000, radio__rate_bps=5e6)
    needed_db = 10 * np.log10(2 ** (5 * 5e6 / (0.6 * 20e6)) - 1)  # by Shannon, for that load
    room_db = stated_room_db(plan, "takes the backhaul of UAV 0 over its airtime")
    assert spare_db - needed_db - 0.1 < room_db <= spare_db - needed_db
    assert "as limited by the airtime of UAV 0" in " ".join(what_would_break_it(plan))


@pytest.mark.filterwarnings("ignore:.*share")
def test_a_place_with_no_user_may_be_the_first_to_be_lost(write):
    people = write("people.csv", "x,y,people\n0,0,50\n150,0,1\n")
    settings = {"users.share": 0.2, "radio.max_loss_db": 100, "radio.rate_bps": 1e3}
    plan = uavopt.plan(uavopt.load(people, settings), proof=False, effort=LOW_EFFORT)
    room_db = stated_room_db(plan, "puts a place that has no user out of reach")
    for more_db, is_lost in ((room_db, False), (room_db + 0.11, True)):
        weaker = uavopt.load(plan.scenario, {"radio.gain_db": -more_db})
        assert replace(plan, scenario=weaker).layout.idle_missed.tolist() == [is_lost]


def test_walls_are_named_only_where_they_would_cost_people():
    scenarios = (uavopt.load([[0, 0], [x_m, 0]], preset="emergency-1.1") for x_m in (10, 30_000))
    near, far = map(uavopt.plan, scenarios)
    assert not any("indoors" in line for line in what_would_break_it(near))
    assert any("goes indoors, it serves only" in line for line in what_would_break_it(far))
