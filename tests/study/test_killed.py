"""A run that is killed leaves no worker behind, and no file that the next run does not clear."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from uavopt.atomic import write_files

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
PATIENCE_S = 60  # a trial below would take five times as long

BUSY_WORKERS = """
import os, time, uavopt
from pymoo.algorithms.soo.nonconvex.de import DE

class Endless(DE):
    def _infill(self):
        os.write(2, b"%d\\n" % os.getpid())
        until = time.monotonic() + 300
        while time.monotonic() < until:
            pass

uavopt.compare(
    "paper-uniform", [Endless()], stage="clustering", n_uavs=3, runs=2, jobs=2, baseline=False
)
"""
HALF_WAY = """
import sys
from pathlib import Path
from uavopt.atomic import write_files

def slowly():
    print(flush=True)
    yield sys.stdin.read()

folder = Path(sys.argv[1])
write_files({folder / "missions" / "uav-9.plan": "new", folder / "other.txt": slowly()})
"""


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
@pytest.mark.slow
def test_workers_end_in_the_midst_of_a_trial(name):
    with subprocess.Popen([sys.executable, "-c", BUSY_WORKERS], stderr=subprocess.PIPE) as run:
        try:
            workers = [int(run.stderr.readline()) for _ in range(2)]
        finally:
            run.send_signal(getattr(signal, name))
        try:
            told = run.communicate(timeout=PATIENCE_S)[1]  # the pipe is open while a worker lives
        except subprocess.TimeoutExpired:
            for worker in workers:
                os.kill(worker, signal.SIGKILL)
            raise
    assert told == b""


@contextmanager
def writer_half_way(folder):
    (folder / "other.txt").write_text("old")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HALF_WAY, folder], **pipes) as writer:
        writer.stdout.readline()
        yield writer


def hidden(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob(".*")}


@pytest.mark.usefixtures("no_pictures")
def test_a_later_run_clears_what_a_killed_one_left_and_nothing_else(uniform_plan, tmp_path):
    with writer_half_way(tmp_path) as writer:
        writer.kill()
    assert {os.path.dirname(name) for name in hidden(tmp_path)} == {"", "missions"}
    own = {".notes.2024.old", ".plan.json.1.new", ".uavopt-mine.lock", ".uavopt-mine.a.new"}
    for name in own:
        (tmp_path / name).touch()
    uniform_plan.save(tmp_path)  # which has no missions
    assert (hidden(tmp_path), (tmp_path / "other.txt").read_text()) == (own, "old")


def test_the_files_of_a_live_run_stay(tmp_path):
    with writer_half_way(tmp_path) as writer:
        before = hidden(tmp_path)
        write_files({tmp_path / "a": "", tmp_path / "missions" / "b": ""})
        assert hidden(tmp_path) == before
        writer.communicate(b"new")
    assert (writer.returncode, hidden(tmp_path)) == (0, set())
    assert (tmp_path / "other.txt").read_text() == "new"


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_locks_is_written_and_no_live_run_is_harmed(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    with writer_half_way(tmp_path) as writer:
        monkeypatch.setattr("fcntl.flock", refuse)
        write_files({tmp_path / "a": "written"})
        writer.communicate(b"new")
    assert (writer.returncode, (tmp_path / "a").read_text()) == (0, "written")
    assert hidden(tmp_path) == set()
