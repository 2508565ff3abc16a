"""The command line. Exit status: 0 a usable plan, 1 none or a fault, 2 bad input."""

from __future__ import annotations

import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from uavopt.cli.arguments import build_parser
from uavopt.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # so that `--placement mine:Algorithm` finds ./mine.py
    try:
        args = build_parser().parse_args(argv)
        status = pkgutil.resolve_name(f"uavopt.cli.{args.command}")(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"uavopt: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("uavopt: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
