"""Tables on standard output; warnings and progress on standard error."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

_EVERY_S = 1.0


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Takes the steps as they come, and each second shows the latest. Short work stays silent."""
    started, waiting, is_done = time.monotonic(), deque[str](maxlen=1), threading.Event()

    def show() -> None:
        while not is_done.wait(_EVERY_S):
            with suppress(IndexError, OSError):  # there is no new step, or nobody reads
                line = f"[{time.monotonic() - started:4.0f} s] {waiting.pop()}"
                print(line, file=sys.stderr, flush=True)

    (shower := threading.Thread(target=show)).start()
    try:
        yield waiting.append
    finally:
        is_done.set()
        shower.join()


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
