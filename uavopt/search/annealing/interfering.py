"""The state of the search where UAVs share channels.

Each UAV's power is one more variable, and its *load* is what it needs over what it sends. Unlike
the exact powers, loads stay finite where the linear system has no solution. A link's loss is scaled
by how far interference raises its noise, so the moves work as they do without.
"""

from collections.abc import Sequence

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.loss.surrogate import Springs
from uavopt.model.power import interference
from uavopt.model.power.reuse import Reuse
from uavopt.search.annealing.interferers import DominantInterferers
from uavopt.search.annealing.replicas import ALL, Replicas

_POWER_STEPS = 3  # in each sweep
_BALANCING_STEPS = 8  # to judge a replica, from powers that are nearly balanced already
_LOWEST_POWER = 1e-9  # as a share of the cap
_RECOLOURING_NOISE = 0.7  # at temperature 1, in the logarithm of a channel's cost
_TINY = 1e-100  # in place of zero, where there is no interference at all


def replicas_of(layouts: Sequence[Layout], rng: np.random.Generator) -> Replicas:
    kind = Interfering if layouts[0].scenario.budget.reuses(len(layouts[0])) else Replicas
    return kind(layouts, rng)


class Interfering(Replicas):
    """Replicas whose UAVs each have a `channel`, and a `power` as a share of the cap."""

    # The powers even out the loads. A sharp norm would forbid moves that they could follow.
    exponents = (2, 2, 16)

    def __init__(self, layouts: Sequence[Layout], rng: np.random.Generator) -> None:
        self._interferers: DominantInterferers | None = None
        self._is_in_stock = False
        super().__init__(layouts, rng)
        powers_w = [layout.powers.allowed_w for layout in layouts]
        self.power = (np.concatenate(powers_w) / self.scenario.uav.max_power_w).clip(_LOWEST_POWER)
        self.channel = np.concatenate([layout.channel for layout in layouts])
        self._worth = np.ones(self.n_uavs)  # of lowering each UAV's load, to the norm of the loads
        self._listen()

    @property
    def interferers(self) -> DominantInterferers:
        assert self._interferers is not None
        return self._interferers

    def layout(self, replica: int) -> Layout:
        plain, channel = super().layout(replica), self.channel.reshape(self.count, self.k)[replica]
        return Layout(plain.scenario, plain.positions_m, plain.assignment, channel.copy())

    # Losses and loads.

    def loss_from(self, positions_m: Array, uav: Array, user: Array) -> Array:
        loss = super().loss_from(positions_m, uav, user)
        if self._interferers is None:
            return loss
        listeners = uav // self.k * self.n_users + user
        return loss * self._noise_rise(self._served_by(uav, listeners))[listeners]

    def log_load(self, people: Array, summed_loss: Array, uav: Array | slice = ALL) -> Array:
        load = super().log_load(people, summed_loss) - np.log(self.power)[uav]
        if self.scenario.radio.noise_figure_db is not None:
            return load
        # A fixed noise on each slice adds up with the head count, and the interference does not.
        share, heads = self._interference_share[uav], self._heads_then[uav]
        return load + np.log(1 - share + share * heads / np.maximum(people, 1))

    def peak_log_loads(self) -> Array:
        start = self.power.reshape(self.count, self.k)
        return np.log(interference.balanced(*self._system, 1, start, _BALANCING_STEPS)[1])

    @property
    def _listeners(self) -> Array:
        """The listener of each link."""
        return self.uav // self.k * self.n_users + self.user

    def _served_by(self, uav: Array, listeners: Array) -> Array:
        """Each listener's UAV, or −1."""
        served_by = np.full(self.count * self.n_users, -1)
        served_by[listeners] = uav
        return served_by

    def _by_listener(self, values: Array) -> Array:
        """A value of the links for each listener, and 0 for one who is not served."""
        return np.bincount(self._listeners, values, self.count * self.n_users)

    def _interferes(self, served_by: Array) -> Array:
        """Whether each UAV that is heard is another one on the listener's channel."""
        return (self.interferers.channel == self.channel[served_by]) & (
            self.interferers.uav != served_by
        )

    def _noise_rise(self, served_by: Array) -> Array:
        """Each listener's noise and interference, over its noise."""
        arriving = self.power[self.interferers.uav] * self._interferes(served_by)
        near = np.einsum("ji,ji->i", self.interferers.gain, arriving)
        return near / self._noise[served_by] + self._background_rise(served_by)

    def _background_rise(self, served_by: Array) -> Array:
        """The same with only the UAVs that are not heard."""
        on_channel = self.interferers.channel == self.channel[served_by]
        return 1 + (self.interferers.background * on_channel).max(axis=0) / self._noise[served_by]

    # Flying.

    def springs(self) -> Springs:
        """This begins a flight, and so takes stock of what the trades have changed."""
        self._take_stock()
        from_m, rise = self.positions_m.take(self.uav, axis=0), self.loss / self._plain_loss
        links = self.scenario.links.surrogate  # a slope is too fine a difference for the tables
        springs = links.springs(
            from_m, self.user, links.paired(from_m, self.user) if self.tables else self._plain_loss
        )
        return springs._replace(pull=springs.pull * rise, stiffness=springs.stiffness * rise)

    def push(self) -> Array:
        """Away from the users of others, as hard as the harm to them weighs against its own."""
        harm = self._prices * self.interferers.gain
        force = [
            self._per_source(harm * slope) for slope in self.interferers.away(self.positions_m)
        ]
        total = self._per_source(harm) + _TINY
        return np.transpose(force * (self._care(total) * self.per_uav(self.loss) / total))

    def move(self, trial_m: Array, tolerance: Array | float) -> None:
        """A UAV weighs its own users' loss against the harm that it does to those of others."""
        if not self._is_in_stock:
            self._take_stock()
        interferers, gain = self.interferers, self.interferers.gain_from(trial_m, self.tables)
        loss = super().loss_from(trial_m, self.uav, self.user) * (self.loss / self._plain_loss)
        harm, new_harm = (
            self._per_source(self._prices * one) + _TINY for one in (interferers.gain, gain)
        )
        growth, care = self.per_uav(loss) / self.per_uav(self.loss), self._care(harm)
        moved = self._go(trial_m, growth * (new_harm / harm) ** care < 1 + tolerance, loss)
        interferers.gain = np.where(moved[interferers.uav], gain, interferers.gain)
        self.power = np.where(moved, self.power * growth**care, self.power).clip(_LOWEST_POWER, 1)
        self._is_in_stock = False

    def _take_stock(self) -> None:
        """Work out each link's losses, and the harm that each unit of gain to a listener does."""
        served_by = self._served_by(self.uav, self._listeners)
        self._plain_loss = super().loss_from(self.positions_m, self.uav, self.user)
        self.loss = self._plain_loss * self._noise_rise(served_by)[self._listeners]
        per_loss = self._worth / self._noise / self.per_uav(self.loss)
        price = self._by_listener(self._plain_loss * self.weight * per_loss[self.uav])
        self._prices, self._is_in_stock = price * self._interferes(served_by), True

    def _per_source(self, values: Array) -> Array:
        """For each UAV, its power times the sum of a value of those who hear it."""
        return self.power * np.bincount(self.interferers.uav.ravel(), values.ravel(), self.n_uavs)

    def _care(self, harm: Array) -> Array:
        """How much each UAV's harm counts beside its own load: fully, unless it is at the cap."""
        return np.minimum(harm / self._worth, 1)

    # Powers and channels.

    def adapt(self, exponent: float) -> None:
        """Work out the couplings anew, and change the powers to lower the norm of the loads."""
        budget, people = self.scenario.budget, self.people()
        self._heads_then = people
        self._noise = budget.channel_noise_w(people, self.k) / budget.cap_w
        loss = super().loss_from(self.positions_m, self.uav, self.user)
        served_by = self._served_by(self.uav, self._listeners)
        self._system = self._coupled(loss, served_by)
        if exponent:
            self._step_powers(exponent)
        self.loss = loss * self._noise_rise(served_by)[self._listeners]
        self._interference_share = 1 - self.per_uav(loss) / self.per_uav(self.loss)
        self._is_in_stock = False

    def _step_powers(self, exponent: float) -> None:
        """A UAV sends more while that is worth more to it than the harm that it does."""
        (alone, coupling), power = self._system, self.power.reshape(self.count, self.k)
        for _ in range(_POWER_STEPS):
            need = alone + np.einsum("rkj,rj->rk", coupling, power)
            worth = (need / power / (need / power).max(axis=1, keepdims=True)) ** exponent + 1e-30
            harm = np.einsum("rk,rkj->rj", worth / need, coupling) * power + _TINY
            power = (power * (worth / harm) ** (1 / (2 * exponent))).clip(_LOWEST_POWER, 1)
        self.power, self._worth = power.ravel(), worth.ravel()

    def _coupled(self, loss: Array, served_by: Array) -> tuple[Array, Array]:
        """b (count, k) and A (count, k, k) in shares of the cap. The background is part of b."""
        per_loss = np.exp(np.minimum(self.log_load_factors[self.people()], 100))
        alone = per_loss * self.per_uav(loss * self._background_rise(served_by)[self._listeners])
        ratios = (
            self._by_listener(loss * self.weight)
            * self.interferers.gain
            * self._interferes(served_by)
        )
        pair = served_by.clip(0) * self.k + self.interferers.uav % self.k
        sums = np.bincount(pair.ravel(), ratios.ravel(), self.n_uavs * self.k).reshape(-1, self.k)
        coupling = sums * (per_loss / self._noise)[:, None]
        return alone.reshape(self.count, self.k), coupling.reshape(self.count, self.k, self.k)

    def new_epoch(self, temperature: float) -> None:
        super().new_epoch(temperature)
        if self.scenario.budget.n_channels(self.k) > 1:
            self._recolour(temperature)
        self._listen()

    def _listen(self) -> None:
        fleets_m = self.positions_m.reshape(self.count, self.k, 3)
        served_by = self._served_by(self.uav, self._listeners)
        self._interferers = DominantInterferers(
            self.scenario, fleets_m, self.power, self.channel, served_by
        )
        self.adapt(0)

    def _recolour(self, temperature: float) -> None:
        """One UAV after another takes the channel on which it does and suffers the least harm."""
        clash = np.array([Reuse(self.layout(replica)).clashes for replica in range(self.count)])
        channel = self.channel.reshape(self.count, self.k)
        channels = np.arange(min(self.scenario.budget.n_channels(self.k), self.k))
        for uav in self.rng.permutation(self.k):
            cost = np.einsum("rj,rjc->rc", clash[:, uav], channel[:, :, None] == channels) + _TINY
            noise = self.rng.normal(0, _RECOLOURING_NOISE * temperature, cost.shape)
            channel[:, uav] = (np.log(cost) + noise).argmin(axis=1)
