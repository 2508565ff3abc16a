"""The standard channel as tables, which compiled loops can read.

On level ground its loss is d², times a factor that depends on the elevation alone, times one for
the user's depth indoors. Where Hata's loss is more than that of a blocked link, the chance of a
blocked link times the difference is added in dB. The tables run over h / (h + r), from
the horizon (0) to overhead (1).
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import StandardChannel, free_space_db
from uavopt.model.loss.hata import Hata
from uavopt.model.loss.propagation import Propagation

STEPS = 2048
X, Y, SCALE, RADIUS, KIND = range(5)  # the columns of `Tabulated.users`


class Tabulated(NamedTuple):
    """The tables are (2, STEPS + 2), for outdoors and indoors.

    users          a row for each: its place, its factor for depth, its group's radius, 1 if indoors
    falling        the part of the factor that falls with the elevation: the clutter
    rising         the part that rises with it: the wall
    blocked        that chance, rounded down, or 0 for indoor users whose loss does not depend on it
    hata_db        Hata's constant less a blocked link's loss over a metre, in dB; −inf for none
    error          reading between the entries is off by less than this share
    most_loss      that of a link within reach
    horizon_m      the square of the radio horizon, for each metre of height
    unaffordable   as in `Links`
    """

    users: Array
    falling: Array
    rising: Array
    blocked: Array
    hata_db: float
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
        return channel.indoor_db(outdoor_db, r, h, depth_m, f_ghz)

    h = np.linspace(0, 1, 2 * STEPS + 1)
    environment, metre_db = channel.environment, free_space_db(frequency_hz)
    blocked = 1 - environment.p_los(1 - h, h)
    median_db = metre_db + environment.los_db + blocked * (environment.nlos_db - environment.los_db)
    level_db = wall_db(0 * ones, ones, 0 * ones, 0 * ones)
    indoor_db = wall_db(median_db, 1 + 0 * h, 0 * h, 0 * h) - level_db
    falling = from_db(np.array([median_db + channel.shadow_db, indoor_db]))
    blocked = np.array([blocked, blocked * (wall_db(ones, ones, 0 * ones, 0 * ones) - level_db)])
    blocked = (blocked - 4 * np.abs(_midway(blocked) - blocked[:, 1::2]).max()).clip(0)
    hata_db = Hata.of(channel.hata, frequency_hz).constant_db if channel.hata else -np.inf
    rising = from_db(np.array([0 * h, wall_db(0 * h, 1 - h, h, 0 * h)]))
    depth_db = (wall_db(0 * users.depth_m, ones, 0 * ones, users.depth_m) - level_db) * users.indoor

    scale = from_db(depth_db - propagation.gain_db)
    columns = users.x_m, users.y_m, scale, users.radius_m, users.indoor
    return Tabulated(
        np.column_stack(columns),
        _entries(falling),
        _entries(rising),
        _entries(blocked),
        hata_db=hata_db - metre_db - environment.nlos_db,
        error=4 * sum(np.abs(_midway(t) / t[:, 1::2] - 1).max() for t in (falling, rising)) + 1e-9,
        most_loss=propagation.most_loss,
        horizon_m=2 * EARTH_RADIUS_M,
        unaffordable=unaffordable,
    )


def _entries(table: Array) -> Array:
    return np.pad(table[:, ::2], ((0, 0), (0, 1)), "edge")


def _midway(table: Array) -> Array:
    """Between two entries of a smooth function, a straight line is furthest off about midway."""
    return (table[:, :-2:2] + table[:, 2::2]) / 2
