"""Measure every published figure again, and write it into docs/benchmarks.md. Needs GNU time."""

import argparse
import compileall
import tempfile
from functools import partial
from pathlib import Path

import among_sites
import crowds
import facilities
import fleets
import lte
import objectives
import operations
import questions
import reuse
import scale
import searches
import terrain
import tooling
from measure import ROOT, machine, publish

SECTIONS = {
    "cases": fleets.cases,
    "by-distance": scale.by_distance,
    "fresh": fleets.fresh,
    **{f"track-{track}": partial(searches.leaderboard, track=track) for track in searches.TRACKS},
    "two-uavs": searches.two_uavs,
    "fresh-searches": searches.fresh_searches,
    "villages": terrain.villages,
    "facilities": facilities.facilities,
    "objectives": objectives.objectives,
    "overhead": tooling.overhead,
    "jobs": tooling.jobs,
    "tuning": tooling.tuning,
    "reading": tooling.reading,
    "start": tooling.start,
}
MAY_USE_DATA = {
    "tracing": terrain.tracing,
    "reuse": reuse.reuse,
    "scale": scale.scale,
}
NEED_DATA = {
    "real": fleets.real,
    "terrain": terrain.terrain,
    "crowds": crowds.crowds,
    "backhaul": operations.backhaul,
    "aloft": operations.aloft,
    "questions": questions.questions,
    "keeping": questions.keeping,
    "choosing": questions.choosing,
    "surviving": questions.surviving,
    "cells": lte.cells,
    "ns-3": lte.in_ns3,
    "coverage": lte.coverage,
    "covering": among_sites.covering,
    "time-limit": among_sites.time_limit,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join(SECTIONS | MAY_USE_DATA | NEED_DATA)
    parser.add_argument("sections", nargs="*", help=f"of {names}; default: all")
    parser.add_argument("--data", type=Path, help="the folder of real files")
    args = parser.parse_args()
    compileall.compile_dir(ROOT / "uavopt", quiet=1)  # as pip does when it installs a package
    with_data = MAY_USE_DATA | (NEED_DATA if args.data else {})
    sections = SECTIONS | {name: partial(one, data=args.data) for name, one in with_data.items()}
    for name in args.sections or sections:
        with tempfile.TemporaryDirectory() as scratch:
            publish(name, f"{sections[name](Path(scratch))}\n\n<sub>{machine()}</sub>")
