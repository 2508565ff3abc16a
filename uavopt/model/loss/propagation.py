"""A channel applied to the users of a scenario, which is common to level ground and terrain."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array, Span
from uavopt.model.loss.buildings import from_db
from uavopt.model.loss.channels import Channel, StandardChannel, has_bound
from uavopt.model.people.users import Chosen, Users

_TRIAL_LINKS, _SAME_DB = 256, 1e-4


@dataclass(frozen=True, eq=False)
class Propagation:
    """Losses by horizontal distance `r_m`, and by the height `h_m` between a link's ends.

    `gain_db` is that of both antennas, and `most_loss` the most that a phone can answer over.
    `shadow_db` is a margin for shadowing, unless the channel has its own.
    """

    users: Users
    channel: Channel
    frequency_hz: float
    gain_db: float
    most_loss: float
    shadow_db: float = 0.0

    def loss_db(self, r_m: Array, h_m: Array, users: Chosen) -> Array:
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        loss_db = self.channel.loss_db(r_m, h_m, indoor, depth_m, self.frequency_hz)
        if type(self.channel) is not StandardChannel and not np.isfinite(loss_db).all():
            raise InputError(f"{type(self.channel).__name__}.loss_db gave NaN or infinity")
        return loss_db + (self.shadow_db - self.gain_db)

    def least(self, r_m: Span, h_m: Span, users: Chosen) -> Array:
        """A ratio that no loss over these spans is below. It is zero if the channel knows none."""
        indoor, depth_m = self.users.indoor[users], self.users.depth_m[users]
        if not has_bound(self.channel):
            return np.zeros(np.broadcast(r_m[0], h_m[0], indoor).shape)
        bound = self.channel.min_loss_db  # type: ignore[attr-defined]
        bound_db = bound(r_m, h_m, indoor, depth_m, self.frequency_hz)
        return from_db(bound_db + (self.shadow_db - self.gain_db))

    def check(self, bounds_m: Array) -> None:
        """Refuse a channel of the user's own that raises, or gives one link two losses."""
        users = np.resize([0, len(self.users) - 1], _TRIAL_LINKS)
        r_m = np.linspace(0, np.hypot(*np.ptp(bounds_m[:, :2], axis=0)), _TRIAL_LINKS)
        h_m = np.linspace(bounds_m[0, 2], bounds_m[1, 2], _TRIAL_LINKS)
        try:
            first_db = self.loss_db(r_m, h_m, users) + np.zeros(_TRIAL_LINKS)
            again_db = self.loss_db(r_m[::-1], h_m[::-1], users[::-1]) + np.zeros(_TRIAL_LINKS)
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                "a channel is an object whose loss_db(r_m, h_m, indoor, depth_m, frequency_hz) "
                f"takes NumPy arrays; this one raised {error!r}"
            ) from error
        if not np.allclose(first_db, again_db[::-1], rtol=0, atol=_SAME_DB):
            raise InputError(
                f"{type(self.channel).__name__}.loss_db gives the same link different losses, as "
                "random draws do, so no plan could be verified. Let it give the median, and set "
                "radio.shadowing_db and radio.reliability for a margin; uavopt.stress then draws "
                "the shadowing. To plan on one fixed draw, give a LossTable"
            )
