"""LTE cells that hear no other cell and may take any phone, in the terms of the paper's slices.

A phone's load then follows from its loss alone. With that load in the place of the loss, a cell's
limit is a limit on the summed loss. So every bound and every certificate works for cells too.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from uavopt.model.arrays import Array, Span
from uavopt.model.loss.source import Source
from uavopt.model.people.users import Chosen
from uavopt.model.power.lte import Cell
from uavopt.model.power.radio import Radio

_SCALE = 1e10  # of 1 / efficiency, which brings it to the size of a loss
_WEAKEST_SNR = 1e-12


@dataclass(frozen=True)
class LoadRadio(Radio):
    """Under it, a UAV that sends `cap_w` has the most load that a cell may have."""

    cap_w: float = 1.0

    @classmethod
    def of(cls, radio: Radio, cap_w: float) -> "LoadRadio":
        own = {one.name: getattr(radio, one.name) for one in fields(Radio)}
        own |= dict.fromkeys(["min_snr_db", "max_efficiency", "min_channel_hz"])
        own |= {"link": "slices", "channels": 1}
        return cls(**own, cap_w=cap_w)

    @property
    def cell(self) -> Cell:
        return Cell.of(self, self.cap_w)

    def _log_received(self, slices: ArrayLike) -> Array:
        load_a_loss = self.rate_bps / (self.cell.width_hz * _SCALE)
        return np.full(np.shape(slices), np.log(self.cap_w * load_a_loss / self.max_cell_load))


@dataclass(frozen=True, eq=False)
class Loads(Source):
    """The losses of a `source`, each turned into the load that it causes, in the same order."""

    source: Source
    cell: Cell

    def _of(self, loss: Array) -> Array:
        snr = (self.cell.snr_a_gain / np.maximum(loss, 1e-100)).clip(_WEAKEST_SNR)
        return _SCALE * self.cell.width_hz * self.cell.alone_a_bps(snr)

    @property
    def limit(self) -> float:
        return float(self._of(np.array(min(self.source.limit, self.cell.most_loss)))) * (1 + 1e-6)

    @property
    def follows_distance(self) -> bool:  # type: ignore[override]
        return self.source.follows_distance

    @property
    def has_bound(self) -> bool:
        return self.source.has_bound

    def _beyond_reach_too(self, loss: Array) -> Array:
        """Links at the best efficiency all have one load, even if a limit lies among them."""
        is_beyond = loss > min(self.source.limit, self.cell.most_loss) * (1 + 1e-6)
        return np.maximum(self._of(loss), 2 * self.limit * is_beyond)

    def path_db(self, positions_m: Array, users: Chosen) -> Array:
        return 10 * np.log10(self.loss(positions_m, users))

    def loss(self, positions_m: Array, users: Chosen) -> Array:
        return self._beyond_reach_too(self.source.loss(positions_m, users))

    def loss_above(self, xy_m: Array, heights_m: Array, users: Chosen) -> Array:
        return self._beyond_reach_too(self.source.loss_above(xy_m, heights_m, users))

    def least(self, r_m: Span, z_m: Span, users: Chosen) -> Array:
        return self._beyond_reach_too(self.source.least(r_m, z_m, users))

    def least_anywhere(self) -> Array:
        return self._beyond_reach_too(np.asarray(self.source.least_anywhere()))
