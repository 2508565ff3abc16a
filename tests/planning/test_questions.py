"""A responder's questions: a fixed fleet, a share, the best rate, airspace, and "why not?"."""

import re

import numpy as np
import pytest
import shapely
from helpers import LOW_EFFORT, PROBLEMS, crowd
from scipy.spatial.distance import pdist

import uavopt
from uavopt.model import Area, Scenario, Users
from uavopt.model.layout import Layout
from uavopt.planning.loop import fewest_uavs
from uavopt.planning.methods import Method
from uavopt.planning.stages import Stages
from uavopt.run import Run

UNITS = {"m": 1e-3, "": 1, "k": 1e3, "M": 1e6}


def advice(plan, key):
    value, prefix = re.search(rf"{key} to (?:[a-z ]*)([\d.]+) ([mkM]?)", plan.reason).groups()
    return float(value) * UNITS[prefix]


@pytest.fixture(scope="module")
def three(uniform):
    return uavopt.plan(uniform, n_uavs=3)


def test_three_drones_serve_92(three):
    assert (three.status, three.n_uavs, three.lower_bound) == ("partial", 3, 4)
    assert three.n_served >= 92
    assert uavopt.verify(three) == []


@pytest.mark.parametrize("key", ["uav.max_power_w", "radio.rate_bps"])
def test_the_advice_lifts_the_limit(three, key):
    lifted = uavopt.load(three.scenario, {key: advice(three, key)})
    assert uavopt.plan(lifted, n_uavs=3, proof=False).n_served == 100


def test_the_highest_rate_cannot_be_raised(uniform):
    plan = uavopt.plan(uniform, n_uavs=3, max_rate=True)
    assert (plan.n_served, uavopt.verify(plan)) == (100, [])
    higher = uavopt.load(uniform, {"radio.rate_bps": 1.15 * plan.scenario.radio.rate_bps})
    assert uavopt.plan(higher, n_uavs=3).lower_bound == 4


def test_the_highest_rate_of_a_small_crowd_is_the_bands_cap():
    scenario = uavopt.load(np.random.default_rng(1).uniform(0, 50, (60, 2)), preset="emergency")
    plan = uavopt.plan(scenario, n_uavs=3, max_rate=True)
    assert plan.scenario.radio.rate_bps == pytest.approx(4.4 * 10e6 / 60, rel=1e-4)


@pytest.mark.parametrize(("share", "fleet"), [(0.95, 4), (0.9, 3), (0.01, 1)])
def test_drones_for_a_share(uniform, share, fleet):
    plan = uavopt.plan(uniform, serve=share)
    assert (plan.n_uavs, uavopt.verify(plan)) == (fleet, [])
    assert plan.n_served >= 100 * share


@pytest.mark.parametrize("method", ["joint", "paper", "cpt"])
def test_zones_and_separation_are_kept(uniform_plan, method):
    zones = [shapely.Point(at[:2]).buffer(90, 2) for at in uniform_plan.positions_m]
    rules = {"area.no_fly": [list(z.exterior.coords) for z in zones], "uav.min_separation_m": 260}
    plan = uavopt.plan(uavopt.load(PROBLEMS / "uniform-1.toml", rules), method, effort=LOW_EFFORT)
    assert plan.usable
    assert plan.n_served == 100 or method == "cpt"
    assert not shapely.intersects_xy(shapely.union_all(zones), *plan.positions_m[:, :2].T).any()
    assert pdist(plan.positions_m[:, :2]).min() >= 260
    assert uavopt.verify(plan) == []


def test_the_proof_knows_the_zones():
    wide = {"area.no_fly": [[[60, -10], [1010, -10], [1010, 940], [60, 940]]]}
    plan = uavopt.plan(uavopt.load(PROBLEMS / "uniform-1.toml", wide))
    assert plan.n_uavs >= plan.lower_bound > 4
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("method", ["joint", "paper", "cpt"])
def test_a_shortage_of_spectrum_is_told_at_once(method):
    settings = {"users.outdoor": 14926, "users.indoor": 0, "radio.rate_bps": 1e6}
    starved = uavopt.plan(uavopt.load("paper-uniform", settings, preset="emergency"), method)
    assert (starved.status, starved.history, starved.lower_bound) == ("not_found", (), 2488)
    assert "at least 2,488 UAVs on 7 channels" in starved.reason
    plan = uavopt.plan(uavopt.load("paper-uniform", settings, preset="emergency-1.1"), method)
    assert (plan.status, plan.history, plan.lower_bound) == ("infeasible", (), None)
    assert "spectrum" in plan.reason
    assert "at most about 2.9 kbit/s a person" in plan.reason
    assert uavopt.verify(plan) == []


def test_a_user_out_of_reach_is_named_and_can_be_left_out():
    scenario = crowd([[0, 0], [10, 0], [20, 0]], indoor=True, depth_m=[5, 140, 5])
    plan = uavopt.plan(scenario)
    assert plan.status == "infeasible"
    assert "out of reach" in plan.reason
    assert "row 2" in plan.reason
    for options in ({"n_uavs": 3}, {"serve": 0.6}):
        fewer = uavopt.plan(scenario, **options, effort=LOW_EFFORT)
        assert ((fewer.assignment >= 0).tolist(), uavopt.verify(fewer)) == ([True, False, True], [])


@pytest.mark.parametrize(
    ("separation_m", "fleet", "flown"), [(650, 5, 5), (900, 6, 4), (2000, 2, 1)]
)
def test_a_tight_separation_flies_what_fits(uniform, separation_m, fleet, flown):
    plan = uavopt.plan(
        uavopt.load(uniform, {"uav.min_separation_m": separation_m}), n_uavs=fleet, proof=False
    )
    assert (plan.n_uavs, uavopt.verify(plan)) == (flown, [])
    assert any("can be put to use" in text for text in plan.warnings) == (flown < fleet)


def test_a_separation_that_binds_is_named(uniform):
    plan = uavopt.plan(uavopt.load(uniform, {"uav.min_separation_m": 900}), proof=False)
    assert plan.status == "not_found"
    assert "min_separation_m" in plan.reason
    assert max(attempt.uavs for attempt in plan.history) == 4


def test_spare_drones_stay_on_the_ground_if_the_band_is_too_narrow_for_them(uniform):
    plan = uavopt.plan(
        uavopt.load(uniform, {"radio.max_efficiency": 2}), n_uavs=12, proof=False, effort=LOW_EFFORT
    )
    assert (plan.n_uavs, plan.n_served) == (10, 100)


def test_a_share_that_is_missed_is_told(cli):
    status, text, _ = cli(
        "plan", PROBLEMS / "uniform-1.toml", "--serve", "95%", "--set", "uav.min_separation_m=2000"
    )
    assert status == 1
    assert "No plan was found for 95 of the 100 users" in text


def test_the_advised_band_is_no_longer_ruled_out():
    narrow = uavopt.load(PROBLEMS / "village.toml", {"radio.rate_bps": 1e6}, preset="emergency-1.1")
    wider = uavopt.load(
        narrow, {"radio.bandwidth_hz": advice(uavopt.plan(narrow), "radio.bandwidth_hz")}
    )
    assert uavopt.plan(wider, n_uavs=1, proof=False).lower_bound is not None


@pytest.mark.parametrize(("most", "last"), [(1000, 13), (90, 90)])
def test_a_search_that_stops_gaining_ends_after_a_last_resort(uniform, most, last):
    class Stuck(Method):
        def attempt(self, k, last=None):
            return Layout(uniform, np.array([[0, 0, 60.0]]), np.zeros(100, dtype=int))

    _, history = fewest_uavs(
        Stuck(Stages(uniform, None, None, None, Run()), 100), np.arange(1, most + 1)
    )
    assert history[-1].uavs == last
    assert len(history) <= 14


def test_a_highest_rate_below_the_one_asked_for_gets_a_warning(uniform):
    few, enough = (
        uavopt.plan(uniform, n_uavs=k, max_rate=True, proof=False, effort=LOW_EFFORT)
        for k in (1, 5)
    )
    assert "below the 1 Mbit/s" in few.warnings[-1]
    assert not enough.warnings


def test_an_area_with_no_room_beside_indoor_users_is_part_of_the_claim():
    users = Users(np.linspace(0, 20, 30), np.zeros(30), indoor=True, depth_m=58)
    narrow, wide = (uavopt.plan(Scenario(users, Area((-m, m), (-m, m)))) for m in (20, 200))
    assert narrow.lower_bound > wide.n_uavs
    assert narrow.summary.endswith("within the area") and "area" not in wide.summary


@pytest.mark.parametrize("indoor", [["no", "yes"], [np.nan, 1]])
def test_words_and_gaps_are_not_taken_for_indoors(indoor):
    with pytest.raises(uavopt.InputError, match="true or false"):
        Users([0, 1], [0, 1], indoor)
