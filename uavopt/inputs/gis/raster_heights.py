"""From a raster's values to heights in metres, unless they cannot be heights."""

import re
from itertools import pairwise

import numpy as np

from uavopt.errors import InputError, choice
from uavopt.inputs.gis.read_rasters import Raster
from uavopt.inputs.vocabulary import words
from uavopt.model.arrays import Array
from uavopt.model.units import METRES

_METRES_IN = METRES | {"km": 1000.0, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_METRE = "(met(er|re|ro)s?|metri)"
_SPELLINGS = {
    "m": f"m|{_METRE}|ma[m]?sl|gpm",
    "ft": "ft|ftus|foot|feet",
    "km": f"km|kilo{_METRE}",
    "dm": f"dm|deci{_METRE}",
    "cm": f"cm|centi{_METRE}",
    "mm": f"mm|milli{_METRE}",
}
_COMPOUND = re.compile(r"[/^*²³]|[a-z]-?\d\b|\bper\b")  # as in m/s, m s-1 and m2 s-2
_HIGHEST_LAND_M, _DEEPEST_SEA_M = 9000, -11_000
# Beyond this, a few values are marks for a void. Many are heights in a small unit.
_MARKS_BEYOND_M, _MOST_MARKS, _HIGHEST_IN_ANY_UNIT = 32_000, 3, 9e6
_BLACK, _WHITE = 5, 250  # the greys of a picture are stretched from about 0 to about 255
_LIT_GREYS = (165, 190)  # the usual ones of a hillshade, which gives level ground 180
_LOWEST_RELIEF_M = 5  # lower "heights" in a small unit may well be rain or snow
_FEET_IN_DOUBT = (
    "the terrain's coordinates are in feet, but its heights are taken as metres; set terrain.unit "
    "to ft or m"
)


def in_metres(values: Array, raster: Raster, unit: str | None, warnings: list[str]) -> Array:
    """`unit` is the setting `terrain.unit`, which wins over what the file says."""
    said, declared = (raster.unit or "").strip(), _declared_unit(raster)
    name = raster.source.name
    if unit is not None:
        choice("terrain.unit", unit, _METRES_IN)
        if declared not in (None, unit):
            warnings.append(f"{name} says that it is in {declared}, but terrain.unit is {unit}")
    elif said and declared is None:
        raise InputError(
            f"its values are in {said!r}, which is no known unit of height; give a raster of "
            f"heights, or if they are in {_either(list(_METRES_IN))}, set terrain.unit to that"
        )
    elif declared is None:
        warnings += _doubts(values, raster)
    elif (
        declared in ("cm", "mm")
        and not (abs(values) * _METRES_IN[declared] > _LOWEST_RELIEF_M).any()
    ):
        warnings.append(f"{name} is in {declared} and nearly level; does it hold the ground?")
    unit = unit or declared or "m"
    values = np.where(np.abs(values) > _HIGHEST_IN_ANY_UNIT, np.nan, values)
    heights_m = values * _METRES_IN[unit]
    is_beyond = heights_m > _MARKS_BEYOND_M
    if len(np.unique(values[is_beyond])) <= _MOST_MARKS:
        heights_m[is_beyond] = np.nan
    if (heights_m > _HIGHEST_LAND_M).any():
        raise _too_high(float(np.nanmax(heights_m)), unit)
    return np.where(heights_m < _DEEPEST_SEA_M, np.nan, heights_m)


def _declared_unit(raster: Raster) -> str | None:
    """The unit of length that the raster declares, or that the heading of an XYZ grid names."""
    said = re.split(r"\(| above ", (raster.unit or "").lower())[0]
    if _COMPOUND.search(said):
        return None
    named = words(raster.title if raster.source.driver == "XYZ" else said)
    for before, word in pairwise(("", *named)):
        for unit, spelling in _SPELLINGS.items():
            if re.fullmatch(spelling, word) and not before.isdigit():  # "50 cm" is a cell's size
                return unit
    return None


def _doubts(values: Array, raster: Raster) -> list[str]:
    """Warnings about a raster that names no unit. One that is plainly a picture is refused."""
    doubts, name, known = [], raster.source.name, values[np.isfinite(values)]
    if re.search(r'UNIT\["[^"]*(foot|feet)', raster.crs or "", re.IGNORECASE):
        doubts.append(_FEET_IN_DOUBT)
    if "depth" in words(raster.title) and raster.scale > 0 and (known > 0).any():
        doubts.append(f"{name} calls its values depths, but those above 0 are taken as heights")
    confirm = "if it does hold heights in metres, set terrain.unit to m"
    is_grey = False
    if raster.is_of_bytes and len(known):
        if known.min() <= _BLACK and known.max() >= _WHITE:
            raise InputError(
                "its values are whole numbers from about 0 to 255, as in a grey picture such as a "
                f"hillshade; give the elevation model itself, or {confirm}"
            )
        is_grey = known.max() >= _WHITE or _LIT_GREYS[0] <= np.median(known) <= _LIT_GREYS[1]
    if is_grey or raster.has_palette:
        has = "a palette" if raster.has_palette else "values like the greys of a hillshade"
        doubts.append(f"{name} has {has}, and so may be a picture; {confirm}")
    return doubts


def _too_high(highest_m: float, unit: str) -> InputError:
    """The advice names only the units in which the heights could be true."""
    highest = highest_m / _METRES_IN[unit]
    fitting = [one for one, metres in _METRES_IN.items() if highest * metres <= _HIGHEST_LAND_M]
    if fitting[0] == "ft":
        cure = "if they are in feet, set terrain.unit to ft"
    else:
        cure = f"if they are in {_either(fitting)}, set terrain.unit to that"
    return InputError(f"it has heights of up to {highest_m:,.0f} m; {cure}")


def _either(units: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(units[:-1]), units[-1]]))
