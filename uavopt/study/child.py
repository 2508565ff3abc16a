"""Child processes that run trials, for local jobs and for the threads of a Dask worker.

DEAP and CMA-ES draw from the global random generators, and so does Dask's event loop. Only in a
process of its own does a run repeat. And a run that crashes its process then takes no other along.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from typing import Any

Row = dict[str, Any]

# Children wait here between trials, by the paths that they import from, since starting one is slow.
_IDLE: defaultdict[tuple[str, ...], list[subprocess.Popen[bytes]]] = defaultdict(list)


def run_in_child(parcel: bytes, busy: set[Any] | None = None) -> Row | str:
    """The row of a pickled trial, or why there is none. The child is in `busy` while it works."""
    idle, busy = _IDLE[(os.getcwd(), *sys.path)], set() if busy is None else busy
    child = _take(idle)
    assert child.stdin and child.stdout
    busy.add(child)
    try:
        pickle.dump(parcel, child.stdin)
        child.stdin.flush()
        reply = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        with suppress(OSError):
            child.communicate()
        return f"its process died, with exit status {child.wait()}"
    finally:
        busy.discard(child)
    idle.append(child)
    return reply


def _take(idle: list[subprocess.Popen[bytes]]) -> subprocess.Popen[bytes]:
    """A child that lives until its input is closed."""
    with suppress(IndexError):
        while (child := idle.pop()).poll() is not None:
            pass
        return child
    threads = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    return subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**threads, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(BrokenPipeError), os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # what an optimizer prints must not mix with the replies
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            parcel = pickle.load(sys.stdin.buffer)
            try:
                reply = pickle.loads(parcel)()
            except Exception as error:  # a trial catches its own, so this is from unpacking it
                reply = f"a worker cannot load it ({error!r})"
            pickle.dump(reply, replies)
            replies.flush()
