"""Writing a mission for each UAV, for QGroundControl (.plan) and Mission Planner (.waypoints)."""

import json
from collections import defaultdict
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, abridged, counted
from uavopt.flight.detours import line
from uavopt.flight.fences import CLEAR_M, Fence, fence
from uavopt.flight.flights import flights
from uavopt.flight.homing import Homing, homing
from uavopt.flight.lanes import ACCEPTANCE_M
from uavopt.flight.paths import Flight
from uavopt.flight.sorties import trip_of
from uavopt.inputs.gis.geography import check_launch
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.model import Plan, Scenario, Sites
from uavopt.model.arrays import Array
from uavopt.model.space.timing import Timing
from uavopt.outputs.pilot_notes import readme
from uavopt.outputs.write_parameters import parameter_files
from uavopt.outputs.write_plan import degrees
from uavopt.planning.plans import ABOUT_THE_ROSTER, rostered

_ABOUT_MISSIONS = ("missions: ", "the path from launch")  # the second is in older plan files
_WAYPOINT, _LOITER, _LOITER_TIME, _LAND, _TAKEOFF = 16, 17, 19, 21, 22  # MAVLink commands
_SEA_LEVEL, _ABOVE_HOME = 0, 3  # MAVLink frames
_LONGEST_HOLD_S = 2**16 - 1  # that ArduCopter can store
_NOT_ZERO_M = 0.1  # in place of a height of 0, which ArduCopter takes for the height before


class Item(NamedTuple):
    command: int
    lat: float
    lon: float
    height_m: float
    hold_s: int = 0
    frame: int = _ABOVE_HOME

    @property
    def radius_m(self) -> float:
        """PX4 reads a waypoint's own radius of acceptance."""
        return ACCEPTANCE_M if (self.command, self.frame) == (_WAYPOINT, _ABOVE_HOME) else 0

    @property
    def yaw(self) -> int | None:
        """None lets PX4 face its way. ArduPilot refuses that on a loiter."""
        return 0 if self.command in (_LOITER, _LOITER_TIME) else None


def launched_from(plan: Plan, launch: Any) -> Plan:
    """`plan` with the launch point or points, if given, and with warnings about its flights.

    No autopilot would keep a roster of release 1.2, so that is timed anew.
    """
    if plan.rotation and not plan.rotation.routes:
        plan = rostered(plan, plan.rotation.hours)
    scenario, given = plan.scenario, launch is not None
    points = [
        check_launch(scenario, one)
        for one in (launch if np.ndim(launch) == 2 else [launch] * given)
    ]
    if given and scenario.uav.endurance_min:
        raise InputError("this plan's stations rest on its bases; for other ones, plan again")
    if (projection := scenario.projection) is None:
        return plan
    points = points or ([plan.launch] if plan.launch else [])
    scenario = reaching(scenario, points)
    if len(points) > 1 or (given and scenario.area.bases):
        bases = Sites(*projection.points_m(points).T)
        scenario, points = replace(scenario, area=replace(scenario.area, bases=bases)), []
    plan = replace(plan, launch=points[0] if points else None, scenario=scenario)
    warnings = [text for text in plan.warnings if not text.startswith(_ABOUT_MISSIONS)]
    warnings += [text for text in plan.scenario.warnings if text not in warnings]
    if plan.usable:
        warnings += [_ABOUT_MISSIONS[0] + text for text in _missions(plan)[1]]
    return replace(plan, warnings=tuple(warnings))


class Mission(NamedTuple):
    flight: Flight
    fence: Fence
    homing: Homing


def _missions(plan: Plan) -> tuple[list[Mission], list[str]]:
    """The missions in the order of departure, and all that their pilots must be warned of."""
    (flown, warnings), scenario = flights(plan), plan.scenario
    outlines = [zone.shape for zone in scenario.area.volumes if not zone.is_building]
    missions, troubles = [], defaultdict(list)
    for flight in sorted(flown, key=lambda one: one.uav):
        way = line(flight.way_m)
        missions.append(mission := Mission(flight, fence(outlines, way), homing(scenario, flight)))
        crossed = abridged([zone.label for zone in mission.homing.crossed])
        found = {
            f"with a fence that {mission.fence.note}": mission.fence.note,
            "so near a no-fly zone that an error of navigation may set off the fence": any(
                0 < outline.distance(way) < CLEAR_M for outline in outlines
            ),
            f"whose straight return on a lost link may cross no-fly {crossed}": crossed,
            "whose straight return leaves the terrain": not mission.homing.is_on_terrain,
        }
        for trouble in compress(found, found.values()):
            troubles[trouble].append(flight.uav)
    for trouble, uavs in troubles.items():
        warnings += counted(uavs, "UAV", trouble)
    return sorted(missions, key=lambda mission: flown.index(mission.flight)), warnings


def write_missions(plan: Plan) -> dict[str, str]:
    """Climb at the pad, fly out and hover. Without a roster, the pilot starts the way back."""
    if plan.scenario.projection is None or not plan.usable:
        return {}
    (missions, warnings), scenario, files, rows = _missions(plan), plan.scenario, {}, []
    timing = scenario.uav.timing if plan.rotation else None
    bases = plan.rotation.bases_by_station if plan.rotation else {}
    for turn, (flight, barred, (return_m, *_)) in enumerate(missions, 1):
        name = f"uav-{flight.uav:0{len(str(plan.n_uavs - 1))}}"
        fenced, variants = _fence_data(scenario, barred), {}
        if flight.route:
            first_s, usual_s = _hover_s(plan, flight.uav, bases[flight.uav])
            items = _timed_items(scenario, flight, usual_s)
            if first_s != usual_s:
                variants[f"first/{name}"] = _timed_items(scenario, flight, first_s)
            row = {
                "station": flight.uav,
                "base": bases[flight.uav],
                "pad (lat, lon)": _where(items[0]),
            }
            row |= {"landing pad": _where(items[-1]), "hover, s": usual_s}
        else:
            items = _items(scenario, flight)
            row = {"turn": turn, "UAV": flight.uav, "pad (lat, lon)": _where(items[0])}
            home = [item.command for item in items].index(_LOITER) + 2
            row |= {"way, m": f"{flight.length_m:,.0f}", "home": home}
        pad = Item(_WAYPOINT, *items[0][1:3], round(flight.pad_ground_m, 2), frame=_SEA_LEVEL)
        for stem, steps in ({name: items} | variants).items():
            files[f"{stem}.plan"] = _qgroundcontrol(pad, steps, fenced, timing)
            files[f"{stem}.waypoints"] = _waypoints([pad, *steps])
        files |= {
            name + end: text for end, text in parameter_files(flight, return_m, timing).items()
        }
        rows.append(row | {"return, m": f"{return_m:,.0f}"})
    warnings += [text for text in plan.warnings if text.startswith(ABOUT_THE_ROSTER)]
    files = {"README.txt": readme(plan, rows, warnings), **files} if files else {}
    return {f"missions/{name}": text for name, text in files.items()}


def _where(item: Item) -> str:
    return f"{item.lat:.7f}, {item.lon:.7f}"


def _hover_s(plan: Plan, station: int, base: int) -> tuple[int, int]:
    """The seconds at the station itself: of its first flight, and of all others."""
    assert plan.rotation is not None
    roster, route = plan.rotation.roster, plan.rotation.flown[station]
    trip = trip_of(plan.scenario, route, plan.positions_m[station], base)
    until_min = (roster["leave_min"] - roster["takeoff_min"])[roster["station"] == station]
    seconds = np.floor(60 * (until_min - trip.out_min - trip.moving_in_min) + 1e-6)
    return int(seconds[0]), int(seconds[-1])


def _lat_lon(scenario: Scenario, xy_m: Array) -> list[tuple[float, float]]:
    return [(lat, lon) for lon, lat in degrees(scenario, xy_m).tolist()]


def _way(scenario: Scenario, flight: Flight) -> list[Item]:
    heights_m, points = flight.way_m[:, 2].round(2).tolist(), _lat_lon(scenario, flight.way_m)
    return [
        Item(_WAYPOINT, *at, z_m or _NOT_ZERO_M) for at, z_m in zip(points, heights_m, strict=True)
    ]


def _items(scenario: Scenario, flight: Flight) -> list[Item]:
    way = _way(scenario, flight)
    ends_with_a_climb = len(way) > 2 and _where(way[-1]) == _where(way[-2])
    return [
        way[0]._replace(command=_TAKEOFF),
        *(way[1:-1] if ends_with_a_climb else way[1:]),
        way[-1]._replace(command=_LOITER),
        *way[-2::-1],
        way[0]._replace(command=_LAND, height_m=0.0),
    ]


def _timed_items(scenario: Scenario, flight: Flight, hover_s: int) -> list[Item]:
    assert flight.route is not None
    *out, beside = (way := _way(scenario, flight))[: len(flight.out_m)]
    station, *home = way[len(flight.out_m) :]
    whole_holds, rest_s = divmod(hover_s, _LONGEST_HOLD_S)
    holds_s = [_LONGEST_HOLD_S] * whole_holds + [rest_s]
    return [
        (out[0] if out else beside)._replace(command=_TAKEOFF),
        *out[1:],
        beside._replace(hold_s=flight.route.wait_s),
        *(station._replace(command=_LOITER_TIME, hold_s=hold_s) for hold_s in holds_s),
        *home,
        way[-1]._replace(command=_LAND, height_m=0.0),
    ]


def _fence_data(scenario: Scenario, barred: Fence) -> dict[str, Any]:
    excluded = {"version": 1, "inclusion": False}
    circles = [
        {"center": _lat_lon(scenario, circle_m[None])[0], "radius": round(circle_m[2], 2)}
        for circle_m in barred.circles_m
    ]
    return {
        "version": 2,
        "circles": [excluded | {"circle": circle} for circle in circles],
        "polygons": [
            excluded | {"polygon": _lat_lon(scenario, xy_m)} for xy_m in barred.polygons_m
        ],
    }


def _qgroundcontrol(
    home: Item, items: list[Item], fenced: dict[str, Any], timing: Timing | None
) -> str:
    mission = {
        "version": 2,
        "firmwareType": 0,  # generic
        "vehicleType": 2,  # quadrotor
        "cruiseSpeed": 15,
        "hoverSpeed": timing.speed_mps if timing else 5,
        "globalPlanAltitudeMode": 1,  # relative to home
        "plannedHomePosition": home[1:4],  # the vehicle sets its own when it arms
        "items": [
            {
                "type": "SimpleItem",
                "doJumpId": index,
                "command": item.command,
                "frame": item.frame,
                "autoContinue": True,
                "params": [item.hold_s, item.radius_m, 0, item.yaw, *item[1:4]],
            }
            for index, item in enumerate(items, 1)
        ],
    }
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavopt",
        "geoFence": fenced,
        "rallyPoints": {"version": 2, "points": []},
        "mission": mission,
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _waypoints(items: list[Item]) -> str:
    """Row 0 is home. QGroundControl accepts only tabs, and no blank line or comment."""
    rows = (
        f"{i}\t{int(i == 0)}\t{frame}\t{command}\t{hold_s}\t0\t0\t0\t"
        f"{lat:.7f}\t{lon:.7f}\t{height:.2f}\t1\n"
        for i, (command, lat, lon, height, hold_s, frame) in enumerate(items)
    )
    return "QGC WPL 110\n" + "".join(rows)
