"""Finite sets of points for UAVs to hover above: a planner's list, or a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, some
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array, nearest
from uavopt.model.people.users import MAX_COORDINATE_M
from uavopt.model.since_version import added
from uavopt.model.units import si

_ROUND_SPACINGS_M = (10, 15, 20, 30, 50, 75)  # and these times any power of ten


@dataclass(frozen=True, eq=False, init=False)
class Sites:
    """The only points that UAVs may hover above, such as those that a tether's truck can reach.

    `x_m` and `y_m` are ground metres, each (s,), and `name` holds their labels. With `z_m`, each
    site has just that height.

    >>> Sites([0, 400], [0, 250], name=["School", "Quarry"]).claim
    'among 2 sites'
    """

    x_m: Array
    y_m: Array
    name: Array
    z_m: Array | None = added(None, version=3)

    def __init__(
        self, x_m: ArrayLike, y_m: ArrayLike, name: ArrayLike = "", z_m: ArrayLike | None = None
    ) -> None:
        try:
            x, y = np.array([x_m, y_m], dtype=float).reshape(2, -1)
            z = None if z_m is None else np.array(z_m, dtype=float).reshape(x.shape)
            names = np.array([str(one) for one in np.broadcast_to(name, x.shape)], dtype=object)
        except (TypeError, ValueError):
            raise InputError("sites need an x_m, a y_m and perhaps a name for each") from None
        if not len(x) or not (np.abs([x, y]) <= MAX_COORDINATE_M).all():
            raise InputError("there must be at least one site, and each needs a finite position")
        for key, values in (("x_m", x), ("y_m", y), ("name", names), ("z_m", z)):
            object.__setattr__(self, key, values)

    def __repr__(self) -> str:
        return f"Sites({some(len(self.x_m), 'point')})"

    @property
    def count(self) -> int:
        """The number of points on the map."""
        return len(self._spots_m)

    @property
    def claim(self) -> str:
        """What a proof over these sites covers."""
        return f"among {len(self.x_m):,} site{'s' * (len(self.x_m) > 1)}"

    @cached_property
    def xy_m(self) -> Array:
        return np.column_stack([self.x_m, self.y_m])

    @property
    def points_m(self) -> Array:
        """x and y, and z if the sites have their own heights."""
        return self.xy_m if self.z_m is None else np.column_stack([self.xy_m, self.z_m])

    @cached_property
    def _spots_m(self) -> Array:
        return self.xy_m if self.z_m is None else np.unique(self.xy_m, axis=0)

    def heights_above(self, xy_m: Array) -> Array:
        """The own heights (p, h) at points (p, 2) that are sites. One with fewer repeats one."""
        return self._heights_m[nearest(self._spots_m, xy_m)[:, 0]]

    @cached_property
    def _heights_m(self) -> Array:
        assert self.z_m is not None
        order = np.lexsort([self.z_m, self.y_m, self.x_m])
        counts = np.unique(self.xy_m, axis=0, return_counts=True)[1]
        slots = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        return self.z_m[order][(np.cumsum(counts) - counts)[:, None] + slots]

    def index_of(self, positions_m: Array) -> Array:
        """The site that each position (n, 3) is at, or nearest to."""
        return scipy.spatial.KDTree(self.points_m).query(positions_m[:, : self.points_m.shape[1]])[
            1
        ]

    def part(self, indices: slice) -> Array:
        return self._spots_m[indices]

    def nearest(self, xy_m: Array) -> Array:
        """The site nearest to each point (n, 2+)."""
        return self.xy_m[nearest(self.xy_m, xy_m)[:, 0]]

    def thinned(self, most: int) -> Array:
        """All sites, or at most `most` of them."""
        return self._spots_m[:: math.ceil(self.count / most)]


@dataclass(frozen=True)
class Grid:
    """The points of a rectangle whose x and y are multiples of `spacing_m`, and some `more_m`.

    They are never all held at once. A side that is too short to hold a multiple has its middle.
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    spacing_m: float
    more_m: tuple[tuple[float, float], ...] = ()

    @classmethod
    def finest(cls, x_m: tuple[float, float], y_m: tuple[float, float], most: int) -> Grid:
        """The finest grid of a round spacing that has at most `most` points."""
        spacings_m = (step * 10.0**power for power in count() for step in _ROUND_SPACINGS_M)
        grids = (cls(x_m, y_m, spacing_m) for spacing_m in spacings_m)
        return next(grid for grid in grids if grid.count <= most)

    @cached_property
    def _multiples(self) -> Array:
        """The first and the last multiple on each axis: (2, 2)."""
        low, high = np.transpose([self.x_m, self.y_m]) / self.spacing_m
        first, last = np.ceil(low), np.floor(high)
        return np.where(first <= last, [first, last], (low + high) / 2)

    @cached_property
    def _shape(self) -> tuple[int, int]:
        columns, rows = np.ptp(self._multiples, axis=0) + 1
        return int(columns), int(rows)

    @property
    def count(self) -> int:
        return math.prod(self._shape) + len(self.more_m)

    @property
    def claim(self) -> str:
        more = f" and at {len(self.more_m):,} more sites" * bool(self.more_m)
        return f"on a {si(self.spacing_m, 'm', digits=6)} grid{more}"

    @cached_property
    def _more_m(self) -> Array:
        return np.reshape(self.more_m, (-1, 2))

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self._more_m)

    def part(self, indices: slice) -> Array:
        index, own = np.arange(*indices.indices(self.count)), math.prod(self._shape)
        steps = np.transpose(np.divmod(index[index < own], self._shape[1]))
        return np.vstack([self._points(steps), self._more_m[index[index >= own] - own]])

    def nearest(self, xy_m: Array) -> Array:
        steps = np.rint(xy_m[:, :2] / self.spacing_m - self._multiples[0])
        points_m = self._points(steps.clip(0, np.subtract(self._shape, 1)))
        if self.more_m:
            away_m, index = self._tree.query(xy_m[:, :2])
            nearer = away_m < np.hypot(*(points_m - xy_m[:, :2]).T)
            points_m[nearer] = self._more_m[index[nearer]]
        return points_m

    def thinned(self, most: int) -> Array:
        """All points, or at most `most` of them on a coarser grid."""
        if self.count <= most:
            return self.part(slice(None))
        for every in count(max(1, math.isqrt(math.prod(self._shape) // most))):
            if math.prod(-(-size // every) for size in self._shape) <= most:
                break
        axes = (np.arange((size - 1) % every // 2, size, every) for size in self._shape)
        return self._points(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2))

    def _points(self, steps: Array) -> Array:
        points_m = (self._multiples[0] + steps) * self.spacing_m
        return points_m.clip(*self._corners_m)  # against rounding

    @cached_property
    def _corners_m(self) -> tuple[Array, ...]:
        return tuple(np.transpose([self.x_m, self.y_m]))
