"""What the package imports, it declares, with a lower bound that `make test-lowest` can pin."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def imported():
    for file in (ROOT / "uavopt").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_every_import_is_declared():
    lines = [*PROJECT["dependencies"], *EXTRAS["dask"], *EXTRAS["parquet"]]
    declared, homes = {line.partition(">=")[0] for line in lines}, packages_distributions()
    assert [
        module
        for module in set(imported()) - {*sys.stdlib_module_names, "uavopt"}
        if not declared & {name.lower().replace("_", "-") for name in homes[module]}
    ] == []


def test_every_dependency_has_a_lower_bound():
    lines = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
    assert [line for line in lines if not re.match(r"[a-z0-9-]+>=[0-9.]+|uavopt\[", line)] == []
