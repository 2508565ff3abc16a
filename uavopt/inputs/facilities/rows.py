"""From a file in any of the users' formats, or from a key's points, to rows in metres."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.cells import plain
from uavopt.inputs.column_labels import Field
from uavopt.inputs.columns import NoPeople
from uavopt.inputs.embedded import KEY_AND_TEXT, columns_within
from uavopt.inputs.facilities import opencellid, openstreetmap
from uavopt.inputs.facilities.kinds import SITE, Kind
from uavopt.inputs.facilities.ledger import may_matter
from uavopt.inputs.formats import read_records
from uavopt.inputs.gis.geography import facilities_in_metres
from uavopt.inputs.records import Records
from uavopt.inputs.settings import NO_PEOPLE, Settings
from uavopt.lazy_imports import shapely
from uavopt.model import Projection
from uavopt.model.space.crs import WGS84

_KEY_OF_A_COLUMN = re.compile(r", or set users\.\w+_column[^;]*")


def rows_of_file(
    kind: Kind, file: Path, projection: Projection | None, settings: Settings
) -> tuple[Records, list[Field]]:
    """The rows, with the columns that may matter among their attributes, and the other columns."""
    passed_over: list[Field] = []

    def keeps(field: Field) -> bool:
        if not (is_needed := _is_needed(field)):
            passed_over.append(field)
        return is_needed

    reading: Settings = {
        NO_PEOPLE: NoPeople(keeps, () if kind is SITE else openstreetmap.LAYERS),
        "users.layer": settings.get(f"{kind.keys}layer") or opencellid.files_of_opencellid(file),
        "users.crs": settings.get(f"{kind.keys}crs"),
    }
    warnings: list[str] = []
    with _in_the_terms_of(kind, warnings):
        records = read_records(file, reading, warnings)
        records.require_some()
        if opencellid.is_opencellid(records.attributes):
            passed_over = [
                one for one in passed_over if plain(one.heading) not in opencellid.UNUSED
            ]
            records = opencellid.still_heard(records)
            records.require_some()
        points = _each_point_alone(records)
        records = facilities_in_metres(points, projection, settings, f"{kind.keys}crs")
    return records, passed_over


def with_embedded_columns(records: Records) -> Records:
    """With the columns that stand within a description or among OpenStreetMap's other tags."""
    within = columns_within(records.attributes, KEY_AND_TEXT, lambda key: _is_needed(Field(0, key)))
    return replace(records, attributes={**records.attributes, **within})


def rows_of_points(points: Any, projection: Projection | None) -> Records:
    """The value of a key such as `area.bases`."""
    try:
        x, y = np.atleast_2d(np.array(points, dtype=float)).T
    except (TypeError, ValueError):
        x = y = np.array([np.nan])
    if x.ndim != 1 or not np.isfinite([x, y]).all():
        form = "[lon, lat]" if projection else "[x, y]"
        raise InputError(f"it must be a list of points, each {form}, not {points!r}")
    records = Records.of(np.arange(len(x)) + 1, x, y, {}, set(), unit="point")
    if projection is None:
        return records
    if (np.abs(y) > 90).any() or (np.abs(x) > 360).any():
        raise InputError("a point is not on the Earth; each is [lon, lat], so are they swapped?")
    return facilities_in_metres(replace(records, crs=WGS84), projection, {}, "")


def _is_needed(field: Field) -> bool:
    heading = plain(field.heading)
    return heading in opencellid.HEADINGS or heading in openstreetmap.TAGS or may_matter(field)


def _each_point_alone(records: Records) -> Records:
    """A feature of several points is as many facilities. An outline is one, at its middle."""
    if records.shaped.any():
        is_several = shapely.get_dimensions(records.shape) == 0
        times = np.where(is_several, shapely.get_num_geometries(records.shape), 1)
        xy = shapely.get_coordinates(records.shape[is_several])
        records = records[np.repeat(np.arange(len(records)), times)]
        records.x[is_several.repeat(times)], records.y[is_several.repeat(times)] = xy.T
    return replace(records, shape=np.full(len(records), None))


@contextmanager
def _in_the_terms_of(kind: Kind, warnings: list[str]) -> Iterator[None]:
    """The readers speak of the people's file. Their advice must name the keys of this list."""

    def reworded(text: str) -> str:
        text = _KEY_OF_A_COLUMN.sub("", text).replace("--layer", f"{kind.keys}layer")
        return text.replace("no users", f"no {kind.plural}").replace("each user", "each one")

    try:
        yield
    except InputError as error:
        raise InputError(reworded(str(error))) from error
    warnings[:] = map(reworded, warnings)
