"""The writing on a map: labels that keep out of each other's way, the scale, and the edges."""

from typing import Any

import numpy as np

from uavopt.model import Plan, Projection
from uavopt.model.arrays import Array
from uavopt.model.units import si
from uavopt.report.canvas import ALERT, as_text, fonts, shortened
from uavopt.report.places import Places, name_of, to_name, within_cap
from uavopt.report.shapes import unbroken_degrees

FULL_LABELS, _NUMBERS = 45, 150  # the most UAVs for which each kind of label has room
_MOST_NAMES, _NAME_POINTS, _NAME_LETTERS = 60, 7.5, 28
_UAV_RADIUS_POINTS = 8
_LETTER_WIDTH, _LINE_HEIGHT = 0.6, 1.4  # as shares of the font's size
# Where a label may stand: the direction from its point, and how its text is then aligned.
_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])
_ALIGNED = [("center", "bottom"), ("center", "top"), ("left", "center"), ("right", "center")]


class Labels:
    """Each label goes on the side of its point where it has most room."""

    def __init__(self, ax: Any, plan: Plan) -> None:
        self._ax, self._plan = ax, plan
        self._view_m = np.array([ax.get_xlim(), ax.get_ylim()]).T
        points = 72 * ax.figure.get_size_inches() * ax.get_position(original=True).size
        self._metres_a_point = (np.ptp(self._view_m, axis=0) / points).max()
        # What is taken already: the centres and the half sizes of boxes.
        self._centres_m = plan.positions_m[:, :2]
        self._halves_m = np.full((plan.n_uavs, 2), _UAV_RADIUS_POINTS * self._metres_a_point / 2)

    def of_uavs(self) -> None:
        plan, k, can_serve = self._plan, self._plan.n_uavs, within_cap(self._plan)
        for uav, at_m in enumerate(plan.positions_m if k <= _NUMBERS else []):
            task = "relay" if uav >= k - plan.n_relays else f"{plan.power_w[uav]:.3g} W"
            text = f"{uav}: {at_m[2]:.0f} m, {task}" if k <= FULL_LABELS else str(uav)
            self._write(
                text, at_m[:2], _UAV_RADIUS_POINTS, 8.5 if k <= 20 else 6.5, must=True,
                color="k" if can_serve[uav] else ALERT, weight="bold",
                bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
            )  # fmt: skip

    def of_places(self, dots: Places, radii_points: Array) -> None:
        """The names of the largest places, as far as there is room."""
        halo = {"boxstyle": "round,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.6}
        style = {"color": "0.15", "family": fonts(), "bbox": halo}
        named = to_name(self._plan, dots)[:_MOST_NAMES]
        self._take(dots.xy_m[named], np.outer(radii_points[named], [1, 1]) * self._metres_a_point)
        for dot in named:
            name = shortened(name_of(self._plan, dots.first[dot]), _NAME_LETTERS)
            self._write(name, dots.xy_m[dot], radii_points[dot], _NAME_POINTS, must=False, **style)

    def _take(self, centres_m: Array, halves_m: Array) -> None:
        self._centres_m = np.vstack([self._centres_m, centres_m])
        self._halves_m = np.vstack([self._halves_m, halves_m])

    def _write(
        self, text: str, at_m: Array, radius: float, size: float, must: bool, **style: Any
    ) -> None:
        width = _LETTER_WIDTH * sum(2 if letter >= "\u2e80" else 1 for letter in text)
        half_m = np.array([width, _LINE_HEIGHT]) * size * self._metres_a_point / 2
        centres_m = at_m + _SIDES * (half_m + (radius + 1) * self._metres_a_point)
        gaps = np.abs(centres_m[:, None] - self._centres_m) / (half_m + self._halves_m)
        low, high = self._view_m
        is_inside = ((low < centres_m - half_m) & (centres_m + half_m < high)).all(axis=1)
        room = gaps.max(axis=2).min(axis=1, initial=1) * is_inside  # 1 where nothing is in the way
        side = int(room.argmax())
        if must or room[side] == 1:
            self._take(centres_m[side], half_m)
            self._ax.annotate(
                as_text(text), at_m, xytext=_SIDES[side] * (radius + 1), textcoords="offset points",
                ha=_ALIGNED[side][0], va=_ALIGNED[side][1], fontsize=size, zorder=5, **style,
            )  # fmt: skip


def draw_scale(ax: Any) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    width_m = np.ptp(ax.get_xlim())
    decade = 10 ** np.floor(np.log10(width_m / 5))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= width_m / 5)
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData, length_m, si(length_m, "m"), "lower right", frameon=False,
            size_vertical=width_m / 250, label_top=True,
        )
    )  # fmt: skip


def mark_edges(ax: Any, projection: Projection | None) -> None:
    """Longitudes along the lower edge and latitudes along the left, or else metres."""
    from matplotlib.ticker import MaxNLocator

    ax.ticklabel_format(style="plain", useOffset=False)
    ax.set(xlabel="metres east", ylabel="metres north")
    if projection is None:
        return
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for index, (axis, name) in enumerate([(ax.xaxis, "longitude"), (ax.yaxis, "latitude")]):
        edge_m = np.linspace(low, np.where(np.arange(2) == index, high, low), 50)
        degrees = unbroken_degrees(projection, edge_m)[:, index]
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(degrees[0], degrees[-1])
        ticks = ticks[(degrees[0] <= ticks) & (ticks <= degrees[-1])]
        labels = [f"{round((tick + 180) % 360 - 180, 6):.9g}°" for tick in ticks]
        axis.set_ticks(np.interp(ticks, degrees, edge_m[:, index]), labels)
        axis.set_label_text(name)
