"""How the UAVs get to their places and back: each one's turn, and what its pilot must know.

The UAVs fly one at a time, the farthest first, and come home in the opposite order by the same
ways. So a UAV on its way meets only those that left before it, and they are hovering.
In a rotation, each station has its sortie instead.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.errors import abridged, counted
from uavopt.flight.paths import Flight, barring_climb, clear_of, way_to
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array, gaps_m, nearest
from uavopt.model.ground.terrain import COARSEST_CELL_M
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.model.space.zones import KNOWN_WITHIN_M
from uavopt.model.units import si

_MOST_WAYPOINTS = 245  # each way, so that a mission stays under the 500 items that autopilots store
_BLOCKED = "no way keeps clear of the UAVs that already hover"
_TOO_LONG = "its way takes more waypoints than an autopilot stores"
_MOST_REORDERINGS = 3
_FAR_M = 10_000  # a longer way suggests a mistake in the launch point
_STEEP_M = 20  # of doubt about the ground, from which on the pilot is told where
_MOST_NAMED = 12
_PILOT_M = 2.0  # the height of the radio control's antenna
# The warnings, the missions and both maps all ask for the same flights.
_LATEST: WeakKeyDictionary[Scenario, Any] = WeakKeyDictionary()


def flights(plan: Plan) -> tuple[list[Flight], list[str]]:
    """A flight for each UAV, in the order of departure, and what its pilot must be warned of."""
    asked = plan.positions_m.tobytes(), plan.launch, plan.rotation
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
    done, told = _in_rotation(plan) if plan.rotation else _one_at_a_time(plan)
    if max((flight.length_m for flight in done), default=0) > KNOWN_WITHIN_M:
        told.append(f"no-fly zones over {si(KNOWN_WITHIN_M, 'm')} from the area are not known")
    return done, warnings + told + _about_the_ground(plan.scenario, done) + _hidden(plan, done)


def _in_rotation(plan: Plan) -> tuple[list[Flight], list[str]]:
    """A roster of release 1.2 has no routes, and gets them when it is timed anew."""
    assert plan.rotation is not None
    routes = plan.rotation.flown.items()
    flown = [Flight.of_a_route(plan.scenario, route, uav) for uav, route in routes]
    too_long = [one.uav for one in flown if len(one.way_m) > 2 * _MOST_WAYPOINTS]
    told = counted(too_long, "UAV", f"with no mission, as {_TOO_LONG}")
    return [one for one in flown if one.uav not in too_long], told


def _one_at_a_time(plan: Plan) -> tuple[list[Flight], list[str]]:
    launches_m, warnings = _launches_m(plan)
    order = [uav for uav in _order(plan.positions_m, launches_m) if not plan.tethered[uav]]
    done, told, blocked = _in_turn(plan, order, launches_m)
    for _ in range(_MOST_REORDERINGS):  # those whom a hovering UAV blocks leave before it
        if blocked:
            order = blocked + [uav for uav in order if uav not in blocked]
            attempts = (done, told, blocked), _in_turn(plan, order, launches_m)
            done, told, blocked = min(attempts, key=lambda attempt: len(attempt[2]))
    if (longest_m := max((flight.length_m for flight in done), default=0)) > _FAR_M:
        doubt = ", and that --launch is LAT,LON" * (launches_m is not None)
        told.append(f"the way out is up to {longest_m / 1e3:,.0f} km long; check the range{doubt}")
    return done, warnings + told


def _order(positions_m: Array, launches_m: Array | None) -> list[int]:
    """The farthest first. Of those over one spot, the highest takes the first turn."""
    _, first, spot = np.unique(positions_m[:, :2], axis=0, return_index=True, return_inverse=True)
    turn = first[spot.ravel()]
    nearness = turn if launches_m is None else -np.hypot(*(positions_m[:, :2] - launches_m).T)
    return np.lexsort([-positions_m[:, 2], turn, nearness]).tolist()


def _in_turn(
    plan: Plan, order: list[int], launches_m: Array | None
) -> tuple[list[Flight], list[str], list[int]]:
    """The flights in this order, the warnings, and the UAVs whose way an earlier one blocks."""
    done: list[Flight] = []
    warnings, blocked = list[str](), []
    for uav in order:
        flight = "" if launches_m is None else _flight(plan, uav, launches_m[uav], done)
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
    scenario, place_m = plan.scenario, plan.positions_m[uav]
    pads_m = np.reshape([flight.way_m[0, :2] for flight in before], (-1, 2))
    hovering_m = plan.positions_m[[*np.flatnonzero(plan.tethered), *(one.uav for one in before)]]
    gap_m = max(scenario.uav.min_separation_m, LEAST_GAP_M)
    if (way := way_to(scenario, place_m, launch_m, pads_m, hovering_m, gap_m)) is None:
        alone = way_to(scenario, place_m, launch_m)
        return _BLOCKED if alone else "no-fly zones cut it off"
    if (flight := Flight.along(way, uav)) is None:
        return "its way would leave the terrain"
    return flight if len(flight.way_m) <= _MOST_WAYPOINTS else _TOO_LONG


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


def _hidden(plan: Plan, flown: list[Flight]) -> list[str]:
    """The UAVs that the pilot's radio cannot see from the pad."""
    if (ground := plan.scenario.ground) is None or not flown:
        return []
    places_m, hidden = plan.positions_m + np.outer(plan.ground_m, [0, 0, 1]), []
    for flight in flown:
        place_m = places_m[flight.uav]
        pilot_m = np.append(flight.way_m[0, :2], flight.pad_ground_m + _PILOT_M)
        cells = np.hypot(*(place_m - pilot_m)[:2]) / ground.cell_m
        sight_m = np.linspace(pilot_m, place_m, int(2 * cells) + 2)
        sight_m = sight_m[ground.covers(sight_m)]
        if (ground.height_m(sight_m) > sight_m[:, 2]).any():
            hidden.append(flight.uav)
    what = "hidden from the pad by terrain, where a lost radio control would end the mission"
    return counted(sorted(hidden), "UAV", what)


def _launches_m(plan: Plan) -> tuple[Array | None, list[str]]:
    """The launch point or the nearest base of each UAV, and warnings about those."""
    scenario, warnings = plan.scenario, []
    if not plan.n_uavs:
        return None, []
    if plan.launch and scenario.projection:
        bases_m = scenario.projection.points_m([plan.launch])
    elif scenario.area.bases:
        bases_m = scenario.area.bases.xy_m
    else:
        return None, []
    nearest_base = nearest(bases_m, plan.positions_m)[:, 0]
    for base_m in bases_m[np.unique(nearest_base)]:
        clear_m = clear_of(barring_climb(scenario, base_m, plan.positions_m[:, 2].max()), base_m)
        if moved_m := np.hypot(*(clear_m - base_m)):
            warnings.append(
                "the way from the launch point starts inside a no-fly zone, so the pads are "
                f"{moved_m:,.0f} m or more from it"
            )
    return bases_m[nearest_base], warnings
