"""Numbers, degrees and yes/no, as people write them in cells."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "<na>",
    "nat",
    "null",
    "none",
    "-",
    "--",
    "?",
    "\\n",
}
_MISSING |= {"*", "unknown", "n/d", "s/d"}
_BLANK = {"None", "nan", "<NA>"}  # how Python, NumPy and pandas print an empty cell
_YES = {"1", "yes", "y", "true", "t", "indoor", "indoors", "inside", "in"}
_YES |= {"ja", "wahr", "oui", "vrai", "si", "sí", "sì", "verdadero", "vero", "sim"}
_YES |= {"room", "corridor", "area", "level", "wall", "door", "column"}  # OpenStreetMap's kinds
_NO = {"0", "no", "n", "false", "f", "outdoor", "outdoors", "outside", "out"}
_NO |= {"nein", "falsch", "non", "faux", "falso", "não"}
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "º": "°", "ª": "°", "˚": "°", "٫": "."}
    | dict.fromkeys("′’‘´", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_OR_IGNORE = 'or set users.indoor_column to ""'
_ANGLE_WORDS = {"度": "°", "分": "'", "秒": '"', "с.ш.": "n", "ю.ш.": "s", "в.д.": "e", "з.д.": "w"}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsew])?\s*([+-])?{_PART}(?:\s*(?:°|deg|d|:)\s*|\s+|(?=[nsew]?$))"
    rf"(?:{_PART}(?:\s*[':]\s*|\s+|(?=[nsew]?$))(?:{_PART}\s*(?:\"|'')?\s*)?)?([nsew])?"
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{others} ']\d{{3}})+(?:[{mark}]\d*)?")
    for mark, others in ((".", ","), (",", "."))
}
_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}\.\d{3}\s*")
_UNGROUPED = {m: re.compile(rf"[+-]?(?:\d+[{m}]?\d*|[{m}]\d+)(?:e[+-]?\d+)?") for m in ".,"}


def plain(cell: object) -> str:
    """A cell's text in lower case, without stray spaces or look-alike characters."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    return text.strip().lower()


def is_missing(cell: object) -> bool:
    return plain(cell) in _MISSING


@dataclass(frozen=True)
class Column:
    """Cells with the name of their column and the numbers of their rows. Missing ones give NaN.

    A cell that cannot be read is an error. But if there are `flaws`, it is noted there instead.
    """

    name: str
    cells: Array
    rows: Array
    unit: str = "row"
    flaws: Array | None = None

    def __getitem__(self, chosen: Array | slice) -> Column:
        return Column(self.name, self.cells[chosen], self.rows[chosen], self.unit)

    def noting(self, flaws: Array) -> Column:
        """The same column, which notes what is wrong with each cell in `flaws`, and reads on."""
        return replace(self, flaws=flaws)

    def error(self, index: int, problem: str) -> InputError:
        cell = str(self.cells[index])[:40]
        return InputError(
            f"{self.unit} {self.rows[index]}, column {self.name!r}: {cell!r} {problem}"
        )

    def require(self, sound: Array, problem: str) -> None:
        for index in np.flatnonzero(~sound).tolist():
            self._complain(index, problem)

    def _complain(self, index: int, problem: str) -> None:
        if self.flaws is None:
            raise self.error(index, problem) from None
        self.flaws[index] = self.flaws[index] or str(self.error(index, problem))

    def missing(self) -> Array:
        if (values := self._quick) is not None:
            return np.isnan(values)
        return np.array([is_missing(cell) for cell in self.cells], dtype=bool)

    def numbers(self, marks: set[str]) -> Array:
        """`marks` holds the decimal marks that the file is known to use."""
        quick = self._quick if marks == {"."} else None
        return self._each(lambda text: _number(text, marks)) if quick is None else quick

    def counts(self, marks: set[str]) -> Array:
        """As `numbers`. But 1.200 may be 1,200 people, unless other cells show fractions."""
        cells: Any = self.cells if marks == {"."} and self.cells.dtype.kind in "OU" else []
        dotted = [i for i, cell in enumerate(cells) if isinstance(cell, str) and "." in cell]
        if dotted and all(_THOUSANDS.fullmatch(cells[index]) for index in dotted):
            for index in dotted:
                self._complain(index, _doubt(readings(plain(cells[index]))))
        return self.numbers(marks)

    def degrees(self, hemispheres: str) -> Array:
        """`hemispheres` is "ns" or "ew"."""
        quick = self._quick
        return self._each(lambda text: _degrees(text, hemispheres)) if quick is None else quick

    def flags(self) -> Array:
        quick = self._quick
        values = self._each(_flag) if quick is None else quick
        self.require(
            np.isin(values, [0, 1]) | np.isnan(values),
            f"is neither yes (1) nor no (0); correct it, {_OR_IGNORE}",
        )
        return values

    def texts(self) -> Array:
        return np.array(
            ["" if text in _BLANK else text.strip() for text in map(str, self.cells)], object
        )

    @cached_property
    def _quick(self) -> Array | None:
        """All cells at once, if they are plain numbers."""
        try:
            values = self.cells.astype(float) if self.cells.dtype.kind in "biufOU" else None
        except (TypeError, ValueError, OverflowError):
            return None
        return None if values is None or np.isinf(values).any() else values

    def _each(self, parse: Callable[[str], float]) -> Array:
        values = np.full(len(self.cells), np.nan)
        for index, cell in enumerate(self.cells):
            if (text := plain(cell)) not in _MISSING:
                try:
                    values[index] = parse(text.lstrip("'"))
                except ValueError as error:
                    self._complain(index, str(error))
        self.require(~np.isinf(values), "is too large")
        return values


def decimal_marks(columns: Sequence[Column]) -> set[str]:
    """The decimal marks that some cell of these columns uses beyond doubt."""
    if all(column._quick is not None for column in columns):
        return {"."}
    texts = [[cell for cell in column.cells if isinstance(cell, str)] for column in columns]
    if not any(re.search(r",|\.\d{3}\.", " ".join(cells)) for cells in texts):
        return {"."}
    marks: set[str] = set()
    for cells in texts:
        for cell in cells[:10_000]:
            if len(found := readings(plain(cell))) == 1:
                marks |= found.keys()
    return marks


def readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark that makes sense of it."""
    text = text.removesuffix("m").rstrip()
    found = {}
    for mark, other in (".,", ",."):
        if _UNGROUPED[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text):
            found[mark] = float(re.sub(f"[{other} ']", "", text).replace(",", "."))
    return found


def _number(text: str, marks: set[str]) -> float:
    found = readings(text)
    if not found:
        raise ValueError("is not a number; correct it or leave the cell empty")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if len(marks) != 1:
        raise ValueError(_doubt(found))
    return found[next(iter(marks))]


def _doubt(found: dict[str, float]) -> str:
    either = " or ".join(f"{value:g}" for value in found.values())
    return f"could be {either}; write decimals with a point and leave out thousands marks"


def _degrees(text: str, hemispheres: str) -> float:
    if _UNGROUPED[","].fullmatch(text) or _UNGROUPED["."].fullmatch(text):
        return float(text.replace(",", "."))
    for word, sign in _ANGLE_WORDS.items():
        text = text.replace(word, sign)
    match = _ANGLE.fullmatch(text)
    if not match:
        raise ValueError("is not an angle; write it like 32.2931 or 32°17'35\"N")
    before, sign, *parts, after = match.groups()
    numbers = [float(part.replace(",", ".")) for part in parts if part]
    letter = (before or "") + (after or "")
    if len(letter) > 1 or letter not in hemispheres:
        raise ValueError(f"needs {' or '.join(hemispheres.upper())}; are the columns swapped?")
    if sign == "-" and letter:
        raise ValueError("has both a minus and a hemisphere; keep one")
    if any(n >= 60 for n in numbers[1:]) or not all(n.is_integer() for n in numbers[:-1]):
        raise ValueError(
            "is not an angle: minutes and seconds are below 60 and follow whole numbers"
        )
    size = sum(n / 60**place for place, n in enumerate(numbers))
    return -size if sign == "-" or letter in ("s", "w") else size


def yes_or_no(cell: object) -> bool | None:
    """None if the cell says neither."""
    word = re.sub(r"(?<=^[01])[.,]0*$", "", plain(cell))
    return True if word in _YES else False if word in _NO else None


def _flag(text: str) -> float:
    if (answer := yes_or_no(text)) is None:
        raise ValueError(f"is neither yes nor no; write 1 or 0, {_OR_IGNORE}")
    return float(answer)
