import pandas as pd
import pytest
from helpers import PROBLEMS
from scipy import stats

import uavopt
from uavopt.optimizers import Function
from uavopt.planning import searched
from uavopt.study import standings


def test_the_published_rows_respect_the_bounds_and_the_outside_reference():
    board = uavopt.leaderboard(problems=PROBLEMS)
    fleets = board.fleets
    assert list(fleets) == ["lower_bound", "pso", "ga", "abc", "de", "cmaes", "random", "anneal"]
    assert len(fleets) == 30
    assert not fleets.lt(fleets["lower_bound"], axis=0).any(axis=None)
    best = pd.read_csv(PROBLEMS / "reference.csv", index_col="case")["best_uavs"]
    assert (fleets["lower_bound"][best.index] <= best).all()
    gain = fleets["random"] - fleets["pso"]
    row = board.versus("random").loc["pso"]
    assert (row["losses"], row["wins"]) == ((gain > 0).sum(), (gain < 0).sum())
    assert row["p"] == pytest.approx(
        stats.wilcoxon(gain[gain != 0] / fleets["lower_bound"][gain != 0]).pvalue
    )


def test_a_row_is_what_plan_gives(cli, tmp_path, monkeypatch):
    for module in (searched, standings):
        monkeypatch.setattr(module, "BUDGET", 2000)
    where = ["--problems", PROBLEMS, "--only", "beta-[12]", "--out", tmp_path]
    status, text, _ = cli("leaderboard", "abc", *where)
    fleets = pd.read_csv(tmp_path / "fleets.csv", index_col="instance")
    assert (status, "abc #2 against the others" in text) == (0, True)
    assert fleets["abc #2"].to_dict() == {
        name: uavopt.plan(PROBLEMS / f"{name}.toml", search="abc", proof=False).n_uavs
        for name in ("beta-1", "beta-2")
    }


def test_an_optimizer_that_raises_comes_last_with_its_error():
    board = uavopt.leaderboard({"bad": Function(lambda *args: 1 / 0)}, PROBLEMS, only="beta-1")
    assert (board.table.index[-1], board.table["failed"]["bad"]) == ("bad", 1)
    assert "ZeroDivisionError" in str(board)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"problems": PROBLEMS.parent}, "no such file"), ({"problems": PROBLEMS, "only": "x"}, "'x'")],
)
def test_a_wrong_folder_or_pattern_is_named(options, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.leaderboard("pso", **options)
