"""Measure every published figure again, and write it into docs/benchmarks.md. Needs GNU time."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import fleets
import release
import tooling
from measure import machine, publish

SECTIONS = {
    "cases": fleets.cases,
    "growth": fleets.growth,
    "fresh": fleets.fresh,
    "overhead": tooling.overhead,
    "jobs": tooling.jobs,
    "tuning": tooling.tuning,
    "reading": tooling.reading,
    "start": tooling.start,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}, release, real; default: all"
    )
    parser.add_argument(
        "--data", type=Path, help="the folder of real files, for the section 'real'"
    )
    args = parser.parse_args()
    sections = SECTIONS | {"release": partial(release.release, data=args.data)}
    sections |= {"real": partial(fleets.real, data=args.data)} if args.data else {}
    for name in args.sections or sections:
        with tempfile.TemporaryDirectory() as scratch:
            publish(name, f"{sections[name](Path(scratch))}\n\n<sub>{machine()}</sub>")
