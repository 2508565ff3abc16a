"""Keeping UAVs out of the no-fly zones and apart from each other."""

from __future__ import annotations

import math

import numpy as np

from uavopt.model.arrays import Array, nearest
from uavopt.model.scenario import Scenario


def room_for(scenario: Scenario) -> float:
    """The most UAVs that the area could hold at their minimum separation (Oler's inequality)."""
    if not scenario.uav.min_separation_m:
        return math.inf
    width, height = np.ptp(scenario.bounds_m[:, :2], axis=0) / scenario.uav.min_separation_m
    return 2 / math.sqrt(3) * width * height + width + height + 1


def settle(scenario: Scenario, positions_m: Array) -> Array:
    """`positions_m`, moved out of the zones and pushed apart. Where that fails, some stay close."""
    low, high = scenario.bounds_m
    at = scenario.area.nearest_open(positions_m.clip(low, high))
    separation_m, k = scenario.uav.min_separation_m, len(at)
    if not separation_m or not 1 < k <= room_for(scenario):
        return at
    rng = np.random.default_rng(k)
    for _ in range(200):
        near = nearest(at, at, min(k, 7))
        offsets = at[:, None, :2] - at[near, :2]
        apart_m = np.linalg.norm(offsets, axis=2, keepdims=True)
        close = (apart_m < separation_m) & (near != np.arange(k)[:, None])[..., None]
        if not close.any():
            break
        # The noise parts UAVs that coincide, or that stand in a line against an edge.
        away = offsets / (apart_m + 1e-9) + rng.normal(0, 0.3, offsets.shape)
        at[:, :2] += (close * away * 0.5 * (1.02 * separation_m - apart_m)).sum(axis=1)
        at = scenario.area.nearest_open(at.clip(low, high))
    return at
