"""What a paper needs of a study: LaTeX tables, and a record of how it was run."""

import json
import math
import platform
import unicodedata
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

_PACKAGES = ("uavopt", "numpy", "scipy", "numba", "pandas", "scikit-learn", "pymoo", "deap")
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # first in a row, they would belong to the last \\
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": "$-$", "±": r"$\pm$", "²": "$^2$"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
)


def latex(table: pd.DataFrame, bold: pd.DataFrame | None = None) -> str:
    """A booktabs table, without the index. `bold` is true at the cells to be stressed."""
    cells = table.astype(object).map(_cell)
    if bold is not None:
        bold = bold if bold.columns.equals(cells.columns) else bold.reindex(columns=cells.columns)
        is_bold = bold.reindex(cells.index).eq(True).to_numpy()
        cells = cells.mask(is_bold, cells.map(r"\textbf{{{}}}".format).to_numpy())
    columns = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    head, *rows = [" & ".join(row) + r" \\" for row in [map(_cell, table), *cells.to_numpy()]]
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split()).translate(_ESCAPES)
    if pd.isna(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    return "$-$" * int(value < 0) + format(abs(value), ".0f" if abs(value) >= 1000 else ".4g")


def record(settings: Mapping[str, Any], runs: pd.DataFrame) -> str:
    """A study's settings, each instance's seeds, and the versions that are installed, as JSON."""
    seeds = runs.groupby("instance", sort=False)["seed"].unique().map(lambda own: own.tolist())
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    found = {"seeds": seeds.to_dict(), "versions": versions, "platform": platform.platform()}
    return json.dumps({**settings, **found}, indent=2) + "\n"
