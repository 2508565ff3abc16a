"""Where users count and UAVs may fly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, interval, number, whole
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.people.users import MAX_COORDINATE_M
from uavopt.model.since_version import added
from uavopt.model.space.layers import Layer, rectangle
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.space.zones import REFERENCES, WHOLE_COLUMN_M, Label, Limit, Zone

MAX_EXTENT_M = 1e6
MARGIN_M = 120.0
_FINEST_GRID_M = 0.01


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
    no_fly_heights_m
              for each zone (floor, ceiling), if not all are whole columns
    grid_m    UAVs hover only above the points of a grid with this spacing. 0 is anywhere, and so
              is None on level ground; on terrain, None is as fine as a fixed amount of work allows
    sites     UAVs hover only above these `Sites`
    no_fly_references
              for each zone what those two are above, unless all are above the ground: "AGL" for
              that, "AMSL" for the sea, or "WGS84" for the ellipsoid
    zone_margin_m
              UAVs keep this far below a floor, and farther than this above a ceiling
    no_fly_labels
              for each zone its (number, name, kind), unless they are nameless and in order
    laid_grid the default grid on terrain, once it has been laid
    bases     the `Sites` from which aircraft take off. They may lie outside the rectangle
    max_bases how many of those a plan may use
    tethers   the `Sites` at which a vehicle can hold a UAV on a cable
    kept_m    positions (x, y, z) of an earlier plan, which are allowed beside the grid or the sites

    >>> Area((0, 1000), (0, 500)).y_m
    (0.0, 500.0)
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    no_fly: tuple[Any, ...] = ()
    no_fly_heights_m: tuple[tuple[float, float], ...] = added(())
    grid_m: float | None = added(None, is_key=True)
    sites: Sites | None = added(None)
    no_fly_references: tuple[tuple[str, str], ...] = added((), version=3)
    zone_margin_m: float = added(0.0, version=3)
    no_fly_labels: tuple[Label, ...] = field(default=(), repr=False)
    laid_grid: Grid | None = added(None, version=3)
    bases: Sites | None = added(None, version=3)
    max_bases: int | None = added(None, version=4, is_key=True)
    tethers: Sites | None = added(None, version=4)
    kept_m: tuple[tuple[float, ...], ...] = added((), version=4)

    def __post_init__(self) -> None:
        for key in ("x_m", "y_m"):
            low, high = interval(
                f"area.{key}", getattr(self, key), -MAX_COORDINATE_M, MAX_COORDINATE_M
            )
            check_extent(f"area.{key} is", high - low - 2 * MARGIN_M, "give a smaller area")
            object.__setattr__(self, key, (low, high))
        object.__setattr__(self, "no_fly", tuple(self.no_fly))
        self._check_limits()
        if self.no_fly:
            self._check_zones()
        if self.grid_m is not None:
            least_m = _FINEST_GRID_M if self.grid_m else 0
            object.__setattr__(self, "grid_m", number("area.grid_m", self.grid_m, least_m, 1e6))
        if self.sites is not None and (self.grid_m or not isinstance(self.sites, Sites)):
            raise InputError("give area.grid_m or a list of Sites (area.sites_file), not both")
        if self.sites is not None and not self.holds(self.sites.xy_m).all():
            raise InputError("some sites lie outside the area; widen it, or leave them out")
        if self.max_bases is not None:
            object.__setattr__(self, "max_bases", whole("area.max_bases", self.max_bases, 1))
        if self.tethers is not None and not self.holds(self.tethers.xy_m).all():
            raise InputError("some tethers lie outside the area; widen it, or leave them out")
        object.__setattr__(
            self, "kept_m", tuple((float(x), float(y), float(z)) for x, y, z in self.kept_m)
        )

    @property
    def chooses_bases(self) -> bool:
        return bool(self.bases and self.max_bases and self.max_bases < len(self.bases.x_m))

    def _check_limits(self) -> None:
        """What says nothing that the defaults do not is left empty."""
        limits: dict[str, list[Any]] = {
            "no_fly_heights_m": [
                tuple(number("a zone's heights", end) for end in (floor, ceiling))
                for floor, ceiling in self.no_fly_heights_m
            ],
            "no_fly_references": [
                tuple(choice("reference of height", end, REFERENCES) for end in (floor, ceiling))
                for floor, ceiling in self.no_fly_references
            ],
            "no_fly_labels": [Label(*label) for label in self.no_fly_labels],
        }
        for (key, given), usual in zip(limits.items(), self._usual_limits, strict=True):
            if len(given) not in (0, len(self.no_fly)):
                raise InputError(f"{key} needs an entry for each no-fly zone")
            object.__setattr__(self, key, () if given == usual else tuple(given))
        margin_m = number("area.zone_margin_m", self.zone_margin_m, 0, 1000)
        object.__setattr__(self, "zone_margin_m", margin_m if self.no_fly_heights_m else 0.0)
        for zone in self.volumes:
            if zone.floor.reference == zone.ceiling.reference:
                interval("a zone's heights", (zone.floor.height_m, zone.ceiling.height_m))

    @property
    def _usual_limits(self) -> list[list[Any]]:
        n = len(self.no_fly)
        return [[WHOLE_COLUMN_M] * n, [("AGL", "AGL")] * n, [Label(i + 1) for i in range(n)]]

    @cached_property
    def volumes(self) -> tuple[Zone, ...]:
        """Each no-fly zone with its label and its limits."""
        given = self.no_fly_heights_m, self.no_fly_references, self.no_fly_labels
        columns = (own or usual for own, usual in zip(given, self._usual_limits, strict=True))
        return tuple(
            Zone(label, shape, Limit(low_m, below), Limit(high_m, above), self.zone_margin_m)
            for shape, (low_m, high_m), (below, above), label in zip(
                self.no_fly, *columns, strict=True
            )
        )

    def with_volumes(self, zones: Sequence[Zone], margin_m: float) -> Area:
        """The same with these no-fly zones in place of its own."""
        return replace(
            self,
            no_fly=tuple(zone.shape for zone in zones),
            no_fly_heights_m=tuple((z.floor.height_m, z.ceiling.height_m) for z in zones),
            no_fly_references=tuple((z.floor.reference, z.ceiling.reference) for z in zones),
            zone_margin_m=margin_m,
            no_fly_labels=tuple(zone.label for zone in zones),
        )

    def _check_zones(self) -> None:
        in_range = (np.abs(shapely.bounds(self.no_fly)) <= MAX_COORDINATE_M).all()
        if (
            not in_range
            or not (shapely.is_valid(self.no_fly) & (shapely.area(self.no_fly) > 0)).all()
        ):
            raise InputError("a no-fly zone is not a valid polygon; check its corners")

    @classmethod
    def around(cls, x_m: Array, y_m: Array) -> Area:
        """The default area: all users, and 120 m around them."""
        return cls(*((v.min() - MARGIN_M, v.max() + MARGIN_M) for v in (x_m, y_m)))  # type: ignore[arg-type]

    @cached_property
    def zones(self) -> Any:
        """All no-fly zones as one shapely geometry."""
        return shapely.union_all(self.no_fly)

    @property
    def corners_m(self) -> Array:
        """The south-western and the north-eastern corner: (2, 2)."""
        return np.transpose([self.x_m, self.y_m])

    def holding(self, xy_m: Array) -> Area:
        """The same, grown to hold the points (n, 2)."""
        corners_m = np.vstack([xy_m, self.corners_m])
        x_m, y_m = np.transpose([corners_m.min(axis=0), corners_m.max(axis=0)])
        return replace(self, x_m=tuple(x_m), y_m=tuple(y_m))

    def holds(self, xy_m: Array) -> Array:
        """Whether each point (n, 2) lies in the rectangle."""
        low, high = self.corners_m
        return ((low <= xy_m) & (xy_m <= high)).all(axis=1)

    def away_m(self, xy_m: Array) -> Array:
        """How far each point (n, 2) lies outside the rectangle."""
        return np.hypot(*(xy_m - xy_m.clip(*self.corners_m)).T)

    def lattice_m(self, side: int = 101) -> Array:
        """Points all over the rectangle, its edges included: (side, side, 2), x along the rows."""
        axes = np.linspace(*self.x_m, side), np.linspace(*self.y_m, side)
        return np.stack(np.meshgrid(*axes), axis=-1)

    @cached_property
    def rectangle(self) -> Any:
        """The area as a shapely geometry, which is a line or a point if it has no width."""
        return rectangle(self.corners_m)

    @property
    def zones_reach_the_edge(self) -> bool:
        return bool(self.no_fly) and self.zones.intersects(self.rectangle.boundary)

    def in_outline(self, xy_m: Array) -> Array:
        """Whether each point (n, 2) is in or on any zone's outline, even beyond the rectangle."""
        is_in = np.zeros(len(xy_m), dtype=bool)
        if self.no_fly:
            is_in[shapely.STRtree(shapely.points(xy_m)).query(self.no_fly, "intersects")[1]] = True
        return is_in

    def in_zone(self, positions_m: Array) -> Array:
        """Whether each position (..., 2+) lies within the outline of a zone, at whatever height."""
        return Layer(self.corners_m, self.no_fly).in_zone(positions_m)

    def nearest_open(self, positions_m: Array) -> Array:
        """Each position (..., 2+), moved if need be to the nearest point clear of all outlines."""
        return Layer(self.corners_m, self.no_fly).nearest_open(positions_m)
