"""Telling the floor of the sea from dry land that lies below the sea's level."""

import numpy as np

from uavopt.errors import number
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array

SEA_LEVEL = "terrain.sea_level_m"
_NOISE_M = -2  # models show beaches and calm water this low
_LOWEST_POLDER_M, _LOWEST_PLAIN_M, _LOWEST_LAND_M = -10, -30, -440  # Holland, Caspian, Dead Sea
_PLAIN_RELIEF_M = 20  # what lies this far below the people of a plain is under water
_STRAYS = 0.02  # this share of the users may be in boats, or misplaced


def given_level_m(settings: Settings) -> float | None:
    """The level of the water, if the settings give one."""
    level_m = settings.get(SEA_LEVEL)
    return None if level_m is None else number(SEA_LEVEL, level_m, -1000, 9000)


def flooded(
    heights_m: Array, under_users: tuple[Array, Array], settings: Settings, warnings: list[str]
) -> Array:
    """Raise what lies under water to the surface that links and flights pass over. Gives where."""
    if SEA_LEVEL in settings:
        given_m = given_level_m(settings)
        level_m = np.full_like(heights_m, -np.inf if given_m is None else given_m)
    elif (heights_m < _NOISE_M).any():
        level_m = _judged_level_m(heights_m, under_users)
    else:
        return np.zeros(heights_m.shape, dtype=bool)
    water = heights_m < level_m
    if SEA_LEVEL not in settings and water.any():
        warnings.append(
            f"the terrain goes down to {heights_m[water].min():,.0f} m, which is taken as the sea "
            f"floor under water at {level_m[water].min():.0f} m; if it is dry land, set "
            f'{SEA_LEVEL} to "none"'
        )
    if SEA_LEVEL not in settings and (dry := ~water & (heights_m < _NOISE_M)).any():
        warnings.append(
            f"the terrain goes down to {heights_m[dry].min():,.0f} m, which is taken as dry land "
            f"since people are there; if it is under water, set {SEA_LEVEL} to the water's level"
        )
    heights_m[water] = level_m[water]
    return water


def _judged_level_m(heights_m: Array, under_users: tuple[Array, Array]) -> Array:
    """The water's level at each cell. A basin below 0 m is full, unless people show otherwise."""
    basin, count = scipy.ndimage.label(heights_m < 0)
    users_m = heights_m[under_users]
    # Someone on the shore may fall into a cell of the sea, and so shows nothing.
    ashore = scipy.ndimage.maximum_filter(heights_m >= 0, 3)[under_users]
    home = basin[under_users] * (~ashore & (users_m < _NOISE_M) & (users_m > _LOWEST_LAND_M))
    if (home > 0).mean() <= _STRAYS:
        return np.zeros_like(heights_m)
    floor_m = np.zeros(count + 1, heights_m.dtype)
    np.minimum.at(floor_m, basin[basin > 0], heights_m[basin > 0])
    level_m = np.where(floor_m < _LOWEST_POLDER_M, 0, -np.inf)
    for one in np.unique(home[home > 0]):
        lowest_m = users_m[home == one].min()
        on_a_plain = lowest_m > _LOWEST_PLAIN_M
        if floor_m[one] >= (lowest_m - _PLAIN_RELIEF_M if on_a_plain else _LOWEST_LAND_M):
            level_m[one] = -np.inf
        elif on_a_plain or (home == one).mean() > 0.5:
            level_m[one] = lowest_m
    return level_m[basin]
