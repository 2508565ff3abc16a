"""Scoring runs on a problem of several objectives, by the hypervolume of their fronts."""

from itertools import zip_longest
from typing import Any

import numpy as np

from uavopt.model.arrays import Array

Row = dict[str, Any]
_BEYOND_NADIR = 0.1  # of each objective's range, so that the ends of a front count too
_MOST_STEPS = 100  # in a trace


def reference_point(rows: list[Row]) -> Array:
    """A little beyond the worst of each objective on the front of all the runs together."""
    from moocore import filter_dominated

    points = np.array([point[1:] for row in rows for point in row["arrivals"]])
    if not len(points):
        return np.empty(0)
    best = filter_dominated(points)
    span = np.ptp(best, axis=0)
    return best.max(axis=0) + _BEYOND_NADIR * np.where(span > 0, span, 1 + np.abs(best[0]))


def front(row: Row) -> list[Row]:
    """The run's last front: when each point came, its objectives, and its variables if stored."""
    from moocore import is_nondominated

    arrivals = np.array(row["arrivals"])
    last = arrivals[is_nondominated(arrivals[:, 1:])].tolist()
    return [
        {"n_evals": int(at), **{f"f{i}": one for i, one in enumerate(f, 1)}, "x": x}
        for (at, *f), x in zip_longest(last, map(np.array, row.get("points", [])))
    ]


def scored(row: Row, reference: Array) -> Row:
    """`row` with minus its hypervolume as `f`, so that less is better, and the trace of that."""
    from moocore import hypervolume

    if not row.get("arrivals"):
        return row
    arrivals = np.array(row["arrivals"])
    gains = arrivals[(arrivals[:, 1:] < reference).all(axis=1), 0]  # the others add no volume
    moments = np.union1d(arrivals[0, 0], gains)
    moments = moments[np.unique(np.geomspace(1, len(moments), _MOST_STEPS).round().astype(int)) - 1]
    trace = [
        [moment, -float(hypervolume(arrivals[arrivals[:, 0] <= moment, 1:], ref=reference)), 0.0]
        for moment in moments.tolist()
    ]
    return row | {"f": trace[-1][1], "trace": trace}
