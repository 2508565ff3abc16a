"""Generated villages among generated hills: the common shape of a disaster, as a seeded case."""

import numpy as np

from uavopt.errors import whole
from uavopt.model import Terrain, Users

_SIDE_M, _RIM_M, _RELIEF_M, _CELL_M = 24_000, 5000, 1100, 100
_VILLAGES = (14, 27)
# Populations are log-normal, so that a few towns stand among many hamlets.
_MEDIAN_PEOPLE, _LOG_SPREAD, _PEOPLE = 170, 1.0, (15, 1800)
_TRIES = 4  # people settle low: each village takes the lowest of so many random spots


def hills(seed: int) -> Terrain:
    span_m = (-_RIM_M, _SIDE_M + _RIM_M)
    return Terrain.generate(span_m, span_m, relief_m=_RELIEF_M, cell_m=_CELL_M, seed=seed)


def villages(seed: int, depth_m: float) -> Users:
    """Everyone is indoors, at the centre of their village."""
    rng = np.random.default_rng([whole("users.seed", seed), 1])
    spots_m = rng.uniform(0, _SIDE_M, (rng.integers(*_VILLAGES), _TRIES, 2)).round()
    xy_m = spots_m[np.arange(len(spots_m)), hills(seed).height_m(spots_m).argmin(axis=1)]
    people = (_MEDIAN_PEOPLE * rng.lognormal(0, _LOG_SPREAD, len(xy_m))).clip(*_PEOPLE)
    village = np.repeat(np.arange(len(xy_m)), people.astype(int))
    names = [f"Village {number}" for number in (village + 1).tolist()]
    return Users(xy_m[village, 0], xy_m[village, 1], True, depth_m, village + 1, names)
