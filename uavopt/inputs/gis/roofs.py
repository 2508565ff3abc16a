"""Telling a surface model that holds roofs or trees from one of the bare ground."""

import numpy as np

from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array

_FINE_CELL_M = 12  # coarser cells blur a house into the ground
_WALL_M, _WALL_SLOPE = 2, 0.5  # a wall rises by a storey more than steep ground does in one cell
_WIDEST_M = 40  # of a roof or a crown
_COVERED = 0.01  # the share of the ground under them from which they matter
_PROFILES = 200  # each way


def holds_roofs(heights_m: Array, cell_m: float) -> bool:
    """Whether much of the surface stands between walls, both along the rows and across them."""
    if cell_m > _FINE_CELL_M or min(heights_m.shape) * cell_m < _WIDEST_M:
        return False
    return all(_between_walls(one, cell_m) > _COVERED for one in (heights_m, heights_m.T))


def _between_walls(heights_m: Array, cell_m: float) -> float:
    """The share of the rows' length that lies after a step up and before a step down.

    A cliff or a terrace steps only one way, and a ridge's flanks are as steep as what is near them.
    """
    rise_m = np.nan_to_num(np.diff(heights_m[:: len(heights_m) // _PROFILES + 1]))
    abrupt_m = rise_m - scipy.ndimage.median_filter(rise_m, (1, 7))
    is_wall = (
        np.minimum(np.abs(rise_m), abrupt_m * np.sign(rise_m)) > _WALL_M + _WALL_SLOPE * cell_m
    )
    row, column = np.nonzero(is_wall)
    up, width = rise_m[row, column] > 0, np.diff(column)
    stands = up[:-1] & ~up[1:] & (np.diff(row) == 0) & (width * cell_m <= _WIDEST_M)
    return float(width[stands].sum() / rise_m.size)
