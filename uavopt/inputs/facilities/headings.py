"""What a heading in a list of facilities means, for certain or perhaps."""

import re
from functools import cache, lru_cache

from uavopt.inputs.vocabulary import meaning, words

# Units that are written alike in all languages. Other spellings are in the vocabulary.
METRIC_SYMBOLS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3}
POWER_SYMBOLS = {"mw": "mW", "kw": "kW", "dbm": "dBm", "dbw": "dBW"}

_OF_EITHER = ("antenna", "mast", "qualifier")
_OF_A_HEIGHT = ("height", "ground", "sea", "metres", "feet", *_OF_EITHER)
_OF_A_POWER = ("power", "eirp", "erp", "watts", *_OF_EITHER)
_OF_A_STATE = ("state", "working", "ruined", "down")
_SIGNS = {
    "height": ("height", "altitude", "ground", "sea", "feet"),
    "power": ("power", "eirp", "erp", "watts"),
    "state": _OF_A_STATE,
    "map": ("map",),
}
_MIXED_CASE_UNITS = re.compile(r"dB[mWi]|[mk]W(?![a-z])")
_DOTTED_INITIALS = re.compile(r"\b([^\W\d])\.\s?(?=[^\W\d]\b)")  # as in "a.s.l." or "ü. M."
_SHORTEST_STEM = 5  # letters of a word that is still known within another, as in "LicStatus"


@lru_cache(maxsize=1000)
def terms(text: str) -> frozenset[str]:
    """The words of a heading or a cell, with compounds such as "Antennenhöhe" taken apart."""
    text = _DOTTED_INITIALS.sub(r"\1", text)
    text = _MIXED_CASE_UNITS.sub(lambda unit: f" {unit[0].lower()} ", text)
    found: set[str] = set()
    for word in words(text):
        parts = _known_parts().findall(word)
        found.update(parts if "".join(parts) == word else [word])
    return frozenset(found)


def has(said: frozenset[str], *kinds: str) -> bool:
    """Whether any of these terms is of one of the `kinds` of the vocabulary."""
    return not said.isdisjoint(meaning(*kinds))


def is_a_height(heading: str) -> bool:
    """Whether the heading is that of the height of an antenna or a mast, and of nothing else."""
    said = terms(heading)
    is_implied = "agl" in said or said - meaning("metres", "feet") == {"mast"}
    is_named = has(said, "height") or is_implied
    # "Ground height" is the ground's own, unlike "height above ground".
    is_of_the_ground = has(frozenset(words(heading)[:1]) - {"agl"}, "ground")
    allowed = meaning(*_OF_A_HEIGHT, "filler").union(METRIC_SYMBOLS)
    is_unit_unclear = words(heading)[-1:] == ("in",) or (has(said, "metres") and has(said, "feet"))
    return is_named and said <= allowed and not is_of_the_ground and not is_unit_unclear


def is_a_power(heading: str) -> bool:
    """Whether the heading is that of a transmitter's power, unlike "backup power"."""
    said = terms(heading)
    is_named = has(said, "power", "eirp", "erp") or (len(said) > 1 and _has_a_power_unit(said))
    is_bare_unit = heading.strip().lower() in ("watts", "dbm")
    return (is_named or is_bare_unit) and said <= meaning(*_OF_A_POWER, "filler").union(
        POWER_SYMBOLS
    )


def is_a_state(heading: str) -> bool:
    """Whether the heading is that of a state, if perhaps of another thing's: "generator status"."""
    return _holds(heading, "state") or is_a_plain_state(heading)


def is_a_plain_state(heading: str) -> bool:
    """Whether the heading is like "status", or asks yes or no, like "operational"."""
    said = frozenset(term for term in terms(heading) if not term.isdigit())
    plain = meaning(*_OF_A_STATE, "negation", "linking", "filler", "mast", "place")
    return has(said, *_OF_A_STATE) and said <= plain


def might_hold(heading: str) -> str | None:
    """Which of "height", "power", "state" and "map" the heading gives a sign of."""
    if _has_a_power_unit(terms(heading)):
        return "power"
    return next((what for what, kinds in _SIGNS.items() if _holds(heading, *kinds)), None)


def _has_a_power_unit(said: frozenset[str]) -> bool:
    return has(said, "watts") or not said.isdisjoint(POWER_SYMBOLS)


def _holds(heading: str, *kinds: str) -> bool:
    """Whether a word of these kinds is in the heading, if only as a part of a longer one."""
    stems = (word for word in meaning(*kinds) if len(word) >= _SHORTEST_STEM)
    run_together = "".join(words(heading))
    return has(terms(heading), *kinds) or any(stem in run_together for stem in stems)


@cache
def _known_parts() -> re.Pattern[str]:
    known = meaning(*_OF_A_HEIGHT, *_OF_A_POWER, "measure").union(METRIC_SYMBOLS, POWER_SYMBOLS)
    return re.compile("|".join(sorted(known, key=lambda word: (-len(word), word))))
