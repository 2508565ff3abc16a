"""The last touch to a layout: room for errors of navigation, wherever every limit allows it."""

from dataclasses import replace

import numpy as np

from uavopt.flight.paths import SAME_SPOT_M
from uavopt.model.arrays import Array, gaps_m
from uavopt.model.layout import Layout
from uavopt.model.space.uav import LEAST_GAP_M


def spaced(layout: Layout) -> Layout:
    """`layout`, with its UAVs moved away from the zones and from each other."""
    for move in (_off_the_zones, _apart, _to_other_heights):
        if not (len(layout) and layout.within_limits) or (to_m := move(layout)) is None:
            continue
        tried = replace(layout, positions_m=to_m, given_channel=layout.channel)
        may_go = tried.power_w <= layout.scenario.uav.max_power_w
        may_go &= ~layout.scenario.airspace.in_zone(to_m)
        moved = replace(tried, positions_m=np.where(may_go[:, None], to_m, layout.positions_m))
        if moved.within_limits and moved.idle_missed.sum() <= layout.idle_missed.sum():
            layout = moved
    return layout


def is_crowded(layout: Layout) -> bool:
    """Whether UAVs are nearer than flying allows, though the scenario's separation lets them."""
    uav = layout.scenario.uav
    if uav.min_separation_m >= LEAST_GAP_M or not layout.within_limits:
        return False
    if uav.endurance_min:  # a relief needs room beside its station
        return bool(gaps_m(layout.fleet_m).min(initial=np.inf) < LEAST_GAP_M)
    return bool(at_one_point(layout.fleet_m))


def at_one_point(positions_m: Array) -> list[int]:
    """The UAVs that hover over the spot of an earlier one, and at about its height."""
    close = np.flatnonzero(gaps_m(positions_m) < SAME_SPOT_M)
    return [uav for uav in close.tolist() if _is_taken(positions_m[uav], positions_m[:uav])]


def _is_taken(at_m: Array, others_m: Array) -> bool:
    is_over = np.hypot(*(others_m[:, :2] - at_m[:2]).T) < SAME_SPOT_M
    return bool((np.abs(others_m[is_over, 2] - at_m[2]) < LEAST_GAP_M).any())


def _off_the_zones(layout: Layout) -> Array | None:
    """Only where there will be missions, whose fences a UAV at a zone's edge would set off."""
    airspace = layout.scenario.airspace
    if not layout.scenario.projection or not airspace.has_zones or airspace.sites is not None:
        return None
    return airspace.away_from_zones(layout.positions_m, LEAST_GAP_M)


def _apart(layout: Layout) -> Array | None:
    airspace = layout.scenario.airspace
    if (gaps_m(layout.positions_m) >= LEAST_GAP_M).all():
        return None
    uav = replace(airspace.uav, min_separation_m=LEAST_GAP_M)
    return replace(airspace, uav=uav).settle(layout.positions_m)


def _to_other_heights(layout: Layout) -> Array | None:
    at_m, heights_m = layout.positions_m.copy(), layout.scenario.airspace.heights_m
    for uav in (crowded := at_one_point(at_m)):
        others_m, nearest_first = np.delete(at_m, uav, axis=0), np.abs(heights_m - at_m[uav, 2])
        tries_m = (np.append(at_m[uav, :2], z_m) for z_m in heights_m[nearest_first.argsort()])
        at_m[uav] = next((one for one in tries_m if not _is_taken(one, others_m)), at_m[uav])
    return at_m if crowded else None
