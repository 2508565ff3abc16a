"""Plans in which UAVs share channels."""

import json
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from helpers import LOW_EFFORT, PROBLEMS, camp_frame, crowd, grid, hills

import uavopt
from uavopt.model.layout import Layout
from uavopt.planning.joint import Joint
from uavopt.planning.loop import fewest_uavs
from uavopt.planning.stages import Stages
from uavopt.run import Run
from uavopt.search.annealing import interferers
from uavopt.search.annealing.interfering import Interfering
from uavopt.search.annealing.restructure import random_layout
from uavopt.search.annealing.rounds import Round, anneal


def uniform(channels=1, **radio):
    keys = {f"radio.{key}": value for key, value in radio.items()}
    return uavopt.load(PROBLEMS / "uniform-1.toml", {"radio.channels": channels} | keys)


@pytest.fixture(scope="module")
def shared():
    return uavopt.plan(uniform(2, rate_bps=1.5e6))


def test_one_channel_saves_a_uav():
    plan = uavopt.plan(uniform())
    assert (plan.n_uavs, plan.channels, plan.channel.tolist()) == (3, 1, [0, 0, 0])
    assert uavopt.verify(plan) == []


def test_the_plan_file_holds_the_channels(shared, tmp_path):
    shared.save(tmp_path)
    data, again = json.loads(shared.to_json()), uavopt.load_plan(tmp_path)
    assert (data["version"], data["channels"]) == (2, 2)
    assert data["headroom_db"] == pytest.approx(shared.headroom_db, abs=1e-4)
    assert again.channel.tolist() == pd.read_csv(tmp_path / "uavs.csv").channel.tolist()
    assert pd.read_csv(tmp_path / "users.csv").sinr_db.notna().all()
    assert "share 2 channels" in (tmp_path / "report.html").read_text()
    assert uavopt.verify(tmp_path) == []


@pytest.mark.parametrize(
    "tamper",
    [
        lambda data: data["uavs"][0].update(channel=1 - data["uavs"][0]["channel"]),
        lambda data: data["uavs"][0].update(channel=2),
        lambda data: data.update(channels=3),
        lambda data: data.update(headroom_db=40),
        lambda data: data["scenario"]["radio"].update(channels="each"),
    ],
)
def test_tampering_fails_verify(shared, tmp_path, tamper):
    tamper(data := json.loads(shared.to_json()))
    (tmp_path / "plan.json").write_text(json.dumps(data))
    assert uavopt.verify(tmp_path)


@pytest.mark.parametrize(
    "question",
    [
        {"n_uavs": 2},
        {"serve": 0.9},
        {"n_uavs": 3, "max_rate": True},
        {"method": "paper", "clustering": "lloyd", "placement": "lbfgs"},
        {"method": "cpt", "placement": "lbfgs"},
        {"search": "pso", "budget": 1000},
    ],
)
@pytest.mark.parametrize("channels", [1, 2, "best"])
def test_every_question_with_shared_channels(question, channels, tmp_path):
    plan = uavopt.plan(uniform(channels), proof=False, effort=LOW_EFFORT, **question)
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert plan.usable and uavopt.verify(tmp_path) == []
    assert plan.n_served >= (50 if plan.method == "cpt" else 70)


def test_best_is_never_worse_than_each():
    # At one spot, UAVs on one channel only drown each other.
    spot = crowd(np.zeros((40, 2)), indoor=True, rate_bps=5e6, channels="best")
    apart = uavopt.plan(spot.on_channels("each"))
    assert uavopt.plan(spot).n_uavs <= apart.n_uavs
    best = uavopt.plan(uniform("best"))
    assert (best.summary, best.channels) == ("3 UAVs, proved minimal", 1)


def test_uavs_that_only_do_harm_stay_on_the_ground():
    spot = crowd(np.zeros((20, 2)), rate_bps=20e6, channels=1)
    plan = uavopt.plan(spot, n_uavs=3, proof=False, effort=LOW_EFFORT)
    assert (plan.n_uavs, plan.n_served) == (1, 20)
    assert "only 1 of the 3 UAVs" in plan.warnings[0]


@pytest.mark.usefixtures("no_pictures")
def test_reuse_cures_a_shortage_of_spectrum(tmp_path):
    keys = {"radio.rate_bps": 6e5, "users.indoor_share": 0}
    short = uavopt.plan(uavopt.load(camp_frame(), keys, preset="emergency-1.1"))
    assert short.status == "infeasible" and "First let the UAVs reuse channels" in short.reason
    cured = uavopt.plan(
        uavopt.load(camp_frame(), keys | {"radio.channels": "best"}, preset="emergency-1.1")
    )
    assert cured.n_served == 80 and uavopt.verify(cured) == []
    assert ("headroom" in str(cured.warnings)) == (cured.headroom_db < 1)
    cured.save(tmp_path)
    for name in ("plan.geojson", "plan.kml"):
        assert all(word in (tmp_path / name).read_text() for word in ("channel", "sinr_db"))


def test_where_no_fleet_overcomes_the_interference():
    plan = uavopt.plan(
        crowd(np.zeros((100, 2)), rate_bps=16e6, channels=1), proof=False, effort=LOW_EFFORT
    )
    assert plan.status == "not_found" and 1 < len(plan.history) < 12
    assert "lower radio.rate_bps" in plan.reason


def test_many_uavs_on_separate_channels_mention_reuse():
    plan = uavopt.plan(PROBLEMS / "uniform-1.toml", n_uavs=12, proof=False, effort=LOW_EFFORT)
    assert sum("radio.channels" in text for text in plan.warnings) == 1


def test_on_terrain():
    plan = uavopt.plan(hills(1, {"radio.channels": 1, "radio.rate_bps": 5e5}), effort=LOW_EFFORT)
    assert plan.n_served == 40 and uavopt.verify(plan) == []


@pytest.mark.parametrize("channels", [1, 2, "best"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_never_rules_out_a_fleet_that_brute_force_finds(channels, seed):
    xy = np.random.default_rng(seed).uniform(0, 3500, (5, 2))
    scenario = crowd(xy, indoor=True, rate_bps=5e6, channels=channels)
    bound = uavopt.plan(scenario).lower_bound
    assert bound >= 2
    points_m, k = grid(scenario, 5, 1), bound - 1
    loss = scenario.loss(points_m)
    for count, chosen in product(
        {1, k} if channels == "best" else [channels], combinations(range(25), k)
    ):
        nearest = loss[list(chosen)].argmin(axis=0)
        assert not Layout(
            scenario.on_channels(count), points_m[list(chosen)], nearest
        ).within_limits


@pytest.mark.parametrize("channels", [1, 3])
def test_the_search_agrees_with_the_model_on_few_uavs_heard(monkeypatch, channels):
    monkeypatch.setattr(interferers, "_FEWEST_HEARD", 2)
    monkeypatch.setattr(interferers, "_FREE_LINKS", 0)
    rng = np.random.default_rng(1)
    layouts = [random_layout(uniform(channels), 9, rng, 3) for _ in range(2)]
    replicas = Interfering(layouts, rng)
    assert len(replicas.interferers.uav) < 9
    for layout, log_loads in zip(layouts, replicas.log_loads(), strict=True):
        assert np.exp(log_loads).max() == pytest.approx(layout.powers.balanced[1])


def test_a_round_does_not_end_on_an_estimate_that_the_exact_powers_refute(monkeypatch):
    estimates = []

    def rosy(replicas):
        estimates.append(np.full(replicas.count, -1.0))
        return estimates[-1]

    monkeypatch.setattr(Interfering, "peak_log_loads", rosy)
    run = Run()
    start = random_layout(uniform(), 2, run.rng)  # three are proved to be needed
    anneal([start], Round(sweeps=5), run, goal=0)
    assert len(estimates) == 1 + 5


def test_a_size_that_failed_is_tried_again_from_the_next_larger_fleet():
    class NeedsItsNeighbour(Joint):
        def attempt(self, k, last=None):
            does = k >= 24 or (last is not None and len(last) == k + 1)
            layout = random_layout(self.scenario, k, self.run.rng)
            return layout if does else replace(layout, own_violation=1.0)

    scenario = uniform(rate_bps=1e3)
    method = NeedsItsNeighbour(Stages(scenario, None, None, None, Run()), len(scenario.users))
    layout, history = fewest_uavs(method, np.arange(23, 25))
    assert [(one.uavs, one.ok) for one in history] == [(23, False), (24, True), (23, True)]
    assert len(layout) == 23
