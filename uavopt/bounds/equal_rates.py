"""The relaxation by which every bound holds for people with rates of their own.

Each person is cut into parts of one rate, which may go to different UAVs. A plan's certificate has
a weight for each part, so how people are cut must not change.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.people.users import MAX_USERS
from uavopt.model.power.cell_loads import LoadRadio, Loads
from uavopt.model.power.rate_units import at_unit, rates_bps

_PARTS_A_USER, _PARTS_ANYWAY = 8, 20_000  # more would make a proof slow
_PARTS_OF_THE_LOWEST = 4  # where the rates are rounded down to whole parts


class Parts(NamedTuple):
    """The users of `scenario` are the parts, and `owner` has the person of each."""

    scenario: Scenario
    owner: Array

    def of_the_cheapest(self, n_people: int) -> int:
        """The fewest parts that so many people have."""
        return int(np.sort(np.bincount(self.owner))[:n_people].sum())

    def shared_out(self, values: Array) -> Array:
        """A value of each person, divided among that one's parts, unless it is theirs already."""
        if len(values) == len(self.owner):
            return values
        return (values / np.bincount(self.owner))[self.owner]


_KNOWN: WeakKeyDictionary[Scenario, Parts] = WeakKeyDictionary()
_AS_LOADS: WeakKeyDictionary[Scenario, Parts] = WeakKeyDictionary()


def in_parts(scenario: Scenario) -> Parts:
    """Whatever fleet serves some people of `scenario` also serves their parts.

    LTE cells give way to `cell_loads.py`, and their towers are left out.
    """
    if scenario.budget.can_steer:
        return at_one_rate(scenario)
    if scenario not in _AS_LOADS:
        alike, owner = at_one_rate(scenario)
        radio = LoadRadio.of(alike.radio, alike.uav.max_power_w)
        loads = alike.of(alike.users, radio=radio, towers=None)
        if not alike.links.follows_distance:  # the ground need not be traced again
            traced = Loads(alike.links.shortlist, radio.cell)
            loads.physics.links = replace(
                loads.links, remembered=alike.links.shortlist.over(traced)
            )
        _AS_LOADS[scenario] = Parts(loads, owner)
    return _AS_LOADS[scenario]


def at_one_rate(scenario: Scenario) -> Parts:
    if scenario.users.rate_bps is None:
        return Parts(scenario, np.arange(len(scenario.users)))
    if scenario not in _KNOWN:
        _KNOWN[scenario] = _cut(scenario)
    return _KNOWN[scenario]


def _cut(scenario: Scenario) -> Parts:
    users, radio, parts = scenario.users, scenario.budget.radio, scenario.budget.units
    most = min(max(_PARTS_A_USER * len(users), _PARTS_ANYWAY), MAX_USERS)
    if parts.dtype.kind != "i" or parts.sum() > most:
        own_bps = rates_bps(users, scenario.radio)
        multiples = own_bps / own_bps.min()
        fineness = int(np.clip(most / multiples.sum(), 1, _PARTS_OF_THE_LOWEST))
        parts = np.floor(multiples * fineness).astype(int)
        parts = parts if parts.sum() <= most else parts.clip(max=most // len(users))
        # Only with no least SNR does a lower rate never need more power.
        radio = replace(at_unit(scenario.radio, own_bps.min() / fineness), min_snr_db=None)
    if radio.max_users:
        radio = replace(radio, max_users=radio.max_users * int(parts.max()))
    owner = np.repeat(np.arange(len(users)), parts)
    alike = replace(users.only(owner), priority=None, rate_bps=None)
    return Parts(scenario.of(alike, radio=radio), owner)
