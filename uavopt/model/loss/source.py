"""What every source of losses offers. `Links` asks these questions, and knows no more of it."""

from typing import Protocol

import numpy as np

from uavopt.model.arrays import Array, Span
from uavopt.model.loss.buildings import from_db
from uavopt.model.people.users import EVERYONE, Chosen

HIGHEST_LIMIT = 1e30  # of reach, so that losses beyond it still fit single precision


class Source(Protocol):
    """Losses from positions (..., 3) to `users`, which broadcast along the last axis.

    A new source subclasses this, and needs `limit` and `path_db`. The rest has defaults.
    """

    follows_distance: bool = False  # whether near users are the cheap ones, and neighbours alike

    @property
    def limit(self) -> float:
        """The highest loss of a link that is within reach. It is infinite if all links are."""

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        """The true loss in dB, less the antennas' gain, within reach or not."""

    def loss(self, positions_m: Array, users: Chosen) -> Array:
        """The same as a ratio. Over `limit` it need only tell how far out of reach a link is."""
        return from_db(self.path_db(positions_m, users))

    def gain(self, positions_m: Array, users: Chosen) -> Array:
        """1 / the true loss. A UAV is heard as interference however far away it is."""
        return from_db(-self.path_db(positions_m, users))

    def fleet_loss(self, fleets_m: Array) -> Array:
        """`loss` from fleets (p, K, 3) to all users: (p, K, n).

        The Problems ask this and the next two at each evaluation, so a source may compile them.
        """
        return self.loss(fleets_m[..., None, :], EVERYONE)

    def fleet_gain(self, fleets_m: Array) -> Array:
        return self.gain(fleets_m[..., None, :], EVERYONE)

    def cheapest_loss(self, fleets_m: Array, prices: Array, unaffordable: float) -> Array:
        """As `fleet_loss`, for users who take the link of least surrogate plus price (p, K).

        Only that link need be right. Any other may be too low, as long as it still costs more.
        """
        return self.fleet_loss(fleets_m)

    def loss_above(self, xy_m: Array, heights_m: Array, users: Chosen) -> Array:
        """`loss` from each of the heights (h, p) above each point (p, 2): (h, p, n)."""
        raised = [np.column_stack([xy_m, z_m]) for z_m in heights_m]
        return self.loss(np.array(raised)[:, :, None], users)

    @property
    def has_bound(self) -> bool:
        """Whether `least` is more than zero, as a proof without sites needs."""
        return False

    def least(self, r_m: Span, z_m: Span, users: Chosen) -> Array:
        """A lower bound on `loss` over spans of horizontal distance and of the UAV's height."""
        return np.zeros(np.broadcast(r_m[0], z_m[0]).shape)

    def least_anywhere(self) -> Array | float:
        """A lower bound on each user's `loss`, where one is known that is better than `least`."""
        return 0.0
