"""What `solve` gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uavopt.display import as_html, figure
from uavopt.errors import abridged, plain, some
from uavopt.lazy_imports import pandas
from uavopt.optimizers.scoring import Vector
from uavopt.quantity import Quantity, unnamed

_MOST_VARIABLES = 12  # that a notebook shows


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best point evaluated: the least violation, then the least objective.

    With several objectives, `x` and `f` have a row for each point of the `front`, as in pymoo. If
    no point was feasible, they have that of the least violation.

    trace         a row (evaluations, objective, violation) for each improvement. With several
                  objectives, (evaluations, objectives...) for each point that joined the front
    seconds       the whole run, of which `eval_seconds` went into the problem
    seeds         that of each start. pymoo or DEAP alone, seeded so, evaluates the same points
    penalty       for each unit of violation, if the optimizer got the constraints that way
    quantities    what the objectives are
    decode        the problem's own, if it has one, by which `uavopt.evaluate` makes a plan of `x`
    """

    x: Any
    f: Any
    violation: float
    n_evals: int
    trace: Vector
    message: str
    seconds: float
    eval_seconds: float
    seeds: tuple[int, ...] = ()
    penalty: float | None = None
    quantities: tuple[Quantity, ...] = ()
    decode: Callable[[Any], Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A problem may be large, or of a class that cannot be stored, so it stays behind."""
        return vars(self) | {"decode": None}

    @property
    def feasible(self) -> bool:
        return self.violation <= 0

    @property
    def front(self) -> Any:
        """A DataFrame of the feasible points that none dominates, by their first objective.

        Its columns are `n_evals`, at which a point came, the objectives `f1`, `f2` ..., and `x`.
        """
        has_several = np.ndim(self.f) == 2
        f, x = (self.f, list(self.x)) if has_several else (np.array([[self.f]]), [self.x])
        came_at = {tuple(row[1 : 1 + f.shape[1]]): int(row[0]) for row in self.trace.tolist()}
        table = pandas.DataFrame(f, columns=[f"f{i + 1}" for i in range(f.shape[1])])
        table.insert(0, "n_evals", [came_at.get(tuple(row), 0) for row in f.tolist()])
        table["x"] = pandas.Series(x, dtype=object)
        return table if self.feasible else table[:0]

    def __repr__(self) -> str:
        return plain(f"<Result: {self._outcome()}; {self._work()}>")

    def _repr_html_(self) -> str:
        facts = {"Result": self._outcome(), "Search": self._work()}
        if np.ndim(self.f) < 2:
            return as_html([facts | {"x": self._variables()}])
        front, labels = self.front, [one.label for one in self._quantities]
        values = front.iloc[:, 1:-1] * [one.scale for one in self._quantities] + 0.0
        table = values.set_axis(labels, axis=1).assign(**{"found at evaluation": front["n_evals"]})
        return as_html([facts, table])

    @property
    def _quantities(self) -> tuple[Quantity, ...]:
        return self.quantities or unnamed(np.atleast_2d(self.f).shape[1])

    def _outcome(self) -> str:
        """Each quantity's value, or its range on the front."""
        columns = zip(self._quantities, np.atleast_2d(self.f).T, strict=True)
        values = ", ".join(_in_words(quantity, f) for quantity, f in columns)
        if not self.feasible:
            return f"not feasible, with a violation of {figure(self.violation)}, at {values}"
        if np.ndim(self.f) < 2:
            return f"{values}, feasible"
        return f"a front of {some(len(self.f), 'point')}, with {values}"

    def _work(self) -> str:
        return f"{some(self.n_evals, 'evaluation')} in {self.seconds:.2g} s; {self.message}"

    def _variables(self) -> str:
        """The first few. Mixed variables come with their names."""
        if isinstance(self.x, list) and type(self.x).__str__ is not object.__str__:
            return str(self.x)  # a genome that says what it is, such as a tree of DEAP's
        is_mixed = isinstance(self.x, dict)
        values = list(self.x.values()) if is_mixed else np.ravel(self.x).tolist()
        texts = [figure(one) if isinstance(one, float) else str(one) for one in values]
        if is_mixed:
            texts = [f"{name} = {text}" for name, text in zip(self.x, texts, strict=True)]
        return abridged(texts, _MOST_VARIABLES)


def _in_words(quantity: Quantity, f: Vector) -> str:
    """Such as "highest power 0.52 W", or "UAVs 1 to 5"."""
    values = quantity.of(f)
    span = " to ".join(dict.fromkeys(map(figure, [values.min(), values.max()])))
    return f"{quantity.name} {span} {quantity.unit}".rstrip()
