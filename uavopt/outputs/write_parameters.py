"""The autopilots' parameters that a mission needs: its fence, its failsafes and its speeds.

Names, units and ranges are those of ArduPilot's "Complete Parameter List" for Copter and of PX4's
"Parameter Reference". Where ArduCopter 4.7 renamed a parameter, both names are given.
"""

import math

import numpy as np

from uavopt.flight.lanes import ACCEPTANCE_M
from uavopt.flight.paths import Flight
from uavopt.model.space.timing import Timing

_FENCE_ABOVE_M, _FENCE_BEYOND_M = 20, 50  # of all that is flown, for overshoot and for drift
# ArduCopter's FENCE_TYPE is the sum of these bits. A limit beyond its range is left off.
_ALTITUDE_FENCE, _CIRCLE_FENCE, _POLYGON_FENCE = 1, 2, 4
_MOST_ALTITUDE_M, _MOST_RADIUS_M = 1000, 10_000
_LAND, _RETURN = 1, 2  # ArduCopter's actions on a low battery
_RETURN_THEN_LAND = 3  # PX4's: at the critical level, and at that of emergency
_PX4_CAPS_MPS = {"MPC_XY_VEL_MAX": 12.0, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_VEL_MAX_DN": 1.5}
_INT8, _INT32, _FLOAT = 2, 6, 9  # MAVLink's types of parameters

Parameters = dict[str, tuple[float, int]]  # each one's value and type


def parameter_files(
    flight: Flight, return_m: float, timing: Timing | None = None
) -> dict[str, str]:
    """By their endings. Mission Planner reads the first, and QGroundControl the other two."""
    from_pad_m = np.hypot(*(flight.way_m[:, :2] - flight.way_m[0, :2]).T)
    radius_m = math.ceil(from_pad_m.max()) + _FENCE_BEYOND_M
    altitude_m = math.ceil(max(return_m, flight.way_m[:, 2].max())) + _FENCE_ABOVE_M
    copter = _arducopter(radius_m, altitude_m, math.ceil(return_m), timing)
    return {
        ".arducopter.param": "".join(f"{name},{value}\n" for name, (value, _) in copter.items()),
        ".arducopter.params": _five_columns(copter),
        ".px4.params": _five_columns(_px4(radius_m, altitude_m, return_m, timing)),
    }


def _five_columns(values: Parameters) -> str:
    rows = (f"1\t1\t{name}\t{value}\t{kind}\n" for name, (value, kind) in values.items())
    return "# Vehicle-Id Component-Id Name Value Type\n" + "".join(rows)


def _arducopter(radius_m: int, altitude_m: int, return_m: int, timing: Timing | None) -> Parameters:
    kinds = _POLYGON_FENCE + _CIRCLE_FENCE * (radius_m <= _MOST_RADIUS_M)
    kinds += _ALTITUDE_FENCE * (altitude_m <= _MOST_ALTITUDE_M)
    values: Parameters = {
        "FENCE_ENABLE": (1, _INT8),
        "FENCE_TYPE": (kinds, _INT8),
        "FENCE_ALT_MAX": (min(altitude_m, _MOST_ALTITUDE_M), _FLOAT),
        "FENCE_RADIUS": (min(radius_m, _MOST_RADIUS_M), _FLOAT),
        "RTL_ALT": (100 * return_m, _INT32),  # in centimetres
        "RTL_ALT_M": (return_m, _FLOAT),
        "RTL_ALT_TYPE": (0, _INT8),  # above home, and not above the terrain
        "RTL_CONE_SLOPE": (0, _FLOAT),  # the whole height, even near home
        "BATT_FS_LOW_ACT": (_RETURN, _INT8),
        "BATT_FS_CRT_ACT": (_LAND, _INT8),
        "WPNAV_RADIUS": (round(100 * ACCEPTANCE_M), _FLOAT),
        "WP_RADIUS_M": (ACCEPTANCE_M, _FLOAT),
    }
    for end, mps in zip(["", "_UP", "_DN"], _speeds_mps(timing), strict=False):
        values[f"WPNAV_SPEED{end}"] = round(100 * mps), _FLOAT
        values[f"WP_SPD{end}"] = mps, _FLOAT
    return values


def _px4(radius_m: int, altitude_m: int, return_m: float, timing: Timing | None) -> Parameters:
    """A speed counts only up to its cap, so a cap is raised where its default is too low."""
    floats = {
        "GF_MAX_HOR_DIST": radius_m if radius_m <= _MOST_RADIUS_M else 0,  # 0 is no limit
        "GF_MAX_VER_DIST": altitude_m,
        "MIS_DIST_1WP": min(radius_m, _MOST_RADIUS_M),
        "RTL_RETURN_ALT": return_m,
        "NAV_ACC_RAD": ACCEPTANCE_M,
    }
    names = "MPC_XY_CRUISE", "MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN"
    for name, cap, mps in zip(names, _PX4_CAPS_MPS, _speeds_mps(timing), strict=False):
        floats |= {cap: max(mps, _PX4_CAPS_MPS[cap]), name: mps}
    return {name: (float(value), _FLOAT) for name, value in floats.items()} | {
        "RTL_CONE_ANG": (0, _INT32),  # the whole height, even near home
        "COM_LOW_BAT_ACT": (_RETURN_THEN_LAND, _INT32),
    }


def _speeds_mps(timing: Timing | None) -> list[float]:
    """Level, up and down. A mission with no roster keeps the vehicle's own."""
    speeds = (timing.speed_mps, timing.climb_mps, timing.descent_mps) if timing else ()
    return [round(mps, 4) for mps in speeds]
