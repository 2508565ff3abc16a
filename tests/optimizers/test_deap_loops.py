"""A DEAP toolbox runs under the loop that it was made for, with individuals like DEAP's own."""

import pickle
import random

import numpy as np
import pytest
from deap import algorithms, base, cma, tools
from pymoo.problems import get_problem

import uavopt
from uavopt.optimizers import Deap, Individual, deap_toolbox
from uavopt.optimizers.roulette import spun
from uavopt.problems import ClusteringProblem, CoverageProblem, PositionsProblem

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_clone_keeps_what_a_loop_has_set_and_shares_nothing(uniform):
    toolbox = deap_toolbox(ClusteringProblem(uniform, 4))
    one = toolbox.individual()
    one.step, one.speed, one.fitness.values = 0.1, [1.0], (0, 5)
    for twin in (toolbox.clone(one), pickle.loads(pickle.dumps(one))):
        assert (twin, twin.step, twin.speed, twin.fitness) == (one, 0.1, [1.0], one.fitness)
        assert twin.speed is not one.speed and twin.fitness is not one.fitness
    nested = Individual([[1.0]])
    assert toolbox.clone(nested)[0] is not nested[0]


def test_a_toolboxs_own_clone_is_used(uniform):
    cloned, toolbox = [], base.Toolbox()
    toolbox.register("clone", lambda one: cloned.append(1) or Individual(one))
    uavopt.solve(ClusteringProblem(uniform, 2), Deap(toolbox, pop_size=10), budget=15)
    assert cloned


def with_strategy(centre, sigma, made):
    strategy, toolbox = cma.Strategy(centre, sigma), base.Toolbox()
    toolbox.register("generate", strategy.generate, Individual)
    toolbox.register("update", strategy.update)
    made.append(strategy)
    return toolbox


def test_a_function_that_makes_a_strategy_gets_its_loop(uniform):
    problem, made = PositionsProblem(uniform, 4), []

    def make(box):
        return with_strategy([0.5] * box.n_var, 0.2, made)

    uavopt.solve(problem, Deap(make), budget=100)
    assert made[0].update_count == 99 // made[0].lambda_
    with pytest.warns(UserWarning, match="eaSimple never calls 'generate'"):
        uavopt.solve(problem, Deap(make, algorithms.eaSimple), budget=10)


def test_a_strategy_in_the_wrong_units_is_named_and_the_advice_works(uniform):
    problem, in_cube = PositionsProblem(uniform, 4), with_strategy([0.5] * 12, 0.2, [])
    with pytest.raises(uavopt.InputError, match="units='cube'"):
        uavopt.solve(problem, in_cube, budget=600)
    assert uavopt.solve(problem, Deap(in_cube, units="cube"), budget=600).f < 1.3

    def in_metres(_):
        return with_strategy([500, 500, 90] * 4, 20, [])

    with pytest.warns(UserWarning, match="units='problem'"):
        uavopt.solve(problem, Deap(in_metres), budget=50)
    assert uavopt.solve(problem, Deap(in_metres, units="problem"), budget=50).x[0] < 700


def test_a_selection_of_survivors_gets_a_loop_that_drops_some():
    def front(*loop):
        optimizer = Deap(deap_toolbox, *loop, pop_size=20)
        return uavopt.solve(get_problem("zdt1", n_var=5), optimizer, budget=300).f

    assert np.array_equal(front(), front(algorithms.eaMuPlusLambda))
    with pytest.warns(UserWarning, match="nobody is ever dropped"):
        front(algorithms.eaSimple)


def climber(read):
    def climb(population, toolbox):
        here = population[0]
        here.fitness.values = toolbox.evaluate(here)
        while True:
            (there,) = toolbox.mutate(toolbox.clone(here))
            there.fitness.values = toolbox.evaluate(there)
            here = there if read(there, toolbox) <= read(here, toolbox) else here

    return Deap(deap_toolbox, climb)


def test_a_loop_that_takes_the_violation_for_the_objective_is_told(uniform):
    problem = ClusteringProblem(uniform, 4)
    for first in (lambda one, _: one.fitness.values[0], lambda one, box: box.evaluate(one)[0]):
        with pytest.warns(UserWarning, match=r"reads only fitness.values\[0\]"):
            uavopt.solve(problem, climber(first), budget=50)
    assert uavopt.solve(problem, climber(lambda one, _: one.fitness.values[-1]), budget=999).f < 4e6


def test_a_roulette_favours_the_least_cost_by_rank():
    population = [Individual([cost]) for cost in (1, 2, 3, 100)]
    for one in population:
        one.fitness.values = 0, one[0]
    random.seed(1)
    picks = [one[0] for one in spun(tools.selRoulette, population, 4000)]
    shares = [picks.count(cost) / 4000 for cost in (1, 2, 3, 100)]
    assert shares == pytest.approx([0.4, 0.3, 0.2, 0.1], abs=0.03)


def test_a_roulette_on_people_served_is_deaps_own(uniform):
    class Served(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = type("Most", (base.Fitness,), {"weights": (1.0,)})()

    toolbox = deap_toolbox(CoverageProblem(uniform, 2))
    random.seed(1)
    population = [Served(one) for one in toolbox.population(n=8)]
    for one in population:
        one.fitness.values = toolbox.evaluate(one)
    state = random.getstate()
    ours = spun(tools.selRoulette, population, 20)
    random.setstate(state)
    assert ours == tools.selRoulette(population, 20)


def test_a_roulette_that_cannot_be_reached_is_warned_of():
    toolbox = base.Toolbox()
    toolbox.register("select", lambda population, k: tools.selRoulette(population, k))
    with pytest.warns(UserWarning, match="selRoulette favours the worst"):
        uavopt.solve(get_problem("sphere"), toolbox, budget=10)
    toolbox.register("select", tools.selRoulette, fit_attr="fitness")
    assert uavopt.solve(get_problem("sphere", n_var=3), toolbox, budget=1500).f < 1e-3


@pytest.mark.parametrize("budget", [20, 33])
def test_a_hall_of_fame_has_the_last_generation_too(budget):
    fame = tools.HallOfFame(1)
    result = uavopt.solve(
        get_problem("sphere"), Deap(base.Toolbox(), None, 20, halloffame=fame), budget=budget
    )
    assert fame[0].fitness.values == (0, result.f)


def test_a_list_that_a_loop_clears_holds_the_last_run_and_a_copied_recorder_is_named():
    curve, fame = [], tools.HallOfFame(1)

    def loop(population, toolbox):
        curve.clear()
        for one in population:
            curve.append(toolbox.evaluate(one)[-1])

    def hoarding(population, toolbox):
        fame.update(toolbox.map(toolbox.evaluate, population))

    for seed in (1, 2):
        result = uavopt.solve(
            get_problem("sphere"), Deap(base.Toolbox(), loop), budget=5, seed=seed
        )
    assert (len(curve), curve[0]) == (4, result.trace[0, 1])
    with pytest.warns(UserWarning, match="its own copy of this HallOfFame"):
        uavopt.solve(get_problem("sphere"), Deap(base.Toolbox(), hoarding), budget=5)
