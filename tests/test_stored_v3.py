"""What release baee809 stored still opens, verifies and resumes. test_docs.py runs its programs."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import uavopt
from uavopt.inputs.settings import read_settings

STORED = ROOT / "tests" / "fixtures" / "stored-v3"
# The fleet, its bound, the people served and the highest power in watts, as the release gave them.
PLANS = {
    "operation": (4, 3, 160, 0.0019641226191719433),
    "losses": (2, 2, 9, 0.011540018788831423),
    "zone-above-the-sea": (2, 2, 160, 0.8558836675185646),
    "buildings": (1, 1, 12, 0.012443217225723106),
    "columns": (3, 3, 20, 0.007352219845511724),
    "generated": (1, 1, 20, 0.2672922080459006),
    "valley": (3, 3, 35, 0.0009154572033685177),
    "workbook": (3, 3, 20, 0.007681077102326942),
}
SCENARIOS = ["buildings", "columns", "generated", "valley", "workbook"]  # each has its plan above
N_KEYS = 83  # of a scenario file, in that release
# The studies are on terrain, with a gateway, a tower and a base.
STUDY = [STORED / "scenarios" / "valley.toml", "--stage=positions", "--uavs=3", "--budget=100"]
pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore:.*1 row with no"),  # the defaults that masts take
    pytest.mark.filterwarnings("ignore:.*release 1.2"),
    pytest.mark.filterwarnings("ignore:.* has no effect"),  # the files set every key
]


def flattened(data, path=""):
    """Each single value of some JSON, by the path that leads to it."""
    if not isinstance(data, dict | list):
        return {path: data}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    found = {f"{path}/length": len(data)} if isinstance(data, list) else {}
    for key, part in parts:
        found |= flattened(part, f"{path}/{key}")
    return found


def assert_kept(stored, now, keys, tolerance=0):
    """Under these `keys`, `now` has every value that was stored. It may have gained others."""
    before, after = (flattened({key: data.get(key) for key in keys}) for data in (stored, now))
    for path, value in before.items():
        due = pytest.approx(value, rel=0, abs=tolerance) if isinstance(value, float) else value
        assert after[path] == due, path


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_opens_verifies_and_is_exported_with_nothing_lost(cli, tmp_path, name):
    plan = uavopt.load_plan(file := STORED / f"plan-{name}.json")
    figures = plan.n_uavs, plan.lower_bound, plan.n_served, plan.power_w.max()
    assert figures == pytest.approx(PLANS[name])
    assert uavopt.verify(file) == []
    assert cli("export", file, "--out", tmp_path)[0] == 0
    assert uavopt.verify(tmp_path) == []
    stored, again = (json.loads(one.read_text()) for one in (file, tmp_path / "plan.json"))
    assert again.keys() >= stored.keys()
    exact = ["scenario", "users", "losses", "certificate", "by_cases", "claim"]
    assert_kept(stored, again, exact)
    assert_kept(stored, again, ["uavs"], tolerance=0.011)  # some figures are rounded


def test_an_operation_keeps_its_towers_relay_and_roster():
    plan = uavopt.load_plan(STORED / "plan-operation.json")
    needs = [plan.rotation.totals[key] for key in ("aircraft", "batteries", "chargers")]
    assert (plan.n_by_towers, plan.n_relays, needs) == (36, 1, [7, 18, 11])


def test_a_stored_roster_keeps_its_timing_and_export_times_it_anew(cli, tmp_path):
    stored = json.loads((file := STORED / "plan-operation.json").read_text())
    assert_kept(stored, json.loads(uavopt.load_plan(file).to_json()), ["version", "rotation"])
    with pytest.warns(UserWarning, match="roster is from release 1.2"):
        assert uavopt.verify(file) == []
    status, _, told = cli("export", file, "--out", tmp_path / "anew")
    assert (status, "timed anew" in told) == (0, True)
    before, after = (uavopt.load_plan(at).roster_table() for at in (file, tmp_path / "anew"))
    home_min = [one.eval("land_min - leave_min").min() for one in (before, after)]
    assert home_min[1] > home_min[0] + 0.4
    shutil.copy(file, tmp_path / "plan.json")
    status, _, told = cli("export", tmp_path, "--out", tmp_path)
    assert (status, "keeps the roster of release 1.2" in told) == (0, True)
    assert "where that took 7 aircraft and 18 batteries" in told
    assert uavopt.verify(tmp_path) == []
    stored["rotation"]["roster"]["land_min"][5] += 9
    (tmp_path / "late.json").write_text(json.dumps(stored))
    assert any("into the reserve" in fault for fault in uavopt.verify(tmp_path / "late.json"))


def test_a_ceiling_above_the_sea_still_binds(write):
    stored = json.loads((STORED / "plan-zone-above-the-sea.json").read_text())
    (zone,) = uavopt.load_plan(STORED / "plan-zone-above-the-sea.json").scenario.area.volumes
    assert (zone.label.name, zone.ceiling) == ("Hospital", (170, "AMSL"))
    stored["uavs"][0] |= {"x_m": zone.shape.centroid.x, "y_m": zone.shape.centroid.y, "z_m": 60}
    assert "UAV 0 is in a no-fly zone" in uavopt.verify(write("plan.json", json.dumps(stored)))


def test_the_scenario_keys_of_the_release_are_read():
    scenario = uavopt.load(STORED / "operation.toml")
    stored = uavopt.load_plan(STORED / "plan-operation.json").scenario
    assert (scenario.uav, scenario.radio) == (stored.uav, stored.radio)
    assert (scenario.backhaul.max_hops, scenario.backhaul.gateways_m[0, 2]) == (6, 10)
    assert scenario.area.bases.xy_m == pytest.approx(stored.area.bases.xy_m)
    assert scenario.by_tower.tolist() == stored.by_tower.tolist()


@pytest.mark.filterwarnings("ignore:1 row left out")
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_file_is_read_as_the_release_read_it(name):
    plan = uavopt.load_plan(file := STORED / f"plan-{name}.json")
    read_today = replace(plan, scenario=uavopt.load(STORED / "scenarios" / f"{name}.toml"))
    stored, today = json.loads(file.read_text()), json.loads(read_today.to_json())
    assert_kept(stored, today, ["scenario", "users"], tolerance=1e-5)
    assert read_today.ground_m == pytest.approx(plan.ground_m, abs=0.01)


def test_the_scenario_files_hold_every_key_of_the_release():
    used = {key for file in STORED.rglob("*.toml") for key in read_settings(file)}
    assert len(used) == N_KEYS


def test_a_half_finished_comparison_resumes_and_keeps_its_solutions(cli, tmp_path):
    out = shutil.copytree(STORED / "comparison", tmp_path / "out")
    before = uavopt.load_comparison(out)
    status, _, told = cli("compare", *STUDY, "--optimizers=pso", "--runs=3", "--out", out)
    assert status == 0, told
    after = uavopt.load_comparison(out)
    assert (len(before.runs), len(after.runs)) == (3, 6)
    assert set(before.runs["seconds"]) < set(after.runs["seconds"])  # those were not run again
    unbroken_mw = [1.42892467, 1.80693798, 1.83512309, 1.92021080, 2.35515505, 2.46460374]
    assert sorted(1000 * after.runs["f"]) == pytest.approx(unbroken_mw)
    points, kept = (np.stack(one.solutions["x"]).tolist() for one in (before, after))
    assert np.shape(points) == (3, 9) and all(point in kept for point in points)


def test_a_tuning_opens_and_plans():
    tuning = uavopt.load_tuning(STORED / "tuning" / "tuning.json")
    assert (tuning.best_params, len(tuning.held_out.runs)) == ({"F": 0.5502132028215444}, 20)
    assert uavopt.plan([[0, 0], [200, 0]], search=tuning, budget=50).n_uavs == 1


def test_a_tuning_resumes_to_more_trials(cli, tmp_path):
    out = shutil.copytree(STORED / "tuning", tmp_path / "out")
    before = uavopt.load_tuning(out / "tuning.json").trials
    flags = ["--optimizer=de", "--space=F=0.3:0.9", "--runs=2", "--trials=4"]
    status, _, told = cli("tune", *STUDY, *flags, "--out", out)
    assert status == 0, told
    after = uavopt.load_tuning(out / "tuning.json").trials
    assert (len(after), after["F"][:3].tolist()) == (4, before["F"].tolist())


def test_a_leaderboard_takes_up_the_stored_runs_and_writes_the_same_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("uavopt.api.leaderboards.study_figures", lambda *args: None)
    stored = STORED / "leaderboard" / "standings"
    out = shutil.copytree(stored, tmp_path / "out")
    problems = STORED / "leaderboard" / "problems"
    uavopt.leaderboard("pso(pop_size=40)", problems, track="coverage", runs=2).save(out)
    tables = sorted(stored.glob("*.csv"))
    assert len(tables) == 5
    for file in tables:
        before, after = pd.read_csv(file), pd.read_csv(out / file.name)
        same = [column for column in before if not column.endswith("seconds")]
        pd.testing.assert_frame_equal(after[same], before[same])
    before, after = (json.loads((at / "standings-record.json").read_text()) for at in (stored, out))
    assert_kept(before, after, before.keys() - {"versions", "platform"})
    assert after["stored_runs"] == 14


def test_export_on_given_terrain_shows_the_warnings_of_the_new_roster(cli, tmp_path):
    terrain = ["--terrain", STORED.parent / "terrain-v2.asc", "--set=terrain.crs=EPSG:4326"]
    status, _, told = cli("export", STORED / "plan-operation.json", *terrain, "--out", tmp_path)
    assert (status, "timed anew" in told) == (0, True), told
