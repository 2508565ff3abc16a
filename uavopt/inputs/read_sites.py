"""Reading the places that UAVs may hover above, from a file in any of the users' formats."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from uavopt.errors import naming
from uavopt.inputs.formats import read_records
from uavopt.inputs.gis.geography import sites_in_metres
from uavopt.inputs.settings import Settings
from uavopt.model import Area, Projection, Sites


def with_sites(
    area: Area, projection: Projection | None, settings: Settings, warnings: list[str]
) -> Area:
    """`area` with its grid or its sites. An area that is not given grows to hold the sites."""
    area = replace(area, grid_m=settings.get("area.grid_m"))
    if not (file := settings.get("area.sites_file")):
        return area
    told: list[str] = []
    reading = {f"users.{role}_column": "" for role in ("indoor", "depth", "count")}
    with naming(file):
        records = sites_in_metres(read_records(Path(file), reading, told), projection, settings)
        xy_m = np.column_stack([records.x, records.y])
        if not settings.keys() & {"area.bbox", "area.x_m", "area.y_m"}:
            corners_m = np.vstack([xy_m, np.transpose([area.x_m, area.y_m])])
            x_m, y_m = np.transpose([corners_m.min(axis=0), corners_m.max(axis=0)])
            area = replace(area, x_m=tuple(x_m), y_m=tuple(y_m))
        records = records.without(~area.holds(xy_m), "outside the area")
        sites = Sites(records.x, records.y, records.name)
    warnings += [f"sites: {text}" for text in told]
    return replace(area, sites=sites)
