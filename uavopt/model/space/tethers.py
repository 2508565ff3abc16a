"""UAVs on a cable. Each hovers straight above its vehicle, and needs no base, battery or roster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array, nearest
from uavopt.model.space.sites import Sites
from uavopt.model.space.uav import Uav

NO_TETHER = -1
_STRAIGHT_ABOVE_M = 1e-6


@dataclass(frozen=True, eq=False)
class TetherPoints:
    """The `points` at which a vehicle can stand."""

    points: Sites
    uav: Uav

    def __post_init__(self) -> None:
        if self.uav.tether_m < (lowest_m := self.uav.altitude_m[0]):
            raise InputError(
                f"a cable of {self.uav.tether_m:g} m does not reach the lowest height, "
                f"{lowest_m:g} m; raise uav.tether_m, or lower uav.altitude_m"
            )

    @property
    def n_uavs(self) -> int:
        count = len(self.points.x_m)
        return count if self.uav.tethered is None else min(self.uav.tethered, count)

    @cached_property
    def positions_m(self) -> Array:
        """Above each point, the lowest, the middle and the highest that the cable allows."""
        low_m, high_m = self.uav.altitude_m
        heights_m = np.unique(np.linspace(low_m, min(high_m, self.uav.tether_m), 3))
        xy_m = self.points.xy_m.repeat(len(heights_m), axis=0)
        return np.column_stack([xy_m, np.resize(heights_m, len(xy_m))])

    def beneath(self, positions_m: Array) -> Array:
        """For each position (n, 3), the point from which a cable reaches it, or `NO_TETHER`."""
        if not len(positions_m):
            return np.empty(0, dtype=int)
        point = nearest(self.points.xy_m, positions_m)[:, 0]
        off_m = np.abs(self.points.xy_m[point] - positions_m[:, :2]).max(axis=1)
        is_reached = (off_m <= _STRAIGHT_ABOVE_M) & (positions_m[:, 2] <= self.uav.tether_m)
        return np.where(is_reached, point, NO_TETHER)

    def taken_by(self, fleet_m: Array, claim: Array) -> Array:
        """Whether each station of a fleet is tethered. Those with a higher `claim` come first."""
        point, is_tethered = self.beneath(fleet_m), np.zeros(len(fleet_m), dtype=bool)
        order = np.argsort(-claim, kind="stable")
        order = order[point[order] != NO_TETHER]
        first_at_each = np.sort(np.unique(point[order], return_index=True)[1])
        is_tethered[order[first_at_each][: self.n_uavs]] = True
        return is_tethered
