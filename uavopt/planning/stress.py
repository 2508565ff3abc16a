"""What a plan withstands: the share of its users still served when the world is not as planned.

The UAVs stay where they are, on their channels. Each raises its power as far as the cap, and then
drops its costliest users first. The shares are of those whom the plan's UAVs serve, and so leave
out the users of towers and those who never had service.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError, whole
from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.model.failures import at_the_strongest, still_served, without_each
from uavopt.model.layout import Layout
from uavopt.model.people.users import INDOOR_DEPTH_M
from uavopt.model.perturbed import shadowed, with_moved

MOVED_M = 100.0
# A larger plan gets fewer draws, as each is dearer and varies less. Work is counted in links.
_MOST_DRAWS, _FEWEST_DRAWS, _LINKS_FOR_DRAWS = 60, 2, 60_000
_LINKS_FOR_LOSSES = 2_000_000  # beyond that, only the UAVs with the most people are taken away


class Stress(NamedTuple):
    """For each trouble, the share still served in each draw; and the UAV missed most."""

    shares: dict[str, Array]
    most_missed: int


def stress(plan: Plan, seed: int = 1) -> Stress:
    """A trouble that does not apply to the plan, such as moving with given losses, is left out."""
    layout, rng = _to_be_stressed(plan), np.random.default_rng(whole("seed", seed))
    scenario = layout.scenario
    links = len(layout.served) * (len(layout) if layout.powers.interfere else 1)
    draws = range(int(np.clip(_LINKS_FOR_DRAWS // links, _FEWEST_DRAWS, _MOST_DRAWS)))
    behind = layout.trees.traffic_bps if layout.trees else layout.users_per_uav
    uavs = np.argsort(-behind, kind="stable")[: max(_LINKS_FOR_LOSSES // links, 1)]
    drawn = (shadowed(scenario, layout.serving_m, layout.served, rng) for _ in draws)
    troubles: dict[str, Iterator[Layout]] = {
        "shadowing": (replace(layout, scenario=one) for one in drawn),
        "strongest": iter([at_the_strongest(layout, layout.served)]),
    }
    if scenario.losses is None:
        troubles["moved"] = (_moved(layout, rng) for _ in draws)
        if scenario.radio.hata == "suburban" and scenario.channel is None:
            in_a_city = replace(scenario, radio=replace(scenario.radio, hata="city"))
            troubles["city"] = iter([replace(layout, scenario=in_a_city)])
    troubles["lost"] = without_each(
        (plan.beyond_towers or plan).layout, uavs
    )  # as --survive has it
    shares = {
        name: np.array([len(still_served(one)) for one in tried]) / layout.n_served
        for name, tried in troubles.items()
    }
    return Stress(shares, int(uavs[shares["lost"].argmin()]))


def served_indoors(plan: Plan) -> int:
    """How many users keep their UAV's service if all who are outdoors go indoors."""
    layout = _to_be_stressed(plan)
    users = layout.scenario.users
    depth_m = np.where(users.indoor, users.depth_m, INDOOR_DEPTH_M)
    indoors = with_moved(
        layout.scenario, replace(users, indoor=np.ones_like(users.indoor), depth_m=depth_m)
    )
    return len(still_served(replace(layout, scenario=indoors)))


def _to_be_stressed(plan: Plan) -> Layout:
    if not plan.usable:
        raise InputError("only a plan that keeps every limit can be stressed; this one does not")
    if not plan.n_uavs:
        raise InputError("this plan has no UAV, and the towers are not stressed")
    if not plan.layout.n_served:
        raise InputError("this plan's UAVs serve nobody, so there is nothing to stress")
    layout = (plan.beyond_towers or plan).layout
    if (radio := layout.scenario.radio).fade_margin_db:  # troubles are what that reserve is for
        scenario = replace(layout.scenario, radio=replace(radio, fade_margin_db=0))
        layout = replace(layout, scenario=scenario)
    return layout


def _moved(layout: Layout, rng: np.random.Generator) -> Layout:
    users = layout.scenario.users
    angle = rng.uniform(0, 2 * np.pi, len(users))
    x_m, y_m = users.x_m + MOVED_M * np.cos(angle), users.y_m + MOVED_M * np.sin(angle)
    return replace(layout, scenario=with_moved(layout.scenario, replace(users, x_m=x_m, y_m=y_m)))
