"""The exact powers of a fleet whose UAVs each have their own channel. `reuse.py` widens this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.links import Links
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.service import Service

_STEEPEST_LOG = 10  # caps what one more user is said to cost where the band has no room for them


@dataclass(frozen=True, eq=False)
class Powers:
    """A power is infinite where none will do. A *load* is a need, as a share of the cap."""

    service: Service
    interfere: ClassVar[bool] = False  # whether the UAVs hear each other

    @property
    def _budget(self) -> PowerBudget:
        return self.service.scenario.budget

    def _received_w(self, budget: PowerBudget) -> Array:
        """What must arrive at each unit of each UAV."""
        service = self.service
        received_w = budget.received_w(service.units_per_uav, len(service))
        return np.where(
            service.users_per_uav > (budget.radio.max_users or np.inf), np.inf, received_w
        )

    # What interference changes.

    @cached_property
    def channel(self) -> Array:
        return np.arange(len(self.service))

    @property
    def headroom_db(self) -> float:
        """By how much all interference could grow before no powers would do."""
        return np.inf

    @cached_property
    def power_w(self) -> Array:
        """Each UAV's transmit power: (K,)."""
        return self.service.per_uav(self.user_power_w)

    @property
    def loads(self) -> Array:
        """Each UAV's load if all others send at the cap, which shows where the fleet is short."""
        return self.power_w / self._budget.cap_w

    @property
    def peak_load(self) -> float:
        """Ranks fleets as the highest power does, but stays finite under any interference."""
        return float(self.power_w.max(initial=0)) / self._budget.cap_w

    @property
    def allowed_w(self) -> Array:
        """The powers within the cap that are best for the whole fleet."""
        return np.full(len(self.service), self._budget.cap_w * (1 - ROUNDING))

    @property
    def capped_w(self) -> Array:
        """The most that each UAV sends if it raises its power as it needs to, up to the cap."""
        return self.allowed_w

    def _noise_rise(self, power_w: Array) -> Array | float:
        """Each served user's noise and interference over its noise, at these powers."""
        return 1.0

    def _fits(self, budget: PowerBudget) -> bool:
        """Whether all UAVs are within the cap under another budget."""
        with np.errstate(over="ignore", invalid="ignore"):
            return not (self._received_w(budget) * self._summed_loss > self.allowed_w).any()

    @property
    def figures(self) -> dict[str, Array]:
        """What a plan tells of each UAV, beside its power."""
        return {}

    @property
    def faults(self) -> dict[int, str]:
        """By UAV, why it cannot serve its users, where its power does not tell that."""
        return {}

    def margin_at(self, losses: Links) -> tuple[Array, Array]:
        """The strongest UAV for one more phone at each user of `losses`, and its margin as a ratio.

        That is to the limit of reach, or to what the UAV could give that phone with all its power.
        """
        service, radio, k = self.service, self.service.scenario.radio, len(self.service)
        gain = losses.gain(service.positions_m)
        uav, each = gain.argmax(axis=0), np.arange(gain.shape[1])
        multiple, units = radio.rate_bps / self._budget.radio.rate_bps, service.units_per_uav
        slices = self._budget.slices(units + multiple, k)
        needed_w = self._budget.radio.received_w(slices)[uav] * multiple
        if self.interfere:
            is_heard = (self.channel[:, None] == self.channel[uav]) & (np.arange(k)[:, None] != uav)
            sent_w = np.minimum(self.power_w, self._budget.cap_w)
            needed_w *= (
                1
                + sent_w
                @ (gain * is_heard)
                / self._budget.channel_noise_w(units + multiple, k)[uav]
            )
        return uav, gain[uav, each] * np.minimum(self._budget.cap_w / needed_w, losses.source.limit)

    # What follows from that.

    @cached_property
    def _summed_loss(self) -> Array:
        service = self.service
        uav = service.assignment[service.served]
        return np.bincount(uav, service.loss * service.loss_weight, len(service))

    @property
    def effective_loss(self) -> Array:
        """The loss that would cost each served user as much as its own does with interference."""
        return self.service.loss * self._noise_rise(self.allowed_w)

    @property
    def user_power_w(self) -> Array:
        """The power spent on each user, and 0 for one who is not served: (n,)."""
        service, power_w = self.service, np.zeros(len(self.service.assignment))
        received_w = self._received_w(self._budget)
        with np.errstate(over="ignore"):
            rise = self._noise_rise(self.power_w) if self.interfere else 1
            loss = service.loss * service.loss_weight * rise
            power_w[service.served] = received_w[service.assignment[service.served]] * loss
        return power_w

    @property
    def sinr_db(self) -> Array:
        """The signal over noise and interference of each served user, fade margin included."""
        service, radio = self.service, self._budget.radio
        slices = self._budget.slices(service.units_per_uav, len(service))
        snr = radio.received_w(slices) / radio.noise_w(slices)
        snr = np.where(np.isfinite(self.power_w), snr, np.nan)  # the powers give each just that
        return 10 * np.log10(snr[service.assignment[service.served]])

    @property
    def highest_rate_bps(self) -> float:
        """The highest `radio.rate_bps` within the cap, or 0. Own rates rise in step with it."""
        budget = self._budget
        unit_bps = budget.radio.highest_rate(lambda one: self._fits(replace(budget, radio=one)))[0]
        return unit_bps * (self.service.scenario.radio.rate_bps / budget.radio.rate_bps)

    @property
    def affordable(self) -> Array:
        return self.affordable_at(self.allowed_w)

    def affordable_at(self, most_w: Array) -> Array:
        """The users whom their own UAVs can serve at these powers: by priority, then by cost."""
        service, budget = self.service, self._budget
        uav, users = service.assignment[service.served], service.scenario.users
        people, units = users.people[service.served], budget.units[service.served]
        loss = service.loss * self._noise_rise(most_w)
        cost, tier = loss if budget.multiple is None else loss * units / people, 0 * uav
        if users.priority is not None:  # one who is too dear even alone must not bar the others
            is_too_dear = budget.least_power_w(units, units * loss, len(service)) > most_w[uav]
            tier = np.where(is_too_dear, len(users), users.tier[service.served])
        order, kept, loss = np.lexsort([cost, tier, uav]), [], loss * service.loss_weight
        for index, own in enumerate(np.split(order, np.cumsum(np.bincount(uav))[:-1])):
            received_w = budget.received_w(np.cumsum(units[own]), len(service))
            with np.errstate(over="ignore"):
                fits = received_w * np.cumsum(loss[own]) <= most_w[index : index + 1]
            fits &= np.cumsum(people[own]) <= (budget.radio.max_users or np.inf)
            kept.append(service.served[own[: 1 + np.flatnonzero(fits).max(initial=-1)]])
        return np.concatenate(kept)

    @property
    def marginal_shares(self) -> Array:
        """What each served user adds to the power of its UAV, as shares that sum to 1 for each.

        A user adds its own loss, and narrows the channels of all the others.
        """
        service, radio = self.service, self._budget.radio
        uav, k = service.assignment[service.served], self._budget.n_channels(len(service))
        people = service.units_per_uav[uav]
        narrowing = radio.log_surrogate((people + 1) * k) - radio.log_surrogate(people * k)
        narrowing = narrowing.clip(0, _STEEPEST_LOG)
        loss = from_db(service.loss_db) if len(service.out_of_reach) else service.loss
        own = loss / np.bincount(uav, loss)[uav]
        return (own + narrowing) / (1 + people * narrowing)
