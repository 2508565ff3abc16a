"""A channel applied to the users of a scenario, which is common to level ground and terrain."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import Channel, StandardChannel, has_bound
from uavopt.model.loss.source import Span
from uavopt.model.people.users import Chosen, Users


@dataclass(frozen=True, eq=False)
class Propagation:
    """Losses by horizontal distance `r_m`, and by the height `h_m` between a link's ends.

    `gain_db` is that of both antennas, and `most_loss` the most that a phone can answer over.
    """

    users: Users
    channel: Channel
    frequency_hz: float
    gain_db: float
    most_loss: float

    def loss_db(self, r_m: Array, h_m: Array, users: Chosen) -> Array:
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self.channel.loss_db(r_m, h_m, indoor, depth_m, self.frequency_hz)
        if type(self.channel) is not StandardChannel and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return loss_db - self.gain_db

    def least(self, r_m: Span, h_m: Span, users: Chosen) -> Array:
        """A ratio that no loss over these spans is below. It is zero if the channel knows none."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not has_bound(self.channel):
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self.channel.min_loss_db  # type: ignore[attr-defined]
        return from_db(bound(r_m, h_m, indoor, depth_m, self.frequency_hz) - self.gain_db)
