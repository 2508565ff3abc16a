"""The roster of one base: when each station is relieved, and by which aircraft and battery.

Each handover ties up a spare aircraft, from the relief's take-off until the aircraft that it
relieved is ready again. Stations with a like trip form a *shift*, whose members are all relieved
once in the same period. Their handovers are laid end to end around that period, so the shift needs
⌈time tied up / period⌉ spares. For equal trips that is the least there is.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavopt.model import Scenario, Uav
from uavopt.model.arrays import Array
from uavopt.model.rotation import NEEDS, WHEN, WHO, Rotation

_TICKS = 100  # in a minute. Times are whole ticks, so that no rounding can make flights clash
_NOISE = 1e-6  # of a tick or an aircraft, which is forgiven before rounding
_SHORTEST_FIRST_STAY_MIN = 0.5  # at the station itself. A shorter flight is not worth making
_BATTERY_WORTH = 0.2  # of an aircraft, since a shorter period also drains more batteries


class Trip(NamedTuple):
    """The minutes of a flight to one station.

    moving_in_min  from arriving beside the station to being at it
    lost_min       that thin air takes off the endurance
    early_min      by which a brisker autopilot may be at the station sooner
    """

    out_min: float
    home_min: float
    moving_in_min: float = 0.0
    lost_min: float = 0.0
    early_min: float = 0.0

    @property
    def mean_min(self) -> float:
        """As `FlightRange` counts a trip."""
        return (self.out_min + self.home_min + self.lost_min) / 2

    def can_be_held(self, uav: Uav) -> bool:
        stay_min = max(uav.least_stay_min, self.moving_in_min + uav.leeway_s / 60)
        minutes = self.out_min, stay_min, self.home_min, self.lost_min
        return sum(map(_ticks, minutes)) <= _usable(uav)


class Shift(NamedTuple):
    stations: Array
    period: int


def _ticks(minutes: float) -> int:
    return math.ceil(minutes * _TICKS - _NOISE)


def _usable(uav: Uav) -> int:
    return math.floor(uav.usable_min * _TICKS + _NOISE)


def _away(trips: Sequence[Trip], uav: Uav) -> Array:
    """The ticks of each flight in which it is not the only one at its station."""
    there_and_back = [_ticks(trip.out_min) + _ticks(trip.home_min) for trip in trips]
    return np.array(there_and_back, dtype=int) + _ticks(uav.overlap_s / 60)


def shifts(trips: Sequence[Trip], uav: Uav) -> tuple[float, list[Shift]]:
    """The cheapest cut into shifts of the stations, sorted by trip, and its cost in aircraft."""
    away = _away(trips, uav)
    longest = _usable(uav) - away - [_ticks(trip.lost_min) for trip in trips]
    order = np.argsort(-longest, kind="stable")
    periods = longest[order]
    tied_up = np.cumsum([0, *(away[order] + _ticks(uav.swap_min))])
    cost, first = np.zeros(len(trips) + 1), np.zeros(len(trips) + 1, dtype=int)
    for end, period in enumerate(periods, 1):
        members, spares = np.arange(end, 0, -1), (tied_up[end] - tied_up[:end]) / period
        batteries = spares + members * _ticks(uav.charge_min) / period
        costs = cost[:end] + members + np.ceil(spares) + _BATTERY_WORTH * batteries
        cost[end], first[end] = costs.min(), costs.argmin()
    found, end = [], len(trips)
    while end:
        found.append(Shift(order[first[end] : end], int(periods[end - 1])))
        end = first[end]
    return float(cost[-1]), found


def rotation(
    trips: Sequence[Trip | None],
    base_of: Sequence[int | None],
    n_bases: int,
    uav: Uav,
    hours: float,
) -> Rotation:
    """For stations with these trips from these bases. Numbers run on from base to base.

    A station that is tethered has neither.
    """
    needs, flights = np.zeros((n_bases, len(NEEDS)), dtype=int), []
    swap, charge = _ticks(uav.swap_min), _ticks(uav.charge_min)
    for base in sorted({one for one in base_of if one is not None}):
        stations = np.flatnonzero([one == base for one in base_of])
        own = [trip for station in stations.tolist() if (trip := trips[station])]
        station, takeoff, arrive, leave, land = _timetable(own, uav, _ticks(60 * hours)).T
        aircraft, battery = _in_turn(takeoff, land + swap), _in_turn(takeoff, land + swap + charge)
        chargers = _in_turn(np.sort(land), np.sort(land) + charge).max() + 1 if charge else 0
        _, aircraft_before, batteries_before, *_ = needs.sum(axis=0)
        who = (
            aircraft + aircraft_before,
            battery + batteries_before,
            stations[station],
            0 * station + base,
        )
        flights.append(np.column_stack([*who, takeoff, arrive, leave, land]))
        least = _fewest_aircraft_and_batteries(own, uav)
        needs[base] = len(own), aircraft.max() + 1, battery.max() + 1, chargers, *least
    rows = np.vstack(flights)
    rows = rows[np.argsort(rows[:, len(WHO)], kind="stable")]
    columns = *rows.T[: len(WHO)], *(rows.T[len(WHO) :] / _TICKS)
    return Rotation(
        hours, dict(zip(WHO + WHEN, columns, strict=True)), dict(zip(NEEDS, needs.T, strict=True))
    )


def fewest(trips: Sequence[Trip], uav: Uav, on_ground_min: float) -> int:
    """No fewer can hold the stations with no end, as a cycle gives a station only its stay."""
    cycles_min = np.array([uav.usable_min - trip.lost_min + on_ground_min for trip in trips])
    stays_min = np.array([uav.usable_min - 2 * trip.mean_min for trip in trips])
    return math.ceil((cycles_min / stays_min).sum() - _NOISE)


def fewest_from_any_base(scenario: Scenario, stations_m: Array) -> tuple[int, int]:
    """The aircraft and batteries that no choice of bases and ways can go below.

    Each station is given the straight flight from its best base, and all bases share their spares.
    """
    flight_range = scenario.airspace.flight_range
    assert flight_range is not None
    trips_min = flight_range.least_min(stations_m) - flight_range.thin_air_min(stations_m)
    return _fewest_aircraft_and_batteries([Trip(one, one) for one in trips_min], scenario.uav)


def _fewest_aircraft_and_batteries(trips: Sequence[Trip], uav: Uav) -> tuple[int, int]:
    return fewest(trips, uav, uav.swap_min), fewest(trips, uav, uav.swap_min + uav.charge_min)


def _timetable(trips: Sequence[Trip], uav: Uav, end: int) -> Array:
    """Rows (station, take-off, arrival, leaving, landing) in ticks, in the order of take-off."""
    overlap, tied_up = _ticks(uav.overlap_s / 60), _away(trips, uav) + _ticks(uav.swap_min)
    error, flights = _ticks(uav.launch_error_s / 60), []
    for stations, period in shifts(trips, uav)[1]:
        phases = _begun_in_a_lull(np.cumsum(tied_up[stations]) - tied_up[stations], period)
        for station, phase in zip(stations, phases, strict=True):
            out, home, moving_in, _, early = map(_ticks, trips[station])
            until = end + error + early
            # The first flight stays only until its station's turn comes.
            first = (
                0 if phase >= moving_in + 2 * error + _ticks(_SHORTEST_FIRST_STAY_MIN) else phase
            )
            reliefs = np.arange(phase + period * (first == phase), until + 2 * period, period)
            takeoff, leave = np.append(first, reliefs[:-1]), reliefs + out + overlap
            rows = np.column_stack(
                [0 * leave + station, takeoff, takeoff + out, leave, leave + home]
            )
            flights.append(rows[: np.searchsorted(leave, until) + 1])
    rows = np.vstack(flights)
    return rows[np.argsort(rows[:, 1], kind="stable")]


def _begun_in_a_lull(phases: Array, period: int) -> Array:
    """Times in a period, counted from the start of the longest gap between them: 1 to `period`."""
    rising = np.sort(phases % period)
    start = rising[np.diff(rising, append=rising[0] + period).argmax()]
    return (phases - start - 1) % period + 1


def _in_turn(starts: Array, free_again: Array) -> Array:
    """Numbers for spells in the order of their starts. Each takes the one that is free longest.

    A new number is taken only when all are in use, so there can be no fewer.
    """
    taken, numbers = list[tuple[int, int]](), []
    for start, end in zip(starts.tolist(), free_again.tolist(), strict=True):
        numbers.append(heapq.heappop(taken)[1] if taken and taken[0][0] <= start else len(taken))
        heapq.heappush(taken, (end, numbers[-1]))
    return np.array(numbers)
