"""No figure, table, gap or export makes a run look good that broke a constraint or failed."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from pymoo.core.problem import Problem

import uavopt
from uavopt import report
from uavopt.optimizers import Function
from uavopt.problems import Quantity
from uavopt.study import Leaderboard
from uavopt.study.standings import row_of


def words(ax):
    ax.figure.canvas.draw()
    return " ".join(text.get_text() for text in ax.figure.findobj(Text))


class Rate(Problem):
    """More is better, and the best is forbidden. Its scale dwarfs any fixed penalty."""

    quantities = (Quantity("rate", "Gbit/s", -1e-9),)

    def __init__(self, most=0.5):
        super().__init__(n_var=1, n_ieq_constr=1, xl=0, xu=1)
        self.most = most

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = -1e9 * x, x - self.most


def at(x):
    return Function(lambda objective, *_: objective(np.array([x])))


@pytest.fixture(scope="module")
def result():
    def flaky(objective, bounds, budget, seed):
        if seed % 3:
            raise RuntimeError("no luck")
        while True:
            objective(np.array([0.5]))

    rivals = {"honest": at(0.4), "cheat": at(0.9), "flaky": Function(flaky)}
    found = uavopt.compare(Rate(), rivals, runs=9, budget=3, baseline=False)
    assert 0 < found.runs.query("optimizer == 'flaky'")["feasible"].mean() < 0.5
    return found


def test_the_baseline_that_leaves_people_out_is_not_drawn_as_the_best(uniform):
    both = {"cpt": {"method": "cpt", "placement": "lbfgs"}, "joint": "anneal"}
    found = uavopt.compare(uniform, both, stage="plan", runs=1, budget=200, baseline=False)
    assert found.runs["f"].is_monotonic_increasing  # as it needs fewer UAVs
    assert found.runs["gap"].tolist() == [np.inf, 0]
    ax = report.plot_boxes(found)
    (cross,) = (line for line in ax.lines if line.get_marker() == "x")
    assert cross.get_xdata()[0] > max(ax.get_xticks()) >= 0
    assert "0 of 1 feasible" in words(ax)


def test_tables_put_the_honest_run_first(result):
    summary = result.summary().set_index("optimizer")
    assert summary["median"].tolist() == [-4e8, np.inf, np.inf]
    assert summary["gap"].tolist() == [pytest.approx(0.2), np.inf, np.inf]
    assert (result.traces["gap"] >= 0).all()
    assert result.summary(natural=True)["median"].idxmax() == 0
    (row,) = result.means().itertuples()
    assert (row.honest, row.cheat) == ("0.4 ± 0", "none feasible")
    assert row.flaky.endswith("of 9 feasible)")
    assert result.to_latex("means").count(r"\textbf") == 1
    assert r"\textbf{0.4 " in result.to_latex("means")
    assert r"$\infty$" in result.to_latex()
    assert "cheat 9 of 9" in result.verdict()


@pytest.mark.parametrize("natural", [False, True])
def test_only_the_honest_run_has_a_curve(result, natural):
    ax = report.plot_convergence(result, natural=natural)
    drawn = [line for line in ax.lines if np.isfinite(line.get_ydata()).any()]
    assert [line.get_label() for line in drawn] == ["honest"]
    assert drawn[0].get_ydata()[-1] == pytest.approx(0.4 if natural else 0.2)
    crosses = [
        one for one in report.plot_boxes(result, natural=natural).lines if one.get_marker() == "x"
    ]
    places = np.concatenate([one.get_xdata() for one in crosses])
    assert len(places) == (~result.runs["feasible"]).sum()
    assert (places < 0.4).all() if natural else (places > 0.2).all()


def test_failed_runs_count_in_the_ecdf_and_all_figures_say_so(result):
    _, cheat, flaky = (line.get_ydata()[-1] for line in report.plot_ecdf(result).lines)
    assert (cheat, flaky) == (0, pytest.approx(result.summary()["feasible"][2]))
    for plot in (report.plot_ecdf, report.plot_ranks, report.plot_boxes, report.plot_convergence):
        assert "0 of 9 feasible" in words(plot(result))


def test_the_export_for_iohanalyzer_keeps_every_run_and_their_order(result, tmp_path):
    from iohinspector import DataManager

    result.to_ioh(tmp_path)
    manager = DataManager()
    manager.add_folder(str(tmp_path))
    read = pd.DataFrame(manager.load(include_meta_data=True).to_dicts())
    ends = read.groupby(["algorithm_name", "data_id"])["raw_y"].min()
    assert ends["cheat"].min() > ends["honest"].max() == -4e8
    assert np.isinf(ends["flaky"]).sum() == result.summary()["errors"][2]
    for file in tmp_path.rglob("*.json"):
        json.loads(file.read_text(), parse_constant=pytest.fail)


def test_with_nothing_feasible_there_is_no_gap():
    rivals = {"near": at(0.1), "far": at(0.9)}
    found = uavopt.compare(Rate(most=-1), rivals, runs=1, budget=1, baseline=False)
    assert np.isinf(found.runs["gap"]).all()
    assert found.summary()["median"].tolist() == [-1e8, np.inf]
    assert report.plot_boxes(found).get_xlabel() == "rate, Gbit/s"


def test_a_power_over_the_cap_keeps_its_value(uniform):
    found = uavopt.compare(uniform, "de", stage="positions", n_uavs=4, runs=3, budget=30)
    assert not found.runs["feasible"].any()
    medians = found.runs.groupby("optimizer")["f"].median()
    assert found.summary()["median"].tolist() == medians.tolist()


def test_an_optimizer_with_no_total_is_not_placed_first():
    fleets = {"unlucky": [4, 4, np.nan], "hopeless": [np.nan] * 3}
    runs = (
        pd.DataFrame(fleets)
        .assign(seed=[1, 2, 3])
        .melt("seed", var_name="optimizer", value_name="f")
    )
    runs = runs.assign(instance="a", violation=runs["f"].isna().astype(float))
    settings = {"track": "fleet", "stage": "plan", "runs": 3, "budget": 1}
    settings |= {"instances": ["a"], "optimizers": list(fleets)}
    comparison = uavopt.study.Comparison(map(row_of, runs.itertuples()), settings, {"a": 4})
    board = Leaderboard(pd.DataFrame({"lower_bound": {"a": 4}}), {}, comparison)
    assert board.table.index.tolist() == ["lower_bound", "unlucky", "hopeless"]
    assert board.means()["a"].tolist() == ["no value (2 of 3 feasible)", "none feasible"]


def test_a_sweep_marks_a_plan_that_leaves_people_out():
    columns = {"key": [1, 2], "status": ["optimal", "partial"], "lower_bound": 4, "uavs": [4, 2]}
    lines = {one.get_label(): one for one in report.plot_sweep(pd.DataFrame(columns)).lines}
    assert np.array_equal(lines["found"].get_ydata(), [4, np.nan], equal_nan=True)
    assert list(lines["not everyone is served"].get_ydata()) == [2]
