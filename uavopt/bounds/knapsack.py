"""The most weight that one UAV can serve, given its users' losses, for many places at once.

This is a knapsack problem whose capacity depends on the number of items: m users fit if their
losses L sum to at most capacity(m). For any multiplier μ ≥ 0, Lagrangian relaxation bounds their
weight y by

    φ_m(μ) = μ·capacity(m) + the sum of the m largest (y_i − μ·L_i).

Each set S of m users gives a line y(S) + μ·(capacity(m) − L(S)) that lies below the convex φ_m.
The line falls if S does not fit, and rises if it does. The best falling and the best rising line
cross at the μ to try next (Kelley's cutting planes), and the height of the crossing is a weight
that a mix of the two sets reaches. One sort for one μ tightens the bound for every m.

An item may also be a group of like users, of which any part can be taken. Head counts are then so
many that they are taken in steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from uavopt.model.arrays import Array

_GROWTH = 1.002  # of a step of head counts, and so what a bound on groups gives away
_MOST_STEPS = 40  # the bound is true after any number of steps, only looser after fewer
_CELLS_A_CALL, _CELLS_A_PLACE = 10_000, 100  # the overhead of one step and of one place, as work

# Lines are held as an array (3, places, m), whose first axis has these entries.
_WEIGHT, _SLACK, _MU = range(3)


class Capacities(NamedTuple):
    """`loss[j]` is the most summed loss of any head count from `people[j]` to below the next.

    Such a set, less its lightest users, is one of `people[j]` with at least 1 / `growth` of its
    weight.
    """

    people: Array
    loss: Array
    growth: float

    @classmethod
    def of(cls, loss: Array, in_steps: bool) -> Capacities:
        """From the most summed loss of 1, 2, ... users."""
        if not in_steps:
            return cls(np.arange(1, len(loss) + 1), loss, 1)
        people = [1]
        while (further := int(people[-1] * _GROWTH) + 1) <= len(loss):
            people.append(further)
        return cls(np.array(people), np.maximum.reduceat(loss, np.subtract(people, 1)), _GROWTH)

    @property
    def are_exact(self) -> bool:
        return self.growth == 1


def bounds_at(loss: Array, weights: Array, capacities: Array, mu: Array) -> Array:
    """φ_m(μ) for each place of `loss` (places, users) at its `mu`, for 1, 2, ... single users."""
    mu = np.maximum(mu, 1e-300)[:, None]
    cost = np.sort(mu * loss - weights, axis=1)[:, : len(capacities)]
    return mu * capacities[: cost.shape[1]] - np.cumsum(cost, axis=1)


class Knapsacks:
    """One knapsack for each row of `loss` (places, users), with one weight a user.

    A user who is out of reach has an infinite loss. Unless the capacities are exact, each user
    stands for so many `heads`, and its loss and weight are those of one.

    `upper[p]` is a true bound for place p, and the relaxed
    problem reaches `lower[p]`. Work on a place ends once it is known on which side of `target` it
    lies, or once the two are within the factor `close`. `work` counts the cells handled.
    """

    def __init__(
        self,
        loss: Array,
        weights: Array,
        capacities: Capacities,
        target: float | None,
        close: float = 1.0001,
        heads: Array | None = None,
    ) -> None:
        self._loss, self._weights = loss, weights
        self.work = len(loss) * max(loss.shape[1], _CELLS_A_PLACE)
        self._out_of_reach = np.isinf(loss) if loss.max() == np.inf else None
        if self._out_of_reach is not None:  # these rank last, so any loss that cannot fit will do
            self._loss = np.where(self._out_of_reach, 2 * capacities.loss.max(), loss)
        self._heads = None if capacities.are_exact else heads
        fits = self._keep_what_can_fit(capacities)
        target = target and target / capacities.growth

        # The first lines are those of the m heaviest users (μ = 0) and of the m cheapest (μ = ∞).
        places = np.arange(len(loss))
        self._falling = self._lines(places, np.zeros(len(loss)))
        self._rising = self._lines(places, np.full(len(loss), np.inf))
        self._bounds = np.where(fits, self._falling[_WEIGHT], 0)  # by m
        self.lower, self._best_m = np.zeros(len(loss)), np.zeros(len(loss), dtype=int)
        for _ in range(_MOST_STEPS):
            places, mu = self._undecided(places, target, close)
            if not len(places):
                break
            self._add_lines(places, mu)
        self.upper = self._bounds.max(axis=1) * capacities.growth

    def _keep_what_can_fit(self, capacities: Capacities) -> Array:
        """Drop the head counts that fit nowhere. Gives where each of the others fits."""
        everyone = self._loss.shape[1] if self._heads is None else self._heads.sum()
        self._people = capacities.people[: np.searchsorted(capacities.people, everyone, "right")]
        if self._heads is None:
            cheapest = np.cumsum(np.sort(self._loss, axis=1)[:, : len(self._people)], axis=1)
        else:
            ranking = self._loss.argsort(axis=1)
            (cheapest,) = self._leading_sums(ranking, np.take_along_axis(self._loss, ranking, 1))
        fits = cheapest <= capacities.loss[: len(self._people)]
        kept = slice(1 + int(np.flatnonzero(fits.any(axis=0)).max(initial=0)))
        self._people, self._capacities = self._people[kept], capacities.loss[kept]
        self._most = len(self._people)  # users that a ranking must hold
        if self._heads is not None:
            self._most = 1 + int(np.searchsorted(np.cumsum(np.sort(self._heads)), self._people[-1]))
        return fits[:, kept]

    def _leading_sums(self, ranking: Array, *values: Array) -> list[Array]:
        """For each head count, the sums of these `values` over the first people of each ranking."""
        if self._heads is None:
            return [np.cumsum(one, axis=1) for one in values]
        heads = self._heads[ranking]
        before = np.cumsum(heads, axis=1) - heads
        last = np.array([np.searchsorted(row, self._people) for row in before]) - 1
        part = self._people - np.take_along_axis(before, last, 1)
        sums = []
        for one in values:
            whole = np.pad(np.cumsum(one * heads, axis=1), ((0, 0), (1, 0)))
            sums.append(
                np.take_along_axis(whole, last, 1) + part * np.take_along_axis(one, last, 1)
            )
        return sums

    def _undecided(self, places: Array, target: float | None, close: float) -> tuple[Array, Array]:
        """Update `lower`. Give the places that need more work, and the μ to try for each."""
        mu, _, reached = self._crossings(places)
        bounds = self._bounds[places]
        reached = np.minimum(reached, bounds)
        self.lower[places], self._best_m[places] = reached.max(axis=1), reached.argmax(axis=1)
        low, high = self.lower[places], bounds.max(axis=1)
        undecided = high > low * close
        if target is not None:
            undecided &= (low < target) & (target <= high)
        loosest_m = bounds[undecided].argmax(axis=1)
        return places[undecided], mu[undecided, loosest_m]

    def _add_lines(self, places: Array, mu: Array) -> None:
        """Evaluate every φ_m at `mu`, and keep the lines that are nearer to its minimum."""
        lines = self._lines(places, mu)
        phi = lines[_WEIGHT] + mu[:, None] * lines[_SLACK]
        self._bounds[places] = np.minimum(self._bounds[places], phi)
        falls = lines[_SLACK] < 0
        for known, nearer in (
            (self._falling, falls & (lines[_MU] > self._falling[_MU, places])),
            (self._rising, ~falls & (lines[_MU] < self._rising[_MU, places])),
        ):
            known[:, places] = np.where(nearer, lines, known[:, places])

    def _ranking(self, places: Array, mu: Array) -> Array:
        """The users of each place with the largest y − μ·L, largest first."""
        loss, at_infinity = self._loss[places], np.isinf(mu)[:, None]
        cost = np.where(at_infinity, 1, mu[:, None]) * loss - ~at_infinity * self._weights
        if self._out_of_reach is not None:
            cost[self._out_of_reach[places]] = np.inf
        self.work += len(places) * (loss.shape[1] + 4 * self._most) + _CELLS_A_CALL
        if 3 * self._most > loss.shape[1]:  # too many are wanted for a partition to save time
            return cost.argsort(axis=1)[:, : self._most]
        few = cost.argpartition(self._most, axis=1)[:, : self._most]
        return np.take_along_axis(few, np.take_along_axis(cost, few, 1).argsort(axis=1), 1)

    def _lines(self, places: Array, mu: Array) -> Array:
        """For each place and m, the line of the m users that are best at the place's μ."""
        ranking = self._ranking(places, mu)
        weight, loss = self._leading_sums(
            ranking, self._weights[ranking], self._loss[places[:, None], ranking]
        )
        lines = np.empty((3, *weight.shape))
        lines[_WEIGHT], lines[_SLACK], lines[_MU] = weight, self._capacities - loss, mu[:, None]
        return lines

    def _crossings(self, places: Array) -> tuple[Array, Array, Array]:
        """Where the two lines cross, the falling one's share of the mix, and the mix's weight."""
        (heavy, deficit, _), (light, slack, _) = self._falling[:, places], self._rising[:, places]
        span = np.maximum(slack - deficit, 1e-300)
        crossing = (deficit < 0) & (slack >= 0)
        mu = np.divide(heavy - light, span, where=crossing, out=np.zeros_like(span)).clip(0)
        share = np.divide(slack, span, where=crossing, out=(deficit >= 0).astype(float))
        return mu, share, light + share * (heavy - light)

    def hints(self) -> tuple[Array, Array]:
        """For places nearby: the bounds (places, m), and the μ that suits the highest of each."""
        places = np.arange(len(self._bounds))
        return self._bounds, self._crossings(places)[0][places, self._bounds.argmax(axis=1)]

    def mixes(self, places: Array) -> Array:
        """Each user's share in the mix that reaches `lower`: (places, users)."""
        best_m, rows = self._best_m[places], np.arange(len(places))
        share = self._crossings(places)[1][rows, best_m]
        mix = np.zeros((len(places), len(self._weights)))
        for lines, part in ((self._falling, share), (self._rising, 1 - share)):
            ranking = self._ranking(places, lines[_MU, places, best_m])
            heads = np.ones(ranking.shape) if self._heads is None else self._heads[ranking]
            taken = (self._people[best_m, None] - np.cumsum(heads, axis=1) + heads).clip(0, heads)
            mix[rows[:, None], ranking] += taken / heads * part[:, None]
        return mix * (self.lower[places] > 0)[:, None]
