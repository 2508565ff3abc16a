"""Which column of a list of sites names their maps of losses."""

import os
from pathlib import Path

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column
from uavopt.inputs.facilities.ledger import RASTER_ENDINGS, Ledger
from uavopt.inputs.vocabulary import says

_PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".kmz", ".ppm")  # to be refused, and not passed over


def map_files(ledger: Ledger, folder: Path) -> tuple[Path, ...]:
    """Each site's map, or none. A column headed "map" may as well hold the numbers of sheets."""
    found = [column for column in ledger if _names_maps(column, folder)]
    if not found:
        return ()
    if len(found) > 1 or not _is_headed_as_maps(found[0]):
        headings = " and ".join(repr(column.name) for column in found)
        raise InputError(
            f"it is not clear whether {headings} names the sites' maps of losses; head the column "
            "that does 'map', and remove the others"
        )
    ledger.tick(column := found[0])
    for text in counted(column.rows[column.missing()], column.unit, "with no map"):
        raise InputError(f"{text}; give each site one, in the column {column.name!r}")
    return tuple(_beside(folder, name) for name in column.texts())


def _names_maps(column: Column, folder: Path) -> bool:
    names = [name for name in set(column.texts()) if name]
    rasters = [name for name in names if name.lower().endswith(RASTER_ENDINGS)]
    if not _is_headed_as_maps(column):
        return any(_exists(folder, name) for name in rasters)
    is_picture = any(name.lower().endswith(_PICTURE_ENDINGS) for name in names)
    return bool(rasters) or is_picture or any(_exists(folder, name) for name in names)


def _is_headed_as_maps(column: Column) -> bool:
    return says(column.name, "map") or "loss" in column.name.lower()


def _exists(folder: Path, name: str) -> bool:
    return os.path.isfile(_beside(folder, name))  # unlike Path's, it takes a name of any length


def _beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")
