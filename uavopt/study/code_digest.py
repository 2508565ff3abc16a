"""Telling whether an optimizer's own code, or anything that it refers to, has changed."""

import copyreg
import dis
import hashlib
import pkgutil
import random
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from uavopt.model import Scenario
from uavopt.model.since_version import identifying_fields

_DEEPEST = 60
_GENERATORS = random.Random | np.random.RandomState | np.random.Generator


def code_digest(optimizer: Any) -> str:
    """The same in every process. Code of installed libraries counts by its name alone."""
    met: dict[int, tuple[str, Any]] = {}  # holds each value too, so that its id is not used again

    def digest(value: Any, depth: int = 0) -> str:
        if type(value) in (str, bytes, int, float, complex, bool):
            return repr(value)
        if id(value) not in met:
            met[id(value)] = "within itself", value
            parts = []
            with suppress(Exception):  # an open file, a lock or the like counts by its type
                parts = [digest(part, depth + 1) for part in _parts(value) if depth < _DEEPEST]
            parts = sorted(parts) if isinstance(value, set | frozenset) else parts
            text = repr((type(value).__name__, parts))
            met[id(value)] = hashlib.sha256(text.encode()).hexdigest()[:16], value
        return met[id(value)][0]

    return digest(_with_imports(optimizer))


def code_of(instances: Mapping[str, Any]) -> list[Any]:
    """The instances' classes and the functions that they hold. Their data have a `fingerprint`."""
    held = [one for instance in instances.values() for one in vars(instance).values()]
    held += [one for some in held if isinstance(some, list) for one in some]
    return [*map(type, instances.values()), *(one for one in held if isinstance(one, FunctionType))]


def _with_imports(spec: Any) -> Any:
    """`spec`, with what its import paths name. Checking it has imported them."""
    spec = getattr(spec, "best_optimizer", spec)
    if isinstance(spec, str):
        paths = re.findall(r"(?:^|\+)\s*(([^\W\d]\w*)[.:][\w.:]+)", spec)
        return [spec, *(pkgutil.resolve_name(path) for path, top in paths if top in sys.modules)]
    if isinstance(spec, Mapping):  # of the stage "plan"
        return {key: _with_imports(one) for key, one in spec.items()}
    return [_with_imports(spec[0]), *spec[1:]] if isinstance(spec, tuple | list) else spec


def _parts(value: Any) -> Any:
    if type(value) in (list, tuple, set, frozenset):
        return value
    if type(value) in (dict, MappingProxyType):
        return value.items()
    match value:
        case FunctionType():
            held = [value.__qualname__, value.__closure__, vars(value)]
            if not is_own(value.__globals__.get("__name__", "")):
                return held
            code, scope = value.__code__, value.__globals__
            read = {name: scope.get(name) for name in names_in(code, "LOAD_GLOBAL", "LOAD_NAME")}
            referred = _attributes(read, names_in(code, "LOAD_ATTR", "LOAD_METHOD"))
            return [*held, code, value.__defaults__, value.__kwdefaults__, referred]
        case CodeType():
            return value.co_code, value.co_consts, value.co_names
        case type() if is_own(value.__module__):  # Python keeps caches under names like __this__
            own = {k: v for k, v in vars(value).items() if callable(v) or not k.endswith("__")}
            return value.__name__, value.__bases__, own
        case type() | ModuleType():
            return [value.__name__]
        case CellType():
            return [value.cell_contents]
        case property() | cached_property():
            return [value.fget if isinstance(value, property) else value.func]
        case Scenario():  # without its caches
            return identifying_fields(value).items()
    if isinstance(value, _GENERATORS):
        return []
    if hasattr(value, "__wrapped__"):  # a static method, or a cached or compiled function
        return [value.__wrapped__]
    reduce = copyreg.dispatch_table.get(type(value), lambda one: one.__reduce_ex__(4))  # as pickle
    return [list(part) if isinstance(part, Iterator) else part for part in reduce(value)]


def names_in(code: CodeType, *operations: str) -> list[str]:
    """The names that these operations take, in `code` and in the functions within it."""
    inner = (one for one in code.co_consts if isinstance(one, CodeType))
    names = [one.argval for one in dis.get_instructions(code) if one.opname in operations]
    return names + [name for one in inner for name in names_in(one, *operations)]


def _attributes(values: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """`values`, with the attributes called `names` in the place of each of the user's modules."""
    return {
        key: _attributes({n: vars(one).get(n) for n in names}, [n for n in names if n != key])
        if isinstance(one, ModuleType) and is_own(one.__name__)
        else one
        for key, one in values.items()
    }


def is_own(module: str) -> bool:
    """Whether a module is the user's. DEAP's `creator` holds classes that the user has made."""
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    installed = re.search("(site|dist)-packages", path)
    is_library = installed or module.partition(".")[0] in {"uavopt", *sys.stdlib_module_names}
    return module in ("__main__", "deap.creator") or not is_library
