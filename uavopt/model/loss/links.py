"""The model's second question: what does a link lose, and at least how much over a region?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavopt.model.arrays import ROUNDING, Array, piecewise
from uavopt.model.loss.level_ground import FAR_M
from uavopt.model.loss.site_table import PRECISION, SiteTable
from uavopt.model.loss.source import Source
from uavopt.model.loss.surrogate import Surrogate
from uavopt.model.people.users import EVERYONE, Chosen, Users
from uavopt.model.space.airspace import Airspace

_EXACT_BEST_CELLS = 20_000_000  # `Links.best` looks at each site for as many places as this allows


@dataclass(frozen=True, eq=False)
class Links:
    """Path losses as plain ratios, from positions (x, y, z) in metres to users given by index.

    Every question names both ends of a link, never just the distance between them. A link that is
    *out of reach*, by the limit of the `source`, has an infinite loss.

    unaffordable  a loss that takes any UAV over its cap
    remembered    the losses from a shortlist of sites, where a search has no slopes to follow
    """

    users: Users
    airspace: Airspace
    source: Source
    unaffordable: float
    remembered: SiteTable | None = None

    @cached_property
    def surrogate(self) -> Surrogate:
        return Surrogate(self.users, self.remembered or self.source, self.unaffordable)

    @property
    def has_slopes(self) -> bool:
        """Whether a small step is allowed and changes a loss smoothly. Else use the `shortlist`."""
        return self.remembered is None

    @property
    def shortlist(self) -> SiteTable:
        assert self.remembered is not None
        return self.remembered

    @property
    def follows_distance(self) -> bool:
        return self.source.follows_distance

    @property
    def reach_is_limited(self) -> bool:
        """Whether a link from an allowed position could be out of reach at all."""
        return self.source.limit < math.inf

    def within_reach(self, loss: Array, margin: float = 0) -> Array:
        """Losses of the source, made infinite where they are over its limit by that share."""
        return np.where(loss > self.source.limit * (1 + margin), np.inf, loss)

    # What a link loses.

    def table(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """The loss from every position (..., k, 3) to every user: (..., k, n)."""
        return self.within_reach(self._by_place(self.source.loss, positions_m, users))

    def _by_place(
        self, link: Callable[[Array, Chosen], Array], positions_m: Array, users: Chosen
    ) -> Array:
        """From every position to every user. A path to people at one place is traced only once."""
        if self.remembered is None or self.source.follows_distance:
            return link(positions_m[..., None, :], users)
        leaders, place_of = self.remembered.places
        places, of_user = np.unique(place_of[users], return_inverse=True)
        return link(positions_m[..., None, :], leaders[places])[..., of_user]

    def paired(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """The loss from the i-th position (n, 3) to the i-th user: (n,)."""
        if isinstance(users, slice) or positions_m.ndim != 2 or len(positions_m) != len(users):
            return self.within_reach(self.source.loss(positions_m, users))
        return self.within_reach(piecewise(self.source.loss, positions_m, users))

    def paired_db(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """As `paired`, but in dB and also for links that are out of reach, to show to people."""
        return self.source.path_db(positions_m, users)

    def gain(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """1 / loss from every position (..., k, 3) to every user, within reach or not."""
        return self._by_place(self.source.gain, positions_m, users)

    def recalled(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """As `table`, but quicker and true only to `PRECISION` where losses are remembered."""
        loss = self.surrogate.source.loss(positions_m[..., None, :], users)
        return np.where(loss > self.surrogate.source.limit, np.inf, loss)

    def fleet_recalled(self, fleets_m: Array, strongest_only: bool = False) -> Array:
        """The same for fleets (p, K, 3), as `Surrogate.fleet_table` is.

        With `strongest_only`, each user's least loss is right, and the others are only above it.
        """
        source = self.surrogate.source
        if strongest_only:
            loss = source.cheapest_loss(fleets_m, np.zeros(fleets_m.shape[:2]), math.inf)
        else:
            loss = source.fleet_loss(fleets_m)
        return np.where(loss > source.limit, np.inf, loss) if self.reach_is_limited else loss

    def reaches(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """Whether each position (k, 3) reaches each user: (k, n)."""
        return np.isfinite(self.recalled(positions_m, users))

    # At least how much it loses.

    def least(self, low_m: Array, high_m: Array, users: Chosen = EVERYONE) -> Array:
        """A lower bound on each user's loss over each box, given by its corners (b, 3): (b, n)."""
        near, far = 0.0, 0.0
        for axis, at in enumerate([self.users.x_m[users], self.users.y_m[users]]):
            before, beyond = low_m[:, axis, None] - at, at - high_m[:, axis, None]
            near = near + np.maximum(np.maximum(before, beyond), 0) ** 2
            far = far + np.minimum(before, beyond) ** 2
        near_m, far_m = np.sqrt(near), np.sqrt(far)
        if (radius_m := self.users.radius_m[users]).any():
            near_m, far_m = np.maximum(near_m - radius_m, 0), far_m + radius_m
        least = self.source.least((near_m, far_m), (low_m[:, 2:], high_m[:, 2:]), users)
        return self.within_reach(least, ROUNDING) if self.reach_is_limited else least

    def least_at(self, positions_m: Array, users: Chosen = EVERYONE) -> Array:
        """The losses (k, n) that a proof counts on at allowed positions.

        At sites they are the true ones, less a margin. Elsewhere they are what `least` comes to as
        a box shrinks, as they are for groups of some width.
        """
        if self.airspace.sites is None or self.users.radius_m.any():
            return self.least(positions_m, positions_m, users)
        loss = self.shortlist.loss(positions_m[:, None], users)
        return np.where(loss > self.shortlist.limit, np.inf, loss * (1 - PRECISION))

    @cached_property
    def best(self) -> Array:
        """A lower bound on each user's loss over all allowed positions: (n,)."""
        standoff_m, (low, high) = self.airspace.standoff_m(self.users.xy_m), self.airspace.bounds_m
        best = self.source.least((standoff_m, standoff_m + FAR_M), (low[2], high[2]), EVERYONE)
        best = self.within_reach(np.maximum(best, self.source.least_anywhere()), ROUNDING)
        return best if self.airspace.sites is None else np.maximum(best, self._best_at_sites())

    def _best_at_sites(self) -> Array:
        """The least over all sites for those whom the nearest one does not serve, and else zero."""
        assert self.airspace.sites is not None
        (leaders, place_of), count = self.shortlist.places, self.airspace.sites.count
        top_m = np.full(len(leaders), self.airspace.bounds_m[1, 2])
        nearest_m = self.airspace.nearest_allowed(
            np.column_stack([self.users.xy_m[leaders], top_m])
        )
        hard = np.flatnonzero(self.paired(nearest_m, leaders) > self.unaffordable / 2)
        if not self.shortlist.holds(count):  # which bounds the work as well
            hard = hard[: _EXACT_BEST_CELLS // (3 * count)]
        best = np.zeros(len(leaders))
        best[hard] = np.inf
        for positions_m in self.airspace.all_positions(len(hard)) if len(hard) else ():
            least = self.table(positions_m, leaders[hard]).min(axis=0) * (1 - ROUNDING)
            best[hard] = np.minimum(best[hard], least)
        return best[place_of]
