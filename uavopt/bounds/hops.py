"""What the backhaul alone rules out: by the gateways' airtime, and by the hops that people need.

A position's *level* is the fewest hops from a gateway to it, and a user's level is the lowest of
any position that could serve that user. A fleet has a UAV on every level up to its highest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavopt.bounds.equal_rates import at_one_rate
from uavopt.lazy_imports import scipy
from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, batches
from uavopt.model.backhaul.mesh import Mesh
from uavopt.model.loss.level_ground import FAR_M
from uavopt.model.power.rate_units import rates_bps

_MOST_POINTS, _MOST_TRACED = 60_000, 30_000_000  # of a search through the sites


class HopBound(NamedTuple):
    """Each user's `level` is never too high. It is infinite if no chain can reach that user."""

    level: Array
    most_hops: float

    @property
    def is_beyond(self) -> Array:
        return np.isinf(self.level) | (self.level > self.most_hops)

    def fleet(self, serving: int, needed: int) -> int | None:
        """The least fleet for `needed` people who take `serving` UAVs. None if none will do.

        The UAVs below the lowest level of any user serve nobody, and so come on top.
        """
        if needed > (~self.is_beyond).sum():
            return None
        return int(max(np.sort(self.level)[needed - 1], self.level.min() - 1 + serving))


def most_carried(scenario: Scenario) -> float:
    """The people whose rate the gateways can take in, over the best of links."""
    if (backhaul := scenario.backhaul) is None:
        return math.inf
    most_bps = backhaul.most_gateways * backhaul.most_bps * (1 + ROUNDING)
    if scenario.users.rate_bps is None:
        return most_bps / scenario.radio.rate_bps
    return float((np.sort(rates_bps(scenario.users, scenario.radio)).cumsum() <= most_bps).sum())


def least_bps(scenario: Scenario, needed: int) -> float:
    """The least that so many of the people need together."""
    if scenario.users.rate_bps is None:
        return needed * scenario.radio.rate_bps
    return float(np.sort(rates_bps(scenario.users, scenario.radio))[:needed].sum())


def hop_bound(scenario: Scenario, through_sites: bool, stop: Callable[[], bool] = bool) -> HopBound:
    """By distance alone; or `through_sites`, if there are any, by the links among them too."""
    assert scenario.backhaul is not None
    users = scenario.places.leaders
    most_loss = at_one_rate(scenario).scenario.budget.most_loss_of_one
    level = _by_distance(scenario, users, most_loss)
    sites = scenario.airspace.sites
    through_sites &= not len(scenario.airspace.extra_m)  # whose heights are not the sites'
    if through_sites and sites is not None and sites.count <= _MOST_POINTS:
        level = np.maximum(level, _through_sites(scenario, users, most_loss, stop))
    return HopBound(level[scenario.places.of_user], scenario.backhaul.most_hops)


def _by_distance(scenario: Scenario, users: Array, most_loss: float) -> Array:
    backhaul, (low_m, high_m) = scenario.hops.backhaul, scenario.bounds_m[:, 2]
    away_m = scipy.spatial.KDTree(backhaul.gateways.xy_m).query(scenario.users.xy_m[users])[0]
    level, hop_m = np.ones(len(users)), scenario.hops.longest_m(high_m) * (1 + ROUNDING)
    waiting = np.flatnonzero(away_m > hop_m)
    while len(waiting):
        near_m = np.maximum(away_m[waiting] - level[waiting] * hop_m, 0)
        least = scenario.links.source.least(
            (near_m, near_m + FAR_M), (low_m, high_m), users[waiting]
        )
        is_too_far = scenario.links.within_reach(least, ROUNDING) > most_loss
        waiting = waiting[is_too_far & (near_m > 0)]
        level[waiting] += 1
    return level


def _through_sites(
    scenario: Scenario, users: Array, most_loss: float, stop: Callable[[], bool]
) -> Array:
    airspace = scenario.airspace
    tops_m = airspace.highest(airspace.listed_m)
    mesh, level, done = Mesh(scenario.hops, tops_m, True, stop), np.full(len(users), np.inf), 0
    for done, (reached, _) in enumerate(mesh.spread(mesh.gateways, np.ones(len(tops_m), bool)), 1):
        at_m, waiting = airspace.above(tops_m[reached, :2]), np.flatnonzero(np.isinf(level))
        for rows in batches(len(at_m), len(waiting)):
            least = scenario.links.least_at(at_m[rows], users[waiting])
            level[waiting[(least <= most_loss).any(axis=0)]] = done
        if np.isfinite(level).all() or mesh.traced > _MOST_TRACED:
            return np.minimum(level, done + 1)
    return np.minimum(level, done + 1) if mesh.is_cut_short else level


def least_fleet(
    scenario: Scenario,
    serving: int | None,
    needed: int,
    through_sites: bool,
    stop: Callable[[], bool] = bool,
) -> int | None:
    """A bound on the whole fleet for `needed` people, from one on the UAVs that serve them."""
    if scenario.backhaul is None or serving is None:
        return serving
    if needed > most_carried(scenario):
        return None
    by_airtime = least_bps(scenario, needed) / scenario.backhaul.most_bps * (1 - ROUNDING)
    return hop_bound(scenario, through_sites, stop).fleet(
        max(serving, math.ceil(by_airtime)), needed
    )
