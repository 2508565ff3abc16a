"""Reading the JSON in which authorities publish UAS zones: ED-269, ED-318 and plain GeoJSON.

ED-269 lists zones, each with volumes that have a `horizontalProjection`. ED-318 is GeoJSON whose
geometries may have a `layer` of heights and, for a point, the `extent` of a circle.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uavopt.errors import InputError, choice, naming, number
from uavopt.inputs.gis.read_geojson import features_of, member
from uavopt.lazy_imports import shapely
from uavopt.model.space.zones import REFERENCES, WHOLE_COLUMN_M, Label, Limit, Zone
from uavopt.model.units import METRES


@dataclass(frozen=True, eq=False)
class Volume(Zone):
    """A zone as its file has it. Its shape may be a point with a radius.

    `facts` are the attributes of a feature whose geometry gives no heights.
    """

    radius_m: float = 0.0
    facts: Mapping[str, Any] = field(default_factory=dict)


def label_of(number: int, facts: Any) -> Label:
    titles = (member(facts, key) for key in ("name", "identifier", "title", "designator"))
    return Label(number, next((one.strip() for one in titles if isinstance(one, str) and one), ""))


def read_volumes(document: Any, skip_points: bool, warnings: list[str]) -> list[Volume]:
    """Every restricted volume. With `skip_points`, a point with no radius is not meant as one."""
    listed = member(document, "UASZoneList") or member(document, "features") or document
    is_ed269 = isinstance(listed, list) and any(_is_ed269(zone) for zone in listed)
    zones = [listed] if _is_ed269(listed) else listed if is_ed269 else features_of(listed)
    volumes: list[Volume] = []
    for place, zone in enumerate(zones, 1):
        facts = zone if _is_ed269(zone) else member(zone, "properties")
        name = label_of(place, facts)
        if "NO_RESTRICTION" in (member(facts, "restriction"), member(facts, "type")):
            warnings.append(f"no-fly {name} is marked NO_RESTRICTION, and does not bind")
            continue
        with naming(name):
            geometry = member(zone, "geometry")
            if _is_ed269(zone):
                volumes += [_ed269_volume(name, volume, warnings) for volume in geometry]
            else:
                has_facts = isinstance(facts, dict) and member(geometry, "layer") is None
                found = _ed318_volumes(name, geometry, None, skip_points)
                volumes += [replace(one, facts=facts) if has_facts else one for one in found]
    return volumes


def _is_ed269(zone: Any) -> bool:
    return isinstance(volumes := member(zone, "geometry"), list) and bool(volumes)


def _ed269_volume(name: Label, volume: Any, warnings: list[str]) -> Volume:
    unit, outline = member(volume, "uomDimensions"), member(volume, "horizontalProjection")
    floor, ceiling = _limits(volume, unit, "Limit", "VerticalReference")
    if str(member(outline, "type")).lower() != "circle":
        return Volume(name, _polygon(outline), floor, ceiling)
    _require_known(outline, "type", "center", "radius")
    if str(unit).lower() == "ft":
        # Readers of ED-269 differ on this, and a circle that is too small would be the worse fault.
        warnings.append(f"no-fly {name} has heights in feet; its radius is taken as metres")
    centre = _point(member(outline, "center"))
    return Volume(name, centre, floor, ceiling, radius_m=_radius_m(outline))


def _ed318_volumes(name: Label, geometry: Any, layer: Any, skip_points: bool) -> Iterator[Volume]:
    kind, extent = str(member(geometry, "type")).lower(), member(geometry, "extent")
    layer = member(geometry, "layer") or layer
    _require_known(layer, "upper", "lower", "upperReference", "lowerReference", "uom")
    _require_known(extent, "subType", "radius")
    floor, ceiling = _limits(layer, member(layer, "uom") or "m", "", "Reference")
    if kind == "geometrycollection" and isinstance(parts := member(geometry, "geometries"), list):
        if not parts:
            raise InputError("it is an empty collection; draw it as a polygon, or remove it")
        for part in parts:
            yield from _ed318_volumes(name, part, layer, skip_points)
    elif kind == "point" and extent is not None:
        choice("extent", str(member(extent, "subType")).title(), ["Circle"])
        centre = _point(member(geometry, "coordinates"))
        yield Volume(name, centre, floor, ceiling, radius_m=_radius_m(extent))
    elif not (skip_points and "polygon" not in kind):
        yield Volume(name, _polygon(geometry), floor, ceiling)


def _require_known(part: Any, *keys: str) -> None:
    """A key that we pass over might give another unit or reference, and so a smaller zone."""
    if part is not None and not isinstance(part, dict):
        raise InputError(f"{str(part)[:40]!r} should have the keys {', '.join(keys)}")
    for key in (key for key, value in (part or {}).items() if value is not None):
        choice("key", key.lower(), map(str.lower, keys))


def _number(key: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A number, which may stand in quotes."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return number(key, value, low, high)


def _limits(parent: Any, unit: Any, height_key: str, reference_key: str) -> tuple[Limit, Limit]:
    """The floor and the ceiling, whose keys are "lower" and "upper" with these endings."""
    limits = []
    for end, unlimited_m in zip(("lower", "upper"), WHOLE_COLUMN_M, strict=True):
        if (height := member(parent, end + height_key)) is None:
            limits.append(Limit(unlimited_m))
            continue
        scale = METRES[choice("unit of height", str(unit).lower(), METRES)]
        reference = str(member(parent, end + reference_key) or "AGL").upper()
        height_m = min(_number(end + height_key, height) * scale, WHOLE_COLUMN_M[1])
        limits.append(Limit(height_m, choice("reference of height", reference, REFERENCES)))
    floor, ceiling = limits
    if floor.reference == ceiling.reference and floor.height_m >= ceiling.height_m:
        raise InputError("its floor is not below its ceiling; correct them")
    return floor, ceiling


def _radius_m(circle: Any) -> float:
    return _number("its radius", member(circle, "radius"), 0.01, 1e6)


def _point(coordinates: Any) -> Any:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        raise InputError("its centre must be [longitude, latitude]")
    return shapely.Point([_number("its centre", value) for value in coordinates[:2]])


def _polygon(geometry: Any) -> Any:
    kind, coordinates = member(geometry, "type"), member(geometry, "coordinates")
    if str(kind).lower() not in ("polygon", "multipolygon"):
        raise InputError(
            f"it is {f'a {kind}' if kind else 'no shape'}, which encloses no area; draw it as a "
            'polygon, or give a point an "extent" of {"subType": "Circle", "radius": metres}'
        )
    try:
        polygons = [
            [np.array([corner[:2] for corner in ring], dtype=float) for ring in rings]
            for rings in ([coordinates] if kind.lower() == "polygon" else coordinates)
        ]
        if not all((np.abs(ring) < 1e9).all() for rings in polygons for ring in rings):
            raise ValueError("a corner is not a position")
        return shapely.MultiPolygon([(outer, holes) for outer, *holes in polygons])
    except (TypeError, ValueError, KeyError, OverflowError, shapely.errors.ShapelyError) as error:
        raise InputError(f"its corners cannot be read ({error}); export it again") from error
