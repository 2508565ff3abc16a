"""Coordinate systems: which we accept, and converting between them with no network."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uavopt.errors import InputError

WGS84 = "EPSG:4326"
# A bare name is looked up among PROJ's own data, but a path or an address could be anything.
_NAMES_A_PATH = re.compile(
    r"""(grids|init|file|model)(\s*=\s*"*[^\s"]*|\s*\[\s*"[^"]*"\s*,\s*"[^"]*|"\s*,\s*"[^"]*)[/\\]""",
    re.I,
)


def coordinate_system(crs: Any, cure: str) -> Any:
    """`crs` as pyproj's, if it gives places on the Earth's surface and names no other file."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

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
