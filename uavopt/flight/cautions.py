"""What the crews of a rotation must be warned of."""

import numpy as np

from uavopt.errors import abridged, counted
from uavopt.flight.lanes import LANE_GAP_M, SLOPE_M
from uavopt.flight.near_misses import NearMiss
from uavopt.model import Scenario, Uav
from uavopt.model.rotation import Rotation
from uavopt.model.space.uav import AUTOPILOT_MPS, LEAST_GAP_M

_FAR_PAD_M = 100.0
_CRITICAL_BATTERY = 0.07  # PX4's BAT_CRIT_THR, at which it returns
_MOST_NAMED, _MOST_PAIRS = 5, 20


def cautions(scenario: Scenario, rotation: Rotation, too_near: list[NearMiss]) -> list[str]:
    told = []
    if too_near:
        named = [one.in_words(rotation) for one in too_near[:_MOST_NAMED]]
        stations = rotation.roster["station"]
        pairs = [f"{stations[one.first]} and {stations[one.second]}" for one in too_near]
        told.append(
            f"NO ROOM WAS FOUND TO KEEP ALL AIRCRAFT {LEAST_GAP_M:g} m APART: {'; '.join(named)}. "
            f"Other flights may too, between the stations {abridged(pairs, _MOST_PAIRS)}. "
            "Watch them, or add a base"
        )
    elif scenario.uav.min_separation_m > LANE_GAP_M:
        told.append(
            "uav.min_separation_m holds between the stations; on their way, aircraft keep only "
            f"{LEAST_GAP_M:g} m apart"
        )
    if scenario.uav.endurance_at_m is not None and scenario.terrain is None:
        told.append("with no terrain, the air is as thin as over ground at sea level")
    return told + _about_the_pads(scenario, rotation) + _about_the_autopilots(scenario.uav)


def _about_the_pads(scenario: Scenario, rotation: Rotation) -> list[str]:
    stations, routes = np.array([*rotation.flown]), rotation.flown.values()
    higher_m = np.array([route.landing_m for route in routes])
    what = (
        f"whose landing pad lies up to {higher_m.max():.0f} m above the take-off pad, so that "
        "the aircraft may not have slowed down when it touches; land those by hand"
    )
    told = counted(stations[higher_m > SLOPE_M], "station", what)
    if bases := scenario.area.bases:
        pads_m = np.array([route.whole_m[[0, -1], :2] for route in routes])
        away_m = np.linalg.norm(
            pads_m - bases.xy_m[[*rotation.bases_by_station.values()], None], axis=2
        )
        what = f"with a pad up to {away_m.max():.0f} m from the base, to keep the lanes apart"
        told += counted(stations[away_m.max(axis=1) > _FAR_PAD_M], "station", what)
    return told


def _about_the_autopilots(uav: Uav) -> list[str]:
    told = []
    for key, mps in uav.asked_mps.items():
        least, most = AUTOPILOT_MPS[key]
        less_wind = " less uav.wind_mps" if key == "speed_mps" and uav.wind_mps else ""
        asked = f"uav.{key}{less_wind} asks for {mps:.3g} m/s"
        if mps > most:
            told.append(f"{asked}, but the missions fly at {most:g}, the most for both autopilots")
        elif mps < least:
            told.append(f"{asked}, but PX4's range starts at {least:g}; check that it obeys")
    if uav.reserve <= _CRITICAL_BATTERY:
        told.append("uav.reserve is so low that the battery's failsafe may cut a flight short")
    return told
