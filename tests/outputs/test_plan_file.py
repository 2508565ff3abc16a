import json

import numpy as np
import pytest
from helpers import ROOT

import uavopt
from uavopt.outputs import write_plan

FIXTURES = ROOT / "tests" / "fixtures"
HUGE_ZONE = {"type": "Polygon", "coordinates": [[[0, 0], [1e308, 0], [0, 1e308], [0, 0]]]}


def test_a_version_1_plan_opens_whole_and_verifies():
    plan = uavopt.load_plan(FIXTURES / "plan-v1.json")
    assert plan.certificate
    assert uavopt.verify(FIXTURES / "plan-v1.json") == []
    stored, again = json.loads((FIXTURES / "plan-v1.json").read_text()), json.loads(plan.to_json())
    assert [uav.pop("channel") for uav in again["uavs"]] == list(range(plan.n_uavs))
    assert {key: again[key] for key in stored} == stored


@pytest.mark.parametrize("name", ["plan-v2.json", "plan-v2-groups.json"])
def test_a_version_2_plan_opens_whole_and_verifies(name):
    plan, stored = uavopt.load_plan(FIXTURES / name), json.loads((FIXTURES / name).read_text())
    assert (stored["version"], bool(plan.certificate)) == (2, True)
    assert uavopt.verify(FIXTURES / name) == []
    again = json.loads(plan.to_json())
    for one in (stored, again):  # compressed bytes may differ from one zlib to the next
        one.get("terrain", {}).pop("heights_m", None)
    assert {key: again[key] for key in stored} == stored


def test_a_long_certificate_is_stored_as_ranges(uniform_plan, write, monkeypatch):
    monkeypatch.setattr(write_plan, "_MOST_WEIGHTS", 10)
    text = uniform_plan.to_json()
    assert [entry["from_uavs"] for entry in json.loads(text)["certificate"]] == [1]
    assert list(uavopt.load_plan(write("p.json", text)).certificate) == [1, 2, 3]


def test_a_plan_with_a_custom_channel_needs_it_again(write):
    class Flat:
        def loss_db(self, r_m, h_m, *rest):
            return 40 + 20 * np.log10(r_m + h_m)

    file = write("p.json", uavopt.plan(uavopt.load("paper-uniform", channel=Flat())).to_json())
    with pytest.raises(uavopt.InputError, match="custom channel 'Flat'"):
        uavopt.load_plan(file)
    assert uavopt.verify(uavopt.load_plan(file, channel=Flat())) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda plan: plan.update(version=5), "upgrade uavopt"),
        (lambda plan: plan["users"].update(x_m=[1e308] * 100), "users.x_m must hold numbers"),
        (lambda plan: plan["scenario"]["area"].update(no_fly=[HUGE_ZONE]), "not a valid polygon"),
        (lambda plan: plan.pop("format"), "not a uavopt plan"),
        (lambda plan: plan.pop("uavs"), "'uavs' is missing"),
        (lambda plan: plan["users"]["uav"].pop(), "an entry a user"),
        (lambda plan: plan["uavs"][0].update(x_m="here"), "x_m must be a finite number"),
        (lambda plan: plan["scenario"]["radio"].update(colour=1), "damaged"),
    ],
)
def test_a_damaged_plan_is_named(uniform_plan, write, change, message):
    data = json.loads(uniform_plan.to_json())
    change(data)
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.load_plan(write("p.json", json.dumps(data)))


def test_a_number_too_long_for_python_is_named(write):
    with pytest.raises(uavopt.InputError, match="not valid JSON"):
        uavopt.load_plan(write("p.json", "9" * 5000))
