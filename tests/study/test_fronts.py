"""IGD+ against pymoo's own indicator, and the figure of fronts."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem
from pymoo.problems.multi.zdt import ZDT1
from pymoo.util.nds.non_dominated_sorting import find_non_dominated
from pymoo.util.remote import Remote

import uavopt
from uavopt import report
from uavopt.problems import Quantity


def compared(problem, **options):
    return uavopt.compare({"p": problem}, "nsga2(pop_size=20)", runs=3, budget=100, **options)


def objectives(table):
    return table.filter(regex=r"^f\d").to_numpy()


def assert_pymoos(result, reference):
    fronts = result.fronts.groupby(["optimizer", "run"], sort=False)
    expected = [IGDPlus(reference, zero_to_one=True)(objectives(own)) for _, own in fronts]
    assert result.runs["igd_plus"].tolist() == pytest.approx(expected)
    assert result.summary()["igd_plus"][0] == pytest.approx(np.median(expected[:3]))


@pytest.mark.parametrize("name", ["zdt1", "bnh", "dtlz2"])
def test_igd_plus_is_against_the_true_front_also_when_reopened(name, tmp_path):
    problem = get_problem(name)
    compared(problem, out=tmp_path)
    for result in (compared(problem, out=tmp_path), uavopt.load_comparison(tmp_path)):
        assert_pymoos(result, get_problem(name).pareto_front())
        assert "against the true front (p)" in str(result)


class Shifted(ZDT1):
    quantities = (Quantity("cost", "$"), Quantity("gain", "dB", -10))

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["F"] = out["F"] - 5


@pytest.mark.parametrize(
    "problem",
    [get_problem("kursawe"), get_problem("wfg4", n_var=6, n_obj=2), Shifted()],
    ids=["a download", "drawn at random", "inherited"],
)
def test_with_no_sure_front_it_is_against_all_runs(problem, monkeypatch):
    monkeypatch.setattr(Remote, "load", lambda *_, **__: pytest.fail("it would download"))
    result = compared(problem)
    points = np.unique(objectives(result.fronts), axis=0)
    assert_pymoos(result, points[find_non_dominated(points)])
    assert "against the front of all runs (p)" in str(result)


def test_a_comparison_draws_its_median_runs_in_their_quantities():
    result = compared(Shifted())
    ax = report.plot_front(result)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"cost, \$", "gain, dB (more is better)")
    median = result.runs[:3].sort_values("f")["run"].iloc[1]
    own = result.fronts.query(f"optimizer != 'random' and run == {median}")
    assert ax.lines[0].get_xydata() == pytest.approx(objectives(own) * [1, -10])
    with pytest.raises(uavopt.InputError, match="unknown instance"):
        report.plot_front(result, instance="other")


def test_three_objectives_are_drawn_in_space_and_more_on_parallel_axes():
    three, five = (compared(get_problem("dtlz2", n_obj=n), baseline=False) for n in (3, 5))
    ax = report.plot_front(three)
    assert (ax.get_zlabel(), ax.lines[0].get_label()) == ("f3", "true front")
    assert len(report.plot_front(three, pyplot.subplots()[1]).get_xticks()) == 3
    heights = np.array([line.get_ydata() for line in report.plot_front(five).lines[1:]])
    assert (heights.min(axis=0).tolist(), heights.max(axis=0).tolist()) == ([0] * 5, [1] * 5)


def test_results_are_drawn_alone_or_by_label():
    found, other = (uavopt.solve(Shifted(), name, budget=100) for name in ("nsga2", "random"))
    assert report.plot_front(found).lines[0].get_xydata() == pytest.approx(found.f * [1, -10])
    none = replace(other, violation=1.0)
    ax = report.plot_front({"a": found, "b": none})
    assert ax.get_legend_handles_labels()[1] == ["a", "b: no feasible point"]
    assert len(ax.lines[1].get_xydata()) == 0


def test_what_has_no_front_is_refused():
    one, two = (uavopt.solve(get_problem(name), "random", budget=5) for name in ("sphere", "zdt1"))
    for source, words in ((one, "has one"), ({"a": one, "b": two}, "different"), ([two], "a dict")):
        with pytest.raises(uavopt.InputError, match=words):
            report.plot_front(source)
