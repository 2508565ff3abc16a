"""A new source of losses, added as docs/architecture.md says."""

import numpy as np
from helpers import LOW_EFFORT

import uavopt
from uavopt.model import Area, Scenario, Users
from uavopt.model.loss.source import Source
from uavopt.model.physics import Physics


class Streets(Source):
    """A decibel for every ten metres along the streets of a grid."""

    limit = 1e9

    def __init__(self, users):
        self._xy_m = users.xy_m

    def path_db(self, positions_m, users):
        return 60 + np.abs(positions_m[..., :2] - self._xy_m[users]).sum(axis=-1) / 10


def test_a_source_needs_only_its_limit_and_its_losses(monkeypatch):
    monkeypatch.setattr(Physics, "source", property(lambda physics: Streets(physics.users)))
    users = Users([0, 100, 900, 1000], [0, 0, 500, 500])
    plan = uavopt.plan(Scenario(users, Area.around(*users.xy_m.T)), effort=LOW_EFFORT)
    away_m = np.abs(plan.positions_m[plan.assignment, :2] - users.xy_m).sum(axis=1)
    assert plan.n_uavs == 2 and away_m.max() <= 300
    assert uavopt.verify(plan) == []
