"""Who hears whom, in a search where UAVs share channels.

Each user of each replica is a *listener*, whether it is served or not. It hears only its loudest
UAVs afresh at every move. The others add a background, which stays as it is for an epoch. So
users × UAVs are never held whole.
"""

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array, batches
from uavopt.model.loss.surrogate import SLOPE_STEP_M
from uavopt.model.loss.tabulated import Tabulated

# A listener hears so many UAVs: twice as many with several channels, and more where that is
# nearly free. More make the search truer, and slower.
_FEWEST_HEARD, _FREE_LINKS = 7, 5000
_ON_OWN_CHANNEL = 10  # such a UAV counts as this much louder, in choosing whom to hear


class DominantInterferers:
    """For fleets `positions_m` (count, k, 3), and listeners that are `served_by` a UAV, or by −1.

    The arrays are (UAVs heard, listeners), and a listener's own UAV is among those heard.

    uav, channel  the index of the UAV among all count·k, and its channel
    gain          1 / loss from that UAV
    background    the power that arrives on that channel from the UAVs that are not heard
    """

    def __init__(
        self, scenario: Scenario, positions_m: Array, power: Array, channel: Array, served_by: Array
    ) -> None:
        (count, k, _), n = positions_m.shape, len(scenario.users)
        fewest = _FEWEST_HEARD * min(scenario.budget.n_channels(k), 2)
        self._links, heard = (
            scenario.links.surrogate,
            min(k, max(fewest, _FREE_LINKS // (count * n))),
        )
        self.user, self._xy_m = np.tile(np.arange(n), count), np.tile(scenario.users.xy_m.T, count)
        self.uav = np.empty((heard, count * n), dtype=int)
        self.gain: Array = np.empty(self.uav.shape)
        self.background = np.zeros(self.uav.shape)
        for replica in range(count):
            uavs = np.arange(replica * k, (replica + 1) * k)
            _, used = np.unique(channel[uavs], return_inverse=True)
            is_on = (used == np.arange(used.max() + 1)[:, None]) * power[uavs]
            for rows in batches(n, k):
                listeners = np.arange(replica * n, (replica + 1) * n)[rows]
                gain = self._links.gain(positions_m[replica], self.user[listeners])
                own = served_by[listeners]
                rank = -gain * np.where(channel[own] == channel[uavs, None], _ON_OWN_CHANNEL, 1)
                rank[own == uavs[:, None]] = -np.inf
                loudest = np.argpartition(rank, heard - 1, axis=0)[:heard]
                self.uav[:, listeners] = uavs[loudest]
                self.gain[:, listeners] = np.take_along_axis(gain, loudest, axis=0)
                np.put_along_axis(gain, loudest, 0, axis=0)
                arriving = np.einsum("ck,ki->ci", is_on, gain)
                self.background[:, listeners] = np.take_along_axis(arriving, used[loudest], axis=0)
        self.channel = channel[self.uav]
        self._fading: Array | None = None

    def gain_from(self, positions_m: Array, tables: Tabulated | None) -> Array:
        """`gain`, were all UAVs at `positions_m` (count·k, 3)."""
        if tables:
            from uavopt.model.loss.compiled import gains

            return gains(tables, positions_m, self.uav, self.user)
        return self._links.paired_gain(positions_m.take(self.uav, axis=0), self.user)

    def away(self, positions_m: Array) -> Array:
        """The slope (2, heard, listeners) down which log `gain` falls, on level ground.

        How steep it is changes slowly, and is worked out once.
        """
        away_m = positions_m.T[:2].take(self.uav, axis=1) - self._xy_m[:, None]
        if self._fading is None:
            at_m, r_m = positions_m.take(self.uav, axis=0), np.hypot(*away_m) + 1e-6
            gain = self._links.paired_gain(at_m, self.user)
            at_m[..., :2] += np.moveaxis(away_m, 0, -1) * (SLOPE_STEP_M / r_m)[..., None]
            fall = 1 - self._links.paired_gain(at_m, self.user) / gain
            self._fading = fall / (SLOPE_STEP_M * r_m)
        return away_m * self._fading
