"""Signs that a file counts the same people twice, or counts a code. They only ever warn."""

from collections.abc import Iterator, Sequence

import numpy as np

from uavopt.inputs.cells import Column
from uavopt.model.arrays import Array

_CODES_FOR_UNKNOWN = (99, 255, 999, 9999, 99999, 999999)
_STANDS_OUT = 5  # times the next highest count
_FEWEST_IN_A_TOTAL = 20  # people. Smaller counts add up to each other by chance


def doubts(
    x: Array, y: Array, count: Array, dates: Sequence[Column]
) -> Iterator[tuple[Array, str]]:
    """Rows that are in doubt, and why."""
    is_counted = (count > 0).any()
    if not len(x) or not (dates or is_counted):
        return
    order = np.lexsort([y, x])
    is_new_place = np.append(True, (np.diff(x[order]) != 0) | (np.diff(y[order]) != 0))
    later, earlier = order[1:][~is_new_place[1:]], order[:-1][~is_new_place[1:]]
    for column in dates:
        if len(again := np.sort(later[column[later].texts() != column[earlier].texts()])):
            what = "at the place of an earlier one, but under another date in the column"
            cure = "all are added up, so if they are the same people, keep one date"
            yield again, f"{what} {column.name!r}: {cure}"
            return
    if is_counted:
        count, place = np.nan_to_num(count), np.empty(len(x), dtype=int)
        place[order] = np.cumsum(is_new_place)
        totals = _is_the_sum_of_the_others(count, place)
        totals |= _is_the_sum_of_the_others(count, 0 * place)
        yield totals, "with the sum of the others' counts: if that is a total, remove it"
        highest = count == count.max()
        if (
            count.max() in _CODES_FOR_UNKNOWN
            and 0 < _STANDS_OUT * count[~highest].max(initial=0) < count.max()
        ):
            yield highest, f"taken as {count.max():,.0f} people, which may be a code for unknown"


def _is_the_sum_of_the_others(count: Array, group: Array) -> Array:
    of_several = np.bincount(group, count > 0)[group] > 2
    return (
        of_several & (2 * count == np.bincount(group, count)[group]) & (count >= _FEWEST_IN_A_TOTAL)
    )
