"""A crowd in groups of neighbours, so that time follows places and not heads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.people.users import Groups, Users
from uavopt.model.scenario import Scenario

WORTH_GROUPING = 3  # people a group on average. With fewer, the work saved is not worth the error
_BITS = 20  # of each coordinate in a key: a metre in the widest area
_CELLS_A_GROUP = 1 / 4  # however few people they hold, groups keep to the cells of so fine a grid
# People are grouped only with those about as deep indoors. A search can correct for the rest.
_SEARCH_DEPTHS_M, _PROOF_DEPTHS_M = 8.0, 2.0
_MISLEADING = 2  # a group is split if its mean loss is further than this factor from its leader's


@dataclass(frozen=True, eq=False)
class Crowd:
    """The people of the scenario `exact`, and the same `scenario` with `Groups` as its users.

    `group` (n,) is each person's group, and `leaders` has the person who stands for each group.
    """

    exact: Scenario
    scenario: Scenario
    group: Array
    leaders: Array

    @classmethod
    def to_search(cls, exact: Scenario, most: int) -> Crowd:
        """Groups of at most `most` people. A shelter makes several, and so UAVs can share it."""
        users = exact.users
        order, starts = _quadtree(users, most, np.floor(users.depth_m / _SEARCH_DEPTHS_M))
        sizes = np.diff(starts, append=len(users))
        pieces = -(-sizes // most)
        turn = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        starts, sizes, pieces = (np.repeat(one, pieces) for one in (starts, sizes, pieces))
        group, leaders = _led(users, order, starts + turn * sizes // pieces)
        return cls(exact, exact.of(Groups(users, leaders, np.bincount(group))), group, leaders)

    @classmethod
    def to_prove(cls, exact: Scenario, most: int) -> Crowd:
        """Groups whose least loss is no more than any member's, so that a bound holds for `exact`.

        Those at one spot stay together, and other groups have at most `most` people. Plans store
        that number, so what it means here must not change.
        """
        users = exact.users
        if exact.terrain is not None:  # a step aside may be a step out of a shadow
            order, starts = _coincident(users)
        elif exact.channel is not None:  # its loss need not grow with the depth
            order, starts = _quadtree(users, most, users.depth_m)
        else:
            order, starts = _quadtree(users, most, np.floor(users.depth_m / _PROOF_DEPTHS_M))
        group, leaders = _led(users, order, starts)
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
    def of_singles(cls, exact: Scenario) -> Crowd:
        """Everyone as a group of one."""
        return cls(exact, exact, *np.tile(np.arange(len(exact.users)), (2, 1)))

    @property
    def is_worthwhile(self) -> bool:
        return WORTH_GROUPING * len(self.leaders) <= len(self.group)

    def at_rate_of(self, scenario: Scenario) -> Crowd:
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
        grouped = Layout(
            self.scenario,
            layout.positions_m,
            layout.assignment[self.leaders],
            None,
            layout.given_channel,
        )
        return grouped.only(np.arange(len(layout)))

    def spread(self, layout: Layout) -> Layout:
        """A layout of the groups as one of the people."""
        return Layout(
            self.exact,
            layout.positions_m,
            layout.assignment[self.group],
            None,
            layout.given_channel,
        )

    def corrected(self, layout: Layout) -> Crowd:
        """The crowd with the powers of `layout`, in which everyone follows their leader.

        Where a leader misleads, as in a group that is partly out of reach, the worst member's
        neighbours become a group of their own.
        """
        loss = np.full(len(self.group), np.nan)
        loss[layout.served] = layout.effective_loss
        with np.errstate(invalid="ignore"):
            ratio = loss / loss[self.leaders][self.group]
            group, leaders = self._split(
                ratio, np.abs(np.log(self.mean(ratio))) > np.log(_MISLEADING)
            )
            ratio = np.nan_to_num(loss / loss[leaders][group], nan=1, posinf=1)
        weight = np.bincount(group, np.where(ratio > 0, ratio, 1))
        groups = Groups(self.exact.users, leaders, np.bincount(group), weight)
        return Crowd(self.exact, self.scenario.of(groups, sharing=True), group, leaders)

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


def _quadtree(users: Users, most: int, depth_class: Array) -> tuple[Array, Array]:
    """An order of the users, and where in it each leaf of a quadtree begins.

    A cell is halved while it is wide or holds more than `most` people. Each kind of user, by
    `depth_class` and indoors or out, has its own tree.
    """
    cells = (users.xy_m - users.xy_m.min(axis=0)) * ((1 << _BITS) - 1)
    x, y = (cells / max(np.ptp(users.x_m), np.ptp(users.y_m), 1e-9)).astype(np.int64).T
    kind = users.indoor + np.searchsorted(np.unique(depth_class), depth_class)
    keys = kind << 2 * _BITS | _spaced_bits(x) << 1 | _spaced_bits(y)  # Morton's code
    order = np.argsort(keys, kind="stable")
    keys, coarsest = keys[order], np.log2(max(_CELLS_A_GROUP * len(users) / most, 1))
    starts = np.flatnonzero(np.diff(keys >> 2 * _BITS, prepend=-1))
    for level, bit in enumerate(reversed(range(2 * _BITS))):
        ends = np.append(starts[1:], len(users))
        halved = (ends - starts > most) | (level < coarsest)
        middles = np.searchsorted(keys, (keys[starts[halved]] >> bit | 1) << bit)
        inside = (starts[halved] < middles) & (middles < ends[halved])
        starts = np.sort(np.append(starts, middles[inside]))
    return order, starts


def _spaced_bits(values: Array) -> Array:
    """The numbers with a zero bit put before each of their bits."""
    half = np.arange(1 << _BITS // 2)
    spaced = sum((half >> bit & 1) << 2 * bit for bit in range(_BITS // 2))
    return np.take(spaced, values >> _BITS // 2) << _BITS | np.take(spaced, values % len(half))


def _coincident(users: Users) -> tuple[Array, Array]:
    """As `_quadtree`, for groups of those who are alike in every way."""
    traits = np.array([users.x_m, users.y_m, users.indoor, users.depth_m])
    order = np.lexsort(traits)
    return order, np.flatnonzero(np.diff(traits[:, order], prepend=np.inf).any(axis=0))


def _led(users: Users, order: Array, starts: Array) -> tuple[Array, Array]:
    """Each person's group, and for each group the member who is nearest to its centre."""
    sizes, squared_m2 = np.diff(starts, append=len(order)), np.zeros(len(order))
    for along_m in (users.x_m[order], users.y_m[order]):
        squared_m2 += (along_m - np.repeat(np.add.reduceat(along_m, starts) / sizes, sizes)) ** 2
    nearest = np.flatnonzero(
        squared_m2 == np.repeat(np.minimum.reduceat(squared_m2, starts), sizes)
    )
    group = np.empty(len(order), dtype=int)
    group[order] = np.repeat(np.arange(len(starts)), sizes)
    return group, order[nearest[np.searchsorted(nearest, starts)]]
