"""What a notebook shows: real quantities, in tables or in words, with users' text as text."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import PROBLEMS, ROOT
from pymoo.problems import get_problem

import uavopt
from uavopt.annealing import LocalStep
from uavopt.model import LossTable, Sites, Towers
from uavopt.optimizers import ABC, Function
from uavopt.problems import FleetProblem, PositionsProblem, Quantity, RateProblem, pack_circles
from uavopt.study.means import cell
from uavopt.study.objectives import OF_STAGE, objectives_of, stated
from uavopt.study.trials import Instance

FIXTURES = ROOT / "tests" / "fixtures"
MARKUP = "<img src=x onerror=alert(1)>\x1b"


def test_rates_are_shown_in_mbit_s_also_when_reopened(uniform, tmp_path):
    first = uavopt.compare(RateProblem(uniform, 2), "de", runs=6, budget=30, out=tmp_path)
    rates = -first.runs["f"].to_numpy()[:6] / 1e6
    for result in (first, uavopt.load_comparison(tmp_path)):
        row = result.summary(natural=True).iloc[0]
        expected = [rates.mean(), rates.std(ddof=1), np.median(rates), rates.min(), rates.max()]
        assert row[["mean", "std", "median", "low", "high"]].tolist() == pytest.approx(expected)
        shown = f"{rates.mean():.0f} ± {rates.std(ddof=1):.0f}"
        assert result.means().iloc[0].tolist()[1:3] == ["summed rate, Mbit/s", shown]
        assert "More is better" in result._repr_html_()
        assert result.summary()["median"][0] == pytest.approx(-1e6 * np.median(rates))
    assert r"$\pm$" in (tmp_path / "means.tex").read_text()


@pytest.mark.parametrize(
    ("mean", "std", "text"),
    [
        (0.52345, 0.0412, "0.523 ± 0.041"),
        (4, 0, "4 ± 0"),
        (4, np.nan, "4"),
        (3e-9, 1e-10, "3e-09 ± 1e-10"),
    ],
)
def test_the_deviation_decides_the_digits(mean, std, text):
    assert cell(mean, std, 5, 5) == text


@pytest.mark.parametrize(
    ("folder", "label"),
    [
        ("comparison-v1", "summed squared distance, km²"),
        ("comparison-v2", "IGD+"),
        ("stored-v2/comparison", "highest power, W"),
        ("stored-v3/comparison", "highest power, W"),
    ],
)
def test_earlier_comparisons_show_their_stages_quantity(folder, label):
    html = uavopt.load_comparison(FIXTURES / folder)._repr_html_()
    assert f"<td>{label}</td>" in html
    assert "those of the stage" in html


def test_an_earlier_comparison_of_problems_is_not_taken_for_watts(tmp_path):
    uavopt.compare(get_problem("sphere", n_var=3), "random", runs=1, budget=5, out=tmp_path)
    stored = json.loads((tmp_path / "comparison.json").read_text())
    del stored["objectives"]
    (tmp_path / "comparison.json").write_text(json.dumps(stored))
    assert uavopt.load_comparison(tmp_path).means()["quantity"].tolist() == ["f"]


@pytest.mark.parametrize("stage", OF_STAGE)
def test_each_stages_quantities_are_its_problems(stage):
    scenario = uavopt.load([[0, 0], [90, 0]], {"area.grid_m": 50})
    assert objectives_of(Instance.of("a", scenario, stage, 1).problem) == stated(OF_STAGE[stage])


def test_the_leaderboards_means_are_of_the_stored_runs():
    board = uavopt.leaderboard(problems=PROBLEMS, track="coverage", only="[bd]*")
    runs = pd.read_csv(PROBLEMS / "leaderboard-runs.csv").query("track == 'coverage'")
    runs = runs[runs["instance"].str.match("[bd]") & runs["optimizer"].eq("ga")]
    totals = -runs.groupby("seed")["f"].sum()
    shown = board.means().set_index("optimizer").loc["ga", "all instances"]
    expected = [totals.mean(), totals.std()]
    assert list(map(float, shown.split("±"))) == pytest.approx(expected, abs=0.5)
    assert board.table["std"]["ga"] == pytest.approx(totals.std())
    assert "people served" in board._repr_html_()
    assert board.to_latex("means").count(r"\textbf") == 3


def test_users_text_stays_text(uniform):
    def failing(*_):
        raise RuntimeError(MARKUP)

    scenario = replace(uniform, name=MARKUP, warnings=(MARKUP,))
    small = {"stage": "clustering", "n_uavs": 2, "runs": 1, "budget": 5}
    rivals = {MARKUP: Function(failing), "instance": "de"}
    named = get_problem("zdt1")
    named.quantities = Quantity(MARKUP), Quantity("gain", MARKUP)
    shown = [
        scenario,
        uavopt.solve(named, "nsga2", budget=5),
        uavopt.compare(scenario, rivals, **small),
        uavopt.tune(scenario, "de", trials=1, test_runs=1, **small),
        uavopt.leaderboard(rivals, PROBLEMS, track="coverage", only="beta-1", runs=1, budget=5),
    ]
    for one in shown:
        html = one._repr_html_()
        assert "<table" in html and "&lt;img" in html
        assert "<img" not in html and "\x1b" not in html + repr(one)


def test_nothing_is_shown_as_an_address_or_an_array():
    plan = uavopt.load_plan(FIXTURES / "stored-v3" / "plan-operation.json")
    sites = Sites(np.arange(900), np.arange(900), z_m=np.full(900, 30))
    parts = [plan, plan.scenario, plan.rotation, plan.scenario.backhaul, sites, pack_circles(4)]
    parts += [Towers(sites, np.ones(900)), LossTable(sites.points_m, np.full((900, 9), 80))]
    parts += [ABC(), LocalStep(), uavopt.solve(get_problem("zdt1"), "nsga2", budget=100)]
    for text in map(repr, parts):
        assert len(text) < 400 and not re.search(r"0x|array\(", text), text


def test_a_result_is_shown_in_its_quantities(uniform):
    rate = uavopt.solve(RateProblem(uniform, 2), "de", budget=50)
    assert f"summed rate {-rate.f / 1e6:.4g} Mbit/s, feasible" in repr(rate)
    too_few = uavopt.solve(PositionsProblem(uniform, 1), "de", budget=50)
    assert "not feasible" in repr(too_few) and "not feasible" in too_few._repr_html_()
    fleets = uavopt.solve(FleetProblem(uniform, 3), "nsga2", budget=200)
    assert "a front of 3 points, with UAVs 1 to 3, highest power" in repr(fleets)
    assert all(f"<td>{watts:.4g}</td>" in fleets._repr_html_() for watts in fleets.front["f2"])
