"""What to make of the cells of an elevation model that have no height."""

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array

SMALL_VOID_M = 500  # a void is filled if no cell of it is further than this from known ground
_COAST_M = 15  # a void whose rim is mostly lower than this, above or below sea level, is the sea
_SMOOTHING_STEPS = 200
# Even a steep coast has a beach or a valley's mouth somewhere, and hardly any is a sheer wall.
_BEACH_M, _SHEER_M, _SOMEWHERE, _OFTEN = 30, 300, 0.05, 0.25
_FEW_CELLS, _FEW_CELLS_M = 5, 2000  # how far past the terrain's edge a user may be


def without_pits(heights_m: Array, name: str, warnings: list[str]) -> Array:
    """`heights_m`, with NaN for the patches of zeros that cannot be the sea."""
    zero = heights_m == 0
    if not zero.any() or not (np.abs(heights_m) > _BEACH_M).any():
        return heights_m
    patch, count = scipy.ndimage.label(zero, np.ones((3, 3)))
    beside = scipy.ndimage.maximum_filter(patch, 3)
    rim = (beside > 0) & (np.abs(heights_m) > 0)
    of, rim_m = beside[rim], np.abs(heights_m[rim])
    length = np.bincount(of, minlength=count + 1).clip(1)
    high, sheer = (np.bincount(of, rim_m > m, count + 1) / length for m in (_BEACH_M, _SHEER_M))
    is_open = np.zeros(count + 1, dtype=bool)  # to a sea that may lie beyond what is known
    is_open[patch[[0, -1]]] = is_open[patch[:, [0, -1]]] = True
    is_open[beside[np.isnan(heights_m)]] = True
    is_pit = np.where(is_open, sheer, high) > 1 - _SOMEWHERE
    if is_pit.any():
        warnings.append(
            f"{name} has zeros that form a pit in high ground, and are taken as a void; if they "
            "are the sea, set terrain.sea_level_m to 0"
        )
    if (~is_pit & ((high > 1 - _SOMEWHERE) | (sheer > _OFTEN))).any():
        warnings.append(
            f"{name} has zeros at the foot of cliffs, which are taken as the sea; if they mark "
            "missing heights, declare 0 as its no-data value"
        )
    return np.where(is_pit[patch], np.nan, heights_m)


def extended(heights_m: Array, known: Array, to: tuple[Array, Array], cell_m: float) -> Array:
    """Carry the edge of `known` out to the cells `to`, if all of them are near. Gives where."""
    if known[to].all() or not known.any():
        return np.zeros_like(known)
    away = scipy.ndimage.distance_transform_cdt(~known, "chessboard")
    if (reach := away[to].max()) > min(_FEW_CELLS, max(1, _FEW_CELLS_M / cell_m)):
        return np.zeros_like(known)
    gap, _ = scipy.ndimage.label(~known)
    band = ~known & (away <= reach + 1) & np.isin(gap, gap[to])
    nearest = scipy.ndimage.distance_transform_edt(
        ~known, return_distances=False, return_indices=True
    )
    heights_m[band] = heights_m[tuple(nearest[:, band])]
    return band


def mended(
    heights_m: Array, in_a_file: Array, in_the_area: Array, cell_m: float, sea_m: float
) -> tuple[Array, Array]:
    """Fill small voids in `heights_m` and set the sea to `sea_m`. Gives the cells of each kind.

    What is neither stays NaN. Cells that no file spans are never filled. They may be the sea, but
    only in the area, so that no flight from afar rests on the guess, and only off low ground.
    """
    void = np.isnan(heights_m)
    filled, sea = np.zeros((2, *void.shape), dtype=bool)
    if not void.any() or void.all():
        return filled, sea
    away, nearest = scipy.ndimage.distance_transform_edt(void, return_indices=True)
    nearest_m = heights_m[tuple(nearest)]
    for kind in (void & in_a_file, void & ~in_a_file):
        label, count = scipy.ndimage.label(kind)
        rim = kind & (away < 1.5)
        low = np.bincount(label[rim], np.abs(nearest_m[rim] - sea_m) < _COAST_M, count + 1)
        is_sea = 2 * low > np.bincount(label[rim], minlength=count + 1)
        is_large = (
            np.bincount(label[away > max(1.5, SMALL_VOID_M / cell_m)], minlength=count + 1) > 0
        )
        # A void at the edge of the files is no hole, but the collar of a raster that was turned.
        is_large[label[scipy.ndimage.binary_dilation(~in_a_file)]] = True
        filled |= kind & ~is_large[label]
        sea |= kind & is_large[label] & is_sea[label]
    sea &= in_a_file | (in_the_area & (np.abs(nearest_m - sea_m) < _COAST_M))
    _interpolate(nearest_m, filled)
    heights_m[filled], heights_m[sea] = nearest_m[filled], sea_m
    return filled, sea


def _interpolate(heights_m: Array, void: Array) -> None:
    """Stretch a smooth sheet over the voids: each cell tends to the mean of its neighbours."""
    row, column = np.nonzero(void)
    last_row, last_column = np.subtract(void.shape, 1)
    rows = np.clip([row - 1, row + 1, row, row], 0, last_row)
    columns = np.clip([column, column, column - 1, column + 1], 0, last_column)
    for _ in range(_SMOOTHING_STEPS):
        heights_m[row, column] = heights_m[rows, columns].mean(axis=0)
