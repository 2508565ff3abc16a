"""Fleets with shared channels."""

from pathlib import Path

from fleets import PROBLEMS
from measure import UAVOPT, table, timed

ONE, THREE = (["--set", f"radio.channels={count}"] for count in (1, 3))


def reuse(scratch: Path, data: Path | None) -> str:
    large = PROBLEMS / "large-1000.toml"
    jobs: dict[str, list[object]] = {
        "large-1000": [large, *ONE],
        "uniform-1": [PROBLEMS / "uniform-1.toml", *ONE],
        "large-1000, three channels": [large, *THREE],
        "large-1000, `best`": [large, "--set", "radio.channels=best"],
        "large-1000 at 1 Mbit/s": [large, *ONE, "--set", "radio.rate_bps=1e6"],
        "large-10000 at 100 kbit/s": [
            PROBLEMS / "large-10000.toml",
            *ONE,
            "--set",
            "radio.rate_bps=1e5",
        ],
    }
    if data:
        camp = [data / "zaatari.csv", "--bbox=36.30,32.27,36.36,32.32", "--preset", "emergency-1.1"]
        camp += ["--set", "radio.rate_bps=1e4"]
        city = [
            data / "maldives_kontur.gpkg",
            "--bbox=73.49,4.16,73.53,4.19",
            "--preset",
            "emergency-1.1",
        ]
        jobs["Za'atari, `emergency-1.1` at 10 kbit/s"] = [*camp, *ONE]
        jobs["the same, three channels"] = [*camp, *THREE]
        jobs["Malé, `emergency-1.1`"] = [*city, *ONE]
    rows = []
    for name, args in jobs.items():
        run = timed(UAVOPT, "plan", *args, "--json")
        (scratch / "plan.json").write_text(run.output)
        verdict = timed(UAVOPT, "verify", scratch / "plan.json").output.strip()
        costs = f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
        rows.append([name, verdict, f"{run.json['headroom_db']:.2f}", *costs])
    return table("Input|`verify` says|Headroom, dB|s|MB", rows)
