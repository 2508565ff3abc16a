"""How a list of towers, gateways, bases or sites was understood, so that a planner can check it."""

from typing import NamedTuple

from uavopt.errors import plain


class Entry(NamedTuple):
    """One facility. `source` is like "rows 2, 3", and `by_default` names what those did not say."""

    name: str
    xy_m: tuple[float, float]
    source: str
    height_m: float | None
    power_w: float | None
    by_default: tuple[str, ...]


class Listing(NamedTuple):
    """What was read, in a sentence and for each facility. A plan file keeps only the sentence."""

    in_words: str
    is_from_a_file: bool = False
    entries: tuple[Entry, ...] = ()

    def __repr__(self) -> str:
        return f"<Listing: {plain(self.in_words)}>"
