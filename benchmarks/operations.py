"""Plans with a backhaul, beside relays that are added afterwards; and plans with a roster."""

import cProfile
import pstats
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path

from measure import ROOT, UAVOPT, Process, table, timed
from terrain import verified

import uavopt
from uavopt.constraints import built_in
from uavopt.planning.plans import rostered
from uavopt.run import Run
from uavopt.search.among_sites import SiteSearch
from uavopt.search.candidates import candidate_sites

HILLY_GATEWAY, ANDORRA_GATEWAY = "-29.99,20.02", "42.507,1.521"
VAR_BASE = "43.8210,7.1885"
HILLY_BASES = ["-29.97,20.045", HILLY_GATEWAY]
ANDORRA_BASES = [ANDORRA_GATEWAY, "42.556,1.533", "42.567,1.600", "42.465,1.491"]


def andorra(data: Path) -> list[object]:
    files = [data / "andorra" / "buildings.geojson", "--terrain", data / "andorra" / "dem.tif"]
    return [*files, "--preset", "emergency", "--set", "radio.min_channel_hz=none"]


def _large(users: int, rate_bps: float, middle_m: float) -> tuple[list[object], list[object]]:
    case = [ROOT / "problems" / f"large-{users}.toml", "--set", f"radio.rate_bps={rate_bps}"]
    return case, ["--set", f"backhaul.gateways=[[{middle_m}, {middle_m}]]"]


def backhaul(scratch: Path, data: Path) -> str:
    cases = {
        "hilly-village": ([ROOT / "problems" / "hilly-village.toml"], ["--gateway", HILLY_GATEWAY]),
        "Andorra": (andorra(data), ["--gateway", ANDORRA_GATEWAY]),
        "large-1000, 50 kbit/s": _large(1000, 5e4, 1581),
        "large-10000, 5 kbit/s": _large(10000, 5e3, 5000),
    }
    rows = []
    for name, (case, gateway) in cases.items():
        run, _ = verified(scratch, *case, *gateway)
        alone = timed(UAVOPT, "plan", *case, "--json")
        fleets = len(alone.json["uavs"]), _afterwards(scratch, alone), len(run.json["uavs"])
        costs = f"{alone.seconds:.1f}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
        rows.append([name, *fleets, run.json["lower_bound"], *costs])
    columns = "Input|No gateway|Relays afterwards|Together|Lower bound|s, no gateway|s|MB"
    return table(columns, rows)


def _afterwards(scratch: Path, alone: Process) -> int | str:
    """The plan with no gateway, joined by chains of relays to that of the plan in `scratch`."""
    (scratch / "alone.json").write_text(alone.output)
    scenario = uavopt.load_plan(scratch / "plan.json").scenario
    serving = replace(uavopt.load_plan(scratch / "alone.json").layout, scenario=scenario)
    search = SiteSearch(serving, candidate_sites(serving), built_in(scenario), Run())
    layout = search.repaired(serving, serving.n_served)
    return layout.n_uavs if layout.within_limits else "none found"


def _operations(data: Path) -> dict[str, Callable[[dict], uavopt.Scenario]]:
    def points(*texts: str) -> list[list[float]]:
        return [[float(part) for part in text.split(",")] for text in texts]

    village = {"gateways": points(HILLY_GATEWAY), "bases": points(*HILLY_BASES)}
    valley = {"gateways": points(VAR_BASE), "bases": points(VAR_BASE)}
    country = {"gateways": points(ANDORRA_GATEWAY), "bases": points(*ANDORRA_BASES)}
    country |= {"preset": "emergency", "terrain": data / "andorra" / "dem.tif"}
    return {
        "hilly-village": lambda keys: uavopt.load(
            ROOT / "problems" / "hilly-village.toml", {"uav.endurance_min": 40} | keys, **village
        ),
        "Var": lambda keys: uavopt.load(data / "var" / "var.toml", keys, **valley),
        "Andorra": lambda keys: uavopt.load(
            data / "andorra" / "buildings.geojson",
            {"uav.endurance_min": 55, "radio.min_channel_hz": "none"} | keys,
            **country,
        ),
    }


def aloft(scratch: Path, data: Path) -> str:
    operations, rows = _operations(data), []
    uavopt.plan(operations["hilly-village"]({}), effort=0.1)  # so that the loops are compiled
    for (name, load), wind_mps in product(operations.items(), (0, 6)):
        scenario, profile = load({"uav.wind_mps": wind_mps}), cProfile.Profile()
        started = time.perf_counter()
        plan = uavopt.plan(scenario, serve="most", hours=72)
        seconds = time.perf_counter() - started
        assert uavopt.verify(plan) == [] and plan.rotation.closest_m is None
        profile.runcall(uavopt.plan, load({"uav.wind_mps": wind_mps}), serve="most", hours=72)
        needs = plan.rotation.totals
        rows.append(
            [
                name,
                wind_mps,
                f"{plan.n_served:,} of {len(plan.assignment):,}",
                plan.n_uavs,
                "{aircraft} ({least_aircraft})".format(**needs),
                "{batteries} ({least_batteries})".format(**needs),
                f"{len(plan.roster_table()):,}",
                f"{seconds:.1f}",
                f"{_share_of_flights(profile):.0%}",
            ]
        )
    columns = "Input|Wind, m/s|Users served|Stations|Aircraft|Batteries|Flights|s|Flights add"
    growth = _seconds(rostered, plan, 720) / _seconds(rostered, plan, 72)
    note = f"Ten times the flights take {growth:.1f} times as long to roster and to fly together."
    return f"{table(columns, rows)}\n\n{note}"


def _share_of_flights(profile: cProfile.Profile) -> float:
    """The time in calls from outside into `uavopt.flight`, over all other time."""
    stats, folder = pstats.Stats(profile), str(ROOT / "uavopt" / "flight")
    inside_s = sum(
        cumulative_s
        for (file, *_), (*_, callers) in stats.stats.items()
        for (caller, *_), (*_, cumulative_s) in callers.items()
        if file.startswith(folder) and caller.startswith(str(ROOT / "uavopt"))
        if not caller.startswith(folder)
    )
    return inside_s / (stats.total_tt - inside_s)


def _seconds(work: Callable[..., object], *args: object) -> float:
    started = time.perf_counter()
    work(*args)
    return time.perf_counter() - started
