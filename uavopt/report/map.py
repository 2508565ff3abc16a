"""The map of a plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from uavopt.model import Plan
from uavopt.model.arrays import Array, nearest
from uavopt.model.units import si
from uavopt.model.users import UNSERVED
from uavopt.report.canvas import ALERT, COLOURS, as_text, axes
from uavopt.report.relief import draw_relief, draw_sites

MAP_INCHES = (9.0, 8.6)
_DRAWN_SINGLY = 2000  # up to this many users get a line to their UAV, and stay vectors
_FULL_LABELS, _NUMBERS = 45, 150  # the most UAVs for which each kind of label has room


def plot_map(plan: Plan, ax: Any = None) -> Any:
    """Users coloured by UAV, UAVs with height and power, no-fly zones, relief and a scale.

    It draws on the Matplotlib axes `ax`, or on a new figure, and gives the axes.

    >>> ax = plot_map(plan=uavopt.plan([[0, 0], [200, 0]]))
    """
    ax = axes(ax, MAP_INCHES)
    everything = np.vstack([plan.scenario.users.xy_m, plan.positions_m[:, :2]])
    low, high = everything.min(axis=0), everything.max(axis=0)
    span = max(*(high - low), 150)
    half = np.maximum(high - low, 0.45 * span) / 2 + 0.07 * span
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")

    draw_relief(ax, plan.scenario)
    colours = _colours(plan.positions_m)
    legend = _draw_users(ax, plan, colours) + _draw_uavs(ax, plan, colours) + _draw_zones(ax, plan)
    legend += draw_sites(ax, plan.scenario)
    _draw_scale(ax, high[0] - low[0])
    origin = plan.scenario.projection
    ax.set_xlabel("metres east" + (f" of longitude {origin.lon:.5f}°" if origin else ""))
    ax.set_ylabel("metres north" + (f" of latitude {origin.lat:.5f}°" if origin else ""))
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.set_title(f"{as_text(plan.scenario.name)}: {plan.summary}", loc="left", pad=24)
    ax.legend(
        handles=legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=9,
        borderaxespad=0, handletextpad=0.3, columnspacing=1,
    )  # fmt: skip
    return ax


def _colours(positions_m: Array) -> Array:
    """Each UAV takes the colour whose nearest use so far is farthest away."""
    k = len(positions_m)
    chosen = np.full(k, -1)
    for uav, neighbours in enumerate(nearest(positions_m, positions_m, min(k, 24))):
        used = list(chosen[neighbours])
        free = [colour for colour in np.roll(range(len(COLOURS)), -uav) if colour not in used]
        chosen[uav] = free[0] if free else max(range(len(COLOURS)), key=used.index)
    return np.array(COLOURS)[chosen]


def _mark(label: str, marker: str, **style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], ls="", marker=marker, label=label, **{"color": "0.35", **style})


def _draw_users(ax: Any, plan: Plan, colours: Array) -> list[Any]:
    from matplotlib.collections import LineCollection

    users, uav = plan.scenario.users, plan.assignment
    served, many = uav != UNSERVED, len(users) > _DRAWN_SINGLY
    size = float(np.clip(320 / np.sqrt(len(users)), 1, 32))
    if not many:  # the lines show who serves whom without relying on colour
        ends = np.stack([users.xy_m[served], plan.positions_m[uav[served], :2]], axis=1)
        ax.add_collection(
            LineCollection(list(ends), colors=list(colours[uav[served]]), lw=0.6, alpha=0.45)
        )
    legend = []
    for label, marker, kind in (("outdoors", "o", ~users.indoor), ("indoors", "s", users.indoor)):
        for colour in COLOURS:
            chosen = np.flatnonzero(kind & served)
            chosen = chosen[colours[uav[chosen]] == colour]
            hollow = marker == "o" and (not many or users.indoor.any())
            face = "white" if hollow else colour
            ax.scatter(
                *users.xy_m[chosen].T, s=size, marker=marker, facecolors=face, edgecolors=colour,
                linewidths=min(1.3, 0.25 * np.sqrt(size)), rasterized=many, zorder=2,
            )  # fmt: skip
        if count := (kind & served).sum():
            legend.append(_mark(f"{count:,} {label}", marker, mfc="white" if hollow else "0.35"))
    if count := (~served).sum():
        width = min(1.5, 0.3 * np.sqrt(size))
        ax.scatter(
            *users.xy_m[~served].T,
            s=size * 1.3,
            marker="x",
            c="k",
            lw=width,
            rasterized=many,
            zorder=2,
        )
        legend.append(_mark(f"{count:,} not served", "x", color="k"))
    return legend


def _draw_uavs(ax: Any, plan: Plan, colours: Array) -> list[Any]:
    k, at = plan.n_uavs, plan.positions_m
    if not k:
        return []
    size = float(np.clip(800 / np.sqrt(k), 12, 190))
    ax.scatter(
        *at[:, :2].T,
        s=size,
        marker="^",
        c=colours,
        edgecolors="k",
        linewidths=size / 160 + 0.3,
        zorder=4,
    )
    if k <= _NUMBERS:
        _label_uavs(ax, plan)
    if k <= _FULL_LABELS:
        return [_mark("UAV: number, height, power", "^", mfc="0.7", mec="k", ms=9)]
    heights = "–".join(dict.fromkeys(f"{z:.0f}" for z in (at[:, 2].min(), at[:, 2].max())))
    return [
        _mark(f"UAV at {heights} m, up to {si(plan.power_w.max(), 'W')}", "^", mfc="0.7", mec="k")
    ]


def _label_uavs(ax: Any, plan: Plan) -> None:
    """Each label goes on the side of its UAV where it has most room."""
    k, at = plan.n_uavs, plan.positions_m
    full, points = k <= _FULL_LABELS, 8.5 if k <= 20 else 6.5
    width_m = np.ptp(ax.get_xlim()) / (
        0.8 * 72 * ax.figure.get_figwidth() * ax.get_position().width / 0.775
    )
    box_m = np.array([9.5 if full else 2, 1.6]) * points * width_m
    sides = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])
    taken = list(at[:, :2])
    for uav, (x, y, z) in enumerate(at):
        places = at[uav, :2] + sides * (box_m / 2 + 9 * width_m)
        others = np.array(taken[:uav] + taken[uav + 1 :] or [at[uav, :2] + 1e9])
        room = (np.abs(places[:, None] - others) / box_m).max(axis=2).min(axis=1)
        side = int(np.minimum(room, 1).argmax())
        taken.append(places[side])
        over = not plan.power_w[uav] <= plan.scenario.uav.max_power_w
        ax.annotate(
            f"{uav}: {z:.0f} m, {plan.power_w[uav]:.3g} W" if full else str(uav),
            (x, y),
            xytext=sides[side] * (points + 1),
            textcoords="offset points",
            ha=("center", "center", "left", "right")[side],
            va=("bottom", "top", "center", "center")[side],
            fontsize=points,
            fontweight="bold" if over else "normal",
            color=ALERT if over else "k",
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
            zorder=5,
        )


def _draw_zones(ax: Any, plan: Plan) -> list[Any]:
    if not plan.scenario.area.no_fly:
        return []
    from matplotlib.patches import Patch
    from shapely.plotting import patch_from_polygon

    style: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": "0.45",
        "hatch": "///",
        "linewidth": 1,
    }
    ax.add_artist(patch_from_polygon(plan.scenario.area.zones, zorder=1, **style))
    return [Patch(label="no-fly zone", **style)]


def _draw_scale(ax: Any, width_m: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    decade = 10 ** np.floor(np.log10(width_m / 5))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= width_m / 5)
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData, length_m, si(length_m, "m"), "lower right", frameon=False,
            size_vertical=width_m / 250, label_top=True,
        )
    )  # fmt: skip
