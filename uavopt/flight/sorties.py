"""The round trip that holds a station: out to a point beside it, in, and home by another lane.

All other stations are occupied meanwhile. A relief waits beside the station until the aircraft
before it is clear, and the two lanes have a pad each. So the aircraft of one station never meet.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.errors import counted
from uavopt.flight.basing import chosen_bases, hubs
from uavopt.flight.detours import line
from uavopt.flight.paths import NO_TRAFFIC, PAD_SPACING, Flight, Traffic, way_to
from uavopt.flight.roster import Trip
from uavopt.lazy_imports import shapely
from uavopt.model import Area, Scenario
from uavopt.model.arrays import Array, squared_distances
from uavopt.model.space.flight_range import ALIKE_M
from uavopt.model.space.nearby import FEW
from uavopt.model.space.uav import LEAST_GAP_M

_WIDEST_GAP_M = 50.0  # a relief that waited farther from its station could not serve its people
_LONGEST_WAIT_MIN = 1.0  # for the aircraft before it to move aside
_DIRECTIONS = 12  # in which a point beside a station is sought
_OTHER_PADS, _NEAR_MISS = 6, 1.04  # that are tried, for a trip up to so many times the longest
_SPARE_BASES = 4  # of many, the nearest are always tried, as traffic may block the quickest
# The planner, the warnings, the missions and the check all ask for the same sorties.
_LATEST: WeakKeyDictionary[Area, Any] = WeakKeyDictionary()
_ALONE_MIN: WeakKeyDictionary[Scenario, dict[tuple[bytes, int], float]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class Sortie(Flight):
    """Here `way_m` runs on to above the landing pad. Its row `station` is the station itself.

    A relief has arrived once it is at the row before that, `gap_m` or more away. It waits there for
    `wait_min`, and is at the station `trip.moving_in_min` after it arrived. The landing pad is at
    the height `landing_m`. No trip counts as shorter than `least_min`, on which the proof relies.
    """

    base: int
    station: int
    gap_m: float
    wait_min: float
    landing_m: float
    least_min: float
    trip: Trip


def sorties(
    scenario: Scenario, fleet_m: Array, bases: Sequence[int] | None = None
) -> list[Sortie | None]:
    """For each station, its sortie from the given base, or else from the base that suits it best.

    None where there is no way. With no bases in the scenario, each station's number is its base's.
    """
    if not len(fleet_m):
        return []
    asked = fleet_m.tobytes(), scenario.uav, id(scenario.terrain)
    known, _, flown = _LATEST.get(scenario.area, (None, None, []))
    if known != asked or (bases and list(bases) != [one and one.base for one in flown]):
        choices = [[base] for base in bases] if bases else _choices(scenario, fleet_m)
        flown = _flown(scenario, fleet_m, choices)
        _LATEST[scenario.area] = asked, scenario.terrain, flown
    return list(flown)


def _flown(scenario: Scenario, fleet_m: Array, choices: list[list[int]]) -> list[Sortie | None]:
    """Each station in turn takes the first of its bases that can hold it, and two pads there."""
    flown, pads_m = [], np.empty((0, 2))
    gap_m = float(np.clip(scenario.uav.min_separation_m, LEAST_GAP_M, _WIDEST_GAP_M))
    for uav, bases in enumerate(choices):
        others_m, found = np.delete(fleet_m, uav, axis=0), None
        traffic = Traffic(pads_m, others_m, gap_m)
        tries = (_tries(scenario, uav, fleet_m[uav], base, traffic) for base in bases)
        for found in chain.from_iterable(tries):
            if found.trip.can_be_held(scenario.uav):
                break
        flown.append(found)
        pads_m = np.vstack([pads_m, found.way_m[[0, -1], :2]]) if found else pads_m
    return flown


def _tries(
    scenario: Scenario, uav: int, place_m: Array, base: int, traffic: Traffic
) -> Iterator[Sortie]:
    """With the whole gap to the others, with the least, and then from other pads of the base.

    Over rough ground a way a few metres aside may be quicker, which matters at the edge of range.
    """
    found = None
    for gap_m in dict.fromkeys([traffic.gap_m, LEAST_GAP_M]):
        traffic = traffic._replace(gap_m=gap_m)
        if found := _sortie(scenario, uav, place_m, base, traffic):
            yield found
    for _ in range(_OTHER_PADS if scenario.ground and scenario.area.bases else 0):
        flight_range = scenario.airspace.flight_range
        if (
            not (found and flight_range)
            or sum(found.trip[:2]) > 2 * _NEAR_MISS * flight_range.most_min
        ):
            return
        traffic = traffic._replace(pads_m=np.vstack([traffic.pads_m, found.way_m[0, :2]]))
        if found := _sortie(scenario, uav, place_m, base, traffic):
            yield found


def _choices(scenario: Scenario, fleet_m: Array) -> list[list[int]]:
    """Each station's bases, the best first. They are judged by their ways in an empty sky."""
    if scenario.area.bases is None:
        return [[uav] for uav in range(len(fleet_m))]
    if len(scenario.area.bases.x_m) <= FEW:
        shared = np.arange(len(scenario.area.bases.x_m))
    else:
        shared = hubs(fleet_m, lambda place_m: _least_trips_min(scenario, place_m))
    trips = [trips_alone_min(scenario, place_m, shared) for place_m in fleet_m]
    quickest_first = [sorted(sorted(own), key=own.__getitem__) for own in trips]
    bases = sorted({*shared.tolist(), *(own[0] for own in quickest_first if own)})
    trips_min = np.array([[own.get(base, np.inf) for base in bases] for own in trips])
    best = chosen_bases(trips_min, scenario.uav)
    return [
        list(dict.fromkeys([bases[first], *others]))
        for first, others in zip(best, quickest_first, strict=True)
    ]


def _least_trips_min(scenario: Scenario, place_m: Array) -> Array:
    """From each base."""
    flight_range, bases = scenario.airspace.flight_range, scenario.area.bases
    assert flight_range is not None
    every_base = np.arange(len(bases.x_m) if bases else 1)
    return flight_range.least_from_min(place_m[None], every_base[None])[0]


def quickest_alone_min(scenario: Scenario, place_m: Array) -> float:
    """The trip from the best base in an empty sky. It is infinite if there is no way."""
    return min(trips_alone_min(scenario, place_m, np.empty(0, int)).values(), default=np.inf)


def trips_alone_min(scenario: Scenario, place_m: Array, shared: Array) -> dict[int, float]:
    """The trips in an empty sky, by base. Bases with no way, or too far to pay, are left out.

    Ways are sought from the nearest of `shared`, and from every base that might be the quickest.
    After the first few, each base that is tried stands for those that are alike.
    """
    flight_range, uav = scenario.airspace.flight_range, scenario.uav
    assert flight_range is not None
    least_min = _least_trips_min(scenario, place_m)
    order = least_min.argsort()
    wanted = {*order[:_SPARE_BASES].tolist(), *order[np.isin(order, shared)][:FEW].tolist()}
    trips_min, quickest_min, is_covered = {}, np.inf, np.zeros(len(order), dtype=bool)
    enough_min = max(flight_range.most_min, least_min.min())
    for rank, base in enumerate(order.tolist()):
        if least_min[base] > enough_min:
            break
        if base not in wanted and (least_min[base] >= quickest_min or is_covered[base]):
            continue
        if rank >= FEW:
            is_covered[_alike(scenario, base)] = True
        if (trip_min := _alone_min(scenario, place_m, base)) < np.inf:
            trips_min[base] = max(trip_min, least_min[base])
            quickest_min = min(quickest_min, trips_min[base])
            # From farther away, a station takes a whole aircraft more, which no rounding wins back.
            if (stay_min := uav.usable_min - 2 * trips_min[base]) > 0:
                shorter_min = 1 / (1 / stay_min + 1 / (uav.usable_min + uav.swap_min))
                enough_min = min(enough_min, (uav.usable_min - shorter_min) / 2)
    return trips_min


def _alone_min(scenario: Scenario, place_m: Array, base: int) -> float:
    """The search asks about many fleets that differ in a few stations, so this is remembered."""
    known, key = _ALONE_MIN.setdefault(scenario, {}), (place_m.tobytes(), base)
    if key not in known:
        flight = _flight(scenario, 0, place_m, base, NO_TRAFFIC)
        known[key] = _minutes(scenario, flight) if flight else np.inf
    return known[key]


def _alike(scenario: Scenario, base: int) -> Array:
    """The bases that are near this one, and nearer than any zone is."""
    assert scenario.area.bases is not None
    bases_m = scenario.area.bases.xy_m
    to_zones_m = shapely.distance(scenario.area.no_fly, shapely.Point(bases_m[base]))
    within_m = to_zones_m.min(initial=ALIKE_M)
    return np.flatnonzero(squared_distances(bases_m[[base]], bases_m)[0] < within_m**2)


def _sortie(
    scenario: Scenario, uav: int, place_m: Array, base: int, traffic: Traffic
) -> Sortie | None:
    craft, flight_range, gap_m = scenario.uav, scenario.airspace.flight_range, traffic.gap_m
    if flight_range is None or (beside_m := _beside(scenario, place_m, traffic)) is None:
        return None
    occupied = traffic._replace(
        hovering_m=np.vstack([traffic.hovering_m, place_m]), leaves_a_lane=True
    )
    if (out := _flight(scenario, uav, beside_m, base, occupied)) is None:
        return None
    lane = line(out.way_m).buffer(gap_m, quad_segs=4)
    passing = traffic._replace(pads_m=np.vstack([traffic.pads_m, out.way_m[0, :2]]), lanes=[lane])
    if (home := _flight(scenario, uav, place_m, base, passing)) is None:
        return None
    landing_m = home.pad_ground_m - out.pad_ground_m
    home_m = home.way_m[::-1] + np.array([0, 0, landing_m])
    # Autopilots hold for whole seconds.
    wait_min = math.ceil(craft.handover_s + 60 * _to_clear_min(scenario, home_m, 2 * gap_m)) / 60
    least_min = flight_range.least_from_min(place_m[None], np.array([[base]]))[0, 0]
    out_min, home_min = (max(_minutes(scenario, flight), least_min) for flight in (out, home))
    step_min = float(craft.legs_min(np.array([out.way_m[-1], home_m[0]]))[0])
    return Sortie(
        *(uav, np.vstack([out.way_m, home_m]), out.corridor),
        base=base,
        station=len(out.way_m),
        gap_m=gap_m,
        wait_min=wait_min,
        landing_m=landing_m,
        least_min=float(least_min),
        trip=Trip(out_min, home_min, wait_min + step_min),
    )


def _to_clear_min(scenario: Scenario, way_m: Array, by_m: float) -> float:
    """Until an aircraft on its way is so far aside of its start, or else so far above or below."""
    minutes = np.append(0, scenario.uav.legs_min(way_m).cumsum())
    aside_m = np.maximum.accumulate(np.hypot(*(way_m - way_m[0])[:, :2].T))
    aside_min = float(np.interp(by_m, aside_m, minutes, right=0))
    return max(min(aside_min, _LONGEST_WAIT_MIN), float(scenario.uav.leg_min(by_m, by_m)))


def _flight(
    scenario: Scenario, uav: int, place_m: Array, base: int, traffic: Traffic
) -> Flight | None:
    """None if there is no way, or if a zone over the base bars the climb to that height."""
    base_m = scenario.area.bases.xy_m[base] if scenario.area.bases else None
    if base_m is not None and scenario.zones_over(base_m, place_m[2]):
        return None
    way = way_to(scenario, place_m, base_m, traffic)
    return way and Flight.along(way, uav, place_m[2])


def _minutes(scenario: Scenario, flight: Flight) -> float:
    """From the ground of the pad to the end of the way."""
    pad_m = flight.way_m[0] * [1, 1, 0]
    return float(scenario.uav.legs_min(np.vstack([pad_m, flight.way_m])).sum())


def _beside(scenario: Scenario, place_m: Array, traffic: Traffic) -> Array | None:
    """Of the points around a station from which it is a clear step, the one with most room."""
    angle = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    around = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    points_m = place_m + PAD_SPACING * traffic.gap_m * around
    steps = shapely.linestrings([[place_m[:2], point_m[:2]] for point_m in points_m])
    off_m = points_m[:, None, :2] - traffic.hovering_m[:, :2]
    room_m = np.linalg.norm(off_m, axis=2).min(axis=1, initial=2 * traffic.gap_m) - traffic.gap_m
    ground, top_m = scenario.ground, scenario.uav.altitude_m[1]
    ground_m = ground.height_m(points_m) if ground else None
    for zone in scenario.area.volumes:
        floor_m, ceiling_m = zone.barred_m(ground_m, top_m)
        if (is_level := (floor_m < place_m[2]) & (place_m[2] <= ceiling_m)).any():
            clear_m = shapely.distance(zone.shape, shapely.points(points_m[:, :2]))
            clear_m *= ~shapely.intersects(zone.shape, steps)
            room_m = np.where(is_level, np.minimum(room_m, clear_m), room_m)
    room_m *= ground.covers(points_m) if ground else 1
    return points_m[room_m.argmax()] if room_m.max() > 0 else None


def cautions(scenario: Scenario, flown: Sequence[Sortie]) -> list[str]:
    closer = [one for one in flown if one.gap_m < scenario.uav.min_separation_m]
    gap_m = min((one.gap_m for one in closer), default=0)
    what = f"whose aircraft come as near as {gap_m:g} m to others, on the way and at a handover"
    return counted([one.uav for one in closer], "station", what)
