"""What `solve` gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavopt.heavy import pandas
from uavopt.optimizers.scoring import Vector
from uavopt.quantity import Quantity


@dataclass(frozen=True, eq=False)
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
    """

    x: Any
    f: Any
    violation: float
    n_evals: int
    trace: Vector = field(repr=False)
    message: str
    seconds: float
    eval_seconds: float
    seeds: tuple[int, ...] = field(default=(), repr=False)
    penalty: float | None = field(default=None, repr=False)
    quantities: tuple[Quantity, ...] = field(default=(), repr=False)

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
