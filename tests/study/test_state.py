"""Every run of a study starts from its Problem as that was given."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import PROBLEMS
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import uavopt
from uavopt.problems import CoverageProblem, PositionsProblem

SMALL = {"runs": 2, "budget": 5, "baseline": False}
TWINS = {"a": "random", "b": "random"}
HEAD = """
import collections, functools, itertools, random, sys, types
import numpy as np
from pymoo.core.problem import ElementwiseProblem
{state}
class Drifting(ElementwiseProblem):
    ticks = 0
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x[0] - {drift}
problem = Drifting(n_var=1, xl=0, xu=1)
"""
COUNTER = "def counter():\n n = 0\n def tick():\n  nonlocal n\n  n += 1\n  return n\n return tick\n"
# Where the state is held, and an expression that reads and advances it.
STATES = {
    "new attribute": ("def tick(p):\n p.ticks += 1\n return p.ticks", "tick(self)"),
    "class attribute": ("def tick(c):\n c.ticks += 1\n return c.ticks", "tick(type(self))"),
    "global": ("n = 0\ndef tick():\n global n\n n += 1\n return n", "tick()"),
    "closure": (COUNTER + "tick = counter()", "tick()"),
    "default": ("def tick(n=[0]):\n n[0] += 1\n return n[0]", "tick()"),
    "length of a record": ("seen = []", "(seen.append(x) or len(seen))"),
    "dictionary": ("seen = collections.Counter()", "(seen.update('a') or seen['a'])"),
    "set": ("seen = set()", "(seen.add(len(seen)) or len(seen))"),
    "queue": ("left = collections.deque(range(99))", "left.popleft()"),
    "array": ("n = np.zeros(1)", "np.add(n, 1, out=n)[0]"),
    "iterator": ("clock = itertools.cycle(range(99))", "next(clock)"),
    "numpy's generator": ("draw = np.random.default_rng(0).random", "draw()"),
    "numpy's old generator": ("rng = np.random.RandomState(0)", "rng.rand()"),
    "python's generator": ("draw = functools.partial(random.Random(0).uniform, 0, 1)", "draw()"),
    "slots": (
        "class Clock:\n __slots__ = ['t']\n def __call__(c):\n  c.t += 1\n  return c.t\n"
        "tick = Clock()\ntick.t = 0",
        "tick()",
    ),
    "library's object": (
        "from scipy.stats import norm\nnoise = norm()\nnoise.random_state = 0",
        "noise.rvs()",
    ),
}  # fmt: skip


def drifting(kind):
    scope = {"__name__": "notebook"}
    exec(HEAD.format(state=STATES[kind][0], drift=STATES[kind][1]), scope)
    return scope["problem"]


def each_from_new(make, seeds):
    return [uavopt.solve(make(), "random", budget=5, seed=seed).f for seed in seeds]


@pytest.mark.parametrize("kind", STATES)
def test_each_run_is_that_of_a_new_problem_wherever_the_state_is_held(kind):
    runs = uavopt.compare(drifting(kind), TWINS, **SMALL).runs
    assert runs["f"].tolist() == each_from_new(lambda: drifting(kind), runs["seed"])


def test_workers_agree_also_on_the_globals_of_a_module(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "clocked", raising=False)
    write("clocked.py", HEAD.format(state=STATES["global"][0], drift="tick()"))
    problems = {"module": importlib.import_module("clocked").problem}
    problems |= {kind: drifting(kind) for kind in ("closure", "class attribute")}
    alone, two = (uavopt.compare(problems, TWINS, jobs=jobs, **SMALL).runs for jobs in (1, 2))
    expected = each_from_new(lambda: drifting("global"), alone["seed"])
    assert alone["f"].tolist() == two["f"].tolist() == expected


class Faded(PositionsProblem):
    def __init__(self, scenario, n_uavs):
        super().__init__(scenario, n_uavs)
        self.rng = np.random.default_rng(0)

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["F"] = out["F"] * self.rng.lognormal(0, 0.1, out["F"].shape)


def test_a_scenario_keeps_its_tables_and_a_study_resumes_with_the_same_object(uniform, tmp_path):
    problem, links, told = Faded(uniform, 4), uniform.links, []
    runs = uavopt.compare(problem, TWINS, out=tmp_path, **SMALL).runs
    assert runs["f"].tolist() == each_from_new(lambda: Faded(uniform, 4), runs["seed"])
    assert problem.scenario is uniform and uniform.links is links
    uavopt.compare(problem, TWINS, out=tmp_path, progress=told.append, **SMALL)
    assert told == []


@pytest.mark.parametrize("kind", ["closure", "length of a record"])
def test_a_tuning_starts_each_run_anew(kind):
    space = {"n_points_per_iteration": [100]}  # the default
    options = {"space": space, "trials": 2, "runs": 2, "test_runs": 2, "budget": 5}
    tuning = uavopt.tune(drifting(kind), "random", **options)
    assert tuning.trials["value"].tolist() == [0, 0]
    runs = tuning.held_out.runs
    assert runs["f"].tolist() == each_from_new(lambda: drifting(kind), runs["seed"])


def noisy_maker(kind, first_draws):
    """A `problem=` whose Problems all draw from one generator."""
    rng = np.random.default_rng(0)

    class Noisy(kind):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            first_draws.append(rng.random())

    return lambda scenario, n_uavs: Noisy(scenario, n_uavs)


def test_the_problem_of_a_whole_plan_starts_anew():
    search = {"search": "random", "problem": noisy_maker(PositionsProblem, draws := [])}
    uavopt.compare(np.array([[0, 0], [50, 0]]), {"a": search}, stage="plan", **SMALL)
    assert draws.count(draws[0]) == 2


@pytest.mark.parametrize(("track", "kind"), [("fleet", Faded), ("coverage", CoverageProblem)])
def test_the_problem_of_a_leaderboard_starts_anew(track, kind):
    options = {"track": track, "only": "beta-1", "runs": 2, "budget": 5, "reference": False}
    uavopt.leaderboard("random", PROBLEMS, problem=noisy_maker(kind, draws := []), **options)
    assert draws.count(draws[0]) == 2


def test_records_hold_every_run():
    counts, seen = {"points": 0}, []
    problem = FunctionalProblem(1, lambda x: seen.append(x) or x[0], xl=0, xu=1)
    problem.log = []

    def record(x, out):
        counts["points"] += len(x)
        problem.log.extend(x)

    problem.callback = record
    uavopt.compare(problem, TWINS, **SMALL)
    assert counts["points"] == len(seen) == len(problem.log) == 20
    assert np.array_equal(seen, problem.log)


def test_a_recorder_that_the_problem_holds_is_not_put_back():
    class Recorder:
        points = 0

        def record(self, x, out):
            self.points += len(x)

    problem = get_problem("sphere")
    problem.recorder = Recorder()
    problem.callback = problem.recorder.record
    uavopt.compare(problem, TWINS, **SMALL)
    assert problem.recorder.points == 20


def test_a_problem_within_one_of_pymoos_wrappers_starts_anew():
    def wrapped():
        return ConstraintsAsPenalty(Faded(uavopt.load("paper-uniform"), 4), penalty=1.0)

    runs = uavopt.compare(wrapped(), TWINS, **SMALL).runs
    assert runs["f"].tolist() == each_from_new(wrapped, runs["seed"])


def test_a_pool_and_a_file_are_left_alone(tmp_path):
    with ThreadPoolExecutor(1) as pool, (tmp_path / "log").open("w") as log:

        def cost(x):
            print(x, file=log)
            return pool.submit(sum, x).result()

        runs = uavopt.compare(FunctionalProblem(1, cost, xl=0, xu=1), TWINS, **SMALL).runs
    assert set(runs["error"]) == {""}
    assert len((tmp_path / "log").read_text().splitlines()) == 20


def test_a_problem_is_put_back_after_ctrl_c():
    problem = get_problem("sphere")

    def interrupt(x, out):
        problem.xu[:] = 9
        raise KeyboardInterrupt

    problem.callback = interrupt
    with pytest.raises(KeyboardInterrupt):
        uavopt.compare(problem, "random", **SMALL)
    assert (problem.xu == 1).all()
