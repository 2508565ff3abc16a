"""Coverage, rates and sites, against plain calculations that share nothing with the package."""

import itertools
import re

import numpy as np
import pytest
from helpers import LOW_EFFORT, ROOT, hills, paper_factor, paper_loss
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import uavopt
from uavopt.errors import InputError
from uavopt.model import Sites
from uavopt.problems import (
    CoverageProblem,
    FleetProblem,
    PositionsProblem,
    RateProblem,
    SitesProblem,
)

ZONE = {"area.no_fly": [[[300, 300], [700, 300], [500, 700]]], "uav.min_separation_m": 100}
HAMLETS = [[0, 0], [30, 20], [3000, 0], [3030, 20]]


def points(problem, count=12, seed=0):
    return np.random.default_rng(seed).uniform(problem.xl, problem.xu, (count, problem.n_var))


def objective(problem, x):
    return problem.evaluate(x, return_values_of=["F"])[:, 0]


def plainly_served(loss):
    """Each UAV keeps the cheapest of its own, and then of those and all who are left out."""
    k, own = len(loss), list(loss.argmin(axis=0))
    for offered_too, uav in itertools.product([None, -1], range(k)):
        offered = sorted((loss[uav, i], i) for i, at in enumerate(own) if at in (uav, offered_too))
        summed = 0
        for count, (cost, user) in enumerate(offered, 1):
            summed += cost
            own[user] = uav if paper_factor(count, k) * summed <= 1 else -1
    return own


@pytest.mark.parametrize("k", [1, 2, 3])
def test_coverage_is_what_a_plain_loop_finds(uniform, k):
    problem = CoverageProblem(uniform, k)
    for x, f in zip(xs := points(problem), objective(problem, xs), strict=True):
        own = plainly_served(paper_loss(x.reshape(-1, 3), uniform.users))
        assert problem.decode(x)[1].tolist() == own
        assert -f == len(own) - own.count(-1) < 100


def test_one_uav_serves_as_many_as_any_choice_of_people_allows():
    xy = np.random.default_rng(2).uniform(0, 900, (10, 2))
    scenario = uavopt.load(xy, {"users.indoor_share": 1, "radio.rate_bps": 1.5e7})
    problem, found = CoverageProblem(scenario, 1), set()
    for x, f in zip(xs := points(problem), objective(problem, xs), strict=True):
        loss = paper_loss([x], scenario.users)[0]
        subsets = (s for m in range(11) for s in itertools.combinations(loss, m))
        assert -f == max(len(s) for s in subsets if paper_factor(len(s), 1, 1.5e7) * sum(s) <= 1)
        found.add(f)
    assert len(found) > 1


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: hills(1),
        lambda: hills(2, {"radio.channels": 1, "radio.rate_bps": 3e5}),
        lambda: uavopt.load("paper-uniform", {"radio.channels": 2, "radio.rate_bps": 2e6}),
    ],
)
def test_whoever_coverage_counts_is_really_served(scenario):
    problem = CoverageProblem(scenario := scenario(), 3)
    for x, f in zip(xs := points(problem), objective(problem, xs), strict=True):
        positions_m, assignment = problem.decode(x)
        assert 0 < -f == (assignment >= 0).sum() < len(assignment)
        assert scenario.power_w(positions_m, assignment).max() <= scenario.uav.max_power_w


def plain_rates(loss, channels, noise_w, efficiency=np.log2):
    rates = []
    own = [int(np.argmin(column)) if np.isfinite(column).any() else -1 for column in loss.T]
    for user, uav in enumerate(own):
        m, others = own.count(uav), set(own) - {uav, -1} if channels == 1 else ()
        width_hz = 50e6 / channels / m
        heard_w = sum(1 / m / loss[other, user] for other in others)
        sinr = 1 / m / loss[uav, user] / (noise_w(width_hz) + heard_w)
        rates.append(width_hz * efficiency(1 + sinr) if uav >= 0 else 0)
    return np.array(rates)


@pytest.mark.parametrize("channels", ["each", 1])
@pytest.mark.parametrize(("kind", "combine"), [("sum", np.sum), ("min", np.min)])
def test_rates_are_shannons(channels, kind, combine):
    scenario = uavopt.load("paper-uniform", {"radio.channels": channels})
    problem = RateProblem(scenario, 4, kind)
    for x, f in zip(xs := points(problem), objective(problem, xs), strict=True):
        loss = paper_loss(x.reshape(-1, 3), scenario.users)
        rates = plain_rates(loss, 4 if channels == "each" else 1, lambda width_hz: 1e-13)
        assert -f == pytest.approx(combine(rates), rel=1e-9)
        assert problem.decode(x)[1].tolist() == loss.argmin(axis=0).tolist()


def test_rates_follow_the_radio_and_reach():
    radio = {"noise_figure_db": 7, "attenuation": 0.6, "max_efficiency": 4.4, "min_snr_db": 3}
    radio |= {"fade_margin_db": 2, "max_loss_db": 132}
    scenario = uavopt.load("paper-uniform", {f"radio.{key}": v for key, v in radio.items()})

    def efficiency(one_plus_sinr):
        sinr = (one_plus_sinr - 1) / 10**0.2
        return min(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**0.3)

    problem = RateProblem(scenario, 3, "min")
    for x in points(problem):
        loss = paper_loss(x.reshape(-1, 3), scenario.users)
        loss[loss > 1e13] = np.inf
        rates = plain_rates(loss, 3, lambda hz: hz * 10 ** (-19.7), efficiency)
        assert problem.rates_bps(x) == pytest.approx(rates, rel=1e-6)
        assert problem.evaluate(x)[1][0] == pytest.approx((rates == 0).mean())
        assert 0 < (rates == 0).sum() < 100


def test_sites_are_chosen_as_brute_force_would(uniform):
    xy = np.random.default_rng(1).uniform(0, 1000, (2, 7))
    area = uavopt.model.Area((0, 1000), (0, 1000), sites=Sites(*xy, z_m=[90] * 7))
    scenario = uavopt.Scenario(uniform.users, area)
    assert scenario.sites_m.tolist() == [[x, y, 90] for x, y in xy.T]
    problem, pairs = SitesProblem(scenario, 2), np.array(list(np.ndindex(7, 7)))
    every = objective(PositionsProblem(scenario, 2), scenario.sites_m[pairs].reshape(-1, 6))
    assert objective(problem, pairs).tolist() == every.tolist()
    rounded = PM(vtype=float, repair=RoundingRepair())
    ga = GA(20, sampling=IntegerRandomSampling(), crossover=UX(), mutation=rounded)
    found = minimize(problem, ga, ("n_gen", 8), seed=1, return_least_infeasible=True)
    assert found.X.dtype.kind == "i" and found.F[0] == every.min()
    assert uavopt.solve(problem, ga, budget=45).x.dtype.kind == "i"


def test_sites_leave_out_zones_and_need_to_exist(uniform):
    gridded = uavopt.load("paper-uniform", {"area.grid_m": 250})
    zoned = uavopt.load("paper-uniform", ZONE | {"area.grid_m": 250})
    assert len(gridded.sites_m) - len(zoned.sites_m) == 3  # one point, at three heights
    with pytest.raises(InputError, match=r"area\.grid_m"):
        SitesProblem(uniform, 2)


@pytest.mark.parametrize("stage", ["coverage", "sum-rate", "min-rate", "sites"])
def test_each_stage_runs_on_terrain_with_zones(stage):
    scenario = hills(3, ZONE, n=12, side_m=2000)
    task = {"stage": stage, "n_uavs": 2, "runs": 1, "budget": 150}
    optimizers = ["abc"] + ["anneal"] * (stage in ("coverage", "sites"))
    runs = uavopt.compare(scenario, optimizers, **task).runs
    assert (runs["error"] == "").all() and runs["feasible"].any() and (runs["f"] != 0).all()
    tuning = uavopt.tune(scenario, "abc", trials=2, test_runs=1, **task)
    assert not any(tuning.errors)


def test_a_fixed_fleet_is_searched_for_the_people_served(uniform):
    seen = set()

    def sample(objective, bounds, budget, seed):
        seen.update(objective(np.random.default_rng(seed).uniform(*bounds.T, (budget - 1, 6))))
        objective(bounds[:, 0])

    options = {"n_uavs": 2, "budget": 300, "effort": 1, "proof": False}
    plan = uavopt.plan(uniform, search=uavopt.optimizers.Function(sample), **options)
    assert plan.n_served >= -min(seen) > 50 and uavopt.verify(plan) == []


@pytest.mark.parametrize("search", ["abc", "anneal(budget=500)"])
def test_a_share_is_searched_for_the_people_served(uniform, search):
    plan = uavopt.plan(uniform, search=search, serve=0.7, budget=5000, effort=LOW_EFFORT)
    assert plan.n_served >= 70 and plan.n_uavs < 4 and uavopt.verify(plan) == []


@pytest.mark.parametrize(
    "settings",
    [
        {"radio.max_loss_db": 100},
        {"radio.max_efficiency": 0.07},
        {"radio.channels": 1, "radio.rate_bps": 1e8},
    ],
)
def test_a_fleet_with_no_true_power_breaks_a_constraint(settings):
    scenario = uavopt.load(HAMLETS, settings)
    problem, outcomes = FleetProblem(scenario, 2), set()
    xs = np.vstack([points(problem, 40), [2, 0, 0, 60, 0, 3000, 0, 60, 0]])
    xs = np.vstack([xs, [2, 0, 0, 60, 0, 30, 20, 60, 0]])
    for x, f, g in zip(xs, *problem.evaluate(xs), strict=True):
        true_w = scenario.power_w(*problem.decode(x)).max()
        assert g.max() > 0 if true_w == np.inf else g.max() > 0 or f[1] == pytest.approx(true_w)
        outcomes.add(bool(g.max() > 0))
    assert True in outcomes and (False in outcomes or "radio.max_efficiency" in settings)


def test_the_manuals_own_objective_runs_with_zones_and_out_of_reach():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/optimizers.md").read_text(), re.S)
    code, names = next(b for b in blocks if "class TotalPower" in b), {}
    exec(code.split("\nprint(")[0], names)
    zoned = uavopt.load("paper-uniform", ZONE)
    result = uavopt.solve(problem := names["TotalPower"](zoned, 6), "abc", budget=600)
    assert result.feasible
    assert result.f == pytest.approx(zoned.power_w(*problem.decode(result.x)).sum())
    apart = names["TotalPower"](uavopt.load(HAMLETS, {"radio.max_loss_db": 90}), 2)
    assert np.isfinite(objective(apart, points(apart))).all()


def test_rates_are_those_that_the_backhaul_carries():
    x, keys = [300, 300, 80, 700, 300, 80], {"backhaul.gateways": [[500, 300]]}
    free = RateProblem(uavopt.load("paper-uniform"), 2).rates_bps(x)
    wide, narrow = (
        RateProblem(uavopt.load("paper-uniform", keys | {"backhaul.bandwidth_hz": hz}), 2)
        for hz in (1e9, 1e6)
    )
    assert wide.rates_bps(x) == pytest.approx(free)
    assert narrow.rates_bps(x) == pytest.approx(free * 4.4e6 / free.sum(), rel=0.01)
