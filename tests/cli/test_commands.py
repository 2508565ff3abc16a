import json
import signal
import subprocess
import sys

import pandas as pd
import pytest
from helpers import PROBLEMS, ROOT, camp_frame

SCENARIO = ROOT / "tests" / "fixtures" / "scenario-v1.toml"


def test_plan_verify_and_export(cli, tmp_path):
    status, text, told = cli("plan", SCENARIO, "--out", tmp_path / "a", "--json")
    plan = json.loads(text)
    assert (status, plan["format"], plan["version"], plan["status"]) == (
        0,
        "uavopt-plan",
        3,
        "optimal",
    )
    assert set(plan["uavs"][0]) == {"x_m", "y_m", "z_m", "power_w", "lat", "lon", "channel"}
    assert [entry["uavs"] for entry in plan["certificate"]] == list(range(1, plan["lower_bound"]))
    assert "Terrain is not modelled" in told
    stored = tmp_path / "a" / "plan.json"
    assert stored.read_text() == text
    assert cli("verify", stored)[:2] == (0, f"Verified: {len(plan['uavs'])} UAVs, proved minimal\n")

    assert cli("export", stored, "--out", tmp_path / "b")[0] == 0
    for file in (tmp_path / "a").rglob("*.*"):
        assert file.read_bytes() == (tmp_path / "b" / file.relative_to(tmp_path / "a")).read_bytes()
    status, _, told = cli("export", stored, "--out", tmp_path / "a", "--launch", "46.5045,7.5065")
    assert (status, stored.read_text()) == (0, text)
    assert "starts inside a no-fly zone" in told

    plan["uavs"][0]["lat"] += 1e-4
    stored.write_text(json.dumps(plan))
    assert cli("verify", stored)[:2] == (1, "Fault: UAV 0's lat and lon are not its x_m and y_m\n")
    assert cli("export", stored, "--out", tmp_path / "c")[0] == 2


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("", 0, "4 UAVs, proved minimal"),
        ("--no-proof", 0, "4 UAVs, not proved minimal"),
        ("--uavs 3", 0, "8 rows with people who are not served"),
        ("--uavs 3 --max-rate --no-proof --effort 0.1", 0, "kbit/s a person"),
        ("--serve 90% --effort 0.2", 0, "3 UAVs, serving"),
        ("--method cpt --uavs 5", 0, "radius 207.11 m cover 67.4%"),
        (
            "--method paper --uavs 2 --clustering lloyd --placement de(pop_size=10)",
            1,
            "over the cap",
        ),
        ("--set radio.rate_bps=2e7", 1, "shortage of spectrum"),
    ],
)
def test_answers(cli, flags, status, words):
    found = cli("plan", PROBLEMS / "uniform-1.toml", *flags.split())
    assert found[0] == status
    assert words in found[1]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "COMMAND"),
        ("plan paper-unifrom", "did you mean 'paper-uniform'"),
        ("plan nowhere.csv", "nowhere.csv: there is no such file"),
        ("plan paper-uniform --method best", "choose from: joint, paper, cpt"),
        ("plan paper-uniform --uavs 0", "at least 1"),
        ("plan paper-uniform --uavs x", "--uavs"),
        ("plan paper-uniform --seed=-1", "seed must be"),
        ("plan paper-uniform --time-limit nan", "time limit"),
        ("plan paper-uniform --set rate", "KEY=VALUE"),
        ("plan paper-uniform --serve 95", "0.95 or 95%"),
        ("plan paper-uniform --max-rate", "add --uavs"),
        ("plan paper-uniform --placement kmeans", "only clusters"),
        ("plan paper-uniform --launch 1,2", "needs geographic users"),
        ("plan paper-uniform --out -x", "--flag=VALUE"),
        ("plan paper-uniform --time-limit -1e3", "time limit"),
        (f"inspect {SCENARIO} --bbox=1,2,3", "four numbers"),
        (f"inspect {SCENARIO} --bbox=1,2,3,4", "they are around longitude 7.5"),
        (f"plan paper-uniform --out {SCENARIO}/x", "not a folder"),
        (f"plan {SCENARIO.with_name('plan-v1.json')}", "this is a plan"),
        (f"verify {SCENARIO}", "not valid JSON"),
        ("compare paper-uniform --optimizers pso,gaa --out unused", "did you mean 'ga'"),
        ("compare paper-uniform --optimizers kmeans --out unused", "--stage clustering"),
        ("tune paper-uniform --optimizer es --out unused", "--space"),
        ("tune paper-uniform --optimizer pso --space ww=0:1 --out unused", "did you mean 'w'"),
    ],
)
def test_bad_input_is_one_message_and_status_2(cli, command, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, text, told = cli(*command.split())
    assert (status, text, told.count("\n")) == (2, "", 1)
    assert words in told
    assert not list(tmp_path.iterdir())


def test_inspect(cli):
    facts = json.loads(cli("inspect", SCENARIO, "--json")[1])
    assert (facts["users"], facts["indoor"]) == (21, 14)
    assert facts["extent_m"] == pytest.approx([913, 1023], abs=1)
    assert facts["max_rate_bps"] == pytest.approx(4.4 * 10e6 / 7, rel=1e-4)
    assert "21 (rows of the source: 5)" in cli("inspect", SCENARIO)[1]


def test_an_input_is_never_overwritten(cli, tmp_path):
    camp_frame().to_csv(file := tmp_path / "users.csv")
    before = file.read_bytes()
    assert cli("plan", file, "--out", tmp_path)[0] == 2
    assert cli("export", SCENARIO.with_name("plan-v1.json"), "--out", tmp_path)[0] == 2
    assert (file.read_bytes(), list(tmp_path.iterdir())) == (before, [file])


def test_optimizers(cli):
    listed = {one["name"]: one for one in json.loads(cli("optimizers", "--json")[1])}
    assert sum("(pymoo)" in one["summary"] for one in listed.values()) == 18
    assert listed["abc"]["parameters"] == {"pop_size": 100, "n_onlookers": 50, "limit": None}
    assert "pop_size=100, w=0.7298" in cli("optimizers")[1]


def test_tune_then_compare_and_plan_with_the_result(cli, tmp_path):
    small = ["paper-uniform", "--stage", "clustering", "--uavs", 3, "--budget", 200, "--runs", 2]
    space = ["--space", "pop_size=5:30:log", "--space", "variant=DE/best/1/bin,DE/rand/1/bin"]
    status, text, _ = cli(
        "tune", *small, "--optimizer", "de", *space, "--trials", 3, "--out", tmp_path
    )
    assert status == 0
    assert "tuned against default" in text
    tuned = tmp_path / "tuning.json"
    assert (
        cli(
            "compare",
            *small,
            "--optimizers",
            f"{tuned},pso(pop_size=9,w=0.5)",
            "--out",
            tmp_path / "c",
        )[0]
        == 0
    )
    runs = pd.read_csv(tmp_path / "c" / "runs.csv")
    assert runs["optimizer"].str[:12].unique().tolist() == [
        "de(pop_size=",
        "pso(pop_size",
        "random",
    ]
    assert len(list((tmp_path / "c").glob("*.png"))) == 4
    assert cli("plan", "paper-uniform", "--clustering", tuned, "--no-proof")[0] == 0


def uavopt_process(*args, **options):
    command = [sys.executable, "-m", "uavopt", *map(str, args)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def test_your_own_algorithm_by_import_path(write, tmp_path):
    write("mine.py", "from uavopt.optimizers import ABC\nclass Swarm(ABC): pass\n")
    process = uavopt_process(
        "plan", "paper-uniform", "--placement", "mine:Swarm(pop_size=9)", "--no-proof", cwd=tmp_path
    )
    assert process.communicate(timeout=120)[0].startswith("4 UAVs")


def test_ctrl_c_prints_the_best_plan_so_far():
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    process = uavopt_process("plan", PROBLEMS / "large-10000.toml", "--json", **restore)
    assert "10,000 rows" in process.stderr.readline()
    assert "at least" in next(line for line in process.stderr if "compiling" not in line)
    process.send_signal(signal.SIGINT)
    plan = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, plan["status"]) == (0, "feasible")
    assert any("interrupt" in warning for warning in plan["warnings"])


@pytest.mark.parametrize(
    ("args", "absent"),
    [
        (["--help"], "numpy"),
        (
            ["plan", str(PROBLEMS / "beta-1.toml"), "--no-proof"],
            "scipy sklearn pandas matplotlib deap shapely",
        ),
    ],
)
def test_heavy_libraries_wait_until_needed(args, absent):
    command = [sys.executable, "-X", "importtime", "-m", "uavopt", *args]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in report.splitlines()}
    assert "uavopt.cli" in imported
    assert not imported & set(absent.split())
