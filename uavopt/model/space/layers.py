"""The airspace cut into layers at the floors and ceilings of the no-fly zones.

Within one layer the same zones hold at every height, so its geometry is that of a map.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, product
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.space.zones import Zone

CLEARANCE_M = 0.5  # searches keep this far from a zone, so rounded coordinates stay outside it
_MOST_CUTS = 24  # every step of a search or a proof takes work in each layer


def rectangle(corners_m: Array) -> Any:
    """That between two corners (2, 2), as a shapely geometry. It may be a line or a point."""
    return shapely.multipoints(list(product(*corners_m.T))).convex_hull


def layers_of(zones: Sequence[Zone], bounds_m: Array) -> list[Layer]:
    """The layers that `zones` make over level ground, in a box (2, 3), bottom first."""
    corners_m, (lowest_m, highest_m) = bounds_m[:, :2], bounds_m[:, 2]
    floor_m, ceiling_m = np.reshape([zone.barred_m(None, highest_m) for zone in zones], (-1, 2)).T
    shapes, cuts_m = [zone.shape for zone in zones], np.unique([floor_m, ceiling_m])
    cuts_m = cuts_m[(lowest_m <= cuts_m) & (cuts_m < highest_m)].tolist()
    if len(cuts_m) > _MOST_CUTS:
        raise InputError(
            f"the no-fly zones have {len(cuts_m):,} different floors and ceilings among the "
            f"allowed heights, over the limit of {_MOST_CUTS}; round floors down and ceilings up"
        )
    return [
        Layer(corners_m, tuple(compress(shapes, (floor_m < top) & (top <= ceiling_m))), bottom, top)
        for bottom, top in zip([-np.inf, *cuts_m], [*cuts_m, highest_m], strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Layer:
    """The area with the zones `no_fly`, which hold above `bottom_m` and up to `top_m`."""

    corners_m: Array
    no_fly: tuple[Any, ...]
    bottom_m: float = -np.inf
    top_m: float = np.inf

    @cached_property
    def zones(self) -> Any:
        return shapely.union_all(self.no_fly)

    @cached_property
    def _open(self) -> Any:
        return rectangle(self.corners_m).difference(self.zones.buffer(CLEARANCE_M))

    @property
    def is_closed(self) -> bool:
        """Whether the zones leave no room at all."""
        return bool(self.no_fly) and self._open.is_empty

    def in_zone(self, positions_m: Array) -> Array:
        """Whether each position (..., 2+) lies in a no-fly zone or on its edge."""
        if not self.no_fly:
            return np.zeros(positions_m.shape[:-1], dtype=bool)
        shapely.prepare(self.zones)
        return shapely.intersects_xy(self.zones, positions_m[..., 0], positions_m[..., 1])

    def standoff_m(self, xy_m: Array) -> Array:
        """How far each point (n, 2) in a zone is from the nearest point outside; 0 for others."""
        standoff_m, inside = np.zeros(len(xy_m)), self.in_zone(xy_m)
        if inside.any():
            outside = rectangle(self.corners_m).difference(self.zones)
            standoff_m[inside] = shapely.distance(outside, shapely.points(xy_m[inside]))
        return np.nan_to_num(standoff_m, nan=np.inf)  # NaN: the zones leave nothing

    def zone_covers(self, low_m: Array, high_m: Array) -> Array:
        """Whether each box, from corner `low_m` to corner `high_m`, lies wholly in the zones."""
        covered = self.in_zone(low_m) & self.in_zone(high_m)
        if covered.any():
            boxes = shapely.box(*low_m[covered, :2].T, *high_m[covered, :2].T)
            covered[covered] = shapely.covers(self.zones, boxes)
        return covered

    def nearest_open(self, positions_m: Array) -> Array:
        """Each position (..., 2+), moved if need be to the nearest point clear of the zones."""
        if not self.no_fly:
            return positions_m
        shapely.prepare(self._open)
        moved = np.array(positions_m, dtype=float)
        blocked = ~shapely.intersects_xy(self._open, moved[..., 0], moved[..., 1])
        ways_out = shapely.shortest_line(self._open, shapely.points(moved[blocked, :2]))
        moved[blocked, :2] = shapely.get_coordinates(ways_out)[::2].clip(*self.corners_m)
        return moved
