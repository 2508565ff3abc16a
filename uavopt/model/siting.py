"""A fleet on candidate sites, as the search among sites holds it and the constraints see it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from uavopt.model.arrays import Array, batches, squared_distances
from uavopt.model.demand import AggregatedDemand
from uavopt.model.layout import Layout
from uavopt.model.loss.site_table import PRECISION
from uavopt.model.people.grouping import Places, assigned
from uavopt.model.people.users import UNSERVED
from uavopt.model.space.uav import LEAST_GAP_M
from uavopt.run import Run

_MOST_TOWERS = 64  # that may trade people. The others keep those whom they have
_SITES_AROUND = 400
_KEPT_SITES = 20_000_000  # in the lists of those that reach each place
_KEPT_BANDS = 3  # whose capacities are remembered
_SAFE = 1 + 10 * PRECISION  # on losses in single precision


class Siting:
    """UAV k is at `sites_m[sites[k]]`. The association knows no interference.

    The *stations* are the towers, which never move, and after them the UAVs.

    people    how many people of each place each station serves: (stations, places)
    waiting   how many of each place none serves
    worth     what a person of each place counts for when a station chooses whom to serve
    units     of rate, that a person of each place takes. `loss` counts so many times
    tier      each place's priority, from 0
    needed    the people who must be served: of the first tier, of the first two, and so on
    band      the most UAVs that may serve, and so share the band. Any others are relays
    gap_m     the least distance between two UAVs, for a site that is newly taken

    The constraints fill in the rest, for each other and for the search:

    costs     of a UAV at each site, about in aircraft, with a row for each choice of bases. The
              first is `cost`, under the present choice, and `base` tells from where
    is_new    whether each site is not a position of the old plan. At most `most_new` such are taken
    links_to  whether each UAV, and last any gateway, has a link to each of some sites
    keeps_standbys  whether a UAV that nobody needs is to have a channel, in case another is lost
    to_shed   how many of those who are served must go without, for a limit to hold
    """

    most_groups = 1500  # into which a crowd on level ground is gathered
    trades_with_towers = True

    def __init__(self, start: Layout, sites_m: Array, run: Run) -> None:
        self.scenario, self.sites_m = start.scenario, sites_m
        self.rng, self.stop = run.rng, run.over
        self.gap_m = max(self.scenario.uav.min_separation_m, LEAST_GAP_M)
        self.needed, self.most_units = (
            self.scenario.users.up_to_each_tier(),
            self.scenario.budget.n_people,
        )
        self.costs, self.base = np.ones((1, len(sites_m))), np.arange(len(sites_m))
        self.is_open, self.keeps_standbys = np.ones(len(sites_m), dtype=bool), False
        self.is_new, self.most_new = np.zeros(len(sites_m), dtype=bool), np.inf
        self.to_shed = 0
        self.links_to: Callable[[Array], Array] | None = None
        self.barred: dict[object, Array] = {}  # the sites that are not open, by who closed them
        self._start, self.places = start, _places_of(start, self.most_groups)
        self._towers = _contested_towers(start, self.places)[
            : _MOST_TOWERS * self.trades_with_towers
        ]
        self._in_play = np.flatnonzero(np.isin(start.tower, [UNSERVED, *self._towers]))
        self.heads = self._by_place(self._in_play)
        self.worth, self._everyone = np.ones(len(self.heads)), self.needed
        self.tier = self.scenario.users.tier[self.places.leaders]
        self.units = self.scenario.budget.whole_units[self.places.leaders]
        self._least_loss: Array | None = None
        self._layout: Layout | None = None
        self._capacities: dict[tuple[int, int], tuple[Array, Array]] = {}
        self.work = 0  # the links that the knapsacks have looked at, for searches to count
        self.sites_reaching = lru_cache(_KEPT_SITES // (len(sites_m) + 1))(self._sites_reaching)
        self.take(start)

    def sites_for(self, place: int) -> Array:
        """Those at which a UAV might help the people who wait there."""
        return self.sites_reaching(place)

    def _sites_reaching(self, place: int) -> Array:
        return np.flatnonzero(self.loss[: len(self.sites_m), place] < np.inf)

    @property
    def cost(self) -> Array:
        return self.costs[0]

    def _by_place(self, users: Array) -> Array:
        return np.bincount(self.places.of_user[users], minlength=len(self.places.leaders))

    @cached_property
    def loss(self) -> Array:
        """From each site to each place. The towers follow, with their losses per watt."""
        scenario, leaders = self.scenario, self.places.leaders
        table = np.empty((len(self.sites_m) + len(self._towers), len(leaders)), np.float32)
        from_sites, from_towers = np.split(table, [len(self.sites_m)])
        for rows in batches(len(self.sites_m), len(leaders)):
            loss = scenario.links.recalled(self.sites_m[rows], leaders)
            is_usable = loss < scenario.budget.unaffordable_loss / 2
            from_sites[rows] = np.where(is_usable, loss * _SAFE, np.inf)
        if scenario.towers and len(self._towers):
            from_towers[:] = _SAFE * scenario.towers.loss_a_watt(
                scenario.links, self._towers, leaders
            )
        if scenario.budget.multiple is not None:
            table *= scenario.budget.multiple[leaders]
        return table

    def bar(self, who: object, is_barred: Array) -> None:
        """Close these sites, in place of any that `who` closed before."""
        self.barred[who] = is_barred
        is_open = ~np.any(list(self.barred.values()), axis=0)
        if not np.array_equal(is_open, self.is_open):
            self.is_open, self._least_loss = is_open, None

    def least_loss(self, is_used: Array | None = None) -> Array:
        """To each place from these sites, or else the open ones. It is 0 if a tower reaches."""
        if is_used is None:
            if self._least_loss is None:
                self._least_loss = self.least_loss(self.is_open)
            return self._least_loss
        from_sites, from_towers = np.split(self.loss, [len(self.sites_m)])
        least = from_sites.min(axis=0, where=is_used[:, None], initial=np.inf)
        return np.where(np.isfinite(from_towers).any(axis=0), 0, least)

    def ask_for(self, needed: int | Array) -> None:
        """A plain number is for so many in all, whatever their priorities."""
        self.needed = np.pad(np.ravel(needed), (len(self._everyone) - np.size(needed), 0))

    def all_but(self, people: Array) -> Array:
        """Everyone but so many `people` of each place, counted by tiers as `needed` is."""
        by_tier = np.bincount(self.tier, people, len(self._everyone))
        return self._everyone - by_tier.cumsum().astype(int)

    @property
    def servable(self) -> Array:
        """No fleet on the open sites serves more."""
        return self.all_but(self.waiting * np.isinf(self.least_loss()))

    @property
    def is_affordable(self) -> Array:
        """For each place, whether any station could serve someone there with the present band."""
        return self.least_loss() <= self._for_band(self.band)[1]

    @property
    def affordable(self) -> Array:
        return self.all_but(self.waiting * ~self.is_affordable)

    @property
    def may_be_met(self) -> bool:
        """Whether the open sites can afford those who are needed, each alone."""
        return bool((self.needed <= self.affordable).all())

    @property
    def highest_above(self) -> Array:
        """For each site, the highest open one above the same point, if there is any."""
        best_first = np.lexsort([-self.sites_m[:, 2], ~self.is_open])
        point = np.unique(self.sites_m[:, :2] @ [1, 1j], return_inverse=True)[1]
        return best_first[np.unique(point[best_first], return_index=True)[1]][point]

    def around(self, uav: int, among: Array | bool = True) -> Array:
        """Some of the open sites, drawn with a leaning toward those near a UAV."""
        sites = np.flatnonzero(self.is_open & among)
        if len(sites) <= _SITES_AROUND:
            return sites
        squared_m2 = squared_distances(self.sites_m[self.sites[[uav]]], self.sites_m[sites])[0]
        drawn = squared_m2 * self.rng.random(len(sites)) ** 2
        return sites[np.argpartition(drawn, _SITES_AROUND)[:_SITES_AROUND]]

    def too_near(self, sites: Array) -> Array:
        """Whether each UAV is within `gap_m` of each of `sites`."""
        return squared_distances(self.sites_m[self.sites], self.sites_m[sites]) < self.gap_m**2

    # To and from a layout.

    def take(self, layout: Layout) -> None:
        """Become `layout`, whose UAVs are at candidate sites."""
        self.sites = self.sites_at(layout.fleet_m)
        station = np.where(layout.assignment == UNSERVED, -1, len(self._towers) + layout.assignment)
        for index, tower in enumerate(self._towers):
            station[layout.tower == tower] = index
        self.people = np.zeros((len(self._towers) + len(self.sites), len(self.heads)), dtype=int)
        served = np.flatnonzero(station >= 0)
        np.add.at(self.people, (station[served], self.places.of_user[served]), 1)
        self.waiting = self.heads - self.people.sum(axis=0)
        self.band, self._layout = max(len(layout), 1), layout

    @property
    def state(self) -> tuple[Array, Array, int]:
        """What `restore` takes."""
        return self.sites.copy(), self.people.copy(), self.band

    def restore(self, state: tuple[Array, Array, int]) -> None:
        self.sites, self.people, self.band = state
        self.waiting, self._layout = self.heads - self.people.sum(axis=0), None

    def rows_of(self, layout: Layout) -> Array:
        """The row of `loss` for each serving UAV and then each tower, or −1 if it has none."""
        of_towers = np.full(len(layout.tower_loads), -1)
        of_towers[self._towers] = self.rows[: len(self._towers)]
        return np.append(self.sites_at(layout.positions_m), of_towers)

    def sites_at(self, positions_m: Array) -> Array:
        """A UAV that was moved a little, to give it room, counts as at the nearest."""
        keys, order = self._keys
        sites = order[np.searchsorted(keys[:-1], _as_keys(positions_m))]
        for uav in np.flatnonzero((self.sites_m[sites] != positions_m).any(axis=1)):
            sites[uav] = np.linalg.norm(self.sites_m - positions_m[uav], axis=1).argmin()
        return sites

    @cached_property
    def _keys(self) -> tuple[Array, Array]:
        keys = _as_keys(self.sites_m)
        return keys[order := keys.argsort(kind="stable")], order

    @property
    def layout(self) -> Layout:
        """The same for the exact model to judge, with the links of the backhaul chosen."""
        if self._layout is None:
            self._fill_the_band()
            layout = self.layout_at(self.sites)
            self._layout = (layout.networked() if self.scenario.backhaul else layout).without_idle()
        return self._layout

    def layout_at(self, sites: Array) -> Layout:
        """The present association, with the UAVs at these sites."""
        station = assigned(self.places.of_user[self._in_play], self.people)
        assignment, tower = np.full(len(self.places.of_user), UNSERVED), self._start.tower.copy()
        assignment[self._in_play] = np.maximum(station - len(self._towers), UNSERVED)
        is_tower = (station != UNSERVED) & (station < len(self._towers))
        tower[self._in_play] = UNSERVED
        tower[self._in_play[is_tower]] = self._towers[station[is_tower]]
        found = Layout(self.scenario, self.sites_m[sites], assignment, by_tower=tower)
        # A fleet that answers to a user's own constraints keeps the UAVs that serve nobody too.
        own_violation = (
            0.0 if self.keeps_standbys or self._start.own_violation is not None else None
        )
        circle_radius_m = self._start.circle_radius_m
        return replace(found, circle_radius_m=circle_radius_m, own_violation=own_violation)

    @property
    def served(self) -> Array:
        return self.all_but(self.waiting)

    @property
    def uav_people(self) -> Array:
        return self.people[len(self._towers) :]

    @property
    def _n_serving(self) -> int:
        return int(np.count_nonzero(self.uav_people.sum(axis=1)))

    # Moves. After each, every station chooses again whom to serve.

    def move(self, uav: int, site: int) -> None:
        self.sites[uav] = site
        self.release(np.arange(len(self.people)) == len(self._towers) + uav)
        self.reassociate(first=[len(self._towers) + uav])

    def add(self, site: int) -> None:
        """If every part of the band is taken, it is cut into one more."""
        self.sites = np.append(self.sites, site)
        self.people = np.pad(self.people, ((0, 1), (0, 0)))
        self.share_band_among(max(self.band, self._n_serving + 1))
        self.move(len(self.sites) - 1, site)

    def remove(self, uavs: Array) -> None:
        self.waiting += self.uav_people[uavs].sum(axis=0)
        self.sites = np.delete(self.sites, uavs)
        self.people = np.delete(self.people, len(self._towers) + uavs, axis=0)
        self.widen_band()
        self.reassociate()

    def release(self, chosen: Array) -> None:
        """Let these stations' people wait, or those of a table (stations, places)."""
        self.people[chosen] = 0
        self.waiting, self._layout = self.heads - self.people.sum(axis=0), None

    def reassociate(self, first: list[int] | None = None) -> None:
        count, self.work = len(self.people), self.work + self.people.size
        order = np.concatenate([first or [], self.rng.permutation(count)] * 2).astype(int)
        may_serve = self.band - self._n_serving
        _compiled().reassociate(*self._stations, order, may_serve)
        self._layout = None

    def prefer_the_strongest(self) -> None:
        """Give the UAVs' people to the strongest UAV each, if all then keep their limits."""
        people, loss = self.uav_people, self.loss[self.sites]
        places = np.flatnonzero(heads := people.sum(axis=0))
        moved = np.zeros_like(people)
        moved[loss[:, places].argmin(axis=0), places] = heads[places]
        summed = (np.where(moved > 0, loss, 0) * moved).sum(axis=1)
        fits = (summed <= self.capacities[0, moved @ self.units]) & (
            moved.sum(axis=1) <= self.most_people
        )
        if fits.all() and moved.any(axis=1).sum() <= self.band:
            people[:], self._layout = moved, None
        self._fill_the_band()

    def waiting_after(self, uavs: Array, sites: Array) -> Array:
        """The worth of those who would wait if each UAV went to each site, or last, nowhere."""
        places = int(np.count_nonzero(self.uav_people[uavs] + self.waiting))
        self.work += places * len(sites)
        left = _compiled().waiting_after_moves(*self._stations, len(self._towers) + uavs, sites)
        if self._n_serving >= self.band:  # a relay gets no band, wherever it goes
            is_relay = self.uav_people[uavs].sum(axis=1) == 0
            left[is_relay] = left[is_relay, -1:]
        return left

    def carried_from(self, sites: Array) -> Array:
        """The worth of those who wait that one more UAV could serve from each site."""
        limits = _compiled().Limits(self.capacities[0], self.units, self.most_people)
        return _compiled().carried_from(self.loss, sites, self.worth, self.waiting, limits)

    @property
    def most_people(self) -> int:
        """On one UAV."""
        return self.scenario.radio.max_users or len(self.places.of_user)

    @property
    def rows(self) -> Array:
        """Each station's row of `loss`."""
        return np.append(len(self.sites_m) + np.arange(len(self._towers)), self.sites)

    @property
    def _stations(self) -> tuple[Any, ...]:
        kind = (np.arange(len(self.people)) < len(self._towers)).astype(int)
        limits = self.capacities, self.units, self.most_people
        return self.loss, self.rows, kind, *limits, self.people, self.waiting, self.worth

    # The band.

    @property
    def capacities(self) -> Array:
        """The most summed loss of 0, 1, 2, ... units: for a UAV, and for a tower of one watt."""
        return self.capacities_for(self.band)

    def capacities_for(self, band: int) -> Array:
        return self._for_band(band)[0]

    def _for_band(self, band: int) -> tuple[Array, Array]:
        """The `capacities`, and the most loss that a UAV can afford for a person of each place."""
        budget = self.scenario.budget
        if (key := (budget.n_channels(int(band)), self.most_units)) not in self._capacities:
            load = np.arange(budget.n_people) + 1
            of_uav = budget.loss_capacities(band, band) * (load <= self.most_units)
            of_tower = budget.loss_a_tower_watt(load) if len(self._towers) else of_uav
            for_one = np.maximum.accumulate(of_uav[::-1])[::-1][self.units - 1]
            self._capacities = dict(list(self._capacities.items())[-_KEPT_BANDS:])
            self._capacities[key] = np.pad([of_uav, of_tower], ((0, 0), (1, 0))), for_one
        return self._capacities[key]

    def share_band_among(self, band: int) -> None:
        """The UAVs that this takes over their capacity choose anew."""
        self.band = int(band)
        self.release(np.pad(self._is_over(self.band), (len(self._towers), 0)))

    def widen_band(self) -> None:
        """Let relays serve too, as far as those who are served can spare the band."""
        size = max(len(self.sites), 1)
        self.band = size if self.scenario.backhaul is None else min(self.band, size)
        while self.band < size and not self._is_over(self.band + 1).any():
            self.band += 1
        self.share_band_among(self.band)

    @property
    def counts_on_idle_uavs(self) -> bool:
        """A narrower channel reaches farther, but only UAVs that serve take a part of the band."""
        if self.keeps_standbys and self.scenario.backhaul is None:
            return False
        return self._n_serving < self.band and bool(self._is_over(max(self._n_serving, 1)).any())

    def _fill_the_band(self) -> None:
        """Give idle UAVs one user each, as far as the fleet counts on their channels."""
        people, most_loss = self.uav_people, self.capacities[0, self.units]
        for uav in np.flatnonzero(people.sum(axis=1) == 0):
            has_no_channel = self.scenario.backhaul is not None and self._n_serving < self.band
            if not (self.counts_on_idle_uavs or (self.keeps_standbys and has_no_channel)):
                return
            may_give = (people > 0) & (people.sum(axis=1, keepdims=True) > 1)
            loss = self.loss[self.sites[uav]]
            loss = np.where(may_give.any(axis=0) & (loss <= most_loss), loss, np.inf)
            if loss[place := loss.argmin()] < np.inf:
                people[may_give[:, place].argmax(), place] -= 1
                people[uav, place], self._layout = 1, None

    def _is_over(self, band: int) -> Array:
        people = self.uav_people
        summed = (np.where(people > 0, self.loss[self.sites], 0) * people).sum(axis=1)
        return summed > self.capacities_for(band)[0, people @ self.units]


def _compiled() -> Any:
    """The knapsacks, which a plan that needs no search among sites never loads."""
    from uavopt.model.power import association

    return association


def _as_keys(positions_m: Array) -> Array:
    """Each position as one value that can be sorted and found."""
    return np.ascontiguousarray(positions_m + 0.0).view("V24").ravel()


def _places_of(start: Layout, most_groups: int) -> Places:
    scenario = start.scenario
    if not scenario.links.follows_distance or len(scenario.places.leaders) <= most_groups:
        return scenario.places
    crowd = AggregatedDemand.to_search(scenario, -(-len(scenario.users) // most_groups))
    return Places(crowd.leaders, crowd.group)


def _contested_towers(start: Layout, places: Places) -> Array:
    """The towers that might make room for people whom no tower serves in `start`."""
    scenario = start.scenario
    if scenario.towers is None:
        return np.empty(0, dtype=int)
    is_turned_away = (start.tower == UNSERVED) & ~scenario.physics.is_beyond_any_tower
    turned_away = places.leaders[np.unique(places.of_user[is_turned_away])]
    return scenario.towers.nearest_to(scenario.users.xy_m[turned_away], _MOST_TOWERS)
