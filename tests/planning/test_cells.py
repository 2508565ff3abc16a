"""Plans of LTE cells: against brute force, by other optimizers, and through the files."""

import itertools
import json

import numpy as np
import pytest
from helpers import LOW_EFFORT, PROBLEMS
from plain_lte import PlainCells

import uavopt
from uavopt.model import LossTable
from uavopt.problems import CoverageProblem, JointProblem, PlacementProblem, PositionsProblem

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
SITES, PEOPLE = 6, 9
QUICK_SEEDS = 12


def tiny(seed):
    """Losses that follow distance loosely. Reach, interference and either load may bind."""
    rng = np.random.default_rng(seed)
    sites_m, xy_m = rng.uniform(0, 3000, (SITES, 2)), rng.uniform(0, 3000, (PEOPLE, 2))
    away_m = np.linalg.norm(sites_m[:, None] - xy_m, axis=-1) + 100
    loss_db = rng.uniform(10, 25) + 35 * np.log10(away_m) + rng.normal(0, 6, away_m.shape)
    keys = {
        "radio.rate_bps": rng.uniform(2e5, 1.2e6),
        "radio.channels": int(rng.integers(1, 4)),
        "radio.uplink_share": rng.choice([0.1, 1]),
        "radio.antennas": int(rng.integers(1, 3)),
    }
    losses = LossTable(np.column_stack([sites_m, np.full(SITES, 100)]), loss_db)
    return uavopt.load(xy_m, keys, preset="lte", losses=losses), loss_db


def least_fleet(scenario, loss_db):
    for k in range(1, SITES + 1):
        for sites in itertools.combinations(range(SITES), k):
            for others in itertools.product(range(scenario.radio.channels), repeat=k - 1):
                if PlainCells(
                    scenario, loss_db[list(sites)].tolist(), (0, *others)
                ).serves_everyone():
                    return k
    return None


@pytest.mark.parametrize(
    "seed", [pytest.param(i, marks=[pytest.mark.slow] * (i >= QUICK_SEEDS)) for i in range(100)]
)
def test_the_fleet_equals_brute_force_and_no_bound_exceeds_it(seed):
    scenario, loss_db = tiny(seed)
    least, plan = least_fleet(scenario, loss_db), uavopt.plan(scenario)
    assert (plan.n_uavs if plan.usable and plan.n_served == PEOPLE else None) == least
    if least is not None:
        assert plan.lower_bound <= least
        assert uavopt.verify(plan) == []


@pytest.fixture(scope="module")
def crowd():
    return uavopt.load(PROBLEMS / "lte-1.toml", {"radio.rate_bps": 300e3})


@pytest.fixture(scope="module")
def plan(crowd):
    return uavopt.plan(crowd, effort=LOW_EFFORT)


def plain(plan):
    loss_db = -10 * np.log10(plan.scenario.links.gain(plan.positions_m))
    return PlainCells(plan.scenario, loss_db.tolist(), plan.channel)


def test_a_plan_keeps_the_formulas_and_is_stored_with_its_loads(plan, tmp_path):
    assert plain(plan).serves_everyone()
    assert set(plan.power_w) == {5} and set(plan.channel) == {0, 1, 2}
    plan.save(tmp_path)
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert [uav["load_down"] for uav in stored["uavs"]] == pytest.approx(
        plain(plan).loads_down(), abs=1e-6
    )
    assert [uav["load_up"] for uav in stored["uavs"]] == pytest.approx(
        plain(plan).loads_up(), abs=1e-6
    )
    assert uavopt.verify(tmp_path) == []
    assert uavopt.load_plan(tmp_path).to_json() == plan.to_json()


def test_verify_finds_cells_that_were_put_on_one_channel(plan, tmp_path):
    stored = json.loads(plan.to_json())
    for uav in stored["uavs"]:
        uav["channel"] = 0
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    assert any("load" in fault for fault in uavopt.verify(tmp_path))


def test_a_bound_below_the_fleet_says_what_it_leaves_out(crowd):
    plan = uavopt.plan(uavopt.load(crowd, {"radio.channels": 1}), effort=LOW_EFFORT, serve=0.9)
    assert "leaves out interference and the choice of cell" in plan.summary


@pytest.mark.slow
def test_a_crowd_that_is_searched_in_groups_is_served_to_its_rims():
    xy_m = np.random.default_rng(1).uniform(0, 8000, (3000, 2))
    plan = uavopt.plan(uavopt.load(xy_m, {"users.indoor_share": 0.5}, preset="lte"), proof=False)
    assert plan.n_served == 3000 and plan.n_uavs <= 12
    assert plain(plan).serves_everyone()


def test_evaluate_and_stress_judge_cells(plan):
    assert uavopt.evaluate(plan.scenario, plan).n_served == 100
    assert uavopt.evaluate(plan.scenario, plan.positions_m[:2]).n_served < 100
    assert 0 < uavopt.stress(plan)["worst"]["lost"] < 1


@pytest.mark.parametrize("search", ["pso", "ga"])
def test_pymoo_and_deap_decide_a_fleet_of_cells(crowd, search):
    plan = uavopt.plan(crowd, search=search, budget=600, proof=False)
    assert plan.usable and plain(plan).serves_everyone()


@pytest.mark.parametrize("kind", [JointProblem, PositionsProblem])
def test_a_problem_of_a_whole_fleet_minimises_the_highest_load(crowd, kind):
    problem = kind(crowd, 5)
    found = uavopt.solve(problem, "de", budget=600, seed=1)
    cells = plain(uavopt.evaluate(crowd, found))
    assert found.f == pytest.approx(max(cells.loads_down() + cells.loads_up()), rel=1e-3)


def test_the_coverage_problem_counts_those_whom_the_cells_admit(crowd):
    found = uavopt.solve(CoverageProblem(crowd, 2), "de", budget=300, seed=1)
    assert 30 < round(-found.f) == uavopt.evaluate(crowd, found).n_served < 100


def test_what_needs_steering_is_refused(crowd):
    with pytest.raises(uavopt.InputError, match="does not choose its users"):
        PlacementProblem(crowd, [0, 1], 2)
    with pytest.raises(uavopt.InputError, match=r"radio\.link"):
        uavopt.plan(crowd, method="paper")


@pytest.mark.parametrize(("preset", "is_told"), [("emergency", True), ("lte", False)])
def test_a_plan_with_no_uplink_says_so(cli, preset, is_told):
    out = cli("plan", PROBLEMS / "uniform-1.csv", "--preset", preset)[1]
    assert any("uplink" in line and "--preset lte" in line for line in out.splitlines()) == is_told
