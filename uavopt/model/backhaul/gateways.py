"""The gateways, and the radio by which UAVs link to them and to each other."""

import math
from dataclasses import dataclass

import numpy as np

from uavopt.errors import InputError, number, whole
from uavopt.model.arrays import Array, nearest
from uavopt.model.loss.channels import free_space_db
from uavopt.model.since_version import added
from uavopt.model.space.nearby import FEW
from uavopt.model.space.sites import Sites

MAST_M = 15.0
# The share of Shannon's rate that a link reaches, and its most bit/s/Hz, as in 3GPP TR 36.942.
_ATTENUATION, _MOST_EFFICIENCY = 0.6, 4.4
_RANGES = {"frequency_hz": (1e6, 1e12), "bandwidth_hz": (1e3, 1e12), "max_loss_db": (40, 250)}


@dataclass(frozen=True, eq=False)
class Backhaul:
    """The `[backhaul]` table of a scenario.

    gateways                    the points that have the network, with their antennas' heights
    frequency_hz, bandwidth_hz  of a mesh radio, on a band of its own
    max_loss_db                 its link budget, margin included
    max_hops                    the most links from a UAV to a gateway
    max_gateways                how many of the gateways a plan may use

    >>> round(Backhaul(gateways=Sites([0], [0], z_m=[15])).range_m, -2)
    6300.0
    """

    gateways: Sites
    frequency_hz: float = 2.4e9
    bandwidth_hz: float = 20e6
    max_loss_db: float = 116.0
    max_hops: int | None = None
    max_gateways: int | None = added(None, version=4)

    def __post_init__(self) -> None:
        if not isinstance(self.gateways, Sites) or self.gateways.z_m is None:
            raise InputError("gateways are Sites with z_m, the heights of their antennas")
        for height_m in self.gateways.z_m:
            number("a gateway's height", height_m, 0, 1e4)
        for key, (low, high) in _RANGES.items():
            object.__setattr__(self, key, number(f"backhaul.{key}", getattr(self, key), low, high))
        for key in ("max_hops", "max_gateways"):
            if (count := getattr(self, key)) is not None:
                object.__setattr__(self, key, whole(f"backhaul.{key}", count, 1))

    @property
    def most_gateways(self) -> int:
        return min(self.max_gateways or len(self.gateways.x_m), len(self.gateways.x_m))

    @property
    def is_a_choice(self) -> bool:
        """Whether a plan must do without some of the gateways."""
        return self.most_gateways < len(self.gateways.x_m)

    @property
    def gateways_m(self) -> Array:
        return self.gateways.points_m

    def gateways_near_m(self, points_m: Array) -> Array:
        """The gateways (g, 2) toward which to lay out sites for relays. Links may go to any.

        They are the nearest to each point (n, 2+), and the few that are nearest to any point.
        """
        xy_m = self.gateways.xy_m
        away_m = np.hypot(*(points_m[nearest(points_m, xy_m)[:, 0], :2] - xy_m).T)
        return xy_m[np.union1d(nearest(xy_m, points_m), away_m.argsort()[:FEW])]

    @property
    def most_hops(self) -> float:
        return self.max_hops or math.inf

    @property
    def range_m(self) -> float:
        """The longest link in free space."""
        return float(10 ** ((self.max_loss_db - free_space_db(self.frequency_hz)) / 20))

    @property
    def least_bps(self) -> float:
        """The capacity of the weakest link that works."""
        return self.bandwidth_hz * _ATTENUATION

    @property
    def most_bps(self) -> float:
        """The capacity of the best link, and so the most that one radio can take in."""
        return self.bandwidth_hz * _MOST_EFFICIENCY

    def capacity_bps(self, loss_db: Array) -> Array:
        margin_db = self.max_loss_db - loss_db
        shannon = _ATTENUATION * np.log2(1 + 10 ** (margin_db / 10))
        return self.bandwidth_hz * np.minimum(shannon, _MOST_EFFICIENCY) * (margin_db >= 0)
