"""Which columns say who is at a place: how many, by what name, and whether indoors."""

import difflib
from collections.abc import Callable
from typing import NamedTuple

from uavopt.inputs.column_labels import Field, Head, listing, named, the_one
from uavopt.inputs.counts import count_field, date_fields
from uavopt.inputs.heights import height_fields
from uavopt.inputs.records import ATTRIBUTE
from uavopt.inputs.row_traits import trait_fields
from uavopt.inputs.settings import NO_PEOPLE, Settings
from uavopt.inputs.vocabulary import says, says_only, words
from uavopt.model.since_version import AddedWarning

Roles = dict[str, Field]

_SPELLINGS = {
    "indoor": ("indoor", "indoors", "isindoor", "inside"),
    "depth": ("depth", "indoordepth"),
}
_OTHER_UNITS = {"ft", "feet", "km", "mi", "miles"}


class NoPeople(NamedTuple):
    """Tells a reader that the rows stand for no people, but for towers or the like.

    keeps       whether a column is to be kept among the attributes of the records
    osm_layers  the layers of an OpenStreetMap file to read, if not the usual one
    """

    keeps: Callable[[Field], bool]
    osm_layers: tuple[str, ...] = ()


def find_columns(head: Head, position: Roles, settings: Settings, warnings: list[str]) -> Roles:
    """The columns to read, by role. Those of the `position` are known already."""
    if NO_PEOPLE in settings:
        return _columns_of_things(head, position, settings[NO_PEOPLE], warnings)
    found = dict(position)
    warnings += _named_in_vain(position, settings)
    for role, spellings in _SPELLINGS.items():
        fields = named(head, role, settings)
        spelled = [field for field in head if field.key in spellings]
        if field := the_one(spelled if fields is None else fields, head, role, settings):
            found[role] = field
        elif fields is None:
            warnings += [
                f"column {field.heading!r} is not read; if it holds {role}, set users.{role}_column"
                for field in head
                if role in words(field.heading)
                or difflib.get_close_matches(field.key, [role], cutoff=0.85)
            ]
    warnings += _units_not_applied(found)

    names = named(head, "name", settings)
    if field := the_one((_names(head) if names is None else names)[:1], head, "name", settings):
        found["name"] = field
    found |= trait_fields(head, settings, warnings)
    taken = {field.index for field in found.values()}
    if field := count_field(head, taken, settings, warnings):
        found["count"] = field
    if field and "indoor" not in found and settings.get("users.indoor_share") is None:
        warnings += _shelter_hint(head, found.get("name"))
    found |= height_fields(head)
    return found | {f"date {field.index}": field for field in date_fields(head)}


def _columns_of_things(head: Head, position: Roles, wanted: NoPeople, warnings: list[str]) -> Roles:
    warnings += _units_not_applied(position)
    found = dict(position)
    if names := _names(head):
        found["name"] = names[0]
    taken = {field.index for field in found.values()}
    kept = (field for field in head if field.index not in taken and wanted.keeps(field))
    return found | {f"{ATTRIBUTE}{field.index}": field for field in kept}


def _named_in_vain(position: Roles, settings: Settings) -> list[str]:
    """The keys that name a column for the position, which is then taken from elsewhere."""
    roles = [role for role in ("x", "y", "lat", "lon", "position") if role not in position]
    source = listing(list(position.values())) or "the geometry"
    return [
        AddedWarning(f"{key} has no effect as the positions are read from {source}")
        for key in (f"users.{role}_column" for role in roles)
        if settings.get(key)
    ]


def _units_not_applied(found: Roles) -> list[str]:
    return [
        f"the {role} column is read as it stands: ({unit}) is not applied"
        for role, field in found.items()
        for unit in _OTHER_UNITS.intersection(words(field.heading))
    ]


def _names(head: Head) -> Head:
    """The columns that could label a row, the likeliest first."""
    worded = [field for field in head if not field.numbers]
    return [
        *(field for field in head if field.key in ("name", "label")),
        *(field for field in head if field.hxl >= {"#loc", "+name"} or field.hxl == {"#loc"}),
        *(field for field in worded if says_only(field.heading, "name", "place", "shelter")),
        *(field for field in worded if says_only(field.heading, "place", "shelter")),
        *(field for field in worded if says_only(field.heading, "shelter")),
    ]


def _shelter_hint(head: Head, name: Field | None) -> list[str]:
    labels = name.texts if name else []
    named_so = 2 * sum(says(label, "shelter") for label in labels) > len(labels)
    if not named_so and not any(says(field.heading, "shelter") for field in head):
        return []
    return [
        "the counts seem to be of people in shelters, and no column says who is indoors; "
        "walls take far more power, so set users.indoor_share (1 is everyone, 0 nobody)"
    ]
