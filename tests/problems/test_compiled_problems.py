"""The compiled Problems against whole-array NumPy, and against runs that were stored."""

import numpy as np
import pandas as pd
import pytest
from helpers import PROBLEMS, crowd, hills, needs_numpys_rounding
from pymoo.core.problem import Problem

import uavopt
from uavopt.model import Scenario
from uavopt.model.people.users import Groups
from uavopt.problems import CoverageProblem, JointProblem, PositionsProblem, RateProblem, balancing


def plainly_balanced(problem, loss, tie_break=0.02):
    """The method in the docstring of `PositionsProblem`, for the losses (p, K, n)."""
    (count, k, n), users, g = loss.shape, problem.scenario.users, problem._g
    loss = (loss.swapaxes(0, 1) / problem._unit).clip(1e-12, 1e12).astype(np.float32, order="C")
    seen = loss * (1 + tie_break * np.random.default_rng(k).random((k, 1, n), np.float32))
    loss *= users.loss_weight.astype(np.float32)

    def tally(member):
        member = member.astype(np.float32)
        return member @ users.people.astype(np.float32), np.einsum("kpn,kpn->kp", member, loss)

    people, summed = tally(seen == seen.min(axis=0))
    people, log_price = (people + users.n_people / k) / 2, np.zeros((k, count), np.float32)
    mixed, members, peaks = np.zeros(loss.shape, dtype=bool), [], []
    for done in range(24):
        heads, price = np.rint(people).astype(int), np.exp(log_price - log_price.max(axis=0))
        cost = (price * g[heads])[..., None] * seen
        cost += (price * problem._slope[heads] * summed)[..., None]
        members.append(cost == cost.min(axis=0))
        mixed[..., done::24] = members[-1][..., done::24]
        picked, picked_loss = tally(members[-1])
        load, step = g[picked.astype(int)] * picked_loss, 1 / (done + 2)
        peaks.append(load.max(axis=0))
        people += step * (picked - people)
        summed += step * (picked_loss - summed)
        log_price += step * (load / load.mean(axis=0) - 1).clip(max=1)
    picked, picked_loss = tally(mixed)
    best = np.argmin([*peaks, (g[picked.astype(int)] * picked_loss).max(axis=0)], axis=0)
    return np.array([*members, mixed])[best, :, np.arange(count)].argmax(axis=1)


def in_groups():
    plain, rng = uavopt.load("paper-uniform"), np.random.default_rng(1)
    people = rng.integers(1, 5, 37)
    weight = people * rng.uniform(0.9, 1.1, 37)
    return Scenario(Groups(plain.users, np.arange(37), people, weight), plain.area)


def points(problem, count):
    """Half of them have their UAVs at the corners, where some coincide."""
    rng = np.random.default_rng(1)
    shares = rng.random((count, problem.n_var))
    shares[::2] = shares[::2].round()
    return problem.xl + shares * (problem.xu - problem.xl)


@needs_numpys_rounding
@pytest.mark.parametrize("k", [2, 5, 11])
@pytest.mark.parametrize(
    "scenario",
    [
        lambda: uavopt.load("paper-uniform"),
        lambda: uavopt.load("paper-uniform", {"radio.rate_bps": 1e8}),  # all costs are at their cap
        lambda: crowd([[0, 0]] * 45 + [[300, 400]] * 20),
        lambda: hills(1, {"radio.min_channel_hz": "none"}),
        in_groups,
    ],
)
def test_balancing_is_what_numpy_finds(scenario, k):
    problem = PositionsProblem(scenario(), k)
    x = points(problem, 60)
    for rows in (x, x[:1], x[1:2]):
        fleets_m, assignments = problem.decode_all(rows)
        loss = problem.scenario.links.surrogate.fleet_table(fleets_m)
        assert (assignments == plainly_balanced(problem, loss)).all()


@needs_numpys_rounding
def test_uavs_that_tie_for_a_user_all_count_it(monkeypatch):
    monkeypatch.setattr(balancing, "_TIE_BREAK", 0.0)  # so that UAVs at one spot do tie
    problem = PositionsProblem(crowd(np.random.default_rng(1).uniform(0, 900, (50, 2))), 6)
    fleets_m, assignments = problem.decode_all(points(problem, 40))
    loss = problem.scenario.links.surrogate.fleet_table(fleets_m)
    assert (assignments == plainly_balanced(problem, loss, tie_break=0.0)).all()


@pytest.mark.parametrize("kind", [PositionsProblem, JointProblem, RateProblem])
def test_a_position_that_is_no_number_has_no_value(uniform, kind):
    problem = kind(uniform, 3)
    x = points(problem, 2)
    x[0, 4] = np.nan
    assert np.isnan(problem.evaluate(x, return_values_of=["F"])[:, 0]).tolist() == [True, False]


def test_coverage_counts_the_people_of_groups():
    problem = CoverageProblem(scenario := in_groups(), 2)
    for x in points(problem, 6):
        positions_m, assignment = problem.decode(x)
        assert 0 < -problem.evaluate(x)[0] == scenario.users.people[assignment >= 0].sum()
        assert scenario.power_w(positions_m, assignment).max() <= 1


@needs_numpys_rounding
@pytest.mark.parametrize("instance", ["deep-1", "reuse-4"])
@pytest.mark.parametrize("track", ["coverage", "sum-rate", "min-rate"])
def test_a_stored_leaderboard_run_repeats(track, instance):
    runs = pd.read_csv(PROBLEMS / "leaderboard-runs.csv")
    run = runs.query("track == @track and instance == @instance and optimizer == 'abc'").iloc[0]
    scenario = uavopt.load(PROBLEMS / f"{instance}.toml")
    if track == "coverage":
        problem = CoverageProblem(scenario, int(run.n_uavs))
    else:
        problem = RateProblem(scenario, int(run.n_uavs), track.removesuffix("-rate"))
    found = uavopt.solve(problem, "abc", budget=int(run.budget), seed=int(run.seed))
    assert found.f == pytest.approx(run.f, rel=1e-5)


class Reshaped(JointProblem):
    """Gives its outputs in the other forms that pymoo takes."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out.update(F=out["F"][:, 0], G=[out["G"][:, 0]], note=x[:, 0])


@pytest.mark.parametrize("kind", [JointProblem, RateProblem, Reshaped])
@pytest.mark.parametrize("asked", [["F"], ["G"], ["F", "G", "H"], ["F", "dF", "other"]])
def test_outputs_are_those_of_pymoos_own_method(uniform, kind, asked):
    problem = kind(uniform, 2)
    for x in (points(problem, 1), points(problem, 3)):
        np.testing.assert_equal(problem.do(x, asked), Problem.do(problem, x, asked))
