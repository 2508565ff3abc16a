"""Tables on standard output; warnings and progress on standard error."""

import io
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from uavopt.errors import plain, plain_lines

_EVERY_S = 1.0


class _PlainStream:
    """Passes on the ends of lines, and every other control code only spelt out."""

    def __init__(self, stream: TextIO | None) -> None:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
        self._stream = stream or io.StringIO()  # Python has None for a stream that is closed

    def write(self, text: str) -> int:
        self._stream.write(plain_lines(text))
        return len(text)

    def isatty(self) -> bool:
        return False  # so that libraries do not try colours

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def only_text() -> Iterator[None]:
    """Meanwhile no name can steer the terminal, not even in a message that a library prints.

    A line that holds a name goes through `show` or `tell` as well, which keep it to one line.
    """
    with redirect_stdout(_PlainStream(sys.stdout)), redirect_stderr(_PlainStream(sys.stderr)):
        yield


def show(line: str) -> None:
    print(plain(line))


def tell(line: str) -> None:
    print(plain(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Takes the steps as they come, and each second shows the latest. Short work stays silent."""
    started, waiting, is_done = time.monotonic(), deque[str](maxlen=1), threading.Event()

    def show_latest() -> None:
        while not is_done.wait(_EVERY_S):
            with suppress(IndexError, OSError):  # there is no new step, or nobody reads
                tell(f"[{time.monotonic() - started:4.0f} s] {waiting.pop()}")

    (shower := threading.Thread(target=show_latest)).start()
    try:
        yield waiting.append
    finally:
        is_done.set()
        shower.join()


def print_table(rows: Sequence[Sequence[str]]) -> None:
    rows = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
