"""Files of people that mislead: totals, withheld counts, odd tags, and shares that drop places."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES

import uavopt
from uavopt.inputs.loading import load

SHARE = {"users.indoor_share": 1, "users.share": 0.1}


def told(scenario):
    return " ".join(scenario.warnings)


@pytest.mark.usefixtures("no_pictures")
def test_a_share_leaves_no_hamlet_out_of_reach(tmp_path):
    plan = uavopt.plan(load(SAMPLES / "share_a.csv", SHARE, preset="emergency"))
    assert (plan.n_uavs, plan.status) == (2, "optimal")
    assert plan.summary == "2 UAVs, proved minimal, counting a user at 1 idle place"
    assert "given one so as to stay within reach (row 4)" in told(plan)
    plan.save(tmp_path)
    assert uavopt.verify(tmp_path) == []


@pytest.mark.usefixtures("no_pictures")
def test_idle_places_that_are_in_reach_add_no_load_and_are_stored(tmp_path):
    people = pd.DataFrame({"x": np.arange(50) * 10.0, "y": 0.0})
    plan = uavopt.plan(load(people, {"users.share": 0.1}))
    assert (len(plan.scenario.users), len(plan.scenario.idle)) == (5, 45)
    plan.save(tmp_path)
    assert np.array_equal(uavopt.load_plan(tmp_path).scenario.idle.x_m, plan.scenario.idle.x_m)


def test_verify_finds_an_idle_place_that_no_uav_reaches():
    scenario = load(SAMPLES / "share_a.csv", SHARE, preset="emergency")
    forgetful = uavopt.plan(replace(scenario, idle=None))
    assert forgetful.n_uavs == 1
    faults = uavopt.verify(replace(forgetful, scenario=scenario))
    assert faults == ["1 row with a place that no UAV reaches (row 4)"]


@pytest.mark.parametrize("options", [{"n_uavs": 1}, {"time_limit_s": 0}])
def test_a_plan_that_misses_an_idle_place_never_claims_everyone(options):
    plan = uavopt.plan(load(SAMPLES / "share_a.csv", SHARE, preset="emergency"), **options)
    assert plan.n_uavs > 1 or plan.status == "partial"
    assert uavopt.verify(plan) == []


def test_a_villages_total_on_each_building_is_not_taken():
    scenario = load(SAMPLES / "village_total_a.geojson")
    assert len(scenario.users) == 60
    assert "'Pop'" in told(scenario)


def test_a_named_column_is_taken_even_if_it_is_implausible():
    scenario = load(SAMPLES / "village_total_a.geojson", {"users.count_column": "Pop"})
    assert len(scenario.users) == 18_600
    assert "than seem to fit" in told(scenario)


def test_openstreetmaps_indoor_tag_is_read():
    assert len(load(SAMPLES / "indoor_tag_a.geojson").users) == 245


@pytest.mark.parametrize("cell", [{"indoor": "perhaps"}, {"people": "many"}, {"depth": -3}])
def test_nothing_outside_the_bbox_stops_a_file(cell, write):
    good = {"lat": 10.05, "lon": 20.03, "people": 4, "indoor": "yes", "depth": 5}
    path = write("p.csv", pd.DataFrame([good, good, good | {"lat": 11} | cell]).to_csv(index=False))
    assert len(load(path, bbox=(20, 10, 20.1, 10.1)).users) == 8


def test_withheld_counts_are_left_out_with_a_warning():
    scenario = load(SAMPLES / "withheld_a.csv", {"users.crs": "EPSG:3035"})
    assert len(scenario.users) == 264
    assert "8 rows left out: a negative count" in told(scenario)


def test_sites_on_a_national_grid_name_their_key_and_are_read_with_it():
    settings = {"area.sites_file": SAMPLES / "sites_grid_a.csv"}
    with pytest.raises(uavopt.InputError, match=r"area\.sites_crs"):
        load(SAMPLES / "a.csv", settings)
    scenario = load(SAMPLES / "a.csv", settings | {"area.sites_crs": "EPSG:32634"})
    assert np.abs(scenario.area.sites.xy_m).max() < 10_000


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("", r"area\.sites_file.*no sites"), ("20.03,10.05\n20.05,10.05\n", "rows 2, 3.*swapped")],
)
def test_a_faulty_sites_file_names_its_key_or_its_row(rows, cause, write):
    with pytest.raises(uavopt.InputError, match=cause):
        load(SAMPLES / "a.csv", {"area.sites_file": write("s.csv", "lat,lon\n" + rows)})


def test_storeys_make_a_building_tall_too(write):
    data = json.loads((SAMPLES / "tall_a.geojson").read_text())
    for feature in data["features"]:
        if float(feature["properties"].pop("height", 0) or 0) > 100:
            feature["properties"]["building:levels"] = 50
    (tower,) = load(write("t.geojson", json.dumps(data))).area.volumes
    assert tower.is_building
    assert tower.ceiling.height_m >= 150
