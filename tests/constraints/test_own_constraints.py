"""A constraint of the user's own steers the built-in search, and is a G of the Problems."""

import numpy as np
import pytest
from helpers import LOW_EFFORT, hills

import uavopt
from uavopt import problems

PEOPLE = [[0, 0], [80, 30], [900, 0], [950, 60]]
KEYS = {"radio.rate_bps": 1e3, "radio.max_loss_db": 110, "area.y_m": [-400, 400]}


class KeepSouth(uavopt.Constraint):
    def __init__(self, y_m):
        self.y_m = y_m

    def violation(self, fleet):
        return (fleet.fleet_m[:, 1] - self.y_m).clip(0)


class TwoInReach(uavopt.Constraint):
    def violation(self, fleet):
        in_reach = np.isfinite(fleet.scenario.loss(fleet.fleet_m)).sum(axis=0)
        return (2 - in_reach).clip(0)

    def explain(self, fleet):
        return f"{np.count_nonzero(self.violation(fleet))} people have no second UAV."


@pytest.fixture(scope="module")
def scenario():
    return uavopt.load(PEOPLE, KEYS)


@pytest.mark.parametrize("options", [{}, {"search": "pso", "budget": 1500}])
def test_a_limit_on_positions_binds(scenario, options, write):
    assert (uavopt.plan(scenario, **options).positions_m[:, 1] > -150).any()
    plan = uavopt.plan(scenario, constraints=[KeepSouth(-150)], **options)
    assert plan.n_served == 4 and plan.usable and (plan.positions_m[:, 1] <= -150).all()
    assert uavopt.verify(write("plan.json", plan.to_json())) == []


@pytest.mark.parametrize("options", [{}, {"search": "pso", "budget": 1500}])
def test_a_double_cover_gets_the_uavs_that_it_takes(scenario, options, write):
    plan = uavopt.plan(scenario, constraints=[TwoInReach()], **options)
    assert plan.usable and plan.n_uavs == 2 * uavopt.plan(scenario).n_uavs
    assert (np.isfinite(scenario.loss(plan.positions_m)).sum(axis=0) >= 2).all()
    assert uavopt.verify(write("plan.json", plan.to_json())) == []


def test_it_works_beside_terrain_and_a_gateway():
    scenario = hills(4, {"backhaul.gateways": [[100, 100]]}, n=15)
    plan = uavopt.plan(scenario, constraints=[KeepSouth(4000)], serve="most", effort=0.3)
    assert plan.usable and (plan.positions_m[:, 1] <= 4000).all() and uavopt.verify(plan) == []


@pytest.mark.parametrize("method", ["joint", "paper"])
def test_one_that_cannot_hold_is_named(scenario, method):
    plan = uavopt.plan(scenario, method, constraints=[KeepSouth(-500)], effort=LOW_EFFORT)
    assert plan.status == "not_found" and "your constraint KeepSouth" in plan.reason


def test_a_given_fleet_is_told_in_its_own_words(scenario):
    plan = uavopt.evaluate(scenario, [[0, 0, 100], [900, 0, 100]], constraints=[TwoInReach()])
    assert (plan.usable, plan.reason) == (False, "4 people have no second UAV.")


@pytest.mark.parametrize("name", ["Positions", "Coverage", "Rate", "Joint", "Fleet"])
def test_it_is_a_g_of_a_problem(scenario, name):
    make = getattr(problems, f"{name}Problem")
    plain, limited = make(scenario, 2), make(scenario, 2, constraints=[KeepSouth(-1000)])
    x = np.random.default_rng(0).uniform(plain.xl, plain.xu, (5, plain.n_var))
    g = limited.evaluate(x, return_as_dictionary=True)["G"]
    assert limited.n_ieq_constr == plain.n_ieq_constr + 1
    column = -2 if name == "Fleet" else -1  # whose last tells of powers that do not exist
    assert g[:, column] == pytest.approx([(limited.decode(one)[0][:, 1] + 1000).sum() for one in x])


def test_what_is_no_constraint_is_refused(scenario):
    with pytest.raises(uavopt.InputError, match=r"instances of uavopt\.Constraint"):
        uavopt.plan(scenario, constraints=[KeepSouth])
    with pytest.raises(uavopt.InputError, match="to your Problem itself"):
        uavopt.plan(
            scenario, search="ga", problem=problems.JointProblem, constraints=[KeepSouth(0)]
        )
