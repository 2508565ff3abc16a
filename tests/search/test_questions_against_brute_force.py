"""Each question of an operation on 100 tiny cases, against trying everything."""

from dataclasses import replace

import numpy as np
import pytest
from every_fleet import Case, tiny
from helpers import LOW_EFFORT

import uavopt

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
