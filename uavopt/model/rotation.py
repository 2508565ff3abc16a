"""Who flies when, so that every station of a plan stays occupied."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError, number
from uavopt.model.arrays import Array
from uavopt.model.space.uav import Uav

WHO = ("aircraft", "battery", "station", "base")
WHEN = ("takeoff_min", "arrive_min", "leave_min", "land_min")
CLOCK = {key: key.replace("_min", "_time") for key in WHEN}  # the same times, from a start
NEEDS = ("stations", "aircraft", "batteries", "chargers", "least_aircraft", "least_batteries")
_USUAL_HOURS, _HOURS = 24.0, (0.01, 2400)


class Route(NamedTuple):
    """What every flight to one station flies, as corners (x, y, altitude).

    out_m   from the ground of the pad to a point beside the station
    wait_s  for which a relief waits there, before it moves in
    home_m  from the station to the ground of the landing pad
    """

    out_m: Array
    wait_s: int
    home_m: Array

    @property
    def whole_m(self) -> Array:
        return np.vstack([self.out_m, self.home_m])

    @property
    def landing_m(self) -> float:
        """By how much the landing pad is higher than the other."""
        return float(self.home_m[-1, 2] - self.out_m[0, 2])


@dataclass(frozen=True, eq=False)
class Rotation:
    """A *station* is the place of one of a plan's UAVs, which several aircraft hold in turn.

    hours   for which every station is held, from the first take-off
    roster  the columns `WHO` and `WHEN`, with a row for each flight
    bases   the columns `NEEDS`, with a row for each base. The last two are the fewest that could
            hold its stations with no end, by these ways. Other bases for them might need fewer
    routes  one for each station, or None for one that is tethered. A roster of release 1.2 has none
    start   the clock time of the first take-off, if it was given
    closest_m  how near two aircraft may come, if that is too near
    """

    hours: float
    roster: dict[str, Array]
    bases: dict[str, Array]
    routes: tuple[Route | None, ...] = ()
    start: datetime | None = None
    closest_m: float | None = None

    def __repr__(self) -> str:
        needs = ", ".join(f"{need}: {self.totals[need]:,}" for need in NEEDS[:4])
        return f"<Rotation for {self.hours:g} h. Flights: {len(self.roster['station']):,}, {needs}>"

    @property
    def totals(self) -> dict[str, int]:
        """Each of `NEEDS`, summed over the bases."""
        return {need: int(counts.sum()) for need, counts in self.bases.items()}

    @property
    def flown(self) -> dict[int, Route]:
        """The route of each station that is not tethered."""
        return {station: route for station, route in enumerate(self.routes) if route is not None}

    @property
    def bases_by_station(self) -> dict[int, int]:
        stations, first = np.unique(self.roster["station"], return_index=True)
        return dict(zip(stations.tolist(), self.roster["base"][first].tolist(), strict=True))

    @property
    def base_of_station(self) -> list[int | None]:
        """None for one that is tethered."""
        bases = self.bases_by_station
        return [bases.get(station) for station in range(len(self.routes) or len(bases))]

    def has_the_roster(self, roster: dict[str, Array]) -> bool:
        return all(np.array_equal(roster[key], self.roster[key]) for key in WHO + WHEN)

    @property
    def table(self) -> dict[str, Array]:
        """The roster and, if there is a start, each of its times by the clock."""
        if (start := self.start) is None:
            return self.roster

        def by_the_clock(minutes: Array) -> Array:
            times = (start + timedelta(seconds=seconds) for seconds in (60 * minutes).round())
            return np.array([time.isoformat() for time in times], dtype=object)

        return self.roster | {name: by_the_clock(self.roster[key]) for key, name in CLOCK.items()}

    @property
    def workload(self) -> dict[str, Array]:
        """For each base: the launches in its busiest hour, and the most aircraft in the air."""
        launches, aloft = np.zeros((2, len(self.bases["stations"])), dtype=int)
        for base in np.unique(self.roster["base"]):
            is_own = self.roster["base"] == base
            takeoff, land = (
                np.sort(self.roster[key][is_own]) for key in ("takeoff_min", "land_min")
            )
            so_far = np.arange(1, len(takeoff) + 1)
            launches[base] = (so_far - np.searchsorted(takeoff + 60, takeoff, "right")).max()
            aloft[base] = (so_far - np.searchsorted(land, takeoff, "right")).max()
        return {"launches_an_hour": launches, "in_the_air": aloft}


def checked_hours(hours: float | None, uav: Uav) -> float:
    if hours is not None and not uav.endurance_min:
        raise InputError("--hours is for a roster; set uav.endurance_min, or leave it out")
    return _USUAL_HOURS if hours is None else number("--hours", hours, *_HOURS)


def checked_start(start: datetime | str | None, uav: Uav) -> datetime | None:
    """To the second. A time zone becomes the offset that it has at the start."""
    if start is None:
        return None
    if not uav.endurance_min:
        raise InputError("--start is for a roster; set uav.endurance_min, or leave it out")
    try:
        time = datetime.fromisoformat(start.isoformat() if isinstance(start, datetime) else start)
        time + timedelta(hours=2 * _HOURS[1])
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"--start takes a time in ISO 8601, such as 2027-03-01T06:00+01:00, not {start!r}"
        ) from None
    return time.replace(microsecond=0)
