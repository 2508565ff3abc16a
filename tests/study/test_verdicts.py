"""Ties, tests, hypervolumes and exports, each worked out again by other means."""

import numpy as np
import pandas as pd
import pytest
from pymoo.problems import get_problem
from scipy import stats

import uavopt
from uavopt.problems import JointProblem


def test_runs_that_agree_closely_are_ties_and_the_verdict_names_a_better_stage(uniform):
    options = {"runs": 6, "budget": 300, "baseline": False}
    result = uavopt.compare(uniform, ["lbfgs", "nelder-mead"], **options)
    assert result.pairs()[["ties", "p"]].to_numpy().tolist() == [[6, 1]]
    assert result.ranks().tolist() == [1.5, 1.5]
    assert "cannot tell the optimizers apart" in str(result)
    assert "'positions'" in str(result)
    assert (
        uavopt.compare(uniform, ["lbfgs", "nelder-mead"], tolerance=0, **options).pairs()["ties"][0]
        < 6
    )


def test_the_tests_follow_from_the_runs_table(uniform, tmp_path):
    options = {"stage": "positions", "n_uavs": 5, "runs": 10, "budget": 300, "out": tmp_path}
    result = uavopt.compare(uniform, ["abc(pop_size=10)", "pso(pop_size=20)"], **options)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert 0 < runs["feasible"].sum() < len(runs)
    worst = runs["gap"][runs["feasible"]].max()
    runs["own"] = runs["gap"].where(runs["feasible"], worst + 1 + np.log1p(runs["violation"]))
    assert runs["own"].to_numpy() == pytest.approx(runs["score"].to_numpy())
    scores = runs.pivot(index=["instance", "run"], columns="optimizer", values="own")
    for pair in result.pairs().itertuples():
        gain = scores[pair.b] - scores[pair.a]
        assert pair.p == pytest.approx(stats.wilcoxon(gain[gain.abs() > 1e-3]).pvalue)
    assert "cannot tell" not in result.verdict()


def test_fronts_are_compared_by_their_hypervolume(tmp_path):
    problem, seen = get_problem("zdt1", n_var=4), []
    problem.callback = lambda x, out: seen.extend(out["F"])
    result = uavopt.compare(
        {"zdt1": problem}, "nsga2(pop_size=20)", runs=1, budget=400, out=tmp_path
    )
    corner = result.reference_points["zdt1"]
    for f, points in zip(result.runs["f"], np.reshape(seen, (2, 400, 2)), strict=True):
        x, y = points[points[:, 0].argsort()].clip(max=corner).T
        staircase = np.diff(x, append=corner[0]) @ (corner[1] - np.minimum.accumulate(y))
        assert -f == pytest.approx(staircase)
    assert result.ranks().index[-1] == "random"
    assert uavopt.load_comparison(tmp_path).runs["f"].equals(result.runs["f"])


def test_the_stage_fleet_takes_optimizers_of_several_objectives_only(cli, tmp_path):
    command = ["compare", "paper-uniform", "--stage", "fleet", "--runs", 2, "--budget", 200]
    assert cli(*command, "--optimizers", "nsga2", "--out", tmp_path / "a")[0] == 0
    assert (pd.read_csv(tmp_path / "a" / "runs.csv")["f"] < 0).all()
    status, _, error = cli(*command, "--optimizers", "pso", "--out", tmp_path / "b")
    assert (status, "pso takes one objective" in error) == (2, True)


def test_iohinspector_reads_the_export(uniform, tmp_path):
    from iohinspector import DataManager

    options = {"stage": "clustering", "n_uavs": 3, "runs": 3, "budget": 250, "out": tmp_path}
    result = uavopt.compare(uniform, ["pso(w=0.6)"], **options)
    manager = DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    read = pd.DataFrame(manager.load(monotonic=False, include_meta_data=True).to_dicts())
    ends = read.groupby(["algorithm_name", "data_id"]).agg({"raw_y": "min", "evaluations": "max"})
    assert set(read["dimension"]) == {6}
    assert set(ends["evaluations"]) == {250}
    for name, runs in result.runs.groupby("optimizer"):
        assert sorted(ends.loc[name]["raw_y"]) == pytest.approx(sorted(runs["f"]))


def test_the_annealer_refuses_another_objective(uniform):
    class Other(JointProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = x[:, 0], -np.ones(len(x))

    with pytest.raises(uavopt.InputError, match="no other objective"):
        uavopt.compare(Other(uniform, 4), ["builtin"], runs=1, budget=10)


def test_a_tuning_names_the_range_that_differs(uniform, tmp_path):
    options = {"stage": "clustering", "n_uavs": 2, "trials": 1, "runs": 1, "budget": 100}
    uavopt.tune(uniform, "pso", space={"w": (0.1, 0.9), "c1": (1.0, 2.0)}, out=tmp_path, **options)
    with pytest.raises(uavopt.InputError, match=r"other ranges \(w\)"):
        uavopt.tune(
            uniform, "pso", space={"w": (0.2, 0.9), "c1": (1.0, 2.0)}, out=tmp_path, **options
        )
