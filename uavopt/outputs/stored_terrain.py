"""A terrain and a table of losses as the plan file holds them: written, and read back."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from uavopt.errors import choice, number, whole
from uavopt.model import LossTable, Sites, Terrain
from uavopt.model.arrays import Array
from uavopt.model.ground.terrain import MAX_CELLS, ElevationFile

_KINDS = ("<f4", "<f8")  # little-endian floats


def packed(values: Array, key: str) -> dict[str, Any]:
    """An array, with nothing lost. All first bytes come before all second ones, to pack well."""
    kind = next(k for k in _KINDS if np.array_equal(values.astype(k), values, equal_nan=True))
    planes = values.astype(kind).reshape(-1, 1).view(np.uint8).T
    text = base64.b64encode(zlib.compress(planes.tobytes())).decode()
    return {"shape": values.shape, "dtype": kind, key: text}


def unpacked(data: dict[str, Any], key: str, most_cells: int) -> Array:
    kind = np.dtype(choice("dtype", data["dtype"], _KINDS))
    shape = [whole("shape", size, 1) for size in data["shape"]]
    most_bytes = min(math.prod(shape), most_cells) * kind.itemsize
    try:
        raw = zlib.decompressobj().decompress(base64.b64decode(data[key]), most_bytes)
    except zlib.error as error:
        raise ValueError(f"its {key} cannot be unpacked: {error}") from error
    return (
        np.frombuffer(raw, np.uint8).reshape(kind.itemsize, -1).T.copy().view(kind).reshape(shape)
    )


def losses_data(table: LossTable) -> dict[str, Any]:
    assert table.people is not None
    return {"people": table.people.tolist(), **packed(table.loss_db, "loss_db")}


def stored_losses(data: dict[str, Any], sites: Sites | None) -> LossTable:
    """Its rows are for the `sites` of the plan's area."""
    if sites is None or sites.z_m is None:
        raise ValueError("its losses have no sites with heights")
    loss_db = unpacked(data, "loss_db", len(sites.z_m) * len(data["people"]))
    return LossTable(np.column_stack([sites.xy_m, sites.z_m]), loss_db, data["people"])


def terrain_data(terrain: Terrain) -> dict[str, Any]:
    return {
        **({"files": [file._asdict() for file in terrain.files]} if terrain.files else {}),
        "crs": terrain.crs,
        "transform": terrain.transform,
        **packed(terrain.heights_m, "heights_m"),
    }


def stored_terrain(data: dict[str, Any]) -> Terrain:
    heights_m = unpacked(data, "heights_m", MAX_CELLS)
    files = [
        ElevationFile(str(file["name"]), number("terrain.files.cell_m", file["cell_m"], 0))
        for file in data.get("files", [])
    ]
    return Terrain(heights_m, transform=data["transform"], crs=data["crs"], files=files)
