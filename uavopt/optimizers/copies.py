"""Copies of optimizers, so that no run starts from what another has learnt."""

import copy
import inspect
import io
import pickle
import pkgutil
import random
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from operator import is_
from types import FunctionType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

# By id. These are seeded for each run, so a copy of an optimizer must not get copies of them.
GLOBAL_GENERATORS = {
    id(pkgutil.resolve_name(name)): name for name in ("random:_inst", "numpy.random.mtrand:_rand")
}
_RECORDERS = ("HallOfFame", "ParetoFront", "Logbook", "History")  # DEAP's
_GLOBALS = threading.RLock()  # searches in threads take turns


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """DEAP and CMA-ES draw from the global generators: seed those, and put them back after."""
    with _GLOBALS:
        python_state, numpy_state = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


def fresh(thing: Any, *shared: Any) -> Any:
    """A deep copy of `thing`, but for the `shared` objects."""
    kept = [*shared, *map(pkgutil.resolve_name, GLOBAL_GENERATORS.values())]
    try:
        return copy.deepcopy(thing, {id(one): one for one in kept})
    except (TypeError, pickle.PicklingError):  # it holds such a thing as a lock or an open file
        return thing


@contextmanager
def isolated(thing: Any) -> Iterator[Any]:
    """A copy of `thing` and of all that its functions refer to, as a worker process would get.

    What the copy does to a list that a function refers to is passed back, so records still work.
    """
    import cloudpickle

    kept: dict[int, Any] = {}
    records: dict[int, list[Any]] = {}

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if isinstance(value, type | Problem) or id(value) in GLOBAL_GENERATORS:
                return id(kept.setdefault(id(value), value))
            return None

        def reducer_override(self, value: Any) -> Any:
            if (
                type(value).__module__ == "deap.tools.support"
                and type(value).__name__ in _RECORDERS
            ):
                warnings.warn(
                    f"each run gets its own copy of this {type(value).__name__}, so yours stays "
                    "empty; pass it as an argument of the loop, or append to a plain list",
                    stacklevel=1,
                )
            reduced = super().reducer_override(value)
            if isinstance(value, FunctionType) and reduced is not NotImplemented:
                names = inspect.getclosurevars(value)
                referred = [*names.nonlocals.values(), *names.globals.values()]
                records.update({id(one): one for one in referred if type(one) is list})
            return reduced

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return kept[key]

    try:
        packer = Packer(file := io.BytesIO())
        packer.dump(thing)
        packer.dump(lists := list(records.values()))
        unpacker = Unpacker(io.BytesIO(file.getvalue()))
        twin, twin_lists = unpacker.load(), unpacker.load()
    except (TypeError, ValueError, pickle.PickleError):
        twin, lists, twin_lists = fresh(thing), [], []
    starts = [list(one) for one in twin_lists]
    try:
        yield twin
    finally:
        for record, twin_record, start in zip(lists, twin_lists, starts, strict=True):
            has_only_grown = len(twin_record) >= len(start) and all(map(is_, start, twin_record))
            unchanged = len(start) if has_only_grown else 0
            record[unchanged:] = twin_record[unchanged:]
