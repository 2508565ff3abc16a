"""A geographic plan as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from itertools import chain, starmap
from typing import Any

from uavopt.lazy_imports import shapely
from uavopt.model import Plan
from uavopt.model.space.zones import WHOLE_COLUMN_M, Zone
from uavopt.outputs.write_plan import degrees
from uavopt.outputs.write_tables import Table, mast_table, people_layer, rows_of, uav_table
from uavopt.report.shapes import backhaul_links, in_degrees, outlines, zones_to_show

LINK_KEYS = ("uav", "parent", "gateway", "link_m", "link_margin_db", "link_airtime")


def write_geojson(plan: Plan) -> dict[str, Iterator[str]]:
    """One collection; docs/outputs.md lists the values of the property `kind`.

    Points have no third number, since that would be a height above the ellipsoid.
    """
    return {} if plan.scenario.projection is None else {"plan.geojson": _lines(plan)}


def _lines(plan: Plan) -> Iterator[str]:
    tables = dict([("uav", uav_table(plan)), people_layer(plan)])
    tables |= {kind: mast_table(plan, kind) for kind in plan.scenario.on_the_ground}
    features = chain(*starmap(_points, tables.items()), _polygons(plan), _links(plan))
    encode = json.JSONEncoder(allow_nan=False).encode
    yield '{"type": "FeatureCollection", "generator": "uavopt", "features": ['
    for index, feature in enumerate(features):
        yield f"{',' * bool(index)}\n{encode(feature)}"
    yield "\n]}\n"


def outlines_in_degrees(plan: Plan) -> dict[int, Any]:
    """Each UAV's outline of coverage. One that crosses the antimeridian has two parts."""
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


def _links(plan: Plan) -> Iterator[dict[str, Any]]:
    uavs = list(rows_of(uav_table(plan)))
    for uav, ends_m in backhaul_links(plan).items():
        line = {"type": "LineString", "coordinates": degrees(plan.scenario, ends_m).tolist()}
        yield _feature(line, {"kind": "link"} | {key: uavs[uav][key] for key in LINK_KEYS})


def _points(kind: str, table: Table) -> Iterator[dict[str, Any]]:
    table = {"height_agl_m" if key == "z_m" else key: column for key, column in table.items()}
    for row in rows_of({key: table[key] for key in table if key not in ("x_m", "y_m")}):
        if row.get("power_w") == float("inf"):
            row["power_w"] = None
        point = {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}
        relay = {"relay": not row["users"]} if "parent" in row else {}
        yield _feature(point, {"kind": kind} | row | relay)


def _feature(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}
