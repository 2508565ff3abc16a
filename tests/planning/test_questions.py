"""A responder's questions: a fixed fleet, a share, the best rate, airspace, and "why not?"."""

import re

import numpy as np
import pytest
import shapely
from helpers import PROBLEMS, crowd
from scipy.spatial.distance import pdist

import uavopt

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
    plan = uavopt.plan(uavopt.load(PROBLEMS / "uniform-1.toml", rules), method)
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
    plan = uavopt.plan(uavopt.load("paper-uniform", settings, preset="emergency"), method)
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
        fewer = uavopt.plan(scenario, **options)
        assert ((fewer.assignment >= 0).tolist(), uavopt.verify(fewer)) == ([True, False, True], [])


def test_no_room_to_keep_apart(uniform):
    plan = uavopt.plan(uavopt.load(uniform, {"uav.min_separation_m": 2000}), n_uavs=2)
    assert plan.status == "not_found"
    assert "min_separation_m" in plan.reason


def test_a_search_that_stops_gaining_gives_up():
    scenario = uavopt.load("paper-uniform", {"uav.min_separation_m": 2000})
    plan = uavopt.plan(scenario, "paper", clustering="lloyd", placement="lbfgs")
    assert (plan.status, plan.n_uavs) == ("not_found", 1)
    assert len(plan.history) < 20
