"""Plans on generated hills, and on sites with and without them."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT, hills
from scipy.spatial.distance import pdist

import uavopt
from uavopt.bounds.check import Checker
from uavopt.model import Sites
from uavopt.problems import FleetProblem, JointProblem, PlacementProblem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SUBSETS = np.array(list(itertools.product([0, 1], repeat=8)))[:, ::-1]


def few_sites(seed):
    scenario = hills(seed, {"radio.rate_bps": [2e4, 4e5, 1.5e6][seed % 3]}, n=8, side_m=2500)
    sites = Sites(*np.random.default_rng(seed + 99).uniform(*scenario.bounds_m[:, :2], (9, 2)).T)
    area = replace(scenario.area, grid_m=None, sites=sites)
    return replace(scenario, area=area, terrain=scenario.terrain if seed % 4 else None)


def servable(scenario, k):
    """Whether each subset of the users fits one of k UAVs at some site and height."""
    at = [(*xy, z) for xy in scenario.area.sites.xy_m for z in (60, 90, 120)]
    least = (np.minimum(scenario.loss(np.array(at)), 1e200) @ SUBSETS.T).min(axis=0)
    received_w = scenario.radio.received_w(SUBSETS.sum(axis=1) * k)
    return np.minimum(received_w, 1e90) * least <= scenario.uav.max_power_w


def true_minimum(scenario):
    for k in range(1, 9):
        fits, covered = np.flatnonzero(servable(scenario, k))[1:], np.array([0])
        for _ in range(k):
            covered = np.unique((covered[:, None] | fits)[covered[:, None] & fits == 0])
        if 255 in covered:
            return k
    return np.inf


@pytest.mark.slow
def test_the_bound_never_exceeds_the_true_minimum_over_a_few_sites():
    claims = []
    for scenario in map(few_sites, range(24)):
        plan, fewest = uavopt.plan(scenario), true_minimum(scenario)
        assert (plan.lower_bound or np.inf) <= fewest
        assert (plan.n_uavs if plan.usable else np.inf) == fewest
        assert uavopt.verify(plan) == [] or plan.status == "not_found"
        claims.append(plan.summary)
    assert sum(claim.endswith("UAVs, proved minimal among 9 sites") for claim in claims) > 6


def test_random_weights_pass_at_sites_only_where_brute_force_agrees():
    passed = 0
    for seed in range(24):
        scenario, weights = few_sites(seed), np.random.default_rng(seed).uniform(-1, 1, 8).clip(0)
        for k in Checker(scenario).rule_out(weights, list(range(1, 9))):
            assert (SUBSETS @ weights)[servable(scenario, k)].max() < weights.sum() / k
            passed += 1
    assert passed > 10


@pytest.fixture(scope="module")
def hilly_plan():
    return uavopt.plan(hills(1))


def test_a_plan_on_hills_stands_alone(hilly_plan, write):
    assert hilly_plan.summary.endswith("on a 400 m grid within the area")
    assert (hilly_plan.positions_m[:, :2] % 400 == 0).all()
    file = write("plan.json", hilly_plan.to_json())
    assert (uavopt.verify(file), uavopt.load_plan(file).to_json()) == ([], hilly_plan.to_json())
    stored = json.loads(hilly_plan.to_json())
    assert (stored["version"], stored["scenario"]["area"]["grid_m"]) == (3, 400)
    stored["uavs"][0]["ground_m"] += 1
    stored["uavs"][1]["x_m"] += 5
    faults = " ".join(uavopt.verify(write("plan.json", json.dumps(stored))))
    assert "UAV 0's ground_m" in faults
    assert "UAV 1 is not at a site" in faults


def test_a_proof_on_one_grid_does_not_pass_for_anywhere(hilly_plan):
    area = replace(hilly_plan.scenario.area, grid_m=0)
    faults = uavopt.verify(replace(hilly_plan, scenario=replace(hilly_plan.scenario, area=area)))
    assert "does not rule out" in faults[0]


@pytest.mark.parametrize("seed", [1, 2])
def test_raising_the_whole_ground_changes_nothing(seed):
    low, high = (
        uavopt.plan(hills(seed, raised_m=raised_m), effort=LOW_EFFORT) for raised_m in (0, 1234.5)
    )
    assert low.usable
    assert (low.summary, low.positions_m.tolist()) == (high.summary, high.positions_m.tolist())
    assert high.power_w == pytest.approx(low.power_w, rel=1e-6)
    assert high.ground_m == pytest.approx(low.ground_m + 1234.5)


QUICK = {"clustering": "lloyd", "placement": "random", "budget": 300}
QUESTIONS = [
    *[{}, {"n_uavs": 2}, {"serve": 0.8}, {"n_uavs": 9, "max_rate": True}],
    *[{"method": "paper", **QUICK}, {"method": "cpt", **QUICK}],
]
RULES = {
    "uav.min_separation_m": 500,
    "area.no_fly": [[[1000, 1000], [2500, 1000], [2500, 2500], [1000, 2500]]],
}


@pytest.mark.parametrize("question", QUESTIONS, ids=str)
@pytest.mark.parametrize("place", ["grid", "anywhere", "level grid"])
def test_every_question_keeps_every_rule(question, place, monkeypatch):
    monkeypatch.setattr(
        "uavopt.search.annealing.schedules._MOST_JUMPING_REPLICAS", 2
    )  # each is costly here
    scenario = hills(3, RULES | {"area.grid_m": 0 if place == "anywhere" else 250}, 20, 4000)
    scenario = replace(scenario, terrain=None) if place == "level grid" else scenario
    plan = uavopt.plan(scenario, effort=1 if "budget" in question else LOW_EFFORT, **question)
    assert (plan.usable, uavopt.verify(plan)) == (True, [])
    assert pdist(plan.positions_m[:, :2]).min(initial=500) >= 500
    assert ("grid" in plan.summary) == (place != "anywhere" and plan.status != "partial") or (
        "not proved" in plan.summary
    )


def test_a_grid_too_large_to_remember_is_still_searched_and_proved(hilly_plan, monkeypatch):
    monkeypatch.setattr("uavopt.model.physics._SHORTLIST_POINTS", 70)
    plan = uavopt.plan(hills(1))
    assert len(plan.scenario.links.shortlist.positions_m) <= 210
    assert plan.lower_bound <= hilly_plan.n_uavs <= plan.n_uavs <= hilly_plan.n_uavs + 1
    assert (plan.lower_bound, uavopt.verify(plan)) == (hilly_plan.lower_bound, [])


def test_a_grid_of_billions_of_points_is_never_held():
    plan = uavopt.plan(uavopt.load([[0, 0], [900, 700]], {"area.grid_m": 0.01}))
    assert (plan.summary, uavopt.verify(plan)) == ("1 UAV, proved minimal on a 0.01 m grid", [])


def test_every_problem_decodes_to_sites_and_agrees_with_the_model():
    scenario = hills(2, {"radio.max_loss_db": None})
    joint, placement = JointProblem(scenario, 3), PlacementProblem(scenario, range(5))
    for problem in (joint, FleetProblem(scenario, 3)):
        x = np.random.default_rng(1).uniform(problem.xl, problem.xu)
        positions_m, assignment = problem.decode(x)
        assert scenario.airspace.faults(positions_m) == []
        peak_w = problem.evaluate(x, return_values_of=["F"])[-1]
        assert peak_w == pytest.approx(scenario.power_w(positions_m, assignment).max(), rel=1e-5)
    result = uavopt.solve(placement, budget=300)
    at = placement.decode(result.x)[None]
    assert result.f == pytest.approx(scenario.power_w(at, np.repeat([0, -1], [5, 35]))[0], rel=1e-5)


def test_compare_and_tune_run_on_hills():
    options = {"stage": "joint", "n_uavs": 5, "budget": 200, "runs": 2}
    serial, parallel = (
        uavopt.compare(hills(1), ["pso", "builtin"], jobs=jobs, **options).runs for jobs in (1, 2)
    )
    assert (set(serial["error"]), serial["f"].tolist()) == ({""}, parallel["f"].tolist())
    assert len(uavopt.tune(hills(1), "de", trials=2, test_runs=2, **options).trials) == 2


def test_a_flat_plan_is_judged_on_real_ground():
    hilly = hills(1, {"area.grid_m": 0})
    flat = uavopt.plan(replace(hilly, terrain=None), proof=False, effort=LOW_EFFORT)
    loss_db = hilly.links.paired_db(flat.positions_m[flat.assignment])
    told = uavopt.verify(flat, terrain=hilly.terrain)[-1]
    assert (loss_db > 149).any()
    assert f"of its 40 users, with {(loss_db > 149).sum()} out of reach" in told
    assert (
        uavopt.verify(uavopt.plan(hilly, proof=False, effort=LOW_EFFORT), terrain=hilly.terrain)
        == []
    )


@pytest.mark.usefixtures("no_pictures")
def test_sites_come_from_a_file_with_their_names(write, tmp_path):
    people = pd.DataFrame({"lat": [46.5, 46.51], "lon": [7.5, 7.51]})
    text = "name,lat,lon,people\n=Quarry,46.505,7.505,0\nFar field,46.6,7.7,3\nLost,,,1\n"
    with pytest.warns(UserWarning, match="sites: 1 row left out"):
        scenario = uavopt.load(people, {"area.sites_file": write("sites.csv", text)})
    plan = uavopt.plan(scenario)
    assert plan.summary == "1 UAV, proved minimal among 2 sites"
    plan.save(tmp_path / "out")
    uavs = pd.read_csv(tmp_path / "out" / "uavs.csv")
    assert uavs[["site", "lat", "lon"]].to_numpy().tolist() == [["'=Quarry", 46.505, 7.505]]
    assert uavopt.load_plan(tmp_path / "out").scenario.area.sites.name[1] == "Far field"
    with pytest.raises(uavopt.InputError, match="not both"):
        uavopt.load(scenario, {"area.grid_m": 100})


def test_a_user_whom_no_site_reaches_is_named():
    scenario = next(s for s in map(few_sites, range(60)) if true_minimum(s) == np.inf)
    at = np.array([(*xy, z) for xy in scenario.area.sites.xy_m for z in (60, 90, 120)])
    beyond = np.flatnonzero(np.isinf(scenario.loss(at)).all(axis=0)) + 1
    plan = uavopt.plan(scenario)
    assert plan.summary == "No fleet can serve everyone among 9 sites"
    assert f"{', '.join(map(str, beyond))})" in plan.reason
    assert uavopt.plan(scenario, n_uavs=5).n_served == 8 - len(beyond)
