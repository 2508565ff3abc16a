"""A new limit on position takes one entry, as docs/architecture.md says."""

import numpy as np
import pytest

import uavopt
from uavopt.model.space.airspace import Airspace


@pytest.mark.parametrize("grid_m", [None, 100])
@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"search": "pso", "budget": 1000}])
def test_every_method_keeps_a_limit_that_is_judged_point_by_point(grid_m, options, monkeypatch):
    people, settings = [[0, 0], [900, 0], [900, 700]], {"area.grid_m": grid_m}
    free = uavopt.plan(uavopt.load(people, settings))
    limit = {"too far from the truck": lambda at_m: np.hypot(*at_m[:, :2].T) > 400}
    monkeypatch.setattr(Airspace, "_pointwise", property(lambda self: limit))
    plan = uavopt.plan(uavopt.load(people, settings), **options)
    assert (plan.status, uavopt.verify(plan)) == ("optimal", [])
    assert np.hypot(*plan.positions_m[0, :2]) <= 400
    assert "UAV 0 is too far from the truck" in uavopt.verify(free)
