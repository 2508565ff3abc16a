"""A geographic plan as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from uavopt.model import Plan
from uavopt.model.space.zones import WHOLE_COLUMN_M, Zone
from uavopt.outputs.write_tables import Table, rows_of, uav_table, user_table
from uavopt.report.shapes import in_degrees, outlines, zones_to_show


def write_geojson(plan: Plan) -> dict[str, Iterator[str]]:
    """One collection; the property `kind` is "uav", "user", "coverage" or "no_fly".

    Points have no third number, since that would be a height above the ellipsoid.
    """
    return {} if plan.scenario.projection is None else {"plan.geojson": _lines(plan)}


def _lines(plan: Plan) -> Iterator[str]:
    uavs = {"height_agl_m" if key == "z_m" else key: v for key, v in uav_table(plan).items()}
    features = chain(_points("uav", uavs), _points("user", user_table(plan)), _polygons(plan))
    encode = json.JSONEncoder(allow_nan=False).encode
    yield '{"type": "FeatureCollection", "generator": "uavopt", "features": ['
    for index, feature in enumerate(features):
        yield f"{',' * bool(index)}\n{encode(feature)}"
    yield "\n]}\n"


def outlines_in_degrees(plan: Plan) -> dict[int, Any]:
    """Each UAV's outline of coverage. One that crosses the antimeridian has two parts."""
    import shapely

    assert plan.scenario.projection
    parts = {uav: in_degrees(plan.scenario.projection, one) for uav, one in outlines(plan).items()}
    return {
        uav: one[0] if len(one) == 1 else shapely.MultiPolygon(one) for uav, one in parts.items()
    }


def zones_in_degrees(plan: Plan) -> list[tuple[Zone, Any]]:
    """Each zone with its outline, once for each polygon of that."""
    projection = plan.scenario.projection
    assert projection
    return [
        (zone, part) for zone in zones_to_show(plan) for part in in_degrees(projection, zone.shape)
    ]


def _polygons(plan: Plan) -> Iterator[dict[str, Any]]:
    people = plan.users_per_uav.tolist()
    for uav, outline in outlines_in_degrees(plan).items():
        properties = {"kind": "coverage", "uav": uav, "users": people[uav]}
        yield _feature(outline.__geo_interface__, properties)
    for zone, outline in zones_in_degrees(plan):
        yield _feature(outline.__geo_interface__, {"kind": "no_fly", **_zone_properties(zone)})


def _zone_properties(zone: Zone) -> dict[str, Any]:
    has_ceiling = zone.ceiling.height_m < WHOLE_COLUMN_M[1]
    return {
        zone.label.kind: zone.label.number,
        "name": zone.label.name or None,
        "floor_m": round(zone.floor.height_m, 2),
        "floor_reference": zone.floor.reference,
        "ceiling_m": round(zone.ceiling.height_m, 2) if has_ceiling else None,
        "ceiling_reference": zone.ceiling.reference if has_ceiling else None,
    }


def _points(kind: str, table: Table) -> Iterator[dict[str, Any]]:
    for row in rows_of(table):
        if row["power_w"] == float("inf"):
            row["power_w"] = None
        point = {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}
        yield _feature(
            point, {"kind": kind} | {k: v for k, v in row.items() if k not in ("x_m", "y_m")}
        )


def _feature(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}
