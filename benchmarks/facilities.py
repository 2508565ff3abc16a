"""Time and memory with a register's worth of bases, gateways and towers."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, UAVOPT, Process, table, timed

import uavopt

COUNTS = (10, 1000, 10_000, 20_000)
CASES = {"level": "large-1000.toml", "terrain": "hilly-village.toml"}
CAPPED = ("prlimit", f"--as={2 * 10**9}", UAVOPT)  # as `ulimit -v` does


def facilities(scratch: Path) -> str:
    """Each kind alone, and then all three. Ratios are to the run with the fewest of that kind."""
    file = scratch / "facilities.csv"
    kinds = {
        "bases": [f"area.bases_file={file}", "uav.endurance_min=40"],
        "gateways": [f"backhaul.gateways_file={file}"],
        # Towers so weak that they leave people over all have their turn, which takes longest.
        "towers": [f"towers.file={file}", "towers.max_power_w=1e-9"],
    }
    kinds["all three"] = [setting for own in kinds.values() for setting in own]
    rows = []
    for ground, name in CASES.items():
        case = ROOT / "problems" / name
        timed(UAVOPT, "plan", case)  # compiles the inner loops
        for kind, settings in kinds.items():
            first = None
            for count in COUNTS:
                _scattered(uavopt.load(case), count).to_csv(file, index=False)
                run, checked = _planned(scratch / "out", case, settings)
                first = first or run
                costs = f"{run.seconds:.1f}", f"{run.seconds / first.seconds:.1f}"
                megabytes = f"{max(run.megabytes, checked.megabytes):.0f}"
                found = len(run.json["uavs"]), *costs, f"{checked.seconds:.1f}", megabytes
                rows.append([ground, kind, f"{count:,}", *found])
    return table(f"Ground|Kind|Count|UAVs|s|Times that of {COUNTS[0]}|s to verify|MB", rows)


def _scattered(scenario: uavopt.Scenario, count: int) -> pd.DataFrame:
    """Points all over the area, but for its zones. A longer list begins with the shorter one."""
    xy_m = np.random.default_rng(0).uniform(*scenario.area.corners_m, (2 * count, 2))
    x_m, y_m = xy_m[~scenario.area.in_outline(xy_m)][:count].T
    if scenario.projection is None:
        return pd.DataFrame({"x_m": x_m, "y_m": y_m})
    lon, lat = scenario.projection.to_degrees(x_m, y_m)
    return pd.DataFrame({"lat": lat, "lon": lon})


def _planned(out: Path, case: Path, settings: list[str]) -> tuple[Process, Process]:
    """A plan with all its files, and its check."""
    shutil.rmtree(out, ignore_errors=True)
    flags = [f"--set={setting}" for setting in settings]
    run = timed(*CAPPED, "plan", case, *flags, "--out", out, "--json")
    checked = timed(*CAPPED, "verify", out / "plan.json")
    if not checked.output.startswith("Verified"):
        raise SystemExit(checked.output)
    return run, checked
