"""The autopilots' parameters that a mission needs: its fence, its height of return and its speeds.

Names, units and ranges are those of ArduPilot's "Complete Parameter List" for Copter and of PX4's
"Parameter Reference".
"""

import math

import numpy as np

from uavopt.flight.paths import Flight
from uavopt.model import Uav

_FENCE_ABOVE_M, _FENCE_BEYOND_M = 20, 50  # of all that is flown, for overshoot and for drift
# ArduCopter's FENCE_TYPE is the sum of these bits. A limit beyond its range is left off.
_ALTITUDE_FENCE, _CIRCLE_FENCE, _POLYGON_FENCE = 1, 2, 4
_MOST_ALTITUDE_M, _MOST_RADIUS_M = 1000, 10_000
_PX4_INT, _PX4_FLOAT = 6, 9  # MAVLink's types of parameters


def parameter_files(flight: Flight, return_m: float, speeds: Uav | None = None) -> dict[str, str]:
    """By their endings: Mission Planner's file for ArduCopter, and QGroundControl's for PX4."""
    from_pad_m = np.hypot(*(flight.way_m[:, :2] - flight.way_m[0, :2]).T)
    radius_m = math.ceil(from_pad_m.max()) + _FENCE_BEYOND_M
    altitude_m = math.ceil(max(return_m, flight.way_m[:, 2].max())) + _FENCE_ABOVE_M
    return {
        ".arducopter.param": _arducopter(radius_m, altitude_m, math.ceil(return_m), speeds),
        ".px4.params": _px4(radius_m, altitude_m, return_m, speeds),
    }


def _arducopter(radius_m: int, altitude_m: int, return_m: int, speeds: Uav | None) -> str:
    kinds = _POLYGON_FENCE + _CIRCLE_FENCE * (radius_m <= _MOST_RADIUS_M)
    kinds += _ALTITUDE_FENCE * (altitude_m <= _MOST_ALTITUDE_M)
    values: dict[str, float] = {
        "FENCE_ENABLE": 1,
        "FENCE_TYPE": kinds,
        "FENCE_ALT_MAX": min(altitude_m, _MOST_ALTITUDE_M),
        "FENCE_RADIUS": min(radius_m, _MOST_RADIUS_M),
        "RTL_ALT": 100 * return_m,  # in centimetres, up to Copter 4.6
        "RTL_ALT_M": return_m,  # its successor
        "RTL_ALT_TYPE": 0,  # above home, and not above the terrain
        "RTL_CONE_SLOPE": 0,  # the whole height, even near home
    }
    if speeds:
        ways = {"": speeds.speed_mps, "_UP": speeds.climb_mps, "_DN": speeds.climb_mps}
        for end, mps in ways.items():
            values |= {f"WPNAV_SPEED{end}": round(100 * mps), f"WP_SPD{end}": mps}  # as RTL_ALT
    return "".join(f"{name},{value}\n" for name, value in values.items())


def _px4(radius_m: int, altitude_m: int, return_m: float, speeds: Uav | None) -> str:
    values = {
        "GF_MAX_HOR_DIST": float(radius_m if radius_m <= _MOST_RADIUS_M else 0),  # 0 is no limit
        "GF_MAX_VER_DIST": float(altitude_m),
        "MIS_DIST_1WP": float(min(radius_m, _MOST_RADIUS_M)),
        "RTL_RETURN_ALT": float(return_m),
        "RTL_CONE_ANG": 0,  # the whole height, even near home
    }
    if speeds:
        values["MPC_XY_CRUISE"] = speeds.speed_mps
        values |= dict.fromkeys(["MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN"], speeds.climb_mps)
    rows = (
        f"1\t1\t{name}\t{value}\t{_PX4_INT if isinstance(value, int) else _PX4_FLOAT}\n"
        for name, value in values.items()
    )
    return "# Vehicle-Id Component-Id Name Value Type\n" + "".join(rows)
