"""Plans of LTE cells: fleets and times, what ns-3 delivers of them, and the cost of their map."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import ROOT, UAVOPT, table, timed
from terrain import verified

import uavopt
from uavopt.model.power.radio import LTE_BLOCKS
from uavopt.model.signal import signal_map
from uavopt.outputs.write_coverage import write_coverage
from uavopt.report.web_map import map_data

PHONES = 150  # carry everyone's traffic, in equal parts
ENOUGH = 0.9  # of the traffic that a phone is offered
MOST_LOSS_DB = 390  # that ns-3 is told of
NS3_PARTS = "lte core network internet mobility point-to-point propagation spectrum"
NS3_FLAGS = ["--srs=160", "--bytes=600", "--seconds=2.5", "--warm=0.6"]


def _inputs(data: Path) -> dict[str, list[object]]:
    andorra, bayreuth = data / "andorra", data / "bayreuth"
    return {
        "hilly-village": [ROOT / "problems" / "hilly-village.toml"],
        "Andorra": [andorra / "buildings.geojson", "--terrain", andorra / "dem.tif"],
        "Za'atari": [data / "zaatari.csv", "--bbox=36.30,32.27,36.36,32.32"],
        "Bayreuth": [bayreuth / "buildings.gpkg", "--terrain", bayreuth],
    }


def cells(scratch: Path, data: Path) -> str:
    """Fleets at a load of at most 1, and their time beside that under `emergency`."""
    rows, full = [], ["--preset", "lte", "--set", "radio.max_cell_load=1"]
    verified(scratch, *_inputs(data)["hilly-village"], *full)  # so that the loops are compiled
    for name, given in _inputs(data).items():
        run = verified(scratch, *given, *full)[0]
        slices = timed(UAVOPT, "plan", *given, "--preset", "emergency", "--json")
        times = f"{run.seconds:.1f}", f"{run.seconds / slices.seconds:.1f}"
        rows.append([name, run.json["claim"], len(slices.json["uavs"]), *times])
    return table("Input|Verified answer|UAVs under `emergency`|s|× `emergency`", rows)


def in_ns3(scratch: Path, data: Path) -> str:
    """Needs g++ and Debian's libns3-dev."""
    program, rows = scratch / "cells", []
    source = Path(__file__).with_name("cells.cc")
    libraries = [f"-lns3-{part}" for part in NS3_PARTS.split()]
    subprocess.run(["g++", "-std=c++17", "-O1", source, "-o", program, *libraries], check=True)
    for name, given in _inputs(data).items():
        verified(scratch, *given, "--preset", "lte", "--set", "radio.antennas=1")
        plan = uavopt.load_plan(scratch / "plan.json")
        down, up = _served_in_ns3(plan, program)
        loads = (f"{plan.uav_table()[key].max():.2f}" for key in ("load_down", "load_up"))
        claimed = f"{plan.n_served / len(plan.assignment):.1%}"
        rows.append([name, plan.n_uavs, claimed, *loads, f"{down:.0%}", f"{up:.0%}"])
        print(rows[-1], flush=True)
    return table(
        "Input|UAVs|Served, by the plan|Highest load down|up|Served down, by ns-3|up", rows
    )


def _served_in_ns3(plan: uavopt.Plan, program: Path) -> tuple[float, float]:
    """The share of all people who get enough, down and up.

    The phones are evenly spaced in the order of cell and loss, so that each cell keeps its load.
    """
    scenario, served = plan.scenario, plan.layout.served
    in_order = served[np.lexsort([plan.layout.loss_db, plan.assignment[served]])]
    phones = in_order[((np.arange(PHONES) + 0.5) * len(served) / PHONES).astype(int)]
    gain = scenario.links.gain(plan.positions_m, phones).clip(10 ** (-MOST_LOSS_DB / 10))
    loss_db, own = -10 * np.log10(gain), plan.assignment[phones]
    rate_bps = scenario.radio.rate_bps * len(served) / PHONES
    blocks, dbm = (
        LTE_BLOCKS[scenario.radio.channel_hz],
        10 * np.log10(scenario.uav.max_power_w) + 30,
    )
    command = [program, f"--rb={blocks}", f"--down={rate_bps}", f"--up={rate_bps}", *NS3_FLAGS]

    def enough_on(channel: int) -> np.ndarray:
        cells = np.flatnonzero(plan.channel == channel)
        here = np.flatnonzero(np.isin(own, cells))
        lines = [[len(cells), len(here)], [dbm] * len(cells)]
        lines += [[np.searchsorted(cells, own[i]), *loss_db[cells, i]] for i in here]
        case = "\n".join(" ".join(map(str, line)) for line in lines)
        done = subprocess.run(command, input=case, capture_output=True, text=True, check=True)
        rows = np.loadtxt(done.stdout.replace(",", " ").splitlines(), ndmin=2)
        offered, received = rows[:, [2, 4]], rows[:, [3, 5]]
        return (received >= ENOUGH * offered).sum(axis=0)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        counts = sum(pool.map(enough_on, np.unique(plan.channel[own])))
    return tuple(counts / PHONES * len(served) / len(plan.assignment))


def coverage(scratch: Path, data: Path) -> str:
    """The time for the signal's raster and its file, beside that of all else that `save` does."""
    rows = []
    for name, given in _inputs(data).items():
        timed(UAVOPT, "plan", *given, "--preset", "lte", "--out", scratch / "out")
        plan = uavopt.load_plan(scratch / "out")
        plan.save(scratch / "out")  # so that the libraries are imported
        started, kept = time.perf_counter(), plan.snapshot()
        write_coverage(kept)
        between = time.perf_counter()
        plan.save(scratch / "out")
        own_s, all_s = between - started, time.perf_counter() - between
        kilobytes = len(map_data(kept)["signal"]["image"]) / 1000
        pixels = " × ".join(map(str, signal_map(kept).uav.shape[::-1]))
        rows.append(
            [name, pixels, f"{own_s:.2f}", f"{own_s / (all_s - own_s):.0%}", f"{kilobytes:.0f}"]
        )
    return table("Input|Pixels|s|Added to `--out`|kB of the picture, twice in the report", rows)
