"""Rival fleets held in flat arrays, and the two moves that improve all of them at once.

A *link* is one served user in one rival; UAV `u` of rival `r` has the index `r·K + u`. A move
costs a few passes over the links, so neither users × users nor users × UAVs is ever held.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uavopt.model.arrays import Array, nearest, running_sums, squared_distances
from uavopt.model.layout import Layout
from uavopt.model.scenario import UNSERVED

_NEIGHBOURS = 7


class Fleets:
    """Layouts of equal size, searched side by side. Every UAV keeps at least one user.

    A UAV's *load* is its power over the cap, kept as a logarithm.
    """

    def __init__(self, layouts: Sequence[Layout], rng: np.random.Generator) -> None:
        self.scenario, self.rng = layouts[0].scenario, rng
        self.rivals, self.k, self.n = len(layouts), len(layouts[0]), len(self.scenario.users)
        self.at = np.concatenate([layout.positions_m for layout in layouts])
        self.log_cost = self.scenario.radio.log_guide(np.arange(self.n + 1) * self.k)
        self.log_cost -= np.log(self.scenario.uav.max_power_w)
        assignment = np.array([layout.assignment for layout in layouts])
        rival, user = np.nonzero(assignment != UNSERVED)
        self.link(rival * self.k + assignment[rival, user], user)
        self.find_neighbours()

    def link(self, uav: Array, user: Array) -> None:
        """Replace all links."""
        self.uav, self.user = uav, user
        self.loss = self.scenario.link_loss(self.at.take(uav, axis=0), user)

    def total(self, values: Array | None = None) -> Array:
        """The sum of a value of the links, or their number, for each UAV."""
        return np.bincount(self.uav, values, len(self.at))

    def loads(self) -> Array:
        """The log of each UAV's load: (rivals, K)."""
        return (self.log_cost[self.total()] + np.log(self.total(self.loss))).reshape(
            self.rivals, -1
        )

    def scores(self) -> Array:
        """What the search lowers, for each rival: the highest load."""
        return self.loads().max(axis=1)

    def layout(self, rival: int) -> Layout:
        first = rival * self.k
        own = (first <= self.uav) & (self.uav < first + self.k)
        assignment = np.full(self.n, UNSERVED)
        assignment[self.user[own]] = self.uav[own] - first
        return Layout(self.scenario, self.at[first : first + self.k].copy(), assignment)

    def find_neighbours(self) -> None:
        """List the pairs of UAVs that may trade users."""
        count, size = min(_NEIGHBOURS + 1, self.k), len(self.at)
        fleets = self.at.reshape(self.rivals, self.k, 3)
        near = np.ravel([nearest(at, at, count) + r * self.k for r, at in enumerate(fleets)])
        own = np.repeat(np.arange(size), count)
        codes = np.unique((np.minimum(own, near) * size + np.maximum(own, near))[own != near])
        self._neighbours = np.column_stack(np.divmod(codes, size))

    def sweep(self, heat: float, power: float) -> None:
        """One step of annealing on Σ load^power. `heat` falls from 1 to 0."""
        if self.k > 1:
            self._trade(heat, power)
        self._fly(heat)

    def _pair_up(self) -> Array:
        """Random neighbours in pairs, no UAV twice."""
        taken = [False] * len(self.at)
        pairs = []
        for a, b in self._neighbours[self.rng.permutation(len(self._neighbours))].tolist():
            if not (taken[a] or taken[b]):
                taken[a] = taken[b] = True
                pairs.append((a, b))
        return np.array(pairs)

    def _trade(self, heat: float, power: float) -> None:
        """Let each pair (a, b) pool its users and share them out anew.

        At an optimum the users split by w·L_a − L_b for some price ratio w. So they are sorted
        by that, with noise, and running sums give the exact loads for every possible cut.
        """
        rng = self.rng
        a, b = self._pair_up().T
        pair_of, mate = np.full(len(self.at), -1), np.arange(len(self.at))
        pair_of[a] = pair_of[b] = np.arange(len(a))
        mate[a], mate[b] = b, a
        links = np.flatnonzero(pair_of[self.uav] >= 0)
        uav, own = self.uav[links], self.loss[links]
        other = self.scenario.link_loss(self.at.take(mate[uav], axis=0), self.user[links])
        pair, of_a = pair_of[uav], uav < mate[uav]
        to_a, to_b = np.where(of_a, own, other), np.where(of_a, other, own)

        count, total = self.total(), self.total(self.loss)
        load = self.log_cost[count] + np.log(total)
        tilt = np.clip(load[a] - load[b], -2, 2) + rng.normal(0, 0.5, len(a))
        ratio = np.exp(tilt) * total[b] / total[a]
        grain = min(1, 25 * len(self.at) / len(self.uav))  # a crowd needs a sharper border
        noise = (heat * grain**0.5 + 0.3 * grain) * (rng.random((2, len(links))) - 0.5)
        key = (ratio[pair] * to_a * (1 + noise[0]) - to_b) * (count[b] / total[b])[pair]
        order = np.argsort(4 * pair + np.arctan(key + noise[1]))  # by pair, then by key
        links, pair, to_a, to_b = links[order], pair[order], to_a[order], to_b[order]

        sizes = count[a] + count[b]
        ends = np.cumsum(sizes)
        starts = ends - sizes
        n_a = np.arange(1, len(links) + 1) - starts[pair]
        sum_a, sum_b = running_sums(to_a, starts, pair), np.cumsum(to_b)
        sum_b = sum_b[ends - 1][pair] - sum_b
        load_a = self.log_cost[n_a] + np.log(np.maximum(sum_a, 1e-300))
        load_b = self.log_cost[sizes[pair] - n_a] + np.log(np.maximum(sum_b, 1e-300))
        score = _norm(load_a, load_b, power)
        score[ends - 1] = np.inf  # b would be left with nobody
        best = np.minimum.reduceat(score, starts)
        cut = np.maximum.reduceat(np.where(score == best[pair], n_a, 0), starts)

        allowance = 0.3 * heat * rng.exponential(size=len(a))
        moved = (best < _norm(load[a], load[b], power) + allowance)[pair]
        with_a = n_a <= cut[pair]
        self.uav[links[moved]] = np.where(with_a, a[pair], b[pair])[moved]
        self.loss[links[moved]] = np.where(with_a, to_a, to_b)[moved]

    def _fly(self, heat: float) -> None:
        """Let each UAV try a step down the slope of its users' summed loss."""
        scenario, rng, size = self.scenario, self.rng, len(self.at)
        x, y, h = self.at.take(self.uav, axis=0).T
        dx, dy = scenario.users.x_m[self.user] - x, scenario.users.y_m[self.user] - y
        r = np.sqrt(dx * dx + dy * dy) + 1e-6
        # Each user pulls like a spring (Weiszfeld's step); the slope is a finite difference.
        pull = (scenario.loss_at(r + 0.01, h, self.user) - self.loss) / (0.01 * r)
        stiffness = self.total(np.abs(pull) + 0.3 * self.loss / (r * r + h * h))
        step = np.column_stack([self.total(pull * dx), self.total(pull * dy)])
        step *= (rng.uniform(0.2, 1.4, size) / stiffness)[:, None]
        reach = np.sqrt(self.total(self.loss) / stiffness)[:, None]
        step += reach * rng.normal(0, 0.3 * heat + 0.002, (size, 2))
        climb = (rng.random(size) < 0.25) * rng.normal(0, 1, size) * rng.random(size) ** 3
        trial = self.at + np.column_stack([step, climb * self.at[:, 2]])
        trial = scenario.area.nearest_open(trial.clip(*scenario.bounds_m))
        self._move(trial, 0.3 * heat * rng.exponential(size=size))

    def choose_heights(self) -> None:
        """Jump to the lowest, middle or highest height where that beats the small steps."""
        for height_m in np.linspace(*self.scenario.uav.altitude_m, 3):
            trial = np.column_stack([self.at[:, :2], np.full(len(self.at), height_m)])
            self._move(trial, 0.0)

    def _move(self, trial: Array, allowance: Array | float) -> None:
        """Each UAV goes to its trial position, unless its loss grows by more than `allowance`."""
        loss = self.scenario.link_loss(trial.take(self.uav, axis=0), self.user)
        moved = self.total(loss) < self.total(self.loss) * (1 + allowance)
        if self.scenario.uav.min_separation_m and self.k > 1:
            moved &= self._keeps_apart(trial)
        self.at[moved] = trial[moved]
        self.loss = np.where(moved[self.uav], loss, self.loss)

    def _keeps_apart(self, trial: Array) -> Array:
        """Whether each trial position is clear of the others, whether those move or not."""
        new = trial.reshape(self.rivals, self.k, 3)
        both = np.hstack([self.at.reshape(new.shape), new])
        if self.k > 50:
            near = np.array([nearest(*pair, 3) for pair in zip(both, new, strict=True)])
        else:
            near = squared_distances(new, both).argsort(axis=2)[..., :3]
        offsets = both[np.arange(self.rivals)[:, None, None], near, :2] - new[:, :, None, :2]
        clear = np.linalg.norm(offsets, axis=3) > self.scenario.uav.min_separation_m
        itself = near % self.k == np.arange(self.k)[:, None]
        return (clear | itself).all(axis=2).ravel()


def _norm(a: Array, b: Array, power: float) -> Array:
    """The logarithm of the `power`-norm of two loads, given as logarithms."""
    return np.maximum(a, b) + np.log1p(np.exp(-power * np.abs(a - b))) / power
