import itertools
import signal

import numpy as np
import pandas as pd
import pytest
from deap import algorithms
from helpers import PROBLEMS, crowd, paper_factor, paper_loss
from pymoo.algorithms.soo.nonconvex.de import DE

import uavopt
from uavopt.model import Uav
from uavopt.optimizers import Deap, Pymoo, deap_toolbox
from uavopt.search.annealing import rounds


def assert_serves_everyone(plan):
    """By the tests' own formulas."""
    loss, k = paper_loss(plan.positions_m, plan.scenario.users), plan.n_uavs
    assert set(plan.assignment) == set(range(k))
    for uav in range(k):
        own = plan.assignment == uav
        power_w = paper_factor(own.sum(), k, plan.scenario.radio.rate_bps) * loss[uav, own].sum()
        assert power_w == pytest.approx(plan.power_w[uav])
        assert power_w <= plan.scenario.uav.max_power_w
    assert uavopt.verify(plan) == []


@pytest.fixture(scope="module")
def small():
    return uavopt.load("paper-uniform", {"users.outdoor": 25, "users.indoor": 25})


@pytest.mark.parametrize(
    ("clustering", "placement"),
    [
        *itertools.product(["kmeans", "pso", "ga"], ["pso", "ga", "abc"]),
        (DE(pop_size=20), Deap(deap_toolbox, algorithms.eaMuPlusLambda, pop_size=20)),
    ],
)
def test_the_papers_loop_counts_up_from_one(small, clustering, placement):
    plan = uavopt.plan(small, "paper", clustering=clustering, placement=placement)
    assert_serves_everyone(plan)
    assert plan.n_uavs > 1
    assert [(a.uavs, a.ok) for a in plan.history] == [
        (k, k == plan.n_uavs) for k in range(1, plan.n_uavs + 1)
    ]


def test_a_budget_gives_the_papers_fixed_iterations():
    batches = []
    counting = DE(pop_size=100, callback=lambda algorithm: batches.append(algorithm.n_gen))
    uavopt.plan(crowd([[0, 0], [50, 9]]), "paper", placement=Pymoo(counting), budget=5000)
    assert batches == list(range(1, 51))


@pytest.mark.parametrize("case", ["uniform-1", "beta-2", "deep-5", "hotspots-2"])
def test_joint_reaches_and_proves_the_best_known_fleet(case):
    known = pd.read_csv(PROBLEMS / "reference.csv", index_col="case").loc[case]
    plan = uavopt.plan(PROBLEMS / f"{case}.toml", steer=False)
    assert_serves_everyone(plan)
    assert (plan.status, plan.n_uavs, plan.lower_bound) == (
        "optimal",
        known.best_uavs,
        known.best_uavs,
    )
    assert plan.power_w.max() <= 1.05 * known.best_peak_w


def test_joint_takes_other_optimizers_for_its_stages(small):
    with pytest.raises(uavopt.InputError, match=r"pso.* failed"):
        uavopt.plan(small, placement="pso(initial_velocity=fast)")
    assert_serves_everyone(uavopt.plan(small, clustering="kmeans", placement="lbfgs"))


@pytest.mark.slow
def test_a_large_input_is_bracketed_and_gets_a_bound():
    plan = uavopt.plan(PROBLEMS / "large-1000.toml")
    assert_serves_everyone(plan)
    assert 20 <= plan.lower_bound < plan.n_uavs <= 40
    assert len(plan.history) < 15


@pytest.mark.parametrize("method", ["joint", "paper"])
@pytest.mark.parametrize(
    "scenario",
    [
        crowd([[3, 4]]),
        crowd([[3, 4]], indoor=True),
        crowd([[7, 7]] * 40, indoor=True, depth_m=52),
        crowd([[0, 0], [9000, 0], [0, 9000]] * 4, indoor=True),
        crowd([[x, 0] for x in range(0, 2000, 50)], indoor=True, uav=Uav(altitude_m=(90, 90))),
    ],
    ids=["one", "one indoors", "coincident", "three spots", "a line at a fixed altitude"],
)
def test_awkward_crowds(scenario, method):
    assert_serves_everyone(uavopt.plan(scenario, method))


@pytest.mark.parametrize("method", ["joint", "paper", "cpt"])
def test_the_same_seed_gives_the_same_plan(small, method):
    first, again, other = (uavopt.plan(small, method, seed=seed, effort=0.3) for seed in (0, 0, 1))
    assert first.usable and first.to_json() == again.to_json()
    assert first.positions_m.tolist() != other.positions_m.tolist()


def test_a_fixed_fleet_shows_its_powers_over_the_cap(uniform):
    plan = uavopt.plan(uniform, "paper", n_uavs=3)
    assert (plan.status, plan.n_uavs, plan.n_served) == ("not_found", 3, 100)
    assert any("over the cap" in fault for fault in uavopt.verify(plan))


def test_circles_serve_those_inside_them(uniform):
    plan = uavopt.plan(uniform, "cpt", n_uavs=4)
    centres = np.array([[250, 250], [250, 750], [750, 250], [750, 750]])
    inside = np.linalg.norm(uniform.users.xy_m - centres[:, None], axis=2).min(axis=0) <= 250
    assert (plan.circle_radius_m, plan.area_coverage) == pytest.approx((250, np.pi / 4))
    assert np.array_equal(plan.assignment >= 0, inside)


def test_an_empty_circle_gets_no_uav():
    scenario = uavopt.load(np.array([[10.0, 10.0]]), {"area.x_m": [0, 100], "area.y_m": [0, 100]})
    plan = uavopt.plan(scenario, "cpt")
    assert (plan.n_uavs, plan.n_served, uavopt.verify(plan)) == (1, 1, [])
    assert len(plan.history) > 1


def test_a_time_limit_still_gives_a_valid_plan():
    plan = uavopt.plan(PROBLEMS / "large-1000.toml", time_limit_s=0)
    assert_serves_everyone(plan)
    assert "time limit" in plan.warnings[-1]


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("after", [3, 150])
@pytest.mark.parametrize(
    "options", [{}, {"serve": 0.95}, {"n_uavs": 3}, {"n_uavs": 3, "max_rate": True}]
)
def test_ctrl_c_hands_back_a_valid_plan(uniform, monkeypatch, after, options):
    relocate, calls = rounds.relocate, itertools.count()

    def interrupted(*args):
        if next(calls) == after:
            signal.raise_signal(signal.SIGINT)
        relocate(*args)

    monkeypatch.setattr(rounds, "relocate", interrupted)
    plan = uavopt.plan(uniform, **options)
    assert plan.usable
    assert plan.n_served >= 100 * options.get("serve", 0.1 if "n_uavs" in options else 1)
    assert uavopt.verify(plan) == []
    short = "the rate is the highest found for this fleet, and is below the "
    short += "1 Mbit/s of radio.rate_bps"
    assert plan.warnings == ("the search was cut short by an interrupt",) + (short,) * (
        "max_rate" in options
    )
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("side", "spacing_m", "depth_m"), [(8, 20_000, 60), (6, 3000, 80)])
@pytest.mark.slow
def test_scattered_outliers_get_a_uav_each_and_the_crowd_one(side, spacing_m, depth_m):
    outliers = np.array(list(itertools.product(range(side), repeat=2))) * spacing_m
    xy = np.vstack([outliers, np.random.default_rng(1).uniform(0, 100, (300, 2))])
    plan = uavopt.plan(crowd(xy, np.arange(len(xy)) < side**2, depth_m, rate_bps=1e4), proof=False)
    assert_serves_everyone(plan)
    assert plan.n_uavs <= (side**2 + 1) * 1.025  # where a bracket ends


def test_clustering_by_distance_stops_early_among_many_users_and_says_why():
    plan = uavopt.plan(
        PROBLEMS / "large-10000.toml", "paper", clustering="lloyd", placement="lbfgs"
    )
    assert plan.status == "not_found" and max(attempt.uavs for attempt in plan.history) <= 1000
    assert plan.reason.startswith("Clustering by distance ignores the load")
