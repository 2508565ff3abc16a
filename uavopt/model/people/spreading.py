"""The people of a place, spread evenly over a disc."""

import math

import numpy as np

from uavopt.model.arrays import Array

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def over_a_disc(place: Array) -> Array:
    """Points (2, n) of the unit disc for people whose `place` ascends. One alone is at the centre.

    They lie as the seeds of a sunflower do, so they do not depend on the order of the places.
    """
    turn, heads = np.arange(len(place)) - np.searchsorted(place, place), np.bincount(place)[place]
    away, angle = np.sqrt((turn + 0.5) / heads) * (heads > 1), turn * _GOLDEN_ANGLE
    return away * np.array([np.cos(angle), np.sin(angle)])
