"""The fleets that other optimizers find in the annealer's place."""

import os
from pathlib import Path

import pandas as pd
from fleets import KINDS, PROBLEMS, fresh_case
from measure import table

import uavopt
from uavopt.study.standings import BOUND, Leaderboard, run_leaderboard

PUBLISHED = ["pso", "ga", "abc", "de", "cmaes", "random", "anneal"]


def leaderboard(scratch: Path) -> str:
    """Writes problems/leaderboard.csv."""
    files = [
        PROBLEMS / f"{kind}-{n}.toml" for kind in [*KINDS, "hills", "reuse"] for n in range(1, 6)
    ]
    board = _board(files, PUBLISHED)
    board.fleets.astype("Int64").to_csv(PROBLEMS / "leaderboard.csv")
    small = [file for file in files if file.name.startswith(tuple(KINDS))]
    blind = sum(uavopt.plan(file, search="random", budget=1, proof=False).n_uavs for file in small)
    return (
        f"{_shown(board)}\n\nWith one random point at each size, `--search random --budget 1`, "
        f"the {len(small)} level cases take {blind} UAVs."
    )


def fresh_searches(scratch: Path) -> str:
    files = [fresh_case(kind, seed, scratch) for kind in KINDS for seed in range(5)]
    return _shown(_board(files, ["pso", "ga", "abc", "anneal"]))


def _board(files: list[Path], names: list[str]) -> Leaderboard:
    scenarios = {file.stem: uavopt.load(file) for file in files}
    bounds = {name: uavopt.plan(scenario).lower_bound for name, scenario in scenarios.items()}
    known = pd.DataFrame({BOUND: bounds}).rename_axis("instance")
    searches = dict(zip(names, names, strict=True))
    return run_leaderboard(known, scenarios, searches, os.cpu_count() or 1, None)


def _shown(board: Leaderboard) -> str:
    standings = board.table.reset_index()
    return table("|".join(["Search", *standings.columns[1:]]), standings.to_numpy().tolist())
