"""The optimizers that run on DEAP: the paper's GA, and DEAP's stock loops."""

import random
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import algorithms, base, cma, tools

from uavopt.errors import InputError, number, whole
from uavopt.optimizers.deap_adapter import deap_toolbox
from uavopt.optimizers.deap_individual import Individual
from uavopt.optimizers.deap_runner import Deap
from uavopt.optimizers.tracker import TrackedProblem, Tracker


@dataclass(frozen=True)
class GA:
    """The paper's genetic algorithm, keeping its best individual.

    It selects by tournament. On a problem with `recentre` it is the paper's Algorithm 3 instead:
    centres move to their users' mean before each evaluation, and selection is proportional.
    """

    pop_size: int = 100
    cxpb: float = 0.8
    mutpb: float = 0.3
    tournsize: int = 4
    eta: float = 20.0

    def __post_init__(self) -> None:
        whole("pop_size", self.pop_size, 2)
        whole("tournsize", self.tournsize, 1)
        number("cxpb", self.cxpb, 0, 1)
        number("mutpb", self.mutpb, 0, 1)
        number("eta", self.eta, 0, 1000)

    def search(self, tracker: Tracker, seed: int) -> None:
        toolbox = deap_toolbox(TrackedProblem(tracker))
        toolbox.register("mutate", toolbox.mutate, eta=self.eta)
        toolbox.register("select", tools.selTournament, tournsize=self.tournsize)
        recentre = getattr(tracker.problem, "recentre", None)
        if recentre:
            toolbox.register("select", _select_proportionally)

        population = toolbox.population(n=self.pop_size)
        while changed := [one for one in population if not one.fitness.valid]:
            if recentre:
                for one, x in zip(changed, tracker.to_problem(np.array(changed)), strict=True):
                    one[:] = tracker.to_unit(recentre(x)).clip(0, 1).tolist()
            for one, values in zip(changed, toolbox.map(toolbox.evaluate, changed), strict=True):
                one.fitness.values = values
            parents = toolbox.select(population, self.pop_size - 1)
            children = algorithms.varAnd(parents, toolbox, self.cxpb, self.mutpb)
            population = [*tools.selBest(population, 1), *children]


def _select_proportionally(population: list[Individual], k: int) -> list[Individual]:
    """A roulette on 1/cost. DEAP's own would favour the highest cost."""
    return random.choices(
        population, [1 / (one.fitness.values[1] + 1e-12) for one in population], k=k
    )


def ea_simple(pop_size: int = 100, cxpb: float = 0.7, mutpb: float = 0.3) -> Deap:
    return Deap(deap_toolbox, algorithms.eaSimple, pop_size, cxpb=cxpb, mutpb=mutpb)


def mu_plus_lambda(mu: int = 50, lambda_: int = 100, cxpb: float = 0.6, mutpb: float = 0.4) -> Deap:
    return _mu_lambda(algorithms.eaMuPlusLambda, mu, lambda_, cxpb, mutpb)


def mu_comma_lambda(
    mu: int = 50, lambda_: int = 100, cxpb: float = 0.6, mutpb: float = 0.4
) -> Deap:
    if whole("lambda_", lambda_, 1) < whole("mu", mu, 2):
        raise InputError("(μ,λ) needs lambda_ to be at least mu")
    return _mu_lambda(algorithms.eaMuCommaLambda, mu, lambda_, cxpb, mutpb)


def _mu_lambda(loop: Any, mu: int, lambda_: int, cxpb: float, mutpb: float) -> Deap:
    if number("cxpb", cxpb, 0, 1) + number("mutpb", mutpb, 0, 1) > 1:
        raise InputError("cxpb and mutpb may add up to 1 at most in DEAP's (μ+λ) and (μ,λ) loops")
    return Deap(deap_toolbox, loop, mu, lambda_=lambda_, cxpb=cxpb, mutpb=mutpb)


def cmaes(sigma: float = 0.25, lambda_: int = 20) -> Deap:
    number("sigma", sigma, 1e-9)
    whole("lambda_", lambda_, 4)

    def toolbox_for(problem: TrackedProblem) -> base.Toolbox:
        strategy = cma.Strategy(np.random.random(problem.n_var), sigma, lambda_=lambda_)
        toolbox = base.Toolbox()
        toolbox.register("generate", strategy.generate, Individual)
        toolbox.register("update", strategy.update)
        return toolbox

    return Deap(toolbox_for, _until_collapse)


def _until_collapse(toolbox: base.Toolbox) -> None:
    """DEAP's CMA-ES has no stop of its own, and turns to NaN once its covariance has vanished."""
    with np.errstate(all="ignore"):
        while 1e-9 < np.ptp(toolbox.generate(), axis=0).max() < 1e3:
            algorithms.eaGenerateUpdate(toolbox, ngen=1, verbose=False)
