"""Each check of `verify` finds its own fault, in a true plan of which one thing was changed.

The plans are stored ones, so that no search has a part in this. The checks of the proof, of the
backhaul and of a roster's times are tested with those subjects.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import ROOT

import uavopt
from uavopt.model import Terrain

STORED = ROOT / "tests" / "fixtures" / "stored-v3"
VALLEY = "valley"  # three UAVs among hills, in metres, with a gateway, a tower and a base
TWO_BASES = "columns"  # three UAVs on named sites, with two gateways and two bases
SHARED = "workbook"  # three UAVs on level ground, of which the last two share a channel
pytestmark = pytest.mark.filterwarnings("ignore:.*(towers. 1 row with no|release 1.2)")


def stored(name):
    return json.loads((STORED / f"plan-{name}.json").read_text())


def opened(name):
    return uavopt.load_plan(STORED / f"plan-{name}.json")


def assert_found(words, faults):
    assert any(words in fault for fault in faults), faults


# The plan, the path to a value in its file, the false value, and the words of the fault.
FALSE_VALUES = [
    (VALLEY, "users uav 34", 0, "a user has both a tower and a UAV"),
    (VALLEY, "uavs 0 gateway", 1, "UAV 0's gateway is not the one at which its way ends"),
    (VALLEY, "uavs 0 link_m", 900, "UAV 0's link to its parent is not as listed"),
    (VALLEY, "scenario uav endurance_min", 8, "UAV 0 is beyond"),
    (VALLEY, "scenario uav handover_s", 60, "less than uav.handover_s for the handover"),
    (VALLEY, "rotation", None, "the plan has an endurance, but no roster"),
    (VALLEY, "rotation roster takeoff_min 0", -1, "has its times out of order"),
    (VALLEY, "rotation roster leave_min 0", 1, "has its times out of order"),
    (VALLEY, "rotation bases stations 0", 2, "base 0 lists stations as 2"),
    (VALLEY, "rotation bases least_batteries 0", 99, "base 0 lists least_batteries as 99"),
    (TWO_BASES, "uavs 0 site", "Depot", "UAV 0's site is not the one at its x_m and y_m"),
    (SHARED, "uavs 1 channel", 2, "not on one of the plan's 2 channels"),
    (SHARED, "scenario uav min_separation_m", 1000, "UAV 0 is closer to another"),
    (SHARED, "area_coverage", 0.5, "area_coverage does not follow from circle_radius_m"),
    (SHARED, "lower_bound", 4, "the plan's own fleet is below its lower bound"),
]


@pytest.mark.parametrize(("name", "path", "value", "words"), FALSE_VALUES)
def test_a_false_value_is_found(name, path, value, words, write):
    data = part = stored(name)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split())
    for step in steps:
        part = part[step]
    part[last] = value
    assert_found(words, uavopt.verify(write("plan.json", json.dumps(data))))


def test_two_uavs_that_drown_each_others_users_are_found():
    plan = opened(SHARED)
    swapped = np.array([0, 2, 1])[plan.assignment]
    radio = replace(plan.scenario.radio, max_loss_db=None)
    far = replace(plan, assignment=swapped, scenario=replace(plan.scenario, radio=radio))
    assert_found("no power will do for UAV 1, on channel 0", uavopt.verify(far))


def test_parents_need_a_gateway():
    plan = replace(opened(SHARED), parent=np.array([1, 2, 3]))
    assert uavopt.verify(plan) == ["the plan has parents, but no gateway"]


@pytest.mark.parametrize("claim", [{"status": "partial"}, {"lower_bound": 1}])
def test_what_is_claimed_of_towers_alone_must_follow_from_them(claim, write):
    keys = {"towers.file": write("towers.csv", "x,y\n50,0\n")}
    plan = uavopt.plan(uavopt.load([[0, 0], [100, 0]], keys))
    assert (plan.n_uavs, uavopt.verify(plan)) == (0, [])
    assert_found("does not follow from the towers", uavopt.verify(replace(plan, **claim)))


def with_roster(plan, **columns):
    return replace(plan, rotation=replace(plan.rotation, roster=plan.rotation.roster | columns))


def with_area(plan, **fields):
    area = replace(plan.scenario.area, **fields)
    return replace(plan, scenario=replace(plan.scenario, area=area))


def test_every_station_needs_a_flight():
    plan = opened(VALLEY)
    never_the_last = with_roster(plan, station=plan.rotation.roster["station"].clip(0, 1))
    assert_found("station 2 has no flight", uavopt.verify(never_the_last))


def test_a_flight_keeps_to_the_base_of_its_aircraft():
    plan = opened(TWO_BASES)
    base = plan.rotation.roster["base"].copy()
    base[-1] = 1 - base[-1]
    assert_found("does not keep to one base", uavopt.verify(with_roster(plan, base=base)))


def test_every_base_needs_a_row():
    plan = opened(VALLEY)
    two_bases = with_area(plan, bases=uavopt.model.Sites([0, 500], [0, 0]))
    assert_found("does not have a row for each base", uavopt.verify(two_bases))


def test_stations_with_no_base_cannot_share_one():
    keys = {"radio.max_loss_db": 95, "uav.endurance_min": 30}
    plan = uavopt.plan(uavopt.load([[0, 0], [3000, 0]], keys), hours=1, proof=False)
    assert (plan.n_uavs, uavopt.verify(plan)) == (2, [])
    at_one = with_roster(plan, base=0 * plan.rotation.roster["base"])
    assert_found("each station must have its own", uavopt.verify(at_one))


def test_a_station_needs_a_way_from_its_base():
    wall = shapely.Point(0, 0).buffer(250) - shapely.Point(0, 0).buffer(200)
    assert_found(
        "no way leads to station", uavopt.verify(with_area(opened(VALLEY), no_fly=(wall,)))
    )


def test_a_roster_that_cannot_be_read_is_a_fault(write):
    write("roster.csv", "aircraft,battery\n0,0\n")
    file = write("plan.json", json.dumps(stored(VALLEY)))
    assert_found("roster.csv cannot be read", uavopt.verify(file))


@pytest.mark.parametrize(
    ("ridge_m", "words"),
    [
        (100, "over the cap of 0.001 W"),
        (300, "UAV 0's link to UAV 2 is over backhaul.max_loss_db"),
        (300, "arrives too soon"),
        (3000, "of its users out of reach"),
    ],
)
def test_a_ridge_that_the_plan_did_not_know_breaks_each_limit(ridge_m, words):
    """It runs from south to north at x = 1,100 m, and parts UAV 0 from its base and its parent."""
    valley = uavopt.load(STORED / "scenarios" / "valley.toml").terrain
    heights_m = valley.heights_m + ridge_m * (np.arange(16) == 8)
    ridged = Terrain(heights_m, (-500, 2500), (-500, 2500))
    assert uavopt.verify(opened(VALLEY), terrain=valley) == []
    assert_found(words, uavopt.verify(opened(VALLEY), terrain=ridged))
