"""The standard channel as tables, which compiled loops can read.

On level ground its loss is d², times a factor that depends on the elevation alone, times one for
the user's depth indoors. The tables run over h / (h + r), from the horizon (0) to overhead (1).
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import StandardChannel
from uavopt.model.loss.propagation import Propagation

STEPS = 2048
X, Y, SCALE, RADIUS, KIND = range(5)  # the columns of `Tabulated.users`


class Tabulated(NamedTuple):
    """The tables are (2, STEPS + 2), for outdoors and indoors.

    users          a row for each: its place, its factor for depth, its group's radius, 1 if indoors
    falling        the part of the factor that falls with the elevation: the clutter
    rising         the part that rises with it: the wall
    error          reading between the entries is off by less than this share
    most_loss      that of a link within reach
    horizon_m      the square of the radio horizon, for each metre of height
    unaffordable   as in `Links`
    """

    users: Array
    falling: Array
    rising: Array
    error: float
    most_loss: float
    horizon_m: float
    unaffordable: float


def tabulated(propagation: Propagation, unaffordable: float) -> Tabulated:
    """The tables for a standard channel on level ground."""
    users, channel, frequency_hz = propagation.users, propagation.channel, propagation.frequency_hz
    assert isinstance(channel, StandardChannel)
    ones, f_ghz = np.ones(1), frequency_hz / 1e9

    def wall_db(outdoor_db: Array, r: Array, h: Array, depth_m: Array) -> Array:
        return channel.building.loss_db(outdoor_db, r, h, depth_m, f_ghz)

    h = np.linspace(0, 1, 2 * STEPS + 1)
    outdoor_db = channel.loss_db(1 - h, h, 0 * h, 0 * h, frequency_hz)
    outdoor_db = outdoor_db - 20 * np.log10(np.hypot(1 - h, h))
    level_db = wall_db(0 * ones, ones, 0 * ones, 0 * ones)
    falling = from_db(
        np.array([outdoor_db, wall_db(outdoor_db, 1 + 0 * h, 0 * h, 0 * h) - level_db])
    )
    rising = from_db(np.array([0 * h, wall_db(0 * h, 1 - h, h, 0 * h)]))
    depth_db = (wall_db(0 * users.depth_m, ones, 0 * ones, users.depth_m) - level_db) * users.indoor

    scale = from_db(depth_db - propagation.gain_db)
    columns = users.x_m, users.y_m, scale, users.radius_m, users.indoor
    return Tabulated(
        np.column_stack(columns),
        np.pad(falling[:, ::2], ((0, 0), (0, 1)), "edge"),
        np.pad(rising[:, ::2], ((0, 0), (0, 1)), "edge"),
        error=4 * (_error_midway(falling) + _error_midway(rising)) + 1e-9,
        most_loss=propagation.most_loss,
        horizon_m=2 * EARTH_RADIUS_M,
        unaffordable=unaffordable,
    )


def _error_midway(table: Array) -> float:
    """Between two entries of a smooth function, a straight line is furthest off about midway."""
    return float(np.abs((table[:, :-2:2] + table[:, 2::2]) / 2 / table[:, 1::2] - 1).max())
