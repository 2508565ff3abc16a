"""A pymoo problem as a DEAP toolbox."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError
from uavopt.optimizers.tracker import TrackedProblem, Vector, evaluate, penalised, within

Scorer = Callable[[Vector], tuple[Vector, Vector, Vector]]


class Individual(list[float]):
    """Genes with the fitness (violation, objective), which DEAP compares in that order.

    For a problem of several objectives, the fitness is those, with a penalty for any violation.
    """

    def __init__(self, genes: Iterable[float] = (), n_values: int = 2) -> None:
        super().__init__(genes)
        self.fitness = _fitness_class(n_values)()

    def __deepcopy__(self, memo: object = None) -> Individual:
        twin = Individual(self, len(self.fitness.weights))
        twin.fitness.wvalues = self.fitness.wvalues
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Individual, (list(self), len(self.fitness.weights)), self.fitness.wvalues

    def __setstate__(self, wvalues: tuple[float, ...]) -> None:
        self.fitness.wvalues = wvalues


@cache
def _fitness_class(n_values: int) -> type:
    from deap.base import Fitness

    return type("Fitness", (Fitness,), {"weights": (-1.0,) * n_values})


def deap_toolbox(problem: Problem) -> Any:
    """A complete DEAP toolbox for a box problem, with genes in the problem's own units.

    It has `individual`, `population`, `evaluate`, a `map` that evaluates a batch at once, bounded
    `mate` and `mutate`, and `select` by tournaments of 4. Register your own over any of them.
    The fitness is (violation, objective). With several objectives it is those, and `select` is
    NSGA-II's.

    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> len(deap_toolbox(problem).individual())
    3
    """
    from deap import base, tools

    low = problem.xl.tolist()
    up = np.maximum(problem.xu, problem.xl + 1e-9).tolist()  # DEAP divides by the width
    toolbox = base.Toolbox()
    toolbox.register("individual", _random_individual, low, up, max(2, problem.n_obj))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("clone", Individual.__deepcopy__)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=10, low=low, up=up)
    toolbox.register(
        "mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=1 / max(2, len(low))
    )
    toolbox.register("select", tools.selTournament, tournsize=4)
    if problem.n_obj > 1:
        toolbox.register("select", tools.selNSGA2)
    score = problem.scores if isinstance(problem, TrackedProblem) else partial(evaluate, problem)
    register_evaluation(toolbox, score, problem)
    return toolbox


def _random_individual(low: list[float], up: list[float], n_values: int) -> Individual:
    return Individual(map(random.uniform, low, up), n_values)


def register_evaluation(toolbox: Any, score: Scorer, box: Problem) -> None:
    def fitnesses(individuals: list[Any]) -> list[tuple[float, ...]]:
        if not individuals:
            return []
        genes = np.array(individuals)
        if genes.shape[1] != box.n_var:
            raise InputError(
                f"the toolbox makes {genes.shape[1]} genes but the problem has {box.n_var}; "
                "leave out `population`, or pass a function from the problem to a toolbox"
            )
        inside = within(box, genes)
        f, _, violation = score(inside)
        # Operators may leave the box. The distance counts as a violation, to lead them back.
        outside = np.abs(genes.astype(float) - inside) / np.maximum(box.xu - box.xl, 1)
        violation = violation + outside.sum(axis=1)
        weights = getattr(
            individuals[0], "fitness", Individual((), max(2, box.n_obj)).fitness
        ).weights
        if len(weights) == box.n_obj:
            values = penalised(f, violation).reshape(len(f), -1)
        elif len(weights) == box.n_obj + 1:
            values = np.column_stack([violation, f])
        else:
            raise InputError(
                f"the problem has {box.n_obj} objectives, so a fitness needs as many weights, and "
                f"not {len(weights)}; one more in front stands for the violation"
            )
        return list(map(tuple, (values * -np.sign(weights)).tolist()))

    def batch_map(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        ours = getattr(function, "func", None) is evaluate_one
        return fitnesses(list(items)) if ours else list(map(function, items))

    def evaluate_one(individual: Any) -> tuple[float, ...]:
        return fitnesses([individual])[0]

    toolbox.register("evaluate", evaluate_one)
    toolbox.register("map", batch_map)
