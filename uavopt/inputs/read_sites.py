"""Reading the places that UAVs may hover above, from a file in any of the users' formats."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.formats import read_records
from uavopt.inputs.gis.geography import sites_in_metres
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.model import Area, Projection, Sites
from uavopt.model.arrays import Array
from uavopt.model.space.area import MAX_EXTENT_M

_MAP_ENDINGS = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".kmz", ".asc")


def with_sites(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> tuple[Area, list[Path]]:
    """`area` with its grid or its sites, and each site's map of losses if the file names any.

    An area that is not given grows to hold the sites.
    """
    area = replace(area, grid_m=settings.get("area.grid_m"))
    if not (file := settings.get("area.sites_file")):
        if "area.sites_crs" in settings:
            raise InputError("area.sites_crs is for area.sites_file; add that, or leave it out")
        return area, []
    told: list[str] = []
    reading = {f"users.{role}_column": "" for role in ("indoor", "depth", "count")}
    with naming(f"area.sites_file {file}"):
        records = read_records(Path(file), reading, told)
        if not len(records):
            raise InputError("; ".join(["there are no sites in it", *told]))
        records = sites_in_metres(records, projection, settings)
        xy_m = np.column_stack([records.x, records.y])
        if not settings.keys() & {"area.bbox", "area.x_m", "area.y_m"}:
            _refuse_strays(records, xy_m, area)
            area = area.holding(xy_m)
        if not area.holds(xy_m).any():
            raise InputError("every site is outside the area; widen it, or check area.sites_crs")
        records = records.without(~area.holds(xy_m), "outside the area")
        maps = _maps(Path(file), records)
        sites = Sites(records.x, records.y, records.name, records.height if maps else None)
    warnings += [f"sites: {text}" for text in told]
    return replace(area, sites=sites), maps


def _maps(file: Path, records: Records) -> list[Path]:
    names = records.loss_map
    if not any(name.lower().endswith(_MAP_ENDINGS) for name in names):
        return []  # such a column may as well hold a sheet's number
    lacking = records.row[(names == "") | ~(records.height >= 1)]
    for text in counted(lacking, records.unit, "with no map, or no height of at least 1 m"):
        raise InputError(f"{text}; give each site both, in the columns 'map' and 'height'")
    return [file.parent / name.replace("\\", "/") for name in names]


def _refuse_strays(records: Records, xy_m: Array, area: Area) -> None:
    """The area would grow to hold a site whose position is mistyped."""
    away_m = np.hypot(*(xy_m - xy_m.clip(*np.transpose([area.x_m, area.y_m]))).T)
    what = f"up to {away_m.max() / 1e3:,.0f} km from the users"
    for text in counted(records.row[~(away_m <= MAX_EXTENT_M / 2)], records.unit, what):
        raise InputError(f"{text}; are the two coordinates swapped? If not, check area.sites_crs")
