"""Priorities, own rates and `radio.max_users`, in every method and every Problem."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import LOW_EFFORT, paper_factor, paper_loss

import uavopt
from uavopt import problems
from uavopt.errors import InputError
from uavopt.model import Area, Radio, Scenario, Sites, Towers, Uav, Users


def with_rates(rates_bps, seed=1, **radio):
    users = replace(Users.generate(outdoor=15, indoor=15, seed=seed), rate_bps=rates_bps)
    return Scenario(users, Area((0, 1000), (0, 1000)), Uav(), Radio(**radio))


WHOLE = np.resize([5e5, np.nan, 6e6], 30)
ODD = np.random.default_rng(1).uniform(3e5, 5e6, 30)


def by_the_formula(scenario, positions_m, assignment):
    multiple = np.nan_to_num(scenario.users.rate_bps / 1e6, nan=1)
    loss = paper_loss(positions_m, scenario.users)[assignment, np.arange(30)]
    units, summed = (
        np.bincount(assignment, one, len(positions_m)) for one in (multiple, multiple * loss)
    )
    return paper_factor(units, len(positions_m)) * summed


@pytest.mark.parametrize("rates_bps", [WHOLE, ODD], ids=["whole", "odd"])
@pytest.mark.parametrize("method", ["joint", "paper", "cpt"])
def test_every_method_gives_each_person_the_own_rate(method, rates_bps, tmp_path):
    plan = uavopt.plan(scenario := with_rates(rates_bps), method, effort=LOW_EFFORT)
    served = replace(scenario.users, rate_bps=np.where(plan.assignment < 0, 1e-3, rates_bps))
    true_w = by_the_formula(
        replace(scenario, users=served), plan.positions_m, plan.assignment.clip(0)
    )
    assert plan.usable and plan.power_w == pytest.approx(true_w, rel=1e-3) and true_w.max() <= 1.001
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert uavopt.verify(tmp_path / "plan.json") == [] and '"version": 4' in plan.to_json()
    assert uavopt.load_plan(tmp_path).scenario.users.rate_bps == pytest.approx(
        rates_bps, nan_ok=True
    )


@pytest.mark.parametrize("radio", [{}, {"channels": 2}, {"noise_figure_db": 9, "min_snr_db": -5}])
def test_a_person_weighs_as_so_many_at_that_spot(radio):
    multiple = np.resize([1, 3, 7], 30)
    scenario = with_rates(1e5 * multiple, rate_bps=1e5, **radio)
    copies = replace(scenario.users.only(np.arange(30).repeat(multiple)), rate_bps=None)
    fleet_m = np.array([[250, 250, 90], [750, 250, 90], [500, 750, 90.0]])
    assignment = scenario.loss(fleet_m).argmin(axis=0)
    true_w = replace(scenario, users=copies).power_w(fleet_m, assignment.repeat(multiple))
    assert np.isfinite(true_w).all()
    assert scenario.power_w(fleet_m, assignment) == pytest.approx(true_w, rel=1e-9)


@pytest.mark.parametrize("rates_bps", [WHOLE, ODD], ids=["whole", "odd"])
@pytest.mark.parametrize("kind", [problems.PositionsProblem, problems.JointProblem])
def test_the_problems_of_a_fleet_know_own_rates(kind, rates_bps):
    result = uavopt.solve(problem := kind(scenario := with_rates(rates_bps), 4), budget=100)
    assert result.f == pytest.approx(
        by_the_formula(scenario, *problem.decode(result.x)[:2]).max(), rel=1e-4
    )


def test_the_other_problems_know_own_rates():
    scenario = with_rates(ODD)
    result = uavopt.solve(problems.PlacementProblem(scenario, n_uavs=1), budget=50)
    assert result.f == pytest.approx(by_the_formula(scenario, result.x[None], np.zeros(30, int))[0])
    result = uavopt.solve(problem := problems.CoverageProblem(scenario, 2), budget=100)
    assert uavopt.evaluate(scenario, *problem.decode(result.x)).n_served == -result.f < 30
    assert uavopt.evaluate(scenario, *problem.decode(result.x)).usable
    result = uavopt.solve(problem := problems.RateProblem(scenario, 3, "min"), budget=50)
    assert -result.f == pytest.approx((problem.rates_bps(result.x) / ODD).min() * 1e6)


def test_own_rates_get_a_proof_that_is_checked():
    plan = uavopt.plan(with_rates(WHOLE))
    assert plan.certificate and plan.lower_bound >= plan.n_uavs - 1 >= 2
    k = plan.n_uavs
    forged = replace(
        plan,
        lower_bound=k + 1,
        certificate=dict.fromkeys(range(1, k + 1), plan.certificate[max(plan.certificate)]),
    )
    assert any("does not rule out" in fault for fault in uavopt.verify(forged))


def test_a_tower_counts_own_rates():
    users = Users([0, 10], [0, 0], rate_bps=[np.nan, 9e8])
    towers = Towers(Sites([0], [0], z_m=[30]), [1e-3])
    assert Scenario(users, Area((0, 10), (0, 0)), towers=towers).by_tower.tolist() == [0, -1]


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"search": "pso", "budget": 500}])
@pytest.mark.parametrize("rates_bps", [None, WHOLE / 100], ids=["one rate", "own rates"])
def test_no_uav_has_more_people_than_the_radio_takes(options, rates_bps):
    plan = uavopt.plan(
        with_rates(rates_bps, rate_bps=1e4, max_users=8), effort=LOW_EFFORT, **options
    )
    assert plan.n_served == 30 and plan.users_per_uav.max() <= 8 and plan.lower_bound == 4
    assert uavopt.verify(plan) == [] and (options or plan.n_uavs == 4)


def test_too_many_people_on_a_given_uav_are_named():
    scenario = with_rates(None, rate_bps=1e3, max_users=8)
    assert uavopt.evaluate(scenario, [[500, 500, 100]]).n_served == 8
    assert "radio.max_users" in uavopt.evaluate(scenario, [[500, 500, 100]], [0] * 30).reason


def hospital_and_towns(**area):
    xy_m = np.repeat([[0, 0], [3000, 0], [6000, 0], [9000, 0]], [3, 40, 30, 20], axis=0)
    users = Users(*xy_m.T, priority=np.repeat([1, np.nan, 3, 2], [3, 40, 30, 20]))
    return Scenario(
        users, Area((0, 9000), (0, 0), **area), radio=Radio(rate_bps=1e4, max_loss_db=103)
    )


@pytest.mark.parametrize("area", [{}, {"grid_m": 250}])
@pytest.mark.parametrize("options", [{}, {"search": "de", "budget": 2000}])
def test_a_small_fleet_serves_one_priority_after_another(area, options):
    plan = uavopt.plan(hospital_and_towns(**area), n_uavs=2, **options)
    assert np.unique(plan.scenario.users.x_m[plan.assignment >= 0]).tolist() == [0, 9000]


def test_a_share_is_of_those_who_come_first():
    plan = uavopt.plan(hospital_and_towns(), serve=0.3)
    assert np.unique(plan.scenario.users.x_m[plan.assignment >= 0]).tolist() == [0, 6000, 9000]


def test_a_full_uav_keeps_those_who_come_first_although_they_cost_more():
    users = Users([0] * 50 + [300] * 5, [0] * 55, True, priority=[2] * 50 + [1] * 5)
    plan = uavopt.evaluate(Scenario(users, Area((0, 300), (0, 0)), Uav(0.05)), [[30, 0, 60]])
    assert 5 < plan.n_served < 55 and (plan.assignment[50:] == 0).all()


def test_what_cannot_be_meant_is_refused():
    with pytest.raises(InputError, match="own rates"):
        uavopt.plan(with_rates(WHOLE), n_uavs=3, max_rate=True)
    with pytest.raises(InputError, match="rate_bps"):
        Users([0], [0], rate_bps=0)
    with pytest.raises(InputError, match="differ too widely"):
        uavopt.plan(with_rates([1] + [1e9] * 29))


def test_a_plan_for_points_warns_if_villages_of_some_size_would_lose_people(tmp_path):
    (tmp_path / "a.csv").write_text("name,x,y,count\nEast,700,0,100\nWest,0,0,60\n")
    keys = {"radio.rate_bps": 1e3, "radio.max_loss_db": 103}
    plan = uavopt.plan(uavopt.load(tmp_path / "a.csv", keys))
    (warning,) = (text for text in plan.warnings if "taken as points" in text)
    spread = uavopt.load(tmp_path / "a.csv", keys | {"users.radius_m": 300})
    lost = 1 - uavopt.evaluate(spread, plan.positions_m).n_served / 160
    assert float(re.search(r"about (\d+)%", warning)[1]) == pytest.approx(100 * lost, abs=5)
    again = uavopt.plan(spread, effort=LOW_EFFORT)
    assert again.n_served == 160 and not any("taken as points" in text for text in again.warnings)


def test_a_rate_that_no_power_gives_is_named():
    plan = uavopt.plan(with_rates([5e8] + [1e3] * 29, max_efficiency=4))
    assert (
        plan.status == "infeasible" and "1 user (row 1) their rates of up to 500 M" in plan.reason
    )


def test_a_fleet_that_serves_nobody_still_has_a_report(tmp_path):
    plan = uavopt.evaluate(hospital_and_towns(), [[1500, 0, 100]])
    assert plan.n_served == 0 and tmp_path / "report.html" in plan.save(tmp_path)
