"""No-fly zones: an outline between a floor and a ceiling, each with its own reference."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array

WHOLE_COLUMN_M = (0.0, 1e6)  # the floor and ceiling of a zone that has none
REFERENCES = {"AGL": "the ground", "AMSL": "the sea", "WGS84": "the ellipsoid"}
KNOWN_WITHIN_M = 100_000  # of the area: beyond any UAV's flight, so farther zones are not kept
_GEOID_M = {"AMSL": 0, "WGS84": 110}  # how far sea level may lie from each reference


class Limit(NamedTuple):
    """A floor or a ceiling, in metres above one of `REFERENCES`."""

    height_m: float
    reference: str = "AGL"

    def above_ground_m(self, ground_m: Array | float | None, outward: int) -> Any:
        """Its height over ground of this altitude. What is not known moves it `outward`, ±1."""
        if self.reference == "AGL":
            return self.height_m + np.zeros(np.asarray(ground_m).shape)
        if ground_m is None:
            return outward * math.inf
        return self.height_m + outward * _GEOID_M[self.reference] - ground_m

    def __str__(self) -> str:
        return f"{self.height_m:,.0f} m above {REFERENCES[self.reference]}"


NO_FLOOR, NO_CEILING = map(Limit, WHOLE_COLUMN_M)


class Label(NamedTuple):
    """A zone as its file knows it. `kind` is "zone", or "building" for a tall one of the input."""

    number: int
    name: str = ""
    kind: str = "zone"

    def __str__(self) -> str:
        return f"{self.kind} {self.number}" + f" ({self.name[:40]!r})" * bool(self.name)


@dataclass(frozen=True, eq=False)
class Zone:
    """A shapely polygon between two limits, from which UAVs keep `margin_m` up and down."""

    label: Label
    shape: Any
    floor: Limit = NO_FLOOR
    ceiling: Limit = NO_CEILING
    margin_m: float = 0.0

    @property
    def follows_the_ground(self) -> bool:
        """Whether its heights above the ground are the same everywhere."""
        return self.floor.reference == self.ceiling.reference == "AGL"

    @property
    def is_building(self) -> bool:
        return self.label.kind == "building"

    @property
    def heights(self) -> str:
        """Its floor and its ceiling in words."""
        floor = "the ground" if self.floor == NO_FLOOR else self.floor
        ceiling = "any height" if self.ceiling.height_m >= WHOLE_COLUMN_M[1] else self.ceiling
        return f"from {floor} to {ceiling}"

    def barred_m(self, ground_m: Array | float | None, top_m: float = math.inf) -> tuple[Any, Any]:
        """Over ground of this altitude, UAVs stay at or below the first height or above the second.

        With no ground, a limit above the sea is taken as none. A floor above `top_m`, the greatest
        height that is flown, needs no margin. Where the zone lies underground, both are below 0.
        """
        floor_m = self.floor.above_ground_m(ground_m, -1)
        ceiling_m = self.ceiling.above_ground_m(ground_m, 1)
        is_buried = ceiling_m <= 0
        return (
            np.where(is_buried, -math.inf, floor_m - self.margin_m * (floor_m <= top_m)),
            np.where(is_buried, -math.inf, ceiling_m + self.margin_m),
        )

    def bars_climb(self, ground_m: Array | float | None, height_m: float, top_m: float) -> bool:
        """Whether it lies between ground of this altitude and `height_m` above that."""
        floor_m, ceiling_m = self.barred_m(ground_m, top_m)
        return bool(floor_m < height_m and ceiling_m >= 0)

    def holds(self, positions_m: Array, ground_m: Array | float | None, top_m: float) -> Array:
        """Whether each position (n, 3), over ground of this altitude, is in it or its margin."""
        floor_m, ceiling_m = self.barred_m(ground_m, top_m)
        within = (floor_m < positions_m[:, 2]) & (positions_m[:, 2] <= ceiling_m)
        return within & shapely.intersects_xy(self.shape, *positions_m[:, :2].T)
