"""The signal over the ground, against plain formulas, and coverage.tif as GDAL reads it."""

import numpy as np
import pytest
import rasterio
from helpers import LOW_EFFORT, camp_frame, hills, paper_factor, paper_loss
from plain_lte import PlainCells
from rasterio.warp import transform

import uavopt
from uavopt.model import LossTable, Users

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
XY = [[0, 0], [100, 0], [900, 0]]
FLEET_M = [[50, 0, 100], [900, 0, 100]]
POINTS_M = np.array([[0, 50], [400, 0], [700, 300], [9000, 0], [-60_000, 0]])


def test_under_the_paper_the_margin_is_the_cap_over_what_one_more_phone_needs():
    found = uavopt.evaluate(XY, FLEET_M).coverage(POINTS_M)
    loss = paper_loss(FLEET_M, Users(*POINTS_M.T))
    needed_w = loss.min(axis=0) * paper_factor(np.array([3, 2])[loss.argmin(axis=0)], 2)
    assert found["uav"].tolist() == [0, 0, 1, 1, 0]
    assert found["margin_db"].to_numpy() == pytest.approx(-10 * np.log10(needed_w), abs=0.01)
    assert found["margin_db"].gt(0).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("channels", [1, 2])
def test_under_lte_it_is_that_of_the_sinr_with_all_cells_busy(channels):
    keys = {"radio.channels": channels, "area.grid_m": 50}
    plan = uavopt.evaluate(uavopt.load(XY, keys, preset="lte"), FLEET_M)
    probes = uavopt.load(POINTS_M[:4], keys, preset="lte")
    loss_db = -10 * np.log10(probes.links.gain(plan.positions_m))
    plain, found = PlainCells(probes, loss_db, plan.channel), plan.coverage(POINTS_M[:4])
    assert found["uav"].tolist() == plain.own
    assert found["margin_db"].tolist() == pytest.approx([plain.margin_db(i) for i in range(4)])


def test_hills_cast_shadows_and_nothing_is_claimed_off_the_terrain():
    scenario = hills(1, n=10)
    plan = uavopt.plan(scenario, n_uavs=1, effort=LOW_EFFORT, proof=False)
    xy_m = np.random.default_rng(1).uniform(0, 6000, (200, 2))
    probes = uavopt.load(xy_m, preset="emergency", terrain=scenario.terrain)
    is_reached = np.isfinite(probes.links.table(plan.positions_m)[0])
    assert 0 < is_reached.sum() < 200
    assert not plan.coverage(xy_m)["margin_db"].ge(0)[~is_reached].any()
    assert plan.coverage([[90_000, 0]]).isna().all(axis=None)


def test_the_raster_holds_what_coverage_says_at_its_pixels(tmp_path):
    plan = uavopt.plan(camp_frame(), effort=LOW_EFFORT, proof=False)
    plan.save(tmp_path)
    with rasterio.open(tmp_path / "coverage.tif") as raster:
        assert raster.descriptions == ("margin_db", "uav")
        rows, columns = np.random.default_rng(1).integers(min(raster.shape), size=(2, 50))
        lon, lat = transform(raster.crs, "EPSG:4326", *raster.xy(rows, columns))
        margin_db, uav = raster.read()[:, rows, columns]
    there = plan.coverage(np.column_stack([lat, lon]))
    assert there["uav"].tolist() == uav.tolist() and len(set(uav)) > 1
    assert there["margin_db"].to_numpy() == pytest.approx(margin_db, abs=0.01)


def test_a_file_of_that_name_is_kept_unless_it_is_from_an_earlier_plan(tmp_path):
    plan = uavopt.evaluate(XY, FLEET_M)
    own = uavopt.plan(uavopt.load(XY, losses=LossTable([[0, 0, 60]], [[80, 80, 80]])))
    assert plan.save(tmp_path) == plan.save(tmp_path)
    own.save(tmp_path)
    assert not list(tmp_path.glob("*.tif"))
    (tmp_path / "coverage.tif").write_text("an operator's map")
    assert tmp_path / "coverage-planned.tif" in plan.save(tmp_path)
    own.save(tmp_path)
    assert [file.read_text() for file in tmp_path.glob("*.tif")] == ["an operator's map"]
    with pytest.raises(uavopt.InputError, match="own losses"):
        own.coverage(XY)


@pytest.mark.parametrize("points", [[[1, 2, 3]], [[np.nan, 0]], "here", [[400, 300]]])
def test_bad_points_are_refused(points):
    plan = uavopt.plan(camp_frame()[:3], proof=False)
    with pytest.raises(uavopt.InputError, match=r"\(lat, lon\)"):
        plan.coverage(points)
