"""Priorities as weights, for whatever must rank fleets by one number."""

from functools import lru_cache

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.people.users import Users

_MOST_WORTH = 1e12  # beyond this, the last priority would be lost in the rounding of a sum


def worth_by_tier(heads: Array) -> Array:
    """A person of each tier outweighs all those of the later ones, of whom there are `heads`.

    With very many tiers, the weights are drawn together, and then keep only their order.
    """
    logs = np.append(np.cumsum(np.log(heads[:0:-1] + 1.0))[::-1], 0)
    if logs[0] <= np.log(_MOST_WORTH):
        return np.exp(logs).round()
    return np.exp(logs * np.log(_MOST_WORTH) / logs[0])


@lru_cache(maxsize=4)
def worth_by_priority(users: Users) -> Array:
    """Of each entry. With no priorities it is the head count."""
    if users.priority is None:
        return users.people
    return users.people * worth_by_tier(np.bincount(users.tier, users.people))[users.tier]
