"""The model's third question: what power does a layout need, and what does one more user cost?

The band is cut into C equal channels, and a UAV with m users splits its channel among them. So a
user has one of m·C *slices* of the band. In the paper each of the K UAVs has its own channel, and
sends

    P = received_w(m·K) · (the summed loss of its users)                    the paper's Eq. 12

UAVs that share a channel must also outshout each other: see `reuse.py`. No other module works out
m·C. The answers come in three strengths:

    exact   for plans and their verification; infinite where no power will do
    surrogate   for searches; exact wherever a plan could use it, and finite but steep elsewhere
    least   for proofs; never above the exact power
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from uavopt.model.arrays import ROUNDING, Array, piecewise
from uavopt.model.people.users import Users
from uavopt.model.power import interference
from uavopt.model.power.radio import Radio

CHANNELS_TRIED = (2, 3, 4, 7)  # by "best", after a channel each and one for all
_MOST_SURROGATE = 1e28  # keeps sums of surrogates finite, even in single precision
_TABLES_UP_TO = 2000  # people. With more, a table by head count saves next to none of the time
_OVERFULL = 30.0  # the log of a factor that takes any UAV over its cap
_EXACT_UP_TO = 1e6  # times the cap: how far a surrogate follows the exact powers under interference


@dataclass(frozen=True, eq=False)
class PowerBudget:
    """The power of UAVs that share `radio`'s band among `users`, against the cap `cap_w`.

    `people` is always a count of *units*, each of which needs `radio.rate_bps`. A person is one
    unit, or where people have their own rates, a `multiple` of it: see `rate_units.py`. `k` is the
    size of the whole fleet but for its relays. If it `has_relays`, those serve nobody.
    """

    radio: Radio
    cap_w: float
    users: Users
    has_relays: bool = False
    multiple: Array | None = field(default=None, repr=False)
    can_steer: ClassVar[bool] = True  # whether a plan may give a person to a weaker UAV

    @cached_property
    def units(self) -> Array:
        """Of each entry of the users."""
        return self.users.people if self.multiple is None else self.users.people * self.multiple

    @cached_property
    def whole_units(self) -> Array:
        """The same rounded up, for the tables of the searches."""
        return self.units if self.units.dtype.kind == "i" else np.ceil(self.units).astype(int)

    @cached_property
    def loss_weight(self) -> Array:
        """How many times each entry's loss counts in its UAV's sum."""
        weight = self.users.loss_weight
        return weight if self.multiple is None else weight * self.multiple

    @cached_property
    def n_people(self) -> int:
        return int(self.whole_units.sum())

    @cached_property
    def most_units(self) -> float:
        """No UAV within `radio.max_users` has more."""
        largest = 1 if self.multiple is None else np.ceil(self.multiple.max())
        return (self.radio.max_users or np.inf) * largest

    @property
    def most_of_a_uav(self) -> float:
        """The limit on what the Problems minimize."""
        return self.cap_w

    def reuses(self, k: float) -> bool:
        """Whether a fleet of `k` shares channels. Under "best" a planner tries several numbers."""
        return not isinstance(self.radio.channels, str) or k > self.radio.most_channels

    def n_channels(self, k: Any) -> Any:
        if not isinstance(self.radio.channels, str):
            return self.radio.channels
        least: Any = min if isinstance(k, int) else np.minimum  # which is slow for one number
        return least(k, self.radio.most_channels)

    def slices(self, people: ArrayLike, k: ArrayLike) -> Array:
        return np.multiply(people, self.n_channels(k))

    def received_w(self, people: ArrayLike, k: int) -> Array:
        """The power that must arrive at each of a UAV's users, against noise alone."""
        return self._unless_full(people, self.radio.received_w(self.slices(people, k)))

    def _unless_full(self, people: ArrayLike, power_w: Array) -> Array:
        if self.radio.max_users is None:
            return power_w
        return np.where(np.greater(people, self.most_units), np.inf, power_w)

    def loss_within_cap(self, people: ArrayLike, k: int) -> Array:
        """The most summed loss that so many `people` of one UAV can have, against noise alone."""
        return self.cap_w / self.received_w(people, k)

    def loss_a_tower_watt(self, people: ArrayLike) -> Array:
        """The same for each watt of a tower, which has a whole band of its own."""
        return 1 / self.radio.received_w(people)

    def channel_noise_w(self, people: ArrayLike, k: int) -> Array:
        """The noise on all the slices of a UAV's channel, against which interference counts."""
        return self.radio.noise_w(self.slices(people, k)) * np.maximum(people, 1)

    def at_the_cap(self, loss: Array, gain: Array | None) -> tuple[Array, Array]:
        """Each user's strongest UAV or −1, and its rate, if p fleets send at the cap: both (p, n).

        The losses (p, K, n) are infinite out of reach. With reuse it takes their `gain` too.
        """
        assignments, heads = _compiled().strongest(loss, self.units)
        k, serving, heard = loss.shape[1], self._serving(heads), None
        noise_w = self._by_heads(PowerBudget.channel_noise_w, heads, serving)
        if gain is not None:
            channel = self._fleet_channels(loss.clip(max=_MOST_SURROGATE), assignments, gain)
            others = (1 - np.eye(k)) * (heads[:, None] > 0)
            heard = interference.on_same_channel(others, channel) @ gain
        shares = noise_w, self.slices(heads, serving), heard
        rates_bps = _compiled().rates_bps(loss, assignments, *shares, *self._link)
        return assignments, rates_bps if self.multiple is None else rates_bps * self.multiple

    @cached_property
    def _link(self) -> tuple[float, float, tuple[float, ...]]:
        return self.cap_w, self.radio.bandwidth_hz, self.radio.link_terms

    # Surrogates.

    @property
    def unaffordable_loss(self) -> float:
        """A loss that takes any UAV over its cap, whatever the fleet."""
        return min(2 * self.cap_w / self.radio.least_surrogate_w, _MOST_SURROGATE)

    def surrogate_w(self, people: ArrayLike, summed_loss: Array, k: int) -> Array:
        """The power of one UAV whose `people` have this summed loss, against noise alone."""
        return self._received_surrogate_w(people, k) * summed_loss

    def _received_surrogate_w(self, people: ArrayLike, k: int) -> Array:
        received_w = self.radio.surrogate_w(self.slices(people, k))
        if self.radio.max_users is None:
            return received_w
        return received_w * np.exp(_log_overfull(people, self.most_units))

    def _by_heads(self, formula: Callable[..., Array], people: Array, k: Any) -> Array:
        """`formula(self, people, k)`, from a table by head count if all fleets have one size."""
        if isinstance(k, np.ndarray) or self.n_people > _TABLES_UP_TO or people.dtype.kind == "f":
            return formula(self, people, k)
        if (table := self._known.get((formula, k))) is None:
            table = self._known[formula, k] = formula(self, np.arange(self.n_people + 1), k)
        return table[people]

    @cached_property
    def _known(self) -> dict[tuple[Any, int], Any]:
        """What each evaluation of a Problem asks again, by the question and the fleet's size."""
        return {}

    def surrogate_system(
        self, people: Array, summed_loss: Array, ratios: Array
    ) -> tuple[Array, Array]:
        """b and A for fleets (..., K), from the sums of L_ik / L_ij (..., K, K) over k's users."""
        k = people.shape[-1]
        received_w = self._received_surrogate_w(people, k)
        per_watt = received_w / self.channel_noise_w(people, k)
        return received_w * summed_loss, per_watt[..., None] * ratios

    def fleet_surrogate_w(
        self, loss: Array, assignments: Array, gain: Array | None = None
    ) -> Array:
        """The powers (p, K) of p fleets, from all their losses (p, K, n) and assignments (p, n).

        With reuse it takes their `gain` (p, K, n) too. Powers that are far over the cap, or do not
        exist, give way to ones that go on growing with the interference.
        """
        power_w = self._fleet_surrogate_w(loss, assignments, gain)
        if self.multiple is None or self.radio.max_users is None:
            return power_w
        heads = _compiled().heads(assignments, self.users.people, loss.shape[1])
        return power_w * np.exp(_log_overfull(heads, self.radio.max_users))

    def _fleet_surrogate_w(self, loss: Array, assignments: Array, gain: Array | None) -> Array:
        if gain is None:
            people, _, summed = self._shared_out(loss, assignments)
            serving = self._serving(people)
            return self._by_heads(PowerBudget._received_surrogate_w, people, serving) * summed
        alone_w, coupling = self._fleet_system(loss, assignments, gain)
        coupling = interference.on_same_channel(coupling, self._coloured(coupling))
        ceiling_w = _EXACT_UP_TO * self.cap_w
        power_w = interference.solved_w(alone_w, coupling)
        if (beyond := power_w.max(axis=1) > ceiling_w).any():
            system = alone_w[beyond], coupling[beyond]
            power_w[beyond] = _compiled().balanced_need_w(*system, ceiling_w)
        return power_w

    def stands_in(self, assignments: Array, surrogate_w: Array) -> Array:
        """For p fleets within reach: 0 if the powers (p, K) are true ones, else how far off."""
        k = surrogate_w.shape[1]
        slices = self.slices(self.heads(assignments, k), k)
        is_false = self.radio.received_w(slices) > self.radio.surrogate_w(slices)
        drowned = np.log(np.maximum(surrogate_w.max(axis=1) / (_EXACT_UP_TO * self.cap_w), 1))
        off = (is_false * self.radio.efficiency(slices)).sum(axis=1) + drowned * self.reuses(k)
        if self.radio.max_users is None:
            return off
        heads = _compiled().heads(assignments, self.users.people, k)
        return off + (heads - self.radio.max_users).clip(0).sum(axis=1)

    def may_stand_in(self, k: int) -> bool:
        """Whether `stands_in` can be above 0 for any fleet of up to `k`."""
        slices = self.slices(self.n_people, k)
        is_false = self.radio.received_w(slices) > self.radio.surrogate_w(slices)
        return self.reuses(k) or bool(is_false or self.radio.max_users)

    def fleet_noise_rise(self, loss: Array, gain: Array) -> Array:
        """About how far interference would raise the noise on each link (p, K, n) of p fleets.

        It takes all UAVs to send at the cap, to even shares of the users, on channels that suit
        those whom each reaches best.
        """
        k = loss.shape[1]
        channel = self._fleet_channels(loss, loss.argmin(axis=1), gain)
        heard = interference.on_same_channel(1 - np.eye(k), channel) @ gain
        return 1 + heard * (self.cap_w / self.channel_noise_w(self.n_people / k, k))

    def _shared_out(self, loss: Array, assignments: Array) -> tuple[Array, Array, Array]:
        """Each UAV's head count, the weighted losses (p, K, n) of its own users, and their sum."""
        return _compiled().shared_out(loss, assignments, self.units, self.loss_weight)

    def _serving(self, people: Array) -> Any:
        """How many UAVs of each fleet take a part of the band, from their head counts (p, K)."""
        if not self.has_relays:
            return people.shape[1]
        return np.count_nonzero(people, axis=1, keepdims=True).clip(1)

    def heads(self, assignments: Array, k: int) -> Array:
        """Each UAV's units (p, K), from the assignments (p, n) of p fleets."""
        return _compiled().heads(assignments, self.units, k)

    def _fleet_system(self, loss: Array, assignments: Array, gain: Array) -> tuple[Array, Array]:
        """b, and A as if all were on one channel."""
        (people, own_loss, summed), k = self._shared_out(loss, assignments), loss.shape[1]
        ratios = own_loss @ gain.swapaxes(1, 2) * (1 - np.eye(k))
        return self.surrogate_system(people, summed, ratios)

    def _fleet_channels(self, loss: Array, assignments: Array, gain: Array) -> Array:
        """The channels (p, K) that `Layout` would choose."""
        if self.n_channels(loss.shape[1]) == 1:
            return np.zeros(loss.shape[:2], dtype=int)
        return self._coloured(self._fleet_system(loss, assignments, gain)[1])

    def _coloured(self, coupling: Array) -> Array:
        clash = interference.clashes(coupling)
        order = np.argsort(-clash.sum(axis=-1), axis=-1)
        return _compiled().coloured(clash, order, self.n_channels(coupling.shape[-1]))

    def log_load_factors(self, k: int) -> Array:
        """A table by head count, from 0: log(power / cap) is its entry plus log(summed loss)."""
        sizes = self.n_people, int(self.n_channels(k)), self.most_units
        return _log_load_factors(self.radio, self.cap_w, *sizes)

    def affordable_loss(self, k: int) -> float:
        """The mean loss that a UAV can afford if all have the same number of users."""
        if (key := ("affordable_loss", k)) not in self._known:
            received_w = self.radio.surrogate_w(self.n_people * self.n_channels(k) / k)
            self._known[key] = float(self.cap_w / received_w / (self.n_people / k))
        return self._known[key]

    # Bounds. Each leaves out the interference, and leaves a margin for rounding.

    def band_follows_fleet(self, k: float) -> bool:
        """Whether each UAV of a fleet of `k` is bound to have less band than in a smaller one."""
        return self.radio.channels == "each" and not self.reuses(k)

    def size_ruled_out(self, k: int, dual_bound: float) -> float:
        """About the largest fleet that weights rule out, given their dual bound against `k` UAVs.

        If a smaller fleet has more band for each UAV, the dual bound shrinks about as √k.
        """
        return dual_bound * dual_bound / k if self.band_follows_fleet(k) else dual_bound

    def _fewest_channels(self, k: Any) -> Any:
        """Under "best" a fleet of `k` may have any number of channels up to `most_channels`."""
        return 1 if self.radio.channels == "best" else self.n_channels(k)

    def most_channels(self, k: int) -> int:
        """More channels than UAVs can help: a narrow one lets in less noise."""
        return self.n_channels(max(k, *CHANNELS_TRIED) if self.radio.channels == "best" else k)

    def least_power_w(self, people: ArrayLike, summed_loss: ArrayLike, k: ArrayLike) -> Array:
        """A power that a UAV needs for at least so many `people` with this summed loss."""
        slices = np.multiply(people, self._fewest_channels(k))
        with np.errstate(over="ignore", invalid="ignore"):
            needed_w = self.radio.least_received_w(slices) * summed_loss
        # inf × 0 arises with a channel that has no bound: only the cap on efficiency counts then.
        unknown = np.where(self.radio.over_cap(slices), np.inf, 0)
        needed_w = np.where(np.isnan(needed_w), unknown, needed_w) * (1 - ROUNDING)
        return self._unless_full(people, needed_w)

    def least_alone_w(self, loss: Array, k: int = 1) -> Array:
        """A power that each user needs at this loss (n,), whoever else has the same UAV."""
        units = 1 if self.multiple is None else self.multiple
        return self.least_power_w(units, units * loss, k)

    def loss_capacities(self, fewest: int, most: int) -> Array:
        """The most summed loss that 1, 2, ... people can have, in fleets of `fewest` to `most`."""
        people = np.arange(1, self.n_people + 1)
        slices = people * self._fewest_channels(fewest), people * self.most_channels(most)
        received_w = self._unless_full(people, self.radio.least_received_w(*slices))
        return self.cap_w / received_w * (1 + ROUNDING)

    @property
    def most_loss_of_one(self) -> float:
        """No UAV of any fleet serves a person at a higher loss."""
        return float(self.loss_capacities(1, self.n_people + 1).max())

    @property
    def least_efficiency(self) -> float:
        """The bit/s/Hz that the busiest UAV needs to serve everyone, whatever the fleet's size."""
        return float(self.radio.efficiency(self._fewest_slices))

    @property
    def band_is_too_narrow(self) -> bool:
        """Whether `least_efficiency` is more than the radio can reach at any power."""
        return bool(self.radio.over_cap(self._fewest_slices))

    @property
    def _fewest_slices(self) -> int:
        return self._fewest_channels(self.n_people)

    def rate_ceiling_bps(self, allows: Callable[[PowerBudget], object]) -> float:
        """The lowest rate at which `allows` turns this budget down."""
        return self.radio.highest_rate(lambda radio: allows(replace(self, radio=radio)))[1]


def _log_overfull(people: ArrayLike, most: float) -> Array:
    """The log of a surrogate's factor for too many people. It is steep, and has a slope."""
    share = np.divide(people, most)
    return np.where(share > 1, _OVERFULL * (1 + np.log(np.maximum(share, 1))), 0)


@cache
def _compiled() -> Any:
    """The loops for whole fleets, which a plan that asks no Problem never loads."""
    from uavopt.model.power import fleet_powers

    return fleet_powers


@lru_cache(maxsize=2)  # every round of a search asks, and a million entries take a while
def _log_load_factors(
    radio: Radio, cap_w: float, n_people: int, n_channels: int, most: float
) -> Array:
    factors = piecewise(radio.log_surrogate, np.arange(n_people + 1) * n_channels) - np.log(cap_w)
    factors += _log_overfull(np.arange(n_people + 1), most) if radio.max_users else 0
    factors.flags.writeable = False
    return factors
