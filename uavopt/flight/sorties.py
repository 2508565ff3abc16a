"""The round trip that holds each station: its base, its route and its times.

All other stations are occupied meanwhile. A relief waits beside the station until the aircraft
before it is clear, and that one flies home by another lane. So the two never meet.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.flight.basing import chosen_bases, hubs
from uavopt.flight.lanes import LANE_GAP_M, Traffic, route_to, strip
from uavopt.flight.paths import barring_climb, clear_of, way_to
from uavopt.flight.roster import Trip
from uavopt.lazy_imports import shapely
from uavopt.model import Area, Scenario
from uavopt.model.arrays import Array, nearest, squared_distances
from uavopt.model.choosing import Choice, best_choice
from uavopt.model.rotation import Route
from uavopt.model.space.flight_range import ALIKE_M
from uavopt.model.space.nearby import FEW
from uavopt.model.space.uav import LEAST_GAP_M

_WIDEST_GAP_M = 50.0  # a relief that waited farther from its station could not serve its people
_OTHER_PADS, _NEAR_MISS = 6, 1.04  # that are tried, for a trip up to so many times the longest
_DETOUR_MIN = 1.0  # that other stations' lanes may have added to a trip
_SPARE_BASES = 4  # of many, the nearest are always tried, as traffic may block the quickest
_MOST_AT_A_BASE = 50  # stations. For the lanes of more there is no room around it
# The search asks about a fleet for its limits, for its cost and for its roster.
_LATEST: WeakKeyDictionary[Area, Any] = WeakKeyDictionary()
_ALONE_MIN: WeakKeyDictionary[Scenario, dict[tuple[bytes, int], float]] = WeakKeyDictionary()


class Sortie(NamedTuple):
    base: int
    route: Route
    trip: Trip


Sorties = dict[int, Sortie | None]  # by station


def sorties(scenario: Scenario, fleet_m: Array, bases: Mapping[int, int] | None = None) -> Sorties:
    """For each free station, its sortie from the given base, or else from one that suits it.

    None where there is no way. With no bases in the scenario, each station's number is its base's.
    """
    if not (free := np.flatnonzero(~scenario.airspace.tethered(fleet_m)).tolist()):
        return {}
    asked = fleet_m.tobytes(), scenario.uav, scenario.uav.timing, id(scenario.terrain)
    known, _, flown = _LATEST.get(scenario.area, (None, None, {}))
    if known != asked or (bases and bases != {uav: one and one.base for uav, one in flown.items()}):
        choices = (
            {uav: [bases[uav]] for uav in free} if bases else _choices(scenario, fleet_m, free)
        )
        flown = _flown(scenario, fleet_m, choices)
        _LATEST[scenario.area] = asked, scenario.terrain, flown
    return dict(flown)


def _flown(scenario: Scenario, fleet_m: Array, choices: dict[int, list[int]]) -> Sorties:
    """The nearest stations get their lanes first, as a longer lane can go around a shorter one.

    Those at the edge of the range may not afford that detour, and then go first instead.
    """
    order = [uav for uav in _nearest_first(scenario, fleet_m) if uav in choices]
    flown = _in_turn(scenario, fleet_m, choices, order)
    lost = not_held(scenario, flown)
    if not lost or not all(
        (one := flown[uav]) and _may_do(scenario, one.trip.mean_min - _DETOUR_MIN) for uav in lost
    ):
        return flown
    again = _in_turn(scenario, fleet_m, choices, list(dict.fromkeys(lost + order)))
    return min(flown, again, key=lambda tried: len(not_held(scenario, tried)))


def not_held(scenario: Scenario, flown: Sorties) -> list[int]:
    return [uav for uav, one in flown.items() if not (one and one.trip.can_be_held(scenario.uav))]


def _in_turn(
    scenario: Scenario, fleet_m: Array, choices: dict[int, list[int]], order: list[int]
) -> Sorties:
    """Each station takes the first of its bases that can hold it, and two lanes from there."""
    flown: Sorties = dict.fromkeys(choices)
    gap_m = float(np.clip(scenario.uav.min_separation_m, LANE_GAP_M, _WIDEST_GAP_M))
    taken_m, lanes = np.empty((0, 2)), list[Any]()
    at_base = Counter(bases[0] for bases in choices.values())
    for uav in order:
        traffic = Traffic(np.delete(fleet_m, uav, axis=0), gap_m, taken_m, lanes)
        tries = (
            _tries(scenario, fleet_m[uav], base, traffic, at_base[base] > _MOST_AT_A_BASE)
            for base in choices[uav]
        )
        for found in chain.from_iterable(tries):
            flown[uav] = found
            if found.trip.can_be_held(scenario.uav):
                break
        if sortie := flown[uav]:
            out_m, _, home_m = sortie.route
            taken_m = np.vstack([taken_m, out_m[[0, -1], :2], home_m[-1, :2]])
            lanes += [strip(out_m, LANE_GAP_M), strip(home_m, LANE_GAP_M)]
    return flown


def _nearest_first(scenario: Scenario, fleet_m: Array) -> list[int]:
    if scenario.area.bases is None:
        return list(range(len(fleet_m)))
    bases_m = scenario.area.bases.xy_m
    away_m = np.hypot(*(bases_m[nearest(bases_m, fleet_m)[:, 0]] - fleet_m[:, :2]).T)
    return list(np.argsort(away_m, kind="stable").tolist())


def _tries(
    scenario: Scenario, place_m: Array, base: int, traffic: Traffic, is_full: bool
) -> Iterator[Sortie]:
    """Lanes cross only where there is no way past the others at all, however long."""
    crossing = traffic._replace(lanes=() if is_full else traffic.lanes, may_cross=True)
    for each in [crossing] if is_full else [traffic, crossing]:
        has_a_way = False
        for sortie in _past_this_traffic(scenario, place_m, base, each):
            has_a_way = True
            yield sortie
        if has_a_way:
            return


def _past_this_traffic(
    scenario: Scenario, place_m: Array, base: int, traffic: Traffic
) -> Iterator[Sortie]:
    """With the whole gap to the others, with the least, and then from other pads of the base.

    Over rough ground a way a few metres aside may be quicker, which matters at the edge of range.
    """
    found = None
    for gap_m in dict.fromkeys([traffic.gap_m, LANE_GAP_M, LEAST_GAP_M]):
        if sortie := _sortie(scenario, place_m, base, traffic._replace(gap_m=gap_m)):
            found, traffic = sortie, traffic._replace(gap_m=gap_m)
            yield found
    for _ in range(_OTHER_PADS if scenario.ground and scenario.area.bases else 0):
        if not (found and _may_do(scenario, found.trip.mean_min)):
            return
        traffic = traffic._replace(taken_m=np.vstack([traffic.taken_m, found.route.home_m[-1, :2]]))
        if found := _sortie(scenario, place_m, base, traffic):
            yield found


def _sortie(scenario: Scenario, place_m: Array, base: int, traffic: Traffic) -> Sortie | None:
    if (base_m := base_point_m(scenario, place_m, base)) is None:
        return None
    route = route_to(scenario, place_m, base_m, traffic)
    return route and Sortie(base, route, trip_of(scenario, route, place_m, base))


def base_point_m(scenario: Scenario, place_m: Array, base: int) -> Array | None:
    """Where the pads gather. None if a zone over the base bars the climb to that height."""
    if scenario.area.bases is None:
        return clear_of(barring_climb(scenario, place_m[:2], place_m[2]), place_m[:2])
    base_m = scenario.area.bases.xy_m[base]
    return None if scenario.zones_over(base_m, place_m[2]) else base_m


def trip_of(scenario: Scenario, route: Route, place_m: Array, base: int) -> Trip:
    """The pads may be nearer than their base. But the proof relies on the least trip from that."""
    uav, timing, flight_range = scenario.uav, scenario.uav.timing, scenario.airspace.flight_range
    assert flight_range is not None
    out_min, home_min = timing.out_min(route.out_m), timing.home_min(route.home_m, -route.landing_m)
    least_min = float(flight_range.least_from_min(place_m[None], np.array([[base]]))[0, 0])
    least_ways_min = 2 * least_min - float(uav.lost_min(route.home_m[0, 2]))
    step_min = float(timing.legs_min(np.array([route.out_m[-1], route.home_m[0]]))[0])
    return Trip(
        out_min,
        max(home_min, least_ways_min - out_min),
        moving_in_min=route.wait_s / 60 + step_min,
        lost_min=float(uav.lost_min(route.whole_m[:, 2].max())),
        early_min=timing.takeoff_min + len(route.out_m) * timing.stop_min,
    )


def _choices(scenario: Scenario, fleet_m: Array, free: list[int]) -> dict[int, list[int]]:
    """Each free station's bases, the best first. They are judged by their ways in an empty sky."""
    if scenario.area.bases is None:
        return {uav: [uav] for uav in free}
    fleet_m = fleet_m[free]
    if len(scenario.area.bases.x_m) <= FEW:
        shared = np.arange(len(scenario.area.bases.x_m))
    else:
        shared = hubs(fleet_m, lambda place_m: _least_trips_min(scenario, place_m))
    if scenario.area.chooses_bases:
        shared = np.array(_bases_to_open(scenario, fleet_m, shared.tolist()))
        trips = [
            {base: trip_alone_min(scenario, one, base) for base in shared.tolist()}
            for one in fleet_m
        ]
    else:
        trips = [trips_alone_min(scenario, place_m, shared) for place_m in fleet_m]
    quickest_first = [sorted(sorted(own), key=own.__getitem__) for own in trips]
    bases = sorted({*shared.tolist(), *(own[0] for own in quickest_first if own)})
    trips_min = np.array([[own.get(base, np.inf) for base in bases] for own in trips])
    best = chosen_bases(trips_min, scenario.uav)
    return {
        uav: list(
            dict.fromkeys([bases[first], *(one for one in others if _may_do(scenario, own[one]))])
        )
        for uav, first, others, own in zip(free, best, quickest_first, trips, strict=True)
    }


def _bases_to_open(scenario: Scenario, fleet_m: Array, offered: list[int]) -> Choice:
    """Those of `area.max_bases`. Real ways are sought only for a choice that then still leads."""
    assert scenario.area.max_bases and scenario.airspace.flight_range
    flight_range, is_real = scenario.airspace.flight_range, set[int]()
    least_min = np.array([_least_trips_min(scenario, place_m) for place_m in fleet_m])
    trips_min = {
        base: least_min[:, base] for base in {*offered, int(least_min.max(axis=0).argmin())}
    }

    def cost(bases: Choice) -> tuple[float, ...]:
        own_min = np.array([trips_min[base] for base in bases])
        quickest_min, base = own_min.min(axis=0), own_min.argmin(axis=0)
        aircraft = np.bincount(base, flight_range.tied_up(quickest_min))
        return (quickest_min > flight_range.most_min).sum(), np.ceil(aircraft).sum(), aircraft.sum()

    while (
        unknown := set(best := best_choice(sorted(trips_min), scenario.area.max_bases, cost))
        - is_real
    ):
        for base in unknown:
            trips_min[base] = np.array([trip_alone_min(scenario, one, base) for one in fleet_m])
        is_real |= unknown
    return best


def trip_alone_min(scenario: Scenario, place_m: Array, base: int) -> float:
    """The trip from one base in an empty sky. No way is sought to what is plainly out of range."""
    assert scenario.airspace.flight_range is not None
    least_min = scenario.airspace.flight_range.least_from_min(place_m[None], np.array([[base]]))[
        0, 0
    ]
    is_worth_it = _may_do(scenario, least_min)
    return float(max(least_min, _alone_min(scenario, place_m, base) if is_worth_it else 0))


def _may_do(scenario: Scenario, trip_min: float) -> bool:
    """Whether a trip is within range, or so nearly that another way might be."""
    assert scenario.airspace.flight_range is not None
    return trip_min <= _NEAR_MISS * scenario.airspace.flight_range.most_min


def _least_trips_min(scenario: Scenario, place_m: Array) -> Array:
    """From each base."""
    flight_range, bases = scenario.airspace.flight_range, scenario.area.bases
    assert flight_range is not None
    every_base = np.arange(len(bases.x_m) if bases else 1)
    return flight_range.least_from_min(place_m[None], every_base[None])[0]


def quickest_alone_min(scenario: Scenario, place_m: Array) -> float:
    """The trip from the best base in an empty sky. It is infinite if there is no way."""
    trips_min = trips_alone_min(scenario, place_m, np.empty(0, int), spares=0)
    return min(trips_min.values(), default=np.inf)


def trips_alone_min(
    scenario: Scenario, place_m: Array, shared: Array, spares: int = _SPARE_BASES
) -> dict[int, float]:
    """The trips in an empty sky, by base. Bases with no way, or too far to pay, are left out.

    Ways are sought from the nearest `spares`, the nearest of `shared`, and from every base that
    might be the quickest. After the first few, each that is tried stands for those alike.
    """
    flight_range, uav = scenario.airspace.flight_range, scenario.uav
    assert flight_range is not None
    least_min = _least_trips_min(scenario, place_m)
    order = least_min.argsort()
    wanted = {*order[:spares].tolist(), *order[np.isin(order, shared)][:FEW].tolist()}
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
        base_m = base_point_m(scenario, place_m, base)
        way = None if base_m is None else way_to(scenario, place_m, base_m)
        known[key] = np.inf
        if way is not None and (way_m := way.from_the_ground_m()) is not None:
            known[key] = trip_of(scenario, Route(way_m, 0, way_m[::-1]), place_m, base).mean_min
    return known[key]


def _alike(scenario: Scenario, base: int) -> Array:
    """The bases that are near this one, and nearer than any zone is."""
    assert scenario.area.bases is not None
    bases_m = scenario.area.bases.xy_m
    to_zones_m = shapely.distance(scenario.area.no_fly, shapely.Point(bases_m[base]))
    within_m = to_zones_m.min(initial=ALIKE_M)
    return np.flatnonzero(squared_distances(bases_m[[base]], bases_m)[0] < within_m**2)
