"""A fleet of LTE cells on candidate sites. Its association follows from the sites and channels."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.model.arrays import Array, batches, squared_distances
from uavopt.model.failures import at_the_strongest
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.cells import CellBudget, Cells
from uavopt.model.siting import Siting
from uavopt.run import Run

RELAY = -1  # in place of a channel
_LINKS_A_STEP, _SITES_A_STEP = 150_000, (12, 60)  # of the moves that one step weighs
_NEAR_SITES = 40  # around a UAV, among which its short moves are drawn
_SAFE = 1 - 1e-6  # on signals in single precision
# The search's share of a cell's load shrinks each time that the exact model serves fewer.
_LESS_ROOM, _LEAST_ROOM = 0.997, 0.95
_WEAKER = 0.8  # a group's signals count for so much less each time that some of it is not reached
_STRONGER_FIRST = 1e-4  # as a share of a load, which tells apart links that carry the most there is


class CellSiting(Siting):
    """A move also chooses the UAV's channel. Towers keep the people whom they have.

    `loss` is a person's load with no interference, and `capacities` is the most load. The greedy
    cover and the other constraints go by those.
    """

    most_groups = 800
    trades_with_towers = False

    def __init__(self, start: Layout, sites_m: Array, run: Run) -> None:
        budget = start.scenario.budget
        assert isinstance(budget, CellBudget)
        self._cell, self._n_channels, self._room = budget.cell, budget.n_channels(1), 1.0
        super().__init__(start, sites_m, run)
        self._rate_bps = budget.rate_bps[self.places.leaders].astype(float)

    @cached_property
    def _snr(self) -> Array:
        links, leaders = self.scenario.links, self.places.leaders
        source = links.source if links.follows_distance else links.surrogate.source
        table = np.empty((len(self.sites_m), len(leaders)), np.float32)
        for rows in batches(len(self.sites_m), len(leaders)):
            table[rows] = (
                _SAFE * self._cell.snr_a_gain * source.gain(self.sites_m[rows, None], leaders)
            )
        return table

    @cached_property
    def loss(self) -> Array:
        cell, table = self._cell, np.full(self._snr.shape, np.inf, np.float32)
        for rows in batches(len(self.sites_m), len(self.places.leaders)):
            site, place = np.nonzero(self._snr[rows] >= cell.least_snr)
            snr = self._snr[rows][site, place]
            load = self._rate_bps[place] * np.maximum(cell.up_a_bps(snr), cell.down_a_bps(snr, 0))
            table[rows][site, place] = load * (1 - _STRONGER_FIRST * np.log(snr / cell.least_snr))
        return table

    def _for_band(self, band: int) -> tuple[Array, Array]:
        return self._most_loads

    @cached_property
    def _most_loads(self) -> tuple[Array, Array]:
        most = self._cell.most_load
        return np.full((2, self.scenario.budget.n_people + 1), most), np.full(len(self.heads), most)

    def sites_for(self, place: int) -> Array:
        """Some that reach the place, and some for short moves, which shift the cells' borders."""
        links = len(self.sites) * self._n_channels * self._usual_audience
        count = int(np.clip(_LINKS_A_STEP / max(links, 1), *_SITES_A_STEP))
        reaching = self.sites_reaching(place)
        sites = self.rng.choice(reaching, min(len(reaching), 2 * count // 3), replace=False)
        uav = self.rng.integers(len(self.sites))
        if self.rng.random() < 0.5:
            uav = self._snr[self.sites, place].argmax()
        away_m2 = squared_distances(self.sites_m[self.sites[[uav]]], self.sites_m)[0]
        near = np.argpartition(away_m2, min(_NEAR_SITES, len(away_m2) - 1))[:_NEAR_SITES]
        return np.union1d(sites, self.rng.permutation(near)[: count // 3])

    @property
    def _usual_audience(self) -> float:
        """The places that hear a UAV of the fleet."""
        return float(
            (self._snr[self.sites] > self._cell.least_snr / 10).sum() / max(len(self.sites), 1)
        )

    # To and from a layout.

    def take(self, layout: Layout) -> None:
        super().take(layout)
        of_cells = layout.channel if len(layout) else np.empty(0, dtype=int)
        self.channel = np.append(of_cells, np.full(len(layout.relays_m), RELAY)).astype(np.int64)
        self._activity = np.full(len(self.sites), self._cell.most_load / 2)

    @property
    def state(self) -> Any:
        return *super().state, self.channel.copy()

    def restore(self, state: Any) -> None:
        super().restore(state[:3])
        self.channel, self._activity = state[3], np.full(len(state[3]), self._cell.most_load / 2)

    @property
    def layout(self) -> Layout:
        """Everyone at the strongest cell, as far as the exact model then admits them."""
        if self._layout is None:
            is_cell, at_m = self.channel != RELAY, self.sites_m[self.sites]
            layout = replace(
                self.layout_at(self.sites),
                positions_m=at_m[is_cell],
                relays_m=at_m[~is_cell],
                given_channel=self.channel[is_cell],
                assignment=np.full(len(self.places.of_user), UNSERVED),
            )
            if len(layout):
                layout = _on_the_better_channels(at_the_strongest(layout, self._in_play))
            if len(layout) and layout.n_in_service < self.served[-1]:
                self._learn_from(layout)
            self._layout = (layout.networked() if self.scenario.backhaul else layout).without_idle()
        return self._layout

    def _learn_from(self, exact: Layout) -> None:
        """The exact model serves fewer. A cell was too full, or a group's rim is not reached."""
        is_short = self._by_place(np.flatnonzero(exact.left_out)) > self.waiting
        cells = at_the_strongest(exact, self._in_play).powers
        assert isinstance(cells, Cells)
        is_missed = is_short & (self._by_place(self._in_play[~cells.is_reached[self._in_play]]) > 0)
        if (is_short & ~is_missed).any():
            self._room = max(_LESS_ROOM * self._room, _LEAST_ROOM)
        for place in np.flatnonzero(is_missed):
            if _WEAKER * self._snr[:, place].max() > 2 * self._cell.least_snr:  # some site remains
                self._snr[:, place] *= _WEAKER

    # Moves.

    def move(self, uav: int, site: int) -> None:
        self.sites[uav] = site
        self._retune(np.array([uav]))
        self.reassociate()

    def add(self, site: int) -> None:
        self.channel, self._activity = np.append(self.channel, RELAY), np.append(self._activity, 0)
        super().add(site)

    def remove(self, uavs: Array) -> None:
        self.channel, self._activity = (
            np.delete(self.channel, uavs),
            np.delete(self._activity, uavs),
        )
        super().remove(uavs)

    def reassociate(self, first: list[int] | None = None) -> None:
        """One cell also looks for a better channel."""
        if len(self.sites):
            self._retune(self.rng.integers(len(self.sites), size=1))
            _compiled().associate(*self._fleet, self.tier.astype(float), self.people)
        self.waiting, self._layout = self.heads - self.people.sum(axis=0), None

    def _retune(self, uav: Array) -> None:
        """Chance breaks ties, so that the channels drift. Without a backhaul all are cells."""
        left = self._left_after(uav, self.sites[uav])[0, 0]
        options = self.rng.permutation(self._n_channels)
        options = np.append(options, [RELAY] * bool(self.scenario.backhaul)).astype(int)
        self.channel[uav] = options[left[options].round(9).argmin()]

    def waiting_after(self, uavs: Array, sites: Array) -> Array:
        left = self._left_after(uavs, sites if len(sites) else self.sites[:1])
        as_a_cell = left[..., : self._n_channels + bool(self.scenario.backhaul)].min(axis=2)
        return np.column_stack([as_a_cell[:, : len(sites)], left[:, 0, RELAY]])

    def _left_after(self, uavs: Array, sites: Array) -> Array:
        self.work += int(
            len(uavs) * (len(sites) * self._n_channels * self._usual_audience + self.people.size)
        )
        return _compiled().waiting_after_moves(*self._fleet, self.worth, uavs, sites)

    @property
    def _fleet(self) -> tuple[Any, ...]:
        cell = self._cell._replace(most_load=self._room * self._cell.most_load)
        cells = self._snr, self.sites, self.channel, self._activity, self._n_channels
        return tuple(map(float, cell)), *cells, self.heads, self._rate_bps

    # Nobody is steered, and the band does not depend on the fleet.

    def share_band_among(self, band: int) -> None:
        self.band = max(len(self.sites), 1)

    def widen_band(self) -> None:
        self.share_band_among(self.band)

    def prefer_the_strongest(self) -> None:
        return


def _on_the_better_channels(offered: Layout) -> Layout:
    """With those whom the cells admit, on the channels of the search or on the usual colouring.

    The search takes any channels that serve its people, and so may leave one unused.
    """
    coloured = replace(offered, given_channel=replace(offered, given_channel=None).channel)
    admitted = [one.serving(one.powers.affordable) for one in (offered, coloured)]
    return max(
        admitted, key=lambda one: (*one.in_service_by_tier, -one.powers.figures["load_down"].sum())
    )


def siting_for(start: Layout, sites_m: Array, run: Run) -> Siting:
    """Of the kind that the scenario's link needs."""
    return (Siting if start.scenario.budget.can_steer else CellSiting)(start, sites_m, run)


def _compiled() -> Any:
    from uavopt.model.power import cell_moves

    return cell_moves
