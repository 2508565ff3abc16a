"""How each UAV gets to its place and back: its pad, its turn, and its way around what is barred.

The UAVs fly one at a time, the farthest first, and come home in the opposite order by the same
ways. So a UAV on its way meets only those that left before it, and they are hovering.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress, count, product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.errors import counted
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array, gaps_m
from uavopt.planning.contouring import CLEARANCE_M, contoured, cramped_zones
from uavopt.planning.detours import shortest_way

LEAST_GAP_M = 10.0  # kept from zones and other UAVs where there is room, for errors of navigation
_TIGHT_GAP_M = 0.2  # from a zone where there is not; a UAV may hover half a metre from one
_PAD_SPACING = 1.1  # times the separation, which clears the corners of the polygon around a UAV
_CORNERS = 12  # of that polygon
_MOST_WAYPOINTS = 245  # each way, so that a mission stays under the 500 items that autopilots store
_BLOCKED = "no way keeps the separation from the UAVs that already hover"
_MOST_REORDERINGS = 3
_FAR_M = 10_000  # a longer way suggests a mistake in the launch point
# The warnings, the missions and both maps all ask for the same flights.
_LATEST: WeakKeyDictionary[Scenario, Any] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Flight:
    """`way_m` (n, 3) runs from above the pad to the UAV's place. Heights are above the pad."""

    uav: int
    way_m: Array
    pad_ground_m: float = 0.0

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff(self.way_m[:, :2], axis=0).T).sum())


def flights(plan: Plan) -> tuple[list[Flight], list[str]]:
    """A flight for each UAV, in the order of departure, and what its pilot must be warned of."""
    asked = plan.positions_m.tobytes(), plan.launch
    if _LATEST.get(plan.scenario, [None])[0] != asked:
        _LATEST[plan.scenario] = asked, _worked_out(plan)
    flown, warnings = _LATEST[plan.scenario][1]
    return list(flown), list(warnings)


def _worked_out(plan: Plan) -> tuple[list[Flight], list[str]]:
    warnings = counted(
        np.flatnonzero(gaps_m(plan.positions_m) < LEAST_GAP_M),
        "UAV",
        f"within {LEAST_GAP_M:g} m of another; set uav.min_separation_m and plan again",
    )
    launch_m = _launch_m(plan, warnings)
    order = list(range(plan.n_uavs))
    if launch_m is not None:
        order = np.argsort(
            -np.hypot(*(plan.positions_m[:, :2] - launch_m).T), kind="stable"
        ).tolist()
    done, told, blocked = _in_turn(plan, order, launch_m)
    for _ in range(_MOST_REORDERINGS):  # those whom a hovering UAV blocks leave before it
        if blocked:
            order = blocked + [uav for uav in order if uav not in blocked]
            attempts = (done, told, blocked), _in_turn(plan, order, launch_m)
            done, told, blocked = min(attempts, key=lambda attempt: len(attempt[2]))
    if (longest_m := max((flight.length_m for flight in done), default=0)) > _FAR_M:
        doubt = ", and that --launch is LAT,LON" * (launch_m is not None)
        told.append(f"the way out is up to {longest_m / 1e3:,.0f} km long; check the range{doubt}")
    return done, warnings + told


def _in_turn(
    plan: Plan, order: list[int], launch_m: Array | None
) -> tuple[list[Flight], list[str], list[int]]:
    """The flights in this order, the warnings, and the UAVs whose way an earlier one blocks."""
    done: list[Flight] = []
    warnings, blocked = list[str](), []
    for uav in order:
        flight = "" if launch_m is None else _flight(plan, uav, launch_m, done, warnings)
        blocked += [uav] * (flight == _BLOCKED)
        if isinstance(flight, str):
            warnings += [f"UAV {uav} starts near its place, as {flight}"] * bool(flight)
            flight = _flight(plan, uav, None, done, warnings)
        if isinstance(flight, str):
            warnings.append(f"UAV {uav} has no mission, as {flight}")
        else:
            done.append(flight)
    return done, warnings, blocked


def _flight(
    plan: Plan, uav: int, launch_m: Array | None, before: list[Flight], warnings: list[str]
) -> Flight | str:
    """The flight from a pad near `launch_m`, or else near the UAV's place. Or why there is none."""
    ground, height_m = plan.scenario.ground, plan.positions_m[uav, 2]
    if (way_m := _way(plan, uav, launch_m, before)) is None:
        return _BLOCKED if _way(plan, uav, launch_m, []) is not None else "no-fly zones cut it off"
    if launch_m is None and (off_m := np.hypot(*(way_m[-1] - way_m[0]))):
        warnings.append(
            f"a zone lies beneath UAV {uav}, so its pad is {off_m:,.0f} m from its place"
        )
    flight = Flight(uav, np.column_stack([way_m, np.full(len(way_m), height_m)]))
    if ground is not None:
        if isinstance(found := contoured(plan.scenario, way_m, height_m), str):
            return found
        (waypoints_m, stays_below_top), pad_m = found, float(ground.height_m(way_m[0]))
        flight = Flight(uav, waypoints_m - [0, 0, pad_m], pad_m)
        if not stays_below_top:
            warnings.append(
                f"to stay {CLEARANCE_M:g} m above the ground and clear of zones, UAV {uav} goes "
                "over the top height on its way"
            )
    if len(flight.way_m) > _MOST_WAYPOINTS:
        return "its way takes more waypoints than an autopilot stores"
    return flight


def _gap_m(plan: Plan) -> float:
    return max(plan.scenario.uav.min_separation_m, LEAST_GAP_M)


def _launch_m(plan: Plan, warnings: list[str]) -> Array | None:
    if plan.launch is None or plan.scenario.projection is None:
        return None
    launch_m = np.ravel(plan.scenario.projection.to_metres([plan.launch[1]], [plan.launch[0]]))
    clear_m = _clear_of(_zones(plan, 0, plan.positions_m[:, 2].max()), launch_m)
    if moved_m := np.hypot(*(clear_m - launch_m)):
        warnings.append(
            "the way from the launch point starts inside a no-fly zone, so the pads are "
            f"{moved_m:,.0f} m or more from it"
        )
    return launch_m


def _zones(plan: Plan, lowest_m: float, highest_m: float) -> list[Any]:
    """The zones that hold anywhere between two heights above the ground."""
    floor_m, ceiling_m = plan.scenario.area.zone_heights_m.T
    binds = (floor_m < highest_m) & (lowest_m <= ceiling_m)
    return list(compress(plan.scenario.area.no_fly, binds))


def _is_outside(zones: list[Any], xy_m: Array) -> bool:
    import shapely

    return not shapely.intersects_xy(zones, *xy_m).any()


def _clear_of(zones: list[Any], xy_m: Array) -> Array:
    """`xy_m` if it is outside `zones`, and else the nearest point that is well outside."""
    if not zones or _is_outside(zones, xy_m):
        return xy_m
    import shapely

    edge = shapely.union_all(zones).buffer(2 * LEAST_GAP_M).boundary
    return shapely.get_coordinates(shapely.shortest_line(edge, shapely.Point(xy_m)))[0]


def _way(plan: Plan, uav: int, launch_m: Array | None, before: list[Flight]) -> Array | None:
    """The corners (n, 2) of the way from a pad near `launch_m`, or else from below the UAV."""
    place_m, height_m = plan.positions_m[uav, :2], plan.positions_m[uav, 2]
    climbed = _zones(plan, 0, height_m)
    nearest_m = _clear_of(climbed, place_m if launch_m is None else launch_m)
    if launch_m is None and (nearest_m == place_m).all():
        return np.array([place_m, place_m])
    pad_m = _free_pad(nearest_m, climbed, before, _gap_m(plan))
    barred = _zones(plan, height_m, height_m)
    cramped = cramped_zones(plan.scenario, height_m) if plan.scenario.terrain else []
    cramped = [
        zone for zone in cramped if _is_outside([zone], pad_m) and _is_outside([zone], place_m)
    ]
    choices = [barred + cramped, barred] if cramped else [barred]
    hovering = [_around_uav(flight.way_m[-1, :2], place_m, _gap_m(plan)) for flight in before]
    for zones, gap_m in product(choices, (LEAST_GAP_M, _TIGHT_GAP_M)):
        obstacles = [_widened(zone, gap_m, pad_m, place_m) for zone in zones] + hovering
        if (way_m := shortest_way(pad_m, place_m, obstacles)) is not None:
            return way_m
    return None


def _free_pad(centre_m: Array, zones: list[Any], before: list[Flight], gap_m: float) -> Array:
    """The nearest point on rings around `centre_m` that is clear of zones, pads and UAVs."""
    import shapely

    spacing_m = _PAD_SPACING * gap_m
    taken_m = np.reshape([flight.way_m[[0, -1], :2] for flight in before], (-1, 1, 2))
    for ring in count():
        angle = np.linspace(0, 2 * math.pi, max(1, 6 * ring), endpoint=False)
        pads_m = centre_m + ring * spacing_m * np.column_stack([np.cos(angle), np.sin(angle)])
        free = (np.linalg.norm(pads_m - taken_m, axis=2) > 0.99 * spacing_m).all(axis=0)
        for pad_m in pads_m[free]:
            if not ring or not zones or not shapely.dwithin(zones, shapely.Point(pad_m), 1).any():
                return pad_m
    raise AssertionError("the rings never end")


def _around_uav(centre_m: Array, toward_m: Array, gap_m: float) -> Any:
    """A polygon around the circle that a hovering UAV needs, with a flat side to `toward_m`."""
    import shapely

    east_m, north_m = toward_m - centre_m
    gap_m = min(gap_m, math.hypot(east_m, north_m) * (1 - 1e-9))  # the plan has them that close
    angle = math.atan2(north_m, east_m) + (np.arange(_CORNERS) + 0.5) * (2 * math.pi / _CORNERS)
    corner_m = gap_m / math.cos(math.pi / _CORNERS)
    corners_m = centre_m + corner_m * np.column_stack([np.cos(angle), np.sin(angle)])
    return shapely.Polygon(corners_m if gap_m else None)


def _widened(zone: Any, gap_m: float, *ends_m: Array) -> Any:
    """`zone` with `gap_m` around it, but for room to reach the ends of the way."""
    import shapely

    room_m = min(
        _TIGHT_GAP_M, zone.distance(shapely.multipoints(ends_m)) / 2
    )  # a site may be closer
    tight = zone.buffer(room_m, join_style="mitre", mitre_limit=1.5)
    if gap_m <= _TIGHT_GAP_M:
        return tight
    # Simplifying moves an edge in by at most its tolerance, and saves many waypoints.
    wide = zone.buffer(1.5 * gap_m, quad_segs=2).simplify(gap_m / 3)
    doorways = shapely.multipoints(ends_m).buffer(3 * gap_m, quad_segs=1)
    return shapely.union(wide.difference(doorways), tight)
