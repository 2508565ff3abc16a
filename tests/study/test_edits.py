"""A study resumes with the optimizer that it began with, and with no other."""

import importlib
import json
import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.callback import Callback
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import uavopt
from uavopt.optimizers import Function, Pymoo
from uavopt.study.code_digest import code_digest

SMALL = {"runs": 2, "budget": 10}
HOLDERS = {
    "closure": "it = (lambda step: lambda: step)(N)",
    "default": "def it(step=N): return step",
    "keyword": "def it(*, step=N): return step",
    "partial": "import functools\nit = functools.partial(lambda f: f(), lambda: N)",
    "code": "def it(): return [x * N for x in range(3)]",
    "global": "STEP = N\ndef it(): return [STEP for _ in range(3)]",
    "helper": "import functools\n@functools.cache\ndef h(): return N\ndef it(): return h(), it",
    "array": "import numpy\nW = numpy.array([N])\ndef it(): return W",
    "set": "S = {'a', N}\ndef it(): return S",
    "module": "import types\nm = types.ModuleType('m')\nm.step = N\ndef it(): return m.step",
    "attribute": "class A:\n def run(self): pass\na = A()\na.step = N\nit = a.run",
    "slot": "class A: __slots__ = ['step']\nit = A()\nit.step = N",
    "class attribute": "class A: step = N\nclass B(A): pass\nit = B()",
    "method": "class A:\n def run(self): return N\nit = A()",
    "static method": "class it:\n @staticmethod\n def run(): return N",
    "property": "class it:\n @property\n def step(self): return N",
    "decorated": "from deap import gp\nit = gp.staticLimit(len, N)(print)",
    "ufunc": "import numpy\nit = [0, numpy.sin, numpy.cos][N]",
}


def digest_of(source):
    scope = {"__name__": "notebook"}
    exec(source, scope)
    return code_digest(scope["it"])


@pytest.mark.parametrize("source", HOLDERS.values(), ids=list(HOLDERS))
def test_a_change_is_noticed_wherever_it_is_held(source):
    one, two = source.replace("N", "1"), source.replace("N", "2")
    assert digest_of(one) == digest_of(f"# moved down\nunused = 3\n{one}") != digest_of(two)


def test_a_class_that_is_named_by_its_path_is_followed(monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", module := ModuleType("mine"))
    specs = ["mine:Swarm(w=0.5)", ("mine.Swarm", {}), "lloyd+mine:Swarm", {"search": "mine:Swarm"}]
    digests = set()
    for step in (1, 2):
        module.Swarm = type("Swarm", (), {"step": step})
        digests |= set(map(code_digest, specs))
    assert len(digests) == 2 * len(specs)


def sampler(spread, log):
    def minimize(objective, bounds, budget, seed):
        log.append(seed)
        objective(spread * np.random.random((budget, len(bounds))))

    return Function(minimize)


def test_a_changed_optimizer_runs_anew_and_the_others_do_not(tmp_path):
    def run(spread, out):
        return uavopt.compare(get_problem("sphere"), sampler(spread, []), out=out, **SMALL).runs

    before = run(0.1, tmp_path)
    with pytest.warns(UserWarning, match="minimize.*runs anew"):
        after = run(0.9, tmp_path)
    assert after["f"].tolist() == run(0.9, None)["f"].tolist() != before["f"].tolist()
    assert after["seconds"][2:].equals(before["seconds"][2:])
    assert uavopt.load_comparison(tmp_path).runs["f"].equals(after["f"])
    replaced = (tmp_path / "replaced.jsonl").read_text().splitlines()
    assert [json.loads(line)["f"] for line in replaced] == before["f"][:2].tolist()


def test_what_an_optimizer_records_as_it_runs_is_no_change(tmp_path):
    log, new_log = [], []
    for optimizer in (sampler(1, log), sampler(1, log), sampler(1, new_log)):
        uavopt.compare(get_problem("sphere"), optimizer, out=tmp_path, **SMALL)
    assert (len(log), new_log) == (2, [])


def test_the_same_objects_resume_although_their_callbacks_have_recorded(tmp_path):
    class Counting(Callback):
        def notify(self, algorithm):
            self.data["generations"] = self.data.get("generations", 0) + 1

    problem, told = get_problem("sphere"), []
    problem.log = []
    problem.callback = lambda x, out: problem.log.append(len(x))
    optimizers = {"plain": GA(5), "watched": Pymoo(GA(5, callback=Counting()))}
    for progress in (None, told.append, told.append):
        uavopt.compare(problem, optimizers, out=tmp_path, progress=progress, **SMALL)
    assert problem.log and told == []
    with pytest.raises(uavopt.InputError, match=r"other optimizers \(plain\)"):
        uavopt.compare(problem, optimizers | {"plain": GA(6)}, out=tmp_path, **SMALL)


def test_a_tuning_refuses_a_changed_optimizer(tmp_path):
    def run(scale, trials, log):
        options = {"space": {"spread": (0.1, 1.0)}, "test_runs": 1, "out": tmp_path, **SMALL}
        return uavopt.tune(
            get_problem("sphere"),
            lambda spread=1.0: sampler(scale * spread, log),
            trials=trials,
            **options,
        )

    run(1, 1, log := [])
    assert len(run(1, 2, log).trials) == 2
    assert len(run(1, 3, []).trials) == 3
    with pytest.raises(uavopt.InputError, match="other code"):
        run(2, 4, [])


PROGRAM = """
import dataclasses, logging, random, sys, threading
import numpy as np, uavopt
from deap import base, creator, tools
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.problems import get_problem
from uavopt.optimizers import Deap, Function

MOVES, LOCK, LOG = {"a", "b", "c", "d"}, threading.Lock(), logging.getLogger("mine")
rng = np.random.default_rng()

@dataclasses.dataclass
class Walk:
    step: float = 0.1
    def __call__(self, objective, bounds, budget, seed):
        with LOCK:
            LOG.debug("%s", [move in {"a", "b", "c"} for move in MOVES], extra={"to": sys.stderr})
            objective(self.step * rng.random(len(bounds)))

class Mine(DE):
    def _infill(self):
        return super()._infill()

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Genes", list, fitness=creator.Cost)
toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Genes, random.random, 10)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
optimizers = [Function(Walk()), Mine(pop_size=5), Deap(toolbox, pop_size=5)]
uavopt.compare(get_problem("sphere"), optimizers, runs=1, budget=10, out="out", progress=print)
"""


def test_an_unchanged_optimizer_resumes_in_a_new_process(tmp_path):
    (tmp_path / "study.py").write_text(PROGRAM)
    printed = [
        subprocess.check_output(
            [sys.executable, "study.py"], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert [len(text.splitlines()) for text in printed] == [4, 0]


def test_workers_run_a_module_as_it_is_after_an_edit(write, tmp_path, monkeypatch):
    source = "def at(f, *_): f([[{}] * 10])\n"
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for x in ("0.5", "0.25"):
        write("edited.py", source.format(x))
        monkeypatch.delitem(sys.modules, "edited", raising=False)
        mine = Function(importlib.import_module("edited").at)
        options = {"runs": 1, "budget": 1, "baseline": False, "jobs": 2}
        found += uavopt.compare(get_problem("sphere"), mine, **options).runs["f"].tolist()
    assert found == pytest.approx([0, 10 * 0.25**2])


def test_the_instances_must_keep_their_order(tmp_path):
    problems = [get_problem("sphere"), get_problem("ackley")]
    uavopt.compare(problems, "random", out=tmp_path, **SMALL)
    with pytest.raises(uavopt.InputError, match="in the order Sphere, Ackley"):
        uavopt.compare(problems[::-1], "random", out=tmp_path, **SMALL)


def test_a_changed_problem_runs_anew(tmp_path):
    def run(offset):
        problem = FunctionalProblem(1, lambda x: x[0] * 0 + offset, xl=0, xu=1)
        return set(uavopt.compare(problem, "random", out=tmp_path, **SMALL).runs["f"])

    assert run(1) == run(1) == {1}
    with pytest.warns(UserWarning, match="of a Problem.*runs anew"):
        assert run(2) == {2}
