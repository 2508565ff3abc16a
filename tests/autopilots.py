"""Kinematic models of ArduCopter and PX4, which fly the files that uavopt writes.

They share no code with uavopt. They follow the autopilots' documented defaults and the logic of
their trajectory generators, in still air and with perfect tracking. No real aircraft checked them.
"""

import json
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pymavlink import mavwp

STEP_S = 0.1
TAKEOFF, LAND = 22, 21


class Item(NamedTuple):
    command: int
    at_m: np.ndarray  # x, y and the height above home
    hold_s: float


class Flown(NamedTuple):
    """A position (x, y, altitude) for each step of time, from the launch to the touchdown."""

    track_m: np.ndarray

    @property
    def minutes(self):
        return len(self.track_m) * STEP_S / 60


def _items(rows, to_metres, ground_m):
    """From rows (command, lat, lon, height, hold). The landing ends on the real ground."""
    xy_m = np.transpose(to_metres(*np.transpose([(row[2], row[1]) for row in rows])))
    home_m = ground_m(xy_m[0])
    items = [Item(r[0], np.append(xy, r[3]), r[4]) for r, xy in zip(rows, xy_m, strict=True)]
    assert (items[0].command, items[-1].command) == (TAKEOFF, LAND)
    assert all(item.at_m[2] != 0 for item in items[:-1]), "ArduCopter takes 0 for 'as before'"
    assert all(0 <= item.hold_s < 2**16 for item in items)
    items[-1].at_m[2] = ground_m(xy_m[-1]) - home_m
    return items, home_m


def _hold(at_m, seconds):
    return np.tile(at_m, (round(seconds / STEP_S), 1))


# ArduCopter flies S-curves. It starts the next leg early, if the corner stays within its radius.


def _s_curve(start_m, end_m, level_mps, up_mps, down_mps):
    """The displacement at each step. Each limit is a moving average over the speed."""
    leg_m = end_m - start_m
    if (length_m := np.linalg.norm(leg_m)) < 0.01:
        return np.zeros((1, 3))
    level, vertical = (
        max(np.hypot(*leg_m[:2]) / length_m, 1e-9),
        max(abs(leg_m[2]) / length_m, 1e-9),
    )
    speed = min(level_mps / level, (up_mps if leg_m[2] > 0 else down_mps) / vertical)
    most_acceleration, jerk, snap_s = min(2.5 / level, 1 / vertical), 1.0, 0.6
    while True:
        acceleration = min(most_acceleration, math.sqrt(speed * jerk))
        windows_s = speed / acceleration, acceleration / jerk, snap_s
        if length_m / speed >= sum(windows_s):
            break
        speed *= 0.98
    profile = np.ones(round(length_m / speed / STEP_S))
    for window_s in windows_s:
        profile = np.convolve(profile, np.ones(max(round(window_s / STEP_S), 1)))
    return np.cumsum(profile)[:, None] / profile.sum() * leg_m


def _overlap(leg_m, next_m, radius_m):
    """The steps for which both legs are flown at once."""
    steps = 0
    while steps + 2 < min(len(leg_m), len(next_m)) / 2 and steps * STEP_S < 8:
        half = steps // 2 + 1
        if np.linalg.norm(leg_m[-half - 1] - leg_m[-1] + next_m[half]) >= radius_m:
            break
        steps += 2
    return steps


def arducopter(stem, to_metres, ground_m, mission=None):
    """It reads the .waypoints file with pymavlink, and the parameters as Mission Planner does."""
    given = dict(line.split(",") for line in stem.with_suffix(".arducopter.param").open())
    names = {"WPNAV_SPEED": 1000, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "WPNAV_RADIUS": 200}
    *speeds, radius_m = (float(given.get(name, default)) / 100 for name, default in names.items())
    speeds = np.minimum(speeds, [20, 10, 5])
    loader = mavwp.MAVWPLoader()
    count = loader.load(str((mission or stem).with_suffix(".waypoints")))
    rows = [(w.command, w.x, w.y, w.z, w.param1) for w in map(loader.wp, range(1, count))]
    (*items, land), home_m = _items(rows, to_metres, ground_m)
    pad_m = items[0].at_m * [1, 1, 0]
    corners_m = [pad_m, *(item.at_m for item in items)]
    legs = [_s_curve(*ends_m, *speeds) for ends_m in pairwise(corners_m)]
    moves = np.zeros((round(2 / STEP_S), 3))  # while the motors spool up
    for before, item, leg_m, last_m in zip(
        [None, *items], items, legs, [None, *legs], strict=False
    ):
        is_fast = before is not None and before.command == 16 and not before.hold_s
        shared = _overlap(last_m, leg_m, radius_m) if is_fast else 0
        steps_m = np.diff(leg_m, axis=0, prepend=[[0, 0, 0]])
        moves[len(moves) - shared :] += steps_m[:shared]
        moves = np.vstack([moves, steps_m[shared:], _hold(np.zeros(3), item.hold_s)])
    track = list(pad_m + moves.cumsum(axis=0))
    sinking_mps = 0.0
    while track[-1][2] > land.at_m[2]:
        braking_mps = math.sqrt(2 * max(track[-1][2] - 10, 0))
        wanted_mps = np.clip(braking_mps, min(0.5, speeds[2]), speeds[2])
        sinking_mps += np.clip(wanted_mps - sinking_mps, -STEP_S, STEP_S)
        track.append(track[-1] - [0, 0, sinking_mps * STEP_S])
    return Flown(np.vstack([track, _hold(track[-1], 2)]) + np.array([0, 0, home_m]))


# PX4 chases a point on the line to the next waypoint, and takes the one after it within a radius.


def _braking_mps(distance_m, final_mps, acceleration, jerk=4.0):
    """The highest speed from which it gets down to `final_mps`, after a delay for the jerk."""
    delay = 4 * acceleration**2 / jerk
    return max(
        (math.sqrt(delay**2 + 8 * acceleration * distance_m + 4 * final_mps**2) - delay) / 2,
        final_mps,
    )


def _corner_mps(start_m, item, after, radius_m):
    """It stops for a hold, and wherever the height changes."""
    heights_m = start_m[2], item.at_m[2], after.at_m[2]
    back_m, on_m = (start_m - item.at_m)[:2], (after.at_m - item.at_m)[:2]
    lengths_m = np.hypot(*back_m), np.hypot(*on_m)
    if item.hold_s or np.ptp(heights_m) > 0.8 or min(lengths_m) < radius_m:
        return 0.0
    angle = math.acos(np.clip(back_m @ on_m / np.prod(lengths_m), -1, 1))
    return math.sqrt(1.5 * radius_m * math.tan(min(angle, 3.14) / 2))


def _px4_limits(stem):
    rows = (line.split("\t") for line in stem.with_suffix(".px4.params").open() if line[0] != "#")
    given = {row[2]: float(row[3]) for row in rows}
    pairs = (
        (("MPC_XY_CRUISE", 5), ("MPC_XY_VEL_MAX", 12)),
        (("MPC_Z_V_AUTO_UP", 3), ("MPC_Z_VEL_MAX_UP", 3)),
        (("MPC_Z_V_AUTO_DN", 1.5), ("MPC_Z_VEL_MAX_DN", 1.5)),
    )
    return *(min(given.get(*one) for one in pair) for pair in pairs), given.get("NAV_ACC_RAD", 10)


def px4(stem, to_metres, ground_m, mission=None):
    """It reads the .plan file, and the parameters as QGroundControl does."""
    level_mps, up_mps, down_mps, radius_m = _px4_limits(stem)
    stored = json.loads((mission or stem).with_suffix(".plan").read_text())["mission"]["items"]
    rows = [(one["command"], *one["params"][4:], one["params"][0]) for one in stored]
    items, home_m = _items(rows, to_metres, ground_m)
    start_m = items[0].at_m * [1, 1, 0]
    at, velocity, track = start_m.tolist(), [0.0] * 3, _hold(start_m, 4).tolist()
    for item, after in zip(items, [*items[1:], items[-1]], strict=True):
        end, leg_m = item.at_m.tolist(), item.at_m - start_m
        along, final_mps = (
            leg_m / max(np.linalg.norm(leg_m), 1e-9),
            _corner_mps(start_m, item, after, radius_m),
        )
        along, held_s = along.tolist(), -STEP_S
        while held_s < item.hold_s:
            left = [e - a for e, a in zip(end, at, strict=True)]
            level_m = math.hypot(*left[:2])
            is_there = level_m < radius_m and abs(left[2]) < (0.05 if item.command == LAND else 0.8)
            if is_there or held_s >= 0:
                held_s += STEP_S
                if math.hypot(*left) < 0.01:  # it has settled
                    track += [at] * round(max(item.hold_s - held_s, 0) / STEP_S)
                    break
            beyond_m = max(sum(d * u for d, u in zip(left, along, strict=True)) - 5, 0)
            aim = [d - beyond_m * u for d, u in zip(left, along, strict=True)]
            vertical_mps = up_mps if aim[2] > 0 else down_mps
            if item.command == TAKEOFF and at[2] < 10:
                vertical_mps = min(vertical_mps, 1.5)
            if item.command == LAND:
                vertical_mps = float(np.interp(at[2], [5, 10], [min(0.7, down_mps), down_mps]))
            shares = [abs(d) / max(math.hypot(*aim), 1e-9) for d in (math.hypot(*aim[:2]), aim[2])]
            speed = min(
                _braking_mps(math.hypot(*left), final_mps, 3),
                level_mps / max(shares[0], 1e-9),
                vertical_mps / max(shares[1], 1e-9),
            )
            rate = speed / max(math.hypot(*aim), 1e-9)
            change = [(rate * d - v) / 0.375 for d, v in zip(aim, velocity, strict=True)]
            scale = STEP_S * min(1, 3 / max(math.hypot(*change), 1e-9))
            velocity = [v + scale * c for v, c in zip(velocity, change, strict=True)]
            at = [a + STEP_S * v for a, v in zip(at, velocity, strict=True)]
            track.append(at)
        start_m = item.at_m
    return Flown(np.vstack([track, _hold(track[-1], 2)]) + np.array([0, 0, home_m]))
