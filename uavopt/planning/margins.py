"""How much more loss, the same on every link, each limit of a sound layout can take."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.backhaul.trees import Trees
from uavopt.model.layout import Layout
from uavopt.model.perturbed import weakened

_MOST_ROOM_DB, _HALVINGS = 64.0, 13


class Margin(NamedTuple):
    db: float
    effect: str  # what more loss than that does, as the end of a sentence


def user_margins(layout: Layout) -> list[Margin]:
    """More loss on all the users' links multiplies every power alike, also under interference."""
    if not layout.scenario.budget.can_steer:
        return [_of_cells(layout)]
    scenario, uav = layout.scenario, int(layout.power_w.argmax())
    cap_w, most_loss = scenario.uav.max_power_w, scenario.radio.most_loss
    margins = [
        Margin(_room_db(layout.power_w[uav], cap_w), f"takes UAV {uav} over its power cap"),
        Margin(_room_db(layout.loss.max(), most_loss), "puts someone out of reach"),
    ]
    if scenario.idle and layout.n_served == len(layout.assignment):  # only then are they a limit
        loss = np.where(layout.idle_missed, 0, layout.idle_loss)
        power_w = scenario.physics.of_the_idle.budget.least_alone_w(loss, len(layout)).max()
        room_db = min(_room_db(loss.max(), most_loss), _room_db(power_w, cap_w))
        margins.append(Margin(room_db, "puts a place that has no user out of reach"))
    return margins


def _of_cells(layout: Layout) -> Margin:
    """By bisection, as less gain on every link."""
    scenario, low_db, high_db = layout.scenario, 0.0, _MOST_ROOM_DB
    for _ in range(_HALVINGS):
        more_db = (low_db + high_db) / 2
        holds = replace(layout, scenario=weakened(scenario, more_db)).within_limits
        low_db, high_db = (more_db, high_db) if holds else (low_db, more_db)
    return Margin(low_db, "puts someone out of reach, or a cell over its load")


def backhaul_margins(layout: Layout) -> list[Margin]:
    """A weaker link carries less, so a radio may run out of airtime before any link breaks."""
    if (trees := layout.trees) is None:
        return []
    uav = int(trees.loss_db.argmax())
    link = f"breaks the backhaul's link from UAV {uav} to {trees.name(trees.parent[uav])}"
    link_db = float(trees.backhaul.max_loss_db - trees.loss_db[uav])
    margins = [Margin(link_db, link)]
    unbroken_db = max(link_db - 1e-9, 0)
    if _weakened(trees, unbroken_db).overload:
        room_db = 0.0
        if trees.airtime.max() < 1:
            room_db = scipy.optimize.brentq(
                lambda more_db: _weakened(trees, more_db).airtime.max() - 1, 0, unbroken_db
            )
        busiest = trees.name(int(_weakened(trees, room_db).airtime.argmax()))
        margins.append(Margin(room_db, f"takes the backhaul of {busiest} over its airtime"))
    return margins


def _weakened(trees: Trees, more_db: float) -> Trees:
    return replace(trees, loss_db=trees.loss_db + more_db)


def _room_db(value: float, limit: float) -> float:
    return 10 * math.log10(limit / value) if value else math.inf
