"""Outputs, read back by other people's parsers."""

import csv
import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import pandas as pd
import pytest
import shapely
from helpers import HOSTILE, camp_frame

import uavopt

LAUNCH = (46.504, 7.5025)  # just west of the zone


@pytest.fixture(scope="module")
def out(camp_plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    camp_plan.save(folder, launch=LAUNCH)
    return folder


def test_tables(out, camp_plan):
    users, uavs = pd.read_csv(out / "users.csv"), pd.read_csv(out / "uavs.csv")
    assert users[["lat", "lon"]].to_numpy() == pytest.approx(
        camp_frame()[["lat", "lon"]].to_numpy(), abs=1e-7
    )
    assert users["source_row"].tolist() == list(range(1, 81))
    assert users.groupby("uav")["power_w"].sum().to_numpy() == pytest.approx(uavs["power_w"])
    received_w = users["power_w"] / 10 ** (users["loss_db"] / 10)
    slices = uavs["users"][users["uav"]].to_numpy() * len(uavs)
    assert received_w.to_numpy() == pytest.approx((2 ** (slices / 50) - 1) * 1e-13, rel=1e-4)
    assert camp_plan.user_table()["uav"].tolist() == users["uav"].tolist()
    assert camp_plan.uav_table()["lat"].tolist() == uavs["lat"].tolist()


def test_names_stay_text(out):
    with (out / "users.csv").open(encoding="utf-8-sig", newline="") as file:
        names = [row["name"] for row in csv.DictReader(file)][:5]
    assert names == [f"'{name}" if name[0] in "=@" else name for name in HOSTILE]
    marks = [name.text for name in ElementTree.parse(out / "plan.kml").iterfind(".//{*}name")]
    assert HOSTILE[1] in marks


def test_layers_read_back_with_gdal(out, camp_plan):
    uavs, layer = camp_plan.uav_table(), geopandas.read_file(out / "plan.geojson")
    assert layer["kind"].value_counts().to_dict() == {
        "user": 80,
        "uav": len(uavs),
        "coverage": len(uavs),
        "no_fly": 1,
    }
    flat = shapely.get_coordinates(layer[layer["kind"] == "uav"].geometry)
    assert flat == pytest.approx(uavs[["lon", "lat"]].to_numpy())
    zone = layer.geometry.iloc[-1]
    assert zone.bounds == pytest.approx((7.503, 46.503, 7.507, 46.505))
    assert zone.exterior.is_ccw
    assert not shapely.intersects_xy(zone, flat).any()
    raised = shapely.get_coordinates(
        geopandas.read_file(out / "plan.kml", layer="UAVs").geometry, include_z=True
    )
    assert raised == pytest.approx(uavs[["lon", "lat", "z_m"]].to_numpy(), rel=1e-4)


@pytest.mark.usefixtures("no_pictures")
def test_a_zone_across_the_antimeridian_is_cut(tmp_path):
    zone = [[179.999, -16.801], [-179.999, -16.801], [-179.999, -16.799], [179.999, -16.799]]
    people = pd.DataFrame({"lat": [-16.8, -16.8], "lon": [179.9995, -179.9995]})
    uavopt.plan(uavopt.load(people, {"area.no_fly": [zone]})).save(tmp_path)
    zones = geopandas.read_file(tmp_path / "plan.geojson").query("kind == 'no_fly'")
    assert shapely.area(zones.geometry.values).tolist() == pytest.approx([2e-6, 2e-6], rel=1e-3)


def test_plans_load_in_mavsdk(out, camp_plan, importer):
    for uav in camp_plan.uav_table().itertuples():
        text = (out / "missions" / f"uav-{uav.uav}.plan").read_text()
        imported = importer.import_qgroundcontrol_mission_from_string(text)
        commands = [item.command for item in imported.mission_items]
        assert (commands[0], set(commands[1:-1]), commands[-1]) == (22, {16, 17}, 21)
        hover = imported.mission_items[commands.index(17)]
        assert (hover.x, hover.y) == pytest.approx((uav.lat * 1e7, uav.lon * 1e7), abs=1)
        assert (hover.z, hover.frame) == (pytest.approx(uav.z_m, abs=0.01), 3)
        assert [item.command for item in imported.geofence_items] == [5002] * 4  # an exclusion


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"radio.rate_bps": 1e8}, {}),
        ({"radio.rate_bps": 1e6}, {"method": "paper", "n_uavs": 2}),
        ({"radio.rate_bps": 1e6}, {"n_uavs": 1}),
    ],
    ids=["infeasible", "infinite power", "partial"],
)
def test_every_kind_of_plan_is_saved_and_only_a_usable_one_has_missions(
    out, tmp_path, settings, options
):
    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    plan = uavopt.plan(uavopt.load(camp_frame(), settings, preset="emergency"), **options)
    plan.save(tmp_path)
    assert len(list(tmp_path.glob("missions/*.plan"))) == plan.n_uavs * plan.usable
    for name in ("plan.json", "plan.geojson"):
        json.loads((tmp_path / name).read_text(), parse_constant=pytest.fail)
    assert pd.read_csv(tmp_path / "users.csv")["uav"].count() == plan.n_served


def test_nothing_is_half_written(uniform_plan, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(uavopt.InputError, match="cannot write"):
        uniform_plan.save(tmp_path)
    assert os.listdir(tmp_path) == ["report.html"]


@pytest.mark.parametrize("held", ["users.csv", "uav-0.plan", "plan.json"])
def test_a_folder_keeps_its_old_plan_whole_if_one_file_is_held(out, tmp_path, monkeypatch, held):
    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    def refusing(act):
        def attempt(*paths):
            if Path(paths[-1]).name == held:
                raise PermissionError(13, "it is open in another program")
            act(*paths)

        return attempt

    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    before, other = contents(), uavopt.plan(uavopt.load(camp_frame(), preset="emergency"))
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    with pytest.raises(uavopt.InputError, match=f"{held}.*close it"):
        other.save(tmp_path)
    assert contents() == before


@pytest.mark.usefixtures("no_pictures")
def test_the_layers_of_a_crowd_go_by_place_and_lose_nobody(tmp_path):
    camps = pd.DataFrame({"name": ["<A>", "B"], "lat": [46.5, 46.51], "lon": 7.5, "count": 25_001})
    uavopt.plan(uavopt.load(camps, {"radio.rate_bps": 10}), proof=False).save(tmp_path)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    places = [
        one["properties"] for one in features if one["properties"]["kind"] in ("user", "place")
    ]
    assert [(one["name"], one["served"]) for one in places] == [("<A>", 25_001), ("B", 25_001)]
    assert (tmp_path / "plan.kml").read_text().count("#user") == 2
    assert len(pd.read_csv(tmp_path / "users.csv")) == 50_002
