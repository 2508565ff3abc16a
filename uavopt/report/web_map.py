"""What `page.js` draws with Leaflet.

Points are [north, east]: in degrees for a geographic plan, and else in metres.
"""

import io
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.model.signal import signal_map
from uavopt.model.terms import NEW
from uavopt.model.units import si
from uavopt.report.canvas import data_uri, uav_colours
from uavopt.report.places import as_dots, titles, to_name, within_cap
from uavopt.report.relief import PIXELS, shaded
from uavopt.report.shapes import (
    backhaul_links,
    map_projection,
    moves_m,
    routes,
    stands_out,
    unbroken_degrees,
    zone_title,
    zones_to_show,
)
from uavopt.report.signal import corners_m, key, tinted

_TILES = "https://a.tile.openstreetmap.fr/hot/{z}/{x}/{y}.png"
_DATA_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
_TILES_CREDIT = (
    f'{_DATA_CREDIT}. Tiles: <a href="https://www.hotosm.org/">Humanitarian OpenStreetMap Team</a>,'
    ' <a href="https://www.openstreetmap.fr/">OpenStreetMap France</a>'
)
_RELIEF_RIM_M = 1000  # around the area, as far as the terrain is read
_MOST_SITES = 5000  # more would hide the people


def map_data(plan: Plan) -> dict[str, Any]:
    scenario = plan.scenario
    return {
        "tiles": map_projection(scenario) and street_map(),
        "relief": _relief(scenario),
        "signal": _signal(plan),
        "zones": [
            [_rings(scenario, part), zone_title(zone)]
            for zone in zones_to_show(plan)
            for part in _parts(zone.shape)
        ],
        "sites": _sites(scenario),
        "masts": _masts(plan, marked=True),
        "unused": _masts(plan, marked=False),
        "moves": [_points(scenario, ends_m) for ends_m in moves_m(plan)],
        "links": [_points(scenario, ends_m) for ends_m in backhaul_links(plan).values()],
        "uavs": _uavs(plan),
        "dots": _dots(plan),
    }


def street_map() -> dict[str, Any]:
    """Where tiles come from. OpenStreetMap France serves public sites, and a file is not one."""
    own = os.environ.get("UAVOPT_TILES")
    url = own or _TILES
    return {
        "url": url,
        "host": "/".join(url.split("/")[:3]).replace("{s}", "*"),
        "credit": os.environ.get("UAVOPT_TILES_CREDIT", _DATA_CREDIT) if own else _TILES_CREDIT,
        "sitesOnly": not own,
    }


def _points(scenario: Scenario, xy_m: Array) -> list[list[float]]:
    if (projection := map_projection(scenario)) is None or not len(xy_m):
        return xy_m[:, 1::-1].round(1).tolist()
    return unbroken_degrees(projection, xy_m)[:, ::-1].round(6).tolist()


def _masts(plan: Plan, marked: bool) -> list[list[Any]]:
    return [
        [at, kind, f"{kind.title()} {index} {sites.name[index]}"]
        for kind, sites in plan.scenario.on_the_ground.items()
        for chosen in [np.flatnonzero(stands_out(plan, kind) == marked)]
        for index, at in zip(chosen, _points(plan.scenario, sites.xy_m[chosen]), strict=True)
    ]


def _parts(shape: Any) -> list[Any]:
    return list(getattr(shape, "geoms", [shape]))


def _rings(scenario: Scenario, polygon: Any) -> list[list[list[float]]]:
    rings = [polygon.exterior, *polygon.interiors]
    return [_points(scenario, np.array(ring.coords)) for ring in rings]


def _uavs(plan: Plan) -> list[dict[str, Any]]:
    scenario, ways = plan.scenario, routes(plan)
    can_serve, first_relay = within_cap(plan), plan.n_uavs - plan.n_relays
    sharing, was = first_relay if plan.shared_channels else 0, plan.was
    colours, people = uav_colours(plan.positions_m), plan.users_per_uav.tolist()
    return [
        {
            "at": at,
            "colour": colours[uav],
            "people": people[uav],
            "height": round(plan.positions_m[uav, 2]),
            "power": si(plan.power_w[uav], "W"),
            "overloaded": not can_serve[uav],
            "relay": uav >= first_relay,
            **({"tethered": True} if plan.tethered[uav] else {}),
            **({"isNew": True} if plan.terms.old_m is not None and was[uav] == NEW else {}),
            **({"channel": int(plan.channel[uav])} if uav < sharing else {}),
            **({"route": _points(scenario, ways[uav])} if uav in ways else {}),
        }
        for uav, at in enumerate(_points(scenario, plan.positions_m))
    ]


def _dots(plan: Plan) -> dict[str, Any]:
    """A list for each field, which takes less room than a record for each dot."""
    dots = as_dots(plan)
    short = np.flatnonzero(dots.served < dots.people)
    unserved_at = _points(plan.scenario, dots.unserved_xy_m[short])
    return {
        "at": _points(plan.scenario, dots.xy_m),
        "title": titles(plan),
        "people": dots.people.tolist(),
        "residents": dots.residents.tolist() if plan.n_residents else [],
        "served": dots.served.tolist(),
        "indoors": dots.indoors.tolist(),
        "uavs": dots.uavs.tolist(),
        "loss": np.nan_to_num(dots.loss_db).round(1).tolist(),
        "range": np.nan_to_num(dots.range_m).round().astype(int).tolist(),
        "named": to_name(plan, dots).tolist(),
        "unserved": list(zip(short.tolist(), unserved_at, strict=True)),
    }


def _sites(scenario: Scenario) -> list[Any]:
    if (sites := scenario.area.sites) is None or sites.count > _MOST_SITES:
        return []
    return list(zip(_points(scenario, sites.xy_m), sites.name.tolist(), strict=True))


def _relief(scenario: Scenario) -> dict[str, Any] | None:
    if (ground := scenario.ground) is None:
        return None
    around_m = scenario.bounds_m[:, :2] + [[-_RELIEF_RIM_M], [_RELIEF_RIM_M]]
    return _picture(scenario, around_m, lambda xy_m, step_m: shaded(ground, xy_m, step_m)[0])


def _signal(plan: Plan) -> dict[str, Any] | None:
    if (signal := signal_map(plan)) is None:
        return None
    picture = _picture(plan.scenario, corners_m(signal), lambda xy_m, _: tinted(signal, xy_m))
    return picture | {"key": key()}


def _picture(
    scenario: Scenario, around_m: Array, paint: Callable[[Array, float], Array]
) -> dict[str, Any]:
    """An image and its corners. `paint` gives the colours at pixels that are a step apart."""
    from matplotlib.image import imsave

    (west, south), (east, north) = around_m
    step_m = max(east - west, north - south) / PIXELS
    corners = np.array(_points(scenario, around_m))
    rows, columns = (1 + int(side_m / step_m) for side_m in (north - south, east - west))
    image = paint(_pixels_m(scenario, corners, rows, columns), step_m)
    imsave(file := io.BytesIO(), image, format="png")
    return {"image": data_uri(file.getvalue(), "png"), "corners": corners.tolist()}


def _pixels_m(scenario: Scenario, corners: Array, rows: int, columns: int) -> Array:
    """The centres (rows, columns, 2) of the pixels of a picture that Leaflet lays on `corners`."""
    (south, west), (north, east) = corners
    across = west + (east - west) * (np.arange(columns) + 0.5) / columns
    down = (np.arange(rows) + 0.5) / rows
    if (projection := map_projection(scenario)) is None:
        return np.stack(np.meshgrid(across, north + (south - north) * down), axis=-1)
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))  # Mercator's rows
    lat = np.degrees(np.arctan(np.sinh(top + (bottom - top) * down)))
    return np.stack(projection.to_metres(*np.meshgrid(across, lat)), axis=-1)
