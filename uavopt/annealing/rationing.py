"""Fleets that are too small for everyone, and so choose whom to serve."""

from __future__ import annotations

import numpy as np

from uavopt.annealing.replicas import Fleets
from uavopt.model.arrays import ROUNDING, Array, nearest, running_sums


class RationedFleets(Fleets):
    """Fleets that serve as many users as they can within the cap."""

    def scores(self) -> Array:
        """The number of users left out; the highest load breaks ties."""
        loads = self.loads()
        served = (self.total().reshape(loads.shape) * (loads < 0)).sum(axis=1)
        return self.n - served + np.arctan(loads.max(axis=1)) / 4

    def sweep(self, heat: float, power: float) -> None:
        # Overfilling first lets the trade gather small slacks into room for one more user.
        self._admit(0.2 * (heat + 0.2) * self.rng.random(len(self.at)))
        super().sweep(heat, power)
        self._admit(np.full(len(self.at), -ROUNDING))

    def _admit(self, limit: Array) -> None:
        """Offer everyone left out to a near UAV. Each keeps the cheapest users that fit `limit`."""
        left_out = np.ones((self.rivals, self.n), dtype=bool)
        left_out[self.uav // self.k, self.user] = False
        uavs, users = [self.uav], [self.user]
        for rival, at in enumerate(np.split(self.at, self.rivals)):
            waiting = np.flatnonzero(left_out[rival])
            rank = min(self.rng.geometric(0.6), self.k)
            near = nearest(at, self.scenario.users.xy_m[waiting], rank)[:, -1]
            uavs.append(near + rival * self.k)
            users.append(waiting)
        self.link(np.concatenate(uavs), np.concatenate(users))

        order = np.argsort(self.uav + np.arctan(np.log(self.loss) / 100) / 4)
        uav, loss, counts = self.uav[order], self.loss[order], self.total()
        starts = np.cumsum(counts) - counts
        rank = np.arange(1, len(uav) + 1) - starts[uav]
        # Clipping losses that no UAV could afford keeps the running sum precise.
        cost = np.minimum(loss, 2 * np.exp(-self.log_cost.min()))
        sums = running_sums(cost, starts, uav)
        fits = self.log_cost[rank] + np.log(np.maximum(sums, 1e-300)) <= limit[uav]
        kept = rank <= np.maximum.reduceat(np.where(fits, rank, 1), starts)[uav]
        self.uav, self.user, self.loss = uav[kept], self.user[order][kept], loss[kept]
