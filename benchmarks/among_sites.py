"""The search among sites on other people's set covers, and how well a time limit is kept."""

import time
from itertools import islice
from pathlib import Path

import numpy as np
from measure import ROOT, table
from operations import ANDORRA_BASES, ANDORRA_GATEWAY

import uavopt
from uavopt.model import LossTable

BEST_KNOWN = {"scp41": 38, "scp61": 21, "scpclr10": 25}  # from fontanf/setcoveringsolver
SEEDS, LIMIT_S = range(1, 6), 10


def _set_cover(file: Path) -> uavopt.Scenario:
    """A column of OR-Library's instance is a site, with 90 dB to its rows and no path to others."""
    numbers = iter(map(int, file.read_text().split()))
    n_rows, n_columns = next(numbers), next(numbers)
    list(islice(numbers, n_columns))  # the costs, in whose place every UAV counts as one
    loss_db = np.full((n_columns, n_rows), np.inf)
    for row in range(n_rows):
        loss_db[[next(numbers) - 1 for _ in range(next(numbers))], row] = 90
    rng = np.random.default_rng(0)
    sites_m = np.column_stack([rng.uniform(0, 10_000, (n_columns, 2)), np.full(n_columns, 100)])
    people_m = rng.uniform(0, 10_000, (n_rows, 2))
    return uavopt.load(people_m, {"radio.rate_bps": 1e3}, losses=LossTable(sites_m, loss_db))


def _andorra(data: Path, keys: dict | None = None, **points: object) -> uavopt.Scenario:
    folder = data / "andorra"
    options = {"preset": "emergency", "terrain": folder / "dem.tif", **points}
    return uavopt.load(folder / "buildings.geojson", keys, **options)


def _timed(scenario: uavopt.Scenario, **options: object) -> tuple[uavopt.Plan, float]:
    started = time.perf_counter()
    return uavopt.plan(scenario, **options), time.perf_counter() - started


def covering(scratch: Path, data: Path) -> str:
    uavopt.plan(ROOT / "problems" / "hills-1.toml")  # so that the loops are compiled
    andorra_s = np.median([_timed(_andorra(data), seed=seed)[1] for seed in SEEDS])
    rows = []
    for name, best in BEST_KNOWN.items():
        runs = [_timed(_set_cover(data / "covering" / f"{name}.txt"), seed=seed) for seed in SEEDS]
        fleets = ", ".join(str(plan.n_uavs) for plan, _ in runs)
        ratio = np.median([seconds for _, seconds in runs]) / andorra_s
        rows.append([name, best, fleets, runs[0][0].lower_bound, f"{ratio:.2f}"])
    return table("Instance|Best known|UAVs, by seed|Lower bound|Time over Andorra's", rows)


def _lat_lon(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def time_limit(scratch: Path, data: Path) -> str:
    """An effort of 10 makes sure that the limit, and not the counted work, ends each search."""
    large, camp = ROOT / "problems" / "large-10000.toml", data / "zaatari.csv"
    points = {"gateways": [_lat_lon(ANDORRA_GATEWAY)], "bases": [*map(_lat_lon, ANDORRA_BASES)]}
    in_camp = {"bbox": (36.30, 32.27, 36.36, 32.32), "preset": "emergency-1.1"}
    joined = {"radio.rate_bps": 5e3, "backhaul.gateways": [[5000, 5000]]}
    bayreuth = {"preset": "emergency", "terrain": data / "bayreuth"}
    cases = {
        "large-10000": uavopt.load(large),
        "the same with a gateway": uavopt.load(large, joined),
        "the same on one channel": uavopt.load(large, {"radio.channels": 1, "radio.rate_bps": 1e5}),
        "Za'atari on three channels": uavopt.load(
            camp, {"radio.channels": 3, "radio.rate_bps": 1e4}, **in_camp
        ),
        "Bayreuth": uavopt.load(data / "bayreuth" / "buildings.gpkg", **bayreuth),
        "Andorra, aloft": _andorra(data, {"uav.endurance_min": 55}, **points),
        "hill-villages": uavopt.load("hill-villages", {"users.seed": 105}),
        "relay-2": uavopt.load(ROOT / "problems" / "relay-2.toml"),
    }
    for name in ("large-1000", "hills-1", "relay-1"):  # so that the loops are compiled
        uavopt.plan(ROOT / "problems" / f"{name}.toml", effort=0.1)
    rows = []
    for name, scenario in cases.items():
        plan, seconds = _timed(scenario, time_limit_s=LIMIT_S, effort=10)
        rows.append([name, plan.summary.partition(",")[0], f"{seconds:.1f}"])
    return table("Input|Answer|s", rows)
