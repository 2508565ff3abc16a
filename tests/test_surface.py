"""The public surface. Programs rely on every line of surface.txt, so lines are only ever added."""

import dataclasses
import importlib
import inspect

from helpers import ROOT

from uavopt.cli.arguments import build_parser
from uavopt.inputs.keys import KEYS
from uavopt.inputs.settings import BUILT_IN, PRESETS
from uavopt.model.loss.buildings import BUILDINGS
from uavopt.model.loss.channels import ENVIRONMENTS
from uavopt.optimizers.names import NAMES

PACKAGES = ["", ".model", ".problems", ".optimizers", ".annealing", ".study", ".report"]
MEMBERS = {
    "Plan": "n_uavs n_served usable summary plot uav_table user_table to_json save "
    "longest_link_m highest_loss_db ground_m plot_link place_table channels headroom_db "
    "roster_table n_residents n_residents_unserved was tethered facilities_in_use coverage",
    "PlacementProblem": "decode",
    "Terrain": "generate height_m",
    "Comparison": "summary ranks friedman pairs to_latex save verdict to_ioh means",
    "Leaderboard": "table versus save means verdict",
    "Tuning": "verdict",
    "PositionsProblem": "decode positions_m",
    "Result": "feasible front",
    "CoverageProblem": "decode",
    "RateProblem": "decode rates_bps",
    "SitesProblem": "decode",
    "ClusteringProblem": "labels recentre",
    "JointProblem": "decode",
    "FleetProblem": "decode",
}


def signature(function):
    def shown(p):
        plain = isinstance(p.default, int | float | str | tuple | None)
        star = {p.KEYWORD_ONLY: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        return star + p.name + (f"={p.default!r}" if plain else "=..." * (p.default is not p.empty))

    return [shown(p) for p in inspect.signature(function).parameters.values() if p.name != "self"]


def surface():
    for package in PACKAGES:
        module = importlib.import_module(f"uavopt{package}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if name in ("Plan", "Result", "Tuning", "Packing", "Attempt"):  # made by uavopt alone
                yield from (f"{path}.{field.name}" for field in dataclasses.fields(thing))
            elif name not in ("InputError", "Channel", "Comparison", "Leaderboard"):
                for place, argument in enumerate(signature(thing)):
                    yield f"{path}({argument if argument[0] == '*' else f'{place}: {argument}'})"
            for member in MEMBERS.get(name, "").split():
                if hasattr(thing, member):
                    yield f"{path}.{member}"
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        yield from (f"uavopt {command} {flag}" for flag in parser._option_string_actions)
    tables = {"key": KEYS, "preset": PRESETS, "scenario": BUILT_IN, "optimizer": NAMES}
    for kind, names in (tables | {"environment": ENVIRONMENTS, "building": BUILDINGS}).items():
        yield from (f"{kind} {name}" for name in names)


def test_the_surface_is_as_pinned():
    pinned, offered = set((ROOT / "tests" / "surface.txt").read_text().splitlines()), set(surface())
    assert pinned - offered == set(), "these were released and must keep working"
    assert offered - pinned == set(), "these are new: add them to surface.txt"
