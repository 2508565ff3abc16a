"""Whichever one station is lost, a share of the people whom the UAVs serve stays served.

With it, siting is fault-tolerant facility location. For everyone, that is a double cover whose
backhaul has no cut vertex, and whose UAVs have the power to take their neighbours' people.
"""

import math
from dataclasses import replace

import numpy as np

from uavopt.constraints.base import Constraint, Moves, Penalty
from uavopt.model import Scenario
from uavopt.model.arrays import Array, squared_distances
from uavopt.model.failures import still_served, without_each
from uavopt.model.layout import Layout
from uavopt.model.siting import Siting

_ROUNDING = 1e-9  # people
_MOST_SHEDDINGS = 40  # each of which tries every failure
_SITES_PROBED, _SITES_FOR_A_SPARE = 400, 60  # for their reach, and then for their whole effect
_WEAKER, _LESS_ALLOWED = 0.97, 0.97  # on a UAV's capacity and on the people lost, after each cut
_MOVERS = 4  # of each kind, whose moves one step weighs


class Survival(Constraint):
    """Its items are the UAVs, by the people whom the loss of each would cost too many."""

    is_lazy = True

    def __init__(self, share: float) -> None:
        self.share = share

    def has_g(self, scenario: Scenario) -> bool:
        return True

    def g(self, scenario: Scenario, fleets_m: Array, assignments: Array | None) -> Array:
        assert assignments is not None
        fleets = (Layout(scenario, *one) for one in zip(fleets_m, assignments, strict=True))
        linked = (one.networked() if scenario.backhaul else one for one in fleets)
        return np.array([self.violation(one).sum() for one in linked]) / len(scenario.users)

    def lost_with_each(self, fleet: Layout) -> list[Array]:
        """For each UAV, the users who have no service once it is lost."""
        if not len(fleet.served):
            return [fleet.served] * fleet.n_uavs
        after = without_each(fleet, range(fleet.n_uavs))
        return [np.setdiff1d(fleet.served, still_served(one), assume_unique=True) for one in after]

    def _too_many(self, fleet: Layout, lost: list[Array]) -> Array:
        people = np.array([fleet.scenario.users.people[users].sum() for users in lost])
        over = people - (1 - self.share) * fleet.n_served
        return np.where(over > _ROUNDING, over, 0)

    def violation(self, fleet: Layout) -> Array:
        return self._too_many(fleet, self.lost_with_each(fleet))

    def explain(self, fleet: Layout) -> str:
        lost = self.lost_with_each(fleet)
        uav = int(self._too_many(fleet, lost).argmax())
        whom = fleet.scenario.users.named(lost[uav])
        left = math.floor(100 * (1 - len(lost[uav]) / len(fleet.served)))
        return (
            f"Without UAV {uav}, only {left}% stay served where --survive asks for "
            f"{100 * self.share:g}%, as no other takes over {whom}. Allow more UAVs or more places "
            "for them, or lower --survive."
        )

    def trimmed(self, fleet: Layout) -> Layout:
        """Each person who is left out is one fewer to lose, but also one fewer who is served."""
        for _ in range(_MOST_SHEDDINGS):
            lost, kept = self.lost_with_each(fleet), fleet.served
            if not (over := self._too_many(fleet, lost)).any():
                break
            for uav in np.flatnonzero(over):
                last_first = lost[uav][
                    np.argsort(-fleet.scenario.users.tier[lost[uav]], kind="stable")
                ]
                kept = np.setdiff1d(
                    kept, last_first[: math.ceil(over[uav] / self.share - _ROUNDING)]
                )
            fleet = fleet.serving(kept)
            fleet = (
                fleet if fleet.parent is None else replace(fleet, given_channel=None).networked()
            )
        return fleet

    def penalty(self, siting: Siting) -> Penalty:
        return _AtRisk(self, siting, self.share)

    def __repr__(self) -> str:
        return f"Survival({self.share:g})"


class _AtRisk(Penalty):
    """Its items are the places whose people a failure would cost, where that costs too many."""

    most_sites = 12

    def __init__(self, constraint: Constraint, siting: Siting, share: float) -> None:
        super().__init__(constraint, siting)
        self._may_lose, self._strength = 1 - share, 1.0
        self._at_risk = np.zeros(len(siting.heads))
        self.weights = np.ones(len(siting.heads))
        siting.keeps_standbys = True

    @property
    def _allowed(self) -> float:
        """The people whom one failure may cost, if no more are served than are needed."""
        return self._may_lose * (self.siting.uav_people.sum() - self._surplus)

    @property
    def _surplus(self) -> int:
        return max(int(self.siting.served[-1] - self.siting.needed[-1]), 0)

    @property
    def _limits(self) -> tuple[Array, Array, int]:
        siting = self.siting
        return self._strength * siting.capacities[0], siting.units, siting.most_people

    def _fleet_as_arrays(self) -> tuple[Array, Array]:
        """The `loss` and the `entries` that `backup.py` takes."""
        siting, people = self.siting, self.siting.uav_people
        loss = siting.loss[siting.sites].astype(float)
        if siting.scenario.backhaul:
            loss[~people.any(axis=1)] = np.inf
        uav, place = np.nonzero(people)
        return loss, np.array([place, people[uav, place], uav])

    def violation(self) -> Array:
        from uavopt.model.backhaul.hop_counts import dark_with_each
        from uavopt.model.power import backup

        siting = self.siting
        if not len(siting.sites):
            return np.zeros(len(siting.heads))
        siting.prefer_the_strongest()
        loss, entries = self._fleet_as_arrays()
        dark, lost = np.eye(len(loss), dtype=bool), np.zeros(loss.shape)
        if siting.links_to is not None:
            dark = dark_with_each(siting.links_to(siting.sites), self._most_hops)
        strongest = backup.two_strongest(loss, backup.NONE)
        total = backup.people_lost(loss, strongest, entries, dark, *self._limits, lost)
        siting.to_shed = self._to_shed(total, int(entries[1].sum()))
        is_too_many = (total > self._allowed + _ROUNDING) & (siting.to_shed > self._surplus)
        self._at_risk = lost[is_too_many].sum(axis=0)
        return self._at_risk

    def _to_shed(self, lost: Array, served: int) -> int:
        """The fewest to leave out so that no failure costs too many, or else more than may be."""
        shed = 0
        while shed <= self._surplus:
            allowed = math.floor(self._may_lose * (served - shed) + _ROUNDING)
            if (more := int((lost - allowed).clip(0).sum())) <= shed:
                break
            shed = more
        return shed

    @property
    def _most_hops(self) -> float:
        return float(self.siting.scenario.hops.backhaul.most_hops)

    def forget(self) -> None:
        self.weights = np.ones(len(self.siting.heads))

    def candidates(self, item: int) -> Array:
        """Those that back up the most beside that place, and some from which to relay."""
        siting, share = self.siting, self.most_sites // 3
        sites = self._backing_up(siting.sites_reaching(item), 2 * share)
        if siting.links_to is None:
            return np.append(sites, siting.rng.choice(siting.sites_reaching(item), share))
        uav = int(siting.rng.integers(len(siting.sites)))
        return np.append(sites, siting.rng.permutation(siting.around(uav))[:share])

    def _backing_up(self, sites: Array, count: int) -> Array:
        """Some of these sites that reach the most of those who are at risk."""
        siting, places = self.siting, np.flatnonzero(self._at_risk)
        sites = siting.rng.choice(sites, min(len(sites), _SITES_PROBED), replace=False)
        sites = sites[siting.is_open[sites]]
        worth = (self.weights * self._at_risk / siting.heads.clip(1))[places]
        gain = np.isfinite(siting.loss[np.ix_(sites, places)]) @ worth
        return sites[np.argsort(-gain, kind="stable")[:count]]

    def move_costs(self, moves: Moves) -> Array:
        """Of many UAVs, only those count that are least missed, or are nearest to the sites."""
        siting, rows = self.siting, np.arange(len(moves.uavs))
        if len(rows) > 2 * _MOVERS:
            at_m = siting.sites_m[siting.sites[moves.uavs]]
            away_m2 = squared_distances(at_m, siting.sites_m[moves.sites]).min(axis=1)
            missed = self._harm_after(moves.uavs, None)[:, 0]
            rows = np.union1d(
                *(np.argsort(one, kind="stable")[:_MOVERS] for one in (away_m2, missed))
            )
        costs = np.full((len(moves.uavs), len(moves.sites)), np.inf)
        costs[rows] = self._harm_after(moves.uavs[rows], moves.sites)
        return costs

    def removal_costs(self) -> Array:
        return self._harm_after(np.arange(len(self.siting.sites)), None)[:, 0]

    def _harm_after(self, uavs: Array, sites: Array | None) -> Array:
        """Of each move. With no `sites`, each UAV goes nowhere."""
        from uavopt.model.backhaul.hop_counts import dark_after_moves
        from uavopt.model.power.backup import harm_after_moves

        siting, (loss, entries) = self.siting, self._fleet_as_arrays()
        k, dark = len(loss), np.eye(len(loss), dtype=bool)[None, None]
        to_places = np.full((1, loss.shape[1]), np.inf) if sites is None else siting.loss[sites]
        if siting.links_to is not None:
            to_fleet = np.zeros((k + 1, 1), bool) if sites is None else siting.links_to(sites)
            dark = dark_after_moves(siting.links_to(siting.sites), to_fleet, uavs, self._most_hops)
        siting.work += len(uavs) * len(to_places) * (loss.shape[1] + k * k)
        fleet = loss, to_places.astype(float), uavs, entries, dark
        worth = self.weights / siting.heads.clip(1)
        return harm_after_moves(*fleet, *self._limits, worth, self._allowed)

    def repair(self) -> bool:
        """Add the UAV that does the most good, if any does some."""
        siting = self.siting
        if not self.violation().any():
            return False
        before, spare = siting.state, np.array([len(siting.sites)])
        sites = self._backing_up(np.flatnonzero(siting.is_open), _SITES_FOR_A_SPARE)
        if siting.links_to is not None:
            drawn = siting.rng.permutation(np.flatnonzero(siting.is_open))[:_SITES_PROBED]
            sites = np.append(sites, drawn)
            sites = sites[siting.links_to(sites).any(axis=0)]
        if not len(sites := sites[~siting.too_near(sites).any(axis=0)]):
            return False
        harm = self._at_risk.sum()
        siting.add(int(sites[0]))
        siting.move(int(spare[0]), int(sites[self._harm_after(spare, sites)[0].argmin()]))
        siting.widen_band()
        siting.reassociate()
        keeps_its_people = siting.uav_people.sum() >= before[1][-len(before[0]) :].sum()
        if is_better := bool(keeps_its_people and self.violation().sum() < harm):
            return is_better
        siting.restore(before)
        return False

    def cut(self, fleet: Layout, thorough: bool) -> bool:
        """The search knows no interference or airtime, and so asks for more where they bind."""
        if is_broken := thorough and bool(self.constraint.violation(fleet).any()):
            self._strength *= _WEAKER
            self._may_lose *= _LESS_ALLOWED
        return is_broken
