"""What the report says would break a plan does break it, and a little less does not."""

import re
from dataclasses import replace

import pytest
from helpers import camp_frame, hills

import uavopt
from uavopt.report.briefing import what_would_break_it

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


def test_walls_are_named_only_where_they_would_cost_people():
    scenarios = (uavopt.load([[0, 0], [x_m, 0]], preset="emergency-1.1") for x_m in (10, 30_000))
    near, far = map(uavopt.plan, scenarios)
    assert not any("indoors" in line for line in what_would_break_it(near))
    assert any("goes indoors, it serves only" in line for line in what_would_break_it(far))
