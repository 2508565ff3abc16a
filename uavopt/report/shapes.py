"""The shapes on a plan's maps and in its layers: outlines, zones, routes, masts and links."""

from typing import Any

import numpy as np

from uavopt.flight.flights import flights
from uavopt.lazy_imports import shapely
from uavopt.model import Plan, Projection, Scenario
from uavopt.model.arrays import Array
from uavopt.model.plan import gathered_once
from uavopt.model.space.nearby import FEW
from uavopt.model.space.zones import Zone
from uavopt.report.decisions import changes, kinds_to_choose
from uavopt.report.places import within_cap

_ZONES_WITHIN_M = 5000
_MERCATOR_DEGREES = 80  # nearer to a pole, maps are drawn in metres
_RIM_SHARE, _LEAST_RIM_M = 0.03, 10  # an outline clears its people by this share of its width
_LONGEST_SIDE_M = 2000  # beyond this, a side that is straight on the ground bends in degrees


@gathered_once
def outlines(plan: Plan) -> dict[int, Any]:
    """For each UAV that serves anyone, a convex polygon around those people, in metres.

    It is no promise of a signal everywhere inside: a hill or a wall may stand in the way.
    """
    order = np.argsort(plan.assignment, kind="stable")[
        len(plan.assignment) - plan.layout.n_served :
    ]
    each = np.split(plan.scenario.users.xy_m[order], np.cumsum(plan.users_per_uav)[:-1])
    found = {}
    for uav in np.flatnonzero(within_cap(plan)).tolist():
        if len(xy_m := each[uav]):
            hull = shapely.linestrings(np.vstack([xy_m, xy_m[:1]])).convex_hull
            rim_m = max(_RIM_SHARE * np.ptp(xy_m, axis=0).max(), _LEAST_RIM_M)
            found[uav] = hull.buffer(rim_m, quad_segs=2).segmentize(_LONGEST_SIDE_M)
    return found


def map_projection(scenario: Scenario) -> Projection | None:
    """The way to degrees, if maps are marked in those."""
    projection = scenario.projection
    return projection if projection and abs(projection.lat) <= _MERCATOR_DEGREES else None


def routes(plan: Plan) -> dict[int, Array]:
    """The way out (points, 2) of each UAV that does not simply climb from the ground beneath it."""
    if plan.scenario.projection is None or not plan.usable:
        return {}
    ways_m = {flight.uav: flight.out_m[:, :2] for flight in flights(plan)[0]}
    return {uav: way_m for uav, way_m in ways_m.items() if np.ptp(way_m, axis=0).any()}


def backhaul_links(plan: Plan) -> dict[int, Array]:
    """The ends (2, 3) of each UAV's link to its parent."""
    if plan.parent is None or plan.scenario.backhaul is None:
        return {}
    ends_m = np.vstack([plan.positions_m, plan.scenario.backhaul.gateways_m])
    return {uav: ends_m[[uav, to]] for uav, to in enumerate(plan.parent.tolist()) if to >= 0}


def moves_m(plan: Plan) -> list[Array]:
    """For each old station that does not stay: its point, and then the new one if it moves."""
    if (old_m := plan.terms.old_m) is None:
        return []
    return [
        np.vstack([old_m[old], *([] if new is None else [plan.positions_m[new]])])[:, :2]
        for old, new in changes(plan)
        if old is not None
    ]


def stands_out(plan: Plan, kind: str) -> Array:
    """Whether to mark each facility in full. Of many, or of a choice, only those in use are."""
    numbers = np.arange(len(plan.scenario.on_the_ground[kind].x_m))
    if len(numbers) <= FEW and kind not in kinds_to_choose(plan.scenario):
        return np.ones(len(numbers), dtype=bool)
    return np.isin(numbers, plan.facilities_in_use[kind])


@gathered_once
def zones_to_show(plan: Plan) -> list[Zone]:
    """The zones near the area or a way. A country's file holds thousands of others."""
    if not (zones := plan.scenario.area.volumes):
        return []
    flown = [plan.scenario.area.rectangle, *map(shapely.LineString, routes(plan).values())]
    return [zone for zone in zones if shapely.dwithin(flown, zone.shape, _ZONES_WITHIN_M).any()]


def zone_title(zone: Zone) -> str:
    return f"No-fly {zone.label}, {zone.heights}"


def unbroken_degrees(projection: Projection, xy_m: Array) -> Array:
    """Longitudes and latitudes (n, 2) that run on past ±180° where they cross the antimeridian."""
    lon, lat = projection.to_degrees(xy_m[:, 0], xy_m[:, 1])
    return np.column_stack([(lon - projection.lon + 180) % 360 - 180 + projection.lon, lat])


def in_degrees(projection: Projection, shapes: Any) -> list[Any]:
    """`shapes` as single polygons in degrees, anticlockwise and cut at the antimeridian."""
    from shapely.affinity import translate

    moved = shapely.transform(
        shapely.get_parts(shapes), lambda xy_m: unbroken_degrees(projection, xy_m).round(7)
    )
    turns = [translate(one, by) for one in shapely.make_valid(moved) for by in (-360, 0, 360)]
    pieces = shapely.get_parts(shapely.intersection(turns, shapely.box(-180, -90, 180, 90)))
    return list(shapely.orient_polygons(pieces[shapely.area(pieces) > 0]))
