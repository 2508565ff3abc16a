"""Losses for a search: a link that is out of reach is unaffordable, but finite."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array, piecewise
from uavopt.model.loss.source import Source
from uavopt.model.people.users import EVERYONE, Chosen, Users

# An unusable link costs more than any UAV can afford, and as much again for each step of this size
# beyond the limit. A smaller step cares less for how many are out of reach, and more for how far.
OVERREACH_STEP = 0.01  # as the logarithm of a ratio of losses
SLOPE_STEP_M = 0.01  # of the finite difference that gives a slope


class Springs(NamedTuple):
    """Each link as a spring: its loss falls by `pull` · (`east_m`, `north_m`) a metre flown."""

    pull: Array
    stiffness: Array  # how fast the pull gives out as the UAV follows it
    east_m: Array  # from the UAV to the user
    north_m: Array
    range_m: Array


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A loss of `unaffordable` takes any UAV over its cap, whatever the fleet."""

    users: Users
    source: Source
    unaffordable: float

    def of(self, loss: Array) -> Array:
        """The surrogate for losses as the source gives them."""
        if (limit := self.source.limit) == math.inf:
            return loss
        is_beyond, surrogate = (
            loss > limit,
            np.log(loss),
        )  # in place, as searches mostly wait for this
        surrogate -= math.log(limit) - OVERREACH_STEP
        surrogate *= self.unaffordable / OVERREACH_STEP
        surrogate *= is_beyond
        surrogate += loss * ~is_beyond
        return surrogate

    def table(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """From every position (..., k, 3) to every user: (..., k, n)."""
        return self.of(self.source.loss(positions_m[..., None, :], users))

    def fleet_table(self, fleets_m: Array, prices: Array | None = None) -> Array:
        """The same for fleets (p, K, 3). It may load the compiler, which many calls repay.

        With `prices` (p, K), only each user's cheapest link is right: see `Source.cheapest_loss`.
        """
        if prices is None:
            return self.of(self.source.fleet_loss(fleets_m))
        return self.of(self.source.cheapest_loss(fleets_m, prices, self.unaffordable))

    def fleet_gain(self, fleets_m: Array) -> Array:
        """As `gain`, and as quick as `fleet_table`."""
        return self.source.fleet_gain(fleets_m)

    def paired(self, positions_m: Array, users: Array) -> Array:
        """From the i-th position (n, 3) to the i-th user."""
        return self.of(piecewise(self.source.loss, positions_m, users))

    def gain(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """How well every user hears every position (..., k, 3): (..., k, n)."""
        return self.source.gain(positions_m[..., None, :], users)

    def paired_gain(self, positions_m: Array, users: Array) -> Array:
        return self.source.gain(positions_m, users)

    def springs(self, positions_m: Array, users: Array, loss: Array) -> Springs:
        """The horizontal slope of the losses that `paired` gave as `loss`, where there is one."""
        x, y, h = positions_m.T
        dx, dy = self.users.x_m[users] - x, self.users.y_m[users] - y
        r_m = np.sqrt(dx * dx + dy * dy) + 1e-6
        farther = self.source.loss_at(r_m + SLOPE_STEP_M, h, users)  # type: ignore[attr-defined]
        pull = (self.of(farther) - loss) / (SLOPE_STEP_M * r_m)
        stiffness = np.abs(pull)
        if self.source.limit < math.inf:  # such a slope ends at the limit, long before the user
            steepness = pull * r_m * r_m / (2 * loss)  # 1 for a loss that grows as r²
            stiffness *= np.where(loss > self.unaffordable, np.maximum(steepness, 1), 1)
        return Springs(pull, stiffness, dx, dy, r_m)
