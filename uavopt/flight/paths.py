"""One UAV's pad, and its way on the map past the no-fly zones and the UAVs that already hover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from uavopt.flight.contouring import LEAST_ROOM_M, ROOM_M, Corridor
from uavopt.flight.detours import line, shortest_way
from uavopt.lazy_imports import shapely
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.space.zones import Label, Limit, Zone

SAME_SPOT_M = 2.0  # UAVs that are nearer to each other on the map are one above the other
_TIGHT_GAP_M = 0.2  # from a zone where there is no room; a UAV may hover half a metre from one
PAD_SPACING = 1.1  # times the separation, which clears the corners of the polygon around a UAV
_CORNERS = 12  # of that polygon


class Way(NamedTuple):
    """The corners (n, 2) from the pad to the UAV's place and, on terrain, the heights to fly."""

    corners_m: Array
    corridor: Corridor | None


@dataclass(frozen=True, eq=False)
class Flight:
    """`way_m` (n, 3) runs from above the pad to the UAV's place. Heights are above the pad."""

    uav: int
    way_m: Array
    corridor: Corridor | None = None

    @classmethod
    def along(cls, way: Way, uav: int, height_m: float) -> "Flight | None":
        """None if the way leaves the terrain."""
        corners_m, corridor = way
        if corridor is None:
            return cls(uav, np.column_stack([corners_m, np.full(len(corners_m), height_m)]))
        if not corridor.is_on_terrain:
            return None
        return cls(uav, corridor.waypoints_m() - [0, 0, corridor.ground_m[0]], corridor)

    @property
    def pad_ground_m(self) -> float:
        return float(self.corridor.ground_m[0]) if self.corridor else 0.0

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff(self.way_m[:, :2], axis=0).T).sum())


class Traffic(NamedTuple):
    """What a way keeps `gap_m` from: pads (k, 2), hovering UAVs (k, 3), and the `lanes` of others.

    A way that `leaves_a_lane` keeps so far from the zones that another fits on either side of it.
    """

    pads_m: Array
    hovering_m: Array
    gap_m: float
    lanes: Sequence[Any] = ()
    leaves_a_lane: bool = False


NO_TRAFFIC = Traffic(np.empty((0, 2)), np.empty((0, 3)), LEAST_GAP_M)


def way_to(
    scenario: Scenario, place_m: Array, launch_m: Array | None, traffic: Traffic
) -> Way | None:
    """The way to `place_m` (3,) from a pad near `launch_m`, or else from below, if there is one."""
    xy_m, height_m = place_m[:2], place_m[2]
    pads_m, hovering_m, gap_m, lanes, leaves_a_lane = traffic
    stacked_m = hovering_m[np.hypot(*(hovering_m[:, :2] - xy_m).T) < SAME_SPOT_M]
    start_m = xy_m if launch_m is None else launch_m
    climbed = [*barring_climb(scenario, start_m, height_m), *lanes]
    start_m = clear_of(climbed, start_m)
    if launch_m is None and (start_m == xy_m).all() and not len(stacked_m):
        corners_m = np.array([xy_m, xy_m])
        return _tried(scenario, corners_m, height_m, [], ROOM_M)[0]
    pad_m = _free_pad(start_m, climbed, np.vstack([pads_m, hovering_m[:, :2]]), gap_m)
    zones = [*scenario.area.volumes, *map(_zone_of_uav, stacked_m)]
    others = [*_around_uavs(hovering_m[:, :2], xy_m, gap_m), *lanes]
    zone_gaps_m = [gap_m + 1.5 * LEAST_GAP_M] * leaves_a_lane + [LEAST_GAP_M, _TIGHT_GAP_M]
    for room_m, zone_gap_m in product((ROOM_M, LEAST_ROOM_M), zone_gaps_m):
        avoided: list[Zone] = []
        obstacles = list(others)
        while (found_m := shortest_way(pad_m, xy_m, obstacles)) is not None:
            way, met = _tried(scenario, found_m, height_m, zones, room_m)
            if not (met := [zone for zone in met if zone not in avoided]):
                return way
            avoided += met
            obstacles += [_widened(zone.shape, zone_gap_m, pad_m, xy_m) for zone in met]
    return None


def _tried(
    scenario: Scenario, corners_m: Array, height_m: float, zones: Sequence[Zone], room_m: float
) -> tuple[Way, list[Zone]]:
    """The way along these corners, and the zones near it that it cannot pass below or above."""
    near = [zone for zone in zones if zone.shape.dwithin(line(corners_m), LEAST_GAP_M)]
    if scenario.ground is not None:
        corridor = Corridor(scenario, corners_m, height_m, near, room_m)
        return Way(corners_m, corridor), corridor.impassable
    spans_m = (zone.barred_m(None, scenario.uav.altitude_m[1]) for zone in near)
    met = [zone for zone, span in zip(near, spans_m, strict=True) if span[0] < height_m <= span[1]]
    return Way(corners_m, None), met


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


def _around_uavs(centres_m: Array, toward_m: Array, gap_m: float) -> Array:
    """A polygon around the circle that each hovering UAV needs, with a flat side to `toward_m`."""
    east_m, north_m = (toward_m - centres_m).T[:, :, None]
    gaps_m = np.minimum(gap_m, np.hypot(east_m, north_m) * (1 - 1e-9))  # the plan has them so close
    angle = np.arctan2(north_m, east_m) + (np.arange(_CORNERS) + 0.5) * (2 * math.pi / _CORNERS)
    corners_m = gaps_m / math.cos(math.pi / _CORNERS) * [np.cos(angle), np.sin(angle)]
    corners_m = centres_m[:, None] + np.moveaxis(corners_m, 0, -1)
    return shapely.polygons(corners_m[gaps_m[:, 0] >= SAME_SPOT_M])


def _widened(zone: Any, gap_m: float, *ends_m: Array) -> Any:
    """`zone` with `gap_m` around it, but for room to reach the ends of the way."""
    # A site may be nearer to the zone than even the tight gap.
    room_m = min(_TIGHT_GAP_M, zone.distance(shapely.multipoints(ends_m)) / 2)
    tight = zone.buffer(room_m, join_style="mitre", mitre_limit=1.5)
    if gap_m <= _TIGHT_GAP_M:
        return tight
    # Simplifying moves an edge in by at most its tolerance, and saves many waypoints.
    wide = zone.buffer(1.5 * gap_m, quad_segs=2).simplify(gap_m / 3)
    doorways = shapely.multipoints(ends_m).buffer(3 * gap_m, quad_segs=1)
    return shapely.union(wide.difference(doorways), tight)
