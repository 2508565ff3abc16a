"""Who flies when, so that every station of a plan stays occupied."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, number
from uavopt.model.arrays import Array
from uavopt.model.space.uav import Uav

WHO = ("aircraft", "battery", "station", "base")
WHEN = ("takeoff_min", "arrive_min", "leave_min", "land_min")
NEEDS = ("stations", "aircraft", "batteries", "chargers", "least_aircraft", "least_batteries")
_USUAL_HOURS, _HOURS = 24.0, (0.01, 2400)


@dataclass(frozen=True, eq=False)
class Rotation:
    """A *station* is the place of one of a plan's UAVs, which several aircraft hold in turn.

    hours   for which every station is held, from the first take-off
    roster  the columns `WHO` and `WHEN`, with a row for each flight
    bases   the columns `NEEDS`, with a row for each base. The last two are the fewest that could
            hold its stations with no end, by these ways. Other bases for them might need fewer
    """

    hours: float
    roster: dict[str, Array]
    bases: dict[str, Array]

    def __repr__(self) -> str:
        needs = ", ".join(f"{need}: {self.totals[need]:,}" for need in NEEDS[:4])
        return f"<Rotation for {self.hours:g} h. Flights: {len(self.roster['station']):,}, {needs}>"

    @property
    def totals(self) -> dict[str, int]:
        """Each of `NEEDS`, summed over the bases."""
        return {need: int(counts.sum()) for need, counts in self.bases.items()}

    @property
    def base_of_station(self) -> list[int]:
        first = np.unique(self.roster["station"], return_index=True)[1]
        return list(self.roster["base"][first].tolist())


def checked_hours(hours: float | None, uav: Uav) -> float:
    if hours is not None and not uav.endurance_min:
        raise InputError("--hours is for a roster; set uav.endurance_min, or leave it out")
    return _USUAL_HOURS if hours is None else number("--hours", hours, *_HOURS)
