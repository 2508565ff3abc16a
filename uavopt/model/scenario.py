"""Everything that a plan is made for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from uavopt.display import as_html
from uavopt.errors import InputError, plain, some
from uavopt.lazy_imports import shapely
from uavopt.model.arrays import ROUNDING, Array, Span
from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.backhaul.hops import Hops
from uavopt.model.ground.laid_terrain import LaidTerrain
from uavopt.model.ground.terrain import Terrain
from uavopt.model.listing import Listing
from uavopt.model.loss.channels import Channel
from uavopt.model.loss.links import Links
from uavopt.model.loss.loss_table import LossTable
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import EVERYONE, UNSERVED, Chosen, Users, check_count, everyone
from uavopt.model.physics import Physics
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.kinds import interfering
from uavopt.model.power.powers import Powers
from uavopt.model.power.radio import Radio
from uavopt.model.power.service import Service
from uavopt.model.since_version import added
from uavopt.model.space.airspace import Airspace
from uavopt.model.space.area import Area
from uavopt.model.space.projection import Projection
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.space.uav import Uav
from uavopt.model.space.zones import Zone
from uavopt.model.towers import Towers
from uavopt.model.units import si


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Who is to be served, and by what. `uavopt.load` makes one from a file.

    users, area  the people, and the rectangle in which UAVs may fly
    uav, radio   the settings of the same names
    channel      your own path-loss model, in place of the one that `radio` names
    projection   how metres relate to latitude and longitude, if they do
    name         the title of maps and reports
    warnings     what was left out or assumed while reading
    sources      the files that were read, which are never overwritten
    terrain      the ground, if it is not level. Heights of UAVs are above the ground beneath them
    reading      what a file was taken to say, such as "29 rows, each one person, outdoors"
    empty_rows   the names of its rows that gave no user, by their numbers
    idle         a person at each place that `users.share` left with no user. They are no load, but
                 a plan for everyone keeps them within reach
    losses       your own losses from some sites, in place of any channel
    backhaul     the gateways that every UAV must reach, if that is to be planned
    towers       those that still work. The people whom they serve need no UAV
    delays       has no effect. It is there for programs that were written for release 1.2
    listings     how the lists of towers, gateways, bases and sites were understood, by kind

    Whatever needs the physics asks `airspace`, `links` or `budget`. Losses are plain ratios
    unless their name ends in `_db`.

    >>> scenario = Scenario(Users([0, 200], [0, 0]), Area((0, 200), (0, 0)))
    >>> scenario.power_w(np.array([[100, 0, 60]]), assignment=np.array([0, 0])).round(8)
    array([7.5e-07])
    """

    users: Users
    area: Area
    uav: Uav = field(default_factory=Uav)
    radio: Radio = field(default_factory=Radio)
    channel: Channel | None = None
    projection: Projection | None = None
    name: str = "scenario"
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)
    terrain: Terrain | None = added(None)
    reading: str = field(default="", repr=False)
    empty_rows: Mapping[int, str] = field(default_factory=dict, repr=False)
    idle: Users | None = field(default=None, repr=False)
    losses: LossTable | None = added(None, version=3)
    backhaul: Backhaul | None = added(None, version=3)
    towers: Towers | None = added(None, version=3)
    delays: Array | None = field(default=None, repr=False)
    listings: Mapping[str, Listing] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.terrain is not None and not isinstance(self.terrain, Terrain):
            raise InputError("a Scenario's terrain is a Terrain; to read files, use uavopt.load()")
        if self.losses is not None:
            self._bind(self.losses)
        if self.towers is not None and self.losses is not None:
            raise InputError("your own losses say nothing of towers; leave out one or the other")
        if self.area.tethers is not None and self.losses is not None:
            raise InputError("your own losses say nothing of tethers; leave out one or the other")
        if self.ground is not None:
            self.ground.require_under(self.area, self.on_the_ground)
        self._require_open_bases()
        self.airspace.require_room()
        if self.channel is not None:
            self.physics.level_ground.propagation.check(self.bounds_m)

    def _require_open_bases(self) -> None:
        """With no endurance, the pads may simply be moved to the zone's edge."""
        if not (self.area.bases and self.uav.endurance_min):
            return
        bases_m = self.area.bases.xy_m
        for base in np.flatnonzero(self.area.in_outline(bases_m)):
            for zone in self.zones_over(bases_m[base], self.uav.altitude_m[0]):
                which = f"{self.area.bases.name[base]} at {self.spelt(bases_m[base])}".strip()
                raise InputError(
                    f"base {base} lies in or under no-fly {zone.label}, so no aircraft may take "
                    f"off there; move the base {which}, or leave it out"
                )

    def timed_anew(self) -> Scenario:
        """One from a plan file of release 1.2, but with flights as autopilots fly them."""
        if self.uav.timing.has_inertia:
            return self
        return replace(self, uav=self.uav.timed(with_inertia=True))

    def zones_over(self, xy_m: Array, height_m: float) -> list[Zone]:
        """The zones that bar a climb from the point (2,) to `height_m`."""
        if not self.area.no_fly:
            return []
        ground_m = self.ground.height_m(xy_m) if self.ground else None
        over = compress(self.area.volumes, shapely.intersects_xy(self.area.no_fly, *xy_m))
        return [one for one in over if one.bars_climb(ground_m, height_m, self.uav.altitude_m[1])]

    def _bind(self, losses: LossTable) -> None:
        if not isinstance(losses, LossTable) or self.channel is not None:
            raise InputError("give losses= a uavopt.model.LossTable, and then no channel=")
        people = everyone(self.users, self.idle)
        object.__setattr__(self, "losses", losses.bound_to(people, list(self.empty_rows)))
        if self.area.sites is None or not np.array_equal(self.area.sites.points_m, losses.sites_m):
            object.__setattr__(self, "area", replace(self.area, sites=losses.sites))

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone, without what has been worked out and remembered."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def __repr__(self) -> str:
        facts = ". ".join(f"{name}: {fact}" for name, fact in self._facts().items())
        return plain(f"<Scenario {self.name}. {facts}>")

    def _repr_html_(self) -> str:
        warnings = "\n".join(f"Warning: {plain(text)}" for text in self.warnings)
        return as_html([{"Scenario": self.name} | self._facts(), warnings])

    def _facts(self) -> dict[str, str]:
        """What was asked, in words. It works nothing out, so that it is quick at any size."""
        area, radio, uav = self.area, self.radio, self.uav
        facts = {
            "Users": f"{len(self.users):,}, of whom {self.users.indoor.sum():,} indoors",
            "Area": f"{np.ptp(area.x_m):,.0f} × {np.ptp(area.y_m):,.0f} m",
            "Radio": f"{si(radio.rate_bps, 'bit/s')} a user, in {si(radio.bandwidth_hz, 'Hz')} at "
            + si(radio.frequency_hz, "Hz"),
            "Each UAV": f"at most {si(uav.max_power_w, 'W')}, "
            + "{:g} to {:g} m high".format(*uav.altitude_m),
        }
        if uav.endurance_min:
            facts["Endurance"] = f"{uav.endurance_min:g} min"
        if self.terrain is not None:
            facts["Terrain"] = "{:,.0f} to {:,.0f} m".format(*self.terrain.span_m)
        if self.losses is not None or self.channel is not None:
            facts["Losses"] = "your own"
        if area.sites or area.grid_m:
            sites = area.sites and some(len(area.sites.x_m), "site")
            facts["Positions"] = sites or f"a grid of {area.grid_m:g} m"
        if area.no_fly:
            facts["No-fly zones"] = f"{len(area.no_fly):,}"
        on_the_ground = self.on_the_ground.items()
        return facts | {f"{kind.title()}s": f"{len(one.x_m):,}" for kind, one in on_the_ground}

    @property
    def on_the_ground(self) -> dict[str, Sites]:
        """The bases, the towers, the gateways and the tethers, as far as there are any."""
        kinds = {
            "base": self.area.bases,
            "tower": self.towers.sites if self.towers else None,
            "gateway": self.backhaul.gateways if self.backhaul else None,
            "tether": self.area.tethers,
        }
        return {kind: sites for kind, sites in kinds.items() if sites}

    @property
    def has_bases_outside(self) -> bool:
        """Whether a position beyond the area might be within range where none inside it is."""
        bases = self.area.bases if self.uav.endurance_min else None
        return bases is not None and not self.area.holds(bases.xy_m).all()

    def spelt(self, xy_m: Array) -> str:
        """A point as a planner would type it."""
        if self.projection is None:
            return f"x = {xy_m[0]:z,.0f} m, y = {xy_m[1]:z,.0f} m"
        (lon,), (lat,) = self.projection.to_degrees(xy_m[:1], xy_m[1:2])
        return f"{lat:.5f},{lon:.5f}"

    # What follows from the fields stands beside them, in `physics`. These are its main parts.

    @cached_property
    def physics(self) -> Physics:
        return Physics(**{one.name: getattr(self, one.name) for one in fields(Physics)})

    @property
    def airspace(self) -> Airspace:
        """Where a UAV may be."""
        return self.physics.airspace

    @property
    def ground(self) -> LaidTerrain | None:
        """The terrain, laid under these metres and users."""
        return self.physics.ground

    @property
    def links(self) -> Links:
        """What a link loses, and at least how much over a region."""
        return self.physics.links

    @property
    def budget(self) -> PowerBudget:
        """What power a layout needs, and what one more user costs."""
        return self.physics.budget

    @property
    def hops(self) -> Hops:
        """What a link of the backhaul loses."""
        return self.physics.hops

    @property
    def places(self) -> Places:
        """Which users are alike in every way."""
        return self.physics.places

    @property
    def by_tower(self) -> Array:
        """Each user's tower or −1, if each tower in turn takes the cheapest. A plan may differ."""
        return self.physics.by_tower

    @property
    def has_default_grid(self) -> bool:
        """Whether the sites were not asked for, but only laid for the search."""
        return self.area.grid_m is None and isinstance(self.airspace.sites, Grid)

    # Like questions. They share the losses that have been traced, as far as those still hold.

    @property
    def beyond_towers(self) -> Scenario | None:
        """The same for those whom `by_tower` leaves, if there are any."""
        return self.only(self.by_tower == UNSERVED)

    def only(self, is_left: Array) -> Scenario | None:
        """The same with no towers, for the users who are left to the UAVs, if there are any."""
        if not is_left.any() or (self.towers is None and is_left.all()):
            return self if is_left.any() else None
        idle = None
        if self.idle and (is_beyond := self.physics.of_the_idle.is_beyond_any_tower).any():
            idle = self.idle.only(is_beyond)
        return self.of(self.users.only(is_left), idle=idle, towers=None)

    def at_rate(self, rate_bps: float) -> Scenario:
        return self._with_radio(replace(self.radio, rate_bps=rate_bps))

    def on_channels(self, channels: int | str) -> Scenario:
        return self._with_radio(replace(self.radio, channels=channels))

    def _with_radio(self, radio: Radio) -> Scenario:
        if radio == self.radio:
            return self
        other = replace(self, radio=radio)
        other.physics.links = replace(self.links, unaffordable=other.budget.unaffordable_loss)
        return other

    def of(self, users: Users, sharing: bool = False, **changes: Any) -> Scenario:
        """The same for other users, on the same grid. With `sharing` they begin with these."""
        area = self.area
        if isinstance(sites := self.airspace.sites, Grid) and self.has_default_grid:
            area = replace(area, laid_grid=sites)
        changes.setdefault("idle", None)
        other = replace(self, users=users, area=area, **changes)
        if sharing and not self.links.has_slopes:
            table = self.links.shortlist.for_more(other.links.source, other.places)
            other.physics.links = replace(other.links, remembered=table)
        return other

    def with_users_at(self, chosen: Array) -> Scenario:
        """The same with a user at each of the `chosen` idle places, after the others."""
        assert self.idle is not None
        more = self.idle.only(chosen)
        check_count(len(self.users) + len(more))
        rows = set(more.row.tolist())
        return self.of(
            everyone(self.users, more),
            sharing=True,
            idle=None if chosen.all() else self.idle.only(~chosen),
            empty_rows={row: name for row, name in self.empty_rows.items() if row not in rows},
        )

    # Short ways to the answers, for notebooks and for Problems of your own.

    @property
    def bounds_m(self) -> Array:
        """The lowest and the highest corner of the space that UAVs may use: (2, 3)."""
        return self.airspace.bounds_m

    @property
    def sites_m(self) -> Array:
        """All allowed positions, where they are finitely many: (s, 3)."""
        return self.airspace.listed_m

    def loss(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user, or to `users`: (..., k, n)."""
        return self.links.table(positions_m, users)

    def link_loss(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """The loss from the i-th position (n, 3) to the i-th user: (n,)."""
        return self.links.paired(positions_m, users)

    def loss_at(self, r_m: Array, h_m: Array, users: Chosen = EVERYONE) -> Array:
        return self.links.within_reach(self.physics.level_ground.loss_at(r_m, h_m, users))

    def min_loss_at(self, r_m: Span, h_m: Span, users: Chosen = EVERYONE) -> Array:
        return self.links.within_reach(self.physics.level_ground.least(r_m, h_m, users), ROUNDING)

    def min_loss(self, low_m: Array, high_m: Array, users: Chosen = EVERYONE) -> Array:
        return self.links.least(low_m, high_m, users)

    @property
    def best_loss(self) -> Array:
        return self.links.best

    @property
    def has_loss_bound(self) -> bool:
        return self.links.source.has_bound

    def power_w(self, positions_m: Array, assignment: Array) -> Array:
        """The power (K,) of UAVs at `positions_m` (K, 3). `assignment` (n,) is each user's UAV."""
        spent_w = self.user_power_w(positions_m, assignment)
        return Service(self, positions_m, assignment).per_uav(spent_w)

    def user_power_w(self, positions_m: Array, assignment: Array) -> Array:
        """As `power_w`, but what is spent on each user: (n,)."""
        service = Service(self, positions_m, assignment)
        if self.backhaul is not None:  # relays take no part of the band
            busy, renumbered = np.unique(np.append(assignment, UNSERVED), return_inverse=True)
            service = Service(self, positions_m[busy[1:]], renumbered[:-1] + UNSERVED)
        return (interfering(service) or Powers(service)).user_power_w
