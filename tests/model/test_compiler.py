"""Numba's cache is used where it works, and does no harm where it does not."""

import errno
import os
import runpy
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from uavopt.model import compiler

LOOP = "from uavopt.model.compiler import kernel\n@kernel\ndef loop(x):\n    return x + {}\n"
# Each folder that Numba tries is probed with a temporary file, so this makes them all read-only.
READ_ONLY = """
import tempfile, uavopt
from helpers import hills

def refuse(*args, **options):
    raise PermissionError(13, "Read-only file system")

tempfile.TemporaryFile = refuse
import uavopt.search.annealing.kernels, uavopt.bounds.boxes, uavopt.bounds.smoothing
print(uavopt.plan(hills(1, n=5, side_m=500), proof=False).n_served)
"""


@pytest.fixture
def run(tmp_path, write, monkeypatch):
    """Define the loop anew, as a new process would. Gives its result, and whether it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    file = write("loops.py", LOOP.format(1))

    def once():
        loop = runpy.run_path(str(file), run_name=__name__)["loop"]
        return loop(1), bool(loop.stats.cache_hits)

    return once


def test_a_loop_is_compiled_once_and_says_so(run, caplog):
    compiler._say.cache_clear()
    assert [run(), run()] == [(2, False), (2, True)]
    assert [text[:9] for text in caplog.messages] == ["compiling"]


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:99], lambda _: bytes(500)])
def test_a_damaged_cache_is_made_again(run, tmp_path, kind, damage):
    run()
    (file,) = tmp_path.rglob(f"*.{kind}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_full_cache_never_brings_back_older_code(run, write, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run()
    write("loops.py", LOOP.format(100))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [run(), run()] == [(101, False), (101, False)]
    monkeypatch.setattr(IndexDataCacheFile, "_save_index", full)
    assert run() == (101, False)


def test_a_plan_needs_no_folder_to_write():
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.check_output([sys.executable, "-c", READ_ONLY], env=env, text=True) == "5\n"
