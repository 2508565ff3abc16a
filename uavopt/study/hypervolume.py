"""Scoring runs on a problem of several objectives, by the hypervolume and IGD+ of their fronts."""

from itertools import zip_longest
from typing import Any

import numpy as np

from uavopt.model.arrays import Array
from uavopt.study.points import from_data

Row = dict[str, Any]
_BEYOND_NADIR = 0.1  # of each objective's range, so that the ends of a front count too
_MOST_STEPS = 100  # in a trace


def joint_front(rows: list[Row]) -> Array:
    """The front of all the runs together, a row a point."""
    from moocore import filter_dominated

    points = np.array([point[1:] for row in rows for point in row["arrivals"]])
    return filter_dominated(points) if len(points) else points


def reference_point(best: Array) -> Array:
    """A little beyond the worst of each objective on the front `best`."""
    if not len(best):
        return np.empty(0)
    span = np.ptp(best, axis=0)
    return best.max(axis=0) + _BEYOND_NADIR * np.where(span > 0, span, 1 + np.abs(best[0]))


def front(row: Row) -> list[Row]:
    """The run's last front: when each point came, its objectives, and its variables if stored."""
    from moocore import is_nondominated

    arrivals = np.array(row["arrivals"])
    last = arrivals[is_nondominated(arrivals[:, 1:])].tolist()
    return [
        {"n_evals": int(at), **{f"f{i}": one for i, one in enumerate(f, 1)}, "x": x}
        for (at, *f), x in zip_longest(last, map(from_data, row.get("points", [])))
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


def igd_plus(row: Row, reference: Array) -> float:
    """The mean distance by which the run's front falls short of each point of `reference`.

    Each objective is divided by its range on `reference`, if it has one. This is Ishibuchi and
    others' modified inverted generational distance (EMO 2015). A run with no front has infinity.
    """
    import moocore

    if not row.get("arrivals"):
        return np.inf
    span = np.ptp(reference, axis=0)
    span = np.where(span > 0, span, 1)
    found = moocore.filter_dominated(np.array(row["arrivals"])[:, 1:])
    return float(moocore.igd_plus(found / span, ref=reference / span))
