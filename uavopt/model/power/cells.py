"""LTE cells as a kind of capacity: `CellBudget` answers for one UAV, and `Cells` for a fleet.

They stand where `PowerBudget` and `Powers` do for the paper's slices. A UAV's power is the cap if
it can serve its users, and is infinite if it cannot.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.model.arrays import ROUNDING, Array, batches
from uavopt.model.loss.links import Links as Losses
from uavopt.model.people.users import UNSERVED
from uavopt.model.power import interference
from uavopt.model.power.budget import PowerBudget
from uavopt.model.power.lte import OFF, Cell, Links
from uavopt.model.power.powers import Powers

_ROOM = 1e-8  # for the error of the fixed point
_HALVINGS = 40  # in the search for the highest rate
_DB_A_LOAD = 10  # of the margin that phones lack, which count as a load of 1 in a surrogate


@dataclass(frozen=True, eq=False)
class CellBudget(PowerBudget):
    """Bounds do not ask it. They go by `cell_loads.py`."""

    can_steer = False

    @cached_property
    def cell(self) -> Cell:
        return Cell.of(self.radio, self.cap_w)

    @cached_property
    def rate_bps(self) -> Array:
        """Of each entry of the users."""
        return self.units * self.radio.rate_bps

    @property
    def most_of_a_uav(self) -> float:
        return self.cell.most_load

    def reuses(self, k: float) -> bool:
        return True

    def n_channels(self, k: Any) -> int:
        radio = self.radio
        return radio.most_channels if isinstance(radio.channels, str) else radio.channels

    def most_channels(self, k: int) -> int:
        return self.n_channels(k)

    @property
    def unaffordable_loss(self) -> float:
        return 2 * self.cell.most_loss

    @property
    def most_loss_of_one(self) -> float:
        return self.cell.most_loss * (1 + ROUNDING)

    def least_alone_w(self, loss: Array, k: int = 1) -> Array:
        cell, snr = self.cell, self.cell.snr_a_gain / loss.clip(1e-100) * (1 + ROUNDING)
        load = (
            self.rate_bps
            / self.users.people
            * np.maximum(cell.down_a_bps(snr, 0), cell.up_a_bps(snr))
        )
        return np.where((snr >= cell.least_snr) & (load <= cell.most_load), self.cap_w, np.inf)

    def channels_for(self, snr: Array, assignment: Array, given: Array | None = None) -> Array:
        """Channels (..., K) that keep those cells apart whose phones hear each other most."""
        is_own = assignment[..., None, :] == np.arange(snr.shape[-2])[:, None]
        own = (snr * is_own).sum(axis=-2, keepdims=True)
        harm = (snr / (own + snr + 1)) ** 2 * self.users.people
        coupling = (is_own @ harm.swapaxes(-2, -1)) * (1 - np.eye(snr.shape[-2]))
        both_ways = coupling + coupling.swapaxes(-2, -1)
        return interference.coloured(both_ways, self.n_channels(1), given)

    def fleet_links(self, gain: Array) -> tuple[Array, Links]:
        """For p fleets with these gains (p, K, n): each user's strongest UAV, and the links."""
        snr, assignments = gain * self.cell.snr_a_gain, gain.argmax(axis=1)
        return assignments, Links.of(snr, self.channels_for(snr, assignments), assignments)

    def fleet_loads(self, links: Links) -> tuple[Array, Array]:
        """The higher load (p, K) of each cell, and how far each fleet is from admitting everyone.

        That is 0 if it reaches all and keeps `radio.max_users`. Whoever is not reached is no load.
        """
        cell, margin, people = self.cell, links.margin(self.cell), self.users.people
        rate_bps = self.rate_bps * (margin >= 1)
        loads = np.maximum(links.loads_down(cell, rate_bps), links.loads_up(cell, rate_bps))
        lacking = (margin < 1) - 10 * np.log10(margin.clip(1e-30, 1)) / _DB_A_LOAD
        too_many = (links.per_cell(people * np.ones_like(margin)) - cell.most_people).clip(0)
        off = (lacking @ people + too_many.sum(axis=-1)) / self.users.n_people
        return loads, off + (off > 0)

    def at_the_cap(self, loss: Array, gain: Array | None) -> tuple[Array, Array]:
        """All cells are busy, and each shares its downlink's airtime out evenly among its units."""
        assert gain is not None
        strongest, links = self.fleet_links(gain)
        is_reached, units = links.margin(self.cell) >= 1, self.units
        sharing = np.take_along_axis(links.per_cell(units * is_reached * 1.0), strongest, axis=1)
        whole_bps = 1 / self.cell.down_a_bps(
            links.snr.clip(self.cell.least_snr), links.heard.sum(axis=1)
        )
        rates_bps = is_reached * whole_bps * units / self.users.people / sharing.clip(1)
        return np.where(is_reached, strongest, UNSERVED), rates_bps

    def admitted(self, links: Links, is_offered: Array) -> Array:
        """Whether its cell takes each phone (n,) of one fleet: by priority, and then by cost."""
        cell, people = self.cell, self.users.people
        is_offered = is_offered & (links.margin(cell) >= 1)
        rate_bps, snr = self.rate_bps * is_offered, links.snr.clip(cell.least_snr)
        activity = links.loads_down(cell, rate_bps).clip(max=cell.most_load)
        down = rate_bps * cell.down_a_bps(snr, links.interference(activity))
        takes = np.array([down, rate_bps * cell.up_a_bps(snr), people])
        limits = np.array([[cell.most_load * (1 - _ROOM)]] * 2 + [[cell.most_people]])
        is_offered &= (takes <= limits).all(axis=0)
        order = np.lexsort([takes[:2].max(axis=0) / people, self.users.tier])
        is_taken = np.zeros(len(people), dtype=bool)
        for is_own in links.is_own:
            own = order[(is_own & is_offered)[order]]
            is_taken[own] = (takes[:, own].cumsum(axis=1) <= limits).all(axis=0)
        return is_taken


class Cells(Powers):
    """It holds a table of all UAVs by all users."""

    interfere = True

    @property
    def _cell_budget(self) -> CellBudget:
        budget = self._budget
        assert isinstance(budget, CellBudget)
        return budget

    def snr_to(self, losses: Losses) -> Array:
        """From each UAV to each user of `losses`. It is 0 from one that is off."""
        service, n = self.service, len(losses.users)
        parts = [
            losses.gain(service.positions_m, np.arange(n)[rows])
            for rows in batches(n, len(service))
        ]
        is_on = True if service.given_channel is None else (service.given_channel != OFF)[:, None]
        return np.hstack(parts) * self._cell_budget.cell.snr_a_gain * is_on

    @cached_property
    def _snr(self) -> Array:
        return self.snr_to(self.service.scenario.links)

    @cached_property
    def channel(self) -> Array:
        service = self.service
        return self._cell_budget.channels_for(self._snr, service.assignment, service.given_channel)

    @cached_property
    def _links(self) -> Links:
        return Links.of(self._snr, self.channel, self.service.assignment)

    @cached_property
    def is_at_the_strongest(self) -> Array:
        """For each user."""
        return self._links.snr >= self._snr.max(axis=0) * (1 - ROUNDING)

    @cached_property
    def is_reached(self) -> Array:
        """For each user, by the own UAV."""
        is_reached = self._links.margin(self._cell_budget.cell) >= 1
        is_reached[self.service.out_of_reach] = False  # as beyond the horizon
        return is_reached

    @cached_property
    def _rate_bps(self) -> Array:
        return self._cell_budget.rate_bps * (self.service.assignment != UNSERVED)

    @cached_property
    def load_down(self) -> Array:
        return self._links.loads_down(self._cell_budget.cell, self._rate_bps)

    @cached_property
    def load_up(self) -> Array:
        return self._links.loads_up(self._cell_budget.cell, self._rate_bps)

    @property
    def figures(self) -> dict[str, Array]:
        return {"load_down": self.load_down, "load_up": self.load_up}

    @property
    def loads(self) -> Array:
        return np.maximum(self.load_down, self.load_up) / self._cell_budget.cell.most_load

    @property
    def peak_load(self) -> float:
        return float(self.loads.max(initial=0))

    @cached_property
    def faults(self) -> dict[int, str]:
        service, cell = self.service, self._cell_budget.cell
        found: dict[int, str] = {}
        counts = {
            "who would take a stronger UAV": ~self.is_at_the_strongest,
            "whom it does not reach against noise and interference": ~self.is_reached,
        }
        for what, is_one in counts.items():
            for uav, count in enumerate(service.per_uav(is_one * 1.0)):
                found |= {uav: f"has {count:,.0f} of its users {what}"} if count else {}
        for way, loads in {"downlink": self.load_down, "uplink": self.load_up}.items():
            for uav in np.flatnonzero(loads > cell.most_load).tolist():
                found.setdefault(
                    uav, f"has the {way} load {loads[uav]:.3f}, over radio.max_cell_load"
                )
        for uav in np.flatnonzero(service.users_per_uav > cell.most_people).tolist():
            found.setdefault(uav, "has more people than radio.max_users")
        return found

    @cached_property
    def power_w(self) -> Array:
        fails = np.isin(range(len(self.service)), list(self.faults))
        return np.where(fails, np.inf, self._budget.cap_w)

    @cached_property
    def _sinr(self) -> Array:
        """Of each served user, at the planned loads."""
        heard = self._links.interference(self.load_down.clip(max=1))
        return (self._links.snr / (1 + heard))[self.service.served]

    @property
    def sinr_db(self) -> Array:
        return 10 * np.log10(self._sinr.clip(1e-30))

    @property
    def user_power_w(self) -> Array:
        """The cap, shared out as the downlink's airtime is."""
        service, cell = self.service, self._cell_budget.cell
        airtime = np.zeros(len(service.assignment))
        airtime[service.served] = self._rate_bps[service.served] * cell.down_a_bps(
            self._sinr.clip(1e-9), 0
        )
        scale = self.power_w / service.per_uav(airtime).clip(1e-300)
        return np.where(airtime > 0, scale[service.assignment] * airtime.clip(1e-300), 0)

    @property
    def highest_rate_bps(self) -> float:
        cell, served = self._cell_budget.cell, self.service.served
        if not (len(served) and (self.is_reached & self.is_at_the_strongest)[served].all()):
            return 0.0
        alone = self._links.per_cell(
            self._rate_bps * cell.down_a_bps(self._links.snr.clip(cell.least_snr), 0)
        )
        low, high = 0.0, cell.most_load / max(self.load_up.max(), alone.max())
        for _ in range(_HALVINGS):
            times = (low + high) / 2
            fits = self._links.loads_down(cell, times * self._rate_bps).max() <= cell.most_load
            low, high = (times, high) if fits else (low, times)
        return low * self.service.scenario.radio.rate_bps

    def affordable_at(self, most_w: Array) -> Array:
        is_offered = (
            (self.service.assignment != UNSERVED) & self.is_at_the_strongest & self.is_reached
        )
        return np.flatnonzero(self._cell_budget.admitted(self._links, is_offered))

    def margin_at(self, losses: Losses) -> tuple[Array, Array]:
        snr = self.snr_to(losses)
        uav = snr.argmax(axis=0)
        return uav, Links.of(snr, self.channel, uav).margin(self._cell_budget.cell)
