"""Plans with a backhaul, beside the same without one and with relays added afterwards."""

from dataclasses import replace
from pathlib import Path

from measure import ROOT, UAVOPT, Process, table, timed
from terrain import verified

import uavopt
from uavopt.relaying.chains import joined, mesh_around

HILLY_GATEWAY, ANDORRA_GATEWAY = "-29.99,20.02", "42.507,1.521"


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
    layout = joined(serving, mesh_around(serving))
    return layout.n_uavs if layout.within_limits else "none found"
