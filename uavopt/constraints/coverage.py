"""Each person who counts as served gets the rate: within reach, and within a station's power.

With it, siting is capacitated facility location, in which a station's capacity is its power.
"""

import math
from collections.abc import Iterator

import numpy as np

from uavopt.constraints.base import Constraint, Moves, Penalty
from uavopt.errors import abridged
from uavopt.model import Scenario
from uavopt.model.arrays import Array, gaps_m
from uavopt.model.layout import Layout
from uavopt.model.siting import Siting
from uavopt.model.units import si

TRY_REUSE = "--set radio.channels=best"
_ROOM = 1.25  # in advice, so that a new search need not be as lucky as the best attempt was
_DEARER = 1.1  # on the losses from a site at which a station proved to be over its power
_FADING = 0.8  # of the added weights in each step, where some people must go without anyway
_TIE_BREAK = 0.01  # the most weight by which a site that reaches more places is preferred
_TIER_APART = 1e4  # the factor between the worths of two priorities, as the knapsacks see them
_MOST_SETBACKS = 5  # UAVs in a row that the greedy cover adds with no gain
_LEAST_COST = 0.5  # aircraft, that the greedy cover counts for a tethered UAV
_FRESH_GAINS = 500  # sites whose gain the greedy cover works out again at a time


class Coverage(Constraint):
    """Its items are the stations: the UAVs, and then any towers."""

    def has_g(self, scenario: Scenario) -> bool:
        """A Problem's objective follows from the same powers, so the Problem works out both."""
        return False

    def violation(self, fleet: Layout) -> Array:
        loads = np.append(fleet.power_w / fleet.scenario.uav.max_power_w, fleet.tower_loads)
        return np.where(loads <= 1, 0, loads)

    def severity(self, fleet: Layout) -> tuple[float, ...]:
        """Loads with and without a solution do not compare, but the rates that they allow do."""
        if not (worst := float(self.violation(fleet).max(initial=0))):
            return 0, 0
        if fleet.powers.faults:
            return len(fleet.powers.faults), fleet.peak_load
        if fleet.powers.interfere and not len(fleet.out_of_reach):
            worst = fleet.scenario.radio.rate_bps / max(fleet.powers.highest_rate_bps, 1e-300)
        return len(fleet.out_of_reach), worst

    def explain(self, fleet: Layout) -> str:
        if len(towers := np.flatnonzero(fleet.tower_loads > 1)):
            return f"Tower {abridged(towers)} cannot give its users their rate."
        if len(fleet.out_of_reach):
            return _out_of_reach(fleet)
        if faults := [f"UAV {uav} {fault}" for uav, fault in fleet.powers.faults.items()]:
            return f"{abridged(faults, most=2)}. Allow more UAVs or channels, or lower the rates."
        if len(
            full := np.flatnonzero(fleet.users_per_uav > (fleet.scenario.radio.max_users or np.inf))
        ):
            return (
                f"The limit that binds is radio.max_users: UAV {abridged(full)} has up to "
                f"{fleet.users_per_uav.max():,} people. Raise it, or allow more UAVs."
            )
        return _over_a_limit(fleet)

    def explain_left_out(self, fleet: Layout, users: Array) -> str:
        return (
            f"No position was found that has {fleet.scenario.users.named(users)} within "
            f"{limits_of_reach(fleet.scenario)}, and within the power cap."
        )

    def penalty(self, siting: Siting) -> Penalty:
        return _Waiting(self, siting)


def limits_of_reach(scenario: Scenario) -> str:
    limits = ["the radio horizon"] if scenario.links.follows_distance else []
    if (limit_db := scenario.radio.max_loss_db) is not None:
        limits.append(f"radio.max_loss_db ({limit_db:g} dB)")
    return " and ".join(limits) or "the paths of the given losses"


def _out_of_reach(fleet: Layout) -> str:
    return (
        f"The limit that binds is reach. The fleet of {len(fleet):,} leaves "
        f"{fleet.scenario.users.named(fleet.out_of_reach)} out of reach, beyond "
        f"{limits_of_reach(fleet.scenario)}. Allow more UAVs or more places for them, raise "
        "radio.gain_db if the antennas allow, or leave some users out with --serve."
    )


def _over_a_limit(fleet: Layout) -> str:
    """The values given would make `fleet` valid."""
    uav, limit, cures = fleet.scenario.uav, "the band", []
    if fleet.powers.interfere and np.isfinite(fleet.powers.headroom_db):
        limit = "interference between the UAVs, which no power overcomes"
    if math.isfinite(fleet.peak_w):
        limit = f"the power cap of {si(uav.max_power_w, 'W')}"
        cures.append(f"raise uav.max_power_w to {si(_ROOM * fleet.peak_w, 'W', math.ceil)}")
    if rate_bps := fleet.powers.highest_rate_bps:
        cures.append(f"lower radio.rate_bps to {si(rate_bps / _ROOM**0.5, 'bit/s', math.floor)}")
    if math.isinf(fleet.peak_w) and fleet.scenario.budget.band_follows_fleet(len(fleet)):
        cures.insert(0, f"let UAVs reuse channels ({TRY_REUSE})")
    if gaps_m(fleet.positions_m).min() < 1.05 * uav.min_separation_m:
        apart = si(uav.min_separation_m, "m")
        limit += f", with the UAVs held {apart} apart by uav.min_separation_m"
    told = (
        f"The limit that binds is {limit}. For a fleet of {len(fleet):,} to serve everyone, "
        f"{', or '.join(cures or ['raise radio.bandwidth_hz'])}."
    )
    if fleet.scenario.backhaul is not None and fleet.parent is None:
        told += " That leaves the backhaul aside, which may take relays as well."
    return told


class _Waiting(Penalty):
    """The search keeps each station within its power. So its items are the places where some wait.

    A place's weight is shared among its people, and steers whom the stations choose to serve.
    """

    most_sites = 100

    def __init__(self, constraint: Constraint, siting: Siting) -> None:
        super().__init__(constraint, siting)
        self._added = np.zeros(len(siting.heads))  # to each place's weight, for having waited
        self._preference: Array | None = None
        siting.bar(constraint, np.zeros(len(siting.sites_m), dtype=bool))  # reach comes first

    def violation(self) -> Array:
        siting = self.siting
        is_short = siting.served < siting.needed
        may_help = np.logical_or.accumulate(is_short[::-1])[
            ::-1
        ]  # a tier counts for the later ones
        return siting.waiting * (siting.is_affordable & may_help[siting.tier])

    def weigh(self, violation: Array) -> None:
        """Where all must be served, places start out equal. Where some need not be, people do."""
        siting, heads = self.siting, np.maximum(self.siting.heads, 1)
        must_choose = siting.needed[-1] < siting.affordable[-1]
        self._added = (_FADING if must_choose else 1) * self._added + (violation > 0)
        first = heads / heads.mean() if must_choose else 1
        siting.worth = first * (1 + self._added) / heads * self._by_priority()

    def _by_priority(self) -> Array | float:
        """A factor on each place's worth. It is 1 for the first tier of which more are needed."""
        siting = self.siting
        if len(siting.needed) == 1 or siting.needed[-1] >= siting.affordable[-1]:
            return 1.0
        is_short = siting.served < siting.needed
        tier = (
            is_short.argmax()
            if is_short.any()
            else np.flatnonzero(np.diff(siting.needed, prepend=0))[-1]
        )
        return _TIER_APART ** (tier - siting.tier).clip(-1, 2)

    def forget(self) -> None:
        self._added[:] = 0

    def candidates(self, item: int) -> Array:
        return self.siting.sites_for(item)

    def move_costs(self, moves: Moves) -> Array:
        if self._preference is None:
            reached = np.isfinite(self.siting.loss).sum(axis=1)
            self._preference = _TIE_BREAK * reached / reached.max(initial=1)
        costs = self.siting.waiting_after(*moves)[:, :-1]
        return self._tempered(costs) - self._preference[moves.sites]

    def _tempered(self, costs: Array) -> Array:
        """An earlier tier outweighs the later ones, but must not drown the other constraints."""
        siting = self.siting
        if len(siting.needed) == 1:
            return costs
        change, usual = costs - siting.waiting @ siting.worth, len(siting.heads)
        return np.sign(change) * usual * np.log1p(np.abs(change) / usual)

    def removal_costs(self) -> Array:
        siting, uavs = self.siting, np.arange(len(self.siting.sites))
        if len(siting.needed) > 1:
            self.weigh(np.zeros(len(siting.heads)))
        return self._tempered(siting.waiting_after(uavs, uavs[:0])[:, -1])

    def repair(self) -> bool:
        """The greedy cover: add the UAV that serves the most for its cost, until enough are."""
        siting = self.siting
        goal = np.minimum(siting.needed, siting.servable)

        def lacking() -> list[int]:
            return list((goal - siting.served).clip(0).tolist())

        if not any(at_first := lacking()):
            return False
        siting.worth = np.ones(len(siting.heads)) * self._by_priority()
        siting.reassociate()
        best, least, setbacks = siting.state, lacking(), 0
        sites = self._greedy_sites()
        # One more UAV narrows the others' band, so it may take several before more are served.
        while any(least) and setbacks <= _MOST_SETBACKS:
            if (site := next(sites, None)) is None:
                break
            siting.add(site)
            setbacks += 1
            if lacking() < least:
                best, least, setbacks = siting.state, lacking(), 0
        siting.restore(best)
        return least < at_first

    def _greedy_sites(self) -> Iterator[int]:
        """Each time, the free site that would serve the most of those who wait, for its cost.

        A site's gain hardly ever rises as others are taken, so only the best are worked out again.
        """
        siting, sites = self.siting, np.flatnonzero(self.siting.is_open)
        cost = siting.costs.min(axis=0).clip(_LEAST_COST)
        gain = siting.carried_from(sites) / cost[sites]
        while gain.any():
            best = np.argsort(-gain, kind="stable")[:_FRESH_GAINS]
            is_free = ~siting.too_near(sites[best]).any(axis=0)
            gain[best] = is_free * siting.carried_from(sites[best]) / cost[sites[best]]
            if gain[best].max() == gain.max() > 0:
                yield int(sites[gain.argmax()])

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        """A group may be partly out of reach, and interference may take a UAV over its cap."""
        if not (is_over := self.constraint.violation(fleet) > 0).any():
            return False
        siting, missed = self.siting, fleet.out_of_reach
        if siting.counts_on_idle_uavs and not len(missed):
            return True
        rows = siting.rows_of(fleet)
        siting.loss[rows[fleet.assignment[missed]], siting.places.of_user[missed]] = np.inf
        dearer = rows[is_over & (rows >= 0) & (not len(missed))]
        siting.loss[dearer] *= _DEARER
        siting.release(np.isinf(siting.loss[siting.rows]) | np.isin(siting.rows, dearer)[:, None])
        siting.reassociate()
        return True
