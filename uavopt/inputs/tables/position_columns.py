"""Which columns of a table say where a row is."""

import re

from uavopt.errors import InputError
from uavopt.inputs.column_labels import Field, Head, listing, named, the_one
from uavopt.inputs.columns import Roles
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.notations import notation_of
from uavopt.inputs.vocabulary import SIDES, meaning, says, says_only, words

_DEGREES, _METRES = ("lon", "lat"), ("x", "y")
_LIKE_DEGREES = re.compile(r"^[nsew+-]?\s*\d{1,3}([.,]\d{3}|\s*[°:]|\s\d)")
_WHOLE_DEGREES = re.compile(r"^[nsew+-]?\s*\d{1,3}([.,]0*)?\s*°?$")
_LIKE_A_PART = re.compile(r"^\d")
_LIKE_METRES = re.compile(r"^-?\d{5,8}([.,]\d*)?$")


def names_a_pair(head: Head, settings: Settings) -> bool:
    """Whether the headings or tags alone show a pair of coordinates, or the named column."""
    return bool(named(head, "position", settings) or _pair(head, settings))


def position_columns(head: Head, settings: Settings) -> Roles:
    """The columns of a table that place its rows, by role.

    They are lon and lat, perhaps with their minutes, seconds and sides; or x, y, zone and band;
    and `position`, which holds a place in one cell.
    """
    if fields := named(head, "position", settings):
        return {"position": fields[0]}
    pair = _pair(head, settings)
    found = {role: the_one(fields, head, role, settings) for role, fields in pair.items()}
    if "lat" in found:
        for role in _DEGREES:
            found |= _parts_of_an_angle(head, role, pair[role][0])
            found[f"{role} side"] = _side_field(head, role)
    if "x" in found and not settings.get("users.crs"):
        found |= {role: _zone_field(head, role) for role in ("zone", "band")}
    if not any(settings.get(f"users.{role}_column") for role in (*_DEGREES, *_METRES)):
        found["position"] = _position_field(head, bool(pair), settings)
    if not (roles := {role: field for role, field in found.items() if field}):
        raise no_position_error(head, settings)
    return roles


def no_position_error(head: Head, settings: Settings) -> InputError:
    """For a table in which no row names the coordinates. It lists the likely columns."""
    for role in (*_DEGREES, *_METRES, "position"):
        the_one((named(head, role, settings) or [])[:1], head, role, settings)
    likely = [field for field in head if _mostly(field, _LIKE_DEGREES)]
    likely += [field for field in head if says(field.heading, *_DEGREES, *_METRES)]
    likely += [field for field in head if _mostly(field, _LIKE_METRES)]
    likely = list({field.index: field for field in likely}.values())
    seen = f"the likely ones are {listing(likely, 8)}"
    if not likely:
        seen = f"the top row has {listing(head, 12) or 'nothing'}"
    return InputError(
        f"found no header with columns x and y, or lat and lon ({seen}); rename the columns, or "
        "set users.lat_column and users.lon_column, or users.x_column and users.y_column"
    )


def _pair(head: Head, settings: Settings) -> dict[str, Head]:
    """The columns that could be each of two coordinates.

    Named columns win, then HXL tags, then degrees over metres. Among headings, degrees that have
    their minutes beside them win, and then plain ones.
    """
    pairs = [_DEGREES, _METRES]
    pairs = [p for p in pairs if any(settings.get(f"users.{r}_column") for r in p)] or pairs
    found = []
    for pair in pairs:
        plain, compound = _plain(head, pair), _compound(head, pair)
        mixed = [one or other for one, other in zip(plain, compound, strict=True)]
        for way in (_tagged(head, pair), _whole_degrees(head, pair), plain, compound, mixed):
            chosen = [named(head, role, settings) for role in pair]
            fields = [way[i] if one is None else one for i, one in enumerate(chosen)]
            if all(fields):
                found.append(dict(zip(pair, fields, strict=True)))
                break
    # In several languages the words for latitude and longitude also mean a width and a length.
    if len(found) == 2 and (lat := found[0]["lat"][0]).key not in ("lat", "latitude"):
        return found[0 if not lat.texts or _mostly(lat, _LIKE_DEGREES) else 1]
    return found[0] if found else {}


def _tagged(head: Head, pair: tuple[str, str]) -> list[Head]:
    return [[field for field in head if field.hxl >= {"#geo", f"+{role}"}] for role in pair]


def _whole_degrees(head: Head, pair: tuple[str, str]) -> list[Head]:
    """The columns of degrees whose minutes stand in another column."""
    if pair != _DEGREES:
        return [[], []]
    return [
        [one for one in head if says(one.heading, role) and _parts_of_an_angle(head, role, one)][:1]
        for role in pair
    ]


def _plain(head: Head, pair: tuple[str, str]) -> list[Head]:
    return [[field for field in head if field.key in meaning(role)] for role in pair]


def _compound(head: Head, pair: tuple[str, str]) -> list[Head]:
    """Headings such as "_location_latitude". Those count whose other words have a match."""
    rests = [
        [
            (
                field,
                tuple(word for word in words(field.heading) if word not in meaning(role, *SIDES)),
            )
            for field in head
            if says(field.heading, role) and not says(field.heading, other)
            if not field.texts or any(map(str.isdigit, "".join(field.texts)))
            if pair == _DEGREES or not set(words(field.heading)) & {"north", "east"}
        ]
        for role, other in (pair, pair[::-1])
    ]
    shared = {rest for _, rest in rests[0]} & {rest for _, rest in rests[1]}
    return [
        [one for one, rest in listed if rest in shared or (not shared and _is_angle(one, pair))]
        for listed in rests
    ]


def _is_angle(field: Field, pair: tuple[str, str]) -> bool:
    return pair == _DEGREES and _mostly(field, _LIKE_DEGREES)


def _mostly(field: Field, pattern: re.Pattern[str]) -> bool:
    return 2 * sum(bool(pattern.search(text)) for text in field.texts) > len(field.texts)


def _parts_of_an_angle(head: Head, role: str, degrees: Field) -> Roles:
    """The columns that hold the minutes and the seconds of `degrees`, if those are whole."""
    if says(degrees.heading, "minutes") or not _mostly(degrees, _WHOLE_DEGREES):
        return {}
    found: Roles = {}
    free = [one for one in head if not one.texts or any(map(_LIKE_A_PART.match, one.texts))]
    for step, part in enumerate(("minutes", "seconds"), 1):
        alike = meaning(role, part, *SIDES).union(words(degrees.heading))
        for field in (one for one in free if one is not degrees):
            # A heading such as "Min" names no coordinate, and belongs to the degrees before it.
            belongs = says(field.heading, role) or field.index == degrees.index + step
            if belongs and says(field.heading, part) and alike.issuperset(words(field.heading)):
                found[f"{role} {part}"] = field
    return found if f"{role} minutes" in found else {}


def _side_field(head: Head, role: str) -> Field | None:
    """The column that says north or south, or east or west, for the coordinate of this `role`."""
    sides = meaning("north", "south") if role == "lat" else meaning("east", "west") | {"o"}
    for field in head:
        is_headed_so = (
            not field.key or field.key in meaning("band") or says(field.heading, role, "band")
        )
        if (
            is_headed_so
            and field.texts
            and all("".join(words(text)) in sides for text in field.texts)
        ):
            return field
    return None


def _zone_field(head: Head, role: str) -> Field | None:
    return next((field for field in head if says_only(field.heading, role, "zone")), None)


def _position_field(head: Head, has_pair: bool, settings: Settings) -> Field | None:
    """The column whose cells are places. To a pair of coordinates, only footprints add."""
    if named(head, "position", settings) is not None:
        return None
    fields = [field for field in head if field.texts and notation_of(field.texts)]
    outlined = [field for field in fields if any("polygon" in text[:80] for text in field.texts)]
    if has_pair:  # an outline that several rows share is their district's, and not their own
        outlined = [field for field in outlined if len(set(field.texts)) == len(field.texts)]
    return the_one(outlined if outlined or has_pair else fields, head, "position", settings)
