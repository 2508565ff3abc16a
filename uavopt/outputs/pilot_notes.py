"""The text of missions/README.txt: how to fly the missions, and what each failsafe does."""

import textwrap
from typing import Any

from uavopt.errors import plain
from uavopt.model import Plan
from uavopt.report.operation import wind_in_words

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
    "Launch each flight of roster.csv at its time, give or take {error_s:g} s, from its station's "
    "pad and with that station's mission. The aircraft flies out, waits beside the station until "
    "the one before it is clear, hovers for its time, and comes home by another lane to the "
    "station's landing pad. A station's first flight stays for a shorter time, with the mission in "
    "first/ if there is one.",
    "Each lane keeps clear of the no-fly zones and, unless a warning below says otherwise, of all "
    "other lanes and pads. So launch from the very pad. The times are for the autopilots' default "
    "accelerations and speeds of landing, or brisker ones, and an aircraft may be home early. All "
    "aircraft of one base must have the same autopilot and settings. {wind}",
)
_FOR_THE_PILOT = (
    "Before each flight, load its parameters: .arducopter.param in Mission Planner, and "
    ".arducopter.params or .px4.params in QGroundControl. They set the height of return, the "
    "battery's failsafe, the radius of a waypoint, a roster's speeds, and a fence in height and in "
    "distance that holds the whole mission. Without them, ArduCopter ignores an uploaded fence, "
    "and PX4 cuts corners by up to 10 m. With FENCE_ENABLE alone, ArduCopter stops at 100 m of "
    "height and 300 m of distance. Of pairs such as RTL_ALT and RTL_ALT_M, your firmware knows "
    "only one.",
    "Radio control lost: by default both autopilots give up the mission and return. To fly on, "
    "set bit 0 of FS_OPTIONS or of COM_RCL_EXCEPT, if your rules allow it. "
    "Ground station lost: by default nothing happens (FS_GCS_ENABLE, NAV_DLL_ACT). "
    "Fence breached: ArduCopter returns or lands, but PX4 holds where it is (GF_ACTION).",
    "Battery low: by default both only warn. With these parameters they return, and land on the "
    "spot when it is nearly empty. The levels are yours to set for your battery: BATT_LOW_VOLT or "
    "BATT_LOW_MAH and their CRT twins, or BAT_CRIT_THR and BAT_EMERGEN_THR.",
    "Return-to-launch and these failsafes fly straight to the take-off pad. The height under "
    "'return' clears the ground and the input's tall buildings on that line, from anywhere on the "
    "way. It is above the pad, and may be over the legal height. Such a return knows no other UAV, "
    "no lane and no zone, so keep it for emergencies.",
    "Uploading a .plan file REPLACES THE VEHICLE'S OWN FENCE with the no-fly zones of this plan, "
    "or with nothing if there are none. Add your own fence to it first. A .waypoints file has no "
    "fence, and leaves the vehicle's as it is.",
    "These missions have not been flown. Check each in your ground station, and check the pads, "
    "the batteries and the local flight rules.",
)
_WIDTH = 80


def height_note(plan: Plan) -> str:
    return _ON_LEVEL_GROUND if plan.scenario.terrain is None else _ON_TERRAIN


def _about_tethers(plan: Plan) -> list[str]:
    return [
        f"Station {uav} is TETHERED, and has no mission. Its cable rises {at_m[2]:.0f} m from "
        f"{plan.scenario.spelt(at_m)}. The ways keep clear of it, but an emergency return does not."
        for uav, at_m in enumerate(plan.positions_m)
        if plan.tethered[uav]
    ]


def readme(plan: Plan, listed: list[dict[str, Any]], warnings: list[str]) -> str:
    rows = [list(listed[0]), *(list(map(str, row.values())) for row in listed)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
    fill, uav = textwrap.TextWrapper(_WIDTH, break_on_hyphens=False).fill, plan.scenario.uav
    how = _IN_ROTATION if plan.rotation else _ONE_AT_A_TIME
    filled_in = (text.format(error_s=uav.launch_error_s, wind=wind_in_words(uav)) for text in how)
    advice = map(fill, (height_note(plan), *filled_in, *_about_tethers(plan), *_FOR_THE_PILOT))
    cautions = [fill(f"WARNING: {plain(text)}.") for text in warnings]
    return "\n\n".join([*advice, table, *cautions]) + "\n"
