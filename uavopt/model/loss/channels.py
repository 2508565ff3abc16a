"""Path loss between a UAV and a user, and its lower bound over a box of positions."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array, Span
from uavopt.model.loss.buildings import Building
from uavopt.model.loss.hata import Hata
from uavopt.model.since_version import added

_LIGHT_M_S = 299_792_458.0


class Channel(Protocol):
    """A path-loss model. All arrays broadcast against each other.

    A channel may also offer `min_loss_db`, as `StandardChannel` does. Without it, plans carry
    only the trivial lower bound.

    >>> class FreeSpace:
    ...     def loss_db(self, r_m, h_m, indoor, depth_m, frequency_hz):
    ...         return 20 * np.log10(np.hypot(r_m, h_m) * frequency_hz) - 147.55
    >>> uavopt.plan(uavopt.load("paper-uniform", channel=FreeSpace())).n_uavs
    1
    """

    def loss_db(
        self, r_m: Array, h_m: Array, indoor: Array, depth_m: Array, frequency_hz: float
    ) -> Array:
        """The loss at horizontal distance `r_m` from a UAV at height `h_m`."""


def has_bound(channel: Channel) -> bool:
    """Whether `min_loss_db` was written for this channel's own `loss_db`.

    A subclass that changes the loss must not inherit a bound that is no longer true.
    """
    for owner in (channel, *type(channel).__mro__):
        names = getattr(owner, "__dict__", {})
        if "min_loss_db" in names or "loss_db" in names:
            return names.get("min_loss_db") is not None
    return False


@dataclass(frozen=True)
class Environment:
    """Al-Hourani's air-to-ground model: the mean loss over free space, by elevation."""

    a: float
    b: float
    los_db: float
    nlos_db: float

    def p_los(self, r_m: Array, h_m: Array) -> Array:
        """The chance of a line of sight."""
        theta = np.arctan2(h_m, r_m) * (180 / math.pi)
        return 1 / (1 + self.a * np.exp(self.b * (self.a - theta)))

    def __post_init__(self) -> None:
        if min(self.a, self.b, self.nlos_db - self.los_db) < 0:
            raise InputError("an Environment needs a, b ≥ 0 and los_db ≤ nlos_db")


ENVIRONMENTS = {
    "paper": Environment(9.6, 0.28, 1, 20),
    "suburban": Environment(4.88, 0.43, 0.1, 21),
    "urban": Environment(9.61, 0.16, 1, 20),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23),
    "high-rise": Environment(27.23, 0.08, 2.3, 34),
}


def free_space_db(frequency_hz: float) -> float:
    """The loss over the first metre of free space."""
    return 20 * math.log10(4 * math.pi * frequency_hz / _LIGHT_M_S)


@dataclass(frozen=True)
class StandardChannel:
    """Free space, plus the environment for outdoor users and the building for indoor ones.

    hata             if given, a blocked link loses at least what Okumura–Hata gives there
    shadow_db        the outdoor loss's margin for shadowing: q·σ
    median_building  `building` at its median. Its spread and the shadowing add in squares
    """

    environment: Environment
    building: Building
    hata: str | None = added(None)
    shadow_db: float = added(0.0)
    median_building: Building | None = added(None)

    def loss_db(
        self, r_m: Array, h_m: Array, indoor: Array, depth_m: Array, frequency_hz: float
    ) -> Array:
        return self._loss_db((r_m, r_m), (h_m, h_m), indoor, depth_m, frequency_hz)

    def min_loss_db(
        self, r_m: Span, h_m: Span, indoor: Array, depth_m: Array, frequency_hz: float
    ) -> Array:
        """A loss that no distance in `r_m` and height in `h_m`, each (least, most), goes below."""
        return self._loss_db(r_m, h_m, indoor, depth_m, frequency_hz)

    def _loss_db(
        self, r_m: Span, h_m: Span, indoor: Array, depth_m: Array, frequency_hz: float
    ) -> Array:
        # Each term is monotone and takes its own best corner: the shortest path for spreading,
        # the steepest for a line of sight, the flattest for the wall. For a point they coincide.
        # A blocked link never loses less than a clear one, so more of the clear one is no loss.
        (near, far), (low, high), environment = r_m, h_m, self.environment
        spreading_db = 10 * np.log10(near * near + low * low)
        blocked_db: Any = environment.nlos_db
        if self.hata:
            hata_db = Hata.of(self.hata, frequency_hz).least_db(near, low, high)
            blocked_db = np.maximum(
                blocked_db, hata_db - spreading_db - free_space_db(frequency_hz)
            )
        median_db = blocked_db + environment.p_los(near, high) * (environment.los_db - blocked_db)
        median_db = median_db + free_space_db(frequency_hz)
        indoor_db = 0.0
        if np.any(indoor):
            indoor_db = self.indoor_db(median_db, far, low, depth_m, frequency_hz / 1e9)
        return spreading_db + np.where(indoor, indoor_db, median_db + self.shadow_db)

    def indoor_db(
        self, outdoor_db: Array, r_m: Array, h_m: Array, depth_m: Array, f_ghz: float
    ) -> Any:
        """As `Building.loss_db`, from the median outdoors, with the margin for shadowing.

        Its slope is a mix of the two buildings' slopes, and so it is monotone as they are.
        """
        planned_db = self.building.loss_db(outdoor_db, r_m, h_m, depth_m, f_ghz)
        if not self.shadow_db or self.median_building is None:
            return planned_db + self.shadow_db
        median_db = self.median_building.loss_db(outdoor_db, r_m, h_m, depth_m, f_ghz)
        margin_db = np.sqrt((planned_db - median_db) ** 2 + self.shadow_db**2)
        return median_db + math.copysign(1, self.shadow_db) * margin_db
