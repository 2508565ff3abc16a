"""The map of a plan, as a figure."""

import textwrap
from typing import Any

import numpy as np

from uavopt.errors import some
from uavopt.lazy_imports import shapely
from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.model.space.nearby import FEW
from uavopt.model.terms import NEW
from uavopt.model.units import si
from uavopt.report.canvas import BY_TOWER, as_text, axes, fonts, uav_colours
from uavopt.report.lettering import FULL_LABELS, Labels, draw_scale, mark_edges
from uavopt.report.places import Places, as_dots, is_served
from uavopt.report.relief import draw_relief, draw_sites
from uavopt.report.shapes import (
    backhaul_links,
    map_projection,
    moves_m,
    routes,
    stands_out,
    zones_to_show,
)
from uavopt.report.signal import draw_signal

MAP_INCHES = (9.0, 8.6)
_MOST_LINES = 300  # up to this many dots get a line to each of their UAVs
_MOST_VECTORS = 2000  # more dots are drawn as pixels, even in an SVG
_INK, _LARGEST_DOT, _LARGEST_PERSON, _SMALLEST_DOT = 12_000, 520, 32, 1.5  # areas in square points
_TITLE_LETTERS = 90  # in a line
_LARGEST_KEY = 110
_LARGEST_MARK = 13  # points across, of a base, a gateway or a tower
CHANGED = "#b0008f"
_ON_THE_GROUND = {
    "gateway": ("*", "gold"),
    "tower": ("P", BY_TOWER),
    "base": ("H", "w"),
    "tether": ("s", "0.8"),
}
_WIDEST_VIEW = 3  # times the people's extent. A launch point beyond that stays off the map


def plot_map(plan: Plan, ax: Any = None) -> Any:
    """Places sized by their people and coloured by UAV, with the signal, zones, routes and relief.

    It draws on the Matplotlib axes `ax`, or on a new figure, and gives the axes. Their units are
    the plan's metres, even where the edges are marked in degrees.

    >>> ax = plot_map(plan=uavopt.plan([[0, 0], [200, 0]]))
    """
    ax, dots, colours = axes(ax, MAP_INCHES), as_dots(plan), uav_colours(plan.positions_m)
    ways, areas = routes(plan) if plan.launch or plan.scenario.area.bases else {}, _areas(dots)
    links_m = [ends_m[:, :2] for ends_m in backhaul_links(plan).values()]
    shown_m = np.vstack(
        [plan.scenario.users.xy_m, plan.positions_m[:, :2], *links_m, *moves_m(plan)]
    )
    _frame(ax, shown_m, list(ways.values()))
    draw_relief(ax, plan.scenario)
    legend = [
        *_draw_people(ax, plan, dots, areas, colours),
        *_draw_uavs(ax, plan, colours),
        *_draw_network(ax, plan, links_m),
        *_draw_routes(ax, ways),
        *_draw_changes(ax, plan),
        *_draw_zones(ax, plan),
        *draw_sites(ax, plan.scenario),
        *draw_signal(ax, plan),
    ]
    labels = Labels(ax, plan)
    labels.of_uavs()
    labels.of_places(dots, np.sqrt(areas) / 2)
    draw_scale(ax)
    mark_edges(ax, map_projection(plan.scenario))
    title = textwrap.fill(f"{as_text(plan.scenario.name)}: {plan.claim.headline}", _TITLE_LETTERS)
    ax.set_title(title, loc="left", pad=8 + 16 * -(-len(legend) // 4), family=fonts())
    ax.legend(
        handles=legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=9,
        borderaxespad=0, handletextpad=0.5, columnspacing=1.2,
    )  # fmt: skip
    return ax


def _frame(ax: Any, xy_m: Array, ways: list[Array]) -> None:
    """Show all of `xy_m`, and the `ways` too unless they would dwarf it."""
    with_ways = np.vstack([xy_m, *ways])
    if np.ptp(with_ways, axis=0).max() < _WIDEST_VIEW * np.ptp(xy_m, axis=0).max():
        xy_m = with_ways
    low, high = xy_m.min(axis=0), xy_m.max(axis=0)
    span = max(*(high - low), 150)
    half = np.maximum(high - low, 0.45 * span) / 2 + 0.07 * span
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")


def _areas(dots: Places) -> Array:
    """In proportion to the people, as far as a dot can still be seen."""
    each = min(_INK / dots.people.sum(), _LARGEST_DOT / dots.people.max(), _LARGEST_PERSON)
    return np.maximum(each * dots.people, _SMALLEST_DOT if len(dots) > _MOST_LINES else 9)


def _mark(label: str, marker: str, **style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], marker=marker, label=label, **{"color": "0.35", "ls": "", **style})


def _draw_people(ax: Any, plan: Plan, dots: Places, areas: Array, colours: Array) -> list[Any]:
    from matplotlib.collections import LineCollection

    if len(dots) <= _MOST_LINES:  # the lines show who serves whom without relying on colour
        links = [(dot, uav) for dot, uavs in enumerate(dots.uavs) for uav in uavs]
        ends = [(dots.xy_m[dot], plan.positions_m[uav, :2]) for dot, uav in links]
        own = [colours[uav] for _, uav in links]
        ax.add_collection(LineCollection(ends, colors=own, lw=0.6, alpha=0.45))
    many, order, legend = len(dots) > _MOST_VECTORS, np.argsort(-dots.people, kind="stable"), []
    indoors, uav = 2 * dots.indoors > dots.people, dots.main_uav
    served, served_indoors = dots.served.sum(), plan.scenario.users.indoor[is_served(plan)].sum()
    for label, marker, kind, count in (
        ("outdoors", "o", ~indoors, served - served_indoors),
        ("indoors", "s", indoors, served_indoors),
    ):
        chosen = order[(kind & (dots.served > 0))[order]]
        ax.scatter(
            *dots.xy_m[chosen].T, s=areas[chosen] * (np.pi / 4 if marker == "s" else 1),
            marker=marker, c=np.append(colours, BY_TOWER)[uav[chosen]], edgecolors="w",
            linewidths=0 if many else 0.5, alpha=0.9, rasterized=many, zorder=2,
        )  # fmt: skip
        legend += [_mark(f"{some(count, 'user')} {label}", marker)] * bool(count)
    legend += _size_key(dots, areas)
    if (short := dots.served < dots.people).any():
        area = np.maximum(areas * (1 - dots.served / dots.people), 3 if many else 30)[short]
        style = {"marker": "x", "c": "k", "lw": 0.5 if many else 1.5, "rasterized": many}
        ax.scatter(*dots.unserved_xy_m[short].T, s=area, zorder=3, **style)
        label = f"{some(len(plan.assignment) - served, 'user')} not served"
        if residents := plan.n_residents_unserved:
            label += f" (about {some(residents, 'resident')})"
        legend.append(_mark(label, "x", color="k"))
    return legend


def _size_key(dots: Places, areas: Array) -> list[Any]:
    """A dot of a round number of people that fits into the legend, if sizes differ."""
    if np.ptp(areas) == 0:
        return []
    each = areas.max() / dots.people.max()
    people = int(float(f"{min(dots.people.max(), _LARGEST_KEY / each):.1g}"))
    return [_mark(some(people, "user"), "o", ms=np.sqrt(people * each), mfc="none")]


def _draw_uavs(ax: Any, plan: Plan, colours: Array) -> list[Any]:
    k, at = plan.n_uavs, plan.positions_m
    if not k:
        return []
    size = float(np.clip(800 / np.sqrt(k), 12, 190))
    rim = {"edgecolors": "k", "linewidths": size / 160 + 0.3}
    colours = np.where(np.arange(k) < k - plan.n_relays, colours, "w")
    ax.scatter(
        *at[:, :2].T, s=size, marker="^", c=colours, zorder=4, rasterized=k > _MOST_VECTORS, **rim
    )
    heights = "–".join(dict.fromkeys(f"{z:.0f}" for z in (at[:, 2].min(), at[:, 2].max())))
    label = f"UAV at {heights} m, up to {si(plan.power_w.max(), 'W')}"
    label = "UAV: number, height, power" if k <= FULL_LABELS else label
    relay = [_mark("relay", "^", mfc="w", mec="k", ms=9)] * bool(plan.n_relays)
    return [_mark(label, "^", mfc="0.7", mec="k", ms=9), *relay]


def _draw_network(ax: Any, plan: Plan, links_m: list[Array]) -> list[Any]:
    legend, fixed = [], {"scalex": False, "scaley": False, "zorder": 3.5}
    for kind, sites in plan.scenario.on_the_ground.items():
        marker, colour = _ON_THE_GROUND[kind]
        is_marked = stands_out(plan, kind)
        size = np.clip(_LARGEST_MARK * np.sqrt(FEW / max(is_marked.sum(), 1)), 3, _LARGEST_MARK)
        ax.plot(*sites.xy_m[is_marked].T, marker, mfc=colour, mec="k", ms=size, **fixed)
        legend += [_mark(kind, marker, mfc=colour, mec="k", ms=10)] * bool(is_marked.any())
        if len(unused_m := sites.xy_m[~is_marked]):
            faint = {"color": "0.4", "alpha": 0.25, "ms": 2, "mew": 0, "rasterized": True}
            ax.plot(*unused_m.T, ".", **faint | fixed | {"zorder": 0.9})
            legend.append(_mark(some(len(unused_m), f"unused {kind}"), ".", color="0.6"))
    for ends_m in links_m:
        ax.plot(*ends_m.T, color="k", lw=1.6, **fixed | {"zorder": 3})
    return legend + [_mark("backhaul", "", color="k", ls="-", lw=1.6)] * bool(links_m)


def _draw_changes(ax: Any, plan: Plan) -> list[Any]:
    """A cross where a station was, an arrow to where it goes, and a ring at each new one."""
    fixed, legend = {"scalex": False, "scaley": False, "zorder": 3.6}, []
    for ends_m in (old_ends_m := moves_m(plan)):
        ax.plot(*ends_m[0], "x", color=CHANGED, ms=9, mew=2, **fixed)
        if len(ends_m) > 1:
            arrow = {"arrowstyle": "->", "color": CHANGED, "lw": 1.6, "shrinkB": 11}
            ax.annotate("", ends_m[1], ends_m[0], arrowprops=arrow, zorder=3.6)
    legend += [_mark("old station", "x", color=CHANGED, mew=2)] * bool(old_ends_m)
    if plan.terms.old_m is not None and (is_new := plan.was == NEW).any():
        ring = {"mfc": "none", "mec": CHANGED, "mew": 2}
        ax.plot(*plan.positions_m[is_new, :2].T, "o", ms=22, **ring, **fixed)
        legend.append(_mark("new position", "o", ms=11, **ring))
    return legend


def _draw_routes(ax: Any, ways: dict[int, Array]) -> list[Any]:
    style: dict[str, Any] = {"color": "0.2", "ls": "--", "lw": 1, "ms": 5}
    for way_m in ways.values():
        ax.plot(*way_m.T, marker="D", markevery=[0], zorder=3, scalex=False, scaley=False, **style)
    return [_mark("pad and route", "D", **style)] * bool(ways)


def _draw_zones(ax: Any, plan: Plan) -> list[Any]:
    if not (zones := zones_to_show(plan)):
        return []
    from matplotlib.patches import Patch
    from shapely.plotting import patch_from_polygon

    style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "hatch": "///", "lw": 1}
    outline = shapely.union_all([zone.shape for zone in zones])
    ax.add_artist(patch_from_polygon(outline, zorder=1, **style))
    return [Patch(label="no-fly zone", **style)]
