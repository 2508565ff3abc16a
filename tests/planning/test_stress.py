"""Stress and steering, against plain simulations with the paper's formulas."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import LOW_EFFORT, hills, paper_factor, paper_loss

import uavopt
from uavopt.model import Users
from uavopt.planning.best_server import at_best_servers
from uavopt.planning.stress import served_indoors


def share_served(plan, loss, uav):
    """Each UAV drops its costliest user for as long as it is over the cap of 1 W."""
    served = 0
    for k in range(plan.n_uavs):
        own = sorted(loss[k, uav == k])
        while own and paper_factor(len(own), plan.n_uavs) * sum(own) > 1:
            own.pop()
        served += len(own)
    return served / len(uav)


def test_stress_agrees_with_a_plain_simulation(uniform_plan):
    plan, rng = uniform_plan, np.random.default_rng(7)
    users, at, uav = plan.scenario.users, plan.positions_m, plan.assignment
    loss, shadowed, moved, lost = paper_loss(at, users), [], [], []
    for _ in range(300):
        shadowed.append(share_served(plan, loss * 10 ** (rng.normal(0, 8, 100) / 10), uav))
        step = 100 * np.exp(2j * np.pi * rng.random(100))
        elsewhere = Users(users.x_m + step.real, users.y_m + step.imag, users.indoor, users.depth_m)
        moved.append(share_served(plan, paper_loss(at, elsewhere), uav))
    for k in range(plan.n_uavs):
        next_best = np.where(np.arange(plan.n_uavs)[:, None] == k, np.inf, loss).argmin(axis=0)
        lost.append(share_served(plan, loss, np.where(uav == k, next_best, uav)))
    table = uavopt.stress(plan)
    assert table.columns.tolist() == ["mean", "worst"]
    assert table["mean"].tolist() == pytest.approx(
        [
            np.mean(shadowed),
            share_served(plan, loss, loss.argmin(0)),
            np.mean(moved),
            np.mean(lost),
        ],
        abs=0.02,
    )
    assert (table.loc["lost", "worst"], table.attrs["lost_uav"]) == (min(lost), np.argmin(lost))
    assert table.equals(uavopt.stress(plan))
    assert not table.equals(uavopt.stress(plan, seed=2))


def test_the_shares_are_of_those_who_were_served():
    people = [[0, 0]] * 4 + [[5000, 0]] * 3 + [[10_000, 0]] * 2
    scenario = uavopt.load(people, {"radio.max_loss_db": 95})
    plan = uavopt.plan(scenario, n_uavs=2, proof=False, effort=LOW_EFFORT)
    worst = uavopt.stress(plan)["worst"]
    assert (plan.n_served, worst["strongest"], worst["lost"]) == (7, 1, 3 / 7)


def test_indoors_a_uav_that_is_left_with_nobody_keeps_its_band():
    """A wider band has more noise, and the least SNR would then cost the other UAV its users."""
    people = [[0, 0]] * 10 + [[50_000, 0]]
    at_m = np.array([[0, 0, 60.0], [47_000, 0, 120]])
    scenario = uavopt.load(people, preset="emergency")
    plan = uavopt.plan(scenario, proof=False, effort=LOW_EFFORT)
    indoors = uavopt.load(people, {"users.indoor_share": 1}, preset="emergency")
    assignment = np.array([0] * 10 + [1])
    near_w, far_w = indoors.power_w(at_m, assignment)
    assert np.isinf(far_w)
    capped = uavopt.load(scenario, {"uav.max_power_w": 1.01 * near_w})
    plan = replace(plan, scenario=capped, positions_m=at_m, assignment=assignment)
    assert served_indoors(plan) == 10


def test_at_the_edge_of_reach_the_planned_share_keeps_its_link():
    """Shadowing and walls are drawn about the medians, so nine in ten stay within the plan."""
    rng = np.random.default_rng(1)
    angle = rng.uniform(0, 2 * np.pi, 1000)
    for indoor in (0, 1):
        ring = np.column_stack([2000 * np.cos(angle), 2000 * np.sin(angle), 0 * angle + indoor])
        settings = {"radio.rate_bps": 1, "uav.max_power_w": 1e6, "area.x_m": [-2e3, 2e3]}
        scenario = uavopt.load(ring, settings, preset="emergency")
        at = np.array([[0, 0, 120.0]])
        edge = {"radio.max_loss_db": scenario.links.paired_db(at.repeat(1000, 0)).max() + 0.01}
        plan = uavopt.plan(scenario, n_uavs=1, effort=0.01)
        table = uavopt.stress(replace(plan, positions_m=at, scenario=uavopt.load(scenario, edge)))
        assert table.loc["shadowing", "mean"] == pytest.approx(0.9, abs=0.02)
        assert table.loc["city", "mean"] == 0


@pytest.mark.parametrize("settings", [{}, {"radio.channels": 1, "radio.rate_bps": 5e3}])
def test_a_plan_under_the_corrected_preset_withstands_shadowing(settings):
    measured = {"radio.hata": "suburban", "radio.shadowing_db": 8}
    plan = uavopt.plan(hills(1, settings | measured, side_m=4000), proof=False, effort=0.25)
    assert uavopt.stress(plan).loc["shadowing", "mean"] >= 0.9


def test_nobody_is_steered_who_could_take_the_strongest_uav(uniform_plan):
    plan = uniform_plan
    loss, uav = paper_loss(plan.positions_m, plan.scenario.users), plan.assignment
    waiting = np.flatnonzero(loss.argmin(axis=0) != uav)
    assert plan.steered == len(waiting) > 0
    for user in waiting:
        assert share_served(plan, loss, np.where(np.arange(100) == user, loss.argmin(0), uav)) < 1
    assert uavopt.verify(replace(plan, steered=0)) == [
        f"steered is listed as 0 but is {plan.steered}"
    ]


def test_with_room_to_spare_everyone_has_the_strongest_uav():
    plan = uavopt.plan(uavopt.load("paper-uniform", {"radio.rate_bps": 1e4}), n_uavs=5, effort=0.1)
    strongest = paper_loss(plan.positions_m, plan.scenario.users).argmin(axis=0)
    assert (plan.steered, plan.assignment.tolist()) == (0, strongest.tolist())


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_steering_does_not_eat_scarce_headroom(channels):
    settings = {"radio.channels": channels, "radio.rate_bps": 5e6, "uav.max_power_w": 100}
    plan = uavopt.plan(uavopt.load("paper-uniform", settings), effort=0.1, proof=False, steer=False)
    before_db = plan.layout.powers.headroom_db
    assert plan.usable and np.isfinite(before_db)  # so some UAVs do share a channel
    assert at_best_servers(plan.layout, uavopt.run.Run()).powers.headroom_db >= min(before_db, 1)


def test_verify_prints_the_stress(uniform_plan, write, cli):
    status, text, _ = cli("verify", write("plan.json", uniform_plan.to_json()), "--stress")
    table = uavopt.stress(uniform_plan)
    assert (status, f"{table.loc['shadowing', 'mean']:.3f}" in text) == (0, True)
    assert f"UAV {table.attrs['lost_uav']} would be missed most" in text
