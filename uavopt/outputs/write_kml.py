"""A geographic plan as KML 2.2."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from uavopt.model import Plan
from uavopt.outputs.write_geojson import zones_in_degrees
from uavopt.outputs.write_tables import Table, uav_table, user_table

_STYLES = """\
<Style id="user"><IconStyle><scale>0.4</scale></IconStyle>
<LabelStyle><scale>0</scale></LabelStyle></Style>
<Style id="zone"><PolyStyle><color>66005ed5</color></PolyStyle></Style>"""


def write_kml(plan: Plan) -> dict[str, str]:
    """Folders of UAVs, users and zones. UAVs stand at their height above the ground."""
    if plan.scenario.projection is None:
        return {}
    folders = {
        "UAVs": [_uav(row) for row in _rows(uav_table(plan))],
        "Users": [_user(row) for row in _rows(user_table(plan))],
        "No-fly zones": [_zone(zone) for zone in zones_in_degrees(plan)],
    }
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<!-- uavopt -->",
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_text(plan.scenario.name)}: {plan.summary}</name>",
        _STYLES,
    ]
    for name, marks in folders.items():
        lines += [f"<Folder><name>{name}</name>", *marks, "</Folder>"] if marks else []
    return {"plan.kml": "\n".join([*lines, "</Document></kml>\n"])}


def _rows(table: Table) -> Iterator[dict[str, Any]]:
    return (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))


def _text(value: object) -> str:
    return escape(re.sub("[\x00-\x1f\ufffe\uffff]", " ", str(value)))


def _data(row: dict[str, Any], keys: Iterable[str]) -> str:
    values = (
        f'<Data name="{k}"><value>{row[k]}</value></Data>' for k in keys if row.get(k) is not None
    )
    return f"<ExtendedData>{''.join(values)}</ExtendedData>"


def _uav(row: dict[str, Any]) -> str:
    return (
        f"<Placemark><name>UAV {row['uav']}</name>"
        f"{_data(row, ['uav', 'z_m', 'power_w', 'users', 'channel'])}"
        "<Point><extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"
        f"<coordinates>{row['lon']:.7f},{row['lat']:.7f},{row['z_m']:.2f}</coordinates>"
        "</Point></Placemark>"
    )


def _user(row: dict[str, Any]) -> str:
    name = _text(row.get("name") or f"Row {row['source_row']}")
    return (
        f"<Placemark><name>{name}</name><styleUrl>#user</styleUrl>"
        f"{_data(row, ['source_row', 'indoor', 'uav', 'loss_db', 'sinr_db'])}"
        f"<Point><coordinates>{row['lon']:.7f},{row['lat']:.7f}</coordinates></Point></Placemark>"
    )


def _zone(polygon: Any) -> str:
    def boundary(tag: str, ring: Any) -> str:
        corners = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in ring.coords)
        return f"<{tag}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{tag}>"

    rings = [boundary("outerBoundaryIs", polygon.exterior)]
    rings += [boundary("innerBoundaryIs", hole) for hole in polygon.interiors]
    return (
        "<Placemark><name>No-fly zone</name><styleUrl>#zone</styleUrl>"
        f"<Polygon>{''.join(rings)}</Polygon></Placemark>"
    )
