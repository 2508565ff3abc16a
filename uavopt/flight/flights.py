"""How the UAVs get to their places and back: each one's turn, and what its pilot must know.

The UAVs fly one at a time, the farthest first, and come home in the opposite order by the same
ways. So a UAV on its way meets only those that left before it, and they are hovering.
"""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.errors import abridged, counted
from uavopt.flight.contouring import Corridor
from uavopt.flight.detours import LEAST_GAP_M
from uavopt.flight.ways import clear_of, way_to, zones_over
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array, gaps_m
from uavopt.model.ground.terrain import COARSEST_CELL_M
from uavopt.model.space.zones import KNOWN_WITHIN_M
from uavopt.model.units import si

_MOST_WAYPOINTS = 245  # each way, so that a mission stays under the 500 items that autopilots store
_BLOCKED = "no way keeps clear of the UAVs that already hover"
_MOST_REORDERINGS = 3
_FAR_M = 10_000  # a longer way suggests a mistake in the launch point
_STEEP_M = 20  # of doubt about the ground, from which on the pilot is told where
_MOST_NAMED = 12
# The warnings, the missions and both maps all ask for the same flights.
_LATEST: WeakKeyDictionary[Scenario, Any] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Flight:
    """`way_m` (n, 3) runs from above the pad to the UAV's place. Heights are above the pad."""

    uav: int
    way_m: Array
    corridor: Corridor | None = None

    @property
    def pad_ground_m(self) -> float:
        return float(self.corridor.ground_m[0]) if self.corridor else 0.0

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
    ground = plan.scenario.ground
    if ground is not None and ground.cell_m > COARSEST_CELL_M:
        cells = si(ground.cell_m, "m", digits=2)
        return [], [f"none are written, as cells of {cells} do not show the ground to be cleared"]
    warnings = counted(
        np.flatnonzero(gaps_m(plan.positions_m) < LEAST_GAP_M),
        "UAV",
        f"within {LEAST_GAP_M:g} m of another on the map; set uav.min_separation_m and plan again",
    )
    launch_m = _launch_m(plan, warnings)
    order = _order(plan.positions_m, launch_m)
    done, told, blocked = _in_turn(plan, order, launch_m)
    for _ in range(_MOST_REORDERINGS):  # those whom a hovering UAV blocks leave before it
        if blocked:
            order = blocked + [uav for uav in order if uav not in blocked]
            attempts = (done, told, blocked), _in_turn(plan, order, launch_m)
            done, told, blocked = min(attempts, key=lambda attempt: len(attempt[2]))
    if (longest_m := max((flight.length_m for flight in done), default=0)) > _FAR_M:
        doubt = ", and that --launch is LAT,LON" * (launch_m is not None)
        told.append(f"the way out is up to {longest_m / 1e3:,.0f} km long; check the range{doubt}")
    if longest_m > KNOWN_WITHIN_M:
        told.append(f"no-fly zones over {si(KNOWN_WITHIN_M, 'm')} from the area are not known")
    return done, warnings + told + _about_the_ground(plan.scenario, done)


def _order(positions_m: Array, launch_m: Array | None) -> list[int]:
    """The farthest first. Of those over one spot, the highest takes the first turn."""
    _, first, spot = np.unique(positions_m[:, :2], axis=0, return_index=True, return_inverse=True)
    turn = first[spot.ravel()]
    nearness = turn if launch_m is None else -np.hypot(*(positions_m[:, :2] - launch_m).T)
    return np.lexsort([-positions_m[:, 2], turn, nearness]).tolist()


def _in_turn(
    plan: Plan, order: list[int], launch_m: Array | None
) -> tuple[list[Flight], list[str], list[int]]:
    """The flights in this order, the warnings, and the UAVs whose way an earlier one blocks."""
    done: list[Flight] = []
    warnings, blocked = list[str](), []
    for uav in order:
        flight = "" if launch_m is None else _flight(plan, uav, launch_m, done)
        blocked += [uav] * (flight == _BLOCKED)
        if isinstance(flight, str):
            warnings += [f"UAV {uav} starts near its place, as {flight}"] * bool(flight)
            flight = _flight(plan, uav, None, done)
            if isinstance(flight, Flight) and flight.length_m:
                warnings.append(
                    f"a zone lies beneath UAV {uav}, or another UAV above it, so its way from its "
                    f"pad is {flight.length_m:,.0f} m long"
                )
        if isinstance(flight, str):
            warnings.append(f"UAV {uav} has no mission, as {flight}")
        else:
            done.append(flight)
    return done, warnings, blocked


def _flight(plan: Plan, uav: int, launch_m: Array | None, before: list[Flight]) -> Flight | str:
    """The flight from a pad near `launch_m`, or else near the UAV's place. Or why there is none."""
    place_m = plan.positions_m[uav]
    pads_m = np.reshape([flight.way_m[0, :2] for flight in before], (-1, 2))
    hovering_m = plan.positions_m[[flight.uav for flight in before]]
    if (way := way_to(plan.scenario, place_m, launch_m, pads_m, hovering_m)) is None:
        alone = way_to(plan.scenario, place_m, launch_m, pads_m[:0], hovering_m[:0])
        return _BLOCKED if alone else "no-fly zones cut it off"
    if way.corridor is None:
        way_m = np.column_stack([way.corners_m, np.full(len(way.corners_m), place_m[2])])
    elif way.corridor.is_on_terrain:
        way_m = way.corridor.waypoints_m() - [0, 0, way.corridor.ground_m[0]]
    else:
        return "its way would leave the terrain"
    if len(way_m) > _MOST_WAYPOINTS:
        return "its way takes more waypoints than an autopilot stores"
    return Flight(uav, way_m, way.corridor)


def _about_the_ground(scenario: Scenario, flown: list[Flight]) -> list[str]:
    corridors = {flight.uav: flight.corridor for flight in flown if flight.corridor}
    too_high = sorted(uav for uav, corridor in corridors.items() if not corridor.stays_below_top)
    warnings = counted(
        too_high, "UAV", "may go over the top height on the way, to clear the ground"
    )
    steep = [(uav, one) for uav, one in corridors.items() if one.doubt_m.max() > _STEEP_M]
    if not steep or scenario.projection is None:
        return warnings
    steep.sort(key=lambda pair: -pair[1].doubt_m.max())
    places = []
    for uav, corridor in steep:
        (lon,), (lat,) = scenario.projection.to_degrees(*corridor.xy_m[corridor.doubt_m.argmax()])
        places.append(f"UAV {uav} at ({lat:.4f}, {lon:.4f})")
    warnings.append(
        f"steep ground changes by up to {steep[0][1].doubt_m.max():,.0f} m from one cell to the "
        "next, so a crag may stand above the model. The ways add that change to uav.clearance_m, "
        f"but the places of hover do not. The steepest: {abridged(places, _MOST_NAMED)}"
    )
    return warnings


def _launch_m(plan: Plan, warnings: list[str]) -> Array | None:
    if plan.launch is None or plan.scenario.projection is None:
        return None
    launch_m = np.ravel(plan.scenario.projection.to_metres([plan.launch[1]], [plan.launch[0]]))
    clear_m = clear_of(zones_over(plan.scenario, launch_m, plan.positions_m[:, 2].max()), launch_m)
    if moved_m := np.hypot(*(clear_m - launch_m)):
        warnings.append(
            "the way from the launch point starts inside a no-fly zone, so the pads are "
            f"{moved_m:,.0f} m or more from it"
        )
    return launch_m
