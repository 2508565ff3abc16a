"""Towers that still work, and the people whom they serve before any UAV flies."""

from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, number
from uavopt.model.arrays import Array
from uavopt.model.ground.diffraction import EARTH_RADIUS_M
from uavopt.model.loss.links import Links
from uavopt.model.people.users import UNSERVED
from uavopt.model.power.radio import Radio
from uavopt.model.space.sites import Sites

MAST_M, MAX_POWER_W = 30.0, 40.0


@dataclass(frozen=True, eq=False)
class Towers:
    """`sites` have the heights of the antennas, and `power_w` is each one's most power.

    >>> len(Towers(sites=Sites([0], [0], z_m=[30]), power_w=[40]))
    1
    """

    sites: Sites
    power_w: Array

    def __post_init__(self) -> None:
        shape = np.size(self.power_w), 3
        if not isinstance(self.sites, Sites) or self.sites.points_m.shape != shape:
            raise InputError("towers are Sites with z_m, and a power for each")
        for height_m, power_w in zip(self.sites.points_m[:, 2], self.power_w, strict=True):
            number("a tower's height", height_m, 1, 1e4)
            number("a tower's power", power_w, 1e-12, 1e9)
        object.__setattr__(self, "power_w", np.array(self.power_w, dtype=float))

    def __len__(self) -> int:
        return len(self.power_w)

    def serving(self, links: Links, radio: Radio, as_load: bool = True) -> Array:
        """Each user's tower, or −1. Each in turn takes the cheapest, on a whole band of its own.

        Users who are not taken `as_load` are served if any tower could serve them alone.
        """
        tower = np.full(len(links.users), UNSERVED)
        for index, (at_m, cap_w) in enumerate(zip(self.sites.points_m, self.power_w, strict=True)):
            left = np.flatnonzero(tower == UNSERVED)
            if links.follows_distance:
                left = left[links.users.distance_m(at_m, left) ** 2 <= 2 * EARTH_RADIUS_M * at_m[2]]
            loss = links.table(at_m[None], left)[0]
            order = np.argsort(loss, kind="stable")
            people = np.arange(len(left)) * as_load + 1
            summed = np.cumsum(loss[order]) if as_load else loss[order]
            with np.errstate(over="ignore"):
                fits = radio.received_w(people) * summed <= cap_w
            tower[left[order[: 1 + np.flatnonzero(fits).max(initial=-1)]]] = index
        return tower
