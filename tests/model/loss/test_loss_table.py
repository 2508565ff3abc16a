"""Plans on losses of the user's own, against brute force, and the maps that hold such losses."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.transform import from_origin

import uavopt
from uavopt.model import LossTable

pytestmark = pytest.mark.filterwarnings("ignore:.*given losses count as they are")
REACH_ONLY = {"radio.max_loss_db": 100, "radio.rate_bps": 1}


def traced(seed, rows=30):
    """Ten sites, some above one another, whose losses have nothing to do with distance."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 900, (7, 2))[[0, 1, 2, 3, 4, 5, 6, 0, 0, 1]]
    loss_db = rng.choice([85, 100, 100.01, 130, np.inf], (10, rows))
    loss_db[rng.integers(10, size=rows), np.arange(rows)] = 90
    table = LossTable(np.column_stack([xy, 25 + 20 * np.arange(10)]), loss_db)
    return pd.DataFrame(rng.uniform(0, 900, (rows, 2)), columns=["x", "y"]), table


@pytest.mark.parametrize("seed", range(6))
def test_the_fleet_is_that_of_brute_force_and_the_plan_file_holds_the_matrix(seed, write):
    people, table = traced(seed)
    plan = uavopt.plan(uavopt.load(people, REACH_ONLY, losses=table), effort=0.25)
    covers = (
        some for k in range(1, 11) for some in itertools.combinations(table.loss_db <= 100, k)
    )
    fewest = len(next(some for some in covers if np.any(some, axis=0).all()))
    assert plan.lower_bound == fewest == plan.n_uavs
    site = [table.sites_m.tolist().index(at) for at in plan.positions_m.tolist()]
    used_db = table.loss_db[np.take(site, plan.assignment), np.arange(30)]
    assert plan.user_table()["loss_db"].tolist() == pytest.approx(used_db)
    assert uavopt.verify(write("plan.json", plan.to_json())) == []
    data = json.loads(plan.to_json())
    data["uavs"][0]["z_m"] += 1
    assert any("not at a site" in text for text in uavopt.verify(write("p.json", json.dumps(data))))


@pytest.mark.parametrize(
    "options",
    [{"method": "paper"}, {"method": "cpt"}, {"n_uavs": 2}, {"serve": 0.8}, {"search": "ga"}],
)
def test_every_question_stays_on_the_sites(options, tmp_path):
    people, table = traced(1)
    scenario = uavopt.load(people, {"radio.rate_bps": 1e3}, losses=table)
    plan = uavopt.plan(scenario, effort=0.05, **options)
    assert all(at in table.sites_m.tolist() for at in plan.positions_m.tolist())
    assert (plan.usable, uavopt.verify(plan)) == (True, [])
    assert "moved" not in uavopt.stress(plan).index


def test_columns_are_rows_of_the_input_whatever_their_counts(tmp_path):
    people = pd.DataFrame({"x": [0, 0, 0], "y": 0, "count": [2000, 0, 3000]})
    table = LossTable([[0, 0, 60], [50, 0, 60]], [[80, 81, np.inf], [np.inf, 82, 83]])
    plan = uavopt.plan(uavopt.load(people, REACH_ONLY, losses=table))
    assert plan.summary == "2 UAVs, proved minimal among 2 sites"
    assert plan.place_table()["worst_loss_db"].fillna(0).tolist() == [80, 0, 83]
    plan.save(tmp_path)
    assert uavopt.verify(tmp_path) == []


@pytest.mark.parametrize(
    ("loss_db", "cause"),
    [
        ([[-85, -97]], "dBm"),
        ([[1e-9, 0]], "linear gain"),
        ([[1e9, 1e11]], "linear loss"),
        ([[80, np.nan]], "NaN"),
        ([[80], [90]], "transposed"),
        ([[80, 90, 95]], "3 columns, but the people have 2 rows"),
    ],
)
def test_what_is_no_table_of_losses_is_refused_by_name(loss_db, cause):
    with pytest.raises(uavopt.InputError, match=cause):
        uavopt.load([[0, 0], [9, 9]], losses=LossTable([[0, 0, 60]], loss_db))


@pytest.fixture
def mapped(tmp_path, write):
    """Plans two people 2 km apart, with a site at each. The second site's map is to be given."""

    def save(name, values, west, colours=None, **options):
        values = np.array(values, ndmin=3)
        shape = dict(zip(["count", "height", "width"], values.shape, strict=True))
        place = {"crs": "EPSG:4326", "transform": from_origin(west, 10.02, 0.02, 0.02)}
        with rasterio.open(
            tmp_path / name, "w", dtype=values.dtype, **shape, **place, **options
        ) as f:
            f.write(values)
            if colours:
                f.write_colormap(1, colours)

    def load(values, west=20, **options):
        save("west.tif", np.float32([[88, -9999], [1, 1]]), west, nodata=-9999)
        save("east.tif", values, west, **options)
        lon = [round((west + east + 180) % 360 - 180, 2) for east in (0.01, 0.03)]
        rows = "name,lat,lon,height,map\nWest,10.01,{},45,west.tif\nEast,10.01,{},150,east.tif"
        rows = rows.format(*lon)
        settings = REACH_ONLY | {"area.sites_file": write("sites.csv", rows)}
        return uavopt.load(pd.DataFrame({"lat": 10.01, "lon": lon}), settings)

    return load


@pytest.mark.parametrize("west", [20, 179.98, -180.02, 200])
def test_a_sites_file_names_a_map_for_each_site(mapped, west):
    plan = uavopt.plan(mapped(np.uint8([[140, 93], [1, 1]]), west))
    uavs = plan.uav_table().sort_values("z_m")
    assert (uavs["site"].tolist(), uavs["z_m"].tolist()) == (["West", "East"], [45, 150])
    assert (plan.user_table()["loss_db"].tolist(), plan.status) == ([88, 93], "optimal")


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.full((3, 2, 2), 90, "u1"), {}, "colour picture"),
        (np.full((2, 2), 90, "u1"), {"colours": {90: (255, 0, 0, 255)}}, "colour picture"),
        (np.full((2, 2), -90, "i2"), {}, "dBm"),
        (np.full((2, 2), 1e-9, "f4"), {}, "linear gain"),
    ],
)
def test_a_map_of_something_else_is_refused_by_name(mapped, values, options, cause):
    with pytest.raises(uavopt.InputError, match=f"east.tif.*{cause}"):
        mapped(values, **options)


def test_heights_that_were_set_leave_out_the_sites_beyond_them():
    table = LossTable([[0, 0, 60], [900, 0, 200]], [[80, 90], [80, 80]])
    people, low = [[0, 0], [900, 0]], {"uav.altitude_m": [50, 120]}
    with pytest.warns(UserWarning, match="1 site above 120 m"):
        free = uavopt.load(people, losses=table)
    for scenario in (uavopt.load(free, low), uavopt.load(uavopt.load(people, low), losses=table)):
        assert uavopt.plan(scenario).positions_m.tolist() == [[0, 0, 60]]


def test_a_person_with_no_path_is_named():
    plan = uavopt.plan(
        uavopt.load([[0, 0], [9, 0]], losses=LossTable([[0, 0, 60]], [[80, np.inf]]))
    )
    assert "1 user (row 2) within the paths of the given losses" in plan.reason


def test_a_lone_scenario_with_a_table_can_be_tuned():
    people, table = traced(1)
    small = {"n_uavs": 2, "trials": 1, "runs": 1, "test_runs": 2, "budget": 50}
    assert len(uavopt.tune(uavopt.load(people, losses=table), "de", **small).held_out.runs) == 4


def test_the_fade_margin_is_spent_on_the_shadowing():
    settings = {"radio.max_loss_db": 120, "radio.fade_margin_db": 20}
    table = LossTable([[0, 0, 60]], [[99.9] * 10])
    plan = uavopt.plan(uavopt.load([[x, 0] for x in range(10)], settings, losses=table))
    assert uavopt.stress(plan).loc["shadowing", "mean"] > 0.97


def test_weights_that_overflow_prove_nothing_by_cases():
    table = LossTable([[0, 0, 60], [9, 0, 60]], np.full((2, 14), 80))
    plan = uavopt.plan(uavopt.load([[x, 0] for x in range(14)], losses=table), n_uavs=2)
    boast = {"certificate": {1: np.full(14, 1e308)}, "by_cases": (1,), "lower_bound": 2}
    assert "the cases do not rule out a fleet of 1" in uavopt.verify(replace(plan, **boast))


def test_other_losses_bring_their_own_sites():
    people, table = traced(0)
    scenario = uavopt.load(people, REACH_ONLY, losses=table)
    few = replace(scenario, losses=LossTable(table.sites_m[:2], table.loss_db[:2]))
    assert (len(few.sites_m), len(replace(few, losses=table).sites_m)) == (2, 10)
