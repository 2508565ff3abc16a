"""The compiled moves do what the plain ones do with the same random numbers."""

import subprocess
import sys

import numpy as np
import pytest

import uavopt
from uavopt.model.arrays import nearest, squared_distances
from uavopt.model.demand import AggregatedDemand
from uavopt.search.annealing import replicas
from uavopt.search.annealing.interfering import replicas_of
from uavopt.search.annealing.restructure import random_layout
from uavopt.search.annealing.rounds import sweep


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"preset": "emergency", "radio.max_loss_db": 128, "radio.rate_bps": 2e3},
        {"radio.channels": 2},
    ],
)
@pytest.mark.parametrize(("k", "most"), [(2, 1), (70, 1), (9, 5)])
def test_a_sweep_is_the_same_either_way(monkeypatch, settings, k, most):
    keys = {"users.outdoor": 900, "users.indoor": 900, "area.x_m": [0, 4000], "radio.rate_bps": 5e4}
    scenario = AggregatedDemand.to_search(
        uavopt.load("paper-uniform", keys | settings), most
    ).scenario
    layout, ends = random_layout(scenario, k, np.random.default_rng(1), 2), []
    for compiled_from in (1, 10**9):
        monkeypatch.setattr(replicas, "COMPILED_FROM", compiled_from)
        state = replicas_of([layout, layout], np.random.default_rng(2))
        assert (state.tables is None) == (compiled_from > 1)
        state.penalty_weight[:] = np.random.default_rng(3).normal(0, 0.1, 2 * k)
        sweep(state, 0.5, 10)
        ends.append(state)
    assert (
        ends[0].uav != np.tile(layout.assignment, 2) + np.repeat([0, k], len(scenario.users))
    ).any()
    assert (ends[0].uav == ends[1].uav).all()
    assert ends[0].positions_m == pytest.approx(ends[1].positions_m, abs=0.5)


def test_the_tree_finds_the_same_neighbours_as_a_look_at_all():
    sites, points = np.random.default_rng(1).random((2, 600, 2))
    found = nearest(sites, points, 5)
    assert (found == squared_distances(points, sites).argsort(1, "stable")[:, :5]).all()


def test_a_small_plan_imports_neither_the_compiler_nor_scipy():
    code = "import sys, uavopt; uavopt.plan('paper-uniform'); "
    code += "print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
