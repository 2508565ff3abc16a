"""A researcher's own constraints count, and the UAVs that their Problem placed stay."""

import json

import numpy as np
import pytest
from helpers import camp_frame
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import uavopt
from uavopt.problems import PositionsProblem


def hop_m(fleet_m):
    return minimum_spanning_tree(cdist(fleet_m, fleet_m)).max() if len(fleet_m) > 1 else 0


def constrained(excess):
    class Own(PositionsProblem):
        def __init__(self, scenario, n_uavs):
            super().__init__(scenario, n_uavs)
            self.n_ieq_constr += 1

        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            out["G"] = np.column_stack([out["G"], [excess(p.reshape(-1, 3)) for p in x]])

    return Own


LINKED = {"search": "cmaes", "budget": 1000, "problem": constrained(lambda m: hop_m(m) / 900 - 1)}
NEVER = {"search": "abc", "budget": 100, "problem": constrained(lambda m: 1.0)}


@pytest.fixture(scope="module")
def farms():
    return uavopt.load([[0, 0], [3000, 0]], {"radio.max_loss_db": 95})


def test_the_loop_goes_on_until_the_constraint_holds(farms, tmp_path):
    plan = uavopt.plan(farms, **LINKED)
    assert plan.status == "feasible" and hop_m(plan.positions_m) <= 900
    assert plan.lower_bound == 2 == (plan.users_per_uav > 0).sum() < plan.n_uavs
    plan.save(tmp_path)
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 3
    assert uavopt.verify(tmp_path) == [] and uavopt.load_plan(tmp_path).n_uavs == plan.n_uavs


def test_a_fleet_that_is_too_small_for_it_is_no_plan(farms, tmp_path):
    plan = uavopt.plan(farms, n_uavs=2, **LINKED)
    assert not plan.usable and "constraint" in plan.summary and "constraint" in plan.reason
    plan.save(tmp_path)
    assert any("constraint" in fault for fault in uavopt.verify(tmp_path))


@pytest.mark.parametrize(
    "question", [{}, {"serve": 0.5}, {"n_uavs": 2}, {"n_uavs": 4, "max_rate": True}]
)
def test_a_broken_constraint_is_never_passed_over(question):
    xy = np.random.default_rng(1).uniform(0, 1000, (12, 2))
    scenario = uavopt.load(xy, {"users.indoor_share": 1, "radio.rate_bps": 8e6})
    plan = uavopt.plan(scenario, **NEVER, **question)
    assert "minimal" not in plan.summary and "constraint" in plan.summary
    assert "constraint" in plan.reason and plan.status in ("not_found", "partial")


def test_the_cap_is_not_taken_for_an_own_constraint(uniform):
    kept = constrained(lambda m: -1.0)
    plan = uavopt.plan(uniform, n_uavs=2, search="abc", budget=100, problem=kept)
    assert plan.status == "partial" and "constraint" not in plan.summary + plan.reason
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("channels", ["each", 1])
def test_idle_uavs_reach_every_output(channels, tmp_path):
    class Spare(PositionsProblem):
        def decode(self, x):
            return super().decode(x)[0], np.zeros(80, dtype=int)

    scenario = uavopt.load(camp_frame(), {"radio.rate_bps": 1e3, "radio.channels": channels})
    plan = uavopt.plan(scenario, n_uavs=3, search="abc", budget=50, problem=Spare)
    assert plan.users_per_uav.tolist() == [80, 0, 0] and plan.power_w[1:].tolist() == [0, 0]
    plan.save(tmp_path)
    assert uavopt.verify(tmp_path) == [] and len(plan.uav_table()) == 3
    assert uavopt.stress(plan)["mean"].notna().all()


def test_a_constraint_is_judged_at_the_site_that_the_variables_stand_for():
    west = constrained(lambda fleet_m: fleet_m[0, 0] - 640)
    keys = {"area.grid_m": 250, "area.x_m": [0, 1000]}
    scenario = uavopt.load([[900, 0], [950, 0]], keys)
    plan = uavopt.plan(scenario, search="de", problem=west, n_uavs=1, budget=1000)
    assert (plan.positions_m[0, 0], plan.own_violation, plan.usable) == (750, 110, False)
