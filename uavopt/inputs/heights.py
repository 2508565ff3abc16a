"""Heights as attribute tables give them: of buildings and no-fly zones."""

import math
import re
from collections.abc import Mapping

import numpy as np

from uavopt.inputs.cells import Column, plain, readings
from uavopt.inputs.column_labels import Field, Head
from uavopt.model.arrays import Array
from uavopt.model.units import METRES

STOREY_M = 3.0
_TALLEST_M = 1000  # a greater height is an altitude, or in another unit
_HEADINGS = {
    "height": re.compile(r"(building|bldg)?(height|hgt)(ft|feet)?|heightroof|measuredheight"),
    "storeys": re.compile(r"(building|num|noof|numberof)?(levels|floors|storeys|stories)"),
}
_TAGS = ("height", "building:levels")  # as OpenStreetMap has them
_FEET = re.compile(r"((?<![a-z])|height|hgt|agl)(ft|feet|foot)(?![a-z])|\d'(?!\d{3})")
_NUMBER = re.compile(r"-?\d+(?:[ ']\d{3}(?!\d))*(?:[\d.,]*\d)?")


def height_fields(head: Head) -> dict[str, Field]:
    """The columns that say how tall a building is, by role."""
    pairs = ((role, one) for one in reversed(head) for role in _HEADINGS)
    return {role: one for role, one in pairs if _HEADINGS[role].fullmatch(one.key)}


def heights_within(attributes: Mapping[str, Array]) -> dict[str, Array]:
    """The tags on height that GDAL leaves among OpenStreetMap's others, as columns of their own."""
    found: dict[str, Array] = {}
    for tag in _TAGS if "other_tags" in attributes else ():
        matches = (re.search(f'"{tag}"=>"(.*?)"', str(text)) for text in attributes["other_tags"])
        cells = np.array([match and match[1] for match in matches], dtype=object)
        found |= {tag: cells} if cells.any() and tag not in attributes else {}
    return found


def building_heights_m(columns: Mapping[str, Column], n_rows: int) -> Array:
    """Each row's height, or else that of its storeys. NaN where neither can be read."""
    heights_m = np.full(n_rows, np.nan)
    for role, scale in (("storeys", STOREY_M), ("height", 1)):
        if column := columns.get(role):
            texts, which = np.unique(column.texts(), return_inverse=True)
            given_m = scale * np.array([length_m(text, column.name) for text in texts])[which]
            heights_m = np.where((given_m > 0) & (given_m < _TALLEST_M), given_m, heights_m)
    return heights_m


def length_m(cell: object, unit: str = "") -> float:
    """The first number in a cell, or NaN. It is in feet if the cell or the text `unit` says so."""
    text = plain(cell)
    number = _NUMBER.search(text)
    if not number or not (found := readings(number[0])):
        return math.nan
    in_metres = re.search(r"\d\s*m(?![a-z]{2}\b)", text)
    in_feet = _FEET.search(text) or (_FEET.search(plain(unit)) and not in_metres)
    return found.get(".", max(found.values())) * METRES["ft" if in_feet else "m"]
