"""What each method does with one fleet size."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np

from uavopt.errors import InputError
from uavopt.model.arrays import Array, nearest
from uavopt.model.scenario import UNSERVED
from uavopt.planning import annealing
from uavopt.planning.bound.counting import open_sizes
from uavopt.planning.layout import Layout
from uavopt.planning.reshape import hover_above, resized
from uavopt.planning.stages import Stages
from uavopt.problems import pack_circles


class Paper:
    """Cluster by distance, then place each UAV. A fleet will do if it serves `needed` users."""

    defaults: ClassVar[tuple[str, str | None]] = ("pso", "pso")  # clustering, placement
    count_up_to = 128  # the loop goes by ones this far, and brackets beyond

    def __init__(self, stages: Stages, needed: int) -> None:
        self.stages, self.scenario, self.run = stages, stages.scenario, stages.run
        self.needed = needed

    def sizes(self) -> Array:
        """The fleet sizes worth an attempt, ascending."""
        return open_sizes(self.scenario, self.needed)

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        """The best layout of `k` UAVs. `last` is the loop's previous attempt."""
        return self.stages.place(self.stages.cluster(k), give_up=True)

    def finish(self, layout: Layout) -> Layout:
        """Complete the layout that the loop has chosen."""
        return layout if layout.serves(self.needed) else self.stages.place(layout)

    def shortfall(self, layout: Layout) -> float:
        """About how many times more UAVs `layout` would need. Power falls about as 1/K²."""
        return float(np.sqrt(layout.peak_w / self.scenario.uav.max_power_w))


class Joint(Paper):
    """Cluster, place, then improve assignment and positions together."""

    defaults = ("lloyd", None)

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed)
        # Among few users, a fleet may do where a larger one does not.
        self.count_up_to = 12 if len(self.scenario.users) <= 60 else 0

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        if last and abs(k - len(last)) < 0.15 * k:  # a large fleet keeps the work done on it
            start = resized(last, k, self.run.rng)
        else:
            start = self.stages.place(self.stages.cluster(k))
        if self.needed < len(self.scenario.users):
            return annealing.serve_most(start, self.run, self.needed)
        return annealing.fit(start, self.run)

    def finish(self, layout: Layout) -> Layout:
        n = len(self.scenario.users)
        if self.needed < n:
            return annealing.serve_most(layout, self.run, n) if len(layout) else layout
        return annealing.polish(layout, self.run)

    def shortfall(self, layout: Layout) -> float:
        if self.needed < len(self.scenario.users):
            return (self.needed / max(layout.n_served, 1)) ** 1.6  # the cheapest are served first
        # The search evens the powers out to nearly their mean.
        return float(np.sqrt(layout.power_w.mean() / (0.93 * self.scenario.uav.max_power_w)))

    def at_highest_rate(self, k: int) -> Layout:
        """`k` UAVs that serve everyone, in a scenario with the highest rate found for them."""
        best, rate_bps = self.finish(self.attempt(k)), 0.0
        trial = best
        for ambition in (1.0, 1.2, 1.0, 1.05, 1.0, 1.01, 1.0):
            reached_bps = trial.highest_rate_bps()
            if reached_bps > rate_bps:
                best, rate_bps = trial, reached_bps
            self.run.say(f"{k} UAVs give {rate_bps:,.0f} bit/s")
            trial = self.finish(_at_rate(best, max(rate_bps * ambition, 1.0)))
        return _at_rate(best, rate_bps) if rate_bps else best


def _at_rate(layout: Layout, rate_bps: float) -> Layout:
    radio = replace(layout.scenario.radio, rate_bps=rate_bps)
    return replace(layout, scenario=replace(layout.scenario, radio=radio))


class CirclePacking(Paper):
    """The benchmark: a UAV for each packed circle. Users between the circles are not served."""

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed=1)
        self._size = np.ptp(self.scenario.bounds_m[:, :2], axis=0)
        if not self._size.all():
            raise InputError("circles need an area with some width and height; widen [area]")

    def sizes(self) -> Array:
        """Circles may hold anyone or no one, so counting can only rule out all sizes at once."""
        possible = len(open_sizes(self.scenario)) > 0
        return np.arange(1, possible * max(len(self.scenario.users), 25) + 1)

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        starts = 20 if last is not None and 9 < k <= 22 else None  # the loop tries many sizes
        packing = pack_circles(k, *self._size, starts=starts)
        centres, xy = packing.centres + self.scenario.bounds_m[0, :2], self.scenario.users.xy_m
        circle = nearest(centres, xy)[:, 0]
        inside = np.hypot(*(xy - centres[circle]).T) <= packing.radius
        layout = Layout(
            self.scenario, hover_above(self.scenario, centres), np.where(inside, circle, UNSERVED)
        ).only(np.arange(k))
        layout = replace(layout, circle_radius_m=packing.radius)
        return self.stages.place(layout, give_up=True)


METHODS: dict[str, type[Paper]] = {"joint": Joint, "paper": Paper, "cpt": CirclePacking}
