"""The words of a heading, and what they mean. The words themselves are in vocabulary.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

SIDES = ("north", "east", "south", "west")  # the kinds of word that give a coordinate its sign
_IDEOGRAPHS = re.compile("[\u3040-\u9fff]")  # Chinese and Japanese set no spaces between words
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_LONGEST = 200  # characters of a heading that are looked at


@cache
def _languages() -> list[dict[str, str]]:
    return list(tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).values())


@cache
def meaning(*kinds: str) -> frozenset[str]:
    """The words of these kinds in all languages, as `words` gives them."""
    listed = (language.get(kind, "") for language in _languages() for kind in kinds)
    return frozenset(_folded(" ".join(listed)).split())


@lru_cache(maxsize=1000)
def words(heading: str) -> tuple[str, ...]:
    """Such as ("no", "of", "evacuees") for "No. of Évacuees"."""
    text = _folded(_CAMEL_HUMP.sub(" ", heading[:_LONGEST]))
    if _IDEOGRAPHS.search(text):
        text = _known_ideographs().sub(r" \g<0> ", text)
    return tuple(_WORD.findall(text))


def says(heading: str, *kinds: str) -> bool:
    """Whether any word of `heading` is of one of these kinds."""
    return not meaning(*kinds).isdisjoint(words(heading))


def says_only(heading: str, kind: str, *others: str) -> bool:
    """Whether `heading` has a word of this `kind`, and else only filler, years and the `others`."""
    telling = [word for word in words(heading) if not _is_year(word)]
    bare = "".join(word for word in telling if word not in meaning("filler"))
    if meaning(kind) & {bare, "".join(telling)}:
        return True
    return says(heading, kind) and meaning(kind, "filler", *others).issuperset(telling)


def code_pages() -> list[str]:
    return " ".join(language.get("code_pages", "") for language in _languages()).split()


def _is_year(word: str) -> bool:
    return len(word) == 4 and word.startswith(("19", "20"))


def _folded(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return letters if letters.isascii() else "".join(_unaccented(letters))


def _unaccented(letters: str) -> Iterator[str]:
    return (letter for letter in letters if not unicodedata.combining(letter))


@cache
def _known_ideographs() -> re.Pattern[str]:
    kinds = {kind for language in _languages() for kind in language}
    known = filter(_IDEOGRAPHS.search, meaning(*sorted(kinds)))
    return re.compile("|".join(sorted(known, key=lambda word: (-len(word), word))))
