"""A pymoo problem as a DEAP toolbox, and running any toolbox and loop on a tracker."""

from __future__ import annotations

import copy
import inspect
import random
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError, unknown, whole
from uavopt.optimizers.tracker import Tracker, UnitProblem, Vector, evaluate, penalised

Scorer = Callable[[Vector], tuple[Vector, Vector, Vector]]


class Individual(list[float]):
    """Genes with the fitness (violation, objective), which DEAP compares in that order."""

    def __init__(self, genes: Iterable[float] = ()) -> None:
        super().__init__(genes)
        self.fitness = _fitness_class()()

    def __deepcopy__(self, memo: object = None) -> Individual:
        twin = Individual(self)
        twin.fitness.wvalues = self.fitness.wvalues
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Individual, (list(self),), self.fitness.wvalues

    def __setstate__(self, wvalues: tuple[float, ...]) -> None:
        self.fitness.wvalues = wvalues


@cache
def _fitness_class() -> type:
    from deap.base import Fitness

    return type("Fitness", (Fitness,), {"weights": (-1.0, -1.0)})


def deap_toolbox(problem: Problem) -> Any:
    """A complete DEAP toolbox for a box problem, with genes in the problem's own units.

    It has `individual`, `population`, `evaluate`, a `map` that evaluates a batch at once, bounded
    `mate` and `mutate`, and `select` by tournaments of 4. Register your own over any of them.

    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> len(deap_toolbox(problem).individual())
    3
    """
    from deap import base, tools

    low = problem.xl.tolist()
    up = np.maximum(problem.xu, problem.xl + 1e-9).tolist()  # DEAP divides by the width
    toolbox = base.Toolbox()
    toolbox.register("individual", _random_individual, low, up)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("clone", Individual.__deepcopy__)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=10, low=low, up=up)
    toolbox.register(
        "mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=1 / max(2, len(low))
    )
    toolbox.register("select", tools.selTournament, tournsize=4)
    score = problem.tracker if isinstance(problem, UnitProblem) else partial(evaluate, problem)
    _register_evaluation(toolbox, score, problem)
    return toolbox


def _random_individual(low: list[float], up: list[float]) -> Individual:
    return Individual(map(random.uniform, low, up))


def _register_evaluation(toolbox: Any, score: Scorer, box: Problem) -> None:
    def fitnesses(individuals: list[Any]) -> list[tuple[float, ...]]:
        if not individuals:
            return []
        genes = np.array(individuals, dtype=float)
        if genes.shape[1] != box.n_var:
            raise InputError(
                f"the toolbox makes {genes.shape[1]} genes but the problem has {box.n_var}; "
                "leave out `population`, or pass a function from the problem to a toolbox"
            )
        inside = genes.clip(box.xl, box.xu)
        f, _, violation = score(inside)
        # Operators may leave the box. The distance counts as a violation, to lead them back.
        violation = violation + (np.abs(genes - inside) / np.maximum(box.xu - box.xl, 1)).sum(1)
        weights = individuals[0].fitness.weights if hasattr(individuals[0], "fitness") else (-1, -1)
        values = [penalised(f, violation)] if len(weights) == 1 else [violation, f]
        return list(map(tuple, (np.transpose(values) * -np.sign(weights)).tolist()))

    def batch_map(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        ours = getattr(function, "func", None) is evaluate_one
        return fitnesses(list(items)) if ours else list(map(function, items))

    def evaluate_one(individual: Any) -> tuple[float, ...]:
        return fitnesses([individual])[0]

    toolbox.register("evaluate", evaluate_one)
    toolbox.register("map", batch_map)


class Deap:
    """A DEAP toolbox with its loop (by default the stock one that fits) and the loop's arguments.

    A toolbox with operators alone gets individuals in the unit cube, and so fits every problem.
    One with its own `population` or `generate` works in the problem's units. `toolbox` may also
    be a function from a problem to a toolbox. `evaluate` and `map` are always supplied.

    `pop_size` is the size of the population, and `args` go to the loop.

    >>> from deap.algorithms import eaMuPlusLambda
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> uavopt.solve(problem, Deap(deap_toolbox, eaMuPlusLambda, cxpb=0.5), budget=300).n_evals
    300
    """

    def __init__(
        self, toolbox: Any, loop: Callable[..., Any] | None = None, pop_size: int = 100, **args: Any
    ) -> None:
        from deap.algorithms import eaGenerateUpdate, eaSimple

        usual = eaGenerateUpdate if hasattr(toolbox, "generate") else eaSimple
        self.toolbox, self.loop, self.args = toolbox, loop or usual, args
        self.pop_size = whole("pop_size", pop_size, 2)
        accepted = inspect.signature(self.loop).parameters
        if not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
            for key in args.keys() - accepted.keys():
                raise unknown("argument of the DEAP loop", key, accepted)

    def search(self, tracker: Tracker, seed: int) -> None:
        toolbox = self._prepared(tracker)
        accepted = inspect.signature(self.loop).parameters
        # Generations are capped too: a loop that changes nobody would never spend the budget.
        defaults = {"ngen": tracker.left, "cxpb": 0.7, "mutpb": 0.3, "verbose": False}
        defaults |= {"mu": self.pop_size, "lambda_": 2 * self.pop_size}
        args = {key: value for key, value in defaults.items() if key in accepted} | self.args
        if next(iter(accepted)) == "toolbox":
            self.loop(toolbox, **args)
        else:
            self.loop(toolbox.population(n=self.pop_size), toolbox, **args)

    def _prepared(self, tracker: Tracker) -> Any:
        cube = UnitProblem(tracker)
        given = self.toolbox(cube) if callable(self.toolbox) else self.toolbox
        selection = getattr(getattr(given, "select", None), "func", None)
        if getattr(selection, "__name__", "") in ("selRoulette", "selStochasticUniversalSampling"):
            raise InputError("DEAP's roulettes favour the worst when minimizing; use selTournament")
        makes_own = hasattr(given, "population") or hasattr(given, "generate")
        if makes_own and not callable(self.toolbox):
            toolbox = copy.copy(given)
            _check_units(toolbox, tracker.problem)
            _register_evaluation(toolbox, lambda x: tracker(tracker.to_unit(x)), tracker.problem)
            return toolbox
        toolbox = deap_toolbox(cube)
        if makes_own:
            vars(toolbox).update(vars(given))
        else:  # keep the quick clone of our own individuals
            vars(toolbox).update({k: v for k, v in vars(given).items() if k != "clone"})
        _register_evaluation(toolbox, tracker, cube)
        return toolbox


def _check_units(toolbox: Any, problem: Problem) -> None:
    if not hasattr(toolbox, "population"):
        return
    genes = np.array(toolbox.population(n=200), dtype=float)
    if genes.shape[1] != problem.n_var:
        return
    beside = (genes.max(axis=0) < problem.xl) | (genes.min(axis=0) > problem.xu)
    for i in np.flatnonzero(beside & ~np.isclose(problem.xl, problem.xu)):
        raise InputError(
            f"gene {i} of the toolbox's `population` lies outside the problem's bounds, "
            f"{problem.xl[i]:g} to {problem.xu[i]:g}; make genes in the problem's units, or leave "
            "`population` out to get individuals in the unit cube"
        )
