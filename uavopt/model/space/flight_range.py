"""How far from its base an aircraft can hold a station."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from uavopt.model.arrays import Array, batches, nearest, squared_distances
from uavopt.model.space.nearby import FEW, Nearby
from uavopt.model.space.uav import Uav

ALIKE_M = 300.0  # bases so near to each other have about the same ways, unless a zone parts them
_PROFILE_STEPS = 24  # along a way, which is about as finely as a mission follows the ground
_NEAREST_BASES = 8  # from which the likely trip is always worked out
_SHORTEST_STAY_MIN = 0.5  # for a cost, which would otherwise be infinite beyond the range
_HALVINGS = 14  # of the way to a base, in the search for the edge of the range


def _both_ways(
    minutes: Callable[[ArrayLike, ArrayLike], Array], level_m: ArrayLike, rise_m: ArrayLike
) -> Array:
    """The mean of a leg and of the same leg backward."""
    return (minutes(level_m, rise_m) + minutes(level_m, np.negative(rise_m))) / 2


@dataclass(frozen=True, eq=False)
class FlightRange:
    """A *trip* is half of the minutes that a flight cannot spend at its position.

    Those are the way out, the way home, and what thin air costs. No mission beats the *least* trip.
    That climbs above the base and then flies straight, so a proof may bar whatever it cannot reach.
    Real ways go around zones and over hills.

    bases_m   (b, 2), or None where each position has a base beneath it
    ground_m  the altitude of the ground at points, if there is terrain
    """

    uav: Uav
    bases_m: Array | None
    ground_m: Callable[[Array], Array] | None

    @property
    def most_min(self) -> float:
        """The longest trip that leaves time for the stay and for the way home."""
        return (self.uav.usable_min - self.uav.least_stay_min) / 2

    def tied_up(self, trip_min: Array) -> Array:
        """The aircraft that a station with such a trip takes, in the long run."""
        stay_min = np.maximum(self.uav.usable_min - 2 * trip_min, _SHORTEST_STAY_MIN)
        return (self.uav.usable_min + self.uav.swap_min) / stay_min

    @cached_property
    def _nearby(self) -> Nearby:
        assert self.bases_m is not None
        return Nearby(self.bases_m)

    @cached_property
    def _base_ground_m(self) -> Array:
        assert self.ground_m and self.bases_m is not None
        return self.ground_m(self.bases_m)

    def _away_m(self, positions_m: Array, bases: Array) -> Array:
        """The horizontal distance of each position (n, 2+) from its `bases` (n, c)."""
        if self.bases_m is None:
            return np.zeros(bases.shape)
        return np.sqrt(squared_distances(positions_m[:, None], self.bases_m[bases])[:, 0])

    def least_from_min(self, positions_m: Array, bases: Array) -> Array:
        """The least trip to each position (n, 3) from each of its `bases` (n, c)."""
        rise_m = z_m = positions_m[:, 2:]
        if self.ground_m and self.bases_m is not None:
            rise_m = z_m + self.ground_m(positions_m)[:, None] - self._base_ground_m[bases]
        first_m = self._first_climb_m(z_m)
        away_m = self._away_m(positions_m, bases)
        onward_min = _both_ways(self.uav.timing.leg_min, away_m, rise_m - first_m)
        return (
            self._over_the_pad_min(first_m) + onward_min + self.thin_air_min(positions_m)[:, None]
        )

    def _over_the_pad_min(self, height_m: ArrayLike) -> Array:
        timing = self.uav.timing
        return (
            _both_ways(timing.leg_min, 0, height_m)
            + (timing.takeoff_min + timing.landing_min()) / 2
        )

    def thin_air_min(self, positions_m: Array) -> Array:
        """Its part of each position's trip. A flight goes at least as high as that."""
        if self.uav.endurance_at_m is None:
            return np.zeros(len(positions_m))
        ground_m = self.ground_m(positions_m) if self.ground_m else 0
        return self.uav.lost_min(ground_m + positions_m[:, 2]) / 2

    def _first_climb_m(self, z_m: Array) -> Array:
        """Over terrain, a way may set out as low as the clearance."""
        return np.minimum(z_m, self.uav.clearance_m) if self.ground_m else z_m

    def _likely_from_min(self, positions_m: Array, bases: Array) -> Array:
        trips_min = self.least_from_min(positions_m, bases)
        if self.ground_m and self.bases_m is not None:
            step_m = self._away_m(positions_m, bases) / _PROFILE_STEPS
            in_range = np.argwhere(trips_min <= self.most_min)
            for part in batches(len(in_range), _PROFILE_STEPS):
                row, column = in_range[part].T
                ends_m = self.bases_m[bases[row, column]], positions_m[row, :2]
                rises_m = np.diff(self.ground_m(np.linspace(*ends_m, _PROFILE_STEPS + 1)), axis=0)
                steps_min = _both_ways(self.uav.timing.cruise_min, step_m[row, column], rises_m)
                over_min = steps_min.sum(axis=0) + self._over_the_pad_min(self.uav.clearance_m)
                over_min += self.uav.timing.stop_min + self.thin_air_min(positions_m[row])
                trips_min[row, column] = np.maximum(trips_min[row, column], over_min)
        return trips_min

    def _quickest_min(
        self,
        positions_m: Array,
        trips_min: Callable[[Array, Array], Array],
        within_min: tuple[float, float] = (0, np.inf),
    ) -> Array:
        """The lowest of `trips_min` over all bases, clipped to `within_min` to end the search."""
        if self.bases_m is None:
            return trips_min(positions_m, np.zeros((len(positions_m), 1), int))[:, 0]
        climb_min = self._over_the_pad_min(self._first_climb_m(positions_m[:, 2]))
        leg_min = self.uav.timing.leg_min
        return self._nearby.cheapest(
            positions_m,
            lambda rows, bases: trips_min(positions_m[rows], bases).clip(*within_min),
            lambda rows, away_m: (climb_min[rows] + leg_min(np.maximum(away_m, 0), 0)).clip(
                *within_min
            ),
        )[1][:, 0]

    def least_min(self, positions_m: Array) -> Array:
        """The least trip (n,) to each position (n, 3), from the best base."""
        return self._quickest_min(positions_m, self.least_from_min)

    def likely_min(self, positions_m: Array) -> Array:
        """The trip (n,) from the best base, along a straight way that follows the ground.

        It is an estimate, so of many bases only the nearest few and one of each block are tried.
        """
        if self.ground_m is None or self.bases_m is None or len(self.bases_m) <= FEW:
            return self._quickest_min(positions_m, self._likely_from_min)
        near = self._nearby.nearest(positions_m, _NEAREST_BASES)[0]
        return np.minimum(
            self._likely_from_min(positions_m, near).min(axis=1),
            self._thinned._quickest_min(positions_m, self._thinned._likely_from_min),
        )

    @cached_property
    def _thinned(self) -> "FlightRange":
        assert self.bases_m is not None
        first = np.unique(self.bases_m // ALIKE_M, axis=0, return_index=True)[1]
        return replace(self, bases_m=self.bases_m[first])

    def is_beyond(self, positions_m: Array) -> Array:
        """Whether each position (n, 3) is one that no base can hold."""
        edge_min = self.most_min, np.nextafter(self.most_min, np.inf)
        return self._quickest_min(positions_m, self.least_from_min, edge_min) > self.most_min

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
        timing = self.uav.timing
        left_min = self.most_min - self._over_the_pad_min(self._first_climb_m(z_m))
        cruise_min = left_min - np.clip(left_min, 0, timing.stop_min)  # straight up takes no more
        return 60 * cruise_min * timing.speed_mps

    def excludes(self, low_m: Array, high_m: Array) -> Array:
        """Whether all of each box, given by its corners (b, 3), is surely beyond range."""
        radius_m, bases_m = self.radius_m(low_m[:, 2]), self.bases_m
        if bases_m is None:
            return radius_m < 0
        low_m, high_m = low_m[:, :2], high_m[:, :2]
        to_corner_m = np.hypot(*(high_m - low_m).T) / 2

        def is_too_far(rows: Array, bases: Array) -> Array:
            off_m = bases_m[bases].clip(low_m[rows, None], high_m[rows, None]) - bases_m[bases]
            return np.linalg.norm(off_m, axis=2) > radius_m[rows, None]

        def must_be_too_far(rows: Array, away_m: Array) -> Array:
            return away_m - to_corner_m[rows] > radius_m[rows]

        return self._nearby.cheapest((low_m + high_m) / 2, is_too_far, must_be_too_far)[1][:, 0] > 0

    def standoff_m(self, xy_m: Array) -> Array:
        """For each point (n, 2), a distance that no position within range is closer than."""
        away_m = np.hypot(*(self.home_m(xy_m)[:, :2] - xy_m[:, :2]).T)
        return away_m - self.radius_m(np.min(self.uav.altitude_m))
