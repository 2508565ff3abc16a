"""What the UAVs of one fleet do to each other when they share channels.

UAV k spreads its power evenly over its channel, so each of the m_k users of another UAV on that
channel hears the m_k-th part of it. With s_k and N_k the SNR and the noise of one of k's slices,

    P_k = s_k · Σ_{i of k} L_ik · (N_k + Σ_{j on k's channel} P_j / (m_k · L_ij))
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uavopt.model.arrays import Array, batches, in_threads
from uavopt.model.power import interference
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.powers import Powers

_SOLVING_ERROR = 1e-6  # a system near its limit magnifies rounding errors
_CAPPING_STEPS = 50
_WORTH_THREADS = 1_000_000  # links


class Reuse(Powers):
    """The powers solve a linear system. It never holds all users × UAVs at once."""

    interfere = True

    @cached_property
    def channel(self) -> Array:
        """Each UAV's channel: the given one, or else a good one."""
        n_channels, given = self._budget.n_channels(len(self.service)), self.service.given_channel
        return interference.coloured(self._surrogate[1], n_channels, given)

    @cached_property
    def power_w(self) -> Array:
        return self._solved_w(self._budget)

    def _fits(self, budget: PowerBudget) -> bool:
        return self._solved_w(budget).max() <= budget.cap_w * (1 - _SOLVING_ERROR)

    @property
    def allowed_w(self) -> Array:
        return self.balanced[0] * (1 - _SOLVING_ERROR)

    @property
    def capped_w(self) -> Array:
        """The powers fall from the cap toward what is needed, and so are never below that."""
        alone_w, coupling = self._surrogate
        coupling, cap_w = interference.on_same_channel(coupling, self.channel), self._budget.cap_w
        power_w = np.full(len(alone_w), cap_w)
        for _ in range(_CAPPING_STEPS):
            power_w = np.minimum((alone_w + coupling @ power_w) * (1 + _SOLVING_ERROR), cap_w)
        return power_w

    @property
    def peak_load(self) -> float:
        exact = super().peak_load
        if len(self.service.out_of_reach):
            return exact
        return min(self.balanced[1], 1) if exact <= 1 else self.balanced[1]

    def _solved_w(self, budget: PowerBudget) -> Array:
        """The powers under `budget`. They are infinite on a channel that has no solution."""
        alone_w, coupling = self._system(budget)
        power_w = np.zeros(len(self.service))
        for channel in np.unique(self.channel):
            on = np.flatnonzero((self.channel == channel) & (self.service.users_per_uav > 0))
            power_w[on] = interference.solved_w(alone_w[on], coupling[np.ix_(on, on)])
        return power_w

    @cached_property
    def headroom_db(self) -> float:
        coupling = interference.on_same_channel(self._system(self._budget)[1], self.channel)
        with np.errstate(divide="ignore"):
            return float(-10 * np.log10(interference.spectral_radius(coupling)))

    @cached_property
    def balanced(self) -> tuple[Array, float]:
        """Powers within the cap that even out the loads, and the highest load. Both are finite."""
        alone_w, coupling = self._surrogate
        coupling = interference.on_same_channel(coupling, self.channel)
        power_w, load = interference.balanced(alone_w, coupling, self._budget.cap_w)
        return power_w, float(load)

    @property
    def clashes(self) -> Array:
        return interference.clashes(self._surrogate[1])

    @property
    def loads(self) -> Array:
        alone_w, coupling = self._surrogate
        heard = interference.on_same_channel(coupling, self.channel).sum(axis=1)
        return alone_w / self._budget.cap_w + heard

    def _noise_rise(self, power_w: Array) -> Array:
        service, heard_w = self.service, np.zeros(len(self.service.served))
        links = service.scenario.links
        for uav, own in self._pieces():
            others = np.flatnonzero((self.channel == self.channel[uav]) & (power_w > 0))
            others = others[others != uav]
            gain = links.gain(service.positions_m[others], service.served[own])
            heard_w[own] = np.einsum("j,ji->i", power_w[others], gain)
        noise_w = self._budget.channel_noise_w(service.units_per_uav, len(service))
        return 1 + heard_w / noise_w[service.assignment[service.served]]

    def _system(self, budget: PowerBudget) -> tuple[Array, Array]:
        """b, and A as if all were on one channel."""
        service, people = self.service, self.service.units_per_uav
        received_w = self._received_w(budget)
        received_w[service.assignment[service.out_of_reach]] = np.inf
        with np.errstate(over="ignore", invalid="ignore"):
            per_watt = received_w / budget.channel_noise_w(people, len(service))
            coupling = np.where(self._sums[1] > 0, per_watt[:, None] * self._sums[1], 0)
            return received_w * self._sums[0], coupling

    @cached_property
    def _surrogate(self) -> tuple[Array, Array]:
        """The same, but finite."""
        return self._budget.surrogate_system(self.service.units_per_uav, *self._sums)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """Over the users i of each UAV k: Σ L_ik (K,), and Σ L_ik / L_ij for j ≠ k (K, K)."""
        service, links = self.service, self.service.scenario.links
        loss = service.surrogate_loss * service.loss_weight
        ratios = np.zeros((len(service), len(service)))
        pieces: dict[int, list[Array]] = {}
        for uav, own in self._pieces():
            pieces.setdefault(uav, []).append(own)

        def add_up(uav: int) -> None:
            for own in pieces[uav]:
                gain = links.gain(service.positions_m, service.served[own])
                ratios[uav] += np.einsum("ji,i->j", gain, loss[own])

        if len(loss) * len(service) > _WORTH_THREADS:
            in_threads(add_up, pieces)
        else:
            list(map(add_up, pieces))
        np.fill_diagonal(ratios, 0)
        return np.bincount(service.assignment[service.served], loss, len(service)), ratios

    def _pieces(self) -> Iterator[tuple[int, Array]]:
        """Each UAV with its users, as indices into `served`, in pieces of bounded size."""
        uav = self.service.assignment[self.service.served]
        order, sizes = np.argsort(uav, kind="stable"), np.bincount(uav)
        for index, own in enumerate(np.split(order, np.cumsum(sizes)[:-1])):
            for rows in batches(len(own), len(self.service)):
                yield index, own[rows]
