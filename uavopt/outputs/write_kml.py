"""A geographic plan as KML 2.2."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from itertools import chain, compress
from typing import Any

from uavopt.model import Plan
from uavopt.model.arrays import Array
from uavopt.outputs.write_geojson import LINK_KEYS, outlines_in_degrees, zones_in_degrees
from uavopt.outputs.write_plan import degrees
from uavopt.outputs.write_tables import mast_table, people_layer, rows_of, uav_table
from uavopt.report.shapes import backhaul_links, stands_out, zone_title

_OF_PEOPLE = ("source_row", "indoor", "people", "served", "residents")
_OF_LINKS = ("uav", "tower", "loss_db", "sinr_db")
_STYLES = """\
<Style id="user"><IconStyle><scale>0.4</scale></IconStyle>
<LabelStyle><scale>0</scale></LabelStyle></Style>
<Style id="coverage"><LineStyle><color>ffb27200</color><width>2</width></LineStyle>
<PolyStyle><color>33b27200</color></PolyStyle></Style>
<Style id="zone"><PolyStyle><color>66005ed5</color></PolyStyle></Style>"""


def write_kml(plan: Plan) -> dict[str, Iterator[str]]:
    """A folder for each kind of thing. UAVs and masts stand at their height above the ground."""
    if plan.scenario.projection is None:
        return {}
    return {"plan.kml": (f"{line}\n" for line in _lines(plan))}


def _lines(plan: Plan) -> Iterator[str]:
    outlines, uavs = outlines_in_degrees(plan).items(), list(rows_of(uav_table(plan)))
    (kind, people), first_relay = people_layer(plan), plan.n_uavs - plan.n_relays
    folders: dict[str, Iterable[str]] = {
        "UAVs": [_raised("Relay " * (row["uav"] >= first_relay) + "UAV", row) for row in uavs],
        **{f"{mast.title()}s": _masts(plan, mast) for mast in plan.scenario.on_the_ground},
        "Links": [_link(plan, uavs[uav], ends_m) for uav, ends_m in backhaul_links(plan).items()],
        f"{kind.title()}s": map(_user, rows_of(people)),
        "Coverage": [_area(f"Served by UAV {uav}", "coverage", one) for uav, one in outlines],
        "No-fly zones": [
            _area(_text(zone_title(zone)), "zone", outline)
            for zone, outline in zones_in_degrees(plan)
        ],
    }
    yield from (
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<!-- uavopt -->",
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_text(plan.scenario.name)}: {plan.summary}</name>",
        _STYLES,
    )
    for name, marks in folders.items():
        if marks:
            yield from chain([f"<Folder><name>{name}</name>"], marks, ["</Folder>"])
    yield "</Document></kml>"


def _text(value: object) -> str:
    return escape(re.sub("[\x00-\x1f\ufffe\uffff]", " ", str(value)))


def _data(row: dict[str, Any], keys: Iterable[str]) -> str:
    values = (
        f'<Data name="{k}"><value>{row[k]}</value></Data>' for k in keys if row.get(k) is not None
    )
    return f"<ExtendedData>{''.join(values)}</ExtendedData>"


def _masts(plan: Plan, kind: str) -> list[str]:
    """Of many, the unused ones are in a folder of their own, which is switched off."""
    marks = [_raised(kind.title(), row) for row in rows_of(mast_table(plan, kind))]
    is_shown = stands_out(plan, kind)
    off = "</name><visibility>0</visibility>"
    unused = [mark.replace("</name>", off, 1) for mark in compress(marks, ~is_shown)]
    folder = [f"<Folder><name>Unused{off}", *unused, "</Folder>"] if unused else []
    return [*compress(marks, is_shown), *folder]


def _raised(kind: str, row: dict[str, Any]) -> str:
    """A UAV or a mast, whose number is the first thing in its `row`."""
    name = _text(f"{kind} {next(iter(row.values()))} {row.get('name', '')}".strip())
    keys = ["uav", "z_m", "power_w", "users", "channel", "parent", "gateway", "airtime"]
    keys += ["base", "stations", "aircraft", "batteries", "chargers", "tethered", "was"]
    return (
        f"<Placemark><name>{name}</name>{_data(row, keys)}"
        "<Point><extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"
        f"<coordinates>{row['lon']:.7f},{row['lat']:.7f},{row['z_m']:.2f}</coordinates>"
        "</Point></Placemark>"
    )


def _link(plan: Plan, row: dict[str, Any], ends_m: Array) -> str:
    ends = zip(*degrees(plan.scenario, ends_m).T, ends_m[:, 2], strict=True)
    corners = " ".join(f"{lon:.7f},{lat:.7f},{z_m:.2f}" for lon, lat, z_m in ends)
    return (
        f"<Placemark><name>Link of UAV {row['uav']}</name>{_data(row, LINK_KEYS)}<LineString>"
        f"<altitudeMode>relativeToGround</altitudeMode><coordinates>{corners}</coordinates>"
        "</LineString></Placemark>"
    )


def _user(row: dict[str, Any]) -> str:
    name = _text(row.get("name") or f"Row {row['source_row']}")
    return (
        f"<Placemark><name>{name}</name><styleUrl>#user</styleUrl>"
        f"{_data(row, _OF_PEOPLE + _OF_LINKS)}"
        f"<Point><coordinates>{row['lon']:.7f},{row['lat']:.7f}</coordinates></Point></Placemark>"
    )


def _area(name: str, style: str, shape: Any) -> str:
    polygons = [_polygon(polygon) for polygon in getattr(shape, "geoms", [shape])]
    geometry = "".join(polygons)
    geometry = geometry if len(polygons) == 1 else f"<MultiGeometry>{geometry}</MultiGeometry>"
    return f"<Placemark><name>{name}</name><styleUrl>#{style}</styleUrl>{geometry}</Placemark>"


def _polygon(polygon: Any) -> str:
    def boundary(tag: str, ring: Any) -> str:
        corners = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in ring.coords)
        return f"<{tag}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{tag}>"

    rings = [boundary("outerBoundaryIs", polygon.exterior)]
    rings += [boundary("innerBoundaryIs", hole) for hole in polygon.interiors]
    return f"<Polygon>{''.join(rings)}</Polygon>"
