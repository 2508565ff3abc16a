"""Following a problem that changes during a search, after which its earlier values are stale."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.optimizers.records import BestPoint, Front, record_for
from uavopt.optimizers.scoring import Scores, Vector, evaluate
from uavopt.optimizers.variables import batch_of


def has_a_clock(problem: Problem) -> bool:
    """As pymoo's dynamic problems do."""
    return hasattr(problem, "tic") and hasattr(problem, "time")


class Changes:
    """Keeps a record of the points since the problem last seemed to change, `at` that count.

    A clock that has moved is a change for certain. An attribute that was set may be no more than a
    counter, which `outdate` finds out.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._has_a_clock = problem, has_a_clock(problem)
        self._state: dict[str, Any] | None = None
        self.since: BestPoint | Front | None = None
        self.at = 0

    def before_evaluating(self, n_evals: int) -> None:
        before, now = self._state, self._present_state()
        if before is None:
            return
        if self._has_a_clock:
            has_changed = before != now
        else:
            has_changed = any(value is not before.get(name) for name, value in now.items())
        if has_changed:
            self.since, self.at = record_for(self._problem.n_obj), n_evals

    def after_evaluating(self, x: Vector, scores: Scores, counts: range) -> None:
        self._state = self._present_state()  # what the problem does to itself is no change
        if self.since:
            self.since.add(x, scores, counts)

    def outdate(self, record: BestPoint | Front) -> bool:
        """Whether they have made `record` stale. That may take one evaluation beyond the budget."""
        if self.since is None or self._has_a_clock:
            return self.since is not None
        came_at, x, f, violation = record.oldest
        if came_at > self.at:
            return False
        now = evaluate(self._problem, batch_of([x]))
        return not np.allclose(
            [*np.ravel(now.f), *now.violation], [*np.ravel(f), violation], 1e-9, 0
        )

    def _present_state(self) -> dict[str, Any]:
        if self._has_a_clock:
            return {"time": self._problem.time}
        return {name: value for name, value in vars(self._problem).items() if name != "cache"}
