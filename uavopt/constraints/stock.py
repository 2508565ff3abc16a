"""The roster takes no more aircraft and batteries than there are.

With it, siting is budgeted maximal covering, in which a site's price is the aircraft that it ties
up. Only a fleet's real roster tells that exactly, so this is a lazy constraint.
"""

import math

import numpy as np

from uavopt.constraints.base import Constraint, Moves, Penalty, Row
from uavopt.constraints.endurance import Endurance
from uavopt.errors import some
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.model.rotation import checked_hours
from uavopt.model.siting import Siting

_DEARER = 1.01  # on the estimates, after each roster that took more than they said
_PRICE_AS_TIE_BREAK = 1e-3


def in_words(counts: dict[str, int]) -> str:
    """Such as "10 aircraft and 1 battery"."""
    names = {"aircraft": ("aircraft", "aircraft"), "batteries": ("battery", "batteries")}
    return " and ".join(some(count, *names[what]) for what, count in counts.items())


def _prices(scenario: Scenario, hours: float | None, what: str, aircraft: Array) -> Array:
    """Of stations that tie up so many `aircraft` with no end. A short roster has fewer flights."""
    uav = scenario.uav
    cycle_min = uav.usable_min + uav.swap_min
    busy_min = min(
        cycle_min + uav.charge_min * (what == "batteries"), 60 * checked_hours(hours, uav)
    )
    return np.maximum(aircraft * busy_min / cycle_min, aircraft > 0)


class Stock(Constraint):
    """Its items are the things in `stock`: "aircraft", "batteries" or both."""

    is_lazy = True

    def __init__(self, stock: dict[str, int], hours: float | None = None) -> None:
        self.stock, self.hours = stock, hours

    def needs(self, fleet: Layout) -> dict[str, int]:
        """A fleet that cannot be held at all is no matter of the stock."""
        endurance = Endurance(self.hours)
        totals = (0, 0) if endurance.violation(fleet).any() else endurance.cost(fleet)
        both = dict(zip(["aircraft", "batteries"], totals, strict=True))
        return {what: both[what] for what in self.stock}

    def violation(self, fleet: Layout) -> Array:
        return np.subtract([*self.needs(fleet).values()], [*self.stock.values()]).clip(0)

    def explain(self, fleet: Layout) -> str:
        return (
            f"The limit that binds is the stock of {in_words(self.stock)}: this fleet of "
            f"{fleet.n_uavs:,} takes {in_words(self.needs(fleet))}."
        )

    def has_g(self, scenario: Scenario) -> bool:
        return True

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        """By straight flights, which no roster beats."""
        flight_range, at_m = scenario.airspace.flight_range, fleets_m.reshape(-1, 3)
        assert flight_range is not None
        aircraft = flight_range.tied_up(flight_range.least_min(at_m))
        aircraft = (aircraft * ~scenario.airspace.is_above_a_tether(at_m)).reshape(
            len(fleets_m), -1
        )
        over = [
            _prices(scenario, self.hours, what, aircraft).sum(axis=1) - count
            for what, count in self.stock.items()
        ]
        return np.max(over, axis=0)

    def penalty(self, siting: Siting) -> Penalty:
        return _Budget(self, siting)


class _Budget(Penalty):
    """It goes by the costs that `Endurance` estimates. Each base's spares are whole aircraft."""

    most_sites = 100

    def __init__(self, constraint: Stock, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self._stock, self._hours = constraint.stock, constraint.hours
        self._most, self._dearer = np.array([*self._stock.values()]), 1.0
        self._refused = set[frozenset[int]]()

    def _prices(self, aircraft: Array) -> Array:
        """The same with a first axis for the items."""
        scenario = self.siting.scenario
        prices = np.array([_prices(scenario, self._hours, what, aircraft) for what in self._stock])
        return prices if scenario.area.bases else np.ceil(prices)

    def _estimate(self) -> Array:
        siting = self.siting
        base = np.unique(siting.base[siting.sites], return_inverse=True)[1]
        prices = self._dearer_of(self._prices(siting.cost[siting.sites]))
        return np.array([np.ceil(np.bincount(base, one)).sum() for one in prices])

    def _dearer_of(self, prices: Array) -> Array:
        return prices * self._dearer if self.siting.scenario.area.bases else prices

    def violation(self) -> Array:
        is_refused = frozenset(self.siting.sites.tolist()) in self._refused
        return np.maximum(self._estimate() - self._most, float(is_refused))

    def candidates(self, item: int) -> Array:
        siting = self.siting
        uav = int(siting.rng.integers(len(siting.sites)))
        return siting.around(uav, among=siting.cost < siting.cost[siting.sites[uav]])

    def move_costs(self, moves: Moves) -> Array:
        """Under the choice of bases that suits each move best."""
        siting = self.siting
        now, new = (
            self._dearer_of(self._prices(siting.costs[:, one]))
            for one in (siting.sites, moves.sites)
        )
        total = now.sum(axis=2)
        change = new[:, :, None] - now[:, :, moves.uavs, None]
        rounding = self._estimate() - np.ceil(total[:, 0])  # of bases beyond the first
        over = ((total + (rounding - self._most)[:, None])[..., None, None] + change).clip(0)
        harm = (over > 0) + over / (1 + over)
        return (np.tensordot(self.weights, harm, 1) + _PRICE_AS_TIE_BREAK * change[0]).min(axis=0)

    @property
    def in_excess(self) -> Array:
        return (self.siting.cost[self.siting.sites] > 0) & bool(self.violation().any())

    def removal_costs(self) -> Array:
        return np.zeros(len(self.siting.sites))

    @property
    def most_uavs(self) -> float:
        siting = self.siting
        flown = siting.costs.min(axis=0)[siting.is_open & (siting.cost > 0)]
        cheapest = self._prices(flown.min(initial=np.inf, keepdims=True))[:, 0]
        return math.floor((self._most / cheapest).min()) + siting.scenario.airspace.n_tethered

    def rows(self) -> list[Row]:
        prices = self._prices(self.siting.costs.min(axis=0))
        return [Row(*pair) for pair in zip(prices, self._most, strict=True)]

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        if is_over := thorough and bool(self.constraint.violation(fleet).any()):
            self._refused.add(frozenset(self.siting.sites_at(fleet.fleet_m).tolist()))
            self._dearer *= _DEARER
        return is_over
