"""Charts of a plan's powers and its search, and of a sweep."""

from typing import Any

import numpy as np

from uavopt.model import Plan
from uavopt.report.canvas import ALERT, BLUE, as_text, axes


def plot_powers(plan: Plan, ax: Any = None) -> Any:
    """Each UAV's power against the cap."""
    ax, cap_w = axes(ax), plan.scenario.uav.max_power_w
    shown_w = np.minimum(plan.power_w, 20 * cap_w)
    if plan.n_uavs > 100:
        ax.stairs(shown_w, np.arange(plan.n_uavs + 1) - 0.5, fill=True, color=BLUE)
    else:
        ax.bar(range(plan.n_uavs), shown_w, color=np.where(shown_w > cap_w, ALERT, BLUE))
    _draw_cap(ax, cap_w)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="UAV", ylabel="transmit power, W", ylim=(0, 1.12 * shown_w.max(initial=cap_w)))
    return ax


def plot_search(plan: Plan, ax: Any = None) -> Any:
    """The highest power at each fleet size that was tried, and the sizes that are ruled out."""
    ax, cap_w = axes(ax), plan.scenario.uav.max_power_w
    for ok, label, marker, colour in (
        (False, "not enough", "x", ALERT),
        (True, "enough", "o", BLUE),
    ):
        if tried := [
            (a.uavs, np.clip(a.peak_w, 1e-9, 1e9 * cap_w)) for a in plan.history if a.ok == ok
        ]:
            ax.scatter(*np.transpose(tried), marker=marker, color=colour, label=label, zorder=3)
    if (plan.lower_bound or 0) > 1:
        ax.axvspan(
            0.5, (plan.lower_bound or 0) - 0.5, color="0.9", label="proved too few for everyone"
        )
    ax.set_yscale("log")
    _draw_cap(ax, cap_w)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="fleet size", ylabel="highest power reached, W")
    if plan.history:
        ax.legend(framealpha=1)
    return ax


def _draw_cap(ax: Any, cap_w: float) -> None:
    ax.axhline(cap_w, color="k", lw=1, ls="--")
    ax.text(1.01, cap_w, "cap", transform=ax.get_yaxis_transform(), va="center")


def plot_sweep(table: Any, y: str = "uavs", ax: Any = None) -> Any:
    """One column of `uavopt.sweep`'s table against the setting.

    A cross marks no plan, and a ring one that leaves people out.
    """
    ax, key = axes(ax), table.columns[0]
    x = table[key] if table[key].dtype.kind in "iuf" else table[key].map(as_text)
    is_partial = table["status"].eq("partial") if "status" in table else np.zeros(len(x), bool)
    ax.plot(x, table[y].mask(is_partial), "o-", color=BLUE, label="found")
    if is_partial.any():
        ring = {"color": ALERT, "mfc": "none", "label": "not everyone is served"}
        ax.plot(x[is_partial], table[y][is_partial], "o", **ring)
    if y == "uavs":
        ax.plot(x, table["lower_bound"].astype(float), "k_", ms=16, label="lower bound")
        ax.locator_params(axis="y", integer=True)
    if (none := table[y].isna()).any():
        on_axis = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(x[none], np.ones(none.sum()), "x", color=ALERT, label="no plan", **on_axis)
        ax.update_datalim([[ax.convert_xunits(value), 0] for value in x[none]], updatey=False)
    ax.set(xlabel=as_text(key), ylabel="UAVs" if y == "uavs" else y, ylim=(0, None))
    ax.legend(frameon=False)
    return ax
