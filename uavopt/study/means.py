"""The table that papers print: mean ± standard deviation, in the real quantity."""

import math

import pandas as pd

from uavopt.display import figure
from uavopt.study.write_paper import latex


def cell(mean: float, std: float, feasible: int, runs: int) -> str:
    """Such as "0.523 ± 0.041", and then "(7 of 10 feasible)" unless all the runs are."""
    if not feasible:
        return "none feasible"
    value = _with_spread(mean, std) if math.isfinite(mean) else "no value"
    return value if feasible == runs else f"{value} ({feasible} of {runs} feasible)"


def _with_spread(mean: float, std: float) -> str:
    """The deviation has two digits and the mean as many decimals, but six digits at most."""
    if not math.isfinite(std):  # a single run
        return figure(mean)
    if std <= 1e-6 * abs(mean):
        return f"{figure(mean)} ± {std:.1g}" if std > 1e-12 * abs(mean) else f"{figure(mean)} ± 0"
    decimals = max(0, 1 - math.floor(math.log10(std)))
    if decimals > 7 or max(abs(mean), std) >= 1e7:
        return f"{mean:.4g} ± {std:.2g}"
    return f"{mean:.{decimals}f} ± {std:.{decimals}f}"


def tabulated(cells: pd.DataFrame, rows: list[str], columns: str) -> pd.DataFrame:
    """`cells` has the arguments of `cell` as columns. Their order is kept."""
    texts = map(cell, cells["mean"], cells["std"], cells["feasible"], cells["runs"])
    return _spread(cells.assign(shown=list(texts)), rows, columns).reset_index(
        allow_duplicates=True
    )


def as_latex(cells: pd.DataFrame, rows: list[str], columns: str, contest: list[str]) -> str:
    """The least `cost` of each `contest` is bold, among those whose runs are all feasible."""
    costs = cells["cost"].where(cells["feasible"] == cells["runs"])
    least = costs.groupby([cells[key] for key in contest]).transform("min")
    is_best = _spread(cells.assign(shown=costs == least), rows, columns)
    table = tabulated(cells, rows, columns)
    signed = table.iloc[:, len(rows) :].replace("^-", "−", regex=True)  # a minus, not a hyphen
    table = pd.concat([table.iloc[:, : len(rows)], signed], axis=1)
    return latex(table, is_best.reset_index(allow_duplicates=True))


def _spread(cells: pd.DataFrame, rows: list[str], columns: str) -> pd.DataFrame:
    table = cells.pivot(index=rows, columns=columns, values="shown")
    order = cells.drop_duplicates(rows).set_index(rows).index
    return table.loc[order, cells[columns].unique()].rename_axis(columns=None)
