"""What one UAV can do."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, interval, number, whole
from uavopt.model.arrays import Array
from uavopt.model.since_version import added
from uavopt.model.space.timing import Timing

LEAST_GAP_M = 10.0  # kept from zones and other UAVs where there is room, for errors of navigation
LEAST_STAY_MIN = 5.0  # at a station, for it to be allowed
# The keys that act only beside `endurance_min`, each with its least and its most.
OF_ROTATION = {
    "reserve": (0, 0.9),
    "speed_mps": (0.1, 200),
    "climb_mps": (0.01, 100),
    "swap_min": (0, 1e4),
    "charge_min": (0, 1e4),
    "handover_s": (0, 120),
    "descent_mps": (0.01, 100),
    "launch_error_s": (0, 300),
    "wind_mps": (0, 100),
    "max_wind_mps": (0, 100),
    "endurance_at_m": (-500, 9000),
}
# The speeds that both ArduCopter and PX4 can be set to, by their references of parameters.
AUTOPILOT_MPS = {"speed_mps": (3, 20), "climb_mps": (0.5, 8), "descent_mps": (0.5, 4)}
# The standard atmosphere's density goes with (1 − lapse × altitude) to this power.
_LAPSE_PER_M, _DENSITY_EXPONENT = 2.256e-5, 4.256


@dataclass(frozen=True)
class Uav:
    """The `[uav]` table of a scenario.

    max_power_w       the cap on each UAV's transmit power
    altitude_m        the lowest and the highest height above the ground, or one fixed height
    min_separation_m  the least horizontal distance between two UAVs
    clearance_m       the least height above the ground on the way there and back
    endurance_min     minutes aloft with the payload, from full to empty, if that is limited
    reserve           the share of that which is left on landing
    speed_mps         in level flight, through the air
    climb_mps         upward
    swap_min          on the ground between two flights
    charge_min        to charge one set of batteries
    handover_s        by which a relief arrives before the aircraft that it relieves leaves
    descent_mps       downward
    launch_error_s    by which any launch may be early or late
    wind_mps          the strongest wind, from any side, in which the missions keep their times
    max_wind_mps      the strongest that the aircraft may fly in
    endurance_at_m    the height above the sea at which the endurance was measured, if that counts
    tethered          how many UAVs can hang on a cable; by default one for each of `area.tethers`
    tether_m          the length of such a cable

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
    descent_mps: float = added(1.5, version=4)
    launch_error_s: float = added(10.0, version=4)
    wind_mps: float = added(0.0, version=4)
    max_wind_mps: float = added(12.0, version=4)
    endurance_at_m: float | None = added(None, version=4)
    tethered: int | None = added(None, version=4)
    tether_m: float = added(100.0, version=4)
    # No key, and never stored. It is false in the plans of release 1.2, which keep their timing.
    _has_inertia: ClassVar[bool] = True

    def __post_init__(self) -> None:
        fixed = isinstance(self.altitude_m, int | float)
        heights = [self.altitude_m] * 2 if fixed else self.altitude_m
        checked = {
            "max_power_w": number("uav.max_power_w", self.max_power_w, 1e-12, 1e9),
            "altitude_m": interval("uav.altitude_m", heights, 1, 1e5),
            "min_separation_m": number("uav.min_separation_m", self.min_separation_m, 0, 1e6),
            "clearance_m": number("uav.clearance_m", self.clearance_m, 1, 1e4),
            "tether_m": number("uav.tether_m", self.tether_m, 1, 1e4),
        }
        if self.tethered is not None:
            checked["tethered"] = whole("uav.tethered", self.tethered)
        for key, span in OF_ROTATION.items():
            if key != "endurance_at_m" or self.endurance_at_m is not None:
                checked[key] = number(f"uav.{key}", getattr(self, key), *span)
        if self.endurance_min is not None:
            checked["endurance_min"] = number("uav.endurance_min", self.endurance_min, 0.01, 1e6)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        self._require_a_wind_to_fly_in()

    def _require_a_wind_to_fly_in(self) -> None:
        wind = f"uav.wind_mps is {self.wind_mps:g}"
        if self.wind_mps > self.max_wind_mps:
            raise InputError(
                f"{wind}, but the aircraft may fly in only {self.max_wind_mps:g} m/s; "
                "if it is rated for more, raise uav.max_wind_mps"
            )
        if self.wind_mps >= self.speed_mps:
            raise InputError(
                f"{wind}, against which uav.speed_mps of {self.speed_mps:g} gains nothing"
            )

    @property
    def usable_min(self) -> float:
        """The longest flight that leaves the reserve."""
        return (self.endurance_min or np.inf) * (1 - self.reserve)

    def lost_min(self, altitude_m: ArrayLike) -> Array:
        """What thinner air takes off `usable_min`. Endurance goes with the root of the density."""
        if self.endurance_at_m is None:
            return np.zeros(np.shape(altitude_m))
        thinning = (1 - _LAPSE_PER_M * np.asarray(altitude_m)) / (
            1 - _LAPSE_PER_M * self.endurance_at_m
        )
        return self.usable_min * (1 - thinning.clip(0, 1) ** (_DENSITY_EXPONENT / 2))

    @property
    def overlap_s(self) -> float:
        """By which a relief is due before the other leaves.

        One may have been launched late, and the other early. And that one starts its stay sooner
        than is counted if it moves in briskly.
        """
        errors_s = 2 * self.launch_error_s + 60 * self.timing.stop_min
        return self.handover_s + (errors_s if self._has_inertia else 0)

    @property
    def leeway_s(self) -> float:
        """From a relief's arrival until the other has surely left."""
        return self.overlap_s + (2 * self.launch_error_s if self._has_inertia else 0)

    @property
    def least_stay_min(self) -> float:
        """A stay holds two handovers, which large errors of launch make long."""
        if not self._has_inertia:
            return LEAST_STAY_MIN
        return max(LEAST_STAY_MIN, 2 * (self.leeway_s / 60 + self.timing.stop_min))

    @property
    def asked_mps(self) -> dict[str, float]:
        """The speeds over the ground, which leave enough airspeed to hold them against the wind."""
        speeds = {key: getattr(self, key) for key in AUTOPILOT_MPS}
        return speeds | {"speed_mps": self.speed_mps - self.wind_mps}

    @property
    def timing(self) -> Timing:
        """No mission is faster than the autopilots can be set to."""
        if not self._has_inertia:
            return Timing(self.speed_mps, self.climb_mps, self.climb_mps, has_inertia=False)
        level, up, down = (min(mps, AUTOPILOT_MPS[key][1]) for key, mps in self.asked_mps.items())
        return Timing(level, up, down)

    def timed(self, with_inertia: bool) -> "Uav":
        uav = replace(self)
        object.__setattr__(uav, "_has_inertia", with_inertia)
        return uav
