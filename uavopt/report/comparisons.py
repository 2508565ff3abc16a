"""Figures of a comparison. Instances are pooled through the gap to their best known value."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array
from uavopt.report.canvas import COLOURS, as_text, axes, shortened

if TYPE_CHECKING:
    from uavopt.study import Comparison

_FLOOR = 1e-6  # a smaller gap is drawn as this, even if the tolerance is less
_GAP = "gap to the best known value"


def plot_convergence(comparison: Comparison, ax: Any = None) -> Any:
    """The median gap against evaluations, with its interquartile band.

    Gaps within the comparison's tolerance are ties, and are drawn at that tolerance.
    """
    ax, floor = axes(ax), max(comparison.tolerance, _FLOOR)
    for style, evals, gaps, _ in _curves(comparison):
        started = ~np.isnan(gaps).any(axis=0)
        low, median, high = np.percentile(gaps[:, started].clip(floor), [25, 50, 75], axis=0)
        ax.plot(evals[started], median, **style)
        ax.fill_between(evals[started], low, high, color=style["color"], alpha=0.15, lw=0)
    ax.set(yscale="log", xlabel="evaluations", ylabel=_GAP)
    return _with_legend(ax)


def plot_ecdf(comparison: Comparison, ax: Any = None) -> Any:
    """The share of targets reached by feasible points. Targets are gaps from 100% to 0.01%."""
    ax, targets, first_hit = axes(ax), np.logspace(0, -4, 21), comparison.settings["budget"]
    for style, evals, gaps, feasible in _curves(comparison):
        reached = (gaps[..., None] <= targets) & feasible[..., None]
        ax.step(evals, reached.mean(axis=(0, 2)), where="post", **style)
        first_hit = evals[reached.any(axis=(0, 2))].min(initial=first_hit)
    ax.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached", ylim=(0, 1.02))
    ax.set_xlim(left=10 ** np.floor(np.log10(first_hit / 2)))  # nothing happens before
    ax.tick_params(axis="x", which="minor", labelbottom=False)  # on a short axis they collide
    return _with_legend(ax)


def plot_boxes(comparison: Comparison, ax: Any = None) -> Any:
    """The final gaps of each optimizer."""
    ax, groups = axes(ax), comparison.runs.groupby("optimizer", sort=False)["gap"]
    gaps = [gap.dropna() for _, gap in groups]
    boxes = ax.boxplot(
        gaps, orientation="horizontal", patch_artist=True, medianprops={"color": "k"}
    )
    for index, box in enumerate(boxes["boxes"]):
        box.set(facecolor=COLOURS[index % len(COLOURS)], alpha=0.7)
    ax.set_yticks(range(1, len(gaps) + 1), [_short(name) for name, _ in groups])
    ax.invert_yaxis()
    if comparison.settings["stage"] != "plan":
        ax.set_xscale("symlog", linthresh=1e-4)
        ax.set_xlim(left=min(0, np.nan_to_num(comparison.runs["gap"].min())) - 2e-5)
    ax.set_xlabel(_GAP)
    return ax


def plot_ranks(comparison: Comparison, ax: Any = None) -> Any:
    """The critical-difference diagram: a bar joins optimizers whose mean ranks do not differ."""
    ranks, critical = comparison.ranks(), comparison.friedman()["critical_difference"]
    k, values = len(ranks), ranks.to_numpy()
    ax = axes(ax, (7.5, 1.4 + 0.3 * k))
    reach = np.searchsorted(values, values + critical) - 1
    groups = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    for level, (first, last) in enumerate(groups):
        ax.plot([values[first] - 0.03, values[last] + 0.03], [0.5 + 0.4 * level] * 2, "k", lw=3.5)
    top = 0.4 * len(groups) + 0.7
    for index, (name, rank) in enumerate(ranks.items()):
        left = index < k / 2
        depth, edge = top + 0.8 * (index if left else k - 1 - index), 0.9 if left else k + 0.1
        ax.plot([rank, rank, edge], [0, depth, depth], color="0.4", lw=1, clip_on=False)
        ax.text(
            edge,
            depth,
            f" {_short(name)} ({rank:.2f}) ",
            va="center",
            ha="right" if left else "left",
        )
    ax.set(xlim=(0.9, k + 0.1), ylim=(top + 0.4 * k + 0.3, 0), xticks=range(1, k + 1), yticks=[])
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.xaxis.tick_top()
    ax.set_title(f"mean rank (critical difference {critical:.2f})", fontsize=10)
    return ax


def _curves(comparison: Comparison) -> Iterator[tuple[dict[str, Any], Array, Array, Array]]:
    """For each optimizer: style, evaluations (e,), and its runs' gaps and feasibility (r, e)."""
    if comparison.settings["stage"] == "plan":
        raise InputError("whole plans have no traces; use plot_boxes or plot_ranks")
    budget, traces = comparison.settings["budget"], comparison.traces
    evals = np.union1d(np.geomspace(1, budget, 100).round(), np.linspace(1, budget, 100).round())
    for index, name in enumerate(comparison.settings["optimizers"]):
        steps = []
        for _, run in traces[traces["optimizer"] == name].groupby(["instance", "run"]):
            latest = np.searchsorted(run["n_evals"], evals, side="right")
            steps.append([np.append(np.nan, run[key])[latest] for key in ("gap", "violation")])
        if steps:
            gaps, violations = np.swapaxes(steps, 0, 1)
            dashes = ("-", "--", "-.", ":")[(index + index // len(COLOURS)) % 4]
            style = {"label": _short(name), "color": COLOURS[index % len(COLOURS)], "ls": dashes}
            yield style, evals, gaps, violations == 0


def _short(name: str) -> str:
    return as_text(shortened(name, 30))


def _with_legend(ax: Any) -> Any:
    if ax.lines:
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
