"""Plans with a backhaul, beside relays that are added afterwards; and plans with a roster."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from measure import ROOT, UAVOPT, Process, table, timed
from terrain import verified

import uavopt
from uavopt.constraints import built_in
from uavopt.flight.roster import Trip, rotation
from uavopt.planning.plans import rostered
from uavopt.run import Run
from uavopt.search.among_sites import SiteSearch
from uavopt.search.candidates import candidate_sites

HILLY_GATEWAY, ANDORRA_GATEWAY = "-29.99,20.02", "42.507,1.521"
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


def _rotating(gateway: str, bases: list[str], endurance_min: float) -> list[object]:
    flags = [f"--gateway={gateway}", *(f"--launch={base}" for base in bases)]
    return [*flags, f"--set=uav.endurance_min={endurance_min}", "--hours=72"]


def aloft(scratch: Path, data: Path) -> str:
    village = ROOT / "problems" / "hilly-village.toml"
    cases = {
        "hilly-village": [village, *_rotating(HILLY_GATEWAY, HILLY_BASES, 40)],
        "Andorra": [*andorra(data), *_rotating(ANDORRA_GATEWAY, ANDORRA_BASES, 55)],
    }
    rows = []
    for name, case in cases.items():
        run, _ = verified(scratch, *case)
        plan, needs = uavopt.load_plan(scratch / "plan.json"), run.json["rotation"]
        roster_s = _seconds(rostered, replace(plan, rotation=None), 72)
        written = timed(UAVOPT, "plan", *case, "--out", scratch / name)
        rows.append(
            [
                name,
                f"{plan.n_uavs} ({plan.lower_bound})",
                "{aircraft} ({least_aircraft})".format(**needs),
                "{batteries} ({least_batteries})".format(**needs),
                needs["chargers"],
                f"{len(plan.roster_table()):,}",
                f"{run.seconds:.1f}",
                f"{roster_s / (run.seconds - roster_s):.0%}",
                f"{written.seconds:.1f}",
            ]
        )
    columns = (
        "Input|Stations|Aircraft|Batteries|Chargers|Flights|s|The roster's share|s with `--out`"
    )
    given = [Trip(1 + i / 20, 1 + i / 20) for i in range(100)], [0] * 100, 1, plan.scenario.uav
    growth = _seconds(rotation, *given, 720) / _seconds(rotation, *given, 72)
    note = f"Ten times the flights take {growth:.1f} times as long to roster."
    return f"{table(columns, rows)}\n\n{note}"


def _seconds(work: Callable[..., object], *args: object) -> float:
    started = time.perf_counter()
    work(*args)
    return time.perf_counter() - started
