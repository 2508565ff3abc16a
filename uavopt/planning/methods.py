"""What a method does with one fleet size: the paper's way, on which the others build."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from uavopt.bounds.counting import is_starved, open_sizes
from uavopt.bounds.hops import most_carried
from uavopt.bounds.proving import Hint
from uavopt.bounds.relaxations.covering import Cover, cover
from uavopt.model import Scenario
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.aggregation import Aggregation, Step
from uavopt.planning.ranking import Judge, Rank
from uavopt.planning.stages import Stages

_LP_TOLERANCE = 1e-4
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
    covers_most = False  # whether a fleet that is too small serves as many as it can
    swaps = False  # whether the search among sites may then move its UAVs to save some
    is_on_sites = starts_on_sites = False  # whether that search suits, and needs no start
    has_attempts = True  # whether it makes any fleet itself
    count_up_to = 128  # the loop goes by ones this far, and brackets beyond

    def __init__(self, stages: Stages, needed: int) -> None:
        self.stages, self.scenario, self.run = stages, stages.scenario, stages.run
        self.needed, self.aggregation = needed, Aggregation(stages.scenario, stages.run)
        self.tell_of: Callable[[Layout], object] = id  # called with each fleet that will do
        # Whether a size at which it fails may well do. Its tables count rates and not people, and
        # it looks only at the usual sites.
        self.may_miss = bool(
            self.scenario.radio.max_users and self.scenario.users.rate_bps is not None
        )
        self.may_miss |= bool(len(self.scenario.airspace.extra_m))
        self._covers: dict[int, Cover | None] = {}
        self._is_large = self.by_distance and len(self.scenario.users) > _MANY_USERS
        if self._is_large:
            self.count_up_to = _COUNT_AMONG_MANY

    def rank(self, layout: Layout) -> Rank:
        """Its place in the ranking, by the limits that a method knows."""
        return Judge(self.needed, is_relaxed=True)(layout).rank

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        """The best layout of `k` UAVs. `last` is the loop's previous attempt."""
        start = Layout.empty(self.scenario) if last is None else last
        return self.aggregation.apply(partial(self._attempt, k), self._mended, k, start)

    def _attempt(self, k: int, last: Layout) -> Layout:
        """The paper's way: cluster by distance, then place each UAV. `last` may be empty."""
        return self.stages.place(self.stages.cluster(last.scenario, k), give_up=True)

    def _mended(self, layout: Layout) -> Layout:
        """`layout`, which has just left the limits, brought back within them if possible."""
        return self.stages.place(layout)

    def _changed(self, layout: Layout, step: Step) -> Layout:
        return self.aggregation.apply(step, self._mended, len(layout), layout) if layout else layout

    @property
    def cover(self) -> Cover | None:
        """What reach alone asks of the fleet, if that is more than one UAV."""
        if (crowd := self.aggregation.crowd(1)) is None:
            return self._cover(self.scenario)
        if (found := self._cover(crowd.scenario)) is None:
            return None
        weights = np.zeros(len(crowd.group))  # leaders are real people, so theirs hold for all
        weights[crowd.leaders] = found.weights
        return Cover(found.positions_m, crowd.leaders[found.unreached], weights)

    @property
    def hints(self) -> list[Hint]:
        """Weights that the proof should try first."""
        return [Hint(found.weights)] if (found := self.cover) else []

    def _cover(self, scenario: Scenario) -> Cover | None:
        """Groups only ever grow in number, so that number tells whether they have changed."""
        if len(scenario.users) not in self._covers:
            self._covers[len(scenario.users)] = cover(scenario, self.run)
        return self._covers[len(scenario.users)]

    @property
    def most_uavs(self) -> int:
        """More UAVs than this would have nothing to do."""
        return len(self.scenario.users)

    def sizes(self) -> Array:
        """The fleet sizes that counting and the airspace leave open, ascending.

        The first stays even if it does not fit, to show what is wrong.
        """
        sizes = open_sizes(self.scenario, self.needed)
        if self.needed > most_carried(self.scenario) or is_starved(self.scenario, sizes):
            return sizes[:0]
        if (n := len(self.scenario.users)) in sizes[-1:]:
            sizes = np.append(sizes, np.arange(n, self.most_uavs) + 1)
        most = min(
            self.scenario.airspace.most_uavs,
            _MOST_SHARING if self.scenario.budget.reuses(_MOST_SHARING) else np.inf,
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

    def doubts_failure(self, layout: Layout) -> bool:
        """Whether one UAV fewer, which failed before `layout` was found, might do from there."""
        return False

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

    def fixed(self, k: int, known: Layout | None = None) -> tuple[Layout, Layout]:
        """For a given fleet: the attempt at everyone, and the layout to hand back."""
        self._is_large = False  # the fleet was asked for, so all of it is placed
        layout = self.finish(self.attempt(k, known))
        return layout, layout
