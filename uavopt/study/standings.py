"""The leaderboard: its tracks, and how optimizers stand on one of them."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uavopt.atomic import write_files
from uavopt.display import as_html
from uavopt.errors import choice, plain_lines
from uavopt.planning.searched import BUDGET
from uavopt.quantity import Quantity
from uavopt.study import means, verdicts
from uavopt.study.comparison_result import Comparison, frame_csv
from uavopt.study.scoring import median_runs
from uavopt.study.statistics import blocks_needed, holm, mean_interval
from uavopt.study.trials import Instance, Trial
from uavopt.study.write_paper import latex, record

SEED = 1  # the first, on every instance
BOUND = "lower_bound"  # the column of the published table that is no optimizer
_ALL = "all instances"


class Track(NamedTuple):
    total: str  # the name of what is summed over the instances
    scale: float  # which is `f` times this
    share: float  # the fleet, as a share of the lower bound, rounded up. 0 if it is to be found
    budget: int
    anneals: bool


# With half the least fleet nobody serves everyone. With twice, most reach everyone among hills.
TRACKS = {
    "fleet": Track("uavs", 1, 0, BUDGET, anneals=True),
    "coverage": Track("served", -1, 0.5, 2000, anneals=True),
    "sum-rate": Track("Mbit/s", -1e-6, 1, 2000, anneals=False),
    "min-rate": Track("Mbit/s", -1e-6, 2, 2000, anneals=False),
}


class Leaderboard:
    """`comparison` holds every run, and `by_instance` each optimizer's median run on each instance.

    Ranks and tests go by the latter, as the seeds of one instance say nothing about another.
    `medians` has its values, a row an instance, with NaN where the run found nothing valid.
    `fleets` has each instance's proved lower bound, and each optimizer's number of UAVs.
    """

    def __init__(
        self, fleets: pd.DataFrame, errors: Mapping[str, str], comparison: Comparison | None = None
    ) -> None:
        names, bounds = list(fleets.index), fleets[BOUND].astype(float).rename_axis("instance")
        if comparison is None:
            settings = {"track": "fleet", "stage": "plan", "runs": 1, "budget": BUDGET}
            listed = {"instances": names, "optimizers": list(fleets.columns.drop(BOUND))}
            rows = map(row_of, runs_of(fleets).itertuples())
            comparison = Comparison(rows, settings | listed, bounds.to_dict())
        self.comparison, self.errors, self.settings = comparison, dict(errors), comparison.settings
        self._track, sizes = TRACKS[self.settings["track"]], self.settings.get("n_uavs")
        if sizes and self.settings["problem"]:
            self._track = self._track._replace(total="f", scale=1)

        middle = median_runs(comparison.runs)
        rows = map(row_of, middle.assign(seed=SEED).itertuples())
        known = comparison._best_feasible.dropna().to_dict()
        self.by_instance = Comparison(rows, self.settings, known, objectives=comparison._objectives)
        self.medians = self._values(middle, ["instance"]).loc[names]
        found = self.medians.apply(lambda _: pd.Series(sizes)) if sizes else self.medians
        self.fleets = bounds.to_frame().join(found)

    def _values(self, runs: pd.DataFrame, index: list[str]) -> pd.DataFrame:
        runs = runs.assign(f=runs["f"].where(runs["feasible"]) * self._track.scale + 0.0)
        table = runs.pivot(index=index, columns="optimizer", values="f")
        return table[self.settings["optimizers"]].rename_axis(columns=None)

    @property
    def table(self) -> pd.DataFrame:
        """A row an optimizer, best first: its medians summed by kind of instance, and in all.

        `failed` counts the instances on which some run found nothing valid, and `minimal` those at
        their proved minimum. `mean` is the total averaged over the seeds, with a 95% interval from
        `low` to `high` and the standard deviation `std`. `rank` is the mean rank.
        """
        is_fleet, total = self.settings["track"] == "fleet", self._track.total
        shown, every = self.fleets if is_fleet else self.medians, self.comparison.runs
        values = self._values(every, ["instance", "run"])
        # Where more is better, a run that failed adds nothing. Elsewhere it leaves no total.
        summed = partial(pd.Series.sum, skipna=self._track.scale < 0)
        table = shown.groupby(_kinds(shown.index), sort=False).agg(summed).T
        table[total] = shown.apply(summed)
        failed = values.isna().groupby(level="instance").any().sum()
        table["failed"] = failed.reindex(table.index, fill_value=0)
        if is_fleet:
            table["minimal"] = shown.eq(shown[BOUND], axis=0).sum()
            table = table.astype(dict.fromkeys(table.dropna(axis=1), int))
        totals = values.groupby(level="run").agg(summed)
        spread = mean_interval(totals)
        table = table.join(spread.drop(columns="std")).join(self.by_instance.ranks())
        table["std"] = spread["std"]
        costs = table[[total, "mean"]] / self._track.scale
        costs.insert(0, "failed", table["failed"])
        costs.insert(0, "competes", table.index != BOUND)
        return table.loc[costs.sort_values(list(costs), na_position="last").index]

    def _means(self) -> tuple[pd.DataFrame, list[str], str]:
        runs, quantity = self.comparison.runs, self._quantity
        # As in `table`, a run that failed adds nothing where more is better.
        cost = runs["f"].where(runs["feasible"], 0 if quantity.more_is_better else np.nan)
        runs = runs.assign(cost=cost, kind=_kinds(pd.Index(runs["instance"])))
        runs = pd.concat([runs, runs.assign(kind=_ALL)])
        keys = ["optimizer", "kind"]
        totals = runs.groupby([*keys, "run"])["cost"].agg(pd.Series.sum, skipna=False).unstack()
        cells = runs.groupby(keys, sort=False)["feasible"].agg(feasible="sum", runs="size")
        cells["cost"] = totals.mean(axis=1, skipna=False)
        cells["mean"] = quantity.of(cells["cost"])
        cells["std"] = totals.std(axis=1) * abs(quantity.scale)
        best_first = self.table.index.drop(BOUND, errors="ignore").rename("optimizer")
        order = pd.MultiIndex.from_product([best_first, runs["kind"].unique()], names=keys)
        return cells.reindex(order).reset_index(), ["optimizer"], "kind"

    @property
    def _quantity(self) -> Quantity:
        return self.comparison.quantity(self.settings["instances"][0])

    def means(self) -> pd.DataFrame:
        """The real quantity summed by kind of instance: mean ± standard deviation over the seeds.

        The cells are text, and say how many runs are feasible unless all are.
        """
        return means.tabulated(*self._means())

    def versus(self, optimizer: str) -> pd.DataFrame:
        """One optimizer against each other, instance by instance, by Wilcoxon's test."""
        choice("optimizer", optimizer, self.settings["optimizers"])
        pairs = self.by_instance.pairs()
        turned = pairs.rename(columns={"a": "b", "b": "a", "wins": "losses", "losses": "wins"})
        both = pd.concat([pairs, turned.assign(effect=0 - pairs["effect"])])
        own = both[both["a"] == optimizer].set_index("b").rename_axis("against")
        return own.drop(columns="a").assign(p_holm=holm(own["p"].to_numpy(float)))

    def friedman(self) -> dict[str, Any]:
        """Whether the ranks differ at all: `statistic`, `p`, `critical_difference`, `note`."""
        return self.by_instance.friedman()

    def verdict(self) -> str:
        """In words: whether the ranks differ, or that there are too few instances to tell."""
        test, k = self.friedman(), len(self.settings["optimizers"])
        overall = test["note"] or _TEST.format(**test)
        if k > 2 and test["blocks"] < (needed := blocks_needed(k)):
            overall = f"No two ranks could have differed: that takes at least {needed} instances."
        return "\n".join(filter(None, [overall, verdicts.too_few_instances(test["blocks"], k - 1)]))

    def to_latex(self, table: str = "standings") -> str:
        """`table`, or the "means", for booktabs. The best of those that never failed is bold."""
        if choice("table", table, ["standings", "means"]) == "means":
            return means.as_latex(*self._means(), contest=["kind"])
        return self._standings_latex()

    def _standings_latex(self) -> str:
        table = self.table.drop(columns="std").dropna(axis=1, how="all")
        rivals = table[table["failed"].eq(0) & table["rank"].notna()]
        costs = rivals.drop(columns=["failed", "low", "high"], errors="ignore") / self._track.scale
        costs = costs.assign(rank=rivals["rank"], minimal=-rivals.get("minimal", 0))
        table = table if table["failed"].any() else table.drop(columns="failed")
        labelled = pd.concat([table.index.to_series(name="optimizer"), table], axis=1)
        return latex(labelled.round({"rank": 2}), costs.eq(costs.min()))

    def save(self, folder: str | Path) -> None:
        """Write fleets.csv, and the tables and the record, whose names start with "standings"."""
        tables = {
            "fleets": self.fleets.astype("Int64").reset_index(),
            "standings": self.table.rename_axis("optimizer").reset_index(),
            "standings-medians": self.medians.reset_index(),
            "standings-runs": self.comparison.runs,
            "standings-pairs": self.by_instance.pairs(),
        }
        files: dict[str, Any] = {f"{name}.csv": frame_csv(one) for name, one in tables.items()}
        files["standings.tex"] = self.to_latex()
        files["standings-means.tex"] = self.to_latex("means")
        files["standings-record.json"] = record(self.settings, self.comparison.runs)
        write_files({Path(folder, name): file for name, file in files.items()})

    def _findings(self) -> str:
        stored = f"{self.settings.get('stored_runs', 0):,} of {len(self.comparison.runs):,}"
        lines = [
            "Track {track}; seeds: {runs}; budget: {budget:,}".format(**self.settings)
            + f"; runs taken from the stored results: {stored}.",
            self.verdict(),
        ]
        return "\n".join(lines + [f"{who} raised: {error}" for who, error in self.errors.items()])

    def __str__(self) -> str:
        table = self.table.round({"rank": 2}).to_string(float_format="{:.5g}".format, na_rep="-")
        return plain_lines(f"{table}\n\n{self._findings()}")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        table, quantity = self.means(), self._quantity
        table["mean rank"] = table.iloc[:, 0].map(self.by_instance.ranks()).map("{:.2f}".format)
        about = (
            f"Summed by kind of instance: {quantity.label}. Mean ± standard deviation over the "
            f"seeds. {'More' if quantity.more_is_better else 'Less'} is better."
        )
        if self.settings["track"] == "fleet":
            about += f" The proved lower bounds sum to {self.fleets[BOUND].sum():,.0f}."
        return as_html([about, table, self._findings()])


def _kinds(instances: pd.Index) -> pd.Index:
    """Such as "hills" for "hills-3"."""
    return instances.str.replace(r"-\d+$", "", regex=True)


_TEST = "Friedman's p = {p:.2g}. Ranks more than {critical_difference:.2f} apart differ at 5%."


def runs_of(fleets: pd.DataFrame) -> pd.DataFrame:
    """A table of one seed's fleets, with the columns of stored runs."""
    found = fleets.drop(columns=BOUND).rename_axis("instance")
    runs = found.melt(var_name="optimizer", value_name="f", ignore_index=False).reset_index()
    runs["violation"] = runs["f"].isna().astype(float)
    return runs.assign(track="fleet", n_uavs=0, budget=TRACKS["fleet"].budget, seed=SEED)


def row_of(run: Any) -> dict[str, Any]:
    """The row of a `Trial` for a run of which only the outcome is kept."""
    trial = Trial(Instance(run.instance, None), run.optimizer, None, run.seed - SEED, run.seed, 0)
    outcome = {"f": run.f, "violation": run.violation, "feasible": run.violation == 0}
    return trial.failed("") | outcome
