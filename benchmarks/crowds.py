"""A million people: Za'atari rescaled, and what writing its files adds."""

from pathlib import Path

import numpy as np
import pandas as pd
from measure import UAVOPT, table, timed

BBOX = "--bbox=36.30,32.27,36.36,32.32"
SPREAD_DEGREES = 3e-5  # about 3 m


def rescaled(data: Path, scratch: Path, each: int) -> list[object]:
    """Arguments for so many people at each address, a row each, who together are one of before."""
    camp = pd.read_csv(data / "zaatari.csv", usecols=["LONGITUDE", "LATITUDE"])
    camp = camp[camp.LONGITUDE.between(36.30, 36.36) & camp.LATITUDE.between(32.27, 32.32)]
    people = camp.loc[camp.index.repeat(each)]
    people += np.random.default_rng(1).normal(0, SPREAD_DEGREES, people.shape)
    people.to_csv(file := scratch / f"camp-{each}.csv", index=False, float_format="%.6f")
    return [file, BBOX, "--set", f"radio.rate_bps={5e3 / each}", "--set", f"uav.max_power_w={each}"]


def crowds(scratch: Path, data: Path) -> str:
    jobs = {
        f"{each} at each address, `--no-proof`": [*rescaled(data, scratch, each), "--no-proof"]
        for each in (1, 10, 66)
    }
    timed(UAVOPT, "plan", *next(iter(jobs.values()))[:-1])  # so that the loops are compiled
    runs = {name: timed(UAVOPT, "plan", *args) for name, args in jobs.items()}
    million, out = rescaled(data, scratch, 66), scratch / "out"
    runs["66, with the proof"] = planned = timed(UAVOPT, "plan", *million)
    runs["66, with the proof and `--out`"] = written = timed(UAVOPT, "plan", *million, "--out", out)
    runs["66, `verify`"] = timed(UAVOPT, "verify", out)
    rows = [
        [name, run.output.partition("\n")[0], f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]
        for name, run in runs.items()
    ]
    mb = {file.name: file.stat().st_size / 1e6 for file in out.iterdir()}
    return (
        f"{table('People|Answer|s|MB', rows)}\n\nWith `--out` it takes "
        f"{written.seconds / planned.seconds:.2f} times as long. The two map layers have "
        f"{mb['plan.geojson'] + mb['plan.kml']:.0f} MB together, the report "
        f"{mb['report.html']:.1f} MB, and `users.csv` {mb['users.csv']:.0f} MB."
    )
