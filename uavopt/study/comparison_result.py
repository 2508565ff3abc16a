"""The result of a comparison, as pandas tables."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uavopt.atomic import write_files
from uavopt.csvtext import csv_text
from uavopt.display import as_html, as_text
from uavopt.errors import InputError, abridged, choice, number, some
from uavopt.quantity import Quantity, unnamed
from uavopt.study import hypervolume, means, scoring, statistics, verdicts
from uavopt.study.objectives import Objectives, inferred
from uavopt.study.points import as_columns, from_data
from uavopt.study.trials import COLUMNS
from uavopt.study.write_ioh import ioh_files
from uavopt.study.write_paper import latex, record

_KEY = ["instance", "optimizer", "run"]
_ONLY_SOMETIMES = ("fronts.csv", "solutions.csv", "ioh/[0-9]*-*/**/IOHprofiler_f*")
_LATEX = ("summary", "pairs", "means")
_HYPERVOLUME, _IGD_PLUS = Quantity("hypervolume", scale=-1), Quantity("IGD+")
TOLERANCE = 1e-3  # a tenth of a per cent of power is 0.004 dB, and decides no fleet
_MOSTLY = 0.8  # the share of ties from which a stage is said not to tell optimizers apart


class Comparison:
    """`runs` has a row a run, and `traces` a row for each improvement within a run.

    `gap` is the distance from the best feasible value known for the instance, as a share of that
    value. It is infinite for a run that failed, or that its `f` would flatter: see `counted_value`.
    `score` is what ranks and tests go by: the gap of a feasible run, and more for any other. Two
    scores that differ by no more than `tolerance` are a tie.

    `solutions` has each run's best point as `x`, and `quantities` says for each instance what its
    objectives are. With several, `fronts` has a row for each point of each run's front. `f` is then
    minus that front's hypervolume, measured from the instance's entry in `reference_points`, and
    `igd_plus` is measured from its entry in `reference_fronts`. That is the one in `true_fronts`,
    or else the front of all runs together.
    """

    def __init__(
        self,
        rows: Iterable[dict[str, Any]],
        settings: Mapping[str, Any],
        best_known: Mapping[str, float],
        tolerance: float = TOLERANCE,
        objectives: Mapping[str, Objectives] | None = None,
    ) -> None:
        self.settings, self.tolerance = dict(settings), number("tolerance", tolerance, 0, 1)
        self._objectives = dict(
            inferred(settings, best_known) if objectives is None else objectives
        )
        rows = list(rows)
        with_fronts = [row for row in rows if "arrivals" in row]
        joint_fronts = {
            name: hypervolume.joint_front([row for row in with_fronts if row["instance"] == name])
            for name in dict.fromkeys(row["instance"] for row in with_fronts)
        }
        self.true_fronts = {
            name: np.array(known["true_front"], dtype=float)
            for name, known in self._objectives.items()
            if "true_front" in known
        }
        self.reference_fronts = joint_fronts | self.true_fronts
        self.reference_points = {
            name: hypervolume.reference_point(front) for name, front in joint_fronts.items()
        }
        self.quantities = {name: self._quantities(name) for name in settings["instances"]}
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
        self._best_feasible = self.best_known.where(best["feasible"] | known.notna())
        self.runs = runs.assign(gap=self._gap).assign(score=scoring.score)
        if self.reference_fronts:
            self.runs["igd_plus"] = list(map(self._igd_plus, self._rows))
        steps = [[row[key] for key in _KEY] + step for row in self._rows for step in row["trace"]]
        traces = pd.DataFrame(steps, columns=[*_KEY, "n_evals", "f", "violation"])
        traces = traces.astype({"n_evals": int, "f": float, "violation": float})
        self.traces = traces.assign(gap=self._gap)
        points = [from_data(row.get("x")) for row in self._rows]
        self.solutions = runs[[*_KEY, "f", "feasible"]].assign(x=pd.Series(points, dtype=object))
        fronts = [
            {key: row[key] for key in _KEY} | point
            for row in self._rows
            if row.get("arrivals")
            for point in hypervolume.front(row)
        ]
        self.fronts = pd.DataFrame(fronts, columns=None if fronts else [*_KEY, "n_evals", "x"])

    def _quantities(self, instance: str) -> tuple[Quantity, ...]:
        stored = self._objectives.get(instance, {}).get("quantities", ())
        stated = tuple(Quantity(**one) for one in stored)
        if instance not in self.reference_fronts:
            return stated or unnamed(1)
        n_obj = len(self.reference_fronts[instance].T) or max(len(stated), 2)
        return stated if len(stated) == n_obj else unnamed(n_obj)

    def _gap(self, table: pd.DataFrame) -> pd.Series:
        return scoring.gap(table, self._best_feasible)

    def _igd_plus(self, row: dict[str, Any]) -> float:
        reference = self.reference_fronts.get(row["instance"])
        return np.nan if reference is None else hypervolume.igd_plus(row, reference)

    def quantity(self, instance: str) -> Quantity:
        """What `f` stands for on an instance: its objective, or the hypervolume of several."""
        first, *others = self.quantities[choice("instance", instance, self.quantities)]
        return _HYPERVOLUME if others else first

    def counted(self, table: pd.DataFrame) -> pd.Series:
        """The `f` of `runs` or of `traces` as medians take it: infinite where it would flatter."""
        return scoring.counted_value(table, self._best_feasible)

    def summary(self, *, natural: bool = False) -> pd.DataFrame:
        """A row for each instance and optimizer.

        `feasible` is the share of runs that keep the constraints. `low` and `high` bound the median
        with 95% confidence; all three are of the `counted` values. `own_seconds` is the median time
        spent apart from evaluations. With several objectives, `igd_plus` is the median IGD+.

        With `natural`, the values have the unit and the sign of the real `quantity`, and the `mean`
        and `std` of the feasible runs join them.
        """
        runs = self.runs.assign(
            f=self.counted(self.runs), own=self.runs["seconds"] - self.runs["eval_seconds"]
        )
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
            **({"igd_plus": ("igd_plus", "median")} if "igd_plus" in runs else {}),
        )
        return self._natural(table.reset_index()) if natural else table.reset_index()

    def _natural(self, summary: pd.DataFrame) -> pd.DataFrame:
        scale = summary["instance"].map(lambda name: self.quantity(name).scale)
        values = summary[["median", "low", "high"]].mul(scale, axis=0) + 0.0
        ends = np.sort(values[["low", "high"]], axis=1)
        table = summary.assign(median=values["median"], low=ends[:, 0], high=ends[:, 1])
        spread = self._spread_of("f")
        for key, before in (("quantity", "runs"), ("mean", "median"), ("std", "median")):
            table.insert(list(table).index(before), key, spread[key])
        return table

    def _spread_of(self, column: str) -> pd.DataFrame:
        """The rows of `summary`, with what `means.py` needs of the column "f" or "igd_plus"."""
        runs = self.runs.assign(cost=self.runs[column].where(self.runs["feasible"]))
        table = runs.groupby(["instance", "optimizer"], sort=False, as_index=False).agg(
            cost=("cost", "mean"),
            std=("cost", "std"),
            feasible=("feasible", "sum"),
            runs=("run", "size"),
        )
        shown = [self.quantity(name) if column == "f" else _IGD_PLUS for name in table["instance"]]
        scale = np.array([one.scale for one in shown])
        return table.assign(
            quantity=[one.label for one in shown],
            mean=table["cost"] * scale + 0.0,
            std=table["std"] * np.abs(scale),
        )

    def _means(self) -> tuple[pd.DataFrame, list[str], str]:
        cells = self._spread_of("f")
        if self.reference_fronts:
            of_fronts = cells["instance"].isin(self.reference_fronts)
            both = pd.concat([cells, self._spread_of("igd_plus")[of_fronts]])
            cells = both.sort_index(kind="stable").reset_index(drop=True)
        return cells, ["instance", "quantity"], "optimizer"

    def means(self) -> pd.DataFrame:
        """Mean ± standard deviation of the real quantity, as text, with a column an optimizer.

        They are of the feasible runs, and a cell says how many those are unless all are.
        """
        return means.tabulated(*self._means())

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
        if len(pairs) and not (pairs["p_holm"] < statistics.SIGNIFICANT).any():
            lines.append(self.too_few_runs() or "No two optimizers differ beyond chance.")
        return "\n".join(filter(None, [*lines, verdicts.not_feasible(self.runs)]))

    def too_few_runs(self, argument: str = "runs") -> str:
        """In words, if no pair could have been told apart: how many runs would do. Otherwise ""."""
        if not len(pairs := self.pairs()):
            return ""
        size = len(self._scores()), len(pairs), len(self.settings["instances"])
        return verdicts.too_few_runs(*size, argument) or verdicts.too_many_ties(pairs)

    def _scores(self) -> pd.DataFrame:
        table = self.runs.pivot(index=["instance", "run"], columns="optimizer", values="score")
        return table[self.runs["optimizer"].unique()].dropna()

    def to_latex(self, table: str = "summary") -> str:
        """The "summary", the "pairs" or the "means" as a booktabs table.

        Of the means, the best in each row is bold, unless one of its runs is not feasible.
        """
        if choice("table", table, _LATEX) == "means":
            return means.as_latex(*self._means(), contest=["instance", "quantity"])
        return latex(getattr(self, table)())

    def save(self, folder: str | Path) -> None:
        """Write the tables as CSV, those of `to_latex` as LaTeX, a record and ioh/."""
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
        files |= {f"{name}.tex": self.to_latex(name) for name in _LATEX}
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

    def _about_the_means(self) -> str:
        """What `means` shows, and how IGD+ was measured."""
        quantities = [self.quantity(name) for name in self.quantities]
        more = list(dict.fromkeys(one.name for one in quantities if one.more_is_better))
        better = "More is better" if more else "Less is better"
        if more and (self.reference_fronts or not all(one.more_is_better for one in quantities)):
            better += f" for {' and '.join(more)}, and less for the rest"
        lines = [f"Mean ± standard deviation of the feasible runs. {better}."]
        of_runs = [name for name in self.reference_fronts if name not in self.true_fronts]
        references = {"the true front": [*self.true_fronts], "the front of all runs": of_runs}
        lines += [
            f"IGD+ is measured against {front} ({abridged(names)}), with each objective divided by "
            "its range on that front."
            for front, names in references.items()
            if names
        ]
        if any(known.get("inferred") for known in self._objectives.values()):
            lines.append(
                "An earlier release stored no quantities, so these are those of the stage "
                f"{self.settings['stage']!r}."
            )
        return "\n".join(lines)

    def _findings(self) -> list[str]:
        test, failed = self.friedman(), self.runs[self.runs["error"] != ""]
        ranks = ", ".join(f"{name} {rank:.2f}" for name, rank in self.ranks().items())
        overall = test["note"] or f"Friedman's p = {test['p']:.3g}"
        failures = [
            f"{name} failed in {some(len(errors), 'run')}: {errors.iloc[0]}"
            for name, errors in failed.groupby("optimizer")["error"]
        ]
        return [f"Mean ranks: {ranks} ({overall})", self.verdict(), *failures]

    def __str__(self) -> str:
        tables = [self.summary(), self._about_the_means(), self.means(), self.pairs()]
        return as_text([*tables, *self._findings()])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return as_html([self._about_the_means(), self.means(), *self._findings()])


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    """With a column for each variable in the place of `x`."""
    named = [as_columns(x, taken=table.columns) for x in table["x"]]
    return table.drop(columns="x").join(pd.DataFrame(named, dtype=object))


def frame_csv(frame: pd.DataFrame) -> Iterable[str]:
    return csv_text(frame.astype(object).where(frame.notna(), None).to_dict("list"))
