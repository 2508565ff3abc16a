"""What a constraint is, and how the search among sites sees one."""

from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.siting import Siting

_SITES_PROBED = 200  # in search of those that would mend an item
_WORK_A_TRIAL = 3000  # links of a knapsack, which take about as long as one trial fleet


class Constraint:
    """A limit on a fleet. To make your own, override `violation`, and give it to `plan`.

    A fleet has `fleet_m`, the positions (K, 3) of all its UAVs; `assignment`, each user's UAV or
    −1; and its `scenario`. The other methods have defaults that follow from `violation`.

    >>> class KeepSouth(Constraint):
    ...     def violation(self, fleet):
    ...         return (fleet.fleet_m[:, 1] + 50).clip(0)  # metres north of y = −50, for each UAV
    >>> plan = uavopt.plan([[0, 0], [200, 0]], constraints=[KeepSouth()])
    >>> plan.n_uavs, bool(plan.positions_m[0, 1] <= -50)
    (1, True)
    """

    is_lazy: ClassVar[bool] = False  # whether it takes so long to check that only plans are checked

    def violation(self, fleet: Layout) -> Array:
        """How far each *item*, such as a UAV or a place, breaks the limit: 0 where it holds."""
        raise NotImplementedError(f"{type(self).__name__} must define violation(self, fleet)")

    def explain(self, fleet: Layout) -> str:
        """How `fleet` breaks the limit, and what would lift it, in whole sentences."""
        name, total = type(self).__name__, np.sum(self.violation(fleet))
        return f"The fleet breaks your constraint {name} by {total:.3g}."

    def severity(self, fleet: Layout) -> tuple[float, ...]:
        """What ranks the fleets that break the limit. It is all zeros for one that keeps it."""
        return (float(np.sum(self.violation(fleet))),)

    def cost(self, fleet: Layout) -> tuple[int, ...]:
        """What ranks the fleets that keep all limits and have as many stations. Less is better."""
        return ()

    def explain_left_out(self, fleet: Layout, users: Array) -> str:
        """Why these users have no service, if this limit closed all sites that reach them."""
        return ""

    def trimmed(self, fleet: Layout) -> Layout:
        """`fleet` without some of its people, if that is a way to keep the limit."""
        return fleet

    def has_g(self, scenario: Scenario) -> bool:
        """Whether it is a column of the Problems' G."""
        return not self.is_lazy

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        """The Problems' constraint (p,) for fleets (p, K, 3) with their assignments (p, n)."""
        if assignments is None:
            assignments = np.full((len(fleets_m), len(scenario.users)), UNSERVED)
        fleets = (Layout(scenario, *one) for one in zip(fleets_m, assignments, strict=True))
        return np.array([np.sum(self.violation(fleet)) for fleet in fleets], dtype=float)

    def penalty(self, siting: Siting) -> "Penalty":
        """The state that one search keeps for this constraint."""
        return Penalty(self, siting)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Moves(NamedTuple):
    """Each of `uavs` might go to each of `sites`."""

    uavs: Array
    sites: Array


class Row(NamedTuple):
    """A linear limit: the `prices` of the sites that are taken sum to at most `most`."""

    prices: Array
    most: float


class Penalty:
    """A constraint as a weighted sum over its items, for the fleet that `siting` holds.

    These defaults ask the constraint about one trial fleet after another. The built-in constraints
    answer for all moves at once, by a quicker and rougher model, and learn from a `cut` where that
    model has misled the search.
    """

    most_sites: ClassVar[int] = 30  # about which one step of the search may ask

    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        self.constraint, self.siting, self.weights = constraint, siting, np.ones(0)

    def violation(self) -> Array:
        """As the constraint's, for the present fleet. Each step asks this first."""
        if not len(self.siting.sites):
            return np.zeros(0)
        self._fleet = self.siting.layout_at(self.siting.sites)
        return self._violation_of(self._fleet)

    def _violation_of(self, fleet: Layout) -> Array:
        self.siting.work += _WORK_A_TRIAL
        return np.atleast_1d(self.constraint.violation(fleet)).astype(float)

    def weigh(self, violation: Array) -> None:
        """Items that stay violated weigh more and more, until the search mends them."""
        if len(self.weights) != len(violation):
            self.weights = np.ones(len(violation))
        self.weights += violation > 0

    def forget(self) -> None:
        """Give all items the same weight again, and drop any cut that was only a guess."""
        self.weights = np.ones(0)

    def candidates(self, item: int) -> Array:
        """The sites that might mend an item."""
        siting = self.siting
        is_by_uav = len(self.weights) == len(siting.sites)
        uav = item if is_by_uav else int(siting.rng.integers(len(siting.sites)))
        sites = siting.rng.permutation(np.flatnonzero(siting.is_open))[:_SITES_PROBED]
        left = np.array([self._after(uav, site)[item] for site in sites])
        return sites[left == left.min(initial=np.inf)]

    def _after(self, uav: int, site: int) -> Array:
        """The violation with one UAV moved, and everyone served as before."""
        positions_m = self._fleet.positions_m.copy()
        positions_m[uav] = self.siting.sites_m[site]
        return self._violation_of(replace(self._fleet, positions_m=positions_m))

    def move_costs(self, moves: Moves) -> Array:
        """The weighted violation after each move: (uavs, sites)."""
        after = np.array([[self._after(uav, site) for site in moves.sites] for uav in moves.uavs])
        # The unit of a violation is not known, so any counts fully, and a greater one a bit more.
        return (after > 0) * (1 + after / (1 + after)) @ self.weights

    def removal_costs(self) -> Array:
        """The violation if each UAV were taken out."""
        fleet, costs = self.siting.layout_at(self.siting.sites), []
        for others in ~np.eye(len(fleet), dtype=bool):
            number = np.append(np.where(others, np.cumsum(others) - 1, UNSERVED), UNSERVED)
            rest = Layout(fleet.scenario, fleet.positions_m[others], number[fleet.assignment])
            costs.append(np.count_nonzero(self._violation_of(rest)) if len(rest) else 0)
        return np.array(costs, dtype=float)

    @property
    def in_excess(self) -> Array:
        """If the fleet has more than the limit lets it keep: whether to take each UAV out helps."""
        return np.zeros(len(self.siting.sites), dtype=bool)

    @property
    def most_uavs(self) -> float:
        """No larger fleet keeps the limit."""
        return np.inf

    def rows(self) -> list[Row]:
        """What the integer program for tiny cases should know of the limit."""
        return []

    def repair(self) -> bool:
        """Mend the fleet by adding or removing UAVs, if possible. Tells if anything changed."""
        return False

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        """Whether `fleet` truly breaks the limit. If so, learn to avoid that.

        Unless it is to be `thorough`, a check that takes long may be left out.
        """
        return bool(fleet.n_uavs and np.any(self.constraint.violation(fleet)))

    def tighten(self, saving: bool) -> bool:
        """Let no fleet cost more than the present one, or as much. Tells if there is a cost."""
        return False

    def relax(self) -> None:
        """Ask no more for a lower cost."""
