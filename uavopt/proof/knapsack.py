"""The most weight that one UAV can serve, given its users' losses, for many places at once.

A set of m users fits if its losses sum to at most cap(m). For any μ ≥ 0 its weight is at most

    φ_m(μ) = μ·cap(m) + the sum of the m largest (y_i − μ·L_i).

Each set S of m users gives a line y(S) + μ·(cap(m) − L(S)) below the convex φ_m. Two such lines,
one falling and one rising, cross at the μ to try next (Kelley's method), and their crossing is a
weight that a mix of the two sets reaches. One sort for one μ tightens every m.
"""

from __future__ import annotations

import numpy as np

from uavopt.model.arrays import Array

_MAX_STEPS = 40


class Knapsacks:
    """Rows of losses (places, users), one weight a user, and `caps[m − 1]` = cap(m).

    `upper[b]` is a true bound for place b. The relaxed problem reaches `lower[b]`. Work on a
    place ends once it is known which side of `target` it lies on; or once the two
    are within the factor `close`.
    """

    def __init__(
        self, loss: Array, weights: Array, caps: Array, target: float | None, close: float = 1.0001
    ) -> None:
        self._loss, self._weights = loss, weights
        places = np.arange(len(loss))
        most = min(len(caps), loss.shape[1])
        fits = np.cumsum(np.sort(loss, axis=1)[:, :most], axis=1) <= caps[:most]
        self._most = 1 + int(np.flatnonzero(fits.any(axis=0)).max(initial=0))
        self._caps = caps[: self._most]
        self.work = loss.size  # in cells, so that a budget of it repeats on any machine

        # The line of the m heaviest users (μ = 0), and that of the m cheapest (μ = ∞).
        self._falling = self._lines(places, np.zeros(len(loss)))
        self._rising = self._lines(places, np.full(len(loss), np.inf))
        bound = np.where(fits[:, : self._most], self._falling[0], 0)
        self.lower, self._size = np.zeros(len(loss)), np.zeros(len(loss), dtype=int)
        for _ in range(_MAX_STEPS):
            mu, _, reached = self._crossings(places)
            reached = np.minimum(reached, bound[places])
            self.lower[places], self._size[places] = reached.max(axis=1), reached.argmax(axis=1)
            low, high = self.lower[places], bound[places].max(axis=1)
            undecided = high > low * close
            if target is not None:
                undecided &= (low < target) & (target <= high)
            places, mu = places[undecided], mu[undecided]
            if not len(places):
                break
            mu = mu[np.arange(len(places)), bound[places].argmax(axis=1)]
            lines = self._lines(places, mu)
            bound[places] = np.minimum(bound[places], lines[0] + mu[:, None] * lines[1])
            over = lines[1] < 0
            self._tighten(
                self._falling, places, lines, over & (lines[2] > self._falling[2, places])
            )
            self._tighten(self._rising, places, lines, ~over & (lines[2] < self._rising[2, places]))
        self.upper = bound.max(axis=1)

    @staticmethod
    def _tighten(known: Array, places: Array, lines: Array, better: Array) -> None:
        known[:, places] = np.where(better, lines, known[:, places])

    def _ranking(self, places: Array, mu: Array) -> Array:
        """The best users of each place at its μ, best first."""
        loss, at_infinity = self._loss[places], np.isinf(mu)[:, None]
        cost = np.where(at_infinity, 1, mu[:, None]) * loss - ~at_infinity * self._weights
        self.work += len(places) * (loss.shape[1] + 4 * self._most) + 10_000
        if 3 * self._most > loss.shape[1]:
            return cost.argsort(axis=1)[:, : self._most]
        few = cost.argpartition(self._most, axis=1)[:, : self._most]
        return np.take_along_axis(few, np.take_along_axis(cost, few, 1).argsort(axis=1), 1)

    def _lines(self, places: Array, mu: Array) -> Array:
        """For each place and m, the weight and the slack of the best m users, and μ: (3, b, M)."""
        ranking = self._ranking(places, mu)
        lines = np.empty((3, *ranking.shape))
        np.cumsum(self._weights[ranking], axis=1, out=lines[0])
        lines[1] = self._caps - np.cumsum(self._loss[places[:, None], ranking], axis=1)
        lines[2] = mu[:, None]
        return lines

    def _crossings(self, places: Array) -> tuple[Array, Array, Array]:
        """Where the two lines cross, the falling one's share of the mix, and the mix's weight."""
        (heavy, deficit, _), (light, slack, _) = self._falling[:, places], self._rising[:, places]
        span = np.maximum(slack - deficit, 1e-300)
        crossing = (deficit < 0) & (slack >= 0)
        mu = np.divide(heavy - light, span, where=crossing, out=np.zeros_like(span)).clip(0)
        share = np.divide(slack, span, where=crossing, out=(deficit >= 0).astype(float))
        return mu, share, light + share * (heavy - light)

    def mixes(self, places: Array) -> Array:
        """Each user's share in the mix that reaches `lower`: (places, users)."""
        size, rows = self._size[places], np.arange(len(places))
        share = self._crossings(places)[1][rows, size]
        taken = np.arange(self._most) <= size[:, None]
        mix = np.zeros((len(places), len(self._weights)))
        for lines, part in ((self._falling, share), (self._rising, 1 - share)):
            ranking = self._ranking(places, lines[2, places, size])
            mix[rows[:, None], ranking] += taken * part[:, None]
        return mix * (self.lower[places] > 0)[:, None]
