"""The losses of `level_ground.py`, read from tables by compiled loops. For large inputs."""

import math

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.compiler import inlined, kernel
from uavopt.model.loss.hata import HIGHEST_M, LOWEST_M, PER_BOTH, PER_DISTANCE, PER_HEIGHT
from uavopt.model.loss.surrogate import OVERREACH_STEP
from uavopt.model.loss.tabulated import KIND, RADIUS, SCALE, STEPS, Tabulated, X, Y


@inlined
def least_loss(model: Tabulated, user: int, box: Array) -> float:
    """As `Links.least`, for a box (6,) given by its lowest and then its highest corner."""
    x, y, kind = model.users[user, X], model.users[user, Y], int(model.users[user, KIND])
    west, east, south, north = box[0] - x, x - box[3], box[1] - y, y - box[4]
    near = math.sqrt(max(west, east, 0.0) ** 2 + max(south, north, 0.0) ** 2)
    near = max(near - model.users[user, RADIUS], 0.0)
    loss = (near * near + box[2] * box[2]) * model.users[user, SCALE] * (1 - model.error)
    loss *= _read(model.falling, kind, box[5] / (box[5] + near))
    if model.hata_db > -math.inf:
        loss *= _beyond_blocked(model, kind, near, box[2], box[5])
    if kind:
        far = math.sqrt(min(west, east) ** 2 + min(south, north) ** 2) + model.users[user, RADIUS]
        loss *= _read(model.rising, kind, box[2] / (box[2] + far))
    is_beyond = loss > model.most_loss or near * near > model.horizon_m * box[5] * (1 + model.error)
    return math.inf if is_beyond else loss


@inlined
def loss_at(model: Tabulated, user: int, r_m: float, h_m: float) -> float:
    """A user's loss at this distance and height, within reach or not."""
    kind, elevation = int(model.users[user, KIND]), h_m / (h_m + r_m)
    factor = _read(model.falling, kind, elevation) * _read(model.rising, kind, elevation)
    if model.hata_db > -math.inf:
        factor *= _beyond_blocked(model, kind, r_m, h_m, h_m)
    return (r_m * r_m + h_m * h_m) * model.users[user, SCALE] * factor


@kernel
def _beyond_blocked(model: Tabulated, kind: int, r_m: float, low_m: float, high_m: float) -> float:
    """The least factor that Hata's loss adds, as in `Hata.least_db` and `StandardChannel`."""
    distance = math.log10(max(r_m, 1e-3)) - 3
    per_height = PER_HEIGHT + PER_BOTH * distance
    height = math.log10(min(max(low_m if per_height > 0 else high_m, LOWEST_M), HIGHEST_M))
    over_db = model.hata_db + PER_DISTANCE * distance + per_height * height
    over_db -= 10 * math.log10(r_m * r_m + low_m * low_m)
    blocked = _read(model.blocked, kind, high_m / (high_m + r_m))
    return math.exp(math.log(10) / 10 * blocked * over_db) if over_db > 0 else 1.0


@inlined
def _read(table: Array, kind: int, elevation: float) -> float:
    step = int(elevation * STEPS)
    return table[kind, step] + (elevation * STEPS - step) * (
        table[kind, step + 1] - table[kind, step]
    )


@inlined
def surrogate_loss(model: Tabulated, user: int, r_m: float, h_m: float) -> float:
    """As a `Surrogate`: finite, but unaffordable, out of reach."""
    loss = loss_at(model, user, r_m, h_m)
    if loss <= model.most_loss and r_m * r_m <= model.horizon_m * h_m:
        return loss
    overreach = max(loss / model.most_loss, r_m * r_m / (model.horizon_m * h_m))
    return model.unaffordable * (1 + math.log(overreach) / OVERREACH_STEP)


@inlined
def range_m(model: Tabulated, user: int, at_m: Array, uav: int) -> float:
    """The horizontal distance from a user to the position `at_m[uav]`."""
    east_m, north_m = model.users[user, X] - at_m[uav, 0], model.users[user, Y] - at_m[uav, 1]
    return math.sqrt(east_m * east_m + north_m * north_m)


@kernel
def surrogate_losses(model: Tabulated, at_m: Array, uav: Array, user: Array) -> Array:
    """From each `uav` of those `at_m` to its `user`."""
    loss = np.empty(len(uav))
    for link in range(len(uav)):
        r_m = range_m(model, user[link], at_m, uav[link])
        loss[link] = surrogate_loss(model, user[link], r_m, at_m[uav[link], 2])
    return loss


@kernel
def gains(model: Tabulated, at_m: Array, uav: Array, user: Array) -> Array:
    """As `Surrogate.paired_gain`, from the UAVs (heard, n) of those `at_m` to the users (n,)."""
    gain = np.empty(uav.shape)
    for row in range(len(uav)):
        for link in range(len(user)):
            r_m = range_m(model, user[link], at_m, uav[row, link])
            gain[row, link] = 1 / loss_at(model, user[link], r_m, at_m[uav[row, link], 2])
    return gain
