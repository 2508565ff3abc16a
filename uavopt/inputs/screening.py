"""Judging the rows that lie in the area: their flaws, and counts that cannot be true.

A column that was only guessed to hold head counts never stops a file. What cannot be used of it is
given up, with a warning.
"""

from dataclasses import replace

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.counts import is_a_guess
from uavopt.inputs.heights import STOREY_M
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array, gaps_m

# People a square metre. A packed hall has the first, and an emergency shelter's floor the second.
# The densest camps and city districts have less than the third, streets included.
_PACKED, _SHELTERED, _DENSEST_GROUND = 2.0, 0.25, 0.15
_LEAST_IN_DOUBT = 20  # people. So many may be in any building
_REPEATS = 5  # rows with one count, which may then be the total for them all
_CELL_SAMPLES = 1000


def without_flaws(records: Records, settings: Settings) -> Records:
    """Refuse a cell that cannot be read. A guessed count that is negative is one withheld."""
    guessed = is_a_guess(records.counted_by, settings)
    for flaws in [records.flaw] if guessed else [records.flaw, records.count_flaw]:
        for flaw in filter(None, flaws):
            raise InputError(flaw)
    why = f"a negative count in the column {records.counted_by!r}, as for one that is withheld"
    records = records.without(records.count < 0, why)
    records.require_some()
    if not (unread := records.count_flaw.astype(bool)).any():
        return records
    records.warn(unread, f"taken as one person, as in {records.count_flaw[unread][0]}")
    return replace(records, count=np.where(unread, np.nan, records.count))


def with_plausible_counts(records: Records, is_building: Array, settings: Settings) -> Records:
    """Warn of counts that do not fit their places. Give up a guessed column that is mostly so."""
    count = np.nan_to_num(records.count)
    if not (large := count >= _LEAST_IN_DOUBT).any():
        return records
    _, same, times = np.unique(count, return_inverse=True, return_counts=True)
    is_repeated = times[same] >= _REPEATS
    most = np.where(is_building, np.where(is_repeated, _SHELTERED, _PACKED), _DENSEST_GROUND)
    too_many = large & (count > most * _room_m2(records, is_building, large & is_repeated))
    column = f" in the column {records.counted_by!r}" * bool(records.counted_by)
    is_total = too_many & is_repeated & (is_building | ~records.shaped) & (records.unit != "cell")
    mostly = count[is_total | (too_many & is_building)].sum() > count.sum() / 2
    if mostly and is_a_guess(records.counted_by, settings):
        records.warnings.append(
            f"the counts{column} are more than their places hold, as if a village's total stood on "
            "each of its buildings, and are not taken; if they are right, set users.count_column"
        )
        return replace(records, count=np.full(len(count), np.nan), counted_by="")
    records.warn(
        too_many, f"with more people{column} than seem to fit; is it a total or a density?"
    )
    return records


def _room_m2(records: Records, is_building: Array, points_in_doubt: Array) -> Array:
    """A building's floors, an area or a cell. A point has the square up to its nearest like."""
    if records.scatter:  # the spread of random points in a parallelogram gives its area
        xy = records.scatter(records.row[:1].repeat(_CELL_SAMPLES), np.random.default_rng(0))
        return np.full(len(records), 12 * np.sqrt(np.linalg.det(np.cov(xy))))
    room_m2 = np.full(len(records), np.inf)
    if (shaped := records.shaped).any():
        area_m2 = shapely.area(records.shape[shaped])
        room_m2[shaped] = np.where(area_m2 > 0, area_m2, np.inf)
        room_m2[is_building] *= np.fmax(records.height[is_building] // STOREY_M, 1)
    points = points_in_doubt & ~shaped
    spots, spot = np.unique(records.x[points] + 1j * records.y[points], return_inverse=True)
    room_m2[points] = gaps_m(np.column_stack([spots.real, spots.imag]))[spot] ** 2
    return room_m2
