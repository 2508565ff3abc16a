"""Which rows of a list stand at one place."""

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array


def places(points_m: Array, within_m: float, rank: Array | None = None) -> Array:
    """For each point (n, 2+), the number of its place. Places are numbered by their first points.

    A place gathers what lies `within_m` of its leader, so a row of points forms no long chain.
    The points of the highest `rank` lead, and the order of the rows changes nothing.
    """
    spots_m, spot = np.unique(points_m, axis=0, return_inverse=True)
    spot, leader = spot.ravel(), np.arange(len(spots_m))
    best = np.zeros(len(spots_m))
    if rank is not None:
        np.maximum.at(best, spot, rank)
    if len(spots_m) > 1:
        tree = scipy.spatial.KDTree(spots_m)
        is_settled = tree.query(spots_m, k=2)[0][:, 1] > within_m
        for index in np.argsort(-best, kind="stable").tolist():
            if not is_settled[index]:
                near = np.array(tree.query_ball_point(spots_m[index], within_m))
                leader[near[~is_settled[near]]] = index
                is_settled[near] = True
    _, first, place = np.unique(leader[spot], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[place]


def centres(points_m: Array, place: Array, weight: Array) -> Array:
    """The weighted centre of each place's points (n, 2)."""
    sums = [np.bincount(place, weight * axis) for axis in points_m.T]
    return np.transpose(sums / np.bincount(place, weight))


def medians(values: Array, place: Array) -> Array:
    """For each place, the lower median of those of its values that are not NaN, or else NaN."""
    order = np.lexsort([values, place])  # which puts NaN last
    sizes = np.bincount(place)
    known = np.bincount(place, ~np.isnan(values)).astype(int)
    return values[order][np.cumsum(sizes) - sizes + np.maximum(known - 1, 0) // 2]
