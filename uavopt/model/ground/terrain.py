"""An elevation model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, interval, number, whole
from uavopt.lazy_imports import scipy
from uavopt.model.arrays import Array
from uavopt.model.ground.diffraction import bilinear
from uavopt.model.space.crs import WGS84, coordinate_system, offline_transformer
from uavopt.model.space.projection import Projection

MAX_CELLS = 16_000_000
COARSEST_CELL_M = 250  # larger cells smooth away the ridges that block links and flights
_MAX_HEIGHT_M = 1e5
_ROUGHNESS = 1.9  # how fast the waves of generated hills fade as they get shorter


class ElevationFile(NamedTuple):
    """A file that gave heights: its name, without a folder, and the longer side of its cells."""

    name: str
    cell_m: float


@dataclass(frozen=True, eq=False, init=False)
class Terrain:
    """The height of the ground in metres, sampled on a raster. Between samples it is bilinear.

    heights_m  (rows, columns), with NaN where the ground is not known
    x_m, y_m   the first and the last column's and row's position, in the scenario's metres. So a
               raster whose first row is its northern one has `y_m=(north, south)`
    transform  in their place, a georeferenced raster's six numbers, in rasterio's order
    crs        the coordinate system of `transform`
    files      the `ElevationFile`s that it was read from, if any

    >>> slope = Terrain([[0, 50], [0, 50]], x_m=(0, 1000), y_m=(0, 1000))
    >>> slope.height_m(np.array([[200, 700]]))
    array([10.])
    """

    heights_m: Array
    transform: tuple[float, ...]
    crs: str | None
    files: tuple[ElevationFile, ...] = field(repr=False)

    def __init__(
        self,
        heights_m: ArrayLike,
        x_m: Sequence[float] = (0, 1000),
        y_m: Sequence[float] = (0, 1000),
        *,
        transform: Sequence[float] | None = None,
        crs: Any = None,
        files: Sequence[ElevationFile] = (),
    ) -> None:
        heights = _checked_heights(heights_m)
        if transform is None:
            (dx, west), (dy, top) = map(_axis, ("x_m", "y_m"), (x_m, y_m), heights.shape[::-1])
            transform = (dx, 0, west, 0, dy, top)
        six = tuple(number("the terrain's transform", value) for value in tuple(transform)[:6])
        if len(six) != 6 or not 0 < abs(six[0] * six[4] - six[1] * six[3]) < np.inf:
            raise InputError("the terrain's cells have no size; check its extent or its transform")
        if crs is not None:
            system = coordinate_system(crs, "give a code such as 'EPSG:32633' as terrain.crs")
            is_wgs84 = system.equals(WGS84, ignore_axis_order=True)
            crs = WGS84 if is_wgs84 else crs if isinstance(crs, str) else system.to_wkt()
        vars(self).update(heights_m=heights, transform=six, crs=crs, files=tuple(files))

    def __repr__(self) -> str:
        return "Terrain({} × {} samples, {:,.0f} to {:,.0f} m)".format(
            *self.heights_m.shape, *self.span_m
        )

    @cached_property
    def span_m(self) -> tuple[float, float]:
        """The lowest and the highest ground."""
        return float(np.nanmin(self.heights_m)), float(np.nanmax(self.heights_m))

    @cached_property
    def whole_m(self) -> Array:
        """`heights_m` with the nearest known height wherever there is none."""
        if not (unknown := np.isnan(self.heights_m)).any():
            return self.heights_m
        nearest = scipy.ndimage.distance_transform_edt(
            unknown, return_distances=False, return_indices=True
        )
        heights_m = self.heights_m[tuple(nearest)]
        heights_m.flags.writeable = False
        return heights_m

    def cells(self, xy_m: Array, projection: Projection | None = None) -> Array:
        """Points (..., 2+) of a scenario as (column, row), where whole numbers are the samples."""
        x, y = xy_m[..., 0].ravel(), xy_m[..., 1].ravel()
        if self.crs is not None and projection is not None and len(x):
            x, y = self._from_degrees(*projection.to_degrees(x, y), projection.lon)
        a, b, west, d, e, top = self.transform
        x, y, area = x - west, y - top, a * e - b * d
        cells = np.column_stack([(e * x - b * y) / area, (a * y - d * x) / area]) - 0.5
        return cells.reshape(*xy_m.shape[:-1], 2)

    def spacing_m(self, projection: Projection | None = None) -> Array:
        """The metres from one column to the next, and from one row to the next, at the origin."""
        origin, *steps = self.cells(np.array([[0.0, 0], [1, 0], [0, 1]]), projection)
        return np.linalg.norm(np.linalg.inv(np.array(steps) - origin), axis=1)

    def cell_m(self, projection: Projection | None = None) -> float:
        """The longer side of a cell. A coarse file gains nothing by being read onto finer ones."""
        return float(max([*self.spacing_m(projection), *(file.cell_m for file in self.files)]))

    def height_m(self, xy_m: Array, projection: Projection | None = None) -> Array:
        """The ground at points (..., 2+) of a scenario."""
        return bilinear(self.whole_m, self.cells(xy_m, projection))

    def covers(self, xy_m: Array, projection: Projection | None = None) -> Array:
        """Whether each point lies in a cell whose height is known."""
        cells, last = self.cells(xy_m, projection), np.array(self.heights_m.shape[::-1]) - 1
        inside = ((cells >= -0.5 - 1e-9) & (cells <= last + 0.5 + 1e-9)).all(axis=-1)
        nearest = np.rint(np.nan_to_num(cells).clip(0, last)).astype(int)
        return inside & ~np.isnan(self.heights_m[nearest[..., 1], nearest[..., 0]])

    def _from_degrees(self, lon: Array, lat: Array, centre_lon: float) -> tuple[Array, Array]:
        """Points in the raster's coordinates. Longitudes run on past ±180 from `centre_lon`."""
        x, y = lon, lat
        if self.crs != WGS84:
            x, y = np.array(self._transformer.transform(lon.tolist(), lat.tolist()))
        if self.crs == WGS84 or self._is_geographic:
            x = x + 360 * np.round((centre_lon - x) / 360)
        return x, y

    @cached_property
    def _is_geographic(self) -> bool:
        return self._transformer.target_crs.is_geographic

    @cached_property
    def _transformer(self) -> Any:
        with offline_transformer(WGS84, self.crs) as transformer:
            return transformer

    @classmethod
    def generate(
        cls,
        x_m: tuple[float, float] = (0, 1000),
        y_m: tuple[float, float] = (0, 1000),
        *,
        relief_m: float = 200.0,
        cell_m: float = 30.0,
        seed: int = 1,
    ) -> Terrain:
        """Random hills over a rectangle, from 0 to `relief_m` high, sampled each `cell_m`."""
        sides_m = np.ptp([interval("y_m", y_m), interval("x_m", x_m)], axis=1)
        shape = np.maximum(np.rint(sides_m / number("cell_m", cell_m, 1e-3)) + 1, 2).astype(int)
        _check_size(int(shape[0]) * int(shape[1]))
        noise = np.random.default_rng(whole("seed", seed)).normal(size=tuple(shape))
        waves = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")) * shape.max()
        hills = np.fft.ifft2(np.fft.fft2(noise) / np.maximum(waves, 3) ** _ROUGHNESS).real
        hills = (hills - hills.min()) / np.ptp(hills) * number("relief_m", relief_m, 0)
        return cls(hills.round(), x_m, y_m)


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"a terrain has at most {MAX_CELLS:,} samples, not {cells:,}; thin it out")


def _checked_heights(heights_m: ArrayLike) -> Array:
    try:
        heights: Array = np.ma.array(heights_m, dtype=float, copy=True, order="C").filled(np.nan)
    except (TypeError, ValueError):
        heights = np.empty(0)
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise InputError("a terrain's heights are an array of at least 2 rows and 2 columns")
    _check_size(heights.size)
    if np.isnan(heights).all() or (np.abs(heights) > _MAX_HEIGHT_M).any():
        raise InputError("a terrain's heights are metres, with NaN only where they are not known")
    heights.flags.writeable = False
    return heights


def _axis(key: str, ends: Sequence[float], samples: int) -> tuple[float, float]:
    """The size of a cell, and the outer edge of the first one."""
    if np.shape(ends) != (2,):
        raise InputError(f"the terrain's {key} must be two numbers, (first, last), not {ends!r}")
    first, last = (number(f"the terrain's {key}", end) for end in ends)
    step = (last - first) / (samples - 1)
    return step, first - step / 2
