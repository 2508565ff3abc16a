import json
import shutil

import numpy as np
import pandas as pd
import pytest
from deap import algorithms, base, tools
from helpers import PROBLEMS
from scipy import stats

import uavopt
from uavopt.optimizers import Function
from uavopt.problems import CoverageProblem, PositionsProblem, RateProblem

STORED = pd.read_csv(PROBLEMS / "leaderboard-runs.csv")


def test_the_published_fleets_respect_the_bounds_and_the_outside_reference():
    board = uavopt.leaderboard(problems=PROBLEMS)
    fleets = board.fleets
    assert list(fleets) == ["lower_bound", "pso", "ga", "abc", "de", "cmaes", "random", "anneal"]
    runs = board.comparison.runs.query("feasible")
    assert (runs["f"] >= runs["instance"].map(fleets["lower_bound"])).all()
    best = pd.read_csv(PROBLEMS / "reference.csv", index_col="case")["best_uavs"]
    assert (fleets["lower_bound"][best.index] <= best).all()
    gain = fleets["random"].fillna(1e3) - fleets["pso"].fillna(1e3)
    row = board.versus("random").loc["pso"]
    assert (row["losses"], row["wins"]) == ((gain > 0).sum(), (gain < 0).sum())


@pytest.mark.parametrize("track", ["fleet", "coverage", "sum-rate", "min-rate"])
def test_every_reference_run_is_stored(track):
    board = uavopt.leaderboard(problems=PROBLEMS, track=track)
    assert board.settings["runs"] == 5
    assert board.settings["stored_runs"] == len(board.comparison.runs) >= 5 * 30 * 6


def test_intervals_and_ranks_are_scipys():
    board = uavopt.leaderboard(problems=PROBLEMS, track="sum-rate", only="[ubd]*")
    runs = STORED[STORED["track"].eq("sum-rate") & STORED["instance"].str.match("[ubd]")]
    totals = -runs.query("optimizer == 'ga'").groupby("seed")["f"].sum() / 1e6
    interval = stats.ttest_1samp(totals, 0).confidence_interval()
    assert board.table.loc["ga", ["low", "high"]].tolist() == pytest.approx(list(interval))
    medians = runs.pivot_table("f", "instance", "optimizer", "median")
    assert board.table["Mbit/s"]["ga"] == pytest.approx(-medians["ga"].sum() / 1e6)
    ranks = medians.rank(axis=1).mean()  # but ours tie within a thousandth
    assert board.table["rank"][ranks.index].tolist() == pytest.approx(ranks.tolist(), abs=0.15)
    assert board.friedman()["statistic"] == pytest.approx(
        stats.friedmanchisquare(*medians.T.to_numpy()).statistic, rel=0.05
    )


@pytest.mark.parametrize(
    ("track", "make"),
    [("coverage", CoverageProblem), ("min-rate", lambda *args: RateProblem(*args, "min"))],
)
def test_a_stored_run_is_what_solve_gives(track, make):
    asked = "track == @track and instance == 'deep-2' and optimizer == 'abc' and seed == 3"
    (run,) = STORED.query(asked).itertuples()
    problem = make(uavopt.load(PROBLEMS / "deep-2.toml"), run.n_uavs)
    assert uavopt.solve(problem, "abc", budget=run.budget, seed=3).f == pytest.approx(run.f, 1e-5)


def test_a_row_is_what_plan_gives(cli, tmp_path):
    where = ["--problems", PROBLEMS, "--only", "beta-[12]", "--out", tmp_path]
    small = ["--budget", 500, "--runs", 1, "--no-reference"]
    status, text, _ = cli("leaderboard", "abc,de", *where, *small)
    fleets = pd.read_csv(tmp_path / "fleets.csv", index_col="instance")
    assert (status, "abc against the others" in text) == (0, True)
    assert fleets["abc"].to_dict() == {
        name: uavopt.plan(PROBLEMS / f"{name}.toml", search="abc", budget=500, proof=False).n_uavs
        for name in ("beta-1", "beta-2")
    }


def test_from_a_toolbox_to_what_a_paper_needs(tmp_path):
    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxBlend, alpha=0.3)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.05, indpb=0.3)
    toolbox.register("select", tools.selTournament, tournsize=3)
    mine = {"GA_μ & 5%": (toolbox, algorithms.eaSimple)}
    board = uavopt.leaderboard(mine, PROBLEMS, track="coverage", only="beta-[12]", runs=2)
    board.save(tmp_path)
    assert r"GA\_$\mu$ \& 5\% & " in (tmp_path / "standings.tex").read_text()
    assert len(pd.read_csv(tmp_path / "standings.csv")) == 8
    assert b"/Type3" not in (tmp_path / "standings-ranks.pdf").read_bytes()
    record = json.loads((tmp_path / "standings-record.json").read_text())
    assert (record["budget"], record["seeds"]["beta-1"], record["stored_runs"]) == (
        2000,
        [1, 2],
        28,
    )
    assert record["versions"]["numpy"] == np.__version__


def test_an_own_problem_takes_no_stored_run_and_works_on_dask():
    from distributed import Client

    class Total(PositionsProblem):  # local, so that it is sent whole, as a notebook's class is
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            out["F"] = self.guide_power_w(x).sum(axis=1)

    task = {"track": "min-rate", "only": "beta-1", "runs": 1, "budget": 100, "problem": Total}
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as dask:
        board = uavopt.leaderboard((), PROBLEMS, scheduler=dask, **task)
    alone = uavopt.solve(Total(uavopt.load(PROBLEMS / "beta-1.toml"), 8), "abc", budget=100, seed=1)
    assert board.settings["stored_runs"] == 0 and "anneal" not in board.table.index
    assert board.comparison.runs.set_index("optimizer")["f"]["abc"] == alone.f


def test_a_folder_of_one_seed_as_release_1_1_had_it_runs_nothing(tmp_path):
    shutil.copy(PROBLEMS / "leaderboard.csv", tmp_path)
    board = uavopt.leaderboard(problems=tmp_path)
    stored = pd.read_csv(tmp_path / "leaderboard.csv", index_col="instance").astype(float)
    pd.testing.assert_frame_equal(board.fleets, stored)


def test_an_optimizer_that_raises_comes_last_with_its_error():
    board = uavopt.leaderboard({"bad": Function(lambda *args: 1 / 0)}, PROBLEMS, only="beta-1")
    assert (board.table.index[-1], board.table["failed"]["bad"]) == ("bad", 1)
    assert "ZeroDivisionError" in str(board)
    assert board.table.loc["bad", ["beta", "uavs"]].isna().all()  # a sum without it would flatter
    assert "--" in board.to_latex()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"problems": PROBLEMS.parent}, "no such file"), ({"problems": PROBLEMS, "only": "x"}, "'x'")],
)
def test_a_wrong_folder_or_pattern_is_named(options, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.leaderboard("pso", **options)
