"""A pymoo problem as a DEAP toolbox."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable
from copy import deepcopy
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError
from uavopt.optimizers.deap_individual import Individual, Values
from uavopt.optimizers.scoring import PENALTY, Scores, Vector, evaluate, penalised
from uavopt.optimizers.tracker import Stop, TrackedProblem, Tracker
from uavopt.optimizers.variables import Box, variables_of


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

    toolbox = base.Toolbox()
    toolbox.register("select", tools.selTournament, tournsize=4)
    if problem.n_obj > 1:
        toolbox.register("select", tools.selNSGA2)
    register_evaluation(toolbox, problem)
    if not isinstance(box := variables_of(problem), Box):
        return toolbox  # with no bounds, its owner must make and vary the individuals
    low = box.bounds[0].tolist()
    up = np.maximum(box.bounds[1], box.bounds[0] + 1e-9).tolist()  # DEAP divides by the width
    toolbox.register("individual", _random_individual, low, up, max(2, problem.n_obj))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("clone", clone)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=10, low=low, up=up)
    toolbox.register(
        "mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=1 / max(2, len(low))
    )
    return toolbox


def clone(individual: Any) -> Any:
    """A deep copy, by the quick way if the individual is one of ours."""
    return individual.__deepcopy__() if type(individual) is Individual else deepcopy(individual)


def _random_individual(low: list[float], up: list[float], n_values: int) -> Individual:
    return Individual(map(random.uniform, low, up), n_values)


def register_evaluation(toolbox: Any, problem: Problem) -> None:
    """Give `toolbox` an `evaluate` for `problem`, and a `map` that evaluates a batch at once."""
    variables, is_tracked = variables_of(problem), isinstance(problem, TrackedProblem)

    def scores(x: Vector) -> Scores:
        if is_tracked:
            return problem.tracker.spend(problem.to_own_units(x))
        return evaluate(problem, variables.admitted(x))

    def fitnesses(individuals: list[Any]) -> list[tuple[float, ...]]:
        if not individuals:
            return []
        genes, weights = variables.from_genomes(individuals), _weights(individuals[0], problem)
        if is_tracked:
            problem.look_at(genes)
            if len(weights) == problem.n_obj and problem.has_constraints():
                problem.tracker.penalty = PENALTY
        f, _, violation = scores(genes)
        genes = genes[: len(f)]  # the budget may end within a batch
        if isinstance(variables, Box):
            # Operators may leave the box. The distance counts as a violation, to lead them back.
            low, high = variables.bounds
            outside = np.abs(genes.astype(float) - variables.within(genes))
            violation = violation + (outside / np.maximum(high - low, 1)).sum(axis=1)
        values = _values(f, violation, weights, problem.n_obj)
        if is_tracked:
            _end_if_over(problem.tracker, individuals, values)
        return values

    def batch_map(function: Callable[..., Any], *items: Iterable[Any]) -> list[Any]:
        ours = getattr(function, "func", None) is evaluate_one
        return fitnesses(list(*items)) if ours else list(map(function, *items))

    def evaluate_one(individual: Any) -> tuple[float, ...]:
        return fitnesses([individual])[0]

    toolbox.register("evaluate", evaluate_one)
    toolbox.register("map", batch_map)


def _end_if_over(tracker: Tracker, individuals: list[Any], values: list[tuple[float, ...]]) -> None:
    """The last individuals still get their fitness, for a hall of fame."""
    try:
        tracker.check()
    except Stop as end:
        end.last = [one for one in individuals[: len(values)] if hasattr(one, "fitness")]
        for one, own in zip(end.last, values, strict=False):
            one.fitness.values = own
        raise


def _weights(individual: Any, problem: Problem) -> tuple[float, ...]:
    n_obj = problem.n_obj
    weights = (
        individual.fitness.weights if hasattr(individual, "fitness") else (-1,) * max(2, n_obj)
    )
    if len(weights) not in (n_obj, n_obj + 1):
        raise InputError(
            f"the problem has {n_obj} objectives, so a fitness needs as many weights, and "
            f"not {len(weights)}; one more in front stands for the violation"
        )
    return weights


def _values(
    f: Vector, violation: Vector, weights: tuple[float, ...], n_obj: int
) -> list[tuple[float, ...]]:
    """Each fitness's values. A positive weight turns the sign of its value."""
    signs = -np.sign(weights)
    if len(weights) == n_obj:
        return list(map(tuple, (penalised(f, violation).reshape(len(f), -1) * signs).tolist()))
    return list(map(Values, (np.column_stack([violation, f]) * signs).tolist()))
