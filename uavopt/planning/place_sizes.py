"""Whether a plan for points would lose people, if those points are really villages."""

from dataclasses import replace

import numpy as np

from uavopt.model.layout import Layout
from uavopt.model.people.spreading import over_a_disc
from uavopt.model.perturbed import with_moved

_USUAL_RADIUS_M, _A_VILLAGE = 300, 20  # the latter in people, at one point
_POINTS_A_PLACE, _MOST_LINKS = 24, 200_000
_WORTH_A_WARNING = 0.01  # of the people whom the UAVs serve


def lost_if_spread(layout: Layout) -> str:
    """The warning, or nothing. Only the largest places are tried, and only for reach."""
    scenario, users = layout.scenario, layout.scenario.users
    if scenario.losses is not None or not scenario.links.reach_is_limited or not layout.n_served:
        return ""
    (leaders, place_of), served = scenario.places, layout.served
    heads = np.bincount(place_of[served], minlength=len(leaders))
    villages = np.flatnonzero(np.bincount(place_of, users.residents.clip(1)) >= _A_VILLAGE)
    most = max(_MOST_LINKS // (_POINTS_A_PLACE * len(layout)), 1)
    if not len(villages := villages[np.argsort(-heads[villages], kind="stable")[:most]]):
        return ""
    village = np.arange(len(villages)).repeat(_POINTS_A_PLACE)
    around, (east_m, north_m) = (
        users.only(leaders[villages][village]),
        _USUAL_RADIUS_M * over_a_disc(village),
    )
    spread = with_moved(
        scenario, replace(around, x_m=around.x_m + east_m, y_m=around.y_m + north_m)
    )
    is_missed = np.isinf(replace(layout, scenario=spread).strongest(np.arange(len(village)))[1])
    lost = heads[villages] * np.bincount(village, is_missed) / _POINTS_A_PLACE
    if (share := lost.sum() / layout.n_served) <= _WORTH_A_WARNING:
        return ""
    worst = leaders[villages[lost.argmax()]]
    where = f"row {users.row[worst]} {users.name[worst][:40]!r}".removesuffix(" ''")
    return (
        f"the places are taken as points. If their people live within {_USUAL_RADIUS_M} m, "
        f"about {share:.0%} are out of reach, most of all in {where}; give a column radius_m, or "
        "set users.radius_m"
    )
