"""The joint method where UAVs hover at sites and people live at a few places: exact first."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from uavopt.annealing import search as annealing
from uavopt.annealing.restructure import resized
from uavopt.exact.columns import Columns
from uavopt.exact.partitioning import WHOLE, Partitioning
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.coarsening import Coarsening
from uavopt.planning.joint import Joint
from uavopt.planning.stages import Stages
from uavopt.proof.proving import Hint

_MOST_RELAXATIONS = 12  # in search of the first size that is not ruled out
_FINENESS = 0.25  # of the groups that the annealer works on: those at one spot need fewer
_MOST_GAIN = 0.1  # of the relaxed fleet, that finer sites are expected to save


class OnSites(Joint):
    """The annealer goes on from the best exact fleet, which knows no interference."""

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed)
        self._fleet_is_given = False
        self.coarsening = Coarsening(self.scenario, self.run, _FINENESS)

    @cached_property
    def _exact(self) -> Partitioning:
        return Partitioning(self.scenario, self.needed, self.run)

    @cached_property
    def _bounded(self) -> tuple[list[Hint], Array]:
        """The weights that rule out sizes, and the sizes that are left."""
        hints, sizes = list[Hint](), self.sizes()
        while len(sizes) and len(hints) < _MOST_RELAXATIONS and not self._exact.tries_all:
            k = int(sizes[0])
            self.run.say(f"generating columns for a fleet of {k}")
            found = self._exact.relaxed(k, int(sizes[-1]))
            ruled_out = math.ceil(found.bound - WHOLE) - 1
            if ruled_out < k:  # with a larger fleet's band; but with its own, perhaps
                found = self._exact.relaxed(k, k)
                ruled_out = k if found.bound > k + WHOLE else 0
            is_best = found.fleet <= k + WHOLE
            hints.append(Hint(found.weights[self.scenario.places.of_user], is_best))
            if not ruled_out or ruled_out >= sizes[-1]:
                return hints, sizes[: 1 if ruled_out else None]
            sizes = sizes[sizes > ruled_out]
        return hints, sizes

    @property
    def hints(self) -> list[Hint]:
        return self._bounded[0] if self.needed == self._everyone else []

    def sizes_to_try(self) -> Array:
        return self._bounded[1]

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        start = None
        for columns in self._exact.fleets(k):
            start = self._layout(columns)
            is_right_size = len(start) == k or (len(start) < k and not self._fleet_is_given)
            if is_right_size and start.serves(self.needed):
                return start
            if len(start) <= k:
                break
        if start is None or self.needed < self._everyone:
            return super().attempt(k, last)
        layout = self._changed(resized(start, k, self.run.rng), self._fitted)
        if not layout.serves(self.needed) and not self._exact.tries_all:
            self._exact.meet(self._exact.offers.columns_of(layout.trimmed()))
            found = (self._layout(columns) for columns in self._exact.chosen(k))
            layout = next((one for one in found if one.serves(self.needed)), layout)
        # Columns know no interference, so where that is the trouble, other starts may do better.
        if layout.serves(self.needed) or not layout.powers.interfere or len(start) > k:
            return layout
        return min(layout, super().attempt(k), key=lambda one: one.peak_load)

    def _fitted(self, start: Layout) -> Layout:
        return annealing.fit(start, self.run, is_good=True)

    def _polished(self, layout: Layout) -> Layout:
        is_exact = layout.within_limits and not self._fleet_is_given
        return annealing.polish(layout, self.run, is_good=is_exact)

    def _reaching_most(self, k: int) -> Layout:
        return self._layout(self._exact.greedy(k)).trimmed()

    def _layout(self, columns: Columns) -> Layout:
        assignment = self._exact.offers.assignment(columns)
        return Layout(self.scenario, columns.at_m, assignment).only(np.arange(len(columns.at_m)))

    def shortfall(self, layout: Layout) -> float:
        """The sizes start at a tight bound, so the next is tried, unless interference decides."""
        is_far = layout.powers.interfere and not len(layout.out_of_reach)
        return super().shortfall(layout) if is_far else 1 + 1 / max(len(layout), 1)

    def fixed(self, k: int) -> tuple[Layout, Layout]:
        self._fleet_is_given = True
        return super().fixed(k)

    def at_highest_rate(self, k: int) -> Layout:
        self._fleet_is_given = True
        return super().at_highest_rate(k)

    def finish(self, layout: Layout) -> Layout:
        if layout.serves(self._everyone) and self.scenario.has_default_grid and len(layout) > 1:
            layout = self._refined(layout)
        return super().finish(layout)

    def _refined(self, layout: Layout) -> Layout:
        """A smaller fleet on finer sites, if one is found. Those in use join the scenario's."""
        k, exact = len(layout) - 1, self._exact
        if exact.tries_all or exact.relaxed(k, k).bound * (1 - _MOST_GAIN) > k or self.run.over():
            return layout
        self.run.say(f"trying {k} UAVs on finer sites")
        exact.refine(k)
        while k and (columns := next((c for c in exact.fleets(k) if len(c.at_m) <= k), None)):
            xy_m, sites = columns.at_m[:, :2], self.scenario.airspace.sites
            assert sites is not None
            finer = self.scenario.with_more_sites(xy_m[(sites.nearest(xy_m) != xy_m).any(axis=1)])
            found = Layout(finer, columns.at_m, exact.offers.assignment(columns))
            if not (found := found.only(np.arange(k))).serves(self._everyone):
                break
            layout, k = found, len(found) - 1
        if layout.scenario is not self.scenario:
            vars(self).update(
                vars(OnSites(replace(self.stages, scenario=layout.scenario), self.needed))
            )
            del self._exact, self._bounded
        return layout
