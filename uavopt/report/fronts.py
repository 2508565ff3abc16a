"""The figure of one or more Pareto fronts, in their real quantities."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array
from uavopt.quantity import Quantity
from uavopt.report.canvas import COLOURS, as_text, axes, short, suited_scale, with_legend
from uavopt.report.comparisons import chosen_instance, labelled

if TYPE_CHECKING:
    from uavopt.study import Comparison

_MARKERS = "os^DvP*"
_TRUE = {"color": "0.7", "label": "true front"}


class _Front(NamedTuple):
    style: dict[str, Any]
    values: Array  # a row a point, a column a quantity


def plot_front(source: Any, ax: Any = None, *, instance: str | None = None) -> Any:
    """The front of what `solve` gave, those of a dict of such by label, or those of a comparison.

    A comparison shows each optimizer's median run on one `instance`, by default the first, and the
    true front if it is known. Two objectives are points in the plane, and three in space. More are
    lines across parallel axes, and so are three if `ax` is flat.

    >>> problem = uavopt.problems.FleetProblem(uavopt.load("paper-uniform"), 3)
    >>> plot_front(uavopt.solve(problem, "nsga2", budget=200)).get_ylabel()
    'highest power, W'
    """
    if hasattr(source, "reference_fronts"):
        instance = chosen_instance(source, instance)
        quantities, fronts = _of_comparison(source, instance)
    elif instance is not None:
        raise InputError("only a comparison has instances; leave out instance=")
    else:
        quantities, fronts = _of_results(source if isinstance(source, Mapping) else {"": source})
    if len(quantities) == 3 and ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7.5, 5), layout="constrained").add_subplot(projection="3d")
    ax = axes(ax)
    dimensions = 3 if ax.name == "3d" else 2
    if dimensions == 3 and len(quantities) != 3:
        raise InputError(f"axes in space take three objectives, not {len(quantities)}")
    (_draw_points if len(quantities) == dimensions else _draw_lines)(ax, quantities, fronts)
    ax.set_title("" if instance is None else f"{short(instance)}: the median runs")
    return with_legend(ax)


def _of_results(results: Mapping[Any, Any]) -> tuple[tuple[Quantity, ...], list[_Front]]:
    if not results or not all(hasattr(one, "quantities") for one in results.values()):
        raise InputError("plot_front takes what solve() gives, a dict of those, or a comparison")
    quantities, *others = {tuple(one.quantities) for one in results.values()}
    if others:
        raise InputError("these results have different objectives; draw each on its own axes")
    _require_several(quantities)
    fronts = [
        _front(index, short(label), result.front, quantities)
        for index, (label, result) in enumerate(results.items())
    ]
    return quantities, fronts


def _of_comparison(
    comparison: Comparison, instance: str
) -> tuple[tuple[Quantity, ...], list[_Front]]:
    from uavopt.study.scoring import median_runs

    _require_several(quantities := comparison.quantities[instance])
    runs, points = (t[t["instance"] == instance] for t in (comparison.runs, comparison.fronts))
    fronts = []
    if (true := comparison.true_fronts.get(instance)) is not None:
        fronts.append(_Front(_TRUE | {"marker": "."}, true * [one.scale for one in quantities]))
    for index, median in enumerate(median_runs(runs).itertuples()):
        own = points[(points["optimizer"] == median.optimizer) & (points["run"] == median.run)]
        label = labelled(median.optimizer, runs[runs["optimizer"] == median.optimizer])
        fronts.append(_front(index, label, own, quantities))
    return quantities, fronts


def _require_several(quantities: tuple[Quantity, ...]) -> None:
    if len(quantities) < 2:
        raise InputError("a front takes several objectives, and this Problem has one")


def _front(index: int, label: str, table: Any, quantities: tuple[Quantity, ...]) -> _Front:
    if not len(table):
        label = f"{label}: no feasible point".removeprefix(": ")
    columns = [f"f{i + 1}" for i in range(len(quantities))]
    values = table.reindex(columns=columns).to_numpy(float) * [one.scale for one in quantities]
    look = {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}
    return _Front(look | {"label": label}, values + 0.0)


def _label(quantity: Quantity, gap: str = " ") -> str:
    return as_text(quantity.label) + f"{gap}(more is better)" * quantity.more_is_better


def _draw_points(ax: Any, quantities: tuple[Quantity, ...], fronts: list[_Front]) -> None:
    for style, values in fronts:
        ax.plot(*values.T, ls="", ms=5, mfc="none", **style)
    everything = np.vstack([front.values for front in fronts])
    for axis, quantity, values in zip("xyz", quantities, everything.T, strict=False):
        ax.set(**{f"{axis}label": _label(quantity)})
        if ax.name != "3d" and quantity.unit == "W" and suited_scale(values) == "log":
            ax.set(**{f"{axis}scale": "log"})  # any other front keeps its known shape
        elif len(values) and not (values % 1).any():
            ax.locator_params(axis=axis, integer=True)
    if ax.name == "3d":
        ax.locator_params(nbins=4)
        ax.view_init(25, 45)
        ax.set_box_aspect(None, zoom=0.88)  # or the labels are cut off


def _draw_lines(ax: Any, quantities: tuple[Quantity, ...], fronts: list[_Front]) -> None:
    """Parallel coordinates: each axis runs from the least to the most that is drawn."""
    everything, places = np.vstack([front.values for front in fronts]), range(len(quantities))
    ax.set_xticks(places, [_label(one, "\n") for one in quantities])
    ax.vlines(places, 0, 1, color="k", lw=1, zorder=3)
    ax.set(yticks=[], ylim=(-0.09, 1.09))
    ax.spines[["left", "bottom"]].set_visible(False)
    low, high = everything.min(axis=0, initial=np.inf), everything.max(axis=0, initial=-np.inf)
    for style, values in fronts:
        ax.plot([], [], color=style["color"], label=style["label"])
        if len(values):
            heights = (values - low) / np.where(high > low, high - low, 1)
            ax.plot(places, heights.T, color=style["color"], lw=0.7, alpha=0.5)
    for place in places if len(everything) else ():
        ax.text(place, -0.02, f"{low[place]:.3g}", ha="center", va="top")
        ax.text(place, 1.02, f"{high[place]:.3g}", ha="center", va="bottom")
