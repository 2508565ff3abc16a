"""What the UAVs of one layout do to each other when they share channels.

UAV k spreads its power evenly over its channel, so each of the m_k users of another UAV on that
channel hears the m_k-th part of it. With s_k and N_k the SNR and the noise of one of k's slices,

    P_k = s_k · Σ_{i of k} L_ik · (N_k + Σ_{j on k's channel} P_j / (m_k · L_ij))
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uavopt.model.arrays import Array, batches, in_threads
from uavopt.model.power import interference

if TYPE_CHECKING:
    from uavopt.model.layout import Layout
    from uavopt.model.power.budget import PowerBudget

_WORTH_THREADS = 1_000_000  # links


@dataclass(frozen=True, eq=False)
class Reuse:
    """The linear system of a `layout`. It never holds all users × UAVs at once."""

    layout: Layout

    @cached_property
    def channel(self) -> Array:
        """Each UAV's channel: the layout's own, or else a good one."""
        n_channels, given = self._budget.n_channels(len(self.layout)), self.layout.given_channel
        return interference.coloured(self._guide[1], n_channels, given)

    def power_w(self, budget: PowerBudget) -> Array:
        """The exact powers under `budget`. They are infinite on a channel that has no solution."""
        alone_w, coupling = self._system(budget)
        power_w = np.zeros(len(self.layout))
        for channel in np.unique(self.channel):
            on = np.flatnonzero((self.channel == channel) & (self.layout.users_per_uav > 0))
            power_w[on] = interference.solved_w(alone_w[on], coupling[np.ix_(on, on)])
        return power_w

    @property
    def headroom_db(self) -> float:
        """By how much all interference could grow before no powers would do."""
        coupling = interference.on_same_channel(self._system(self._budget)[1], self.channel)
        with np.errstate(divide="ignore"):
            return float(-10 * np.log10(interference.spectral_radius(coupling)))

    @cached_property
    def balanced(self) -> tuple[Array, float]:
        """Powers within the cap that even out the loads, and the highest load. Both are finite."""
        alone_w, coupling = self._guide
        coupling = interference.on_same_channel(coupling, self.channel)
        power_w, load = interference.balanced(alone_w, coupling, self._budget.cap_w)
        return power_w, float(load)

    @property
    def clashes(self) -> Array:
        return interference.clashes(self._guide[1])

    @property
    def loads_at_the_cap(self) -> Array:
        """Each UAV's load if all send at the cap, which shows where the fleet is short."""
        alone_w, coupling = self._guide
        heard = interference.on_same_channel(coupling, self.channel).sum(axis=1)
        return alone_w / self._budget.cap_w + heard

    def noise_rise(self, power_w: Array) -> Array:
        """For each served user: its noise and interference over its noise, at these powers."""
        layout, heard_w = self.layout, np.zeros(len(self.layout.served))
        links = layout.scenario.links
        for uav, own in self._pieces():
            others = np.flatnonzero((self.channel == self.channel[uav]) & (power_w > 0))
            others = others[others != uav]
            gain = links.gain(layout.positions_m[others], layout.served[own])
            heard_w[own] = np.einsum("j,ji->i", power_w[others], gain)
        noise_w = self._budget.channel_noise_w(layout.users_per_uav, len(layout))
        return 1 + heard_w / noise_w[layout.assignment[layout.served]]

    @property
    def _budget(self) -> PowerBudget:
        return self.layout.scenario.budget

    def _system(self, budget: PowerBudget) -> tuple[Array, Array]:
        """b, and A as if all were on one channel."""
        layout, people = self.layout, self.layout.users_per_uav
        received_w = budget.received_w(people, len(layout))
        received_w[layout.assignment[layout.out_of_reach]] = np.inf
        with np.errstate(over="ignore", invalid="ignore"):
            per_watt = received_w / budget.channel_noise_w(people, len(layout))
            coupling = np.where(self._sums[1] > 0, per_watt[:, None] * self._sums[1], 0)
            return received_w * self._sums[0], coupling

    @cached_property
    def _guide(self) -> tuple[Array, Array]:
        """The same, but finite."""
        return self._budget.guide_system(self.layout.users_per_uav, *self._sums)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """Over the users i of each UAV k: Σ L_ik (K,), and Σ L_ik / L_ij for j ≠ k (K, K)."""
        layout, links = self.layout, self.layout.scenario.links
        loss, ratios = layout.guide_loss * layout.loss_weight, np.zeros((len(layout), len(layout)))
        pieces: dict[int, list[Array]] = {}
        for uav, own in self._pieces():
            pieces.setdefault(uav, []).append(own)

        def add_up(uav: int) -> None:
            for own in pieces[uav]:
                gain = links.gain(layout.positions_m, layout.served[own])
                ratios[uav] += np.einsum("ji,i->j", gain, loss[own])

        if len(loss) * len(layout) > _WORTH_THREADS:
            in_threads(add_up, pieces)
        else:
            list(map(add_up, pieces))
        np.fill_diagonal(ratios, 0)
        return np.bincount(layout.assignment[layout.served], loss, len(layout)), ratios

    def _pieces(self) -> Iterator[tuple[int, Array]]:
        """Each UAV with its users, as indices into `served`, in pieces of bounded size."""
        uav = self.layout.assignment[self.layout.served]
        order, sizes = np.argsort(uav, kind="stable"), np.bincount(uav)
        for index, own in enumerate(np.split(order, np.cumsum(sizes)[:-1])):
            for rows in batches(len(own), len(self.layout)):
                yield index, own[rows]
