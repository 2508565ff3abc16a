import random
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from deap import tools
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem

import uavopt
from uavopt import report
from uavopt.optimizers import ABC, Deap, deap_toolbox
from uavopt.optimizers.deap_adapter import Individual
from uavopt.study import statistics

SMALL = {"stage": "clustering", "n_uavs": 4, "budget": 300}
FIGURES = [report.plot_convergence, report.plot_ecdf, report.plot_boxes, report.plot_ranks]


def untimed(comparison):
    return comparison.runs.drop(columns=["seconds", "eval_seconds"])


def contenders():
    class Local(ABC):  # as in a notebook cell, no other process can import it
        pass

    toolbox = deap_toolbox(get_problem("sphere", n_var=8))
    toolbox.register("gene", random.uniform, 0, 1000)  # a method of the global generator
    toolbox.register("individual", tools.initRepeat, Individual, toolbox.gene, 8)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("mate", tools.cxBlend, alpha=0.3)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=50, indpb=0.3)
    return ["ga", "pymoo-ga(pop_size=20)", Local(10, 10), Deap(toolbox, pop_size=20)]


@pytest.fixture(scope="module")
def serial():
    return uavopt.compare(["paper-uniform", "paper-nonuniform"], contenders(), runs=6, **SMALL)


def test_runs_are_paired_and_equal_to_solve(serial):
    runs = serial.runs
    assert (len(runs), set(runs["n_evals"])) == (2 * 5 * 6, {300})
    assert (runs.groupby(["instance", "run"])["seed"].nunique() == 1).all()
    one = runs.query("optimizer == 'ga' and instance == 'paper-nonuniform'").iloc[3]
    problem = uavopt.problems.ClusteringProblem(uavopt.load("paper-nonuniform"), 4)
    assert uavopt.solve(problem, "ga", budget=300, seed=one["seed"]).f == one["f"]
    last = serial.traces.groupby(["instance", "optimizer", "run"], sort=False)["f"].last()
    assert last.tolist() == runs["f"].tolist()


def test_statistics_find_a_clear_winner(serial):
    summary = serial.summary()
    assert ((summary["low"] <= summary["median"]) & (summary["median"] <= summary["high"])).all()
    assert (serial.ranks().index[0], serial.friedman()["p"] < 1e-4) == ("ga", True)
    pair = serial.pairs().query("a == 'ga' and b == 'random'").iloc[0]
    assert (pair["wins"], pair["effect"], pair["p"]) == (12, 1, pytest.approx(2 / 2**12))
    assert r"pop\_size" in serial.to_latex()


def test_holm_and_nemenyi_against_published_values():
    assert statistics.holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx(
        [0.03, 0.06, 0.06, 0.02]
    )
    scores = pd.DataFrame(np.random.default_rng(1).random((14, 4)))
    assert statistics.friedman(scores)["critical_difference"] == pytest.approx(
        1.25, abs=0.005
    )  # Demšar 2006


class Failing(DE):
    def _infill(self):
        raise RuntimeError("out of ideas")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("optimizers", "runs", "words"),
    [
        (["abc", "abc", "abc"], 3, "tie in every run"),
        (["abc"], 1, "needs three"),
        (["abc", Failing()], 2, "Failing failed in 2 runs"),
        ([Failing()], 1, "out of ideas"),
    ],
)
def test_ties_single_runs_and_errors_are_reported(optimizers, runs, words, tmp_path):
    result = uavopt.compare(
        get_problem("sphere"), optimizers, runs=runs, budget=300, baseline=False, out=tmp_path
    )
    assert words in str(result)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == len(optimizers) * runs
    for figure in FIGURES:
        figure(result).figure.canvas.draw()


@pytest.mark.parametrize("figure", FIGURES)
def test_figures_name_every_optimizer(serial, figure):
    ax = figure(serial)
    texts = " ".join(
        text.get_text() for text in ax.figure.findobj(lambda a: hasattr(a, "get_text"))
    )
    assert all(name in texts for name in serial.settings["optimizers"])


def test_the_built_in_search_joins_the_joint_stage(uniform):
    result = uavopt.compare(uniform, ["builtin", "pso"], stage="joint", runs=2, budget=1500)
    assert set(result.runs["n_evals"]) == {1500}
    assert result.summary().set_index("optimizer")["feasible"].to_dict() == {
        "builtin": 1,
        "pso": 0,
        "random": 0,
    }


def test_whole_plans(uniform):
    result = uavopt.compare(
        uniform, ["builtin", "lloyd+lbfgs"], stage="plan", runs=1, budget=100, baseline=False
    )
    paper = uavopt.plan(uniform, "paper", clustering="lloyd", placement="lbfgs", budget=100)
    assert result.runs["f"].tolist() == [4, paper.n_uavs]


def test_processes_give_the_same(serial):
    result = uavopt.compare(
        ["paper-uniform", "paper-nonuniform"], contenders(), runs=6, jobs=2, **SMALL
    )
    pd.testing.assert_frame_equal(untimed(result), untimed(serial))


def test_dask_gives_the_same_though_a_worker_is_killed(serial):
    from distributed import LocalCluster

    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=0, **quiet) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "2",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            result = uavopt.compare(
                ["paper-uniform", "paper-nonuniform"],
                contenders(),
                runs=6,
                scheduler=cluster.scheduler_address,
                progress=lambda message: message.startswith("5 of") and workers[0].kill(),
                **SMALL,
            )
            assert workers[0].wait(10) != 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(untimed(result), untimed(serial))


def test_a_killed_comparison_resumes_and_other_settings_are_refused(tmp_path):
    flags = "compare paper-uniform --optimizers pso,abc --stage clustering --uavs 4"
    flags += " --budget 1000 --runs 12"
    process = subprocess.Popen(
        [sys.executable, "-m", "uavopt", *flags.split(), "--out", tmp_path],
        stderr=subprocess.DEVNULL,
    )
    record = tmp_path / "runs.jsonl"
    while process.poll() is None and not (record.exists() and record.read_text().count("\n") > 2):
        time.sleep(0.01)
    process.kill()
    process.wait()
    with record.open("a") as file:
        file.write('{"instance": "paper-uni')
    kept = uavopt.load_comparison(tmp_path).runs
    assert 2 < len(kept) < 36

    options = SMALL | {"budget": 1000, "runs": 12}
    resumed = uavopt.compare("paper-uniform", "pso,abc", out=tmp_path, **options)
    assert set(kept["seconds"]) < set(resumed.runs["seconds"])
    pd.testing.assert_frame_equal(
        untimed(resumed), untimed(uavopt.compare("paper-uniform", "pso,abc", **options))
    )
    with pytest.raises(uavopt.InputError, match="budget = 1000, not 999"):
        uavopt.compare("paper-uniform", "pso,abc", out=tmp_path, **options | {"budget": 999})
    with pytest.raises(uavopt.InputError, match=r"other instances \(paper-uniform\)"):
        uavopt.compare(
            uavopt.load("paper-uniform", {"users.seed": 2}), "pso,abc", out=tmp_path, **options
        )


def test_an_objects_parameters_count_as_settings(tmp_path):
    for _ in range(2):
        uavopt.compare("paper-uniform", [DE(F=0.5)], runs=1, out=tmp_path, **SMALL)
    with pytest.raises(uavopt.InputError, match=r"other optimizers \(DE\)"):
        uavopt.compare("paper-uniform", [DE(F=0.6)], runs=1, out=tmp_path, **SMALL)


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupted_plan_is_not_taken_for_a_result(uniform):
    rude = DE(callback=lambda algorithm: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        uavopt.compare(uniform, [rude], stage="plan", runs=1, budget=200)


def test_a_sweep():
    table = uavopt.sweep("paper-uniform", "radio.rate_bps", [2e5, 1e6, 1e8], proof=False)
    assert table["status"].tolist() == ["feasible", "feasible", "infeasible"]
    assert table["uavs"][0] < table["uavs"][1] == 4
    assert len(report.plot_sweep(table).lines) == 3
    assert uavopt.sweep("paper-uniform", "users.indoor", [0], proof=False)["served"][0] == 50
