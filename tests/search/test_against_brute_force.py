"""Tiny cases that mix gateways, range, towers and shares, against trying everything."""

import math
from dataclasses import replace

import numpy as np
import pytest
from brute_force import REACH_DB, brute_force, most_served_by, trips_min
from helpers import LOW_EFFORT

import uavopt
from uavopt.model import Area, Backhaul, Radio, Scenario, Sites, Towers, Uav, Users

SIDES_M, N_PEOPLE, N_SITES = (2000, 900), 5, 7
CLEAR_OF_THE_RANGE_MIN = 0.25  # so that the way from a pad, past other lanes, decides nothing


def tiny(seed):
    """Each feature is there or not by one bit of the seed."""
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, SIDES_M, (N_SITES, 2))
    people = sites[rng.choice(N_SITES, N_PEOPLE)] + rng.normal(0, 110, (N_PEOPLE, 2))
    scenario = Scenario(
        Users(*people.T),
        Area((0, SIDES_M[0]), (0, SIDES_M[1]), sites=Sites(*sites.T)),
        Uav(10 ** rng.uniform(-3.3, -1), altitude_m=100),
        Radio(rate_bps=rng.choice([1e5, 2e6, 4e6]), max_loss_db=REACH_DB),
    )
    if seed & 1:
        gateways = rng.uniform(0, SIDES_M, (rng.choice([1, 2]), 2))
        limits = {"max_loss_db": rng.uniform(99, 103), "max_hops": rng.choice([None, 2, 3])}
        backhaul = Backhaul(Sites(*gateways.T, z_m=[15] * len(gateways)), **limits)
        scenario = replace(scenario, backhaul=backhaul)
    if seed & 2:
        at_m = people[rng.choice(N_PEOPLE, 2)] + rng.normal(0, 90, (2, 2))
        towers = Towers(Sites(*at_m.T, z_m=[60, 60]), 10 ** rng.uniform(-5.5, -3, 2))
        scenario = replace(scenario, towers=towers)
    return with_a_range(scenario, rng) if seed & 4 else scenario


def with_a_range(scenario, rng):
    bases = Sites(*rng.uniform(0, SIDES_M, (rng.choice([1, 2]), 2)).T)
    scenario = replace(scenario, area=replace(scenario.area, bases=bases))
    trips = trips_min(scenario)
    longest_min = rng.choice(np.sort(trips)[2:])
    while np.abs(trips - longest_min).min() < CLEAR_OF_THE_RANGE_MIN:
        longest_min += 0.01
    return replace(scenario, uav=replace(scenario.uav, endurance_min=(2 * longest_min + 5) / 0.8))


def quick_and_slow(seeds, quick):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in seeds]


@pytest.mark.parametrize("seed", quick_and_slow(range(200), quick=24))
def test_people_and_stations_are_brute_forces(seed):
    scenario, share = tiny(seed), ["most", 0.6, 1][seed // 8 % 3]
    most = brute_force(scenario)
    needed = most[-1] if share == "most" else math.ceil(share * N_PEOPLE)
    plan = uavopt.plan(scenario, serve=share, effort=LOW_EFFORT)
    if not 0 < needed <= most[-1]:
        assert not plan.usable and plan.reason
        return
    assert (plan.usable, min(plan.n_served, needed)) == (True, needed), plan.reason
    assert plan.n_uavs == np.searchsorted(most, needed)
    assert uavopt.verify(plan) == []
    if most[-1] == N_PEOPLE:
        assert plan.lower_bound <= len(most) - 1
    assert (plan.share_bound or 0) <= plan.n_uavs


@pytest.mark.parametrize("seed", quick_and_slow(range(60), quick=8))
def test_a_given_number_serves_as_many_as_brute_force(seed):
    most = brute_force(scenario := tiny(seed))[:3]
    plan = uavopt.plan(scenario, n_uavs=2, effort=LOW_EFFORT)
    assert plan.n_served * plan.usable == most[-1] and plan.n_uavs <= 2
    if 0 < most[-1] < N_PEOPLE:
        assert plan.n_uavs == np.searchsorted(most, most[-1])


@pytest.mark.parametrize("seed", quick_and_slow([s for s in range(120) if not s & 4], quick=12))
def test_a_given_fleet_serves_as_many_as_brute_force(seed):
    scenario = tiny(seed)
    scenario = replace(scenario, backhaul=None) if seed % 8 == 1 else scenario
    fleet_m = scenario.sites_m[np.random.default_rng(seed).permutation(N_SITES)[:3]]
    plan = uavopt.evaluate(scenario, fleet_m)
    assert sorted(map(tuple, plan.positions_m)) == sorted(map(tuple, fleet_m))
    if scenario.backhaul:
        assert plan.n_served * plan.usable == most_served_by(scenario, fleet_m)
    else:  # a UAV that serves nobody then keeps its part of the band, which brute force frees
        assert plan.n_served <= most_served_by(scenario, fleet_m)
        assert plan.n_served == most_served_by(scenario, fleet_m) or 0 in plan.users_per_uav
