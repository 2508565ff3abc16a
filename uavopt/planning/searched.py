"""The joint method with any optimizer in the annealer's place."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from uavopt.constraints import Constraint
from uavopt.errors import InputError, whole
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.optimizers import solve
from uavopt.optimizers.scoring import evaluate
from uavopt.optimizers.specs import resolve, split
from uavopt.optimizers.variables import batch_of
from uavopt.planning.joint import Joint
from uavopt.planning.ranking import MOST_VIOLATION, Judge
from uavopt.planning.stages import Stages
from uavopt.problems import CoverageProblem, PositionsProblem
from uavopt.problems.base import fleet_gain, limits_of, peak_values
from uavopt.problems.cells import loaded
from uavopt.run import Run
from uavopt.search.annealing import schedules as annealing
from uavopt.search.annealing.restructure import random_layout

ANNEALER = ("anneal", "builtin")  # two names for the joint method's own search
BUDGET = 10_000  # evaluations at each fleet size by default. With half, ABC loses UAVs
_MOST_IDLE = 50  # UAVs beyond one a user, for relays and for what a user's Problem asks
_MORE_FOR_RELAYS = 1.2  # times a fleet that falls apart: the next size to try
_SAME_VALUE = 1e-5  # as a share, within which a user's constraint is taken for one of the model's

# The best layout that it finds for so many UAVs: with the lowest peak, or else the most served.
Search = Callable[[Scenario, int, Run, bool], Layout]
MakeProblem = Callable[[Scenario, int], Problem]


def is_annealer(optimizer: Any) -> bool:
    return isinstance(optimizer, str) and optimizer in ANNEALER


def search_for(
    optimizer: Any,
    problem: MakeProblem | None,
    budget: int | None,
    own: Sequence[Constraint] = (),
    budgets: Sequence[Constraint] = (),
) -> tuple[str, Search | None]:
    """The name of the search that is asked for, and that search, unless it is `Joint`'s own.

    The `budgets` bind only a search for the most people, as they may allow no fleet for everyone.
    """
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

    resolved = resolve(optimizer)
    if resolved.entry.clustering_only:
        raise InputError(f"{resolved.label} only clusters; choose another --search")
    if problem is not None and (isinstance(problem, Problem) or not callable(problem)):
        raise InputError("problem= takes a class or a function (scenario, n_uavs), not a Problem")
    if problem is not None and own:
        raise InputError("give constraints= to your Problem itself, or leave out problem=")

    def search(scenario: Scenario, k: int, run: Run, covers_most: bool) -> Layout:
        built_in: MakeProblem = partial(PositionsProblem, constraints=own)
        if covers_most:
            built_in = partial(CoverageProblem, constraints=[*own, *budgets])
        made = (problem or built_in)(scenario, k)
        if not callable(getattr(made, "decode", None)):
            raise InputError("problem= must give a pymoo Problem that has decode(x)")
        evaluations = run.scaled(budget or BUDGET)
        result = solve(made, resolved, budget=evaluations, seed=run.seed(), stop=run.over)
        layout = _layout(scenario, made.decode(result.x), k)
        if problem is not None:
            x = _as_placed(made, result.x, layout.positions_m)
            violation = (result.violation or x is not result.x) and _own_violation(made, x, layout)
            layout = replace(layout, own_violation=float(violation))
        layout = Judge(1, own, is_relaxed=True)(layout).layout
        return (layout if scenario.backhaul is None else layout.networked()).without_idle()

    return resolved.label, search


def _annealed(scenario: Scenario, k: int, run: Run, covers_most: bool, sweeps: int) -> Layout:
    start = random_layout(scenario, k, run.rng)
    *_, (_, layout) = annealing.spend(start, run, run.scaled(sweeps), covers_most)
    return layout


def _as_placed(problem: Problem, x: Array, positions_m: Array) -> Array:
    """Variables that stand for the nearest sites become those sites, where the UAVs will hover."""
    placed = positions_m.ravel()
    if placed.shape != np.shape(x) or (placed == x).all() or not problem.has_bounds():
        return x
    if ((placed < problem.xl) | (placed > problem.xu)).any():
        return x
    return placed if np.array_equal(problem.decode(placed)[0], positions_m) else x


def _own_violation(problem: Problem, x: Array, layout: Layout) -> float:
    """The violation of those constraints that do not restate a limit which the model judges."""
    scenario, fleet_m = layout.scenario, layout.positions_m[None]
    loss, gain = scenario.links.surrogate.table(fleet_m), fleet_gain(scenario, fleet_m)
    surrogate_w = scenario.budget.fleet_surrogate_w(loss, layout.assignment[None], gain)
    if not scenario.budget.can_steer:
        surrogate_w = loaded(scenario, fleet_m).loads
    over_cap_w = layout.peak_w - scenario.uav.max_power_w
    limits = limits_of(scenario, fleet_m, layout.assignment[None])
    known = [over_cap_w, *peak_values(scenario, surrogate_w, limits)[0, 1:]]
    g = evaluate(problem, batch_of([x])).g[0]
    is_known = np.isclose(g[:, None], known, rtol=_SAME_VALUE, atol=0).any(axis=1)
    return min(float(g[~is_known].clip(0).sum()), MOST_VIOLATION)


def _layout(scenario: Scenario, decoded: Any, k: int) -> Layout:
    """What a Problem's `decode` gave."""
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
    return Layout(scenario, positions_m, assignment.astype(int), channel)


class Searched(Joint):
    """At each fleet size `search` runs once, from nothing, and no annealing follows it.

    Where not everyone must or can be served, the search is for the most people. A Problem that
    `is_own` stays as it is, and each UAV keeps those of its users that it can afford. Any
    search but the annealer also decides the relays.
    """

    def __init__(
        self, stages: Stages, needed: int, search: Search, is_own: bool, is_annealer: bool
    ) -> None:
        super().__init__(stages, needed)
        self._search, self._is_own = search, is_own
        self.swaps = is_annealer
        self._may_idle = is_own or (self.scenario.backhaul is not None and not is_annealer)
        if self._may_idle or not self.scenario.budget.can_steer:
            self.aggregation.switch_off()

    @property
    def most_uavs(self) -> int:
        return super().most_uavs + _MOST_IDLE * self._may_idle

    def _attempt(self, k: int, last: Layout) -> Layout:
        return self._search(last.scenario, k, self.run, self.needed < self._everyone)

    def _mended(self, layout: Layout) -> Layout:
        if layout.n_served < self._everyone:
            return layout.trimmed()
        return min(layout, self._polished(layout), key=self.rank)

    def shortfall(self, layout: Layout) -> float:
        """Loads say nothing of how many relays are lacking."""
        return super().shortfall(layout) if layout.is_connected else _MORE_FOR_RELAYS

    def finish(self, layout: Layout) -> Layout:
        return layout

    def polished(self, layout: Layout) -> Layout:
        """Only another rate is worth another search."""
        return layout if layout.scenario is self.scenario else self._changed(layout, self._polished)

    def _polished(self, layout: Layout) -> Layout:
        return self._attempt(layout.n_uavs, layout)

    def serving_most(self, layout: Layout) -> Layout:
        found = [layout.trimmed()] + ([] if self._is_own else [super().serving_most(layout)])
        return min(found, key=self.rank)

    def _reaching_most(self, k: int) -> Layout:
        """The search is judged by what it finds itself."""
        return Layout.empty(self.scenario)

    def _serving_most(self, layout: Layout) -> Layout:
        return self._search(layout.scenario, layout.n_uavs, self.run, True)
