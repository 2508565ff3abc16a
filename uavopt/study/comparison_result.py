"""The result of a comparison, as pandas tables."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uavopt.atomic import write_files
from uavopt.csvtext import csv_text
from uavopt.errors import InputError, choice, number, plain_lines
from uavopt.study import hypervolume, statistics
from uavopt.study.trials import COLUMNS
from uavopt.study.write_ioh import ioh_files
from uavopt.study.write_paper import latex, record

_KEY = ["instance", "optimizer", "run"]
_ONLY_SOMETIMES = ("fronts.csv", "solutions.csv", "ioh/[0-9]*-*/**/IOHprofiler_f*")
TOLERANCE = 1e-3  # a tenth of a per cent of power is 0.004 dB, and decides no fleet
_MOSTLY = 0.8  # the share of ties from which a stage is said not to tell optimizers apart


class Comparison:
    """`runs` has a row a run, and `traces` a row for each improvement within a run.

    `gap` is the distance from the best value known for the instance, as a share of that value.
    `score` is what ranks and tests go by: the gap of a feasible run, and more for any other. Two
    scores that differ by no more than `tolerance` are a tie.

    `solutions` has each run's best point as `x`. With several objectives, `fronts` has a row for
    each point of each run's front, and `f` is minus that front's hypervolume, measured from the
    instance's entry in `reference_points`.
    """

    def __init__(
        self,
        rows: Iterable[dict[str, Any]],
        settings: Mapping[str, Any],
        best_known: Mapping[str, float],
        tolerance: float = TOLERANCE,
    ) -> None:
        self.settings, self.tolerance = dict(settings), number("tolerance", tolerance, 0, 1)
        rows = list(rows)
        with_fronts = [row for row in rows if "arrivals" in row]
        self.reference_points = {
            name: hypervolume.reference_point(
                [row for row in with_fronts if row["instance"] == name]
            )
            for name in dict.fromkeys(row["instance"] for row in with_fronts)
        }
        rows = [
            hypervolume.scored(row, self.reference_points.get(row["instance"], np.empty(0)))
            for row in rows
        ]
        instances, optimizers = list(settings["instances"]), list(settings["optimizers"])
        rows.sort(key=lambda row: (optimizers.index(row["optimizer"]), row["run"]))
        self._rows = sorted(rows, key=lambda row: instances.index(row["instance"]))
        runs = pd.DataFrame(self._rows, columns=list(COLUMNS))
        runs = runs.astype(
            {"n_evals": "Int64", "feasible": bool}
            | dict.fromkeys(["f", "violation", "eval_seconds"], float)
        )
        best = (
            runs.sort_values(["violation", "f"]).groupby("instance").head(1).set_index("instance")
        )
        known = pd.Series(best_known, dtype=float).reindex(best.index)
        self.best_known = np.fmin(best["f"].where(best["feasible"] | known.isna()), known)
        self.runs = runs.assign(gap=self._gap).assign(score=_score)
        steps = [[row[key] for key in _KEY] + step for row in self._rows for step in row["trace"]]
        traces = pd.DataFrame(steps, columns=[*_KEY, "n_evals", "f", "violation"])
        self.traces = traces.astype({"n_evals": int, "f": float}).assign(gap=self._gap)
        points = [np.array(row["x"]) if "x" in row else None for row in self._rows]
        self.solutions = runs[[*_KEY, "f", "feasible"]].assign(x=pd.Series(points, dtype=object))
        fronts = [
            {key: row[key] for key in _KEY} | point
            for row in self._rows
            if row.get("arrivals")
            for point in hypervolume.front(row)
        ]
        self.fronts = pd.DataFrame(fronts, columns=None if fronts else [*_KEY, "n_evals", "x"])

    def _gap(self, table: pd.DataFrame) -> pd.Series:
        best = table["instance"].map(self.best_known).astype(float)
        return (table["f"] - best) / best.abs().where(best != 0, 1)

    def summary(self) -> pd.DataFrame:
        """A row for each instance and optimizer.

        `low` and `high` bound the median with 95% confidence. `own_seconds` is the median time
        spent apart from evaluations.
        """
        runs = self.runs.assign(own=self.runs["seconds"] - self.runs["eval_seconds"])
        table = runs.groupby(["instance", "optimizer"], sort=False).agg(
            runs=("run", "size"),
            errors=("error", lambda errors: (errors != "").sum()),
            feasible=("feasible", "mean"),
            median=("f", "median"),
            low=("f", lambda f: statistics.median_interval(f)[0]),
            high=("f", lambda f: statistics.median_interval(f)[1]),
            gap=("gap", "median"),
            seconds=("seconds", "median"),
            own_seconds=("own", "median"),
        )
        return table.reset_index()

    def ranks(self) -> pd.Series:
        """Each optimizer's mean rank over all instances and seeds, best first."""
        return (
            statistics.ranks(self._scores(), self.tolerance)
            .mean()
            .sort_values(kind="stable")
            .rename("rank")
        )

    def friedman(self) -> dict[str, Any]:
        """Whether the optimizers differ at all: `statistic`, `p`, `critical_difference`, `note`."""
        return statistics.friedman(statistics.ranks(self._scores(), self.tolerance))

    def pairs(self) -> pd.DataFrame:
        """Wins, rank-biserial effect and Wilcoxon's p for each pair, with Holm's correction."""
        return statistics.pairwise(self._scores(), self.tolerance)

    def verdict(self) -> str:
        """In words: what counts as a tie, and which optimizers these runs can tell apart."""
        pairs = self.pairs()
        lines = [
            f"Differences of up to {self.tolerance * 100:g}% of the best known value are ties."
        ]
        contenders = pairs[(pairs["a"] != "random") & (pairs["b"] != "random")]
        contenders = contenders if len(contenders) else pairs
        ties, decided = contenders["ties"].sum(), contenders[["wins", "losses"]].to_numpy().sum()
        if ties and ties >= _MOSTLY * (ties + decided):
            harder = [name for name in ("positions", "joint") if name != self.settings["stage"]]
            lines.append(
                f"These problems cannot tell the optimizers apart: {ties:,} of {ties + decided:,} "
                f"pairings are ties. The stage {' or '.join(map(repr, harder))} can, as can a "
                "smaller budget, and `uavopt leaderboard` shows who wins UAVs."
            )
        for pair in pairs[pairs["p_holm"] < statistics.SIGNIFICANT].itertuples():
            better, worse = (pair.a, pair.b) if pair.effect > 0 else (pair.b, pair.a)
            lines.append(f"{better} beats {worse} (p = {pair.p_holm:.2g} after Holm's correction).")
        return "\n".join(lines)

    def _scores(self) -> pd.DataFrame:
        table = self.runs.pivot(index=["instance", "run"], columns="optimizer", values="score")
        return table[self.runs["optimizer"].unique()].dropna()

    def to_latex(self, table: str = "summary") -> str:
        """The "summary" or the "pairs" as a booktabs table."""
        return latex(getattr(self, choice("table", table, ["summary", "pairs"]))())

    def save(self, folder: str | Path) -> None:
        """Write the tables as CSV, the summary and the pairs also as LaTeX, a record and ioh/."""
        tables = {
            "runs": self.runs,
            "traces": self.traces,
            "summary": self.summary(),
            "pairs": self.pairs(),
        }
        if len(self.fronts):
            tables["fronts"] = _spread(self.fronts)
        if self.solutions["x"].notna().any():
            tables["solutions"] = _spread(self.solutions)
        files = {f"{name}.csv": frame_csv(table) for name, table in tables.items()}
        files |= {f"{name}.tex": self.to_latex(name) for name in ("summary", "pairs")}
        files["record.json"] = record(self.settings, self.runs)
        if self.settings["stage"] != "plan":
            traces = ioh_files(self.runs, self.traces, self.settings)
            files |= {f"ioh/{name}": text for name, text in traces.items()}
        paths = {Path(folder, name): text for name, text in files.items()}
        earlier = {path for pattern in _ONLY_SOMETIMES for path in Path(folder).glob(pattern)}
        write_files(paths, remove=earlier - paths.keys())

    def to_ioh(self, folder: str | Path) -> None:
        """Write the traces in IOHprofiler's format, which IOHanalyzer takes as a zip."""
        if self.settings["stage"] == "plan":
            raise InputError("whole plans have no traces for IOHanalyzer; compare another stage")
        files = ioh_files(self.runs, self.traces, self.settings)
        write_files({Path(folder, name): text for name, text in files.items()})

    def _stored(self) -> dict[str, Any]:
        """The arguments that make this comparison again, as JSON can hold them."""
        return {
            "rows": self._rows,
            "settings": self.settings,
            "best_known": self.best_known.to_dict(),
        }

    def __str__(self) -> str:
        test, failed = self.friedman(), self.runs[self.runs["error"] != ""]
        ranks = ", ".join(f"{name} {rank:.2f}" for name, rank in self.ranks().items())
        tables = [self.summary(), self.pairs()]
        parts = [
            t.to_string(index=False, float_format="{:.4g}".format, na_rep="-")
            for t in tables
            if len(t)
        ]
        verdict = test["note"] or f"Friedman's p = {test['p']:.3g}"
        parts.append(f"Mean ranks: {ranks} ({verdict})")
        parts.append(self.verdict())
        for name, errors in failed.groupby("optimizer")["error"]:
            parts.append(f"{name} failed in {len(errors)} runs: {errors.iloc[0]}")
        return plain_lines("\n\n".join(parts))

    __repr__ = __str__


def _score(runs: pd.DataFrame) -> pd.Series:
    """Feasible runs by gap, then infeasible ones by violation, then errors."""
    worst = np.nan_to_num(runs["gap"].where(runs["feasible"]).max())
    broken = worst + 1 + np.log1p(runs["violation"].clip(upper=1e300))
    failed = np.nan_to_num(broken.max(), nan=worst) + 1
    return runs["gap"].where(runs["feasible"], broken.fillna(failed)).round(9)


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    """With a column for each variable, x1 and on, in the place of `x`."""
    points = (np.ravel([] if x is None else x).tolist() for x in table["x"])
    named = [{f"x{i}": value for i, value in enumerate(x, 1)} for x in points]
    return table.drop(columns="x").join(pd.DataFrame(named, dtype=object))


def frame_csv(frame: pd.DataFrame) -> Iterable[str]:
    return csv_text(frame.astype(object).where(frame.notna(), None).to_dict("list"))
