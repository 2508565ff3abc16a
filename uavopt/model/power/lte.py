"""The formulas of an LTE cell: whom it reaches, and the share of its airtime that each one takes.

Every cell sends at the cap, and every phone takes the strongest. With S the power that a phone
receives from that, I_j that from another cell on its channel, and N the noise over the channel,

    reached if   A·S / (N + Σ I_j) ≥ −3.5 dB
    load_down  = Σ_i R_i / (W · min(0.6·log2(1 + (A/2)·S / (N + Σ min(load_down_j, 1)·I_j)), 3.9))
    load_up    = Σ_i u·R_i / (W · min(0.4·log2(1 + SNR_up), 2))

docs/lte.md says where each constant is from. A link is given here by its `snr`: what a phone
receives over N, before the fade margin.
"""

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array
from uavopt.model.power.radio import LTE_BLOCKS, THERMAL_DBM_HZ, Radio

BLOCK_HZ = 180e3
LEAST_SINR = 10 ** (-3.5 / 10)
OFF = -2  # in place of the channel of a UAV that sends nothing
_DOWN_SHARE, _MOST_DOWN = 0.6, 3.9  # of Shannon's rate, and in bit/s/Hz
_UP_SHARE, _MOST_UP = 0.4, 2.0
_PHONE_DBM, _CELL_NOISE_FIGURE_DB = 23.0, 5.0
_SETTLED, _MOST_ROUNDS = 1e-10, 500  # of the fixed point


def down_efficiency(sinr: Array, antennas: float) -> Array:
    return np.minimum(_DOWN_SHARE * np.log2(1 + antennas / 2 * sinr), _MOST_DOWN)


def up_efficiency(snr: Array) -> Array:
    return np.minimum(_UP_SHARE * np.log2(1 + snr), _MOST_UP)


class Cell(NamedTuple):
    """What all cells of a fleet have in common.

    snr_a_gain  a link's `snr` over its gain, which is 1 / loss
    fade        the margin on a phone's own link, as a ratio
    up_a_down   the uplink's SNR over the link's `snr`
    least_snr   of a link that works at all: by noise alone, and by `radio.max_loss_db`
    """

    width_hz: float
    snr_a_gain: float
    fade: float
    antennas: float
    up_a_down: float
    uplink_share: float
    least_snr: float
    most_load: float
    most_people: float

    @classmethod
    def of(cls, radio: Radio, cap_w: float) -> "Cell":
        width_hz, fade = LTE_BLOCKS[radio.channel_hz] * BLOCK_HZ, 10 ** (radio.fade_margin_db / 10)
        noise_dbm = THERMAL_DBM_HZ + 10 * np.log10(width_hz) + (radio.noise_figure_db or 0)
        snr_a_gain = float(cap_w / 10 ** ((noise_dbm - 30) / 10))
        noise_up_dbm = THERMAL_DBM_HZ + 10 * np.log10(BLOCK_HZ) + _CELL_NOISE_FIGURE_DB
        up_a_down = float(10 ** ((_PHONE_DBM - noise_up_dbm) / 10) / snr_a_gain)
        least_snr = max(LEAST_SINR * fade / radio.antennas, snr_a_gain / radio.most_loss)
        limits = least_snr, radio.max_cell_load, float(radio.max_users or np.inf)
        link = fade, float(radio.antennas), up_a_down, radio.uplink_share
        return cls(width_hz, snr_a_gain, *link, *limits)

    @property
    def most_loss(self) -> float:
        return self.snr_a_gain / self.least_snr

    def margin(self, snr: Array, heard: Array | float) -> Array:
        """By which a phone is reached, as a ratio, if it has `heard` so much more than noise."""
        with np.errstate(over="ignore"):
            by_sinr = self.antennas * snr / self.fade / (1 + heard) / LEAST_SINR
        return np.minimum(by_sinr, snr / self.least_snr)

    def down_a_bps(self, snr: Array, heard: Array | float) -> Array:
        """The load of one bit/s."""
        with np.errstate(divide="ignore"):
            return 1 / (
                self.width_hz * down_efficiency(snr / self.fade / (1 + heard), self.antennas)
            )

    def up_a_bps(self, snr: Array) -> Array:
        efficiency = up_efficiency(snr / self.fade * self.up_a_down).clip(1e-300)
        return self.uplink_share / (self.width_hz * efficiency)

    def alone_a_bps(self, snr: Array) -> Array:
        """With no interference, in whichever direction takes more of it for a usual phone."""
        usual = np.array(np.sqrt(self.least_snr * 100 * self.fade))
        if self.up_a_bps(usual) > self.down_a_bps(usual, 0):
            return self.up_a_bps(snr)
        return self.down_a_bps(snr, 0)


class Links(NamedTuple):
    """The links of n phones to their own cells, in fleets of K.

    is_own  whether each cell is each phone's: (..., K, n)
    snr     of that link (..., n), and 0 for a phone that has none
    heard   the `snr` from each other cell on its channel: (..., K, n)
    """

    is_own: Array
    snr: Array
    heard: Array

    @classmethod
    def of(cls, snr: Array, channel: Array, assignment: Array) -> "Links":
        """From all links (..., K, n), the channels (..., K), and each phone's cell or −1."""
        is_own = assignment[..., None, :] == np.arange(snr.shape[-2])[:, None]
        own_channel = np.take_along_axis(channel, assignment.clip(0), axis=-1)
        is_heard = (channel[..., None] == own_channel[..., None, :]) & ~is_own
        return cls(is_own, (snr * is_own).sum(axis=-2), snr * is_heard)

    def per_cell(self, values: Array) -> Array:
        """The sums (..., K) of a value of the phones."""
        return np.einsum("...kn,...n->...k", self.is_own, values)

    def interference(self, activity: Array) -> Array:
        """Over noise (..., n), if the cells send for these shares (..., K) of the time."""
        return np.einsum("...k,...kn->...n", activity, self.heard)

    def margin(self, cell: Cell) -> Array:
        return cell.margin(self.snr, self.heard.sum(axis=-2))

    def loads_down(self, cell: Cell, rate_bps: Array) -> Array:
        """The fixed point (..., K), from all cells busy. A phone that is no load has the rate 0."""
        snr, loads = self.snr.clip(cell.least_snr), np.ones(self.is_own.shape[:-1])
        for _ in range(_MOST_ROUNDS):
            activity = loads.clip(max=1)
            loads = self.per_cell(rate_bps * cell.down_a_bps(snr, self.interference(activity)))
            if np.abs(loads.clip(max=1) - activity).max(initial=0) < _SETTLED:
                break
        return loads

    def loads_up(self, cell: Cell, rate_bps: Array) -> Array:
        return self.per_cell(rate_bps * cell.up_a_bps(self.snr.clip(cell.least_snr)))
