"""Integers, bits and permutations reach a Problem as they were made, and are counted one by one."""

import random

import numpy as np
import pytest
from deap import base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd

import uavopt
from uavopt.optimizers import Deap, Function, Pymoo, deap_toolbox
from uavopt.optimizers.deap_adapter import Individual

pytestmark = pytest.mark.filterwarnings("ignore:.*was given fractions")
N = 50  # 1 / 49 * 49 is not 1


class Weighted(Problem):
    def __init__(self, high=N - 1, vtype=int):
        super().__init__(n_var=N, xl=0, xu=high, vtype=vtype)
        self.batches = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.batches.append(x.copy())
        out["F"] = x @ np.arange(N)


def pymoo_ga(kind):
    rounded = {"vtype": float, "repair": RoundingRepair()}
    sampling, crossover, mutation = {
        "integers": (rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)),
        "bits": (rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()),
        "orders": (rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
        "given": ([np.roll(range(N), i) for i in range(10)], OrderCrossover(), InversionMutation()),
    }[kind]
    if kind == "given":
        sampling = np.array(sampling)
    return GA(10, sampling=sampling, crossover=crossover, mutation=mutation)


def toolbox_of(kind):
    genes, mate, mutate, limits = {
        "integers": (
            lambda: random.choices(range(N), k=N),
            tools.cxTwoPoint,
            tools.mutUniformInt,
            {"low": 0, "up": N - 1},
        ),
        "bits": (
            lambda: random.choices([False, True], k=N),
            tools.cxTwoPoint,
            tools.mutFlipBit,
            {},
        ),
        "orders": (
            lambda: random.sample(range(N), N),
            tools.cxOrdered,
            tools.mutShuffleIndexes,
            {},
        ),
    }[kind]
    toolbox = base.Toolbox()
    toolbox.register("population", lambda n: [Individual(genes()) for _ in range(n)])
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate, indpb=0.1, **limits)
    return toolbox


def assert_intact(kind, optimizer):
    problem = Weighted(1, bool) if kind == "bits" else Weighted()
    result = uavopt.solve(problem, optimizer, budget=60)
    seen = np.vstack(problem.batches)
    assert seen.dtype == result.x.dtype == problem.vtype
    assert (len(seen), result.f) == (60, result.x @ np.arange(N))
    assert len(np.unique(seen)) == problem.xu[0] + 1
    if kind in ("orders", "given"):
        assert (np.sort(seen) == np.arange(N)).all()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("wrap", [Pymoo, lambda bare: bare])
@pytest.mark.parametrize("kind", ["integers", "bits", "orders", "given"])
def test_pymoos_genes_arrive_intact(kind, wrap):
    assert_intact(kind, wrap(pymoo_ga(kind)))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("from_a_function", [False, True])
@pytest.mark.parametrize("kind", ["integers", "bits", "orders"])
def test_deaps_genes_arrive_intact(kind, from_a_function):
    toolbox = toolbox_of(kind)
    assert_intact(kind, Deap((lambda _: toolbox) if from_a_function else toolbox, pop_size=10))


def test_a_functions_genes_arrive_intact():
    def shuffle(objective, bounds, budget, seed):
        objective(np.random.permutation(N))

    assert_intact("orders", Function(shuffle))


@pytest.mark.parametrize(("high", "expected"), [(9, 9), (9.5, 9.5)])
def test_a_gene_past_a_bound_stays_whole_if_the_bound_is(high, expected):
    problem = Weighted(high)
    violation, _ = deap_toolbox(problem).evaluate(Individual([12] * N))
    gene = problem.batches[0][0, 0].item()
    assert (gene, type(gene), violation > 0) == (expected, type(expected), True)


@pytest.mark.parametrize(
    ("missing", "message"), [("mutate", "fractions"), ("population", "real numbers")]
)
def test_real_stand_ins_among_whole_genes_are_warned_of(missing, message):
    toolbox = toolbox_of("integers")
    toolbox.unregister(missing)
    with pytest.warns(UserWarning, match=message):
        uavopt.solve(Weighted(), Deap(toolbox, pop_size=10), budget=20)


@pytest.mark.parametrize("name", ["pso", "ga", "abc", "cmaes", "ea-simple", "deap-cmaes"])
def test_a_real_optimizer_gives_reals_to_a_problem_of_integers(name):
    with pytest.warns(UserWarning, match="was given fractions"):
        result = uavopt.solve(Weighted(), name, budget=250)
    assert (result.x.dtype, result.n_evals) == (float, 250)
    assert result.f < result.trace[0, 1]


@pytest.mark.parametrize("name", ["pso", "ga", "abc"])
def test_a_trace_has_each_improvement_at_its_own_evaluation(name):
    problem = Weighted()
    trace = uavopt.solve(problem, name, budget=450).trace
    best = np.minimum.accumulate(np.concatenate([x @ np.arange(N) for x in problem.batches]))
    gains = np.flatnonzero(np.diff(best, prepend=np.inf))
    assert np.array_equal(trace[:, :2], np.column_stack([gains + 1, best[gains]]))
