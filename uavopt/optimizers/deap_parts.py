"""What a DEAP toolbox's parts tell: which units it works in, and what its loop would not use."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from uavopt.optimizers.copies import seeded_globals
from uavopt.optimizers.deap_adapter import register_evaluation
from uavopt.optimizers.roulette import ROULETTES
from uavopt.optimizers.variables import is_whole

OPERATORS = ("mate", "mutate", "select")  # what DEAP's own loops call to vary a population
_KNOWN = (*OPERATORS, "generate", "update", "individual", "population", "evaluate", "map", "clone")
_OPERATOR_MODULES = tuple(f"deap.tools.{name}" for name in ("crossover", "mutation", "selection"))
_DISCRETE = {"mutFlipBit", "mutUniformInt", "cxOrdered", "cxPartialyMatched"}
_DISCRETE |= {"cxUniformPartialyMatched"}
# These choose survivors and never take one twice, so asked for n of n they keep everyone.
_OF_SURVIVORS = {"selBest", "selNSGA2", "selNSGA3", "selNSGA3WithMemory", "selSPEA2"}


def function_of(toolbox: Any, alias: str) -> Any:
    part = getattr(toolbox, alias, None)
    return getattr(part, "func", part)


def name_of(toolbox: Any, alias: str) -> str:
    function = function_of(toolbox, alias)
    return getattr(function, "__name__", type(function).__name__)


def makes_individuals(toolbox: Any) -> bool:
    return hasattr(toolbox, "population") or hasattr(toolbox, "generate")


def selects_survivors(toolbox: Any) -> bool:
    return name_of(toolbox, "select") in _OF_SURVIVORS


def has_whole_genes(toolbox: Any) -> bool:
    with seeded_globals(0), suppress(AttributeError, TypeError, ValueError):  # no usual population
        return is_whole(np.array(toolbox.population(n=2)))
    return False


def is_bounded_outside_the_cube(toolbox: Any) -> bool:
    """Whether operators have been given bounds that can only be in the problem's units."""
    keywords = [getattr(part, "keywords", {}) for part in vars(toolbox).values()]
    ends = [np.ravel(given[end]) for given in keywords for end in ("low", "up") if end in given]
    return any(((end < 0) | (end > 1 + 1e-6)).any() for end in ends)


def unused_parts(toolbox: Any, loop: Callable[..., Any]) -> list[str]:
    """A warning for each thing in the toolbox that its owner may think is used, but is not."""
    told = []
    for name in ("evaluate", "map"):
        function = function_of(toolbox, name)
        is_ours = getattr(function, "__module__", "") == register_evaluation.__module__
        if function not in (None, map) and (not is_ours or hasattr(function, "__wrapped__")):
            told.append(
                f"the toolbox's own `{name}` is not used, nor any penalty that decorates it, since "
                "the problem is what is evaluated; state your objective or constraint in a Problem"
            )
    is_discrete = any(name_of(toolbox, alias) in _DISCRETE for alias in OPERATORS)
    if not makes_individuals(toolbox) and (hasattr(toolbox, "individual") or is_discrete):
        told.append("the toolbox has no `population`, so it gets uavopt's, of real numbers")
    for function in [loop, *(function_of(toolbox, alias) for alias in vars(toolbox))]:
        called = getattr(getattr(function, "__code__", None), "co_names", ())
        told += [
            f"{name} favours the worst unless one positive value is maximized; register it in the "
            "toolbox itself, and call it from there, so that it gets shares by rank"
            for name in ROULETTES
            if name in called
        ]
    if getattr(loop, "__module__", "") == "deap.algorithms":  # one's own may call anything
        told += _unused_by_a_stock_loop(toolbox, loop.__name__)
    return told


def _unused_by_a_stock_loop(toolbox: Any, loop: str) -> list[str]:
    told = []
    if not (hasattr(toolbox, "mate") and hasattr(toolbox, "mutate")) and has_whole_genes(toolbox):
        told.append("register 'mate' and 'mutate', or uavopt's own make fractions of whole genes")
    if hasattr(toolbox, "generate") and loop != "eaGenerateUpdate":
        told.append(f"{loop} never calls 'generate' and 'update'; their loop is eaGenerateUpdate")
    helpers = [arg for part in vars(toolbox).values() for arg in getattr(part, "args", ())]
    has_all = hasattr(toolbox, "generate") or all(hasattr(toolbox, name) for name in OPERATORS)
    strays = [
        repr(name)
        for name, part in vars(toolbox).items()
        if name not in _KNOWN
        and not any(part is helper for helper in helpers)
        and (
            not has_all
            or getattr(function_of(toolbox, name), "__module__", "") in _OPERATOR_MODULES
        )
    ]
    if strays:
        told.append(
            f"{loop} never calls the toolbox's {', '.join(strays)}; register operators as "
            "'mate', 'mutate' and 'select', or uavopt's own stand in for them"
        )
    return told
