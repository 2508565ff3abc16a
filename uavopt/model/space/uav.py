"""What one UAV can do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import interval, number
from uavopt.model.arrays import Array
from uavopt.model.since_version import added

LEAST_GAP_M = 10.0  # kept from zones and other UAVs where there is room, for errors of navigation
# The keys that act only beside `endurance_min`, each with its least and its most.
OF_ROTATION = {
    "reserve": (0, 0.9),
    "speed_mps": (0.1, 200),
    "climb_mps": (0.01, 100),
    "swap_min": (0, 1e4),
    "charge_min": (0, 1e4),
    "handover_s": (0, 120),
}


@dataclass(frozen=True)
class Uav:
    """The `[uav]` table of a scenario.

    max_power_w       the cap on each UAV's transmit power
    altitude_m        the lowest and the highest height above the ground, or one fixed height
    min_separation_m  the least horizontal distance between two UAVs
    clearance_m       the least height above the ground on the way there and back
    endurance_min     minutes aloft with the payload, from full to empty, if that is limited
    reserve           the share of that which is left on landing
    speed_mps         in level flight
    climb_mps         up or down
    swap_min          on the ground between two flights
    charge_min        to charge one set of batteries
    handover_s        by which a relief arrives before the aircraft that it relieves leaves

    >>> Uav(max_power_w=5, altitude_m=100).altitude_m
    (100.0, 100.0)
    """

    max_power_w: float = 1.0
    altitude_m: tuple[float, float] = (60.0, 120.0)
    min_separation_m: float = 0.0
    clearance_m: float = added(30.0, version=3)
    endurance_min: float | None = added(None, version=3)
    reserve: float = added(0.2, version=3)
    speed_mps: float = added(12.0, version=3)
    climb_mps: float = added(3.0, version=3)
    swap_min: float = added(5.0, version=3)
    charge_min: float = added(60.0, version=3)
    handover_s: float = added(2.0, version=3)

    def __post_init__(self) -> None:
        fixed = isinstance(self.altitude_m, int | float)
        heights = [self.altitude_m] * 2 if fixed else self.altitude_m
        checked = {
            "max_power_w": number("uav.max_power_w", self.max_power_w, 1e-12, 1e9),
            "altitude_m": interval("uav.altitude_m", heights, 1, 1e5),
            "min_separation_m": number("uav.min_separation_m", self.min_separation_m, 0, 1e6),
            "clearance_m": number("uav.clearance_m", self.clearance_m, 1, 1e4),
        }
        for key, span in OF_ROTATION.items():
            checked[key] = number(f"uav.{key}", getattr(self, key), *span)
        if self.endurance_min is not None:
            checked["endurance_min"] = number("uav.endurance_min", self.endurance_min, 0.01, 1e6)
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    @property
    def usable_min(self) -> float:
        """The longest flight that leaves the reserve."""
        return (self.endurance_min or np.inf) * (1 - self.reserve)

    def leg_min(self, level_m: ArrayLike, rise_m: ArrayLike) -> Array:
        """A straight leg takes the longer of its level time and its climbing or sinking time."""
        return np.maximum(np.divide(level_m, self.speed_mps), np.abs(rise_m) / self.climb_mps) / 60

    def legs_min(self, way_m: Array) -> Array:
        """The time of each leg between the corners (n, 3) of a way."""
        legs_m = np.diff(way_m, axis=0)
        return self.leg_min(np.hypot(*legs_m[:, :2].T), legs_m[:, 2])
