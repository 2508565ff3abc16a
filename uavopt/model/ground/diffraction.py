"""Bullington's diffraction loss over a terrain profile, as in ITU-R P.1812-8 section 4.3.1.

A link of horizontal length D is cut into n equal steps, and the ground is read at t = i/n for
i = 1 … n − 1. With A and B the altitudes of its ends, the ground stands above the ray by

    e = ground + D²·t·(1 − t) / (2·a) − (A + (B − A)·t)        a is the Earth's effective radius

    ν = √(2/(λ·D)) · max(e / √(t·(1 − t)))                     if every e ≤ 0
    ν = √(2/(λ·D)) · √(max(e / t) · max(e / (1 − t)))          otherwise

`tracing.py` finds those maxima, and this file has the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array

EARTH_RADIUS_M = 4 / 3 * 6_371_000  # as radio waves see it, since the air bends them
STEP_M = 30.0  # the longest step along a profile
_INSIDE = 1e-9  # of a cell: more than rounding can move a point along a ray
_LIGHT_M_S = 2.998e8  # as the Recommendation has it


class Rays(NamedTuple):
    """p links over a raster, each from up to a few altitudes above one point.

    Cells are (column, row), counted so that whole numbers fall on the raster's samples.
    """

    from_cell: Array  # (p, 2)
    from_altitude_m: Array  # (heights, p)
    to_cell: Array  # (p, 2)
    to_altitude_m: Array  # (p,)
    length_m: Array  # (p,), horizontal
    steps: Array  # (p,)

    def within(self, heights_m: Array) -> Rays:
        """The same, with any end that lies beyond the raster's outermost samples moved inside."""
        last = np.array(heights_m.shape[::-1]) - 1 - _INSIDE
        start, end = (
            np.fmin(np.fmax(cell, _INSIDE), last) for cell in (self.from_cell, self.to_cell)
        )
        return self._replace(from_cell=start, to_cell=end)


def steps_for(length_m: Array) -> Array:
    return np.maximum(2, np.ceil(length_m / STEP_M)).astype(np.int64)


def wavelength_m(frequency_hz: float) -> float:
    return _LIGHT_M_S / frequency_hz


def bulge_m(length_m: Array | float, t: Array) -> Array:
    """How far the Earth rises above the chord of a link, a share `t` of the way along it."""
    return length_m * length_m * t * (1 - t) / (2 * EARTH_RADIUS_M)


def bilinear(heights_m: Array, cells: Array) -> Array:
    """The ground at `cells` (..., 2). Beyond the outermost samples it is that at the edge."""
    rows, columns = heights_m.shape
    x, y = cells[..., 0].clip(0, columns - 1), cells[..., 1].clip(0, rows - 1)
    i, j = np.minimum(y.astype(int), rows - 2), np.minimum(x.astype(int), columns - 2)
    upper = heights_m[i, j] + (x - j) * (heights_m[i, j + 1] - heights_m[i, j])
    lower = heights_m[i + 1, j] + (x - j) * (heights_m[i + 1, j + 1] - heights_m[i + 1, j])
    return upper + (y - i) * (lower - upper)


def loss_db(obstruction_m: Array, length_m: Array, frequency_hz: float) -> Array:
    """The loss of the knife edge whose ν is `obstruction_m` · √(2/(λ·D))."""
    return _edge_loss_db(obstruction_m * _nu_a_metre(length_m, frequency_hz), length_m)


def obstruction_for(enough_db: Array | float, length_m: Array, frequency_hz: float) -> Array:
    """A positive obstruction from which on the loss is surely more than `enough_db`."""
    nu = np.geomspace(0.1, 1e4, 40)
    first_above = np.searchsorted(_edge_loss_db(nu, 0), enough_db, side="right")
    return np.append(nu, np.inf)[first_above] / _nu_a_metre(length_m, frequency_hz)


def _nu_a_metre(length_m: Array, frequency_hz: float) -> Array:
    return np.sqrt(2 / (wavelength_m(frequency_hz) * np.maximum(length_m, 1e-9)))


def _edge_loss_db(nu: Array, length_m: Array | float) -> Array:
    edge_db = np.where(nu > -0.78, 6.9 + 20 / math.log(10) * np.arcsinh(nu - 0.1), 0)
    return edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.00002 * length_m)
