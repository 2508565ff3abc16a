"""A run's points as JSON holds them, and back again, whatever the Problem's variables are.

An array of numbers is a plain list. Any other container is a dict of one entry that names its kind,
such as {"tuple": [3, 3]}. Stored runs are only data, so an object of another class comes back as
a dict of its attributes, or as its text.
"""

from array import array
from collections import deque
from collections.abc import Callable, Container, Mapping
from enum import Enum
from typing import Any

import numpy as np

_CONTAINERS: dict[str, Callable[[list[Any]], Any]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "dict": dict,
    "objects": lambda items: np.fromiter(items, dtype=object, count=len(items)),
}


def as_data(point: Any, within: tuple[int, ...] = ()) -> Any:
    """`within` has the ids of the objects that hold this one."""
    if id(point) in within:
        return "..."

    def each(items: Any) -> list[Any]:
        return [as_data(item, (*within, id(point))) for item in items]

    match point:
        case np.ndarray() | np.generic() if point.dtype.kind in "biufU":
            return point.tolist()
        case np.ndarray():
            return {"objects": each(np.atleast_1d(point))}
        case Enum():
            return str(point)
        case None | str() | int() | float():
            return point
        case _ if hasattr(point, "__name__"):  # a function or a class
            return point.__name__
        case _ if type(point).__str__ is not object.__str__:  # such as a tree of DEAP's
            return str(point)
        case Mapping():
            return {"dict": each(point.items())}
        case tuple():
            return {"tuple": each(point)}
        case list() | array() | deque():
            return {"list": each(point)}
        case set() | frozenset():
            return {"set" if isinstance(point, set) else "frozenset": sorted(each(point), key=repr)}
    return {"dict": each(vars(point).items())} if getattr(point, "__dict__", None) else repr(point)


def from_data(data: Any) -> Any:
    if isinstance(data, dict):
        ((kind, items),) = data.items()
        items = [from_data(item) for item in items]
        try:
            return _CONTAINERS[kind](items)
        except TypeError:  # objects that came back as dicts cannot be in a set, or be keys
            return items
    return np.array(data) if isinstance(data, list) else data


def as_columns(point: Any, taken: Container[str]) -> dict[str, Any]:
    """A cell for each variable: x1 and on, or by its own name unless that is `taken`."""
    if isinstance(point, np.ndarray) and point.dtype == object and point.size == 1:
        point = point.item()  # pymoo holds an object as a Problem's single variable
    if isinstance(point, dict):
        return {"x_" * (name in taken) + str(name): value for name, value in point.items()}
    if isinstance(point, np.ndarray):
        point = point.ravel().tolist()
    values = point if isinstance(point, list | tuple) else [] if point is None else [point]
    return {f"x{i}": value for i, value in enumerate(values, 1)}
