"""Running any DEAP toolbox and loop on a tracker."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.errors import InputError, unknown, whole
from uavopt.optimizers.copies import isolated, seeded_globals
from uavopt.optimizers.deap_adapter import deap_toolbox, register_evaluation
from uavopt.optimizers.tracker import TrackedProblem, Tracker, is_whole

_OPERATORS = ("mate", "mutate", "select")  # what DEAP's own loops call to vary a population
_KNOWN = (*_OPERATORS, "generate", "update", "individual", "population", "evaluate", "map", "clone")
_OPERATOR_MODULES = tuple(f"deap.tools.{name}" for name in ("crossover", "mutation", "selection"))
_DISCRETE = (
    "mutFlipBit",
    "mutUniformInt",
    "cxOrdered",
    "cxPartialyMatched",
    "cxUniformPartialyMatched",
)


class Deap:
    """A DEAP toolbox with its loop (by default the stock one that fits) and the loop's arguments.

    A toolbox with operators alone gets individuals in the unit cube, and so fits every problem.
    One with its own `population` or `generate` works in the problem's units. `toolbox` may also
    be a function from a problem to a toolbox. It is shown the cube, or the problem's units if its
    population has integers or booleans. `evaluate` and `map` are always supplied.
    Each run gets its own copy of the toolbox and the loop, but shares the loop's arguments.

    `pop_size` is the size of the population, and `args` go to the loop.

    >>> from deap.algorithms import eaMuPlusLambda
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> uavopt.solve(problem, Deap(deap_toolbox, eaMuPlusLambda, cxpb=0.5), budget=300).n_evals
    300
    """

    def __init__(
        self, toolbox: Any, loop: Callable[..., Any] | None = None, pop_size: int = 100, **args: Any
    ) -> None:
        from deap.algorithms import eaGenerateUpdate, eaSimple

        usual = eaGenerateUpdate if hasattr(toolbox, "generate") else eaSimple
        self.toolbox, self.loop, self.args = toolbox, loop or usual, args
        self.pop_size = whole("pop_size", pop_size, 2)
        accepted = inspect.signature(self.loop).parameters
        if not accepted:
            raise InputError(
                "a DEAP loop takes (toolbox) or (population, toolbox), and this one takes nothing; "
                "it must evaluate with the toolbox that it is given"
            )
        if not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
            for key in args.keys() - accepted.keys():
                raise unknown("argument of the DEAP loop", key, accepted)

    def search(self, tracker: Tracker, seed: int) -> None:
        parts = self.toolbox, self.loop
        with nullcontext(parts) if callable(self.toolbox) else isolated(parts) as (given, loop):
            problem = TrackedProblem(tracker)
            if callable(given):
                given = given(problem)
                if _has_whole_genes(given):
                    given = self.toolbox(problem := TrackedProblem(tracker, in_own_units=True))
            elif _makes_individuals(given) or _is_bounded_outside_the_cube(given):
                problem = TrackedProblem(tracker, in_own_units=True)
            for text in _unused_parts(given, loop):
                warnings.warn(text, stacklevel=2)
            self._run(loop, _completed(given, problem), tracker.left)

    def _run(self, loop: Callable[..., Any], toolbox: Any, budget: int) -> None:
        accepted = inspect.signature(loop).parameters
        # Generations are capped too: a loop that changes nobody would never spend the budget.
        defaults = {"ngen": budget, "cxpb": 0.7, "mutpb": 0.3, "verbose": False}
        defaults |= {"mu": self.pop_size, "lambda_": 2 * self.pop_size}
        args = {key: value for key, value in defaults.items() if key in accepted} | self.args
        first, *others = (p for p in accepted.values() if p.name not in args)
        only_one = not others and first.kind is not first.VAR_POSITIONAL
        if first.name == "toolbox" or only_one:
            loop(toolbox, **args)
        else:
            loop(toolbox.population(n=self.pop_size), toolbox, **args)


def _makes_individuals(toolbox: Any) -> bool:
    return hasattr(toolbox, "population") or hasattr(toolbox, "generate")


def _has_whole_genes(toolbox: Any) -> bool:
    with seeded_globals(0), suppress(AttributeError, TypeError, ValueError):  # no usual population
        return is_whole(np.array(toolbox.population(n=2)))
    return False


def _is_bounded_outside_the_cube(toolbox: Any) -> bool:
    """Whether operators have been given bounds that can only be in the problem's units."""
    keywords = [getattr(part, "keywords", {}) for part in vars(toolbox).values()]
    ends = [np.ravel(given[end]) for given in keywords for end in ("low", "up") if end in given]
    return any(((end < 0) | (end > 1 + 1e-6)).any() for end in ends)


def _function(toolbox: Any, name: str) -> Any:
    part = getattr(toolbox, name, None)
    return getattr(part, "func", part)


def _completed(given: Any, problem: TrackedProblem) -> Any:
    """`given`, with our evaluation, and with our parts for whatever it lacks."""
    names = {name: getattr(_function(given, name), "__name__", "") for name in _OPERATORS}
    if names["select"] in ("selRoulette", "selStochasticUniversalSampling"):
        raise InputError("DEAP's roulettes favour the worst when minimizing; use selTournament")
    toolbox = deap_toolbox(problem)
    own_clone = {} if _makes_individuals(given) else {"clone": toolbox.clone}  # ours is quicker
    vars(toolbox).update(vars(given) | own_clone)
    if not _makes_individuals(given):
        for name in (name for name in names.values() if name.startswith(("mutES", "cxES"))):
            raise InputError(
                f"{name} needs individuals that have a `strategy`; register a `population` of those"
            )
    elif problem.in_own_units and hasattr(given, "population"):
        _check_units(toolbox, problem)
    register_evaluation(toolbox, problem.scores, problem)
    return toolbox


def _unused_parts(toolbox: Any, loop: Callable[..., Any]) -> list[str]:
    """A warning for each thing in the toolbox that its owner may think is used, but is not."""
    told = []
    for name in ("evaluate", "map"):
        function = _function(toolbox, name)
        is_ours = getattr(function, "__module__", "") == register_evaluation.__module__
        if function not in (None, map) and (not is_ours or hasattr(function, "__wrapped__")):
            told.append(
                f"the toolbox's own `{name}` is not used, nor any penalty that decorates it, since "
                "the problem is what is evaluated; state your objective or constraint in a Problem"
            )
    names = [getattr(_function(toolbox, name), "__name__", "") for name in _OPERATORS]
    if not _makes_individuals(toolbox) and (
        hasattr(toolbox, "individual") or {*names} & {*_DISCRETE}
    ):
        told.append("the toolbox has no `population`, so it gets uavopt's, of real numbers")
    if getattr(loop, "__module__", "") != "deap.algorithms":
        return told  # a loop of one's own may call anything
    if not (hasattr(toolbox, "mate") and hasattr(toolbox, "mutate")) and _has_whole_genes(toolbox):
        told.append("register 'mate' and 'mutate', or uavopt's own make fractions of whole genes")
    helpers = [arg for part in vars(toolbox).values() for arg in getattr(part, "args", ())]
    lacks_one = not hasattr(toolbox, "generate") and not all(
        hasattr(toolbox, n) for n in _OPERATORS
    )
    strays = [
        repr(name)
        for name, part in vars(toolbox).items()
        if name not in _KNOWN
        and not any(part is helper for helper in helpers)
        and (lacks_one or getattr(_function(toolbox, name), "__module__", "") in _OPERATOR_MODULES)
    ]
    if strays:
        told.append(
            f"{loop.__name__} never calls the toolbox's {', '.join(strays)}; register operators as "
            "'mate', 'mutate' and 'select', or uavopt's own stand in for them"
        )
    return told


def _check_units(toolbox: Any, problem: Problem) -> None:
    genes = np.array(toolbox.population(n=200), dtype=float)
    if genes.shape[1] != problem.n_var:
        return
    beside = (genes.max(axis=0) < problem.xl) | (genes.min(axis=0) > problem.xu)
    for i in np.flatnonzero(beside & ~np.isclose(problem.xl, problem.xu)):
        raise InputError(
            f"gene {i} of the toolbox's `population` lies outside the problem's bounds, "
            f"{problem.xl[i]:g} to {problem.xu[i]:g}; make genes in the problem's units, or leave "
            "`population` out to get individuals in the unit cube"
        )
