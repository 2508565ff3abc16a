"""What to make of the cells of an elevation model that have no height, or lie under the sea."""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array

SMALL_VOID_M = 500  # a void is filled if no cell of it is further than this from known ground
_COAST_M = 15  # a void whose rim is mostly lower than this, above or below sea level, is the sea
_LOWEST_LAND_M, _LOWEST_POLDER_M = -440, -30  # the Dead Sea's shore; lowlands, and a model's noise
_SMOOTHING_STEPS = 200


def flooded(heights_m: Array) -> list[str]:
    """Raise the sea floor, if it is shown, to the surface that links pass over, and say so."""
    if (heights_m < _LOWEST_LAND_M).any():
        heights_m[heights_m < 0] = 0
        return ["the terrain shows the sea floor; all that is below 0 m is taken as sea"]
    if (heights_m < _LOWEST_POLDER_M).any():
        return [
            f"the terrain goes down to {np.nanmin(heights_m):.0f} m, which is taken as dry land; "
            "if it is the sea floor, raise it to 0 m"
        ]
    return []


def mended(
    heights_m: Array, in_a_file: Array, in_the_area: Array, cell_m: float
) -> tuple[Array, Array]:
    """Fill small voids in `heights_m` and set the sea to 0. Gives which cells were of each kind.

    What is neither stays NaN. Cells that no file spans are never filled. They may be the sea, but
    only in the area, so that no flight from afar rests on the guess, and only off low ground.
    """
    void = np.isnan(heights_m)
    filled, sea = np.zeros((2, *void.shape), dtype=bool)
    if not void.any() or void.all():
        return filled, sea
    from scipy import ndimage

    away, nearest = ndimage.distance_transform_edt(void, return_indices=True)
    nearest_m = heights_m[tuple(nearest)]
    for kind in (void & in_a_file, void & ~in_a_file):
        label, count = ndimage.label(kind)
        rim = kind & (away < 1.5)
        low = np.bincount(label[rim], np.abs(nearest_m[rim]) < _COAST_M, count + 1)
        is_sea = 2 * low > np.bincount(label[rim], minlength=count + 1)
        is_large = (
            np.bincount(label[away > max(1.5, SMALL_VOID_M / cell_m)], minlength=count + 1) > 0
        )
        # A void at the edge of the files is no hole, but the collar of a raster that was turned.
        is_large[label[ndimage.binary_dilation(~in_a_file)]] = True
        filled |= kind & ~is_large[label]
        sea |= kind & is_large[label] & is_sea[label]
    sea &= in_a_file | (in_the_area & (np.abs(nearest_m) < _COAST_M))
    _interpolate(nearest_m, filled)
    heights_m[filled], heights_m[sea] = nearest_m[filled], 0
    return filled, sea


def _interpolate(heights_m: Array, void: Array) -> None:
    """Stretch a smooth sheet over the voids: each cell tends to the mean of its neighbours."""
    row, column = np.nonzero(void)
    last_row, last_column = np.subtract(void.shape, 1)
    rows = np.clip([row - 1, row + 1, row, row], 0, last_row)
    columns = np.clip([column, column, column - 1, column + 1], 0, last_column)
    for _ in range(_SMOOTHING_STEPS):
        heights_m[row, column] = heights_m[rows, columns].mean(axis=0)
