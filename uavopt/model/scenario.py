"""Everything that a plan is made for, and the door to the physics."""

from __future__ import annotations

import copy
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
from uavopt.model.loss.buildings import EntryLoss
from uavopt.model.loss.channels import Channel
from uavopt.model.loss.level_ground import LevelGround
from uavopt.model.loss.links import Links
from uavopt.model.loss.loss_table import GivenLosses, LossTable
from uavopt.model.loss.over_terrain import OverTerrain
from uavopt.model.loss.propagation import Propagation
from uavopt.model.loss.shadowed import USUAL_SHADOWING_DB, Shadowed
from uavopt.model.loss.site_table import SiteTable
from uavopt.model.loss.source import Source
from uavopt.model.loss.tabulated import Tabulated, tabulated
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import EVERYONE, UNSERVED, Chosen, Users, check_count, everyone
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.powers import Powers
from uavopt.model.power.radio import Radio
from uavopt.model.power.reuse import Reuse
from uavopt.model.power.service import Service
from uavopt.model.since_version import added
from uavopt.model.space.airspace import Airspace
from uavopt.model.space.area import Area
from uavopt.model.space.default_grid import default_grid, level_m
from uavopt.model.space.flight_range import FlightRange
from uavopt.model.space.projection import Projection
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.space.uav import Uav
from uavopt.model.space.zones import Zone
from uavopt.model.towers import Towers
from uavopt.model.units import si

# The most sites whose losses are remembered, and links from them to places, at 12 bytes each.
_SHORTLIST_POINTS, _SHORTLIST_LINKS = 50_000, 32_000_000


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
        if self.ground is not None:
            self.ground.require_under(self.area, self.on_the_ground)
        self._require_open_bases()
        self.airspace.require_room()
        if self.channel is not None:
            self._level_ground.propagation.check(self.bounds_m)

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
        """The bases, the towers and the gateways, as far as there are any."""
        kinds = {
            "base": self.area.bases,
            "tower": self.towers.sites if self.towers else None,
            "gateway": self.backhaul.gateways if self.backhaul else None,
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

    @cached_property
    def airspace(self) -> Airspace:
        """Where a UAV may be."""
        area = self.area
        sites: Sites | Grid | None = area.sites
        if area.grid_m:
            sites = Grid(area.x_m, area.y_m, area.grid_m)
        elif sites is None and area.grid_m is None and self.terrain is not None:
            sites = area.laid_grid or self._default_grid
        airspace = Airspace(area, self.uav, sites, self.ground.height_m if self.ground else None)
        if not self.uav.endurance_min:
            return airspace
        bases_m = area.bases.xy_m if area.bases else None
        flight_range = FlightRange(self.uav, bases_m, airspace.ground_m)
        return replace(airspace, flight_range=flight_range)

    @cached_property
    def ground(self) -> LaidTerrain | None:
        return (
            None if self.terrain is None else LaidTerrain(self.terrain, self.projection, self.users)
        )

    @cached_property
    def links(self) -> Links:
        """What a link loses, and at least how much over a region."""
        source, table = self._source, None
        if self.airspace.sites is not None or not source.follows_distance:
            sites = self.airspace.sites or self._default_grid
            xy_m = sites.thinned(
                min(_SHORTLIST_POINTS, _SHORTLIST_LINKS // len(self.places.leaders))
            )
            table = SiteTable(source, xy_m, self.airspace, self.places)
        return Links(self.users, self.airspace, source, self.budget.unaffordable_loss, table)

    @cached_property
    def hops(self) -> Hops:
        """What a link of the backhaul loses."""
        assert self.backhaul is not None
        return Hops(self.backhaul, self.ground)

    @cached_property
    def by_tower(self) -> Array:
        """Each user's tower or −1, if each tower in turn takes the cheapest. A plan may differ."""
        if self.towers is None:
            return np.full(len(self.users), UNSERVED)
        return self.towers.serving(self.links, self.radio)

    @cached_property
    def by_tower_as_listed(self) -> Array:
        """The same if the turns are those of the list, as in plan files up to version 3."""
        if self.towers is None or len(self.towers) == 1:
            return self.by_tower
        return self.towers.serving(self.links, self.radio, turns=np.arange(len(self.towers)))

    @cached_property
    def beyond_towers(self) -> Scenario | None:
        """The same for those whom `by_tower` leaves, if there are any."""
        return self.only(self.by_tower == UNSERVED)

    def only(self, is_left: Array) -> Scenario | None:
        """The same with no towers, for the users who are left to the UAVs, if there are any."""
        if not is_left.any() or (self.towers is None and is_left.all()):
            return self if is_left.any() else None
        left, is_idle = self.of(self.users.only(is_left)), self.idle_beyond_towers
        idle = self.idle.only(is_idle) if self.idle and is_idle.any() else None
        return replace(left, idle=idle, towers=None)

    @cached_property
    def is_beyond_any_tower(self) -> Array:
        """For each user, whether no tower could serve even that one alone."""
        if self.towers is None:
            return np.ones(len(self.users), dtype=bool)
        return self.towers.serving(self.links, self.radio, as_load=False) == UNSERVED

    @cached_property
    def idle_beyond_towers(self) -> Array:
        """The same for each idle place."""
        return np.zeros(0, bool) if self.idle is None else self.of(self.idle).is_beyond_any_tower

    @property
    def _source(self) -> Source:
        if self.losses is not None:
            return GivenLosses(self.losses, self.users, self.radio.gain_db, self.radio.most_loss)
        level = self._level_ground
        return level if self.ground is None else OverTerrain(level.propagation, self.ground)

    @cached_property
    def _level_ground(self) -> LevelGround:
        radio = self.radio
        channel = radio.channel if self.channel is None else self.channel
        shadow_db = 0.0 if self.channel is None else radio.shadow_db
        terms = radio.frequency_hz, radio.gain_db, radio.most_loss, shadow_db
        return LevelGround(Propagation(self.users, channel, *terms), self.bounds_m)

    @cached_property
    def places(self) -> Places:
        return Places.of(self.users, by_row=self.losses is not None)

    @property
    def _default_grid(self) -> Grid:
        xy_m = everyone(self.users.only(self.places.leaders), self.idle).xy_m
        if self.backhaul is not None:
            xy_m = np.vstack([xy_m, self.backhaul.gateways_near_m(xy_m)])
        return default_grid(self.area, xy_m, self.ground.height_m if self.ground else level_m)

    @property
    def has_default_grid(self) -> bool:
        """Whether the sites were not asked for, so that a planner may add others."""
        return self.area.grid_m is None and isinstance(self.airspace.sites, Grid)

    def with_more_sites(self, xy_m: Array) -> Scenario:
        grid = self.airspace.sites
        assert isinstance(grid, Grid)
        grid = replace(grid, more_m=(*grid.more_m, *map(tuple, xy_m.tolist())))
        return replace(self, area=replace(self.area, laid_grid=grid))

    def at_rate(self, rate_bps: float) -> Scenario:
        """The same at another rate. It shares the losses that have been traced."""
        is_same = rate_bps == self.radio.rate_bps
        return self if is_same else self._sharing_losses(replace(self.radio, rate_bps=rate_bps))

    def on_channels(self, channels: int | str) -> Scenario:
        """The same with another `radio.channels`."""
        is_same = channels == self.radio.channels
        return self if is_same else self._sharing_losses(replace(self.radio, channels=channels))

    def _sharing_losses(self, radio: Radio) -> Scenario:
        other = replace(self, radio=radio)
        vars(other)["links"] = replace(self.links, unaffordable=other.budget.unaffordable_loss)
        return other

    def of(self, users: Users, sharing: bool = False) -> Scenario:
        """The same for other users, on the same grid.

        With `sharing` they begin with this scenario's, whose traced losses are then kept.
        """
        area = self.area
        if isinstance(sites := self.airspace.sites, Grid) and self.has_default_grid:
            area = replace(area, laid_grid=sites)
        other = replace(self, users=users, area=area, idle=None)
        if sharing and not self.links.has_slopes:
            table = self.links.shortlist.for_more(other.links.source, other.places)
            vars(other)["links"] = replace(other.links, remembered=table)
        return other

    def with_users_at(self, chosen: Array) -> Scenario:
        """The same with the `chosen` of the idle places as further users, after the others."""
        assert self.idle is not None
        woken = self.idle.only(chosen)
        check_count(len(self.users) + len(woken))
        other = self.of(everyone(self.users, woken), sharing=True)
        rows = set(woken.row.tolist())
        vars(other).update(
            idle=None if chosen.all() else self.idle.only(~chosen),
            empty_rows={row: name for row, name in self.empty_rows.items() if row not in rows},
        )
        return other

    def shadowed(self, from_m: Array, users: Array, rng: np.random.Generator) -> Scenario:
        """The same with one draw of shadowing and walls about the median losses.

        Each of `users` draws once, for the angle to its UAV at `from_m`, and keeps that on all its
        links. With no `radio.shadowing_db`, the usual spread is taken.
        """
        radio, more_db = self.radio, np.zeros(len(self.users))
        more_db[users] = rng.normal(0, radio.shadowing_db or USUAL_SHADOWING_DB, len(users))
        wall = radio.channel.building
        if isinstance(wall, EntryLoss) and self.channel is None and self.losses is None:
            h_m = from_m[:, 2]
            if self.ground is not None:
                h_m = self.ground.ends(from_m[:, :2], h_m, users).rise_m
            link = self.users.distance_m(from_m, users), h_m, radio.frequency_hz / 1e9
            spread_db = wall.entry_db(*link, rng.normal(size=len(users))) - wall.entry_db(*link, 0)
            more_db[users] += spread_db * self.users.indoor[users]
        other, links = copy.copy(self), self._at_the_medians.links
        vars(other)["links"] = replace(
            links, source=Shadowed(links.source, more_db), remembered=None
        )
        return other

    def moved(self, users: Users) -> Scenario:
        """The same for judging these users alone. They may be off the terrain, which runs on."""
        other = copy.copy(self)
        vars(other).update(users=users, idle=None, airspace=self.airspace)
        vars(other)["links"] = replace(
            self.links, users=users, source=other._source, remembered=None
        )
        return other

    @cached_property
    def _at_the_medians(self) -> Scenario:
        return replace(self, radio=replace(self.radio, reliability=0.5))

    @cached_property
    def tables(self) -> Tabulated | None:
        """The losses for compiled loops, unless there is terrain or a channel of your own."""
        if not self.links.follows_distance or self.channel is not None:
            return None
        return tabulated(self._level_ground.propagation, self.links.unaffordable)

    @cached_property
    def budget(self) -> PowerBudget:
        """What power a layout needs, and what one more user costs."""
        return PowerBudget(self.radio, self.uav.max_power_w, self.users, bool(self.backhaul))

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
        return self.links.within_reach(self._level_ground.loss_at(r_m, h_m, users))

    def min_loss_at(self, r_m: Span, h_m: Span, users: Chosen = EVERYONE) -> Array:
        return self.links.within_reach(self._level_ground.least(r_m, h_m, users), ROUNDING)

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
        return (Reuse.if_any(service) or Powers(service)).user_power_w
