"""Coordinate systems: which we accept, and the way from each to WGS 84."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.inputs.records import WGS84
from uavopt.model.arrays import Array

Transform = Callable[[Array, Array], tuple[Array, Array]]
LOCAL = "local"
_WGS84_RADIUS_M = 6_378_137
# A bare name is looked up among PROJ's own data, but a path or an address could be anything.
_NAMES_A_PATH = re.compile(
    r"""(grids|init|file|model)(\s*=\s*"*[^\s"]*|\s*\[\s*"[^"]*"\s*,\s*"[^"]*|"\s*,\s*"[^"]*)[/\\]""",
    re.I,
)


def coordinate_system(crs: Any) -> Any:
    """`crs` as pyproj's, if it gives places on the Earth's surface and names no other file."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    cure = f"set users.crs to a code such as 'EPSG:32633', or to '{LOCAL}' for plain metres"
    if _NAMES_A_PATH.search(str(crs)):
        raise InputError(f"its coordinate system names a file, and such are never opened; {cure}")
    try:
        system = CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(f"cannot use the coordinate system {str(crs)[:60]!r}; {cure}") from error
    if system.is_geocentric:
        raise InputError(
            f"{system.name} is geocentric, in metres from the centre of the Earth; convert it to "
            "latitude and longitude"
        )
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"cannot use the coordinate system {system.name!r}; {cure}")
    return system


def to_wgs84(crs: Any, warnings: list[str]) -> Transform:
    """From (x, y) in `crs` to (lon, lat). A shift of datum that is only a guess gets a warning."""
    system = coordinate_system(crs)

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


@contextmanager
def offline_transformer(source: Any, target: Any) -> Iterator[Any]:
    """A pyproj Transformer in (x, y) order that fetches no grids, whatever PROJ's settings say."""
    from pyproj import Transformer, network
    from pyproj.exceptions import ProjError

    was_online = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(f"cannot convert from its coordinate system ({error})") from error
    finally:
        network.set_network_enabled(was_online)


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
    import shapely

    return shapely.transform(shapes, lambda xy: np.column_stack(transform(*xy.T)))
