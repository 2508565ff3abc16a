import pickle

import numpy as np
import pytest
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import uavopt
from uavopt.optimizers import ABC


@pytest.mark.parametrize("name", ["sphere", "rastrigin", "ackley"])
def test_it_solves_pymoos_benchmarks(name):
    result = minimize(get_problem(name, n_var=4), ABC(20, 20), ("n_gen", 200), seed=1)
    assert result.F[0] < 1e-4


def test_ask_and_tell_with_pickling_between_phases_equals_minimize():
    problem, phases = get_problem("rastrigin", n_var=3), set()
    colony = ABC(10, 5, limit=3).setup(problem, termination=("n_gen", 30), seed=4)
    while colony.has_next():
        phases.add(colony.phase)
        bees = colony.ask()
        colony = pickle.loads(pickle.dumps(colony))
        colony.tell(infills=colony.evaluator.eval(problem, bees))
    assert phases == {"employed", "onlooker", "scout"}
    assert np.array_equal(
        colony.result().X, minimize(problem, ABC(10, 5, limit=3), ("n_gen", 30), seed=4).X
    )


def test_scouts_never_lose_the_best_and_history_and_callbacks_see_generations(capsys):
    problem, seen, generations = get_problem("ackley", n_var=3), [], []
    problem.callback = lambda x, out: seen.append(out["F"].min())
    options = {
        "save_history": True,
        "verbose": True,
        "callback": lambda a: generations.append(a.n_gen),
    }
    result = minimize(problem, ABC(6, 3, limit=1), ("n_gen", 25), seed=2, **options)
    assert result.F[0] == min(seen) < result.pop.get("F").min()
    assert generations == [step.n_gen for step in result.history] == list(range(1, 26))
    assert "f_min" in capsys.readouterr().out


def test_a_generation_of_the_papers_colony_is_150_evaluations():
    result = minimize(get_problem("sphere", n_var=3), ABC(), ("n_gen", 11), seed=1)
    assert result.algorithm.evaluator.n_eval == 100 + 10 * 150


def test_it_keeps_to_constraints():
    result = minimize(get_problem("g24"), ABC(30, 30), ("n_gen", 100), seed=1)
    assert result.CV[0] == 0
    assert result.F[0] == pytest.approx(-5.508, abs=0.2)


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(uavopt.InputError, match="did you mean 'pop_size'"):
        ABC(popsize=3)
