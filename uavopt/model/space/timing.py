"""How long a mission takes on the slower of ArduCopter and PX4, at their default accelerations.

Every leg is timed from rest to rest. PX4 does stop wherever the height changes, and no corner takes
longer than a stop. ArduCopter accelerates more gently, so its limits are the ones that count.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uavopt.model.arrays import Array

_LEVEL_MPS2, _VERTICAL_MPS2 = 2.5, 1.0  # ArduCopter's WPNAV_ACCEL and WPNAV_ACCEL_Z
_EASING_S = 3.4  # in which the acceleration builds up and dies down, at a jerk of 1 m/s³
_SPOOL_UP_S = 2.0
_NEAR_THE_GROUND_M = 10.0  # above the take-off pad. Below that, the next two speeds hold
_TAKEOFF_MPS, _LANDING_MPS = 1.5, 0.5  # PX4's MPC_TKO_SPEED, and ArduCopter's LAND_SPEED


@dataclass(frozen=True)
class Timing:
    """Speeds are over the ground. Without `has_inertia`, a leg is just its length over its speed.

    >>> timing = Timing(speed_mps=12, climb_mps=3, descent_mps=1.5)
    >>> round(60 * float(timing.leg_min(1200, -30)), 1)
    108.2
    """

    speed_mps: float
    climb_mps: float
    descent_mps: float
    has_inertia: bool = True

    @property
    def stop_min(self) -> float:
        """What starting and stopping add to a leg at the most, whatever its length and slope."""
        vertical_mps = max(self.climb_mps, self.descent_mps)
        speeding_up_s = max(self.speed_mps / _LEVEL_MPS2, vertical_mps / _VERTICAL_MPS2)
        return (speeding_up_s + _EASING_S) / 60 if self.has_inertia else 0.0

    @property
    def takeoff_min(self) -> float:
        """What a take-off adds to the leg that climbs from the pad."""
        slower_s = _NEAR_THE_GROUND_M * max(1 / _TAKEOFF_MPS - 1 / self.climb_mps, 0)
        return (_SPOOL_UP_S + slower_s) / 60 if self.has_inertia else 0.0

    def landing_min(self, lower_m: float = 0.0) -> float:
        """What a landing adds to its leg, on a pad that lies so much lower than the take-off's."""
        slow_m = _NEAR_THE_GROUND_M + max(lower_m, 0)
        slower_s = slow_m * max(1 / _LANDING_MPS - 1 / self.descent_mps, 0)
        return slower_s / 60 if self.has_inertia else 0.0

    def cruise_min(self, level_m: ArrayLike, rise_m: ArrayLike) -> Array:
        """At full speed throughout: the longer of the level time and the vertical time."""
        vertical_s = np.maximum(
            np.divide(rise_m, self.climb_mps), np.divide(rise_m, -self.descent_mps)
        )
        return np.maximum(np.divide(level_m, self.speed_mps), vertical_s) / 60

    def leg_min(self, level_m: ArrayLike, rise_m: ArrayLike) -> Array:
        cruise_min = self.cruise_min(level_m, rise_m)
        return cruise_min + self.stop_min * (cruise_min > 0)

    def legs_min(self, way_m: Array) -> Array:
        """The time of each leg between the corners (n, 3) of a way."""
        legs_m = np.diff(way_m, axis=0)
        return self.leg_min(np.hypot(*legs_m[:, :2].T), legs_m[:, 2])

    def out_min(self, way_m: Array) -> float:
        """For a way that starts on the ground."""
        return self.takeoff_min + float(self.legs_min(way_m).sum())

    def home_min(self, way_m: Array, lower_m: float = 0.0) -> float:
        """For a way that ends on the ground."""
        return float(self.legs_min(way_m).sum()) + self.landing_min(lower_m)
