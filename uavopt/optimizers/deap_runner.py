"""Running any DEAP toolbox and loop on a tracker."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from typing import Any

from uavopt.errors import InputError, choice, unknown, whole
from uavopt.optimizers import deap_parts as parts
from uavopt.optimizers.copies import isolated
from uavopt.optimizers.deap_adapter import clone, deap_toolbox, register_evaluation
from uavopt.optimizers.deap_individual import Values
from uavopt.optimizers.pymoo_adapter import UNITS
from uavopt.optimizers.roulette import ROULETTES, spun
from uavopt.optimizers.tracker import Stop, TrackedProblem, Tracker
from uavopt.optimizers.variables import Box, Mixed

Loop = Callable[..., Any]

_CXPB, _MUTPB = 0.7, 0.3


class Deap:
    """A DEAP toolbox with its loop and the loop's arguments.

    The default loop is eaGenerateUpdate for a toolbox that has `generate`, eaMuPlusLambda for one
    that selects survivors as NSGA-II does, and else eaSimple.

    A toolbox with operators alone gets individuals in the unit cube, and so fits every problem.
    One with its own `population` or `generate` works in the problem's units. `toolbox` may also
    be a function from a problem to a toolbox. It is shown the cube, or the problem's units if its
    population has integers or booleans. `units`, "problem" or "cube", overrules all that.
    `evaluate` and `map` are always supplied. Each run gets its own copy of the toolbox and the
    loop, but shares the loop's arguments.

    `pop_size` is the size of the population, and `args` go to the loop.

    >>> from deap.algorithms import eaMuPlusLambda
    >>> problem = uavopt.problems.PlacementProblem(uavopt.load("paper-uniform"))
    >>> uavopt.solve(problem, Deap(deap_toolbox, eaMuPlusLambda, cxpb=0.5), budget=300).n_evals
    300
    """

    # A study's fingerprint sees only `__dict__`. That stays as it was, so that older ones resume.
    __slots__ = ("__dict__", "_is_loop_named")
    units: str | None = None

    def __init__(
        self,
        toolbox: Any,
        loop: Loop | None = None,
        pop_size: int = 100,
        *,
        units: str | None = None,
        **args: Any,
    ) -> None:
        from deap.algorithms import eaGenerateUpdate, eaMuPlusLambda, eaSimple

        usual = eaGenerateUpdate if hasattr(toolbox, "generate") else eaSimple
        self.toolbox, self.loop, self.args = toolbox, loop or usual, args
        self.pop_size, self._is_loop_named = whole("pop_size", pop_size, 2), loop is not None
        if not (accepted := inspect.signature(self.loop).parameters):
            raise InputError(
                "a DEAP loop takes (toolbox) or (population, toolbox), and this one takes nothing; "
                "it must evaluate with the toolbox that it is given"
            )
        if units is not None and "units" in accepted:  # a loop's own argument of that name
            args["units"] = units
        elif units is not None:
            self.units = choice("units", units, UNITS)
        _check_arguments(eaMuPlusLambda if loop is None and usual is eaSimple else self.loop, args)

    def __repr__(self) -> str:
        shown = [getattr(self.toolbox, "__name__", "toolbox")]
        shown += [getattr(self.loop, "__name__", "loop")] * self._is_loop_named
        options = {"pop_size": self.pop_size, "units": self.units, **self.args}
        plain = {k: v for k, v in options.items() if isinstance(v, int | float | str)}
        return f"Deap({', '.join([*shown, *(f'{k}={v!r}' for k, v in plain.items())])})"

    def search(self, tracker: Tracker, seed: int) -> None:
        own = self.toolbox, self.loop
        with nullcontext(own) if callable(self.toolbox) else isolated(own) as (given, loop):
            given, problem = self._made_for(given, tracker)
            tracker.follow_changes()
            self._check_units(problem)
            toolbox = _completed(given, problem)
            loop = loop if self._is_loop_named else self._fitting_loop(toolbox)
            _require_operators(toolbox, loop)
            for text in parts.unused_parts(given, loop) + _lack_of_selection(toolbox, loop):
                warnings.warn(text, stacklevel=2)
            with _watching_the_values(problem.n_obj):
                self._run(loop, toolbox, tracker.left)

    def _made_for(self, given: Any, tracker: Tracker) -> tuple[Any, TrackedProblem]:
        """The user's toolbox, and the problem in the units that it works in."""
        in_own_units = self.units == "problem" or not isinstance(tracker.variables, Box)
        if not callable(given):
            has_units = parts.makes_individuals(given) or parts.is_bounded_outside_the_cube(given)
            return given, TrackedProblem(tracker, in_own_units or (has_units and not self.units))
        toolbox = given(problem := TrackedProblem(tracker, in_own_units))
        if not (in_own_units or self.units) and parts.has_whole_genes(toolbox):
            toolbox = given(problem := TrackedProblem(tracker, in_own_units=True))
        return toolbox, problem

    def _check_units(self, problem: TrackedProblem) -> None:
        """Unless they were named."""
        cure = "the toolbox sees the unit cube, unless you give Deap(..., units='problem')"
        if problem.in_own_units:
            cure = "make genes in the problem's units, or give Deap(..., units='cube')"
        if isinstance(problem.tracker.variables, Mixed):
            cure += ". The gene of a Choice is the index of an option"
        if self.units is None:
            problem.check_units(cure)

    def _fitting_loop(self, toolbox: Any) -> Loop:
        from deap.algorithms import eaGenerateUpdate, eaMuPlusLambda, eaSimple

        if hasattr(toolbox, "generate"):
            return eaGenerateUpdate
        fits_var_or = self.args.get("cxpb", _CXPB) + self.args.get("mutpb", _MUTPB) <= 1
        is_asked_for = self.args.keys() & {"mu", "lambda_"}
        return (
            eaMuPlusLambda
            if is_asked_for or (parts.selects_survivors(toolbox) and fits_var_or)
            else eaSimple
        )

    def _run(self, loop: Loop, toolbox: Any, budget: int) -> None:
        from deap.tools import HallOfFame

        _check_arguments(loop, self.args)
        accepted = inspect.signature(loop).parameters
        # Generations are capped too: a loop that changes nobody would never spend the budget.
        defaults = {"ngen": budget, "cxpb": _CXPB, "mutpb": _MUTPB, "verbose": False}
        defaults |= {"mu": self.pop_size, "lambda_": 2 * self.pop_size}
        args = {key: value for key, value in defaults.items() if key in accepted} | self.args
        first, *others = (p for p in accepted.values() if p.name not in args)
        only_one = not others and first.kind is not first.VAR_POSITIONAL
        start = [] if first.name == "toolbox" or only_one else [self._population(toolbox)]
        try:
            loop(*start, toolbox, **args)
        except Stop as end:
            if end.last and isinstance(fame := self.args.get("halloffame"), HallOfFame):
                fame.update(end.last)  # the loop was ended before it could
            raise

    def _population(self, toolbox: Any) -> list[Any]:
        made = toolbox.population
        if parts.name_of(toolbox, "population") == "initRepeat" and len(made.args) == 3:
            return made()  # it was registered with its size
        if (size := getattr(made, "keywords", {}).get("n", self.pop_size)) != self.pop_size:
            text = f"the population has {self.pop_size} individuals, and not the toolbox's {size}"
            warnings.warn(f"{text}; give Deap(..., pop_size={size})", stacklevel=2)
        return made(n=self.pop_size)


def _check_arguments(loop: Loop, args: dict[str, Any]) -> None:
    accepted = inspect.signature(loop).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
        for key in args.keys() - accepted.keys():
            raise unknown("argument of the DEAP loop", key, accepted)


def _completed(given: Any, problem: TrackedProblem) -> Any:
    """`given`, with our evaluation, and with our parts for whatever it lacks."""
    if not parts.makes_individuals(given):
        problem.tracker.variables.box()  # ours are drawn between the bounds
        for name in (parts.name_of(given, alias) for alias in parts.OPERATORS):
            if name.startswith(("mutES", "cxES")):
                raise InputError(
                    f"{name} needs individuals that have a `strategy`; register a `population` of "
                    "those"
                )
    toolbox = deap_toolbox(problem)
    vars(toolbox).update(vars(given))
    if parts.function_of(given, "clone") is deepcopy:
        toolbox.register("clone", clone)
    for alias, part in vars(given).items():
        if parts.name_of(given, alias) in ROULETTES:
            toolbox.register(
                alias, spun, parts.function_of(given, alias), **getattr(part, "keywords", {})
            )
    register_evaluation(toolbox, problem)
    return toolbox


def _require_operators(toolbox: Any, loop: Loop) -> None:
    """Ours stand in only where the problem has bounds."""
    is_stock = getattr(loop, "__module__", "") == "deap.algorithms"
    needed = (
        ("generate", "update")
        if getattr(loop, "__name__", "") == "eaGenerateUpdate"
        else parts.OPERATORS
    )
    if is_stock and (lacking := [name for name in needed if not hasattr(toolbox, name)]):
        raise InputError(f"{loop.__name__} calls the toolbox's {lacking[0]!r}; register one")


def _lack_of_selection(toolbox: Any, loop: Loop) -> list[str]:
    from deap.algorithms import eaSimple

    if loop is not eaSimple or not parts.selects_survivors(toolbox):
        return []
    return [
        f"eaSimple asks {parts.name_of(toolbox, 'select')} for n of n individuals, so nobody is "
        "ever dropped; use eaMuPlusLambda, with cxpb + mutpb at most 1"
    ]


@contextmanager
def _watching_the_values(n_obj: int) -> Iterator[None]:
    Values.picked.clear()
    try:
        yield
    finally:
        if n_obj == 1 and Values.picked == {"first"}:
            warnings.warn(
                "the DEAP loop reads only fitness.values[0], which is the violation and not the "
                "objective; compare the fitnesses themselves, or read values[-1]",
                stacklevel=3,
            )
