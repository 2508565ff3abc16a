"""Child processes that run trials, for local jobs and for the threads of a Dask worker.

DEAP and CMA-ES draw from the global random generators, and so does Dask's event loop. Only in a
process of its own does a run repeat. And a run that crashes its process then takes no other along.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO

Row = dict[str, Any]
_GRACE_S = 1  # for a child that is between trials to end in good order, once its parent is gone

# Children wait here between the trials of one study, since starting one is slow. The next study has
# new ones, as the modules that these have imported may have been edited by then.
_IDLE: defaultdict[str, list[subprocess.Popen[bytes]]] = defaultdict(list)


def run_in_child(parcel: bytes, study: str, busy: set[Any] | None = None) -> Row | str:
    """The row of a pickled trial, or why there is none. The child is in `busy` while it works."""
    for earlier in set(_IDLE) - {study}:
        _dismiss(_IDLE.pop(earlier, []))
    idle, busy = _IDLE[study], set() if busy is None else busy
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


def _dismiss(idle: list[subprocess.Popen[bytes]]) -> None:
    with suppress(IndexError):  # another thread may take the last
        while True:
            idle.pop().communicate()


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
    parcels: SimpleQueue[bytes | None] = SimpleQueue()
    inbox = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # nothing else may wait on that pipe
    threading.Thread(target=_listen, args=(inbox, parcels), daemon=True).start()
    with suppress(BrokenPipeError), os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # what an optimizer prints must not mix with the replies
        while parcel := parcels.get():
            try:
                reply = pickle.loads(parcel)()
            except Exception as error:  # a trial catches its own, so this is from unpacking it
                reply = f"a worker cannot load it ({error!r})"
            pickle.dump(reply, replies)
            replies.flush()


def _listen(inbox: BinaryIO, parcels: SimpleQueue[bytes | None]) -> None:
    """Pass on what the parent sends. However that ends, the pipe closes, and we end too."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            parcels.put(pickle.load(inbox))
    parcels.put(None)
    time.sleep(_GRACE_S)
    os._exit(1)
