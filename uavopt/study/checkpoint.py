"""Putting a Problem back as it was given, so that no run starts from what another has left.

A copy for each run would not do. Methods would still share the globals and the class attributes
that they use, and a callback that refers to the Problem would change the original, unseen by the
run. So each run has the very objects that were given, and their state is put back after it.
"""

import copy
import operator
import random
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from types import (
    BuiltinMethodType,
    CellType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.study.code_digest import is_own, names_in

_UNSET = object()


class Checkpoint:
    """The state of some Problems, or of what makes them, and of all that their code refers to.

    Scenarios are frozen, and are not looked into: what they have worked out stays for the next run.
    Nor is a Problem's `callback`, so that its owner sees what it records.
    """

    def __init__(self, *given: Any) -> None:
        self._restorers: list[Callable[[], object]] = []
        self._iterators: list[Iterator[Any]] = []
        self._stand_ins: dict[int, Any] = {}  # for the iterators, which cannot be wound back
        self._records: dict[int, tuple[list[Any], int]] = {}  # lists, with their first lengths
        self._met: dict[int, Any] = {}  # holds each value too, so that its id is not used again
        waiting = list(given)
        while waiting:
            if id(value := waiting.pop()) not in self._met:
                self._met[id(value)] = value
                waiting += self._save(value)

    @contextmanager
    def restored(self) -> Iterator[None]:
        """All is as it was given when this begins, and again when it ends.

        Only records grow: what a run has appended to one is kept, but hidden from later runs.
        """
        earlier = self._appended()
        self._restore({id(one): _copied(one) for one in self._iterators})
        try:
            yield
        finally:
            latest = self._appended()
            self._restore({})
            for key, (record, _) in self._records.items():
                record += earlier[key] + latest[key]

    def _appended(self) -> dict[int, list[Any]]:
        return {key: record[length:] for key, (record, length) in self._records.items()}

    def _restore(self, stand_ins: dict[int, Any]) -> None:
        self._stand_ins = stand_ins
        for restore in self._restorers:
            restore()

    def _current(self, value: Any) -> Any:
        return self._stand_ins.get(id(value), value)

    def _save(self, value: Any) -> Iterable[Any]:
        """Note how to restore `value` itself. Gives what it holds, which is saved in its turn."""
        match value:
            case str() | bytes() | int() | float() | None | ModuleType():
                return ()
            case tuple() | frozenset():
                return value
            case list() | deque() | set() | dict():
                return self._save_container(value)
            case np.ndarray():
                if value.flags.writeable and not isinstance(value, np.memmap):
                    self._restorers.append(partial(np.copyto, value, value.copy()))
                return value.ravel().tolist() if value.dtype == object else ()
            case np.random.Generator():
                bits = value.bit_generator
                self._restorers.append(partial(setattr, bits, "state", bits.state))
            case np.random.RandomState():
                self._restorers.append(partial(value.set_state, value.get_state(legacy=False)))
            case random.Random() if not isinstance(value, random.SystemRandom):
                self._restorers.append(partial(value.setstate, value.getstate()))
            case FunctionType():
                return self._save_function(value)
            case MethodType() | BuiltinMethodType() | MethodWrapperType():
                return value.__self__, getattr(value, "__func__", None)
            case partial():
                return value.func, value.args, value.keywords
            case staticmethod() | classmethod():
                return [value.__func__]
            case property():
                return [value.fget]
            case type():
                if is_own(value.__module__):
                    return [*value.__bases__, *self._save_attributes(value, list(vars(value)))]
            case Iterator() if not is_own(type(value).__module__):
                self._iterators.append(value)
            case _ if _has_plain_state(value):
                return self._save_object(value)
        return ()

    def _save_container(self, container: Any) -> list[Any]:
        saved = _contents(container)

        def restore() -> None:
            due, now = list(map(self._current, saved)), _contents(container)
            if len(due) == len(now) and all(map(operator.is_, due, now)):
                return
            container.clear()
            if isinstance(container, dict):
                for key, value in zip(due[::2], due[1::2], strict=True):
                    container[key] = value
            else:
                (container.update if isinstance(container, set) else container.extend)(due)

        self._restorers.append(restore)
        return saved

    def _save_attributes(self, owner: Any, names: Iterable[str]) -> list[Any]:
        """Of a class, without those that it inherits; of a cell; or of an object with slots."""

        def read(name: str) -> Any:
            with suppress(ValueError):  # from a cell that is empty
                if isinstance(owner, type):
                    return vars(owner).get(name, _UNSET)
                return getattr(owner, name, _UNSET)
            return _UNSET

        saved = {name: read(name) for name in names}

        def restore() -> None:
            gained = vars(owner).keys() - saved.keys() if isinstance(owner, type) else ()
            for name, value in (saved | dict.fromkeys(gained, _UNSET)).items():
                if value is _UNSET and read(name) is not _UNSET:
                    delattr(owner, name)
                elif read(name) is not self._current(value):
                    setattr(owner, name, self._current(value))

        self._restorers.append(restore)
        return list(saved.values())

    def _save_globals(self, scope: dict[str, Any], names: Iterable[str]) -> list[Any]:
        saved = {name: scope[name] for name in names if name in scope}
        self._restorers.append(
            lambda: scope.update({name: self._current(value) for name, value in saved.items()})
        )
        return list(saved.values())

    def _save_function(self, function: FunctionType) -> list[Any]:
        cells: tuple[CellType, ...] = function.__closure__ or ()
        named = [one for cell in cells for one in self._save_attributes(cell, ["cell_contents"])]
        if not is_own(function.__globals__.get("__name__", "")):
            return named
        code = function.__code__
        names = names_in(code, "LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")
        named += self._save_globals(function.__globals__, names)
        for module in [one for one in named if isinstance(one, ModuleType)]:
            if is_own(module.__name__):
                names = names_in(code, "LOAD_ATTR", "STORE_ATTR", "LOAD_METHOD")
                named += self._save_globals(vars(module), names)
        self._note_records(named)
        return [*named, function.__defaults__, function.__kwdefaults__, vars(function)]

    def _save_object(self, thing: Any) -> list[Any]:
        state, kind = getattr(thing, "__dict__", {}), type(thing)
        held = self._save_container(state)
        if isinstance(thing, Problem) and (callback := state.get("callback")) is not None:
            recorders = callback, getattr(callback, "__self__", None)
            self._met |= {id(one): one for one in recorders}
            self._note_records(held)  # it may keep its records on the Problem
        members = (one for base in kind.__mro__ for one in vars(base).values())
        slots = [one.__name__ for one in members if isinstance(one, MemberDescriptorType)]
        slots = slots if hasattr(kind, "__slots__") else []
        return [kind, *held, *self._save_attributes(thing, slots)]

    def _note_records(self, values: Iterable[Any]) -> None:
        self._records |= {id(one): (one, len(one)) for one in values if type(one) is list}


def _contents(container: Any) -> list[Any]:
    """Its items. A dictionary's keys and values take turns."""
    return list(
        chain.from_iterable(container.items()) if isinstance(container, dict) else container
    )


def _has_plain_state(thing: Any) -> bool:
    """Whether its attributes are its state. Those of a pool, a file or a logger must stay."""
    kind, package = type(thing), type(thing).__module__.partition(".")[0]
    if isinstance(thing, Problem | SimpleNamespace) or is_own(kind.__module__):
        return True
    if package in ("uavopt", *sys.stdlib_module_names) or kind.__reduce__ is not object.__reduce__:
        return False
    import cloudpickle

    try:  # a library's object counts if a worker would get a copy of it
        return bool(cloudpickle.dumps(thing))
    except Exception:
        return False


def _copied(iterator: Iterator[Any]) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of copying those of `itertools`
        try:
            return copy.deepcopy(iterator)
        except TypeError:  # a generator or a file
            return iterator
