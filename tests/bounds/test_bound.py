"""The lower bound against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import crowd, grid

import uavopt
from uavopt.bounds.check import Checker
from uavopt.bounds.knapsack import Capacities, Knapsacks
from uavopt.bounds.tiles import Tiling

RADIOS = [
    {"rate_bps": 1.2e7},
    {"rate_bps": 3e6},
    {"rate_bps": 2e7, "environment": "high-rise", "noise_dbm": -104},
    {"rate_bps": 1e4, "environment": "urban", "building": "efficient", "reliability": 0.8}
    | {"noise_figure_db": 9, "attenuation": 0.6, "min_snr_db": -10, "max_efficiency": 4.4},
]


def subsets(n):
    return np.array(list(itertools.product([0, 1], repeat=n)))[:, ::-1]


def tiny(seed, n=8):
    rng = np.random.default_rng(seed)
    people = rng.uniform(0, 1500, (n, 2)), rng.random(n) < 0.7, rng.uniform(20, 50, n)
    return crowd(*people, **RADIOS[seed % 4])


def servable(scenario, k):
    """Whether each subset of users fits one of k UAVs at some point of a grid."""
    sets = subsets(len(scenario.users))
    least = (scenario.loss(grid(scenario, 45, 3)) @ sets.T).min(axis=0)
    return scenario.radio.received_w(sets.sum(axis=1) * k) * least <= scenario.uav.max_power_w


def fewest_on_a_grid(scenario):
    """At least the true minimum: the smallest k for which k servable sets split the users."""
    n = len(scenario.users)
    for k in range(1, n + 1):
        fits, covered = np.flatnonzero(servable(scenario, k))[1:], np.array([0])
        for _ in range(k):
            covered = np.unique((covered[:, None] | fits)[covered[:, None] & fits == 0])
        if 2**n - 1 in covered:
            return k
    return np.inf


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_the_bound_never_exceeds_the_true_minimum_and_the_search_reaches_it(seed):
    scenario = tiny(seed)
    plan, fewest = uavopt.plan(scenario), fewest_on_a_grid(scenario)
    assert (plan.lower_bound or np.inf) <= fewest
    assert (plan.n_uavs if plan.usable else np.inf) <= fewest
    assert uavopt.verify(plan) == [] or plan.status == "not_found"


def test_random_weights_pass_only_where_brute_force_agrees():
    passed = 0
    for seed in range(16):
        scenario, weights = tiny(seed), np.random.default_rng(seed).uniform(0.5, 1, 8)
        for k in Checker(scenario, 1e7).rule_out(weights, list(range(1, 9))):
            assert (subsets(8) @ weights)[servable(scenario, k)].max() < weights.sum() / k
            passed += 1
    assert passed > 10


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsack_bound_holds_and_is_within_one_user(seed):
    rng, sets = np.random.default_rng(seed), subsets(11)[1:]
    loss, weights = rng.lognormal(0, 1.5, (40, 11)), rng.random(11)
    caps = rng.uniform(3, 12, 11) if seed % 2 else 60 / np.arange(1, 12)
    fits = loss @ sets.T <= caps[sets.sum(axis=1) - 1]
    best = (fits * (sets @ weights)).max(axis=1)
    found = Knapsacks(loss, weights, Capacities.of(caps, False), None)
    assert (best <= found.upper + 1e-12).all()
    assert (found.upper <= best + weights.max()).all()
    assert found.mixes(np.arange(40)) @ weights == pytest.approx(found.lower)


@pytest.mark.parametrize("seed", range(3))
def test_a_shortlist_never_lowers_the_bound(seed):
    rng = np.random.default_rng(seed)
    scenario = crowd(rng.uniform(0, 1500, (900, 2)), rng.random(900) < 0.5, 25.0, rate_bps=1e4)
    weights, tiling = rng.lognormal(0, 1, 900), Tiling(scenario, 150, 150)
    tiles = list(tiling.tiles())
    assert len(tiles) > 10
    for tile in tiles[::7]:
        points = rng.uniform(tile.low_m, tile.high_m, (5, 3))
        whole = Knapsacks(scenario.loss(points), weights, tiling.capacities, None).lower
        assert (
            tiling.over_boxes(
                tile, points, points, weights, 0, tiling.stand_ins(tile, weights)
            ).upper
            >= whole * (1 - 1e-9)
        ).all()


def test_a_peak_between_grid_points_is_not_missed():
    """One UAV serves both users, but only from a patch about a metre wide."""
    pair = crowd([[0, 0], [777.7, 313.1]], indoor=True, depth_m=[30, 33])
    least_w = uavopt.plan(pair, n_uavs=1).power_w[0]
    for cap, ruled_out in ((1.00001, []), (0.98, [1])):
        scenario = uavopt.load(pair, {"uav.max_power_w": cap * least_w})
        assert Checker(scenario).rule_out(np.ones(2), [1]) == ruled_out


def swap(values, index, value):
    values = values.copy()
    values[index] = value
    return values


TAMPERINGS = {
    "listed with": lambda p: {"power_w": p.power_w * 0.99},
    "over the cap": lambda p: {"positions_m": swap(p.positions_m, 0, [0, 0, 60])},
    "allowed heights": lambda p: {"positions_m": swap(p.positions_m, (1, 2), 59.9)},
    "the plan is 'partial'": lambda p: {"assignment": swap(p.assignment, 5, -1)},
    "not in the plan": lambda p: {"assignment": swap(p.assignment, 5, 4)},
    "serves nobody": lambda p: {"assignment": np.where(p.assignment == 0, 1, p.assignment)},
    "rules out a fleet of 2": lambda p: {"certificate": {k: p.certificate[k] for k in (1, 3)}},
    "rules out a fleet of 4": lambda p: {"lower_bound": 5},
    "rule out a fleet of 3": lambda p: {"certificate": {**p.certificate, 3: np.ones(100)}},
    "rule out a fleet of 4": lambda p: {"certificate": {**p.certificate, 4: p.certificate[3]}},
    "rule out a fleet of 1": lambda p: {"certificate": {**p.certificate, 1: np.zeros(100)}},
    "rule out a fleet of 2": lambda p: {"certificate": {**p.certificate, 2: -np.ones(100)}},
    "does not rule out": lambda p: {"certificate": {**p.certificate, 2: np.full(100, np.nan)}},
    "certificate does not": lambda p: {"certificate": {**p.certificate, 2: np.ones(99)}},
    "the plan is 'feasible'": lambda p: {"lower_bound": 3},
    "not proved": lambda p: {"lower_bound": None, "status": "infeasible"},
}


@pytest.mark.parametrize("fault", TAMPERINGS)
def test_a_tampered_plan_fails(uniform_plan, fault):
    assert uavopt.verify(uniform_plan) == []
    faults = uavopt.verify(replace(uniform_plan, **TAMPERINGS[fault](uniform_plan)))
    assert any(fault in found for found in faults)


def test_stand_ins_may_outnumber_the_users():
    outliers = np.array(list(itertools.product(range(6), repeat=2))) * 3000
    xy = np.vstack([outliers, np.random.default_rng(1).uniform(0, 100, (300, 2))])
    indoor = np.arange(336) < 36
    checker = Checker(crowd(xy, indoor, 80, rate_bps=1e4))
    assert checker.rule_out(indoor * 1.0, [30, 37]) in ([], [30])  # 37 UAVs do serve everyone


def test_a_proof_that_takes_too_much_work_is_not_checked(uniform_plan, monkeypatch, cli, write):
    told = []
    assert uavopt.verify(uniform_plan, progress=told.append) == []
    assert "of the work allowed" in told[-1]
    monkeypatch.setattr("uavopt.planning.verification.work_allowed", lambda scenario: 1e4)
    status, text, _ = cli("verify", write("plan.json", uniform_plan.to_json()))
    assert (status, text[:12], "Verified" in text) == (1, "Not checked:", False)


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsack_takes_nobody_who_is_out_of_reach(seed):
    rng, sets = np.random.default_rng(seed), subsets(9)[1:]
    loss, weights, beyond = rng.lognormal(0, 1, (30, 9)), rng.random(9), rng.random((30, 9)) < 0.5
    capacities = np.full(9, 5.0 if seed % 2 else 1e9)
    fits = (loss @ sets.T <= capacities[0]) & (beyond @ sets.T == 0)
    best = (fits * (sets @ weights)).max(axis=1)
    upper = Knapsacks(
        np.where(beyond, np.inf, loss), weights, Capacities.of(capacities, False), None
    ).upper
    assert (best - 1e-12 <= upper).all()
    assert (upper <= ~beyond @ weights + 1e-12).all()
