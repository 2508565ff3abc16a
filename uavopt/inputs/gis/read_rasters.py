"""Reading a window of rasters through rasterio: GeoTIFF, SRTM .hgt, ASCII grids, and their zips.

A raster is only data too. Its driver is pinned by its name, and its overviews and outside masks,
which may be files of any kind, are never opened.
"""

from __future__ import annotations

import codecs
import math
import shutil
import tempfile
import warnings as python_warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from uavopt.errors import InputError, naming
from uavopt.model.arrays import Array

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid"}
# Marks that files use for a void without saying so: before their scale is applied, and after.
_BLANKS_AS_STORED = (-32768, -32767, -9999, 32767, 65535)
_BLANK_HEIGHTS, _BLANK_BEYOND = (-9999, -999, 9999), 32_000
_STRIP_CELLS = 4_000_000
_ALIGNED_CELLS = 1e-3  # tiles whose samples are this close to one grid are pasted, not resampled


@dataclass(frozen=True)
class Raster:
    """What a raster's header says. `transform` is an Affine, and `crs` is WKT or None."""

    file: Path
    address: str
    driver: str
    transform: Any
    crs: str | None
    shape: tuple[int, int]
    nodata: float | None
    scale: float
    offset: float
    unit: str | None
    bands: int


def raster_files(paths: Sequence[Path]) -> list[Path]:
    """The files that `paths` name. A folder stands for the rasters and zips in it, at any depth."""
    files = []
    for path in paths:
        with naming(path):
            if not path.exists():
                raise InputError("there is no such file")
            within = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
            found = [one for one in within if one.suffix.lower() in (*DRIVERS, ".zip")]
            if not (found := [one for one in found if one.is_file()]):
                raise InputError(f"found no raster; give {', '.join(DRIVERS)} files, or their zips")
        files += found
    return list(dict.fromkeys(files))


def headers(files: Sequence[Path]) -> Iterator[Raster]:
    for file in files:
        with naming(file):
            for address, driver in _addresses(file):
                with _opened(address, driver, sidecars=True) as data:
                    yield _header(file, address, driver, data)


def header_of(file: Path) -> Raster:
    """The header of a raster that is not zipped."""
    if not file.is_file():
        raise InputError("there is no such file")
    ((address, driver),) = _addresses(file)
    with _opened(address, driver, sidecars=True) as data:
        return _header(file, address, driver, data)


def _header(file: Path, address: str, driver: str, data: Any) -> Raster:
    if data.count > 2 or "complex" in data.dtypes[0]:
        raise InputError(f"it has {data.count} bands, and so is a picture; give one of values")
    if data.transform.is_identity or data.transform.is_degenerate:
        raise InputError("it does not say where it lies; export it again with its georeference")
    crs = data.crs.to_wkt() if data.crs else None
    values = data.nodata, data.scales[0], data.offsets[0], data.units[0], data.count
    return Raster(file, address, driver, data.transform, crs, data.shape, *values)


def _addresses(file: Path) -> list[tuple[str, str]]:
    if file.suffix.lower() != ".zip":
        return [(str(file.absolute()), DRIVERS[file.suffix.lower()])]
    try:
        with zipfile.ZipFile(file) as archive:
            members = [PurePosixPath(name) for name in archive.namelist()]
    except zipfile.BadZipFile as error:
        raise InputError(f"cannot unpack it ({error}); fetch or pack it again") from error
    return [
        (f"/vsizip/{{{file.absolute()}}}/{member}", DRIVERS[member.suffix.lower()])
        for member in members
        if member.suffix.lower() in DRIVERS and not any(p.startswith(".") for p in member.parts)
    ]


@contextmanager
def _opened(address: str, driver: str, sidecars: bool) -> Iterator[Any]:
    import rasterio

    alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    options = {} if sidecars else {"OVERVIEW_LEVEL": "NONE"}
    try:
        with python_warnings.catch_warnings(), rasterio.Env(**{} if sidecars else alone):
            python_warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with (
                _without_byte_order_mark(address) as plain,
                rasterio.open(plain, driver=driver, **options) as data,
            ):
                yield data
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).replace(address, "it")
        named = "; an SRTM tile must keep its name, such as N42E001.hgt" * (driver == "SRTMHGT")
        raise InputError(f"cannot read it as {driver} ({cause}){named}") from error


@contextmanager
def _without_byte_order_mark(address: str) -> Iterator[str]:
    """GDAL cannot read an ASCII grid that an editor has saved with a mark, so it gets a copy."""
    file, start = Path(address), b""
    if file.suffix.lower() == ".asc" and file.is_file():
        with file.open("rb") as stream:
            start = stream.read(len(codecs.BOM_UTF8))
    if not start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        yield address
        return
    with tempfile.TemporaryDirectory() as folder:
        text = file.read_text("utf-8-sig" if start == codecs.BOM_UTF8 else "utf-16")
        Path(folder, file.name).write_text(text, "utf-8")
        if (system := file.with_suffix(".prj")).is_file():
            shutil.copy(system, folder)
        yield str(Path(folder, file.name))


def read_onto(
    raster: Raster, transform: Any, crs: str | None, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """The raster's values on a grid, with NaN for none, and which of its cells the raster spans.

    Only the window under the grid is read. If the grid has other cells, the values are resampled.
    """
    values, spanned = np.full(shape, np.nan, dtype=np.float32), np.zeros(shape, dtype=bool)
    shift = ~transform * raster.transform  # from the raster's cells to the grid's
    stray = np.array([shift.a - 1, shift.b, shift.d, shift.e - 1]) * max(raster.shape)
    stray = np.append(stray, [shift.c - round(shift.c), shift.f - round(shift.f)])
    if raster.crs != crs or np.abs(stray).max() > _ALIGNED_CELLS:
        _resample(raster, transform, crs, values, spanned)
        return values, spanned
    corner = np.array([round(shift.f), round(shift.c)])
    first, end = np.maximum(corner, 0), np.minimum(corner + raster.shape, shape)
    if (first < end).all():
        inner = tuple(map(slice, first, end))
        values[inner], spanned[inner] = _read(raster, first - corner, end - corner), True
    return values, spanned


def read_strips(raster: Raster, first: Array, end: Array) -> Iterator[tuple[tuple[int, int], Any]]:
    """The rows and columns from `first` to `end` in strips: each one's corner and masked values."""
    (top, left), (bottom, right) = first.tolist(), end.tolist()
    height = max(1, _STRIP_CELLS // (right - left))
    with _opened(raster.address, raster.driver, sidecars=False) as data:
        for row in range(top, bottom, height):
            window = (row, min(row + height, bottom)), (left, right)
            stored = data.read(1, window=window, masked=True)
            yield (row, left), np.ma.masked_where(stored.data == raster.nodata, stored, copy=False)


def _resample(
    raster: Raster, transform: Any, crs: str | None, values: Array, spanned: Array
) -> None:
    from affine import Affine
    from rasterio.warp import Resampling, reproject
    from rasterio.warp import transform as convert

    edges = np.meshgrid(*(np.linspace(0, size, 21) for size in values.shape[::-1]))
    x, y = transform * (edges[0].ravel(), edges[1].ravel())
    if crs and raster.crs and crs != raster.crs:
        x, y = np.array(convert(crs, raster.crs, x, y))
    cells = np.array(~raster.transform * (x, y))[::-1]
    first = np.maximum(np.floor(cells.min(axis=1)) - 2, 0).astype(int)
    end = np.minimum(np.ceil(cells.max(axis=1)) + 2, raster.shape).astype(int)
    if not (first < end).all():
        return
    every = max(1, math.isqrt(int(np.ptp(cells, axis=1).prod()) // values.size))
    source = _read(raster, first, end, every)
    scale = (end - first) / source.shape
    plain = "EPSG:3857"  # for rasters with no system, any will do that is the same on both sides
    place = {
        "src_transform": raster.transform * Affine(scale[1], 0, first[1], 0, scale[0], first[0]),
        "src_crs": raster.crs or plain,
        "dst_transform": transform,
        "dst_crs": crs or plain,
    }
    blank = {"src_nodata": np.nan, "dst_nodata": np.nan}
    reproject(source, values, resampling=Resampling.bilinear, **blank, **place)
    spanned[:] = reproject(np.ones(source.shape, "u1"), np.zeros(values.shape, "u1"), **place)[0]


def _read(raster: Raster, first: Array, end: Array, every: int = 1) -> Array:
    """The rows and columns from `first` to `end`, or only one in `every` of them."""
    window, shape = (
        tuple(zip(first.tolist(), end.tolist(), strict=True)),
        -(-(end - first) // every),
    )
    with naming(raster.file), _opened(raster.address, raster.driver, sidecars=False) as data:
        stored = data.read(1, window=window, out_shape=tuple(shape), masked=True)
    blank = np.ma.getmaskarray(stored) | (stored.data == raster.nodata)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.data.astype(np.float32) * raster.scale + raster.offset
    blank |= np.isin(stored.data, _BLANKS_AS_STORED) | np.isin(values, _BLANK_HEIGHTS)
    return np.where(blank | (np.abs(values) > _BLANK_BEYOND), np.nan, values)
