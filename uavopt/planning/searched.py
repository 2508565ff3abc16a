"""The joint method with any optimizer in the annealer's place."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.annealing import search as annealing
from uavopt.annealing.restructure import random_layout
from uavopt.errors import InputError, whole
from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.optimizers import solve
from uavopt.optimizers.specs import resolve, split
from uavopt.planning.joint import Joint
from uavopt.planning.stages import Stages
from uavopt.problems import PositionsProblem
from uavopt.run import Run

ANNEALER = ("anneal", "builtin")  # two names for the joint method's own search
BUDGET = 10_000  # evaluations at each fleet size by default. With half, ABC loses UAVs

Search = Callable[[Scenario, int, Run], Layout]  # the best layout that it finds for so many UAVs
MakeProblem = Callable[[Scenario, int], Problem]


def is_annealer(optimizer: Any) -> bool:
    return isinstance(optimizer, str) and optimizer in ANNEALER


def search_for(
    optimizer: Any, problem: MakeProblem | None, budget: int | None
) -> tuple[str, Search | None]:
    """The name of the search that is asked for, and that search, unless it is `Joint`'s own."""
    target, params = split(ANNEALER[0] if optimizer is None else optimizer)
    if is_annealer(target):
        if problem is not None:
            raise InputError("the annealer takes no problem=; name an optimizer with search=")
        if params.keys() - {"budget"}:
            raise InputError("the annealer takes one parameter, as in 'anneal(budget=5000)'")
        if not params:
            return ANNEALER[0], None
        sweeps = whole("the annealer's budget", params["budget"], 1)
        return f"{ANNEALER[0]}(budget={sweeps})", partial(_annealed, sweeps=sweeps)

    resolved, make = resolve(optimizer), problem or PositionsProblem
    if resolved.entry.clustering_only:
        raise InputError(f"{resolved.label} only clusters; choose another --search")
    if isinstance(make, Problem) or not callable(make):
        raise InputError("problem= takes a class or a function (scenario, n_uavs), not a Problem")

    def search(scenario: Scenario, k: int, run: Run) -> Layout:
        made = make(scenario, k)
        if not callable(getattr(made, "decode", None)):
            raise InputError("problem= must give a pymoo Problem that has decode(x)")
        evaluations = run.scaled(budget or BUDGET)
        result = solve(made, resolved, budget=evaluations, seed=run.seed(), stop=run.over)
        return _layout(scenario, made.decode(result.x), k)

    return resolved.label, search


def _annealed(scenario: Scenario, k: int, run: Run, sweeps: int) -> Layout:
    *_, (_, layout) = annealing.spend(random_layout(scenario, k, run.rng), run, run.scaled(sweeps))
    return layout


def _layout(scenario: Scenario, decoded: Any, k: int) -> Layout:
    """What a Problem's `decode` gave, without the UAVs that serve nobody."""
    n = len(scenario.users)
    try:
        positions_m, assignment = np.array(decoded[0], dtype=float), np.array(decoded[1])
        sound = positions_m.shape == (k, 3) and np.isfinite(positions_m).all()
        sound = sound and assignment.shape == (n,) and np.isin(assignment, range(UNSERVED, k)).all()
    except (TypeError, ValueError, IndexError):
        sound = False
    if not sound:
        raise InputError(
            f"decode(x) must give the positions ({k}, 3) and, for each of {n} users, a UAV's index"
        )
    channel = np.array(decoded[2]) if len(decoded) > 2 and scenario.budget.reuses(k) else None
    known = range(scenario.budget.n_channels(k))
    if channel is not None and (channel.shape != (k,) or not np.isin(channel, known).all()):
        raise InputError(f"the third thing that decode(x) gives must be each of {k} UAVs' channel")
    channel = None if channel is None else channel.astype(int)
    return Layout(scenario, positions_m, assignment.astype(int), channel).only(np.arange(k))


class Searched(Joint):
    """At each fleet size `search` runs once, from nothing, and no annealing follows it.

    Where not everyone must or can be served, each UAV keeps those of its users that it can afford.
    """

    def __init__(self, stages: Stages, needed: int, search: Search, knows_groups: bool) -> None:
        super().__init__(stages, needed)
        self._search = search
        if not knows_groups:
            self.coarsening.switch_off()

    def _attempt(self, k: int, last: Layout) -> Layout:
        return self._search(last.scenario, k, self.run)

    def _mended(self, layout: Layout) -> Layout:
        return min(layout, self._polished(layout), key=lambda one: one.peak_load)

    def finish(self, layout: Layout) -> Layout:
        return layout

    def polished(self, layout: Layout) -> Layout:
        """Only another rate is worth another search."""
        return layout if layout.scenario is self.scenario else self._changed(layout, self._polished)

    def _polished(self, layout: Layout) -> Layout:
        return self._attempt(len(layout), layout)

    def rationed(self, layout: Layout) -> Layout:
        return layout.trimmed()
