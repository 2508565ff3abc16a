"""The leaderboard: whose search wins UAVs, beside the published rows and the proved minima."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uavopt.atomic import write_files
from uavopt.errors import choice
from uavopt.model import Scenario
from uavopt.planning.searched import ANNEALER, BUDGET, is_annealer
from uavopt.study.comparison_result import Comparison, frame_csv
from uavopt.study.statistics import holm
from uavopt.study.trials import Instance, Trial
from uavopt.study.workers import run_trials

SEED = 1
BOUND = "lower_bound"  # the column of the published table that is no optimizer


class Leaderboard:
    """`fleets` has a row an instance: its proved lower bound, and each optimizer's number of UAVs.

    A search that found no valid fleet has NaN. `comparison` holds the same runs for tests.
    """

    def __init__(self, fleets: pd.DataFrame, errors: Mapping[str, str]) -> None:
        self.fleets, self.errors = fleets, dict(errors)
        found = fleets.drop(columns=BOUND)
        rows = []
        for label, column in found.items():
            for name, uavs in column.items():
                row = Trial(Instance(name, None), label, None, 0, SEED, BUDGET).failed("")
                valid = not np.isnan(uavs)
                rows.append(row | {"f": uavs, "violation": float(not valid), "feasible": valid})
        settings = {"stage": "plan", "instances": list(found.index), "optimizers": list(found)}
        self.comparison = Comparison(rows, settings, fleets[BOUND].to_dict())

    @property
    def table(self) -> pd.DataFrame:
        """A row an optimizer, best first: UAVs by kind of instance and in all, and counts.

        `minimal` counts the instances at their proved minimum, and `failed` those with no valid
        fleet, which add nothing to the sums.
        """
        fleets = self.fleets
        kinds = fleets.index.str.replace(r"-\d+$", "", regex=True)
        table = fleets.groupby(kinds, sort=False).sum().T
        table["uavs"], table["failed"] = fleets.sum(), fleets.isna().sum()
        table["minimal"] = fleets.eq(fleets[BOUND], axis=0).sum()
        return table.astype(int).sort_values(["failed", "uavs"], kind="stable")

    def versus(self, optimizer: str) -> pd.DataFrame:
        """One optimizer against each other, instance by instance, by Wilcoxon's test."""
        choice("optimizer", optimizer, self.comparison.settings["optimizers"])
        pairs = self.comparison.pairs()
        turned = pairs.rename(columns={"a": "b", "b": "a", "wins": "losses", "losses": "wins"})
        both = pd.concat([pairs, turned.assign(effect=0 - pairs["effect"])])
        own = both[both["a"] == optimizer].set_index("b").rename_axis("against")
        return own.drop(columns="a").assign(p_holm=holm(own["p"].to_numpy(float)))

    def save(self, folder: str | Path) -> None:
        """Write the fleets and the table as CSV."""
        table = self.table.rename_axis("optimizer")
        tables = {"fleets.csv": self.fleets.astype("Int64"), "standings.csv": table}
        write_files(
            {Path(folder, name): frame_csv(one.reset_index()) for name, one in tables.items()}
        )

    def __str__(self) -> str:
        failures = [f"{label} raised: {error}" for label, error in self.errors.items()]
        return "\n\n".join([self.table.to_string(), *failures])

    __repr__ = __str__


def run_leaderboard(
    published: pd.DataFrame,
    scenarios: Mapping[str, Scenario],
    optimizers: Mapping[str, Any],
    jobs: int,
    progress: Callable[[str], None] | None,
) -> Leaderboard:
    """`published`, with a further column for each of `optimizers`."""
    budgeted = f"{ANNEALER[0]}(budget={BUDGET})"
    trials = [
        Trial(Instance(name, scenario), label, {"search": search}, 0, SEED, BUDGET)
        for label, one in optimizers.items()
        for search in [budgeted if is_annealer(one) else one]
        for name, scenario in scenarios.items()
    ]
    fleets = published.astype(float).reindex(columns=[*published, *optimizers])
    errors = {}
    for done, row in enumerate(run_trials(trials, jobs), 1):
        fleets.loc[row["instance"], row["optimizer"]] = row["f"] if row["feasible"] else np.nan
        if row["error"]:
            errors[row["optimizer"]] = row["error"]
        if progress:
            progress(f"{done} of {len(trials)} plans")
    return Leaderboard(fleets, errors)
