"""Plans on terrain under both emergency presets, generated villages, and the speed of tracing."""

import math
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, UAVOPT, Process, table, timed
from set_cover import plain_set_cover

import uavopt
from uavopt.model import Terrain
from uavopt.model.ground.diffraction import Rays, steps_for
from uavopt.model.ground.tracing import traced_loss_db

PRESETS = ("emergency-1.1", "emergency")
VILLAGE_SEEDS = range(121, 141)  # the search was built on seeds 101 to 108


def verified(scratch: Path, *arguments: object) -> tuple[Process, Process]:
    """A plan, and its check from the plan file alone."""
    run = timed(UAVOPT, "plan", *arguments, "--json")
    (scratch / "plan.json").write_text(run.output)
    checked = timed(UAVOPT, "verify", scratch / "plan.json")
    if not checked.output.startswith("Verified"):
        raise SystemExit(checked.output)
    return run, checked


def terrain(scratch: Path, data: Path) -> str:
    """The hilly village, Andorra, Bayreuth and the generated hills."""
    andorra, bayreuth = data / "andorra", data / "bayreuth"
    inputs = {
        "hilly-village": [ROOT / "problems" / "hilly-village.toml"],
        "Andorra": [andorra / "buildings.geojson", "--terrain", andorra / "dem.tif"],
        "Bayreuth": [bayreuth / "buildings.gpkg", "--terrain", bayreuth],
    }
    cases = [(name, given, preset) for name, given in inputs.items() for preset in PRESETS]
    cases += [(one.stem, [one], PRESETS[0]) for one in sorted(ROOT.glob("problems/hills-*.toml"))]
    verified(scratch, *inputs["hilly-village"])  # so that the loops are compiled
    rows = []
    for name, given, preset in cases:
        run, checked = verified(scratch, *given, "--preset", preset)
        figures = f"{run.seconds:.1f}", f"{run.megabytes:.0f}", f"{checked.seconds:.1f}"
        peer = plain_set_cover(uavopt.load_plan(scratch / "plan.json").scenario)
        covering = f"{peer.uavs} ({math.floor(100 * peer.served)}%)", f"{peer.seconds:.1f}"
        rows.append([name, f"`{preset}`", run.json["claim"], *figures, *covering])
    return table("Input|Preset|Verified answer|s|MB|`verify`, s|Set cover (served)|Its s", rows)


def villages(scratch: Path) -> str:
    """Fleets and bounds on villages among hills, summed over cases that nothing was fitted to."""
    rows = []
    for preset in PRESETS:
        case = "hill-villages", "--preset", preset, "--set"
        runs = [verified(scratch, *case, f"users.seed={seed}")[0] for seed in VILLAGE_SEEDS]
        fleets = [[(uav["x_m"], uav["y_m"]) for uav in run.json["uavs"]] for run in runs]
        uavs, bound = sum(map(len, fleets)), sum(run.json["lower_bound"] for run in runs)
        statuses = [run.json["status"] for run in runs]
        counts = (
            statuses.count("optimal"),
            len(runs) - sum(map(statuses.count, ["optimal", "feasible"])),
        )
        stacked = sum(len(fleet) - len(set(fleet)) for fleet in fleets)
        seconds = f"{np.mean([run.seconds for run in runs]):.1f}"
        rows.append(
            [f"`{preset}`", uavs, f"{bound} ({bound / uavs:.0%})", *counts, stacked, seconds]
        )
    return table("Preset|UAVs|Lower bound|Proved minimal|No plan|Stacked|Mean s", rows)


def tracing(scratch: Path, data: Path | None) -> str:
    """Links a second from the kernel, and its error against Py1812."""
    rng = np.random.default_rng(1)
    heights_m = Terrain.generate((0, 20e3), (0, 20e3), relief_m=800).heights_m
    rows = []
    for mean_m in (1000, 4600):
        length_m, angle = rng.uniform(0, 2 * mean_m, 200_000), rng.uniform(0, 2 * np.pi, 200_000)
        start = rng.uniform(310, 355, (len(angle), 2))
        end = start + (length_m / 30 * [np.cos(angle), np.sin(angle)]).T
        altitudes_m = rng.uniform(300, 900, (1, len(angle))), rng.uniform(200, 600, len(angle))
        rays = Rays(start, altitudes_m[0], end, altitudes_m[1], length_m, steps_for(length_m))
        speeds = [_links_a_second(heights_m, rays, threads) for threads in (1, os.cpu_count())]
        rows.append([f"{mean_m / 1e3:g} km", *(f"{round(speed, -3):,.0f}" for speed in speeds)])
    text = table(f"Mean length|One thread|{os.cpu_count()} threads", rows)
    if not data:
        return text
    profiles = pd.read_csv(data / "bullington.csv")
    error_db = max(map(_error_db, profiles.itertuples()))
    return f"{text}\n\nOn {len(profiles)} profiles of Py1812, it errs by at most {error_db:.1e} dB."


def _links_a_second(heights_m: np.ndarray, rays: Rays, threads: int) -> float:
    os.environ["NUMBA_NUM_THREADS"], seconds = str(threads), []
    for _ in range(2):  # the first may compile
        started = time.perf_counter()
        traced_loss_db(heights_m, rays, 7e8)
        seconds.append(time.perf_counter() - started)
    del os.environ["NUMBA_NUM_THREADS"]
    return len(rays.steps) / min(seconds)


def _error_db(row) -> float:
    ground_m = np.array(row.ground_m.split(), dtype=float)
    steps = len(ground_m) - 1
    start, end = np.array([[0.0, 0]]), np.array([[float(steps), 0]])
    from_m, to_m = ground_m[:1] + row.uav_agl_m, ground_m[-1:] + row.user_agl_m
    rays = Rays(start, from_m[None], end, to_m, np.array([row.length_m]), np.array([steps]))
    loss_db = traced_loss_db(np.array([ground_m] * 2), rays, row.frequency_hz)[0, 0]
    return abs(loss_db - row.bullington_db)
