"""Nothing that passes between a pymoo algorithm and its Problem is lost on the way."""

import numpy as np
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.problems import get_problem
from pymoo.problems.dyn import TimeSimulation
from pymoo.problems.dynamic.df import DF1

import uavopt
from uavopt.optimizers import Pymoo
from uavopt.problems import ClusteringProblem, PlacementProblem, PositionsProblem


class Moving(Problem):
    """Its best value is its time, so that earlier points look better than they still are."""

    t = 0

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x - 0.5) ** 2).sum(axis=1) + self.t
        out["at"] = np.full(len(x), self.t)


@pytest.mark.parametrize("units", ["problem", "cube"])
def test_a_callback_changes_the_problem_and_stale_values_do_not_win(units):
    def tick(algorithm):
        algorithm.problem.t += 1

    problem = Moving(n_var=2, xl=0, xu=1)
    result = uavopt.solve(problem, Pymoo(GA(20, callback=tick), units), budget=200)
    assert problem.t == 10 and result.f == pytest.approx(9 + ((result.x - 0.5) ** 2).sum())
    assert "only points after 180 count" in result.message


def test_a_change_that_goes_around_the_algorithm_counts_too():
    def tick(_):
        problem.t += 1

    problem = Moving(n_var=2, xl=0, xu=1)
    assert uavopt.solve(problem, Pymoo(GA(20, callback=tick)), budget=200).f > 9


def test_a_counter_on_the_problem_is_no_change():
    class Counting(Repair):
        def _do(self, problem, x, **kwargs):
            problem.repairs = getattr(problem, "repairs", 0) + 1
            return x

    counted, plain = (
        uavopt.solve(Moving(n_var=2, xl=0, xu=1), Pymoo(GA(20, repair=repair)), budget=201)
        for repair in (Counting(), None)
    )
    assert (counted.f, counted.message) == (plain.f, "the budget is spent")


def test_a_clock_that_never_moves_is_named():
    with pytest.warns(UserWarning, match="the clock of DF1 never moved"):
        uavopt.solve(DF1(), "random", budget=10)


def test_an_own_test_for_duplicates_is_warned_of_the_cube():
    class WithinAMetre(ElementwiseDuplicateElimination):
        def is_equal(self, a, b):
            return np.linalg.norm(a.X - b.X) < 1

    with pytest.warns(UserWarning, match="WithinAMetre of this GA will see the unit cube"):
        ga = GA(10, eliminate_duplicates=WithinAMetre())
        uavopt.solve(Moving(n_var=2, xl=0, xu=1000), ga, budget=2)


def test_bits_need_no_bounds():
    result = uavopt.solve(Moving(n_var=12), BGA(pop_size=10), budget=30)
    assert (result.x.dtype, result.f) == (bool, 3)


def test_the_front_of_a_dynamic_problem_is_that_of_its_last_time():
    result = uavopt.solve(DF1(taut=3), DNSGA2(pop_size=20, callback=TimeSimulation()), budget=400)
    times = [DF1(time=step / 10) for step in range(10)]
    fits = [np.allclose(then.evaluate(result.x), result.f) for then in times]
    assert len(result.f) > 1 and fits.count(True) == 1 and not fits[0]


@pytest.mark.parametrize("budget", [20, 25])
def test_further_outputs_reach_the_individuals(budget):
    seen = []
    watch = GA(10, callback=lambda algorithm: seen.extend(algorithm.pop.get("at")))
    uavopt.solve(Moving(n_var=2, xl=0, xu=1), Pymoo(watch), budget=budget)
    assert seen == [0] * 10 * -(-budget // 10)


def test_the_algorithm_and_gradients_reach_a_problem_and_come_back_in_the_units_shown():
    class Slope(Problem):
        def _evaluate(self, x, out, *args, algorithm=None, **kwargs):
            out["F"], out["dF"] = x @ [2, 3], np.tile([2.0, 3.0], (len(x), 1, 1))
            self.asker = algorithm

    slopes = []

    def ask(algorithm):
        x = algorithm.pop.get("X")[0]
        slopes.append(algorithm.problem.evaluate(x, return_values_of=["dF"], algorithm=algorithm))

    problem = Slope(n_var=2, xl=0, xu=10, requires_kwargs=True)
    for units in ("problem", "cube"):
        uavopt.solve(problem, Pymoo(GA(10, callback=ask), units), budget=12)
    assert isinstance(problem.asker, GA)
    assert np.reshape(slopes, (2, 2)).tolist() == [[2, 3], [20, 30]]


def test_a_wrapper_of_pymoos_within_an_algorithm_leaves_the_problem_whole():
    class Penalising(GA):
        def _setup(self, problem, **kwargs):
            self.problem = ConstraintsAsPenalty(problem, penalty=100)

    problem = get_problem("g1")
    result = uavopt.solve(problem, Penalising(20), budget=2000)
    assert (problem.n_ieq_constr, result.n_evals, result.feasible) == (9, 2000, True)


def test_epsilon_shrinks_with_the_budget():
    seen = []

    class Logged(AdaptiveEpsilonConstraintHandling):
        def _adapt_constraint_handling(self, config, **kwargs):
            super()._adapt_constraint_handling(config, **kwargs)
            seen.append(config["cv_eps"])

    assert uavopt.solve(get_problem("g1"), Logged(DE(pop_size=20)), budget=2000).feasible
    assert seen[0] > seen[25] > seen[55] == 0


def test_bits_on_a_problem_in_metres_are_refused_or_warned_of(uniform):
    for problem in (PositionsProblem(uniform, 4), PlacementProblem(uniform)):
        with pytest.raises(uavopt.InputError, match=r"gene 2 .* 60 to 120.*BGA"):
            uavopt.solve(problem, BGA(pop_size=6), budget=100)
    from_the_origin = Moving(n_var=12, xl=0, xu=1000)
    with pytest.warns(UserWarning, match="all near 0 to 1"):
        uavopt.solve(from_the_origin, BGA(pop_size=20), budget=20)
    with pytest.warns(UserWarning, match="lies outside the problem's bounds"):
        orders = GA(20, sampling=PermutationRandomSampling())
        uavopt.solve(PositionsProblem(uniform, 4), orders, budget=20)


def test_an_algorithm_without_constraints_gets_a_stated_penalty(uniform):
    problem, directions = get_problem("tnk"), np.linspace([0, 1], [1, 0], 20)
    result = uavopt.solve(problem, MOEAD(directions, n_neighbors=5), budget=400)
    assert result.penalty == 1e6 and len(result.x) > 5
    assert (problem.evaluate(result.x)[1] <= 0).all()
    assert uavopt.solve(get_problem("g1"), Pymoo(GA(10), penalty=5), budget=20).penalty == 5
    assert uavopt.solve(ClusteringProblem(uniform, 2), "cmaes", budget=30).penalty is None


def test_an_algorithms_own_seed_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="the seed of this GA is not used"):
        uavopt.solve(get_problem("sphere"), GA(10, seed=5), budget=10)
