"""Each move alone, against powers worked out afresh."""

import numpy as np
import pytest
from helpers import paper_factor, paper_loss

from uavopt.search.annealing import schedules as search
from uavopt.search.annealing.reassign import reassign
from uavopt.search.annealing.relocate import relocate
from uavopt.search.annealing.replicas import Replicas
from uavopt.search.annealing.restructure import random_layout, resized


def powers_w(layout):
    loss, uav = paper_loss(layout.positions_m, layout.scenario.users), layout.assignment
    k = len(layout)
    return np.array([paper_factor((uav == u).sum(), k) * loss[u, uav == u].sum() for u in range(k)])


@pytest.mark.parametrize("move", [lambda r: reassign(r, 0, 8), lambda r: relocate(r, 0)])
def test_a_cold_move_never_raises_the_norm_and_keeps_the_loads_true(uniform, move):
    rng = np.random.default_rng(3)
    replicas = Replicas([random_layout(uniform, 5, rng) for _ in range(3)], rng)
    norms = []
    for _ in range(30):
        true_w = np.array([powers_w(replicas.layout(r)) for r in range(3)])
        assert np.exp(replicas.log_loads()) == pytest.approx(true_w)
        norms.append(np.linalg.norm(true_w, 8, axis=1))
        move(replicas)
    assert (np.diff(norms, axis=0) <= 1e-9).all()
    assert (norms[-1] < 0.9 * norms[0]).all()


@pytest.mark.parametrize("k", [1, 4, 13])
def test_resizing_keeps_every_user_and_leaves_no_uav_idle(uniform, k):
    rng = np.random.default_rng(k)
    layout = resized(random_layout(uniform, 6, rng), k, rng)
    assert (len(layout), set(layout.assignment)) == (k, set(range(k)))


def test_a_fleet_with_room_to_spare_does_not_count_as_hopeless(uniform_plan):
    """The last rounds of a large fleet run only if its typical load is well below 1."""
    assert search._typical_load(uniform_plan.layout) <= uniform_plan.power_w.max() < 0.94
