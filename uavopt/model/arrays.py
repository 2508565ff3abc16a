"""Array types, batches and threads, and distance queries whose memory stays bounded."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uavopt.lazy_imports import scipy

Array: TypeAlias = NDArray[Any]
Span: TypeAlias = tuple[Array, Array]  # the least and the most

ROUNDING = 1e-9  # the relative margin that searches and proofs leave for rounding errors
_BATCH_CELLS = 1 << 16  # temporaries of this size stay in the processor's cache
_OUR_THREADS = "uavopt"  # by this name they know to start no more of their own
_KEPT_BYTES = 30_000_000
_HILBERT_LEVELS = 20  # a metre in the widest area
_FEW_SITES, _WORTH_A_TREE = 30, 200_000  # for fewer distances, the import takes longer than they do

# Once glibc has seen a block of this size freed, it keeps smaller ones for reuse. Otherwise every
# temporary array waits for fresh pages.
np.empty(_KEPT_BYTES, np.uint8)


def batches(n_rows: int, cells_per_row: int) -> Iterator[slice]:
    """Slices of `n_rows` that each span a bounded number of cells."""
    step = max(1, _BATCH_CELLS // max(1, cells_per_row))
    return (slice(start, start + step) for start in range(0, n_rows, step))


def in_threads(work: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
    """`work` for each task, on as many threads as NUMBA_NUM_THREADS or the cores allow."""
    tasks = list(tasks)
    threads = len(tasks) > 1 and int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)
    if threads <= 1 or threading.current_thread().name.startswith(_OUR_THREADS):
        return [work(task) for task in tasks]
    return list(_pool(threads, os.getpid()).map(work, tasks))


@lru_cache(maxsize=4)
def _pool(threads: int, process: int) -> Any:
    """Threads take long to start, and so are kept. They do not survive into a forked `process`."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, _OUR_THREADS)


def piecewise(function: Callable[..., Any], *columns: Array) -> Array:
    """`function` of long `columns`, row by row, in pieces that fit the cache and on all threads."""
    if len(columns[0]) <= 4 * _BATCH_CELLS:
        return np.asarray(function(*columns))

    def work(rows: slice) -> Array:
        return np.asarray(function(*(column[rows] for column in columns)))

    return np.concatenate(in_threads(work, batches(len(columns[0]), 2)), axis=-1)


def squared_distances(sites: Array, points: Array) -> Array:
    """Horizontally, from `sites` (..., k, 2+) to `points` (..., n, 2+): (..., k, n)."""
    dx = sites[..., :, None, 0] - points[..., None, :, 0]
    dy = sites[..., :, None, 1] - points[..., None, :, 1]
    return dx * dx + dy * dy


def nearest(sites: Array, points: Array, count: int = 1) -> Array:
    """For each point, the indices of its `count` nearest sites, nearest first: (n, count)."""
    if len(sites) > _FEW_SITES and len(sites) * len(points) > _WORTH_A_TREE:
        return scipy.spatial.KDTree(sites[:, :2]).query(points[:, :2], range(1, count + 1))[1]
    found = np.empty((len(points), count), dtype=np.intp)
    for rows in batches(len(points), len(sites)):
        squared = squared_distances(points[rows], sites)
        found[rows] = (
            squared.argmin(1)[:, None] if count == 1 else squared.argsort(1, "stable")[:, :count]
        )
    return found


def running_sums(values: Array, starts: Array, group: Array) -> Array:
    """Cumulative sums that begin anew at each of `starts`. `group` is each value's place in it."""
    sums = np.cumsum(values)
    return sums - (sums - values)[starts][group]


def gaps_m(positions_m: Array) -> Array:
    """Each position's horizontal distance to the nearest other one."""
    if len(positions_m) < 2:
        return np.full(len(positions_m), np.inf)
    other = nearest(positions_m, positions_m, 2)[:, 1]
    return np.hypot(*(positions_m[other, :2] - positions_m[:, :2]).T)


def halves(low: Array, high: Array, axis: Array) -> tuple[Array, Array]:
    """Boxes (b, 3), each cut in two along its `axis`: (2b, 3)."""
    cut = np.arange(3) == axis[:, None]
    middle = (low + high) / 2
    second_low, first_high = np.where(cut, middle, low), np.where(cut, middle, high)
    return np.vstack([low, second_low]), np.vstack([first_high, high])


def hilbert_index(xy: Array) -> Array:
    """Each point's place along Hilbert's curve through their bounding square.

    Points whose indices are close are close in the plane.
    """
    side = 1 << _HILBERT_LEVELS
    scale = (side - 1) / max(np.ptp(xy, axis=0).max(), 1e-9)
    x, y = ((xy - xy.min(axis=0)) * scale).astype(np.int32).T
    index = np.zeros(len(xy), dtype=np.int64)
    for level in reversed(range(_HILBERT_LEVELS)):
        east, north = (x >> level) & 1, (y >> level) & 1
        index = 4 * index + ((3 * east) ^ north)
        mirror = (east & ~north) * (side - 1)  # turn the quadrant, so that the curve runs on
        x, y = np.where(north, x, y ^ mirror), np.where(north, y, x ^ mirror)
    return index


def maximal_rows(sets: Array) -> Array:
    """The rows of a table of truths that no other row includes. Of equal rows, the first."""
    order = np.argsort(-sets.sum(axis=1), kind="stable")
    left, kept = np.packbits(sets[order], axis=1), []
    left = np.pad(left, ((0, 0), (0, -left.shape[1] % 8))).view(np.uint64)
    while len(order):
        kept.append(order[0])
        has_others = (left & ~left[0]).any(axis=1)
        order, left = order[has_others], left[has_others]
    return np.array(kept, dtype=int)
