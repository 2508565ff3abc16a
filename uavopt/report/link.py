"""The profile of one link."""

from typing import Any

import numpy as np

from uavopt.errors import InputError, whole
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array, nearest
from uavopt.model.ground.diffraction import bulge_m, wavelength_m
from uavopt.model.ground.laid_terrain import USER_HEIGHT_M
from uavopt.model.people.users import UNSERVED
from uavopt.model.units import si
from uavopt.report.canvas import ALERT, BLUE, as_text, axes, fonts
from uavopt.report.places import name_of
from uavopt.report.shapes import backhaul_links

_STEPS = 400
_EARTH = "#b8a88a"


def plot_link(plan: Plan, user: int, ax: Any = None) -> Any:
    """The ground, the ray and the first Fresnel zone from a user's UAV to the user.

    `user` is an index, from 0. One who is not served is drawn with the nearest UAV. The Earth's
    curve is added to the ground, so that the ray is straight.
    """
    scenario, users = plan.scenario, plan.scenario.users
    if whole("user", user) >= len(users) or not plan.n_uavs:
        raise InputError(f"a link needs a UAV, and a user from 0 to {len(users) - 1}")
    is_served, chosen = plan.assignment[user] != UNSERVED, np.array([user])
    uav = (
        plan.assignment[user] if is_served else nearest(plan.positions_m, users.xy_m[chosen])[0, 0]
    )
    user_m = np.append(users.xy_m[user], USER_HEIGHT_M * (scenario.ground is not None))
    ends_m = np.array([plan.positions_m[uav], user_m])
    names = f"UAV {uav}", name_of(plan, user)[:30]
    loss_db = scenario.links.paired_db(ends_m[:1], chosen)[0]
    title = f"{loss_db:.1f} dB over {{}}" + ("" if is_served else "; not served")
    return _profile(axes(ax), scenario, ends_m, scenario.radio.frequency_hz, names, title)


def plot_hop(plan: Plan, uav: int, ax: Any = None) -> Any:
    """The same for the link from a UAV to its parent."""
    trees = plan.layout.trees
    assert trees is not None
    margin_db = trees.backhaul.max_loss_db - trees.loss_db[uav]
    ends_m, names = backhaul_links(plan)[uav], (f"UAV {uav}", trees.name(trees.parent[uav]))
    title = f"A margin of {margin_db:.2f} dB over {{}}"
    return _profile(axes(ax), plan.scenario, ends_m, trees.backhaul.frequency_hz, names, title)


def _profile(
    ax: Any,
    scenario: Scenario,
    ends_m: Array,
    frequency_hz: float,
    names: tuple[str, str],
    title: str,
) -> Any:
    """`title` has a place for the link's length."""
    t, length_m = np.linspace(0, 1, _STEPS + 1), np.hypot(*(ends_m[0] - ends_m[1])[:2])
    ground_m = scenario.ground.profile_m(ends_m, _STEPS) if scenario.ground else 0 * t
    ray_m = np.interp(t, [0, 1], ground_m[[0, -1]] + ends_m[:, 2])
    fresnel_m = np.sqrt(wavelength_m(frequency_hz) * length_m * t * (1 - t))
    ground_m, x_m = ground_m + bulge_m(length_m, t), t * length_m

    low_m = min(ground_m.min(), (ray_m - fresnel_m).min())
    low_m -= 0.08 * (max(ground_m.max(), ray_m.max()) - low_m)
    ax.fill_between(x_m, low_m, ground_m, color=_EARTH, label="ground")
    zone = {"color": BLUE, "alpha": 0.25, "lw": 0, "label": "first Fresnel zone"}
    ax.fill_between(x_m, ray_m - fresnel_m, ray_m + fresnel_m, **zone)
    ax.plot(x_m, ray_m, color=BLUE, lw=1.2)
    ax.plot(0, ray_m[0], "^", color="k", ms=9, clip_on=False, label=names[0])
    ax.plot(length_m, ray_m[-1], "o", color=ALERT, clip_on=False, label=f" {as_text(names[1])}")
    ax.set(xlabel="distance from the UAV, m", ylabel="altitude, m", ylim=(low_m, None))
    ax.set_title(title.format(si(length_m, "m")), loc="left")
    font = {"size": 9, "family": fonts()}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False, prop=font)
    return ax
