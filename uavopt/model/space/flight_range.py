"""How far from its base an aircraft can hold a station."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uavopt.model.arrays import Array, nearest, squared_distances
from uavopt.model.space.uav import Uav

LEAST_STAY_MIN = 5.0  # at a station, for it to be allowed
_PROFILE_STEPS = 24  # along a way, which is about as finely as a mission follows the ground
_HALVINGS = 14  # of the way to a base, in the search for the edge of the range


@dataclass(frozen=True, eq=False)
class FlightRange:
    """A *trip* is the time from take-off to a position. No mission is quicker than the *least* one.

    That climbs above the base and then flies straight, so a proof may bar whatever it cannot reach.
    Real ways go around zones and over hills. A search that has met with those gives `delays`.

    bases_m   (b, 2), or None where each position has a base beneath it
    ground_m  the altitude of the ground at points, if there is terrain
    delays    rows (x, y, z, minutes by which a real trip there took longer than the likely one)
    """

    uav: Uav
    bases_m: Array | None
    ground_m: Callable[[Array], Array] | None
    delays: Array | None = None

    @property
    def most_min(self) -> float:
        """The longest trip that leaves time for the stay and for the way home."""
        return (self.uav.usable_min - LEAST_STAY_MIN) / 2

    def away_m(self, positions_m: Array) -> Array:
        """The horizontal distance of each position (n, 2+) from each base: (n, b)."""
        if self.bases_m is None:
            return np.zeros((len(positions_m), 1))
        return np.sqrt(squared_distances(self.bases_m, positions_m)).T

    def least_min(self, positions_m: Array) -> Array:
        """The least trip to each position (n, 3) from each base: (n, b)."""
        rise_m = z_m = positions_m[:, 2:]
        if self.ground_m and self.bases_m is not None:
            rise_m = z_m + self.ground_m(positions_m)[:, None] - self.ground_m(self.bases_m)
        first_m = self._first_climb_m(z_m)
        onward_min = self.uav.leg_min(self.away_m(positions_m), rise_m - first_m)
        return self.uav.leg_min(0, first_m) + onward_min

    def _first_climb_m(self, z_m: Array) -> Array:
        """Over terrain, a way may set out as low as the clearance."""
        return np.minimum(z_m, self.uav.clearance_m) if self.ground_m else z_m

    def likely_min(self, positions_m: Array) -> Array:
        """The trip (n,) from the best base, along a straight way that follows the ground."""
        trips_min = self.least_min(positions_m)
        if self.ground_m and self.bases_m is not None:
            position, base = np.nonzero(trips_min <= self.most_min)
            ways_m = np.linspace(self.bases_m[base], positions_m[position, :2], _PROFILE_STEPS + 1)
            step_m = self.away_m(positions_m)[position, base] / _PROFILE_STEPS
            legs_min = self.uav.leg_min(step_m, np.diff(self.ground_m(ways_m), axis=0))
            over_min = legs_min.sum(axis=0) + self.uav.leg_min(0, self.uav.clearance_m)
            trips_min[position, base] = np.maximum(trips_min[position, base], over_min)
        return trips_min.min(axis=1)

    def is_beyond(self, positions_m: Array) -> Array:
        """Whether each position (n, 3) is one that no base can hold."""
        is_beyond = self.least_min(positions_m).min(axis=1) > self.most_min
        if self.delays is not None and len(others_m := positions_m[~is_beyond]):
            off_m = squared_distances(self.delays, others_m)
            off_m += (self.delays[:, 2:3] - others_m[:, 2]) ** 2
            delay_min = self.delays[off_m.argmin(axis=0), 3]
            is_beyond[~is_beyond] = self.likely_min(others_m) + delay_min > self.most_min
        return is_beyond

    def home_m(self, positions_m: Array) -> Array:
        """The lowest position above the base that is nearest to each position (n, 3)."""
        xy_m = positions_m[:, :2]
        if self.bases_m is not None:
            xy_m = self.bases_m[nearest(self.bases_m, xy_m)[:, 0]]
        return np.column_stack([xy_m, np.full(len(xy_m), self.uav.altitude_m[0])])

    def pulled_in(self, positions_m: Array) -> Array:
        """Each position (..., 3), moved toward `home_m` as far as it takes to be within range."""
        at_m = positions_m.reshape(-1, 3).copy()
        if (is_beyond := self.is_beyond(at_m)).any():
            near_m, far_m = self.home_m(at_m[is_beyond]), at_m[is_beyond]
            for _ in range(_HALVINGS):
                is_far = self.is_beyond(middle_m := (near_m + far_m) / 2)
                far_m[is_far], near_m[~is_far] = middle_m[is_far], middle_m[~is_far]
            at_m[is_beyond] = near_m
        return at_m.reshape(positions_m.shape)

    def radius_m(self, z_m: Array) -> Array:
        """No position at least so high is within range, and farther than this from its base."""
        left_min = self.most_min - self.uav.leg_min(0, self._first_climb_m(z_m))
        return 60 * left_min * self.uav.speed_mps

    def excludes(self, low_m: Array, high_m: Array) -> Array:
        """Whether all of each box, given by its corners (b, 3), is surely beyond range."""
        if self.bases_m is None:
            return self.radius_m(low_m[:, 2]) < 0
        bases_m = self.bases_m[:, None]
        away_m = np.linalg.norm(bases_m.clip(low_m[:, :2], high_m[:, :2]) - bases_m, axis=2)
        return away_m.min(axis=0) > self.radius_m(low_m[:, 2])

    def standoff_m(self, xy_m: Array) -> Array:
        """For each point (n, 2), a distance that no position within range is closer than."""
        return self.away_m(xy_m).min(axis=1) - self.radius_m(np.min(self.uav.altitude_m))
