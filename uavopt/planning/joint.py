"""What the joint method does with one fleet size."""

from dataclasses import replace

import numpy as np

from uavopt.model import Scenario
from uavopt.model.layout import Layout
from uavopt.model.people.users import RATES_BPS
from uavopt.planning.methods import Method
from uavopt.planning.stages import Stages
from uavopt.search.annealing import schedules as annealing
from uavopt.search.annealing.replicas import evens_out
from uavopt.search.annealing.restructure import (
    from_positions,
    out_of_shadows,
    resized,
    with_everyone,
)

# With reuse the load says little of how far a fleet is too small, or of how much room it has left.
_MOST_GROWTH, _LEAST_CUT = 2, 0.9
# A large fleet that just fits has about this geometric mean load. One that is given up at once has
# not had the long round, which would have lowered that by about this factor.
_FINAL_MEAN_LOAD, _GAIN_OF_A_LONG_ROUND, _NEAR_MISS = 0.912, 0.85, 1.05
_GIVEN_UP_ABOVE, _PAST_A_NEAR_MISS = 1.15, 1.004  # that mean load; the step beyond a miss's guess
_EVENED_LOAD = 0.93  # the mean load of a smaller fleet whose highest is at the cap
# Among few users a fleet may do where a larger one does not, so the sizes are tried one by one.
_FEW_USERS, _COUNT_AMONG_FEW = 60, 12
_SIMILAR_SIZE = 0.15  # a fleet within this share of the last one's size keeps the work done on that
_COST_OF_MORE_USERS = 1.6  # the fleet grows as this power of the users, as the cheapest come first
_DOUBTED_FROM = 20  # UAVs. A smaller fleet has had many starts already
_CUT_TO_FIT = 0.95  # of a fleet that breaks the rules of the airspace
# The rates that are aimed at, as shares of the highest so far. One above it moves the UAVs more.
_AMBITIONS = (1.0, 1.2, 1.0, 1.05, 1.0, 1.01, 1.0)


class Joint(Method):
    """Cluster, place, then improve assignment and positions together."""

    defaults = ("lloyd", None)
    proves, by_distance = True, False
    covers_most = swaps = True

    def __init__(self, stages: Stages, needed: int) -> None:
        super().__init__(stages, needed)
        self._everyone, self._enough = len(self.scenario.users), set[int]()
        self.count_up_to = _COUNT_AMONG_FEW if self._everyone <= _FEW_USERS else 0

    def attempt(self, k: int, last: Layout | None = None) -> Layout:
        layout = super().attempt(k, last)
        self._enough |= {k} if layout.within_limits else set()
        return layout if self.needed == self._everyone else layout.trimmed()

    def _attempt(self, k: int, last: Layout) -> Layout:
        if last and abs(k - len(last)) < _SIMILAR_SIZE * k:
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

    def doubts_failure(self, layout: Layout) -> bool:
        """Where many UAVs interfere, much depends on the start, and the best is a neighbour's."""
        return layout.powers.interfere and len(layout) >= _DOUBTED_FROM

    def shortfall(self, layout: Layout) -> float:
        if self.needed < self._everyone:
            return (self.needed / max(layout.n_served, 1)) ** _COST_OF_MORE_USERS
        found = self.cover if len(layout.out_of_reach) else None
        if found and len(layout) < len(found.positions_m):
            return len(found.positions_m) / len(layout)
        if layout.powers.interfere:
            return min(
                super().shortfall(layout), _LEAST_CUT if layout.within_limits else _MOST_GROWTH
            )
        if evens_out(len(layout), len(layout.assignment)):
            return _shortfall_of_many(layout)
        return float(np.sqrt(layout.loads.mean() / _EVENED_LOAD))

    def finish(self, layout: Layout) -> Layout:
        if layout and self.run.over() and not layout.serves(self.needed):
            layout = annealing.rescue(with_everyone(layout), self.run)
        if layout and self.needed < self._everyone and not layout.serves(self._everyone):
            return self.serving_most(layout)
        return self.polished(layout) if layout else layout

    def polished(self, layout: Layout) -> Layout:
        """`layout` with a lower highest power, if one is found."""
        polished = self._changed(layout, self._polished)
        return min(polished, layout, key=self.rank) if layout.within_limits else polished

    def _polished(self, layout: Layout) -> Layout:
        return annealing.polish(layout, self.run)

    def serving_most(self, layout: Layout) -> Layout:
        """`layout`, changed to serve as many as the cap allows."""
        return self._changed(layout, self._serving_most).trimmed()

    def _serving_most(self, layout: Layout) -> Layout:
        return annealing.serve_most(layout, self.run, self._everyone)

    def fixed(self, k: int, known: Layout | None = None) -> tuple[Layout, Layout]:
        """If `k` cannot serve everyone, they serve as many as they can."""
        sizes = self.sizes()
        if (sizes < k).any() and k not in sizes:  # too many for the band or for the airspace
            k = int(sizes[sizes < k][-1])
        attempt = self.attempt(k, known)
        while attempt.airspace_faults and len(attempt) > 1:
            attempt = self.attempt(int(_CUT_TO_FIT * len(attempt)))
        attempt = self.polished(attempt)
        if attempt.within_limits:
            return attempt, attempt
        found = [self.serving_most(attempt)]
        if len(
            attempt.out_of_reach
        ):  # maximal covering moves no UAV toward people whom none reaches
            start = self._reaching_most(len(attempt))
            if start.n_served > found[0].n_served or len(start) < len(found[0]):
                found += [start, self.serving_most(start)]
        best = min(found, key=self.rank)
        return attempt, best or attempt

    def _reaching_most(self, k: int) -> Layout:
        """Up to `k` UAVs at the most useful places of the cover, with those they can afford."""
        if (found := self.cover) is None or not len(found.positions_m):
            return Layout.empty(self.scenario)
        return from_positions(self.scenario, found.positions_m[:k]).within_reach().trimmed()

    def at_highest_rate(self, k: int) -> Layout:
        """`k` UAVs that serve everyone, in a scenario with the highest rate found for them."""
        best, rate_bps = self.attempt(k), 0.0
        for ambition in _AMBITIONS:
            trial = _at_rate(best, rate_bps * ambition) if rate_bps else best
            trial = self.polished(trial)
            reached_bps = trial.highest_rate_bps
            if reached_bps > rate_bps and not (trial.airspace_faults or trial.own_violation):
                best, rate_bps = trial, reached_bps
            self.run.say(f"{k} UAVs give {rate_bps:,.0f} bit/s so far")
        return _at_rate(best, rate_bps) if rate_bps else best


def _shortfall_of_many(layout: Layout) -> float:
    """Each attempt at a large fleet is costly, but its mean load foretells the next one well."""
    mean = np.exp(np.log(layout.loads[layout.loads > 0]).mean())
    if not layout.within_limits and layout.peak_load < _NEAR_MISS:
        return float(np.sqrt(layout.peak_load) * _PAST_A_NEAR_MISS)
    gain = _GAIN_OF_A_LONG_ROUND if mean > _GIVEN_UP_ABOVE else 1
    return float(np.sqrt(mean * gain / _FINAL_MEAN_LOAD))


def _at_rate(layout: Layout, rate_bps: float) -> Layout:
    return replace(layout, scenario=layout.scenario.at_rate(min(rate_bps, RATES_BPS[1])))
