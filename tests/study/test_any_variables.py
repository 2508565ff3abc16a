"""Studies of Problems with mixed variables, with points that are any objects, and that change."""

import json
import operator
import random
import sys
from dataclasses import dataclass
from enum import Enum
from functools import partial

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from deap import base, gp, tools
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems.dyn import TimeSimulation
from pymoo.problems.dynamic.df import DF1

import uavopt
from uavopt.optimizers import Deap, Pymoo
from uavopt.outputs.write_study import study_figures
from uavopt.study.points import as_data, from_data

SMALL = {"runs": 2, "budget": 60}


class Design(ElementwiseProblem):
    def __init__(self, n_obj=1):
        variables = {
            "height": Real(bounds=(0, 5)),
            "run": Integer(bounds=(1, 9)),  # a study's tables have a column of this name
            "tethered": Binary(),
            "antenna": Choice(options=["=dipole", "patch"]),
        }
        super().__init__(vars=variables, n_obj=n_obj)

    def _evaluate(self, x, out, *args, **kwargs):
        cost = (x["height"] - 2) ** 2 + x["run"] + x["tethered"] + (x["antenna"] == "patch")
        out["F"] = [cost, -x["height"]][: self.n_obj]


class Route(Problem):
    """A point is a list of any length."""

    def __init__(self, n_obj=1):
        super().__init__(n_var=-1, n_obj=n_obj)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.array([[abs(sum(one) - 4), len(one)][: self.n_obj] for one in x])


class Cost(base.Fitness):
    weights = (-1.0,)


class Costs(base.Fitness):
    weights = (-1.0, -1.0)


class Genome(list):
    def __init__(self, fitness):
        super().__init__(random.random() for _ in range(random.randint(2, 5)))
        self.fitness = fitness()


def resized(genome):
    genome.append(random.random()) if random.random() < 0.6 or len(genome) < 3 else genome.pop()
    return (genome,)


def growing(pop_size=10, fitness=Cost):
    toolbox = base.Toolbox()
    toolbox.register("population", tools.initRepeat, list, partial(Genome, fitness))
    toolbox.register("mate", lambda a, b: (a, b))
    toolbox.register("mutate", resized)
    toolbox.register("select", tools.selTournament, tournsize=2)
    return Deap(toolbox, pop_size=pop_size)


class Word(ElementwiseProblem):
    """A point is one object, as in pymoo's own guide."""

    def __init__(self):
        super().__init__(n_var=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = abs(sum(x[0]) - 20)


class Lists(Sampling):
    def _do(self, problem, n_samples, **kwargs):
        lists = (list(range(np.random.randint(2, 7))) for _ in range(n_samples))
        return np.fromiter(lists, dtype=object)[:, None]


class Unchanged(Crossover):
    def _do(self, problem, x, **kwargs):
        return x.copy()


class Longer(Mutation):
    def _do(self, problem, x, **kwargs):
        lists = ([*one, np.random.randint(5)] for one in x[:, 0])
        return np.fromiter(lists, dtype=object)[:, None]


def on_lists(pop_size=10):
    parts = {"crossover": Unchanged(2, 2), "mutation": Longer(), "eliminate_duplicates": False}
    return Pymoo(GA(pop_size, Lists(), **parts), units="problem")


class Moving(Problem):
    def __init__(self):
        super().__init__(n_var=2, xl=0, xu=1)
        self.t = 0

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x - self.t / 10) ** 2).sum(axis=1) + self.t


def tick(algorithm):
    algorithm.problem.t += 1


def ticking(pop_size=10):
    return Pymoo(GA(pop_size, callback=tick), units="problem")


def mixed_fronts(pop_size=10):
    return MixedVariableGA(pop_size, survival=RankAndCrowding())


def following(pop_size=10):
    return Pymoo(DNSGA2(pop_size=pop_size, callback=TimeSimulation()), units="problem")


# What makes the Problem, and what makes an optimizer for it.
CASES = {
    "mixed": (Design, lambda pop_size=10: MixedVariableGA(pop_size)),
    "mixed fronts": (partial(Design, 2), mixed_fronts),
    "any length": (Route, growing),
    "any length, fronts": (partial(Route, 2), lambda pop_size=10: growing(pop_size, Costs)),
    "one object": (Word, on_lists),
    "changed by a callback": (Moving, ticking),
    "pymoo's dynamic": (lambda: DF1(taut=2, n_var=3), following),
}


def outcome(comparison):
    tables = comparison.runs[["f", "n_evals", "error"]], comparison.solutions, comparison.fronts
    return [repr(table.to_dict("list")) for table in tables]


@pytest.mark.parametrize("name", CASES)
def test_each_run_is_that_of_solve_and_outlasts_a_resume(name, tmp_path):
    problem, make = CASES[name]
    given, told = problem(), []
    compare = partial(uavopt.compare, given, {"mine": make()}, baseline=False, **SMALL)

    def interrupt(message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(out=tmp_path, progress=interrupt)
    result = compare(out=tmp_path, progress=told.append)
    assert told == ["2 of 2 runs"] and set(result.runs["error"]) == {""}
    assert outcome(result) == outcome(compare()) == outcome(uavopt.load_comparison(tmp_path))
    for run, seed in enumerate(result.runs["seed"]):
        alone = uavopt.solve(problem(), make(), budget=SMALL["budget"], seed=seed)
        stored = result.fronts if given.n_obj > 1 else result.solutions
        points = stored["x"][stored["run"] == run]
        np.testing.assert_equal(list(points), list(alone.front.sort_values("n_evals")["x"]))
    for file in (tmp_path / "ioh").rglob("*.json"):
        assert json.loads(file.read_text())["scenarios"][0]["dimension"] >= 1


@pytest.fixture
def as_in_a_notebook():
    """Workers cannot import this file, so its classes are sent to them whole."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


@pytest.mark.slow
@pytest.mark.usefixtures("as_in_a_notebook")
@pytest.mark.parametrize("name", CASES)
def test_workers_give_the_same_comparison_and_tuning(name, tmp_path):
    problem, make = CASES[name]
    compare = partial(uavopt.compare, problem(), {"mine": make()}, baseline=False, **SMALL)
    result = compare(jobs=2, out=tmp_path / "compared")
    assert outcome(result) == outcome(compare())
    study_figures(result, tmp_path / "compared")
    assert (tmp_path / "compared" / "convergence.png").exists()

    options = {"space": {"pop_size": (6, 20)}, "test_runs": 2, **SMALL}
    tune = partial(uavopt.tune, problem(), make, **options)
    tune(trials=1, jobs=2, out=tmp_path / "tuned")
    resumed, unbroken = tune(trials=3, out=tmp_path / "tuned"), tune(trials=3)
    assert resumed.trials.equals(unbroken.trials) and resumed.errors == ("", "", "")
    assert outcome(uavopt.load_tuning(tmp_path / "tuned").held_out) == outcome(unbroken.held_out)


def test_tables_have_a_column_for_each_named_variable_and_each_gene(tmp_path):
    result = uavopt.compare(Design(), "de", out=tmp_path / "mixed", **SMALL)
    table = pd.read_csv(tmp_path / "mixed" / "solutions.csv")
    assert table["optimizer"].tolist() == ["de", "de", "random", "random"]
    assert table["x_run"].tolist() == [x["run"] for x in result.solutions["x"]]
    assert "'=dipole" in set(table["antenna"])

    with pytest.warns(UserWarning, match="Route has no bounds, so random search is left out"):
        result = uavopt.compare(Route(), growing(), out=tmp_path / "lists", **SMALL)
    genes = pd.read_csv(tmp_path / "lists" / "solutions.csv")
    rows = [row.dropna().tolist() for _, row in genes.filter(regex=r"^x\d").iterrows()]
    assert rows == list(map(pytest.approx, result.solutions["x"]))


def test_a_callback_may_change_the_problem_by_its_own_name():
    problem = Moving()

    def move(algorithm):
        problem.t += 1

    twins = dict.fromkeys("ab", Pymoo(GA(10, callback=move), units="problem"))
    f = uavopt.compare(problem, twins, runs=1, budget=60, baseline=False).runs["f"]
    assert f[0] == f[1] and problem.t == 0


@pytest.mark.parametrize(
    "point",
    [
        [],
        [[1, 2.5], [3]],
        {"grid": (3, 3), 4: None, (1, 2): {"a", "b"}, "sites": frozenset([7])},
        [np.array([[1, 2]]), np.array([True]), np.inf],
    ],
    ids=lambda point: type(point).__name__,
)
def test_plain_data_comes_back_as_it_was(point):
    back = from_data(json.loads(json.dumps(as_data(point))))
    np.testing.assert_equal(back, point)
    assert type(back) is type(point)


def test_other_objects_come_back_as_their_attributes_or_their_text():
    @dataclass(eq=False)
    class Stop:
        at_m: tuple
        then: object = None

    loop = Stop((0, 5))
    loop.then = loop
    operations = gp.PrimitiveSet("main", 1)
    operations.addPrimitive(operator.add, 2)
    tree = gp.PrimitiveTree.from_string("add(ARG0, ARG0)", operations)
    point = [loop, {Stop(())}, tree, np.sin, Enum("Band", "LOW").LOW]
    assert from_data(json.loads(json.dumps(as_data(point)))) == [
        {"at_m": (0, 5), "then": "..."},
        [{"at_m": (), "then": None}],
        *("add(ARG0, ARG0)", "sin", "Band.LOW"),
    ]
