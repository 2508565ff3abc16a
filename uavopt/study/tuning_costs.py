"""What each run of a tuning costs, as one number, also where there are several objectives."""

from typing import Any

import numpy as np
import pandas as pd

from uavopt.study import hypervolume

Row = dict[str, Any]


def costs(rows: list[Row], study: Any) -> tuple[pd.Series, str]:
    """The cost by instance and run, which a violation raises; and the first error."""
    references = _reference_points(rows, study)
    runs = pd.DataFrame(_scored(row, references) for row in rows)
    runs = runs.astype({"f": float, "violation": float}).set_index(["instance", "run"]).sort_index()
    error = next(filter(None, runs["error"]), "")
    return runs["f"] + runs["violation"] * runs["f"].abs().replace(0, 1), error


def _reference_points(rows: list[Row], study: Any) -> dict[str, list[float]]:
    """An instance's first runs that have a front fix its point, and Optuna's `study` keeps it.

    Those are the defaults' runs, as a rule. It lies beyond the front of each of them, as trials
    are measured in shares of their volume.
    """
    known = study.user_attrs.get("reference_points", {})
    corners: dict[str, list[Any]] = {}
    for row in rows:
        if row.get("arrivals") and row["instance"] not in known:
            corner = hypervolume.reference_point(hypervolume.joint_front([row]))
            corners.setdefault(row["instance"], []).append(corner)
    if corners:
        known = known | {name: np.max(own, axis=0).tolist() for name, own in corners.items()}
        study.set_user_attr("reference_points", known)
    return known


def _scored(row: Row, references: dict[str, list[float]]) -> Row:
    if "arrivals" not in row:  # it has one objective, or has failed
        return row
    if not row["arrivals"]:  # no point was feasible, so there is no volume
        return row | {"f": 0.0}
    return hypervolume.scored(row, np.array(references[row["instance"]]))
