"""Reach: the radio horizon and the most loss that a phone can answer over."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT, crowd, grid, paper_loss

import uavopt
from uavopt.model import LossTable
from uavopt.problems import FleetProblem, JointProblem, PlacementProblem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FAR_APART = pd.DataFrame(
    {"name": ["Town", "Farm"], "lat": 10.5, "lon": [20, 21], "count": [300, 1]}
)
QUICK = {"clustering": "lloyd", "placement": "lbfgs"}


@pytest.fixture(scope="module")
def far_apart():
    return uavopt.load(FAR_APART, preset="emergency")


def test_the_horizon_is_45_km_from_120_m():
    scenario = crowd([[0, 0], [45_100, 0], [45_200, 0]])
    assert np.isfinite(scenario.loss(np.array([[0, 0, 120.0]]))).tolist() == [[True, True, False]]


@pytest.mark.parametrize(("gain_db", "fade_db"), [(0, 0), (6, 0), (6, 2)])
def test_gain_and_fade_margin_move_the_limit(uniform, gain_db, fade_db):
    keys = {"radio.max_loss_db": 115, "radio.gain_db": gain_db, "radio.fade_margin_db": fade_db}
    at = grid(uniform, 5, 2)
    net = paper_loss(at, uniform.users) / 10 ** (gain_db / 10)
    expected = np.where(10 * np.log10(net) + fade_db <= 115, net, np.inf)
    assert 0.1 < np.isinf(expected).mean() < 0.9
    assert uavopt.load(uniform, keys).loss(at) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["joint", "paper"])
def test_two_places_109_km_apart_need_two_uavs(far_apart, method):
    plan = uavopt.plan(far_apart, method)
    assert (plan.n_uavs, plan.n_served, uavopt.verify(plan)) == (2, 301, [])
    assert plan.status == ("optimal" if method == "joint" else "feasible")
    assert json.loads(plan.to_json())["version"] == 3


def test_circles_keep_within_reach(uniform):
    plan = uavopt.plan(uavopt.load(uniform, {"radio.max_loss_db": 113}), "cpt", **QUICK)
    assert (plan.status, uavopt.verify(plan)) == ("partial", [])
    assert plan.highest_loss_db <= 113


def test_one_uav_serves_the_town_and_names_the_farm(far_apart):
    plan = uavopt.plan(far_apart, n_uavs=1)
    assert (plan.n_served, plan.lower_bound, uavopt.verify(plan)) == (300, 2, [])
    assert "row 2 'Farm'" in plan.reason
    assert uavopt.plan(far_apart, serve=0.99, effort=LOW_EFFORT).n_uavs == 1
    assert not uavopt.plan(far_apart, n_uavs=1, max_rate=True, effort=LOW_EFFORT).usable


def test_verify_finds_a_link_beyond_the_horizon(far_apart):
    plan = uavopt.plan(far_apart)
    town = plan.positions_m[plan.assignment[:1]]
    alone = replace(plan, positions_m=town, power_w=np.ones(1), assignment=np.zeros(301, int))
    assert "1 of its users out of reach, up to 109 km away" in uavopt.verify(alone)[0]


def test_every_problem_sees_reach(far_apart):
    middle = np.array([0, 0, 120.0])
    for problem, x in [
        (PlacementProblem(far_apart), middle),
        (JointProblem(far_apart, 1), np.append(middle, 0)),
        (FleetProblem(far_apart, 1), np.array([1, *middle, 0])),
    ]:
        assert 5 < problem.evaluate(x, return_values_of=["F"])[-1] < np.inf


def test_a_user_whom_no_position_reaches_is_named_and_can_be_left_out():
    people = pd.DataFrame({"x": [0, 50, 37_000], "y": 0, "indoor": 1, "name": ["a", "b", "Mill"]})
    zone = [[[1000, -500], [38_000, -500], [38_000, 500], [1000, 500]]]  # past the area's edges
    scenario = uavopt.load(people, {"area.no_fly": zone}, preset="emergency")
    plan = uavopt.plan(scenario)
    assert (plan.status, uavopt.verify(plan)) == ("infeasible", [])
    assert "1 user (row 3 'Mill')" in plan.reason
    fewer = uavopt.plan(scenario, serve=0.6)
    assert (fewer.assignment.tolist(), uavopt.verify(fewer)) == ([0, 0, -1], [])


def test_a_plan_states_its_longest_link_and_that_it_assumes_level_ground():
    plan = uavopt.plan(uavopt.load([[0, 0], [9000, 0]], preset="emergency"))
    users, stored = plan.user_table(), json.loads(plan.to_json())
    assert users["distance_m"].to_numpy() == pytest.approx(4500, rel=0.02)
    assert stored["longest_link_m"] == users["distance_m"].max()
    assert stored["highest_loss_db"] == users["loss_db"].max()
    assert "assumes level ground" in plan.warnings[0]


def test_a_long_link_to_a_gateway_assumes_level_ground_too():
    keys = {"backhaul.gateways": [[5000, 0]], "radio.max_loss_db": 95}
    plan = uavopt.plan(uavopt.load([[0, 0]], keys), proof=False)
    assert plan.longest_link_m < 500 and "assumes level ground" in plan.warnings[0]


def scattered(seed, n):
    rng = np.random.default_rng(seed)
    people = rng.uniform(0, 2500, (n, 2)), rng.random(n) < 0.5, rng.uniform(5, 25, n)
    return crowd(*people, rate_bps=1e3, max_loss_db=rng.uniform(112, 118))


@pytest.mark.parametrize("seed", range(10))
def test_where_only_reach_binds_the_fleet_and_the_bound_meet_brute_force(seed):
    scenario = scattered(seed, 9)
    loss_db = 10 * np.log10(paper_loss(grid(scenario, 90, 3), scenario.users))
    sets = np.unique((loss_db <= scenario.radio.max_loss_db) @ 2 ** np.arange(9))
    covered, fewest = sets, 1
    while 511 not in covered:
        covered, fewest = np.unique(covered[:, None] | sets), fewest + 1
    plan = uavopt.plan(scenario)
    assert fewest - 1 <= plan.lower_bound <= plan.n_uavs <= fewest
    assert uavopt.verify(plan) == []


def test_many_villages_beyond_each_others_reach_are_proved_to_need_a_uav_each():
    centres = np.array(list(itertools.product(range(6), repeat=2))) * 15_000
    xy = np.random.default_rng(1).normal(centres.repeat(40, axis=0), 150)
    plan = uavopt.plan(uavopt.load(xy, {"users.indoor_share": 1}, preset="emergency"))
    assert (plan.summary, uavopt.verify(plan)) == ("36 UAVs, proved minimal", [])


@pytest.mark.parametrize("seed", range(6))
def test_a_small_fleet_goes_to_the_most_people_though_some_are_beyond_every_site(seed):
    rng = np.random.default_rng(seed)
    heads, sites_m = rng.integers(1, 30, 7), np.c_[rng.uniform(0, 9000, (9, 2)), np.full(9, 100)]
    loss_db = rng.choice([90, 190, np.inf], (9, 7), p=[0.2, 0.4, 0.4])  # none can afford 190 dB
    loss_db[:, 0] = np.inf
    xy_m = rng.uniform(0, 9000, (7, 2)).repeat(heads, axis=0)
    table = LossTable(sites_m, loss_db.repeat(heads, axis=1))
    scenario = uavopt.load(xy_m, {"radio.rate_bps": 1e3}, losses=table)
    for k, share in [(1, 1), (2, 3 / 4)]:  # what a greedy choice is sure to reach
        fleets = itertools.combinations(loss_db == 90, k)
        most = max(heads @ np.any(fleet, axis=0) for fleet in fleets)
        plan = uavopt.plan(scenario, n_uavs=k, proof=False, effort=LOW_EFFORT)
        assert share * most <= plan.n_served <= most and uavopt.verify(plan) == []
