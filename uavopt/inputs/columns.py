"""Which column of a header holds what."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

from uavopt.errors import InputError, unknown
from uavopt.inputs.cells import plain
from uavopt.inputs.settings import Settings

_SPELLINGS = {
    "lat": ("lat", "latitude", "gpslatitude", "latitud", "latitudine"),
    "lon": ("lon", "lng", "long", "longitude", "gpslongitude", "longitud", "longitudine"),
    "x": ("x", "easting", "east", "xcoord", "xcoordinate"),
    "y": ("y", "northing", "north", "ycoord", "ycoordinate"),
    "indoor": ("indoor", "indoors", "isindoor", "inside"),
    "depth": ("depth", "indoordepth"),
    "count": ("count", "people", "persons"),
    "name": ("name", "label"),
}
# Words that suggest a role, but not surely enough to act on.
_HINTS = {
    "count": "count|people|person[aen]*s?|pop|population|occupants|residents|inhabitants|"
    "individuals|households|families|users|total"
}
_OTHER_UNITS = re.compile(r"\((ft|feet|km|mi|miles|°?[sw])\)")
_UNITS = re.compile(r"(?<=[\W_])(m|met(re|er)s?|deg(rees)?|dd|wgs ?84|y/n|yes/no)\W*$")
ATTRIBUTES = ("indoor", "depth", "count", "name")


def _key(heading: object) -> str:
    return re.sub(r"[\W_]", "", _UNITS.sub("", plain(heading)))


def position_roles(header: Sequence[object], settings: Settings) -> tuple[str, ...]:
    """("lon", "lat"), ("x", "y"), or nothing. Named columns win, and then degrees over metres."""
    pairs = [("lon", "lat"), ("x", "y")]
    named = [pair for pair in pairs if any(settings.get(f"users.{r}_column") for r in pair)]
    found = (p for p in named or pairs if all(_matches(header, role, settings) for role in p))
    return next(found, ())


def find_columns(
    header: Sequence[object], roles: Sequence[str], settings: Settings, warnings: list[str]
) -> dict[str, int]:
    """The index of the column for each of `roles` that the header has."""
    found = {}
    for role in roles:
        matches, named = _matches(header, role, settings), settings.get(f"users.{role}_column")
        if len(matches) > 1 and role != "name":
            both = " and ".join(repr(str(header[i])) for i in matches)
            raise InputError(
                f"columns {both} could be {role}; rename one, or set users.{role}_column"
            )
        if matches:
            found[role] = matches[0]
            if unit := _OTHER_UNITS.search(plain(header[matches[0]])):
                warnings.append(f"the {role} column is read as it stands: {unit[0]} is not applied")
        elif named:
            raise unknown(f"users.{role}_column", named, map(str, header))
        elif named is None and role != "name":
            warnings += [
                f"column {str(heading)!r} is not read; if it holds {role}, set users.{role}_column"
                for heading in header
                if re.search(rf"(?<![a-z])({_HINTS.get(role, role)})(?![a-z])", plain(heading))
                or difflib.get_close_matches(_key(heading), [role], cutoff=0.85)
            ]
    return found


def no_position_error(header: Sequence[object], settings: Settings) -> InputError:
    """For a table in which no row names a pair of coordinates."""
    for role in ("lon", "lat", "x", "y"):
        named = settings.get(f"users.{role}_column")
        if named and not _matches(header, role, settings):
            return unknown(f"users.{role}_column", named, map(str, header))
    seen = ", ".join(repr(str(heading)[:30]) for heading in header[:12])
    return InputError(
        f"found no header with columns x and y, or lat and lon (the top row has "
        f"{seen or 'nothing'}); rename the columns, or set users.lat_column and users.lon_column, "
        "or users.x_column and users.y_column"
    )


def _matches(header: Sequence[object], role: str, settings: Settings) -> list[int]:
    named = settings.get(f"users.{role}_column")
    if named is None:
        return [i for i, heading in enumerate(header) if _key(heading) in _SPELLINGS[role]]
    exact = [i for i, heading in enumerate(header) if named and str(heading) == named]
    return exact or [
        i for i, heading in enumerate(header) if named and plain(heading) == plain(named)
    ]
