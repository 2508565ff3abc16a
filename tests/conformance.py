"""Every algorithm of pymoo and DEAP, run through uavopt and by its own library, point for point.

`python tests/conformance.py` writes the table in docs/conformance.md.
"""

import inspect
import itertools
import pkgutil
import random
import re
import warnings
from collections import Counter
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from unittest import mock

import numpy as np
import pymoo.algorithms
from deap import algorithms, base, cma, gp, tools
from helpers import ROOT
from pymoo.algorithms.base.local import LocalSearch
from pymoo.algorithms.moo.pinsga2 import AutomatedDM
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation
from pymoo.problems.dynamic.df import DF1
from pymoo.problems.functional import FunctionalProblem

import uavopt
from uavopt.optimizers import Deap, Pymoo
from uavopt.problems import ClusteringProblem, FleetProblem, PlacementProblem

PAGE = ROOT / "docs" / "conformance.md"
BUDGET, POPULATION, PENALTY = 96, 12, 1e6
EQUAL, PENALISED, RECAST, REFUSED, FAILS = "equal", "penalty", "recast", "refused", "fails"
BOUNDED, RANKED, UNEXPLAINED, UNSEEDED = "bounded", "ranked", "unexplained", "*"


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = Real(bounds=(0, 900)), Integer(bounds=(1, 9)), Binary(), Choice(options=["a", "bb"])
        super().__init__(vars=dict(zip("xnbc", kinds, strict=True)))

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x["x"] - 300) ** 2 / 1e4 + abs(x["n"] - 4) + x["b"] + len(x["c"])


@cache
def _scenario(cap_w=1):
    return uavopt.load("paper-uniform", {"uav.max_power_w": cap_w})


PROBLEMS = {
    "One objective": lambda: ClusteringProblem(_scenario(), 2),
    "With constraints": lambda: PlacementProblem(_scenario(0.4), range(17), 6),
    "Two objectives": lambda: FleetProblem(_scenario(), 3),
    "Two, with constraints": lambda: get_problem("tnk"),
    "Dynamic": lambda: DF1(taut=2, n_var=3),
    "Mixed variables": Mixed,
}
# These take only bits, or only one variable, and so get such a problem for "One objective".
SPECIAL = {"BGA": lambda: FunctionalProblem(20, np.sum, xl=0, xu=1, vtype=bool)}
SPECIAL |= dict.fromkeys(
    ["GoldenSectionSearch", "QuadraticInterpolationSearch"],
    lambda: FunctionalProblem(1, lambda x: np.cosh(x[0] - 0.3), xl=0, xu=1),
)


class Restated(Problem):
    """What uavopt says that it shows an algorithm, written out here apart from it."""

    def __init__(self, own, penalty, by_name):
        self.own, self.penalty, self.by_name = own, penalty, by_name
        sizes = {"n_obj": own.n_obj, "n_ieq_constr": 0 if penalty else own.n_ieq_constr}
        if isinstance(own, Mixed) and not by_name:
            super().__init__(n_var=4, xl=np.array([0, 1, 0, 0]), xu=np.array([900, 9, 1, 1]))
        elif by_name:
            ends = zip(own.xl.tolist(), own.xu.tolist(), strict=True)
            super().__init__(vars={i: Real(bounds=one) for i, one in enumerate(ends)}, **sizes)
            self.vars = {f"x{i}": one for i, one in self.vars.items()}
        else:
            super().__init__(n_var=own.n_var, xl=own.xl, xu=own.xu, **sizes)

    def tic(self):
        self.own.tic()

    def _evaluate(self, x, out, *args, **kwargs):
        if isinstance(self.own, Mixed):
            rows = np.rint(x).astype(int).tolist()
            x = [
                {"x": real, "n": n, "b": bool(b), "c": ["a", "bb"][c]}
                for real, (_, n, b, c) in zip(x[:, 0].tolist(), rows, strict=True)
            ]
        elif self.by_name:
            x = np.array([[point[name] for name in self.vars] for point in x])
        f, g = self.own.evaluate(x, return_values_of=["F", "G"])
        out["F"] = f + self.penalty * g.clip(0).sum(axis=1, keepdims=True)
        out["G"] = g if self.n_ieq_constr else None


class _Enough(BaseException):
    """Ends a plain run."""


@contextmanager
def _recorded(problem, unseeded=0):
    """Gives the points that `problem` gets. Generators that pymoo leaves unseeded get a seed."""
    points, make, seeds = [], np.random.default_rng, itertools.count(unseeded)

    def record(x, out):
        if len(points) >= BUDGET:
            raise _Enough
        points.extend(dict(one) if isinstance(one, dict) else list(one) for one in x)

    def seeded(seed=None):
        return make(next(seeds) if seed is None else seed)

    problem.callback = record
    with mock.patch("numpy.random.default_rng", seeded), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield points


def _verdict(ours, plain, word, problem):
    """`plain` may end early, as a local search does, and ours then starts again."""
    if len(ours) != BUDGET or len(plain) < 2:
        return UNEXPLAINED
    parting = next((b for a, b in zip(ours, plain, strict=False) if a != b), None)
    if parting is None:
        return word
    if isinstance(problem, Mixed):
        is_inside = 0 <= parting["x"] <= 900 and 1 <= parting["n"] <= 9
    else:
        is_inside = ((problem.xl <= parting) & (parting <= problem.xu)).all()
    return UNEXPLAINED if is_inside else BOUNDED


# pymoo


def pymoo_algorithms():
    """Every class of algorithm that pymoo ships, but for those that only serve as a base."""
    found = [MixedVariableGA, AdaptiveConstraintHandling, AdaptiveEpsilonConstraintHandling]
    for module in pkgutil.walk_packages(pymoo.algorithms.__path__, "pymoo.algorithms."):
        if ".base" not in module.name:
            classes = filter(inspect.isclass, vars(import_module(module.name)).values())
            found += [
                c for c in classes if issubclass(c, Algorithm) and c.__module__ == module.name
            ]
    return {kind.__name__: kind for kind in sorted(found, key=lambda one: one.__name__.lower())}


class PrefersTheFirst(AutomatedDM):
    def makeDecision(self, f):
        return "a" if f[0, 0] <= f[1, 0] else "b"


def _made(kind, problem):
    """The algorithm with a small population, and with what it cannot do without."""
    directions = np.linspace([0, 1], [1, 0], POPULATION) if problem.n_obj == 2 else np.ones((12, 1))
    options = {
        "MOEAD": {"ref_dirs": directions, "n_neighbors": 5},
        "ParallelMOEAD": {"ref_dirs": directions, "n_neighbors": 5},
        "RNSGA2": {"ref_points": directions[3:5], "pop_size": POPULATION},
        "RNSGA3": {"ref_points": directions[3:5], "pop_per_ref_point": 5 ** (problem.n_obj - 1)},
        "PINSGA2": {"pop_size": POPULATION, "automated_dm": PrefersTheFirst()},
        "KGB": {"pop_size": POPULATION, "c_size": 3},
        "BRKGA": {"n_elites": 4, "n_offsprings": 6, "n_mutants": 2},
        "RandomSearch": {"n_points_per_iteration": POPULATION},
        "MOPSO_CD": {"pop_size": POPULATION, "archive_size": POPULATION},
    }.get(kind.__name__)
    if options is None and "ref_dirs" in inspect.signature(kind).parameters:
        options = {"ref_dirs": directions}
    if options is None:
        takes = uavopt.optimizers.names.parameters(kind)
        options = {"pop_size": POPULATION} if "pop_size" in takes else {}
        if "ES" in kind.__name__ and "CMA" not in kind.__name__:
            options = {"n_offsprings": 14}
    if hasattr(problem, "tic"):
        options["callback"] = TimeSimulation()
    if issubclass(kind, AdaptiveConstraintHandling):
        return kind(DE(**options | {"pop_size": POPULATION}))
    return kind(**options)


def pymoo_cell(kind, make_problem):
    algorithm = _made(kind, problem := make_problem())
    try:
        with _recorded(problem) as ours:
            result = uavopt.solve(problem, Pymoo(algorithm), budget=BUDGET)
    except uavopt.InputError as refusal:
        return REFUSED if kind.__name__ in str(refusal) else UNEXPLAINED
    except Exception as error:
        result, failure = None, error
    by_name = kind.__name__ in ("MixedVariableGA", "Optuna")
    is_recast = by_name != isinstance(problem, Mixed)
    penalty = result and result.penalty

    # pymoo's wrappers count no evaluations, and would never end on them.
    is_wrapper = issubclass(kind, AdaptiveConstraintHandling)
    end = ("n_gen", BUDGET // POPULATION) if is_wrapper else ("n_eval", BUDGET)
    end = None if issubclass(kind, LocalSearch) else end  # which ends when it has converged

    def plain(unseeded):
        with _recorded(own := make_problem(), unseeded) as points, suppress(_Enough):
            shown = Restated(own, penalty or 0, by_name) if penalty or is_recast else own
            seed = result.seeds[0] if result else 1
            random.seed(seed), np.random.seed(seed)
            minimize(shown, _made(kind, own), end, seed=seed)
        return points

    if result is None:
        with suppress(type(failure)):
            plain(0)
            raise AssertionError("it fails only under uavopt") from failure
        return FAILS
    first = plain(0)
    word = RECAST if is_recast else PENALISED if penalty else EQUAL
    return _verdict(ours, first, word, problem) + UNSEEDED * (
        first[:BUDGET] != plain(1000)[:BUDGET]
    )


# DEAP

ROULETTES = tools.selRoulette, tools.selStochasticUniversalSampling


@cache
def _individual(weights):
    fitness = type("Fitness", (base.Fitness,), {"weights": weights})

    class Genes(list):
        def __init__(self, genes=()):
            super().__init__(genes)
            self.fitness = fitness()

    return Genes


def _plain_evaluate(problem, genes):
    return tuple(problem.evaluate(np.array(genes), return_values_of=["F"]))


def _genetic(select, problem, kind):
    low, up = problem.xl.tolist(), problem.xu.tolist()
    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: kind(map(random.uniform, low, up)))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=10, low=low, up=up)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=0.5)
    toolbox.register("select", select)
    return toolbox


def _strategy(name, problem, kind):
    """It starts in the middle with small steps, and so stays within the bounds."""
    middle, sigma = (problem.xl + problem.xu) / 2, (problem.xu - problem.xl).min() / 100
    parents = [kind(middle + step * sigma) for step in range(4)]
    for step, parent in enumerate(parents):
        parent.fitness.values = [1e12 + step, 1e12 - step][: problem.n_obj]
    strategy = {
        "Strategy": lambda: cma.Strategy(middle, sigma, lambda_=10),
        "StrategyOnePlusLambda": lambda: cma.StrategyOnePlusLambda(parents[0], sigma, lambda_=10),
        "StrategyActiveOnePlusLambda": lambda: cma.StrategyActiveOnePlusLambda(
            parents[0], sigma, [0] * len(middle), lambda_=10
        ),
        "StrategyMultiObjective": lambda: cma.StrategyMultiObjective(parents, sigma, lambda_=10),
    }[name]()
    toolbox = base.Toolbox()
    toolbox.register("generate", strategy.generate, kind)
    toolbox.register("update", strategy.update)
    return toolbox


def _islands(population, toolbox, **args):
    demes = [population[:6], population[6:]]
    while True:
        demes = [algorithms.eaSimple(deme, toolbox, **args | {"ngen": 1})[0] for deme in demes]
        tools.migRing(demes, 1, tools.selBest)


def _crowded_tournament(individuals, k):
    return tools.selTournamentDCD(tools.selNSGA2(individuals, len(individuals)), k)


def deap_cases():
    """By name: what makes the toolbox, the loop, and the loop's arguments."""
    tournament = partial(_genetic, partial(tools.selTournament, tournsize=3))
    usual = {"cxpb": 0.6, "mutpb": 0.3, "ngen": 200, "verbose": False}
    sizes = usual | {"mu": POPULATION, "lambda_": 2 * POPULATION}
    bloat = {"alpha": 0.05, "beta": 10, "gamma": 0.25, "rho": 0.9, "nbrindsmodel": 50}
    cases = {
        "eaSimple": (tournament, algorithms.eaSimple, usual),
        "eaMuPlusLambda": (tournament, algorithms.eaMuPlusLambda, sizes),
        "eaMuCommaLambda": (tournament, algorithms.eaMuCommaLambda, sizes),
        "harm": (tournament, gp.harm, usual | bloat),
        "migRing": (tournament, _islands, usual),
    }
    for name in (name for name in vars(cma) if name.startswith("Strategy")):
        steps = {"ngen": 200, "verbose": False}
        cases[f"eaGenerateUpdate, {name}"] = (
            partial(_strategy, name),
            algorithms.eaGenerateUpdate,
            steps,
        )
    for name in sorted(
        name for name in vars(tools) if name.startswith("sel") and name != "selection"
    ):
        cases[name] = partial(_selecting, name), algorithms.eaMuPlusLambda, sizes
    cases["selTournamentDCD"] = partial(_genetic, _crowded_tournament), algorithms.eaSimple, usual
    return cases


def _selecting(name, problem, kind):
    points = tools.uniform_reference_points(max(problem.n_obj, 2), 5)[:, : problem.n_obj] + 0.1
    arguments = {
        "selTournament": {"tournsize": 3},
        "selDoubleTournament": {"fitness_size": 3, "parsimony_size": 1.4, "fitness_first": True},
        "selEpsilonLexicase": {"epsilon": 0.1},
        "selNSGA3": {"ref_points": points, "nd": "standard"},
    }.get(name, {})
    select = getattr(tools, name)
    if inspect.isclass(select):
        return _genetic(select(points, nd="standard"), problem, kind)
    return _genetic(partial(select, **arguments) if arguments else select, problem, kind)


def deap_cell(case, make_problem):
    make, loop, args = case
    if hasattr(problem := make_problem(), "tic"):
        return ""  # DEAP has no callback by which a clock would move
    kind = _individual((-1.0,) * problem.n_obj)
    box = Restated(problem, PENALTY, by_name=False)
    try:
        with _recorded(problem) as ours:
            optimizer = Deap(make(box, kind), loop, POPULATION, **args)
            result = uavopt.solve(problem, optimizer, budget=BUDGET)
    except Exception as error:
        result, failure = None, error

    toolbox, seed = make(box, kind), result.seeds[0] if result else 1
    toolbox.register("evaluate", _plain_evaluate, box)
    with _recorded(problem) as plain, suppress(_Enough):
        random.seed(seed), np.random.seed(seed)
        start = [] if hasattr(toolbox, "generate") else [toolbox.population(n=POPULATION)]
        try:
            loop(*start, toolbox, **args)
        except Exception:
            if result is None:
                return FAILS
    if result is None:
        raise AssertionError("it fails only under uavopt") from failure
    if hasattr(toolbox, "select") and toolbox.select.func in ROULETTES:
        return RANKED if ours[POPULATION:] != plain[POPULATION:BUDGET] else UNEXPLAINED
    word = RECAST if isinstance(problem, Mixed) else PENALISED if result.penalty else EQUAL
    return _verdict(ours, plain, word, problem)


# The table


@cache
def rows():
    """For each algorithm, by library and name, what gives its cell for a problem."""
    found = {
        ("pymoo", name): partial(pymoo_cell, kind) for name, kind in pymoo_algorithms().items()
    }
    return found | {("DEAP", name): partial(deap_cell, case) for name, case in deap_cases().items()}


def row(library, name):
    problems = PROBLEMS | ({"One objective": SPECIAL[name]} if name in SPECIAL else {})
    cells = list(map(rows()[library, name], problems.values()))
    return f"| {library} | `{name}` | {' | '.join(cells)} |".replace("*", "\\*")


def tally(lines):
    """An algorithm is different if any of its runs is, and refused if it has none."""
    counts = Counter()
    for line in lines:
        cells = set(re.findall(r"\w+", line.split("`")[2]))
        runs = cells & {EQUAL, PENALISED, RECAST}
        counts["different" if cells & {BOUNDED, RANKED} else EQUAL if runs else REFUSED] += 1
    return (
        f"Of {len(lines)} algorithms, {counts[EQUAL]} are equal wherever they run, "
        f"{counts[REFUSED]} refused and {counts['different']} different."
    )


def published():
    return [line for line in PAGE.read_text("utf-8").splitlines() if re.match(r"\| \w+ \| `", line)]


if __name__ == "__main__":
    lines = []
    for key in rows():
        lines.append(row(*key))
        print(lines[-1], flush=True)
    head = [f"| Library | Algorithm | {' | '.join(PROBLEMS)} |", "|---" * (2 + len(PROBLEMS)) + "|"]
    text = "\n".join([tally(lines), "", *head, *lines])
    before, _, after = re.split("<!-- /?table -->", PAGE.read_text("utf-8"))
    PAGE.write_text(f"{before}<!-- table -->\n{text}\n<!-- /table -->{after}", "utf-8")
