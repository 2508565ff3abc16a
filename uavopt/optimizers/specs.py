"""From any way of giving an optimizer to something that can search."""

import ast
import pkgutil
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from uavopt.errors import InputError, choice, unknown, whole
from uavopt.optimizers.copies import fresh
from uavopt.optimizers.deap_runner import Deap
from uavopt.optimizers.function import Function
from uavopt.optimizers.names import NAMES, Entry, parameters
from uavopt.optimizers.pymoo_adapter import Pymoo
from uavopt.optimizers.pymoo_parts import (
    is_algorithm,
    is_discrete,
    is_for_mixed_variables,
    parts_with_units,
)
from uavopt.optimizers.stored import Stored
from uavopt.optimizers.tracker import Tracker


@dataclass(frozen=True)
class Optimizer:
    """A checked optimizer. `search` may return early or run until the tracker stops it."""

    label: str
    search: Callable[[Tracker, int], None]
    entry: Entry


def resolve(spec: Any) -> Optimizer:
    """Check `spec`, in any form that `solve()` takes, and make it ready to run."""
    if isinstance(spec, Optimizer):
        return spec
    target, params = split(spec)
    defaults_of(target, params)
    name, target, entry = _looked_up(target)
    if callable(target):
        target, _ = split(_made(name, target, {**entry.defaults, **params}))
    label, search = written(name, params), _search_of(target, ours=bool(entry.target))
    if not entry.target:  # pymoo's own algorithms are sorted by their number of objectives
        home = type(getattr(target, "algorithm", target)).__module__
        for_one = isinstance(target, Function) or (
            home.startswith(("pymoo.algorithms.soo", "pymoo.core.mixed", __package__ + ".bees"))
            and not _ranks_fronts(getattr(target, "algorithm", target))
        )
        entry = replace(entry, several_objectives=not for_one)
    return Optimizer(label, partial(_blaming, label, search) if params else search, entry)


def _ranks_fronts(algorithm: Any) -> bool:
    """Random search ranks nothing, and a GA may be given the survival of NSGA-II or the like."""
    survival = type(getattr(algorithm, "survival", None)).__module__
    is_for_one = survival.startswith(("pymoo.algorithms.soo", "builtins"))
    return type(algorithm).__name__ == "RandomSearch" or not is_for_one


def _blaming(
    label: str, search: Callable[[Tracker, int], None], tracker: Tracker, seed: int
) -> None:
    """The frameworks check few parameters, and fail on a bad one only once they run."""
    try:
        search(tracker, seed)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{label} failed ({error!r}); check its parameters") from error


def defaults_of(target: Any, keys: Iterable[str]) -> dict[str, Any]:
    """The defaults of some parameters of a name or class. pymoo would swallow a misspelt one."""
    name, make, _ = _looked_up(target)
    if keys and not callable(make):
        raise InputError(
            f"{name} is already made; to set parameters, give its class or a function that makes it"
        )
    return {
        key: parameters(make)[choice(f"parameter of {name}", key, parameters(make))] for key in keys
    }


def _looked_up(target: Any) -> tuple[str, Any, Entry]:
    entry = Entry("", "")
    if not isinstance(target, str):
        if isinstance(target, Pymoo | Function):
            return target.label, target, entry
        return getattr(target, "__name__", type(target).__name__), target, entry
    entry = NAMES.get(target.lower(), entry)
    if not re.search("[.:]", entry.target or target):
        raise unknown("optimizer", target, NAMES)
    return target, imported(entry.target or target), entry


def split(spec: Any) -> tuple[Any, dict[str, Any]]:
    """What `spec` names, and the parameters that it sets."""
    spec = getattr(spec, "best_optimizer", spec)  # the result of tune()
    if isinstance(spec, str):
        return _parsed(spec.checked() if isinstance(spec, Stored) else spec)
    if isinstance(spec, tuple | list) and len(spec) == 2 and isinstance(spec[1], Mapping):
        target, params = split(spec[0])
        return target, params | dict(spec[1])
    if isinstance(spec, tuple | list) and len(spec) in (2, 3) and callable(spec[1]):
        return Deap(spec[0], spec[1], **(spec[2] if len(spec) == 3 else {})), {}
    return spec, {}


def written(name: str, params: Mapping[str, Any]) -> str:
    """`name(key=value, ...)`, as `split` reads it."""
    pairs = ", ".join(f"{key}={value!r}" for key, value in params.items())
    return f"{name}({pairs})" if params else name


def split_list(text: str) -> list[str]:
    """The optimizers in `a,b(x=1,y=2),c`."""
    return [part.strip() for part in re.split(r",(?![^()]*\))", text) if part.strip()]


def _parsed(text: str) -> tuple[str, dict[str, Any]]:
    match = re.fullmatch(r"\s*([\w.:-]+)\s*(\(.*\))?\s*", text, re.DOTALL)
    try:
        call = ast.parse(f"f{match[2] or '()'}" if match else "", mode="eval").body
        if match and isinstance(call, ast.Call) and not call.args:
            return match[1], {str(k.arg): _value(k.value) for k in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(
        f"cannot read the optimizer {text!r}; write it like 'pso(pop_size=40, w=0.6)', "
        "or as 'mine:Swarm' for a class in ./mine.py"
    )


def _value(node: ast.expr) -> Any:
    """A Python literal. Quotes may be left off words, as a shell would strip them anyway."""
    try:
        return ast.literal_eval(node)
    except ValueError:
        word = ast.unparse(node).replace(" ", "")
        return {"true": True, "false": False, "none": None}.get(word, word)


def imported(path: str) -> Any:
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot import {path!r}: {error}; give it as module:Name") from error


def _made(name: str, make: Callable[..., Any], params: dict[str, Any]) -> Any:
    known = parameters(make)
    for key, value in params.items():
        if isinstance(known[key], Real) and not isinstance(value, Real):
            raise InputError(f"{key} of {name} must be a number, not {value!r}")
        if isinstance(known[key], float):  # pymoo would make an array of whole numbers from a 1
            params[key] = float(value)
        if key == "pop_size" and value is not None:
            params[key] = whole(f"pop_size of {name}", value, 2)
    try:
        return make(**params)
    except Exception as error:  # pymoo raises bare Exceptions
        cure = "; wrap a minimizer in uavopt.optimizers.Function" * ("objective" in known)
        raise InputError(f"cannot make {written(name, params)}: {error}{cure}") from error


def _search_of(made: Any, ours: bool) -> Callable[[Tracker, int], None]:
    if is_algorithm(type(made)):
        has_no_cube = is_discrete(made) or is_for_mixed_variables(made)
        adapter = Pymoo(made, units="problem" if has_no_cube else "cube")
        if not ours and adapter.units == "cube" and (parts := parts_with_units(made)):
            warnings.warn(
                f"the {' and '.join(parts)} of this {adapter.label} will see the unit cube, and "
                "not the problem's units; pass uavopt.optimizers.Pymoo(algorithm, "
                'units="problem") for those, or units="cube" to say that the cube is meant',
                stacklevel=4,
            )
        return adapter.search
    if hasattr(made, "register") and hasattr(made, "unregister"):
        return Deap(made).search
    if isinstance(made, Pymoo | Deap | Function):  # these make their own copies
        return made.search
    if callable(getattr(made, "search", None)):
        return lambda tracker, seed: fresh(made).search(tracker, seed)
    raise InputError(
        f"{made!r} is not an optimizer; give a name from `uavopt optimizers`, a pymoo Algorithm, "
        "a DEAP (toolbox, loop), or Function(fn)"
    )
