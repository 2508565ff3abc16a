"""Which fleet size to try next: upward until one will do, and then down between the two ends."""

import math

import numpy as np

from uavopt.model import Attempt
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.planning.methods import Method

# Upward. A step is at most so many times the last size, or this with no guess at all. Each failure
# raises the least step by a factor, in case the method's own guess is too timid.
_LONGEST_STEP, _BLIND_STEP = 8, 1.3
_BOLDER, _MOST_BOLDER_STEPS = 1.01, 20
# More UAVs have stopped helping once there are so many times, and so many more, than did best.
_FUTILE_TIMES, _FUTILE_MORE = 2, 10
_PROGRESS = 0.9  # interference falls ever more slowly with more UAVs; less than this is no gain
_LAST_RESORT = 300  # before giving up, the largest size is tried if it is no larger than this
_WIDEST_GAP = 1.15  # the ratio of two failed sizes between which no other is tried

# Downward, as shares of the fleet.
_CLOSE_ENOUGH = 1 / 40  # a bracket this narrow is not worth another attempt
_INSET = 1 / 4  # of a bracket, kept from its ends so that each attempt narrows it
# A large fleet that has been annealed gains most by losing a few UAVs at a time.
_LARGE, _LARGE_STEP, _LARGE_CLOSE_ENOUGH = 100, 0.01, 0.006


class Bracket:
    """Among the ascending `sizes`, the largest that has `failed` and the smallest that was `found`.

    `best` is the fleet of that size, or the best of the failures while there is none.
    """

    def __init__(self, method: Method, sizes: Array) -> None:
        self._method, self._sizes = method, sizes
        self.failed, self.found = 0, math.inf
        self.best, self.history = Layout.empty(method.scenario), list[Attempt]()
        self._size_of_last_gain, self._lowest_load = 0, math.inf
        self._is_going_back = False  # to sizes that were skipped on the way up

    def record(self, k: int, layout: Layout) -> None:
        will_do = layout.serves(self._method.needed)
        self.history.append(Attempt(k, layout.peak_w, layout.n_served, will_do))
        if will_do:
            self.best, self.found = layout, k
            return
        self.failed, rank = k, self._method.rank
        is_best = self.found == math.inf and (not self.best or rank(layout) < rank(self.best))
        self.best = layout if is_best else self.best
        is_gain = layout.peak_load <= _PROGRESS * self._lowest_load
        if is_gain if layout.powers.interfere else is_best:
            self._size_of_last_gain, self._lowest_load = k, layout.peak_load

    def start_after(self, last: Layout) -> Layout:
        """The fleet that the next attempt may go on from."""
        return self.best if self._is_large else last

    def next_size(self, last: Layout) -> int | None:
        """None once no size is left that is worth an attempt."""
        if self.found < math.inf:
            return self._smaller(last)
        larger = None if self._is_going_back else self._larger(last)
        if larger is None and not self._method.by_distance:
            self._is_going_back = True
            return self._skipped()
        return larger

    def _larger(self, last: Layout) -> int | None:
        method, k = self._method, self.failed
        if k > _FUTILE_TIMES * self._size_of_last_gain + _FUTILE_MORE:
            return int(self._sizes[-1]) if k < self._sizes[-1] <= _LAST_RESORT else None
        if k < method.count_up_to:
            return self._nearest(method.step_up(k, last))
        least_step = (
            _BOLDER ** min(len(self.history), _MOST_BOLDER_STEPS) if k < _LARGE else _BOLDER
        )
        step = max(method.shortfall(last), least_step)
        return self._nearest(k * (min(step, _LONGEST_STEP) if step < math.inf else _BLIND_STEP))

    def _skipped(self) -> int | None:
        """Too many UAVs can fail as too few do. So the gaps beside the best attempt are halved."""
        tried, best = np.array([one.uavs for one in self.history]), max(len(self.best), 1)
        below, above = tried[tried < best].max(initial=best), tried[tried > best]
        gaps = [(below, best), (best, above.min() if len(above) else best)]
        low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
        left = self._sizes[(low < self._sizes) & (self._sizes < high)]
        return int(left[len(left) // 2]) if len(left) and high > _WIDEST_GAP * low else None

    def _smaller(self, last: Layout) -> int | None:
        method, found = self._method, self.found
        guess = self.history[-1].uavs * method.shortfall(last)
        if self._is_going_back:  # the failures above this size say nothing of those below it
            self.failed, self._is_going_back, guess = self._largest_tried_below(found), False, 0
        close = (_LARGE_CLOSE_ENOUGH if self._is_large else _CLOSE_ENOUGH) / method.run.effort
        width = found - self.failed
        if width == 1 and last is self.best and method.doubts_failure(last):
            again, self.failed = self.failed, self._largest_tried_below(self.failed)
            return again
        if width <= self.failed * close:
            return None
        if self._is_large:
            return self._nearest(max(min(guess, found * (1 - _LARGE_STEP)), found - width / 2))
        if guess <= self.failed:
            return self._nearest(found - width / 2)
        inset = min(width * _INSET, found * close)
        return self._nearest(min(max(guess, self.failed + inset), found - inset))

    @property
    def _is_large(self) -> bool:
        is_annealed = self._method.swaps and not self.best.powers.interfere
        return _LARGE <= self.found < math.inf and is_annealed

    def _largest_tried_below(self, size: float) -> int:
        return max((one.uavs for one in self.history if one.uavs < size), default=0)

    def _nearest(self, guess: float) -> int | None:
        """The size between the two ends that is nearest to `guess`."""
        left = self._sizes[(self.failed < self._sizes) & (self._sizes < self.found)]
        return int(left[abs(left - guess).argmin()]) if len(left) else None
