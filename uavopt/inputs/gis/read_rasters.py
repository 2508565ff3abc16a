"""Reading a window of a raster through rasterio.

A raster is only data too. Its driver is pinned by its name, and that of its outside mask to
GeoTIFF. Its overviews, which may be files of any kind, are never opened.
"""

import math
import re
import warnings as python_warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, abridged
from uavopt.inputs.gis.raster_files import Source, check_numbers, check_self_contained, reachable
from uavopt.inputs.gis.read_xyz import read_xyz
from uavopt.lazy_imports import affine, rasterio
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84

PICTURE = (
    "it has a palette or three bands or more, and so is a picture; give a raster of the values "
    "themselves, or if it holds them, save that band as Float32"
)
# Marks that files use for a void without saying so: before their scale is applied, and after.
_BLANKS_AS_STORED = (-32768, -32767, -9999, 32767, 65535)
_BLANK_HEIGHTS = (-9999, -999, 9999)
_AXIS = re.compile(r"projection_[xy]_coordinate|[XY]")  # its standard name, or its `axis`
_STRIP_CELLS = 4_000_000
_ALIGNED_CELLS = 1e-3  # tiles whose samples are this close to one grid are pasted, not resampled

Window = tuple[tuple[int, int], tuple[int, int]]  # the first and the end row, and column
Cleaning = Callable[[Array], Array]


class Quantity(NamedTuple):
    """What is sought in a file that may hold several things.

    names               those of its variable in netCDF, or of its column in XYZ
    band_after_colours  the last band of a picture that may hold it besides
    """

    title: str
    names: re.Pattern[str]
    band_after_colours: int | None = None


HEIGHTS = Quantity(
    "heights",
    re.compile(r"^(z|elev\w*|height|alt\w*|topo\w*|\w*dem|dsm|dtm|band1)\b", re.IGNORECASE),
)


@dataclass(frozen=True)
class Raster:
    """What a raster's header says. `transform` is an Affine, and `crs` is WKT, a code or None.

    `title` is what the file calls its values, and `band` is the one of its `bands` that has them.
    """

    source: Source
    transform: Any
    crs: str | None
    shape: tuple[int, int]
    quantity: Quantity
    title: str
    nodata: float | None = None
    scale: float = 1
    offset: float = 0
    unit: str | None = None
    band: int = 1
    bands: int = 1
    has_outside_mask: bool = False
    has_palette: bool = False
    is_of_bytes: bool = False
    is_in_metres: bool = False  # its coordinates, whatever the unit of the system that it is given


def header_of(source: Source, warnings: list[str], quantity: Quantity = HEIGHTS) -> Raster | None:
    """A raster's header, or None if it is a picture."""
    if not source.file.is_file():
        raise InputError("there is no such file")
    with reachable(source) as (address, sidecars):
        prj = _system_in(sidecars.get(".prj"))
        if source.driver == "XYZ":
            grid = read_xyz(Path(address), quantity.names, warnings)
            crs = prj or (WGS84 if grid.is_in_degrees else None)
            raster = Raster(source, grid.transform, crs, grid.values.shape, quantity, grid.heading)
        else:
            with _opened(address, source.driver, quantity, sidecars=True) as data:
                if _is_picture(data, quantity):
                    return None
                raster = _described(source, data, prj, quantity)
        masked = ".msk" in sidecars and _is_mask(sidecars[".msk"], raster.shape)
    if ".msk" in sidecars and not masked:
        warnings.append(f"the .msk of {source.name} is no GeoTIFF of its size, and is not used")
    return replace(raster, has_outside_mask=masked)


def _is_picture(data: Any, quantity: Quantity) -> bool:
    """A palette on more than bytes is no sure sign: GRASS exports its heights with one."""
    is_of_bytes = data.dtypes[0] == "uint8"
    if is_of_bytes and data.count == quantity.band_after_colours:
        return False
    return data.count > 2 or "complex" in data.dtypes[0] or (is_of_bytes and _has_palette(data))


def _described(source: Source, data: Any, prj: str | None, quantity: Quantity) -> Raster:
    if data.transform.is_identity or data.transform.is_degenerate:
        raise InputError("it does not say where it lies; export it again with its georeference")
    band = data.count if data.count == quantity.band_after_colours else 1
    tags, index = data.tags(band), band - 1
    names = data.descriptions[index], tags.get("NETCDF_VARNAME"), tags.get("long_name")
    sign = -1 if tags.get("positive") == "down" else 1  # netCDF may hold depths
    crs = data.crs.to_wkt() if data.crs else prj
    is_in_km = crs is None and _has_axes_in_km(data)
    return Raster(
        source,
        affine.Affine.scale(1000) * data.transform if is_in_km else data.transform,
        crs,
        data.shape,
        quantity,
        title=" ".join(filter(None, names)),
        nodata=data.nodata,
        scale=sign * data.scales[index],
        offset=sign * data.offsets[index],
        unit=data.units[index],
        band=band,
        bands=data.count - _has_alpha(data),
        has_palette=_has_palette(data),
        is_of_bytes=(data.dtypes[0], data.scales[0], data.offsets[0]) == ("uint8", 1, 0),
        is_in_metres=is_in_km,
    )


def _has_axes_in_km(data: Any) -> bool:
    """As netCDF may say of its x and y. GDAL heeds that only if the file has a system too."""
    tags = data.tags()
    axes = [key.partition("#")[0] for key, text in tags.items() if _AXIS.fullmatch(text)]
    units = {tags.get(f"{axis}#units", "").lower() for axis in axes}
    return bool(units) and all(re.fullmatch("km|kilomet(er|re)s?", unit) for unit in units)


def _has_palette(data: Any) -> bool:
    return bool(data.colorinterp[0].name == "palette")


def _system_in(prj: Path | None) -> str | None:
    """The system in a .prj file, which the drivers of some formats do not look for."""
    text = prj.read_text("utf-8-sig", "replace").strip() if prj else ""
    return text if re.match(r"\w+\[", text) else None


def _is_mask(file: Path, shape: tuple[int, int]) -> bool:
    try:
        with _opened(str(file), "GTiff") as mask:
            return bool(mask.shape == shape)
    except InputError:
        return False


def _has_alpha(data: Any) -> bool:
    return data.count == 2 and data.colorinterp[1].name == "alpha"


@contextmanager
def _opened(
    address: str, driver: str, quantity: Quantity = HEIGHTS, sidecars: bool = False
) -> Iterator[Any]:
    check_self_contained(address, driver)
    config = {"GDAL_NETCDF_ASSUME_LONGLAT": "YES"}  # GEBCO's and GMT's grids name no system
    if not sidecars:
        config["GDAL_PAM_ENABLED"] = "NO"
        config["GDAL_DISABLE_READDIR_ON_OPEN"] = "NO" if driver == "EHdr" else "EMPTY_DIR"
    options = {} if sidecars else {"OVERVIEW_LEVEL": "NONE"}
    try:
        with python_warnings.catch_warnings(), rasterio.Env(**config):
            python_warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            grid = _variable(address, quantity) if driver == "netCDF" else address
            with rasterio.open(grid, driver=driver, **options) as data:
                yield data
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).replace(f"'{address}'", "it is")
        cause = cause.replace(address, "it")
        named = "; an SRTM tile must keep its name, such as N42E001.hgt" * (driver == "SRTMHGT")
        raise InputError(f"cannot read it as {driver} ({cause}){named}") from error


def _variable(address: str, quantity: Quantity) -> str:
    """The address of the quantity in a netCDF file, which may hold several variables."""
    with rasterio.open(address, driver="netCDF") as data:
        if data.count:
            return address
        names = [grid.rpartition(":")[2] for grid in data.subdatasets]
    if len(found := [name for name in names if quantity.names.search(name)]) != 1:
        held = abridged(names) or "no grid"
        raise InputError(f"it holds {held}; export the {quantity.title} alone")
    return f'NETCDF:"{address}":{found[0]}'


@contextmanager
def _reader(raster: Raster) -> Iterator[Callable[[Window], Any]]:
    """A function that reads stored values, masked wherever the raster says that it has none."""
    driver = raster.source.driver
    with reachable(raster.source) as (address, sidecars), ExitStack() as stack:
        if driver == "XYZ":
            grid, masks = read_xyz(Path(address), raster.quantity.names, []).values, []
        else:
            check_numbers(address, driver)
            data = stack.enter_context(_opened(address, driver, raster.quantity))
            masks = [(data, 2)] * _has_alpha(data)
        if raster.has_outside_mask:
            masks.append((stack.enter_context(_opened(str(sidecars[".msk"]), "GTiff")), 1))

        def read(window: Window) -> Any:
            if driver == "XYZ":
                stored = np.ma.masked_invalid(grid[slice(*window[0]), slice(*window[1])])
            else:
                stored = data.read(raster.band, masked=True, window=window)
            blank = stored.data == raster.nodata
            for mask, band in masks:
                blank |= mask.read(band, window=window) == 0
            return np.ma.masked_where(blank, stored, copy=False)

        yield read


def read_onto(
    raster: Raster, transform: Any, crs: str | None, shape: tuple[int, int], clean: Cleaning
) -> tuple[Array, Array]:
    """The raster's values on a grid, with NaN for none, and which of its cells the raster spans.

    Only the window under the grid is read. If the grid has other cells, the values are resampled.
    Before that they pass through `clean`, while a void still has sharp edges.
    """
    values, spanned = np.full(shape, np.nan, dtype=np.float32), np.zeros(shape, dtype=bool)
    shift = ~transform * raster.transform  # from the raster's cells to the grid's
    stray = np.array([shift.a - 1, shift.b, shift.d, shift.e - 1]) * max(raster.shape)
    stray = np.append(stray, [shift.c - round(shift.c), shift.f - round(shift.f)])
    if raster.crs != crs or np.abs(stray).max() > _ALIGNED_CELLS:
        _resample(raster, transform, crs, values, spanned, clean)
        return values, spanned
    corner = np.array([round(shift.f), round(shift.c)])
    first, end = np.maximum(corner, 0), np.minimum(corner + raster.shape, shape)
    if (first < end).all():
        inner = tuple(map(slice, first, end))
        values[inner], spanned[inner] = clean(_read(raster, first - corner, end - corner)), True
    return values, spanned


def read_strips(raster: Raster, first: Array, end: Array) -> Iterator[tuple[tuple[int, int], Any]]:
    """The rows and columns from `first` to `end` in strips: each one's corner and masked values."""
    (top, left), (bottom, right) = first.tolist(), end.tolist()
    height = max(1, _STRIP_CELLS // (right - left))
    with _reader(raster) as read:
        for row in range(top, bottom, height):
            yield (row, left), read(((row, min(row + height, bottom)), (left, right)))


def _resample(
    raster: Raster, transform: Any, crs: str | None, values: Array, spanned: Array, clean: Cleaning
) -> None:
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
    source = clean(_read(raster, first, end, every))
    scale = (end - first) / source.shape
    plain = "EPSG:3857"  # for rasters with no system, any will do that is the same on both sides
    place = {
        "src_transform": raster.transform
        * affine.Affine(scale[1], 0, first[1], 0, scale[0], first[0]),
        "src_crs": raster.crs or plain,
        "dst_transform": transform,
        "dst_crs": crs or plain,
    }
    blank = {"src_nodata": np.nan, "dst_nodata": np.nan}
    reproject(source, values, resampling=Resampling.bilinear, **blank, **place)
    spanned[:] = reproject(np.ones(source.shape, "u1"), np.zeros(values.shape, "u1"), **place)[0]


def _read(raster: Raster, first: Array, end: Array, every: int = 1) -> Array:
    """The rows and columns from `first` to `end`, or only one in `every` of them."""
    (top, left), (bottom, right) = first.tolist(), end.tolist()
    with _reader(raster) as read:
        if every == 1:
            stored = read(((top, bottom), (left, right)))
        else:  # if GDAL did the thinning, it would look for overviews
            rows, columns = top + _spread(bottom - top, every), _spread(right - left, every)
            lines = (read(((row, row + 1), (left, right))) for row in rows)
            stored = np.ma.vstack([line[:, columns] for line in lines])
    blank = np.ma.getmaskarray(stored)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.data.astype(np.float32) * raster.scale + raster.offset
    blank |= np.isin(stored.data, _BLANKS_AS_STORED) | np.isin(values, _BLANK_HEIGHTS)
    return np.where(blank, np.nan, values)


def _spread(size: int, every: int) -> Array:
    """The middle one of each run of about `every` among `size` places."""
    count = -(-size // every)
    return ((np.arange(count) + 0.5) * size / count).astype(int)
