"""The candidate sites among which the search chooses."""

import numpy as np

from uavopt.flight.paths import NOWHERE_M
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array, nearest
from uavopt.model.layout import Layout

_LATTICE_SIDE = 70  # of the points that stand in for free positions
_MORE_PIECES = (0, 1, 2, 4)  # than a straight line needs at the longest range, for more capacity
_TOWARD_THE_BASE = np.linspace(0.02, 1, 50) ** 2  # shares of the way from a UAV
# Each point has only its highest site where there would be more sites than this to link up, or
# more links than this from a lattice to the places.
_MOST_TO_LINK_UP, _MOST_LATTICE_LINKS = 10_000, 5_000_000


def candidate_sites(*starts: Layout, also_m: Array = NOWHERE_M) -> Array:
    """The positions of the `starts`, those `also_m`, and all other allowed ones: (s, 3)."""
    scenario, airspace = starts[0].scenario, starts[0].scenario.airspace
    if airspace.sites is not None:
        table = scenario.links.shortlist
        at_m = table.positions_m[~table.barred]
    else:
        lattice_m = scenario.area.lattice_m(_LATTICE_SIDE).reshape(-1, 2)
        xy_m = np.vstack(
            [lattice_m, *(one for start in starts for one in _toward_the_network(start))]
        )
        at_m = airspace.above(xy_m.clip(*scenario.area.corners_m))
    is_dear = airspace.sites is None and len(at_m) * len(scenario.users) > _MOST_LATTICE_LINKS
    if is_dear or (len(at_m) > _MOST_TO_LINK_UP and scenario.backhaul is not None):
        at_m = airspace.highest(at_m)
    given_m = np.vstack([*(start.fleet_m for start in starts), also_m, airspace.extra_m])
    both_m = np.vstack([given_m, at_m, _toward_the_bases(starts[-1])])
    return both_m[np.sort(np.unique(both_m, axis=0, return_index=True)[1])]


def _toward_the_bases(start: Layout) -> Array:
    """Free positions on the way from each UAV to its base, for which a lattice is too coarse."""
    airspace, at_m = start.scenario.airspace, start.positions_m
    if airspace.flight_range is None or airspace.sites is not None:
        return np.empty((0, 3))
    way_m = (airspace.flight_range.home_m(at_m) - at_m) * [1, 1, 0]
    at_m = airspace.clipped(np.vstack([at_m + share * way_m for share in _TOWARD_THE_BASE]))
    return at_m[~airspace.in_zone(at_m)]


def _toward_the_network(start: Layout) -> list[Array]:
    """Evenly spaced points from each UAV to its gateway, and along a spanning tree of all."""
    if start.scenario.backhaul is None or not len(start):
        return []
    hops, k = start.scenario.hops, len(start)
    xy_m = np.vstack([start.positions_m[:, :2], hops.backhaul.gateways_near_m(start.positions_m)])
    hop_m = hops.longest_m(start.scenario.bounds_m[1, 2])
    ones, others = scipy.sparse.csgraph.minimum_spanning_tree(
        scipy.spatial.distance.cdist(xy_m, xy_m)
    ).nonzero()
    edges = [*zip(ones, others, strict=True), *enumerate(k + nearest(xy_m[k:], xy_m[:k])[:, 0])]
    pieces = ((a, b, np.hypot(*(xy_m[a] - xy_m[b])) // hop_m + 1) for a, b in edges)
    return [
        np.linspace(xy_m[a], xy_m[b], int(fewest) + more + 1)
        for a, b, fewest in pieces
        for more in _MORE_PIECES
    ]
