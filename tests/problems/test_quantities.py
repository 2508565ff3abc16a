"""Each Problem says what its objectives really are."""

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.problems import get_problem

import uavopt
from uavopt import problems
from uavopt.problems import CoverageProblem, FleetProblem, PositionsProblem, Quantity, RateProblem
from uavopt.quantity import quantities_of


def labels(problem):
    return [one.label for one in quantities_of(problem)]


@pytest.mark.parametrize("name", [name for name in problems.__all__ if name.endswith("Problem")])
def test_every_problem_names_its_objectives(name):
    size = {"max_uavs" if name == "FleetProblem" else "n_uavs": 2}
    problem = getattr(problems, name)(uavopt.load("paper-uniform", {"area.grid_m": 500}), **size)
    assert quantities_of(problem) == problem.quantities
    assert "quantities" not in vars(problem)  # or stored studies would not resume
    assert problem.quantities[-1].name in repr(problem)


def test_a_quantity_has_its_natural_sign_and_unit(uniform):
    x = np.array([250.0, 500, 80, 750, 500, 80])
    rate, coverage = RateProblem(uniform, 2, "min"), CoverageProblem(uniform, 2)
    assert rate.quantities[0].of(rate.evaluate(x)) == pytest.approx(rate.rates_bps(x).min() / 1e6)
    assert coverage.quantities[0].of(coverage.evaluate(x)) == (coverage.decode(x)[1] >= 0).sum()


def test_a_problem_is_shown_in_words(uniform):
    assert repr(FleetProblem(uniform, 5, power="total")) == (
        "<FleetProblem for uniform-1 with up to 5 UAVs: minimize UAVs and minimize total "
        "power (W); 21 variables, 0 constraints>"
    )


def test_another_objective_does_not_inherit_the_name(uniform):
    class Total(PositionsProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            out["F"] = self.guide_power_w(x).sum(axis=1)

    class Named(Total):
        quantities = (Quantity("total power", "mW", 1000),)

    assert labels(Total(uniform, 2)) == ["f"]
    assert labels(ConstraintsAsPenalty(PositionsProblem(uniform, 2))) == ["f"]
    assert labels(Named(uniform, 2)) == ["total power, mW"]


def test_a_problem_of_your_own_need_not_state_them_but_must_state_all():
    problem = get_problem("zdt1")
    assert labels(problem) == ["f1", "f2"]
    problem.quantities = np.array([3, 4, 5])  # such as those of a knapsack
    assert labels(problem) == ["f1", "f2"]
    problem.quantities = [Quantity("cost")]
    with pytest.raises(uavopt.InputError, match="2 in all"):
        quantities_of(problem)
    with pytest.raises(uavopt.InputError, match="cannot be 0"):
        Quantity("cost", scale=0)
