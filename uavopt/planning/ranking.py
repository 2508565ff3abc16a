"""The one judge of a fleet, and the one ranking by which plans are ordered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavopt.constraints import Constraint, built_in, of_the_radio, of_the_terms
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.terms import NO_TERMS, Terms

MOST_VIOLATION = 1e300  # so that it can be stored


class Rank(NamedTuple):
    """Of two fleets, the better is lower on the first line where they differ."""

    broken: tuple[float, ...]  # how far it is from keeping every limit: empty if it does
    unserved: tuple[int, ...]  # of the people who were asked for, by tiers of priority
    less_rate: float  # the rate, negated. It differs only where the highest rate is asked for
    new_positions: int  # where a plan is to be kept, and their number is not a limit
    aircraft_first: int  # the aircraft, where they are to be fewest
    stations: int
    cost: tuple[int, ...]  # the aircraft, and then the batteries
    left_out: tuple[int, ...]  # of all people, where only a share was asked for
    highest_load: float

    @property
    def up_to_the_stations(self) -> tuple[object, ...]:
        return self[: self._fields.index("stations") + 1]


@dataclass(frozen=True)
class Judge:
    """For fleets that should serve `needed` people.

    own         the user's own constraints, beside those of each fleet's scenario
    hours       for which a roster would run
    uses_all    whether a fleet was given, all of which should fly if it serves everyone
    is_relaxed  whether the backhaul and the real flight paths are left aside
    terms       the stock, the plan to keep and the share that must survive
    """

    needed: int
    own: Sequence[Constraint] = ()
    hours: float | None = None
    uses_all: bool = False
    is_relaxed: bool = False
    terms: Terms = NO_TERMS

    def constraints(self, scenario: Scenario) -> list[Constraint]:
        limits = of_the_radio() if self.is_relaxed else built_in(scenario, self.hours)
        return [*limits, *of_the_terms(self.terms, self.hours), *self.own]

    def wanted(self, scenario: Scenario) -> Array:
        """The `needed` people by tiers, if the earlier tiers come first."""
        return np.append(scenario.users.up_to_each_tier()[:-1].clip(max=self.needed), self.needed)

    def __call__(self, layout: Layout) -> "Evaluation":
        if layout.scenario.backhaul and layout.parent is None and not self.is_relaxed:
            layout = layout.networked()
        if self.own and layout.n_uavs:
            broken_by = sum(float(np.sum(one.violation(layout))) for one in self.own)
            layout = replace(layout, own_violation=min(broken_by, MOST_VIOLATION))
        return Evaluation(self, layout)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A fleet's service, violations and cost. Each is worked out when it is first asked for."""

    judge: Judge
    layout: Layout

    @cached_property
    def severities(self) -> dict[Constraint, tuple[float, ...]]:
        """A lazy constraint is checked only for a fleet that keeps all other limits."""
        judge = self.judge if self.layout.n_uavs else replace(self.judge, own=())
        constraints, layout = judge.constraints(self.layout.scenario), self.layout
        is_sound = layout.within_limits
        return {
            one: one.severity(layout) if is_sound or not one.is_lazy else (0.0,)
            for one in constraints
        }

    @property
    def broken(self) -> list[Constraint]:
        return [constraint for constraint, severity in self.severities.items() if any(severity)]

    @property
    def holds(self) -> bool:
        """Whether it serves anyone, and keeps every limit."""
        return self.layout.serves(1) and not self.broken

    @property
    def is_enough(self) -> bool:
        return self.layout.serves(self.judge.needed) and self.holds

    @property
    def has_all_wanted(self) -> bool:
        """Enough people may be served, and yet not those who come first."""
        return self.is_enough and not any(self.rank.unserved)

    @cached_property
    def rank(self) -> Rank:
        layout, broken, cost = self.layout, tuple[float, ...](), tuple[int, ...]()
        if self.holds:
            cost = sum((constraint.cost(layout) for constraint in self.severities), cost)
        else:
            serves_nobody = float(not layout.n_in_service)
            cut_off = 0 if layout.is_connected else layout.n_served - len(layout.carried) + 1
            severities = sum(self.severities.values(), ())
            broken = (serves_nobody, *severities, layout.own_violation or 0, cut_off)
        served, terms = layout.in_service_by_tier, self.judge.terms
        left_out = tuple((layout.scenario.users.up_to_each_tier() - served).tolist())
        uses_all = self.judge.uses_all and not any(left_out)
        return Rank(
            broken,
            unserved=tuple((self.judge.wanted(layout.scenario) - served).clip(0).tolist()),
            less_rate=-layout.scenario.radio.rate_bps,
            new_positions=terms.n_new(layout.fleet_m) if terms.rank_moves else 0,
            aircraft_first=cost[0] if cost and terms.minimize == "aircraft" else 0,
            stations=-layout.n_uavs if uses_all else layout.n_uavs,
            cost=cost,
            left_out=left_out,
            highest_load=layout.peak_load if len(layout) else 0.0,
        )

    def __lt__(self, other: "Evaluation") -> bool:
        return self.rank < other.rank
