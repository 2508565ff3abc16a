"""Ways to write a whole position in one cell. A new way is one line in `_NOTATIONS`."""

import re
import warnings as python_warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.cells import Column, plain
from uavopt.inputs.gis.systems import to_wgs84
from uavopt.inputs.vocabulary import meaning, words
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84


class Places(NamedTuple):
    """Shapely geometries in `crs`, which is None if it is not known."""

    geometry: Array
    crs: Any


Notation = Callable[[Column, list[str]], Places]

_DECIMAL, _ANGLE = r"[+-]?\d{1,3}\.\d+", r"\d[\d.,°'\": ]*"
_GEOPOINT = re.compile(
    rf"[\[(]?({_DECIMAL})[,; ]\s*({_DECIMAL})((?:[, ]\s*-?[\d.]+){{0,2}})[\])]?$"
)
_LETTERED = re.compile(rf"({_ANGLE}[ns]|[ns] ?{_ANGLE}?)[,; ]*({_ANGLE}[ew]|[ew] ?{_ANGLE})$")
_UTM = re.compile(r"(\d\d? ?[c-x])[, ]+(\d{6}(?:\.\d+)?) ?m?e?[, ]+(\d{1,7}(?:\.\d+)?) ?m?n?$")
_MGRS = re.compile(r"(\d\d? ?[c-x] ?[a-z]{2}) ?(\d{1,5} \d{1,5}|\d{2,10})$")
_SRID = re.compile(r"srid=(\d+);", re.IGNORECASE)
_ZONE = re.compile(r"(?:utm)?\W*(?:zone)?\W*(\d\d?)(?:\.0)?\W*(north|south|[c-hj-np-x])?")
_BAND_S_M = (3_540_000, 4_440_000)  # the northings of MGRS's band S, from 32° N to 40° N
_MGRS_DIGITS = 5  # of each coordinate, for a metre


def notation_of(texts: Sequence[str]) -> Notation | None:
    """The reader for cells such as these, if most are in one notation."""
    for pattern, read in _NOTATIONS.items():
        if 2 * sum(bool(pattern.match(text)) for text in texts) > len(texts):
            return read
    return None


def is_zone(column: Column) -> bool:
    """Whether all cells name a UTM zone with its hemisphere or band, such as "34N"."""
    matches = [_ZONE.fullmatch(plain(cell)) for cell in set(column.texts())]
    return all(match and match[2] for match in matches)


def from_utm(zone: Column, east_m: Array, north_m: Array, warnings: list[str]) -> Array:
    """Longitudes and latitudes (2, n).

    A letter is a band of latitude. S may also mean south, and the northing then tells which.
    """
    degrees, labels = np.empty((2, len(east_m))), zone.texts()
    for label in sorted(set(labels)):
        rows, match = labels == label, _ZONE.fullmatch(plain(label))
        if not match or not match[2] or not 1 <= int(match[1]) <= 60:
            raise zone.error(int(rows.argmax()), "is not a UTM zone; write it like 34N")
        is_south = match[2] == "south" or match[2] < "n"
        if match[2] == "s":
            is_south = not _BAND_S_M[0] < np.median(north_m[rows]) < _BAND_S_M[1]
            warnings += [
                f"the zone {label} is taken as the band S, which is north of the equator; if S "
                f"means south, write {match[1]} south"
            ] * (not is_south)
        crs = f"EPSG:{(32700 if is_south else 32600) + int(match[1])}"
        degrees[:, rows] = to_wgs84(crs, warnings)(east_m[rows], north_m[rows])
    return degrees


def _parts(column: Column, pattern: re.Pattern[str], example: str) -> list[Column]:
    """A column for each group of `pattern`."""
    matches = [pattern.match(plain(cell)) for cell in column.cells]
    column.require(np.array(matches, dtype=bool), f"is not a position like the others ({example})")
    groups = np.array([match.groups() for match in matches if match], dtype=object)
    return [replace(column, cells=cells) for cells in groups.T]


def _points(lon: Array, lat: Array) -> Places:
    return Places(np.asarray(shapely.points(lon, lat)), WGS84)


def _geopoints(column: Column, warnings: list[str]) -> Places:
    """As ODK and KoboToolbox write them: latitude, longitude, altitude and precision."""
    first, second, more = _parts(column, _GEOPOINT, "32.2931 36.3282")
    axes = [word for word in words(column.name) if word in meaning("lat", "lon")]
    if axes and axes[0] in meaning("lon"):
        first, second = second, first
    elif not axes and len(more.cells[0].split()) < 2:
        warnings.append(
            f"column {column.name!r} is read as latitude, then longitude; if it is the other way "
            "round, head it 'lon lat'"
        )
    return _points(second.degrees("ew"), first.degrees("ns"))


def _lettered(column: Column, warnings: list[str]) -> Places:
    lat, lon = _parts(column, _LETTERED, "32°17'35\"N 36°19'41\"E")
    return _points(lon.degrees("ew"), lat.degrees("ns"))


def _utm(column: Column, warnings: list[str]) -> Places:
    zone, east, north = _parts(column, _UTM, "34N 423511 1160891")
    return _points(*from_utm(zone, east.numbers({"."}), north.numbers({"."}), warnings))


def _mgrs(column: Column, warnings: list[str]) -> Places:
    """A reference names a square, and its centre is taken."""
    from mgrs import MGRS
    from mgrs.core import MGRSError

    squares, numbers = _parts(column, _MGRS, "34PDS2351160890")
    degrees, to_degrees, fewest = np.empty((len(column.cells), 2)), MGRS().toLatLon, _MGRS_DIGITS
    for index, (square, digits) in enumerate(zip(squares.cells, numbers.cells, strict=True)):
        east, north = digits.split() if " " in digits else _halves(digits)
        if len(east) != len(north):
            raise column.error(index, "needs as many digits of northing as of easting")
        fewest = min(fewest, len(east))
        centre = "".join((half + "50000")[:_MGRS_DIGITS] for half in (east, north))
        try:
            with python_warnings.catch_warnings():
                python_warnings.simplefilter("error", RuntimeWarning)  # a square outside its band
                degrees[index] = to_degrees(square.replace(" ", "").upper().zfill(5) + centre)
        except (MGRSError, RuntimeWarning, UnicodeError):
            raise column.error(index, "is no square of MGRS") from None
    if (side_m := 10 ** (_MGRS_DIGITS - fewest)) > 100:
        warnings.append(f"the MGRS squares are up to {side_m:,} m wide; their centres are taken")
    return _points(degrees[:, 1], degrees[:, 0])


def _halves(digits: str) -> tuple[str, str]:
    return digits[: len(digits) // 2], digits[len(digits) // 2 :]


def _shapes(parser: str, column: Column, warnings: list[str]) -> Places:
    """Geometry as WKT, hexadecimal WKB or GeoJSON. If no system is named, degrees are assumed."""
    texts = column.texts()
    systems = {int(match[1]) for match in map(_SRID.match, texts) if match}
    if systems:
        texts = np.array([_SRID.sub("", text) for text in texts], dtype=object)
    with np.errstate(invalid="ignore", over="ignore"):
        try:
            geometry = getattr(shapely, f"from_{parser}")(texts, on_invalid="ignore")
        except (NotImplementedError, UnicodeError) as error:
            raise InputError(f"column {column.name!r}: {error}") from error
    column.require(~shapely.is_missing(geometry), "is not a whole geometry; was it cut short?")
    if len(systems := (systems | set(shapely.get_srid(geometry).tolist())) - {0}) > 1:
        raise InputError(f"column {column.name!r} mixes coordinate systems; export it in one")
    in_degrees = not (np.abs(shapely.bounds(geometry)) > [180, 90, 180, 90]).any()
    return Places(geometry, f"EPSG:{systems.pop()}" if systems else WGS84 if in_degrees else None)


_WKT = (
    r"(srid=\d+;)?((multi)?(point|polygon|linestring)|geometrycollection)\s*(z|m|zm)?\s*(\(|empty)"
)
_NOTATIONS: dict[re.Pattern[str], Notation] = {
    re.compile(_WKT): partial(_shapes, "wkt"),
    re.compile(r"010[1-7]0000[0-9a-f]{34,}$"): partial(_shapes, "wkb"),
    re.compile(r'\{(?=.*"type").*"coordinates"', re.DOTALL): partial(_shapes, "geojson"),
    _GEOPOINT: _geopoints,
    _LETTERED: _lettered,
    _UTM: _utm,
    _MGRS: _mgrs,
}
