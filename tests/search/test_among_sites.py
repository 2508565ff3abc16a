"""The search among sites on cases that are too large for brute force."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import LOW_EFFORT, SAMPLES, paper_factor, paper_loss

import uavopt
from uavopt.model import LossTable, Terrain
from uavopt.model.solver import new_highs
from uavopt.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES, SIDE_M = SAMPLES / "search", 9000


def villages(seed, gateways=1, bases=1):
    """Ten villages among hills. A further gateway or base leaves all else as it is."""
    rng, span = np.random.default_rng(seed), (-500, SIDE_M + 500)
    people = np.repeat(rng.uniform(500, SIDE_M - 500, (10, 2)), rng.integers(5, 40, 10), axis=0)
    points = rng.uniform(0.2 * SIDE_M, 0.8 * SIDE_M, (2, 2, 2)).tolist()
    keys = {"area.x_m": [0, SIDE_M], "area.y_m": [0, SIDE_M], "area.grid_m": 500}
    keys |= {"backhaul.gateways": points[0][:gateways], "backhaul.max_loss_db": 112}
    keys |= {"area.bases": points[1][:bases], "uav.endurance_min": rng.uniform(26, 40)}
    terrain = Terrain.generate(span, span, relief_m=500, cell_m=100, seed=seed)
    return uavopt.load(
        people, keys | {"radio.max_loss_db": 135}, preset="emergency", terrain=terrain
    )


def merit(plan):
    return plan.n_served * plan.usable, -plan.n_uavs


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 30))]
)
def test_nothing_near_at_hand_beats_the_answer(seed):
    scenario = villages(seed)
    plan = uavopt.plan(scenario, serve="most", proof=False)
    assert plan.usable and uavopt.verify(plan) == []
    for uav in range(plan.n_uavs * (plan.n_uavs > 1)):
        without = uavopt.evaluate(scenario, np.delete(plan.positions_m, uav, axis=0))
        assert merit(without) < merit(plan)
    for k in {max(plan.n_uavs - 1, 1), plan.n_uavs + 1}:
        assert merit(uavopt.plan(scenario, n_uavs=k, proof=False)) <= merit(plan)
    for more in ({"gateways": 2}, {"bases": 2}):
        assert merit(uavopt.plan(villages(seed, **more), serve="most", proof=False)) >= merit(plan)


@pytest.mark.slow
def test_a_second_base_costs_no_uav():
    one, two = (uavopt.plan(CASES / f"more_bases_{n}.toml", proof=False) for n in ("one", "two"))
    assert one.n_served == two.n_served == 17 and two.n_uavs <= one.n_uavs <= 5


def test_a_planted_cover_is_found_where_losses_follow_no_distance():
    """Twelve sites share out 240 people, and 400 decoys reach nearly as many each."""
    rng = np.random.default_rng(0)
    reaches = np.vstack(
        [np.arange(240) % 12 == np.arange(12)[:, None], rng.random((400, 240)) < 0.07]
    )
    sites_m = np.column_stack([rng.uniform(0, 5000, (412, 2)), np.full(412, 100)])
    losses = LossTable(sites_m, np.where(reaches, 90, np.inf))
    scenario = uavopt.load(rng.uniform(0, 5000, (240, 2)), {"radio.rate_bps": 1e3}, losses=losses)
    plan = uavopt.plan(scenario)
    assert plan.n_uavs == 12 and uavopt.verify(plan) == []


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_the_towers_does_not_matter(order, write):
    heading, *rows = (CASES / "tower_order_a.csv").read_text().splitlines()
    keys = {"towers.file": write("towers.csv", "\n".join([heading, *rows[::order]]))}
    scenario = uavopt.load(
        CASES / "two_camps_a.csv", keys | {"radio.rate_bps": 2e4}, preset="emergency"
    )
    plan = uavopt.plan(scenario)
    assert plan.summary == "No UAVs, as towers serve everyone"
    assert uavopt.verify(write("plan.json", plan.to_json())) == []


def test_a_full_tower_serves_the_one_who_would_cost_a_uav(write):
    """It has room for one. If that were the nearest, those east and west would need a UAV each."""
    people = [[150, 0], [-250, 0], [700, 0]]
    keys = {"radio.max_loss_db": 105, "radio.rate_bps": 1e8, "area.grid_m": 50}
    need_w = paper_factor(1, 1, 1e8) * paper_loss([[0, 0, 100]], uavopt.load(people).users)[0, 1]
    towers = write("towers.csv", f"x,y,height,power (W)\n0,0,100,{1.1 * need_w}\n")
    scenario = uavopt.load(people, keys | {"towers.file": towers, "uav.max_power_w": 10})
    assert scenario.by_tower.tolist() == [0, -1, -1]
    assert uavopt.plan(scenario.beyond_towers).summary.startswith("2 UAVs, proved minimal")
    plan = uavopt.plan(scenario)
    assert (plan.n_uavs, plan.status, plan.tower.tolist()) == (1, "optimal", [-1, 0, -1])
    stored = write("plan.json", plan.to_json())
    assert json.loads(stored.read_text())["version"] == 4 and uavopt.verify(stored) == []
    assert "not proved" in uavopt.verify(replace(plan, lower_bound=2))[0]


def test_all_who_are_out_of_range_are_counted_place_by_place():
    people = np.repeat([[0, 0], [9000, 0], [9000, 900]], [5, 700, 800], axis=0)
    keys = {"area.bases": [[0, 0]], "uav.endurance_min": 20, "area.grid_m": 20}
    scenario = uavopt.load(people, keys | {"radio.max_loss_db": 110, "radio.rate_bps": 100})
    refused, most = (uavopt.plan(scenario, serve=serve, effort=LOW_EFFORT) for serve in (1, "most"))
    assert refused.status == "infeasible" and refused.reason.endswith("as many as can be served.")
    assert (most.status, most.n_uavs, most.n_served) == ("partial", 1, 5)
    assert "1,500 users" in refused.reason and "1,500 users" in most.reason


def test_the_most_that_a_band_can_carry_are_served():
    scenario = uavopt.load("paper-uniform", {"radio.rate_bps": 8e6})
    assert not uavopt.plan(scenario, effort=LOW_EFFORT).usable
    plan = uavopt.plan(scenario, serve="most", effort=LOW_EFFORT)
    two = uavopt.plan(scenario, n_uavs=2, effort=LOW_EFFORT)
    assert plan.status == "partial" and plan.n_served > two.n_served and uavopt.verify(plan) == []


def test_the_best_fleet_in_the_progress_line_never_goes_back():
    told = []
    plan = uavopt.plan(villages(3), progress=told.append)
    fleets = [re.search(r"best fleet (\d+)", line) for line in told]
    sizes = [int(found[1]) if found else np.inf for found in fleets]
    assert sizes == sorted(sizes, reverse=True) and sizes[-1] == plan.n_uavs < np.inf


def test_a_plan_that_is_cut_short_at_once_still_keeps_every_limit():
    plan = uavopt.plan(villages(3), time_limit_s=0)
    assert plan.usable and plan.rotation and uavopt.verify(plan) == []
    assert "cut short by the time limit" in plan.warnings[-1]


def test_an_interrupt_reaches_into_highs(monkeypatch):
    """A market split problem of this size would take hours."""
    run, rng = Run(), np.random.default_rng(0)
    highs, checks = new_highs(run), iter(range(10**9))
    x = highs.addBinaries(50)
    for row in rng.integers(100, size=(6, 50)):
        highs.addConstr((row * x).sum() == int(row.sum() // 2))
    highs.setOptionValue("time_limit", 120)
    monkeypatch.setattr(run, "over", lambda: next(checks) > 20)
    highs.minimize(x.sum())
    assert highs.modelStatusToString(highs.getModelStatus()).startswith("Interrupted")


def test_a_grid_that_once_stalled_an_integer_program_gets_its_plan():
    keys = {"radio.rate_bps": 150e3, "uav.max_power_w": 1}
    plan = uavopt.plan(uavopt.load(CASES / "slow_program.toml", keys))
    assert plan.n_served == 96 and plan.n_uavs <= 11 and uavopt.verify(plan) == []
