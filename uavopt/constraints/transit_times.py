"""What the search among sites takes each site's trip to be, until it has found the real path."""

import numpy as np

from uavopt.model.arrays import Array, squared_distances
from uavopt.model.space.flight_range import FlightRange

# A trip's estimate is that along a straight line over the ground, times a detour. That is a mean of
# the detours that are known, by inverse squared distance. The usual detour counts in it as if it
# had been found at some share of the range away.
_USUAL_DETOUR, _MOST_DETOUR, _USUAL_AT = 1.05, 3.0, 0.1
# A site stays open although its estimate is this far over the limit. Each path that proves too
# long takes a little off that, so that the trials end.
_BENEFIT_OF_DOUBT, _DOUBT_LOST = 1.15, 0.002


class Trips:
    """To each of `sites_m` from the best base of `flight_range`. `found_min` has the real ones."""

    def __init__(self, flight_range: FlightRange, sites_m: Array) -> None:
        self._range, self._sites_m, self.found_min = flight_range, sites_m, dict[int, float]()
        self._straight_min = flight_range.likely_min(sites_m)
        self._weight_sums = np.ones(len(sites_m))
        self._detour_sums, self._doubt = _USUAL_DETOUR * self._weight_sums, _BENEFIT_OF_DOUBT

    def learn(self, site: int, trip_min: float) -> None:
        at_m, usual_m = self._sites_m, _USUAL_AT * self._range.radius_m(np.zeros(1))[0]
        weight = usual_m**2 / (squared_distances(at_m[[site]], at_m)[0] + (usual_m / 10) ** 2)
        self._weight_sums += weight
        self._detour_sums += weight * min(trip_min / self._straight_min[site], _MOST_DETOUR)
        self.found_min[site] = trip_min
        self._doubt -= _DOUBT_LOST * (trip_min > self._range.most_min)

    def estimates(self) -> tuple[Array, Array]:
        """Each site's trip, and whether that is too long."""
        most_min, known = self._range.most_min, list(self.found_min)
        trip_min = self._straight_min * self._detour_sums / self._weight_sums
        is_too_far = trip_min > self._doubt * most_min
        trip_min[known] = list(self.found_min.values())
        is_too_far[known] = trip_min[known] > most_min
        return trip_min, is_too_far
