"""What a building adds to the path loss of the users inside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from uavopt.model.arrays import Array


class Building(Protocol):
    def loss_db(
        self, outdoor_db: Array, r_m: Array, h_m: Array, depth_m: Array, f_ghz: float
    ) -> Array:
        """An indoor user's loss less 20·log10(d), given the same for an outdoor user.

        The lower bound relies on it never falling as `outdoor_db` or the elevation rises.
        """


class PaperWall:
    """The paper's Eq. 3, after ITU-R M.2135: free space, a wall, and 0.5 dB a metre inside."""

    def loss_db(
        self, outdoor_db: Array, r_m: Array, h_m: Array, depth_m: Array, f_ghz: float
    ) -> Array:
        a1, a2, a3, a4 = 31.4, 15, 14, 0.5
        slant = 1 - r_m / np.sqrt(r_m * r_m + h_m * h_m)
        return a3 * slant * slant + (a4 * depth_m + (20 * math.log10(f_ghz) + a1 + a2))


class Entry(NamedTuple):
    """The entry loss of ITU-R P.2109 at one frequency and reliability."""

    level_db: float  # its term A, for a level path
    others: float  # its terms B and C together, as a ratio

    def loss_db(self, r_m: Array, h_m: Array) -> Array:
        a = self.level_db + 0.212 * np.degrees(np.arctan2(h_m, r_m))
        return 10 * np.log10(from_db(a) + self.others)


@dataclass(frozen=True)
class EntryLoss:
    """ITU-R P.2109: the outdoor loss plus an entry loss not exceeded with chance `reliability`."""

    coefficients: tuple[float, ...]
    reliability: float

    def loss_db(
        self, outdoor_db: Array, r_m: Array, h_m: Array, depth_m: Array, f_ghz: float
    ) -> Array:
        return outdoor_db + self.entry_db(r_m, h_m, f_ghz, quantile(self.reliability))

    def entry_db(self, r_m: Array, h_m: Array, f_ghz: float, q: Array | float) -> Array:
        """The entry loss at `q` standard deviations above the median."""
        return self.at(f_ghz, q).loss_db(r_m, h_m)

    def at(self, f_ghz: float, q: Any) -> Entry:
        (r, s, t, u, v, w, x, y, z), g = self.coefficients, math.log10(f_ghz)
        a = r + s * g + t * g * g + q * (u + v * g)
        b = w + x * g + q * (y + z * g)
        return Entry(a, 10 ** (b / 10) + 10**-0.3)


@lru_cache(maxsize=8)
def quantile(chance: float) -> float:
    """That of the standard normal distribution."""
    from statistics import NormalDist

    return NormalDist().inv_cdf(chance)


def from_db(db: Array) -> Array:
    """10^(db/10), several times faster than the power operator."""
    return np.exp(db * (math.log(10) / 10))


# Each takes the reliability.
BUILDINGS: dict[str, Callable[[float], Building]] = {
    "paper": lambda _: PaperWall(),
    "traditional": lambda p: EntryLoss((12.64, 3.72, 0.96, 9.6, 2.0, 9.1, -3.0, 4.5, -2.0), p),
    "efficient": lambda p: EntryLoss((28.19, -3.0, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1), p),
}
