import pickle
import random

import numpy as np
import pytest
from deap import algorithms, base, tools
from helpers import grid, paper_factor, paper_loss
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import uavopt
from uavopt.optimizers import Deap, deap_toolbox
from uavopt.problems import ClusteringProblem, PlacementProblem


@pytest.fixture(scope="module")
def cluster(uniform):
    """A placement problem, and the least power on a dense grid."""
    users = np.flatnonzero((uniform.users.xy_m < 480).all(axis=1))
    loss = paper_loss(grid(uniform, 126, 5), uniform.users)[:, users].sum(axis=1)
    return PlacementProblem(uniform, users, 6), paper_factor(len(users), 6) * loss.min()


def operators():
    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=0.5)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


class Maximized(list):
    class Fitness(base.Fitness):
        weights = (1.0,)

    def __init__(self, genes):
        super().__init__(genes)
        self.fitness = self.Fitness()


def with_roulette(toolbox, roulette):
    toolbox.register("select", roulette)
    return toolbox


def with_population(low, high):
    toolbox = operators()
    toolbox.register(
        "population", lambda n: [Maximized(map(random.uniform, low, high)) for _ in range(n)]
    )
    return toolbox


@pytest.mark.parametrize(
    "optimizer",
    [
        *["pso", "ga", "abc", "lbfgs", "PSO(pop_size=20, adaptive=true)", ("de", {"F": 1})],
        *["de(variant=DE/rand/1/bin, pop_size=30)", "pymoo.algorithms.soo.nonconvex.de:DE(CR=0.9)"],
        *[
            DE(pop_size=40),
            DE,
            (DE, {"pop_size": 20}),
            operators(),
            (operators(), algorithms.eaSimple),
        ],
        (operators(), algorithms.eaMuPlusLambda, {"mu": 20, "lambda_": 40}),
        Deap(deap_toolbox, algorithms.eaMuCommaLambda, pop_size=30),
        with_population([0, 0, 60], [1000, 1000, 120]),
        with_roulette(operators(), tools.selRoulette),
        with_roulette(with_population([0, 0, 60], [1000, 1000, 120]), tools.selRoulette),
        with_roulette(operators(), tools.selStochasticUniversalSampling),
    ],
    ids=lambda optimizer: optimizer if isinstance(optimizer, str) else type(optimizer).__name__,
)
def test_every_form_comes_within_one_percent_of_a_dense_grid(cluster, optimizer):
    problem, least_w = cluster
    assert uavopt.solve(problem, optimizer).f == pytest.approx(least_w, rel=0.01)


def test_the_toolbox_works_in_a_users_own_loop(cluster):
    problem, least_w = cluster
    random.seed(1)
    toolbox, fame = deap_toolbox(problem), tools.HallOfFame(1)
    algorithms.eaSimple(
        toolbox.population(n=60), toolbox, 0.7, 0.3, 30, halloffame=fame, verbose=False
    )
    best = pickle.loads(pickle.dumps(fame[0]))
    assert best.fitness.values == toolbox.evaluate(best)
    assert best.fitness.values[1] == pytest.approx(least_w, rel=0.01)


@pytest.mark.parametrize("name", ["ga", "lloyd"])
def test_centroid_updates_reach_scikit_learns_optimum(uniform, name):
    problem = ClusteringProblem(uniform, 6)
    best = uavopt.solve(problem, "kmeans", budget=1000).f
    assert uavopt.solve(problem, name, budget=2000).f == pytest.approx(best, rel=0.005)


def test_starting_points_are_in_the_problems_units(cluster):
    start = np.array([200.0, 300.0, 70.0])
    assert uavopt.solve(cluster[0], NelderMead(x0=start), budget=1).x == pytest.approx(start)


def test_a_stalled_search_stops(cluster):
    result = uavopt.solve(cluster[0], "pso", patience=500)
    assert result.n_evals < 5000
    assert result.message == "the search stalled"


def test_a_loop_that_changes_nobody_still_ends(cluster):
    assert (
        uavopt.solve(cluster[0], "ea-simple(cxpb=0, mutpb=0, pop_size=50)", budget=120).n_evals
        == 120
    )


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [
        ("pos", "did you mean 'pso'"),
        ("pso(popsize=7)", "did you mean 'pop_size'"),
        ("pso(pop_size=0)", "at least 2"),
        ("pso(w=high)", "must be a number"),
        ("pso(initial_velocity=fast)", "check its parameters"),
        ("pso(40)", "write it like"),
        ("de(variant=best)", "cannot make de"),
        ("mu-plus-lambda(cxpb=0.9, mutpb=0.2)", "add up to 1"),
        ("no.such:Thing", "cannot import"),
        ("kmeans", "only clusters"),
        (42, "not an optimizer"),
        ((DE(), {"F": 0.4}), "already made"),
        (minimize(get_problem("sphere"), DE(), ("n_gen", 1), seed=1).algorithm, "already run"),
        (with_population([0] * 3, [1] * 3), "outside the problem's bounds"),
        (with_population([0] * 5, [1] * 5), "makes 5 genes"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_mistakes_are_named(cluster, optimizer, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.solve(cluster[0], optimizer, budget=300)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (FunctionalProblem(2, lambda x: np.nan, xl=0, xu=1), "gave NaN"),
        (get_problem("zdt1"), "pso takes one objective"),
    ],
    ids=["nan", "two objectives"],
)
def test_unfit_problems_are_named(problem, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.solve(problem)
