"""`PositionsProblem` against the paper's formulas and brute force."""

import itertools

import numpy as np
import pytest
from helpers import crowd, hills, paper_factor, paper_loss

import uavopt
from uavopt.problems import PositionsProblem


def peak_w(loss, assignment):
    k = len(loss)
    return max(
        paper_factor((assignment == uav).sum(), k) * loss[uav, assignment == uav].sum()
        for uav in range(k)
    )


def points(problem, count):
    return np.random.default_rng(1).uniform(problem.xl, problem.xu, (count, problem.n_var))


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_objective_is_the_highest_power_of_what_decode_gives(uniform, k):
    problem = PositionsProblem(uniform, k)
    x = points(problem, 8)
    f, g = problem.evaluate(x)
    for point, value in zip(x, f[:, 0], strict=True):
        positions_m, assignment = problem.decode(point)
        assert positions_m.ravel() == pytest.approx(point)
        assert value == pytest.approx(peak_w(paper_loss(positions_m, uniform.users), assignment))
    assert g == pytest.approx(f - 1)


def test_balancing_is_close_to_the_best_assignment_and_far_better_than_the_nearest():
    rng = np.random.default_rng(2)
    scenario = crowd(rng.uniform(0, 600, (12, 2)), rng.random(12) < 0.5)
    problem = PositionsProblem(scenario, 2)
    every = np.array(list(itertools.product(range(2), repeat=12)))
    balanced, nearest = [], []
    for x in points(problem, 10):
        loss = paper_loss(x.reshape(2, 3), scenario.users)
        best = min(peak_w(loss, assignment) for assignment in every)
        balanced.append(problem.evaluate(x)[0][0] / best)
        nearest.append(peak_w(loss, loss.argmin(axis=0)) / best)
    assert min(balanced) > 1 - 1e-9
    assert np.mean(balanced) < 1.25
    assert np.mean(balanced) - 1 < (np.mean(nearest) - 1) / 3


def test_people_at_one_spot_are_shared_between_uavs_at_one_spot():
    problem = PositionsProblem(crowd([[0, 0]] * 60), 3)
    _, assignment = problem.decode([0, 0, 60] * 3)
    assert np.bincount(assignment, minlength=3).max() <= 26


def test_on_terrain_a_point_stands_for_the_nearest_site():
    scenario = hills(1)
    problem = PositionsProblem(scenario, 3)
    (x,) = points(problem, 1)
    positions_m, _ = problem.decode(x)
    assert scenario.airspace.faults(positions_m) == []
    assert problem.evaluate(positions_m.ravel())[0] == pytest.approx(problem.evaluate(x)[0])


def test_a_fleet_of_none_is_refused(uniform):
    with pytest.raises(uavopt.InputError, match="n_uavs"):
        PositionsProblem(uniform, 0)
