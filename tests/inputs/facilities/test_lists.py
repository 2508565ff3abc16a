"""What all lists share: positions, advice, limits, and how they are shown."""

import json
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
from helpers import LIST_KEYS

import uavopt
from uavopt import InputError
from uavopt.inputs.facilities.kinds import MAX_FACILITIES
from uavopt.model import Terrain

KINDS = pytest.mark.parametrize("kind", LIST_KEYS)


def entries(scenario, kind):
    return scenario.listings[kind[:-1]].entries


@KINDS
def test_a_national_list_is_cut_to_what_is_near(read, kind):
    near, far = "Pad,46.51,7.51\n", "Coast,53.4,8.1\n"
    scenario = read("name,lat,lon\n" + near + far, kind)
    assert [one.name for one in entries(scenario, kind)] == ["Pad"]
    assert re.search(r"left out: over \d+ km from the area \(row 3\)", "".join(scenario.warnings))
    with pytest.raises(InputError, match="swapped"):
        read("name,lon,lat\n" + near, kind)


def test_a_distant_base_is_kept_if_an_aircraft_could_come_from_it(read):
    text, long_range = "lat,lon\n46.51,7.51\n47.4,7.5\n", {"uav.endurance_min": 300}
    assert len(entries(read(text, "bases"), "bases")) == 1
    assert len(entries(read(text, "bases", settings=long_range), "bases")) == 2


@pytest.mark.parametrize("kind", ["towers", "gateways", "bases"])
def test_rows_off_the_terrain_are_left_out(read, kind):
    terrain = Terrain(np.zeros((9, 9)), (-4000, 4000), (-4000, 4000))
    scenario = read("name,lat,lon\nOff,46.6,7.5\nOn,46.51,7.5\n", kind, terrain=terrain)
    assert [one.name for one in entries(scenario, kind)] == ["On"]
    assert f"1 {kind[:-1]} left out: off the terrain" in "".join(scenario.warnings)


def test_a_base_in_a_zone_is_named_so_that_it_can_be_found_in_its_list(read):
    zone = [[7.52, 46.51], [7.54, 46.51], [7.53, 46.53]]
    settings = {"uav.endurance_min": 30, "area.no_fly": [zone]}
    with pytest.raises(InputError, match=r"the base Airport at 46.52000,7.53000"):
        read("name,lat,lon\nFar,48,7.5\nAirport,46.52,7.53\n", "bases", settings=settings)


@KINDS
@pytest.mark.parametrize("position", ["385137,5150914", "7.50310,46.50192"])
def test_the_advice_on_a_coordinate_system_works(read, kind, position):
    text = f"name,X,Y\nFire hall,{position}\n"
    with pytest.raises(InputError) as refusal:
        read(text, kind)
    key, crs = re.search(r"with ([\w.]+), such as '(.*?)'", str(refusal.value)).groups()
    assert np.hypot(*entries(read(text, kind, settings={key: crs}), kind)[0].xy_m) < 1000


@KINDS
def test_the_advice_on_sheets_works(read, kind, tmp_path):
    with pd.ExcelWriter(file := tmp_path / "assets.xlsx") as book:
        for lat, name in ((46.5, "First"), (46.51, "Second")):
            pd.DataFrame({"name": [name], "lat": lat, "lon": 7.5}).to_excel(book, sheet_name=name)
    with pytest.raises(InputError, match="several sheets") as refusal:
        read(file, kind)
    key = str(refusal.value).split()[-1]
    assert [one.name for one in entries(read(file, kind, settings={key: "Second"}), kind)] == [
        "Second"
    ]
    assert len(entries(read(file, kind, settings={key: ["First", "Second"]}), kind)) == 2


@pytest.mark.parametrize(
    "text", ["name,a,b\nT,46.5,7.5", "a_lat,a_lon,b_lat,b_lon\n1,2,3,4", "lat,lon\n0,0", ""]
)
def test_no_advice_names_a_key_of_the_people(read, text):
    with pytest.raises(InputError) as refusal:
        read(text, name="t.csv")
    assert "user" not in str(refusal.value).partition("t.csv: ")[2]


@KINDS
def test_every_point_of_a_multipoint_counts(read, kind):
    several = {"type": "MultiPoint", "coordinates": [[7.51, 46.5], [7.55, 46.5]]}
    shapes = [several, {"type": "Point", "coordinates": [7.5, 46.52]}]
    features = [{"type": "Feature", "properties": {}, "geometry": one} for one in shapes]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    scenario = read(text, kind, name="a.geojson")
    lon, _ = scenario.projection.to_degrees(
        *np.transpose([e.xy_m for e in entries(scenario, kind)])
    )
    assert lon == pytest.approx([7.51, 7.55, 7.5])


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "parquet", "json"])
def test_layers_are_read_as_tables_are(read, tmp_path, ending):
    columns = {"status": ["down", "ok"], "height_ft": [50, 100], "power_dbm": [10.0, 30.0]}
    table = pd.DataFrame(columns | {"lat": 46.5, "lon": [7.5, 7.51]})
    points = geopandas.points_from_xy(table["lon"], table["lat"])
    layer, file = (
        geopandas.GeoDataFrame(columns, geometry=points, crs=4326),
        tmp_path / f"a.{ending}",
    )
    if ending == "json":
        table.to_json(file, orient="records")
    else:
        (layer.to_parquet if ending == "parquet" else layer.to_file)(file)
    (tower,) = entries(read(file), "towers")
    assert (tower.height_m, tower.power_w) == pytest.approx((30.48, 1))


@pytest.mark.parametrize("kind", ["towers", "gateways", "bases"])
def test_too_many_are_refused_by_the_stated_limit(read, kind):
    steps = np.arange(MAX_FACILITIES + 1)
    rows = pd.DataFrame({"lat": 46.43 + steps // 150 / 1000, "lon": 7.4 + steps % 150 / 750})
    with pytest.raises(
        InputError, match=f"20,001 {kind} near the area are over the limit of 20,000"
    ):
        read(rows.to_csv(index=False), kind)


@pytest.mark.parametrize(
    ("heading", "cause"),
    [("tile", "not clear whether 'tile' names"), ("Loss map", "west.tif")],
)
def test_a_column_of_files_is_never_passed_over(read, write, heading, cause):
    write("west.tif", "not even a raster")
    with pytest.raises(InputError, match=cause):
        read(f"lat,lon,height,{heading}\n46.5,7.5,100,west.tif\n", "sites")


def test_a_map_sheets_number_is_no_map(read):
    scenario = read("lat,lon,height,map\n46.5,7.5,100,1247\n", "sites")
    assert scenario.losses is None and scenario.area.sites.z_m is None
    assert "'map' might hold a map" in "".join(scenario.warnings)


TOWERS = "name,lat,lon,Height (ft),owner\nHill,46.51,7.5,100,Acme\nHill,46.51,7.5,100,Other\n"


def test_inspect_shows_each_facility_as_it_was_understood(cli, write, village):
    people = write("people.csv", village.to_csv(index=False))
    flags = ["--set", f"towers.file={write('t.csv', TOWERS)}", "--gateway", "46.5,7.52"]
    _, text, told = cli("inspect", people, *flags)
    assert re.search(r"Hill +46.51 +7.5 +30.48 +40.0 +power +rows 2, 3", text)
    assert "1 tower from 2 rows; height from 'Height (ft)' in ft; power 40 W by default" in told
    assert "not read: 'owner'" in told
    (gateway,) = json.loads(cli("inspect", people, *flags, "--json")[1])["facilities"]["gateways"]
    assert (gateway["lon"], gateway["height_m"], gateway["by_default"]) == (7.52, 15, ["height"])


def test_the_report_names_the_defaults_also_of_a_stored_plan(read, write, tmp_path):
    scenario = read(TOWERS, settings={"radio.rate_bps": 2e5}, gateways=[(46.5, 7.52)])
    uavopt.load_plan(write("plan.json", uavopt.plan(scenario).to_json())).save(tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text()
    assert "power 40 W by default (towers.max_power_w)" in report
    assert "height 15 m by default (backhaul.mast_m)" in report
