"""Paired statistics on scores: a row for each block (instance and seed), a column an optimizer."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from uavopt.model.arrays import Array

SIGNIFICANT = 0.05  # a p below this counts as more than chance


def median_interval(values: pd.Series) -> tuple[float, float]:
    """A 95% interval for the median, from order statistics. NaN for fewer than six values."""
    if not values.count():
        return np.nan, np.nan
    low, high = stats.quantile_test(values.dropna()).confidence_interval(0.95)
    return low, high


def mean_interval(samples: pd.DataFrame) -> pd.DataFrame:
    """For each column: its `mean`, Student's 95% interval from `low` to `high`, and its `std`."""
    mean = samples.mean(skipna=False)
    half = samples.sem() * stats.t.ppf(0.975, len(samples) - 1)
    std = samples.std(skipna=False)
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half, "std": std})


def ranks(scores: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """The ranks in each block, by the number of others that beat a run less those that it beats."""
    behind = scores.to_numpy()[:, :, None] - scores.to_numpy()[:, None, :]
    balance = (np.sign(behind) * (np.abs(behind) > tolerance)).sum(axis=2)
    return pd.DataFrame(balance, scores.index, scores.columns).rank(axis=1)


def friedman(scores: pd.DataFrame) -> dict[str, Any]:
    """Friedman's test and Nemenyi's critical difference at 5%. `note` says why one is missing."""
    blocks, k = scores.shape
    result = {"statistic": np.nan, "p": np.nan, "critical_difference": np.nan, "blocks": blocks}
    if k > 1 and blocks:
        result["critical_difference"] = _critical_difference(k, blocks)
    if k < 3 or blocks < 2:
        return result | {"note": "Friedman's test needs three optimizers and two runs"}
    if (scores.nunique(axis=1) == 1).all():
        return result | {"note": "all optimizers tie in every run"}
    statistic, p = stats.friedmanchisquare(*scores.to_numpy().T)
    return result | {"statistic": float(statistic), "p": float(p), "note": ""}


def pairwise(scores: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Wilcoxon's signed-rank test for each pair. `effect` is 1 if a always wins, −1 if b does."""
    rows = []
    for a, b in combinations(scores.columns, 2):
        gain = (scores[b] - scores[a]).to_numpy()
        gain = np.where(np.abs(gain) > tolerance, gain, 0)
        decided = gain[gain != 0]
        sizes = stats.rankdata(np.abs(decided))
        effect = (sizes * np.sign(decided)).sum() / sizes.sum() if len(decided) else 0.0
        p = stats.wilcoxon(decided).pvalue if len(decided) > 1 else 1.0
        rows.append((a, b, (gain > 0).sum(), (gain == 0).sum(), (gain < 0).sum(), effect, p))
    table = pd.DataFrame(rows, columns=["a", "b", "wins", "ties", "losses", "effect", "p"])
    return table.assign(p_holm=holm(table["p"].to_numpy(float)))


def pairings_needed(n_pairs: int) -> int:
    """The fewest with which one of `n_pairs` can differ: n wins in n have a p of 2 / 2ⁿ."""
    return math.floor(math.log2(2 * n_pairs / SIGNIFICANT)) + 1


def blocks_needed(k: int) -> int:
    """The fewest with which the first and the last of `k` ranks can differ by Nemenyi's test."""
    return math.floor((_critical_difference(k, 1) / (k - 1)) ** 2) + 1


def _critical_difference(k: int, blocks: int) -> float:
    spread = np.sqrt(k * (k + 1) / (12 * blocks))
    return float(stats.studentized_range.ppf(1 - SIGNIFICANT, k, np.inf) * spread)


def holm(p: Array) -> Array:
    """Holm's step-down correction."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1)
