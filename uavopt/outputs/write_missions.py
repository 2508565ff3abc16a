"""Writing a mission for each UAV, for QGroundControl (.plan) and Mission Planner (.waypoints)."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

from uavopt.errors import abridged, counted
from uavopt.flight.detours import line
from uavopt.flight.fences import CLEAR_M, Fence, fence
from uavopt.flight.flights import Flight, flights
from uavopt.flight.homing import Homing, homing
from uavopt.inputs.gis.geography import check_launch
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.model import Plan, Scenario
from uavopt.model.arrays import Array
from uavopt.outputs.write_parameters import parameter_files
from uavopt.outputs.write_plan import degrees

_ON_TERRAIN = (
    "Mission heights are above each UAV's pad, and follow the elevation model. That may err by ten "
    "metres or more, and knows no masts or wires. Start from the pads, or the heights are wrong."
)
_ON_LEVEL_GROUND = (
    "Mission heights are above the launch point. Terrain is not modelled: on a slope, both the "
    "clearance and the legal height differ from the plan's."
)
_FOR_THE_PILOT = (
    "Put each UAV on its own pad. Launch one at a time, in the order below, and each only once the "
    "one before it hovers at its place. Bring them home one at a time, in the opposite order. The "
    "ways keep clear of the no-fly zones and of the hovering UAVs only in that order.",
    "A UAV hovers at its place with no end. To bring it home, make the item listed under 'home' "
    "the current one: it then flies back the way it came, and lands on its pad.",
    "Return-to-launch and the failsafe for a lost link fly straight to the pad instead. The height "
    "under 'return' clears the ground and the input's tall buildings on that line, from anywhere "
    "on the way. It is above the pad, and may be over the legal height. Such a return knows no "
    "other UAV and no zone, so keep it for emergencies.",
    "Before each flight, load its .arducopter.param or .px4.params file. That sets the height of "
    "return, and a fence in height and in distance that holds the whole mission. Without it, "
    "ArduCopter ignores an uploaded fence; and with FENCE_ENABLE alone, it stops at 100 m of "
    "height and 300 m of distance. Of RTL_ALT and RTL_ALT_M, your firmware knows one.",
    "Uploading a .plan file REPLACES THE VEHICLE'S OWN FENCE with the no-fly zones of this plan, "
    "or with nothing if there are none. Add your own fence to it first. A .waypoints file has no "
    "fence, and leaves the vehicle's as it is.",
    "These missions have not been flown. Check each in your ground station, and check the pads, "
    "the batteries and the local flight rules.",
)
_README_WIDTH = 80
_ABOUT_MISSIONS = ("missions: ", "the path from launch")  # the second is in older plan files
_WAYPOINT, _LOITER, _LAND, _TAKEOFF = 16, 17, 21, 22  # MAVLink commands
_SEA_LEVEL, _ABOVE_HOME = 0, 3  # MAVLink frames

Item = tuple[int, int, float, float, float]  # frame, command, lat, lon, height


def height_note(plan: Plan) -> str:
    return _ON_LEVEL_GROUND if plan.scenario.terrain is None else _ON_TERRAIN


def launched_from(plan: Plan, launch: Sequence[float] | None) -> Plan:
    """`plan` with the launch point, if one is given, and with warnings about its flights."""
    point = check_launch(plan.scenario, launch) or plan.launch
    if plan.scenario.projection is None:
        return plan
    plan = replace(plan, launch=point, scenario=reaching(plan.scenario, point))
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
    """Climb at the pad, fly out and hover. The way back is the pilot's to start."""
    if plan.scenario.projection is None or not plan.usable:
        return {}
    (missions, warnings), files = _missions(plan), {}
    rows = [("turn", "UAV", "pad (lat, lon)", "way, m", "home", "return, m")]
    for turn, (flight, barred, (return_m, *_)) in enumerate(missions, 1):
        items = _items(plan.scenario, flight)
        pad = items[0][2:4]
        name = f"missions/uav-{flight.uav:0{len(str(plan.n_uavs - 1))}}"
        home_m = (*pad, round(flight.pad_ground_m, 2))
        files[f"{name}.plan"] = _qgroundcontrol(home_m, items, _fence_data(plan.scenario, barred))
        files[f"{name}.waypoints"] = _waypoints([(_SEA_LEVEL, _WAYPOINT, *home_m), *items])
        files |= {name + end: text for end, text in parameter_files(flight, return_m).items()}
        home = [command for _, command, *_ in items].index(_LOITER) + 2
        where, length = "{:.7f}, {:.7f}".format(*pad), f"{flight.length_m:,.0f}"
        rows.append((str(turn), str(flight.uav), where, length, str(home), f"{return_m:,.0f}"))
    return {"missions/README.txt": _readme(plan, rows, warnings), **files} if files else {}


def _readme(plan: Plan, rows: Sequence[Sequence[str]], warnings: list[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
    fill = textwrap.TextWrapper(_README_WIDTH, break_on_hyphens=False).fill
    advice = map(fill, (height_note(plan), *_FOR_THE_PILOT))
    cautions = [fill(f"WARNING: {text}.") for text in warnings]
    return "\n\n".join([*advice, table, *cautions]) + "\n"


def _lat_lon(scenario: Scenario, xy_m: Array) -> list[tuple[float, float]]:
    lon, lat = degrees(scenario, xy_m)
    return list(zip(lat, lon, strict=True))


def _items(scenario: Scenario, flight: Flight) -> list[Item]:
    heights_m = flight.way_m[:, 2].round(2).tolist()
    way = [(*at, z_m) for at, z_m in zip(_lat_lon(scenario, flight.way_m), heights_m, strict=True)]
    ends_with_a_climb = len(way) > 2 and way[-1][:2] == way[-2][:2]
    steps = [
        (_TAKEOFF, way[0]),
        *((_WAYPOINT, point) for point in (way[1:-1] if ends_with_a_climb else way[1:])),
        (_LOITER, way[-1]),
        *((_WAYPOINT, point) for point in way[-2::-1]),
        (_LAND, (*way[0][:2], 0.0)),
    ]
    return [(_ABOVE_HOME, command, *point) for command, point in steps]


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
    home: tuple[float, float, float], items: list[Item], fenced: dict[str, Any]
) -> str:
    mission = {
        "version": 2,
        "firmwareType": 0,  # generic
        "vehicleType": 2,  # quadrotor
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "globalPlanAltitudeMode": 1,  # relative to home
        "plannedHomePosition": home,  # the vehicle sets its own when it arms
        "items": [
            {
                "type": "SimpleItem",
                "doJumpId": index,
                "command": command,
                "frame": frame,
                "autoContinue": True,
                "params": [0, 0, 0, 0, *position],
            }
            for index, (frame, command, *position) in enumerate(items, 1)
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
        f"{i}\t{int(i == 0)}\t{frame}\t{command}\t0\t0\t0\t0\t"
        f"{lat:.7f}\t{lon:.7f}\t{height:.2f}\t1\n"
        for i, (frame, command, lat, lon, height) in enumerate(items)
    )
    return "QGC WPL 110\n" + "".join(rows)
