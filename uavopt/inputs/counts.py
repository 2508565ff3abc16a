"""Which column holds the head count. One that is not certain is named, and never taken."""

import re
from collections.abc import Mapping

import numpy as np

from uavopt.inputs.column_labels import Field, Head, listing, named, the_one
from uavopt.inputs.embedded import KEY_AND_NUMBER, columns_within
from uavopt.inputs.settings import Settings
from uavopt.inputs.vocabulary import says, says_only
from uavopt.model.arrays import Array

_PLAINEST = ("count", "people", "persons")  # these win over any other heading
_HXL_COUNTS = {"#population", "#affected", "#inneed"}
# Any other attribute, such as +f, +hh or +injured, counts a part of the people or no heads at all.
_HXL_WHOLE = {"+total", "+all", "+ind", "+num", "+individuals", "+people", "+persons", "+idps"}
_HXL_WHOLE |= {"+idp", "+displaced", "+refugees", "+returnees", "+evacuated", "+evacuees"}
_HXL_WHOLE |= {"+current", "+estimated", *(f"+y{year}" for year in range(1990, 2100))}
_HRSL = re.compile(r"[a-z]{3}general20\d\d")  # the High Resolution Settlement Layer, by country
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_MOST_DATES = 4  # columns

_UNLIKELY, _A_NUMBER, _MAYBE, _OF_PEOPLE = range(4)


def count_field(
    head: Head, taken: set[int], settings: Settings, warnings: list[str]
) -> Field | None:
    """The column of head counts, if one is certain. `taken` has the indices of other roles."""
    if (fields := named(head, "count", settings)) is not None:
        return the_one(fields, head, "count", settings)
    free = [field for field in head if field.index not in taken]
    certain = _tagged(free) or the_one(_plainest(free), head, "count", settings) or _worded(free)
    others = sorted(
        (field for field in free if field is not certain), key=_likelihood, reverse=True
    )
    if certain and (rivals := [field for field in others if _rivals(field, certain)]):
        warnings.append(
            f"the people are counted by the column {certain.heading.strip()!r} alone, and not by "
            f"{listing(rivals)}; to take another, set users.count_column"
        )
    elif not certain and (likely := [one for one in others if _likelihood(one)[0] > _UNLIKELY]):
        warnings.append(
            "no column is certainly a head count, so each place is one person; if one of these is, "
            f"set users.count_column (the likeliest first): {listing(likely)}"
        )
    return certain


def is_a_guess(heading: str, settings: Settings) -> bool:
    """Whether a column of counts was taken for what it seems to mean, and so may be given up."""
    return not settings.get("users.count_column") and Field(0, heading).key not in _PLAINEST


def _tagged(head: Head) -> Field | None:
    fields = [one for one in head if one.hxl & _HXL_COUNTS and one.hxl <= _HXL_COUNTS | _HXL_WHOLE]
    return _alone(fields) or _alone([one for one in fields if one.hxl & {"+total", "+all"}])


def _plainest(head: Head) -> Head:
    return [field for field in head if field.key in _PLAINEST and not _tagged_otherwise(field)]


def _worded(head: Head) -> Field | None:
    fields = [one for one in head if _is_head_count(one) and not _tagged_otherwise(one)]
    largest = max(fields, key=lambda field: sum(field.numbers), default=None)
    return _alone(fields) or _alone(
        [one for one in fields if "total" in one.key and one is largest]
    )


def _rivals(field: Field, taken: Field) -> bool:
    """Whether `field` could as well be the count. A shapefile cuts headings to 8 letters or so."""
    is_twin = (
        len(taken.key) >= 8 and field.key.startswith(taken.key[:8]) and field.key[8:].isdigit()
    )
    is_larger = bool(field.hxl & _HXL_COUNTS) and sum(field.numbers) > sum(taken.numbers)
    return _is_head_count(field) or is_twin or is_larger


def _alone(fields: Head) -> Field | None:
    return fields[0] if len(fields) == 1 else None


def _tagged_otherwise(field: Field) -> bool:
    """Whether HXL says that the column is some other figure, such as households."""
    return bool(field.hxl & _HXL_COUNTS) and not field.hxl <= _HXL_COUNTS | _HXL_WHOLE


def _is_head_count(field: Field) -> bool:
    """Whether the heading leaves no doubt, and the cells are neither flags nor serial numbers."""
    is_flag = len(field.numbers) > 1 and set(field.numbers) == {0, 1}
    could_be = (field.numbers or not field.texts) and not is_flag and not _is_serial(field)
    return bool(could_be and (_means_heads(field.heading) or _HRSL.fullmatch(field.key)))


def _means_heads(heading: str) -> bool:
    if "%" in heading:
        return False
    heading = re.sub(r"^(\w+/)+(?=\w+_)", "", heading)  # the groups of a question in KoboToolbox
    return says_only(heading, "people", "count", "place", "shelter") or says_only(heading, "count")


def _is_serial(field: Field) -> bool:
    return len(field.numbers) > 2 and field.numbers[0] <= 1 and set(np.diff(field.numbers)) == {1}


def _likelihood(field: Field) -> tuple[int, bool, bool, float]:
    """Orders the columns that might hold a count. Of equals, the larger is likelier the whole."""
    heading, tagged = field.heading, bool(field.hxl & _HXL_COUNTS)
    could_count = any(field.numbers) and min(field.numbers) >= 0 and not _is_serial(field)
    if tagged or says(heading, "people", "count"):
        rank = _OF_PEOPLE if any(map(str.isdigit, "".join(field.texts))) else _UNLIKELY
    elif not field.numbers:  # such as "about 120 people" in a note
        in_words = any(says(text, "people") and re.search(r"\d", text) for text in field.texts)
        rank = _MAYBE if in_words else _UNLIKELY
    elif not could_count or says(heading, "other", "date", "lat", "lon", "x", "y", "zone"):
        rank = _UNLIKELY
    else:
        rank = _MAYBE if says(heading, "maybe") else _A_NUMBER
    whole = not says(heading, "part", "other") and not _tagged_otherwise(field)
    return rank, _is_head_count(field), whole, sum(field.numbers)


def date_fields(head: Head) -> Head:
    """The columns that may say when a row was counted."""
    headed = [one for one in head if "#date" in one.hxl or says(one.heading, "date")]
    dated = [one for one in head if one.texts and all(map(_DATE.match, one.texts))]
    return list({field.index: field for field in headed + dated}.values())[:_MOST_DATES]


def counts_within(attributes: Mapping[str, Array]) -> dict[str, Array]:
    """The head counts that are written within other attributes, as columns of their own."""
    return columns_within(attributes, KEY_AND_NUMBER, _means_heads)
