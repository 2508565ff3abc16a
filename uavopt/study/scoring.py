"""What a run counts as, so that one which broke a constraint or failed never looks good."""

import numpy as np
import pandas as pd


def counted_value(table: pd.DataFrame, best_feasible: pd.Series) -> pd.Series:
    """The `f` of each run, or of each step of a trace, as medians and gaps take it.

    An infeasible one keeps its value only if that already shows it as worse than all on its
    instance that are nearer to feasible, as a power over the cap does. Otherwise it is infinite,
    and so is that of a run with no value.
    """
    keys = ["instance", "violation"]
    worst = table.groupby(keys)["f"].max().fillna(-np.inf)
    worst_of_nearer = worst.groupby("instance").cummax().groupby("instance").shift()
    to_exceed = np.fmax(
        worst_of_nearer.reindex(pd.MultiIndex.from_frame(table[keys])).to_numpy(float),
        table["instance"].map(best_feasible).to_numpy(float),
    )
    flatters = (table["violation"] > 0) & (table["f"] <= to_exceed)
    return table["f"].mask(flatters).fillna(np.inf)


def gap(table: pd.DataFrame, best_feasible: pd.Series) -> pd.Series:
    """How far the counted value is from the best feasible one. Infinite if there is none."""
    best = table["instance"].map(best_feasible).astype(float)
    above = counted_value(table, best_feasible) - best
    return (above / best.abs().where(best != 0, 1)).fillna(np.inf)


def score(runs: pd.DataFrame) -> pd.Series:
    """Feasible runs by gap, then infeasible ones by violation, then errors."""
    worst = np.nan_to_num(runs["gap"].where(runs["feasible"]).max())
    broken = worst + 1 + np.log1p(runs["violation"].clip(upper=1e300))
    failed = np.nan_to_num(broken.max(), nan=worst) + 1
    return runs["gap"].where(runs["feasible"], broken.fillna(failed)).round(9)


def median_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each optimizer's median run on each instance. Of two in the middle, it is the worse."""
    ordered = runs.sort_values("score", kind="stable")
    groups = ordered.groupby(["instance", "optimizer"])["score"]
    return ordered[groups.cumcount() == groups.transform("size") // 2].sort_index()
