"""A mission for each UAV, for QGroundControl (.plan) and Mission Planner (.waypoints)."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uavopt.inputs.gis.geography import check_launch
from uavopt.model import Plan
from uavopt.outputs.write_plan import uav_rows

HEIGHT_NOTE = (
    "Mission heights are above the launch point. Terrain is not modelled: on a slope, both the "
    "clearance and the legal height differ from the plan's."
)
_WAYPOINT, _LOITER, _RETURN, _TAKEOFF = 16, 17, 20, 22  # MAVLink commands
_SEA_LEVEL, _NO_POSITION, _ABOVE_HOME = 0, 2, 3  # MAVLink frames
_FAR_M = 10_000

Item = tuple[int, int, float, float, float]  # frame, command, lat, lon, height


def launched_from(plan: Plan, launch: Sequence[float] | None) -> Plan:
    """`plan` with a launch point, and with warnings about the straight paths from it."""
    point, projection = check_launch(plan.scenario, launch), plan.scenario.projection
    if point is None or projection is None or point == plan.launch:
        return plan
    start_m = np.ravel(projection.to_metres([point[1]], [point[0]]))
    ends_m, area = plan.positions_m[:, :2], plan.scenario.area
    warnings = [text for text in plan.warnings if not text.startswith("the path from launch")]
    if (longest_m := np.hypot(*(ends_m - start_m).T).max(initial=0)) > _FAR_M:
        warnings.append(
            f"the path from launch is up to {longest_m / 1e3:,.0f} km long; is it LAT,LON?"
        )
    if area.in_zone(start_m):
        warnings.append("the path from launch starts inside a no-fly zone; choose another point")
    elif area.no_fly:
        import shapely

        warnings += [
            f"the path from launch to UAV {uav} crosses a no-fly zone; route its mission around it"
            for uav, end_m in enumerate(ends_m)
            if area.zones.intersects(shapely.LineString([start_m, end_m]))
        ]
    return replace(plan, launch=point, warnings=tuple(warnings))


def write_missions(plan: Plan) -> dict[str, str]:
    """Climb at the launch point, fly straight, and hover. The return is the pilot's to start."""
    if plan.scenario.projection is None or not plan.usable:
        return {}
    files = {"missions/README.txt": HEIGHT_NOTE + "\n"}
    for index, uav in enumerate(uav_rows(plan)):
        hover, height_m = (uav["lat"], uav["lon"]), round(uav["z_m"], 2)
        home: tuple[float, float] = plan.launch or hover
        items: list[Item] = [
            (_ABOVE_HOME, _TAKEOFF, *home, height_m),
            (_ABOVE_HOME, _WAYPOINT, *hover, height_m),
            (_ABOVE_HOME, _LOITER, *hover, height_m),
            (_NO_POSITION, _RETURN, 0, 0, 0),
        ]
        name = f"missions/uav-{index:0{len(str(plan.n_uavs - 1))}}"
        files[f"{name}.plan"] = _qgroundcontrol(home, items)
        files[f"{name}.waypoints"] = _waypoints([(_SEA_LEVEL, _WAYPOINT, *home, 0), *items])
    return files


def _qgroundcontrol(home: tuple[float, float], items: list[Item]) -> str:
    mission = {
        "version": 2,
        "firmwareType": 0,  # generic
        "vehicleType": 2,  # quadrotor
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "globalPlanAltitudeMode": 1,  # relative to home
        "plannedHomePosition": [*home, 0],  # the vehicle sets the real elevation when it arms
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
        "geoFence": {"version": 2, "circles": [], "polygons": []},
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
