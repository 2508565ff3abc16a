"""Writing a mission for each UAV, for QGroundControl (.plan) and Mission Planner (.waypoints)."""

import json
import textwrap
from collections import defaultdict
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from uavopt.errors import InputError, abridged, counted, plain
from uavopt.flight.detours import line
from uavopt.flight.fences import CLEAR_M, Fence, fence
from uavopt.flight.flights import flights
from uavopt.flight.homing import Homing, homing
from uavopt.flight.paths import Flight
from uavopt.flight.sorties import Sortie
from uavopt.inputs.gis.geography import check_launch
from uavopt.inputs.gis.read_terrain import reaching
from uavopt.model import Plan, Scenario, Sites, Uav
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
_ONE_AT_A_TIME = (
    "Put each UAV on its own pad. Launch one at a time, in the order below, and each only once the "
    "one before it hovers at its place. Bring them home one at a time, in the opposite order. The "
    "ways keep clear of the no-fly zones and of the hovering UAVs only in that order.",
    "A UAV hovers at its place with no end. To bring it home, make the item listed under 'home' "
    "the current one: it then flies back the way it came, and lands on its pad.",
)
_IN_ROTATION = (
    "Launch each flight of roster.csv at its minute, from its station's pad, with that station's "
    "mission. The aircraft flies out, waits beside the station until the one before it is clear, "
    "hovers for its time, and comes home by another lane to the station's landing pad. A station's "
    "first flight stays for a shorter time, with the mission in first/ if there is one.",
    "The ways keep clear of the no-fly zones and of all stations, and the two aircraft of a "
    "station keep apart. The ways of different stations may cross, above all near a base: watch "
    "those flights. The times allow for no wind and no gentle landing: that is the reserve's job.",
)
_FOR_THE_PILOT = (
    "Return-to-launch and the failsafe for a lost link fly straight to the pad instead. The height "
    "under 'return' clears the ground and the input's tall buildings on that line, from anywhere "
    "on the way. It is above the pad, and may be over the legal height. Such a return knows no "
    "other UAV and no zone, so keep it for emergencies.",
    "Before each flight, load its .arducopter.param or .px4.params file. That sets the height of "
    "return, and a fence in height and in distance that holds the whole mission. Without it, "
    "ArduCopter ignores an uploaded fence; and with FENCE_ENABLE alone, it stops at 100 m of "
    "height and 300 m of distance. Of pairs such as RTL_ALT and RTL_ALT_M, your firmware knows "
    "only one.",
    "Uploading a .plan file REPLACES THE VEHICLE'S OWN FENCE with the no-fly zones of this plan, "
    "or with nothing if there are none. Add your own fence to it first. A .waypoints file has no "
    "fence, and leaves the vehicle's as it is.",
    "These missions have not been flown. Check each in your ground station, and check the pads, "
    "the batteries and the local flight rules.",
)
_README_WIDTH = 80
_ABOUT_MISSIONS = ("missions: ", "the path from launch")  # the second is in older plan files
_WAYPOINT, _LOITER, _LOITER_TIME, _LAND, _TAKEOFF = 16, 17, 19, 21, 22  # MAVLink commands
_SEA_LEVEL, _ABOVE_HOME = 0, 3  # MAVLink frames


class Item(NamedTuple):
    command: int
    lat: float
    lon: float
    height_m: float
    hold_s: int = 0
    frame: int = _ABOVE_HOME


def height_note(plan: Plan) -> str:
    return _ON_LEVEL_GROUND if plan.scenario.terrain is None else _ON_TERRAIN


def launched_from(plan: Plan, launch: Any) -> Plan:
    """`plan` with the launch point or points, if given, and with warnings about its flights."""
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
    speeds = scenario.uav if plan.rotation else None
    for turn, (flight, barred, (return_m, *_)) in enumerate(missions, 1):
        name = f"uav-{flight.uav:0{len(str(plan.n_uavs - 1))}}"
        fenced, variants = _fence_data(scenario, barred), {}
        if isinstance(flight, Sortie):
            first_s, usual_s = _hover_s(plan, flight)
            items = _timed_items(scenario, flight, usual_s)
            if first_s != usual_s:
                variants[f"first/{name}"] = _timed_items(scenario, flight, first_s)
            row = {"station": flight.uav, "base": flight.base, "pad (lat, lon)": _where(items[0])}
            row |= {"landing pad": _where(items[-1]), "hover, s": usual_s}
        else:
            items = _items(scenario, flight)
            row = {"turn": turn, "UAV": flight.uav, "pad (lat, lon)": _where(items[0])}
            home = [item.command for item in items].index(_LOITER) + 2
            row |= {"way, m": f"{flight.length_m:,.0f}", "home": home}
        pad = Item(_WAYPOINT, *items[0][1:3], round(flight.pad_ground_m, 2), frame=_SEA_LEVEL)
        for stem, steps in ({name: items} | variants).items():
            files[f"{stem}.plan"] = _qgroundcontrol(pad, steps, fenced, speeds)
            files[f"{stem}.waypoints"] = _waypoints([pad, *steps])
        files |= {
            name + end: text for end, text in parameter_files(flight, return_m, speeds).items()
        }
        rows.append(row | {"return, m": f"{return_m:,.0f}"})
    files = {"README.txt": _readme(plan, rows, warnings), **files} if files else {}
    return {f"missions/{name}": text for name, text in files.items()}


def _where(item: Item) -> str:
    return f"{item.lat:.7f}, {item.lon:.7f}"


def _hover_s(plan: Plan, sortie: Sortie) -> tuple[int, int]:
    """The seconds at the station itself: of its first flight, and of all others."""
    assert plan.rotation is not None
    roster = plan.rotation.roster
    until_min = (roster["leave_min"] - roster["takeoff_min"])[roster["station"] == sortie.uav]
    seconds = np.floor(60 * (until_min - sortie.trip.out_min - sortie.trip.moving_in_min) + 1e-6)
    return int(seconds[0]), int(seconds[-1])


def _readme(plan: Plan, listed: list[dict[str, Any]], warnings: list[str]) -> str:
    rows = [list(listed[0]), *(list(map(str, row.values())) for row in listed)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
    fill = textwrap.TextWrapper(_README_WIDTH, break_on_hyphens=False).fill
    how = _IN_ROTATION if plan.rotation else _ONE_AT_A_TIME
    advice = map(fill, (height_note(plan), *how, *_FOR_THE_PILOT))
    cautions = [fill(f"WARNING: {plain(text)}.") for text in warnings]
    return "\n\n".join([*advice, table, *cautions]) + "\n"


def _lat_lon(scenario: Scenario, xy_m: Array) -> list[tuple[float, float]]:
    return [(lat, lon) for lon, lat in degrees(scenario, xy_m).tolist()]


def _way(scenario: Scenario, flight: Flight) -> list[Item]:
    heights_m, points = flight.way_m[:, 2].round(2).tolist(), _lat_lon(scenario, flight.way_m)
    return [Item(_WAYPOINT, *at, z_m) for at, z_m in zip(points, heights_m, strict=True)]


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


def _timed_items(scenario: Scenario, sortie: Sortie, hover_s: int) -> list[Item]:
    *out, beside = (way := _way(scenario, sortie))[: sortie.station]
    station, *home = way[sortie.station :]
    return [
        out[0]._replace(command=_TAKEOFF),
        *out[1:],
        beside._replace(hold_s=round(60 * sortie.wait_min)),
        station._replace(command=_LOITER_TIME, hold_s=hover_s),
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
    home: Item, items: list[Item], fenced: dict[str, Any], speeds: Uav | None
) -> str:
    mission = {
        "version": 2,
        "firmwareType": 0,  # generic
        "vehicleType": 2,  # quadrotor
        "cruiseSpeed": 15,
        "hoverSpeed": speeds.speed_mps if speeds else 5,
        "globalPlanAltitudeMode": 1,  # relative to home
        "plannedHomePosition": home[1:4],  # the vehicle sets its own when it arms
        "items": [
            {
                "type": "SimpleItem",
                "doJumpId": index,
                "command": item.command,
                "frame": item.frame,
                "autoContinue": True,
                "params": [item.hold_s, 0, 0, 0, item.lat, item.lon, item.height_m],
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
