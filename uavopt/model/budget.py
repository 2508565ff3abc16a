"""The model's third question: what power does a layout need, and what does one more user cost?

K UAVs split the band evenly, and one with m users splits its part among them. So a user's channel
is one of m·K *slices* of the band, and the UAV sends

    P = received_w(m·K) · (the summed loss of its users)                    the paper's Eq. 12

No other module works out m·K. The answers come in three strengths:

    exact   for plans and their verification; infinite where no power will do
    guide   for searches; exact wherever a plan could use it, and finite but steep elsewhere
    least   for proofs; never above the exact power
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from uavopt.model.arrays import ROUNDING, Array
from uavopt.model.buildings import from_db
from uavopt.model.radio import Radio
from uavopt.model.users import Users

if TYPE_CHECKING:
    from uavopt.model.layout import Layout

_STEEPEST_LOG = 10  # caps what one more user is said to cost where the band has no room for them


@dataclass(frozen=True, eq=False)
class PowerBudget:
    """The power of UAVs that share `radio`'s band among `users`, against the cap `cap_w`.

    `people` is always a head count, and `k` the size of the whole fleet.
    """

    radio: Radio
    cap_w: float
    users: Users

    @property
    def n_people(self) -> int:
        return self.users.n_people

    # Exact. These take a whole layout, because one UAV's power depends on the rest of the fleet.

    def user_power_w(self, layout: Layout) -> Array:
        """The power spent on each user, and 0 for one who is not served: (n,)."""
        received_w = self.radio.received_w(layout.users_per_uav * len(layout))
        power_w = np.zeros(len(layout.assignment))
        with np.errstate(over="ignore"):
            power_w[layout.served] = (
                received_w[layout.assignment[layout.served]] * layout.weighted_loss
            )
        return power_w

    def power_w(self, layout: Layout) -> Array:
        """Each UAV's transmit power: (K,)."""
        return layout.per_uav(self.user_power_w(layout))

    def highest_rate_bps(self, layout: Layout) -> float:
        """The highest rate that `layout` can give its users within the cap, or 0."""
        summed_loss = np.bincount(layout.assignment[layout.served], layout.weighted_loss)
        most_w = self.cap_w / summed_loss * (1 - ROUNDING)
        slices = layout.users_per_uav[: len(most_w)] * len(layout)
        return self.radio.highest_rate(lambda radio: (radio.received_w(slices) <= most_w).all())[0]

    def affordable(self, layout: Layout) -> Array:
        """The most users whom their own UAVs can serve within the cap, least loss first."""
        uav = layout.assignment[layout.served]
        order = np.lexsort([layout.loss, uav])
        kept, people, loss = [], self.users.people[layout.served], layout.weighted_loss
        for own in np.split(order, np.cumsum(np.bincount(uav))[:-1]):
            received_w = self.radio.received_w(np.cumsum(people[own]) * len(layout))
            with np.errstate(over="ignore"):
                fits = received_w * np.cumsum(loss[own]) <= self.cap_w * (1 - ROUNDING)
            kept.append(layout.served[own[: 1 + np.flatnonzero(fits).max(initial=-1)]])
        return np.concatenate(kept)

    # Guides.

    def guide_w(self, people: ArrayLike, summed_loss: Array, k: int) -> Array:
        """The power of one UAV whose `people` have this summed loss."""
        return self.radio.guide_w(np.multiply(people, k)) * summed_loss

    def fleet_guide_w(self, loss: Array, assignments: Array) -> Array:
        """The powers (p, K) of p fleets, from all their losses (p, K, n) and assignments (p, n)."""
        k = loss.shape[1]
        member = assignments[:, None, :] == np.arange(k)[:, None]
        summed_loss = (loss * member * self.users.loss_weight).sum(axis=2)
        return self.guide_w((member * self.users.people).sum(axis=2), summed_loss, k)

    def log_load_factors(self, k: int) -> Array:
        """A table by head count, from 0: log(power / cap) is its entry plus log(summed loss)."""
        return _log_load_factors(self.radio, self.cap_w, self.n_people, k)

    def affordable_loss(self, k: int) -> float:
        """The mean loss that a UAV can afford if all have the same number of users."""
        return float(self.cap_w / self.radio.guide_w(self.n_people) / (self.n_people / k))

    def marginal_shares(self, layout: Layout) -> Array:
        """What each served user adds to the power of its UAV, as shares that sum to 1 for each.

        A user adds its own loss, and narrows the channels of all the others.
        """
        uav, k = layout.assignment[layout.served], len(layout)
        people = layout.users_per_uav[uav]
        narrowing = self.radio.log_guide((people + 1) * k) - self.radio.log_guide(people * k)
        narrowing = narrowing.clip(0, _STEEPEST_LOG)
        loss = from_db(layout.loss_db) if len(layout.out_of_reach) else layout.loss
        own = loss / np.bincount(uav, loss)[uav]
        return (own + narrowing) / (1 + people * narrowing)

    # Bounds. Each leaves a margin for rounding.

    def least_power_w(self, people: ArrayLike, summed_loss: ArrayLike, k: ArrayLike) -> Array:
        """A power that a UAV needs for at least so many `people` with this summed loss."""
        slices = np.multiply(people, k)
        with np.errstate(over="ignore", invalid="ignore"):
            needed_w = self.radio.least_received_w(slices) * summed_loss
        # inf × 0 arises with a channel that has no bound: only the cap on efficiency counts then.
        unknown = np.where(self.radio.over_cap(slices), np.inf, 0)
        return np.where(np.isnan(needed_w), unknown, needed_w) * (1 - ROUNDING)

    def loss_allowances(self, fewest: int, most: int) -> Array:
        """The most summed loss that 1, 2, ... people can have, in fleets of `fewest` to `most`."""
        people = np.arange(1, self.n_people + 1)
        received_w = self.radio.least_received_w(people * fewest, people * most)
        return self.cap_w / received_w * (1 + ROUNDING)

    @property
    def least_efficiency(self) -> float:
        """The bit/s/Hz that the busiest UAV needs to serve everyone, whatever the fleet's size."""
        return float(self.radio.efficiency(self.n_people))

    @property
    def band_is_too_narrow(self) -> bool:
        """Whether `least_efficiency` is more than the radio can reach at any power."""
        return bool(self.radio.over_cap(self.n_people))

    def rate_ceiling_bps(self, allows: Callable[[PowerBudget], object]) -> float:
        """The lowest rate at which `allows` turns this budget down."""
        return self.radio.highest_rate(lambda radio: allows(replace(self, radio=radio)))[1]


@lru_cache(maxsize=2)  # every round of a search asks, and a million entries take a while
def _log_load_factors(radio: Radio, cap_w: float, n_people: int, k: int) -> Array:
    factors = radio.log_guide(np.arange(n_people + 1) * k) - np.log(cap_w)
    factors.flags.writeable = False
    return factors
