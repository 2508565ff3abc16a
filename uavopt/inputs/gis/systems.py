"""The way from any coordinate system to WGS 84."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from uavopt.lazy_imports import shapely
from uavopt.model.arrays import Array
from uavopt.model.space.crs import WGS84, coordinate_system, offline_transformer

Transform = Callable[[Array, Array], tuple[Array, Array]]
LOCAL = "local"
USERS_CURE = f"set users.crs to a code such as 'EPSG:32633', or to '{LOCAL}' for plain metres"
_WGS84_RADIUS_M = 6_378_137


def to_wgs84(crs: Any, warnings: list[str]) -> Transform:
    """From (x, y) in `crs` to (lon, lat). A shift of datum that is only a guess gets a warning."""
    system = coordinate_system(crs, USERS_CURE)

    def transform(x: Array, y: Array) -> tuple[Array, Array]:
        with offline_transformer(system, WGS84) as transformer:
            lon, lat = np.array(transformer.transform(x.tolist(), y.tolist()))
            # PROJ picks its way point by point, so we ask at the outermost ones.
            outermost = {x.argmin(), x.argmax(), y.argmin(), y.argmax()} if len(x) else set()
            rough = any(_is_ballpark(transformer, x[i], y[i]) for i in outermost)
        warning = (
            f"PROJ knows no shift from the datum of {system.name!r} to WGS 84 here, and makes a "
            "ballpark guess; positions may be off by hundreds of metres, so check one on a map"
        )
        if rough and not _on_a_global_datum(system) and warning not in warnings:
            warnings.append(warning)
        return lon, lat

    return transform


def _is_ballpark(transformer: Any, x: float, y: float) -> bool:
    from pyproj.exceptions import ProjError

    transformer.transform(x, y)
    with suppress(ProjError):  # raised where there was only one way, or none was needed
        transformer = transformer.get_last_used_operation()
    return "ballpark geo" in transformer.description.lower()


def _on_a_global_datum(system: Any) -> bool:
    """Whether the datum goes unnamed but has WGS 84's shape, as in most systems written by hand."""
    unnamed = system.datum.name.lower().startswith("unknown")
    return unnamed and system.ellipsoid.semi_major_metre == _WGS84_RADIUS_M


def moved_shapes(shapes: Array, transform: Transform) -> Array:
    return shapely.transform(shapes, lambda xy: np.column_stack(transform(*xy.T)))
