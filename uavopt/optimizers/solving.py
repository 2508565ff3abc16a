"""One way to run any optimizer on any box problem."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError, whole
from uavopt.optimizers.copies import seeded_globals
from uavopt.optimizers.specs import resolve
from uavopt.optimizers.tracker import FrontTracker, Stop, Tracker, Vector


@dataclass(frozen=True, eq=False)
class Result:
    """The best point evaluated: the least violation, then the least objective.

    `trace` has a row (evaluations, objective, violation) for each improvement. `seconds` is the
    whole run, of which `eval_seconds` went into the problem.
    """

    x: Vector
    f: float
    violation: float
    n_evals: int
    trace: Vector = field(repr=False)
    message: str
    seconds: float
    eval_seconds: float

    @property
    def feasible(self) -> bool:
        return self.violation <= 0


def solve(
    problem: Problem,
    optimizer: Any = "pso",
    *,
    budget: int = 5000,
    seed: int = 1,
    patience: int | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Minimize a single-objective pymoo `problem` with exactly `budget` evaluations.

    optimizer  a name, `"name(key=value)"`, `(name, {key: value})`, a pymoo Algorithm,
               `(toolbox, loop)` from DEAP, or a `Pymoo`, `Deap` or `Function`. One that ends early
               starts again with a new seed
    seed       the same seed gives the same `Result`
    patience   end sooner, after so many evaluations without a gain of 0.1%
    stop       end sooner, once this function gives True

    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"), range(10))
    >>> result = uavopt.solve(problem, "pso(pop_size=20)", budget=200)
    >>> result.x.shape, result.n_evals, result.feasible
    ((3,), 200, True)
    """
    _check(problem)
    if problem.n_obj != 1:
        raise InputError("solve() takes one objective; run this problem with pymoo's minimize()")
    patience = None if patience is None else whole("patience", patience)
    tracker = Tracker(problem, whole("budget", budget, 1), patience, stop)
    message, seconds = _spend(tracker, optimizer, seed)
    is_for_whole = problem.vtype in (int, bool) and not getattr(problem, "rounds", False)
    if is_for_whole and (tracker.x % 1).any():
        told = f"{problem.name()} is of {problem.vtype.__name__}s, but was given fractions"
        warnings.warn(f"{told}; round them in it, or use operators for such genes", stacklevel=2)
    violation, f = tracker.best
    trace = np.array(tracker.trace)
    return Result(
        tracker.x, f, violation, tracker.n_evals, trace, message, seconds, tracker.eval_seconds
    )


def approximate_front(problem: Problem, optimizer: Any, budget: int, seed: int) -> FrontTracker:
    """As `solve`, but for a problem of several objectives."""
    _check(problem)
    tracker = FrontTracker(problem, whole("budget", budget, 1))
    _spend(tracker, optimizer, seed)
    return tracker


def _spend(tracker: Tracker, optimizer: Any, seed: int) -> tuple[str, float]:
    """Search, and start again, until the tracker stops it. Gives the reason, and the seconds."""
    resolved = resolve(optimizer)
    seeds = np.random.default_rng(whole("seed", seed))
    started = time.perf_counter()
    try:
        if tracker.n_var == 0:
            tracker(np.empty((1, 0)))
            raise Stop("every variable is fixed")
        while True:
            before, run_seed = tracker.n_evals, int(seeds.integers(1, 2**31))  # CMA-ES ignores 0
            with seeded_globals(run_seed):
                resolved.search(tracker, run_seed)
            if tracker.n_evals == before:
                raise InputError(
                    f"the optimizer {resolved.label} ended without evaluating anything"
                )
    except Stop as reason:
        return str(reason), time.perf_counter() - started


def _check(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"solve() needs a pymoo Problem, not {problem!r}")
    bounded = isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)
    if not bounded or not np.isfinite(problem.bounds()).all() or (problem.xl > problem.xu).any():
        raise InputError("solve() needs finite bounds xl ≤ xu on every variable")
