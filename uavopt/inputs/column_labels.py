"""The head of a table: what is known of each column before its rows are read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from uavopt.errors import InputError, unknown
from uavopt.inputs.cells import is_missing, plain, readings
from uavopt.inputs.settings import Settings
from uavopt.model.arrays import Array

SAMPLE_ROWS = 200
_UNITS = re.compile(r"(?<=[\W_])(m|met(re|er)s?|deg(rees)?|dd|wgs ?84|y/n|yes/no)\W*$")


@dataclass(frozen=True)
class Field:
    """The column at `index`, with its first cells and its HXL tag, such as "#geo+lat"."""

    index: int
    heading: str
    cells: Sequence[Any] = ()
    tag: str = ""

    @cached_property
    def key(self) -> str:
        """The heading without its punctuation and its unit."""
        return re.sub(r"[\W_]", "", _UNITS.sub("", plain(self.heading)))

    @cached_property
    def hxl(self) -> set[str]:
        """The hashtag and its attributes, such as {"#geo", "+lat"}."""
        return set(re.findall(r"[#+]\w+", plain(self.tag or self.heading)))

    @cached_property
    def texts(self) -> list[str]:
        """The cells that are not empty."""
        return [plain(cell) for cell in self.cells if not is_missing(cell)]

    @cached_property
    def numbers(self) -> list[float]:
        """The cells that are numbers, unless most are not."""
        found = [min(read.values()) for text in self.texts if (read := readings(text))]
        return found if 2 * len(found) >= len(self.texts) else []


Head = list[Field]


def head_of(columns: Mapping[str, Array]) -> Head:
    return [
        Field(index, str(heading), cells[:SAMPLE_ROWS].tolist())
        for index, (heading, cells) in enumerate(columns.items())
    ]


def named(head: Head, role: str, settings: Settings) -> Head | None:
    """The columns that the settings name for `role`, or None if they leave it to be recognised."""
    if (name := settings.get(f"users.{role}_column")) is None:
        return None
    exact = [field for field in head if name and field.heading == name]
    return exact or [field for field in head if name and plain(field.heading) == plain(name)]


def the_one(fields: Head, head: Head, role: str, settings: Settings) -> Field | None:
    """The only one of `fields`, which are those of `head` that could have this `role`."""
    if len(fields) > 1:
        both = " and ".join(repr(field.heading) for field in fields[:4])
        raise InputError(f"columns {both} could be {role}; rename one, or set users.{role}_column")
    if not fields and (name := settings.get(f"users.{role}_column")):
        raise unknown(f"users.{role}_column", name, [field.heading for field in head])
    return fields[0] if fields else None


def listing(fields: Head, most: int = 6) -> str:
    """The first few headings, in quotes."""
    shown = ", ".join(repr(field.heading.strip()[:50]) for field in fields[:most])
    return shown + f" and {len(fields) - most} more" * (len(fields) > most)
