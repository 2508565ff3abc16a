"""The median loss of Okumura and Hata, and above 1.5 GHz that of COST 231, for a phone at 1.5 m."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array

KINDS = ("suburban", "city")
STATED_HZ = (150e6, 2e9)  # the frequencies for which the formula was fitted
LOWEST_M, HIGHEST_M = 30.0, 200.0  # and the heights, to which a link's own is held
# In dB for each tenfold height, each tenfold distance, and the product of the two.
PER_HEIGHT, PER_DISTANCE, PER_BOTH = -13.82, 44.9, -6.55
NEAREST_M = 1e-3  # keeps the logarithm finite beneath a UAV


class Hata(NamedTuple):
    """`constant_db` holds all terms that depend on neither distance nor height."""

    constant_db: float

    @classmethod
    def of(cls, kind: str, frequency_hz: float, phone_m: float = 1.5) -> Hata:
        f = math.log10(frequency_hz / 1e6)
        city_db = 69.55 + 26.16 * f if frequency_hz <= 1.5e9 else 46.3 + 33.9 * f
        phone_db = (1.1 * f - 0.7) * phone_m - (1.56 * f - 0.8)
        suburban_db = 2 * math.log10(frequency_hz / 28e6) ** 2 + 5.4
        return cls(city_db - phone_db - suburban_db * (kind == "suburban"))

    def least_db(self, r_m: Array, low_m: Array, high_m: Array) -> Array:
        """The least loss at `r_m` or farther, from any height between the two.

        The loss grows with the distance at every height, and is linear in the height's logarithm.
        So it is least at one of the two heights: the lower one within 8 m, and else the higher.
        """
        distance = np.log10(np.maximum(r_m, NEAREST_M)) - 3
        per_height = PER_HEIGHT + PER_BOTH * distance
        h_m = low_m if low_m is high_m else np.where(per_height > 0, low_m, high_m)
        height = np.log10(np.clip(h_m, LOWEST_M, HIGHEST_M))
        return self.constant_db + PER_DISTANCE * distance + per_height * height
