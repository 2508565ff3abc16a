"""The move that changes the positions: each UAV seeks a lower summed loss for its own users."""

import numpy as np

from uavopt.model.arrays import Array
from uavopt.search.annealing.replicas import Replicas

_DAMPING = 0.3  # stiffens springs that are slack, as above a user; more makes safer, shorter steps
_STEP_SHARES = (0.2, 1.4)  # of Weiszfeld's step, which is exact only for a loss that grows as r²
# Random steps, as shares of the distance over which a UAV's summed loss about doubles.
_HOT_JITTER, _COLD_JITTER = 0.3, 0.002
_CLIMB_CHANCE = 0.25  # a change of height spoils many a good horizontal step, so most have none


def relocate(replicas: Replicas, temperature: float) -> None:
    """Let each UAV try one step downhill, with noise."""
    rng, size, at = replicas.rng, replicas.n_uavs, replicas.positions_m
    step_m, scale_m = _weiszfeld_step(replicas)
    step_m += scale_m[:, None] * rng.normal(0, _HOT_JITTER * temperature + _COLD_JITTER, (size, 2))
    # The cube makes most climbs fine ones, and leaves a few that cross the whole range.
    climb = (rng.random(size) < _CLIMB_CHANCE) * rng.normal(0, 1, size) * rng.random(size) ** 3
    trial_m = at + np.column_stack([step_m, climb * at[:, 2]])
    trial_m = replicas.scenario.airspace.nearest_allowed(trial_m)
    replicas.move(trial_m, replicas.tolerance(temperature, size))


def try_heights(replicas: Replicas) -> None:
    """Let each UAV jump to the lowest, middle or highest height, where that is a gain."""
    for height_m in replicas.scenario.airspace.heights_m:
        trial_m = replicas.positions_m.copy()
        trial_m[:, 2] = height_m
        replicas.move(replicas.scenario.airspace.nearest_allowed(trial_m), 0.0)


def _weiszfeld_step(replicas: Replicas) -> tuple[Array, Array]:
    """A step toward where the pulls of a UAV's users balance, and the scale of its basin."""
    east, north, stiffness, summed_loss = _pulls(replicas)
    force = np.column_stack([east, north]) + replicas.push()
    share = replicas.rng.uniform(*_STEP_SHARES, replicas.n_uavs)
    return force * (share / stiffness)[:, None], np.sqrt(summed_loss / stiffness)


def _pulls(replicas: Replicas) -> Array:
    """For each UAV, the sums of its springs' pull east and north, stiffness and loss."""
    if replicas.is_compiled:
        from uavopt.search.annealing import kernels

        return kernels.pulls(replicas.tables, replicas.positions_m, replicas.links, _DAMPING)
    pull, stiffness, east_m, north_m, r_m = replicas.springs()
    loss, h_m = replicas.loss, replicas.positions_m[replicas.uav, 2]
    stiffness = stiffness + _DAMPING * loss / (r_m * r_m + h_m * h_m)
    return np.array(list(map(replicas.per_uav, (pull * east_m, pull * north_m, stiffness, loss))))
