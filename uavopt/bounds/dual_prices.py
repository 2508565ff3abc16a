"""Weights for small inputs, by column generation. Nothing here needs to be rigorous."""

import numpy as np

from uavopt.bounds.lp import CoveringDual
from uavopt.bounds.pricing import Pricer
from uavopt.model.arrays import Array
from uavopt.model.layout import Layout
from uavopt.run import Run

LP_USERS = 300  # up to this many users the covering LP is solved; beyond, it takes too long
_WARM_UP = 6  # rounds that only collect columns, so that the first LP is not wild
_CLOSE = 1.001  # how exactly knapsacks are solved
_LEARNING_RATE = 0.7  # with which the warm-up lightens users in heavy columns; more overshoots

# The LP's duals swing from round to round, so each may move by only this share. The trust region
# is halved after some rounds without a gain, and the search ends once it is small.
_TRUST, _SMALLEST_TRUST = 0.04, 0.008
_PATIENCE, _LEAST_GAIN = 5, 1.0005

# The margin is the share by which the dual bound exceeds the fleet size. A check costs more the
# narrower it is, so it is widened for as long as the LP predicts gains that are worth having.
_NARROWEST_MARGIN, _AMPLE_MARGIN = 0.002, 0.06
_ROUNDS_WORTH_WAITING = 3  # of predicted gains, for a wider margin
_ROUNDS_TO_GIVE_UP = 25  # of predicted gains, if even those would leave no margin


def first_prices(layout: Layout) -> Array:
    """Each user's share in the power of its UAV, plus the mean share of its kind.

    The kinds are indoor and outdoor. Their means damp what is only an accident of `layout`.
    """
    own = layout.powers.marginal_shares
    kind = layout.scenario.users.indoor.astype(int)
    return own + np.bincount(kind, own)[kind] / np.bincount(kind)[kind]


class DualPriceSearch:
    """Weights against a fleet of `k`. `weights` are the best so far, and `dual_bound` is theirs.

    They are the duals of the covering LP over the columns that have been found so far.
    """

    def __init__(self, layout: Layout, k: int, weights: Array, run: Run) -> None:
        self.pricer, self.k, self._over = Pricer(layout, k, run.rng), k, run.over
        self.people = layout.scenario.users.people
        self._lp = CoveringDual(self.people)
        self._trust, self._stalls = _TRUST, 0
        self._predicted_gain = np.inf  # the share by which the last LP would raise the dual bound
        self.weights, self._trial, self.rounds = weights, weights, 0
        self.dual_bound = self._price(weights)

    def look_at(self, points_m: Array) -> None:
        """Measure the dual bound anew, with these points in the pool."""
        self.pricer.add(points_m)
        self.dual_bound = self._price(self.weights)

    def improve(self, rounds: int) -> bool:
        """Step until the weights are worth a rigorous check. False means that they will not be."""
        while self.rounds < rounds and not self._over():
            self.step()
            last = self.rounds == rounds or self._trust < _SMALLEST_TRUST
            margin = self.dual_bound / self.k - 1
            wanted = 0 if last else min(_AMPLE_MARGIN, _ROUNDS_WORTH_WAITING * self._predicted_gain)
            if margin > max(_NARROWEST_MARGIN, wanted):
                return True
            if last or margin + _ROUNDS_TO_GIVE_UP * self._predicted_gain < 0:
                break
        return False

    def step(self) -> None:
        """Try one more set of weights, and keep it if it is the best."""
        self.rounds += 1
        if self.rounds > _WARM_UP:
            self._trial = self._duals()
        else:
            self._trial = self._trial * np.exp(-_LEARNING_RATE * (self._usage - self._usage.mean()))
        dual_bound = self._price(self._trial)
        self._stalls = 0 if dual_bound > self.dual_bound * _LEAST_GAIN else self._stalls + 1
        if self._stalls == _PATIENCE:
            self._trust, self._stalls = self._trust / 2, 0
        if dual_bound > self.dual_bound:
            self.weights, self.dual_bound = self._trial, dual_bound

    def _price(self, weights: Array) -> float:
        dual_bound, self._usage, columns = self.pricer.price(weights, _CLOSE)
        self._lp.add(columns)
        return dual_bound

    def _duals(self) -> Array:
        """The best weights under the known columns, within the trust region."""
        centre = self.weights / max(self._lp.heaviest(self.weights), self.weights.max())
        self.dual_bound = (centre * self.people).sum()  # newer columns may have lowered it
        radius = self._trust * (centre + (centre * self.people).mean() / self.people)
        if (duals := self._lp.solve((centre - radius).clip(0), centre + radius)) is None:
            return self.weights
        self._predicted_gain = duals @ self.people / self.dual_bound - 1
        return duals
