"""What the circle-packing benchmark does with one fleet size."""

from dataclasses import replace
from functools import partial

import numpy as np

from uavopt.bounds.counting import is_starved, open_sizes
from uavopt.errors import InputError
from uavopt.model.arrays import Array, nearest
from uavopt.model.layout import Layout
from uavopt.model.people.users import UNSERVED
from uavopt.planning.aggregation import Step
from uavopt.planning.methods import Method
from uavopt.planning.stages import Stages
from uavopt.problems import pack_circles
from uavopt.search.annealing.restructure import hover_above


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
        sizes = sizes[:0] if is_starved(self.scenario, sizes) else sizes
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
