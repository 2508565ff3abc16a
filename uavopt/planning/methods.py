"""What each method does with one fleet size."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from uavopt.annealing import search as annealing
from uavopt.annealing.replicas import evens_out
from uavopt.annealing.restructure import (
    from_positions,
    hover_above,
    out_of_shadows,
    resized,
    with_everyone,
)
from uavopt.errors import InputError
from uavopt.model import Scenario
from uavopt.model.arrays import Array, nearest
from uavopt.model.layout import Layout
from uavopt.model.radio import RATES_BPS
from uavopt.model.users import UNSERVED
from uavopt.planning.coarsening import Coarsening, Step
from uavopt.planning.stages import Stages
from uavopt.problems import pack_circles
from uavopt.problems.covering import Cover, cover
from uavopt.proof.counting import open_sizes

_LP_TOLERANCE = 1e-4
# With reuse the load says little of how far a fleet is too small, or of how much room it has left.
_MOST_GROWTH, _LEAST_CUT = 2, 0.9
# A large fleet that just fits has about this geometric mean load. One that is given up at once has
# not had the long round, which would have lowered that by about this factor.
_FINAL_MEAN_LOAD, _GAIN_OF_A_LONG_ROUND, _NEAR_MISS = 0.912, 0.85, 1.05
# Among many clusters by distance one is always too full, however many there are. So with many
# users, such methods go by ones only briefly, and give up before the clusters become tiny.
_MANY_USERS, _COUNT_AMONG_MANY, _FEWEST_A_CLUSTER = 3000, 24, 10
_FAR_OVER = 30  # a load at which twice the fleet is hardly too many
_MOST_SHARING = 4000  # UAVs, as the table of their couplings is held whole


class Method:
    """The paper's method, and the base of the others.

    A fleet will do if it serves `needed` users within every limit.
    The steps whose names begin with an underscore may be given groups in place of the people.
    """

    defaults: ClassVar[tuple[str, str | None]] = ("pso", "pso")  # clustering, placement
    proves: ClassVar[bool] = False
    by_distance: ClassVar[bool] = True  # whether users go to UAVs whatever their loads
    count_up_to = 128  # the loop goes by ones this far, and brackets beyond

    def __init__(self, stages: Stages, needed: int) -> None:
        self.stages, self.scenario, self.run = stages, stages.scenario, stages.run
        self.needed, self.coarsening = needed, Coarsening(stages.scenario, stages.run)
        self._covers: dict[int, Cover | None] = {}
        self._is_large = self.by_distance and len(self.scenario.users) > _MANY_USERS
        if self._is_large:
            self.count_up_to = _COUNT_AMONG_MANY

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        """The best layout of `k` UAVs. `last` is the loop's previous attempt."""
        start = Layout.empty(self.scenario) if last is None else last
        return self.coarsening.apply(partial(self._attempt, k), self._mended, k, start)

    def _attempt(self, k: int, last: Layout) -> Layout:
        """The paper's way: cluster by distance, then place each UAV. `last` may be empty."""
        return self.stages.place(self.stages.cluster(last.scenario, k), give_up=True)

    def _mended(self, layout: Layout) -> Layout:
        """`layout`, which has just left the limits, brought back within them if possible."""
        return self.stages.place(layout)

    def _changed(self, layout: Layout, step: Step) -> Layout:
        return self.coarsening.apply(step, self._mended, len(layout), layout) if layout else layout

    @property
    def cover(self) -> Cover | None:
        """What reach alone asks of the fleet, if that is more than one UAV."""
        if (crowd := self.coarsening.crowd(1)) is None:
            return self._cover(self.scenario)
        if (found := self._cover(crowd.scenario)) is None:
            return None
        weights = np.zeros(len(crowd.group))  # leaders are real people, so theirs hold for all
        weights[crowd.leaders] = found.weights
        return Cover(found.positions_m, crowd.leaders[found.unreached], weights)

    def _cover(self, scenario: Scenario) -> Cover | None:
        """Groups only ever grow in number, so that number tells whether they have changed."""
        if len(scenario.users) not in self._covers:
            self._covers[len(scenario.users)] = cover(scenario, self.run.over)
        return self._covers[len(scenario.users)]

    def sizes(self) -> Array:
        """The fleet sizes that counting and the airspace leave open, ascending.

        The first stays even if it does not fit, to show what is wrong.
        """
        sizes = open_sizes(self.scenario, self.needed)
        most = min(
            self.scenario.airspace.most_uavs,
            _MOST_SHARING if self.scenario.budget.reuses else np.inf,
        )
        return sizes[: max(1, int((sizes <= most).sum()))]

    def sizes_to_try(self) -> Array:
        """The `sizes` that are not hopeless. One stays, to show what is wrong."""
        sizes = self._within_reach()
        if self._is_large and len(sizes):
            most = max(len(self.scenario.users) // _FEWEST_A_CLUSTER, _FEWEST_A_CLUSTER * sizes[0])
            return sizes[sizes <= most]
        return sizes

    def _within_reach(self) -> Array:
        sizes, everyone = self.sizes(), len(self.scenario.users)
        if not len(sizes) or self.needed < everyone or (found := self.cover) is None:
            return sizes
        if len(found.unreached):
            return sizes[[np.abs(sizes - len(found.positions_m)).argmin()]]
        return sizes[sizes >= min(found.weights.sum() - _LP_TOLERANCE, sizes[-1])]

    def step_up(self, k: int, layout: Layout) -> int:
        """The size to try after `k`, while counting up. With many users each try is dear."""
        return 2 * k if self._is_large and layout.peak_load > _FAR_OVER else k + 1

    def shortfall(self, layout: Layout) -> float:
        """About how many times more UAVs `layout` would need. Power falls about as 1/K²."""
        return float(np.sqrt(layout.peak_load))

    def finish(self, layout: Layout) -> Layout:
        """Complete the layout that the loop has chosen."""
        return self._changed(layout, self.stages.place) if self._is_unfinished(layout) else layout

    def _is_unfinished(self, layout: Layout) -> bool:
        """Whether placing its other UAVs would show more of why it fails, and soon enough."""
        return not layout.serves(self.needed) and not (
            self._is_large and len(layout) > self.count_up_to
        )

    def fixed(self, k: int) -> tuple[Layout, Layout]:
        """For a given fleet: the attempt at everyone, and the layout to hand back."""
        self._is_large = False  # the fleet was asked for, so all of it is placed
        layout = self.finish(self.attempt(k))
        return layout, layout


class Joint(Method):
    """Cluster, place, then improve assignment and positions together."""

    defaults = ("lloyd", None)
    proves, by_distance = True, False

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed)
        self._everyone, self._enough = len(self.scenario.users), set[int]()
        # Among few users, a fleet may do where a larger one does not.
        self.count_up_to = 12 if self._everyone <= 60 else 0

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        layout = super().attempt(k, last)
        self._enough |= {k} if layout.within_limits else set()
        return layout if self.needed == self._everyone else layout.trimmed()

    def _attempt(self, k: int, last: Layout) -> Layout:
        if last and abs(k - len(last)) < 0.15 * k:  # a large fleet keeps the work done on it
            start = resized(last, k, self.run.rng)
        else:
            start = self.stages.place(self.stages.cluster(last.scenario, k))
            start = start if self.run.over() else out_of_shadows(start, self.run.rng)
        if len(start.out_of_reach):
            start = min(
                start,
                self._covering(last.scenario, k) or start,
                key=lambda one: len(one.out_of_reach),
            )
        if self.needed < self._everyone:
            return annealing.serve_most(start, self.run, self.needed)
        return annealing.fit(start, self.run, decisive=k + 1 in self._enough)

    def _mended(self, layout: Layout) -> Layout:
        if layout.n_served < self._everyone:
            return annealing.serve_most(layout, self.run, layout.n_served)
        return annealing.settle(layout, self.run)

    def _covering(self, scenario: Scenario, k: int) -> Layout | None:
        """A start of `k` UAVs at the most useful places of the cover."""
        if (found := self._cover(scenario)) is None or not len(found.positions_m):
            return None
        layout = from_positions(scenario, found.positions_m[:k])
        return resized(layout, k, self.run.rng)

    def shortfall(self, layout: Layout) -> float:
        if self.needed < self._everyone:  # the cheapest users are served first
            return (self.needed / max(layout.n_served, 1)) ** 1.6
        found = self.cover if len(layout.out_of_reach) else None
        if found and len(layout) < len(found.positions_m):
            return len(found.positions_m) / len(layout)
        if layout.reuse:
            return min(
                super().shortfall(layout), _LEAST_CUT if layout.within_limits else _MOST_GROWTH
            )
        if evens_out(len(layout), len(layout.assignment)):
            return _shortfall_of_many(layout)
        # The search evens the powers out to nearly their mean.
        return float(np.sqrt(layout.power_w.mean() / (0.93 * self.scenario.uav.max_power_w)))

    def finish(self, layout: Layout) -> Layout:
        if layout and self.run.over() and not layout.serves(self.needed):
            layout = annealing.rescue(with_everyone(layout), self.run)
        if layout and self.needed < self._everyone and not layout.serves(self._everyone):
            return self.rationed(layout)
        return self.polished(layout) if layout else layout

    def polished(self, layout: Layout) -> Layout:
        """`layout` with a lower highest power, if one is found."""
        polished = self._changed(layout, self._polished)
        return (
            layout if layout.within_limits and layout.peak_load < polished.peak_load else polished
        )

    def _polished(self, layout: Layout) -> Layout:
        return annealing.polish(layout, self.run)

    def rationed(self, layout: Layout) -> Layout:
        """`layout`, changed to serve as many as the cap allows."""
        return self._changed(layout, self._rationed).trimmed()

    def _rationed(self, layout: Layout) -> Layout:
        return annealing.serve_most(layout, self.run, self._everyone)

    def fixed(self, k: int) -> tuple[Layout, Layout]:
        """If `k` cannot serve everyone, they serve as many as they can."""
        sizes = self.sizes()
        if (sizes < k).any() and k not in sizes:  # too many for the band or for the airspace
            k = int(sizes[sizes < k][-1])
        attempt = self.attempt(k)
        while attempt.airspace_faults and len(attempt) > 1:
            attempt = self.attempt(int(0.95 * len(attempt)))
        attempt = self.polished(attempt)
        if attempt.within_limits:
            return attempt, attempt
        return attempt, self.rationed(attempt) or attempt

    def at_highest_rate(self, k: int) -> Layout:
        """`k` UAVs that serve everyone, in a scenario with the highest rate found for them."""
        best, rate_bps = self.attempt(k), 0.0
        for ambition in (1.0, 1.2, 1.0, 1.05, 1.0, 1.01, 1.0):
            trial = _at_rate(best, rate_bps * ambition) if rate_bps else best
            trial = self.polished(trial)
            reached_bps = trial.scenario.budget.highest_rate_bps(trial)
            if reached_bps > rate_bps and not trial.airspace_faults:
                best, rate_bps = trial, reached_bps
            self.run.say(f"{k} UAVs give {rate_bps:,.0f} bit/s so far")
        return _at_rate(best, rate_bps) if rate_bps else best


def _shortfall_of_many(layout: Layout) -> float:
    """Each attempt at a large fleet is costly, but its mean load foretells the next one well."""
    mean = np.exp(np.log(layout.loads).mean())
    if not layout.within_limits and layout.peak_load < _NEAR_MISS:
        return float(np.sqrt(layout.peak_load) * 1.004)
    return float(np.sqrt(mean * (_GAIN_OF_A_LONG_ROUND if mean > 1.15 else 1) / _FINAL_MEAN_LOAD))


def _at_rate(layout: Layout, rate_bps: float) -> Layout:
    return replace(layout, scenario=layout.scenario.at_rate(min(rate_bps, RATES_BPS[1])))


class CirclePacking(Method):
    """The benchmark: a UAV for each packed circle. Users between the circles are not served."""

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed=1)
        self._size = np.ptp(self.scenario.bounds_m[:, :2], axis=0)
        if not self._size.all():
            raise InputError("circles need an area with some width and height; widen [area]")

    def sizes(self) -> Array:
        """Circles may hold anyone or no one, so counting can only rule out all sizes at once."""
        sizes = open_sizes(self.scenario)
        return np.arange(1, max(len(self.scenario.users), 25) + 1) if len(sizes) else sizes

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        starts = 20 if last is not None and 9 < k <= 22 else None  # the loop tries many sizes
        packing = pack_circles(k, *self._size, starts=starts)
        centres, xy = packing.centres + self.scenario.bounds_m[0, :2], self.scenario.users.xy_m
        circle = nearest(centres, xy)[:, 0]
        inside = np.hypot(*(xy - centres[circle]).T) <= packing.radius
        layout = Layout(
            self.scenario, hover_above(self.scenario, centres), np.where(inside, circle, UNSERVED)
        )
        layout = replace(layout.only(np.arange(k)), circle_radius_m=packing.radius)
        return self._in_circles(layout, partial(self.stages.place, give_up=True))

    def finish(self, layout: Layout) -> Layout:
        return (
            self._in_circles(layout, self.stages.place) if self._is_unfinished(layout) else layout
        )

    def _in_circles(self, layout: Layout, place: Step) -> Layout:
        """Groups may place the UAVs, but the circles alone say who is served."""
        positions_m = self._changed(layout, place).positions_m
        if len(positions_m) < len(layout):  # a circle holds no group's leader
            return place(layout)
        return replace(layout, positions_m=positions_m)


METHODS: dict[str, type[Method]] = {"joint": Joint, "paper": Method, "cpt": CirclePacking}
