"""What counting alone rules out, wherever the UAVs fly."""

from __future__ import annotations

import numpy as np

from uavopt.model import Radio, Scenario
from uavopt.model.arrays import ROUNDING, Array


def least_peak_w(
    scenario: Scenario, radio: Radio | None = None, n_served: int | None = None
) -> Array:
    """For K = 1, 2, ...: a power that some UAV of such a fleet needs, to serve so many users.

    The busiest UAV has at least n/K users, at best the cheapest ones, and some UAV has the dearest.
    """
    radio = radio or scenario.radio
    loss = np.sort(scenario.best_loss)[:n_served]
    k = np.arange(1, len(loss) + 1)
    m = -(-len(loss) // k)
    received_w = radio.least_received_w([m * k, k])
    with np.errstate(over="ignore", invalid="ignore"):
        needed_w = received_w * [np.cumsum(loss)[m - 1], np.full(len(k), loss[-1])]
    # inf × 0 arises with a channel that has no bound: only the cap on efficiency counts then.
    unknown = np.where(radio.over_cap([m * k, k]), np.inf, 0)
    return np.where(np.isnan(needed_w), unknown, needed_w).max(axis=0) * (1 - ROUNDING)


def open_sizes(scenario: Scenario, n_served: int | None = None) -> Array:
    """The fleet sizes that counting does not rule out, ascending."""
    return 1 + np.flatnonzero(least_peak_w(scenario, None, n_served) <= scenario.uav.max_power_w)


def rate_ceiling_bps(scenario: Scenario) -> float:
    """A rate above which no fleet of any size can serve everyone."""
    cap_w = scenario.uav.max_power_w
    return scenario.radio.highest_rate(lambda r: least_peak_w(scenario, r).min() <= cap_w)[1]
