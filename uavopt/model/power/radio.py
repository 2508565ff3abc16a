"""The radio's settings, and the power that must arrive on one slice of the band."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from uavopt.errors import InputError, choice, number, whole
from uavopt.model.arrays import Array
from uavopt.model.loss import hata
from uavopt.model.loss.buildings import BUILDINGS, quantile
from uavopt.model.loss.channels import ENVIRONMENTS, StandardChannel
from uavopt.model.people.users import RATES_BPS
from uavopt.model.since_version import added
from uavopt.model.units import si

THERMAL_DBM_HZ = -174.0
LTE_BLOCKS = {1.4e6: 6, 3e6: 15, 5e6: 25, 10e6: 50, 15e6: 75, 20e6: 100}  # by a channel's width
_MOST_CHANNELS = 1_000_000
_RANGES = {
    "frequency_hz": (1e6, 1e12),
    "bandwidth_hz": (1e3, 1e12),
    "rate_bps": RATES_BPS,
    "noise_dbm": (-200, 30),
    "noise_figure_db": (0, 100),
    "attenuation": (0.01, 1),
    "min_snr_db": (-50, 50),
    "max_efficiency": (0.01, 100),
    "fade_margin_db": (0, 100),
    "reliability": (1e-6, 1 - 1e-6),
    "max_loss_db": (0, 400),
    "gain_db": (-100, 100),
    "shadowing_db": (0, 30),
    "min_channel_hz": (1, 1e12),
    "channel_hz": (1, 1e12),
    "uplink_share": (0, 1000),
    "max_cell_load": (0.01, 1),
}
_OPTIONAL = ("noise_figure_db", "min_snr_db", "max_efficiency", "max_loss_db", "min_channel_hz")


def efficiency_at(sinr: Array, link_terms: tuple[float, float, float, float]) -> Array:
    """The bit/s/Hz of a link at this SINR, from which the fade margin is still to be taken."""
    fade, attenuation, most_efficiency, least_snr = link_terms
    sinr = sinr / fade
    shannon = attenuation * np.log1p(sinr) / math.log(2)
    return np.minimum(shannon, most_efficiency) * (sinr >= least_snr)


@dataclass(frozen=True)
class Radio:
    """The `[radio]` table of a scenario. The defaults are the paper's Table 2.

    frequency_hz, bandwidth_hz  the carrier, and the band that the whole fleet shares
    rate_bps                    what each user needs
    noise_dbm                   the noise on each user's channel, whatever its width
    noise_figure_db             if given, thermal noise with this figure takes its place
    attenuation, min_snr_db, max_efficiency
                                the share of Shannon's rate that a link reaches, the least SNR at
                                which it works, and its most bit/s/Hz
    fade_margin_db              added to every link
    environment, building, reliability
                                the path-loss model: see docs/model.md
    max_loss_db                 the most loss, fade margin included, that a phone can answer over
    gain_db                     both antennas' gains, taken off every loss
    channels                    into how many the band is cut, for the UAVs to share; "each" gives
                                every UAV its own, and "best" lets the planner choose
    hata                        "suburban" or "city": a blocked link loses at least that
    shadowing_db                the standard deviation of the outdoor loss about its median
    min_channel_hz              no channel is narrower, so that further UAVs reuse channels
    max_users                   the most people on one UAV
    link                        "slices" as in the paper, or "lte", for which the next four count
    channel_hz, antennas        the width of each LTE channel, and the antennas of a phone
    uplink_share                the rate up over the rate down
    max_cell_load               the limit on a cell's share of airtime, in each direction

    The methods take the number of equal `slices` that the band is cut into. `PowerBudget` knows
    that number for a fleet, and is what the rest of the package asks.

    >>> Radio(rate_bps=5e3, environment="urban").bandwidth_hz
    50000000.0
    """

    frequency_hz: float = 2e9
    bandwidth_hz: float = 50e6
    rate_bps: float = 1e6
    noise_dbm: float = -100.0
    noise_figure_db: float | None = None
    attenuation: float = 1.0
    min_snr_db: float | None = None
    max_efficiency: float | None = None
    fade_margin_db: float = 0.0
    environment: str = "paper"
    building: str = "paper"
    reliability: float = 0.5
    max_loss_db: float | None = added(None)
    gain_db: float = added(0.0)
    channels: int | str = added("each")
    hata: str | None = added(None, version=3)
    shadowing_db: float = added(0.0, version=3)
    min_channel_hz: float | None = added(None, version=3)
    max_users: int | None = added(None, version=4)
    link: str = added("slices", version=4)
    channel_hz: float = added(3e6, version=4)
    antennas: int = added(2, version=4)
    uplink_share: float = added(1.0, version=4)
    max_cell_load: float = added(0.9, version=4)

    def __post_init__(self) -> None:
        for key, (low, high) in _RANGES.items():
            value = getattr(self, key)
            if value is not None or key not in _OPTIONAL:
                object.__setattr__(self, key, number(f"radio.{key}", value, low, high))
        choice("radio.environment", self.environment, ENVIRONMENTS)
        self._check_the_cells()
        if isinstance(self.channels, str):
            if self.channels not in ("each", "best"):
                raise InputError(
                    f"radio.channels must be a number, 'each' or 'best', not {self.channels!r}"
                )
        else:
            number("radio.channels", whole("radio.channels", self.channels, 1), 1, _MOST_CHANNELS)
            object.__setattr__(self, "channels", int(self.channels))
        if self.most_channels < (1 if isinstance(self.channels, str) else self.channels):
            raise InputError(
                f"a band of {si(self.bandwidth_hz, 'Hz')} holds {self.most_channels} channels of "
                "radio.min_channel_hz; lower that or radio.channels, or set it to 'none'"
            )
        if self.max_users is not None:
            object.__setattr__(self, "max_users", whole("radio.max_users", self.max_users, 1))
        if self.hata is not None:
            choice("radio.hata", self.hata, hata.KINDS)
        choice("radio.building", self.building, BUILDINGS)
        if self.building in ("traditional", "efficient") and not 8e7 <= self.frequency_hz <= 1e11:
            raise InputError("ITU-R P.2109 holds from 80 MHz to 100 GHz; change radio.frequency_hz")

    def _check_the_cells(self) -> None:
        choice("radio.link", self.link, ["slices", "lte"])
        object.__setattr__(self, "antennas", whole("radio.antennas", self.antennas, 1))
        number("radio.antennas", self.antennas, 1, 8)
        if self.channel_hz not in LTE_BLOCKS:
            raise InputError("radio.channel_hz must be 1.4e6, 3e6, 5e6, 10e6, 15e6 or 20e6")
        if self.link != "lte":
            return
        if self.noise_figure_db is None:
            raise InputError("radio.link = 'lte' needs radio.noise_figure_db; use --preset lte")
        if self.most_channels < (self.channels if isinstance(self.channels, int) else 1):
            raise InputError(
                f"a band of {si(self.bandwidth_hz, 'Hz')} holds {self.most_channels} channels of "
                "radio.channel_hz; lower that or radio.channels"
            )

    @property
    def channel(self) -> StandardChannel:
        """The channel that `environment`, `building`, `hata` and the margins make."""
        building, environment = BUILDINGS[self.building], ENVIRONMENTS[self.environment]
        median = building(0.5) if self.shadow_db else None
        return StandardChannel(
            environment, building(self.reliability), self.hata, self.shadow_db, median
        )

    @property
    def shadow_db(self) -> float:
        """The margin for shadowing that `reliability` asks for."""
        return self.shadowing_db and self.shadowing_db * quantile(self.reliability)

    @property
    def most_channels(self) -> int:
        if (width_hz := self.channel_hz if self.link == "lte" else self.min_channel_hz) is None:
            return sys.maxsize
        return math.floor(self.bandwidth_hz / width_hz * (1 + 1e-12))

    @property
    def most_loss(self) -> float:
        """The highest loss of a usable link, as a ratio."""
        limit_db = math.inf if self.max_loss_db is None else self.max_loss_db
        return 10 ** ((limit_db - self.fade_margin_db) / 10) * (1 + 1e-12)  # the limit itself is in

    def efficiency(self, slices: ArrayLike) -> Array:
        """The bit/s/Hz that one of so many slices must carry."""
        return self.rate_bps * np.asarray(slices, dtype=float) / self.bandwidth_hz

    def over_cap(self, slices: ArrayLike) -> Array:
        """Whether a slice is too narrow for the rate at any power."""
        return self.efficiency(slices) > (self.max_efficiency or math.inf) * (1 + 1e-12)

    def received_w(self, slices: ArrayLike) -> Array:
        """The power that must arrive at each user. A UAV sends this times their summed loss."""
        with np.errstate(over="ignore"):
            return np.where(self.over_cap(slices), np.inf, np.exp(self._log_received(slices)))

    def rate_at_bps(self, sinr: Array, slices: ArrayLike) -> Array:
        """The rate of one slice at this SINR, from which the fade margin is still to be taken."""
        return efficiency_at(sinr, self.link_terms) * self.bandwidth_hz / np.asarray(slices)

    @property
    def link_terms(self) -> tuple[float, float, float, float]:
        """The fade margin as a ratio, the attenuation, the most efficiency and the least SNR."""
        fade = 10 ** (self.fade_margin_db / 10)
        return fade, self.attenuation, self.max_efficiency or math.inf, self._min_snr

    def noise_w(self, slices: ArrayLike) -> Array:
        """The noise on one slice."""
        return np.full(np.shape(slices), 1e-3) * 10 ** (self._noise_dbm(np.maximum(slices, 1)) / 10)

    def least_received_w(self, fewest: ArrayLike, most: ArrayLike = math.inf) -> Array:
        """The least `received_w` for any number of slices in a range.

        Below the SNR floor, a narrower slice lets in less thermal noise and so needs less power.
        """
        floor = self.attenuation * math.log2(1 + self._min_snr)
        floor_ends = min(floor, self.max_efficiency or math.inf) / self.efficiency(1)
        return self.received_w(np.clip(floor_ends, fewest, most))

    def log_surrogate(self, slices: ArrayLike) -> Array:
        """The logarithm of `received_w`, but steep instead of infinite, to surrogate a search."""
        excess = self.efficiency(slices) / (self.max_efficiency or 1)
        return self._log_received(slices) + np.where(self.over_cap(slices), 50 * excess, 0)

    def surrogate_w(self, slices: ArrayLike) -> Array:
        """`received_w` wherever a plan could use it, and finite everywhere."""
        return np.exp(np.minimum(self.log_surrogate(slices), 100))

    @property
    def least_surrogate_w(self) -> float:
        """The least that `surrogate_w` can be."""
        return float(np.minimum(self.least_received_w(1), self.surrogate_w(1)))

    def highest_rate(self, allows: Callable[[Radio], object]) -> tuple[float, float]:
        """A rate that `allows` accepts (0 if none), and one a millionth higher that it does not."""
        lowest, high = RATES_BPS
        low = lowest
        while high > low * (1 + 1e-6):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if allows(replace(self, rate_bps=middle)) else (low, middle)
        return (low if low > lowest else 0.0), high

    @property
    def _min_snr(self) -> float:
        return 0.0 if self.min_snr_db is None else 10 ** (self.min_snr_db / 10)

    def _log_received(self, slices: ArrayLike) -> Array:
        slices = np.maximum(slices, 1)
        nats = self.efficiency(slices) * (math.log(2) / self.attenuation)
        nats = np.maximum(nats, math.log1p(self._min_snr))
        log_snr = nats + np.log(-np.expm1(-nats))  # log(2^bits − 1), which cannot overflow
        return log_snr + (self._noise_dbm(slices) - 30 + self.fade_margin_db) * (math.log(10) / 10)

    def _noise_dbm(self, slices: Array) -> Array | float:
        if self.noise_figure_db is None:
            return self.noise_dbm
        return THERMAL_DBM_HZ + 10 * np.log10(self.bandwidth_hz / slices) + self.noise_figure_db
