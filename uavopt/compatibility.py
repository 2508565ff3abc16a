"""Import paths of earlier releases, and the modules that now hold their names."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from typing import Any

# The files that kept their names, by the package that has them now.
_REHOUSED = {
    ("model", "model.people"): "users",
    ("model", "model.space"): "airspace area crs layers projection sites uav",
    ("model", "model.ground"): "diffraction terrain tracing",
    ("model", "model.loss"): "buildings channels compiled links site_table tabulated",
    ("model", "model.power"): "budget interference radio reuse",
    ("planning", "flight"): "contouring detours flights",
    ("outputs", "flight"): "fences",
    ("problems", "bounds.relaxations"): "covering",
    ("proof", "bounds"): "boxes check counting hops knapsack lp pricing proving sitewise smoothing"
    " tiles",
    ("exact", "bounds.relaxations"): "columns covering generation master partitioning",
    ("annealing", "search.annealing"): "interfering jump kernels replicas restructure rounds",
}
_RENAMED = {
    "exact.filling": "model.power.association",
    "annealing.fly": "search.annealing.relocate",
    "annealing.trade": "search.annealing.reassign",
    "annealing.hearing": "search.annealing.interferers",
    "annealing.rationing": "search.annealing.maximal_covering",
    "annealing.search": "search.annealing.schedules",
    "proof.cases": "bounds.branch_and_bound",
    "proof.branching": "bounds.box_search",
    "proof.weights": "bounds.dual_prices",
    "proof": "bounds",
    "exact": "bounds.relaxations",
    "heavy": "lazy_imports",
    "moved": "compatibility",
    "model.added": "model.since_version",
    "flight.ways": "flight.paths",
    "inputs.doubts": "inputs.data_warnings",
    "planning.coarsening": "planning.aggregation",
    "model.crowd": "model.demand",
    "model.loss.guide": "model.loss.surrogate",
    "planning.steering": "planning.best_server",
    "inputs.head": "inputs.column_labels",
    "inputs.headings": "inputs.vocabulary",
    "inputs.read_masts": "inputs.facilities.masts",
    "inputs.read_sites": "inputs.facilities.sites",
    "inputs.tables.read_opencellid": "inputs.facilities.opencellid",
    "inputs.tables.header": "inputs.tables.find_header",
    "study.comparing": "study.run_comparison",
    "study.comparison": "study.comparison_result",
    "study.tuner": "study.run_tuning",
    "study.tuning": "study.tuning_result",
}
MOVED = _RENAMED | {
    f"{old}.{name}": f"{new}.{name}"
    for (old, new), names in _REHOUSED.items()
    for name in names.split()
}


class OldPaths(Loader):
    """Comes first among Python's finders, and gives the module that took an old one's place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_moved = name.startswith("uavopt.") and name.removeprefix("uavopt.") in MOVED
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: Any) -> None:
        new = MOVED[module.__name__.removeprefix("uavopt.")]
        sys.modules[module.__name__] = import_module(f"uavopt.{new}")
