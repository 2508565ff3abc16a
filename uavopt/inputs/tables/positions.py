"""From the columns of a table to records: where each row is."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from uavopt.errors import counted
from uavopt.inputs.cells import Column, decimal_marks, plain
from uavopt.inputs.column_labels import SAMPLE_ROWS
from uavopt.inputs.gis.read_features import feature_records
from uavopt.inputs.records import Records, names_by_row
from uavopt.inputs.tables.notations import from_utm, is_zone, notation_of
from uavopt.inputs.vocabulary import meaning, words
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84

Columns = Mapping[str, Column]

_NEGATIVE = {"lon": "west", "lat": "south"}
_EASTINGS_M = (100_000, 900_000)  # those that UTM has


def table_records(columns: Columns, warnings: list[str]) -> Records:
    """Footprints win over a pair of coordinates, which then stands in for any that is missing."""
    pair = [columns[role] for role in ("lon", "lat", "x", "y") if role in columns]
    placed = ~(pair[0].missing() | pair[1].missing()) if pair else False
    written = ~columns["position"].missing() if "position" in columns else False
    # Rows with no position, such as notes, are not parsed any further.
    kept = np.asarray(placed | written)
    rows = next(iter(columns.values())).rows
    warnings += counted(rows[~kept], "row", "left out: no position")
    unplaced, columns = names_by_row(rows, columns, ~kept), _only(columns, kept)
    if not np.any(written):
        records = _from_pair(columns, warnings)
    else:
        records = _from_cells(columns, np.asarray(written)[kept], warnings)
    if "indoor" not in columns and (records.depth > 0).any() and not records.shaped.any():
        warnings.append("depths are ignored, since with no indoor column everyone is outdoors")
    if "indoor" in columns:
        empty = np.isnan(records.indoor) & ~records.shaped
        records.warn(empty, "with an empty indoor, taken as outdoors")
    return replace(records, unplaced={**records.unplaced, **unplaced})


def _only(columns: Columns, rows: Array) -> Columns:
    return columns if rows.all() else {role: column[rows] for role, column in columns.items()}


def _from_pair(columns: Columns, warnings: list[str]) -> Records:
    numeric = ("lon", "lat", "x", "y", "indoor", "depth", "count")
    marks, crs = decimal_marks([columns[role] for role in numeric if role in columns]), None
    if not marks and "lat" in columns:  # degrees have no thousands
        marks = {mark for mark in ".," if mark in "".join(columns["lat"].texts())}
    rows = next(iter(columns.values())).rows
    if not len(rows):
        x, y = np.empty((2, 0))
    elif "lat" in columns:
        x, y, crs = _degrees(columns, "lon", warnings), _degrees(columns, "lat", warnings), WGS84
    else:
        x, y = columns["x"].numbers(marks), columns["y"].numbers(marks)
        if zone := _utm_zone(columns, x, warnings):
            (x, y), crs = from_utm(zone, x, y, warnings), WGS84
    return Records.of(rows, x, y, columns, marks, crs=crs, warnings=warnings)


def _from_cells(columns: Columns, written: Array, warnings: list[str]) -> Records:
    column = columns["position"][written]
    read = notation_of([plain(cell) for cell in column.cells[:SAMPLE_ROWS]])
    if read is None:
        raise column.error(0, "is not WKT, MGRS, UTM, or a latitude and a longitude")
    geometry = np.full(len(written), None)
    geometry[written], crs = read(column, warnings)
    if "lat" in columns and crs is None:
        warnings.append(f"column {column.name!r} is not read: its coordinate system is not known")
        others = {role: one for role, one in columns.items() if role != "position"}
        return table_records(others, warnings)
    if not written.all():
        points = _from_pair(_only(columns, ~written), warnings)
        columns["position"].require(written | (points.crs == crs), "is empty; fill it in")
        geometry[~written] = shapely.points(points.x, points.y)
    rows = columns["position"].rows
    records = feature_records(geometry, crs, columns, rows, "row", warnings)
    return replace(records, crs_is_a_guess=True)


def _degrees(columns: Columns, role: str, warnings: list[str]) -> Array:
    """A cell's own letter gives the sign, or else a column of such letters, or else the heading."""
    column, letters = _with_its_parts(columns, role, warnings), "ew" if role == "lon" else "ns"
    degrees = column.degrees(letters)
    if side := columns.get(f"{role} side"):
        told = ["".join(words(text)) for text in side.texts()]
        negative = np.isin(told, list(meaning(_NEGATIVE[role])))
        if "o" in told and _o_is_west(column.name, {*told, *words(side.name)}, warnings):
            negative |= np.equal(told, "o")
    elif _heading_is_negative(column.name, role, warnings):
        negative = np.ones(len(degrees), dtype=bool)
    else:
        return degrees
    texts = [plain(cell) for cell in column.cells]
    negative &= [not any(letter in text.replace("deg", "") for letter in letters) for text in texts]
    if not side and (degrees[negative] > 0).any():
        column.require(
            ~negative | (degrees >= 0),
            f"has a minus that others lack, under a heading that says {letters[1].upper()}",
        )
    return np.where(negative, -np.abs(degrees), degrees)


def _with_its_parts(columns: Columns, role: str, warnings: list[str]) -> Column:
    """The coordinate's column, with any minutes and seconds of other columns in its cells."""
    angles = columns[role]
    if f"{role} minutes" not in columns:
        return angles
    cells = np.array([plain(cell).strip("° ") for cell in angles.cells], dtype=object)
    for part in filter(None, (columns.get(f"{role} {name}") for name in ("minutes", "seconds"))):
        # Minutes and seconds are below 60, so a point or a comma in them marks decimals.
        bare = [plain(cell).strip("'\" ").replace(",", ".") for cell in part.cells]
        numbers = replace(part, cells=np.array(bare, dtype=object)).numbers({"."})
        what = f"with nothing in the column {part.name!r}, taken as 0"
        warnings += counted(part.rows[np.isnan(numbers)], part.unit, what)
        cells += [f" {number:f}" for number in np.nan_to_num(numbers)]
    return replace(angles, cells=cells)


def _heading_is_negative(heading: str, role: str, warnings: list[str]) -> bool:
    """Whether it is like "Longitude (W)" or "West longitude". "West Bank" is no sign."""
    negative = _NEGATIVE[role]
    told = [word for word in words(heading.replace("'s", "")) if word not in meaning("unit")]
    pairs = [told[-2:], told[1::-1]] if len(told) > 1 else []
    side = next((side for axis, side in pairs if axis in meaning(role)), "")
    if role == "lon" and side == "o":
        return _o_is_west(heading, set(), warnings)
    is_both = {"ns", "ew"} & set(map("".join, pairwise(told)))
    if side not in meaning(negative) and not meaning(negative).isdisjoint(told) and not is_both:
        warnings.append(
            f"the heading {heading!r} gives no sign; if all is {negative}, end it with "
            f"({negative[0].upper()})"
        )
    return side in meaning(negative)


def _o_is_west(heading: str, beside: set[str], warnings: list[str]) -> bool:
    """O is Ost in German, and west in the Romance languages. A letter `beside` it tells which."""
    if beside & {"e", "eo", "oe", "w", "ow", "wo"}:
        return not beside & {"w", "ow", "wo"}
    is_west = any(word.startswith("lon") for word in words(heading))
    warnings.append(f"the O for the column {heading!r} is taken as {'west' if is_west else 'east'}")
    return is_west


def _utm_zone(columns: Columns, east_m: Array, warnings: list[str]) -> Column | None:
    """The rows' UTM zones, if they have any. A camp has zones too."""
    zone = columns.get("zone")
    if zone is None or not _EASTINGS_M[0] < np.median(east_m) < _EASTINGS_M[1]:
        return None
    if band := columns.get("band"):
        zone = replace(zone, cells=zone.texts() + " " + band.texts())
    if is_zone(zone[:1]):
        return zone
    warnings.append(
        f"column {zone.name!r} is not read; if it holds the UTM zone, add the hemisphere, as in 34N"
    )
    return None
