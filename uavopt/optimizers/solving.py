"""One way to run any optimizer on any problem."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError, whole
from uavopt.optimizers.changes import has_a_clock
from uavopt.optimizers.copies import seeded_globals
from uavopt.optimizers.records import BestPoint, Front
from uavopt.optimizers.result import Result
from uavopt.optimizers.specs import Optimizer, resolve
from uavopt.optimizers.tracker import Stop, Tracker
from uavopt.optimizers.variables import Box, batch_of
from uavopt.quantity import quantities_of


def solve(
    problem: Problem,
    optimizer: Any = "pso",
    *,
    budget: int = 5000,
    seed: int = 1,
    patience: int | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Minimize a pymoo `problem` of one or several objectives, with exactly `budget` evaluations.

    optimizer  a name, `"name(key=value)"`, `(name, {key: value})`, a pymoo Algorithm,
               `(toolbox, loop)` from DEAP, or a `Pymoo`, `Deap` or `Function`. One that ends early
               starts again with a new seed
    seed       the same seed gives the same `Result`, if the problem starts in the same state
    patience   end sooner, after so many evaluations with no gain of 0.1%, or none to a front
    stop       end sooner, once this function gives True

    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"), range(10))
    >>> result = uavopt.solve(problem, "pso(pop_size=20)", budget=200)
    >>> result.x.shape, result.n_evals, result.feasible
    ((3,), 200, True)
    >>> fleets = uavopt.problems.FleetProblem(uavopt.load("paper-uniform"), 5)
    >>> list(uavopt.solve(fleets, "nsga2", budget=200).front)
    ['n_evals', 'f1', 'f2', 'x']
    """
    patience = None if patience is None else whole("patience", patience)
    tracker = Tracker(problem, whole("budget", budget, 1), patience, stop)
    resolved = resolve(optimizer)
    if problem.n_obj > 1 and not resolved.entry.several_objectives:
        raise InputError(
            f"{resolved.label} takes one objective, and {problem.name()} has {problem.n_obj}; use "
            "such as 'nsga2'"
        )
    started = time.perf_counter()
    ticks = getattr(problem, "tau", None) if has_a_clock(problem) else None
    message, seeds = _spend(tracker, resolved, whole("seed", seed))
    record, changes = tracker.record, tracker.changes
    if changes and changes.since and changes.outdate(record):
        record = changes.since
        message += f"; the problem changed, so only points after {changes.at:,} count"
    if ticks is not None and problem.tau == ticks:
        warnings.warn(
            f"the clock of {problem.name()} never moved, so {resolved.label} solved it at one "
            "time; to move it, give a pymoo algorithm callback=TimeSimulation()",
            stacklevel=2,
        )
    x, f, violation, trace = _best(record)
    _warn_of_fractions(problem, x)
    return Result(
        *(x, f, violation, tracker.n_evals, trace, message),
        seconds=time.perf_counter() - started,
        eval_seconds=tracker.eval_seconds,
        seeds=tuple(seeds),
        penalty=tracker.penalty,
        quantities=quantities_of(problem),
        decode=getattr(problem, "decode", None),
    )


def _spend(tracker: Tracker, optimizer: Optimizer, seed: int) -> tuple[str, list[int]]:
    """Search, and start again, until the tracker stops it. Gives the reason, and the seeds."""
    rng, seeds = np.random.default_rng(seed), []
    try:
        if isinstance(tracker.variables, Box) and tracker.n_var == 0:
            tracker(np.empty((1, 0)))
            raise Stop("every variable is fixed")
        while True:
            before = tracker.n_evals
            seeds.append(int(rng.integers(1, 2**31)))  # CMA-ES ignores a seed of 0
            with seeded_globals(seeds[-1]):
                optimizer.search(tracker, seeds[-1])
            if tracker.n_evals == before:
                raise InputError(
                    f"the optimizer {optimizer.label} ended without evaluating anything"
                )
    except Stop as reason:
        return str(reason), seeds


def _best(record: BestPoint | Front) -> tuple[Any, Any, float, Any]:
    """The `x`, `f`, `violation` and `trace` of a Result."""
    if not isinstance(record, Front):
        violation, f = record.best
        return record.x, f, violation, np.array(record.trace)
    _, nearest_x, nearest_f, violation = record.nearest
    trace = np.reshape(record.arrivals, (-1, 1 + record.f.shape[1]))
    order = np.lexsort(record.f.T[::-1])
    x = batch_of([record.x[i] for i in order] or [nearest_x])
    return x, record.f[order] if len(order) else nearest_f[None], violation, trace


def _warn_of_fractions(problem: Problem, x: Any) -> None:
    is_for_whole = problem.vtype in (int, bool) and not getattr(problem, "rounds", False)
    if is_for_whole and isinstance(x, np.ndarray) and x.dtype.kind == "f" and (x % 1).any():
        told = f"{problem.name()} is of {problem.vtype.__name__}s, but was given fractions"
        warnings.warn(f"{told}; round them in it, or use operators for such genes", stacklevel=3)
