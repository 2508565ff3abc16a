"""Both versions of the kernel against Py1812, the reference code of ITU-R P.1812-8."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import hills

import uavopt
from uavopt.model import Terrain
from uavopt.model.arrays import batches
from uavopt.model.ground.diffraction import Rays, bilinear, bulge_m, loss_db, steps_for
from uavopt.model.ground.tracing import traced_loss_db


def plain_loss_db(heights_m, rays, frequency_hz):
    """The diffraction loss of each ray: (heights, p)."""
    rays, obstruction = rays.within(heights_m), np.empty(rays.from_altitude_m.shape)
    longest = int(rays.steps.max(initial=2))
    for part in batches(len(rays.steps), longest):
        steps = rays.steps[part, None]
        t = np.minimum(np.arange(1, longest), steps - 1) / steps  # short rays repeat their last
        start, end = rays.from_cell[part, None], rays.to_cell[part, None]
        ground_m = bilinear(heights_m, start + t[..., None] * (end - start))
        a_m, b_m = rays.from_altitude_m[:, part, None], rays.to_altitude_m[part, None]
        above_m = ground_m + bulge_m(rays.length_m[part, None], t) - (a_m + (b_m - a_m) * t)
        clear = (above_m / np.sqrt(t * (1 - t))).max(axis=2)
        blocked = np.sqrt(np.abs((above_m / t).max(axis=2) * (above_m / (1 - t)).max(axis=2)))
        obstruction[:, part] = np.where(clear <= 0, clear, blocked)
    return loss_db(obstruction, rays.length_m, frequency_hz)


def edges(samples, heights_m, base_m=0.0):
    ground_m = np.full(samples, base_m)
    ground_m[list(heights_m)] = list(heights_m.values())
    return ground_m


# Frequency, length, the two ends' heights, the ground, and the loss that Py1812 gives.
PROFILES = [
    (7e8, 1000, 60, 1.5, edges(35, {}), 0.0),
    (7e8, 4000, 60, 1.5, edges(135, {}), 2.353143),
    (7e8, 8000, 60, 1.5, edges(268, {}), 5.706940),
    (2e9, 8000, 60, 1.5, edges(268, {}), 0.521958),
    (7e8, 3000, 60, 1.5, np.arange(101) * 6.0, 0.545636),
    (7e8, 2000, 50, 50, edges(21, {10: 49.9}), 12.344062),
    (7e8, 2000, 50, 50, edges(21, {10: 50}), 12.478672),
    (7e8, 2000, 60, 1.5, edges(21, {10: 100}), 39.323156),
    (7e8, 2000, 60, 1.5, edges(21, {10: -300}, -400.0), 39.323156),
    (7e8, 60, 60, 1.5, edges(3, {1: 40}), 36.980883),
]


@pytest.mark.parametrize("kernel", [plain_loss_db, traced_loss_db])
@pytest.mark.parametrize(("hz", "length_m", "uav_m", "user_m", "ground_m", "loss_db"), PROFILES)
def test_published_profiles(kernel, hz, length_m, uav_m, user_m, ground_m, loss_db):
    steps = len(ground_m) - 1
    ends = [[0.0, 0]], [[ground_m[0] + uav_m]], [[float(steps), 0]], [ground_m[-1] + user_m]
    rays = Rays(*map(np.array, (*ends, [float(length_m)], [steps])))
    assert kernel(np.array([ground_m] * 2), rays, hz)[0, 0] == pytest.approx(loss_db, abs=1e-5)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_the_compiled_kernel_equals_the_plain_one(threads, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
    rng, heights_m = np.random.default_rng(1), Terrain.generate((0, 9e3), (0, 6e3)).heights_m
    start, end = rng.uniform(-1, [302, 202], (2, 30_000, 2))
    end[:5] = start[:5]
    length_m = 30 * np.hypot(*(end - start).T)
    altitudes_m = rng.uniform(100, 400, (3, len(start))), rng.uniform(50, 250, len(start))
    rays = Rays(start, altitudes_m[0], end, altitudes_m[1], length_m, steps_for(length_m))
    expected_db = plain_loss_db(heights_m, rays, 7e8)
    assert 0.1 < (expected_db == 0).mean() < 0.9
    assert np.abs(traced_loss_db(heights_m, rays, 7e8) - expected_db).max() < 1e-7
    enough_db = rng.uniform(0, 50, len(start))
    glanced_db = traced_loss_db(heights_m, rays, 7e8, enough_db)
    differs = np.abs(glanced_db - expected_db) > 1e-7
    assert differs.any()
    assert ((enough_db < glanced_db) & (glanced_db < expected_db))[differs].all()


def test_a_link_loses_the_channels_loss_between_altitudes_and_the_diffraction():
    terrain = Terrain([edges(3, {1: 40}) + 500] * 2, (0, 60), (-200, 200))
    level = uavopt.load([[60, 0]], {"area.x_m": [0, 60]}, preset="emergency")
    at = np.array([[0, 0, 60.0]])
    more = uavopt.load(level, terrain=terrain).loss(at) / level.loss(at - [0, 0, 1.5])
    assert 10 * np.log10(more) == pytest.approx(36.980883, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_over_a_box_holds_on_hills(seed):
    scenario, rng = hills(seed, {"area.grid_m": 0}), np.random.default_rng(seed)
    for _ in range(20):
        low, high = np.sort(rng.uniform(*scenario.bounds_m, (2, 3)), axis=0)
        loss = scenario.loss(rng.uniform(low, high, (30, 3)))
        assert (scenario.links.least(low[None], high[None]) <= loss).all()
        assert (scenario.links.best <= loss).all()


def test_remembered_losses_are_the_true_ones_and_are_traced_once(monkeypatch):
    scenario = hills(1)
    links, rng = scenario.links, np.random.default_rng(1)
    at = scenario.airspace.nearest_allowed(rng.uniform(*scenario.bounds_m, (50, 3)))
    true = links.table(at)
    assert 0.05 < np.isinf(true).mean() < 0.95
    assert links.least_at(at) == pytest.approx(true, rel=2e-6)
    assert (links.least_at(at) <= true).all()
    monkeypatch.setattr("uavopt.model.ground.tracing.traced_loss_db", pytest.fail)
    again = scenario.at_rate(1e3).links.surrogate.paired(at[:40], np.arange(40))
    assert again[np.isfinite(true.diagonal())] == pytest.approx(
        true.diagonal()[np.isfinite(true.diagonal())]
    )


def test_a_flat_plan_imports_no_compiler_even_on_a_grid():
    code = "import sys, uavopt; uavopt.plan(uavopt.load('paper-uniform', {'area.grid_m': 250}))\n"
    subprocess.run([sys.executable, "-c", code + "assert 'numba' not in sys.modules"], check=True)
