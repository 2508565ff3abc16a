"""The rigorous check of a set of weights, at each site or else over boxes of x, y and z."""

from functools import cached_property

import numpy as np

from uavopt.bounds.box_search import ASPECT, SMALLEST_BOX_M, BoxSearch
from uavopt.bounds.sitewise import site_cells, too_heavy
from uavopt.bounds.tiles import Tile, Tiling, WeightedOnly
from uavopt.errors import some
from uavopt.model import Scenario
from uavopt.model.arrays import ROUNDING, Array, halves, in_threads
from uavopt.model.loss.tabulated import Tabulated
from uavopt.run import Run

# The work for a proof: some seconds for a small input, and growing as the search's own work does.
_LEAST_WORK, _WORK_A_USER = 2e8, 1e5
_LOOKS, _MOST_SITE_WORK = 12, 6e8  # and on top of that, so many looks at all sites, within a limit
_LOOKS_ON_LEVEL_GROUND = 40  # if there is no work for so many, boxes are the quicker way

# Sizes are checked in ranges. A wider range saves checks, but each has less margin and takes
# longer. What a UAV can carry grows about as 1/√k, so sizes far below the largest have margin to
# spare; an exponent under 0.5 keeps some of it.
_NARROWEST_RANGE, _WIDENING_EXPONENT = 0.015, 0.4

_NARROW_MARGINS_UP_TO, _MOST_LEEWAY = 40, 5

COMPILED_ABOVE = 300  # users. For fewer, importing the compiler takes longer than the check
_FIRST_CUTS, _BOXES_AT_ONCE = 6, 16  # enough boxes for the threads, and a look at the clock between
_CELLS_A_COMPILED, _CELLS_A_CALL = 0.3, 10_000  # what compiled work costs, and handing it out


def work_allowed(scenario: Scenario) -> float:
    """The cells of work that the proof for a scenario may take."""
    work = max(_LEAST_WORK, _WORK_A_USER * len(scenario.users))
    if scenario.airspace.sites is None:
        return work
    return work + min(_LOOKS * site_cells(scenario, len(scenario.users)), _MOST_SITE_WORK)


def leeway(k: float) -> float:
    """How many times the usual margins a proof against `k` UAVs takes, to keep its check short."""
    return min(max(1, k / _NARROW_MARGINS_UP_TO) ** 0.6, _MOST_LEEWAY)


def can_prove(scenario: Scenario) -> bool:
    """Whether weights can be checked: that takes sites, or a channel that bounds its loss."""
    has_width = scenario.users.radius_m.any()
    return scenario.links.source.has_bound or (
        scenario.airspace.sites is not None and not has_width
    )


def _looks_at_sites(scenario: Scenario, n_users: int) -> bool:
    """Whether to look at each site, or at boxes. On level ground boxes do for many sites."""
    boxes_will_do = scenario.links.follows_distance and scenario.links.source.has_bound
    looks = _LOOKS_ON_LEVEL_GROUND if boxes_will_do else 1
    return looks * site_cells(scenario, n_users) <= work_allowed(scenario)


def _suits_the_kernel(tiling: Tiling, k: int) -> bool:
    """Below the SNR floor more users get more capacity, and there `boxes.py` is true but loose."""
    falls_early = 2 * k * tiling.most_loss.argmax() < tiling.scenario.users.n_people
    return len(tiling.users) > COMPILED_ABOVE and bool(falls_early)


class Checker:
    """Proves fleets too small, until `budget` cells of work are spent or the `run` is over.

    The budget is `work_allowed` unless given. After a failure, `suspects_m` holds positions from
    which a UAV may carry too much. Large inputs are checked by `boxes.py`, if `compiled`.
    """

    def __init__(
        self,
        scenario: Scenario,
        budget: float | None = None,
        run: Run | None = None,
        compiled: bool = True,
    ) -> None:
        self.scenario, self._run, self._may_compile = scenario, run or Run(), compiled
        self.budget = self._allowed = work_allowed(scenario) if budget is None else budget
        self.suspects_m, self._size = np.empty((0, 3)), 0

    @cached_property
    def _model(self) -> Tabulated | None:
        is_large = len(self.scenario.users) > COMPILED_ABOVE
        return self.scenario.physics.tables if self._may_compile and is_large else None

    @property
    def is_compiled(self) -> bool:
        return self._model is not None

    @property
    def spent(self) -> bool:
        return self.budget <= 0 or self._run.over()

    def _gives_up(self, floor: float) -> bool:
        """Whether the budget has fallen to `floor`, or time is up. Long checks ask now and then."""
        fleet, used = some(self._size, "UAV"), 1 - self.budget / self._allowed
        self._run.say(f"checking that {fleet} would be too few: {used:.0%} of the work allowed")
        return self.budget < floor or self._run.over()

    def rule_out(self, weights: Array, sizes: list[int]) -> list[int]:
        """The ascending `sizes` that `weights` rule out, up to the first that they do not."""
        sound = weights.min() >= 0 and 0 < weights.sum() < np.inf
        if not sound or not can_prove(self.scenario):
            return []
        narrowing = [k for k in sizes if self.scenario.budget.band_follows_fleet(k)]
        waiting = [rest] if (rest := sizes[len(narrowing) :]) else []
        waiting += _ranges(narrowing)
        proved = []
        while waiting and not self.spent:
            part = waiting.pop()
            if self._no_uav_carries_its_share(weights, part[0], part[-1]):
                proved += part
                self._run.ruled_out(part[-1])
            elif len(part) > 1:
                waiting += [part[len(part) // 2 :], part[: len(part) // 2]]
            else:
                break
        return proved

    def _no_uav_carries_its_share(self, weights: Array, fewest: int, most: int) -> bool:
        """For a whole range at once: with its most generous band, and its smallest share."""
        share = (weights * self.scenario.users.people).sum() / most * (1 - ROUNDING)
        tilings, self._size = [Tiling(self.scenario, fewest, most)], most
        if 2 * np.count_nonzero(weights) <= len(weights):
            tilings.insert(0, WeightedOnly(self.scenario, fewest, most, weights))
        for tiling in tilings:
            # A range that resists leaves work for its halves. A single size may take all there is.
            floor = 0 if fewest == most else max(0, self.budget - self._allowed / 2)
            if _looks_at_sites(self.scenario, len(tiling.users)):
                holds = self._at_every_site(tiling, weights, share, floor)
            elif self._model is not None and _suits_the_kernel(tiling, most):
                holds = self._compiled(self._model, tiling, weights, share, floor)
            else:  # what holds anywhere holds at the sites too
                holds = all(
                    self._branch_and_bound(tiling, tile, weights, share, floor)
                    for tile in tiling.tiles()
                )
            self._charge(tiling)
            if holds:
                return True
        return False

    def _charge(self, tiling: Tiling) -> None:
        self.budget, tiling.work = self.budget - tiling.work, 0

    def _at_every_site(self, tiling: Tiling, weights: Array, share: float, floor: float) -> bool:
        """Whether no UAV carries `share`. It gives up when the budget has fallen to `floor`."""
        found = too_heavy(self.scenario, tiling.users, weights, tiling.capacities, share)
        for self.suspects_m, work in found:
            self.budget -= work
            if len(self.suspects_m) or self._gives_up(floor):
                return False
        return True

    def _compiled(
        self, model: Tabulated, tiling: Tiling, weights: Array, share: float, floor: float
    ) -> bool:
        """As `_branch_and_bound`, for the whole airspace. Threads do not change the outcome."""
        from uavopt.bounds import boxes

        airspace, capacities = self.scenario.airspace, tiling.capacities
        heads, target = self.scenario.users.people.astype(float), share / capacities.growth
        claim = boxes.Claim(
            weights.astype(float), heads, capacities.people, capacities.loss, target
        )

        def checked(part: Array) -> list[tuple[int, float, Array]]:
            most_work = (self.budget - floor) / _CELLS_A_COMPILED / len(part)
            found = in_threads(lambda box: boxes.check_box(model, claim, box, most_work), part)
            self.budget -= _CELLS_A_COMPILED * sum(work for _, work, _ in found) + _CELLS_A_CALL
            return found

        waiting = _halved(airspace.bounds_m.reshape(1, 6), _FIRST_CUTS)
        while len(waiting := waiting[~airspace.excludes(waiting[:, :3], waiting[:, 3:])]):
            if self._gives_up(floor):
                return False
            part, waiting = waiting[:_BOXES_AT_ONCE], waiting[_BOXES_AT_ONCE:]
            for box, (verdict, _, centre) in zip(part, checked(part), strict=True):
                if verdict == boxes.FAILS:  # but no UAV may be allowed there
                    self.suspects_m = airspace.nearest_allowed(centre[None, :3])
                    is_real = checked(np.tile(self.suspects_m, 2))[0][0] != boxes.HOLDS
                    if is_real or (box[3:] - box[:3]).max() < SMALLEST_BOX_M:
                        return False
                if verdict != boxes.HOLDS:
                    waiting = np.vstack([_halved(box[None], 2), waiting])
        return True

    def _branch_and_bound(
        self, tiling: Tiling, tile: Tile, weights: Array, share: float, floor: float
    ) -> bool:
        """Whether no UAV within `tile` carries `share`. It gives up at the budget `floor`."""

        def give_up() -> bool:
            self._charge(tiling)
            return self._gives_up(floor)

        search = BoxSearch(tiling, tile, weights, share)
        holds = search.holds(give_up)
        self.suspects_m = search.suspects_m
        return holds


def _halved(boxes: Array, times: int) -> Array:
    """Boxes (b, 6) cut in two so many times."""
    low, high = boxes[:, :3], boxes[:, 3:]
    for _ in range(times):
        low, high = halves(low, high, ((high - low) * ASPECT).argmax(axis=1))
    return np.hstack([low, high])


def _ranges(sizes: list[int]) -> list[list[int]]:
    """The ascending `sizes` cut into ranges to check at once, the largest sizes first."""
    ranges, left = [], sizes
    while left:
        fewest = (
            left[-1]
            * (1 - _NARROWEST_RANGE * leeway(sizes[-1]))
            * (left[-1] / sizes[-1]) ** _WIDENING_EXPONENT
        )
        ranges.append([k for k in left if k >= fewest])
        left = left[: -len(ranges[-1])]
    return ranges
