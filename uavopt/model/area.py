"""Where users count and UAVs may fly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.errors import InputError, interval
from uavopt.model.arrays import Array
from uavopt.model.users import MAX_COORDINATE_M

MAX_EXTENT_M = 1e6
MARGIN_M = 120.0
CLEARANCE_M = 0.5  # searches keep this far from a zone, so rounded coordinates stay outside it


def check_extent(what: str, across_m: float, cure: str) -> None:
    """Refuse a span that is over the limit."""
    if not across_m <= MAX_EXTENT_M:
        raise InputError(
            f"{what} {across_m / 1e3:,.0f} km across, over the limit of "
            f"{MAX_EXTENT_M / 1e3:,.0f} km; {cure}"
        )


@dataclass(frozen=True, eq=False)
class Area:
    """The rectangle in which UAVs may fly, less the no-fly zones.

    x_m, y_m  (least, most), in metres east and north
    no_fly    shapely polygons in the same metres

    >>> Area((0, 1000), (0, 500)).y_m
    (0.0, 500.0)
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    no_fly: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        for key in ("x_m", "y_m"):
            low, high = interval(
                f"area.{key}", getattr(self, key), -MAX_COORDINATE_M, MAX_COORDINATE_M
            )
            check_extent(f"area.{key} is", high - low - 2 * MARGIN_M, "give a smaller area")
            object.__setattr__(self, key, (low, high))
        object.__setattr__(self, "no_fly", tuple(self.no_fly))
        if self.no_fly:
            self._check_zones()

    def _check_zones(self) -> None:
        import shapely

        in_range = (np.abs(shapely.bounds(self.no_fly)) <= MAX_COORDINATE_M).all()
        if (
            not in_range
            or not (shapely.is_valid(self.no_fly) & (shapely.area(self.no_fly) > 0)).all()
        ):
            raise InputError("a no-fly zone is not a valid polygon; check its corners")
        if self._open.is_empty:
            raise InputError("the no-fly zones cover the whole area; widen [area] or --bbox")

    @classmethod
    def around(cls, x_m: Array, y_m: Array) -> Area:
        """The default area: all users, and 120 m around them."""
        return cls(*((v.min() - MARGIN_M, v.max() + MARGIN_M) for v in (x_m, y_m)))  # type: ignore[arg-type]

    @cached_property
    def zones(self) -> Any:
        """All no-fly zones as one shapely geometry."""
        import shapely

        return shapely.union_all(self.no_fly)

    @cached_property
    def _open(self) -> Any:
        import shapely

        corners = shapely.multipoints([(x, y) for x in self.x_m for y in self.y_m])
        return corners.convex_hull.difference(self.zones.buffer(CLEARANCE_M))

    def in_zone(self, positions_m: Array) -> Array:
        """Whether each position (..., 2+) lies in a no-fly zone or on its edge."""
        if not self.no_fly:
            return np.zeros(positions_m.shape[:-1], dtype=bool)
        import shapely

        shapely.prepare(self.zones)
        return shapely.intersects_xy(self.zones, positions_m[..., 0], positions_m[..., 1])

    def zone_depth_m(self, positions_m: Array) -> Array:
        """How far each position (n, 2+) lies inside the zones; 0 outside them."""
        import shapely

        to_edge = shapely.distance(self.zones.boundary, shapely.points(positions_m[:, :2]))
        return to_edge * self.in_zone(positions_m)

    def zone_covers(self, low_m: Array, high_m: Array) -> Array:
        """Whether each box, from corner `low_m` to corner `high_m`, lies wholly in the zones."""
        covered = self.in_zone(low_m) & self.in_zone(high_m)
        if covered.any():
            import shapely

            boxes = shapely.box(*low_m[covered, :2].T, *high_m[covered, :2].T)
            covered[covered] = shapely.covers(self.zones, boxes)
        return covered

    def nearest_open(self, positions_m: Array) -> Array:
        """Each position (..., 2+), moved if need be to the nearest point clear of the zones."""
        if not self.no_fly:
            return positions_m
        import shapely

        shapely.prepare(self._open)
        moved = np.array(positions_m, dtype=float)
        blocked = ~shapely.intersects_xy(self._open, moved[..., 0], moved[..., 1])
        ways_out = shapely.shortest_line(self._open, shapely.points(moved[blocked, :2]))
        low, high = np.transpose([self.x_m, self.y_m])
        moved[blocked, :2] = shapely.get_coordinates(ways_out)[::2].clip(low, high)
        return moved
