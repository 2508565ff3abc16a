"""The compiled check and the smoothed weights, against the plain versions and against true losses.

Each property is also shown to fail when a bound is made too bold on purpose.
"""

import signal

import numpy as np
import pytest
from helpers import grid

import uavopt
from uavopt.bounds import boxes, smoothing
from uavopt.bounds.check import Checker
from uavopt.bounds.knapsack import Knapsacks
from uavopt.bounds.tiles import StandIns, Tiling
from uavopt.model.demand import AggregatedDemand

ZONE = [[[200, 200], [700, 200], [700, 700], [200, 700]]]
KINDS = {
    "paper": {},
    "emergency": {"preset": "emergency", "radio.rate_bps": 6e4, "uav.max_power_w": 0.02},
    "below the SNR floor": {"preset": "emergency", "radio.rate_bps": 50, "uav.max_power_w": 0.002},
    "reach": {"radio.max_loss_db": 112, "radio.gain_db": 2},
    "shared channels": {"radio.channels": 1, "radio.rate_bps": 1e6},
}


def scattered(seed, settings=None, n=400, each=1):
    rng = np.random.default_rng(seed)
    rows = np.column_stack(
        [rng.uniform(0, 1500, (n, 2)), rng.random(n) < 0.5, rng.uniform(15, 35, n)]
    )
    rows = rows.repeat(each, axis=0)
    rows[:, :2] += rng.normal(0, 5, (len(rows), 2))
    return uavopt.load(rows, {"radio.rate_bps": 2.5e5 / each} | (settings or {}))


def most_carried(scenario, weights, k, points_m):
    """A weight that one UAV of `k` can really carry from one of the points, by a greedy choice."""
    capacities, most = scenario.budget.loss_capacities(k, k), 0
    for loss in scenario.loss(points_m):
        for rent in np.min(loss[np.isfinite(loss)], initial=1e30) * np.array([0, 10, 1e3, 1e5]):
            order = np.argsort(-weights / (loss + rent))
            fits = np.cumsum(loss[order]) <= capacities
            most = max(most, np.cumsum(weights[order])[fits].max(initial=0))
    return most


def holds(scenario, weights, k, target, box, tables=None):
    capacities = Tiling(scenario, k, k).capacities
    heads, target = scenario.users.people.astype(float), target / capacities.growth
    claim = boxes.Claim(weights, heads, capacities.people, capacities.loss, target)
    return (
        boxes.check_box(tables or scenario.physics.tables, claim, np.ravel(box), 1e9)[0]
        == boxes.HOLDS
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_the_compiled_check_is_true_and_nearly_as_tight_as_the_plain_one(kind, seed):
    scenario, rng = scattered(seed, KINDS[kind]), np.random.default_rng(seed)
    weights = rng.lognormal(0, 0.5, 400) * (1 + scenario.users.indoor)
    bolder = scenario.physics.tables._replace(error=-3)
    caught = 0
    for point_m in rng.uniform(*scenario.bounds_m, (10, 3)):
        real = most_carried(scenario, weights, 12, point_m[None])
        plain = Knapsacks(
            scenario.loss(point_m[None]), weights, Tiling(scenario, 12, 12).capacities, None
        ).upper[0]
        around = np.clip([point_m - 40, point_m + 40], *scenario.bounds_m)
        assert not holds(scenario, weights, 12, real, around)
        assert not holds(scenario, weights, 12, real, [point_m, point_m])
        assert "floor" in kind or holds(scenario, weights, 12, 1.03 * plain, [point_m, point_m])
        caught += holds(scenario, weights, 12, real, [point_m, point_m], bolder)
    assert caught


def test_the_compiled_check_of_groups_bounds_their_people():
    scenario, rng = scattered(1, each=30), np.random.default_rng(1)
    crowd = AggregatedDemand.to_prove(scenario, 25)
    weights = rng.lognormal(0, 0.5, len(crowd.leaders))
    narrowed = crowd.scenario.physics.tables._replace(
        users=crowd.scenario.physics.tables.users * [1, 1, 1, -3, 1]
    )
    caught = 0
    for point_m in rng.uniform(*scenario.bounds_m, (10, 3)):
        real = most_carried(scenario, weights[crowd.group], 12, point_m[None])
        assert not holds(crowd.scenario, weights, 12, real, [point_m, point_m])
        assert holds(crowd.scenario, weights, 12, 1.2 * real, [point_m, point_m])
        caught += holds(crowd.scenario, weights, 12, real, [point_m, point_m], narrowed)
    assert caught


@pytest.mark.parametrize("settings", [{}, {"area.no_fly": ZONE}, {"radio.channels": "best"}])
@pytest.mark.slow
def test_a_whole_proof_holds_on_a_grid_and_stops_short_of_the_fleet(settings):
    plan = uavopt.plan(scattered(3, settings), effort=0.3)
    scenario, k = plan.scenario, plan.lower_bound - 1
    assert 0.7 * plan.n_uavs <= plan.lower_bound <= plan.n_uavs
    weights, points_m = plan.certificate[k], grid(scenario, 30, 2)
    points_m = points_m[~scenario.airspace.in_zone(points_m)]
    assert most_carried(scenario, weights, k, points_m) < weights.sum() / k
    assert uavopt.verify(plan) == []
    assert Checker(scenario).rule_out(weights, [plan.n_uavs]) == []
    assert Checker(scenario, compiled=False).rule_out(weights, [k - 2]) == [k - 2]


def test_threads_change_nothing(monkeypatch):
    scenario, texts = scattered(4), []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        texts.append(uavopt.plan(scenario, effort=0.3).to_json())
    assert texts[0] == texts[1]


def test_stand_ins_are_needed_and_tight():
    scenario = scattered(5, {"radio.rate_bps": 1e4, "uav.max_power_w": 30}, n=1500)
    rng, tiling = np.random.default_rng(5), Tiling(scenario, 400, 400)
    weights, nobody = rng.lognormal(0, 2, 1500), StandIns(np.empty(0, int), np.empty(0))
    assert len(tiling.all_tiles) > 50
    caught = 0
    for tile in tiling.all_tiles[::12]:
        at_m, stand_ins = (
            rng.uniform(tile.low_m, tile.high_m, (1, 3)),
            tiling.stand_ins(tile, weights),
        )
        real = most_carried(scenario, weights, 400, at_m)
        assert (
            real <= tiling.over_boxes(tile, at_m, at_m, weights, None, stand_ins).upper < 1.5 * real
        )
        caught += tiling.over_boxes(tile, at_m, at_m, weights, None, nobody).upper < real
    assert caught


def test_greedy_knapsacks_come_close_to_the_plain_ones():
    scenario, rng = scattered(6), np.random.default_rng(6)
    weights, at_m = rng.lognormal(0, 0.3, 400), rng.uniform(*scenario.bounds_m, (50, 3))
    tiling, loss = Tiling(scenario, 12, 12), scenario.loss(at_m)
    users = np.tile(np.arange(400, dtype=np.int32), (50, 1))
    places = smoothing.Places(at_m, users, loss.astype("f4"), np.median(loss, axis=1), np.zeros(50))
    capacities = np.concatenate([[np.inf], tiling.most_loss, [0]])
    for _ in range(20):
        smoothing.fill_knapsacks(
            places, weights, np.ones(400, int), capacities, np.arange(50), np.zeros(50)
        )
    assert places.carried == pytest.approx(
        Knapsacks(loss, weights, tiling.capacities, None).upper, rel=0.03
    )


@pytest.mark.slow
def test_more_effort_proves_more_and_an_interrupt_keeps_what_is_proved():
    scenario = scattered(7, n=500)
    quick, usual = (uavopt.plan(scenario, effort=effort) for effort in (0.02, 1))
    assert quick.lower_bound < usual.lower_bound and usual.n_uavs <= quick.n_uavs
    told = []

    def interrupt(text):
        bound = int(text.rpartition("at least ")[2].rstrip(")"))
        if text.startswith("checking") and bound > 2 and not told:
            told.append(bound)
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        cut = uavopt.plan(scenario, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert told[0] <= cut.lower_bound < usual.lower_bound and uavopt.verify(cut) == []
