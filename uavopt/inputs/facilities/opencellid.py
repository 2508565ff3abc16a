"""Reading OpenCellID's list of cells, as masts."""

import re
import tempfile
from pathlib import Path

import numpy as np

from uavopt.errors import InputError
from uavopt.heavy import pandas
from uavopt.inputs.archives import contents
from uavopt.inputs.files import check_size
from uavopt.inputs.records import Records
from uavopt.model.space.crs import WGS84

_COLUMNS = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"]  # those after are no use
_FIRST_LINE = re.compile(
    rb"(radio,mcc,net,area,cell,unit,lon,lat,|(GSM|UMTS|CDMA|LTE|NR)(,-?\d*){5},)"
)
_CELLS_A_STATION = 256  # in LTE, a cell's number is its base station's times this, plus its own
_SAME_MAST_DEGREES = 0.002  # about 200 m


def read_opencellid(path: Path, warnings: list[str]) -> Records | None:
    """None if the file is not in that format. It may lack its heading, as downloads do."""
    with tempfile.TemporaryDirectory() as scratch:
        files = [file for file in contents(path, Path(scratch)) if _has_the_format(file)]
        if not files:
            return None
        check_size(files)
        options = {"names": _COLUMNS, "usecols": range(len(_COLUMNS)), "encoding": "latin-1"}
        try:
            cells = pandas.concat([pandas.read_csv(file, dtype=str, **options) for file in files])
        except ValueError as error:
            raise InputError(
                f"it begins as OpenCellID's lists do, but is damaged: {error}"
            ) from error
    cells = cells[cells["lon"] != "lon"].reset_index(drop=True)
    numbers = cells[["cell", "lon", "lat"]].apply(pandas.to_numeric, errors="coerce")
    if (damaged := numbers.isna().any(axis=1)).any():
        raise InputError(
            f"cell {damaged.idxmax() + 1} of OpenCellID's list has no number or position"
        )
    alone = -1 - np.arange(len(cells))
    station = (numbers["cell"] // _CELLS_A_STATION).where(cells["radio"] == "LTE", alone)
    stations = numbers.groupby(
        [cells["mcc"], cells["net"], station], sort=False, dropna=False
    ).median()
    lon_lat = stations[["lon", "lat"]].to_numpy()
    first = np.sort(np.unique((lon_lat / _SAME_MAST_DEGREES).round(), axis=0, return_index=True)[1])
    warnings.append(
        f"OpenCellID's {len(cells):,} cells are taken as {len(first):,} masts that all work. That "
        "list knows no heights, powers or damage, its positions may be a kilometre off, and its "
        "'range' is no coverage; a list of your own is safer"
    )
    rows = np.arange(len(first)) + 1
    return Records.of(
        rows,
        lon_lat[first, 0],
        lon_lat[first, 1],
        {},
        set(),
        crs=WGS84,
        unit="mast",
        warnings=warnings,
    )


def _has_the_format(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as start:
        return bool(
            _FIRST_LINE.match(start.read(200).removeprefix(b"\xef\xbb\xbf").replace(b'"', b""))
        )
