"""The individuals that a DEAP toolbox gets if it makes none of its own."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import cache
from numbers import Number
from operator import truediv
from typing import Any, ClassVar


class Individual(list[float]):
    """Genes with the fitness (violation, objective), which DEAP compares in that order.

    For a problem of several objectives, the fitness is those, with a penalty for any violation.
    `genes` are what it holds, and `n_values` is the length of its fitness.

    >>> Individual([0.5, 0.25]).fitness.weights
    (-1.0, -1.0)
    """

    def __init__(self, genes: Iterable[float] = (), n_values: int = 2) -> None:
        super().__init__(genes)
        self.fitness = _fitness_class(n_values)()

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Individual:
        """As deep as DEAP's own clone, but numbers need no copying, which is most of its time."""
        twin = list.__new__(type(self))
        are_numbers = not self or type(self[0]) is float or isinstance(self[0], Number)
        twin.extend(self if are_numbers else copy.deepcopy([*self], memo))
        twin.fitness = self.fitness.__deepcopy__(memo)
        if len(vars(self)) > 1:
            added = {name: value for name, value in vars(self).items() if name != "fitness"}
            vars(twin).update(copy.deepcopy(added, memo))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        added = {name: value for name, value in vars(self).items() if name != "fitness"}
        state = {"wvalues": self.fitness.wvalues, "added": added}
        return Individual, (list(self), len(self.fitness.weights)), state

    def __setstate__(self, state: Any) -> None:
        state = state if isinstance(state, dict) else {"wvalues": state, "added": {}}  # of 1.2
        self.fitness.wvalues = state["wvalues"]
        vars(self).update(state["added"])


class Values(tuple[float, ...]):
    """The values (violation, objective) of a fitness. They note which of the two are picked out.

    Most DEAP code takes `values[0]` for the objective, and would walk at random here.
    """

    __slots__ = ()
    picked: ClassVar[set[Any]] = set()

    def __getitem__(self, index: Any) -> Any:
        Values.picked.add("first" if index == 0 else "other")
        return super().__getitem__(index)


@cache
def _fitness_class(n_values: int) -> type:
    from deap.base import Fitness

    def values(fitness: Any) -> Values:
        return Values(map(truediv, fitness.wvalues, fitness.weights))

    members = {"weights": (-1.0,) * n_values, "values": Fitness.values.getter(values)}
    return type("Fitness", (Fitness,), members)
