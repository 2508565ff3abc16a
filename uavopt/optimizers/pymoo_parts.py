"""What a pymoo Algorithm's classes and operators tell of the problems that it can take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pymoo.core.callback import Callback
from pymoo.core.operator import Operator

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

# Classes go by their names here, since pymoo's algorithms are slow to import.
_OPERATOR_DEPTH = 3  # as in algorithm.mating.mutation
# How the names of pymoo's operators for integers, bits and permutations start.
_DISCRETE = (
    "Integer",
    "Rounding",
    "Binary",
    "Bitflip",
    "Permutation",
    "Order",
    "EdgeRecombination",
)
_SEE_POINTS = {"DuplicateElimination", "Evaluator"}  # as operators do
_WITHOUT_BOUNDS = {"BinaryRandomSampling", "PermutationRandomSampling", "Population"}
_REFUSE_CONSTRAINTS = {"MOEAD", "DNSGA2", "KGB", "BracketSearch"}
# These would take a problem with constraints, but ignore them or score all infeasible points alike.
_MISJUDGE_CONSTRAINTS = {"CMAES", "SimpleCMAES", "Optuna", "MOPSO_CD"}


def kinds_of(thing: Any) -> set[str]:
    """The names of pymoo's own classes that `thing` is an instance of."""
    return {kind.__name__ for kind in type(thing).__mro__ if kind.__module__.startswith("pymoo.")}


def is_algorithm(kind: type) -> bool:
    return any(
        f"{one.__module__}.{one.__name__}" == "pymoo.core.algorithm.Algorithm"
        for one in kind.__mro__
    )


def takes_no_constraints(algorithm: Algorithm) -> bool:
    return not kinds_of(algorithm).isdisjoint(_REFUSE_CONSTRAINTS | _MISJUDGE_CONSTRAINTS)


def is_discrete(algorithm: Algorithm) -> bool:
    """Whether it has one of pymoo's operators for whole numbers, which mean nothing in the cube."""
    kinds = (kind for one in _operators(algorithm, _OPERATOR_DEPTH) for kind in kinds_of(one))
    return any(kind.startswith(_DISCRETE) for kind in kinds)


def is_for_mixed_variables(algorithm: Algorithm) -> bool:
    """Whether its points are dicts, by the names in a problem's `vars`."""
    kinds = kinds_of(algorithm) | kinds_of(sampling_of(algorithm))
    return not kinds.isdisjoint({"Optuna", "MixedVariableGA", "MixedVariableSampling"})


def sampling_of(algorithm: Algorithm) -> Any:
    return getattr(getattr(algorithm, "initialization", None), "sampling", None)


def needs_bounds(algorithm: Algorithm) -> bool:
    """Whether its first points are drawn between bounds, as far as can be told."""
    if (sampling := sampling_of(algorithm)) is None:
        return not _is_the_users(algorithm)
    return not _is_the_users(sampling) and kinds_of(sampling).isdisjoint(_WITHOUT_BOUNDS)


def has_own_parts(algorithm: Algorithm) -> bool:
    """Whether any code of the user's runs within it."""
    return any(map(_is_the_users, [algorithm, *_operators(algorithm, _OPERATOR_DEPTH)]))


def _is_the_users(part: Any) -> bool:
    return not type(part).__module__.startswith(("pymoo.", "uavopt."))


def has_callback(algorithm: Algorithm) -> bool:
    return algorithm.callback is not None and type(algorithm.callback) is not Callback


def parts_with_units(algorithm: Algorithm) -> list[str]:
    """The names of those parts of `algorithm` that may have been written in a problem's units."""
    parts = [*_operators(algorithm, _OPERATOR_DEPTH), algorithm.callback]
    names = [
        "callback" if one is algorithm.callback else type(one).__name__
        for one in parts
        if one is not None and may_use_units(one)
    ]
    return list(dict.fromkeys(names))


def may_use_units(part: Any) -> bool:
    """pymoo's own operators and callbacks go by the bounds."""
    is_pymoos = type(part).__module__.startswith("pymoo.")
    return not (is_pymoos or getattr(part, "fits_any_units", False))


def _operators(holder: Any, depth: int) -> Iterator[Any]:
    for name, part in getattr(holder, "__dict__", {}).items():
        if (isinstance(part, Operator) and name != "selection") or kinds_of(part) & _SEE_POINTS:
            yield part
        if depth > 1 and type(part).__module__.startswith("pymoo."):
            yield from _operators(part, depth - 1)
