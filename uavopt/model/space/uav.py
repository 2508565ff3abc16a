"""What one UAV can do."""

from dataclasses import dataclass

from uavopt.errors import interval, number
from uavopt.model.added import added


@dataclass(frozen=True)
class Uav:
    """The `[uav]` table of a scenario.

    max_power_w       the cap on each UAV's transmit power
    altitude_m        the lowest and the highest height above the ground, or one fixed height
    min_separation_m  the least horizontal distance between two UAVs
    clearance_m       the least height above the ground on the way there and back

    >>> Uav(max_power_w=5, altitude_m=100).altitude_m
    (100.0, 100.0)
    """

    max_power_w: float = 1.0
    altitude_m: tuple[float, float] = (60.0, 120.0)
    min_separation_m: float = 0.0
    clearance_m: float = added(30.0, version=3)

    def __post_init__(self) -> None:
        fixed = isinstance(self.altitude_m, int | float)
        heights = [self.altitude_m] * 2 if fixed else self.altitude_m
        checked = {
            "max_power_w": number("uav.max_power_w", self.max_power_w, 1e-12, 1e9),
            "altitude_m": interval("uav.altitude_m", heights, 1, 1e5),
            "min_separation_m": number("uav.min_separation_m", self.min_separation_m, 0, 1e6),
            "clearance_m": number("uav.clearance_m", self.clearance_m, 1, 1e4),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)
