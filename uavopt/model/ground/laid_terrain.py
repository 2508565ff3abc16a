"""A terrain beneath a scenario: the altitudes of a link's ends, and what lies between."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.model.arrays import Array
from uavopt.model.ground.diffraction import Rays, bilinear, steps_for
from uavopt.model.ground.terrain import Terrain
from uavopt.model.people.users import Users
from uavopt.model.space.area import Area
from uavopt.model.space.projection import Projection

USER_HEIGHT_M = 1.5
_LEAST_CELL_M = 10.0  # however fine the model, a UAV may be this far off its way
_USUAL_SHADOW_DB = 40.0  # spares tracing a link that is out of reach even without diffraction
_LEAST_RISE_M = 1.0  # channels are given at least this height between a link's ends


class Ends(NamedTuple):
    """The UAVs' and the users' ends of some links, in arrays that broadcast."""

    from_cell: Array
    from_altitude_m: Array
    to_cell: Array
    to_altitude_m: Array

    @property
    def rise_m(self) -> Array:
        """The height between the two ends."""
        return np.maximum(np.abs(self.from_altitude_m - self.to_altitude_m), _LEAST_RISE_M)


@dataclass(frozen=True, eq=False)
class LaidTerrain:
    terrain: Terrain
    projection: Projection | None
    users: Users

    def require_under(self, area: Area, masts: dict[str, Any]) -> None:
        """Refuse a terrain that is not under all users, the area and any `Sites` of `masts`."""
        if self.terrain.crs is not None and self.projection is None:
            raise InputError(
                "the terrain has a coordinate system and the users have none; set users.crs, or "
                "set terrain.crs to 'local' if both are in the same metres"
            )
        off = np.unique(self.users.row[~self.covers(self.users.xy_m)])
        for text in counted(off, "row", "off the terrain"):
            raise InputError(f"{text}; give a terrain that covers them")
        for kind, sites in masts.items():
            off = np.flatnonzero(~self.covers(sites.xy_m))
            for text in counted(off, kind, "off the terrain"):
                raise InputError(f"{text}; is it LAT,LON? If so, give a terrain that covers it")
        if not self.covers(area.lattice_m()).all():
            raise InputError("the terrain does not cover the whole area; narrow the area")

    def covers(self, xy_m: Array) -> Array:
        return self.terrain.covers(xy_m, self.projection)

    def height_m(self, xy_m: Array) -> Array:
        """The ground at points (..., 2+)."""
        return self.terrain.height_m(xy_m, self.projection)

    @cached_property
    def cell_m(self) -> float:
        return self.terrain.cell_m(self.projection)

    def doubt_m(self, xy_m: Array) -> Array:
        """The most that the ground rises or falls within one cell of points (n, 2).

        A cell holds a mean, so on steep ground a crag may stand about this far above the model.
        """
        steps_m = max(self.cell_m, _LEAST_CELL_M) * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
        cells, whole_m = self.terrain.cells(xy_m, self.projection), self.terrain.whole_m
        steps = self.terrain.cells(xy_m[0] + steps_m, self.projection) - cells[0]  # alike for all
        return np.abs(bilinear(whole_m, cells + steps[:, None]) - bilinear(whole_m, cells)).max(
            axis=0
        )

    @cached_property
    def user_cells(self) -> Array:
        return self.terrain.cells(self.users.xy_m, self.projection)

    @cached_property
    def user_altitude_m(self) -> Array:
        return bilinear(self.terrain.whole_m, self.user_cells) + USER_HEIGHT_M

    def ends(self, xy_m: Array, z_m: Array, users: Array | slice) -> Ends:
        """The links from the heights `z_m` (heights, ...) above `xy_m` (..., 2) to `users`."""
        cells = self.terrain.cells(xy_m, self.projection)
        altitude_m = bilinear(self.terrain.whole_m, cells) + z_m
        return Ends(cells, altitude_m, self.user_cells[users], self.user_altitude_m[users])

    def diffraction_db(self, ends: Ends, r_m: Array, frequency_hz: float, room_db: Array) -> Array:
        """The loss (heights, ..., n) of links of the lengths `r_m` (..., n).

        One that is more than its `room_db` is only a guess, but stays more than that.
        """
        from uavopt.model.ground.tracing import traced_loss_db

        shadow_db = np.full((len(ends.from_altitude_m), *r_m.shape), _USUAL_SHADOW_DB)
        traced = room_db >= 0
        rays = Rays(
            np.broadcast_to(ends.from_cell, (*r_m.shape, 2))[traced],
            np.broadcast_to(ends.from_altitude_m, shadow_db.shape)[:, traced],
            np.broadcast_to(ends.to_cell, (*r_m.shape, 2))[traced],
            np.broadcast_to(ends.to_altitude_m, r_m.shape)[traced],
            r_m[traced],
            steps_for(r_m[traced]),
        )
        found_db = traced_loss_db(self.terrain.whole_m, rays, frequency_hz, room_db[traced])
        for height, row_db in enumerate(found_db):
            shadow_db[height][traced] = row_db
        return shadow_db

    def rise_span_m(self, low_m: Array, high_m: Array, users: Array | slice) -> tuple[Array, Array]:
        """The least and most height between `users` and a UAV anywhere in a span of heights."""
        lowest_m, highest_m = self.terrain.span_m
        least_m = lowest_m + low_m - self.user_altitude_m[users]
        most_m = highest_m + high_m - self.user_altitude_m[users]
        nearest_m = np.maximum(np.maximum(least_m, -most_m), _LEAST_RISE_M)
        return nearest_m, np.maximum(np.maximum(most_m, -least_m), _LEAST_RISE_M)

    def profile_m(self, ends_m: Array, steps: int) -> Array:
        """The ground at each step between two points (2, 2+), both included."""
        start, end = self.terrain.cells(ends_m, self.projection)
        return bilinear(self.terrain.whole_m, np.linspace(start, end, steps + 1))
