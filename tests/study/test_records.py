"""What a study keeps of each run: its points, its front, when it got there, and its failures."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.problems import get_problem

import uavopt
from uavopt.optimizers import Function
from uavopt.problems import PositionsProblem

FIXTURES = ROOT / "tests" / "fixtures"


def test_each_runs_best_point_is_kept_stored_and_resumed(uniform, tmp_path):
    problem = PositionsProblem(uniform, 3)
    options = {"runs": 2, "budget": 120, "out": tmp_path}
    whole = uavopt.compare(problem, "pso", **options)
    x = np.stack(whole.solutions["x"])
    assert problem.evaluate(x)[0].ravel() == pytest.approx(whole.runs["f"])
    table = pd.read_csv(tmp_path / "solutions.csv")
    assert table.loc[:, "x1":"x9"].to_numpy() == pytest.approx(x)

    record = tmp_path / "runs.jsonl"
    record.write_text(record.read_text().splitlines(keepends=True)[0])
    resumed = uavopt.compare(PositionsProblem(uniform, 3), "pso", **options)
    for again in (resumed, uavopt.load_comparison(tmp_path)):
        assert np.array_equal(np.stack(again.solutions["x"]), x)


def test_stored_integers_stay_integers_and_a_failed_run_has_no_point(tmp_path):
    both = {"ga": GA(5, sampling=IntegerRandomSampling()), "bad": Function(lambda *_: 1 / 0)}
    uavopt.compare(get_problem("rastrigin"), both, runs=1, budget=5, baseline=False, out=tmp_path)
    good, bad = uavopt.load_comparison(tmp_path).solutions["x"]
    assert (good.dtype, bad) == (int, None)


@pytest.mark.parametrize("stage", ["positions", "plan"])
def test_the_annealer_and_whole_plans_give_their_positions(stage):
    scenario = uavopt.load([[0, 0], [30, 20], [60, 0]])
    result = uavopt.compare(scenario, "anneal", stage=stage, runs=1, budget=20, baseline=False)
    (positions_m,) = result.solutions["x"]
    assert positions_m.shape == (1, 3)
    assert scenario.power_w(positions_m, np.zeros(3, int)).max() <= scenario.uav.max_power_w


class Corner(Problem):
    """Its best objectives break the constraint, and a strip of it has an infinite one."""

    def __init__(self, least=0.8):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        self.least = least

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack([x[:, 0], np.where(x[:, 0] < 0.1, np.inf, x[:, 1])])
        out["G"] = self.least - x.sum(axis=1)


def test_a_front_is_the_feasible_finite_points_that_nothing_dominates(tmp_path):
    problem, seen = Corner(), []
    problem.callback = lambda x, out: seen.extend(x)
    result = uavopt.compare(problem, "random", runs=1, budget=200, out=tmp_path)
    allowed = np.array([x for x in seen if x.sum() >= 0.8 and x[0] >= 0.1])
    expected = np.array([x for x in allowed if (allowed <= x).all(axis=1).sum() == 1])
    for fronts in (result.fronts, uavopt.load_comparison(tmp_path).fronts):
        assert np.array_equal(fronts[["f1", "f2"]], expected)
        assert np.array_equal(np.stack(fronts["x"]), expected)
        assert np.array_equal(np.array(seen)[fronts["n_evals"] - 1], expected)
    assert pd.read_csv(tmp_path / "fronts.csv")["x2"].tolist() == pytest.approx(expected[:, 1])
    (corner,) = result.reference_points.values()
    assert corner == pytest.approx(expected.max(axis=0) + 0.1 * np.ptp(expected, axis=0))
    assert (np.diff(result.traces["f"]) < 0).all()


def test_a_run_with_no_feasible_point_has_no_front_and_no_value(tmp_path):
    result = uavopt.compare(Corner(least=3), "nsga2", runs=1, budget=50, out=tmp_path)
    assert result.fronts.empty
    assert (result.runs["f"].isna() & ~result.runs["feasible"]).all()


def test_older_comparisons_have_fronts_but_no_points(tmp_path):
    assert uavopt.load_comparison(FIXTURES / "comparison-v1").solutions["x"].isna().all()
    out = shutil.copytree(FIXTURES / "comparison-v2", tmp_path / "out")
    fronts = uavopt.load_comparison(out).fronts
    assert (set(fronts["f1"]), fronts["x"].isna().all()) == ({1, 2, 3}, True)
    uavopt.load_comparison(out).save(out)
    assert len(pd.read_csv(out / "fronts.csv")) == len(fronts)


def test_ioh_files_do_not_depend_on_the_size_of_a_batch(tmp_path):
    points = np.random.default_rng(5).random((60, 3))
    both = {
        "singly": Function(lambda objective, *_: [objective(x) for x in points]),
        "together": Function(lambda objective, *_: objective(points)),
    }
    problem = get_problem("sphere", n_var=3)
    uavopt.compare(problem, both, runs=1, budget=60, baseline=False).to_ioh(tmp_path)
    singly, together = (np.loadtxt(file, skiprows=1) for file in tmp_path.rglob("*.dat"))
    assert np.array_equal(singly, together)
    best = np.minimum.accumulate(problem.evaluate(points).ravel())
    assert np.array_equal(together[:, 1], best[together[:, 0].astype(int) - 1])


def test_ioh_files_claim_no_value_before_the_first(uniform, tmp_path):
    from iohinspector import DataManager

    options = {"stage": "clustering", "n_uavs": 4, "runs": 2, "budget": 40, "baseline": False}
    result = uavopt.compare(uniform, "kmeans", **options)
    result.to_ioh(tmp_path)
    manager = DataManager()
    manager.add_folder(str(tmp_path))
    read = pd.DataFrame(manager.load().to_dicts())
    assert read.loc[read["evaluations"] == 1, "raw_y"].tolist() == [np.inf, np.inf]
    assert read.groupby("run_id")["raw_y"].min().tolist() == pytest.approx(result.runs["f"])


def picky(size=4):
    def minimize(objective, bounds, budget, seed):
        if size % 2:
            raise ValueError("the size is odd")
        objective(np.random.random((size, len(bounds))))

    return Function(minimize)


def test_a_tuning_says_how_many_trials_failed_and_why(tmp_path):
    options = {"space": {"size": (2, 9)}, "runs": 1, "test_runs": 1, "budget": 10, "out": tmp_path}
    for trials in (5, 8):
        tuning = uavopt.tune(get_problem("sphere"), picky, trials=trials, **options)
    odd = (tuning.trials["size"] % 2 == 1).tolist()
    assert 0 < sum(odd) < 8
    for told in (tuning, uavopt.load_tuning(tmp_path)):
        assert ["the size is odd" in error for error in told.errors] == odd
        assert f"{sum(odd)} of them failed" in str(told)
        assert "the size is odd" in str(told)


def test_a_save_leaves_no_traces_of_the_one_before(tmp_path):
    for optimizers in (["pso", "de"], ["de", "pso"]):
        uavopt.compare(get_problem("sphere"), optimizers, runs=1, budget=30, out=tmp_path)
    folders = [file.parent.name for file in sorted(tmp_path.glob("ioh/*/*.json"))]
    assert folders == ["1-de", "2-pso", "3-random"] and len([*tmp_path.rglob("*.dat")]) == 3


def test_the_annealer_is_refused_where_a_problem_narrows_its_bounds(uniform):
    problem = PositionsProblem(uniform, 4)
    problem.xu[0::3] = 200
    with pytest.raises(uavopt.InputError, match="no other objective or bounds"):
        uavopt.compare(problem, "anneal")


def test_tuning_tells_violations_apart_where_the_objective_is_zero():
    class Far(Problem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = 0 * x, x

    def at(x=0.5):
        return Function(lambda objective, *_: objective([[x]]))

    far = Far(n_var=1, n_ieq_constr=1, xl=0.1, xu=1)
    small = {"trials": 4, "runs": 1, "test_runs": 1, "budget": 1}
    tuning = uavopt.tune(far, at, space={"x": (0.1, 0.4)}, **small)
    assert tuning.trials["value"].tolist() == pytest.approx(list(tuning.trials["x"] / 0.5 - 1))
