"""A geographic plan as GeoJSON (RFC 7946)."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from uavopt.inputs.gis.systems import moved_shapes
from uavopt.model import Plan
from uavopt.outputs.write_tables import Table, uav_table, user_table


def write_geojson(plan: Plan) -> dict[str, str]:
    """One collection; the property `kind` is "uav", "user" or "no_fly".

    Points have no third number, since that would be a height above the ellipsoid.
    """
    if plan.scenario.projection is None:
        return {}
    uavs = {"height_agl_m" if key == "z_m" else key: v for key, v in uav_table(plan).items()}
    features = [*_points("uav", uavs), *_points("user", user_table(plan))]
    features += [
        _feature(zone.__geo_interface__, {"kind": "no_fly"}) for zone in zones_in_degrees(plan)
    ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    head = '{"type": "FeatureCollection", "generator": "uavopt", "features": ['
    return {"plan.geojson": f"{head}\n{lines}\n]}}\n"}


def zones_in_degrees(plan: Plan) -> list[Any]:
    """The no-fly zones as polygons, anticlockwise and cut at the antimeridian."""
    projection, zones = plan.scenario.projection, plan.scenario.area.no_fly
    if projection is None or not zones:
        return []
    import shapely
    from shapely.affinity import translate

    def continuous(x_m: Any, y_m: Any) -> tuple[Any, Any]:
        lon, lat = projection.to_degrees(x_m, y_m)
        return ((lon - projection.lon + 180) % 360 - 180 + projection.lon).round(7), lat.round(7)

    whole = shapely.make_valid(moved_shapes(shapely.get_parts(zones), continuous))
    turns = [translate(zone, shift) for zone in whole for shift in (-360, 0, 360)]
    pieces = shapely.get_parts(shapely.intersection(turns, shapely.box(-180, -90, 180, 90)))
    return list(shapely.orient_polygons(pieces[shapely.area(pieces) > 0]))


def _points(kind: str, table: Table) -> Iterator[dict[str, Any]]:
    for values in zip(*table.values(), strict=True):
        row = dict(zip(table, values, strict=True))
        if row["power_w"] == float("inf"):
            row["power_w"] = None
        point = {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}
        yield _feature(
            point, {"kind": kind} | {k: v for k, v in row.items() if k not in ("x_m", "y_m")}
        )


def _feature(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}
