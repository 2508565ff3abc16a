"""Feed damaged tables, scenarios and plans to our readers. Only InputError may come back.

python benchmarks/fuzz.py [SECONDS [SEED]]
"""

import contextlib
import io
import json
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from uavopt.cli import main

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
TOKENS = [
    *[
        "",
        " ",
        "\n",
        "\r",
        "\t",
        '"',
        "'",
        ",",
        ";",
        "=",
        "[",
        "]",
        "{",
        "}",
        "\x00",
        "\\",
        "°",
        "é",
    ],
    *["0", "-1", "0.5", "1e308", "-1e308", "1e-320", "1e999", "9" * 25, "9" * 5000, "nan", "inf"],
    *[
        "true",
        "null",
        "[]",
        "[[]]",
        "{}",
        '"x"',
        "[1, 2]",
        "[0, 0]",
        "1979-05-27",
        "90",
        "180",
        "1,5",
    ],
]
VALUES = [None, True, -1, 0, 0.5, 1e308, 10**30, "", "x", [], [[]], {}, [1], float("nan"), {"a": 1}]
SAMPLES = {
    "people-v1.csv": "inspect",
    "metres.csv": "inspect",
    "scenario-v1.toml": "inspect",
    "generated.toml": "inspect",
    "plan-v1.json": "verify",
}
MORE = {
    "metres.csv": "x;y;indoor;depth;count\n1.200,5;30;yes;12,5;2\n-40;2500;no;;1\n",
    "generated.toml": '[users]\ndistribution = "beta"\nshape = [2, 5]\noutdoor = 5\nindoor = 5\n'
    "seed = 3\n[area]\nx_m = [0, 500]\nno_fly = [[[0, 0], [90, 0], [0, 90]]]\n[radio]\n"
    'building = "efficient"\nreliability = 0.9\nnoise_figure_db = 7\nmax_efficiency = 4\n',
}


def damaged(text: str, rng: random.Random) -> bytes:
    if text.startswith("{") and rng.random() < 0.8:
        data = node = json.loads(text)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (isinstance(node[key], dict | list) and node[key]) or rng.random() < 0.25:
                node[key] = rng.choice(VALUES)
                return json.dumps(data).encode()
            node = node[key]
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.choice([i for i, piece in enumerate(pieces) if piece[:1].isdigit()] or [0])
        at = at if rng.random() < 0.6 else rng.randrange(len(pieces))
        pieces[at] = rng.choice(TOKENS if rng.random() < 0.8 else pieces)
    data = "".join(pieces).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]))
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def hang(*_: object) -> None:
    raise RuntimeError("no answer within 60 s")


def fuzz(seconds: float = 120, seed: float = 1) -> int:
    rng, deadline, faults, count = random.Random(seed), time.monotonic() + seconds, {}, 0
    folder = Path(tempfile.mkdtemp())
    shutil.copy(FIXTURES / "people-v1.csv", folder)
    signal.signal(signal.SIGALRM, hang)
    warnings.simplefilter("error", RuntimeWarning)
    while time.monotonic() < deadline:
        name, count = rng.choice(list(SAMPLES)), count + 1
        file = folder / f"{count}-{name}"
        file.write_bytes(damaged(MORE.get(name) or (FIXTURES / name).read_text(), rng))
        signal.alarm(60)
        try:
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                main([SAMPLES[name], str(file)])
            file.unlink()
        except Exception as error:
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "uavopt" in f.filename][
                -1
            ]
            faults.setdefault(
                (ours.filename, ours.lineno), f"{file}: {error!r:.120} in {ours.name}"
            )
    signal.alarm(0)
    print(*faults.values(), f"{count} files, {len(faults)} kinds of fault", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    raise SystemExit(fuzz(*map(float, sys.argv[1:])))
