"""A million people: Za'atari rescaled, beside the release's time for the plain camp."""

from pathlib import Path

import numpy as np
import pandas as pd
from measure import UAVOPT, table, timed
from release import side_by_side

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
    plain = [data / "zaatari.csv", BBOX, "--set", "radio.rate_bps=5e3", "--no-proof"]
    runs = {
        f"{each} at each address, `--no-proof`": side_by_side(
            plain, [*rescaled(data, scratch, each), "--no-proof"], output=()
        )
        for each in (1, 10, 66)
    }
    million, before = rescaled(data, scratch, 66), next(reversed(runs.values()))[0]
    runs["66, with the proof"] = before, timed(UAVOPT, "plan", *million)
    runs["66, with the proof and `--out`"] = (
        before,
        timed(UAVOPT, "plan", *million, "--out", scratch / "out"),
    )
    runs["66, `verify`"] = before, timed(UAVOPT, "verify", scratch / "out")
    rows = [
        [
            name,
            now.output.partition("\n")[0],
            f"{now.seconds:.1f}",
            f"{now.seconds / before.seconds:.2f}",
            f"{now.megabytes:.0f}",
        ]
        for name, (before, now) in runs.items()
    ]
    page_mb = (scratch / "out" / "report.html").stat().st_size / 1e6
    return (
        table("People|Answer|s|Time / the release's|MB", rows)
        + f"\n\nThe report for 66 at each address takes {page_mb:.1f} MB."
    )
