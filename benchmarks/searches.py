"""The leaderboard's reference results, and the same searches on fresh cases."""

import os
from pathlib import Path

import pandas as pd
from fleets import KINDS, PROBLEMS, fresh_case
from measure import table

import uavopt
from uavopt.api.leaderboards import RUNS, STORED
from uavopt.study.standings import BOUND, SEED, TRACKS, Leaderboard

PUBLISHED = ["pso", "ga", "abc", "de", "cmaes", "random", "anneal"]
FAMILIES = [*KINDS, "hills", "reuse", "relay", "lte"]
INSTANCES = [f"{kind}-{n}" for kind in FAMILIES for n in range(1, 6)]
JOBS = os.cpu_count() or 1


def leaderboard(scratch: Path, track: str) -> str:
    """Runs a track, and writes its rows to problems/. The track "fleet" also proves the bounds."""
    fleets = PROBLEMS / "leaderboard.csv"
    if track == "fleet":
        _write_bounds([PROBLEMS / f"{name}.toml" for name in INSTANCES], fleets)
    names = [name for name in PUBLISHED if name != "anneal" or TRACKS[track].anneals]
    board = uavopt.leaderboard(names, PROBLEMS, track=track, runs=RUNS, reference=False, jobs=JOBS)
    runs, sizes = board.comparison.runs, board.settings["n_uavs"]
    store(track, runs.assign(n_uavs=runs["instance"].map(sizes) if sizes else 0))
    return shown(board)


def store(track: str, runs: pd.DataFrame) -> None:
    file = PROBLEMS / "leaderboard-runs.csv"
    others = pd.read_csv(file).query("track != @track")
    runs = runs.assign(track=track, budget=TRACKS[track].budget)[list(STORED)]
    both = pd.concat([others, runs]).sort_values(["track", "instance", "optimizer", "seed"])
    both.to_csv(file, index=False, float_format="%.6g")
    if track == "fleet":
        first = runs.query(f"seed == {SEED} and violation == 0")
        found = first.pivot(index="instance", columns="optimizer", values="f")[PUBLISHED]
        bounds = pd.read_csv(PROBLEMS / "leaderboard.csv", index_col="instance")[[BOUND]]
        bounds.join(found).astype("Int64").to_csv(PROBLEMS / "leaderboard.csv")


def fresh_searches(scratch: Path) -> str:
    files = [fresh_case(kind, seed, scratch) for kind in KINDS for seed in range(5)]
    _write_bounds(files, scratch / "leaderboard.csv")
    return shown(uavopt.leaderboard(["pso", "ga", "abc", "anneal"], scratch, runs=1, jobs=JOBS))


def two_uavs(scratch: Path) -> str:
    cases = [uavopt.load(PROBLEMS / f"{name}.toml") for name in INSTANCES[: 5 * len(KINDS)]]
    searches = ["anneal", "pso", "ga", "abc", "random"]
    served = [
        sum(uavopt.plan(case, n_uavs=2, search=search, proof=False).n_served for case in cases)
        for search in searches
    ]
    return table("|".join(["Search", *searches]), [["People served", *served]])


def _write_bounds(files: list[Path], to: Path) -> None:
    bounds = {file.stem: uavopt.plan(file).lower_bound for file in files}
    pd.DataFrame({BOUND: bounds}).rename_axis("instance").to_csv(to)


def shown(board: Leaderboard) -> str:
    standings = board.table.dropna(axis=1, how="all").round({"rank": 2})
    cells = standings.map(lambda value: "" if pd.isna(value) else f"{value:.5g}").reset_index()
    rows = table("|".join(["Search", *cells.columns[1:]]), cells.to_numpy().tolist())
    test = "Friedman's p = {p:.1g}; ranks more than {critical_difference:.2f} apart differ."
    return f"{rows}\n\n{test.format(**board.friedman())}"
