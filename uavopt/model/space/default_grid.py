"""The sites on terrain where none are asked for: a grid where the people are, and high ground."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.space.area import Area
from uavopt.model.space.sites import Grid

# The work that the grid may take, as points and as links from a point to a place. A finer grid
# finds better sites, and takes longer to trace and to prove.
_MOST_POINTS, _MOST_LINKS, _FEWEST_POINTS = 20_000, 10_000_000, 1000
_SHARE_BEYOND, _SHARE_NEAR = 1 / 16, 1 / 4  # of those points, added for high ground and near places
_BLOCK, _LOOKS = 4, 8  # the least side of a block in spacings, and the looks for its top along it
_COARSE_M, _FINER = 200, 3  # a wider spacing may miss a valley, and is cut in so many near places


def default_grid(area: Area, places_m: Array, height_m: Callable[[Array], Array]) -> Grid:
    most = int(np.clip(_MOST_LINKS // len(places_m), _FEWEST_POINTS, _MOST_POINTS))
    x_m, y_m = Area.around(*places_m.T).corners_m.clip(*area.corners_m).T.tolist()
    grid = Grid.finest(tuple(x_m), tuple(y_m), most)
    more_m = _high_ground(area, grid, height_m, int(most * _SHARE_BEYOND))
    if grid.spacing_m > _COARSE_M:
        more_m = np.vstack([more_m, _near(places_m, grid, int(most * _SHARE_NEAR))])
    more_m = np.unique(more_m.round(), axis=0)
    return replace(grid, more_m=tuple(map(tuple, more_m[area.holds(more_m)].tolist())))


def level_m(xy_m: Array) -> Array:
    """The ground at points (..., 2), where there is no terrain."""
    return np.zeros(xy_m.shape[:-1])


def _high_ground(area: Area, grid: Grid, height_m: Callable[[Array], Array], most: int) -> Array:
    """The highest point in each block of the area, where that lies beyond the grid."""
    low_m, sides_m = area.corners_m[0], np.ptp(area.corners_m, axis=0)
    side_m = max(_BLOCK * grid.spacing_m, np.sqrt(sides_m.prod() / most))
    blocks = np.maximum(sides_m // side_m, 1).astype(int)
    looks = (np.indices([_LOOKS] * 2).reshape(2, -1).T + 0.5) / _LOOKS
    at_m = (
        low_m + (np.indices(blocks.tolist()).reshape(2, -1).T[:, None] + looks) * sides_m / blocks
    )
    tops_m = at_m[np.arange(len(at_m)), height_m(at_m).argmax(axis=1)]
    return tops_m[np.abs(grid.nearest(tops_m) - tops_m).max(axis=1) > grid.spacing_m]


def _near(places_m: Array, grid: Grid, most: int) -> Array:
    """A square of finer points around each place, or around some if they are too many."""
    places_m, step_m = places_m[:: 1 + len(places_m) // most], grid.spacing_m / _FINER
    side = (int(np.sqrt(most / len(places_m))) - 1) | 1
    steps = np.indices([side] * 2).reshape(2, -1).T - side // 2
    steps = (np.rint(places_m / step_m)[:, None] + steps).reshape(-1, 2)
    return steps[(steps % _FINER).any(axis=1)] * step_m
