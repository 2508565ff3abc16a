"""This checkout beside a release, which is installed from git into an environment of its own."""

import compileall
import subprocess
import sys
from pathlib import Path

import pandas as pd
from measure import ROOT, UAVOPT, Process, table, timed

RELEASE = "169554a"
PROBLEMS = ROOT / "problems"
# Each side's fastest run counts, since a shared machine only ever adds time.
FEWEST_TURNS, SECONDS_A_ROW = 2, 20


def installed(commit: str = RELEASE) -> Path:
    """The `uavopt` command of a commit. It gets the versions of the libraries that we have here."""
    home = ROOT / ".releases" / commit
    command = home / "bin" / "uavopt"
    if not command.exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        freeze = [sys.executable, "-m", "pip", "freeze", "--exclude", "uavopt"]
        versions = home / "versions.txt"
        versions.write_bytes(subprocess.run(freeze, check=True, capture_output=True).stdout)
        source = f"git+{ROOT.as_uri()}@{commit}"
        subprocess.run([home / "bin" / "pip", "install", "-q", "-c", versions, source], check=True)
    return command


def side_by_side(
    theirs: list[object],
    ours: list[object],
    seconds: float = SECONDS_A_ROW,
    output: tuple[str, ...] = ("--json",),
) -> tuple[Process, Process]:
    """`uavopt plan` of the release and of this checkout, taking turns for at least `seconds`."""
    compileall.compile_dir(ROOT / "uavopt", quiet=1)  # as pip has done for the release
    commands = [[installed(), "plan", *theirs, *output], [UAVOPT, "plan", *ours, *output]]
    turns: list[list[Process]] = []
    while len(turns) < FEWEST_TURNS or sum(run.seconds for turn in turns for run in turn) < seconds:
        turns.append([timed(*command) for command in commands])
    before, now = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
    return before, now


def release(scratch: Path) -> str:
    """Fleet, bound and time of the same commands in the release and here."""
    small = [PROBLEMS / f"{case}.toml" for case in pd.read_csv(PROBLEMS / "reference.csv")["case"]]
    groups: dict[str, list[list[object]]] = {
        f"The {len(small)} small cases": [[case] for case in small],
        "village": [[PROBLEMS / "village.toml"]],
    }
    rows = [
        _row(name, [side_by_side(args, args, SECONDS_A_ROW / len(group)) for args in group])
        for name, group in groups.items()
    ]
    header = "Input|UAVs then, now|Lower bound then, now|Same answer|s then, now|Time, now / then"
    return table(header, rows)


def _answer(run: Process) -> tuple[int, int]:
    return len(run.json["uavs"]), run.json["lower_bound"]


def _row(name: str, pairs: list[tuple[Process, Process]]) -> list[object]:
    sides = list(zip(*pairs, strict=True))
    fleets = [sum(_answer(run)[0] for run in side) for side in sides]
    bounds = [sum(_answer(run)[1] for run in side) for side in sides]
    seconds = [sum(run.seconds for run in side) for side in sides]
    same = sum(_answer(before) == _answer(now) for before, now in pairs)
    return [
        name,
        "{}, {}".format(*fleets),
        "{}, {}".format(*bounds),
        f"{same} of {len(pairs)}",
        "{:.1f}, {:.1f}".format(*seconds),
        f"{seconds[1] / seconds[0]:.2f}",
    ]
