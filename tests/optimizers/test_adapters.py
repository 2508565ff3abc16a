"""What other people's minimizers, operators and toolboxes are shown, and what they are told."""

import numpy as np
import pytest
from deap import algorithms, base, cma, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.callback import Callback
from pymoo.core.repair import Repair
from scipy.optimize import differential_evolution, minimize

import uavopt
from uavopt.optimizers import Deap, Function, Pymoo, deap_toolbox
from uavopt.optimizers.deap_adapter import Individual
from uavopt.problems import FleetProblem, PlacementProblem


@pytest.fixture
def problem(uniform):
    return PlacementProblem(uniform, range(17), 6)


def evolution(objective, bounds, budget, seed):
    differential_evolution(objective, bounds, seed=seed)


def early(objective, bounds, budget, seed):
    minimize(objective, np.random.uniform(*bounds.T), method="Nelder-Mead", options={"maxfev": 30})


def batches(objective, bounds, budget, seed):
    while True:
        objective(np.random.default_rng(seed).normal(500, 900, (64, len(bounds))))


@pytest.mark.parametrize("fn", [evolution, early, batches])
def test_a_function_spends_its_budget_within_the_bounds_and_repeats(problem, fn):
    seen = []
    problem.callback = lambda x, out: seen.extend(x)
    first = uavopt.solve(problem, Function(fn), budget=333, seed=4)
    assert len(seen) == first.n_evals == 333
    assert np.array_equal(seen, np.clip(seen, problem.xl, problem.xu))
    assert uavopt.solve(problem, Function(fn), budget=333, seed=4).f == first.f
    assert uavopt.solve(problem, Function(fn), budget=333, seed=5).f != first.f


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [
        (Function(lambda *args: None), "without evaluating"),
        (Function(lambda objective, *args: objective([1, 2])), "points of 3 values"),
        (evolution, "Function"),
    ],
)
def test_a_wrong_function_names_its_cause(problem, optimizer, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.solve(problem, optimizer, budget=50)


class Ceiling(Repair):
    def _do(self, problem, x, **kwargs):
        assert len(problem.scenario.users) == 100
        return np.minimum(x, [np.inf, np.inf, 80])


def test_an_operator_in_metres_works_in_the_problems_units_and_is_warned_of_the_cube(problem):
    assert uavopt.solve(problem, Pymoo(GA(20, repair=Ceiling())), budget=300).x[2] <= 80 + 1e-9
    with pytest.warns(UserWarning, match="Ceiling.*units="):
        assert uavopt.solve(problem, GA(20, repair=Ceiling()), budget=300).x[2] > 100


@pytest.mark.parametrize("budget", [100, 110])
def test_a_callback_sees_the_last_generation_and_knows_how_many_there_are(problem, budget):
    seen = []

    class Watch(Callback):
        def notify(self, algorithm):
            seen.append((algorithm.n_gen, algorithm.termination.n_max_gen, algorithm.opt[0].F[0]))

    result = uavopt.solve(problem, Pymoo(GA(20, callback=Watch())), budget=budget)
    generations = -(-budget // 20)
    assert [row[:2] for row in seen] == [(n + 1, generations) for n in range(generations)]
    assert (seen[-1][2], result.n_evals) == (result.f, budget)


@pytest.mark.parametrize("in_a_closure", [False, True])
def test_no_run_starts_from_what_another_has_learnt(problem, in_a_closure):
    strategy = cma.Strategy(centroid=[100.0, 100.0, 90.0], sigma=30, lambda_=10)
    toolbox = base.Toolbox()
    toolbox.register("generate", strategy.generate, Individual)
    toolbox.register("update", strategy.update)
    if in_a_closure:
        toolbox.register("generate", lambda: strategy.generate(Individual))
        toolbox.register("update", lambda population: strategy.update(population))
    first, second = (uavopt.solve(problem, toolbox, budget=100).trace for _ in range(2))
    assert np.array_equal(first, second)
    assert strategy.update_count == 0


def test_a_toolbox_for_two_objectives_has_both(uniform):
    fleets = FleetProblem(uniform, 5)
    toolbox = deap_toolbox(fleets)
    population, _ = algorithms.eaMuPlusLambda(
        toolbox.population(n=8), toolbox, 8, 8, 0.6, 0.3, ngen=2, verbose=False
    )
    expected = fleets.evaluate(np.array(population), return_values_of=["F"])
    assert np.array([one.fitness.values for one in population]) == pytest.approx(expected)


def own_evaluate(problem):
    toolbox = deap_toolbox(problem)
    toolbox.register("evaluate", lambda individual: (0.0,))
    return toolbox


def penalty(problem):
    toolbox = deap_toolbox(problem)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda individual: False, 1e9))
    return toolbox


def other_name(problem):
    toolbox = base.Toolbox()
    toolbox.register("crossover", tools.cxBlend, alpha=0.3)
    return toolbox


@pytest.mark.parametrize(
    ("make", "message"),
    [(own_evaluate, "`evaluate` is not used"), (penalty, "penalty"), (other_name, "'crossover'")],
)
def test_what_is_not_used_of_a_toolbox_is_named(problem, make, message):
    with pytest.warns(UserWarning, match=message):
        uavopt.solve(problem, Deap(make), budget=150)
