"""The diffraction loss of `diffraction.py`, compiled and threaded. Only terrain imports this."""

import math

import numpy as np

from uavopt.model.arrays import Array, in_threads
from uavopt.model.compiler import inlined, kernel
from uavopt.model.ground.diffraction import EARTH_RADIUS_M, Rays, loss_db, obstruction_for

_GLANCE = 8  # a glance reads one sample in so many. Leaving samples out can only lower the loss
_SAMPLES_A_TASK = 2_000_000  # some milliseconds of work, which repays handing it to a thread


def traced_loss_db(
    heights_m: Array, rays: Rays, frequency_hz: float, enough_db: Array | float = np.inf
) -> Array:
    """The diffraction loss of each ray: (heights, p). It does not depend on the threads.

    Where a glance shows more than `enough_db` (p,) at all heights, the loss may be too low, but is
    still more than that.
    """
    rays = Rays(*(np.require(values, requirements=["C", "W"]) for values in rays.within(heights_m)))
    enough_m = obstruction_for(enough_db, rays.length_m, frequency_hz)
    found_m = np.empty(rays.from_altitude_m.shape)
    tasks = 1 + int(rays.steps.sum()) // _SAMPLES_A_TASK
    in_threads(lambda task: _trace(heights_m, *rays, enough_m, found_m, task, tasks), range(tasks))
    return loss_db(found_m, rays.length_m, frequency_hz)


@kernel
def _trace(
    heights_m: Array,
    from_cell: Array,
    from_altitude_m: Array,
    to_cell: Array,
    to_altitude_m: Array,
    length_m: Array,
    steps: Array,
    enough_m: Array,
    obstruction_m: Array,
    task: int,
    tasks: int,
) -> None:
    """Fill in one task's share of `obstruction_m`. A ray's heights share one profile."""
    first, last = len(steps) * task // tasks, len(steps) * (task + 1) // tasks
    longest = 2
    for ray in range(first, last):
        longest = max(longest, steps[ray])
    profile_m, ones = np.empty(longest), np.ones(longest)
    inverse, root = np.empty(longest), np.empty(longest)
    for i in range(1, longest):
        inverse[i], root[i] = 1 / i, 1 / math.sqrt(i)

    for ray in range(first, last):
        n, b_m = steps[ray], to_altitude_m[ray]
        x, y = from_cell[ray, 0], from_cell[ray, 1]
        dx, dy = (to_cell[ray, 0] - x) / n, (to_cell[ray, 1] - y) / n
        bulge_m = (length_m[ray] / n) ** 2 / (2 * EARTH_RADIUS_M)
        if enough_m[ray] < math.inf:
            drop_m, near, far = -math.inf, 0.0, 0.0
            for height in range(len(from_altitude_m)):
                drop_m = max(drop_m, (from_altitude_m[height, ray] - b_m) / n)
            for i in range(n - 1, 0, -_GLANCE):
                ground_m = _bilinear(heights_m, x + i * dx, y + i * dy)
                above_m = ground_m + (bulge_m * i - drop_m) * (n - i) - b_m
                near, far = max(near, above_m * inverse[i]), max(far, above_m * inverse[n - i])
            glanced_m = math.sqrt(near * far) * n
            if glanced_m > enough_m[ray]:
                obstruction_m[:, ray] = glanced_m
                continue
        # The profile is kept above the far end, so that its slope from there serves all heights.
        from_far = -math.inf
        for i in range(1, n):
            ground_m = _bilinear(heights_m, x + i * dx, y + i * dy)
            profile_m[i] = ground_m + bulge_m * (i * (n - i)) - b_m
            from_far = max(from_far, profile_m[i] * inverse[n - i])
        for height in range(len(from_altitude_m)):
            drop_m = (from_altitude_m[height, ray] - b_m) / n  # of the ray, in each step
            if from_far <= drop_m:  # the ray is clear
                most = _highest(profile_m, drop_m, n, root, root)
            else:
                from_near = max(_highest(profile_m, drop_m, n, inverse, ones), 0)
                most = math.sqrt(from_near * (from_far - drop_m))
            obstruction_m[height, ray] = most * n


@inlined
def _highest(profile_m: Array, drop_m: float, n: int, near: Array, far: Array) -> float:
    """The most that the ground at a step i stands above the ray, times near[i] · far[n − i].

    It works from both ends at once, so that the processor can overlap the two.
    """
    first, second = -math.inf, -math.inf
    for step in range(1, n // 2 + 1):
        i, j = np.uint64(step), np.uint64(n - step)
        first = max(first, (profile_m[i] - drop_m * (n - step)) * near[i] * far[j])
        second = max(second, (profile_m[j] - drop_m * step) * near[j] * far[i])
    return max(first, second)


@inlined
def _bilinear(heights_m: Array, x: float, y: float) -> float:
    """The ground at a point short of the last row and column."""
    row, column = int(y), int(x)
    # Unsigned indices spare the check for those that count from the end.
    i, j, one = np.uint64(row), np.uint64(column), np.uint64(1)
    across = x - column
    upper = heights_m[i, j] + across * (heights_m[i, j + one] - heights_m[i, j])
    lower = heights_m[i + one, j] + across * (heights_m[i + one, j + one] - heights_m[i + one, j])
    return upper + (y - row) * (lower - upper)
