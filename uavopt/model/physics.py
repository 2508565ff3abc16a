"""What follows from a scenario's fields. Each part is worked out on first use, and remembered."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.backhaul.gateways import Backhaul
from uavopt.model.backhaul.hops import Hops
from uavopt.model.ground.laid_terrain import LaidTerrain
from uavopt.model.ground.terrain import Terrain
from uavopt.model.loss.channels import Channel
from uavopt.model.loss.level_ground import LevelGround
from uavopt.model.loss.links import Links
from uavopt.model.loss.loss_table import GivenLosses, LossTable
from uavopt.model.loss.over_terrain import OverTerrain
from uavopt.model.loss.propagation import Propagation
from uavopt.model.loss.site_table import SiteTable
from uavopt.model.loss.source import Source
from uavopt.model.loss.tabulated import Tabulated, tabulated
from uavopt.model.people.grouping import Places
from uavopt.model.people.users import UNSERVED, Users, everyone
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.cell_loads import LoadRadio, Loads
from uavopt.model.power.kinds import budget_of
from uavopt.model.power.radio import Radio
from uavopt.model.space.airspace import Airspace
from uavopt.model.space.area import Area
from uavopt.model.space.default_grid import default_grid, level_m
from uavopt.model.space.flight_range import FlightRange
from uavopt.model.space.projection import Projection
from uavopt.model.space.sites import Grid, Sites
from uavopt.model.space.uav import Uav
from uavopt.model.towers import Towers

# The most sites whose losses are remembered, and links from them to places, at 12 bytes each.
_SHORTLIST_POINTS, _SHORTLIST_LINKS = 50_000, 32_000_000


@dataclass(eq=False, repr=False)
class Physics:
    """The fields are those of a `Scenario`. A like scenario may hand it a part that is known."""

    users: Users
    idle: Users | None
    area: Area
    uav: Uav
    radio: Radio
    channel: Channel | None
    projection: Projection | None
    terrain: Terrain | None
    losses: LossTable | None
    backhaul: Backhaul | None
    towers: Towers | None

    @cached_property
    def airspace(self) -> Airspace:
        area = self.area
        sites: Sites | Grid | None = area.sites
        if area.grid_m:
            sites = Grid(area.x_m, area.y_m, area.grid_m)
        elif sites is None and area.grid_m is None and self._needs_sites:
            sites = area.laid_grid or self._default_grid
        airspace = Airspace(area, self.uav, sites, self.ground.height_m if self.ground else None)
        if not self.uav.endurance_min:
            return airspace
        bases_m = area.bases.xy_m if area.bases else None
        return replace(airspace, flight_range=FlightRange(self.uav, bases_m, airspace.ground_m))

    @property
    def _needs_sites(self) -> bool:
        is_of_cells = self.radio.link == "lte" or isinstance(self.radio, LoadRadio)
        return self.terrain is not None or is_of_cells

    @property
    def _default_grid(self) -> Grid:
        xy_m = everyone(self.users.only(self.places.leaders), self.idle).xy_m
        if self.backhaul is not None:
            xy_m = np.vstack([xy_m, self.backhaul.gateways_near_m(xy_m)])
        return default_grid(self.area, xy_m, self.ground.height_m if self.ground else level_m)

    @cached_property
    def ground(self) -> LaidTerrain | None:
        if self.terrain is None:
            return None
        return LaidTerrain(self.terrain, self.projection, self.users)

    @cached_property
    def places(self) -> Places:
        return Places.of(self.users, by_row=self.losses is not None)

    @cached_property
    def links(self) -> Links:
        source, table = self.source, None
        if self.airspace.sites is not None or not source.follows_distance:
            sites = self.airspace.sites or self._default_grid
            most = min(_SHORTLIST_POINTS, _SHORTLIST_LINKS // len(self.places.leaders))
            table = SiteTable(source, sites.thinned(most), self.airspace, self.places)
        return Links(self.users, self.airspace, source, self.budget.unaffordable_loss, table)

    @property
    def source(self) -> Source:
        return (
            Loads(self._losses, self.radio.cell)
            if isinstance(self.radio, LoadRadio)
            else self._losses
        )

    @property
    def _losses(self) -> Source:
        if self.losses is not None:
            return GivenLosses(self.losses, self.users, self.radio.gain_db, self.radio.most_loss)
        level = self.level_ground
        return level if self.ground is None else OverTerrain(level.propagation, self.ground)

    @cached_property
    def level_ground(self) -> LevelGround:
        radio = self.radio
        channel = radio.channel if self.channel is None else self.channel
        shadow_db = 0.0 if self.channel is None else radio.shadow_db
        terms = radio.frequency_hz, radio.gain_db, radio.most_loss, shadow_db
        return LevelGround(Propagation(self.users, channel, *terms), self.airspace.bounds_m)

    @cached_property
    def tables(self) -> Tabulated | None:
        """The losses for compiled loops, unless there is terrain or a channel of your own."""
        if (
            not self.links.follows_distance
            or self.channel is not None
            or isinstance(self.radio, LoadRadio)
        ):
            return None
        return tabulated(self.level_ground.propagation, self.links.unaffordable)

    @cached_property
    def budget(self) -> PowerBudget:
        return budget_of(self.radio, self.uav.max_power_w, self.users, bool(self.backhaul))

    @cached_property
    def hops(self) -> Hops:
        assert self.backhaul is not None
        return Hops(self.backhaul, self.ground)

    @cached_property
    def at_the_medians(self) -> "Physics":
        """The same with no margin for shadowing or for walls."""
        return replace(self, radio=replace(self.radio, reliability=0.5))

    # The towers.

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
    def is_beyond_any_tower(self) -> Array:
        """For each user, whether no tower could serve even that one alone."""
        if self.towers is None:
            return np.ones(len(self.users), dtype=bool)
        return self.towers.serving(self.links, self.radio, as_load=False) == UNSERVED

    @cached_property
    def of_the_idle(self) -> "Physics":
        """The same for a person at each idle place, in the same airspace."""
        assert self.idle is not None
        other = replace(self, users=self.idle, idle=None)
        other.airspace = self.airspace
        return other
