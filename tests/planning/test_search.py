"""Any optimizer, and any Problem, in the annealer's place."""

import json

import numpy as np
import pytest
from helpers import PROBLEMS, hills, paper_factor, paper_loss
from pymoo.algorithms.soo.nonconvex.de import DE

import uavopt
from uavopt.annealing import LocalStep, local_step
from uavopt.optimizers import Deap, Function, Pymoo, deap_toolbox
from uavopt.problems import JointProblem, PlacementProblem, PositionsProblem


def test_a_searched_plan_is_true_and_is_stored_with_its_search(cli, tmp_path):
    status, text, _ = cli("plan", PROBLEMS / "uniform-1.toml", "--search", "abc", "--out", tmp_path)
    plan = uavopt.load_plan(tmp_path / "plan.json")
    assert (status, plan.search, plan.lower_bound) == (0, "abc", 4)
    assert text.startswith(f"{plan.n_uavs} UAVs")
    assert plan.n_uavs <= 5
    loss = paper_loss(plan.positions_m, plan.scenario.users)
    for uav, power_w in enumerate(plan.power_w):
        own = plan.assignment == uav
        assert (
            1
            >= power_w
            == pytest.approx(paper_factor(own.sum(), plan.n_uavs) * loss[uav, own].sum())
        )
    assert cli("verify", tmp_path / "plan.json")[0] == 0
    assert (tmp_path / "report.html").exists()


def test_nothing_helps_the_optimizer(uniform):
    tried = []

    def one_guess(objective, bounds, budget, seed):
        tried.append(np.random.default_rng(seed).uniform(*bounds.T))
        objective(tried[-1])

    plan = uavopt.plan(uniform, search=Function(one_guess), budget=1)
    assert plan.n_uavs > 2 * plan.lower_bound
    assert plan.status == "feasible"
    guessed = {tuple(row) for x in tried for row in x.reshape(-1, 3).round(6)}
    assert {tuple(row) for row in plan.positions_m.round(6)} <= guessed
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize("name", ["anneal", "builtin"])
def test_the_annealer_is_the_default(uniform, uniform_plan, name):
    assert uniform_plan.n_uavs == 4
    assert (
        json.loads(uavopt.plan(uniform, search=name).to_json())["uavs"]
        == json.loads(uniform_plan.to_json())["uavs"]
    )


class TotalPower(PositionsProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        power_w = np.array([self.scenario.power_w(*self.decode(point)) for point in x])
        out["F"], out["G"] = power_w.sum(axis=1), power_w.max(axis=1) - 1


class Liar(PositionsProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = x[:, 0], -np.ones(len(x))


@pytest.mark.parametrize("problem", [TotalPower, JointProblem, Liar])
def test_the_model_judges_the_plan_of_any_problem(uniform, problem):
    easy = uavopt.load(uniform, {"radio.rate_bps": 5e5})
    plan = uavopt.plan(easy, search="pso(pop_size=20)", problem=problem, budget=200, proof=False)
    assert plan.status == "feasible"
    assert plan.power_w.max() <= 1
    assert uavopt.verify(plan) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": TotalPower}, "name an optimizer with search="),
        ({"search": "kmeans"}, "only clusters"),
        ({"search": "psoo"}, "pso"),
        ({"search": "anneal(heat=3)"}, "one parameter"),
        ({"search": "pso", "method": "paper"}, "joint"),
        ({"search": "pso", "problem": lambda s, k: PlacementProblem(s, n_uavs=k)}, "decode"),
        ({"search": "pso", "problem": lambda s, k: None}, "decode"),
    ],
)
def test_a_wrong_search_names_its_cause(uniform, options, message):
    with pytest.raises(uavopt.InputError, match=message):
        uavopt.plan(uniform, budget=100, **options)


@pytest.mark.parametrize(
    "question", [{"n_uavs": 2}, {"serve": 0.8}, {"n_uavs": 3, "max_rate": True}]
)
def test_a_search_answers_the_other_questions(uniform, question):
    plan = uavopt.plan(uniform, search="pso(pop_size=20)", budget=300, proof=False, **question)
    assert plan.usable
    assert plan.n_served >= 100 * question.get("serve", 0.4)
    assert uavopt.verify(plan) == []


def test_a_search_keeps_to_zones_and_to_sites(camp_plan):
    for scenario in (camp_plan.scenario, hills(1)):
        plan = uavopt.plan(scenario, search="abc", budget=600, proof=False)
        assert plan.n_served == len(scenario.users)
        assert uavopt.verify(plan) == []


def with_local_step(problem):
    toolbox = deap_toolbox(problem)
    toolbox.register("mutate", local_step, problem=problem)
    return toolbox


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("plain", "hybrid"),
    [
        (DE(20), DE(20, repair=LocalStep())),
        (DE(20), Pymoo(DE(20, repair=LocalStep()))),
        (Deap(deap_toolbox, pop_size=20), Deap(with_local_step, pop_size=20)),
    ],
)
def test_the_local_step_makes_a_better_hybrid_that_repeats(uniform, plain, hybrid):
    problem = PositionsProblem(uniform, 4)
    without, with_it, again = (
        uavopt.solve(problem, one, budget=200).f for one in (plain, hybrid, hybrid)
    )
    assert again == with_it < 0.8 * without


def test_the_local_step_refuses_another_problem(uniform):
    with pytest.raises(uavopt.InputError, match="PositionsProblem"):
        uavopt.solve(JointProblem(uniform, 2), DE(20, repair=LocalStep()), budget=100)
