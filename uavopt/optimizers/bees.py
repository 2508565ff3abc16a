"""Artificial Bee Colony (Karaboga 2005) as a pymoo Algorithm."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.display.single import SingleObjectiveOutput

from uavopt.errors import InputError, number, unknown, whole
from uavopt.optimizers.scoring import Vector

_PYMOO_OPTIONS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)


class ABC(Algorithm):
    """The paper's Algorithm 5, for any single-objective box problem.

    A generation has three phases, each one ask and tell. *Employed* bees try a neighbour of every
    food source; `n_onlookers` *onlookers* try neighbours of sources drawn by roulette; *scouts*
    replace the sources that failed more than `limit` times (default 0.6·n_var·pop_size).

    Unlike the classic form, a phase is evaluated as one batch, and the roulette goes by rank, so
    that it works with constraints and at any scale of the objective.

    >>> from pymoo.problems import get_problem
    >>> uavopt.solve(get_problem("sphere", n_var=2), ABC(pop_size=10), budget=2000).f < 1e-6
    True
    """

    opt: Population | None

    def __init__(
        self, pop_size: int = 100, n_onlookers: int = 50, limit: float | None = None, **kwargs: Any
    ) -> None:
        for key in kwargs.keys() - _PYMOO_OPTIONS:
            raise unknown("parameter of ABC", key, ["pop_size", "n_onlookers", "limit"])
        super().__init__(**{"output": SingleObjectiveOutput(), **kwargs})
        self.pop_size = whole("pop_size", pop_size, 2)
        self.n_onlookers = whole("n_onlookers", n_onlookers, 1)
        self.limit = None if limit is None else number("limit", limit, 0)

    def __repr__(self) -> str:
        sizes = f"pop_size={self.pop_size}, n_onlookers={self.n_onlookers}, limit={self.limit}"
        return f"{type(self).__name__}({sizes})"

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj != 1 or not problem.has_bounds():
            raise InputError("ABC needs a problem with one objective and bounds")
        self._limit = 0.6 * problem.n_var * self.pop_size if self.limit is None else self.limit
        self.phase = "employed"
        self.failures = np.zeros(self.pop_size, dtype=int)

    def _initialize_infill(self) -> Population:
        return self._random_sources(self.pop_size)

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._quality = _quality(infills)
        self._remember(infills, self._quality)

    def _infill(self) -> Population:
        if self.phase == "scout":
            self._visited = np.flatnonzero(self.failures > self._limit)
            return self._random_sources(len(self._visited))
        if self.phase == "employed":
            self._visited = np.arange(self.pop_size)
        else:
            best_first = sorted(range(self.pop_size), key=self._quality.__getitem__)
            chance = 1 / np.arange(1, self.pop_size + 1)
            self._visited = self.random_state.choice(
                best_first, self.n_onlookers, p=chance / chance.sum()
            )
        return self._neighbours(self._visited)

    def _advance(self, infills: Population, **kwargs: Any) -> bool:
        quality = _quality(infills)
        for source, found, value in zip(self._visited, infills, quality, strict=True):
            if self.phase == "scout" or value < self._quality[source]:
                self.pop[source], self._quality[source], self.failures[source] = found, value, 0
            else:
                self.failures[source] += 1
        self._remember(infills, quality)
        if self.phase == "employed":
            self.phase = "onlooker"
        elif self.phase == "onlooker" and (self.failures > self._limit).any():
            self.phase = "scout"
        else:
            self.phase = "employed"
        return self.phase == "employed"  # pymoo counts a generation only on True

    def _random_sources(self, count: int) -> Population:
        low, high = self.problem.bounds()
        return Population.new(X=self.random_state.uniform(low, high, (count, len(low))))

    def _neighbours(self, sources: Vector) -> Population:
        """Each source with one variable moved toward or away from another source."""
        rng, rows, every = self.random_state, np.arange(len(sources)), self.pop.get("X")
        partner = (sources + rng.integers(1, self.pop_size, len(sources))) % self.pop_size
        variable = rng.integers(self.problem.n_var, size=len(sources))
        x = every[sources]
        apart = x[rows, variable] - every[partner, variable]
        x[rows, variable] += rng.uniform(-1, 1, len(sources)) * apart
        return Population.new(X=x.clip(*self.problem.bounds()))

    def _remember(self, found: Population, quality: list[tuple[float, float]]) -> None:
        best = min(range(len(found)), key=quality.__getitem__)
        if self.opt is None or quality[best] < _quality(self.opt)[0]:
            self.opt = found[[best]]

    def _set_optimum(self) -> None:
        """`opt` is the best ever seen, which scouts may have dropped from the population."""


def _quality(population: Population) -> list[tuple[float, float]]:
    return [(one.CV[0], one.F[0]) for one in population]
