"""`help()` answers the question: public docstrings name their arguments, and their examples run."""

import doctest
import importlib
import inspect
import re
import shutil

import pytest
from helpers import PROBLEMS

import uavopt

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for package in ("", ".model", ".problems", ".optimizers", ".annealing")
    for module in [importlib.import_module(f"uavopt{package}")]
    for name in module.__all__
}
RESULTS = ("InputError", "Attempt", "Packing", "Result", "model.Plan")  # uavopt alone makes these
MADE_BY_USERS = [name for name in PUBLIC if not name.endswith(RESULTS)]


@pytest.mark.parametrize("name", [*MADE_BY_USERS, "plot_map", "plot_front"])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = PUBLIC.get(name) or getattr(uavopt.report, name)
    names = vars(inspect.getmodule(thing)) | {"uavopt": uavopt}
    shutil.copytree(PROBLEMS, "problems")
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [n for n in MADE_BY_USERS if not n.endswith(("Plan", "Channel"))])
def test_every_argument_is_named(name):
    words = set(re.findall(r"\w+", PUBLIC[name].__doc__)) | {"kwargs"}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= words
