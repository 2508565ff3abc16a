"""A child process for each thread of a Dask worker.

DEAP and CMA-ES draw from the global random generators, and so does Dask's event loop. Only in a
process of its own does a run repeat. It also lets a worker's threads run in parallel.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from typing import Any

_OF_THREAD = threading.local()


def run_parcel(parcel: bytes) -> dict[str, Any]:
    """Run a pickled trial here."""
    return pickle.loads(parcel)()


def run_in_child(parcel: bytes) -> dict[str, Any]:
    """Run a pickled trial in this thread's child, which lives until its input is closed."""
    child = getattr(_OF_THREAD, "child", None)
    if child is None or child.poll() is not None:
        child = _OF_THREAD.child = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
    assert child.stdin and child.stdout
    pickle.dump(parcel, child.stdin)
    child.stdin.flush()
    try:
        return pickle.load(child.stdout)
    except EOFError:
        raise RuntimeError("a run's process died; see the worker's log") from None


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # what an optimizer prints must not mix with the replies
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            pickle.dump(run_parcel(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()
