"""Tables on standard output; warnings and progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def progress() -> Callable[[str], None]:
    """A line a second at most, so short work stays silent."""
    started = last = time.monotonic()

    def say(message: str) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= 1:
            print(f"[{now - started:4.0f} s] {message}", file=sys.stderr, flush=True)
            last = now

    return say


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
