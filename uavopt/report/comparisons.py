"""Figures of a comparison. Instances are pooled through the gap to their best known value.

With `natural`, a figure shows the real quantity instead. That cannot be pooled, so it is for one
`instance`, by default the first. An optimizer's name says how many of its runs are feasible,
unless all are.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.model.arrays import Array
from uavopt.quantity import Quantity
from uavopt.report.canvas import COLOURS, as_text, axes, short, suited_scale, with_legend

if TYPE_CHECKING:
    from pandas import DataFrame

    from uavopt.study import Comparison

_FLOOR = 1e-6  # a smaller gap is drawn as this, even if the tolerance is less
_HUGE = 1e300  # stands in for infinity, between which and a number NumPy finds no quartile
_GAP = Quantity("gap to the best known value")
_FAINT = {"alpha": 0.45, "lw": 0.8}


class _View(NamedTuple):
    """What a figure shows. Both tables have a `cost`, which `quantity` turns into the value."""

    runs: DataFrame
    traces: DataFrame
    quantity: Quantity
    title: str


def plot_convergence(
    comparison: Comparison, ax: Any = None, *, natural: bool = False, instance: str | None = None
) -> Any:
    """The median gap against evaluations, with its interquartile band.

    Gaps within the comparison's tolerance are ties, and are drawn at that tolerance. With
    `natural`, it is the mean ± standard deviation of the real quantity on one `instance`. A line is
    faint while it rests on infeasible runs, and missing while their values would flatter it.
    """
    view, floor = _view(comparison, natural, instance), max(comparison.tolerance, _FLOOR)
    ax, bands, is_any_faint = axes(ax), [], False
    for style, evals, costs, feasible in _curves(comparison, view):
        if view.quantity is _GAP:
            band, is_feasible = _quartiles(costs.clip(floor)), feasible.mean(axis=0) > 0.5
        else:
            band, is_feasible = _mean_and_spread(view.quantity.of(costs)), feasible.all(axis=0)
        ax.plot(evals, np.where(is_feasible, band[1], np.nan), **style)
        if np.isfinite(band[1][~is_feasible]).any():
            ax.plot(evals, band[1], **style | _FAINT | {"label": None})
            is_any_faint = True
        bands.append((style["color"], evals, band))
    if is_any_faint:
        ax.plot([], [], color="k", label="faint: not feasible", **_FAINT)
    drawn = np.ravel([band[1] for *_, band in bands])
    ax.set_yscale("log" if view.quantity is _GAP else suited_scale(drawn))
    top = max((band[np.isfinite(band)].max(initial=0) for *_, band in bands), default=0)
    for colour, evals, (low, middle, high) in bands:
        shading = {"color": colour, "alpha": 0.15, "lw": 0}
        ax.fill_between(evals, low, high.clip(max=top), np.isfinite(middle), **shading)
    ax.set(xlabel="evaluations", ylabel=as_text(view.quantity.label), title=view.title)
    return with_legend(ax)


def _quartiles(gaps: Array) -> Array:
    quartiles = np.percentile(gaps.clip(max=_HUGE), [25, 50, 75], axis=0)
    return np.where(quartiles > _HUGE / 10, np.inf, quartiles)


def _mean_and_spread(values: Array) -> Array:
    values = np.where(np.isfinite(values), values, np.nan)
    mean, std = values.mean(axis=0), values.std(axis=0, ddof=int(len(values) > 1))
    return np.array([mean - std, mean, mean + std])


def plot_ecdf(comparison: Comparison, ax: Any = None) -> Any:
    """The share of targets reached by feasible points. Targets are gaps from 100% to 0.01%."""
    ax, targets, first_hit = axes(ax), np.logspace(0, -4, 21), comparison.settings["budget"]
    for style, evals, gaps, feasible in _curves(comparison, _gaps(comparison)):
        reached = (gaps[..., None] <= targets) & feasible[..., None]
        ax.step(evals, reached.mean(axis=(0, 2)), where="post", **style)
        first_hit = evals[reached.any(axis=(0, 2))].min(initial=first_hit)
    ax.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached", ylim=(0, 1.02))
    ax.set_xlim(left=10 ** np.floor(np.log10(first_hit / 2)))  # nothing happens before
    ax.tick_params(axis="x", which="minor", labelbottom=False)  # on a short axis they collide
    return with_legend(ax)


def plot_boxes(
    comparison: Comparison, ax: Any = None, *, natural: bool = False, instance: str | None = None
) -> Any:
    """The final gaps of each optimizer, or with `natural` the real quantity on one `instance`.

    A cross marks each run that is not feasible. One that failed, or whose value would flatter it,
    stands in a grey strip beyond the worst, and counts there in its box.
    """
    view, ax = _view(comparison, natural, instance), axes(ax)
    values = view.quantity.of(view.runs["cost"])
    is_counted, is_gap = np.isfinite(values), view.quantity is _GAP
    if not is_gap:
        ax.set_xscale(suited_scale(values.to_numpy()))
    elif comparison.settings["stage"] != "plan":
        ax.set_xscale("symlog", linthresh=1e-4)
    if not is_counted.all():
        edge, middle = _strip_beyond(ax, values[is_counted], view.quantity)
        values = values.where(is_counted, middle)
    groups = view.runs.assign(value=values).groupby("optimizer", sort=False)
    for place, (name, runs) in enumerate(groups, 1):
        _draw_box(ax, place, runs, _style(comparison, name)["color"], with_mean=not is_gap)
    ax.set_yticks(range(1, len(groups) + 1), [labelled(name, own, "\n") for name, own in groups])
    ax.set_ylim(len(groups) + 0.5, 0.5)
    if ax.get_xscale() == "symlog":
        ax.set_xlim(left=min(0, values.min()) - 2e-5)
    if not is_counted.all():  # a number under the strip would be read as the runs' value
        limits, ticks = ax.get_xlim(), ax.get_xticks()
        ax.set_xticks(ticks[(edge - ticks) * view.quantity.scale > 0] if is_counted.any() else [])
        ax.set_xlim(limits)
    ax.set(xlabel=as_text(view.quantity.label), title=view.title)
    return with_legend(ax)


def _strip_beyond(ax: Any, values: Any, quantity: Quantity) -> tuple[float, float]:
    """Shade a strip on the bad side of all `values`, and give its near edge and its middle."""
    scale, ends = ax.xaxis.get_transform(), [values.min(), values.max()] if len(values) else [0, 1]
    low, high = scale.transform(np.array(ends, dtype=float))
    step = 0.08 * (high - low or abs(high) or 1)  # as the axis measures it
    worst, step = (low, -step) if quantity.more_is_better else (high, step)
    near, middle, far = scale.inverted().transform(worst + step * np.arange(1, 4))
    ax.axvspan(near, far, color="0.9", zorder=0, label="off the scale")
    return float(near), float(middle)


def _draw_box(ax: Any, place: int, runs: DataFrame, colour: str, with_mean: bool) -> None:
    values, broken = runs["value"], runs["value"][~runs["feasible"]]
    ax.boxplot(
        values,
        positions=[place],
        widths=0.5,
        orientation="horizontal",
        patch_artist=True,
        boxprops={"facecolor": colour, "alpha": 0.7},
        medianprops={"color": "k"},
    )
    if len(broken):
        ax.plot(
            broken, np.full(len(broken), place), "kx", label=_once(ax, "not feasible"), zorder=3
        )
    elif with_mean:
        spread = {"xerr": np.nan_to_num(values.std()), "fmt": "kD", "ms": 4, "lw": 1}
        ax.errorbar(values.mean(), place + 0.36, label=_once(ax, "mean ± s.d."), **spread)


def _once(ax: Any, label: str) -> str | None:
    return None if label in ax.get_legend_handles_labels()[1] else label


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
    runs = comparison.runs.groupby("optimizer")
    for index, (name, rank) in enumerate(ranks.items()):
        left = index < k / 2
        depth, edge = top + 0.8 * (index if left else k - 1 - index), 0.9 if left else k + 0.1
        ax.plot([rank, rank, edge], [0, depth, depth], color="0.4", lw=1, clip_on=False)
        ax.text(
            edge,
            depth,
            f" {short(name)} ({rank:.2f}) " + _feasible(runs.get_group(name), "\n {} "),
            va="center",
            ha="right" if left else "left",
        )
    ax.set(xlim=(0.9, k + 0.1), ylim=(top + 0.4 * k + 0.3, 0), xticks=range(1, k + 1), yticks=[])
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.xaxis.tick_top()
    too_few = ": too few runs to tell any apart" * bool(critical >= k - 1)
    ax.set_title(f"mean rank (critical difference {critical:.2f}{too_few})", fontsize=10)
    return ax


def chosen_instance(comparison: Comparison, instance: str | None) -> str:
    """`instance`, or the first that has runs."""
    names = comparison.runs["instance"].unique().tolist()
    return names[0] if instance is None else choice("instance", instance, names)


def labelled(name: str, runs: DataFrame, gap: str = " ") -> str:
    """An optimizer's name, and how many of its `runs` are feasible unless all are."""
    return short(name) + _feasible(runs, gap + "({})")


def _feasible(runs: DataFrame, form: str) -> str:
    count = runs["feasible"].sum()
    return form.format(f"{count} of {len(runs)} feasible") if count < len(runs) else ""


def _gaps(comparison: Comparison) -> _View:
    runs, traces = (
        table.assign(cost=table["gap"]) for table in (comparison.runs, comparison.traces)
    )
    return _View(runs, traces, _GAP, "")


def _view(comparison: Comparison, natural: bool, instance: str | None) -> _View:
    """Where no feasible value is known there is no gap, and so the real quantity is shown."""
    runs, traces, quantity, _ = pooled = _gaps(comparison)
    chosen = runs if instance is None else runs[runs["instance"] == instance]
    natural = natural or not np.isfinite(chosen["gap"]).any()
    if instance is None and not natural:
        return pooled
    name = chosen_instance(comparison, instance)
    runs, traces = (table[table["instance"] == name] for table in (runs, traces))
    if natural:
        runs, traces = (table.assign(cost=comparison.counted(table)) for table in (runs, traces))
        quantity = comparison.quantity(name)
    return _View(runs, traces, quantity, short(name))


def _style(comparison: Comparison, optimizer: str) -> dict[str, Any]:
    index = list(comparison.settings["optimizers"]).index(optimizer)
    dashes = ("-", "--", "-.", ":")[(index + index // len(COLOURS)) % 4]
    return {"color": COLOURS[index % len(COLOURS)], "ls": dashes}


def _curves(
    comparison: Comparison, view: _View
) -> Iterator[tuple[dict[str, Any], Array, Array, Array]]:
    """For each optimizer: style, evaluations (e,), and its runs' costs and feasibility (r, e).

    Both the cost and the violation are infinite before a run's first value, or if it has none.
    """
    if comparison.settings["stage"] == "plan":
        raise InputError("whole plans have no traces; use plot_boxes or plot_ranks")
    budget = comparison.settings["budget"]
    evals = np.union1d(np.geomspace(1, budget, 100).round(), np.linspace(1, budget, 100).round())
    traces = dict(iter(view.traces.groupby(["instance", "optimizer", "run"])))
    for name, runs in view.runs.groupby("optimizer", sort=False):
        steps = []
        for instance, run in zip(runs["instance"], runs["run"], strict=True):
            trace = traces.get((instance, name, run), view.traces[:0])
            latest = np.searchsorted(trace["n_evals"], evals, side="right")
            steps.append([np.append(np.inf, trace[key])[latest] for key in ("cost", "violation")])
        costs, violations = np.swapaxes(steps, 0, 1)
        style = _style(comparison, name) | {"label": labelled(name, runs)}
        yield style, evals, costs, violations == 0
