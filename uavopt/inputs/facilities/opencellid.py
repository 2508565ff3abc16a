"""OpenCellID's lists, whose rows are cells that phones have heard, and the masts behind them.

The positions are estimates, so the cells of one mast may lie kilometres apart.
"""

import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from uavopt.errors import some
from uavopt.inputs.archives import ZIPS, contents
from uavopt.inputs.cells import Column, plain, readings
from uavopt.inputs.facilities.ledger import Ledger, distinct
from uavopt.inputs.facilities.places import centres, places
from uavopt.inputs.records import Records
from uavopt.model.arrays import Array

_OPERATOR, _CELL = ("net", "mnc"), ("cell", "cellid", "cid")
HEADINGS = ("radio", "mcc", *_OPERATOR, *_CELL, "samples", "changeable", "updated")
UNUSED = ("area", "unit", "range", "created", "averagesignal")
_FIRST_LINE = re.compile(rb"\W*(radio\W+mcc\W|(GSM|UMTS|CDMA|LTE|NR)\W+\d+\W)")
_CELLS_A_STATION = 256  # in LTE, a cell's number is its base station's times this, plus its own
_ONE_STATION_M, _ONE_MAST_M = 3000, 200  # cells that lie so near are of one station, or mast
_EXACT = 1e9  # the weight, in measurements, of a position that the operator gave
_MOST_YEARS_UNSEEN = 5  # before the list's newest cell
_OLDEST_YEAR = 2015  # in which a cell may last have been seen, even if the whole list is old
_SECONDS_A_YEAR = 31_557_600


def is_opencellid(headings: Iterable[str]) -> bool:
    said = set(map(plain, headings))
    return all(said.intersection(one) for one in (["mcc"], _CELL, ["radio", "changeable"]))


def files_of_opencellid(path: Path) -> list[str]:
    """The names of such lists in a folder or a zip, if there are several: a country may have so."""
    if not path.is_dir() and path.suffix.lower() not in ZIPS:
        return []
    names = []
    with tempfile.TemporaryDirectory() as scratch:
        for file in filter(Path.is_file, contents(path, Path(scratch))):
            with file.open("rb") as text:
                names += [file.name] * bool(_FIRST_LINE.match(text.read(200)))
    return names if len(names) > 1 else []


def still_heard(records: Records) -> Records:
    """The cells that were heard lately, by the measure of the whole list."""
    updated = Ledger(records, []).get("updated")
    if updated is None:
        return records
    seconds = _numbers(updated, len(records))
    seconds[seconds > 1000 * _SECONDS_A_YEAR] /= 1000  # those were milliseconds
    year = 1970 + seconds // _SECONDS_A_YEAR
    is_a_date = ~(seconds > _SECONDS_A_YEAR)  # as a spreadsheet may have made of the Unix time
    year[is_a_date] = [_year_in(str(cell)) for cell in updated.cells[is_a_date]]
    records.warn(np.isnan(year), "kept, though the column 'updated' gives no year for it")
    since = max(int(np.nanmax(year, initial=0)) - _MOST_YEARS_UNSEEN, _OLDEST_YEAR)
    return records.without(year < since, f"cells that were last heard before {since}")


def _year_in(date: str) -> float:
    year = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", date)
    return int(year[0]) if year else np.nan


def masts(ledger: Ledger) -> tuple[Array, Array]:
    """For each cell, the number of its mast, and the weight of its position in that mast's."""
    records = ledger.records
    samples, changeable = ledger.get("samples"), ledger.get("changeable")
    weight = np.fmax(_numbers(samples, len(records)), 1)
    if changeable:
        weight[changeable.noting(np.full(len(records), None)).flags() == 0] = _EXACT
    apart_m = 2 * _ONE_STATION_M * _station_numbers(ledger)  # so that two stations never merge
    station = places(np.column_stack([records.xy, apart_m]), _ONE_STATION_M, weight)
    stations_m = centres(records.xy, station, weight)
    mast = places(stations_m, _ONE_MAST_M, np.bincount(station, weight))[station]

    ledger.tick(*(ledger.get(heading) for heading in HEADINGS + UNUSED))
    records.warnings.append(
        f"OpenCellID has {some(len(records), 'cell')} near the area, taken as "
        f"{some(mast.max() + 1, 'mast')}. It knows no heights, powers or damage, its positions may "
        "be a kilometre off, and its 'range' is no coverage; a list of your own is safer"
    )
    if samples:
        is_heard_once = np.bincount(mast, weight)[mast] == 1
        records.warn(is_heard_once, "taken as a mast on a single measurement, which may be false")
    return mast, weight


def _station_numbers(ledger: Ledger) -> Array:
    """A number that only the cells of one LTE base station share."""
    n_cells, radio = len(ledger.records), ledger.get("radio")
    station = _numbers(ledger.get(*_CELL), n_cells) // _CELLS_A_STATION
    is_lte = np.array([plain(one) == "lte" for one in radio.cells]) if radio else False
    station = np.where(is_lte & ~np.isnan(station), station, -1 - np.arange(n_cells))
    operator = [_numbers(ledger.get(*names), n_cells) for names in (["mcc"], _OPERATOR)]
    keys = np.nan_to_num(np.column_stack([*operator, station]))
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _numbers(column: Column | None, n_rows: int) -> Array:
    """Whole numbers, so that "1.280" has thousands. NaN for anything else, or for no column."""
    if column is None:
        return np.full(n_rows, np.nan)
    with suppress(ValueError, TypeError, OverflowError):  # all at once, if all are plain
        return column.cells.astype(object).astype(np.int64).astype(float)
    texts, which = distinct(column)
    numbers = [max(readings(plain(text)).values(), default=np.nan) for text in texts.cells]
    return np.array(numbers)[which]
