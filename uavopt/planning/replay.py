"""Checking a roster by playing it through. Nothing here is shared with `flight.roster`.

Only the ways are taken from `flight`, as they are what the missions fly. They are timed afresh.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from uavopt.flight.sorties import Sortie, sorties
from uavopt.model import Plan, Scenario, Uav
from uavopt.model.rotation import Rotation

_SLACK_MIN = 1e-4
_LATEST_START_MIN = 0.6  # of a station's first flight, beyond the time that moving in takes
_MOST_TOLD = 20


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


def replay(plan: Plan, timed_on: Scenario | None = None) -> list[str]:
    """Every fault of the plan's rotation, or the first few of many.

    If the roster was `timed_on` other ground, a first flight may take as long as it does there.
    """
    uav, rotation, bases = plan.scenario.uav, plan.rotation, plan.scenario.area.bases
    if rotation is None:
        is_due = uav.endurance_min and plan.usable and plan.n_uavs
        return ["the plan has an endurance, but no roster"] if is_due else []
    columns = (rotation.roster[key].tolist() for key in Row._fields)
    rows = sorted(map(Row, *columns), key=lambda row: row.takeoff_min)
    n_bases = len(bases.x_m) if bases else plan.n_uavs
    if empty := set(range(plan.n_uavs)) - {row.station for row in rows}:
        return [f"station {min(empty)} has no flight"]
    if any(row.station >= plan.n_uavs or row.base >= n_bases for row in rows):
        return ["the roster names a station or a base that is not in the plan"]
    if len(rotation.bases["aircraft"]) != n_bases:
        return ["rotation.bases does not have a row for each base"]
    if not bases and any(row.base != row.station for row in rows):
        return ["with no bases, each station must have its own"]
    ways = sorties(plan.scenario, plan.positions_m, rotation.base_of_station)
    if None in ways:
        return [f"no way leads to station {ways.index(None)} from its base"]
    flown = [way for way in ways if way]
    trips = [_timed(way, uav) for way in flown]
    due_min = [_first_arrival_min(way, uav) for way in flown]
    for way in sorties(timed_on, plan.positions_m, rotation.base_of_station) if timed_on else ():
        if way:
            due_min[way.uav] = max(due_min[way.uav], _first_arrival_min(way, uav))
    faults = [
        *_flight_faults(rows, trips, uav),
        *_station_faults(rows, trips, due_min, rotation.hours, uav),
        *_ground_faults(rows, uav),
        *_count_faults(rows, trips, rotation, uav),
    ]
    more = len(faults) - _MOST_TOLD
    return faults[:_MOST_TOLD] + [f"the roster has {more:,} more faults"] * (more > 0)


def _timed(sortie: Sortie, uav: Uav) -> tuple[float, float]:
    """The minutes out and home. Each takes at least as long as the straight way would."""
    first, last = sortie.way_m[0].tolist(), sortie.way_m[-1].tolist()
    out = [[*first[:2], 0], *sortie.way_m[: sortie.station].tolist()]
    home = [*sortie.way_m[sortie.station :].tolist(), [*last[:2], sortie.landing_m]]
    out_s, home_s = (
        sum(
            max(math.dist(a[:2], b[:2]) / uav.speed_mps, abs(a[2] - b[2]) / uav.climb_mps)
            for a, b in pairwise(way)
        )
        for way in (out, home)
    )
    return max(out_s / 60, sortie.least_min), max(home_s / 60, sortie.least_min)


def _first_arrival_min(sortie: Sortie, uav: Uav) -> float:
    """The minute by which the first aircraft must have come to its station."""
    return _LATEST_START_MIN + sortie.trip.moving_in_min + _timed(sortie, uav)[0]


def _by(key: str, rows: list[Row]) -> dict[int, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, key)].append(row)
    return groups


def _longest_min(uav: Uav) -> float:
    return (uav.endurance_min or 0) - (uav.endurance_min or 0) * uav.reserve


def _flight_faults(rows: list[Row], trips: list[tuple[float, float]], uav: Uav) -> Iterator[str]:
    for row in rows:
        out_min, home_min = trips[row.station]
        if row.arrive_min - row.takeoff_min < out_min - _SLACK_MIN:
            yield f"{row} arrives too soon: the way out takes {out_min:.2f} minutes"
        if row.land_min - row.leave_min < home_min - _SLACK_MIN:
            yield f"{row} lands too soon: the way home takes {home_min:.2f} minutes"
        if row.takeoff_min < 0 or row.leave_min < row.arrive_min:
            yield f"{row} has its times out of order"
        if (over_min := row.land_min - row.takeoff_min - _longest_min(uav)) > _SLACK_MIN:
            yield f"{row} eats {over_min:.2f} minutes into the reserve"


def _station_faults(
    rows: list[Row], trips: list[tuple[float, float]], due_min: list[float], hours: float, uav: Uav
) -> Iterator[str]:
    for station, own in _by("station", rows).items():
        own.sort(key=lambda row: row.arrive_min)
        if own[0].arrive_min > due_min[station]:
            way = f"the way out takes {trips[station][0]:.2f} minutes"
            yield f"station {station} is empty until minute {own[0].arrive_min:g}, though {way}"
        held_until = list(accumulate((row.leave_min for row in own), max))
        for until, relief in zip(held_until, own[1:], strict=False):
            if relief.arrive_min > until + _SLACK_MIN:
                yield f"station {station} is empty from minute {until:g} to {relief.arrive_min:g}"
            elif relief.arrive_min > until - uav.handover_s / 60 + _SLACK_MIN:
                yield f"{relief} leaves less than uav.handover_s for the handover"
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
    rows: list[Row], trips: list[tuple[float, float]], rotation: Rotation, uav: Uav
) -> Iterator[str]:
    at_base, flight_min = _by("base", rows), _longest_min(uav)
    for base in range(len(rotation.bases["aircraft"])):
        own = at_base[base]
        stations = {row.station for row in own}
        changes = [(row.land_min + _SLACK_MIN, 1) for row in own]
        changes += [(row.land_min + uav.charge_min, -1) for row in own]
        visits = sum(1 / max(flight_min - sum(trips[one]), _SLACK_MIN) for one in stations)
        true = {
            "stations": len(stations),
            "aircraft": len({row.aircraft for row in own}),
            "batteries": len({row.battery for row in own}),
            "chargers": max(accumulate((step for _, step in sorted(changes)), initial=0)),
            "least_aircraft": visits * (flight_min + uav.swap_min),
            "least_batteries": visits * (flight_min + uav.swap_min + uav.charge_min),
        }
        for need, count in true.items():
            listed = int(rotation.bases[need][base])
            if not count - _SLACK_MIN <= listed < count + 1:
                yield f"base {base} lists {need} as {listed}, but that is {math.ceil(count)}"
