"""The one error that bad input raises, the checks that word it, and the helpers of messages."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

# Control codes, the separators of lines, and what reverses the direction of the text after it.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    r"""`text` on one line, with whatever a terminal would act on spelt out, such as "\x1b"."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def plain_lines(text: str) -> str:
    """As `plain`, for a text of several lines."""
    return "\n".join(map(plain, text.split("\n")))


class InputError(ValueError):
    """Bad input. The message names the cause and says what to do."""

    def __str__(self) -> str:
        return plain(super().__str__())  # it may quote names and cells of any file


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    names = list(known)
    by_lower = {other.lower(): other for other in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.55)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {by_lower[nearest[0]]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from: {', '.join(names) or 'none'}")


def choice(kind: str, name: object, known: Iterable[str]) -> str:
    """`name`, if it is among `known`."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def number(key: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < value < 1e300:  # type: ignore[operator]
        bare = ", without quotes or units" * isinstance(value, str)
        raise InputError(f"{key} must be a finite number{bare}, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key} must be {span}, not {float(value):g}")
    return float(value)


def whole(key: str, value: object, low: int = 0) -> int:
    """`value` as an int of at least `low`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{key} must be a whole number of at least {low}, not {value!r}")
    return int(value)


def interval(
    key: str, value: object, low: float = -math.inf, high: float = math.inf
) -> tuple[float, float]:
    """`value` as (least, most). The two ends may be equal."""
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(ends) != 2:
        raise InputError(f"{key} must be two numbers, [least, most], not {value!r}")
    least, most = (number(key, end, low, high) for end in ends)
    if least > most:
        raise InputError(f"{key} must be [least, most]; swap {least:g} and {most:g}")
    return least, most


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Put the name of `file` before any error about it, the operating system's included."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except OSError as error:
        raise InputError(f"{file}: {error.strerror or error}") from error


def some(count: int, one: str, several: str = "") -> str:
    """Such as "1 UAV" or "1,200 UAVs"."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def abridged(items: Any, most: int = 5) -> str:
    """The first few of `items`, such as "3, 8, ..."."""
    return ", ".join(map(str, items[:most])) + ", ..." * (len(items) > most)


def counted(rows: Any, unit: str, what: str, most: int = 5) -> list[str]:
    """A warning such as "2 rows left out (rows 3, 8)", or none if there are no `rows`."""
    units = unit + "s" * (len(rows) > 1)
    return [f"{len(rows):,} {units} {what} ({units} {abridged(rows, most)})"] if len(rows) else []
