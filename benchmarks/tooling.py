"""What the tooling costs: solve(), parallel jobs, reading and start-up. And what tuning gains."""

import random
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from deap import algorithms
from measure import ROOT, UAVOPT, table, timed
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize

import uavopt
from uavopt.optimizers import ABC, Deap, deap_toolbox
from uavopt.problems import ClusteringProblem, PlacementProblem

PROBLEMS = ROOT / "problems"


def _seconds(work: Callable[..., object], *args: object, **options: object) -> float:
    started = time.perf_counter()
    work(*args, **options)
    return time.perf_counter() - started


def _bare_deap(problem: object, seed: int) -> None:
    random.seed(seed)
    toolbox = deap_toolbox(problem)
    algorithms.eaMuPlusLambda(
        toolbox.population(n=100), toolbox, 100, 100, 0.7, 0.3, 49, verbose=False
    )


def overhead(scratch: Path) -> str:
    scenario = uavopt.load(PROBLEMS / "uniform-1.toml")
    problems = [PlacementProblem(scenario, range(17), 6), ClusteringProblem(scenario, 6)]
    deap = Deap(deap_toolbox, algorithms.eaMuPlusLambda, lambda_=100)
    rows = []
    for optimizer in (PSO(pop_size=100), DE(), GA(), ABC(), deap):
        rows.append(["DEAP (μ+λ)" if optimizer is deap else type(optimizer).__name__])
        for problem in problems:
            ratios = []
            for seed in range(1, 16):
                if optimizer is deap:
                    bare = _seconds(_bare_deap, problem, seed)
                else:
                    bare = _seconds(minimize, problem, optimizer, ("n_eval", 5000), seed=seed)
                ratios.append(_seconds(uavopt.solve, problem, optimizer, seed=seed) / bare)
            rows[-1].append(f"{np.median(ratios) - 1:+.1%}")
    return table("Optimizer|Placement|Clustering", rows)


def jobs(scratch: Path) -> str:
    inputs = [PROBLEMS / f"uniform-{i}.toml" for i in range(1, 6)]
    command = [
        UAVOPT,
        "compare",
        *inputs,
        "--optimizers",
        "pso,ga,abc,de",
        "--stage",
        "joint",
        "--runs",
        16,
    ]
    one, two = (
        timed(*command, "--jobs", n, "--out", scratch / f"jobs-{n}").seconds for n in (1, 2)
    )
    first, second = (pd.read_csv(scratch / f"jobs-{n}" / "runs.csv")["f"] for n in (1, 2))
    same = "the same" if first.equals(second) else "DIFFERENT"
    return (
        f"{len(first)} runs take {one:.0f} s with one job and {two:.0f} s with two: "
        f"{one / two:.2f} times faster, with {same} results."
    )


def tuning(scratch: Path) -> str:
    instances = [PROBLEMS / f"{kind}-{i}.toml" for kind in ("uniform", "beta") for i in (1, 2, 3)]
    rows = []
    for name in ("pso", "ga", "abc"):
        result = uavopt.tune(
            instances,
            name,
            stage="clustering",
            n_uavs=8,
            trials=25,
            runs=2,
            budget=2000,
            test_runs=15,
            jobs=2,
        )
        medians = result.held_out.summary().pivot(
            index="instance", columns="optimizer", values="median"
        )
        pair = result.held_out.pairs().iloc[0]
        params = ", ".join(f"{key}={value:.3g}" for key, value in result.best_params.items())
        change = (medians["tuned"] / medians["default"] - 1).mean()
        rows.append(
            [
                name,
                params,
                f"{change:+.2%}",
                f"{pair.wins} / {pair.ties} / {pair.losses}",
                f"{pair.p:.2g}",
            ]
        )
    return table("Optimizer|Tuned to|Squared error|Wins / ties / losses|p", rows)


def reading(scratch: Path) -> str:
    rows = []
    for name, style in {
        "lat, lon": {},
        "semicolons, decimal commas": {"sep": ";", "decimal": ","},
    }.items():
        runs = []
        for n in (100_000, 1_000_000):
            rng = np.random.default_rng(1)
            people = {
                "lat": rng.uniform(46, 46.2, n),
                "lon": rng.uniform(7, 7.2, n),
                "indoor": rng.integers(2, size=n),
            }
            pd.DataFrame(people).round(6).to_csv(scratch / "rows.csv", index=False, **style)
            runs.append(timed(UAVOPT, "inspect", scratch / "rows.csv"))
        rows.append(
            [
                name,
                *(f"{r.seconds:.1f} s, {r.megabytes:.0f} MB" for r in runs),
                f"{runs[1].seconds / runs[0].seconds:.1f}",
            ]
        )
    return table("CSV|100,000 rows|1,000,000 rows|Ratio", rows)


def start(scratch: Path) -> str:
    commands = [UAVOPT, "--help"], [sys.executable, "-c", "import numpy"]
    ours, numpy = np.median(
        [[timed(*command).seconds for command in commands] for _ in range(21)], axis=0
    )
    slow = {
        name: np.median([timed(sys.executable, "-c", f"import {name}").seconds for _ in range(5)])
        for name in ("scipy.optimize", "sklearn.cluster")
    }
    imports = " and ".join(f"`{name}` {seconds:.2f} s" for name, seconds in slow.items())
    return (
        f"`uavopt --help` takes {ours:.3f} s, {ours / numpy:.2f} times as long as "
        f'`python -c "import numpy"`. Importing takes {imports}.'
    )
