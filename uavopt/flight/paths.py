"""One UAV's pad, and its way on the map past the no-fly zones and the UAVs that already hover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from uavopt.flight.contouring import LEAST_ROOM_M, ROOM_M, Corridor
from uavopt.flight.detours import Pads, line, shortest_way
from uavopt.lazy_imports import shapely
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.rotation import Route
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.space.zones import Label, Limit, Zone

SAME_SPOT_M = 2.0  # UAVs that are nearer to each other on the map are one above the other
_TIGHT_GAP_M = 0.2  # from a zone where there is no room; a UAV may hover half a metre from one
PAD_SPACING = 1.1  # times the separation, which clears the corners of the polygon around a UAV
_CORNERS = 12  # of that polygon
NOWHERE_M = np.empty((0, 3))


class Way(NamedTuple):
    """The corners (n, 2) from the pad to the UAV's place and, on terrain, the heights to fly."""

    corners_m: Array
    height_m: float
    corridor: Corridor | None

    def from_the_ground_m(self) -> Array | None:
        """The corners (x, y, altitude), the first on the pad. None if it leaves the terrain."""
        if self.corridor is None:
            ground_m, aloft_m = 0.0, np.insert(self.corners_m, 2, self.height_m, axis=1)
        elif self.corridor.is_on_terrain:
            ground_m, aloft_m = self.corridor.ground_m[0], self.corridor.waypoints_m()
        else:
            return None
        return np.vstack([[*aloft_m[0, :2], ground_m], aloft_m])


@dataclass(frozen=True, eq=False)
class Flight:
    """`way_m` (n, 3) runs from above the pad to the UAV's place. Heights are above the pad.

    With a `route`, it runs on to above the landing pad.
    """

    uav: int
    way_m: Array
    corridor: Corridor | None = None
    route: Route | None = None

    @classmethod
    def along(cls, way: Way, uav: int) -> "Flight | None":
        """None if the way leaves the terrain."""
        if (way_m := way.from_the_ground_m()) is None:
            return None
        return cls(uav, way_m[1:] - [0, 0, way_m[0, 2]], way.corridor)

    @classmethod
    def of_a_route(cls, scenario: Scenario, route: Route, uav: int) -> "Flight":
        way_m = route.whole_m[1:-1] - [0, 0, route.out_m[0, 2]]
        corridor = Corridor(scenario, way_m[:, :2], 0) if scenario.ground else None
        return cls(uav, way_m, corridor, route)

    @property
    def out_m(self) -> Array:
        """The way as far as the UAV's place or, on a route, the point beside it."""
        return self.way_m[: len(self.route.out_m) - 1] if self.route else self.way_m

    @property
    def pad_ground_m(self) -> float:
        return float(self.corridor.ground_m[0]) if self.corridor else 0.0

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff(self.way_m[:, :2], axis=0).T).sum())


def way_to(
    scenario: Scenario,
    place_m: Array,
    launch_m: Array | None,
    pads_m: Array = NOWHERE_M[:, :2],
    hovering_m: Array = NOWHERE_M,
    gap_m: float = LEAST_GAP_M,
) -> Way | None:
    """The way to `place_m` (3,) from a pad near `launch_m`, or else from below, if there is one.

    It keeps `gap_m` from the UAVs that hover, and its pad does so from the other pads too.
    """
    xy_m, height_m = place_m[:2], place_m[2]
    start_m = xy_m if launch_m is None else launch_m
    climbed = barring_climb(scenario, start_m, height_m)
    start_m = clear_of(climbed, start_m)
    if launch_m is None and (start_m == xy_m).all() and not len(_stacked_m(hovering_m, xy_m)):
        return _tried(scenario, np.array([xy_m, xy_m]), height_m, [], ROOM_M)[0]
    pad_m = _free_pad(start_m, climbed, np.vstack([pads_m, hovering_m[:, :2]]), gap_m)
    others = discs(hovering_m[:, :2], xy_m, gap_m)
    return way_between(scenario, Pads.only(pad_m), place_m[None], others, hovering_m)


def way_between(
    scenario: Scenario,
    pads: Pads,
    places_m: Array,
    others: Sequence[Any],
    hovering_m: Array = NOWHERE_M,
    lane_m: float = 0.0,
) -> Way | None:
    """The way from one of `pads` to one of `places_m` (m, 3), past the zones and the `others`.

    If it can, it leaves a lane of `lane_m` between itself and the zones, for another way.
    """
    ends_m, height_m = places_m[:, :2], places_m[0, 2]
    zones = [*scenario.area.volumes, *map(_zone_of_uav, _stacked_m(hovering_m, ends_m[0]))]
    doors_m = np.vstack([pads.xy_m[pads.cost_m.argmin()], ends_m])
    zone_gaps_m = [lane_m + 1.5 * LEAST_GAP_M] * bool(lane_m) + [LEAST_GAP_M, _TIGHT_GAP_M]
    for room_m, zone_gap_m in product((ROOM_M, LEAST_ROOM_M), zone_gaps_m):
        avoided: list[Zone] = []
        obstacles = list(others)
        while (found_m := shortest_way(pads, ends_m, obstacles)) is not None:
            way, met = _tried(scenario, found_m, height_m, zones, room_m)
            if not (met := [zone for zone in met if zone not in avoided]):
                return way
            avoided += met
            obstacles += [_widened(zone.shape, zone_gap_m, doors_m) for zone in met]
        if not avoided:  # no zone is to blame
            break
    return None


def _stacked_m(hovering_m: Array, xy_m: Array) -> Array:
    return hovering_m[np.hypot(*(hovering_m[:, :2] - xy_m).T) < SAME_SPOT_M]


def _tried(
    scenario: Scenario, corners_m: Array, height_m: float, zones: Sequence[Zone], room_m: float
) -> tuple[Way, list[Zone]]:
    """The way along these corners, and the zones near it that it cannot pass below or above."""
    near = [zone for zone in zones if zone.shape.dwithin(line(corners_m), LEAST_GAP_M)]
    if scenario.ground is not None:
        corridor = Corridor(scenario, corners_m, height_m, near, room_m)
        return Way(corners_m, height_m, corridor), corridor.impassable
    spans_m = (zone.barred_m(None, scenario.uav.altitude_m[1]) for zone in near)
    met = [zone for zone, span in zip(near, spans_m, strict=True) if span[0] < height_m <= span[1]]
    return Way(corners_m, height_m, None), met


def barring_climb(scenario: Scenario, xy_m: Array, height_m: float) -> list[Any]:
    """The outlines of the zones that bar a climb to `height_m` from ground like that at `xy_m`."""
    ground_m = scenario.ground.height_m(xy_m) if scenario.ground else None
    zones, top_m = scenario.area.volumes, scenario.uav.altitude_m[1]
    return [zone.shape for zone in zones if zone.bars_climb(ground_m, height_m, top_m)]


def clear_of(outlines: list[Any], xy_m: Array) -> Array:
    """`xy_m` if it is outside the `outlines`, and else the nearest point that is well outside."""
    if not outlines:
        return xy_m
    if not shapely.intersects_xy(outlines, *xy_m).any():
        return xy_m
    edge = shapely.union_all(outlines).buffer(2 * LEAST_GAP_M).boundary
    return shapely.get_coordinates(shapely.shortest_line(edge, shapely.Point(xy_m)))[0]


def _zone_of_uav(at_m: Array) -> Zone:
    """A UAV that hovers over the same spot must be passed beneath."""
    around = shapely.Point(at_m[:2]).buffer(LEAST_GAP_M, quad_segs=2)
    return Zone(Label(0, kind="UAV"), around, Limit(at_m[2] - LEAST_GAP_M))


def _free_pad(centre_m: Array, zones: list[Any], taken_m: Array, gap_m: float) -> Array:
    """The nearest point on rings around `centre_m` that is clear of zones, pads and UAVs."""
    spacing_m = PAD_SPACING * gap_m
    for ring in count():
        angle = np.linspace(0, 2 * math.pi, max(1, 6 * ring), endpoint=False)
        pads_m = centre_m + ring * spacing_m * np.column_stack([np.cos(angle), np.sin(angle)])
        free = (np.linalg.norm(pads_m - taken_m[:, None], axis=2) > 0.99 * spacing_m).all(axis=0)
        for pad_m in pads_m[free]:
            if not ring or not zones or not shapely.dwithin(zones, shapely.Point(pad_m), 1).any():
                return pad_m
    raise AssertionError("the rings never end")


def discs(centres_m: Array, toward_m: Array, gap_m: float) -> list[Any]:
    """A polygon around the circle that each hovering UAV needs, with a flat side to `toward_m`."""
    east_m, north_m = (toward_m - centres_m).T[:, :, None]
    gaps_m = np.minimum(gap_m, np.hypot(east_m, north_m) * (1 - 1e-9))  # the plan has them so close
    angle = np.arctan2(north_m, east_m) + (np.arange(_CORNERS) + 0.5) * (2 * math.pi / _CORNERS)
    corners_m = gaps_m / math.cos(math.pi / _CORNERS) * [np.cos(angle), np.sin(angle)]
    corners_m = centres_m[:, None] + np.moveaxis(corners_m, 0, -1)
    return list(shapely.polygons(corners_m[gaps_m[:, 0] >= SAME_SPOT_M]))


def _widened(zone: Any, gap_m: float, ends_m: Array) -> Any:
    """`zone` with `gap_m` around it, but for room to reach the ends of the way."""
    # A site may be nearer to the zone than even the tight gap.
    room_m = min(_TIGHT_GAP_M, zone.distance(shapely.multipoints(ends_m)) / 2)
    tight = zone.buffer(room_m, join_style="mitre", mitre_limit=1.5)
    if gap_m <= _TIGHT_GAP_M:
        return tight
    # Simplifying moves an edge in by at most its tolerance, and saves many waypoints.
    wide = zone.buffer(1.5 * gap_m, quad_segs=2).simplify(gap_m / 3)
    inside_m = ends_m[shapely.intersects_xy(wide, *ends_m.T)]
    doorways = shapely.MultiPoint(inside_m).buffer(3 * gap_m, quad_segs=1)
    in_a_doorway = _widened(zone, LEAST_GAP_M, ends_m) if gap_m > LEAST_GAP_M else tight
    return shapely.union(wide.difference(doorways), in_a_doorway)
