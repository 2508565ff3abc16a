"""What release 5ceeb51 stored still opens, verifies and resumes. test_docs.py runs its programs."""

import json
import shutil
from importlib import import_module

import numpy as np
import pytest
from helpers import ROOT

import uavopt

STORED = ROOT / "tests" / "fixtures" / "stored-v2"
# The fleet, the people served and the highest power in watts, as the release gave them.
PLANS = {
    "zones": (1, 107, 6.004132055961583e-4),
    "one-site": (3, 44, 2.591454309466392e-5),
    "share": (3, 40, 0.04622593086159831),
    "channels": (3, 100, 0.8626485992736517),
}


def opened(name):
    return uavopt.load_plan(STORED / f"plan-{name}.json")


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_opens_and_verifies(cli, name):
    plan = opened(name)
    assert (plan.n_uavs, plan.n_served, plan.power_w.max()) == pytest.approx(PLANS[name])
    assert (plan.status, plan.lower_bound) == ("optimal", plan.n_uavs)
    assert uavopt.verify(STORED / f"plan-{name}.json") == []
    assert cli("verify", STORED / f"plan-{name}.json")[0] == 0


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.usefixtures("no_pictures")
def test_a_plan_is_exported_as_it_was(cli, tmp_path, name):
    assert cli("export", STORED / f"plan-{name}.json", "--out", tmp_path)[0] == 0
    plan, again = opened(name), uavopt.load_plan(tmp_path)
    assert (again.positions_m == plan.positions_m).all()
    assert (again.assignment == plan.assignment).all()
    assert uavopt.verify(tmp_path / "plan.json") == []
    missions = len(list(tmp_path.glob("missions/*.waypoints")))
    # One plan is in plain metres, and another has a UAV that would fly into the one before it.
    assert missions == {"channels": 0, "one-site": plan.n_uavs - 1}.get(name, plan.n_uavs)


def test_a_uav_stays_at_the_floor_of_a_zone_and_the_zone_still_binds(write):
    assert opened("zones").positions_m[0, 2] == 100
    stored = json.loads((STORED / "plan-zones.json").read_text())
    stored["uavs"][0]["z_m"] = 110
    faults = uavopt.verify(write("plan.json", json.dumps(stored)))
    assert any("no-fly" in fault for fault in faults)


def test_two_uavs_stay_at_one_site():
    first, _, third = opened("one-site").positions_m
    assert (first == third).all()


def test_a_share_and_a_launch_point_are_kept():
    plan = opened("share")
    assert np.unique(plan.scenario.users.row).size == 4
    assert json.loads(plan.to_json())["launch"] == {"lat": -29.99, "lon": 20.003}


def test_channels_stay_shared():
    plan = opened("channels")
    assert (plan.channels, plan.uav_table()["channel"].tolist()) == (2, [0, 0, 1])
    assert plan.headroom_db == pytest.approx(7.34, abs=0.005)


def test_a_tuning_opens_and_plans():
    tuning = uavopt.load_tuning(STORED / "tuning" / "tuning.json")
    assert (tuning.best_params, len(tuning.held_out.runs)) == ({"F": 0.5615969412852022}, 20)
    assert uavopt.plan("paper-uniform", clustering=tuning, n_uavs=1, budget=50).n_uavs == 1


def test_a_tuning_resumes_to_more_trials(cli, tmp_path):
    out = shutil.copytree(STORED / "tuning", tmp_path / "out")
    before = uavopt.load_tuning(out / "tuning.json").trials
    flags = "--optimizer de --space F=0.3:0.9 --stage clustering --uavs 3 --runs 2 --budget 200"
    assert cli("tune", "paper-uniform", *flags.split(), "--trials", 4, "--out", out)[0] == 0
    after = uavopt.load_tuning(out / "tuning.json").trials
    assert (len(after), after["F"][:3].tolist()) == (4, before["F"].tolist())


def test_a_half_finished_comparison_on_terrain_with_a_zone_resumes(cli, tmp_path):
    out = shutil.copytree(STORED / "comparison", tmp_path / "out")
    before = uavopt.load_comparison(out).runs
    flags = "--optimizers pso --stage positions --uavs 4 --runs 3 --budget 100"
    flags += " --set area.margin_m=120"  # the default area on terrain has grown since
    status, _, told = cli("compare", STORED / "hills.toml", *flags.split(), "--out", out)
    assert status == 0, told
    after = uavopt.load_comparison(out).runs
    assert (len(before), len(after)) == (3, 6)
    assert set(before["seconds"]) < set(after["seconds"])  # those were not run again
    unbroken = [0.0675345696, 0.0679310799, 0.0679310799, 0.0836578894, 0.1053228013, 0.1494830238]
    assert sorted(after["f"]) == pytest.approx(unbroken)


def test_the_import_paths_of_release_1_1_keep_working():
    from uavopt.model.channels import ENVIRONMENTS
    from uavopt.study.comparing import load_comparison

    from uavopt.compatibility import MOVED
    from uavopt.model.ground import Ground
    from uavopt.model.loss import channels

    assert (ENVIRONMENTS, load_comparison) == (channels.ENVIRONMENTS, uavopt.load_comparison)
    assert hasattr(Ground, "height_m")
    for old, new in MOVED.items():
        assert import_module(f"uavopt.{old}") is import_module(f"uavopt.{new}")
