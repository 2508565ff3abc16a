"""The annealer's local step, for hybrids: as a pymoo Repair, and as a DEAP mutation."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from uavopt.errors import InputError, whole
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.optimizers.tracker import TrackedProblem
from uavopt.problems import PositionsProblem
from uavopt.search.annealing.interfering import replicas_of
from uavopt.search.annealing.rounds import sweep

_EXPONENT = 12  # of the norm of the loads: sharp enough to follow the highest


class LocalStep(Repair):
    """Moves each point of a `PositionsProblem` downhill by so many `sweeps` of the annealer.

    A sweep costs about one evaluation, but is not charged to the budget.

    >>> from pymoo.algorithms.soo.nonconvex.de import DE
    >>> uavopt.plan("paper-uniform", search=DE(20, repair=LocalStep(sweeps=5)), budget=200).n_uavs
    4
    """

    fits_any_units = True

    def __init__(self, sweeps: int = 5) -> None:
        super().__init__()
        self.sweeps = whole("sweeps", sweeps, 1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(sweeps={self.sweeps})"

    def _do(self, problem: Any, x: Array, random_state: Any = None, **kwargs: Any) -> Array:
        return _stepped(problem, x, self.sweeps, random_state or _from_global_generator())


def local_step(individual: list[float], problem: Any, sweeps: int = 5) -> tuple[list[float]]:
    """`LocalStep` as a DEAP mutation, which changes `individual` in place.

    `problem` is the one that the toolbox is made for, and `sweeps` is as for `LocalStep`.

    >>> def hybrid(problem):
    ...     toolbox = uavopt.optimizers.deap_toolbox(problem)
    ...     toolbox.register("mutate", local_step, problem=problem, sweeps=10)
    ...     return toolbox
    >>> uavopt.plan("paper-uniform", search=uavopt.optimizers.Deap(hybrid, pop_size=20), budget=300)
    <Plan for paper-uniform: 4 UAVs, proved minimal>
    """
    x = np.array([individual], dtype=float)
    (moved,) = _stepped(problem, x, whole("sweeps", sweeps, 1), _from_global_generator())
    individual[:] = moved.tolist()
    return (individual,)


def _from_global_generator() -> np.random.Generator:
    return np.random.default_rng(np.random.randint(2**31))


def _stepped(shown: Any, x: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """The points `x` (p, 3·K), which are in the units of the problem as it is `shown`."""
    is_tracked = isinstance(shown, TrackedProblem)
    problem = shown.tracker.problem if is_tracked else shown
    if not isinstance(problem, PositionsProblem):
        raise InputError("the annealer's local step is for a PositionsProblem")
    if not len(x) or problem.n_uavs > len(problem.scenario.users):
        return x
    fleets_m, assignments = problem.decode_all(shown.to_own_units(x) if is_tracked else x)
    layouts = [
        _none_idle(Layout(problem.scenario, problem.scenario.airspace.settle(at_m), assignment))
        for at_m, assignment in zip(fleets_m, assignments, strict=True)
    ]
    replicas = replicas_of(layouts, rng)
    for _ in range(sweeps):
        sweep(replicas, 0, _EXPONENT)
    moved = replicas.positions_m.reshape(len(x), -1)
    return shown.from_own_units(moved) if is_tracked else moved


def _none_idle(layout: Layout) -> Layout:
    """Each UAV that has nobody takes the cheapest user whom another can spare."""
    assignment = layout.assignment.copy()
    for uav in np.flatnonzero(layout.users_per_uav == 0):
        loss = layout.scenario.links.surrogate.table(layout.positions_m[[uav]])[0]
        spare = np.bincount(assignment)[assignment] > 1
        assignment[np.where(spare, loss, np.inf).argmin()] = uav
    return Layout(layout.scenario, layout.positions_m, assignment)
