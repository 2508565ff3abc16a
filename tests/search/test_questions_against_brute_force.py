"""Each question of an operation on 100 tiny cases, against trying everything."""

from dataclasses import replace

import numpy as np
import pytest
from every_fleet import Case, tiny
from helpers import LOW_EFFORT

import uavopt
from uavopt.model import Sites

each_case = pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(100)]
)


def check(scenario, old=None, **terms):
    case = Case(scenario, () if old is None else old.positions_m, **terms)
    kept = {} if old is None else {"keep": old}
    plan = uavopt.plan(scenario, serve="most", effort=LOW_EFFORT, **terms, **kept)
    assert case.lines_of(plan) == case.best(), plan.reason
    assert not plan.usable or uavopt.verify(plan) == []
    return plan


@each_case
def test_priorities(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, gateways=seed % 2, priority=rng.choice([1, 2, np.nan], 5))
    check(replace(scenario, radio=replace(scenario.radio, rate_bps=rng.uniform(5e6, 4e7))))


@each_case
def test_own_rates_and_the_most_people_on_a_uav(seed):
    rng = np.random.default_rng(seed)
    rates_bps = rng.choice([5e5, 2e6, 2e7, np.nan], 5) * rng.uniform(1, 1 + seed % 2, 5)
    scenario = tiny(rng, sides_m=(900, 600), gateways=seed // 2 % 2, rate_bps=rates_bps)
    radio = replace(scenario.radio, max_users=[None, 1, 2][seed % 3])
    plan = check(replace(scenario, radio=radio))
    assert plan.n_served < 5 or plan.lower_bound <= plan.n_uavs


@each_case
def test_a_stock(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, gateways=seed % 3 == 0, bases=1)
    stock = {"aircraft": rng.integers(2, 8)} if seed % 2 else {"batteries": rng.integers(8, 40)}
    check(scenario, **stock)


@each_case
def test_the_fewest_aircraft(seed):
    check(tiny(np.random.default_rng(seed), sides_m=(1500, 500), bases=1), minimize="aircraft")


@each_case
def test_keeping_a_plan(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, gateways=seed % 3 == 0)
    old_m = np.vstack([scenario.sites_m[:2], [*rng.uniform(0, (2000, 900)), 100]])
    old = uavopt.evaluate(replace(scenario, backhaul=None), old_m)
    check(scenario, old, **({"moves": int(rng.integers(3))} if seed % 2 else {}))


@each_case
def test_survival(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, sides_m=(900, 500), gateways=seed % 2)
    scenario = replace(scenario, radio=replace(scenario.radio, rate_bps=1e5))
    check(scenario, survive=[0.5, 0.8, 1][seed % 3])


@each_case
def test_choosing_bases_and_gateways(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, gateways=3 * (seed % 3 > 0), bases=3 * (seed % 3 < 2))
    backhaul = scenario.backhaul and replace(scenario.backhaul, max_gateways=1 + seed % 4 // 3)
    check(replace(scenario, backhaul=backhaul, area=replace(scenario.area, max_bases=1)))


@each_case
def test_tethers(seed):
    rng = np.random.default_rng(seed)
    scenario = tiny(rng, n_sites=5, gateways=seed % 3 == 0, bases=1)
    points_m = (scenario.users.xy_m[:2] + rng.normal(0, 100, (2, 2))).clip(0, (2000, 900))
    area, uav = (
        replace(scenario.area, tethers=Sites(*points_m.T)),
        replace(scenario.uav, tethered=1 + seed % 2),
    )
    check(replace(scenario, area=area, uav=uav), **({"aircraft": 3} if seed % 4 < 2 else {}))
