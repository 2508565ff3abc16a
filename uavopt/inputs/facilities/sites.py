"""Reading sites and other points, from a file in any of the users' formats."""

from dataclasses import replace
from pathlib import Path

from uavopt.errors import InputError, counted, naming
from uavopt.inputs.formats import read_records
from uavopt.inputs.gis.geography import sites_in_metres
from uavopt.inputs.records import Records
from uavopt.inputs.settings import Settings
from uavopt.model import Area, Projection, Sites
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
    with naming(f"area.sites_file {file}"):
        records = sites_in_metres(read_points(Path(file), "sites", told), projection, settings)
        if not settings.keys() & {"area.bbox", "area.x_m", "area.y_m"}:
            refuse_strays(records, area)
            area = area.holding(records.xy)
        if not area.holds(records.xy).any():
            raise InputError("every site is outside the area; widen it, or check area.sites_crs")
        records = records.without(~area.holds(records.xy), "outside the area")
        maps = _maps(Path(file), records)
        sites = Sites(records.x, records.y, records.name, records.height if maps else None)
    warnings += [f"sites: {text}" for text in told]
    return replace(area, sites=sites), maps


def read_points(file: Path, kind: str, warnings: list[str]) -> Records:
    """Rows that stand for no people."""
    reading = {f"users.{role}_column": "" for role in ("indoor", "depth", "count")}
    if not len(records := read_records(file, reading, warnings)):
        raise InputError("; ".join([f"there are no {kind} in it", *warnings]))
    return records


def _maps(file: Path, records: Records) -> list[Path]:
    names = records.loss_map
    if not any(name.lower().endswith(_MAP_ENDINGS) for name in names):
        return []  # such a column may as well hold a sheet's number
    lacking = records.row[(names == "") | ~(records.height >= 1)]
    for text in counted(lacking, records.unit, "with no map, or no height of at least 1 m"):
        raise InputError(f"{text}; give each site both, in the columns 'map' and 'height'")
    return [file.parent / name.replace("\\", "/") for name in names]


def refuse_strays(records: Records, area: Area) -> None:
    """The area would grow to hold a point whose position is mistyped."""
    away_m = area.away_m(records.xy)
    what = f"up to {away_m.max() / 1e3:,.0f} km from the users"
    for text in counted(records.row[~(away_m <= MAX_EXTENT_M / 2)], records.unit, what):
        raise InputError(f"{text}; are the two coordinates swapped? If not, check their system")
