"""Plans on terrain, beside the release's flat ones, and the speed of the tracing."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, UAVOPT, table, timed
from release import installed, side_by_side

from uavopt.model import Terrain
from uavopt.model.ground.diffraction import Rays, steps_for
from uavopt.model.ground.tracing import traced_loss_db


def terrain(scratch: Path, data: Path) -> str:
    """Andorra and Bayreuth, each verified from its plan file alone, and the generated hills."""
    emergency = ["--preset", "emergency"]
    flat = [data / "bayreuth" / "buildings.gpkg", *emergency]
    hilly = [*flat, "--terrain", data / "bayreuth"]
    installed()
    first = timed("env", f"NUMBA_CACHE_DIR={scratch / 'empty'}", UAVOPT, "plan", *hilly, "--json")
    before, now = side_by_side(flat, hilly)
    runs = {"Bayreuth": now, "the same, first run with compilation": first}
    andorra = [data / "andorra" / "buildings.geojson", *emergency, "--terrain"]
    for name in ("dem.tif", "dem.asc"):
        runs[f"Andorra, {name}"] = timed(
            UAVOPT, "plan", *andorra, data / "andorra" / name, "--json"
        )
    for case in sorted((ROOT / "problems").glob("hills-*.toml")):
        runs[case.stem] = timed(UAVOPT, "plan", case, "--json")
    rows = []
    for name, run in runs.items():
        (scratch / "plan.json").write_text(run.output)
        checked = timed(UAVOPT, "verify", scratch / "plan.json")
        figures = f"{run.seconds:.1f}", f"{run.megabytes:.0f}", f"{checked.seconds:.1f}"
        rows.append([name, checked.output.strip(), *figures])

    (scratch / "plan.json").write_text(before.output)
    judged = timed(UAVOPT, "verify", scratch / "plan.json", "--terrain", data / "bayreuth")
    return (
        f"{table('Input|`verify` says|s|MB|`verify`, s', rows)}\n\n"
        f"Release 169554a takes {before.seconds:.1f} s for Bayreuth on level ground. On its "
        f"terrain the plan takes {now.seconds / before.seconds:.1f} times that, and "
        f"{first.seconds / before.seconds:.1f} times on the first run. Of the release's "
        f"{len(before.json['uavs'])} UAVs, `verify --terrain` says: "
        f"{judged.output.splitlines()[-1].removeprefix('Fault: ')}."
    )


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
