"""places.csv and the outlines of coverage, against what pandas and GDAL make of users.csv."""

import geopandas
import pandas as pd
import pytest
import shapely

import uavopt

SHELTERS = """\
name,lat,lon,people
School,46.500,7.500,60
Empty hall,46.501,7.503,0
=Farm,46.506,7.512,3
Not located,,,40
Church,46.503,7.520,25
"""


def test_a_row_for_each_row_of_the_input_also_from_the_plan_file(write, tmp_path, cli):
    settings = ["--set", "users.indoor_share=1", "--set", "radio.rate_bps=2e6", "--uavs", "3"]
    assert cli("plan", write("in.csv", SHELTERS), *settings, "--out", tmp_path / "a")[0] == 0
    places, users = (pd.read_csv(tmp_path / "a" / f"{name}.csv") for name in ("places", "users"))
    assert places["name"].tolist() == ["School", "Empty hall", "'=Farm", "Not located", "Church"]
    assert places["people"].tolist() == [60, 0, 3, 0, 25]

    rows, inhabited = (
        users.groupby("source_row"),
        places.set_index("source_row").query("people > 0"),
    )
    assert inhabited["served"].equals(rows["uav"].count())
    assert inhabited["worst_loss_db"].equals(rows["loss_db"].max())
    listed = inhabited["uavs"].fillna("").map(lambda text: set(map(int, text.split())))
    assert listed.tolist() == rows["uav"].apply(lambda uavs: set(uavs.dropna())).tolist()
    assert max(map(len, listed)) > 1

    cli("export", tmp_path / "a", "--out", tmp_path / "b")
    for name in ("places.csv", "report.html"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


@pytest.mark.usefixtures("no_pictures")
def test_an_input_named_places_is_kept_and_ours_goes_by_another_name(write, tmp_path):
    uavopt.plan(write("places.csv", SHELTERS)).save(tmp_path)
    assert (tmp_path / "places.csv").read_text() == SHELTERS
    assert len(pd.read_csv(tmp_path / "places-served.csv")) == 5


@pytest.mark.parametrize("lon", [7.5, 179.995], ids=["inland", "across the antimeridian"])
@pytest.mark.usefixtures("no_pictures")
def test_each_outline_holds_the_people_of_its_uav(tmp_path, lon):
    east = [(lon + step / 1000 + 180) % 360 - 180 for step in range(12)]
    people = pd.DataFrame({"lat": [10, 10.004] * 6, "lon": east, "indoor": True, "count": 5})
    plan = uavopt.plan(people, proof=False)
    plan.save(tmp_path)
    layer = geopandas.read_file(tmp_path / "plan.geojson")
    users, outlines = (layer[layer["kind"] == kind] for kind in ("user", "coverage"))
    assert outlines["uav"].tolist() == list(range(plan.n_uavs))
    assert plan.n_uavs > 1
    shapes = outlines.geometry.to_numpy()
    assert shapely.covers(shapes[users["uav"].astype(int)], users.geometry.to_numpy()).all()
    assert shapely.area(shapes).max() < 1e-4
    in_kml = geopandas.read_file(tmp_path / "plan.kml", layer="Coverage").geometry.to_numpy()
    assert shapely.area(in_kml) == pytest.approx(shapely.area(shapes))


@pytest.mark.usefixtures("no_pictures")
def test_the_people_of_a_uav_that_is_over_the_cap_are_not_called_served(tmp_path):
    people = pd.DataFrame({"lat": [46.5, 46.6], "lon": 7.5, "count": [1, 60], "indoor": [0, 1]})
    scenario = uavopt.load(people, {"radio.rate_bps": 5e6})
    plan = uavopt.plan(scenario, "paper", n_uavs=2, clustering="lloyd", placement="lbfgs")
    plan.save(tmp_path)
    assert (plan.status, plan.place_table()["served"].tolist()) == ("not_found", [1, 0])
    outlines = geopandas.read_file(tmp_path / "plan.geojson").query("kind == 'coverage'")
    assert outlines["users"].tolist() == [1]


def test_a_row_that_a_share_rounds_to_nobody_is_named(write):
    scenario = uavopt.load(write("in.csv", SHELTERS), {"users.share": 0.05})
    assert scenario.empty_rows[4] == "=Farm"
    assert any(text.startswith("1 row with nobody in the share") for text in scenario.warnings)
