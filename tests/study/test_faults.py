"""Studies in bad weather: two at once, workers that die, full disks and files that lie."""

import json
import os
import subprocess
import sys
import time

import pytest
from helpers import ROOT
from pymoo.algorithms.soo.nonconvex.de import DE

import uavopt

SMALL = {"stage": "clustering", "n_uavs": 3, "budget": 200}
FLAGS = ["paper-uniform", "--stage", "clustering", "--uavs", "3", "--budget", "200"]
TUNING = json.loads((ROOT / "tests" / "fixtures" / "tuning-v1.json").read_text())
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and limits on size")


def process(*args, **options):
    return subprocess.Popen([sys.executable, "-m", "uavopt", *map(str, args)], **options)


@pytest.mark.parametrize(
    ("command", "sign"),
    [
        ("compare --optimizers pso --runs 9000", "runs.jsonl"),
        ("tune --optimizer pso --trials 9000", "study.db"),
    ],
)
def test_a_folder_is_locked_until_its_run_is_killed(cli, tmp_path, command, sign):
    first = process(*command.split(), *FLAGS, "--out", tmp_path, stderr=subprocess.DEVNULL)
    try:
        while first.poll() is None and not (tmp_path / sign).exists():
            time.sleep(0.05)
        status, _, told = cli(*command.split(), *FLAGS, "--out", tmp_path)
        assert (status, "in use by another run" in told, first.poll()) == (2, True, None)
    finally:
        first.kill()
        first.wait()
    with uavopt.atomic.locked(tmp_path):
        assert (tmp_path / sign).exists()


def test_a_folder_with_doubled_rows_resumes(tmp_path):
    whole = uavopt.compare("paper-uniform", "pso", runs=3, out=tmp_path, **SMALL).runs
    lines = (tmp_path / "runs.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_text("".join(lines[:4] * 2))
    assert len(uavopt.load_comparison(tmp_path).runs) == 4
    resumed = uavopt.compare("paper-uniform", "pso", runs=3, out=tmp_path, **SMALL).runs
    assert resumed["f"].tolist() == whole["f"].tolist()


def deadly():
    class Deadly(DE):
        def _infill(self):
            os._exit(7)

    return Deadly()


def assert_only_the_deadly_runs_failed(result):
    errors = result.runs.groupby("optimizer")["error"].agg(set).to_dict()
    died = "WorkerError: its process died, with exit status 7"
    assert errors == {"Deadly": {died}, "random": {""}}
    assert "Deadly failed in 2 runs" in str(result)


def test_a_worker_that_dies_is_an_error_row_and_again_on_resuming(tmp_path):
    for _ in range(2):
        result = uavopt.compare("paper-uniform", [deadly()], runs=2, jobs=2, out=tmp_path, **SMALL)
        assert_only_the_deadly_runs_failed(result)


def test_a_worker_that_dies_is_an_error_row_on_dask():
    from distributed import LocalCluster

    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp://", **quiet) as cluster:
        at = cluster.scheduler_address
        result = uavopt.compare("paper-uniform", [deadly()], runs=2, scheduler=at, **SMALL)
    assert_only_the_deadly_runs_failed(result)


@posix
@pytest.mark.parametrize("args", [["--help"], ["optimizers"], ["inspect", "paper-uniform"]])
def test_a_full_standard_output_is_one_message(args):
    with open("/dev/full", "w") as full:
        run = process(*args, stdout=full, stderr=subprocess.PIPE, text=True)
        told = run.communicate(timeout=120)[1]
    assert (run.returncode, told.count("\n"), "No space left" in told) == (2, 1, True)


@posix
def test_a_full_disk_in_tuning_is_one_message(tmp_path):
    import resource

    run = process(
        *["tune", *FLAGS, "--optimizer", "pso", "--out", tmp_path],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    told = run.communicate(timeout=120)[1]
    assert (run.returncode, told.count("\n"), "make room" in told) == (2, 1, True)


@posix
def test_a_folder_that_cannot_be_written_is_found_before_the_search(cli, monkeypatch):
    monkeypatch.setattr("uavopt.planning.planner.plan", pytest.fail)
    status, _, told = cli("plan", "paper-uniform", "--out", "/proc/uavopt/out")
    assert (status, "cannot write" in told) == (2, True)


@pytest.mark.parametrize("key", ["optimizer", "best_params", "trials", "held_out"])
@pytest.mark.parametrize("damage", ["missing", 5])
def test_a_damaged_tuning_is_named(write, key, damage):
    data = {name: value for name, value in (TUNING | {key: damage}).items() if value != "missing"}
    with pytest.raises(uavopt.InputError, match="is damaged"):
        uavopt.load_tuning(write("tuning.json", json.dumps(data)))


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("os:mkdir", "path"),
        ("os.mkdir", "path"),
        ("logging:FileHandler", "filename"),
        ("numpy:memmap", "filename"),
        ("uavopt.atomic:os.mkdir", "path"),
    ],
)
def test_a_tuning_can_make_nothing_but_an_optimizer(cli, write, tmp_path, name, key):
    lure = TUNING | {"optimizer": name, "best_params": {key: str(tmp_path / "made")}}
    file = write("tuning.json", json.dumps(lure))
    assert len(uavopt.load_tuning(file).trials) == 2
    for command in ("plan --placement", "compare --optimizers", "tune --optimizer"):
        status, _, told = cli(*command.split(), file, "paper-uniform", "--out", tmp_path / "out")
        assert (status, f"--trust {name!r}" in told) == (2, True)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("name", "trust"),
    [("uavopt.optimizers:ABC", []), ("uavopt.optimizers.evolution:ea_simple", ["--trust"])],
)
def test_a_class_runs_at_once_and_a_function_when_trusted(cli, write, name, trust):
    tuned = TUNING | {"optimizer": name, "best_params": {"pop_size": 9}}
    command = ["plan", "paper-uniform", "--uavs", 1, "--no-proof", "--budget", 50, "--placement"]
    command.append(write("tuning.json", json.dumps(tuned)))
    assert cli(*command)[0] == (2 if trust else 0)
    assert cli(*command, *trust, *[name] * len(trust))[0] == 0
