"""Which base holds which station, so that the fewest aircraft are needed."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, islice, product

import numpy as np

from uavopt.flight.roster import Trip, shifts
from uavopt.model import Uav
from uavopt.model.arrays import Array, nearest

_WORK = 10_000  # stations that may be cut into shifts, for each step to a better choice
_NEIGHBOURS = 6  # stations, itself included, with which one may share a hub


def hubs(fleet_m: Array, trips_min: Callable[[Array], Array]) -> Array:
    """Of many bases, those worth sharing. `trips_min` gives the trips to a station from all.

    Each has the shortest longest trip to some station and its nearest few neighbours.
    """
    found = []
    for group in nearest(fleet_m, fleet_m, min(len(fleet_m), _NEIGHBOURS)):
        longest_min = np.maximum.accumulate([trips_min(place_m) for place_m in fleet_m[group]])
        found += longest_min.argmin(axis=1).tolist()
    return np.unique(found)


def chosen_bases(trips_min: Array, uav: Uav) -> list[int]:
    """Each station's base, given the trips (K, b).

    The nearest is mostly best. But a base's spares are whole aircraft, so it may pay to hand a few
    stations to another. Such changes are tried, the smallest first, for as long as one helps.
    """
    able = {
        station: bases
        for station, row in enumerate(trips_min)
        if (bases := [b for b, t in enumerate(row) if t < np.inf and Trip(t, t).can_be_held(uav)])
    }

    @cache
    def cost_at(base: int, stations: tuple[int, ...]) -> float:
        return shifts([Trip(t, t) for t in trips_min[list(stations), base]], uav)[0]

    def cost(choice: list[int]) -> float:
        used = set(choice)
        return sum(cost_at(b, tuple(one for one in able if choice[one] == b)) for b in used)

    best: list[int] = trips_min.argmin(axis=1).tolist()
    while True:
        to_beat, tried = cost(best) - 1e-9, islice(_changes(best, able), _WORK // len(best))
        if (better := next((one for one in tried if cost(one) < to_beat), None)) is None:
            return best
        best = better


def _changes(choice: list[int], able: dict[int, list[int]]) -> Iterator[list[int]]:
    others = {one: set(bases) - {choice[one]} for one, bases in able.items() if len(bases) > 1}
    for count in range(1, len(others) + 1):
        for stations in combinations(others, count):
            for bases in product(*(others[one] for one in stations)):
                moved = dict(zip(stations, bases, strict=True))
                yield [moved.get(one, base) for one, base in enumerate(choice)]
