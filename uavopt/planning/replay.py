"""Checking a roster by playing it through. Nothing here is shared with `flight.roster`.

The stored routes are what the missions fly. They are checked, timed afresh, and flown together.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from uavopt.flight.near_misses import TOO_NEAR_M, near_misses
from uavopt.model import Plan, Uav
from uavopt.model.rotation import Rotation
from uavopt.planning.route_faults import faults_without_routes, route_faults

_SLACK_MIN = 1e-4
_LATEST_START_MIN = 0.6  # of a station's first flight, beyond the time that moving in takes
_MOST_TOLD = 20
_OLD_ROUNDING = 0.005  # the share by which a bound may be more than follows from rounded times
_TICK_MIN, _MOVING_IN_MIN = 0.01, 2.5  # to which release 1.2 rounded up; the longest that it took


class Row(NamedTuple):
    aircraft: int
    battery: int
    station: int
    base: int
    takeoff_min: float
    arrive_min: float
    leave_min: float
    land_min: float

    def __str__(self) -> str:
        return f"the flight of aircraft {self.aircraft} at minute {self.takeoff_min:g}"


class Times(NamedTuple):
    """The minutes of each flight to one station: as in `flight.roster.Trip`, and the longest."""

    out_min: float
    home_min: float
    moving_in_min: float
    usable_min: float


def replay(plan: Plan) -> list[str]:
    """Every fault of the plan's rotation, or the first few of many."""
    uav, rotation, bases = plan.scenario.uav, plan.rotation, plan.scenario.area.bases
    if rotation is None:
        is_due = uav.endurance_min and plan.usable and not plan.tethered.all()
        return ["the plan has an endurance, but no roster"] if is_due else []
    columns = (rotation.roster[key].tolist() for key in Row._fields)
    rows = sorted(map(Row, *columns), key=lambda row: row.takeoff_min)
    n_bases = len(bases.x_m) if bases else plan.n_uavs
    free = set(np.flatnonzero(~plan.tethered).tolist())
    if empty := free - {row.station for row in rows}:
        return [f"station {min(empty)} has no flight"]
    if any(row.station not in free or row.base >= n_bases for row in rows):
        return ["the roster names a station or a base that is not in the plan"]
    if len(rotation.bases["aircraft"]) != n_bases:
        return ["rotation.bases does not have a row for each base"]
    if not bases and any(row.base != row.station for row in rows):
        return ["with no bases, each station must have its own"]
    if uav.timing.has_inertia and (
        len(rotation.routes) != plan.n_uavs or set(rotation.flown) != free
    ):
        return ["rotation.routes does not have a route for each station"]
    trips = {station: _times(plan, station, own) for station, own in _by("station", rows).items()}
    faults = [
        *_flight_faults(rows, trips),
        *_station_faults(rows, trips, rotation.hours, uav),
        *_ground_faults(rows, uav),
        *_count_faults(rows, trips, rotation, uav),
        *_faults_of_the_whole(plan, rows),
    ]
    if rotation.routes:
        faults += route_faults(plan)
        admitted_m = TOO_NEAR_M if rotation.closest_m is None else rotation.closest_m
        too_near = near_misses(rotation, uav)
        faults += [one.in_words(rotation) for one in too_near if one.distance_m < admitted_m]
    else:
        faults += faults_without_routes(plan)
    more = len(faults) - _MOST_TOLD
    return faults[:_MOST_TOLD] + [f"the roster has {more:,} more faults"] * (more > 0)


def _times(plan: Plan, station: int, rows: list[Row]) -> Times:
    """Out and home together take at least as long as the straight flight from the base would.

    Release 1.2 stored no routes. So its rows are believed, as far as the straight flight allows.
    """
    uav, flight_range = plan.scenario.uav, plan.scenario.airspace.flight_range
    assert plan.rotation is not None and flight_range is not None
    timing, place_m = uav.timing, plan.positions_m[[station]]
    least_min = flight_range.least_from_min(place_m, np.array([[rows[0].base]]))[0, 0]
    if not plan.rotation.routes:
        out_min = max(row.arrive_min - row.takeoff_min for row in rows) - _TICK_MIN
        home_min = max(row.land_min - row.leave_min for row in rows) - _TICK_MIN
        out_min, home_min = max(out_min, least_min), max(home_min, least_min)
        return Times(out_min, home_min, _MOVING_IN_MIN + uav.handover_s / 60, uav.usable_min)
    route = plan.rotation.flown[station]
    out_min = timing.out_min(route.out_m)
    both_min = 2 * least_min - uav.lost_min(route.home_m[0, 2])
    home_min = max(timing.home_min(route.home_m, -route.landing_m), both_min - out_min)
    step_min = timing.legs_min(np.array([route.out_m[-1], route.home_m[0]]))[0]
    usable_min = uav.usable_min - float(uav.lost_min(route.whole_m[:, 2].max()))
    return Times(out_min, home_min, route.wait_s / 60 + step_min, usable_min)


def _by(key: str, rows: list[Row]) -> dict[int, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, key)].append(row)
    return groups


def _flight_faults(rows: list[Row], trips: dict[int, Times]) -> Iterator[str]:
    for row in rows:
        out_min, home_min, _, usable_min = trips[row.station]
        if row.arrive_min - row.takeoff_min < out_min - _SLACK_MIN:
            yield f"{row} arrives too soon: the way out takes {out_min:.2f} minutes"
        if row.land_min - row.leave_min < home_min - _SLACK_MIN:
            yield f"{row} lands too soon: the way home takes {home_min:.2f} minutes"
        if row.takeoff_min < 0 or row.leave_min < row.arrive_min:
            yield f"{row} has its times out of order"
        if (over_min := row.land_min - row.takeoff_min - usable_min) > _SLACK_MIN:
            yield f"{row} eats {over_min:.2f} minutes into the reserve"


def _station_faults(
    rows: list[Row], trips: dict[int, Times], hours: float, uav: Uav
) -> Iterator[str]:
    for station, own in _by("station", rows).items():
        own.sort(key=lambda row: row.arrive_min)
        out_min, _, moving_in_min, _ = trips[station]
        latest_min = _LATEST_START_MIN + moving_in_min + 2 * uav.launch_error_s / 60
        if own[0].arrive_min > latest_min + out_min:
            way = f"the way out takes {out_min:.2f} minutes"
            yield f"station {station} is empty until minute {own[0].arrive_min:g}, though {way}"
        held_until = list(accumulate((row.leave_min for row in own), max))
        for until, relief in zip(held_until, own[1:], strict=False):
            if relief.arrive_min > until + _SLACK_MIN:
                yield f"station {station} is empty from minute {until:g} to {relief.arrive_min:g}"
            elif relief.arrive_min > until - uav.overlap_s / 60 + _SLACK_MIN:
                yield f"{relief} leaves less than uav.handover_s for the handover, at the worst"
        if held_until[-1] < 60 * hours - _SLACK_MIN:
            yield f"station {station} is empty from minute {held_until[-1]:g} on"


def _ground_faults(rows: list[Row], uav: Uav) -> Iterator[str]:
    for kind in ("station", "aircraft", "battery"):
        for number, own in _by(kind, rows).items():
            if len({row.base for row in own}) > 1:
                yield f"{kind} {number} does not keep to one base"
    pauses = {
        "aircraft": ("swap", uav.swap_min),
        "battery": ("charge and swap", uav.charge_min + uav.swap_min),
    }
    for kind, (pause, due_min) in pauses.items():
        for number, own in _by(kind, rows).items():
            for before, after in pairwise(own):
                at = f"at minute {after.takeoff_min:g}"
                if (had_min := after.takeoff_min - before.land_min) < -_SLACK_MIN:
                    yield f"{kind} {number} is in two places {at}"
                elif had_min < due_min - _SLACK_MIN:
                    had = f"{had_min:.2f} of the {due_min:g} minutes of its {pause}"
                    yield f"{kind} {number} flies {at}, after only {had}"


def _count_faults(
    rows: list[Row], trips: dict[int, Times], rotation: Rotation, uav: Uav
) -> Iterator[str]:
    at_base = _by("base", rows)
    for base in range(len(rotation.bases["aircraft"])):
        own = at_base[base]
        stations = {row.station for row in own}
        changes = [(row.land_min + _SLACK_MIN, 1) for row in own]
        changes += [(row.land_min + uav.charge_min, -1) for row in own]
        held = [trips[station] for station in stations]
        true = {
            "stations": len(stations),
            "aircraft": len({row.aircraft for row in own}),
            "batteries": len({row.battery for row in own}),
            "chargers": max(accumulate((step for _, step in sorted(changes)), initial=0)),
            "least_aircraft": _tied_up(held, uav.swap_min),
            "least_batteries": _tied_up(held, uav.swap_min + uav.charge_min),
        }
        for need, count in true.items():
            listed = int(rotation.bases[need][base])
            is_rounded = need.startswith("least") and not rotation.routes
            if not count - _SLACK_MIN <= listed < count + 1 + is_rounded * _OLD_ROUNDING * count:
                yield f"base {base} lists {need} as {listed}, but that is {math.ceil(count)}"


def _faults_of_the_whole(plan: Plan, rows: list[Row]) -> Iterator[str]:
    used = {
        "aircraft": len({row.aircraft for row in rows}),
        "batteries": len({row.battery for row in rows}),
    }
    for what, count in plan.terms.stock.items():
        if used[what] > count:
            yield f"the roster takes {used[what]:,} {what}, and the stock is {count:,}"
    bases, area = len({row.base for row in rows}), plan.scenario.area
    if area.bases and bases > (area.max_bases or bases):
        yield f"{bases:,} bases are used, over area.max_bases"


def _tied_up(trips: list[Times], on_the_ground_min: float) -> float:
    """Each station takes as many as its whole cycle is times its stay."""
    return sum(
        (one.usable_min + on_the_ground_min)
        / max(one.usable_min - one.out_min - one.home_min, _SLACK_MIN)
        for one in trips
    )
