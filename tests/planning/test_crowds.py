"""Large crowds are searched and proved in groups, and the plan still holds for every person."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import paper_factor, paper_loss

import uavopt
from uavopt.bounds.knapsack import Capacities, Knapsacks
from uavopt.bounds.tiles import Tiling
from uavopt.model import Terrain
from uavopt.model.demand import AggregatedDemand
from uavopt.model.layout import Layout
from uavopt.planning import aggregation
from uavopt.problems import PositionsProblem

EACH = 80


def rescaled(each=EACH, spread_m=2.0, settings=None, **options):
    """paper-uniform with `each` people for every user, at the same rate in all."""
    users = uavopt.load("paper-uniform").users
    rng = np.random.default_rng(1)
    xy = users.xy_m.repeat(each, axis=0) + rng.normal(0, spread_m, (100 * each, 2))
    rows = np.column_stack([xy, users.indoor.repeat(each), rng.uniform(27, 32, len(xy))])
    keys = {"radio.rate_bps": 1e6 / each, "uav.max_power_w": each}
    return uavopt.load(rows, keys | (settings or {}), **options)


@pytest.fixture(autouse=True)
def few_groups(monkeypatch):
    monkeypatch.setattr(aggregation, "_FEWEST_GROUPS", 300)
    monkeypatch.setattr(aggregation, "_GROUPS_A_UAV", 50)
    monkeypatch.setattr("uavopt.bounds.proving._FEWEST_GROUPS", 200)
    monkeypatch.setattr("uavopt.bounds.proving._GROUPS_A_UAV", 50)


@pytest.mark.slow
def test_the_same_problem_rescaled_takes_the_same_fleet(tmp_path):
    scenario = rescaled()
    plan = uavopt.plan(scenario)
    assert (plan.n_uavs, plan.group_size) == (4, 40) and plan.lower_bound >= 3
    loss = paper_loss(plan.positions_m, scenario.users)[plan.assignment, np.arange(100 * EACH)]
    power_w = paper_factor(plan.users_per_uav, 4, 1e6 / EACH) * np.bincount(plan.assignment, loss)
    assert plan.power_w == pytest.approx(power_w) and power_w.max() <= EACH
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert uavopt.verify(tmp_path / "plan.json") == []
    bold = replace(plan, certificate={**plan.certificate, 4: plan.certificate[2]})
    assert "4" in uavopt.verify(bold)[0]


@pytest.mark.parametrize(
    "question",
    [
        {"n_uavs": 3},
        {"serve": 0.9},
        {"n_uavs": 3, "max_rate": True},
        {"method": "paper", "clustering": "kmeans"},
        {"method": "cpt"},
        {"search": "pso", "budget": 1500},
    ],
)
def test_every_question_is_answered_for_the_people(question):
    plan = uavopt.plan(rescaled(), proof=False, effort=0.3, **question)
    assert plan.usable and uavopt.verify(plan) == [] and plan.n_uavs <= 9
    assert plan.n_served >= 100 * EACH * (0.6 if plan.method == "cpt" else 0.85)


def test_a_researchers_problem_sees_people_and_not_groups():
    seen = []

    def problem(scenario, n_uavs):
        seen.append(len(scenario.users))
        return PositionsProblem(scenario, n_uavs)

    uavopt.plan(rescaled(), search="random", problem=problem, budget=2, n_uavs=2, proof=False)
    assert seen == [100 * EACH]


def test_a_shelter_is_shared_and_a_lone_farm_is_not_lost():
    places = pd.DataFrame({"x": [0, 60_000], "y": [0, 0], "people": [9000, 1]})
    plan = uavopt.plan(uavopt.load(places, {"radio.rate_bps": 3.2e3}, preset="emergency"))
    assert plan.summary == "3 UAVs, proved minimal" and uavopt.verify(plan) == []
    assert len(set(plan.assignment[:9000])) == 2


@pytest.mark.slow
def test_on_terrain_nobody_is_left_in_a_shadow():
    span, rng = (-500, 4500), np.random.default_rng(2)
    xy = rng.uniform(0, 4000, (30, 2)).repeat(100, axis=0) + rng.normal(0, 60, (3000, 2))
    terrain = Terrain.generate(span, span, relief_m=500, cell_m=60, seed=2)
    keys = {"users.indoor_share": 1, "radio.rate_bps": 300, "area.grid_m": 400}
    scenario = uavopt.load(xy.clip(0, 4000), keys, preset="emergency", terrain=terrain)
    plan = uavopt.plan(scenario)
    assert plan.n_served == 3000 and uavopt.verify(plan) == []
    assert plan.n_uavs <= plan.lower_bound + 2


def test_corrected_groups_have_the_peoples_powers():
    scenario = rescaled(spread_m=30)
    crowd, rng = AggregatedDemand.to_search(scenario, 50), np.random.default_rng(1)
    assert crowd.scenario.users.people.max() <= 50
    positions_m = rng.uniform(*scenario.bounds_m, (4, 3))
    layout = crowd.spread(Layout(crowd.scenario, positions_m, np.arange(len(crowd.leaders)) % 4))
    assert crowd.gathered(layout).power_w != pytest.approx(layout.power_w, rel=1e-3)
    assert crowd.corrected(layout).gathered(layout).power_w == pytest.approx(layout.power_w)


@pytest.mark.parametrize("preset", ["paper", "emergency"])
def test_a_group_is_never_dearer_than_a_member(preset):
    scenario = rescaled(20, 30, {"radio.max_loss_db": 112}, preset=preset)
    crowd, rng = AggregatedDemand.to_prove(scenario, 60), np.random.default_rng(1)
    points_m = rng.uniform(*scenario.bounds_m, (200, 3))
    least, true = crowd.scenario.links.least_at(points_m)[:, crowd.group], scenario.loss(points_m)
    assert crowd.scenario.users.radius_m.max() > 30
    assert (least <= true * (1 + 1e-12)).all() and np.isinf(least).any()
    assert (crowd.scenario.links.best[crowd.group] <= true).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_knapsack_of_groups_bounds_that_of_their_people(seed):
    rng = np.random.default_rng(seed)
    heads, weights = rng.integers(1, 150, 40), rng.lognormal(0, 0.5, 40)
    loss = np.where(rng.random((6, 40)) < 0.1, np.inf, rng.lognormal(0, 1, (6, 40)))
    most_loss = 3000 * np.exp(-np.arange(heads.sum()) / 1000)
    people = Knapsacks(
        loss.repeat(heads, axis=1), weights.repeat(heads), Capacities.of(most_loss, False), None
    )
    groups = Knapsacks(loss, weights, Capacities.of(most_loss, True), None, heads=heads)
    assert (people.lower <= groups.upper).all()
    assert groups.upper == pytest.approx(people.upper, rel=0.003)
    assert groups.mixes(np.arange(6)) @ (weights * heads) == pytest.approx(groups.lower)


def test_tiles_of_groups_bound_the_people():
    rng = np.random.default_rng(3)
    rows = np.column_stack([rng.uniform(0, 3000, (900, 2)), rng.random(900) < 0.5]).repeat(
        5, axis=0
    )
    scenario = uavopt.load(rows, {"radio.rate_bps": 2e4})
    crowd, weights = AggregatedDemand.to_prove(scenario, 1), rng.lognormal(0, 1, 900)
    tiling, whole = Tiling(crowd.scenario, 150, 150), Tiling(scenario, 150, 150).capacities
    tiles = list(tiling.tiles())
    assert len(tiles) > 20 and len(tiles[0].users) < 300
    for tile in tiles[::10]:
        points_m = rng.uniform(tile.low_m, tile.high_m, (5, 3))
        true = Knapsacks(scenario.loss(points_m), weights[crowd.group], whole, None).lower
        assert (
            true
            <= tiling.over_boxes(
                tile, points_m, points_m, weights, None, tiling.stand_ins(tile, weights)
            ).upper
            * (1 + 1e-9)
        ).all()
