"""The state of the search: replicas of a fleet, held in flat arrays so that all move at once.

A *link* is one served user in one replica, and UAV `u` of replica `r` has the index `r·K + u`. A
move costs a few passes over the links, so neither users × users nor users × UAVs is ever held.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from uavopt.model.arrays import Array, nearest
from uavopt.model.layout import Layout
from uavopt.model.loss.surrogate import Springs
from uavopt.model.people.users import UNSERVED

COMPILED_FROM = 1500  # users. For fewer, importing the compiler takes longer than it saves
LARGE_FLEET = 60  # UAVs. From here on, chance evens out and regional imbalance is what matters
_WEIGHT_RATE, _MOST_ABOVE = 0.02, 0.1  # a sweep, of the log load. A higher rate overshoots
_USERS_TO_EVEN_OUT = 10
_HIGHEST_LOG = 500  # keeps loads finite
ALL = slice(None)
_NEIGHBOURS = 7  # more would let users jump further, but each useful pair would meet less often
# Where penalty weights even the loads out, the norm may lower their mean for most of a round.
_EVEN_EXPONENTS, _EVEN_NEIGHBOURS = (2, 2, 50), 5
_TOLERANCE = 0.3  # at temperature 1. More escapes deeper traps, and undoes more of a good start


def evens_out(k: int, n_users: int) -> bool:
    """Whether a fleet is large, and has enough users a UAV for all loads to end near the mean."""
    return k >= LARGE_FLEET and n_users >= _USERS_TO_EVEN_OUT * k


class Replicas:
    """`count` layouts of `k` UAVs each. Every UAV keeps at least one user.

    positions_m      of all UAVs: (count·k, 3)
    uav, user, loss  of each link
    heads, weight    its user's head count and weight in sums of losses, which are 1 for a person
    penalty_weight   what trades add to each UAV's log load
    tables           the losses for compiled loops, where those pay
    neighbours       the pairs of UAVs that may trade users: (pairs, 2)
    """

    # Of the norm of the loads: the lowest and the highest that a round starts with, and its last.
    # A low one lets every UAV improve, and a high one cares for the highest load alone.
    exponents: tuple[float, float, float] = (4, 20, 50)

    def __init__(self, layouts: Sequence[Layout], rng: np.random.Generator) -> None:
        self.scenario, self.rng = layouts[0].scenario, rng
        self.count, self.k, self.n_users = len(layouts), len(layouts[0]), len(self.scenario.users)
        self.n_uavs = self.count * self.k
        self.penalty_weight, self._n_neighbours = np.zeros(self.n_uavs), _NEIGHBOURS
        if evens_out(self.k, self.n_users) and not self.scenario.budget.reuses(self.k):
            self.exponents, self._n_neighbours = _EVEN_EXPONENTS, _EVEN_NEIGHBOURS
        self.has_slopes = self.scenario.links.has_slopes
        self.tables = (
            self.scenario.physics.tables
            if self.has_slopes and self.n_users >= COMPILED_FROM
            else None
        )
        self.positions_m = np.concatenate([layout.positions_m for layout in layouts], dtype=float)
        self.log_load_factors = self.scenario.budget.log_load_factors(self.k)
        assignment = np.array([layout.assignment for layout in layouts])
        replica, user = np.nonzero(assignment != UNSERVED)
        self.link(replica * self.k + assignment[replica, user], user)
        self.find_neighbours()

    @cached_property
    def load_factors(self) -> Array:
        return np.exp(self.log_load_factors.clip(max=_HIGHEST_LOG))

    def link(self, uav: Array, user: Array, loss: Array | None = None) -> None:
        """Replace all links."""
        self.uav, self.user = uav, user
        self.loss = self.loss_from(self.positions_m, uav, user) if loss is None else loss
        self.heads = self.scenario.budget.whole_units[user]
        self.weight = self.scenario.budget.loss_weight[user]

    def loss_from(self, positions_m: Array, uav: Array, user: Array) -> Array:
        """The loss between each `uav` and its `user`, were the UAVs at `positions_m`."""
        if self.tables:
            from uavopt.model.loss.compiled import surrogate_losses

            return surrogate_losses(self.tables, positions_m, uav, user)
        return self.scenario.links.surrogate.paired(positions_m.take(uav, axis=0), user)

    def per_uav(self, values: Array) -> Array:
        """The weighted sum of a value of the links, such as their loss, for each UAV."""
        return np.bincount(self.uav, values * self.weight, self.n_uavs)

    def people(self) -> Array:
        """Each UAV's head count."""
        return np.bincount(self.uav, self.heads, self.n_uavs).astype(int)

    @property
    def is_compiled(self) -> bool:
        """Whether `kernels.py` makes the moves."""
        return self.tables is not None and not self.scenario.budget.reuses(self.k)

    @property
    def links(self) -> Any:
        """The links' arrays, as the compiled moves take them."""
        from uavopt.search.annealing.kernels import Links

        return Links(self.uav, self.user, self.loss, self.heads, self.weight)

    def tallies(self) -> tuple[Array, Array]:
        """Each UAV's head count and summed loss."""
        if self.tables:
            from uavopt.search.annealing.kernels import tallies

            return tallies(self.uav, self.heads, self.weight, self.loss, self.n_uavs)
        return self.people(), self.per_uav(self.loss)

    def links_per_uav(self) -> Array:
        return np.bincount(self.uav, minlength=self.n_uavs)

    def log_load(self, people: Array, summed_loss: Array, uav: Array | slice = ALL) -> Array:
        """The log of the load that each `uav` would have with so many people and this loss."""
        return self.log_load_factors[people] + np.log(np.maximum(summed_loss, 1e-300))

    def log_loads(self) -> Array:
        """The log of each UAV's load: (count, k)."""
        return self.log_load(*self.tallies()).reshape(self.count, self.k)

    def peak_log_loads(self) -> Array:
        """The log of each replica's highest load."""
        return self.log_loads().max(axis=1)

    def springs(self) -> Springs:
        """How each link pulls on its UAV."""
        from_m = self.positions_m.take(self.uav, axis=0)
        return self.scenario.links.surrogate.springs(from_m, self.user, self.loss)

    def push(self) -> Array | float:
        """The force (count·k, 2) on each UAV from the users of others, who here do not hear it."""
        return 0.0

    def move(self, trial_m: Array, tolerance: Array | float) -> None:
        """Each UAV goes to its trial position, unless its loss would grow beyond `tolerance`."""
        loss = self.loss_from(trial_m, self.uav, self.user)
        is_gain = self.per_uav(loss) < self.per_uav(self.loss) * (1 + tolerance)
        self._go(trial_m, is_gain, loss)

    def _go(self, trial_m: Array, willing: Array, loss: Array) -> Array:
        """Move those of the `willing` UAVs that keep their distance, and say which did."""
        by_replica = (self.count, self.k, 3)
        fleets_m = self.positions_m.reshape(by_replica), trial_m.reshape(by_replica)
        moved = willing & self.scenario.airspace.keeps_apart(*fleets_m).ravel()
        self.positions_m[moved] = trial_m[moved]
        self.loss = np.where(moved[self.uav], loss, self.loss)
        return moved

    def adapt(self, exponent: float) -> None:
        """Bring up to date what follows from the moves.

        Trades even out only neighbours, and in a large fleet whole regions would stay high. So a
        UAV's load counts for more, the longer it has been above the mean.
        """
        if evens_out(self.k, self.n_users):
            loads = self.log_loads()
            above = (loads - loads.mean(axis=1, keepdims=True)).clip(-_MOST_ABOVE, _MOST_ABOVE)
            self.penalty_weight += _WEIGHT_RATE * above.ravel()

    def layout(self, replica: int) -> Layout:
        first = replica * self.k
        own = (first <= self.uav) & (self.uav < first + self.k)
        assignment = np.full(self.n_users, UNSERVED)
        assignment[self.user[own]] = self.uav[own] - first
        return Layout(self.scenario, self.positions_m[first : first + self.k].copy(), assignment)

    def new_epoch(self, temperature: float) -> None:
        """Do what is too costly for every sweep."""
        self.find_neighbours()

    def find_neighbours(self) -> None:
        """Pair each UAV with the nearest ones of its replica, each pair once."""
        each, size = min(self._n_neighbours + 1, self.k), self.n_uavs
        fleets = self.positions_m.reshape(self.count, self.k, 3)
        near = np.ravel([nearest(at, at, each) + r * self.k for r, at in enumerate(fleets)])
        own = np.repeat(np.arange(size), each)
        codes = np.unique((np.minimum(own, near) * size + np.maximum(own, near))[own != near])
        self.neighbours = np.column_stack(np.divmod(codes, size))

    def tolerance(self, temperature: float, size: int) -> Array:
        """Metropolis's rule: the share by which each of `size` moves may worsen a load and pass."""
        return _TOLERANCE * temperature * self.rng.exponential(size=size)
