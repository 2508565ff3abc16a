"""What release 1.2 stores, in version 3 of the plan file, opens whole in every later release."""

import json

import pytest
from helpers import ROOT

import uavopt

STORED = ROOT / "tests" / "fixtures" / "stored-v3"
# The fleet, its bound, the people served and the highest power in watts, as the release gave them.
PLANS = {
    "operation": (4, 3, 160, 0.0019641226191719433),
    "losses": (2, 2, 9, 0.011540018788831423),
    "zone-above-the-sea": (2, 2, 160, 0.8558836675185646),
}
pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_opens_verifies_and_is_exported_with_nothing_lost(cli, tmp_path, name):
    plan = uavopt.load_plan(file := STORED / f"plan-{name}.json")
    figures = plan.n_uavs, plan.lower_bound, plan.n_served, plan.power_w.max()
    assert figures == pytest.approx(PLANS[name])
    assert uavopt.verify(file) == []
    assert cli("export", file, "--out", tmp_path)[0] == 0
    stored, again = (json.loads(one.read_text()) for one in (file, tmp_path / "plan.json"))
    assert (stored["version"], again.keys()) == (3, stored.keys())
    for key in ("scenario", "users", "rotation", "losses", "certificate", "by_cases", "claim"):
        assert again.get(key) == stored.get(key)


def test_an_operation_keeps_its_towers_relay_and_roster():
    plan = uavopt.load_plan(STORED / "plan-operation.json")
    needs = [plan.rotation.totals[key] for key in ("aircraft", "batteries", "chargers")]
    assert (plan.n_by_towers, plan.n_relays, needs) == (36, 1, [7, 18, 11])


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
