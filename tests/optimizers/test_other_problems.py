"""`solve` on several objectives, on mixed variables, and on genomes of any length."""

import random

import numpy as np
import pytest
from conformance import Mixed
from deap import base, tools
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.problems import get_problem
from scipy.optimize import dual_annealing

import uavopt
from uavopt.optimizers import Deap, Function, Individual, Pymoo, deap_toolbox
from uavopt.problems import PositionsProblem, SitesProblem


@pytest.mark.parametrize(
    "optimizer",
    [
        "nsga2",
        "random",
        Deap(deap_toolbox, pop_size=20),
        MixedVariableGA(20, survival=RankAndCrowding()),
    ],
    ids=lambda one: one if isinstance(one, str) else type(one).__name__,
)
def test_the_front_is_all_that_brute_force_finds_among_the_points_evaluated(optimizer):
    problem, seen = get_problem("tnk"), []
    problem.callback = lambda x, out: seen.extend(np.hstack([out["F"], out["G"]]))
    result = uavopt.solve(problem, optimizer, budget=400)
    f, is_feasible = np.array(seen)[:, :2], (np.array(seen)[:, 2:] <= 0).all(axis=1)
    best = {
        tuple(one)
        for one in f[is_feasible]
        if not ((f[is_feasible] <= one).all(axis=1) & (f[is_feasible] < one).any(axis=1)).any()
    }
    front = result.front
    assert len(seen) == 400 and len(best) > 2
    assert front[["f1", "f2"]].to_numpy().tolist() == sorted(map(list, best)) == result.f.tolist()
    assert np.array_equal(f[front["n_evals"] - 1], result.f)
    assert np.array_equal(problem.evaluate(np.vstack(front["x"]))[0], result.f)


def test_with_nothing_feasible_the_front_is_empty_and_the_nearest_point_is_kept():
    problem = get_problem("tnk")
    problem.xu = np.array([0.1, 0.1])
    result = uavopt.solve(problem, "nsga2", budget=100)
    assert result.front.empty and not result.feasible
    assert problem.evaluate(result.x)[1].clip(0).sum() == result.violation


def annealing(objective, bounds, budget, seed):
    dual_annealing(objective, bounds, seed=seed)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "optimizer",
    [MixedVariableGA(20), "pso(pop_size=20)", "ga", Function(annealing)],
    ids=lambda one: one if isinstance(one, str) else type(one).__name__,
)
def test_mixed_variables_are_solved_and_come_as_their_own_types(optimizer):
    x = uavopt.solve(Mixed(), optimizer, budget=1000).x
    assert (x["n"], x["b"], x["c"]) == (4, False, "a") and x["x"] == pytest.approx(300, abs=10)
    assert isinstance(x["n"], int | np.integer) and isinstance(x["b"], bool | np.bool_)


def test_the_cube_gives_each_whole_value_an_equal_share():
    problem, seen = Mixed(), []
    problem.callback = lambda x, out: seen.extend(point["n"] for point in x)
    uavopt.solve(problem, "random", budget=1800)
    assert np.bincount(seen)[1:] == pytest.approx(200, abs=40)


def test_an_algorithm_for_mixed_variables_chooses_whole_sites(uniform):
    problem = SitesProblem(uavopt.load(uniform, {"area.grid_m": 250}), 4)
    assert uavopt.solve(problem, MixedVariableGA(10), budget=50).x.dtype.kind == "i"


class Sum(ElementwiseProblem):
    """The fewest digits that add up to 30. Those are four, and no first genome has so many."""

    def _evaluate(self, x, out, *args, **kwargs):
        digits = x if self.n_var == -1 else x[0]
        out["F"] = len(digits) + 2 * abs(sum(digits) - 30)


def digits():
    return random.choices(range(10), k=random.randint(1, 3))


def messy():
    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxMessyOnePoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=9, indpb=0.3)
    return toolbox


@pytest.mark.parametrize("n_var", [-1, 1])
def test_deaps_genomes_may_change_their_length(n_var):
    toolbox = messy()
    toolbox.register("population", lambda n: [Individual(digits()) for _ in range(n)])
    result = uavopt.solve(Sum(n_var=n_var), Deap(toolbox, pop_size=40), budget=2000)
    found = result.x if n_var == -1 else result.x[0]
    assert (result.f, len(found), sum(found)) == (4, 4, 30)


def test_pymoos_may_too():
    def column(genomes):
        return np.fromiter(genomes, dtype=object)[:, None]

    class Digits(Sampling):
        def _do(self, problem, n, **kwargs):
            return column(digits() for _ in range(n))

    class Messy(Crossover):
        def _do(self, problem, x, **kwargs):
            pairs = [tools.cxMessyOnePoint(a[:], b[:]) for a, b in x[..., 0].T]
            return np.array([column(children) for children in zip(*pairs, strict=True)])

    class Redraw(Mutation):
        def _do(self, problem, x, **kwargs):
            return column(tools.mutUniformInt(one[:], 0, 9, 0.1)[0] for one in x[:, 0])

    ga = GA(40, Digits(), crossover=Messy(2, 2), mutation=Redraw(), eliminate_duplicates=False)
    assert uavopt.solve(Sum(n_var=1), Pymoo(ga), budget=2000).f == 4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_cannot_run_is_refused_with_its_cause(uniform):
    with pytest.raises(uavopt.InputError, match="genomes of any length need a Problem with n_var"):
        uavopt.solve(PositionsProblem(uniform, 4), messy(), budget=300)
    for optimizer in ("pso", "ga", "abc", messy(), Function(annealing), Pymoo(GA())):
        with pytest.raises(uavopt.InputError, match="Sum lacks finite bounds"):
            uavopt.solve(Sum(), optimizer, budget=50)
