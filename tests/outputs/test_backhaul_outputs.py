"""What `verify`, `stress` and the outputs make of relays, gateways and towers."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE, LOW_EFFORT, hills, paper_factor, paper_loss

import uavopt
from uavopt.errors import InputError

HAMLETS = pd.DataFrame({"lat": [46.5, 46.5, 46.5], "lon": [7.5, 7.5005, 7.56], "people": [5, 3, 2]})
NEAR = {"radio.max_loss_db": 95, "radio.rate_bps": 1e5}


@pytest.fixture(scope="module")
def chain():
    """The gateway, a relay, the UAV of the small hamlet, and that of the large one."""
    plan = uavopt.plan(uavopt.load(HAMLETS, NEAR, gateways=[(46.5, 7.69)]))
    assert (plan.n_uavs, plan.n_relays) == (3, 1)
    return plan


def faults_after(plan, change, tmp_path):
    data = json.loads(plan.to_json())
    change(data)
    (tmp_path / "plan.json").write_text(json.dumps(data))
    return " | ".join(uavopt.verify(tmp_path))


def test_the_plan_file_has_the_trees(chain, tmp_path):
    data = json.loads(chain.to_json())
    relay, (first,) = data["uavs"][2], (uav for uav in data["uavs"] if uav["parent"] == 2)
    assert data["version"] == 3 and (relay["parent"], relay["gateway"], first["gateway"]) == (
        None,
        0,
        0,
    )
    assert (relay["power_w"], relay["channel"], data["channels"]) == (0, None, 2)
    assert relay["airtime"] == pytest.approx(
        relay["link_airtime"] + first["link_airtime"], abs=2e-6
    )
    assert faults_after(chain, lambda data: None, tmp_path) == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda d: d["uavs"][2].update(x_m=d["uavs"][2]["x_m"] - 4000),
            "link to gateway 0 is over",
        ),
        (lambda d: d["uavs"][2].update(parent=[u["parent"] for u in d["uavs"]].index(2)), "cycle"),
        (lambda d: d["uavs"][0].update(parent=0), "UAV 0 is in a cycle"),
        (lambda d: d["scenario"]["backhaul"].update(bandwidth_hz=1e6), "UAV 2 is overloaded"),
        (lambda d: d["scenario"]["backhaul"].update(max_hops=2), "3 hops away"),
        (lambda d: d["uavs"][2].update(gateway=None), "UAV 2 has no link"),
        (lambda d: d["uavs"][2].update(gateway=1), "neither a UAV nor a gateway"),
        (lambda d: d["uavs"][2].update(parent=3), "neither a UAV nor a gateway"),
        (lambda d: d["uavs"][1].update(airtime=0), "airtime is not as listed"),
        (lambda d: d["uavs"][2].update(power_w=1), "listed with a power"),
        (lambda d: d.update(lower_bound=4), "not proved"),
    ],
)
def test_verify_catches(chain, change, words, tmp_path):
    assert words in faults_after(chain, change, tmp_path)


def test_stress_counts_everyone_behind_a_lost_uav(chain):
    found = uavopt.stress(chain)
    assert found.loc["lost"].tolist() == pytest.approx([0.2 / 3, 0])


def test_every_output_has_the_network(chain, tmp_path, with_pictures):
    chain.save(tmp_path)
    table = pd.read_csv(tmp_path / "uavs.csv")
    free_space_db = 32.448 + 20 * np.log10(table["link_m"] * 2.4)
    assert table["link_margin_db"].tolist() == pytest.approx(116 - free_space_db, abs=0.02)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    kinds = pd.Series([one["properties"]["kind"] for one in features]).value_counts()
    assert kinds[["uav", "link", "gateway"]].tolist() == [3, 3, 1]
    ends = [
        one["geometry"]["coordinates"][1] for one in features if "Line" in one["geometry"]["type"]
    ]
    assert [7.69, 46.5] in ends
    kml = ElementTree.parse(tmp_path / "plan.kml")
    assert len(kml.findall(".//{*}LineString")) == 3
    assert {"Relay UAV 2", "Gateway 0"} <= {name.text for name in kml.findall(".//{*}name")}
    assert len(list(tmp_path.glob("missions/*.waypoints"))) == 3
    assert "The weakest link" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_links_on_terrain_lose_what_a_plain_profile_gives():
    scenario = hills(1, {"backhaul.gateways": [[3000, 3000]], "backhaul.max_loss_db": 250})
    at_m = np.random.default_rng(0).uniform([0, 0, 60], [6000, 6000, 120], (20, 3))
    found_db = scenario.hops.candidates(at_m).loss_db[:, -1]
    for one_m, loss_db in zip(at_m, found_db, strict=True):
        length = np.hypot(*(one_m[:2] - 3000))
        t = np.linspace(0, 1, int(np.ceil(length / 30)) + 1)
        ground = scenario.ground.height_m(np.linspace(one_m[:2], [3000, 3000], len(t)))
        a, b = ground[0] + one_m[2], ground[-1] + 15
        t, ground = t[1:-1], ground[1:-1]
        e = ground + length**2 * t * (1 - t) / (2 * 8_494_667) - (a + (b - a) * t)
        nu = (
            np.max(e / np.sqrt(t * (1 - t)))
            if e.max() <= 0
            else np.sqrt(max(e / t) * max(e / (1 - t)))
        )
        nu *= np.sqrt(2 / (0.2998 / 2.4 * length))
        edge = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
        edge += (1 - np.exp(-edge / 6)) * (10 + 0.02 * length / 1000)
        assert loss_db == pytest.approx(
            32.448 + 20 * np.log10(2.4 * np.hypot(length, a - b)) + edge, abs=0.01
        )
    assert np.ptp(found_db) > 30


def test_on_level_ground_a_link_ends_at_both_horizons():
    scenario = uavopt.load([[0, 0]], {"backhaul.gateways": [[0, 0]], "backhaul.max_loss_db": 160})
    both_m = 4121 * (np.sqrt(15) + np.sqrt(100))
    loss_db = scenario.hops.candidates(
        np.array([[both_m - 50, 0, 100], [both_m + 50, 0, 100]])
    ).loss_db[:, -1]
    assert loss_db[0] < 140 and loss_db[1] > 160


def test_gateways_come_from_a_file_with_their_heights(write):
    file = write("trucks.csv", "name;lat;lon;height (ft)\nA;46,51;7,51;100\nB;46,6;7,4;\n")
    scenario = uavopt.load(HAMLETS, {"backhaul.gateways_file": file, "backhaul.mast_m": 9})
    gateways = scenario.backhaul.gateways
    assert gateways.z_m.tolist() == pytest.approx([30.48, 9]) and gateways.name.tolist() == [
        "A",
        "B",
    ]
    assert scenario.area.holds(gateways.xy_m).all()


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"backhaul.max_hops": 2}, {}, "needs a gateway"),
        ({"towers.mast_m": 20}, {}, "is for towers.file"),
        ({"backhaul.gateways": [[46.5, 7.5]]}, {}, "swapped"),
        ({"backhaul.gateways": [[7.5, 46.5, 3]]}, {}, r"each \[lon, lat\]"),
        ({}, {"gateways": [(95, 7)]}, "latitude of --gateway"),
        ({"backhaul.max_hops": 0}, {"gateways": [(46.5, 7.5)]}, "max_hops"),
    ],
)
def test_bad_settings_are_named(keys, options, words):
    with pytest.raises(InputError, match=words):
        uavopt.load(HAMLETS, keys, **options)


def test_a_gateway_needs_ground_and_the_right_units(cli):
    with pytest.raises(InputError, match="gateway off the terrain"):
        hills(1, {"backhaul.gateways": [[9000, 0]]})
    assert "backhaul.gateways=" in cli("plan", "paper-uniform", "--gateway", "5,5")[2]


def test_a_tower_takes_the_cheapest_and_the_fleet_is_for_the_rest(write, tmp_path):
    file = write("towers.csv", "x,y,height,power (dBm)\n200,200,45,20\n")
    plan = uavopt.plan(uavopt.load("paper-uniform", {"towers.file": file}))
    users = plan.scenario.users
    loss = paper_loss([[200, 200, 45]], users)[0]
    most = (paper_factor(np.arange(100) + 1, 1) * np.cumsum(np.sort(loss)) <= 0.1).sum()
    assert 20 < most < 100 and set(np.flatnonzero(plan.tower == 0)) == set(loss.argsort()[:most])
    rest = np.column_stack([users.xy_m, users.indoor])[plan.tower < 0]
    alone = uavopt.plan(uavopt.load(rest, {"area.x_m": [0, 1000], "area.y_m": [0, 1000]}))
    assert (plan.n_uavs, plan.n_by_towers, plan.n_served) == (alone.n_uavs, most, 100)
    stored = json.loads(plan.to_json())["users"]
    assert [uav is None for uav in stored["uav"]] == [tower == 0 for tower in stored["tower"]]
    assert faults_after(plan, lambda data: None, tmp_path) == ""
    weaker = faults_after(plan, lambda d: d["scenario"]["towers"].update(power_w=[0.01]), tmp_path)
    assert "tower 0 cannot give its users their rate" in weaker
    assert uavopt.plan(plan.scenario, serve=most / 100).n_uavs == 0


def test_towers_may_serve_everyone_or_be_gateways(write, tmp_path, with_pictures):
    name = HOSTILE[1]
    keys = {"towers.file": write("towers.csv", f"lat,lon,name\n46.5,7.5002,{name}\n")}
    alone = uavopt.plan(uavopt.load(HAMLETS, keys | {"radio.rate_bps": 1e3}))
    assert (alone.n_uavs, alone.status, alone.n_served) == (0, "optimal", 10)
    helped = uavopt.plan(
        uavopt.load(HAMLETS, keys | NEAR | {"towers.gateways": True}), effort=LOW_EFFORT
    )
    assert (helped.n_uavs, helped.parent.tolist(), helped.n_by_towers) == (1, [1], 8)
    for plan in (alone, helped):
        plan.save(tmp_path)
        assert uavopt.verify(tmp_path) == []
        assert pd.read_csv(tmp_path / "places.csv")["served"].tolist() == [5, 3, 2]
        assert (
            name not in (tmp_path / "report.html").read_text() + (tmp_path / "plan.kml").read_text()
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_idle_places_beyond_the_towers_are_counted_in_the_claim(write):
    people = write("people.csv", "x,y,count\n0,0,200\n40000,0,1\n0,40000,1\n")
    keys = {"towers.file": write("towers.csv", "x,y\n50,0\n"), "users.share": 0.1}
    plan = uavopt.plan(uavopt.load(people, keys, preset="emergency"))
    assert (plan.n_uavs, plan.n_by_towers, plan.woken) == (2, 20, 2)
    assert "counting a user at 2 idle places" in plan.summary
    assert any("given one so as to stay within reach" in text for text in plan.warnings)
    assert uavopt.verify(write("plan.json", plan.to_json())) == []
