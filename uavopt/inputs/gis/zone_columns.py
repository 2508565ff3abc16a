"""The floors and ceilings of no-fly zones, where a layer has them among its attributes.

A column named "ceiling" may be a zone's top, or the greatest height that may be flown beneath it.
A wrong guess would send a UAV into the zone, so a column that is in doubt is named and not read.
"""

import math
import re
from dataclasses import replace
from itertools import compress

from uavopt.errors import InputError, naming, unknown
from uavopt.inputs.cells import is_missing, plain
from uavopt.inputs.gis.read_geozones import Volume
from uavopt.inputs.heights import length_m
from uavopt.inputs.settings import Settings
from uavopt.inputs.vocabulary import words
from uavopt.model.space.zones import WHOLE_COLUMN_M, Limit

LIMIT_KEYS = ("area.no_fly_floor_column", "area.no_fly_ceiling_column")
_OF_HEIGHT = re.compile(r"ceil|floor|lower|upper|height|^alt|^(min|max)alt|^(top|base|bottom)$")
_OF_UNIT = {"unit", "units", "uom"}
_A_UNIT = re.compile(r"(?<![a-z])(m|met(er|re)s?|ft|feet|foot)(?![a-z])")
_REFERENCES = {"AMSL": {"amsl", "msl", "asl", "qnh"}, "AGL": {"agl"}}
_ENDS = ({"min", "lower", "floor", "base", "bottom"}, {"max", "upper", "ceiling", "top"})
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d?\.\d{3}(?![\d.,])")
_NO_LIMIT = {"gnd", "sfc", "ground", "surface", "unl", "unltd", "unlimited"}


def with_tabled_limits(
    volumes: list[Volume], settings: Settings, warnings: list[str]
) -> list[Volume]:
    """`volumes` with the limits in the columns that the settings name, or that leave no doubt."""
    headings = list(dict.fromkeys(heading for volume in volumes for heading in volume.facts))
    floor, ceiling = (settings.get(key) for key in LIMIT_KEYS)
    for key, heading in zip(LIMIT_KEYS, (floor, ceiling), strict=True):
        if heading and heading not in headings:
            raise unknown(key, heading, headings)
    if floor is None and ceiling is None:
        floor = _height_allowed(volumes, headings, warnings)
    if not floor and not ceiling:
        return volumes
    return [_limited(volume, floor, ceiling) if volume.facts else volume for volume in volumes]


def _height_allowed(volumes: list[Volume], headings: list[str], warnings: list[str]) -> str | None:
    """The column of the heights that may be flown, as on the FAA's facility maps.

    No zone's top is at 0, so a lone "ceiling" that is 0 anywhere must be meant in that way.
    """
    of_height = [name for name in headings if any(map(_OF_HEIGHT.search, words(name)))]
    if [plain(name) for name in of_height] == ["ceiling"]:
        closed = [one for one in volumes if length_m(one.facts.get(of_height[0])) == 0]
        if closed and _A_UNIT.search(_unit_of(closed[0], of_height[0])):
            warnings.append(
                f"the column {of_height[0]!r} is taken as the greatest height that may be flown "
                "in each no-fly zone"
            )
            return of_height[0]
    if of_height:
        unread = ", ".join(map(repr, of_height))
        warnings.append(
            f"the no-fly zones are taken to hold at all heights, and {unread} "
            f"is not read; set {LIMIT_KEYS[0]} for the height above which a zone begins, and "
            f"{LIMIT_KEYS[1]} for that at which it ends"
        )
    return None


def _limited(volume: Volume, floor: str | None, ceiling: str | None) -> Volume:
    with naming(volume.label):
        low, high = map(_limit, (volume, volume), (floor, ceiling), WHOLE_COLUMN_M)
        if low.reference == high.reference and low.height_m >= high.height_m:
            raise InputError(
                f"its floor is not below its ceiling; check {' and '.join(LIMIT_KEYS)}"
            )
    return replace(volume, floor=low, ceiling=high)


def _limit(volume: Volume, heading: str | None, none_m: float) -> Limit:
    cell = volume.facts.get(heading or "")
    if not heading or is_missing(cell) or plain(cell) in _NO_LIMIT:
        return Limit(none_m)
    unit = _unit_of(volume, heading)
    height_m, said = length_m(cell, unit), f"{plain(cell)} {unit}"
    references = _references_in(plain(cell)) or _references_in(unit) or ["AGL"]
    doubts = {
        "is no height in a known unit": math.isnan(height_m)
        or (height_m and not _A_UNIT.search(said))
        or "fl" in words(said),
        "may have thousands or decimals": isinstance(cell, str)
        and _THOUSANDS_OR_DECIMALS.match(plain(cell)),
        "may be above the ground or the sea": len(references) > 1,
    }
    for doubt in compress(doubts, doubts.values()):
        raise InputError(
            f"column {heading!r}: {str(cell)[:40]!r} {doubt}; write it like '120 m' or "
            "'3500 ft AMSL', or add a column 'unit'"
        )
    return Limit(min(height_m, WHOLE_COLUMN_M[1]), references[0])


def _references_in(text: str) -> list[str]:
    return [name for name, spellings in _REFERENCES.items() if spellings.intersection(words(text))]


def _unit_of(volume: Volume, heading: str) -> str:
    """All that bears on a column's unit: its heading, and the cells of columns like "upper_ref"."""
    own, said = set(words(heading)), list(words(heading))
    of_the_other_end = {word for end in _ENDS if not end & own for word in end}
    for other, cell in volume.facts.items():
        if (named := set(words(other))) & of_the_other_end:
            continue
        is_sibling = other != heading and words(other)[:1] == words(heading)[:1]
        if is_sibling or (named & _OF_UNIT and named <= _OF_UNIT | own | {"dimensions"}):
            said.append(plain(cell))
    return " ".join(said)
