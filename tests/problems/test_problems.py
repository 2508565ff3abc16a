import numpy as np
import pytest
from helpers import crowd, paper_factor, paper_loss
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

import uavopt
from uavopt.problems import ClusteringProblem, FleetProblem, JointProblem, PlacementProblem

RNG = np.random.default_rng


@pytest.mark.parametrize("squared", [True, False])
@pytest.mark.parametrize("population", [1, 7])
def test_clustering_is_equation_8(uniform, squared, population):
    x = RNG(1).uniform(0, 1000, (population, 12))
    expected = [
        (cdist(c.reshape(6, 2), uniform.users.xy_m).min(0) ** (1 + squared)).sum() for c in x
    ]
    assert ClusteringProblem(uniform, 6, squared=squared).evaluate(x)[:, 0] == pytest.approx(
        expected
    )


def test_no_cluster_stays_empty():
    problem = ClusteringProblem(crowd([[5, 5]] * 7), 5)
    assert set(problem.labels(np.zeros(10))) == set(range(5))


def test_placement_is_watts_with_the_cap_as_a_constraint(uniform):
    problem = PlacementProblem(uniform, users=range(40, 57), n_uavs=6)
    x = RNG(1).uniform(problem.xl, problem.xu, (9, 3))
    f, g = problem.evaluate(x)
    expected = paper_factor(17, 6) * paper_loss(x, uniform.users)[:, 40:57].sum(axis=1)
    assert f[:, 0] == pytest.approx(expected)
    assert g == pytest.approx(f - 1)


@pytest.mark.parametrize("users", [[], [100], [-1], [1, 1], [0.5], 5])
def test_bad_users_are_refused(uniform, users):
    with pytest.raises(uavopt.InputError, match="indices from 0 to 99"):
        PlacementProblem(uniform, users, 2)


def test_plain_pymoo_runs_even_at_a_fixed_altitude(uniform):
    problem = PlacementProblem(uavopt.load(uniform, {"uav.altitude_m": [80, 80]}), range(17), 6)
    result = minimize(problem, PSO(), ("n_gen", 15), seed=1)
    assert result.X[2] == pytest.approx(80, abs=1e-12)
    assert result.F[0] < 1


def test_the_joint_objective_is_the_peak_of_the_decoded_layout(uniform):
    problem = JointProblem(uniform, 4)
    x = RNG(2).uniform(problem.xl, problem.xu, (20, 16))
    peaks = [uniform.power_w(*problem.decode(one)).max() for one in x]
    assert problem.evaluate(x)[0][:, 0] == pytest.approx(peaks)


def test_zones_and_separation_are_constraints(uniform):
    rules = {"area.no_fly": [[[0, 0], [200, 0], [200, 200], [0, 200]]], "uav.min_separation_m": 50}
    scenario = uavopt.load("paper-uniform", rules)
    g = PlacementProblem(scenario, range(5)).evaluate(np.array([[150, 100, 60], [300, 100, 60.0]]))[
        1
    ]
    assert g[:, 1] == pytest.approx([50.5, 0])
    pair = np.array([500, 500, 60, 0, 520, 500, 60, 0.0])
    assert JointProblem(scenario, 2).evaluate(pair)[1][1] == pytest.approx(30)


@pytest.mark.parametrize(("power", "of"), [("peak", np.max), ("total", np.sum)])
def test_nsga2_finds_a_front(uniform, power, of):
    problem = FleetProblem(uniform, 5, power=power)
    result = minimize(problem, NSGA2(40), ("n_gen", 15), seed=1)
    assert len(set(result.F[:, 0])) >= 3
    for x, (k, watts) in zip(result.X, result.F, strict=True):
        positions, uav = problem.decode(x)
        assert (len(positions), of(uniform.power_w(positions, uav))) == pytest.approx((k, watts))
