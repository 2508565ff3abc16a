"""The profile of one link."""

from typing import Any

import numpy as np

from uavopt.errors import InputError, whole
from uavopt.model import Plan
from uavopt.model.arrays import nearest
from uavopt.model.ground.diffraction import bulge_m, wavelength_m
from uavopt.model.ground.laid_terrain import USER_HEIGHT_M
from uavopt.model.people.users import UNSERVED
from uavopt.model.units import si
from uavopt.report.canvas import ALERT, BLUE, as_text, axes, fonts
from uavopt.report.places import name_of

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
    at_m, t = plan.positions_m[[uav]], np.linspace(0, 1, _STEPS + 1)
    length_m = scenario.users.distance_m(at_m, chosen)[0]
    ground_m, user_m = np.zeros(len(t)), 0.0
    if scenario.ground is not None:
        ground_m, user_m = scenario.ground.profile_m(at_m[0], user, _STEPS), USER_HEIGHT_M
    ray_m = np.linspace(ground_m[0] + at_m[0, 2], ground_m[-1] + user_m, len(t))
    fresnel_m = np.sqrt(wavelength_m(scenario.radio.frequency_hz) * length_m * t * (1 - t))
    ground_m, x_m = ground_m + bulge_m(length_m, t), t * length_m

    ax, low_m = axes(ax), min(ground_m.min(), (ray_m - fresnel_m).min())
    low_m -= 0.08 * (max(ground_m.max(), ray_m.max()) - low_m)
    ax.fill_between(x_m, low_m, ground_m, color=_EARTH, label="ground")
    zone = {"color": BLUE, "alpha": 0.25, "lw": 0, "label": "first Fresnel zone"}
    ax.fill_between(x_m, ray_m - fresnel_m, ray_m + fresnel_m, **zone)
    ax.plot(x_m, ray_m, color=BLUE, lw=1.2)
    ax.plot(0, ray_m[0], "^", color="k", ms=9, clip_on=False, label=f"UAV {uav}")
    label = as_text(name_of(plan, user)[:30])
    ax.plot(length_m, ray_m[-1], "o", color=ALERT, clip_on=False, label=f" {label}")
    loss_db = scenario.links.paired_db(at_m, chosen)[0]
    title = f"{loss_db:.1f} dB over {si(length_m, 'm')}" + ("" if is_served else "; not served")
    ax.set(xlabel="distance from the UAV, m", ylabel="altitude, m", ylim=(low_m, None))
    ax.set_title(title, loc="left")
    font = {"size": 9, "family": fonts()}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False, prop=font)
    return ax
