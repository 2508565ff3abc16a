"""A fleet's positions with the users' assignment, as the methods pass it around."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array, batches
from uavopt.model.backhaul.trees import Trees
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.kinds import interfering
from uavopt.model.power.powers import Powers
from uavopt.model.power.service import Service
from uavopt.model.scenario import Scenario

SCARCE_HEADROOM_DB = 1.0  # below this, a small error in the losses may leave no powers that work
_SUMMING_ERROR = 1e-6  # units


@dataclass(frozen=True, eq=False)
class Layout(Service):
    """Its length leaves out the relays. Until it has a `parent`, the backhaul plays no part."""

    scenario: Scenario
    circle_radius_m: float | None = None  # if the users were split by packed circles
    own_violation: float | None = None  # of the constraints of a user's own Problem, if one made it
    relays_m: Array = field(default_factory=lambda: np.empty((0, 3)))
    parent: Array | None = None  # of each UAV and then each relay, as in `Trees`
    by_tower: Array | None = None  # each user's tower or −1, where there are towers

    @classmethod
    def empty(cls, scenario: Scenario) -> Layout:
        return cls(scenario, np.empty((0, 3)), np.full(len(scenario.users), UNSERVED))

    @property
    def fleet_m(self) -> Array:
        """The positions of all UAVs, with the relays last."""
        return np.vstack([self.positions_m, self.relays_m])

    @property
    def n_uavs(self) -> int:
        return len(self) + len(self.relays_m)

    @property
    def tower(self) -> Array:
        return np.full_like(self.assignment, UNSERVED) if self.by_tower is None else self.by_tower

    @cached_property
    def n_in_service(self) -> int:
        """The people whom a UAV or a tower serves."""
        return self.n_served + (0 if self.by_tower is None else int((self.by_tower >= 0).sum()))

    @cached_property
    def in_service_by_tier(self) -> Array:
        """Of those, the people of the first priority, of the first two, and so on."""
        if self.scenario.users.priority is None:
            return np.array([self.n_in_service])
        return self.scenario.users.up_to_each_tier(~self.left_out)

    @property
    def left_out(self) -> Array:
        """For each user, whether neither a UAV nor a tower serves that one."""
        return (self.assignment == UNSERVED) & (self.tower == UNSERVED)

    @property
    def towers_are_full(self) -> bool:
        """Whether some are left out whom a tower reaches, so that it matters whom towers serve."""
        return bool((self.left_out & ~self.scenario.physics.is_beyond_any_tower).any())

    @cached_property
    def tower_loads(self) -> Array:
        """The power that each tower needs, as a share of its most."""
        scenario, towers = self.scenario, self.scenario.towers
        return towers.loads(scenario.links, scenario.radio, self.tower) if towers else np.zeros(0)

    @cached_property
    def trees(self) -> Trees | None:
        if self.parent is None:
            return None
        loss_db = self.scenario.hops.to_parents_db(self.fleet_m, self.parent)
        return Trees(self.scenario.hops.backhaul, self._load_bps, self.parent, loss_db)

    @property
    def _load_bps(self) -> Array:
        return np.pad(self.load_bps, (0, len(self.relays_m)))

    @property
    def is_connected(self) -> bool:
        return self.trees is None or self.trees.is_sound

    @property
    def highest_rate_bps(self) -> float:
        """The highest rate that the powers and the airtime allow."""
        rate_bps = self.powers.highest_rate_bps
        if self.trees is None or not self.n_served:
            return rate_bps
        if not self.trees.is_joined.all():
            return 0.0
        return min(rate_bps, self.scenario.radio.rate_bps / float(self.trees.airtime.max()))

    @property
    def powers(self) -> Powers:
        """All that follows for the UAVs' powers, whether they share channels or not."""
        return self._reuse or Powers(self)

    @cached_property
    def _reuse(self) -> Powers | None:
        return interfering(self)

    @property
    def channel(self) -> Array:
        return self.powers.channel

    @cached_property
    def power_w(self) -> Array:
        return self.powers.power_w

    @property
    def peak_w(self) -> float:
        return float(self.power_w.max(initial=0))

    @cached_property
    def loads(self) -> Array:
        return self.powers.loads

    @cached_property
    def peak_load(self) -> float:
        return self.powers.peak_load

    @cached_property
    def idle_loss(self) -> Array:
        """The loss to each idle place from its strongest UAV."""
        scenario, idle = self.scenario, self.scenario.idle
        if idle is None:
            return np.zeros(0)
        links, least = scenario.physics.of_the_idle.links, np.empty(len(idle))
        for rows in batches(len(idle), len(self)):
            least[rows] = links.table(self.positions_m, rows).min(axis=0, initial=np.inf)
        return least

    @cached_property
    def idle_missed(self) -> Array:
        """For each idle place, whether no station could serve even one person there."""
        if self.scenario.idle is None:
            return np.zeros(0, dtype=bool)
        power_w = self.scenario.physics.of_the_idle.budget.least_alone_w(self.idle_loss, len(self))
        is_missed = ~(power_w <= self.scenario.uav.max_power_w)
        if len(self) and not self.scenario.budget.can_steer:
            is_missed |= self.powers.margin_at(self.scenario.physics.of_the_idle.links)[1] < 1
        if self.scenario.towers:
            is_missed &= self.scenario.physics.of_the_idle.is_beyond_any_tower
        return is_missed

    @property
    def area_coverage(self) -> float | None:
        """The share of the area within the circles that have a UAV."""
        if self.circle_radius_m is None:
            return None
        area_m2 = np.ptp(self.scenario.bounds_m[:, :2], axis=0).prod()
        return float(len(self) * np.pi * self.circle_radius_m**2 / max(area_m2, 1e-300))

    @property
    def airspace_faults(self) -> list[str]:
        """Each rule on positions that is broken."""
        return self.scenario.airspace.faults(self.fleet_m)

    @property
    def within_limits(self) -> bool:
        within_cap = self.peak_w <= self.scenario.uav.max_power_w
        is_a_plan = len(self) > 0 or self.n_in_service > 0
        if not (is_a_plan and within_cap and (self.tower_loads <= 1).all()):
            return False
        return not self.airspace_faults and self.is_connected

    def is_as_safe_as(self, other: Layout) -> bool:
        """Whether it keeps every limit, and no less headroom than `other` where that is scarce."""
        if not self.within_limits:
            return False
        return self.powers.headroom_db >= min(other.powers.headroom_db, SCARCE_HEADROOM_DB)

    def serves(self, n_users: int | Array) -> bool:
        """Whether so many are served, in all or by tier, within every limit and own constraint."""
        served = self.in_service_by_tier if np.ndim(n_users) else self.n_in_service
        return bool(np.all(served >= n_users)) and self.within_limits and not self.own_violation

    def only(self, uavs: Array) -> Layout:
        """The same with only those of `uavs` that serve someone. They get the others' band."""
        served = np.isin(self.assignment, uavs)
        busy, renumbered = np.unique(self.assignment[served], return_inverse=True)
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[served] = renumbered
        channel = None if self.given_channel is None else self.given_channel[busy]
        at_m = self.positions_m[busy]
        return Layout(self.scenario, at_m, assignment, channel, by_tower=self.by_tower)

    def among(self, everyone: Scenario, chosen: Array, by_tower: Array | None) -> Layout:
        """This layout, which is for the `chosen` users of `everyone`, as one for all of those."""
        assignment = np.full(len(everyone.users), UNSERVED)
        assignment[chosen] = self.assignment
        return replace(self, scenario=everyone, assignment=assignment, by_tower=by_tower)

    def renumbered(self, order: Array) -> Layout:
        """UAV `order[k]` becomes UAV k. The relays must stay last."""
        number, k = np.argsort(order), len(self)
        parent = self.parent
        if parent is not None:
            is_a_uav = (parent[order] >= 0) & (parent[order] < len(order))
            parent = np.where(is_a_uav, number[parent[order] * is_a_uav], parent[order])
        return replace(
            self,
            positions_m=self.fleet_m[order[:k]],
            relays_m=self.fleet_m[order[k:]],
            assignment=np.append(number, UNSERVED)[self.assignment],
            given_channel=self.channel[order[:k]] if self.powers.interfere else None,
            parent=parent,
        )

    def with_more_users(self, scenario: Scenario) -> Layout:
        """The same in a scenario that has further users after these, whom nobody serves yet."""
        is_old, radio = np.arange(len(scenario.users)) < len(self.assignment), self.scenario.radio
        by_tower = None
        if self.by_tower is not None:
            by_tower = np.append(self.by_tower, np.full((~is_old).sum(), UNSERVED))
        return self.among(
            scenario.at_rate(radio.rate_bps).on_channels(radio.channels), is_old, by_tower
        )

    def networked(self) -> Layout:
        """With parents chosen afresh, and the UAVs that serve nobody as relays."""
        serving = self.only(np.arange(len(self)))
        layout = replace(
            self,
            positions_m=serving.positions_m,
            assignment=serving.assignment,
            given_channel=serving.given_channel,
            relays_m=np.vstack([self.positions_m[self.users_per_uav == 0], self.relays_m]),
        )
        if not layout.n_uavs:
            return replace(layout, parent=None)
        hops = self.scenario.hops
        trees = Trees.chosen(hops.backhaul, hops.candidates(layout.fleet_m), layout._load_bps)
        return replace(layout, parent=trees.parent)

    def without_idle(self) -> Layout:
        """Without the UAVs that neither serve nor relay, unless a user's Problem placed them."""
        stay = self.own_violation is not None
        if self.parent is None:
            return self if stay else self.only(np.arange(len(self)))
        layout = self.networked() if 0 in self.users_per_uav else self
        assert layout.trees is not None and layout.parent is not None
        is_used = (layout.trees.traffic_bps > 0) | (np.arange(layout.n_uavs) < len(layout))
        if stay or is_used.all() or not layout.trees.is_joined[: len(layout)].all():
            return layout
        parent = layout.parent[is_used]
        parent -= np.searchsorted(np.flatnonzero(~is_used), parent)
        return replace(layout, relays_m=layout.fleet_m[is_used][len(layout) :], parent=parent)

    def trimmed(self) -> Layout:
        """The same with only those users whom their UAVs can afford, and the backhaul can carry."""
        layout = self
        while layout.n_served:
            is_over = layout.peak_w > self.scenario.uav.max_power_w
            kept = layout.powers.affordable if is_over else layout.carried
            if len(kept) == len(layout.served):
                break
            layout = layout.serving(kept).without_idle()
        return layout

    def within_reach(self) -> Layout:
        """The same without the users whom their UAVs cannot reach."""
        assignment = self.assignment.copy()
        assignment[self.out_of_reach] = UNSERVED
        return replace(self, assignment=assignment) if len(self.out_of_reach) else self

    def serving(self, kept: Array) -> Layout:
        """The same for only the `kept` ones of its users, on the same channels."""
        assignment = np.full_like(self.assignment, UNSERVED)
        assignment[kept] = self.assignment[kept]
        return replace(self, assignment=assignment, given_channel=self.channel)

    @property
    def carried(self) -> Array:
        """The users whose rate reaches a gateway. They come by priority, and then by cost."""
        if self.trees is None or self.trees.is_sound:
            return self.served
        multiple = self.scenario.budget.units[self.served] / self.scenario.users.people[self.served]
        keys = self.loss, multiple, self.scenario.users.tier[self.served]
        users = self.served[np.lexsort([*keys, self.assignment[self.served]])]
        uav, heads = self.assignment[users], self.units_per_uav
        place = np.cumsum(self.scenario.budget.units[users]) - (np.cumsum(heads) - heads)[uav]
        return users[place <= heads[uav] * self.trees.carried[uav] + _SUMMING_ERROR]
