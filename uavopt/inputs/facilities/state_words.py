"""What the words of a cell say about a facility's state."""

import re
from typing import NamedTuple

from uavopt.inputs.vocabulary import meaning, words

BAD_NEWS = ("ruined", "down")
_BETWEEN_CLAUSES = re.compile(r"[,;.()/]| - ")


class Verdict(NamedTuple):
    """Whether the words hold any good news and any bad news, and whether all were understood."""

    is_good: bool
    is_bad: bool
    is_whole: bool


def verdict(text: str, bad: tuple[str, ...] = BAD_NEWS) -> Verdict:
    """Of such as "not operational" or "working, no damage". `bad` are kinds of the vocabulary."""
    news = [one for clause in _BETWEEN_CLAUSES.split(text) for one in _news(words(clause), bad)]
    known = meaning("working", "power", "negation", "filler", "mast", "linking", *bad)
    return Verdict(any(news), not all(news), known.issuperset(words(text)))


def _news(clause: tuple[str, ...], bad: tuple[str, ...]) -> list[bool]:
    """For each word of a state in the clause, whether it is good news once any negation counts."""
    news: list[bool] = []
    is_negated = False
    for word in clause:
        if word in meaning("negation"):
            is_negated = True
        elif word in meaning(*bad):
            news, is_negated = [*news, is_negated], False
        elif word in meaning("working") or (is_negated and word in meaning("power")):
            news, is_negated = [*news, not is_negated], False
    if news and clause[-1] in meaning("negation"):  # as in Turkish, and in "operational: no"
        news[-1] = not news[-1]
    return news
