"""Units, and quantities in words."""

import math
from collections.abc import Callable

METRES = {"m": 1.0, "ft": 0.3048}  # in each unit of height
_PREFIXES = {-3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def si(value: float, unit: str, rounding: Callable[[float], int] = round, digits: int = 3) -> str:
    """`value` with a prefix, such as "2.95 kbit/s". Advice rounds to the side where it holds."""
    if not (1e-3 if unit == "W" else 1) <= value < 1e12:  # mbit/s would be taken for Mbit/s
        return f"{value:.{digits}g} {unit}"
    magnitude = math.floor(math.log10(value))
    step, power = 10.0 ** (magnitude - digits + 1), magnitude // 3 * 3
    return f"{rounding(round(value / step, 9)) * step / 10**power:g} {_PREFIXES[power]}{unit}"
