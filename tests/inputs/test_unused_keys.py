"""Every key of the scenario file, on many kinds of input: it acts, or is named, but not both."""

import json
import pickle
import warnings
import zipfile
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT

import uavopt
from uavopt.inputs.keys import KEYS
from uavopt.inputs.loading import load
from uavopt.model import LossTable, Terrain
from uavopt.model.since_version import AddedWarning
from uavopt.study.code_digest import code_digest
from uavopt.study.fingerprint import fingerprint

XY = np.array([[0, 0], [300, 40], [120, 260], [380, 330]])
LON, LAT = (XY * 1e-5 + [7.5, 46.5]).T
PEOPLE = {
    "x": XY[:, 0], "y": XY[:, 1], "indoor": [1, 1, 0, 0], "depth": [5, None, None, None],
    "people": [2, 3, 2, 3], "name": list("éüñà"),
    "a": [1, 0, 1, 1], "b": [1, 1, 0, 1], "c": [10, 20, 30, 40], "d": [25, 15, 45, 35],
    "p": LAT, "q": LAT + 1e-3, "r": LON, "s": LON + 1e-3,
    "u": [f"POINT ({x} {y})" for x, y in XY], "v": [f"POINT ({y} {x})" for x, y in XY],
}  # fmt: skip
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
NO_TETHERS = {"tethered": None, "tether_m": None}
SPAN = (-2000, 2500)


def two(name):
    """The files that `folder` has under this name."""
    return [name.replace(".", f"-{i}.") for i in (1, 2)]


# Two values of each key, far enough apart to tell wherever the key acts.
VALUES = {
    "preset": ["paper", "emergency"],
    "users.file": two("masts.csv"), "users.layer": two("masts.csv"),
    "users.crs": ["EPSG:32632", "EPSG:3857"], "users.encoding": ["cp1252", "cp1251"],
    "users.polygons": ["buildings", "areas"], "users.per_building": [1, 3],
    "users.x_column": "cd", "users.y_column": "cd", "users.lat_column": "pq",
    "users.lon_column": "rs", "users.position_column": "uv", "users.indoor_column": "ab",
    "users.depth_column": "cd", "users.count_column": "cd", "users.name_column": "cd",
    "users.distribution": ["uniform", "beta"], "users.outdoor": [3, 4], "users.indoor": [3, 4],
    "users.shape": [[1, 1], [8, 8]], "users.seed": [1, 2], "users.indoor_depth_m": [1, 40],
    "users.indoor_share": [0, 1], "users.share": [0.5, 1], "users.radius_m": [10, 20],
    "users.priority_column": "cd", "users.rate_column": "cd", "radio.max_users": [1, 2],
    "area.max_bases": [1, 2], "backhaul.max_gateways": [1, 2], "uav.tethered": [0, 1],
    "uav.tether_m": [70, 90],
    "area.x_m": [[-200, 600], [-300, 700]], "area.y_m": [[-200, 600], [-300, 700]],
    "area.bbox": [[7.49, 46.49, 7.51, 46.51], [7.495, 46.495, 7.51, 46.51]],
    "area.margin_m": [200, 400], "area.grid_m": [100, 150], "area.zone_margin_m": [1, 9],
    "area.no_fly_file": two("zones.geojson"), "area.no_fly_layer": ["zones-1", "zones-2"],
    "area.no_fly_floor_column": ["low", "lower"], "area.no_fly_ceiling_column": ["high", "higher"],
    "terrain.file": two("ground.asc"), "terrain.crs": ["EPSG:4326", "EPSG:4230"],
    "terrain.unit": ["m", "ft"], "terrain.sea_level_m": [0, 130],
    "uav.max_power_w": [1, 2], "uav.altitude_m": [[60, 120], [50, 130]],
    "uav.min_separation_m": [0, 50], "uav.clearance_m": [20, 90], "uav.endurance_min": [30, 40],
    "uav.reserve": [0.1, 0.3], "uav.speed_mps": [5, 15], "uav.climb_mps": [1, 4],
    "uav.swap_min": [2, 9], "uav.charge_min": [30, 90], "uav.handover_s": [1, 9],
    "uav.descent_mps": [1, 2], "uav.launch_error_s": [0, 20], "uav.wind_mps": [0, 3],
    "uav.max_wind_mps": [5, 9], "uav.endurance_at_m": [0, 50],
    "radio.frequency_hz": [7e8, 1.8e9], "radio.bandwidth_hz": [1e7, 2e7],
    "radio.rate_bps": [1e5, 1e6], "radio.noise_dbm": [-100, -110], "radio.noise_figure_db": [5, 9],
    "radio.attenuation": [0.1, 1], "radio.min_snr_db": [-20, 20], "radio.gain_db": [0, 3],
    "radio.max_efficiency": [0.01, 9], "radio.fade_margin_db": [0, 3],
    "radio.environment": ["urban", "suburban"], "radio.building": ["traditional", "efficient"],
    "radio.reliability": [0.6, 0.9], "radio.max_loss_db": [60, 160], "radio.channels": [1, 2],
    "radio.hata": ["suburban", "city"], "radio.shadowing_db": [2, 8],
    "radio.min_channel_hz": [1e6, 5e6], "radio.link": ["slices", "lte"],
    "radio.channel_hz": [1.4e6, 5e6], "radio.antennas": [1, 2], "radio.uplink_share": [0.5, 2],
    "radio.max_cell_load": [0.5, 1],
    "backhaul.frequency_hz": [2.4e9, 5.8e9], "backhaul.bandwidth_hz": [1e7, 2e7],
    "backhaul.max_loss_db": [110, 120], "backhaul.max_hops": [2, 3], "backhaul.mast_m": [10, 20],
    "towers.mast_m": [10, 20], "towers.max_power_w": [1, 2], "towers.gateways": [False, True],
}  # fmt: skip
for start in ("area.sites_", "area.bases_", "area.tethers_", "backhaul.gateways_", "towers."):
    VALUES[f"{start}file"] = VALUES[f"{start}layer"] = two("masts.csv")
    VALUES[f"{start}crs"] = ["EPSG:4326", "EPSG:4230"]
# These take degrees or metres, as the users do.
POINTS = {
    "area.no_fly": [[SQUARE * 30 + 50], [SQUARE * 60 + 50]],
    "area.bases": [[[10, 10]], [[300, 200]]],
    "area.tethers": [[[10, 10]], [[300, 200]]],
    "backhaul.gateways": [[[10, 10]], [[300, 200]]],
}


class Walls:
    def loss_db(self, r_m, h_m, indoor, depth_m, frequency_hz):
        return 20 * np.log10(np.hypot(r_m, h_m) * frequency_hz) - 147 + indoor * (10 + depth_m)


LISTS = ("area.sites_", "area.bases_", "area.tethers_", "backhaul.gateways_", "towers.")
OPERATION = {f"{start}file": "degrees.zip" for start in LISTS}
OPERATION |= {f"{start}layer": "masts-1.csv" for start in LISTS} | {"uav.endurance_min": 30}
OPERATION |= {"area.no_fly_file": "zones.zip", "area.no_fly_layer": "zones-1"}
OPERATION |= {"area.no_fly_floor_column": "low", "towers.max_power_w": 1e-9}
HILLS = Terrain.generate(SPAN, SPAN, relief_m=100, cell_m=100, seed=1)
IN_DEGREES = {"users.lat_column": "p", "users.lon_column": "r"}
# The source, its settings, and other arguments of `load`.
INPUTS = {
    "uniform": ("paper-uniform", {"users.outdoor": 3, "users.indoor": 3}, {}),
    "indoors": ("paper-nonuniform", {"users.outdoor": 0, "users.indoor": 4}, {}),
    "outdoors": (XY, {"radio.building": "efficient", "radio.channels": 2}, {}),
    "table": ("people.csv", {"uav.endurance_min": 30, "users.indoor_share": 0.5}, {}),
    "emergency": ("people.csv", IN_DEGREES | {"preset": "emergency", "radio.rate_bps": 2e5}, {}),
    "lte": ("people.csv", IN_DEGREES | {"preset": "lte", "radio.rate_bps": 2e4}, {}),
    "position column": ("people.csv", {"users.position_column": "u"}, {}),
    "frame": (pd.DataFrame(PEOPLE), {}, {"terrain": HILLS}),
    "workbook": ("people.xlsx", {}, {}),
    "archive": ("metres.zip", {"users.layer": "masts-1.csv"}, {}),
    "footprints": ("zones-1.geojson", {"area.no_fly_file": "zones-2.geojson"}, {}),
    "own channel": ("people.csv", {}, {"channel": Walls()}),
    "own losses": ("people.csv", {}, {"losses": LossTable([[0, 0, 60]], [[80, 90, 85, 95]])}),
    "terrain": ("people.csv", IN_DEGREES | {"terrain.file": "ground-1.asc"}, {}),
    "operation": ("people.csv", IN_DEGREES | OPERATION, {}),
    "listed masts": ("people.csv", {"towers.file": "tall.csv", "towers.gateways": True}, {}),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    pd.DataFrame(PEOPLE).to_csv(folder / "people.csv", index=False, encoding="cp1252")
    pd.DataFrame(PEOPLE).to_excel(folder / "people.xlsx", index=False)
    (folder / "tall.csv").write_text("x,y,height (m),power (W)\n0,0,20,0.000000001\n")
    with (
        zipfile.ZipFile(folder / "degrees.zip", "w") as degrees,
        zipfile.ZipFile(folder / "metres.zip", "w") as metres,
        zipfile.ZipFile(folder / "zones.zip", "w") as zones,
    ):
        for i in (1, 2):
            (folder / f"masts-{i}.csv").write_text(f"x,y,name\n{200 * i},0,é\n0,200,ü\n", "utf-8")
            metres.write(folder / f"masts-{i}.csv", f"masts-{i}.csv")
            degrees.writestr(f"masts-{i}.csv", f"lon,lat\n7.50{i},46.501\n7.5,46.5\n")
            ring = (SQUARE * 2e-4 + [7.5 + i * 5e-4, 46.5005]).tolist()
            limits = {"low": "80 m", "lower": "70 m", "high": "100 m", "higher": "110 m"}
            zone = {"properties": limits, "geometry": {"type": "Polygon", "coordinates": [ring]}}
            layer = {"type": "FeatureCollection", "features": [{"type": "Feature", **zone}]}
            (folder / f"zones-{i}.geojson").write_text(json.dumps(layer))
            zones.write(folder / f"zones-{i}.geojson", f"zones-{i}.geojson")
            head = "ncols 40\nnrows 40\nxllcorner 7.48\nyllcorner 46.48\ncellsize 0.001"
            heights_m = 100 + i * np.add.outer(np.arange(40), np.arange(40)) / 2
            np.savetxt(folder / f"ground-{i}.asc", heights_m, "%g", header=head, comments="")
    return folder


def both(name, key):
    """The input with each of the key's values, or nothing if one is refused."""
    source, settings, options = INPUTS[name]
    if "terrain.file" in settings:
        settings = settings | {"terrain.crs": "EPSG:4326", "area.grid_m": 500}
    values = VALUES.get(key) or [np.array(points, dtype=float) for points in POINTS[key]]
    if key in POINTS:
        in_degrees = "users.lat_column" in settings or name == "footprints"
        values = [(one * 1e-5 + [7.5, 46.5] if in_degrees else one).tolist() for one in values]
    try:
        return [load(source, settings | {key: value}, **options) for value in values]
    except uavopt.InputError:
        return []


def is_named(key, scenarios):
    return any(
        text.startswith((f"{key} has no effect", f"{key} adds no margin"))
        for scenario in scenarios
        for text in scenario.warnings
    )


def as_planned(scenario):
    """What a planner gets to see. The radio and the walls count only by what they do."""
    users, area, uav, losses = scenario.users, scenario.area, scenario.uav, scenario.losses
    fleet_m = np.tile([[-900, 0, 60], [50, 50, 90], [400, 300, 120]], (5, 1))
    fleet_m = fleet_m if losses is None else losses.sites_m.repeat(15, axis=0)
    power_w = [scenario.power_w(fleet_m[:k], np.arange(len(users)) % k) for k in (1, 15)]
    seen = [users.xy_m, users.name.tolist(), scenario.projection, *power_w]
    seen += [
        replace(area, bases=None, max_bases=None),
        scenario.terrain,
        scenario.backhaul,
        scenario.towers,
    ]
    seen += [uav.max_power_w, uav.altitude_m, uav.min_separation_m]
    seen += [
        scenario.budget.n_channels(15),
        scenario.radio.max_users,
        users.priority,
        users.rate_bps,
    ]
    seen += [area.tethers and (uav.tethered, uav.tether_m)]
    if scenario.radio.link == "lte":  # every UAV sends the cap, whatever its load
        seen += [scenario.budget.cell, scenario.budget.rate_bps, scenario.links.gain(fleet_m)]
    if uav.endurance_min:  # there is a roster
        seen += [
            asdict(uav) | {"clearance_m": bool(scenario.terrain) * uav.clearance_m, **NO_TETHERS},
            area.bases and (area.bases, area.max_bases),
        ]
    if scenario.projection:  # there are missions
        seen += [uav.clearance_m, area.bases]
    return fingerprint(seen)


def acts(pair):
    return len(set(map(as_planned, pair))) == 2


QUICK = ("uniform", "outdoors", "emergency")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in INPUTS]
)
def test_a_key_either_acts_or_is_named_or_refused(folder, monkeypatch, name):
    monkeypatch.chdir(folder)
    assert {*VALUES, *POINTS} == set(KEYS)
    read = {key: pair for key in KEYS if (pair := both(name, key))}
    without_effect = {key for key, pair in read.items() if not acts(pair)}
    assert without_effect == {key for key, pair in read.items() if is_named(key, pair)}


@pytest.mark.slow
def test_every_key_acts_on_one_of_these_inputs(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert [key for key in KEYS if not any(acts(both(name, key)) for name in INPUTS)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", INPUTS)
def test_a_key_that_is_named_changes_no_plan(folder, monkeypatch, name):
    monkeypatch.chdir(folder)
    named = {key: pair for key in KEYS if is_named(key, pair := both(name, key))}
    assert named
    for key, scenarios in named.items():
        plans = [uavopt.plan(one, proof=False, effort=LOW_EFFORT) for one in scenarios]
        one, other = (json.loads(plan.to_json()) for plan in plans)
        assert (one["uavs"], one.get("rotation")) == (other["uavs"], other.get("rotation")), key


def test_sweep_and_the_command_line_say_so(cli):
    with pytest.warns(UserWarning, match="users.seed has no effect as nothing about"):
        table = uavopt.sweep(XY, "users.seed", [1, 2], proof=False, effort=LOW_EFFORT)
    assert table["peak_w"].nunique() == 1
    status, _, told = cli("inspect", "paper-uniform", "--set", "users.shape=8,8")
    assert status == 0 and "users.shape has no effect unless users.distribution is 'beta'" in told


def test_each_unused_key_is_named_once_and_a_preset_names_none():
    told = load(XY, {"uav.swap_min": 3, "uav.reserve": 0.1, "radio.reliability": 0.9}).warnings
    assert sorted(text.split()[0] for text in told) == [
        *("radio.reliability", "uav.reserve", "uav.swap_min")
    ]
    assert load(XY, preset="emergency").warnings == ()


def test_a_scenario_that_is_changed_gains_and_loses_such_warnings():
    with pytest.warns(UserWarning, match="radio.min_channel_hz has no effect while"):
        fixed = uavopt.load(load(XY, {"radio.channels": 2}), {"radio.min_channel_hz": 1e6})
    with warnings.catch_warnings(action="error"):
        assert uavopt.load(fixed, {"radio.channels": "best"}).warnings == ()


def test_the_noise_of_a_file_is_named_if_a_figure_is_set_over_it(write):
    file = write("noisy.toml", "[users]\nseed = 2\n[radio]\nnoise_dbm = -90\n")
    assert is_named("radio.noise_dbm", [load(file, {"radio.noise_figure_db": 7})])


def test_the_users_system_acts_if_a_list_takes_it(write):
    people = write("people.csv", "lat,lon\n46.5,9.0\n")
    settings = {"users.crs": "EPSG:32632"}
    assert is_named("users.crs", [load(people, settings)])
    settings["area.bases_file"] = write("bases.csv", "x,y\n500100,5149600\n")
    assert not is_named("users.crs", [load(people, settings)])


def test_studies_know_a_scenario_without_its_added_warnings():
    warned = pickle.loads(pickle.dumps(load(XY, {"users.seed": 2, "uav.swap_min": 3})))
    assert [isinstance(text, AddedWarning) for text in warned.warnings] == [False, True]
    as_released, silent = (replace(warned, warnings=warned.warnings[:n]) for n in (1, 0))
    for digest in (fingerprint, code_digest):
        assert digest(warned) == digest(as_released) != digest(silent)
