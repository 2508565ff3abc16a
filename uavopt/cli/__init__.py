"""The command line. Exit status: 0 a usable plan, 1 none or a fault, 2 bad input."""

import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import TextIO

from uavopt.cli import console
from uavopt.cli.arguments import build_parser, with_negatives_joined
from uavopt.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    with console.only_text():
        return _run(argv)


def _run(argv: Sequence[str] | None) -> int:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # so that `--placement mine:Algorithm` finds ./mine.py
    try:
        args = build_parser().parse_args(
            with_negatives_joined(sys.argv[1:] if argv is None else argv)
        )
        status = pkgutil.resolve_name(f"uavopt.cli.{args.command}")(args)
        sys.stdout.flush()
        if argv is None:
            gc.freeze()  # the process ends here, and a last collection would only delay that
    except InputError as error:
        _tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        _tell("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        _discard(sys.stdout)
        return 141
    except OSError as error:  # such as a full disk
        where = error.filename or "cannot write the output"
        _discard(sys.stdout)
        _tell(f"error: {where}: {error.strerror or error}")
        return 2
    return status


def _tell(message: str) -> None:
    try:
        console.tell(f"uavopt: {message}")
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """If `stream` cannot be written, drop what it holds, or Python would fail on it as it exits."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
