"""What one evaluation of each Problem costs: alone, through solve(), and in a batch."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measure import ROOT, table, timed

import uavopt
from uavopt import problems
from uavopt.optimizers import Function

STAGES = {
    "positions": problems.PositionsProblem,
    "sites": problems.SitesProblem,
    "coverage": problems.CoverageProblem,
    "sum-rate": partial(problems.RateProblem, objective="sum"),
    "min-rate": partial(problems.RateProblem, objective="min"),
    "joint": problems.JointProblem,
}
EVALUATIONS, TURNS, BATCH, GRID_STEPS = 10_000, 5, 100, 20
FIRST_EVALUATION = """
import time, uavopt.problems
problem = uavopt.problems.PositionsProblem(uavopt.load("paper-uniform"), 4)
started = time.perf_counter()
problem.evaluate(problem.xu)
print(time.perf_counter() - started)
"""


def _single(problem: object, points: np.ndarray) -> None:
    for x in points:
        problem.evaluate(x)


def _through_solve(problem: object, points: np.ndarray) -> None:
    def one_at_a_time(objective: Callable[..., float], *_: object) -> None:
        for x in points:
            objective(x)

    uavopt.solve(problem, Function(one_at_a_time), budget=len(points))


def _batches(problem: object, points: np.ndarray) -> None:
    for batch in np.split(points, len(points) // BATCH):
        problem.evaluate(batch)


def _problem(stage: str, case: str, n_uavs: int) -> object:
    scenario = uavopt.load(file := ROOT / "problems" / f"{case}.toml")
    if stage == "sites":
        scenario = uavopt.load(file, {"area.grid_m": np.ptp(scenario.area.x_m) / GRID_STEPS})
    return STAGES[stage](scenario, n_uavs)


def _seconds(way: Callable[..., None], problem: object, count: int, seed: int) -> float:
    """Scaled from `count` evaluations to `EVALUATIONS`."""
    points = np.random.default_rng(seed).uniform(problem.xl, problem.xu, (count, problem.n_var))
    started = time.process_time()
    way(problem, points)
    return (time.process_time() - started) * EVALUATIONS / count


def objectives(scratch: Path) -> str:
    rows = []
    for stage in STAGES:
        small, large = _problem(stage, "uniform-1", 4), _problem(stage, "large-1000", 35)
        columns = [(way, small, 2000) for way in (_single, _through_solve, _batches)]
        columns += [(way, large, BATCH) for way in (_single, _batches)]
        turns = [[_seconds(*column, seed) for column in columns] for seed in range(1 + TURNS)]
        rows.append([f"`{stage}`", *(f"{s:.2f}" for s in np.median(turns[1:], axis=0))])
    waits = [float(timed(sys.executable, "-c", FIRST_EVALUATION).output) for _ in range(TURNS)]
    header = "Stage|Single|Through solve|Batches|1,000 users, single|1,000 users, batches"
    wait = f"The first evaluation in a process takes {np.median(waits):.1f} s."
    return f"{table(header, rows)}\n\n{wait}"
