"""A verdict says when no difference could have been found, and what would do."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import PROBLEMS
from pymoo.problems import get_problem

import uavopt
from uavopt import report
from uavopt.study import Comparison, statistics
from uavopt.study.standings import row_of


def clear_cut(k, runs, instances=("a",), tied=0):
    """Each optimizer beats the next in every run but the first `tied`."""
    rng, names = np.random.default_rng(1), [f"o{i}" for i in range(k)]
    keys = pd.MultiIndex.from_product([instances, names, range(1, runs + 1)])
    table = keys.to_frame(index=False, name=["instance", "optimizer", "seed"])
    behind = table["optimizer"].map(names.index) + rng.uniform(0, 0.5, len(table))
    table = table.assign(f=1 + behind * (table["seed"] > tied), violation=0.0)
    settings = {"stage": "joint", "instances": instances, "optimizers": names}
    return Comparison(map(row_of, table.itertuples()), settings, {})


@pytest.mark.parametrize(("k", "instances"), [(2, "a"), (3, "ab"), (8, "a")])
def test_the_runs_that_are_asked_for_are_just_enough(k, instances):
    asked = int(re.search(r"runs=(\d+)", clear_cut(k, 1, list(instances)).verdict())[1])
    enough, short = (clear_cut(k, n, list(instances)).verdict() for n in (asked, asked - 1))
    assert "beats" in enough and "Too few" not in enough
    assert "Too few runs" in short and "beats" not in short


def test_eight_optimizers_need_more_than_the_default_ten_runs():
    assert "28 pairs, needs at least 11" in clear_cut(8, 10).verdict()


def test_ties_may_leave_too_few():
    assert "ties leave at most 5 pairings" in clear_cut(2, 10, tied=5).verdict()


def test_enough_runs_with_no_winner_say_so():
    found = uavopt.compare(get_problem("sphere"), ["random", "de"], runs=8, budget=150)
    assert found.verdict().endswith("No two optimizers differ beyond chance.")


@pytest.mark.parametrize("k", [3, 7])
def test_the_ranks_need_as_many_as_is_said(k):
    needed = statistics.blocks_needed(k)
    for runs in (needed - 1, needed):
        title = report.plot_ranks(clear_cut(k, runs)).get_title()
        assert ("too few" in title) == (runs < needed)


def test_a_leaderboard_asks_for_instances():
    few, enough = (uavopt.leaderboard(problems=PROBLEMS, only=only) for only in ("beta-1", "[ub]*"))
    assert "6 pairs, needs at least 8; more seeds do not help" in str(few)
    assert "No two ranks could have differed" in few.verdict()
    assert "could have" not in str(enough)


def test_a_tuning_does_not_advise_the_defaults_on_too_few_runs():
    task = {"space": {"pop_size": (6, 30)}, "trials": 1, "runs": 1, "budget": 100, "test_runs": 5}
    told = str(uavopt.tune(get_problem("sphere"), "de", **task))
    assert "test_runs=6" in told and "keep the defaults" not in told
