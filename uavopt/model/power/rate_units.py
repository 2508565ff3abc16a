"""Own rates, as multiples of one common rate.

A person whose rate is m times the common one takes m slices, and so weighs as m people at that
spot who stay with one UAV. The powers do not depend on which common rate is chosen. So it is chosen
to make the multiples small whole numbers, by which the searches look up their tables.
"""

import math
from dataclasses import replace

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array
from uavopt.model.people.users import Users
from uavopt.model.power.radio import Radio
from uavopt.model.units import si

_QUICK_UNITS, _MOST_UNITS = 200_000, 30_000_000  # of all users together: the length of a table
_FINEST = 64  # units in the lowest rate, where the rates have no useful common divisor


def rates_bps(users: Users, radio: Radio) -> Array:
    """What each user needs."""
    if users.rate_bps is None:
        return np.broadcast_to(radio.rate_bps, len(users))
    return np.where(np.isnan(users.rate_bps), radio.rate_bps, users.rate_bps)


def in_units(users: Users, radio: Radio) -> tuple[Radio, Array | None]:
    """The radio at the common rate, and each user's multiple of that, unless none has an own rate.

    No multiple is below 1. They are integers if the rates allow it.
    """
    if users.rate_bps is None:
        return radio, None
    own_bps = rates_bps(users, radio)
    distinct_bps, all_bps = np.unique(own_bps), float(own_bps @ users.people)
    lowest_bps = float(distinct_bps[0])
    if all_bps > _MOST_UNITS * lowest_bps:
        raise InputError(
            f"the rates differ too widely: together they are {all_bps / lowest_bps:,.0f} times the "
            f"lowest, {si(lowest_bps, 'bit/s')}. Raise the lowest ones"
        )
    most_parts = int(np.clip(_QUICK_UNITS * lowest_bps / all_bps, 1, _FINEST))
    for parts in range(1, most_parts + 1):
        multiples = distinct_bps * parts / lowest_bps
        if np.allclose(multiples, multiples.round(), rtol=1e-12, atol=0):
            unit_bps = lowest_bps / parts
            return at_unit(radio, unit_bps), (own_bps / unit_bps).round().astype(int)
    return at_unit(radio, lowest_bps / most_parts), own_bps / lowest_bps * most_parts


def at_unit(radio: Radio, unit_bps: float) -> Radio:
    """A fixed noise is that on the slice of `radio.rate_bps`, so a unit has its share of it."""
    if radio.noise_figure_db is not None:
        return replace(radio, rate_bps=unit_bps)
    share_db = 10 * math.log10(unit_bps / radio.rate_bps)
    return replace(radio, rate_bps=unit_bps, noise_dbm=radio.noise_dbm + share_db)
