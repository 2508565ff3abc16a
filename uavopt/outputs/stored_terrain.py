"""A terrain as the plan file holds it: written, and read back."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from uavopt.errors import choice, number, whole
from uavopt.model import Terrain
from uavopt.model.ground.terrain import MAX_CELLS, ElevationFile

_KINDS = ("<f4", "<f8")  # little-endian floats


def terrain_data(terrain: Terrain) -> dict[str, Any]:
    """The heights lose nothing. All first bytes come before all second ones, which packs better."""
    heights_m = terrain.heights_m
    kind = next(k for k in _KINDS if np.array_equal(heights_m.astype(k), heights_m, equal_nan=True))
    planes = heights_m.astype(kind).reshape(-1, 1).view(np.uint8).T
    return {
        **({"files": [file._asdict() for file in terrain.files]} if terrain.files else {}),
        "crs": terrain.crs,
        "transform": terrain.transform,
        "shape": heights_m.shape,
        "dtype": kind,
        "heights_m": base64.b64encode(zlib.compress(planes.tobytes())).decode(),
    }


def stored_terrain(data: dict[str, Any]) -> Terrain:
    kind = np.dtype(choice("terrain.dtype", data["dtype"], _KINDS))
    shape = [whole("terrain.shape", size, 2) for size in data["shape"]]
    most_bytes = min(math.prod(shape), MAX_CELLS) * kind.itemsize
    try:
        packed = zlib.decompressobj().decompress(base64.b64decode(data["heights_m"]), most_bytes)
    except zlib.error as error:
        raise ValueError(f"its terrain cannot be unpacked: {error}") from error
    planes = np.frombuffer(packed, np.uint8).reshape(kind.itemsize, -1)
    heights_m = planes.T.copy().view(kind).reshape(shape)
    files = [
        ElevationFile(str(file["name"]), number("terrain.files.cell_m", file["cell_m"], 0))
        for file in data.get("files", [])
    ]
    return Terrain(heights_m, transform=data["transform"], crs=data["crs"], files=files)
