"""The answer: where the UAVs hover, whom they serve, and what is proved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from uavopt.errors import plain
from uavopt.model.arrays import Array, nearest
from uavopt.model.claims import (
    Claim,
    claim,
    of_a_broken_fleet,
    residents_in_words,
    unknown_to_the_bound,
    without_uavs,
)
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED, everyone
from uavopt.model.rotation import Rotation
from uavopt.model.scenario import Scenario
from uavopt.model.terms import NO_TERMS, Terms

T = TypeVar("T")
GIVEN = "given"  # the method of a plan whose fleet was given, and only evaluated
STATUSES = ("optimal", "feasible", "partial", "not_found", "infeasible")


def gathered_once(gather: Callable[[Plan], T]) -> Callable[[Plan], T]:
    """For what several outputs ask of a plan. Only its `snapshot` remembers the answer."""

    @wraps(gather)
    def once(plan: Plan) -> T:
        known = vars(plan).get("_gathered", {})
        if gather not in known:
            known[gather] = gather(plan)
        return known[gather]

    return once


@dataclass(frozen=True)
class Attempt:
    """What happened at a fleet size of `uavs`.

    `peak_w` is the highest power reached, `served` the number of users with a UAV, and `ok` whether
    that was enough within every limit.
    """

    uavs: int
    peak_w: float
    served: int
    ok: bool


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A fleet of K UAVs for a scenario of n users.

    status        one of `STATUSES`: see docs/outputs.md
    method, seed  how it was found; `history` has an `Attempt` for each fleet size that was tried
    positions_m   x, y and height of each UAV: (K, 3)
    power_w       each UAV's transmit power: (K,)
    assignment    each user's UAV, or −1 if none serves them: (n,). `tower` is the same for towers
    lower_bound   a fleet size below which it is proved that not everyone can be served, and None if
                  no size will do
    certificate   the weights of that proof, each (n,), by fleet size
    channel       each UAV's channel, from 0, or −1 for a relay: (K,)
    parent        with backhaul: the UAV that each links to, or K plus a gateway's number: (K,).
                  The relays, which serve nobody, are the last UAVs
    rotation      with an endurance: the aircraft and batteries that hold those K places, and when
    """

    scenario: Scenario
    status: str
    method: str
    seed: int
    positions_m: Array
    power_w: Array
    assignment: Array
    lower_bound: int | None
    certificate: Mapping[int, Array] = field(default_factory=dict)
    history: tuple[Attempt, ...] = ()
    reason: str = ""  # why not everyone is served, and what would change that
    warnings: tuple[str, ...] = ()
    circle_radius_m: float | None = None
    area_coverage: float | None = None
    launch: tuple[float, float] | None = None  # (lat, lon), unless `area.bases` has them
    search: str = "anneal"  # what the joint method ran at each fleet size
    group_size: int | None = (
        None  # if the proof took neighbours together: see `AggregatedDemand.to_prove`
    )
    shared_channels: int | None = None  # how many the UAVs share, unless each has its own
    channel: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    effort: float = 1.0  # by which the work of the search and of the proof was multiplied
    by_cases: tuple[int, ...] = ()  # the sizes whose proof goes through cases: see docs/proof.md
    needed: int | None = None  # the people to be served, where only a share was asked for
    share_bound: int | None = None  # as `lower_bound`, for so many
    woken: int = 0  # the last so many users stand for idle places that would have been missed
    steered: int | None = None  # people who must be kept from a stronger UAV than their own
    own_violation: float | None = None  # as in `Layout`. Only with it may a UAV serve nobody
    parent: Array | None = None
    rotation: Rotation | None = None
    # Each user's tower, where the search chose. The bound then holds for any such choice. With
    # none, the towers choose in the order of their list, and the bound is for those they leave.
    by_tower: Array | None = None
    terms: Terms = NO_TERMS  # the stock, the positions to keep and the share that must survive

    def __post_init__(self) -> None:
        if self.shared_channels is None:
            channel = np.arange(self.n_uavs)
            channel[self.n_uavs - self.n_relays :] = -1
            object.__setattr__(self, "channel", channel)

    def snapshot(self) -> Plan:
        """A copy for a task during which its arrays do not change: see `gathered_once`."""
        copy = replace(self)
        vars(copy)["_gathered"] = {}
        return copy

    @property
    @gathered_once
    def layout(self) -> Layout:
        """The positions and the assignment, from which the model works out all else afresh."""
        scenario = self.scenario
        if scenario.budget.can_steer:
            scenario = scenario.on_channels(self.shared_channels or "each")
        k = self.n_uavs - self.n_relays
        return Layout(
            scenario,
            self.positions_m[:k],
            self.assignment,
            self.channel[:k],
            circle_radius_m=self.circle_radius_m,
            own_violation=self.own_violation,
            relays_m=self.positions_m[k:],
            parent=self.parent,
            by_tower=self.tower if scenario.towers else None,
        )

    @property
    def tower(self) -> Array:
        return self.scenario.physics.by_tower_as_listed if self.by_tower is None else self.by_tower

    @property
    @gathered_once
    def beyond_towers(self) -> Plan | None:
        """The plan for those whom no tower serves, if there are any."""
        is_left = self.tower == UNSERVED
        if (left := self.scenario.only(is_left)) is None or left is self.scenario:
            return self if left else None
        return replace(self, scenario=left, assignment=self.assignment[is_left], by_tower=None)

    @property
    def was(self) -> Array:
        """Each station's number in the plan that was to be kept, or −1 if it is new: (K,)."""
        return self.terms.was(self.positions_m)

    @property
    @gathered_once
    def tethered(self) -> Array:
        """Whether each station hangs on a cable: (K,)."""
        return self.scenario.airspace.tethered(self.positions_m)

    @property
    def facilities_in_use(self) -> dict[str, list[int]]:
        """The numbers of those that the plan takes, for each kind of `scenario.on_the_ground`."""
        scenario, trees, at_m = self.scenario, self.layout.trees, self.positions_m
        used: dict[str, Any] = {"tower": self.tower[self.tower != UNSERVED]}
        used["gateway"] = trees.gateways_in_use if trees else []
        if tethers := scenario.area.tethers:
            used["tether"] = nearest(tethers.xy_m, at_m[self.tethered])
        if self.rotation:
            used["base"] = self.rotation.roster["base"]
        elif bases := scenario.area.bases:
            used["base"] = nearest(bases.xy_m, at_m[~self.tethered])
        return {kind: np.unique(used[kind]).tolist() for kind in scenario.on_the_ground}

    @property
    def n_relays(self) -> int:
        return 0 if self.parent is None else max(self.n_uavs - 1 - int(self.assignment.max()), 0)

    @property
    def channels(self) -> int:
        """Into how many equal channels the band is cut."""
        return self.shared_channels or self.n_uavs - self.n_relays

    @property
    def headroom_db(self) -> float:
        """By how much the interference could grow before no powers would do."""
        return self.layout.powers.headroom_db

    @property
    def n_uavs(self) -> int:
        return len(self.positions_m)

    @property
    def n_served(self) -> int:
        return self.layout.n_served + self.n_by_towers

    @property
    def n_by_towers(self) -> int:
        return int((self.tower != UNSERVED).sum())

    @property
    def n_residents(self) -> int | None:
        """All who were counted, where the users are only a share of them."""
        return round(everyone(self.scenario.users, self.scenario.idle).residents.sum()) or None

    @property
    @gathered_once
    def n_residents_unserved(self) -> int | None:
        """About how many of those a usable plan leaves without service.

        A row's residents fare as its users do. Those of an idle place have no service if it is out
        of reach, and otherwise fare as the nearest user does.
        """
        if not (self.usable and self.n_residents):
            return None
        users, idle = self.scenario.users, self.scenario.idle
        is_unserved = (self.assignment == UNSERVED) & (self.tower == UNSERVED)
        if not is_unserved.any():
            return 0  # a plan for everyone keeps the idle places within reach
        unserved = users.residents[is_unserved].sum()
        if idle:
            follows_unserved = is_unserved[nearest(users.xy_m, idle.xy_m)[:, 0]]
            unserved += idle.residents[self.layout.idle_missed | follows_unserved].sum()
        return round(float(unserved))

    @property
    def users_per_uav(self) -> Array:
        return np.pad(self.layout.users_per_uav, (0, self.n_relays))

    @property
    def ground_m(self) -> Array:
        """The ground beneath each UAV, which is 0 with no terrain: (K,)."""
        ground = self.scenario.ground
        return np.zeros(self.n_uavs) if ground is None else ground.height_m(self.positions_m)

    @property
    def longest_link_m(self) -> float:
        """The greatest horizontal distance between a user and its UAV."""
        return float(self.layout.distance_m.max(initial=0))

    @property
    def highest_loss_db(self) -> float:
        """The greatest loss between a user and its UAV, less the antennas' gain."""
        return float(max(self.layout.loss_db, default=0))

    @property
    def usable(self) -> bool:
        """Whether the plan keeps every limit."""
        return self.status in ("optimal", "feasible", "partial")

    @property
    def summary(self) -> str:
        """The answer in a few words. Where they count users, the residents follow."""
        counts_users = self.status == "partial" or self.needed or self.n_by_towers
        if not (counts_users and self.n_residents) or self.n_residents_unserved is None:
            return self.claim.headline
        residents = residents_in_words(self.n_residents_unserved, self.n_residents)
        return f"{self.claim.headline}; {residents}"

    @property
    @gathered_once
    def claim(self) -> Claim:
        left = self.beyond_towers
        if left is None or (self.usable and not self.n_uavs):
            return without_uavs(self.n_by_towers, len(self.assignment), is_enough=not self.reason)
        if self.method == GIVEN and not self.usable:
            return of_a_broken_fleet(self.layout)
        bounds = self.lower_bound, self.needed, self.share_bound
        return claim(
            left.layout,
            self.status,
            *bounds,
            self.woken,
            self.n_by_towers,
            self.by_tower is not None,
            unknown_to_the_bound(self.scenario, self.terms),
        )

    def __repr__(self) -> str:
        return f"<Plan for {plain(self.scenario.name)}: {self.summary}>"
