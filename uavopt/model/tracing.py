"""The diffraction loss of `diffraction.py`, compiled and threaded. Only terrain imports this."""

from __future__ import annotations

import math

import numba
import numpy as np

from uavopt.model.arrays import Array, in_threads
from uavopt.model.diffraction import EARTH_RADIUS_M, Rays, loss_db

_SAMPLES_A_TASK = 2_000_000  # some milliseconds of work, which repays handing it to a thread


def traced_loss_db(heights_m: Array, rays: Rays, frequency_hz: float) -> Array:
    """The diffraction loss of each ray: (heights, p). It does not depend on the threads."""
    rays = Rays(*(np.require(values, requirements=["C", "W"]) for values in rays))
    obstruction_m = np.empty(rays.from_altitude_m.shape)
    tasks = 1 + int(rays.steps.sum()) // _SAMPLES_A_TASK
    in_threads(lambda first: _trace(heights_m, *rays, obstruction_m, first, tasks), range(tasks))
    return loss_db(obstruction_m, rays.length_m, frequency_hz)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _trace(
    heights_m: Array,
    from_cell: Array,
    from_altitude_m: Array,
    to_cell: Array,
    to_altitude_m: Array,
    length_m: Array,
    steps: Array,
    obstruction_m: Array,
    task: int,
    tasks: int,
) -> None:
    """Fill in one task's share of `obstruction_m`. A ray's heights share one profile."""
    first, last = len(steps) * task // tasks, len(steps) * (task + 1) // tasks
    longest = 2
    for ray in range(first, last):
        longest = max(longest, steps[ray])
    inverse, root, profile_m = np.empty(longest), np.empty(longest), np.empty(longest)
    for i in range(1, longest):
        inverse[i], root[i] = 1 / i, 1 / math.sqrt(i)

    for ray in range(first, last):
        n, b_m = steps[ray], to_altitude_m[ray]
        x, y = from_cell[ray, 0], from_cell[ray, 1]
        dx, dy = (to_cell[ray, 0] - x) / n, (to_cell[ray, 1] - y) / n
        bulge_m = (length_m[ray] / n) ** 2 / (2 * EARTH_RADIUS_M)
        # The profile is kept above the far end, so that its slope from there serves all heights.
        from_far = -math.inf
        for i in range(1, n):
            ground_m = _bilinear(heights_m, x + i * dx, y + i * dy)
            profile_m[i] = ground_m + bulge_m * (i * (n - i)) - b_m
            from_far = max(from_far, profile_m[i] * inverse[n - i])
        for height in range(len(from_altitude_m)):
            drop_m = (from_altitude_m[height, ray] - b_m) / n  # of the ray, in each step
            most = -math.inf
            if from_far <= drop_m:  # the ray is clear
                for i in range(1, n):
                    most = max(most, (profile_m[i] - drop_m * (n - i)) * root[i] * root[n - i])
            else:
                for i in range(1, n):
                    most = max(most, (profile_m[i] - drop_m * (n - i)) * inverse[i])
                most = math.sqrt(max(most, 0) * (from_far - drop_m))
            obstruction_m[height, ray] = most * n


@numba.njit(cache=True, inline="always")
def _bilinear(heights_m: Array, x: float, y: float) -> float:
    rows, columns = heights_m.shape
    x, y = min(max(x, 0.0), columns - 1.0), min(max(y, 0.0), rows - 1.0)
    # Unsigned indices spare the check for those that count from the end.
    i, j, one = np.uint32(min(int(y), rows - 2)), np.uint32(min(int(x), columns - 2)), np.uint32(1)
    upper = heights_m[i, j] + (x - j) * (heights_m[i, j + one] - heights_m[i, j])
    lower = heights_m[i + one, j] + (x - j) * (heights_m[i + one, j + one] - heights_m[i + one, j])
    return upper + (y - i) * (lower - upper)
