"""Reading the positions of a fleet from a uavs.csv, as it was written or as someone edited it."""

import csv
import io
from pathlib import Path

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.cells import Column, decimal_marks, plain
from uavopt.inputs.files import read_text
from uavopt.model import Scenario
from uavopt.model.arrays import Array

ROUNDING_M = 0.1  # by which a spreadsheet, or a turn through degrees, may shift a position
_READ = ("uav", "lat", "lon", "x_m", "y_m", "z_m", "channel")
_WORKED_OUT = (
    "power_w users ground_m site parent gateway airtime link_m link_margin_db link_airtime base "
    "tethered was load_down load_up"
)


def read_fleet(
    path: Path, scenario: Scenario, before_m: Array | None, warnings: list[str]
) -> tuple[Array, Array | None]:
    """The positions (K, 3), and the channels if the file has them.

    A row may give its position both in metres and in degrees. Where the two differ, the one counts
    that is not a position of the fleet `before_m` the edit. Failing that, the degrees do.
    """
    with naming(path):
        columns = _columns(path, warnings)
        in_metres, in_degrees = _points(columns, "x_m", "y_m"), _points(columns, "lat", "lon")
        if scenario.projection is None:
            in_degrees[:] = np.nan
        elif (has_degrees := np.isfinite(in_degrees).all(axis=1)).any():
            if (np.abs(in_degrees[has_degrees]) > (90, 180)).any():
                raise InputError("a lat is beyond 90 or a lon beyond 180; are they swapped?")
            in_degrees[has_degrees] = scenario.projection.points_m(in_degrees[has_degrees])
        xy_m = _chosen(in_metres, in_degrees, before_m, columns["row"], warnings)
        positions_m = np.column_stack([xy_m, columns.get("z_m", np.full(len(xy_m), np.nan))])
        if len(lacking := columns["row"][~np.isfinite(positions_m).all(axis=1)]):
            pairs = "lat and lon or x_m and y_m" if scenario.projection else "x_m and y_m"
            raise InputError(f"row {lacking[0]} needs {pairs}, and the height z_m")
        channel = columns.get("channel")
        if channel is not None and (np.nan_to_num(channel) % 1).any():
            raise InputError("a channel is a whole number; correct it, or leave the cell empty")
    channel = None if channel is None else np.nan_to_num(channel, nan=-1).astype(int)
    return unrounded(positions_m, scenario), channel


def unrounded(positions_m: Array, scenario: Scenario) -> Array:
    """A position that misses an allowed one only by rounding is taken to be that one."""
    return scenario.airspace.unrounded(positions_m, ROUNDING_M)


def _columns(path: Path, warnings: list[str]) -> dict[str, Array]:
    """Those that are read, by heading, and the number of each `row` in the file."""
    text = read_text(path, warnings)
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        rows = list(enumerate(csv.reader(io.StringIO(text), delimiter=separator), 1))
    except csv.Error as error:
        raise InputError(f"it cannot be read as CSV ({error})") from error
    rows = [(number, row) for number, row in rows if any(cell.strip() for cell in row)]
    headings = [plain(cell) for cell in rows[0][1]] if rows else []
    if len(rows) < 2 or "z_m" not in headings:
        raise InputError("a fleet is a plan.json, or a uavs.csv with z_m and a row for each UAV")
    if twice := [one for one in _READ if headings.count(one) > 1]:
        raise InputError(f"there are two columns {twice[0]!r}; keep one")
    for number, row in rows[1:]:
        if any(cell.strip() for cell in row[len(headings) :]):
            raise InputError(f"row {number} has more cells than the header; is a comma amiss?")
    if unread := [one for one in headings if one and one not in (*_READ, *_WORKED_OUT.split())]:
        warnings.append(f"{path.name}: these columns are not read: {', '.join(unread)}")
    numbers = np.array([number for number, _ in rows[1:]])
    cells = [row + [""] * (len(headings) - len(row)) for _, row in rows[1:]]
    found = {
        heading: Column(heading, np.array([row[index] for row in cells], dtype=object), numbers)
        for index, heading in enumerate(headings)
        if heading in _READ[1:]
    }
    marks = decimal_marks(list(found.values())) or {"." if separator == "," else ","}
    return {"row": numbers} | {heading: one.numbers(marks) for heading, one in found.items()}


def _points(columns: dict[str, Array], *keys: str) -> Array:
    unknown = np.full(len(columns["row"]), np.nan)
    return np.column_stack([columns.get(key, unknown) for key in keys])


def _chosen(
    in_metres: Array, in_degrees: Array, before_m: Array | None, rows: Array, warnings: list[str]
) -> Array:
    """Each row's point, from its metres or from its degrees, which are given in metres too."""
    differ = np.linalg.norm(in_metres - in_degrees, axis=1) > ROUNDING_M
    is_old = np.zeros((2, len(rows)), dtype=bool)
    if before_m is not None and len(before_m):
        off_m = np.array([in_metres, in_degrees])[:, :, None] - before_m[:, :2]
        is_old = np.linalg.norm(off_m, axis=3).min(axis=2) <= ROUNDING_M
    metres_were_edited = differ & is_old[1] & ~is_old[0]
    what = (
        "whose x_m and y_m are not their lat and lon. Those count; to use the metres, delete them"
    )
    warnings += counted(rows[differ & (is_old[0] == is_old[1])], "row", what)
    by_degrees = (differ & ~metres_were_edited) | ~np.isfinite(in_metres).all(axis=1)
    return np.where(by_degrees[:, None], in_degrees, in_metres)
