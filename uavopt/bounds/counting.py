"""What counting alone rules out, wherever the UAVs fly."""

import numpy as np

from uavopt.bounds.equal_rates import in_parts
from uavopt.model import Scenario
from uavopt.model.arrays import Array, piecewise
from uavopt.model.power.budget import PowerBudget

_MOST_UNASKED = 300  # UAVs. A search for more that share channels may take hours


def least_peak_w(budget: PowerBudget, best_loss: Array, n_served: int | None = None) -> Array:
    """For K = 1, 2, ...: a power that some UAV of such a fleet needs, to serve so many users.

    The busiest UAV has at least n/K users, at best those of least loss. And some UAV has the user
    of most loss.
    """
    loss = np.sort(best_loss)[:n_served]
    summed_loss = np.cumsum(loss)

    def peak_w(k: Array) -> Array:
        people = -(-len(loss) // k)
        busiest_w = budget.least_power_w(people, summed_loss[people - 1], k)
        return np.maximum(busiest_w, budget.least_power_w(1, loss[-1], k))

    return piecewise(peak_w, np.arange(1, len(loss) + 1))


def least_alone_w(scenario: Scenario) -> Array:
    """A power that each user needs, even from the best position and with the whole band."""
    return scenario.budget.least_alone_w(scenario.links.best.clip(1e-300))


def open_sizes(scenario: Scenario, n_served: int | None = None) -> Array:
    """The fleet sizes that counting does not rule out, ascending."""
    parts, most = in_parts(scenario), n_served or len(scenario.users)
    if parts.scenario is not scenario:
        if (least_alone_w(scenario) <= scenario.uav.max_power_w).sum() < most:
            return np.empty(0, dtype=int)
        sizes = open_sizes(parts.scenario, parts.of_the_cheapest(most))
        return sizes[(most / (scenario.radio.max_users or most) <= sizes) & (sizes <= most)]
    peak_w = least_peak_w(scenario.budget, scenario.links.best, n_served)
    return 1 + np.flatnonzero(peak_w <= scenario.uav.max_power_w)


def rate_ceiling_bps(scenario: Scenario) -> float:
    """A rate above which no fleet of any size can serve everyone. Own rates rise with it."""
    if (of_parts := in_parts(scenario).scenario) is not scenario:
        return rate_ceiling_bps(of_parts) * scenario.radio.rate_bps / of_parts.radio.rate_bps
    # No rate helps a user who is out of reach, so such users count only for the band.
    best_loss = np.nan_to_num(scenario.links.best, posinf=0)
    return scenario.budget.rate_ceiling_bps(
        lambda budget: least_peak_w(budget, best_loss).min() <= budget.cap_w
    )


def is_starved(scenario: Scenario, sizes: Array) -> bool:
    """Whether counting alone asks for a huge fleet that would reuse channels unasked."""
    is_asked, fewest = not isinstance(scenario.radio.channels, str), sizes[0] if len(sizes) else 0
    return not is_asked and fewest > _MOST_UNASKED and scenario.budget.reuses(fewest)
