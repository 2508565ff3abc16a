"""A crowd in groups of neighbours, so that time follows places and not heads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.grouping import coincident, led, quadtree
from uavopt.model.people.users import Groups
from uavopt.model.scenario import Scenario

WORTH_GROUPING = 3  # people a group on average. With fewer, the work saved is not worth the error
# People are grouped only with those about as deep indoors. A search can correct for the rest.
_SEARCH_DEPTHS_M, _PROOF_DEPTHS_M = 8.0, 2.0
_MISLEADING = 2  # a group is split if its mean loss is further than this factor from its leader's


@dataclass(frozen=True, eq=False)
class AggregatedDemand:
    """The people of the scenario `exact`, and the same `scenario` with `Groups` as its users.

    `group` (n,) is each person's group, and `leaders` has the person who stands for each group.
    """

    exact: Scenario
    scenario: Scenario
    group: Array
    leaders: Array

    @classmethod
    def to_search(cls, exact: Scenario, most: int) -> AggregatedDemand:
        """Groups of at most `most` people. A shelter makes several, and so UAVs can share it."""
        users = exact.users
        order, starts = quadtree(users, most, np.floor(users.depth_m / _SEARCH_DEPTHS_M))
        sizes = np.diff(starts, append=len(users))
        pieces = -(-sizes // most)
        turn = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        starts, sizes, pieces = (np.repeat(one, pieces) for one in (starts, sizes, pieces))
        group, leaders = led(users, order, starts + turn * sizes // pieces)
        return cls(exact, exact.of(Groups(users, leaders, np.bincount(group))), group, leaders)

    @classmethod
    def to_prove(cls, exact: Scenario, most: int) -> AggregatedDemand:
        """Groups whose least loss is no more than any member's, so that a bound holds for `exact`.

        Those at one spot stay together, and other groups have at most `most` people. Plans store
        that number, so what it means here must not change.
        """
        users = exact.users
        if not exact.links.follows_distance:  # a step aside may be a step out of a shadow
            order, starts = coincident(users, by_row=exact.losses is not None)
        elif exact.channel is not None:  # its loss need not grow with the depth
            order, starts = quadtree(users, most, users.depth_m)
        else:
            order, starts = quadtree(users, most, np.floor(users.depth_m / _PROOF_DEPTHS_M))
        group, leaders = led(users, order, starts)
        away_m = np.hypot(*(users.xy_m - users.xy_m[leaders][group]).T)
        groups = Groups(
            users,
            leaders,
            people=np.bincount(group),
            radius_m=np.maximum.reduceat(away_m[order], starts),
            depth_m=np.minimum.reduceat(users.depth_m[order], starts),
        )
        scenario = exact.of(groups)
        vars(scenario.links)["best"] = np.minimum.reduceat(exact.links.best[order], starts)
        return cls(exact, scenario, group, leaders)

    @classmethod
    def of_singles(cls, exact: Scenario) -> AggregatedDemand:
        """Everyone as a group of one."""
        return cls(exact, exact, *np.tile(np.arange(len(exact.users)), (2, 1)))

    @property
    def is_worthwhile(self) -> bool:
        return WORTH_GROUPING * len(self.leaders) <= len(self.group)

    def at_rate_of(self, scenario: Scenario) -> AggregatedDemand:
        if scenario is self.exact:
            return self
        return replace(
            self, exact=scenario, scenario=self.scenario.at_rate(scenario.radio.rate_bps)
        )

    def mean(self, values: Array) -> Array:
        """The mean of a value of the people, for each group."""
        return np.bincount(self.group, values) / self.scenario.users.people

    def gathered(self, layout: Layout) -> Layout:
        """A layout of the people as one of the groups, each of which follows its leader."""
        assignment = layout.assignment[self.leaders]
        grouped = Layout(self.scenario, layout.positions_m, assignment, layout.given_channel)
        return grouped.only(np.arange(len(layout)))

    def spread(self, layout: Layout) -> Layout:
        """A layout of the groups as one of the people."""
        assignment = layout.assignment[self.group]
        return Layout(self.exact, layout.positions_m, assignment, layout.given_channel)

    def corrected(self, layout: Layout) -> AggregatedDemand:
        """The crowd with the powers of `layout`, in which everyone follows their leader.

        Where a leader misleads, as in a group that is partly out of reach, the worst member's
        neighbours become a group of their own.
        """
        loss = np.full(len(self.group), np.nan)
        loss[layout.served] = layout.powers.effective_loss
        with np.errstate(invalid="ignore"):
            ratio = loss / loss[self.leaders][self.group]
            group, leaders = self._split(
                ratio, np.abs(np.log(self.mean(ratio))) > np.log(_MISLEADING)
            )
            ratio = np.nan_to_num(loss / loss[leaders][group], nan=1, posinf=1)
        weight = np.bincount(group, np.where(ratio > 0, ratio, 1))
        groups = Groups(self.exact.users, leaders, np.bincount(group), weight)
        return AggregatedDemand(self.exact, self.scenario.of(groups, sharing=True), group, leaders)

    def _split(self, ratio: Array, misleading: Array) -> tuple[Array, Array]:
        """In each such group, the least like its leader leads all who are closer to it in loss."""
        members = np.flatnonzero(misleading[self.group])
        unlike, group = np.log(ratio[members]).clip(-100, 100), self.group.copy()
        order = np.lexsort([-np.abs(unlike), group[members]])
        _, first, old = np.unique(group[members][order], return_index=True, return_inverse=True)
        members, unlike = members[order], unlike[order]
        follows = unlike / unlike[first][old] > 0.5
        group[members[follows]] = len(self.leaders) + old[follows]
        return group, np.append(self.leaders, members[first])
