"""What every named optimizer must do."""

import random

import numpy as np
import pytest

import uavopt
from uavopt.optimizers.names import NAMES
from uavopt.problems import ClusteringProblem, JointProblem, PlacementProblem

GENERAL = [name for name, entry in NAMES.items() if not entry.clustering_only]
# Both are past the first generation of the default population, and a multiple of none.
BUDGET, BRKGA_BUDGET = 537, 1037


def watched(problem):
    """Run `solve` while noting every point that reaches the problem."""

    def run(name, budget=None, seed=0):
        budget = budget or (BRKGA_BUDGET if name == "brkga" else BUDGET)
        seen = []
        problem.callback = lambda x, out: seen.append(np.column_stack([x, out["F"]]))
        result = uavopt.solve(problem, name, budget=budget, seed=seed)
        x = np.vstack(seen)[:, :-1]
        assert (problem.xl <= x).all()
        assert (x <= problem.xu).all()
        assert result.n_evals == budget
        assert len(x) == budget or name == "kmeans"  # which is charged for its own iterations
        assert result.f == np.vstack(seen)[:, -1].min() == result.trace[-1, 1]
        assert result.f == pytest.approx(problem.evaluate(result.x, return_values_of=["F"])[0])
        return result, x

    return run


@pytest.mark.parametrize(
    ("name", "stage"),
    [(name, "clustering") for name in NAMES]
    + [(n, s) for n in GENERAL for s in ("placement", "joint")],
)
def test_budget_bounds_and_repeatability(uniform, name, stage):
    problem = {
        "clustering": ClusteringProblem(uniform, 3),
        "placement": PlacementProblem(uniform, range(17), 6),
        "joint": JointProblem(uniform, 2),
    }[stage]
    before = random.getstate(), np.random.get_state()[1].tolist()
    _, first = watched(problem)(name)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    if NAMES[name].repeats:
        random.random(), np.random.random()
        assert np.array_equal(watched(problem)(name)[1], first)


@pytest.mark.parametrize("name", GENERAL)
def test_fixed_altitude_and_an_infeasible_problem(uniform, name):
    scenario = uavopt.load(uniform, {"uav.altitude_m": [100, 100]})
    result, x = watched(PlacementProblem(scenario, n_uavs=1))(name, 450)
    assert (x[:, 2] == 100).all()
    assert not result.feasible
    assert result.violation == pytest.approx(result.f - 1)


@pytest.mark.parametrize("name", [name for name in GENERAL if name != "random"])
def test_a_small_feasible_region_is_found(uniform, name):
    least_w = uavopt.solve(PlacementProblem(uniform, range(50, 60), 6), "lbfgs", budget=300).f
    tight = uavopt.load(uniform, {"uav.max_power_w": 1.002 * least_w})
    problem = PlacementProblem(tight, range(50, 60), 6)
    samples = np.random.default_rng(1).uniform(problem.xl, problem.xu, (50_000, 3))
    assert (problem.evaluate(samples)[1] <= 0).mean() < 2e-4
    budget = 9000 if name == "brkga" else 4000  # its default population is 1,000
    hits = []
    problem.callback = lambda x, out: hits.extend(np.flatnonzero(out["G"] <= 0))
    limits = {"budget": budget, "patience": budget // 2, "stop": lambda: bool(hits)}
    assert uavopt.solve(problem, name, **limits).feasible


@pytest.mark.parametrize("name", NAMES)
def test_a_budget_of_one(uniform, name):
    assert uavopt.solve(ClusteringProblem(uniform, 2), name, budget=1).n_evals == 1
