"""Whether polygons are buildings or areas, and where in them people stand."""

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

# Polygons are areas if the typical one is wider than this. Those that adjoin need be less wide, as
# census blocks, and those that also have one size still less, as the cells of a grid.
_AREA_M, _ADJOINING_M, _CELL_M = 150, 50, 20
_SAME_SIZE = 0.02  # the spread of the areas of a grid's cells
_LOOKED_AT = 500  # polygons, to tell whether they adjoin
_TRIES = 200  # in a sliver, those who find no place in so many stay at its centre


def are_areas(polygons: Array) -> bool:
    """Whether `polygons`, in metres, look like districts or cells, and not like buildings."""
    low_m, side_m, high_m = np.sqrt(np.quantile(shapely.area(polygons), [0.25, 0.5, 0.75]))
    if not _CELL_M < side_m <= _AREA_M:
        return bool(side_m > _AREA_M)
    some = polygons[:: 1 + len(polygons) // _LOOKED_AT]
    near, _ = shapely.STRtree(polygons).query(some, "dwithin", distance=side_m / 100)
    adjoin = (np.bincount(near) > 1).mean() > 0.5
    return bool(adjoin and (side_m > _ADJOINING_M or high_m - low_m < _SAME_SIZE * side_m))


def over_areas(areas: Array, owner: Array, rng: np.random.Generator) -> Array:
    """Positions (n, 2), spread evenly over the areas that `owner` gives, islands included."""
    pieces, of_area = shapely.get_parts(areas, return_index=True)
    size = shapely.area(pieces)
    ends = np.cumsum(size / np.bincount(of_area, size)[of_area])  # area i spans i to i + 1
    piece = np.searchsorted(ends, owner + rng.uniform(1e-6, 1 - 1e-6, len(owner)))
    return _scattered(pieces, piece, np.ones(len(owner), dtype=bool), rng)


def in_buildings(shape: Array, owner: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Positions (n, 2) for people in the shapes that `owner` (sorted) gives, and their depths.

    A lone person is at a footprint's centre, and several are scattered evenly over it. The
    points of a multipoint take turns, and have no depth (NaN).
    """
    footprint = shapely.get_dimensions(shape) == 2
    shared = np.bincount(owner, minlength=len(shape)) > 1
    xy = _scattered(shape, owner, (footprint & shared)[owner], rng)

    pieces, of_shape = shapely.get_parts(shape, return_index=True)
    pointed = np.flatnonzero(~footprint[owner])
    turn = pointed - np.searchsorted(owner, owner[pointed])
    turn %= np.bincount(of_shape)[owner[pointed]]
    xy[pointed] = shapely.get_coordinates(pieces[np.searchsorted(of_shape, owner[pointed]) + turn])

    walls = np.full(len(shape), None)
    walled = footprint[of_shape]
    if walled.any():
        rings = shapely.get_exterior_ring(pieces[walled])
        shapely.multilinestrings(rings, indices=of_shape[walled], out=walls)
    return xy, shapely.distance(walls[owner], shapely.points(xy))


def _scattered(shape: Array, owner: Array, chosen: Array, rng: np.random.Generator) -> Array:
    """A random point in its shape for each `chosen` one of `owner`, and else the centre."""
    centre = shapely.centroid(shape)
    centre = np.where(shapely.contains(shape, centre), centre, shapely.point_on_surface(shape))
    xy = shapely.get_coordinates(centre)[owner]
    waiting = np.flatnonzero(chosen)
    box = shapely.bounds(shape)
    shapely.prepare(shape)
    for _ in range(_TRIES):
        trial = rng.uniform(box[owner[waiting], :2], box[owner[waiting], 2:])
        inside = shapely.contains_xy(shape[owner[waiting]], *trial.T)
        xy[waiting[inside]], waiting = trial[inside], waiting[~inside]
    return xy
