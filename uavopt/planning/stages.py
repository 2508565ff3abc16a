"""The paper's two stages, each run by any optimizer: cluster the users, then place the UAVs."""

from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.problem import Problem

from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.optimizers import Result, solve
from uavopt.optimizers.specs import Optimizer
from uavopt.problems import ClusteringProblem, PlacementProblem
from uavopt.run import Run
from uavopt.search.annealing.restructure import hover_above


@dataclass(frozen=True)
class Stages:
    """With no `placement`, UAVs stay above their clusters' centres.

    A `budget` is spent in full by every search. Without one, a search ends once it stalls.
    """

    scenario: Scenario
    clustering: Optimizer
    placement: Optimizer | None
    budget: int | None
    run: Run

    def cluster(self, scenario: Scenario, k: int) -> Layout:
        """Exactly `k` clusters, each with a UAV above its centre."""
        problem = ClusteringProblem(scenario, k)
        x = self._solve(problem, self.clustering, patience=1000).x if k > 1 else problem.xl
        centres = problem.recentre(x).reshape(k, 2)
        return Layout(scenario, hover_above(scenario, centres), problem.labels(x))

    def place(self, layout: Layout, give_up: bool = False) -> Layout:
        """Move each UAV to the best place for its users, the neediest first.

        With `give_up`, the first that stays over the cap ends the work.
        """
        if self.placement is None:
            return layout
        positions_m = layout.positions_m.copy()
        order = np.argsort(-layout.loads, kind="stable")
        for done, uav in enumerate(order):
            if self.run.over():
                break
            problem = self._problem(layout, uav)
            result = self._solve(problem, self.placement, patience=400)
            positions_m[uav] = problem.decode(result.x)
            if give_up and result.f > self.scenario.uav.max_power_w:
                positions_m[order[done:], 2] = result.x[2]  # a fair guess for those not yet placed
                break
        return replace(layout, positions_m=self.scenario.airspace.settle(positions_m))

    def _problem(self, layout: Layout, uav: int) -> PlacementProblem:
        # An indoor user is best served from the side, but from less than a height away.
        # On terrain or on sites, the best place may be anywhere.
        margin_m = 2 * self.scenario.uav.altitude_m[1] if self.scenario.links.has_slopes else None
        users = np.flatnonzero(layout.assignment == uav)
        return PlacementProblem(layout.scenario, users, len(layout), margin_m=margin_m)

    def _solve(self, problem: Problem, optimizer: Optimizer, patience: int) -> Result:
        return solve(
            problem,
            optimizer,
            budget=self.run.scaled(self.budget or optimizer.entry.stage_budget),
            seed=self.run.seed(),
            patience=None if self.budget else self.run.scaled(patience),
            stop=self.run.over,
        )
