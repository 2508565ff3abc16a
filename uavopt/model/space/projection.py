"""Between latitude and longitude and true ground metres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import number
from uavopt.model.arrays import Array, piecewise

_MOST_FOR_A_MEDIAN = 100_000


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant on WGS 84, with (0, 0) m at `lat`, `lon`.

    Distances are true within 0.001% up to 50 km from there, and within 0.1% up to 500 km.

    >>> x_m, y_m = Projection(lat=46.5, lon=7.5).to_metres(lon=[7.5], lat=[46.501])
    >>> y_m.round()
    array([111.])
    """

    lat: float
    lon: float

    def __post_init__(self) -> None:
        number("origin.lat", self.lat, -90, 90)
        number("origin.lon", self.lon, -180, 180)

    @classmethod
    def around(cls, lon: Array, lat: Array) -> Projection:
        """Centred among the points. A median of unit vectors knows no antimeridian or outlier."""
        every = 1 + len(lon) // _MOST_FOR_A_MEDIAN
        lam, phi = np.radians(lon[::every]), np.radians(lat[::every])
        vectors = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
        x, y, z = np.median(vectors, axis=1)
        centre = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        return cls(*centre.round(6).tolist())

    @property
    def definition(self) -> str:
        """In the terms of PROJ."""
        return f"+proj=aeqd +lat_0={self.lat} +lon_0={self.lon} +datum=WGS84 +units=m"

    @cached_property
    def _proj(self) -> Any:
        from pyproj import Proj

        return Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """(x, y) of the given points."""
        return self._apply(lon, lat, inverse=False)

    def points_m(self, lat_lon: ArrayLike) -> Array:
        """Points (n, 2) as a planner gives them, latitude first, in metres: (n, 2)."""
        return np.transpose(self.to_metres(*np.transpose(lat_lon)[::-1]))

    def to_degrees(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Array, Array]:
        """(lon, lat) of the given points."""
        return self._apply(x_m, y_m, inverse=True)

    def _apply(self, a: ArrayLike, b: ArrayLike, inverse: bool) -> tuple[Array, Array]:
        def convert(a: Any, b: Any) -> tuple[Any, Any]:
            if np.size(a) == 1:  # pyproj would take an array of one for a scalar, with a warning
                a, b = np.ravel(a).tolist(), np.ravel(b).tolist()
            return self._proj(a, b, inverse=inverse)

        first, second = piecewise(convert, np.ravel(a), np.ravel(b))
        return first.reshape(np.shape(a) or 1), second.reshape(np.shape(a) or 1)
